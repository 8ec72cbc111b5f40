//! The threads that a build runs on.

use crate::pool;
use std::sync::Mutex;

/// Runs jobs in parallel. Calls do not nest.
pub trait Workers: Sync {
    fn threads(&self) -> usize;
    /// Calls `job` once for each index below `count`, and returns when all calls have.
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync));
}

/// The driver's [`pool`].
pub struct PoolWorkers;

impl Workers for PoolWorkers {
    fn threads(&self) -> usize {
        pool::threads()
    }

    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        pool::for_each(count, job);
    }
}

/// The calling thread alone.
pub struct SerialWorkers;

impl Workers for SerialWorkers {
    fn threads(&self) -> usize {
        1
    }

    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(job);
    }
}

/// The result of `job` for each input, in order. A single input does not touch `workers`.
pub fn map<T: Send, R: Send>(
    workers: &dyn Workers,
    inputs: impl ExactSizeIterator<Item = T>,
    job: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    if inputs.len() <= 1 || workers.threads() <= 1 {
        return inputs.map(job).collect();
    }
    let slots: Vec<_> = inputs.map(|input| Mutex::new((Some(input), None))).collect();
    workers.for_each(slots.len(), &|index| {
        let mut slot = slots[index].lock().expect("each job has its own slot");
        slot.1 = slot.0.take().map(&job);
    });
    slots.into_iter().map(|slot| slot.into_inner().ok().and_then(|slot| slot.1).expect("every job has run")).collect()
}
