//! The limits of acceleration structures and ray-tracing pipelines.

use super::profile::narrowed;
use super::properties::MAX_DESCRIPTORS;
use ash::vk;
use pumice_compiler::abi::MAX_ATTRIBUTE_BYTES;
use pumice_runtime::rays::launch::MAX_LAUNCHES;
use pumice_runtime::rays::pipeline::{HANDLE_BYTES, MAX_RECURSION};
use pumice_runtime::rays::structure::{MAX_GEOMETRIES, MAX_INSTANCES, MAX_PRIMITIVES};

pub(super) fn structures() -> vk::PhysicalDeviceAccelerationStructurePropertiesKHR<'static> {
    narrowed(vk::PhysicalDeviceAccelerationStructurePropertiesKHR {
        max_geometry_count: MAX_GEOMETRIES,
        max_instance_count: MAX_INSTANCES,
        max_primitive_count: MAX_PRIMITIVES,
        max_per_stage_descriptor_acceleration_structures: MAX_DESCRIPTORS,
        max_per_stage_descriptor_update_after_bind_acceleration_structures: MAX_DESCRIPTORS,
        max_descriptor_set_acceleration_structures: MAX_DESCRIPTORS,
        max_descriptor_set_update_after_bind_acceleration_structures: MAX_DESCRIPTORS,
        min_acceleration_structure_scratch_offset_alignment: 8,
        ..Default::default()
    })
}

pub(super) fn pipelines() -> vk::PhysicalDeviceRayTracingPipelinePropertiesKHR<'static> {
    narrowed(vk::PhysicalDeviceRayTracingPipelinePropertiesKHR {
        shader_group_handle_size: HANDLE_BYTES as u32,
        max_ray_recursion_depth: MAX_RECURSION,
        max_shader_group_stride: 1 << 20,
        shader_group_base_alignment: HANDLE_BYTES as u32,
        shader_group_handle_capture_replay_size: HANDLE_BYTES as u32,
        max_ray_dispatch_invocation_count: MAX_LAUNCHES,
        shader_group_handle_alignment: 16,
        max_ray_hit_attribute_size: MAX_ATTRIBUTE_BYTES as u32,
        ..Default::default()
    })
}
