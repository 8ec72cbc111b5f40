//! The header, capabilities and extensions, against the device.

use crate::spirv::{Instruction, text};
use crate::validate::checker::{Checker, Nowhere, check};
use crate::validate::declared::InstructionSet;
use crate::validate::device::Feature::{self, *};
use crate::validate::rules::Rule;
use rspirv::spirv::{AddressingModel, Capability, MemoryModel, Op};

const NEWEST_SPIRV: u8 = 6;
/// A version of Vulkan that no device has.
const NEVER: u8 = u8::MAX;

/// What enables a capability.
enum Needs {
    /// This minor version of Vulkan, or else one of the features.
    Either(u8, &'static [Feature]),
    /// A bit of `subgroupSupportedOperations`.
    SubgroupOperation(u32),
}

/// Gives `None` for a capability that Pumice refuses on any device.
fn needs(capability: Capability) -> Option<Needs> {
    use Capability::*;
    let features: &[Feature] = match capability {
        Matrix
        | Shader
        | InputAttachment
        | Sampled1D
        | Image1D
        | SampledBuffer
        | ImageBuffer
        | ImageQuery
        | DerivativeControl
        | StorageImageExtendedFormats => return Some(Needs::Either(0, &[])),
        DeviceGroup => return Some(Needs::Either(1, &[VK_KHR_device_group])),
        ShaderNonUniform => return Some(Needs::Either(2, &[VK_EXT_descriptor_indexing])),
        StorageImageReadWithoutFormat => {
            return Some(Needs::Either(3, &[shaderStorageImageReadWithoutFormat, VK_KHR_format_feature_flags2]));
        }
        StorageImageWriteWithoutFormat => {
            return Some(Needs::Either(3, &[shaderStorageImageWriteWithoutFormat, VK_KHR_format_feature_flags2]));
        }
        GroupNonUniform
        | GroupNonUniformVote
        | GroupNonUniformArithmetic
        | GroupNonUniformBallot
        | GroupNonUniformShuffle
        | GroupNonUniformShuffleRelative
        | GroupNonUniformClustered
        | GroupNonUniformQuad => {
            return Some(Needs::SubgroupOperation(1 << (capability as u32 - GroupNonUniform as u32)));
        }
        Geometry => &[geometryShader],
        Tessellation => &[tessellationShader],
        TessellationPointSize | GeometryPointSize => &[shaderTessellationAndGeometryPointSize],
        TransformFeedback => &[transformFeedback],
        GeometryStreams => &[geometryStreams],
        Float16 => &[shaderFloat16],
        Float64 => &[shaderFloat64],
        Int8 => &[shaderInt8],
        Int16 => &[shaderInt16],
        Int64 => &[shaderInt64],
        Int64Atomics => &[shaderBufferInt64Atomics, shaderSharedInt64Atomics, shaderImageInt64Atomics],
        Int64ImageEXT => &[shaderImageInt64Atomics],
        AtomicFloat16AddEXT => &[shaderBufferFloat16AtomicAdd, shaderSharedFloat16AtomicAdd],
        AtomicFloat32AddEXT => {
            &[shaderBufferFloat32AtomicAdd, shaderSharedFloat32AtomicAdd, shaderImageFloat32AtomicAdd]
        }
        AtomicFloat64AddEXT => &[shaderBufferFloat64AtomicAdd, shaderSharedFloat64AtomicAdd],
        AtomicFloat16MinMaxEXT => &[shaderBufferFloat16AtomicMinMax, shaderSharedFloat16AtomicMinMax],
        AtomicFloat32MinMaxEXT => {
            &[shaderBufferFloat32AtomicMinMax, shaderSharedFloat32AtomicMinMax, shaderImageFloat32AtomicMinMax]
        }
        AtomicFloat64MinMaxEXT => &[shaderBufferFloat64AtomicMinMax, shaderSharedFloat64AtomicMinMax],
        ImageGatherExtended => &[shaderImageGatherExtended],
        StorageImageMultisample | ImageMSArray => &[shaderStorageImageMultisample],
        ImageCubeArray | SampledCubeArray => &[imageCubeArray],
        SparseResidency => &[shaderResourceResidency],
        MinLod => &[shaderResourceMinLod],
        ClipDistance => &[shaderClipDistance],
        CullDistance => &[shaderCullDistance],
        SampleRateShading | InterpolationFunction => &[sampleRateShading],
        MultiViewport => &[multiViewport],
        MultiView => &[multiview],
        DrawParameters => &[shaderDrawParameters, VK_KHR_shader_draw_parameters],
        ShaderLayer => &[shaderOutputLayer],
        ShaderViewportIndex => &[shaderOutputViewportIndex],
        ShaderViewportIndexLayerEXT => &[VK_EXT_shader_viewport_index_layer],
        StencilExportEXT => &[VK_EXT_shader_stencil_export],
        DemoteToHelperInvocation => &[shaderDemoteToHelperInvocation],
        VariablePointers => &[variablePointers],
        VariablePointersStorageBuffer => &[variablePointersStorageBuffer],
        PhysicalStorageBufferAddresses => &[bufferDeviceAddress],
        VulkanMemoryModel => &[vulkanMemoryModel],
        VulkanMemoryModelDeviceScope => &[vulkanMemoryModelDeviceScope],
        StorageBuffer16BitAccess => &[storageBuffer16BitAccess],
        UniformAndStorageBuffer16BitAccess => &[uniformAndStorageBuffer16BitAccess],
        StoragePushConstant16 => &[storagePushConstant16],
        StorageInputOutput16 => &[storageInputOutput16],
        StorageBuffer8BitAccess => &[storageBuffer8BitAccess],
        UniformAndStorageBuffer8BitAccess => &[uniformAndStorageBuffer8BitAccess],
        StoragePushConstant8 => &[storagePushConstant8],
        WorkgroupMemoryExplicitLayoutKHR => &[workgroupMemoryExplicitLayout],
        WorkgroupMemoryExplicitLayout8BitAccessKHR => &[workgroupMemoryExplicitLayout8BitAccess],
        WorkgroupMemoryExplicitLayout16BitAccessKHR => &[workgroupMemoryExplicitLayout16BitAccess],
        RuntimeDescriptorArray => &[runtimeDescriptorArray],
        UniformBufferArrayDynamicIndexing => &[shaderUniformBufferArrayDynamicIndexing],
        SampledImageArrayDynamicIndexing => &[shaderSampledImageArrayDynamicIndexing],
        StorageBufferArrayDynamicIndexing => &[shaderStorageBufferArrayDynamicIndexing],
        StorageImageArrayDynamicIndexing => &[shaderStorageImageArrayDynamicIndexing],
        InputAttachmentArrayDynamicIndexing => &[shaderInputAttachmentArrayDynamicIndexing],
        UniformTexelBufferArrayDynamicIndexing => &[shaderUniformTexelBufferArrayDynamicIndexing],
        StorageTexelBufferArrayDynamicIndexing => &[shaderStorageTexelBufferArrayDynamicIndexing],
        UniformBufferArrayNonUniformIndexing => &[shaderUniformBufferArrayNonUniformIndexing],
        SampledImageArrayNonUniformIndexing => &[shaderSampledImageArrayNonUniformIndexing],
        StorageBufferArrayNonUniformIndexing => &[shaderStorageBufferArrayNonUniformIndexing],
        StorageImageArrayNonUniformIndexing => &[shaderStorageImageArrayNonUniformIndexing],
        InputAttachmentArrayNonUniformIndexing => &[shaderInputAttachmentArrayNonUniformIndexing],
        UniformTexelBufferArrayNonUniformIndexing => &[shaderUniformTexelBufferArrayNonUniformIndexing],
        StorageTexelBufferArrayNonUniformIndexing => &[shaderStorageTexelBufferArrayNonUniformIndexing],
        DenormPreserve => &[shaderDenormPreserveFloat16, shaderDenormPreserveFloat32, shaderDenormPreserveFloat64],
        DenormFlushToZero => {
            &[shaderDenormFlushToZeroFloat16, shaderDenormFlushToZeroFloat32, shaderDenormFlushToZeroFloat64]
        }
        SignedZeroInfNanPreserve => &[
            shaderSignedZeroInfNanPreserveFloat16,
            shaderSignedZeroInfNanPreserveFloat32,
            shaderSignedZeroInfNanPreserveFloat64,
        ],
        RoundingModeRTE => &[shaderRoundingModeRTEFloat16, shaderRoundingModeRTEFloat32, shaderRoundingModeRTEFloat64],
        RoundingModeRTZ => &[shaderRoundingModeRTZFloat16, shaderRoundingModeRTZFloat32, shaderRoundingModeRTZFloat64],
        FloatControls2 => &[shaderFloatControls2],
        DotProduct | DotProductInputAll | DotProductInput4x8Bit | DotProductInput4x8BitPacked => {
            &[shaderIntegerDotProduct]
        }
        SubgroupBallotKHR => &[VK_EXT_shader_subgroup_ballot],
        SubgroupVoteKHR => &[VK_EXT_shader_subgroup_vote],
        GroupNonUniformRotateKHR => &[shaderSubgroupRotate],
        QuadControlKHR => &[shaderQuadControl],
        ExpectAssumeKHR => &[shaderExpectAssume],
        CooperativeMatrixKHR => &[cooperativeMatrix],
        ShaderClockKHR => &[VK_KHR_shader_clock],
        _ => return None,
    };
    Some(Needs::Either(NEVER, features))
}

/// Each SPIR-V extension, with the version of Vulkan that has it and the Vulkan extension that brings it earlier.
const EXTENSIONS: &[(&str, u8, Feature)] = &[
    ("SPV_KHR_16bit_storage", 1, VK_KHR_16bit_storage),
    ("SPV_KHR_device_group", 1, VK_KHR_device_group),
    ("SPV_KHR_multiview", 1, VK_KHR_multiview),
    ("SPV_KHR_shader_draw_parameters", 1, VK_KHR_shader_draw_parameters),
    ("SPV_KHR_storage_buffer_storage_class", 1, VK_KHR_storage_buffer_storage_class),
    ("SPV_KHR_variable_pointers", 1, VK_KHR_variable_pointers),
    ("SPV_EXT_descriptor_indexing", 2, VK_EXT_descriptor_indexing),
    ("SPV_EXT_shader_viewport_index_layer", 2, VK_EXT_shader_viewport_index_layer),
    ("SPV_KHR_8bit_storage", 2, VK_KHR_8bit_storage),
    ("SPV_KHR_float_controls", 2, VK_KHR_shader_float_controls),
    ("SPV_KHR_physical_storage_buffer", 2, VK_KHR_buffer_device_address),
    ("SPV_KHR_vulkan_memory_model", 2, VK_KHR_vulkan_memory_model),
    ("SPV_EXT_demote_to_helper_invocation", 3, VK_EXT_shader_demote_to_helper_invocation),
    ("SPV_KHR_integer_dot_product", 3, VK_KHR_shader_integer_dot_product),
    ("SPV_KHR_non_semantic_info", 3, VK_KHR_shader_non_semantic_info),
    ("SPV_KHR_terminate_invocation", 3, VK_KHR_shader_terminate_invocation),
    ("SPV_KHR_expect_assume", 4, VK_KHR_shader_expect_assume),
    ("SPV_KHR_float_controls2", 4, VK_KHR_shader_float_controls2),
    ("SPV_KHR_subgroup_rotate", 4, VK_KHR_shader_subgroup_rotate),
    ("SPV_EXT_physical_storage_buffer", NEVER, VK_EXT_buffer_device_address),
    ("SPV_EXT_shader_atomic_float16_add", NEVER, VK_EXT_shader_atomic_float2),
    ("SPV_EXT_shader_atomic_float_add", NEVER, VK_EXT_shader_atomic_float),
    ("SPV_EXT_shader_atomic_float_min_max", NEVER, VK_EXT_shader_atomic_float2),
    ("SPV_EXT_shader_image_int64", NEVER, VK_EXT_shader_image_atomic_int64),
    ("SPV_EXT_shader_stencil_export", NEVER, VK_EXT_shader_stencil_export),
    ("SPV_GOOGLE_decorate_string", NEVER, VK_GOOGLE_decorate_string),
    ("SPV_GOOGLE_hlsl_functionality1", NEVER, VK_GOOGLE_hlsl_functionality1),
    ("SPV_GOOGLE_user_type", NEVER, VK_GOOGLE_user_type),
    ("SPV_KHR_cooperative_matrix", NEVER, VK_KHR_cooperative_matrix),
    ("SPV_KHR_maximal_reconvergence", NEVER, VK_KHR_shader_maximal_reconvergence),
    ("SPV_KHR_quad_control", NEVER, VK_KHR_shader_quad_control),
    ("SPV_KHR_relaxed_extended_instruction", NEVER, VK_KHR_shader_relaxed_extended_instruction),
    ("SPV_KHR_shader_ballot", NEVER, VK_EXT_shader_subgroup_ballot),
    ("SPV_KHR_shader_clock", NEVER, VK_KHR_shader_clock),
    ("SPV_KHR_subgroup_uniform_control_flow", NEVER, VK_KHR_shader_subgroup_uniform_control_flow),
    ("SPV_KHR_subgroup_vote", NEVER, VK_EXT_shader_subgroup_vote),
    ("SPV_KHR_workgroup_memory_explicit_layout", NEVER, VK_KHR_workgroup_memory_explicit_layout),
];

pub fn check(c: Checker) {
    check_header(c);
    for inst in c.module.globals().take_while(|inst| !inst.op.is_type() && !c.log.is_hopeless()) {
        match inst.op {
            Op::Capability => Capability::from_u32(inst.word(0)).into_iter().for_each(|it| capability(c, &inst, it)),
            Op::Extension => extension(c, &inst),
            Op::ExtInstImport => instruction_set(c, &inst),
            Op::MemoryModel => memory_model(c, &inst),
            _ => {}
        }
    }
    check!(c, c.has(Capability::Shader), Rule::ShaderCapability, Nowhere, "the module lacks the Shader capability");
}

fn check_header(c: Checker) {
    let ((major, minor), words) = (c.module.version(), c.module.words());
    if major != 1 || minor > NEWEST_SPIRV || words[1] & 0xff00_00ff != 0 {
        let word = words[1];
        return c.report(
            Rule::Encoding,
            Nowhere,
            format_args!("the version word {word:#010x} is not SPIR-V 1.0 to 1.6"),
        );
    }
    let (vulkan, newest) = (c.device.vulkan, c.device.newest_spirv());
    let fits = minor <= newest;
    check!(
        c,
        fits,
        Rule::Version,
        Nowhere,
        "the module is SPIR-V 1.{minor}, but Vulkan 1.{vulkan} stops at 1.{newest}"
    );
    check!(c, words[4] == 0, Rule::Usage, Nowhere, "the header's reserved word is {}, not 0", words[4]);
}

fn need_either(
    c: Checker,
    vulkan: u8,
    features: &[Feature],
    rule: Rule,
    inst: &Instruction,
    what: std::fmt::Arguments,
) {
    match vulkan {
        _ if c.device.vulkan >= vulkan => {}
        NEVER => c.need(features, rule, inst, what),
        _ => c.need(features, rule, inst, format_args!("before Vulkan 1.{vulkan}, {what}")),
    }
}

fn capability(c: Checker, inst: &Instruction, capability: Capability) {
    let rule = Rule::DisabledCapability;
    match needs(capability) {
        None => c.report(
            Rule::UnsupportedCapability,
            inst,
            format_args!("Pumice does not support the capability {capability:?}"),
        ),
        Some(Needs::Either(vulkan, features)) => {
            need_either(c, vulkan, features, rule, inst, format_args!("the capability {capability:?}"));
        }
        Some(Needs::SubgroupOperation(bit)) => {
            let supported = c.device.limits.subgroup_supported_operations & bit != 0;
            check!(c, supported, rule, inst, "{capability:?} is not among the device's subgroupSupportedOperations");
        }
    }
}

fn extension(c: Checker, inst: &Instruction) {
    let name = text(inst.operands);
    match EXTENSIONS.iter().find(|row| row.0 == name) {
        Some(&(_, vulkan, feature)) => {
            need_either(c, vulkan, &[feature], Rule::DisabledExtension, inst, format_args!("the extension {name}"));
        }
        // Vulkan's table lacks this one, though its decorations are core since SPIR-V 1.4.
        None if name == "SPV_KHR_no_integer_wrap_decoration" => {}
        None => {
            c.report(Rule::UnsupportedExtension, inst, format_args!("Pumice does not support the extension {name:?}"))
        }
    }
    let early = name == "SPV_KHR_workgroup_memory_explicit_layout" && !c.since(4);
    check!(c, !early, Rule::Undeclared, inst, "{name} needs SPIR-V 1.4");
}

fn instruction_set(c: Checker, inst: &Instruction) {
    match inst.result.and_then(|id| c.declared.set(id)) {
        Some(InstructionSet::Glsl) => {}
        Some(InstructionSet::NonSemantic) => {
            let known = c.since(6) || c.declared.has_extension("SPV_KHR_non_semantic_info");
            check!(
                c,
                known,
                Rule::Undeclared,
                inst,
                "a non-semantic set needs SPIR-V 1.6 or SPV_KHR_non_semantic_info"
            );
        }
        _ => {
            let name = text(inst.operands);
            c.report(
                Rule::UnsupportedExtension,
                inst,
                format_args!("Pumice does not support the instruction set {name:?}"),
            );
        }
    }
}

fn memory_model(c: Checker, inst: &Instruction) {
    if let Some(model @ (AddressingModel::Physical32 | AddressingModel::Physical64)) =
        AddressingModel::from_u32(inst.word(0))
    {
        c.report(Rule::Addressing, inst, format_args!("Vulkan has no {model:?} addressing"));
    }
    let (model, capability) = (inst.word(1) == MemoryModel::Vulkan as u32, c.has(Capability::VulkanMemoryModel));
    check!(
        c,
        model || !capability,
        Rule::Usage,
        inst,
        "the VulkanMemoryModel capability needs the Vulkan memory model"
    );
    let is_met = capability || !c.has(Capability::CooperativeMatrixKHR);
    check!(c, is_met, Rule::Undeclared, inst, "cooperative matrices need the capability VulkanMemoryModel");
}
