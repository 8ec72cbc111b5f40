//! The work that a render pass has not run yet, in order, divided into jobs.

use super::geometry::{MeshSpan, Span};
use super::plan::Plan;
use super::rect::Rect;
use super::state::{AttachmentClear, Draw, DrawState, MeshDraw};
use super::tile::Targets;
use pumice_compiler::abi::Bindings;
use std::ops::Range;

/// A job ends once it has this many indices, counting a few for each draw. Its vertices then fit the second-level cache.
pub const JOB_INDICES: usize = 6 * 1024;
const DRAW_COST: usize = 16;
/// The backlog is run once it has this many jobs, which bounds the bins that are set aside for them.
const MOST_JOBS: usize = 1024;
const MOST_PAYLOAD_BYTES: usize = 2 << 20;

/// A part of a draw, or one rectangle of a clear.
pub enum Item<'a> {
    Draw(Piece<'a>),
    Clear { clears: &'a [AttachmentClear], rect: Rect, layers: Range<u32> },
}

pub struct Piece<'a> {
    pub source: Source<'a>,
    plan: usize,
    pub view: u32,
    /// Whether transform feedback is active.
    pub captures: bool,
}

/// What a piece's primitives come from.
pub enum Source<'a> {
    Vertices(Draw<'a>, Span),
    Meshes(MeshDraw<'a>, MeshSpan),
}

impl<'a> Source<'a> {
    #[inline(always)]
    pub fn state(&self) -> &'a DrawState {
        match self {
            Self::Vertices(Draw { state, .. }, _) | Self::Meshes(MeshDraw { state, .. }, _) => state,
        }
    }

    #[inline(always)]
    pub fn bindings(&self) -> Bindings<'a> {
        match self {
            Self::Vertices(Draw { bindings, .. }, _) | Self::Meshes(MeshDraw { bindings, .. }, _) => bindings.get(),
        }
    }
}

#[derive(Default)]
pub struct Backlog<'a> {
    pub items: Vec<Item<'a>>,
    plans: Vec<Plan<'a>>,
    /// The first item of each job.
    jobs: Vec<usize>,
    /// What the last job can still take.
    room: usize,
    /// The task payloads of the meshes.
    pub payloads: Vec<u8>,
}

impl<'a> Backlog<'a> {
    #[inline(always)]
    pub fn push_draw(&mut self, targets: &Targets, source: Source<'a>, view: u32, captures: bool) {
        if !self.plans.last().is_some_and(|plan| std::ptr::eq(plan.state, source.state())) {
            self.plans.push(Plan::new(source.state(), targets));
        }
        let work = match &source {
            Source::Vertices(_, span) => span.work(),
            Source::Meshes(_, span) => span.work(),
        };
        self.push(Item::Draw(Piece { source, plan: self.plans.len() - 1, view, captures }), work);
    }

    /// Keeps a copy until the backlog is run, and gives its place in `payloads`.
    pub fn add_payload(&mut self, payload: &[u8]) -> Range<u32> {
        let start = self.payloads.len().next_multiple_of(16);
        self.payloads.resize(start, 0);
        self.payloads.extend_from_slice(payload);
        start as u32..self.payloads.len() as u32
    }

    pub fn push_clear(&mut self, clears: &'a [AttachmentClear], rect: Rect, layers: Range<u32>) {
        if !rect.is_empty() {
            self.push(Item::Clear { clears, rect, layers }, 0);
        }
    }

    fn push(&mut self, item: Item<'a>, indices: usize) {
        if self.room == 0 {
            self.jobs.push(self.items.len());
            self.room = JOB_INDICES;
        }
        self.room = self.room.saturating_sub(indices + DRAW_COST);
        self.items.push(item);
    }

    pub fn is_full(&self, most_bytes: usize) -> bool {
        self.jobs.len() >= MOST_JOBS
            || self.payloads.len() >= MOST_PAYLOAD_BYTES
            || size_of_val(&self.items[..]) + size_of_val(&self.plans[..]) >= most_bytes
    }

    /// Keeps the memory for the work that follows.
    pub fn clear(&mut self) {
        self.items.clear();
        self.plans.clear();
        self.jobs.clear();
        self.payloads.clear();
        self.room = 0;
    }

    /// `None` if the item is a clear.
    #[inline(always)]
    pub fn piece(&self, item: u32) -> Option<&Piece<'a>> {
        match &self.items[item as usize] {
            Item::Draw(piece) => Some(piece),
            Item::Clear { .. } => None,
        }
    }

    /// Whether two items are the same, or draws that share a plan.
    #[inline(always)]
    pub fn are_alike(&self, a: u32, b: u32) -> bool {
        a == b || self.piece(a).zip(self.piece(b)).is_some_and(|(a, b)| a.plan == b.plan)
    }

    pub fn plan(&self, piece: &Piece) -> &Plan<'a> {
        &self.plans[piece.plan]
    }

    pub fn job_count(&self) -> usize {
        self.jobs.len()
    }

    /// The indices of a job's items.
    pub fn job(&self, job: usize) -> Range<usize> {
        self.jobs[job]..self.jobs.get(job + 1).copied().unwrap_or(self.items.len())
    }
}
