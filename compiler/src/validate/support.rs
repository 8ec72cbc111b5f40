//! The capabilities and SPIR-V extensions that Pumice can compile, and what enables each on a device.

use super::device::Feature::{self, *};
use rspirv::spirv::Capability;

/// A version of Vulkan that no device has.
pub const NEVER: u8 = u8::MAX;

/// What enables a capability.
pub enum Needs {
    /// This minor version of Vulkan, or else one of the features.
    Either(u8, &'static [Feature]),
    /// A bit of `subgroupSupportedOperations`.
    SubgroupOperation(u32),
}

/// Gives `None` for a capability that Pumice refuses on any device.
pub fn needs(capability: Capability) -> Option<Needs> {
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
        AtomicFloat16MinMaxEXT => &[shaderBufferFloat16AtomicMinMax, shaderSharedFloat16AtomicMinMax],
        AtomicFloat32AddEXT => {
            &[shaderBufferFloat32AtomicAdd, shaderSharedFloat32AtomicAdd, shaderImageFloat32AtomicAdd]
        }
        AtomicFloat64AddEXT => &[shaderBufferFloat64AtomicAdd, shaderSharedFloat64AtomicAdd],
        AtomicFloat32MinMaxEXT => {
            &[shaderBufferFloat32AtomicMinMax, shaderSharedFloat32AtomicMinMax, shaderImageFloat32AtomicMinMax]
        }
        AtomicFloat64MinMaxEXT => &[shaderBufferFloat64AtomicMinMax, shaderSharedFloat64AtomicMinMax],
        ImageGatherExtended => &[shaderImageGatherExtended],
        StorageImageMultisample | ImageMSArray => &[shaderStorageImageMultisample],
        ImageCubeArray | SampledCubeArray => &[imageCubeArray],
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
        SampleMaskPostDepthCoverage => &[VK_EXT_post_depth_coverage],
        FragmentShaderSampleInterlockEXT => &[fragmentShaderSampleInterlock],
        FragmentShaderPixelInterlockEXT => &[fragmentShaderPixelInterlock],
        FragmentShaderShadingRateInterlockEXT => &[fragmentShaderShadingRateInterlock],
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
        ShaderClockKHR => &[VK_KHR_shader_clock],
        ReplicatedCompositesEXT => &[shaderReplicatedComposites],
        ComputeDerivativeGroupQuadsKHR => &[computeDerivativeGroupQuads],
        ComputeDerivativeGroupLinearKHR => &[computeDerivativeGroupLinear],
        UntypedPointersKHR => &[shaderUntypedPointers],
        FMAKHR => &[shaderFmaFloat16, shaderFmaFloat32, shaderFmaFloat64],
        CooperativeMatrixKHR => &[cooperativeMatrix],
        MeshShadingEXT => &[VK_EXT_mesh_shader],
        RayQueryKHR => &[rayQuery],
        RayTracingKHR => &[rayTracingPipeline],
        RayTraversalPrimitiveCullingKHR => &[rayTraversalPrimitiveCulling, rayQuery],
        RayCullMaskKHR => &[rayTracingMaintenance1],
        RayTracingPositionFetchKHR | RayQueryPositionFetchKHR => &[rayTracingPositionFetch],
        _ => return None,
    };
    Some(Needs::Either(NEVER, features))
}

/// Each SPIR-V extension, with the version of Vulkan that has it and the Vulkan extension that brings it earlier.
pub const EXTENSIONS: &[(&str, u8, Feature)] = &[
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
    ("SPV_EXT_fragment_shader_interlock", NEVER, VK_EXT_fragment_shader_interlock),
    ("SPV_EXT_mesh_shader", NEVER, VK_EXT_mesh_shader),
    ("SPV_EXT_physical_storage_buffer", NEVER, VK_EXT_buffer_device_address),
    ("SPV_EXT_replicated_composites", NEVER, VK_EXT_shader_replicated_composites),
    ("SPV_EXT_shader_atomic_float16_add", NEVER, VK_EXT_shader_atomic_float2),
    ("SPV_EXT_shader_atomic_float_add", NEVER, VK_EXT_shader_atomic_float),
    ("SPV_EXT_shader_atomic_float_min_max", NEVER, VK_EXT_shader_atomic_float2),
    ("SPV_EXT_shader_image_int64", NEVER, VK_EXT_shader_image_atomic_int64),
    ("SPV_EXT_shader_stencil_export", NEVER, VK_EXT_shader_stencil_export),
    ("SPV_GOOGLE_decorate_string", NEVER, VK_GOOGLE_decorate_string),
    ("SPV_GOOGLE_hlsl_functionality1", NEVER, VK_GOOGLE_hlsl_functionality1),
    ("SPV_GOOGLE_user_type", NEVER, VK_GOOGLE_user_type),
    ("SPV_KHR_compute_shader_derivatives", NEVER, VK_KHR_compute_shader_derivatives),
    ("SPV_KHR_cooperative_matrix", NEVER, VK_KHR_cooperative_matrix),
    ("SPV_KHR_fma", NEVER, VK_KHR_shader_fma),
    ("SPV_KHR_maximal_reconvergence", NEVER, VK_KHR_shader_maximal_reconvergence),
    ("SPV_KHR_post_depth_coverage", NEVER, VK_EXT_post_depth_coverage),
    ("SPV_KHR_quad_control", NEVER, VK_KHR_shader_quad_control),
    ("SPV_KHR_ray_cull_mask", NEVER, VK_KHR_ray_tracing_maintenance1),
    ("SPV_KHR_ray_query", NEVER, VK_KHR_ray_query),
    ("SPV_KHR_ray_tracing", NEVER, VK_KHR_ray_tracing_pipeline),
    ("SPV_KHR_ray_tracing_position_fetch", NEVER, VK_KHR_ray_tracing_position_fetch),
    ("SPV_KHR_relaxed_extended_instruction", NEVER, VK_KHR_shader_relaxed_extended_instruction),
    ("SPV_KHR_shader_ballot", NEVER, VK_EXT_shader_subgroup_ballot),
    ("SPV_KHR_shader_clock", NEVER, VK_KHR_shader_clock),
    ("SPV_KHR_subgroup_uniform_control_flow", NEVER, VK_KHR_shader_subgroup_uniform_control_flow),
    ("SPV_KHR_subgroup_vote", NEVER, VK_EXT_shader_subgroup_vote),
    ("SPV_KHR_untyped_pointers", NEVER, VK_KHR_shader_untyped_pointers),
    ("SPV_KHR_workgroup_memory_explicit_layout", NEVER, VK_KHR_workgroup_memory_explicit_layout),
];
