//! Fills in the property structures of extensions: from those of the version that took them in, or by themselves.

use super::properties::{vulkan11, vulkan12, vulkan13};
use super::vulkan14::{self, HOST_COPY_LAYOUTS};
use crate::ffi::Out;
use crate::pipeline::{self, shader};
use ash::vk;
use pumice_compiler::abi::MAX_LOCATIONS;
use pumice_compiler::abi::primitive::{MAX_FEEDBACK_BUFFERS, MAX_STREAMS};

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
    fill_vulkan14(out);
    fill_extensions(out);
    super::newer::fill_chain(out);
}

/// Answers for one of the lists of layouts in a structure, by the two-call idiom.
///
/// # Safety
/// `layouts` is null or has room for `count`.
unsafe fn list_layouts(count: &mut u32, layouts: *mut vk::ImageLayout) {
    let all = HOST_COPY_LAYOUTS.len() as u32;
    *count = if layouts.is_null() { all } else { all.min(*count) };
    if !layouts.is_null() {
        // SAFETY: the caller's promise.
        unsafe { layouts.copy_from_nonoverlapping(HOST_COPY_LAYOUTS.as_ptr(), *count as usize) };
    }
}

fn fill_vulkan14(out: &mut Out<vk::PhysicalDeviceProperties2>) {
    let mut v14 = vulkan14::properties();
    if let Some(given) = out.extension::<vulkan14::Properties>() {
        (v14.copy_src_layout_count, v14.p_copy_src_layouts) = (given.copy_src_layout_count, given.p_copy_src_layouts);
        (v14.copy_dst_layout_count, v14.p_copy_dst_layouts) = (given.copy_dst_layout_count, given.p_copy_dst_layouts);
        // SAFETY: each pointer and its count come from the application.
        unsafe {
            list_layouts(&mut v14.copy_src_layout_count, v14.p_copy_src_layouts);
            list_layouts(&mut v14.copy_dst_layout_count, v14.p_copy_dst_layouts);
        }
        out.fill_extension(v14);
    }
    if let Some(host) = out.extension::<vk::PhysicalDeviceHostImageCopyPropertiesEXT>() {
        host.optimal_tiling_layout_uuid = v14.optimal_tiling_layout_uuid;
        host.identical_memory_type_requirements = v14.identical_memory_type_requirements;
        // SAFETY: each pointer and its count come from the application.
        unsafe {
            list_layouts(&mut host.copy_src_layout_count, host.p_copy_src_layouts);
            list_layouts(&mut host.copy_dst_layout_count, host.p_copy_dst_layouts);
        }
    }
    copy!(out, v14 => PhysicalDeviceLineRasterizationPropertiesKHR { line_sub_pixel_precision_bits });
    copy!(out, v14 => PhysicalDeviceVertexAttributeDivisorPropertiesEXT { max_vertex_attrib_divisor });
    copy!(out, v14 => PhysicalDeviceVertexAttributeDivisorPropertiesKHR {
        max_vertex_attrib_divisor, supports_non_zero_first_instance
    });
    copy!(out, v14 => PhysicalDevicePushDescriptorPropertiesKHR { max_push_descriptors });
    copy!(out, v14 => PhysicalDeviceMaintenance5PropertiesKHR {
        early_fragment_multisample_coverage_after_sample_counting, early_fragment_sample_mask_test_before_sample_counting,
        depth_stencil_swizzle_one_support, polygon_mode_point_size, non_strict_single_pixel_wide_lines_use_parallelogram,
        non_strict_wide_lines_use_parallelogram
    });
    copy!(out, v14 => PhysicalDeviceMaintenance6PropertiesKHR {
        block_texel_view_compatible_multiple_layers, max_combined_image_sampler_descriptor_count,
        fragment_shading_rate_clamp_combiner_inputs
    });
    copy!(out, v14 => PhysicalDevicePipelineRobustnessPropertiesEXT {
        default_robustness_storage_buffers, default_robustness_uniform_buffers, default_robustness_vertex_inputs,
        default_robustness_images
    });
}

pub(super) fn transform_feedback() -> vk::PhysicalDeviceTransformFeedbackPropertiesEXT<'static> {
    let vertex_bytes = 16 * MAX_LOCATIONS as u32;
    super::profile::narrowed(vk::PhysicalDeviceTransformFeedbackPropertiesEXT {
        max_transform_feedback_streams: MAX_STREAMS as u32,
        max_transform_feedback_buffers: MAX_FEEDBACK_BUFFERS as u32,
        max_transform_feedback_buffer_size: 1 << 31,
        max_transform_feedback_stream_data_size: vertex_bytes,
        max_transform_feedback_buffer_data_size: vertex_bytes,
        max_transform_feedback_buffer_data_stride: 2048,
        transform_feedback_queries: vk::TRUE,
        transform_feedback_streams_lines_triangles: vk::TRUE,
        transform_feedback_rasterization_stream_select: vk::TRUE,
        transform_feedback_draw: vk::TRUE,
        ..Default::default()
    })
}

fn fill_extensions(out: &mut Out<vk::PhysicalDeviceProperties2>) {
    out.fill_extension(transform_feedback());
    out.fill_extension(super::mesh::properties());
    out.fill_extension(
        vk::PhysicalDeviceCooperativeMatrixPropertiesKHR::default()
            .cooperative_matrix_supported_stages(vk::ShaderStageFlags::COMPUTE),
    );
    out.fill_extension(super::rays::structures());
    out.fill_extension(super::rays::pipelines());
    out.fill_extension(
        vk::PhysicalDeviceProvokingVertexPropertiesEXT::default()
            .provoking_vertex_mode_per_pipeline(true)
            .transform_feedback_preserves_triangle_fan_provoking_vertex(true),
    );
    out.fill_extension(
        vk::PhysicalDeviceGraphicsPipelineLibraryPropertiesEXT::default()
            .graphics_pipeline_library_fast_linking(true)
            .graphics_pipeline_library_independent_interpolation_decoration(true),
    );
    out.fill_extension(
        vk::PhysicalDeviceShaderObjectPropertiesEXT::default()
            .shader_binary_uuid(pipeline::compatibility_uuid())
            .shader_binary_version(1),
    );
    out.fill_extension(
        vk::PhysicalDeviceShaderModuleIdentifierPropertiesEXT::default()
            .shader_module_identifier_algorithm_uuid(shader::IDENTIFIER_ALGORITHM),
    );
    out.fill_extension(
        vk::PhysicalDeviceRobustness2PropertiesEXT::default()
            .robust_storage_buffer_access_size_alignment(4)
            .robust_uniform_buffer_access_size_alignment(4),
    );
    out.fill_extension(
        vk::PhysicalDeviceExtendedDynamicState3PropertiesEXT::default().dynamic_primitive_topology_unrestricted(true),
    );
    out.fill_extension(
        vk::PhysicalDeviceCustomBorderColorPropertiesEXT::default().max_custom_border_color_samplers(1 << 20),
    );
    out.fill_extension(vk::PhysicalDeviceMultiDrawPropertiesEXT::default().max_multi_draw_count(1 << 16));
    out.fill_extension(
        vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default().min_imported_host_pointer_alignment(4096),
    );
    out.fill_extension(
        vk::PhysicalDeviceNestedCommandBufferPropertiesEXT::default().max_command_buffer_nesting_level(64),
    );
}
