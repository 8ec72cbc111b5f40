//! One piece of work, in parts that the caller and the pool's threads claim.
//!
//! Unlike a rayon scope, it never waits for a thread that has not started. The caller does that thread's part itself, so
//! neither a slow wake-up nor another device's long dispatch holds it up.

use super::{DEADLINE, set_deadline};
use crate::host::PerProcess;
use rayon::ThreadPool;
use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// How long a thread stays awake: the caller for the last parts, and a worker for the next work. Waking an idle core of
/// a virtual machine can take longer. Meanwhile it gives way to any other thread.
const PATIENCE: Duration = Duration::from_millis(1);

type Work<'a> = dyn Fn(usize) + Sync + 'a;

struct SharedWork {
    /// Valid until all parts have finished.
    work: *const Work<'static>,
    parts: usize,
    claimed: AtomicUsize,
    finished: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    caller: Thread,
}

// SAFETY: the pointer stands for a shared reference to something `Sync`.
unsafe impl Send for SharedWork {}
// SAFETY: as above.
unsafe impl Sync for SharedWork {}

impl SharedWork {
    /// Gives whether there was a part left.
    fn do_part(&self) -> bool {
        let part = self.claimed.fetch_add(1, Ordering::Relaxed);
        if part >= self.parts {
            return false;
        }
        // SAFETY: this part has not finished, so `run` has not returned.
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| unsafe { (*self.work)(part) })) {
            self.panic.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(panic);
        }
        if self.finished.fetch_add(1, Ordering::Release) + 1 == self.parts {
            self.caller.unpark();
        }
        true
    }
}

/// How many workers are in [`linger`].
static LINGERING: PerProcess<AtomicUsize> = PerProcess::new(AtomicUsize::default);

/// Whether some worker would start on new work at once, unless it has other work.
pub fn has_awake_workers() -> bool {
    LINGERING.get().load(Ordering::Relaxed) > 0
}

/// Runs the pool's next jobs as they come. rayon would put the thread to sleep within microseconds.
fn linger() {
    thread_local!(static IS_LINGERING: Cell<bool> = const { Cell::new(false) });
    if IS_LINGERING.replace(true) {
        return;
    }
    LINGERING.get().fetch_add(1, Ordering::Relaxed);
    let mut since = Instant::now();
    while since.elapsed() < PATIENCE {
        match rayon::yield_now() {
            Some(rayon::Yield::Executed) => since = Instant::now(),
            _ => thread::yield_now(),
        }
    }
    LINGERING.get().fetch_sub(1, Ordering::Relaxed);
    IS_LINGERING.set(false);
}

/// Calls `work` once for each part. The first panic resumes here once all have finished.
pub fn run(pool: &ThreadPool, parts: usize, work: &Work) {
    let shared = Arc::new(SharedWork {
        // SAFETY: only the lifetime changes, and this function neither returns nor unwinds before the parts have finished.
        work: unsafe { std::mem::transmute::<*const Work, *const Work<'static>>(work) },
        parts,
        claimed: AtomicUsize::new(0),
        finished: AtomicUsize::new(0),
        panic: Mutex::default(),
        caller: thread::current(),
    });
    let deadline = DEADLINE.get();
    for shared in std::iter::repeat_n(Arc::clone(&shared), parts - 1) {
        pool.spawn(move || {
            set_deadline(deadline);
            shared.do_part();
            drop(shared);
            linger();
        });
    }
    while shared.do_part() {}
    let start = Instant::now();
    while shared.finished.load(Ordering::Acquire) < parts {
        if start.elapsed() < PATIENCE { thread::yield_now() } else { thread::park() }
    }
    if let Some(panic) = shared.panic.lock().unwrap_or_else(PoisonError::into_inner).take() {
        panic::resume_unwind(panic);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::{Barrier, mpsc};

    fn pool() -> ThreadPool {
        rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap()
    }

    #[test]
    fn the_caller_does_the_parts_of_threads_that_are_busy() {
        let (pool, (release, released), done) = (pool(), mpsc::channel::<()>(), AtomicUsize::new(0));
        pool.spawn(move || _ = released.recv());
        run(&pool, 3, &|part| _ = done.fetch_add(1 << (4 * part), Ordering::Relaxed));
        assert_eq!(done.into_inner(), 0x111);
        drop(release);
    }

    #[test]
    fn a_panic_on_either_thread_resumes_only_after_the_other_has_finished() {
        for caller_panics in [false, true] {
            let (caller, both_started, done) = (thread::current().id(), Barrier::new(2), AtomicUsize::new(0));
            let work = |_| {
                both_started.wait();
                assert!((thread::current().id() == caller) != caller_panics, "planted");
                thread::sleep(20 * PATIENCE);
                done.fetch_add(1, Ordering::Relaxed);
            };
            let panic = panic::catch_unwind(AssertUnwindSafe(|| run(&pool(), 2, &work))).unwrap_err();
            assert_eq!((panic.downcast_ref::<&str>(), done.into_inner()), (Some(&"planted"), 1));
        }
    }
}
