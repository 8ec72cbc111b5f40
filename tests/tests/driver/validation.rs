//! Bad shaders are refused, with a message that says why.

use ash::vk::{self, Handle};
use pumice_tests::*;
use std::process::Command;

const REFUSED: vk::Result = vk::Result::ERROR_VALIDATION_FAILED_EXT;
const BUFFER: &str = "layout(binding = 1) buffer Data { uint value; } data; void main() { data.value = 7; }";

/// Expects one error, whose id ends like `vuid`, and gives its text.
#[track_caller]
fn refusal(gpu: &Gpu, outcome: Result<Pipeline, vk::Result>, vuid: &str) -> String {
    assert_eq!(outcome.err(), Some(REFUSED));
    let [message] = &gpu.take_messages()[..] else { panic!("not one message") };
    assert!(message.is_validation_error() && message.id.ends_with(vuid), "{message:?}");
    message.text.clone()
}

#[test]
fn a_refused_module_has_a_null_handle() {
    let gpu = Gpu::new();
    gpu.excuse(&["UNASSIGNED-CoreValidation-Shader-InconsistentSpirv"]);
    let code: Vec<u32> = bytemuck::pod_collect_to_vec(b"#version 450\nvoid main() {}\n");
    let (info, mut handle) = (vk::ShaderModuleCreateInfo::default().code(&code), vk::ShaderModule::from_raw(1));
    let create = gpu.device.fp_v1_0().create_shader_module;
    // SAFETY: the pointers are valid.
    let result = unsafe { create(gpu.device.handle(), &info, std::ptr::null(), &mut handle) };
    assert_eq!((result, handle), (REFUSED, vk::ShaderModule::null()));
    assert!(gpu.take_messages()[0].text.contains("GLSL source"));
}

#[test]
fn a_capability_needs_its_feature_enabled() {
    let shader = Spirv::compute("shared double wide; void main() { wide = 1; }");
    Gpu::new().compute(&shader).build();
    let gpu = Gpu::baseline();
    let text = refusal(&gpu, gpu.compute(&shader).try_build(), "pCode-08740");
    assert!(text.contains("shaderFloat64") && text.contains("PUMICE_VALIDATE=warn"), "{text}");
}

#[test]
fn a_binding_must_be_in_the_layout_with_its_type() {
    let (gpu, shader) = (Gpu::new(), Spirv::compute(BUFFER));
    gpu.excuse(&["VUID-VkComputePipelineCreateInfo-layout-00703"]);
    let buffer = gpu.zeroed::<u32>(4);
    let text = refusal(&gpu, gpu.compute(&shader).bind([buffer.storage()]).try_build(), "layout-07988");
    assert!(
        text.contains("binding 1") && text.contains("variable: data") && !text.contains("PUMICE_VALIDATE"),
        "{text}"
    );
    refusal(&gpu, gpu.compute(&shader).bind([buffer.storage(), buffer.uniform()]).try_build(), "layout-07990");
    gpu.compute(&shader).bind([buffer.uniform(), buffer.storage()]).run([1, 1, 1]);
    assert_eq!(buffer.read::<u32>()[0], 7);
}

#[test]
fn an_entry_point_must_be_of_its_stage() {
    let gpu = Gpu::new();
    let text = refusal(&gpu, gpu.compute(&Spirv::full_screen()).try_build(), "pName-00707");
    assert!(text.contains("\"main\" (vertex)"), "{text}");
}

#[test]
fn limits_apply_after_specialisation() {
    let (gpu, shader) =
        (Gpu::new(), Spirv::compute("layout(local_size_x_id = 0, local_size_y = 2) in; void main() {}"));
    gpu.excuse(&["VUID-RuntimeSpirv-x-06432", "VUID-VkSpecializationMapEntry-constantID-00776"]);
    gpu.compute(&shader).specialise(0, 512u32).build();
    let text = refusal(&gpu, gpu.compute(&shader).specialise(0, 513u32).try_build(), "x-06432");
    assert!(text.contains("1026"), "{text}");
    refusal(&gpu, gpu.compute(&shader).specialise(0, 512u64).try_build(), "constantID-00776");
}

#[test]
fn a_fragment_input_needs_a_vertex_output() {
    let gpu = Gpu::new();
    gpu.excuse(&["UNASSIGNED-CoreValidation-Shader-InputNotProduced"]);
    let fragment = Spirv::fragment(
        "layout(location = 1) in vec4 tint; layout(location = 0) out vec4 colour; void main() { colour = tint; }",
    );
    let target = gpu.target([4, 4]).build();
    let text = refusal(&gpu, gpu.graphics(&target, &Spirv::full_screen(), &fragment).try_build(), "08743");
    assert!(text.contains("variable: tint"), "{text}");
}

/// The setting is read once in a process, so each mode gets a process of its own.
#[test]
fn the_mode_decides_between_refusing_and_warning_once() {
    const NAME: &str = "validation::the_mode_decides_between_refusing_and_warning_once";
    let Ok(expected) = std::env::var("EXPECTED_REFUSALS") else {
        for (mode, expected) in [("strict", "111"), ("", "011"), ("warn", "001")] {
            let mut command = Command::new(std::env::current_exe().unwrap());
            let output = command
                .args(["--exact", NAME])
                .env("PUMICE_VALIDATE", mode)
                .env("EXPECTED_REFUSALS", expected)
                .output()
                .unwrap();
            let text = String::from_utf8_lossy(&output.stdout);
            assert!(text.contains("1 passed"), "{mode}: {text}");
        }
        return;
    };
    let gpu = Gpu::baseline();
    gpu.excuse(&["VUID-VkComputePipelineCreateInfo-layout-00703", "VUID-VkShaderModuleCreateInfo-pCode-01091"]);
    let buffer = gpu.zeroed::<u32>(4);
    let tolerated = "layout(constant_id = 0) const int N = 2;
         layout(binding = 0) buffer B { uint some[N]; }; void main() { some[0] = 1; }";
    let shaders = [tolerated, "shared double wide; void main() { wide = 1; }", BUFFER].map(Spirv::compute);
    for (shader, refused) in shaders.iter().zip(expected.chars().map(|digit| digit == '1')) {
        let outcomes = [(); 2].map(|()| gpu.compute(shader).bind([buffer.storage()]).try_build().err());
        assert_eq!(outcomes, [refused.then_some(REFUSED); 2]);
        let errors: Vec<_> = gpu.take_messages().iter().map(|message| message.is_validation_error()).collect();
        assert_eq!(errors, if refused { &[true, true][..] } else { &[false] });
    }
}

#[test]
fn the_hint_at_warn_is_withheld_if_the_shader_would_not_compile_anyway() {
    let gpu = Gpu::baseline();
    let hints = |rest: &str| {
        let shader = Spirv::compute(&format!("shared double wide; {rest}"));
        refusal(&gpu, gpu.compute(&shader).try_build(), "pCode-08740").contains("PUMICE_VALIDATE=warn")
    };
    assert!(hints("void main() { wide = 1; }"));
    assert!(!hints("shared float many[1 << 20]; void main() { wide = many[1]; }"));
    assert!(!hints("void main() { float many[1 << 26]; many[int(wide)] = 1; wide = many[int(wide) + 1]; }"));
}

#[test]
fn undeclared_capabilities_run_with_one_line_of_warning_though_their_features_are_off() {
    let text = "OpCapability Shader\n OpMemoryModel Logical GLSL450\n OpEntryPoint GLCompute %main \"main\"
        OpExecutionMode %main LocalSize 4 1 1\n OpDecorate %Data Block\n OpMemberDecorate %Data 0 Offset 0
        OpDecorate %data DescriptorSet 0\n OpDecorate %data Binding 0
        %void = OpTypeVoid\n %procedure = OpTypeFunction %void\n %u32 = OpTypeInt 32 0\n %u64 = OpTypeInt 64 0
        %Data = OpTypeStruct %u64\n %whole = OpTypePointer StorageBuffer %Data\n %part = OpTypePointer StorageBuffer %u64
        %data = OpVariable %whole StorageBuffer\n %big = OpConstant %u64 0x100000001
        %zero = OpConstant %u32 0\n %device = OpConstant %u32 1\n %subgroup = OpConstant %u32 3
        %main = OpFunction %void None %procedure\n %start = OpLabel\n %total = OpAccessChain %part %data %zero
        %sum = OpGroupNonUniformIAdd %u64 %subgroup Reduce %big\n %old = OpAtomicIAdd %u64 %total %device %zero %sum
        OpReturn\n OpFunctionEnd";
    let (gpu, shader) = (Gpu::baseline(), Spirv::assemble(SpirvVersion::V1_3, text));
    gpu.excuse(&["UNASSIGNED-CoreValidation-Shader-InconsistentSpirv", "VUID-VkShaderModuleCreateInfo-pCode-01379"]);
    gpu.excuse(&["VUID-RuntimeSpirv-None-06275", "VUID-RuntimeSpirv-None-06278"]);
    let buffer = gpu.zeroed::<u64>(1);
    (0..2).for_each(|_| gpu.compute(&shader).bind([buffer.storage()]).run([1, 1, 1]));
    assert_eq!(buffer.read::<u64>()[0], 2 * 4 * 4 * 0x1_0000_0001);
    let [warning] = &gpu.take_messages()[..] else { panic!("not one message") };
    assert!(!warning.is_validation_error() && warning.text.lines().count() == 1, "{warning:?}");
}
