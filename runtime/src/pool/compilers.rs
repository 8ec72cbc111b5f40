//! The threads that compile shaders.
//!
//! An application's thread may have too small a stack, and the workers may be busy with a long dispatch. Each compiler is
//! a pool of one thread. A shared pool would give successive shaders to any of its threads, and the stack and the heap of
//! every one would become resident.

use super::{start, threads};
use rayon::ThreadPool;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, mem, process};

/// The compilers that are not in use. The last was used most recently, and is taken first.
struct Spare {
    process: u32,
    compilers: Vec<ThreadPool>,
}

impl Spare {
    fn take(&mut self, process: u32, most: usize) -> Vec<ThreadPool> {
        if mem::replace(&mut self.process, process) != process {
            // A child of `fork` has its parent's pools, but none of their threads.
            mem::forget(mem::take(&mut self.compilers));
        }
        self.compilers.split_off(self.compilers.len().saturating_sub(most))
    }
}

fn spare() -> MutexGuard<'static, Spare> {
    static SPARE: Mutex<Spare> = Mutex::new(Spare { process: 0, compilers: Vec::new() });
    SPARE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `work` on `count` threads at once, and waits. A panic resumes here once all have finished.
///
/// It fails if the host refuses to start a thread.
pub fn on_compilers(count: usize, work: impl Fn() + Sync) -> io::Result<()> {
    let mut compilers = spare().take(process::id(), count);
    while compilers.len() < count {
        compilers.insert(0, start("pumice-compile", 1)?);
    }
    if let Some((last, others)) = compilers.split_last() {
        last.install(|| here_and_on(others, &work));
    }
    let spare = &mut spare().compilers;
    spare.append(&mut compilers);
    spare.drain(..spare.len().saturating_sub(threads()));
    Ok(())
}

fn here_and_on(others: &[ThreadPool], work: &(impl Fn() + Sync)) {
    let Some((next, rest)) = others.split_last() else { return work() };
    next.in_place_scope(|scope| {
        scope.spawn(|_| work());
        here_and_on(rest, work);
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;
    use std::panic::{self, AssertUnwindSafe};
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::thread;
    use std::time::Duration;

    #[test]
    fn jobs_that_follow_each_other_share_threads() {
        let seen = Mutex::new(HashSet::new());
        (0..200).for_each(|_| on_compilers(1, || _ = seen.lock().unwrap().insert(thread::current().id())).unwrap());
        let seen = seen.into_inner().unwrap();
        // Other tests take threads too.
        assert!(seen.len() < 10 && !seen.contains(&thread::current().id()));
    }

    #[test]
    fn no_job_goes_to_a_thread_of_the_parent_process() {
        let mut spare = Spare { process: 1, compilers: [(); 2].map(|()| start("test", 1).unwrap()).into() };
        assert_eq!([1, 2].map(|process| spare.take(process, 1).len()), [1, 0]);
    }

    #[test]
    fn a_panic_resumes_only_after_the_other_calls_have_finished() {
        let (all_started, done) = (Barrier::new(3), AtomicUsize::new(0));
        let work = || {
            assert!(!all_started.wait().is_leader(), "planted");
            thread::sleep(Duration::from_millis(20));
            done.fetch_add(1, Ordering::Relaxed);
        };
        let panic = panic::catch_unwind(AssertUnwindSafe(|| on_compilers(3, work))).unwrap_err();
        assert_eq!((panic.downcast_ref::<&str>(), done.into_inner()), (Some(&"planted"), 2));
    }
}
