//! The rasterising pipeline.
//!
//! A [`RenderPass`] only queues work. When it is flushed, two parallel steps follow, in waves of bounded memory:
//!
//! 1. [`geometry`]: each job shades its vertices or meshes, culls and clips its primitives, and sorts them into tiles.
//! 2. [`tile`]: each tile loads its attachments, rasterises and shades its primitives in order, and stores and resolves.
//!
//! Spans and tiles are fixed by the commands alone, and the end of a job or a wave changes no pixel, so the picture does
//! not depend on the number of threads.

mod backlog;
mod feedback;
mod geometry;
mod mesh_draws;
mod plan;
mod rect;
pub mod state;
mod tile;
mod wave;

pub(crate) use tile::ordered;

use crate::pool;
use ash::vk;
use backlog::{Backlog, Source};
use geometry::{Bins, Tasks};
use rect::Rect;
use state::{AttachmentClear, Draw, DrawState, FeedbackTargets, Rendering, Statistics};
use std::cell::{Cell, RefCell};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use tile::{Finish, Targets};
use wave::WaveSize;

/// The backlog is run once it takes this part of a wave's memory.
const BACKLOG_SHARE: usize = 4;

thread_local! {
    /// Bins from earlier waves on this queue, whose memory is already mapped.
    static SPARE_BINS: RefCell<Vec<Mutex<Bins>>> = const { RefCell::new(Vec::new()) };
    static WAVE_SIZE: Cell<WaveSize> = Cell::new(WaveSize::new(pool::threads()));
}

/// A render pass in progress on the queue's thread. Draws and clears are queued, and borrow from the command buffer.
pub struct RenderPass<'a> {
    targets: Targets<'a>,
    backlog: Backlog<'a>,
    /// They come after all of the backlog.
    tasks: Tasks<'a>,
    /// A wave takes no more jobs once its vertices and shapes fill this much memory.
    wave_bytes: usize,
    statistics: Statistics,
    /// Present while transform feedback is active.
    feedback: Option<FeedbackTargets>,
}

impl<'a> RenderPass<'a> {
    pub fn begin(rendering: &'a Rendering) -> Self {
        let targets = Targets::new(rendering);
        Self {
            wave_bytes: WAVE_SIZE.get().bytes(targets.multisampled_bytes()),
            targets,
            backlog: Backlog::default(),
            tasks: Tasks::default(),
            statistics: Statistics::default(),
            feedback: None,
        }
    }

    /// Queues a draw.
    pub fn draw(&mut self, draw: Draw<'a>) {
        self.run_tasks();
        self.load_input_attachments(draw.state);
        for view in self.targets.views() {
            for span in geometry::split(&draw) {
                self.backlog.push_draw(&self.targets, Source::Vertices(draw, span), view, self.feedback.is_some());
                if self.backlog.is_full(self.wave_bytes / BACKLOG_SHARE) {
                    self.run(Finish::Wave);
                }
            }
        }
    }

    /// An input attachment is read from memory, where its load operation must have happened.
    #[inline]
    fn load_input_attachments(&mut self, state: &DrawState) {
        let reads = |shader: &pumice_compiler::Shader| shader.interface().fragment.reads_attachments;
        if self.targets.has_pending_clears() && state.fragment_shader.as_deref().is_some_and(reads) {
            self.flush();
        }
    }

    /// Queues a clear of each rectangle in each attachment. With multiview, it applies to every view.
    pub fn clear_attachments(&mut self, clears: &'a [AttachmentClear], rects: &'a [vk::ClearRect]) {
        self.run_tasks();
        for rect in rects {
            let layers = match self.targets.is_multiview() {
                true => 0..u32::MAX,
                false => rect.base_array_layer..rect.base_array_layer.saturating_add(rect.layer_count),
            };
            self.backlog.push_clear(clears, Rect::from(rect.rect).intersect(self.targets.area), layers);
        }
    }

    /// Captures the vertices of the draws that follow.
    pub fn begin_transform_feedback(&mut self, targets: FeedbackTargets) {
        self.feedback = Some(targets);
    }

    /// Finishes everything queued, and gives the buffers with their new offsets if transform feedback was active.
    pub fn end_transform_feedback(&mut self) -> Option<FeedbackTargets> {
        self.flush();
        self.feedback.take()
    }

    /// Finishes everything queued, load operations included, and writes the attachments to memory.
    pub fn flush(&mut self) {
        self.run_tasks();
        self.run(Finish::Suspend);
    }

    /// What the flushed draws have counted since the last call.
    pub fn take_statistics(&mut self) -> Statistics {
        std::mem::take(&mut self.statistics)
    }

    /// Finishes everything queued, stores and resolves. Gives the statistics that have not been taken.
    pub fn end(mut self) -> Statistics {
        self.run_tasks();
        self.run(Finish::End);
        self.statistics
    }

    fn run(&mut self, finish: Finish) {
        let (backlog, mut spare, mut done) = (&self.backlog, SPARE_BINS.take(), 0);
        spare.resize_with(backlog.job_count().max(spare.len()), Mutex::default);
        loop {
            let count = self.fill_bins(done, &spare);
            let bins: Vec<&Bins> =
                spare[..count].iter_mut().map(|bins| &*bins.get_mut().expect("no job panicked")).collect();
            bins.iter().for_each(|bins| self.statistics += bins.statistics);
            if let Some(targets) = &mut self.feedback {
                feedback::write(backlog, &bins, targets, &mut self.statistics);
            }
            done += count;
            let is_last = done == backlog.job_count();
            let finish = if is_last { finish } else { Finish::Wave };
            let (statistics, spread) = tile::run(backlog, &bins, &mut self.targets, finish);
            self.statistics += statistics;
            if is_last {
                self.backlog.clear();
                return SPARE_BINS.set(spare);
            }
            WAVE_SIZE.set(WAVE_SIZE.get().after(spread));
            self.wave_bytes = WAVE_SIZE.get().bytes(self.targets.multisampled_bytes());
        }
    }

    /// Runs a wave of jobs from `first` on, and gives their number.
    fn fill_bins(&self, first: usize, bins: &[Mutex<Bins>]) -> usize {
        let (left, next, bytes) = (self.backlog.job_count() - first, AtomicUsize::new(0), AtomicUsize::new(0));
        pool::on_workers(left, |_| {
            while bytes.load(Ordering::Relaxed) < self.wave_bytes
                && let index = next.fetch_add(1, Ordering::Relaxed)
                && index < left
            {
                let bins = &mut bins[index].lock().expect("each job has its own");
                geometry::run(&self.backlog, first + index, &self.targets, bins);
                bytes.fetch_add(bins.bytes(), Ordering::Relaxed);
            }
        });
        next.into_inner().min(left)
    }
}
