//! The memory that an instrumented shader shares with its hooks: a [`State`], the shadow's planes, and the caches.

use super::site::{AccessKind, Shadow};
use crate::abi::{HookTable, MAX_INVOCATIONS};

/// The workgroup variables for which [`State::initialized`] has an entry.
pub const TRACKED_VARIABLES: usize = 64;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct State {
    pub table: HookTable,
    /// The address of the session.
    pub session: u64,
    /// Loop rounds and subgroups until the next poll.
    pub fuel: u32,
    /// The workgroup that is under way, counted from the first of the call.
    pub workgroup: u32,
    /// The epoch bits of a tag for the present phase. Each barrier starts a new one.
    pub epoch: u32,
    pub padding: [u32; 7],
    /// For each workgroup variable, 1 if all of it had been written at the last barrier.
    pub initialized: [u32; TRACKED_VARIABLES],
    /// For each invocation: [`ABSENT`], [`RUNNING`], or [`WAITING`] plus the site of its barrier.
    pub arrivals: [u32; MAX_INVOCATIONS],
}

pub const ABSENT: u32 = 0;
pub const RUNNING: u32 = 1;
pub const WAITING: u32 = 2;

/// A shadow word is a tag: from the top an epoch, an invocation, and the number of an access in the code.
pub const INVOCATION_SHIFT: u32 = 12;
pub const EPOCH_SHIFT: u32 = INVOCATION_SHIFT + MAX_INVOCATIONS.ilog2();
/// Later accesses all have this number.
pub const LAST_ACCESS: u32 = (1 << INVOCATION_SHIFT) - 1;
/// In the plane of writes, a tag from before every epoch. 0 stands for a granule that nothing has written.
pub const LONG_AGO: u32 = 1;

/// The planes that remember a kind of access. Two invocations never share a write, but may share any other kind; the
/// second plane then has an access by another invocation than the first.
pub fn planes(kind: AccessKind) -> &'static [u32] {
    match kind {
        AccessKind::Write => &[0],
        AccessKind::Read => &[1, 2],
        AccessKind::AtomicWrite => &[3, 4],
        AccessKind::AtomicRead => &[5, 6],
    }
}
const PLANES: u32 = 7;

/// What one site has found valid. Zeros match nothing.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Cache {
    /// A view and a sampler, or the first valid address and how many there are.
    pub keys: [u64; 2],
    /// The first level's width, height and slices, and the samples.
    pub limits: [u32; 4],
}

impl Shadow {
    /// The byte offset of a plane.
    pub fn plane_at(&self, plane: u32) -> usize {
        size_of::<State>() + 4 * plane as usize * self.plane_words as usize
    }

    /// The byte offset of a cache.
    pub fn cache_at(&self, cache: usize) -> usize {
        self.plane_at(PLANES) + cache * size_of::<Cache>()
    }
}
