//! Which memory a compute shader can touch, so that dispatches that cannot affect each other may overlap.

use crate::abi::{BoundSets, BufferDescriptor};
use crate::ir::{self, Function, Op, Value};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::ops::Range;

/// A buffer at a fixed descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BufferUse {
    pub set: u8,
    /// In bytes, within the set.
    pub descriptor: u32,
    /// Whether a dynamic offset moves the range.
    pub is_dynamic: bool,
    pub is_written: bool,
}

/// The buffers that the front end has met, by the value of their address.
#[derive(Default)]
pub(crate) struct Bases {
    pub fixed: FxHashMap<Value, BufferUse>,
    /// Whether the shader chooses any as it runs.
    pub has_others: bool,
}

impl Bases {
    /// `None` if the function may touch anything else.
    pub fn uses(mut self, function: &Function) -> Option<Vec<BufferUse>> {
        ir::walk_insts(&function.body, &mut |inst| {
            let (is_shared, writes) = match inst.op {
                Op::Load(access, _) => (access.sharing.is_between_threads(), false),
                Op::Store(access) | Op::Atomic(_, access) => (access.sharing.is_between_threads(), true),
                op => return self.has_others |= matches!(op, Op::Image { .. } | Op::Hook(_) | Op::Rays(_)),
            };
            match self.fixed.get_mut(&inst.args[0]) {
                Some(buffer) => buffer.is_written |= writes,
                None => self.has_others |= is_shared,
            }
        });
        let mut uses: Vec<_> = self.fixed.into_values().collect();
        uses.sort_unstable_by_key(|it| (it.set, it.descriptor, !it.is_written));
        uses.dedup_by_key(|it| (it.set, it.descriptor));
        (!self.has_others).then_some(uses)
    }
}

/// The host addresses that a dispatch can touch, and whether it can write them.
pub struct Reach(SmallVec<[(Range<u64>, bool); 8]>);

impl Reach {
    /// Takes a shader's [`crate::Interface::buffers`].
    ///
    /// # Safety
    /// The sets are valid.
    pub unsafe fn new(buffers: Option<&[BufferUse]>, sets: &BoundSets) -> Self {
        let Some(buffers) = buffers else { return Self(smallvec::smallvec![(0..u64::MAX, true)]) };
        let span = |buffer: &BufferUse| {
            // SAFETY: the caller's promise.
            let words = unsafe { sets[usize::from(buffer.set)].descriptor(buffer.descriptor) };
            let BufferDescriptor { address, range, spare } = bytemuck::cast(words);
            let bytes = u64::from(range) + if buffer.is_dynamic { spare.into() } else { 0 };
            (address..address.saturating_add(bytes), buffer.is_written)
        };
        Self(buffers.iter().map(span).collect())
    }

    /// Whether one can write what the other touches.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        let meet = |a: &Range<u64>, b: &Range<u64>| a.start < b.end && b.start < a.end;
        self.0.iter().any(|(a, writes)| other.0.iter().any(|(b, also)| (writes | also) && meet(a, b)))
    }
}
