//! Every command, by the version or extension that brings it.

use crate::capabilities::{API_VERSION_1_4, cooperative};
use crate::command::{
    self, absent_state, addressed, barrier, bind, descriptors, dynamic_state, feedback, indirect_copies, rendering,
    subpass, trace, transfer, work,
};
use crate::descriptor::{layout, set, update};
use crate::ffi::{Function, In, Named, Scope, destroy};
use crate::pipeline::{self, cache, executable, shader, shader_object};
use crate::rays::{commands as structures, deferred, structure};
use crate::resource::{buffer, host_copy, image, memory, sampler, sparse};
use crate::wsi::{present, surface, swapchain};
use crate::{
    clocks, debug, device, instance, physical_device, private_data, query, queue, render_pass, sync, sync_files,
};
use ash::vk::{API_VERSION_1_0, API_VERSION_1_1, API_VERSION_1_2, API_VERSION_1_3};
use std::ffi::CStr;

/// ash's declarations, and those that are newer.
mod vk {
    pub use crate::ffi::newer::*;
    pub use ash::vk::*;
}

/// Declares a module with ash's extensions of an author, and some that are newer.
macro_rules! with_newer(($author:ident: $($extension:ident = $name:literal),*) => {
    mod $author {
        pub use ash::$author::*;

        $(pub mod $extension {
            pub const NAME: &std::ffi::CStr = $name;
        })*
    }
});

with_newer!(ext: primitive_restart_index = c"VK_EXT_primitive_restart_index");
with_newer!(khr:
    copy_memory_indirect = c"VK_KHR_copy_memory_indirect",
    device_address_commands = c"VK_KHR_device_address_commands",
    maintenance10 = c"VK_KHR_maintenance10",
    swapchain_maintenance1 = c"VK_KHR_swapchain_maintenance1"
);

/// What brings a command: a version of Vulkan, or any of some extensions. Through an extension, a command of a version
/// has the suffix of the extension's author, and so has one that the extensions of two authors bring.
pub struct Origin {
    pub version: Option<u32>,
    pub extensions: &'static [&'static CStr],
}

pub struct Section {
    pub origin: Origin,
    pub definitions: &'static [Definition],
}

pub struct Definition {
    pub name: &'static str,
    pub scope: Scope,
    pub function: vk::PFN_vkVoidFunction,
}

/// The last argument makes the compiler check the function against the C prototype.
const fn define<N: Named, Arguments, F: Function<N, Arguments>>(_: F, _: Option<F::Pointer>) -> Definition {
    Definition { name: N::NAME, scope: F::SCOPE, function: F::ERASED }
}

/// `vkTrimCommandPoolKHR` is the stem `vkTrimCommandPool` and the author `KHR`.
pub const fn split_author(name: &[u8]) -> (&[u8], &[u8]) {
    let mut stem = name.len();
    while stem > 0 && name[stem - 1].is_ascii_uppercase() {
        stem -= 1;
    }
    name.split_at(stem)
}

/// ash knows the commands of Vulkan 1.4 only by their names in extensions, so a command of a version loses its suffix.
const fn name_of(prototype: &str, version: Option<u32>) -> &str {
    let name = prototype.split_at("PFN_".len()).1;
    if version.is_some() { name.split_at(split_author(name.as_bytes()).0.len()).0 } else { name }
}

macro_rules! sections {
    ($(($version:expr) [$($author:ident :: $extension:ident),*] => {
        $($prototype:ident => $function:expr,)*
    })*) => {&[$(
        Section {
            origin: Origin { version: $version, extensions: &[$($author::$extension::NAME),*] },
            definitions: &[$({
                struct Name;
                impl Named for Name {
                    const NAME: &str = name_of(stringify!($prototype), $version);
                }
                define::<Name, _, _>($function, None::<vk::$prototype>)
            }),*],
        }
    ),*]};
}

pub static SECTIONS: &[Section] = sections! {
    (Some(API_VERSION_1_0)) [] => {
        PFN_vkCmdPipelineBarrier => barrier::cmd_pipeline_barrier,
        PFN_vkCmdResetEvent => barrier::cmd_reset_event::<vk::PipelineStageFlags>,
        PFN_vkCmdSetEvent => barrier::cmd_set_event::<vk::PipelineStageFlags>,
        PFN_vkCmdWaitEvents => barrier::cmd_wait_events,
        PFN_vkCmdBindIndexBuffer => bind::cmd_bind_index_buffer,
        PFN_vkCmdBindPipeline => bind::cmd_bind_pipeline,
        PFN_vkCmdBindVertexBuffers => bind::cmd_bind_vertex_buffers,
        PFN_vkBindBufferMemory => buffer::bind_buffer_memory,
        PFN_vkCreateBuffer => buffer::create_buffer,
        PFN_vkCreateBufferView => buffer::create_buffer_view,
        PFN_vkGetBufferMemoryRequirements => buffer::get_buffer_memory_requirements,
        PFN_vkCreatePipelineCache => cache::create_pipeline_cache,
        PFN_vkGetPipelineCacheData => cache::get_pipeline_cache_data,
        PFN_vkMergePipelineCaches => cache::merge_pipeline_caches,
        PFN_vkAllocateCommandBuffers => command::allocate_command_buffers,
        PFN_vkBeginCommandBuffer => command::begin_command_buffer,
        PFN_vkCmdExecuteCommands => command::cmd_execute_commands,
        PFN_vkCreateCommandPool => command::create_command_pool,
        PFN_vkEndCommandBuffer => command::end_command_buffer,
        PFN_vkFreeCommandBuffers => command::free_command_buffers,
        PFN_vkResetCommandBuffer => command::reset_command_buffer,
        PFN_vkResetCommandPool => command::reset_command_pool,
        PFN_vkCmdBindDescriptorSets => descriptors::cmd_bind_descriptor_sets,
        PFN_vkCmdPushConstants => descriptors::cmd_push_constants,
        PFN_vkDestroyBuffer => destroy::<buffer::Buffer>,
        PFN_vkDestroyBufferView => destroy::<buffer::BufferView>,
        PFN_vkDestroyPipelineCache => destroy::<cache::PipelineCache>,
        PFN_vkDestroyCommandPool => destroy::<command::CommandPool>,
        PFN_vkDestroyImage => destroy::<image::Image>,
        PFN_vkDestroyImageView => destroy::<image::ImageView>,
        PFN_vkDestroyDescriptorSetLayout => destroy::<layout::DescriptorSetLayout>,
        PFN_vkDestroyPipelineLayout => destroy::<layout::PipelineLayout>,
        PFN_vkFreeMemory => destroy::<memory::DeviceMemory>,
        PFN_vkDestroyPipeline => destroy::<pipeline::Pipeline>,
        PFN_vkDestroyQueryPool => destroy::<query::QueryPool>,
        PFN_vkDestroyFramebuffer => destroy::<render_pass::Framebuffer>,
        PFN_vkDestroyRenderPass => destroy::<render_pass::RenderPass>,
        PFN_vkDestroySampler => destroy::<sampler::Sampler>,
        PFN_vkDestroyDescriptorPool => destroy::<set::DescriptorPool>,
        PFN_vkDestroyShaderModule => destroy::<shader::ShaderModule>,
        PFN_vkDestroyEvent => destroy::<sync::Event>,
        PFN_vkDestroyFence => destroy::<sync::Fence>,
        PFN_vkDestroySemaphore => destroy::<sync::Semaphore>,
        PFN_vkCreateDevice => device::create_device,
        PFN_vkDestroyDevice => device::destroy_device,
        PFN_vkDeviceWaitIdle => device::device_wait_idle,
        PFN_vkGetDeviceQueue => device::get_device_queue,
        PFN_vkCmdSetBlendConstants => dynamic_state::cmd_set_blend_constants,
        PFN_vkCmdSetDepthBias => dynamic_state::cmd_set_depth_bias,
        PFN_vkCmdSetDepthBounds => dynamic_state::cmd_set_depth_bounds,
        PFN_vkCmdSetLineWidth => dynamic_state::cmd_set_line_width,
        PFN_vkCmdSetScissor => dynamic_state::cmd_set_scissor,
        PFN_vkCmdSetStencilCompareMask => dynamic_state::cmd_set_stencil_compare_mask,
        PFN_vkCmdSetStencilReference => dynamic_state::cmd_set_stencil_reference,
        PFN_vkCmdSetStencilWriteMask => dynamic_state::cmd_set_stencil_write_mask,
        PFN_vkCmdSetViewport => dynamic_state::cmd_set_viewport,
        PFN_vkBindImageMemory => image::bind_image_memory,
        PFN_vkCreateImage => image::create_image,
        PFN_vkCreateImageView => image::create_image_view,
        PFN_vkGetImageMemoryRequirements => image::get_image_memory_requirements,
        PFN_vkGetImageSparseMemoryRequirements => image::get_image_sparse_memory_requirements,
        PFN_vkGetImageSubresourceLayout => image::get_image_subresource_layout,
        PFN_vkCreateInstance => instance::create_instance,
        PFN_vkDestroyInstance => instance::destroy_instance,
        PFN_vkEnumerateInstanceExtensionProperties => instance::enumerate_instance_extension_properties,
        PFN_vkEnumerateInstanceLayerProperties => instance::enumerate_instance_layer_properties,
        PFN_vkEnumeratePhysicalDevices => instance::enumerate_physical_devices,
        PFN_vkCreateDescriptorSetLayout => layout::create_descriptor_set_layout,
        PFN_vkCreatePipelineLayout => layout::create_pipeline_layout,
        PFN_vkAllocateMemory => memory::allocate_memory,
        PFN_vkGetDeviceMemoryCommitment => memory::get_device_memory_commitment,
        PFN_vkMapMemory => memory::map_memory,
        PFN_vkFlushMappedMemoryRanges => memory::synchronize_mapped_ranges,
        PFN_vkInvalidateMappedMemoryRanges => memory::synchronize_mapped_ranges,
        PFN_vkUnmapMemory => memory::unmap_memory,
        PFN_vkEnumerateDeviceExtensionProperties => physical_device::enumerate_device_extension_properties,
        PFN_vkEnumerateDeviceLayerProperties => physical_device::enumerate_device_layer_properties,
        PFN_vkGetPhysicalDeviceFeatures => physical_device::get_features,
        PFN_vkGetPhysicalDeviceFormatProperties => physical_device::get_format_properties,
        PFN_vkGetPhysicalDeviceImageFormatProperties => physical_device::get_image_format_properties,
        PFN_vkGetPhysicalDeviceMemoryProperties => physical_device::get_memory_properties,
        PFN_vkGetPhysicalDeviceProperties => physical_device::get_properties,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties => physical_device::get_queue_family_properties,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties => physical_device::get_sparse_image_format_properties,
        PFN_vkCreateComputePipelines => pipeline::create_compute_pipelines,
        PFN_vkCreateGraphicsPipelines => pipeline::create_graphics_pipelines,
        PFN_vkCmdBeginQuery => query::cmd_begin_query,
        PFN_vkCmdCopyQueryPoolResults => query::cmd_copy_query_pool_results,
        PFN_vkCmdEndQuery => query::cmd_end_query,
        PFN_vkCmdResetQueryPool => query::cmd_reset_query_pool,
        PFN_vkCmdWriteTimestamp => query::cmd_write_timestamp,
        PFN_vkCreateQueryPool => query::create_query_pool,
        PFN_vkGetQueryPoolResults => query::get_query_pool_results,
        PFN_vkQueueBindSparse => sparse::queue_bind_sparse,
        PFN_vkQueueSubmit => queue::queue_submit,
        PFN_vkQueueWaitIdle => queue::queue_wait_idle,
        PFN_vkCreateFramebuffer => render_pass::create_framebuffer,
        PFN_vkCreateRenderPass => render_pass::create_render_pass,
        PFN_vkGetRenderAreaGranularity => render_pass::get_render_area_granularity,
        PFN_vkCmdClearAttachments => rendering::cmd_clear_attachments,
        PFN_vkCreateSampler => sampler::create_sampler,
        PFN_vkAllocateDescriptorSets => set::allocate_descriptor_sets,
        PFN_vkCreateDescriptorPool => set::create_descriptor_pool,
        PFN_vkFreeDescriptorSets => set::free_descriptor_sets,
        PFN_vkResetDescriptorPool => set::reset_descriptor_pool,
        PFN_vkCreateShaderModule => shader::create_shader_module,
        PFN_vkCmdBeginRenderPass => subpass::cmd_begin_render_pass,
        PFN_vkCmdEndRenderPass => subpass::cmd_end_render_pass,
        PFN_vkCmdNextSubpass => subpass::cmd_next_subpass,
        PFN_vkGetDeviceProcAddr => super::get_device_proc_addr,
        PFN_vkGetInstanceProcAddr => super::get_instance_proc_addr,
        PFN_vkCreateEvent => sync::create_event,
        PFN_vkCreateFence => sync::create_fence,
        PFN_vkCreateSemaphore => sync::create_semaphore,
        PFN_vkGetEventStatus => sync::get_event_status,
        PFN_vkGetFenceStatus => sync::get_fence_status,
        PFN_vkResetEvent => sync::reset_event,
        PFN_vkResetFences => sync::reset_fences,
        PFN_vkSetEvent => sync::set_event,
        PFN_vkWaitForFences => sync::wait_for_fences,
        PFN_vkCmdBlitImage => transfer::cmd_blit_image,
        PFN_vkCmdClearColorImage => transfer::cmd_clear_color_image,
        PFN_vkCmdClearDepthStencilImage => transfer::cmd_clear_depth_stencil_image,
        PFN_vkCmdCopyBuffer => transfer::cmd_copy_buffer,
        PFN_vkCmdCopyBufferToImage => transfer::cmd_copy_buffer_to_image,
        PFN_vkCmdCopyImage => transfer::cmd_copy_image,
        PFN_vkCmdCopyImageToBuffer => transfer::cmd_copy_image_to_buffer,
        PFN_vkCmdFillBuffer => transfer::cmd_fill_buffer,
        PFN_vkCmdResolveImage => transfer::cmd_resolve_image,
        PFN_vkCmdUpdateBuffer => transfer::cmd_update_buffer,
        PFN_vkUpdateDescriptorSets => update::update_descriptor_sets,
        PFN_vkCmdDispatch => work::cmd_dispatch,
        PFN_vkCmdDispatchIndirect => work::cmd_dispatch_indirect,
        PFN_vkCmdDraw => work::cmd_draw,
        PFN_vkCmdDrawIndexed => work::cmd_draw_indexed,
        PFN_vkCmdDrawIndirect => work::cmd_draw_indirect::<false>,
        PFN_vkCmdDrawIndexedIndirect => work::cmd_draw_indirect::<true>,
    }
    (Some(API_VERSION_1_1)) [] => {
        PFN_vkGetDeviceQueue2 => device::get_device_queue2,
        PFN_vkEnumerateInstanceVersion => instance::enumerate_instance_version,
    }
    (Some(API_VERSION_1_1)) [khr::bind_memory2] => {
        PFN_vkBindBufferMemory2 => buffer::bind_buffer_memory2,
        PFN_vkBindImageMemory2 => image::bind_image_memory2,
    }
    (Some(API_VERSION_1_1)) [khr::descriptor_update_template] => {
        PFN_vkDestroyDescriptorUpdateTemplate => destroy::<update::UpdateTemplate>,
        PFN_vkCreateDescriptorUpdateTemplate => update::create_descriptor_update_template,
        PFN_vkUpdateDescriptorSetWithTemplate => update::update_descriptor_set_with_template,
    }
    (Some(API_VERSION_1_1)) [khr::device_group] => {
        PFN_vkCmdSetDeviceMask => command::cmd_set_device_mask,
        PFN_vkGetDeviceGroupPeerMemoryFeatures => device::get_device_group_peer_memory_features,
        PFN_vkCmdDispatchBase => work::cmd_dispatch_base,
    }
    (Some(API_VERSION_1_1)) [khr::device_group_creation] => {
        PFN_vkEnumeratePhysicalDeviceGroups => instance::enumerate_physical_device_groups,
    }
    (Some(API_VERSION_1_1)) [khr::external_fence_capabilities] => {
        PFN_vkGetPhysicalDeviceExternalFenceProperties => sync_files::get_fence_properties,
    }
    (Some(API_VERSION_1_1)) [khr::external_memory_capabilities] => {
        PFN_vkGetPhysicalDeviceExternalBufferProperties => physical_device::get_external_buffer_properties,
    }
    (Some(API_VERSION_1_1)) [khr::external_semaphore_capabilities] => {
        PFN_vkGetPhysicalDeviceExternalSemaphoreProperties => sync_files::get_semaphore_properties,
    }
    (Some(API_VERSION_1_1)) [khr::get_memory_requirements2] => {
        PFN_vkGetBufferMemoryRequirements2 => buffer::get_buffer_memory_requirements2,
        PFN_vkGetImageMemoryRequirements2 => image::get_image_memory_requirements2,
        PFN_vkGetImageSparseMemoryRequirements2 =>
            image::get_image_sparse_memory_requirements2::<vk::ImageSparseMemoryRequirementsInfo2>,
    }
    (Some(API_VERSION_1_1)) [khr::get_physical_device_properties2] => {
        PFN_vkGetPhysicalDeviceFeatures2 => physical_device::get_features2,
        PFN_vkGetPhysicalDeviceFormatProperties2 => physical_device::get_format_properties2,
        PFN_vkGetPhysicalDeviceImageFormatProperties2 => physical_device::get_image_format_properties2,
        PFN_vkGetPhysicalDeviceMemoryProperties2 => physical_device::get_memory_properties2,
        PFN_vkGetPhysicalDeviceProperties2 => physical_device::get_properties2,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties2 => physical_device::get_queue_family_properties2,
        PFN_vkGetPhysicalDeviceSparseImageFormatProperties2 => physical_device::get_sparse_image_format_properties2,
    }
    (Some(API_VERSION_1_1)) [khr::maintenance1] => {
        PFN_vkTrimCommandPool => command::trim_command_pool,
    }
    (Some(API_VERSION_1_1)) [khr::maintenance3] => {
        PFN_vkGetDescriptorSetLayoutSupport => layout::get_descriptor_set_layout_support,
    }
    (Some(API_VERSION_1_1)) [khr::sampler_ycbcr_conversion] => {
        PFN_vkDestroySamplerYcbcrConversion => destroy::<sampler::SamplerYcbcrConversion>,
        PFN_vkCreateSamplerYcbcrConversion => sampler::create_sampler_ycbcr_conversion,
    }
    (Some(API_VERSION_1_2)) [ext::host_query_reset] => {
        PFN_vkResetQueryPool => query::reset_query_pool,
    }
    (Some(API_VERSION_1_2)) [khr::buffer_device_address] => {
        PFN_vkGetBufferDeviceAddress => buffer::get_buffer_device_address,
        PFN_vkGetBufferOpaqueCaptureAddress => buffer::get_buffer_opaque_capture_address,
        PFN_vkGetDeviceMemoryOpaqueCaptureAddress => memory::get_device_memory_opaque_capture_address,
    }
    (Some(API_VERSION_1_2)) [khr::create_renderpass2] => {
        PFN_vkCreateRenderPass2 => render_pass::create_render_pass2,
        PFN_vkCmdBeginRenderPass2 => subpass::cmd_begin_render_pass2,
        PFN_vkCmdEndRenderPass2 => subpass::cmd_end_render_pass2,
        PFN_vkCmdNextSubpass2 => subpass::cmd_next_subpass2,
    }
    (Some(API_VERSION_1_2)) [khr::draw_indirect_count] => {
        PFN_vkCmdDrawIndirectCount => work::cmd_draw_indirect_count::<false>,
        PFN_vkCmdDrawIndexedIndirectCount => work::cmd_draw_indirect_count::<true>,
    }
    (Some(API_VERSION_1_2)) [khr::timeline_semaphore] => {
        PFN_vkGetSemaphoreCounterValue => sync::get_semaphore_counter_value,
        PFN_vkSignalSemaphore => sync::signal_semaphore,
        PFN_vkWaitSemaphores => sync::wait_semaphores,
    }
    (Some(API_VERSION_1_3)) [ext::extended_dynamic_state, ext::shader_object] => {
        PFN_vkCmdBindVertexBuffers2 => bind::cmd_bind_vertex_buffers2,
        PFN_vkCmdSetCullMode => dynamic_state::cmd_set_cull_mode,
        PFN_vkCmdSetDepthBoundsTestEnable => dynamic_state::cmd_set_depth_bounds_test_enable,
        PFN_vkCmdSetDepthCompareOp => dynamic_state::cmd_set_depth_compare_op,
        PFN_vkCmdSetDepthTestEnable => dynamic_state::cmd_set_depth_test_enable,
        PFN_vkCmdSetDepthWriteEnable => dynamic_state::cmd_set_depth_write_enable,
        PFN_vkCmdSetFrontFace => dynamic_state::cmd_set_front_face,
        PFN_vkCmdSetPrimitiveTopology => dynamic_state::cmd_set_primitive_topology,
        PFN_vkCmdSetScissorWithCount => dynamic_state::cmd_set_scissor_with_count,
        PFN_vkCmdSetStencilOp => dynamic_state::cmd_set_stencil_op,
        PFN_vkCmdSetStencilTestEnable => dynamic_state::cmd_set_stencil_test_enable,
        PFN_vkCmdSetViewportWithCount => dynamic_state::cmd_set_viewport_with_count,
    }
    (Some(API_VERSION_1_3)) [ext::extended_dynamic_state2, ext::shader_object] => {
        PFN_vkCmdSetDepthBiasEnable => dynamic_state::cmd_set_depth_bias_enable,
        PFN_vkCmdSetPrimitiveRestartEnable => dynamic_state::cmd_set_primitive_restart_enable,
        PFN_vkCmdSetRasterizerDiscardEnable => dynamic_state::cmd_set_rasterizer_discard_enable,
    }
    (Some(API_VERSION_1_3)) [ext::private_data] => {
        PFN_vkDestroyPrivateDataSlot => destroy::<private_data::PrivateDataSlot>,
        PFN_vkCreatePrivateDataSlot => private_data::create_private_data_slot,
        PFN_vkGetPrivateData => private_data::get_private_data,
        PFN_vkSetPrivateData => private_data::set_private_data,
    }
    (Some(API_VERSION_1_3)) [ext::tooling_info] => {
        PFN_vkGetPhysicalDeviceToolProperties => physical_device::get_tool_properties,
    }
    (Some(API_VERSION_1_3)) [khr::copy_commands2] => {
        PFN_vkCmdBlitImage2 => transfer::cmd_blit_image2,
        PFN_vkCmdCopyBuffer2 => transfer::cmd_copy_buffer2,
        PFN_vkCmdCopyBufferToImage2 => transfer::cmd_copy_buffer_to_image2,
        PFN_vkCmdCopyImage2 => transfer::cmd_copy_image2,
        PFN_vkCmdCopyImageToBuffer2 => transfer::cmd_copy_image_to_buffer2,
        PFN_vkCmdResolveImage2 => transfer::cmd_resolve_image2,
    }
    (Some(API_VERSION_1_3)) [khr::dynamic_rendering] => {
        PFN_vkCmdBeginRendering => rendering::cmd_begin_rendering,
        PFN_vkCmdEndRendering => rendering::cmd_end_rendering,
    }
    (Some(API_VERSION_1_3)) [khr::maintenance4] => {
        PFN_vkGetDeviceBufferMemoryRequirements => buffer::get_device_buffer_memory_requirements,
        PFN_vkGetDeviceImageMemoryRequirements => image::get_device_image_memory_requirements,
        PFN_vkGetDeviceImageSparseMemoryRequirements =>
            image::get_image_sparse_memory_requirements2::<vk::DeviceImageMemoryRequirements>,
    }
    (Some(API_VERSION_1_3)) [khr::synchronization2] => {
        PFN_vkCmdPipelineBarrier2 => barrier::cmd_pipeline_barrier2,
        PFN_vkCmdResetEvent2 => barrier::cmd_reset_event::<vk::PipelineStageFlags2>,
        PFN_vkCmdSetEvent2 => barrier::cmd_set_event::<In<vk::DependencyInfo>>,
        PFN_vkCmdWaitEvents2 => barrier::cmd_wait_events2,
        PFN_vkCmdWriteTimestamp2 => query::cmd_write_timestamp2,
        PFN_vkQueueSubmit2 => queue::queue_submit2,
    }
    (Some(API_VERSION_1_4)) [ext::host_image_copy] => {
        PFN_vkCopyImageToImageEXT => host_copy::copy_image_to_image,
        PFN_vkCopyImageToMemoryEXT => host_copy::copy_image_to_memory,
        PFN_vkCopyMemoryToImageEXT => host_copy::copy_memory_to_image,
        PFN_vkTransitionImageLayoutEXT => host_copy::transition_image_layout,
    }
    (Some(API_VERSION_1_4)) [ext::host_image_copy, khr::maintenance5] => {
        PFN_vkGetImageSubresourceLayout2KHR => image::get_image_subresource_layout2,
    }
    (Some(API_VERSION_1_4)) [ext::line_rasterization, khr::line_rasterization] => {
        PFN_vkCmdSetLineStippleKHR => dynamic_state::cmd_set_line_stipple,
    }
    (Some(API_VERSION_1_4)) [khr::descriptor_update_template, khr::push_descriptor] => {
        PFN_vkCmdPushDescriptorSetWithTemplateKHR => descriptors::cmd_push_descriptor_set_with_template,
    }
    (Some(API_VERSION_1_4)) [khr::dynamic_rendering_local_read] => {
        PFN_vkCmdSetRenderingAttachmentLocationsKHR => rendering::cmd_set_rendering_attachment_locations,
        PFN_vkCmdSetRenderingInputAttachmentIndicesKHR => rendering::cmd_set_rendering_input_attachment_indices,
    }
    (Some(API_VERSION_1_4)) [khr::maintenance5] => {
        PFN_vkCmdBindIndexBuffer2KHR => bind::cmd_bind_index_buffer2,
        PFN_vkGetDeviceImageSubresourceLayoutKHR => image::get_device_image_subresource_layout,
        PFN_vkGetRenderingAreaGranularityKHR => render_pass::get_rendering_area_granularity,
    }
    (Some(API_VERSION_1_4)) [khr::maintenance6] => {
        PFN_vkCmdBindDescriptorSets2KHR => descriptors::cmd_bind_descriptor_sets2,
        PFN_vkCmdPushConstants2KHR => descriptors::cmd_push_constants2,
        PFN_vkCmdPushDescriptorSet2KHR => descriptors::cmd_push_descriptor_set2,
        PFN_vkCmdPushDescriptorSetWithTemplate2KHR => descriptors::cmd_push_descriptor_set_with_template2,
    }
    (Some(API_VERSION_1_4)) [khr::map_memory2] => {
        PFN_vkMapMemory2KHR => memory::map_memory2,
        PFN_vkUnmapMemory2KHR => memory::unmap_memory2,
    }
    (Some(API_VERSION_1_4)) [khr::push_descriptor] => {
        PFN_vkCmdPushDescriptorSetKHR => descriptors::cmd_push_descriptor_set,
    }
    (None) [ext::attachment_feedback_loop_dynamic_state] => {
        PFN_vkCmdSetAttachmentFeedbackLoopEnableEXT => dynamic_state::cmd_set_attachment_feedback_loop_enable,
    }
    (None) [ext::color_write_enable] => {
        PFN_vkCmdSetColorWriteEnableEXT => dynamic_state::cmd_set_color_write_enable,
    }
    (None) [ext::conditional_rendering] => {
        PFN_vkCmdBeginConditionalRenderingEXT => work::cmd_begin_conditional_rendering,
        PFN_vkCmdEndConditionalRenderingEXT => work::cmd_end_conditional_rendering,
    }
    (None) [ext::debug_utils] => {
        PFN_vkCmdEndDebugUtilsLabelEXT => debug::cmd_end_label,
        PFN_vkCmdBeginDebugUtilsLabelEXT => debug::cmd_label::<vk::DebugUtilsLabelEXT>,
        PFN_vkCmdInsertDebugUtilsLabelEXT => debug::cmd_label::<vk::DebugUtilsLabelEXT>,
        PFN_vkCreateDebugUtilsMessengerEXT => debug::create_debug_utils_messenger,
        PFN_vkDestroyDebugUtilsMessengerEXT => debug::destroy_debug_utils_messenger,
        PFN_vkQueueEndDebugUtilsLabelEXT => debug::queue_end_label,
        PFN_vkQueueBeginDebugUtilsLabelEXT => debug::queue_label,
        PFN_vkQueueInsertDebugUtilsLabelEXT => debug::queue_label,
        PFN_vkSetDebugUtilsObjectNameEXT => debug::set_debug_utils_object_name,
        PFN_vkSetDebugUtilsObjectTagEXT => debug::set_object_tag::<vk::DebugUtilsObjectTagInfoEXT>,
        PFN_vkSubmitDebugUtilsMessageEXT => debug::submit_debug_utils_message,
    }
    (None) [ext::depth_bias_control] => {
        PFN_vkCmdSetDepthBias2EXT => dynamic_state::cmd_set_depth_bias2,
    }
    (None) [ext::discard_rectangles] => {
        PFN_vkCmdSetDiscardRectangleEXT => dynamic_state::cmd_set_discard_rectangle,
        PFN_vkCmdSetDiscardRectangleEnableEXT => dynamic_state::cmd_set_discard_rectangle_enable,
        PFN_vkCmdSetDiscardRectangleModeEXT => dynamic_state::cmd_set_discard_rectangle_mode,
    }
    (None) [ext::sample_locations] => {
        PFN_vkCmdSetSampleLocationsEXT => dynamic_state::cmd_set_sample_locations,
        PFN_vkGetPhysicalDeviceMultisamplePropertiesEXT => physical_device::get_multisample_properties,
    }
    (None) [ext::extended_dynamic_state2, ext::shader_object] => {
        PFN_vkCmdSetLogicOpEXT => dynamic_state::cmd_set_logic_op,
        PFN_vkCmdSetPatchControlPointsEXT => dynamic_state::cmd_set_patch_control_points,
    }
    (None) [ext::extended_dynamic_state3, ext::shader_object] => {
        PFN_vkCmdSetConservativeRasterizationModeEXT =>
            absent_state::set_value::<vk::ConservativeRasterizationModeEXT>,
        PFN_vkCmdSetExtraPrimitiveOverestimationSizeEXT => absent_state::set_value::<f32>,
        PFN_vkCmdSetSampleLocationsEnableEXT => dynamic_state::cmd_set_sample_locations_enable,
        PFN_vkCmdSetColorBlendAdvancedEXT => dynamic_state::cmd_set_color_blend_advanced,
        PFN_vkCmdSetViewportWScalingEnableNV => absent_state::set_value::<vk::Bool32>,
        PFN_vkCmdSetViewportSwizzleNV => absent_state::set_range::<vk::ViewportSwizzleNV>,
        PFN_vkCmdSetCoverageToColorEnableNV => absent_state::set_value::<vk::Bool32>,
        PFN_vkCmdSetCoverageToColorLocationNV => absent_state::set_value::<u32>,
        PFN_vkCmdSetCoverageModulationModeNV => absent_state::set_value::<vk::CoverageModulationModeNV>,
        PFN_vkCmdSetCoverageModulationTableEnableNV => absent_state::set_value::<vk::Bool32>,
        PFN_vkCmdSetCoverageModulationTableNV => absent_state::set_table,
        PFN_vkCmdSetShadingRateImageEnableNV => absent_state::set_value::<vk::Bool32>,
        PFN_vkCmdSetRepresentativeFragmentTestEnableNV => absent_state::set_value::<vk::Bool32>,
        PFN_vkCmdSetCoverageReductionModeNV => absent_state::set_value::<vk::CoverageReductionModeNV>,
        PFN_vkCmdSetAlphaToCoverageEnableEXT => dynamic_state::cmd_set_alpha_to_coverage_enable,
        PFN_vkCmdSetAlphaToOneEnableEXT => dynamic_state::cmd_set_alpha_to_one_enable,
        PFN_vkCmdSetColorBlendEnableEXT => dynamic_state::cmd_set_color_blend_enable,
        PFN_vkCmdSetColorBlendEquationEXT => dynamic_state::cmd_set_color_blend_equation,
        PFN_vkCmdSetColorWriteMaskEXT => dynamic_state::cmd_set_color_write_mask,
        PFN_vkCmdSetDepthClampEnableEXT => dynamic_state::cmd_set_depth_clamp_enable,
        PFN_vkCmdSetDepthClipEnableEXT => dynamic_state::cmd_set_depth_clip_enable,
        PFN_vkCmdSetDepthClipNegativeOneToOneEXT => dynamic_state::cmd_set_depth_clip_negative_one_to_one,
        PFN_vkCmdSetLineRasterizationModeEXT => dynamic_state::cmd_set_line_rasterization_mode,
        PFN_vkCmdSetLineStippleEnableEXT => dynamic_state::cmd_set_line_stipple_enable,
        PFN_vkCmdSetLogicOpEnableEXT => dynamic_state::cmd_set_logic_op_enable,
        PFN_vkCmdSetPolygonModeEXT => dynamic_state::cmd_set_polygon_mode,
        PFN_vkCmdSetProvokingVertexModeEXT => dynamic_state::cmd_set_provoking_vertex_mode,
        PFN_vkCmdSetRasterizationSamplesEXT => dynamic_state::cmd_set_rasterization_samples,
        PFN_vkCmdSetRasterizationStreamEXT => dynamic_state::cmd_set_rasterization_stream,
        PFN_vkCmdSetSampleMaskEXT => dynamic_state::cmd_set_sample_mask,
        PFN_vkCmdSetTessellationDomainOriginEXT => dynamic_state::cmd_set_tessellation_domain_origin,
    }
    (None) [ext::external_memory_host] => {
        PFN_vkGetMemoryHostPointerPropertiesEXT => memory::get_memory_host_pointer_properties,
    }
    (None) [ext::mesh_shader] => {
        PFN_vkCmdDrawMeshTasksEXT => work::cmd_draw_mesh_tasks,
        PFN_vkCmdDrawMeshTasksIndirectCountEXT => work::cmd_draw_mesh_tasks_indirect_count,
        PFN_vkCmdDrawMeshTasksIndirectEXT => work::cmd_draw_mesh_tasks_indirect,
    }
    (None) [ext::multi_draw] => {
        PFN_vkCmdDrawMultiEXT => work::cmd_draw_multi,
        PFN_vkCmdDrawMultiIndexedEXT => work::cmd_draw_multi_indexed,
    }
    (None) [ext::pageable_device_local_memory] => {
        PFN_vkSetDeviceMemoryPriorityEXT => memory::set_device_memory_priority,
    }
    (None) [ext::shader_module_identifier] => {
        PFN_vkGetShaderModuleCreateInfoIdentifierEXT => shader::get_shader_module_create_info_identifier,
        PFN_vkGetShaderModuleIdentifierEXT => shader::get_shader_module_identifier,
    }
    (None) [khr::cooperative_matrix] => {
        PFN_vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR => cooperative::get_properties,
    }
    (None) [ext::shader_object] => {
        PFN_vkCmdBindShadersEXT => bind::cmd_bind_shaders,
        PFN_vkDestroyShaderEXT => destroy::<shader_object::ShaderObject>,
        PFN_vkCreateShadersEXT => shader_object::create_shaders,
        PFN_vkGetShaderBinaryDataEXT => shader_object::get_shader_binary_data,
    }
    (None) [ext::shader_object, ext::vertex_input_dynamic_state] => {
        PFN_vkCmdSetVertexInputEXT => dynamic_state::cmd_set_vertex_input,
    }
    (None) [ext::transform_feedback] => {
        PFN_vkCmdBeginTransformFeedbackEXT => feedback::cmd_begin_transform_feedback,
        PFN_vkCmdBindTransformFeedbackBuffersEXT => feedback::cmd_bind_transform_feedback_buffers,
        PFN_vkCmdDrawIndirectByteCountEXT => feedback::cmd_draw_indirect_byte_count,
        PFN_vkCmdEndTransformFeedbackEXT => feedback::cmd_end_transform_feedback,
        PFN_vkCmdBeginQueryIndexedEXT => query::cmd_begin_query_indexed,
        PFN_vkCmdEndQueryIndexedEXT => query::cmd_end_query_indexed,
    }
    (None) [khr::acceleration_structure] => {
        PFN_vkCreateAccelerationStructureKHR => structure::create_acceleration_structure,
        PFN_vkDestroyAccelerationStructureKHR => structure::destroy_acceleration_structure,
        PFN_vkGetAccelerationStructureBuildSizesKHR => structure::get_build_sizes,
        PFN_vkGetDeviceAccelerationStructureCompatibilityKHR => structure::get_compatibility,
        PFN_vkGetAccelerationStructureDeviceAddressKHR => structure::get_device_address,
        PFN_vkBuildAccelerationStructuresKHR => structures::build,
        PFN_vkCmdBuildAccelerationStructuresKHR => structures::cmd_build,
        PFN_vkCmdBuildAccelerationStructuresIndirectKHR => structures::cmd_build_indirect,
        PFN_vkCmdCopyAccelerationStructureKHR => structures::cmd_copy::<vk::CopyAccelerationStructureInfoKHR>,
        PFN_vkCmdCopyAccelerationStructureToMemoryKHR =>
            structures::cmd_copy::<vk::CopyAccelerationStructureToMemoryInfoKHR>,
        PFN_vkCmdCopyMemoryToAccelerationStructureKHR =>
            structures::cmd_copy::<vk::CopyMemoryToAccelerationStructureInfoKHR>,
        PFN_vkCmdWriteAccelerationStructuresPropertiesKHR => structures::cmd_write_properties,
        PFN_vkCopyAccelerationStructureKHR => structures::copy::<vk::CopyAccelerationStructureInfoKHR>,
        PFN_vkCopyAccelerationStructureToMemoryKHR => structures::copy::<vk::CopyAccelerationStructureToMemoryInfoKHR>,
        PFN_vkCopyMemoryToAccelerationStructureKHR => structures::copy::<vk::CopyMemoryToAccelerationStructureInfoKHR>,
        PFN_vkWriteAccelerationStructuresPropertiesKHR => structures::write_properties,
    }
    (None) [khr::deferred_host_operations] => {
        PFN_vkCreateDeferredOperationKHR => deferred::create_deferred_operation,
        PFN_vkGetDeferredOperationMaxConcurrencyKHR => deferred::get_max_concurrency,
        PFN_vkGetDeferredOperationResultKHR => deferred::get_result,
        PFN_vkDeferredOperationJoinKHR => deferred::join,
        PFN_vkDestroyDeferredOperationKHR => destroy::<deferred::DeferredOperation>,
    }
    (None) [khr::ray_tracing_pipeline] => {
        PFN_vkCreateRayTracingPipelinesKHR => pipeline::rays::create_ray_tracing_pipelines,
        PFN_vkGetRayTracingCaptureReplayShaderGroupHandlesKHR => pipeline::rays::get_group_handles,
        PFN_vkGetRayTracingShaderGroupHandlesKHR => pipeline::rays::get_group_handles,
        PFN_vkGetRayTracingShaderGroupStackSizeKHR => pipeline::rays::get_group_stack_size,
        PFN_vkCmdSetRayTracingPipelineStackSizeKHR => trace::cmd_set_stack_size,
        PFN_vkCmdTraceRaysKHR => trace::cmd_trace_rays,
        PFN_vkCmdTraceRaysIndirectKHR => trace::cmd_trace_rays_indirect,
    }
    (None) [khr::ray_tracing_maintenance1] => {
        PFN_vkCmdTraceRaysIndirect2KHR => trace::cmd_trace_rays_indirect2,
    }
    (None) [khr::external_memory_fd] => {
        PFN_vkGetMemoryFdKHR => memory::get_memory_fd,
        PFN_vkGetMemoryFdPropertiesKHR => memory::get_memory_fd_properties,
    }
    (None) [khr::device_address_commands] => {
        PFN_vkCmdBeginConditionalRendering2EXT => addressed::cmd_begin_conditional_rendering,
        PFN_vkCmdBeginTransformFeedback2EXT => addressed::cmd_begin_transform_feedback,
        PFN_vkCmdBindIndexBuffer3KHR => addressed::cmd_bind_index_buffer,
        PFN_vkCmdBindTransformFeedbackBuffers2EXT => addressed::cmd_bind_transform_feedback_buffers,
        PFN_vkCmdBindVertexBuffers3KHR => addressed::cmd_bind_vertex_buffers,
        PFN_vkCmdCopyImageToMemoryKHR => addressed::cmd_copy_image_to_memory,
        PFN_vkCmdCopyMemoryKHR => addressed::cmd_copy_memory,
        PFN_vkCmdCopyMemoryToImageKHR => addressed::cmd_copy_memory_to_image,
        PFN_vkCmdCopyQueryPoolResultsToMemoryKHR => addressed::cmd_copy_query_pool_results,
        PFN_vkCmdDispatchIndirect2KHR => addressed::cmd_dispatch_indirect,
        PFN_vkCmdDrawIndexedIndirect2KHR => addressed::cmd_draw_indirect::<true>,
        PFN_vkCmdDrawIndexedIndirectCount2KHR => addressed::cmd_draw_indirect_count::<true>,
        PFN_vkCmdDrawIndirect2KHR => addressed::cmd_draw_indirect::<false>,
        PFN_vkCmdDrawIndirectByteCount2EXT => addressed::cmd_draw_indirect_byte_count,
        PFN_vkCmdDrawIndirectCount2KHR => addressed::cmd_draw_indirect_count::<false>,
        PFN_vkCmdDrawMeshTasksIndirect2EXT => addressed::cmd_draw_mesh_tasks_indirect,
        PFN_vkCmdDrawMeshTasksIndirectCount2EXT => addressed::cmd_draw_mesh_tasks_indirect_count,
        PFN_vkCmdEndTransformFeedback2EXT => addressed::cmd_end_transform_feedback,
        PFN_vkCmdFillMemoryKHR => addressed::cmd_fill_memory,
        PFN_vkCmdUpdateMemoryKHR => addressed::cmd_update_memory,
        PFN_vkCreateAccelerationStructure2KHR => structure::create_acceleration_structure2,
    }
    (None) [khr::copy_memory_indirect] => {
        PFN_vkCmdCopyMemoryIndirectKHR => indirect_copies::cmd_copy_memory_indirect,
        PFN_vkCmdCopyMemoryToImageIndirectKHR => indirect_copies::cmd_copy_memory_to_image_indirect,
    }
    (None) [khr::maintenance10] => {
        PFN_vkCmdEndRendering2KHR => rendering::cmd_end_rendering2,
    }
    (None) [ext::primitive_restart_index] => {
        PFN_vkCmdSetPrimitiveRestartIndexEXT => bind::cmd_set_primitive_restart_index,
    }
    (None) [khr::external_fence_fd] => {
        PFN_vkGetFenceFdKHR => sync_files::get_fence_fd,
        PFN_vkImportFenceFdKHR => sync_files::import_fence_fd,
    }
    (None) [khr::external_semaphore_fd] => {
        PFN_vkGetSemaphoreFdKHR => sync_files::get_semaphore_fd,
        PFN_vkImportSemaphoreFdKHR => sync_files::import_semaphore_fd,
    }
    (None) [khr::calibrated_timestamps, ext::calibrated_timestamps] => {
        PFN_vkGetCalibratedTimestampsKHR => clocks::get_calibrated_timestamps,
        PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR => clocks::get_time_domains,
    }
    (None) [ext::debug_marker] => {
        PFN_vkCmdDebugMarkerBeginEXT => debug::cmd_label::<vk::DebugMarkerMarkerInfoEXT>,
        PFN_vkCmdDebugMarkerEndEXT => debug::cmd_end_label,
        PFN_vkCmdDebugMarkerInsertEXT => debug::cmd_label::<vk::DebugMarkerMarkerInfoEXT>,
        PFN_vkDebugMarkerSetObjectNameEXT => debug::set_marker_object_name,
        PFN_vkDebugMarkerSetObjectTagEXT => debug::set_object_tag::<vk::DebugMarkerObjectTagInfoEXT>,
    }
    (None) [ext::hdr_metadata] => {
        PFN_vkSetHdrMetadataEXT => swapchain::set_hdr_metadata,
    }
    (None) [ext::swapchain_maintenance1, khr::swapchain_maintenance1] => {
        PFN_vkReleaseSwapchainImagesEXT => swapchain::release_images,
    }
    (None) [khr::pipeline_executable_properties] => {
        PFN_vkGetPipelineExecutableInternalRepresentationsKHR =>
            executable::get_pipeline_executable_internal_representations,
        PFN_vkGetPipelineExecutablePropertiesKHR => executable::get_pipeline_executable_properties,
        PFN_vkGetPipelineExecutableStatisticsKHR => executable::get_pipeline_executable_statistics,
    }
    (None) [khr::surface] => {
        PFN_vkDestroySurfaceKHR => surface::destroy_surface,
        PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR => surface::get_capabilities,
        PFN_vkGetPhysicalDeviceSurfaceFormatsKHR => surface::get_formats,
        PFN_vkGetPhysicalDeviceSurfacePresentModesKHR => surface::get_present_modes,
        PFN_vkGetPhysicalDeviceSurfaceSupportKHR => surface::get_support,
    }
    (None) [khr::get_surface_capabilities2] => {
        PFN_vkGetPhysicalDeviceSurfaceCapabilities2KHR => surface::get_capabilities2,
        PFN_vkGetPhysicalDeviceSurfaceFormats2KHR => surface::get_formats2,
    }
    (None) [ext::headless_surface] => {
        PFN_vkCreateHeadlessSurfaceEXT => surface::create_headless_surface,
    }
    (None) [khr::wayland_surface] => {
        PFN_vkCreateWaylandSurfaceKHR => surface::create_wayland_surface,
        PFN_vkGetPhysicalDeviceWaylandPresentationSupportKHR => surface::get_wayland_presentation_support,
    }
    (None) [khr::xcb_surface] => {
        PFN_vkCreateXcbSurfaceKHR => surface::create_xcb_surface,
        PFN_vkGetPhysicalDeviceXcbPresentationSupportKHR => surface::get_xcb_presentation_support,
    }
    (None) [khr::xlib_surface] => {
        PFN_vkCreateXlibSurfaceKHR => surface::create_xlib_surface,
        PFN_vkGetPhysicalDeviceXlibPresentationSupportKHR => surface::get_xlib_presentation_support,
    }
    (None) [khr::swapchain] => {
        PFN_vkDestroySwapchainKHR => destroy::<swapchain::Swapchain>,
        PFN_vkQueuePresentKHR => present::queue_present,
        PFN_vkAcquireNextImageKHR => swapchain::acquire_next_image,
        PFN_vkAcquireNextImage2KHR => swapchain::acquire_next_image2,
        PFN_vkCreateSwapchainKHR => swapchain::create_swapchain,
        PFN_vkGetSwapchainImagesKHR => swapchain::get_images,
    }
    (None) [khr::device_group, khr::swapchain] => {
        PFN_vkGetDeviceGroupPresentCapabilitiesKHR => surface::get_device_group_present_capabilities,
        PFN_vkGetDeviceGroupSurfacePresentModesKHR => surface::get_device_group_present_modes,
        PFN_vkGetPhysicalDevicePresentRectanglesKHR => surface::get_present_rectangles,
    }
};
