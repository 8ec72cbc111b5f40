//! What a command buffer holds: plain commands whose handles have become addresses.

use crate::compute::{Grid, Kernel};
use crate::graphics::state::{AttachmentClear, DrawParameters, DrawState, IndexBuffer, Rendering, VertexBuffers};
use crate::memory::{Allocation, MemoryRange};
use crate::query::QueryPool;
use crate::sync::Signal;
use crate::transfer::Transfer;
use ash::vk;
use pumice_compiler::abi::Bindings;
use pumice_compiler::abi::primitive::MAX_FEEDBACK_BUFFERS;
use std::ops::Range;
use std::sync::Arc;

/// One step for the queue. Anything large is boxed, so that a draw takes few bytes.
///
/// State that a `Set` command gives lasts until the next of its kind in the same list.
pub enum Command {
    /// An index from [`CommandList::add_bindings`], for draws and dispatches alike.
    SetBindings(BindingsIndex),
    SetKernel(Arc<Kernel>),
    SetDrawState(Arc<DrawState>),
    SetVertexBuffers(Box<VertexBuffers>),
    SetIndexBuffer(IndexBuffer),

    Dispatch(Grid),
    /// The memory starts with a `VkDispatchIndirectCommand`.
    DispatchIndirect(MemoryRange),

    BeginRendering(Box<Rendering>),
    Draw {
        indexed: bool,
        parameters: DrawParameters,
    },
    DrawIndirect(Box<IndirectDraws>),
    DrawByteCount(Box<ByteCountDraw>),
    BeginFeedback {
        buffers: Box<[MemoryRange; MAX_FEEDBACK_BUFFERS]>,
        counters: Box<FeedbackCounters>,
    },
    EndFeedback(Box<FeedbackCounters>),
    ClearAttachments {
        clears: Box<[AttachmentClear]>,
        rects: Box<[vk::ClearRect]>,
    },
    EndRendering,

    /// Draws, dispatches and attachment clears are skipped while the condition fails.
    BeginCondition {
        /// Starts with a `u32`, and the condition is that it is not 0.
        value: MemoryRange,
        inverted: bool,
    },
    EndCondition,

    Transfer(Box<Transfer>),
    /// Finishes the draws so far. Every other command is finished before the next starts.
    Barrier,
    SetEvent(Arc<Signal>),
    ResetEvent(Arc<Signal>),
    WaitEvent(Arc<Signal>),

    ResetQueries(Queries),
    /// Only the first of the queries is looked at.
    BeginQuery(Queries),
    EndQuery(Queries),
    WriteTimestamp(Queries),
    CopyQueryResults(Box<QueryCopy>),

    /// Runs a secondary command buffer.
    Execute(Arc<CommandList>),
}

pub struct IndirectDraws {
    pub indexed: bool,
    /// Starts with the first `VkDrawIndirectCommand` or `VkDrawIndexedIndirectCommand`.
    pub commands: MemoryRange,
    pub stride: u32,
    pub max_count: u32,
    /// Starts with a `u32` that lowers `max_count`.
    pub count: Option<MemoryRange>,
}

/// For each transform feedback buffer, the `u32` that holds its offset between captures.
pub type FeedbackCounters = [Option<MemoryRange>; MAX_FEEDBACK_BUFFERS];

/// A draw of the vertices that a transform feedback counter says were captured.
pub struct ByteCountDraw {
    pub counter: MemoryRange,
    pub counter_offset: u32,
    pub stride: u32,
    pub instance_count: u32,
    pub first_instance: u32,
}

/// Consecutive queries of a pool. Inside a multiview pass, a query takes one for each view.
#[derive(Clone)]
pub struct Queries {
    pub pool: Arc<QueryPool>,
    pub range: Range<u32>,
    /// The vertex stream, for the kinds that count one.
    pub stream: usize,
}

pub struct QueryCopy {
    pub queries: Queries,
    pub destination: MemoryRange,
    pub stride: u64,
    pub flags: vk::QueryResultFlags,
}

#[derive(Clone, Copy, Debug)]
pub struct BindingsIndex(usize);

/// A recorded command buffer.
#[derive(Default)]
pub struct CommandList {
    commands: Vec<Command>,
    bindings: Vec<Bindings>,
    dynamic_offsets: Vec<Box<[u32]>>,
    allocations: Vec<Allocation>,
}

impl CommandList {
    #[inline]
    pub fn push(&mut self, command: Command) {
        self.commands.push(command);
    }

    #[inline]
    pub fn add_bindings(&mut self, bindings: &Bindings) -> BindingsIndex {
        self.bindings.push(*bindings);
        BindingsIndex(self.bindings.len() - 1)
    }

    /// Copies dynamic offsets to memory that lasts as long as the commands do, and gives its address.
    pub fn add_dynamic_offsets(&mut self, offsets: &[u32]) -> u64 {
        self.dynamic_offsets.push(offsets.into());
        self.dynamic_offsets[self.dynamic_offsets.len() - 1].as_ptr().expose_provenance() as u64
    }

    /// Keeps memory for as long as the commands.
    pub fn keep(&mut self, allocation: Allocation) {
        self.allocations.push(allocation);
    }

    /// Empties the list and keeps its memory for the next recording.
    pub fn clear(&mut self) {
        self.commands.clear();
        self.bindings.clear();
        self.dynamic_offsets.clear();
        self.allocations.clear();
    }

    pub(crate) fn commands(&self) -> &[Command] {
        &self.commands
    }

    pub(crate) fn bindings(&self, index: BindingsIndex) -> &Bindings {
        &self.bindings[index.0]
    }
}
