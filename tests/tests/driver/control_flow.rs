//! Structured control flow and calls.

use crate::harness::*;
use pumice_tests::*;

#[test]
fn switch_falls_through_cases_and_default() {
    check_function(
        "uint f(uint i, uint x) {
             uint r = 0;
             switch (x % 7) {
                 case 0: r += 1;
                 case 1: r += 10; break;
                 case 2: case 3: r += 100; if (i % 2 == 0) break;
                 default: r += 1000;
                 case 5: r += 10000;
             }
             return r;
         }",
        |i, x| match x % 7 {
            0 => 11,
            1 => 10,
            2 | 3 if i % 2 == 0 => 100,
            2 | 3 => 11100,
            5 => 10000,
            _ => 11000,
        },
    );
}

#[test]
fn return_leaves_nested_loops() {
    check_function(
        "uint f(uint i, uint x) {
             for (uint a = 1; a < 8; a++)
                 for (uint b = a; b < 8; b++)
                     if (a * b == x % 40) return a * 10 + b;
             return 99;
         }",
        |_, x| {
            (1..8)
                .flat_map(|a| (a..8).map(move |b| (a, b)))
                .find(|(a, b)| a * b == x % 40)
                .map_or(99, |(a, b)| a * 10 + b)
        },
    );
}

#[test]
fn continue_inside_switch_reaches_the_loop() {
    check_function(
        "uint f(uint i, uint x) {
             uint sum = 0, k = 0;
             do {
                 switch (x >> 2 * k & 3) { case 0: continue; case 1: sum += 1; break; default: sum += 100; }
                 sum += 10000;
             } while (++k < i % 9);
             return sum;
         }",
        |i, x| (0..(i % 9).max(1)).map(|k| [0, 10001, 10100, 10100][(x >> (2 * k) & 3) as usize]).sum(),
    );
}

#[test]
fn a_uniform_counter_differs_after_a_divergent_exit() {
    check_function(
        "uint f(uint i, uint x) {
             uint k = 0, triangle = 0;
             for (; k < 32; k++) { triangle += k; if ((x >> k & 3) == 3) break; }
             return k + 100 * triangle;
         }",
        |_, x| (0..32).find(|k| x >> k & 3 == 3).map_or(32 + 100 * 496, |k| k + 100 * (k * (k + 1) / 2)),
    );
}

#[test]
fn loop_variables_that_swap_are_updated_together() {
    check_function(
        "uint f(uint i, uint x) {
             uint a = 1, b = 2, c = 3;
             for (uint k = 0; k < x % 11; k++) { uint t = a; a = b; b = c; c = t; }
             return a * 100 + b * 10 + c;
         }",
        |_, x| [123, 231, 312][(x % 11 % 3) as usize],
    );
}

#[test]
fn calls_pass_values_in_and_out_and_short_circuit() {
    check_function(
        "uint calls = 0;
         bool odd(uint v) { calls++; return (v & 1) == 1; }
         void split(uint v, out uint low, inout uint high) { low = v & 15; if (odd(v)) return; high += v >> 28; }
         uint f(uint i, uint x) {
             uint low, high = 16;
             split(x, low, high);
             bool both = odd(i) && odd(x >> 1);
             return low + (high << 4) + (calls << 12) + (both ? 1 << 16 : 0);
         }",
        |i, x| {
            let high = 16 + if x & 1 == 1 { 0 } else { x >> 28 };
            (x & 15) + (high << 4) + ((2 + i % 2) << 12) + ((i & x >> 1 & 1) << 16)
        },
    );
}

#[test]
fn every_spirv_version_runs() {
    let gpu = Gpu::new();
    let source = function_kernel(
        "struct Orbit { uint value; uint steps; };
         Orbit next(Orbit o) { return Orbit((o.value & 1) == 1 ? 3 * o.value + 1 : o.value / 2, o.steps + 1); }
         uint f(uint i, uint x) { Orbit o = Orbit(i + 1, 0); while (o.value != 1) o = next(o); return o.steps; }",
    );
    let next = |&n: &u32| (n != 1).then(|| if n % 2 == 1 { 3 * n + 1 } else { n / 2 });
    for version in SpirvVersion::ALL {
        for (label, shader) in Spirv::glsl(Stage::Compute, version, &source).plain_and_optimised() {
            let steps = |i, _| std::iter::successors(Some(i + 1), next).count() as u32 - 1;
            check_module(&gpu, &format!("{version:?}, {label}"), &shader, steps);
        }
    }
}

/// Assembles a kernel whose `body` goes on from the block `%entry`, with its index in `%i` and its result's address in
/// `%slot`.
fn assemble_kernel(constants: &[(&str, u32)], body: &str) -> Spirv {
    let constants: String =
        constants.iter().map(|(name, value)| format!("{name} = OpConstant %uint {value}\n")).collect();
    let text = format!(
        r#"OpCapability Shader
           OpMemoryModel Logical GLSL450
           OpEntryPoint GLCompute %main "main" %id
           OpExecutionMode %main LocalSize 50 1 1
           OpDecorate %id BuiltIn GlobalInvocationId
           OpDecorate %words ArrayStride 4
           OpDecorate %Block Block
           OpMemberDecorate %Block 0 Offset 0
           OpDecorate %out DescriptorSet 0
           OpDecorate %out Binding 1
           %void = OpTypeVoid
           %fn = OpTypeFunction %void
           %bool = OpTypeBool
           %uint = OpTypeInt 32 0
           %uvec3 = OpTypeVector %uint 3
           %words = OpTypeRuntimeArray %uint
           %Block = OpTypeStruct %words
           %p_block = OpTypePointer StorageBuffer %Block
           %p_word = OpTypePointer StorageBuffer %uint
           %p_id = OpTypePointer Input %uvec3
           %out = OpVariable %p_block StorageBuffer
           %id = OpVariable %p_id Input
           %zero = OpConstant %uint 0
           {constants}
           %main = OpFunction %void None %fn
           %entry = OpLabel
           %ids = OpLoad %uvec3 %id
           %i = OpCompositeExtract %uint %ids 0
           %slot = OpAccessChain %p_word %out %zero %i
           {body}
           OpFunctionEnd"#
    );
    Spirv::assemble(SpirvVersion::V1_3, &text)
}

#[test]
fn a_loop_of_one_block_and_an_unreachable_merge_run() {
    let shader = assemble_kernel(
        &[("%seven", 7)],
        "OpBranch %loop
         %loop = OpLabel
         %k = OpPhi %uint %zero %entry %next %loop
         %next = OpIAdd %uint %k %seven
         %again = OpULessThanEqual %bool %next %i
         OpLoopMerge %after %loop None
         OpBranchConditional %again %loop %after
         %after = OpLabel
         %exact = OpIEqual %bool %k %i
         OpSelectionMerge %never None
         OpBranchConditional %exact %yes %no
         %yes = OpLabel
         OpStore %slot %k
         OpReturn
         %no = OpLabel
         OpStore %slot %next
         OpReturn
         %never = OpLabel
         OpUnreachable",
    );
    check_module(&Gpu::new(), "assembly", &shader, |i, _| i.next_multiple_of(7));
}

#[test]
fn the_arms_of_a_selection_may_meet_before_its_merge_block() {
    let shader = assemble_kernel(
        &[("%three", 3), ("%limit", 70)],
        "%rest = OpUMod %uint %i %three
         %multiple = OpIEqual %bool %rest %zero
         OpSelectionMerge %merge None
         OpBranchConditional %multiple %direct %other
         %other = OpLabel
         %tripled = OpIMul %uint %i %three
         OpBranch %join
         %direct = OpLabel
         OpBranch %join
         %join = OpLabel
         %chosen = OpPhi %uint %tripled %other %i %direct
         %sum = OpIAdd %uint %chosen %limit
         OpBranch %merge
         %merge = OpLabel
         OpStore %slot %sum
         OpReturn",
    );
    check_module(&Gpu::new(), "a join", &shader, |i, _| 70 + if i % 3 == 0 { i } else { 3 * i });
}
