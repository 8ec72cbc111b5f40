//! Runs a dispatch's workgroups on the pool.

use crate::bindings::LiveBindings;
use crate::settings::settings;
use crate::{pool, sampling, shuffle};
use pumice_compiler::Shader;
use pumice_compiler::abi::{ComputeContext, Context};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Work that takes less than this is done before a sleeping worker could join in.
const TINY_NANOSECONDS: u64 = 40_000;
/// Enough jobs that uneven workgroups even out, and few enough that each is a long run.
const JOBS_PER_THREAD: u64 = 32;

/// A compute pipeline.
pub struct Kernel {
    shader: Arc<Shader>,
    /// What one workgroup took last time. It only chooses how many threads to use, which no result depends on.
    workgroup_nanoseconds: AtomicU64,
}

/// The workgroups of a dispatch.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grid {
    pub base: [u32; 3],
    pub count: [u32; 3],
}

impl Kernel {
    pub fn new(shader: Arc<Shader>) -> Self {
        Self { shader, workgroup_nanoseconds: AtomicU64::new(TINY_NANOSECONDS) }
    }

    /// Runs every workgroup, and gives the number of invocations.
    pub(crate) fn dispatch(&self, bindings: LiveBindings, grid: Grid) -> u64 {
        let product = |sizes: [u32; 3]| sizes.iter().fold(1u64, |product, &size| product.saturating_mul(size.into()));
        let total = product(grid.count);
        if total == 0 {
            return 0;
        }
        let tiny = total.saturating_mul(self.workgroup_nanoseconds.load(Ordering::Relaxed)) < TINY_NANOSECONDS;
        let threads = if tiny { 1 } else { pool::threads() };
        let per_job = if threads == 1 { total } else { total.div_ceil(threads as u64 * JOBS_PER_THREAD) };

        let (next, busy) = (AtomicU64::new(0), AtomicU64::new(0));
        pool::on_workers(threads.min(total as usize), |_| {
            let start = Instant::now();
            loop {
                let first = next.fetch_add(per_job, Ordering::Relaxed);
                if first >= total {
                    break;
                }
                let run = |workgroups| self.run(bindings, grid, workgroups);
                let job = first..total.min(first + per_job);
                match settings().shuffle {
                    Some(seed) => {
                        job.map(|index| shuffle::workgroup(seed, total, index)).for_each(|one| run(one..one + 1))
                    }
                    None => run(job),
                }
            }
            busy.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        });
        self.workgroup_nanoseconds.store(busy.into_inner().div_ceil(total), Ordering::Relaxed);
        total.wrapping_mul(product(self.shader.interface().workgroup_size))
    }

    /// Runs workgroups by their index in x, y, z order, with one call for each run along x.
    fn run(&self, bindings: LiveBindings, grid: Grid, mut workgroups: Range<u64>) {
        let [width, height, _] = grid.count.map(u64::from);
        let common = Context::new(bindings.get(), sampling::image_function);
        let mut context = ComputeContext { common, workgroup: grid.base, workgroup_count: grid.count };
        pool::with_scratch(|scratch| {
            while !workgroups.is_empty() {
                let (x, row) = (workgroups.start % width, workgroups.start / width);
                let position = [x, row % height, row / height];
                context.workgroup = [0, 1, 2].map(|axis| grid.base[axis].wrapping_add(position[axis] as u32));
                context.common.count = (width - x).min(workgroups.end - workgroups.start) as u32;
                // SAFETY: the bindings are live, and a compute shader uses no other pointer.
                unsafe { self.shader.run(&context, scratch) };
                workgroups.start += u64::from(context.common.count);
            }
        });
    }
}
