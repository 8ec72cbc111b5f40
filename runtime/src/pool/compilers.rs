//! The threads that compile shaders.
//!
//! An application's thread may have too small a stack, and the workers may be busy with a long dispatch. Each compiler is
//! a pool of one thread. A shared pool would give successive shaders to any of its threads, and the stack and the heap of
//! every one would become resident.

use super::{start, threads};
use crate::host::PerProcess;
use rayon::ThreadPool;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The compilers that are not in use. The last was used most recently, and is taken first.
fn spare() -> MutexGuard<'static, Vec<ThreadPool>> {
    static SPARE: PerProcess<Mutex<Vec<ThreadPool>>> = PerProcess::new(Mutex::default);
    SPARE.get().lock().unwrap_or_else(PoisonError::into_inner)
}

fn take_spare(most: usize) -> Vec<ThreadPool> {
    let spare = &mut *spare();
    spare.split_off(spare.len().saturating_sub(most))
}

/// Calls `work` on up to `count` threads at once, and waits. A panic resumes here once all have finished.
///
/// It fails if there is no thread, and the host refuses to start one.
pub fn on_compilers(count: usize, work: impl Fn() + Sync) -> io::Result<()> {
    let mut compilers = take_spare(count);
    while compilers.len() < count {
        match start("pumice-compile") {
            Ok(compiler) => compilers.insert(0, compiler),
            Err(error) if compilers.is_empty() => return Err(error),
            Err(_) => break,
        }
    }
    if let Some((last, others)) = compilers.split_last() {
        last.install(|| here_and_on(others, &work));
    }
    let spare = &mut *spare();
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
