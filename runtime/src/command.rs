//! What a command buffer holds: plain commands whose handles have become addresses.

use crate::chunks::{Chunks, Position};
use crate::compute::{Grid, Kernel};
use crate::graphics::state::{AttachmentClear, DrawParameters, DrawState, IndexBuffer, Rendering, VertexBuffers};
use crate::memory::{Allocation, MemoryRange};
use crate::query::QueryPool;
use crate::rays::Reporter;
use crate::rays::launch::Launches;
use crate::rays::pipeline::RayPipeline;
use crate::rays::work::StructureWork;
use crate::sync::Signal;
use crate::transfer::Transfer;
use ash::vk;
use pumice_compiler::abi::primitive::MAX_FEEDBACK_BUFFERS;
use pumice_compiler::abi::{BoundSets, PUSH_CONSTANT_BYTES, PushConstants};
use std::ops::Range;
use std::sync::Arc;

/// One step for the queue. Anything large is boxed, so that a draw takes few bytes.
///
/// State that a `Set` command gives lasts until the next of its kind in the same list.
pub enum Command {
    /// For draws and dispatches alike, as are the push constants.
    SetDescriptorSets(SetsIndex),
    SetPushConstants(PushConstantsOffset),
    SetKernel(Arc<Kernel>),
    SetRayPipeline(Arc<RayPipeline>),
    SetDrawState(Arc<DrawState>),
    SetVertexBuffers(Box<VertexBuffers>),
    SetIndexBuffer(IndexBuffer),
    /// Lasts until the next index buffer is set.
    SetRestartIndex(u32),

    Dispatch(Grid),
    /// The memory starts with a `VkDispatchIndirectCommand`.
    DispatchIndirect(MemoryRange),

    TraceRays(Box<Launches>),
    Structures(Box<StructureWork>),

    BeginRendering(Box<Rendering>),
    Draw {
        indexed: bool,
        parameters: DrawParameters,
    },
    DrawIndirect(Box<IndirectDraws>),
    DrawByteCount(Box<ByteCountDraw>),
    /// The workgroups along each axis.
    DrawMeshes([u32; 3]),
    DrawMeshesIndirect(Box<IndirectDraws>),
    BeginFeedback {
        buffers: Box<[MemoryRange; MAX_FEEDBACK_BUFFERS]>,
        counters: Box<FeedbackCounters>,
    },
    EndFeedback(Box<FeedbackCounters>),
    ClearAttachments(Box<AttachmentClears>),
    EndRendering,

    /// Draws, dispatches and attachment clears are skipped while the condition fails.
    BeginCondition {
        /// Starts with a `u32`, and the condition is that it is not 0.
        value: MemoryRange,
        inverted: bool,
    },
    EndCondition,

    Transfer(Box<Transfer>),
    IndirectTransfers(Box<IndirectTransfers>),
    /// Finishes the draws so far. Other commands need none: a dispatch waits for those whose memory it shares, and the rest
    /// finish before the next starts.
    Barrier,
    SetEvent(Arc<Signal>),
    ResetEvent(Arc<Signal>),
    WaitEvent(Arc<Signal>),

    ResetQueries(Queries),
    /// Only the first of the queries is looked at.
    BeginQuery(Queries),
    EndQuery(Queries),
    WriteTimestamp(Queries),
    WriteStructureProperty(Box<StructureQuery>),
    CopyQueryResults(Box<QueryCopy>),

    /// Runs a secondary command buffer.
    Execute(Arc<CommandList>),
}

const _: () = assert!(size_of::<Command>() <= 32);

/// Each rectangle is cleared in each attachment.
pub struct AttachmentClears {
    pub clears: Vec<AttachmentClear>,
    pub rects: Vec<vk::ClearRect>,
}

pub struct IndirectDraws {
    pub indexed: bool,
    /// Starts with the first `VkDrawIndirectCommand`, or its like for indices or meshes.
    pub commands: MemoryRange,
    pub stride: u32,
    pub max_count: u32,
    /// Starts with a `u32` that lowers `max_count`.
    pub count: Option<MemoryRange>,
}

/// Transfers whose regions are read from memory when they run.
pub struct IndirectTransfers {
    pub count: usize,
    /// Gives the transfer with an index, or says what is wrong with its parameters.
    pub transfer: Box<dyn Fn(usize) -> Result<Transfer, String> + Send + Sync>,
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

/// The pool's kind says which property.
pub struct StructureQuery {
    pub query: Queries,
    pub structure: MemoryRange,
    pub reporter: Reporter,
}

pub struct QueryCopy {
    pub queries: Queries,
    pub destination: MemoryRange,
    pub stride: u64,
    pub flags: vk::QueryResultFlags,
}

#[derive(Clone, Copy, Debug)]
pub struct SetsIndex(Position);

#[derive(Clone, Copy, Debug)]
pub struct PushConstantsOffset(Position);

/// A recorded command buffer.
#[derive(Default)]
pub struct CommandList {
    commands: Chunks<Command>,
    sets: Chunks<BoundSets>,
    /// The used bytes of each version of the push constants.
    push_constants: Chunks<u8>,
    dynamic_offsets: Chunks<Box<[u32]>>,
    allocations: Chunks<Allocation>,
}

impl CommandList {
    #[inline]
    pub fn push(&mut self, command: Command) {
        self.commands.push(command);
    }

    #[inline]
    pub fn set_descriptor_sets(&mut self, sets: &BoundSets) {
        self.commands.push(Command::SetDescriptorSets(SetsIndex(self.sets.push(*sets))));
    }

    /// What a shader reads past these bytes is undefined.
    #[inline]
    pub fn set_push_constants(&mut self, bytes: &[u8]) {
        let offset = self.push_constants.push_padded::<PUSH_CONSTANT_BYTES>(bytes);
        self.commands.push(Command::SetPushConstants(PushConstantsOffset(offset)));
    }

    /// Copies dynamic offsets to memory that lasts as long as the commands do, and gives its address.
    pub fn add_dynamic_offsets(&mut self, offsets: &[u32]) -> u64 {
        let position = self.dynamic_offsets.push(offsets.into());
        self.dynamic_offsets.from(position)[0].as_ptr().expose_provenance() as u64
    }

    /// Keeps memory for as long as the commands.
    pub fn keep(&mut self, allocation: Allocation) {
        self.allocations.push(allocation);
    }

    /// Empties the list and keeps its memory for the next recording.
    pub fn clear(&mut self) {
        self.commands.clear();
        self.sets.clear();
        self.push_constants.clear();
        self.dynamic_offsets.clear();
        self.allocations.clear();
    }

    pub(crate) fn commands(&self) -> impl Iterator<Item = &Command> {
        self.commands.iter()
    }

    pub(crate) fn sets(&self, index: SetsIndex) -> &BoundSets {
        &self.sets.from(index.0)[0]
    }

    pub(crate) fn push_constants(&self, offset: PushConstantsOffset) -> &PushConstants {
        self.push_constants.from(offset.0).first_chunk().expect("each version is padded")
    }
}
