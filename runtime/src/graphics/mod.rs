//! The rasterising pipeline.
//!
//! A [`RenderPass`] only queues work. When it has a wave of it, or is flushed, two parallel steps follow:
//!
//! 1. [`geometry`]: each job fetches and shades its vertices, culls and clips its primitives, and sorts them into tiles.
//! 2. [`tile`]: each tile loads its attachments, rasterises and shades its primitives in order, and stores and resolves.
//!
//! Jobs and tiles are fixed by the commands alone, so the picture does not depend on the number of threads.

mod geometry;
mod plan;
mod queue;
mod rect;
pub mod state;
mod tile;

use crate::pool;
use ash::vk;
use geometry::Bins;
use queue::Queue;
use rect::Rect;
use state::{AttachmentClear, Draw, Rendering, Statistics};
use std::cell::RefCell;
use std::sync::Mutex;
use tile::{Finish, Targets};

thread_local! {
    /// Bins from earlier waves on this queue, whose memory is already mapped.
    static SPARE_BINS: RefCell<Vec<Mutex<Bins>>> = const { RefCell::new(Vec::new()) };
}

/// A render pass in progress on the queue's thread. Draws and clears are queued, and borrow from the command buffer.
pub struct RenderPass<'a> {
    targets: Targets<'a>,
    queue: Queue<'a>,
    statistics: Statistics,
}

impl<'a> RenderPass<'a> {
    pub fn begin(rendering: &'a Rendering) -> Self {
        Self { targets: Targets::new(rendering), queue: Queue::default(), statistics: Statistics::default() }
    }

    /// Queues a draw.
    ///
    /// # Safety
    /// The descriptor sets in `draw.bindings`, and whatever the shaders reach through them, stay alive until the next
    /// flush.
    pub unsafe fn draw(&mut self, draw: Draw<'a>) {
        // An input attachment is read from memory, where its load operation must have happened.
        let reads = |shader: &pumice_compiler::Shader| shader.interface().fragment.reads_attachments;
        if self.targets.has_pending_clears() && draw.state.fragment_shader.as_deref().is_some_and(reads) {
            self.flush();
        }
        for view in self.targets.views() {
            for span in geometry::split(&draw) {
                self.queue.push_draw(&self.targets, draw, view, span);
                if self.queue.is_full() {
                    self.flush();
                }
            }
        }
    }

    /// Queues a clear of each rectangle in each attachment. With multiview, it applies to every view.
    pub fn clear_attachments(&mut self, clears: &'a [AttachmentClear], rects: &'a [vk::ClearRect]) {
        for rect in rects {
            let layers = match self.targets.is_multiview() {
                true => 0..u32::MAX,
                false => rect.base_array_layer..rect.base_array_layer.saturating_add(rect.layer_count),
            };
            self.queue.push_clear(clears, Rect::from(rect.rect).intersect(self.targets.area), layers);
        }
    }

    /// Finishes everything queued, load operations included, and writes the attachments to memory.
    pub fn flush(&mut self) {
        self.run(Finish::Suspend);
    }

    /// What the flushed draws have counted since the last call.
    pub fn take_statistics(&mut self) -> Statistics {
        std::mem::take(&mut self.statistics)
    }

    /// Finishes everything queued, stores and resolves. Gives the statistics that have not been taken.
    pub fn end(mut self) -> Statistics {
        self.run(Finish::End);
        self.statistics
    }

    fn run(&mut self, finish: Finish) {
        let mut spare = SPARE_BINS.take();
        let (queue, targets) = (&self.queue, &self.targets);
        let jobs = queue.job_count();
        spare.resize_with(jobs.max(spare.len()), Mutex::default);
        pool::for_each(jobs, |job| geometry::run(queue, job, targets, &mut spare[job].lock().expect("one job each")));
        let bins: Vec<&Bins> =
            spare[..jobs].iter_mut().map(|bins| &*bins.get_mut().expect("no job panicked")).collect();
        bins.iter().for_each(|bins| self.statistics += bins.statistics);
        self.statistics += tile::run(queue, &bins, targets, finish);
        self.targets.note_loaded();
        self.queue.clear();
        SPARE_BINS.set(spare);
    }
}
