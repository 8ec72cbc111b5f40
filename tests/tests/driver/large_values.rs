//! Arrays and structures that stay in memory, and constant tables.

use crate::harness::*;
use pumice_tests::*;

fn entry(index: u32) -> u32 {
    index.wrapping_mul(2246822519) >> 9
}

fn list(count: u32, item: impl Fn(u32) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(",")
}

#[test]
fn a_table_is_indexed_in_many_places_and_passed_on() {
    let source = format!(
        "const uint T[4096] = uint[]({});
         uint pick(uint table[4096], uint at) {{ return table[at % 4096]; }}
         uint f(uint i, uint x) {{ {} return pick(T, x) + T[77]; }}",
        list(4096, |k| format!("{}u", entry(k))),
        "x = x * 5 + T[x % 4096];".repeat(300)
    );
    check_module(&Gpu::new(), "plain", &Spirv::compute(&function_kernel(&source)), |_, x| {
        entry((0..300).fold(x, |x, _| x.wrapping_mul(5).wrapping_add(entry(x % 4096))) % 4096) + entry(77)
    });
}

#[test]
fn a_table_holds_every_kind_of_scalar_and_its_copy_can_change() {
    check_function(
        &format!(
            "struct Item {{ double wide; bool flag; float narrow; uint word; }};
             const Item T[100] = Item[]({});
             void change(inout Item items[100], uint at) {{ items[at].word = 0; }}
             uint sum(Item item) {{ return uint(item.wide) + uint(item.flag) + uint(item.narrow) + item.word; }}
             uint f(uint i, uint x) {{
                 Item copy[100] = T;
                 change(copy, i % 100);
                 return sum(T[x % 100]) + 10000 * sum(copy[x % 2 == 0 ? i % 100 : 5]);
             }}",
            list(100, |k| format!("Item({k}.0lf, {}, {}.0, {}u)", k % 2 == 1, 2 * k, 4 * k))
        ),
        |i, x| {
            let (at, sum) = (if x % 2 == 0 { i % 100 } else { 5 }, |k: u32, factor: u32| factor * k + k % 2);
            sum(x % 100, 7) + 10000 * sum(at, if at == i % 100 { 3 } else { 7 })
        },
    );
}

#[test]
fn large_values_keep_what_they_were_given() {
    check_function(
        "struct Big { uint tag; uvec2 pairs[200]; };
         Big make(uint seed) {
             Big big;
             big.tag = seed;
             for (uint k = 0; k < 200; k++) big.pairs[k] = uvec2(seed + k, k);
             return big;
         }
         uint f(uint i, uint x) {
             Big a = make(i), b = make(1000);
             for (uint k = 0; k < x % 4; k++) { Big old = a; a = b; b = old; b.tag++; }
             Big chosen = i % 2 == 0 ? a : b;
             a.pairs[x % 200].x = 0;
             return chosen.tag + 10000 * chosen.pairs[x % 200].x;
         }",
        |i, x| {
            let [a, b] = (0..x % 4).fold([(i, i), (1000, 1000)], |[a, b], _| [b, (a.0 + 1, a.1)]);
            let (tag, seed) = if i % 2 == 0 { a } else { b };
            tag + 10000 * (seed + x % 200)
        },
    );
}

/// A kernel whose `body` has `%a` and `%b`, which point to arrays of 100,000 words in one buffer.
fn run_on_two_arrays(body: &str) -> Vec<u32> {
    let text = format!(
        r#"OpCapability Shader
           OpMemoryModel Logical GLSL450
           OpEntryPoint GLCompute %main "main" %buffer
           OpExecutionMode %main LocalSize 1 1 1
           OpDecorate %array ArrayStride 4
           OpDecorate %block Block
           OpMemberDecorate %block 0 Offset 0
           OpMemberDecorate %block 1 Offset 400000
           OpDecorate %buffer DescriptorSet 0
           OpDecorate %buffer Binding 0
           %void = OpTypeVoid
           %signature = OpTypeFunction %void
           %bool = OpTypeBool
           %uint = OpTypeInt 32 0
           %zero = OpConstant %uint 0
           %one = OpConstant %uint 1
           %length = OpConstant %uint 100000
           %array = OpTypeArray %uint %length
           %null = OpConstantNull %array
           %block = OpTypeStruct %array %array
           %to_block = OpTypePointer StorageBuffer %block
           %to_array = OpTypePointer StorageBuffer %array
           %to_word = OpTypePointer StorageBuffer %uint
           %buffer = OpVariable %to_block StorageBuffer
           %main = OpFunction %void None %signature
           %start = OpLabel
           %a = OpAccessChain %to_array %buffer %zero
           %b = OpAccessChain %to_array %buffer %one
           {body}
           OpReturn
           OpFunctionEnd"#
    );
    let gpu = Gpu::new();
    let buffer = gpu.buffer(&Vec::from_iter(0..200_000u32));
    gpu.compute(&Spirv::assemble(SpirvVersion::V1_5, &text)).bind([buffer.storage()]).run([1, 1, 1]);
    buffer.read()
}

#[test]
fn parts_of_a_load_are_those_from_before_a_store() {
    let words = run_on_two_arrays(
        "%old = OpLoad %block %buffer
         OpStore %a %null
         %half = OpCompositeExtract %array %old 0
         %word = OpCompositeExtract %uint %half 99999
         %first = OpAccessChain %to_word %b %zero
         OpStore %first %word",
    );
    let expected = |at: u32| if at == 100_000 { 99_999 } else { at * (at / 100_000) };
    assert_same(&words, &Vec::from_iter((0..200_000).map(expected)), "words");
}

#[test]
fn large_arrays_are_swapped_selected_and_inserted_into() {
    let inserts: String =
        (0..3000).map(|k| format!("%v{} = OpCompositeInsert %array %one %v{k} {k}\n", k + 1)).collect();
    let words = run_on_two_arrays(&format!(
        "%v0 = OpLoad %array %a
         %other = OpLoad %array %b
         {inserts}
         %word = OpCompositeExtract %uint %v0 0
         %is_zero = OpIEqual %bool %word %zero
         %chosen = OpSelect %array %is_zero %other %null
         OpStore %a %chosen
         OpStore %b %v3000"
    ));
    let expected = (100_000..200_000).chain((0..100_000).map(|at| if at < 3000 { 1 } else { at }));
    assert_same(&words, &Vec::from_iter(expected), "words");
}

#[test]
fn a_limit_names_the_instruction_and_the_function() {
    let gpu = Gpu::new();
    let source = "uint f(uint i, uint x) { uint huge[5000000]; huge[i] = x; return huge[x]; }";
    let (shader, data) = (Spirv::compute(&function_kernel(source)), gpu.zeroed::<u32>(1));
    assert!(gpu.compute(&shader).bind([data.storage(), data.storage()]).try_build().is_err());
    let said = format!("{:?}", gpu.take_messages());
    assert!(
        ["bytes per invocation", "[huge] = OpVariable", "in the function %", "[f("].iter().all(|it| said.contains(it)),
        "{said}"
    );
}
