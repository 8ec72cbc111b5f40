//! Every thread of the driver belongs to a rayon pool, and is started here.

use crate::host::{BlockedSignals, PerProcess, Processors};
use pumice_compiler::{STACK_BYTES, use_default_float_mode};
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};
use std::sync::mpsc;
use std::{io, thread};

/// Where the driver's threads run: wherever some thread of the process could when this was first asked.
pub fn processors() -> Option<&'static Processors> {
    static PROCESSORS: PerProcess<Option<Processors>> = PerProcess::new(Processors::of_process);
    PROCESSORS.get().as_ref()
}

/// Whether this thread is the driver's, and not the application's.
pub fn is_own_thread() -> bool {
    // The driver has its own copy of rayon, which knows nothing of an application's pools.
    rayon::current_thread_index().is_some()
}

/// A running thread that waits to be given a place in a pool.
pub(super) struct Recruit(mpsc::SyncSender<ThreadBuilder>);

impl Recruit {
    /// The thread has the stack and the floating-point mode that shaders need, and neither the signals nor the affinity
    /// of its creator. Debuggers and profilers know it by `name`.
    pub fn start(name: &str) -> io::Result<Self> {
        let ((sender, place), processors) = (mpsc::sync_channel(1), processors());
        let _blocked = BlockedSignals::enter();
        thread::Builder::new().name(name.into()).stack_size(STACK_BYTES).spawn(move || {
            processors.inspect(|processors| processors.admit_this_thread());
            use_default_float_mode();
            place.recv().map(ThreadBuilder::run)
        })?;
        Ok(Self(sender))
    }

    pub fn take(self, place: ThreadBuilder) {
        self.0.send(place).expect("a recruit waits for its place");
    }
}

/// Starts a pool of one thread, which ends once the pool is dropped and its jobs are done.
pub fn start(name: &str) -> io::Result<ThreadPool> {
    let spawn = |place| Recruit::start(name).map(|recruit| recruit.take(place));
    ThreadPoolBuilder::new().num_threads(1).spawn_handler(spawn).build().map_err(io::Error::other)
}
