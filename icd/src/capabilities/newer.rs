//! The property structures of extensions that are newer than ash.

use super::properties::MAX_DYNAMIC_BUFFERS;
use crate::ffi::Out;
use ash::vk;
use std::ffi::c_void;

/// `VkPhysicalDeviceMaintenance7PropertiesKHR`.
#[repr(C)]
struct Maintenance7 {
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

/// `VkPhysicalDeviceComputeShaderDerivativesPropertiesKHR`.
#[repr(C)]
struct ComputeDerivatives {
    s_type: vk::StructureType,
    p_next: *mut c_void,
    mesh_and_task_shader_derivatives: vk::Bool32,
}

macro_rules! tags(($($structure:ident = $tag:literal,)*) => {$(
    // SAFETY: the structure starts with the usual header, and this is its tag.
    unsafe impl vk::TaggedStructure for $structure {
        const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw($tag);
    }
)*});

tags! {
    ComputeDerivatives = 1_000_511_000,
    Maintenance7 = 1_000_562_001,
    LayeredApis = 1_000_562_002,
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
    if let Some(list) = out.extension::<LayeredApis>() {
        list.layered_api_count = 0;
    }
}
