//! The extensions.

use crate::error::{Error, Result};
use crate::ffi::{In, Out, OutArray};
use ash::vk;
use std::ffi::{CStr, c_char};

pub struct Extension {
    pub name: &'static CStr,
    pub revision: u32,
}

macro_rules! extension {
    ($author:ident :: $name:ident) => {
        Extension { name: ash::$author::$name::NAME, revision: ash::$author::$name::SPEC_VERSION }
    };
}

pub const INSTANCE: &[Extension] = &[
    extension!(ext::debug_utils),
    extension!(khr::device_group_creation),
    extension!(khr::external_fence_capabilities),
    extension!(khr::external_memory_capabilities),
    extension!(khr::external_semaphore_capabilities),
    extension!(khr::get_physical_device_properties2),
];

pub const DEVICE: &[Extension] = &[
    extension!(ext::_4444_formats),
    extension!(ext::descriptor_indexing),
    extension!(ext::extended_dynamic_state),
    extension!(ext::extended_dynamic_state2),
    extension!(ext::host_query_reset),
    extension!(ext::image_robustness),
    extension!(ext::index_type_uint8),
    extension!(ext::inline_uniform_block),
    extension!(ext::pipeline_creation_cache_control),
    extension!(ext::pipeline_creation_feedback),
    extension!(ext::private_data),
    extension!(ext::sampler_filter_minmax),
    extension!(ext::scalar_block_layout),
    extension!(ext::separate_stencil_usage),
    extension!(ext::shader_atomic_float),
    extension!(ext::shader_atomic_float2),
    extension!(ext::shader_demote_to_helper_invocation),
    extension!(ext::shader_stencil_export),
    extension!(ext::shader_viewport_index_layer),
    extension!(ext::subgroup_size_control),
    extension!(ext::texel_buffer_alignment),
    extension!(ext::tooling_info),
    extension!(khr::_16bit_storage),
    extension!(khr::_8bit_storage),
    extension!(khr::bind_memory2),
    extension!(khr::buffer_device_address),
    extension!(khr::copy_commands2),
    extension!(khr::create_renderpass2),
    extension!(khr::dedicated_allocation),
    extension!(khr::depth_stencil_resolve),
    extension!(khr::descriptor_update_template),
    extension!(khr::device_group),
    extension!(khr::draw_indirect_count),
    extension!(khr::driver_properties),
    extension!(khr::dynamic_rendering),
    extension!(khr::external_fence),
    extension!(khr::external_memory),
    extension!(khr::external_semaphore),
    extension!(khr::format_feature_flags2),
    extension!(khr::get_memory_requirements2),
    extension!(khr::image_format_list),
    extension!(khr::imageless_framebuffer),
    extension!(khr::index_type_uint8),
    extension!(khr::maintenance1),
    extension!(khr::maintenance2),
    extension!(khr::maintenance3),
    extension!(khr::maintenance4),
    extension!(khr::multiview),
    extension!(khr::relaxed_block_layout),
    extension!(khr::sampler_mirror_clamp_to_edge),
    extension!(khr::separate_depth_stencil_layouts),
    extension!(khr::shader_atomic_int64),
    extension!(khr::shader_draw_parameters),
    extension!(khr::shader_float16_int8),
    extension!(khr::shader_float_controls),
    extension!(khr::shader_integer_dot_product),
    extension!(khr::shader_non_semantic_info),
    extension!(khr::shader_subgroup_extended_types),
    extension!(khr::shader_terminate_invocation),
    extension!(khr::spirv_1_4),
    extension!(khr::storage_buffer_storage_class),
    extension!(khr::synchronization2),
    extension!(khr::timeline_semaphore),
    extension!(khr::uniform_buffer_standard_layout),
    extension!(khr::variable_pointers),
    extension!(khr::vulkan_memory_model),
    extension!(khr::workgroup_memory_explicit_layout),
    extension!(khr::zero_initialize_workgroup_memory),
];

pub fn enumerate(
    extensions: &[Extension],
    layer: Option<&CStr>,
    count: Out<u32>,
    properties: OutArray<vk::ExtensionProperties>,
) -> vk::Result {
    if layer.is_some() {
        return vk::Result::ERROR_LAYER_NOT_PRESENT;
    }
    properties.enumerate(count, extensions, |slot, extension| {
        *slot = vk::ExtensionProperties {
            extension_name: super::c_array(extension.name.to_bytes()),
            spec_version: extension.revision,
        };
    })
}

/// The extensions that the application names, if there are all of them.
pub fn enable(extensions: &[Extension], names: In<[*const c_char]>) -> Result<Vec<&'static CStr>> {
    let find = |name: &CStr| {
        let found = extensions.iter().find(|extension| extension.name == name).map(|extension| extension.name);
        found.ok_or_else(|| Error {
            code: vk::Result::ERROR_EXTENSION_NOT_PRESENT,
            ..Error::unsupported(name.to_string_lossy())
        })
    };
    names.each().filter_map(In::string).map(find).collect()
}
