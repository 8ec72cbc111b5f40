//! The property structures of `VK_KHR_maintenance7`, which is newer than ash.

use super::properties::MAX_DYNAMIC_BUFFERS;
use crate::ffi::Out;
use ash::vk;
use std::ffi::c_void;

/// `VkPhysicalDeviceMaintenance7PropertiesKHR`.
#[repr(C)]
struct Properties {
    s_type: vk::StructureType,
    p_next: *mut c_void,
    robust_fragment_shading_rate_attachment_access: vk::Bool32,
    separate_depth_stencil_attachment_access: vk::Bool32,
    /// Uniform, storage and both; then the same for update after bind.
    max_total_dynamic_buffers: [[u32; 3]; 2],
}

/// `VkPhysicalDeviceLayeredApiPropertiesListKHR`.
#[repr(C)]
struct LayeredApis {
    s_type: vk::StructureType,
    p_next: *mut c_void,
    layered_api_count: u32,
    p_layered_apis: *mut c_void,
}

// SAFETY: the structure starts with the usual header, and this is its tag.
unsafe impl vk::TaggedStructure for Properties {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1_000_562_001);
}

// SAFETY: as above.
unsafe impl vk::TaggedStructure for LayeredApis {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1_000_562_002);
}

pub fn fill_chain(out: &mut Out<vk::PhysicalDeviceProperties2>) {
    if let Some(properties) = out.extension::<Properties>() {
        properties.robust_fragment_shading_rate_attachment_access = vk::FALSE;
        properties.separate_depth_stencil_attachment_access = vk::TRUE;
        properties.max_total_dynamic_buffers = [[MAX_DYNAMIC_BUFFERS, MAX_DYNAMIC_BUFFERS, 2 * MAX_DYNAMIC_BUFFERS]; 2];
    }
    if let Some(list) = out.extension::<LayeredApis>() {
        list.layered_api_count = 0;
    }
}
