//! Every thread of the driver comes from here, with the stack and the floating-point mode that shaders need.
//!
//! A thread that has done its job waits a moment for another. Ending it would unmap its stack, which interrupts every
//! core, and on a virtual machine that takes as long as compiling a small shader.

use pumice_compiler::{STACK_BYTES, use_default_float_mode};
use std::ffi::CStr;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;
use std::{io, process};

const IDLE_TIME: Duration = Duration::from_millis(100);

struct Job {
    name: &'static CStr,
    work: Box<dyn FnOnce() + Send>,
    outcome: SyncSender<thread::Result<()>>,
}

struct Idle {
    /// A child of `fork` has the list, but not the threads.
    process: u32,
    thread: ThreadId,
    jobs: SyncSender<Job>,
}

/// The last has the warmest stack and heap.
static IDLE: Mutex<Vec<Idle>> = Mutex::new(Vec::new());

fn idle() -> MutexGuard<'static, Vec<Idle>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A job that has been started. It goes on if this is dropped.
pub struct Running(Mutex<Receiver<thread::Result<()>>>);

impl Running {
    /// Waits until the job has returned or panicked, and has dropped all that it owned.
    pub fn join(self) -> thread::Result<()> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner).recv().unwrap_or_else(|ended| Err(Box::new(ended)))
    }
}

/// Runs `work` on a thread of its own, which debuggers and profilers then know by `name`.
pub fn start(name: &'static CStr, work: impl FnOnce() + Send + 'static) -> io::Result<Running> {
    let ((outcome, receiver), process) = (mpsc::sync_channel(1), process::id());
    let job = Job { name, work: Box::new(work), outcome };
    let waiting = idle().pop_if(|idle| idle.process == process);
    match waiting {
        Some(Idle { jobs, .. }) => jobs.send(job).map_err(|_| io::Error::other("an idle thread has ended"))?,
        None => _ = thread::Builder::new().name("pumice".into()).stack_size(STACK_BYTES).spawn(|| serve(job))?,
    }
    Ok(Running(Mutex::new(receiver)))
}

/// Calls `work` on `count` threads at once, and waits for them. A panic resumes here once all have finished.
pub fn run_on_each(name: &'static CStr, count: usize, work: &(dyn Fn() + Sync)) -> io::Result<()> {
    // SAFETY: only the lifetime changes, and every job that starts is joined before this function returns or unwinds.
    let work = unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(work) };
    let mut all = Vec::with_capacity(count);
    let started = panic::catch_unwind(AssertUnwindSafe(|| {
        (0..count).try_for_each(|_| start(name, work).map(|running| all.push(running)))
    }));
    let outcome = all.into_iter().map(Running::join).fold(started, |first, next| next.and(first));
    outcome.unwrap_or_else(|panic| panic::resume_unwind(panic))
}

fn serve(first: Job) {
    let ((sender, jobs), thread) = (mpsc::sync_channel(1), thread::current().id());
    let mut next = Some(first);
    while let Some(Job { name, work, outcome }) = next {
        // SAFETY: the name is a C string. One that is too long is refused.
        unsafe { libc::pthread_setname_np(libc::pthread_self(), name.as_ptr()) };
        use_default_float_mode();
        let result = panic::catch_unwind(AssertUnwindSafe(work));
        // Whoever hears of the outcome finds this thread ready.
        idle().push(Idle { process: process::id(), thread, jobs: sender.clone() });
        _ = outcome.send(result);
        next = jobs.recv_timeout(IDLE_TIME).ok().or_else(|| {
            let is_unclaimed = idle().extract_if(.., |idle| idle.thread == thread).count() > 0;
            if is_unclaimed { None } else { jobs.recv().ok() }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering};

    #[test]
    fn jobs_that_follow_each_other_share_threads() {
        let seen = Mutex::new(HashSet::new());
        let note = || _ = seen.lock().unwrap().insert(thread::current().id());
        (0..200).for_each(|_| run_on_each(c"test", 1, &note).unwrap());
        // Other tests take threads too.
        assert!(seen.into_inner().unwrap().len() < 50);
    }

    #[test]
    fn a_job_that_comes_as_a_thread_gives_up_is_run() {
        let done = AtomicUsize::new(0);
        for early in 0..10 {
            run_on_each(c"test", 4, &|| _ = done.fetch_add(1, Ordering::Relaxed)).unwrap();
            thread::sleep(IDLE_TIME - Duration::from_micros(20 * early));
        }
        assert_eq!(done.into_inner(), 40);
    }

    #[test]
    fn no_job_goes_to_a_thread_of_the_parent_process() {
        let (jobs, unserved) = mpsc::sync_channel(1);
        idle().push(Idle { process: process::id() + 1, thread: thread::current().id(), jobs });
        let running = start(c"test", || {}).unwrap();
        assert!(unserved.try_recv().is_err() && running.join().is_ok());
    }

    #[test]
    fn a_panic_resumes_only_after_the_other_threads_have_finished() {
        let (all_started, done) = (Barrier::new(3), AtomicUsize::new(0));
        let work = || {
            assert!(!all_started.wait().is_leader(), "planted");
            thread::sleep(Duration::from_millis(20));
            done.fetch_add(1, Ordering::Relaxed);
        };
        let panic = panic::catch_unwind(AssertUnwindSafe(|| run_on_each(c"test", 3, &work))).unwrap_err();
        assert_eq!((panic.downcast_ref::<&str>(), done.into_inner()), (Some(&"planted"), 2));
    }
}
