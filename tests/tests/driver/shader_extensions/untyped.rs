//! `VK_KHR_shader_untyped_pointers`.

use super::{Features, Kernel};
use crate::apart::apart;
use crate::harness::{INVOCATIONS, check_module};
use pumice_tests::ash::khr;
use pumice_tests::*;

/// `%raw` is the buffer at binding 2, and `%pair` the array of two at binding 3.
const BASE: Kernel = Kernel {
    head: "OpCapability UntypedPointersKHR / OpCapability VariablePointers / OpCapability Int8 / OpCapability Int16
        OpCapability StorageBuffer8BitAccess / OpCapability StorageBuffer16BitAccess
        OpCapability PhysicalStorageBufferAddresses / OpCapability WorkgroupMemoryExplicitLayoutKHR
        OpCapability StorageBufferArrayDynamicIndexing
        OpExtension \"SPV_KHR_untyped_pointers\" / OpExtension \"SPV_KHR_workgroup_memory_explicit_layout\"",
    listed: "%raw %pair %a %b %apart",
    modes: "",
    decorations: "OpDecorate %any ArrayStride 4 / OpDecorate %bytes ArrayStride 1 / OpDecorate %halves ArrayStride 2
        OpDecorate %Halves Block / OpMemberDecorate %Halves 0 Offset 4 / OpDecorate %row ArrayStride 4
        OpDecorate %Row Block / OpMemberDecorate %Row 0 Offset 0 / OpDecorate %a Aliased / OpDecorate %b Aliased
        OpMemberDecorate %Grid 0 Offset 0 / OpMemberDecorate %Grid 0 RowMajor / OpMemberDecorate %Grid 0 MatrixStride 16
        OpDecorate %raw DescriptorSet 0 / OpDecorate %raw Binding 2
        OpDecorate %pair DescriptorSet 0 / OpDecorate %pair Binding 3",
    globals: "%u8 = OpTypeInt 8 0 / %u16 = OpTypeInt 16 0 / %v2u32 = OpTypeVector %u32 2 / %v2f32 = OpTypeVector %f32 2
        %bytes = OpTypeRuntimeArray %u8 / %halves = OpTypeRuntimeArray %u16 / %Halves = OpTypeStruct %halves
        %n50 = OpConstant %u32 50 / %row = OpTypeArray %u32 %n50 / %Row = OpTypeStruct %row
        %m2 = OpTypeMatrix %v2f32 2 / %Grid = OpTypeStruct %m2
        %Blocks = OpTypeArray %Block %n2 / %ordering = OpConstant %u32 0x108
        %any = OpTypeUntypedPointerKHR StorageBuffer / %shared = OpTypeUntypedPointerKHR Workgroup
        %address = OpTypeUntypedPointerKHR PhysicalStorageBuffer / %reads = OpTypeFunction %u32 %any
        %raw = OpUntypedVariableKHR %any StorageBuffer %Block / %pair = OpUntypedVariableKHR %any StorageBuffer %Blocks
        %a = OpUntypedVariableKHR %shared Workgroup %Row / %b = OpUntypedVariableKHR %shared Workgroup %Row
        %apart = OpUntypedVariableKHR %shared Workgroup %Row",
    body: "",
    functions: "%read = OpFunction %u32 None %reads / %from = OpFunctionParameter %any / %entry = OpLabel
        %word = OpLoad %u32 %from / OpReturnValue %word / OpFunctionEnd",
};

fn gpu() -> Gpu {
    let mut blocks =
        vk::PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR::default().workgroup_memory_explicit_layout(true);
    let builder = Gpu::builder().extension(khr::workgroup_memory_explicit_layout::NAME).features(&mut blocks);
    builder.extension(c"VK_KHR_shader_untyped_pointers").features(&mut Features::<1>::new(1_000_387_000)).build()
}

fn words() -> Vec<u32> {
    Random::new(5).words(4 * INVOCATIONS as usize)
}

/// Gives `%y` and what `%raw` then holds. `%raw` starts as [`words`], and `%pair` is the inputs and `%raw`.
/// The inputs are the same words, but for the first two, which are the address of `%raw`.
fn run(gpu: &Gpu, body: &str) -> [Vec<u32>; 2] {
    let ((raw, address), outputs) = (gpu.addressed(&words()), gpu.zeroed::<u32>(INVOCATIONS as usize));
    let inputs = gpu.buffer(&[&bytemuck::cast::<u64, [u32; 2]>(address), &words()[2..]].concat());
    let bindings =
        [inputs.storage(), outputs.storage(), raw.storage(), Binding::array([inputs.storage(), raw.storage()])];
    gpu.compute(&Kernel { body, ..BASE }.assemble()).bind(bindings).run([4, 1, 1]);
    [outputs.read(), raw.read()]
}

fn check_reads(gpu: &Gpu) {
    let words = words();
    let (bytes, halves): (&[u8], &[u16]) = (bytemuck::cast_slice(&words), bytemuck::cast_slice(&words));
    let check = |body: &str, expected: &dyn Fn(usize) -> u32| {
        assert_same(&run(gpu, body)[0], &Vec::from_iter((0..INVOCATIONS as usize).map(expected)), body);
    };
    check("%y = OpLoad %u32 %raw", &|_| words[0]);
    let byte = "%v = OpLoad %u8 %p / %y = OpUConvert %u32 %v";
    check(&format!("%p = OpUntypedAccessChainKHR %any %bytes %raw %i / {byte}"), &|i| bytes[i].into());
    check(
        &format!(
            "%q = OpUntypedAccessChainKHR %any %words %raw %i / %p = OpUntypedInBoundsAccessChainKHR %any %bytes %q %n3 / {byte}"
        ),
        &|i| bytes[4 * i + 3].into(),
    );
    let half = "%v = OpLoad %u16 %p / %y = OpUConvert %u32 %v";
    check(&format!("%p = OpUntypedAccessChainKHR %any %Halves %inputs %n0 %n2 / {half}"), &|_| halves[4].into());
    check(
        &format!(
            "%q = OpUntypedAccessChainKHR %any %Blocks %pair %n1 / %p = OpUntypedAccessChainKHR %any %Halves %q %n0 %i
             {half}"
        ),
        &|i| halves[2 + i].into(),
    );
    check("%p = OpUntypedPtrAccessChainKHR %any %u8 %raw %i / %y = OpFunctionCall %u32 %read %p", &|i| words[i]);
    check("%y = OpUntypedArrayLengthKHR %u32 %Halves %raw !0", &|_| halves.len() as u32 - 2);
    check("%p = OpUntypedAccessChainKHR %any %words %raw %i / %y = OpPtrDiff %u32 %p %raw", &|i| 4 * i as u32);
    check(
        "%p = OpUntypedAccessChainKHR %any %words %inputs %n3 / %same = OpPtrEqual %bool %p %input
         %q = OpSelect %any %same %p %raw / %y = OpLoad %u32 %q",
        &|i| words[if i == 3 { 3 } else { 0 }],
    );
    check(
        "%p = OpUntypedAccessChainKHR %any %Grid %raw %n0 %n1 / %column = OpLoad %v2f32 %p
         %v = OpCompositeExtract %f32 %column 1 / %y = OpBitcast %u32 %v",
        &|_| words[5],
    );
    check(
        "%first = OpUntypedAccessChainKHR %any %Block %inputs / %base = OpLoad %address %first
         %p = OpUntypedAccessChainKHR %address %words %base %i / %y = OpLoad %u32 %p Aligned 4",
        &|i| words[i],
    );
    // Only the blocks that are `Aliased` overlay each other.
    check(
        "%own = OpUMod %u32 %i %n50 / %next = OpBitwiseXor %u32 %own %n1
         %p = OpUntypedAccessChainKHR %shared %row %a %own / OpStore %p %i
         %q = OpUntypedAccessChainKHR %shared %row %apart %own / OpStore %q %n7 / OpControlBarrier %n2 %n2 %ordering
         %r = OpUntypedAccessChainKHR %shared %Row %b %n0 %next / %v = OpLoad %u32 %r / %w = OpLoad %u32 %apart
         %y = OpIMul %u32 %v %w",
        &|i| 7 * (i as u32 ^ 1),
    );
}

fn check_writes(gpu: &Gpu) {
    let (words, invocations) = (words(), INVOCATIONS as usize);
    let check = |body: &str, change: &dyn Fn(usize, &mut [u8])| {
        let mut expected = words.clone();
        bytemuck::cast_slice_mut(&mut expected).chunks_mut(16).enumerate().for_each(|(i, own)| change(i, own));
        let own = "%at = OpIMul %u32 %i %n4 / %own = OpUntypedAccessChainKHR %any %words %raw %at";
        assert_same(&run(gpu, &format!("{own} / %y = OpCopyObject %u32 %i / {body}"))[1], &expected, body);
    };
    let source = &bytemuck::cast_slice::<u32, u8>(&words[invocations..])[..16];
    let from = "%far = OpIMul %u32 %n50 %n4 / %source = OpAccessChain %to_word %inputs %n0 %far";
    check("%v = OpUConvert %u8 %i / OpStore %own %v", &|i, own| own[0] = i as u8);
    check("%old = OpAtomicXor %u32 %own %n2 %n0 %n9", &|_, own| own[0] ^= 9);
    check("OpAtomicStore %own %n2 %n0 %i", &|i, own| own[..4].copy_from_slice(&(i as u32).to_le_bytes()));
    check(&format!("{from} / OpCopyMemory %own %source"), &|_, own| own[..4].copy_from_slice(&source[..4]));
    check(&format!("{from} / OpCopyMemorySized %own %source %n12"), &|_, own| own[..12].copy_from_slice(&source[..12]));
    check(&format!("{from} / %size = OpUMod %u32 %i %n16 / OpCopyMemorySized %own %source %size"), &|i, own| {
        own[..i % 16].copy_from_slice(&source[..i % 16]);
    });
}

#[test]
fn each_instruction_gives_memory_its_own_type_with_and_without_checking() {
    apart([&[], &["--check"]], || {
        let gpu = gpu();
        check_reads(&gpu);
        check_writes(&gpu);
    });
}

#[test]
fn an_untyped_chain_from_a_typed_variable_works_at_every_lane_count() {
    let kernel = Kernel {
        head: "OpCapability UntypedPointersKHR / OpExtension \"SPV_KHR_untyped_pointers\"",
        globals: "%any = OpTypeUntypedPointerKHR StorageBuffer",
        body: "%p = OpUntypedAccessChainKHR %any %words %inputs %i / %v = OpLoad %f32 %p / %w = OpFNegate %f32 %v
               %y = OpBitcast %u32 %w",
        ..Kernel::default()
    };
    check_module(&gpu(), "a word as a float", &kernel.assemble(), |_, x| x ^ 1 << 31);
}

#[test]
fn checking_finds_misaligned_accesses_and_copies_that_leave_their_buffer() {
    apart([&["--check"]], || {
        let gpu = gpu();
        for (id, body) in [
            (
                "VUID-RuntimeSpirv-OpTypeUntypedPointerKHR-11166",
                "%p = OpUntypedAccessChainKHR %any %bytes %raw %n2 / %y = OpLoad %u32 %p",
            ),
            ("CHECK-buffer-range", "%y = OpIMul %u32 %n50 %n50 / OpCopyMemorySized %outputs %raw %y"),
            ("CHECK-shared-range", "%p = OpUntypedAccessChainKHR %shared %words %a %n50 / %y = OpLoad %u32 %p"),
        ] {
            run(&gpu, body);
            let messages = gpu.take_messages();
            assert!(messages.iter().any(|message| message.id == id), "{id}: {messages:#?}");
        }
    });
}

#[test]
fn the_stride_of_a_cooperative_matrix_counts_bytes() {
    let mut matrices = vk::PhysicalDeviceCooperativeMatrixFeaturesKHR::default().cooperative_matrix(true);
    let mut pointers = Features::<1>::new(1_000_387_000);
    let builder = Gpu::builder().extension(khr::cooperative_matrix::NAME).features(&mut matrices);
    let gpu = builder.extension(c"VK_KHR_shader_untyped_pointers").features(&mut pointers).build();
    let text = crate::cooperative::module(
        "%first = OpConstant %u32 0\n%size = OpConstant %u32 16\n%bytes = OpConstant %u32 128
         %any = OpTypeUntypedPointerKHR StorageBuffer\n%C = OpTypeCooperativeMatrixKHR %f32 %n3 %size %size %n2",
        "%source = OpUntypedAccessChainKHR %any %block %v0\n%c = OpCooperativeMatrixLoadKHR %C %source %n0 %bytes
         OpCooperativeMatrixStoreKHR %p1 %c %n0 %size",
    );
    let head = "OpCapability UntypedPointersKHR\nOpExtension \"SPV_KHR_untyped_pointers\"\nOpExtension";
    let shader = Spirv::assemble(SpirvVersion::V1_6, &text.replacen("OpExtension", head, 1));
    let (source, target) = (gpu.buffer(&Vec::from_iter((0..512u16).map(f32::from))), gpu.zeroed::<f32>(256));
    gpu.compute(&shader).bind([source, target, source, source].map(|it| it.storage())).run([1, 1, 1]);
    assert_same(&target.read(), &Vec::from_iter((0..256u16).map(|at| f32::from(at / 16 * 32 + at % 16))), "the rows");
}
