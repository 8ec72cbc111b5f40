//! Fences, semaphores and events, and the one place where threads wait for them.

use crate::host::Process;
use crate::memory::{Allocation, OutOfMemory};
use std::cell::Cell;
use std::fs::File;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The device has stopped executing commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DeviceLost {
    #[error("the device is lost")]
    Stopped,
    #[error("the device is lost: it was created before fork(), and its threads are in the parent. Create a new device")]
    Inherited,
}

/// A number that threads wait on: a semaphore's count, or 0 and 1 for a fence or event.
#[derive(Debug, Default)]
pub struct Signal {
    own: Counters,
    /// Stands in for `own`, if other devices and processes may have the signal too.
    shared: Option<Box<(Allocation, File)>>,
}

/// The value, and those of a binary semaphore's latest signal operation and latest wait.
type Counters = [AtomicU64; 3];

impl Signal {
    /// The size of the file behind a shared signal. A file of zeros is a signal of 0.
    pub const FILE_BYTES: u64 = size_of::<Counters>() as u64;

    pub fn new(value: u64) -> Self {
        Self { own: [value, 0, 0].map(AtomicU64::new), shared: None }
    }

    fn counters(&self) -> &Counters {
        self.shared.as_ref().map_or(&self.own, |shared| shared.0.counters())
    }

    pub fn file(&self) -> Option<&File> {
        self.shared.as_ref().map(|shared| &shared.1)
    }

    pub fn value(&self) -> u64 {
        self.counters()[0].load(Ordering::Acquire)
    }

    pub fn is_set(&self) -> bool {
        self.value() != 0
    }

    /// Nobody waits for 0, so this needs no [`Monitor`].
    pub fn reset(&self) {
        self.counters()[0].store(0, Ordering::Release);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SemaphoreKind {
    /// A timeline whose values the driver chooses. Signals and waits are numbered as they are submitted, so each wait has
    /// its own signal, whichever queue gets there first.
    Binary,
    Timeline,
}

#[derive(Debug)]
pub struct Semaphore {
    pub signal: Signal,
    kind: SemaphoreKind,
}

impl Semaphore {
    pub fn new(signal: Signal, kind: SemaphoreKind) -> Self {
        Self { signal, kind }
    }

    pub fn binary() -> Self {
        Self::new(Signal::default(), SemaphoreKind::Binary)
    }

    pub fn timeline(value: u64) -> Self {
        Self::new(Signal::new(value), SemaphoreKind::Timeline)
    }

    pub fn kind(&self) -> SemaphoreKind {
        self.kind
    }

    /// The value that a signal operation sets, which is submitted now. A binary semaphore ignores `value`.
    pub fn submit_signal(&self, value: u64) -> u64 {
        let [_, last_signal, _] = self.signal.counters();
        if self.kind == SemaphoreKind::Binary { last_signal.fetch_add(1, Ordering::Relaxed) + 1 } else { value }
    }

    /// The value that a wait is for, which is submitted now. For a binary semaphore, that is the latest signal's, or
    /// the next one's if an earlier wait has taken that.
    pub fn submit_wait(&self, value: u64) -> u64 {
        if self.kind == SemaphoreKind::Timeline {
            return value;
        }
        let [_, last_signal, last_wait] = self.signal.counters();
        let value = last_signal.load(Ordering::Relaxed).max(last_wait.load(Ordering::Relaxed) + 1);
        last_wait.store(value, Ordering::Relaxed);
        value
    }
}

/// Nobody else can wake a device's waiters, so those of a device with a shared signal look again this often.
const POLL: Duration = Duration::from_micros(250);

/// Where all of a device's waits sleep. One condition variable for everything makes "any of these" waits and waking
/// on device loss trivial, and there are rarely more than a few waiters.
#[derive(Debug, Default)]
pub struct Monitor {
    waiters: Mutex<usize>,
    changed: Condvar,
    lost: AtomicBool,
    /// How many queues are executing commands.
    working: AtomicUsize,
    has_shared_signals: AtomicBool,
    creator: Process,
}

thread_local!(static IS_WORKING: Cell<bool> = const { Cell::new(false) });

/// Lasts while a queue's thread executes commands.
pub(crate) struct Working<'a>(&'a Monitor);

impl Drop for Working<'_> {
    fn drop(&mut self) {
        IS_WORKING.set(false);
        self.0.working.fetch_sub(1, Ordering::SeqCst);
        if self.0.is_lost() {
            self.0.notify();
        }
    }
}

impl Monitor {
    /// A signal that lies in a file of [`Signal::FILE_BYTES`].
    pub fn shared_signal(&self, file: File) -> Result<Signal, OutOfMemory> {
        let mapping = Allocation::of_file(file.as_fd(), Signal::FILE_BYTES)?;
        self.has_shared_signals.store(true, Ordering::Relaxed);
        self.notify();
        Ok(Signal { own: Counters::default(), shared: Some(Box::new((mapping, file))) })
    }

    /// Raises a signal to at least `value`.
    pub fn signal(&self, signal: &Signal, value: u64) {
        signal.counters()[0].fetch_max(value, Ordering::AcqRel);
        self.notify();
    }

    /// Makes the waiters test their conditions again.
    pub fn notify(&self) {
        if !self.is_inherited() && *self.waiters.lock().unwrap_or_else(PoisonError::into_inner) > 0 {
            self.changed.notify_all();
        }
    }

    pub fn lose(&self) {
        self.lost.store(true, Ordering::SeqCst);
        self.notify();
    }

    pub(crate) fn start_work(&self) -> Working<'_> {
        IS_WORKING.set(true);
        self.working.fetch_add(1, Ordering::SeqCst);
        Working(self)
    }

    /// Whether the device was created before a `fork` of which this is the child. It is then lost, and nothing that its
    /// threads may have locked can be touched.
    pub fn is_inherited(&self) -> bool {
        self.creator.is_ancestor()
    }

    /// Whether work should stop.
    pub fn is_lost(&self) -> bool {
        self.lost.load(Ordering::SeqCst)
    }

    /// An application that hears of a loss may free everything, so this and the waits fail only once every queue has
    /// stopped.
    pub fn status(&self) -> Result<(), DeviceLost> {
        if self.is_lost() || self.is_inherited() { self.wait(|| false) } else { Ok(()) }
    }

    /// Sleeps until `condition` holds.
    pub fn wait(&self, condition: impl FnMut() -> bool) -> Result<(), DeviceLost> {
        self.wait_for(Duration::MAX, condition).map(|_| ())
    }

    /// Sleeps until `condition` holds or the time is up, and tells which.
    pub fn wait_for(&self, timeout: Duration, mut condition: impl FnMut() -> bool) -> Result<bool, DeviceLost> {
        if self.is_inherited() {
            return Err(DeviceLost::Inherited);
        }
        let start = Instant::now();
        let mut waiters = self.waiters.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let lost = self.is_lost();
            if lost && (IS_WORKING.get() || self.working.load(Ordering::SeqCst) == 0) {
                return Err(DeviceLost::Stopped);
            }
            if !lost && condition() {
                return Ok(true);
            }
            let left = timeout.saturating_sub(start.elapsed());
            if left.is_zero() {
                return Ok(false);
            }
            *waiters += 1;
            let sleep = if self.has_shared_signals.load(Ordering::Relaxed) { left.min(POLL) } else { left };
            waiters = self.changed.wait_timeout(waiters, sleep).unwrap_or_else(PoisonError::into_inner).0;
            *waiters -= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_waiter_wakes_for_a_signal_a_timeout_or_a_lost_device() {
        let (monitor, signal) = (Monitor::default(), Signal::default());
        assert_eq!(monitor.wait_for(Duration::from_millis(1), || signal.is_set()), Ok(false));
        std::thread::scope(|scope| {
            let signalled = scope.spawn(|| monitor.wait(|| signal.value() >= 5));
            let abandoned = scope.spawn(|| monitor.wait(|| signal.value() >= 9));
            monitor.signal(&signal, 7);
            assert_eq!(signalled.join().unwrap(), Ok(()));
            monitor.lose();
            assert_eq!(abandoned.join().unwrap(), Err(DeviceLost::Stopped));
        });
    }

    #[test]
    fn the_host_hears_of_a_loss_only_once_the_queues_have_stopped() {
        let monitor = Monitor::default();
        let ask =
            || std::thread::scope(|scope| scope.spawn(|| monitor.wait_for(Duration::ZERO, || true)).join().unwrap());
        let working = monitor.start_work();
        monitor.lose();
        assert_eq!((monitor.status(), ask()), (Err(DeviceLost::Stopped), Ok(false)));
        drop(working);
        assert_eq!(ask(), Err(DeviceLost::Stopped));
    }
}
