//! The commands that trace rays.

use super::Recording;
use crate::ffi::In;
use ash::vk::StridedDeviceAddressRegionKHR as Region;
use pumice_runtime::rays::launch::Launches;
use pumice_runtime::rays::pipeline::Tables;

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn cmd_trace_rays(
    mut recorder: Recording,
    generation: In<Region>,
    miss: In<Region>,
    hit: In<Region>,
    callable: In<Region>,
    width: u32,
    height: u32,
    depth: u32,
) {
    recorder.trace(Launches::Direct(Tables([*generation, *miss, *hit, *callable]), [width, height, depth]));
}

pub fn cmd_trace_rays_indirect(
    mut recorder: Recording,
    generation: In<Region>,
    miss: In<Region>,
    hit: In<Region>,
    callable: In<Region>,
    address: u64,
) {
    recorder.trace(Launches::IndirectSize(Tables([*generation, *miss, *hit, *callable]), address));
}

pub fn cmd_trace_rays_indirect2(mut recorder: Recording, address: u64) {
    recorder.trace(Launches::Indirect(address));
}

/// The size is a promise of how much is enough. Each shader takes its memory when it is called, so every size is met.
pub fn cmd_set_stack_size(_: Recording, _: u32) {}
