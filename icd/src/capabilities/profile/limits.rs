//! Which way each limit gets weaker. Members that describe behaviour, or name the device, are not here.

use super::narrowing::Narrowing;
use crate::capabilities::{properties, vulkan14};
use ash::vk;

/// A structure with limits in it.
pub trait Limited {
    fn narrow(&mut self, by: &mut Narrowing);
}

macro_rules! narrow {
    ($structure:ident, $narrowing:ident.$rule:ident: $($member:ident)*) => {
        $($narrowing.$rule(stringify!($member), &mut $structure.$member);)*
    };
}

impl Limited for vk::PhysicalDeviceLimits {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            max_image_dimension1_d max_image_dimension2_d max_image_dimension3_d max_image_dimension_cube
            max_image_array_layers max_texel_buffer_elements max_uniform_buffer_range max_storage_buffer_range
            max_push_constants_size max_memory_allocation_count max_sampler_allocation_count max_bound_descriptor_sets
            max_per_stage_descriptor_samplers max_per_stage_descriptor_uniform_buffers
            max_per_stage_descriptor_storage_buffers max_per_stage_descriptor_sampled_images
            max_per_stage_descriptor_storage_images max_per_stage_descriptor_input_attachments max_per_stage_resources
            max_descriptor_set_samplers max_descriptor_set_uniform_buffers max_descriptor_set_uniform_buffers_dynamic
            max_descriptor_set_storage_buffers max_descriptor_set_storage_buffers_dynamic
            max_descriptor_set_sampled_images max_descriptor_set_storage_images max_descriptor_set_input_attachments
            max_vertex_input_attributes max_vertex_input_bindings max_vertex_input_attribute_offset
            max_vertex_input_binding_stride max_vertex_output_components max_tessellation_generation_level
            max_tessellation_patch_size max_tessellation_control_per_vertex_input_components
            max_tessellation_control_per_vertex_output_components max_tessellation_control_per_patch_output_components
            max_tessellation_control_total_output_components max_tessellation_evaluation_input_components
            max_tessellation_evaluation_output_components max_geometry_shader_invocations max_geometry_input_components
            max_geometry_output_components max_geometry_output_vertices max_geometry_total_output_components
            max_fragment_input_components max_fragment_output_attachments max_fragment_dual_src_attachments
            max_fragment_combined_output_resources max_compute_shared_memory_size max_compute_work_group_count
            max_compute_work_group_invocations max_compute_work_group_size sub_pixel_precision_bits
            sub_texel_precision_bits mipmap_precision_bits max_draw_indexed_index_value max_draw_indirect_count
            max_sampler_lod_bias max_sampler_anisotropy max_viewports max_viewport_dimensions viewport_sub_pixel_bits
            min_memory_map_alignment max_texel_offset max_texel_gather_offset max_interpolation_offset
            sub_pixel_interpolation_offset_bits max_framebuffer_width max_framebuffer_height max_framebuffer_layers
            max_color_attachments max_sample_mask_words timestamp_compute_and_graphics max_clip_distances
            max_cull_distances max_combined_clip_and_cull_distances discrete_queue_priorities strict_lines
            standard_sample_locations
        );
        narrow!(self, by.at_least:
            buffer_image_granularity min_texel_buffer_offset_alignment min_uniform_buffer_offset_alignment
            min_storage_buffer_offset_alignment min_texel_offset min_texel_gather_offset min_interpolation_offset
            point_size_granularity line_width_granularity optimal_buffer_copy_offset_alignment
            optimal_buffer_copy_row_pitch_alignment non_coherent_atom_size
        );
        narrow!(self, by.range:
            viewport_bounds_range point_size_range line_width_range
        );
        narrow!(self, by.flags:
            framebuffer_color_sample_counts framebuffer_depth_sample_counts framebuffer_stencil_sample_counts
            framebuffer_no_attachments_sample_counts sampled_image_color_sample_counts
            sampled_image_integer_sample_counts sampled_image_depth_sample_counts sampled_image_stencil_sample_counts
            storage_image_sample_counts
        );
    }
}

impl Limited for vk::PhysicalDeviceVulkan11Properties<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            subgroup_quad_operations_in_all_stages max_multiview_view_count max_multiview_instance_index
            max_per_set_descriptors max_memory_allocation_size
        );
        narrow!(self, by.flags:
            subgroup_supported_stages subgroup_supported_operations
        );
        by.exactly("subgroup_size", self.subgroup_size);
    }
}

impl Limited for vk::PhysicalDeviceVulkan12Properties<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            shader_signed_zero_inf_nan_preserve_float16 shader_signed_zero_inf_nan_preserve_float32
            shader_signed_zero_inf_nan_preserve_float64 shader_denorm_preserve_float16 shader_denorm_preserve_float32
            shader_denorm_preserve_float64 shader_denorm_flush_to_zero_float16 shader_denorm_flush_to_zero_float32
            shader_denorm_flush_to_zero_float64 shader_rounding_mode_rte_float16 shader_rounding_mode_rte_float32
            shader_rounding_mode_rte_float64 shader_rounding_mode_rtz_float16 shader_rounding_mode_rtz_float32
            shader_rounding_mode_rtz_float64 max_update_after_bind_descriptors_in_all_pools
            shader_uniform_buffer_array_non_uniform_indexing_native
            shader_sampled_image_array_non_uniform_indexing_native
            shader_storage_buffer_array_non_uniform_indexing_native
            shader_storage_image_array_non_uniform_indexing_native
            shader_input_attachment_array_non_uniform_indexing_native robust_buffer_access_update_after_bind
            quad_divergent_implicit_lod max_per_stage_descriptor_update_after_bind_samplers
            max_per_stage_descriptor_update_after_bind_uniform_buffers
            max_per_stage_descriptor_update_after_bind_storage_buffers
            max_per_stage_descriptor_update_after_bind_sampled_images
            max_per_stage_descriptor_update_after_bind_storage_images
            max_per_stage_descriptor_update_after_bind_input_attachments max_per_stage_update_after_bind_resources
            max_descriptor_set_update_after_bind_samplers max_descriptor_set_update_after_bind_uniform_buffers
            max_descriptor_set_update_after_bind_uniform_buffers_dynamic
            max_descriptor_set_update_after_bind_storage_buffers
            max_descriptor_set_update_after_bind_storage_buffers_dynamic
            max_descriptor_set_update_after_bind_sampled_images max_descriptor_set_update_after_bind_storage_images
            max_descriptor_set_update_after_bind_input_attachments independent_resolve_none independent_resolve
            filter_minmax_single_component_formats filter_minmax_image_component_mapping
            max_timeline_semaphore_value_difference
        );
        narrow!(self, by.flags:
            supported_depth_resolve_modes supported_stencil_resolve_modes framebuffer_integer_color_sample_counts
        );
    }
}

impl Limited for vk::PhysicalDeviceVulkan13Properties<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            max_subgroup_size max_compute_workgroup_subgroups max_inline_uniform_block_size
            max_per_stage_descriptor_inline_uniform_blocks
            max_per_stage_descriptor_update_after_bind_inline_uniform_blocks max_descriptor_set_inline_uniform_blocks
            max_descriptor_set_update_after_bind_inline_uniform_blocks max_inline_uniform_total_size max_buffer_size
        );
        narrow!(self, by.at_least:
            min_subgroup_size storage_texel_buffer_offset_alignment_bytes uniform_texel_buffer_offset_alignment_bytes
        );
        narrow!(self, by.flags:
            required_subgroup_size_stages
        );
        let size = properties::vulkan11().subgroup_size;
        (self.min_subgroup_size, self.max_subgroup_size) =
            (self.min_subgroup_size.min(size), self.max_subgroup_size.max(size));
    }
}

impl Limited for vk::PhysicalDeviceAccelerationStructurePropertiesKHR<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            max_geometry_count max_instance_count max_primitive_count max_per_stage_descriptor_acceleration_structures
            max_per_stage_descriptor_update_after_bind_acceleration_structures
            max_descriptor_set_acceleration_structures max_descriptor_set_update_after_bind_acceleration_structures
        );
        narrow!(self, by.at_least: min_acceleration_structure_scratch_offset_alignment);
    }
}

impl Limited for vk::PhysicalDeviceRayTracingPipelinePropertiesKHR<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            max_ray_recursion_depth max_shader_group_stride max_ray_dispatch_invocation_count max_ray_hit_attribute_size
        );
        narrow!(self, by.at_least: shader_group_base_alignment shader_group_handle_alignment);
    }
}

impl Limited for vulkan14::Properties {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            line_sub_pixel_precision_bits max_vertex_attrib_divisor supports_non_zero_first_instance
            max_push_descriptors depth_stencil_swizzle_one_support block_texel_view_compatible_multiple_layers
            identical_memory_type_requirements
        );
    }
}

impl Limited for vk::PhysicalDeviceBlendOperationAdvancedPropertiesEXT<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            advanced_blend_max_color_attachments advanced_blend_independent_blend
            advanced_blend_non_premultiplied_src_color advanced_blend_non_premultiplied_dst_color
            advanced_blend_correlated_overlap advanced_blend_all_operations
        );
    }
}

impl Limited for vk::PhysicalDeviceSampleLocationsPropertiesEXT<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most: sample_location_sub_pixel_bits variable_sample_locations);
        narrow!(self, by.range: sample_location_coordinate_range);
        narrow!(self, by.flags: sample_location_sample_counts);
    }
}

impl Limited for vk::PhysicalDeviceDiscardRectanglePropertiesEXT<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most: max_discard_rectangles);
    }
}

impl Limited for vk::PhysicalDeviceMeshShaderPropertiesEXT<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            max_task_work_group_total_count max_task_work_group_count max_task_work_group_invocations
            max_task_work_group_size max_task_payload_size max_task_shared_memory_size
            max_task_payload_and_shared_memory_size max_mesh_work_group_total_count max_mesh_work_group_count
            max_mesh_work_group_invocations max_mesh_work_group_size max_mesh_shared_memory_size
            max_mesh_payload_and_shared_memory_size max_mesh_output_memory_size max_mesh_payload_and_output_memory_size
            max_mesh_output_components max_mesh_output_vertices max_mesh_output_primitives max_mesh_output_layers
            max_mesh_multiview_view_count
        );
        narrow!(self, by.at_least:
            mesh_output_per_vertex_granularity mesh_output_per_primitive_granularity
        );
    }
}

impl Limited for vk::PhysicalDeviceTransformFeedbackPropertiesEXT<'_> {
    fn narrow(&mut self, by: &mut Narrowing) {
        narrow!(self, by.at_most:
            max_transform_feedback_streams max_transform_feedback_buffers max_transform_feedback_buffer_size
            max_transform_feedback_stream_data_size max_transform_feedback_buffer_data_size
            max_transform_feedback_buffer_data_stride transform_feedback_queries
            transform_feedback_streams_lines_triangles transform_feedback_rasterization_stream_select
            transform_feedback_draw
        );
    }
}
