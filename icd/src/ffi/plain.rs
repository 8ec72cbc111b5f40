//! Vulkan's unions, and structures that are read as arrays.

use ash::vk;

pub type CoreBooleans = [vk::Bool32; size_of::<vk::PhysicalDeviceFeatures>() / size_of::<vk::Bool32>()];

pub fn features_of(booleans: CoreBooleans) -> vk::PhysicalDeviceFeatures {
    // SAFETY: the structure is nothing but Booleans.
    unsafe { std::mem::transmute(booleans) }
}

pub fn booleans_of(features: vk::PhysicalDeviceFeatures) -> CoreBooleans {
    // SAFETY: the structure is nothing but Booleans.
    unsafe { std::mem::transmute(features) }
}

/// The bits of a clear value's colour.
pub fn color_of(value: vk::ClearValue) -> [u32; 4] {
    // SAFETY: every member of the union is plain numbers.
    unsafe { value.color.uint32 }
}

pub fn depth_stencil_of(value: vk::ClearValue) -> vk::ClearDepthStencilValue {
    // SAFETY: every member of the union is plain numbers.
    unsafe { value.depth_stencil }
}
