//! The threads that compile shaders.
//!
//! An application's thread may have too small a stack, and the workers may be busy with a long dispatch.

use super::{processors, start, threads};
use rayon::ThreadPool;
use std::sync::{Mutex, PoisonError};
use std::{io, process};

/// A pool that starts on first use, and lasts as long as the process that started it.
struct Compilers(Mutex<Option<(u32, &'static ThreadPool)>>);

impl Compilers {
    fn of_process(&self, process: u32) -> io::Result<&'static ThreadPool> {
        let mut started = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // A child of `fork` has its parent's pool, but none of its threads.
        if let Some((_, pool)) = started.filter(|&(owner, _)| owner == process) {
            return Ok(pool);
        }
        // Several of the application's threads may compile at once, however few workers there are.
        let pool = Box::leak(Box::new(start("pumice-compile", threads().max(processors()))?));
        *started = Some((process, pool));
        Ok(pool)
    }
}

/// Calls `work` `count` times, in parallel, and waits. A panic resumes here once all calls have finished.
///
/// It fails if the host refuses to start the threads, and the next call then tries again.
pub fn on_compilers(count: usize, work: impl Fn() + Sync) -> io::Result<()> {
    static COMPILERS: Compilers = Compilers(Mutex::new(None));
    if count > 0 {
        COMPILERS.of_process(process::id())?.in_place_scope(|scope| (0..count).for_each(|_| scope.spawn(|_| work())));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;
    use std::panic::{self, AssertUnwindSafe};
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::Duration;
    use std::{ptr, thread};

    #[test]
    fn jobs_that_follow_each_other_share_threads() {
        let seen = Mutex::new(HashSet::new());
        (0..200).for_each(|_| on_compilers(1, || _ = seen.lock().unwrap().insert(thread::current().id())).unwrap());
        let seen = seen.into_inner().unwrap();
        assert!(seen.len() <= threads().max(processors()) && !seen.contains(&thread::current().id()));
    }

    #[test]
    fn no_job_goes_to_a_thread_of_the_parent_process() {
        let compilers = Compilers(Mutex::new(None));
        let [parent, again, child] = [1, 1, 2].map(|process| compilers.of_process(process).unwrap());
        assert!(ptr::eq(parent, again) && !ptr::eq(parent, child));
    }

    #[test]
    fn a_panic_resumes_only_after_the_other_calls_have_finished() {
        let (started, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = || {
            assert!(started.fetch_add(1, Ordering::Relaxed) > 0, "planted");
            thread::sleep(Duration::from_millis(20));
            done.fetch_add(1, Ordering::Relaxed);
        };
        let panic = panic::catch_unwind(AssertUnwindSafe(|| on_compilers(3, work))).unwrap_err();
        assert_eq!((panic.downcast_ref::<&str>(), done.into_inner()), (Some(&"planted"), 2));
    }
}
