//! What the task and mesh stages read and write. One call runs one workgroup.
//!
//! A mesh shader's outputs have a row for each word, with an entry for each vertex or primitive. Invocations that write
//! neighbouring elements then store whole vectors, even where some lanes are inactive.

use super::{ComputeContext, Context, MAX_LOCATIONS, vertex};
use std::mem::offset_of;

/// Vertices that one mesh workgroup may output, and likewise primitives.
pub const MAX_OUTPUTS: usize = 256;
/// Bytes of a task payload.
pub const MAX_PAYLOAD_BYTES: usize = 16 * 1024;
/// The workgroups of a draw, and those that one task workgroup may launch.
pub const MAX_GRID: GridLimit = GridLimit { each: [1 << 16; 3], total: 1 << 22 };

const WORDS: usize = (vertex::location(MAX_LOCATIONS as u32) - vertex::CULL_DISTANCE) as usize;

/// A bound on a grid of workgroups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct GridLimit {
    /// Along each axis.
    pub each: [u32; 3],
    pub total: u32,
}

impl GridLimit {
    /// The number of workgroups, if the grid is within the limit.
    pub fn count(self, grid: [u32; 3]) -> Option<u32> {
        let fits = grid.iter().zip(self.each).all(|(&count, most)| count <= most);
        let total = grid.iter().map(|&count| u128::from(count)).product::<u128>();
        (fits && total <= self.total.into()).then_some(total as u32)
    }
}

/// One word of each vertex or primitive. The extra entries keep rows from competing for one set of the cache.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct OutputRow(pub [u32; MAX_OUTPUTS + 16]);

/// What a mesh workgroup writes. Any entry may hold any bits.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(C)]
pub struct Outputs {
    /// The vertex at each corner of each primitive.
    pub indices: [OutputRow; 3],
    pub culled: OutputRow,
    /// By [`row_of`]. A word belongs either to the vertices or to the primitives.
    pub words: [OutputRow; WORDS],
}

/// The place in [`Outputs::words`] of a word of the vertex records.
pub const fn row_of(word: i32) -> usize {
    (word - vertex::CULL_DISTANCE) as usize
}

/// The first invocation's `OpEmitMeshTasksEXT` or `OpSetMeshOutputsEXT`. All zeros if it has none.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Counts {
    /// The workgroups along each axis, or the vertices and the primitives. They may be anything.
    pub operands: [u32; 3],
    /// The instruction's index in the module.
    pub instruction: u32,
}

#[derive(Clone, Debug)]
#[repr(C)]
pub struct MeshContext {
    pub common: Context,
    pub workgroup: [u32; 3],
    pub workgroup_count: [u32; 3],
    pub counts: *mut Counts,
    /// Null for a task shader.
    pub outputs: *mut Outputs,
    /// What a mesh shader reads. A task shader keeps its payload in workgroup memory.
    pub payload: *const u8,
    pub payload_bytes: u32,
    pub draw_index: u32,
}

const _: () = assert!(offset_of!(MeshContext, workgroup) == offset_of!(ComputeContext, workgroup));
const _: () = assert!(offset_of!(MeshContext, workgroup_count) == offset_of!(ComputeContext, workgroup_count));
