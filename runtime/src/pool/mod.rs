//! The driver's threads. Each belongs to a rayon pool that is private to the driver and starts on first use.
//!
//! | Pool | Threads | Its work |
//! | --- | --- | --- |
//! | Workers | One fewer than [`threads`] | The parts of a dispatch, a render pass or a transfer |
//! | A compiler's | One. Up to [`threads`] compilers are kept between uses | Shaders, which then never wait for a dispatch |
//! | A queue's | One, until the queue is dropped | The queue's submissions, in order |
//!
//! If the host refuses a worker or a further compiler, the work is done by the threads that there are. A child of `fork`
//! starts its own.

mod compilers;
#[allow(unsafe_code)]
mod shared_work;
mod shares;
mod start;
mod workers;

pub use compilers::on_compilers;
pub(crate) use shared_work::has_awake_workers;
pub use shares::Shares;
pub(crate) use start::start;
pub use start::{is_own_thread, processors};

use crate::host::{self, PerProcess};
use crate::settings::settings;
use pumice_compiler::Scratch;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::num::NonZeroUsize;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::LocalKey;
use std::time::Instant;
use workers::Workers;

static THREADS: PerProcess<usize> = PerProcess::new(|| {
    let available = || match processors() {
        Some(processors) => NonZeroUsize::new(processors.count().min(host::processor_quota().unwrap_or(usize::MAX))),
        None => std::thread::available_parallelism().ok(),
    };
    settings().threads.or_else(available).map_or(1, NonZeroUsize::get)
});

/// The thread that has work takes part in it, so the pool has one fewer. A spare one would compete for the cores.
static WORKERS: PerProcess<Workers> = PerProcess::new(|| Workers::new(threads() - 1));

thread_local!(static CONTAINED: Cell<Option<Box<dyn Any + Send>>> = const { Cell::new(None) });

thread_local!(static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) });

/// Sets when interruptible shaders give up, on this thread and on the workers that it calls on.
pub fn set_deadline(deadline: Option<Instant>) {
    DEADLINE.set(deadline);
}

/// How many threads work at once.
pub fn threads() -> usize {
    *THREADS.get()
}

/// Calls `work` up to `workers` times with different indices, on as many threads as are free, the caller's among them.
///
/// With one worker, the pool is not touched. A panic on any thread resumes in the caller once all have finished.
pub fn on_workers(workers: usize, work: impl Fn(usize) + Sync) {
    match workers.min(threads()) {
        0 => {}
        1 => work(0),
        workers => match WORKERS.get().staffed() {
            Some(pool) => shared_work::run(pool, workers, &work),
            None => (0..workers).for_each(work),
        },
    }
}

/// Calls `job` once for each index below `count`. Threads, the caller's among them, take indices in rising order.
pub fn for_each(count: usize, job: impl Fn(usize) + Sync) {
    let next = AtomicUsize::new(0);
    on_workers(count, |_| {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            if index >= count {
                break;
            }
            job(index);
        }
    });
}

/// As [`for_each`], with up to `per_job` indices in each call.
pub fn for_each_range(count: usize, per_job: usize, job: impl Fn(Range<usize>) + Sync) {
    let per_job = per_job.max(1);
    for_each(count.div_ceil(per_job), |index| job(index * per_job..count.min((index + 1) * per_job)));
}

/// Lends this thread's shader memory. Calls do not nest.
pub fn with_scratch<R>(work: impl FnOnce(&mut Scratch) -> R) -> R {
    thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());
    let result = SCRATCH.with_borrow_mut(|scratch| {
        scratch.deadline = DEADLINE.get();
        work(scratch)
    });
    if let Some(panic) = CONTAINED.take() {
        panic::resume_unwind(panic);
    }
    result
}

/// Lends a thread's workspace. A panic discards it, so that one device's half-done work never reaches another.
pub fn with_workspace<T: Default>(workspace: &'static LocalKey<RefCell<T>>, work: impl FnOnce(&mut T)) {
    if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| workspace.with_borrow_mut(work))) {
        workspace.take();
        panic::resume_unwind(panic);
    }
}

/// Runs a function that a shader has called. A panic cannot cross compiled code, so it resumes in [`with_scratch`].
#[inline(always)]
pub fn contain(work: impl FnOnce()) {
    if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(work)) {
        CONTAINED.set(Some(panic));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_index_is_visited_once() {
        let visits: Vec<_> = (0..1000).map(|_| AtomicUsize::new(0)).collect();
        for_each(visits.len(), |index| _ = visits[index].fetch_add(1, Ordering::Relaxed));
        assert!(visits.iter().all(|count| count.load(Ordering::Relaxed) == 1));
    }
}
