//! The property structures of extensions that are newer than ash.

use super::properties::{MAX_DYNAMIC_BUFFERS, QUEUE_FAMILY};
use crate::ffi::Out;
use crate::ffi::newer::tagged_structures;
use ash::vk;
use std::ffi::c_void;

tagged_structures! {
    /// `VkPhysicalDeviceCopyMemoryIndirectPropertiesKHR`.
    IndirectCopies = 1_000_426_001 { supported_queues: vk::QueueFlags }
    /// `VkPhysicalDeviceLegacyVertexAttributesPropertiesEXT`.
    LegacyAttributes = 1_000_495_001 { native_unaligned_performance: vk::Bool32 }
    /// `VkPhysicalDeviceComputeShaderDerivativesPropertiesKHR`.
    ComputeDerivatives = 1_000_511_000 { mesh_and_task_shader_derivatives: vk::Bool32 }
    /// The totals are for uniform buffers, storage buffers and both; then the same for update after bind.
    Maintenance7 = 1_000_562_001 {
        robust_fragment_shading_rate_attachment_access: vk::Bool32,
        separate_depth_stencil_attachment_access: vk::Bool32,
        max_total_dynamic_buffers: [[u32; 3]; 2],
    }
    /// `VkPhysicalDeviceLayeredApiPropertiesListKHR`.
    LayeredApis = 1_000_562_002 { layered_api_count: u32, p_layered_apis: *mut c_void }
    Maintenance9 = 1_000_584_001 { image_2d_view_of_3d_sparse: vk::Bool32, default_vertex_attribute_value: u32 }
    /// `VkQueueFamilyOwnershipTransferPropertiesKHR`.
    OwnershipTransfer = 1_000_584_002 { optimal_image_transfer_to_queue_families: u32 }
    Maintenance10 = 1_000_630_001 {
        rgba4_opaque_black_swizzled: vk::Bool32,
        resolve_srgb_format_applies_transfer_function: vk::Bool32,
        resolve_srgb_format_supports_transfer_function_control: vk::Bool32,
    }
    /// `VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR`.
    TransferGranularity = 1_000_657_001 { optimal_image_transfer_granularity: vk::Extent3D }
}

/// `VK_DEFAULT_VERTEX_ATTRIBUTE_VALUE_ZERO_ZERO_ZERO_ZERO_KHR`.
const ALL_ZEROS: u32 = 0;

pub fn fill_queue_family_chain(out: &mut Out<vk::QueueFamilyProperties2>) {
    if let Some(properties) = out.extension::<OwnershipTransfer>() {
        properties.optimal_image_transfer_to_queue_families = 1;
    }
    if let Some(properties) = out.extension::<TransferGranularity>() {
        properties.optimal_image_transfer_granularity = QUEUE_FAMILY.min_image_transfer_granularity;
    }
}

pub fn fill_chain(out: &mut Out<vk::PhysicalDeviceProperties2>) {
    if let Some(properties) = out.extension::<ComputeDerivatives>() {
        properties.mesh_and_task_shader_derivatives = vk::TRUE;
    }
    if let Some(properties) = out.extension::<Maintenance7>() {
        properties.robust_fragment_shading_rate_attachment_access = vk::FALSE;
        properties.separate_depth_stencil_attachment_access = vk::TRUE;
        properties.max_total_dynamic_buffers = [[MAX_DYNAMIC_BUFFERS, MAX_DYNAMIC_BUFFERS, 2 * MAX_DYNAMIC_BUFFERS]; 2];
    }
    if let Some(properties) = out.extension::<LegacyAttributes>() {
        properties.native_unaligned_performance = vk::TRUE;
    }
    if let Some(properties) = out.extension::<IndirectCopies>() {
        properties.supported_queues = QUEUE_FAMILY.queue_flags & !vk::QueueFlags::SPARSE_BINDING;
    }
    if let Some(properties) = out.extension::<Maintenance9>() {
        properties.image_2d_view_of_3d_sparse = vk::FALSE;
        properties.default_vertex_attribute_value = ALL_ZEROS;
    }
    if let Some(properties) = out.extension::<Maintenance10>() {
        properties.rgba4_opaque_black_swizzled = vk::TRUE;
        properties.resolve_srgb_format_applies_transfer_function = vk::TRUE;
        properties.resolve_srgb_format_supports_transfer_function_control = vk::FALSE;
    }
    if let Some(list) = out.extension::<LayeredApis>() {
        list.layered_api_count = 0;
    }
}
