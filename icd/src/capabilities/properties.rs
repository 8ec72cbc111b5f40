//! The device's identity and limits.

use super::c_array;
use super::profile::{self, narrowed};
use ash::vk;
use pumice_compiler::abi::{self, primitive};
use pumice_runtime::graphics::state::{
    LINE_WIDTHS, MAX_TESSELLATION_LEVEL, MAX_VERTEX_BUFFERS, MAX_VIEWPORTS, POINT_SIZES,
};
use pumice_runtime::host;
use pumice_runtime::image::{MAX_LEVELS, WEIGHT_BITS};
use pumice_runtime::memory::ALIGNMENT;
use pumice_runtime::sampling::{MAX_ANISOTROPY, MAX_LOD_BIAS};
use pumice_runtime::settings::settings;

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub const MAX_IMAGE_SIZE: u32 = 1 << (MAX_LEVELS - 1);
pub const MAX_VOLUME_SIZE: u32 = 4096;
pub const MAX_IMAGE_LAYERS: u32 = 2048;
/// 1, 2, 4 and 8.
pub const SAMPLE_COUNTS: vk::SampleCountFlags = vk::SampleCountFlags::from_raw(2 * abi::MAX_SAMPLES as u32 - 1);
/// Descriptors are plain memory, so this is only a number that is large enough for bindless designs.
pub const MAX_DESCRIPTORS: u32 = 1 << 20;
pub const MAX_INLINE_BLOCK_BYTES: u32 = 4096;
const MAX_INLINE_BLOCKS: u32 = 16;
pub(super) const MAX_DYNAMIC_BUFFERS: u32 = 32;
/// Below 2 GiB, so that a range is a positive 32-bit number.
const MAX_BUFFER_RANGE: u32 = u32::MAX;

/// The most that an allocation, a buffer or an image may have: the heap's size, and on a small host still 2 GiB.
pub fn max_resource_bytes() -> u64 {
    pumice_runtime::host::memory_bytes().max(1 << 31)
}
const INTERFACE_COMPONENTS: u32 = 4 * abi::MAX_LOCATIONS as u32;
const STAGES: vk::ShaderStageFlags = vk::ShaderStageFlags::from_raw(pumice_compiler::StageMask::ALL.0);

pub const QUEUE_PRIORITY: vk::QueueGlobalPriorityKHR = vk::QueueGlobalPriorityKHR::MEDIUM;

pub const QUEUE_FAMILY: vk::QueueFamilyProperties = vk::QueueFamilyProperties {
    queue_flags: vk::QueueFlags::from_raw(
        vk::QueueFlags::GRAPHICS.as_raw()
            | vk::QueueFlags::COMPUTE.as_raw()
            | vk::QueueFlags::TRANSFER.as_raw()
            | vk::QueueFlags::SPARSE_BINDING.as_raw(),
    ),
    queue_count: 4,
    timestamp_valid_bits: 64,
    min_image_transfer_granularity: vk::Extent3D { width: 1, height: 1, depth: 1 },
};

pub(super) fn uuid(text: &str) -> [u8; vk::UUID_SIZE] {
    std::array::from_fn(|index| text.as_bytes().get(index).copied().unwrap_or(0))
}

/// Khronos has issued Pumice no vendor or driver ID, so both are 0.
pub fn core() -> vk::PhysicalDeviceProperties {
    let number = |text: &str| text.parse().unwrap_or(0);
    let [major, minor, patch] =
        [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR"), env!("CARGO_PKG_VERSION_PATCH")].map(number);
    vk::PhysicalDeviceProperties {
        api_version: profile::api_version(),
        driver_version: vk::make_api_version(0, major, minor, patch),
        vendor_id: 0,
        device_id: 0,
        device_type: vk::PhysicalDeviceType::CPU,
        device_name: c_array(["Pumice (Cranelift, ", std::env::consts::ARCH, ")"].concat().as_bytes()),
        pipeline_cache_uuid: crate::pipeline::cache_uuid(),
        limits: limits(),
        sparse_properties: vk::PhysicalDeviceSparseProperties::default(),
    }
}

/// One heap, which is the host's memory, and one type.
pub fn memory() -> vk::PhysicalDeviceMemoryProperties {
    use vk::MemoryPropertyFlags as Flags;
    let property_flags = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
    vk::PhysicalDeviceMemoryProperties::default()
        .memory_heaps(&[vk::MemoryHeap { size: host::memory_bytes(), flags: vk::MemoryHeapFlags::DEVICE_LOCAL }])
        .memory_types(&[vk::MemoryType { property_flags, heap_index: 0 }; 2])
}

pub fn limits() -> vk::PhysicalDeviceLimits {
    narrowed(vk::PhysicalDeviceLimits {
        max_image_dimension1_d: MAX_IMAGE_SIZE,
        max_image_dimension2_d: MAX_IMAGE_SIZE,
        max_image_dimension3_d: MAX_VOLUME_SIZE,
        max_image_dimension_cube: MAX_IMAGE_SIZE,
        max_image_array_layers: MAX_IMAGE_LAYERS,
        max_texel_buffer_elements: 1 << 27,
        max_uniform_buffer_range: MAX_BUFFER_RANGE,
        max_storage_buffer_range: MAX_BUFFER_RANGE,
        max_push_constants_size: abi::PUSH_CONSTANT_BYTES as u32,
        max_memory_allocation_count: 1 << 20,
        max_sampler_allocation_count: 1 << 20,
        buffer_image_granularity: 1,
        sparse_address_space_size: 1 << 40,
        max_bound_descriptor_sets: abi::MAX_SETS as u32,
        max_per_stage_descriptor_samplers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_uniform_buffers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_storage_buffers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_sampled_images: MAX_DESCRIPTORS,
        max_per_stage_descriptor_storage_images: MAX_DESCRIPTORS,
        max_per_stage_descriptor_input_attachments: MAX_DESCRIPTORS,
        max_per_stage_resources: MAX_DESCRIPTORS,
        max_descriptor_set_samplers: MAX_DESCRIPTORS,
        max_descriptor_set_uniform_buffers: MAX_DESCRIPTORS,
        max_descriptor_set_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
        max_descriptor_set_storage_buffers: MAX_DESCRIPTORS,
        max_descriptor_set_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
        max_descriptor_set_sampled_images: MAX_DESCRIPTORS,
        max_descriptor_set_storage_images: MAX_DESCRIPTORS,
        max_descriptor_set_input_attachments: MAX_DESCRIPTORS,
        max_vertex_input_attributes: abi::MAX_LOCATIONS as u32,
        max_vertex_input_bindings: MAX_VERTEX_BUFFERS as u32,
        max_vertex_input_attribute_offset: 4095,
        max_vertex_input_binding_stride: 4096,
        max_vertex_output_components: INTERFACE_COMPONENTS,
        max_tessellation_generation_level: MAX_TESSELLATION_LEVEL,
        max_tessellation_patch_size: primitive::MAX_PATCH_VERTICES as u32,
        max_tessellation_control_per_vertex_input_components: INTERFACE_COMPONENTS,
        max_tessellation_control_per_vertex_output_components: INTERFACE_COMPONENTS,
        max_tessellation_control_per_patch_output_components: INTERFACE_COMPONENTS,
        max_tessellation_control_total_output_components: primitive::MAX_PATCH_VERTICES as u32 * INTERFACE_COMPONENTS,
        max_tessellation_evaluation_input_components: INTERFACE_COMPONENTS,
        max_tessellation_evaluation_output_components: INTERFACE_COMPONENTS,
        max_geometry_shader_invocations: primitive::MAX_GEOMETRY_INVOCATIONS,
        max_geometry_input_components: INTERFACE_COMPONENTS,
        max_geometry_output_components: INTERFACE_COMPONENTS,
        max_geometry_output_vertices: primitive::MAX_EMITTED_VERTICES,
        max_geometry_total_output_components: 4 * primitive::MAX_EMITTED_VERTICES,
        max_fragment_input_components: INTERFACE_COMPONENTS,
        max_fragment_output_attachments: abi::MAX_COLOR_ATTACHMENTS as u32,
        max_fragment_dual_src_attachments: 1,
        max_fragment_combined_output_resources: MAX_DESCRIPTORS,
        max_compute_shared_memory_size: abi::MAX_SHARED_BYTES as u32,
        max_compute_work_group_count: [i32::MAX as u32, 65535, 65535],
        max_compute_work_group_invocations: abi::MAX_INVOCATIONS as u32,
        max_compute_work_group_size: [abi::MAX_INVOCATIONS as u32; 3],
        sub_pixel_precision_bits: 8,
        sub_texel_precision_bits: WEIGHT_BITS,
        mipmap_precision_bits: WEIGHT_BITS,
        max_draw_indexed_index_value: u32::MAX,
        max_draw_indirect_count: u32::MAX,
        max_sampler_lod_bias: MAX_LOD_BIAS,
        max_sampler_anisotropy: MAX_ANISOTROPY,
        max_viewports: MAX_VIEWPORTS as u32,
        max_viewport_dimensions: [MAX_IMAGE_SIZE; 2],
        viewport_bounds_range: [-2.0 * MAX_IMAGE_SIZE as f32, 2.0 * MAX_IMAGE_SIZE as f32 - 1.0],
        viewport_sub_pixel_bits: 8,
        min_memory_map_alignment: ALIGNMENT,
        min_texel_buffer_offset_alignment: 16,
        min_uniform_buffer_offset_alignment: 16,
        min_storage_buffer_offset_alignment: 16,
        min_texel_offset: -32,
        max_texel_offset: 31,
        min_texel_gather_offset: -32,
        max_texel_gather_offset: 31,
        min_interpolation_offset: -0.5,
        max_interpolation_offset: 0.5,
        sub_pixel_interpolation_offset_bits: 8,
        max_framebuffer_width: MAX_IMAGE_SIZE,
        max_framebuffer_height: MAX_IMAGE_SIZE,
        max_framebuffer_layers: MAX_IMAGE_LAYERS,
        max_color_attachments: abi::MAX_COLOR_ATTACHMENTS as u32,
        framebuffer_color_sample_counts: SAMPLE_COUNTS,
        framebuffer_depth_sample_counts: SAMPLE_COUNTS,
        framebuffer_stencil_sample_counts: SAMPLE_COUNTS,
        framebuffer_no_attachments_sample_counts: SAMPLE_COUNTS,
        sampled_image_color_sample_counts: SAMPLE_COUNTS,
        sampled_image_integer_sample_counts: SAMPLE_COUNTS,
        sampled_image_depth_sample_counts: SAMPLE_COUNTS,
        sampled_image_stencil_sample_counts: SAMPLE_COUNTS,
        storage_image_sample_counts: SAMPLE_COUNTS,
        max_sample_mask_words: 1,
        timestamp_compute_and_graphics: vk::TRUE,
        timestamp_period: 1.0,
        max_clip_distances: abi::MAX_DISTANCES as u32,
        max_cull_distances: abi::MAX_DISTANCES as u32,
        max_combined_clip_and_cull_distances: abi::MAX_DISTANCES as u32,
        discrete_queue_priorities: 2,
        point_size_range: POINT_SIZES,
        line_width_range: LINE_WIDTHS,
        point_size_granularity: 0.125,
        line_width_granularity: 0.125,
        strict_lines: vk::TRUE,
        standard_sample_locations: vk::TRUE,
        optimal_buffer_copy_offset_alignment: 1,
        optimal_buffer_copy_row_pitch_alignment: 1,
        non_coherent_atom_size: ALIGNMENT as u64,
    })
}

/// The size of every subgroup whose pipeline requires none, if the user has chosen one.
pub fn chosen_subgroup_size() -> Option<u32> {
    settings().subgroup_size.or_else(profile::subgroup_size)
}

pub fn vulkan11() -> vk::PhysicalDeviceVulkan11Properties<'static> {
    use vk::SubgroupFeatureFlags as Class;
    narrowed(vk::PhysicalDeviceVulkan11Properties {
        device_uuid: uuid("pumice"),
        driver_uuid: uuid(&format!("pumice {VERSION}")),
        subgroup_size: chosen_subgroup_size().unwrap_or(abi::DEFAULT_LANES as u32),
        subgroup_supported_stages: STAGES,
        subgroup_supported_operations: (Class::BASIC | Class::VOTE | Class::ARITHMETIC | Class::BALLOT)
            | (Class::SHUFFLE | Class::SHUFFLE_RELATIVE | Class::CLUSTERED | Class::QUAD)
            | (Class::ROTATE_KHR | Class::ROTATE_CLUSTERED_KHR),
        subgroup_quad_operations_in_all_stages: vk::TRUE,
        point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
        max_multiview_view_count: 16,
        max_multiview_instance_index: u32::MAX,
        max_per_set_descriptors: MAX_DESCRIPTORS,
        max_memory_allocation_size: max_resource_bytes(),
        ..Default::default()
    })
}

pub(super) fn vulkan12() -> vk::PhysicalDeviceVulkan12Properties<'static> {
    use vk::ResolveModeFlags as Mode;
    let [major, minor, subminor, patch] = settings().conformance_version;
    narrowed(vk::PhysicalDeviceVulkan12Properties {
        driver_name: c_array(b"Pumice"),
        driver_info: c_array(VERSION.as_bytes()),
        conformance_version: vk::ConformanceVersion { major, minor, subminor, patch },
        denorm_behavior_independence: vk::ShaderFloatControlsIndependence::ALL,
        rounding_mode_independence: vk::ShaderFloatControlsIndependence::ALL,
        shader_signed_zero_inf_nan_preserve_float16: vk::TRUE,
        shader_signed_zero_inf_nan_preserve_float32: vk::TRUE,
        shader_signed_zero_inf_nan_preserve_float64: vk::TRUE,
        shader_denorm_preserve_float16: vk::TRUE,
        shader_denorm_preserve_float32: vk::TRUE,
        shader_denorm_preserve_float64: vk::TRUE,
        shader_denorm_flush_to_zero_float16: vk::TRUE,
        shader_denorm_flush_to_zero_float32: vk::TRUE,
        shader_denorm_flush_to_zero_float64: vk::TRUE,
        shader_rounding_mode_rte_float16: vk::TRUE,
        shader_rounding_mode_rte_float32: vk::TRUE,
        shader_rounding_mode_rte_float64: vk::TRUE,
        max_update_after_bind_descriptors_in_all_pools: u32::MAX,
        robust_buffer_access_update_after_bind: vk::TRUE,
        max_per_stage_descriptor_update_after_bind_samplers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_sampled_images: MAX_DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_storage_images: MAX_DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_input_attachments: MAX_DESCRIPTORS,
        max_per_stage_update_after_bind_resources: MAX_DESCRIPTORS,
        max_descriptor_set_update_after_bind_samplers: MAX_DESCRIPTORS,
        max_descriptor_set_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
        max_descriptor_set_update_after_bind_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
        max_descriptor_set_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
        max_descriptor_set_update_after_bind_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
        max_descriptor_set_update_after_bind_sampled_images: MAX_DESCRIPTORS,
        max_descriptor_set_update_after_bind_storage_images: MAX_DESCRIPTORS,
        max_descriptor_set_update_after_bind_input_attachments: MAX_DESCRIPTORS,
        supported_depth_resolve_modes: Mode::SAMPLE_ZERO | Mode::AVERAGE | Mode::MIN | Mode::MAX,
        supported_stencil_resolve_modes: Mode::SAMPLE_ZERO | Mode::MIN | Mode::MAX,
        independent_resolve_none: vk::TRUE,
        independent_resolve: vk::TRUE,
        filter_minmax_single_component_formats: vk::TRUE,
        filter_minmax_image_component_mapping: vk::TRUE,
        max_timeline_semaphore_value_difference: u64::MAX,
        framebuffer_integer_color_sample_counts: SAMPLE_COUNTS,
        ..Default::default()
    })
}

pub(super) fn vulkan13() -> vk::PhysicalDeviceVulkan13Properties<'static> {
    narrowed(vk::PhysicalDeviceVulkan13Properties {
        min_subgroup_size: abi::MIN_LANES as u32,
        max_subgroup_size: abi::MAX_LANES as u32,
        max_compute_workgroup_subgroups: (abi::MAX_INVOCATIONS / abi::MIN_LANES) as u32,
        required_subgroup_size_stages: STAGES,
        max_inline_uniform_block_size: MAX_INLINE_BLOCK_BYTES,
        max_per_stage_descriptor_inline_uniform_blocks: MAX_INLINE_BLOCKS,
        max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: MAX_INLINE_BLOCKS,
        max_descriptor_set_inline_uniform_blocks: MAX_INLINE_BLOCKS,
        max_descriptor_set_update_after_bind_inline_uniform_blocks: MAX_INLINE_BLOCKS,
        max_inline_uniform_total_size: MAX_INLINE_BLOCKS * MAX_INLINE_BLOCK_BYTES,
        storage_texel_buffer_offset_alignment_bytes: 16,
        storage_texel_buffer_offset_single_texel_alignment: vk::TRUE,
        uniform_texel_buffer_offset_alignment_bytes: 16,
        uniform_texel_buffer_offset_single_texel_alignment: vk::TRUE,
        max_buffer_size: max_resource_bytes(),
        ..Default::default()
    })
}
