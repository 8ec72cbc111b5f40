//! `DenormFlushToZero`.

use super::Kernel;
use pumice_tests::ash::ext;
use pumice_tests::*;

/// Gives `%y` for a word in every invocation, with flushing at one width and without.
fn outcomes(gpu: &Gpu, bits: u32, word: u32, body: &str) -> [u32; 2] {
    ["DenormFlushToZero", "DenormPreserve"].map(|mode| {
        let others = [16, 32, 64].into_iter().filter(|&other| other != bits);
        let others = others.map(|other| format!(" / OpExecutionMode %main DenormPreserve {other}")).collect::<String>();
        let kernel = Kernel {
            head: "OpCapability DenormFlushToZero / OpCapability DenormPreserve / OpCapability Float16 / OpCapability Float64
                OpCapability AtomicFloat32AddEXT / OpExtension \"SPV_EXT_shader_atomic_float_add\"
                %glsl = OpExtInstImport \"GLSL.std.450\"",
            listed: "%cells",
            modes: &format!("OpExecutionMode %main {mode} {bits} {others}"),
            globals: "%f16 = OpTypeFloat 16 / %f64 = OpTypeFloat 64 / %v2f16 = OpTypeVector %f16 2 / %v2u32 = OpTypeVector %u32 2
                %half = OpConstant %f32 0.5 / %tiny = OpSpecConstant %f64 0x1p-127 / %narrow = OpSpecConstantOp %f32 FConvert %tiny
                %n50 = OpConstant %u32 50 / %floats = OpTypeArray %f32 %n50 / %to_floats = OpTypePointer Workgroup %floats
                %to_cell = OpTypePointer Workgroup %f32 / %cells = OpVariable %to_floats Workgroup",
            body: &format!("%f = OpBitcast %f32 %x / {body}"),
            ..Kernel::default()
        };
        let results = gpu.run_kernel::<u32, u32>(&kernel.assemble(), 1, &[word; 50], 50);
        assert_eq!(results, [results[0]; 50]);
        results[0]
    })
}

#[test]
fn denormal_results_are_flushed_at_the_width_that_asks_for_it() {
    let mut features = vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT::default()
        .shader_shared_float32_atomics(true)
        .shader_shared_float32_atomic_add(true);
    let gpu = Gpu::builder().extension(ext::shader_atomic_float::NAME).features(&mut features).build();
    let single = |bits, word, making| outcomes(&gpu, bits, word, &format!("{making} / %y = OpBitcast %u32 %r"));
    let halved = "%r = OpFMul %f32 %f %half";
    assert_eq!(single(32, 0x0080_0000, halved), [0, 0x0040_0000]);
    assert_eq!(single(32, 0x0100_0000, halved), [0x0080_0000; 2], "the least normal stays");
    assert_eq!(single(16, 0x0080_0000, halved), [0x0040_0000; 2], "the widths are independent");
    assert_eq!(single(32, 7, "%r = OpCopyObject %f32 %f"), [7; 2], "a move keeps the bits");
    assert_eq!(
        single(32, 7, "%s = OpFAdd %f32 %f %f / %r = OpCopyObject %f32 %f"),
        [7; 2],
        "an operand keeps them too"
    );
    assert_eq!(single(32, 7, "%r = OpExtInst %f32 %glsl FAbs %f"), [0, 7]);
    assert_eq!(single(32, 0, "%r = OpCopyObject %f32 %narrow"), [0, 0x0040_0000]);
    let atomic =
        "%cell = OpAccessChain %to_cell %cells %i / OpStore %cell %f / %old = OpAtomicFAddEXT %f32 %cell %n2 %n0 %f
        %r = OpLoad %f32 %cell";
    assert_eq!(single(32, 7, atomic), [0, 14]);
    assert_eq!(
        single(16, 0x0400_0001, "%h = OpBitcast %v2f16 %x / %r = OpFAdd %v2f16 %h %h"),
        [0x0800_0000, 0x0800_0002]
    );
    let double = "%w = OpCompositeConstruct %v2u32 %x %n0 / %d = OpBitcast %f64 %w / %e = OpFAdd %f64 %d %d
        %v = OpBitcast %v2u32 %e / %y = OpCompositeExtract %u32 %v 0";
    assert_eq!(outcomes(&gpu, 64, 7, double), [0, 14]);
}
