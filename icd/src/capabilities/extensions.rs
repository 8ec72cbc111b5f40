//! The extensions.

use super::profile;
use crate::error::{Error, Result};
use crate::ffi::{In, Out, OutArray};
use ash::vk;
use std::borrow::Cow;
use std::ffi::{CStr, c_char};

#[derive(Clone, Copy)]
pub struct Extension {
    pub name: &'static CStr,
    pub revision: u32,
}

macro_rules! extension {
    ($author:ident :: $name:ident) => {
        Extension { name: ash::$author::$name::NAME, revision: ash::$author::$name::SPEC_VERSION }
    };
}

pub static INSTANCE: &[Extension] = &[
    extension!(ext::debug_utils),
    extension!(ext::headless_surface),
    extension!(khr::device_group_creation),
    extension!(khr::external_fence_capabilities),
    extension!(khr::external_memory_capabilities),
    extension!(khr::external_semaphore_capabilities),
    extension!(khr::get_physical_device_properties2),
    extension!(khr::get_surface_capabilities2),
    extension!(khr::surface),
    extension!(khr::wayland_surface),
    extension!(khr::xcb_surface),
    extension!(khr::xlib_surface),
];

pub static DEVICE: &[Extension] = &[
    extension!(ext::_4444_formats),
    extension!(ext::attachment_feedback_loop_dynamic_state),
    extension!(ext::attachment_feedback_loop_layout),
    extension!(ext::border_color_swizzle),
    extension!(ext::color_write_enable),
    extension!(ext::conditional_rendering),
    extension!(ext::custom_border_color),
    extension!(ext::depth_clip_control),
    extension!(ext::depth_clip_enable),
    extension!(ext::depth_range_unrestricted),
    extension!(ext::descriptor_indexing),
    extension!(ext::dynamic_rendering_unused_attachments),
    extension!(ext::extended_dynamic_state),
    extension!(ext::extended_dynamic_state2),
    extension!(ext::extended_dynamic_state3),
    extension!(ext::external_memory_host),
    extension!(ext::graphics_pipeline_library),
    extension!(ext::host_image_copy),
    extension!(ext::host_query_reset),
    extension!(ext::image_2d_view_of_3d),
    extension!(ext::image_robustness),
    extension!(ext::index_type_uint8),
    extension!(ext::inline_uniform_block),
    extension!(ext::line_rasterization),
    extension!(ext::load_store_op_none),
    extension!(ext::memory_budget),
    extension!(ext::memory_priority),
    extension!(ext::mesh_shader),
    extension!(ext::multi_draw),
    extension!(ext::mutable_descriptor_type),
    extension!(ext::nested_command_buffer),
    extension!(ext::non_seamless_cube_map),
    extension!(ext::pageable_device_local_memory),
    extension!(ext::pipeline_creation_cache_control),
    extension!(ext::pipeline_creation_feedback),
    extension!(ext::pipeline_library_group_handles),
    extension!(ext::pipeline_protected_access),
    extension!(ext::pipeline_robustness),
    extension!(ext::primitive_topology_list_restart),
    extension!(ext::primitives_generated_query),
    extension!(ext::private_data),
    extension!(ext::provoking_vertex),
    extension!(ext::queue_family_foreign),
    extension!(ext::robustness2),
    extension!(ext::sampler_filter_minmax),
    extension!(ext::scalar_block_layout),
    extension!(ext::separate_stencil_usage),
    extension!(ext::shader_atomic_float),
    extension!(ext::shader_atomic_float2),
    extension!(ext::shader_demote_to_helper_invocation),
    extension!(ext::shader_image_atomic_int64),
    extension!(ext::shader_module_identifier),
    extension!(ext::shader_object),
    Extension { name: c"VK_EXT_shader_replicated_composites", revision: 1 },
    extension!(ext::shader_stencil_export),
    extension!(ext::shader_subgroup_ballot),
    extension!(ext::shader_subgroup_vote),
    extension!(ext::shader_viewport_index_layer),
    extension!(ext::subgroup_size_control),
    extension!(ext::texel_buffer_alignment),
    extension!(ext::tooling_info),
    extension!(ext::transform_feedback),
    extension!(ext::vertex_attribute_divisor),
    extension!(ext::vertex_input_dynamic_state),
    extension!(ext::ycbcr_2plane_444_formats),
    extension!(ext::ycbcr_image_arrays),
    extension!(google::decorate_string),
    extension!(google::hlsl_functionality1),
    extension!(google::user_type),
    extension!(khr::_16bit_storage),
    extension!(khr::_8bit_storage),
    extension!(khr::acceleration_structure),
    extension!(khr::bind_memory2),
    extension!(khr::buffer_device_address),
    Extension { name: c"VK_KHR_compute_shader_derivatives", revision: 1 },
    extension!(khr::cooperative_matrix),
    extension!(khr::copy_commands2),
    extension!(khr::create_renderpass2),
    extension!(khr::dedicated_allocation),
    extension!(khr::deferred_host_operations),
    extension!(khr::depth_stencil_resolve),
    extension!(khr::descriptor_update_template),
    extension!(khr::device_group),
    extension!(khr::draw_indirect_count),
    extension!(khr::driver_properties),
    extension!(khr::dynamic_rendering),
    extension!(khr::dynamic_rendering_local_read),
    extension!(khr::external_fence),
    extension!(khr::external_memory),
    extension!(khr::external_memory_fd),
    extension!(khr::external_semaphore),
    extension!(khr::format_feature_flags2),
    extension!(khr::get_memory_requirements2),
    extension!(khr::global_priority),
    extension!(khr::image_format_list),
    extension!(khr::imageless_framebuffer),
    extension!(khr::index_type_uint8),
    extension!(khr::line_rasterization),
    extension!(khr::load_store_op_none),
    extension!(khr::maintenance1),
    extension!(khr::maintenance2),
    extension!(khr::maintenance3),
    extension!(khr::maintenance4),
    extension!(khr::maintenance5),
    extension!(khr::maintenance6),
    Extension { name: c"VK_KHR_maintenance7", revision: 1 },
    Extension { name: c"VK_KHR_maintenance8", revision: 1 },
    extension!(khr::map_memory2),
    extension!(khr::multiview),
    extension!(khr::pipeline_executable_properties),
    extension!(khr::pipeline_library),
    extension!(khr::push_descriptor),
    extension!(khr::ray_query),
    extension!(khr::ray_tracing_maintenance1),
    extension!(khr::ray_tracing_pipeline),
    extension!(khr::ray_tracing_position_fetch),
    extension!(khr::relaxed_block_layout),
    extension!(khr::sampler_mirror_clamp_to_edge),
    extension!(khr::sampler_ycbcr_conversion),
    extension!(khr::separate_depth_stencil_layouts),
    extension!(khr::shader_atomic_int64),
    extension!(khr::shader_clock),
    extension!(khr::shader_draw_parameters),
    extension!(khr::shader_expect_assume),
    extension!(khr::shader_float16_int8),
    extension!(khr::shader_float_controls),
    extension!(khr::shader_float_controls2),
    Extension { name: c"VK_KHR_shader_fma", revision: 1 },
    extension!(khr::shader_integer_dot_product),
    extension!(khr::shader_maximal_reconvergence),
    extension!(khr::shader_non_semantic_info),
    extension!(khr::shader_quad_control),
    Extension { name: c"VK_KHR_shader_relaxed_extended_instruction", revision: 1 },
    extension!(khr::shader_subgroup_extended_types),
    extension!(khr::shader_subgroup_rotate),
    extension!(khr::shader_subgroup_uniform_control_flow),
    extension!(khr::shader_terminate_invocation),
    Extension { name: c"VK_KHR_shader_untyped_pointers", revision: 1 },
    extension!(khr::spirv_1_4),
    extension!(khr::storage_buffer_storage_class),
    extension!(khr::swapchain),
    extension!(khr::swapchain_mutable_format),
    extension!(khr::synchronization2),
    extension!(khr::timeline_semaphore),
    extension!(khr::uniform_buffer_standard_layout),
    extension!(khr::variable_pointers),
    extension!(khr::vertex_attribute_divisor),
    extension!(khr::vulkan_memory_model),
    extension!(khr::workgroup_memory_explicit_layout),
    extension!(khr::zero_initialize_workgroup_memory),
];

/// The extensions in [`DEVICE`] that the profile leaves.
pub fn of_device() -> Cow<'static, [Extension]> {
    if !profile::is_active() {
        return DEVICE.into();
    }
    DEVICE.iter().copied().filter(|extension| profile::allows_extension(extension.name)).collect()
}

pub fn enumerate(
    extensions: &[Extension],
    layer: Option<&CStr>,
    count: Out<u32>,
    properties: OutArray<vk::ExtensionProperties>,
) -> vk::Result {
    if layer.is_some() {
        return vk::Result::ERROR_LAYER_NOT_PRESENT;
    }
    properties.enumerate(count, extensions, |mut slot, extension| {
        super::write_text(&mut slot.extension_name, extension.name.to_bytes());
        slot.spec_version = extension.revision;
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
