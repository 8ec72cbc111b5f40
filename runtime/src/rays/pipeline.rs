//! Shader groups, and the shader binding tables that select them.
//!
//! A table lies in the application's memory, so a handle is only a key to look up in the bound pipeline.

use super::Reporter;
use super::structure::Ray;
use crate::addresses;
use ash::vk;
use pumice_compiler::abi::{RayFault, ShaderTable};
use pumice_compiler::{Shader, Stage};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// `shaderGroupHandleSize`.
pub const HANDLE_BYTES: usize = 32;
/// `maxRayRecursionDepth`.
pub const MAX_RECURSION: u32 = 31;

/// All zeros is the handle of no shader.
pub type GroupHandle = [u64; HANDLE_BYTES / 8];

/// A place in [`RayPipeline::shaders`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ShaderIndex(pub u32);

#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// The table in which its handle may stand.
    pub table: ShaderTable,
    /// The closest-hit shader of a hit group, and the only shader of any other.
    pub main: Option<ShaderIndex>,
    pub any_hit: Option<ShaderIndex>,
    pub intersection: Option<ShaderIndex>,
}

pub struct RayPipeline {
    pub shaders: Vec<(Stage, Arc<Shader>)>,
    pub groups: FxHashMap<GroupHandle, Group>,
    /// `maxPipelineRayRecursionDepth`. Going beyond it is a finding, but works.
    pub recursion: u32,
    pub flags: vk::PipelineCreateFlags2KHR,
    pub reporter: Reporter,
}

impl RayPipeline {
    /// What the pipeline adds to the flags of each ray.
    pub(super) fn ray_flags(&self) -> u32 {
        use vk::PipelineCreateFlags2KHR as Flags;
        let flags = [
            (Flags::RAY_TRACING_SKIP_TRIANGLES, Ray::SKIP_TRIANGLES),
            (Flags::RAY_TRACING_SKIP_AABBS, Ray::SKIP_BOXES),
        ];
        flags.into_iter().filter(|&(flag, _)| self.flags.contains(flag)).map(|(_, bit)| bit).sum()
    }
}

/// The four tables of a trace command, in the order of [`ShaderTable`].
#[derive(Clone, Copy)]
pub struct Tables(pub [vk::StridedDeviceAddressRegionKHR; 4]);

/// An entry of a table.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub group: Group,
    /// The device address of what follows the handle.
    pub data: u64,
}

impl Tables {
    /// Gives `None` for a record without shaders. One beyond the table's size is a fault, but is used if it has a handle:
    /// programs give the size of one record for a table of several, and GPUs let that pass.
    #[inline]
    pub(super) fn record(
        &self,
        pipeline: &RayPipeline,
        table: ShaderTable,
        index: u32,
        mut note_fault: impl FnMut(RayFault, [u32; 2]),
    ) -> Option<Record> {
        let (region, place) = (self.0[table as usize], [table as u32, index]);
        let offset = region.stride.wrapping_mul(index.into());
        let address = region.device_address.wrapping_add(offset);
        let handle = addresses::reach(address).try_read::<GroupHandle>(0);
        let group = handle.and_then(|handle| pipeline.groups.get(&handle));
        match group {
            _ if offset >= region.size || handle.is_none() => note_fault(RayFault::OutsideTable, place),
            None if handle != Some(GroupHandle::default()) => note_fault(RayFault::NoHandle, place),
            Some(group) if group.table != table => note_fault(RayFault::WrongGroup, place),
            _ => {}
        }
        let data = address.wrapping_add(HANDLE_BYTES as u64);
        group.filter(|group| group.table == table).map(|&group| Record { group, data })
    }
}
