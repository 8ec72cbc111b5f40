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

/// A device address or a host pointer.
pub fn source_address_of(address: vk::DeviceOrHostAddressConstKHR) -> u64 {
    // SAFETY: both members of the union have 64 bits.
    unsafe { address.device_address }
}

pub fn target_address_of(address: vk::DeviceOrHostAddressKHR) -> u64 {
    // SAFETY: both members of the union have 64 bits.
    unsafe { address.device_address }
}

const _: () = assert!(size_of::<usize>() == size_of::<u64>());

pub enum GeometryData<'a> {
    Triangles(vk::AccelerationStructureGeometryTrianglesDataKHR<'a>),
    Boxes(vk::AccelerationStructureGeometryAabbsDataKHR<'a>),
    Instances(vk::AccelerationStructureGeometryInstancesDataKHR<'a>),
}

pub fn geometry_data_of<'a>(geometry: &vk::AccelerationStructureGeometryKHR<'a>) -> Option<GeometryData<'a>> {
    // SAFETY: the type says which member of the union is set.
    unsafe {
        match geometry.geometry_type {
            vk::GeometryTypeKHR::TRIANGLES => Some(GeometryData::Triangles(geometry.geometry.triangles)),
            vk::GeometryTypeKHR::AABBS => Some(GeometryData::Boxes(geometry.geometry.aabbs)),
            vk::GeometryTypeKHR::INSTANCES => Some(GeometryData::Instances(geometry.geometry.instances)),
            _ => None,
        }
    }
}
