//! The products of cooperative matrices, as the application asks for them.

use super::{profile, properties};
use crate::ffi::{Out, OutArray};
use crate::physical_device::PhysicalDevice;
use ash::vk;
use pumice_compiler::cooperative::{self, Component, Product};

/// In order of preference: a column should fill a subgroup, and not be longer.
pub(super) fn products() -> Vec<Product> {
    let lanes = properties::vulkan11().subgroup_size;
    let is_offered = profile::allows_extension(ash::khr::cooperative_matrix::NAME);
    let mut products: Vec<Product> = cooperative::products().filter(|_| is_offered).collect();
    products.sort_by_key(|product| product.m.abs_diff(lanes));
    products
}

fn component_type(component: Component) -> vk::ComponentTypeKHR {
    match component {
        Component::Float16 => vk::ComponentTypeKHR::FLOAT16,
        Component::Float32 => vk::ComponentTypeKHR::FLOAT32,
        Component::Sint8 => vk::ComponentTypeKHR::SINT8,
        Component::Uint8 => vk::ComponentTypeKHR::UINT8,
        Component::Sint32 => vk::ComponentTypeKHR::SINT32,
        Component::Uint32 => vk::ComponentTypeKHR::UINT32,
    }
}

pub fn get_properties(
    _: &PhysicalDevice,
    count: Out<u32>,
    properties: OutArray<vk::CooperativeMatrixPropertiesKHR>,
) -> vk::Result {
    properties.enumerate(count, &products(), |mut slot, product| {
        (slot.m_size, slot.n_size, slot.k_size) = (product.m, product.n, product.k);
        [slot.a_type, slot.b_type, slot.c_type, slot.result_type] =
            [product.a, product.b, product.accumulator, product.accumulator].map(component_type);
        (slot.saturating_accumulation, slot.scope) = (product.saturates.into(), vk::ScopeKHR::SUBGROUP);
    })
}
