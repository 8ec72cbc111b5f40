//! The limits of task and mesh shaders.

use super::{profile, properties};
use ash::vk;
use pumice_compiler::abi::mesh::{GridLimit, MAX_GRID, MAX_OUTPUTS, MAX_PAYLOAD_BYTES};
use pumice_compiler::abi::{MAX_INVOCATIONS, MAX_LOCATIONS, MAX_SHARED_BYTES};

/// Any outputs would fit, but more than this would not stay in the second-level cache.
const OUTPUT_BYTES: u32 = 64 * 1024;

pub fn properties() -> vk::PhysicalDeviceMeshShaderPropertiesEXT<'static> {
    let (invocations, payload, shared) = (MAX_INVOCATIONS as u32, MAX_PAYLOAD_BYTES as u32, MAX_SHARED_BYTES as u32);
    profile::narrowed(vk::PhysicalDeviceMeshShaderPropertiesEXT {
        max_task_work_group_total_count: MAX_GRID.total,
        max_task_work_group_count: MAX_GRID.each,
        max_task_work_group_invocations: invocations,
        max_task_work_group_size: [invocations; 3],
        max_task_payload_size: payload,
        max_task_shared_memory_size: shared,
        max_task_payload_and_shared_memory_size: payload + shared,
        max_mesh_work_group_total_count: MAX_GRID.total,
        max_mesh_work_group_count: MAX_GRID.each,
        max_mesh_work_group_invocations: invocations,
        max_mesh_work_group_size: [invocations; 3],
        max_mesh_shared_memory_size: shared,
        max_mesh_payload_and_shared_memory_size: payload + shared,
        max_mesh_output_memory_size: OUTPUT_BYTES,
        max_mesh_payload_and_output_memory_size: payload + OUTPUT_BYTES,
        max_mesh_output_components: 4 * MAX_LOCATIONS as u32,
        max_mesh_output_vertices: MAX_OUTPUTS as u32,
        max_mesh_output_primitives: MAX_OUTPUTS as u32,
        max_mesh_output_layers: properties::limits().max_framebuffer_layers,
        max_mesh_multiview_view_count: properties::vulkan11().max_multiview_view_count,
        mesh_output_per_vertex_granularity: 1,
        mesh_output_per_primitive_granularity: 1,
        max_preferred_task_work_group_invocations: 128,
        max_preferred_mesh_work_group_invocations: 128,
        // Neighbouring invocations that write neighbouring elements store whole vectors.
        prefers_local_invocation_vertex_output: vk::TRUE,
        prefers_local_invocation_primitive_output: vk::TRUE,
        // Every vertex below the count is projected, but a culled primitive costs next to nothing.
        prefers_compact_vertex_output: vk::TRUE,
        prefers_compact_primitive_output: vk::FALSE,
        ..Default::default()
    })
}

/// The bounds on a grid of task workgroups, and on one of mesh workgroups.
pub fn grid_limits() -> [GridLimit; 2] {
    let limits = properties();
    [
        GridLimit { each: limits.max_task_work_group_count, total: limits.max_task_work_group_total_count },
        GridLimit { each: limits.max_mesh_work_group_count, total: limits.max_mesh_work_group_total_count },
    ]
}
