//! Fills in the property structures of extensions from those of the version that took them in.

use super::properties::{vulkan11, vulkan12, vulkan13};
use crate::ffi::Out;
use ash::vk;

macro_rules! copy {
    ($out:ident, $source:ident => $structure:ident { $($member:ident),* }) => {
        $out.fill_extension(vk::$structure { $($member: $source.$member,)* ..Default::default() })
    };
}

/// Fills in every structure of the chain that the device knows.
pub fn fill_chain(out: &mut Out<vk::PhysicalDeviceProperties2>) {
    let (v11, v12, v13) = (vulkan11(), vulkan12(), vulkan13());
    out.fill_extension(v11);
    out.fill_extension(v12);
    out.fill_extension(v13);
    out.fill_extension(vk::PhysicalDeviceSubgroupProperties {
        subgroup_size: v11.subgroup_size,
        supported_stages: v11.subgroup_supported_stages,
        supported_operations: v11.subgroup_supported_operations,
        quad_operations_in_all_stages: v11.subgroup_quad_operations_in_all_stages,
        ..Default::default()
    });
    // No dot product is faster than the arithmetic that it stands for.
    out.fill_extension(vk::PhysicalDeviceShaderIntegerDotProductProperties::default());
    copy!(out, v11 => PhysicalDeviceIDProperties {
        device_uuid, driver_uuid, device_luid, device_node_mask, device_luid_valid
    });
    copy!(out, v11 => PhysicalDevicePointClippingProperties { point_clipping_behavior });
    copy!(out, v11 => PhysicalDeviceMultiviewProperties { max_multiview_view_count, max_multiview_instance_index });
    copy!(out, v11 => PhysicalDeviceProtectedMemoryProperties { protected_no_fault });
    copy!(out, v11 => PhysicalDeviceMaintenance3Properties { max_per_set_descriptors, max_memory_allocation_size });
    copy!(out, v12 => PhysicalDeviceDriverProperties { driver_id, driver_name, driver_info, conformance_version });
    copy!(out, v12 => PhysicalDeviceFloatControlsProperties {
        denorm_behavior_independence, rounding_mode_independence, shader_signed_zero_inf_nan_preserve_float16,
        shader_signed_zero_inf_nan_preserve_float32, shader_signed_zero_inf_nan_preserve_float64,
        shader_denorm_preserve_float16, shader_denorm_preserve_float32, shader_denorm_preserve_float64,
        shader_denorm_flush_to_zero_float16, shader_denorm_flush_to_zero_float32, shader_denorm_flush_to_zero_float64,
        shader_rounding_mode_rte_float16, shader_rounding_mode_rte_float32, shader_rounding_mode_rte_float64,
        shader_rounding_mode_rtz_float16, shader_rounding_mode_rtz_float32, shader_rounding_mode_rtz_float64
    });
    copy!(out, v12 => PhysicalDeviceDescriptorIndexingProperties {
        max_update_after_bind_descriptors_in_all_pools, shader_uniform_buffer_array_non_uniform_indexing_native,
        shader_sampled_image_array_non_uniform_indexing_native, shader_storage_buffer_array_non_uniform_indexing_native,
        shader_storage_image_array_non_uniform_indexing_native,
        shader_input_attachment_array_non_uniform_indexing_native, robust_buffer_access_update_after_bind,
        quad_divergent_implicit_lod, max_per_stage_descriptor_update_after_bind_samplers,
        max_per_stage_descriptor_update_after_bind_uniform_buffers,
        max_per_stage_descriptor_update_after_bind_storage_buffers,
        max_per_stage_descriptor_update_after_bind_sampled_images,
        max_per_stage_descriptor_update_after_bind_storage_images,
        max_per_stage_descriptor_update_after_bind_input_attachments, max_per_stage_update_after_bind_resources,
        max_descriptor_set_update_after_bind_samplers, max_descriptor_set_update_after_bind_uniform_buffers,
        max_descriptor_set_update_after_bind_uniform_buffers_dynamic,
        max_descriptor_set_update_after_bind_storage_buffers,
        max_descriptor_set_update_after_bind_storage_buffers_dynamic,
        max_descriptor_set_update_after_bind_sampled_images, max_descriptor_set_update_after_bind_storage_images,
        max_descriptor_set_update_after_bind_input_attachments
    });
    copy!(out, v12 => PhysicalDeviceDepthStencilResolveProperties {
        supported_depth_resolve_modes, supported_stencil_resolve_modes, independent_resolve_none, independent_resolve
    });
    copy!(out, v12 => PhysicalDeviceSamplerFilterMinmaxProperties {
        filter_minmax_single_component_formats, filter_minmax_image_component_mapping
    });
    copy!(out, v12 => PhysicalDeviceTimelineSemaphoreProperties { max_timeline_semaphore_value_difference });
    copy!(out, v13 => PhysicalDeviceSubgroupSizeControlProperties {
        min_subgroup_size, max_subgroup_size, max_compute_workgroup_subgroups, required_subgroup_size_stages
    });
    copy!(out, v13 => PhysicalDeviceInlineUniformBlockProperties {
        max_inline_uniform_block_size, max_per_stage_descriptor_inline_uniform_blocks,
        max_per_stage_descriptor_update_after_bind_inline_uniform_blocks, max_descriptor_set_inline_uniform_blocks,
        max_descriptor_set_update_after_bind_inline_uniform_blocks
    });
    copy!(out, v13 => PhysicalDeviceTexelBufferAlignmentProperties {
        storage_texel_buffer_offset_alignment_bytes, storage_texel_buffer_offset_single_texel_alignment,
        uniform_texel_buffer_offset_alignment_bytes, uniform_texel_buffer_offset_single_texel_alignment
    });
    copy!(out, v13 => PhysicalDeviceMaintenance4Properties { max_buffer_size });
}
