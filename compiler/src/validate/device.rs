//! What validation needs to know of a device.

macro_rules! features {
    ($($name:ident)*) => {
        /// A Vulkan feature, boolean property or extension that some rule depends on, under its name in Vulkan.
        #[allow(non_camel_case_types)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Feature { $($name,)* }

        impl Feature {
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            pub fn name(self) -> &'static str {
                [$(stringify!($name),)*][self as usize]
            }
        }
    };
}

features! {
    geometryShader tessellationShader sampleRateShading multiViewport imageCubeArray vertexPipelineStoresAndAtomics
    fragmentStoresAndAtomics shaderTessellationAndGeometryPointSize shaderImageGatherExtended
    shaderStorageImageMultisample shaderStorageImageReadWithoutFormat shaderStorageImageWriteWithoutFormat
    shaderUniformBufferArrayDynamicIndexing shaderSampledImageArrayDynamicIndexing
    shaderStorageBufferArrayDynamicIndexing shaderStorageImageArrayDynamicIndexing shaderClipDistance
    shaderCullDistance shaderFloat64 shaderInt64 shaderInt16 shaderResourceResidency shaderResourceMinLod

    storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess storagePushConstant16 storageInputOutput16 multiview
    variablePointersStorageBuffer variablePointers shaderDrawParameters

    storageBuffer8BitAccess uniformAndStorageBuffer8BitAccess storagePushConstant8 shaderBufferInt64Atomics
    shaderSharedInt64Atomics shaderFloat16 shaderInt8 shaderInputAttachmentArrayDynamicIndexing
    shaderUniformTexelBufferArrayDynamicIndexing shaderStorageTexelBufferArrayDynamicIndexing
    shaderUniformBufferArrayNonUniformIndexing shaderSampledImageArrayNonUniformIndexing
    shaderStorageBufferArrayNonUniformIndexing shaderStorageImageArrayNonUniformIndexing
    shaderInputAttachmentArrayNonUniformIndexing shaderUniformTexelBufferArrayNonUniformIndexing
    shaderStorageTexelBufferArrayNonUniformIndexing runtimeDescriptorArray scalarBlockLayout
    uniformBufferStandardLayout shaderSubgroupExtendedTypes bufferDeviceAddress vulkanMemoryModel
    vulkanMemoryModelDeviceScope shaderOutputViewportIndex shaderOutputLayer subgroupBroadcastDynamicId

    shaderDemoteToHelperInvocation shaderZeroInitializeWorkgroupMemory shaderIntegerDotProduct maintenance4

    shaderSubgroupRotate shaderSubgroupRotateClustered shaderFloatControls2 shaderExpectAssume
    dynamicRenderingLocalRead

    transformFeedback geometryStreams shaderImageInt64Atomics shaderSubgroupClock shaderDeviceClock shaderQuadControl
    shaderSubgroupUniformControlFlow shaderRelaxedExtendedInstruction cooperativeMatrix maintenance8 maintenance9
    workgroupMemoryExplicitLayout workgroupMemoryExplicitLayoutScalarBlockLayout
    workgroupMemoryExplicitLayout8BitAccess workgroupMemoryExplicitLayout16BitAccess
    shaderBufferFloat16Atomics shaderBufferFloat16AtomicAdd shaderBufferFloat16AtomicMinMax
    shaderBufferFloat32Atomics shaderBufferFloat32AtomicAdd shaderBufferFloat32AtomicMinMax
    shaderBufferFloat64Atomics shaderBufferFloat64AtomicAdd shaderBufferFloat64AtomicMinMax
    shaderSharedFloat16Atomics shaderSharedFloat16AtomicAdd shaderSharedFloat16AtomicMinMax
    shaderSharedFloat32Atomics shaderSharedFloat32AtomicAdd shaderSharedFloat32AtomicMinMax
    shaderSharedFloat64Atomics shaderSharedFloat64AtomicAdd shaderSharedFloat64AtomicMinMax
    shaderImageFloat32Atomics shaderImageFloat32AtomicAdd shaderImageFloat32AtomicMinMax

    fragmentShaderSampleInterlock fragmentShaderPixelInterlock fragmentShaderShadingRateInterlock
    shaderReplicatedComposites computeDerivativeGroupQuads computeDerivativeGroupLinear shaderUntypedPointers
    shaderFmaFloat16 shaderFmaFloat32 shaderFmaFloat64

    meshShader taskShader multiviewMeshShader accelerationStructure rayQuery rayTracingPipeline
    rayTraversalPrimitiveCulling rayTracingMaintenance1 rayTracingPositionFetch

    subgroupQuadOperationsInAllStages transformFeedbackStreamsLinesTriangles meshAndTaskShaderDerivatives
    shaderSignedZeroInfNanPreserveFloat16 shaderSignedZeroInfNanPreserveFloat32 shaderSignedZeroInfNanPreserveFloat64
    shaderDenormPreserveFloat16 shaderDenormPreserveFloat32 shaderDenormPreserveFloat64
    shaderDenormFlushToZeroFloat16 shaderDenormFlushToZeroFloat32 shaderDenormFlushToZeroFloat64
    shaderRoundingModeRTEFloat16 shaderRoundingModeRTEFloat32 shaderRoundingModeRTEFloat64
    shaderRoundingModeRTZFloat16 shaderRoundingModeRTZFloat32 shaderRoundingModeRTZFloat64

    VK_KHR_16bit_storage VK_KHR_8bit_storage VK_KHR_buffer_device_address VK_KHR_cooperative_matrix VK_KHR_device_group
    VK_KHR_format_feature_flags2 VK_KHR_multiview VK_KHR_relaxed_block_layout VK_KHR_shader_clock
    VK_KHR_shader_draw_parameters VK_KHR_shader_expect_assume VK_KHR_shader_float_controls
    VK_KHR_shader_float_controls2 VK_KHR_shader_integer_dot_product VK_KHR_shader_maximal_reconvergence
    VK_KHR_shader_non_semantic_info VK_KHR_shader_quad_control VK_KHR_shader_relaxed_extended_instruction
    VK_KHR_shader_subgroup_rotate VK_KHR_shader_subgroup_uniform_control_flow VK_KHR_shader_terminate_invocation
    VK_KHR_spirv_1_4 VK_KHR_storage_buffer_storage_class VK_KHR_variable_pointers VK_KHR_vulkan_memory_model
    VK_KHR_workgroup_memory_explicit_layout VK_EXT_buffer_device_address VK_EXT_descriptor_indexing
    VK_EXT_shader_atomic_float VK_EXT_shader_atomic_float2 VK_EXT_shader_demote_to_helper_invocation
    VK_EXT_shader_image_atomic_int64 VK_EXT_shader_stencil_export VK_EXT_shader_subgroup_ballot
    VK_EXT_shader_subgroup_vote VK_EXT_shader_viewport_index_layer VK_GOOGLE_decorate_string
    VK_GOOGLE_hlsl_functionality1 VK_GOOGLE_user_type VK_EXT_mesh_shader VK_KHR_acceleration_structure VK_KHR_ray_query
    VK_KHR_ray_tracing_pipeline VK_KHR_ray_tracing_maintenance1 VK_KHR_ray_tracing_position_fetch
    VK_EXT_fragment_shader_interlock VK_EXT_post_depth_coverage VK_EXT_shader_replicated_composites
    VK_KHR_compute_shader_derivatives VK_KHR_shader_untyped_pointers VK_KHR_shader_fma
}

/// A set of [`Feature`]s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Features([bool; Feature::ALL.len()]);

impl Features {
    pub fn matching(mut enabled: impl FnMut(Feature) -> bool) -> Self {
        Self(std::array::from_fn(|index| enabled(Feature::ALL[index])))
    }

    pub fn contains(&self, feature: Feature) -> bool {
        self.0[feature as usize]
    }

    pub fn remove(&mut self, feature: Feature) {
        self.0[feature as usize] = false;
    }
}

/// A `VkShaderFloatControlsIndependence`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Independence {
    All,
    Only32Bit,
    None,
}

/// The limits that bear on shaders. Each has Vulkan's name, unless it says otherwise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The locations of the vertex, tessellation control, tessellation evaluation, geometry and fragment stages.
    pub input_locations: [u32; 5],
    pub output_locations: [u32; 5],
    pub max_bound_descriptor_sets: u32,
    pub max_push_constants_size: u32,
    pub max_fragment_combined_output_resources: u32,
    pub max_compute_shared_memory_size: u32,
    pub max_compute_work_group_invocations: u32,
    pub max_compute_work_group_size: [u32; 3],
    /// The least and the greatest texel offset.
    pub texel_offsets: [i32; 2],
    pub texel_gather_offsets: [i32; 2],
    pub max_clip_distances: u32,
    pub max_cull_distances: u32,
    pub max_combined_clip_and_cull_distances: u32,
    pub max_sample_mask_words: u32,
    pub max_tessellation_patch_size: u32,
    pub max_geometry_output_vertices: u32,
    pub max_geometry_shader_invocations: u32,
    pub max_transform_feedback_streams: u32,
    pub max_transform_feedback_stream_data_size: u32,
    pub max_transform_feedback_buffer_data_size: u32,
    pub max_transform_feedback_buffer_data_stride: u32,
    /// A `VkShaderStageFlags`.
    pub subgroup_supported_stages: u32,
    /// A `VkSubgroupFeatureFlags`.
    pub subgroup_supported_operations: u32,
    pub denorm_behavior_independence: Independence,
    pub rounding_mode_independence: Independence,
    pub mesh: MeshLimits,
    pub max_ray_hit_attribute_size: u32,
}

/// The limits that task shaders and mesh shaders each have, named without the stage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorkgroupLimits {
    pub size: [u32; 3],
    pub invocations: u32,
    pub shared_memory_size: u32,
    pub payload_and_shared_memory_size: u32,
}

/// The part of `VkPhysicalDeviceMeshShaderPropertiesEXT` that bears on shaders.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MeshLimits {
    pub task: WorkgroupLimits,
    pub mesh: WorkgroupLimits,
    pub max_task_payload_size: u32,
    pub max_mesh_work_group_count: [u32; 3],
    pub max_mesh_work_group_total_count: u32,
    pub max_mesh_output_memory_size: u32,
    pub max_mesh_payload_and_output_memory_size: u32,
    pub max_mesh_output_components: u32,
    pub max_mesh_output_vertices: u32,
    pub max_mesh_output_primitives: u32,
    pub mesh_output_per_vertex_granularity: u32,
    pub mesh_output_per_primitive_granularity: u32,
}

/// A device, as an application has set it up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Device {
    /// The minor version of Vulkan 1.
    pub vulkan: u8,
    /// What the application has enabled.
    pub features: Features,
    /// What the application could have enabled.
    pub offered: Features,
    pub limits: Limits,
}

impl Device {
    /// A Vulkan 1.4 device with every feature that the validator knows, and generous limits.
    pub fn with_every_feature() -> Self {
        let workgroup = WorkgroupLimits {
            size: [1024; 3],
            invocations: 1024,
            shared_memory_size: 32 << 10,
            payload_and_shared_memory_size: 40 << 10,
        };
        let mesh = MeshLimits {
            task: workgroup.clone(),
            mesh: workgroup,
            max_task_payload_size: 16 << 10,
            max_mesh_work_group_count: [65_535; 3],
            max_mesh_work_group_total_count: 1 << 22,
            max_mesh_output_memory_size: 64 << 10,
            max_mesh_payload_and_output_memory_size: 72 << 10,
            max_mesh_output_components: 128,
            max_mesh_output_vertices: 256,
            max_mesh_output_primitives: 256,
            mesh_output_per_vertex_granularity: 1,
            mesh_output_per_primitive_granularity: 1,
        };
        let limits = Limits {
            input_locations: [32; 5],
            output_locations: [32, 32, 32, 32, 8],
            max_bound_descriptor_sets: crate::abi::MAX_SETS as u32,
            max_push_constants_size: 256,
            max_fragment_combined_output_resources: 1 << 20,
            max_compute_shared_memory_size: 64 << 10,
            max_compute_work_group_invocations: 1024,
            max_compute_work_group_size: [1024; 3],
            texel_offsets: [-32, 31],
            texel_gather_offsets: [-32, 31],
            max_clip_distances: 8,
            max_cull_distances: 8,
            max_combined_clip_and_cull_distances: 8,
            max_sample_mask_words: 1,
            max_tessellation_patch_size: 32,
            max_geometry_output_vertices: 1024,
            max_geometry_shader_invocations: 32,
            max_transform_feedback_streams: 4,
            max_transform_feedback_stream_data_size: 2048,
            max_transform_feedback_buffer_data_size: 2048,
            max_transform_feedback_buffer_data_stride: 2048,
            subgroup_supported_stages: u32::MAX,
            subgroup_supported_operations: u32::MAX,
            denorm_behavior_independence: Independence::All,
            rounding_mode_independence: Independence::All,
            mesh,
            max_ray_hit_attribute_size: 32,
        };
        let features = Features::matching(|_| true);
        Self { vulkan: 4, features, offered: features, limits }
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(feature)
    }

    pub fn offers(&self, feature: Feature) -> bool {
        self.offered.contains(feature)
    }

    /// The newest minor version of SPIR-V 1 that the device takes.
    pub(super) fn newest_spirv(&self) -> u8 {
        match self.vulkan {
            0 => 0,
            1 => 3 + u8::from(self.has(Feature::VK_KHR_spirv_1_4)),
            2 => 5,
            _ => 6,
        }
    }
}
