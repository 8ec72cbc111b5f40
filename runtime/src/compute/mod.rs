//! Runs the workgroups of dispatches on the pool.
//!
//! Dispatches that cannot write what the others touch are run together, whether or not a barrier stands between them. Any
//! other waits for those before it, so a missing barrier never shows.

mod pace;

use crate::bindings::LiveBindings;
use crate::settings::settings;
use crate::{pool, rays, shuffle};
use pace::{Pace, Spread};
use pumice_compiler::abi::ComputeContext;
use pumice_compiler::{Reach, Shader};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Work that takes less than this is done before a sleeping worker could join in.
const TINY_NANOSECONDS: u64 = 40_000;
/// A job that is shorter than this is not worth handing to a worker, even one that is awake.
const JOB_NANOSECONDS: u64 = 3_000;
/// Enough jobs that uneven workgroups even out, and few enough that each is a long run.
const JOBS_PER_THREAD: u64 = 32;
/// Each dispatch that joins a batch is compared with all the others.
const MOST_IN_BATCH: usize = 16;

/// A compute pipeline.
pub struct Kernel {
    shader: Arc<Shader>,
    pace: Pace,
}

impl Kernel {
    pub fn new(shader: Arc<Shader>) -> Self {
        Self { shader, pace: Pace::default() }
    }
}

/// The workgroups of a dispatch.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grid {
    pub base: [u32; 3],
    pub count: [u32; 3],
}

fn product(sizes: [u32; 3]) -> u64 {
    sizes.iter().fold(1u64, |product, &size| product.saturating_mul(size.into()))
}

/// Dispatches that wait to be run together.
#[derive(Default)]
pub(crate) struct Batch<'a>(Vec<Dispatch<'a>>);

impl<'a> Batch<'a> {
    /// Gives the number of invocations.
    pub fn add(&mut self, kernel: &'a Kernel, bindings: LiveBindings<'a>, grid: Grid) -> u64 {
        let (workgroups, interface) = (product(grid.count), kernel.shader.interface());
        if workgroups == 0 {
            return 0;
        }
        // SAFETY: the bindings are live.
        let reach = unsafe { Reach::new(interface.buffers.as_deref(), bindings.get().sets) };
        if self.0.len() == MOST_IN_BATCH || self.0.iter().any(|earlier| earlier.reach.conflicts_with(&reach)) {
            self.run();
        }
        let nanoseconds = kernel.pace.expected(workgroups).unwrap_or(workgroups.saturating_mul(TINY_NANOSECONDS));
        let spread = match interface.takes_locks {
            true => kernel.pace.choose(workgroups, pool::threads() as u64),
            false => Spread::Shared,
        };
        let (next, busy_nanoseconds) = Default::default();
        self.0.push(Dispatch { kernel, bindings, grid, reach, nanoseconds, spread, next, busy_nanoseconds });
        workgroups.wrapping_mul(product(interface.workgroup_size))
    }

    /// Empties the batch. A thread goes on to the next dispatch without waiting for the others.
    pub fn run(&mut self) {
        let sum = |part: &dyn Fn(&Dispatch) -> u64| self.0.iter().map(part).fold(0, u64::saturating_add);
        let least = if pool::has_awake_workers() { 2 * JOB_NANOSECONDS } else { TINY_NANOSECONDS };
        let threads = if sum(&|it| it.nanoseconds) < least { 1 } else { pool::threads() as u64 };
        let workers = threads.min(sum(&|it| it.jobs(threads)));
        pool::on_workers(workers as usize, |_| self.0.iter().for_each(|dispatch| dispatch.take_part(workers)));
        for dispatch in self.0.drain(..) {
            let spread = if dispatch.jobs(workers) == 1 { Spread::Alone } else { Spread::Shared };
            let each = dispatch.busy_nanoseconds.into_inner().div_ceil(product(dispatch.grid.count));
            dispatch.kernel.pace.note(spread, each);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

struct Dispatch<'a> {
    kernel: &'a Kernel,
    bindings: LiveBindings<'a>,
    grid: Grid,
    reach: Reach,
    /// The time that it is expected to take one thread.
    nanoseconds: u64,
    spread: Spread,
    /// The first workgroup that no thread has taken.
    next: AtomicU64,
    busy_nanoseconds: AtomicU64,
}

impl Dispatch<'_> {
    fn jobs(&self, threads: u64) -> u64 {
        if threads == 1 || self.spread == Spread::Alone {
            return 1;
        }
        (self.nanoseconds / JOB_NANOSECONDS).clamp(threads, threads * JOBS_PER_THREAD).min(product(self.grid.count))
    }

    /// Runs jobs until none is left.
    fn take_part(&self, threads: u64) {
        let (total, start) = (product(self.grid.count), Instant::now());
        let per_job = total.div_ceil(self.jobs(threads));
        let claims = std::iter::repeat_with(|| self.next.fetch_add(per_job, Ordering::Relaxed));
        for job in claims.take_while(|&first| first < total).map(|first| first..total.min(first + per_job)) {
            match settings().shuffle {
                Some(seed) => {
                    job.map(|index| shuffle::workgroup(seed, total, index)).for_each(|one| self.run(one..one + 1))
                }
                None => self.run(job),
            }
        }
        self.busy_nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
    }

    /// Runs workgroups by their index in x, y, z order, with one call for each run along x.
    fn run(&self, mut workgroups: Range<u64>) {
        let Self { kernel, bindings, grid, .. } = *self;
        let [width, height, _] = grid.count.map(u64::from);
        let common = rays::shader_context(bindings.get());
        let mut context = ComputeContext { common, workgroup: grid.base, workgroup_count: grid.count };
        pool::with_scratch(|scratch| {
            while !workgroups.is_empty() {
                let (x, row) = (workgroups.start % width, workgroups.start / width);
                let position = [x, row % height, row / height];
                context.workgroup = [0, 1, 2].map(|axis| grid.base[axis].wrapping_add(position[axis] as u32));
                context.common.count = (width - x).min(workgroups.end - workgroups.start) as u32;
                // SAFETY: the bindings are live, and a compute shader uses no other pointer.
                unsafe { kernel.shader.run(&context, scratch) };
                workgroups.start += u64::from(context.common.count);
            }
        });
    }
}
