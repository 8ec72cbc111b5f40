//! `VkPhysicalDeviceVulkan14Properties`, which is newer than ash.

use super::properties::uuid;
use ash::vk::{self, ImageLayout as Layout};
use std::ffi::c_void;
use std::ptr;

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Properties {
    s_type: vk::StructureType,
    p_next: *mut c_void,
    pub line_sub_pixel_precision_bits: u32,
    pub max_vertex_attrib_divisor: u32,
    pub supports_non_zero_first_instance: vk::Bool32,
    pub max_push_descriptors: u32,
    dynamic_rendering_local_read_depth_stencil_attachments: vk::Bool32,
    dynamic_rendering_local_read_multisampled_attachments: vk::Bool32,
    pub early_fragment_multisample_coverage_after_sample_counting: vk::Bool32,
    pub early_fragment_sample_mask_test_before_sample_counting: vk::Bool32,
    pub depth_stencil_swizzle_one_support: vk::Bool32,
    pub polygon_mode_point_size: vk::Bool32,
    pub non_strict_single_pixel_wide_lines_use_parallelogram: vk::Bool32,
    pub non_strict_wide_lines_use_parallelogram: vk::Bool32,
    pub block_texel_view_compatible_multiple_layers: vk::Bool32,
    pub max_combined_image_sampler_descriptor_count: u32,
    pub fragment_shading_rate_clamp_combiner_inputs: vk::Bool32,
    pub default_robustness_storage_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_uniform_buffers: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_vertex_inputs: vk::PipelineRobustnessBufferBehaviorEXT,
    pub default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT,
    pub copy_src_layout_count: u32,
    pub p_copy_src_layouts: *mut Layout,
    pub copy_dst_layout_count: u32,
    pub p_copy_dst_layouts: *mut Layout,
    pub optimal_tiling_layout_uuid: [u8; vk::UUID_SIZE],
    pub identical_memory_type_requirements: vk::Bool32,
}

// SAFETY: the structure starts with the usual header, and this is its tag.
unsafe impl vk::TaggedStructure for Properties {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(56);
}

/// The layouts in which the host can copy to and from an image.
pub const HOST_COPY_LAYOUTS: &[Layout] = &[
    Layout::GENERAL,
    Layout::COLOR_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    Layout::SHADER_READ_ONLY_OPTIMAL,
    Layout::TRANSFER_SRC_OPTIMAL,
    Layout::TRANSFER_DST_OPTIMAL,
    Layout::PREINITIALIZED,
    Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
    Layout::DEPTH_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_READ_ONLY_OPTIMAL,
    Layout::STENCIL_ATTACHMENT_OPTIMAL,
    Layout::STENCIL_READ_ONLY_OPTIMAL,
    Layout::READ_ONLY_OPTIMAL,
    Layout::ATTACHMENT_OPTIMAL,
    Layout::ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
];

/// The properties, without the lists of layouts.
pub fn properties() -> Properties {
    let robust_buffers = vk::PipelineRobustnessBufferBehaviorEXT::ROBUST_BUFFER_ACCESS_2;
    super::profile::narrowed(Properties {
        s_type: <Properties as vk::TaggedStructure>::STRUCTURE_TYPE,
        p_next: ptr::null_mut(),
        line_sub_pixel_precision_bits: 8,
        max_vertex_attrib_divisor: u32::MAX,
        supports_non_zero_first_instance: vk::TRUE,
        max_push_descriptors: 32,
        dynamic_rendering_local_read_depth_stencil_attachments: vk::TRUE,
        dynamic_rendering_local_read_multisampled_attachments: vk::TRUE,
        early_fragment_multisample_coverage_after_sample_counting: vk::FALSE,
        early_fragment_sample_mask_test_before_sample_counting: vk::FALSE,
        depth_stencil_swizzle_one_support: vk::TRUE,
        polygon_mode_point_size: vk::TRUE,
        non_strict_single_pixel_wide_lines_use_parallelogram: vk::FALSE,
        non_strict_wide_lines_use_parallelogram: vk::FALSE,
        block_texel_view_compatible_multiple_layers: vk::TRUE,
        max_combined_image_sampler_descriptor_count: 1,
        fragment_shading_rate_clamp_combiner_inputs: vk::FALSE,
        default_robustness_storage_buffers: robust_buffers,
        default_robustness_uniform_buffers: robust_buffers,
        default_robustness_vertex_inputs: robust_buffers,
        default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT::ROBUST_IMAGE_ACCESS_2,
        copy_src_layout_count: 0,
        p_copy_src_layouts: ptr::null_mut(),
        copy_dst_layout_count: 0,
        p_copy_dst_layouts: ptr::null_mut(),
        optimal_tiling_layout_uuid: uuid("pumice rows 1"),
        identical_memory_type_requirements: vk::TRUE,
    })
}
