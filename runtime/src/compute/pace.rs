//! What a kernel's earlier dispatches took. It only chooses how many threads to use, which no valid result depends on.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A longer dispatch is never run on one thread just to learn how that goes.
const MOST_TRIAL_NANOSECONDS: u64 = 250_000_000;

/// Whether one thread runs all of a dispatch's workgroups.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spread {
    Alone,
    Shared,
}

/// Times are the nanoseconds that a thread took for one workgroup, or 0 if there has been no such dispatch.
#[derive(Default)]
pub struct Pace {
    alone: AtomicU64,
    shared: AtomicU64,
    latest: AtomicU64,
    dispatches: AtomicU64,
}

impl Pace {
    /// The time that one thread is expected to need.
    pub fn expected(&self, workgroups: u64) -> Option<u64> {
        Some(self.latest.load(Relaxed)).filter(|&each| each > 0).map(|each| each.saturating_mul(workgroups))
    }

    /// For a kernel with atomics. Threads that fight over cache lines can take longer together than one takes alone.
    ///
    /// The way that seems worse is tried again at growing intervals, the first of which pays for a trial that fails.
    pub fn choose(&self, workgroups: u64, threads: u64) -> Spread {
        let (alone, shared) = (self.alone.load(Relaxed), self.shared.load(Relaxed));
        let count = self.dispatches.fetch_add(1, Relaxed);
        let is_due = count.is_multiple_of(threads) && (count / threads).is_power_of_two();
        let is_trial = is_due && self.expected(workgroups).is_some_and(|time| time < MOST_TRIAL_NANOSECONDS);
        let is_contended = alone > 0 && alone.saturating_mul(threads) < shared;
        if is_contended != is_trial { Spread::Alone } else { Spread::Shared }
    }

    pub fn note(&self, spread: Spread, each: u64) {
        self.latest.store(each, Relaxed);
        if spread == Spread::Alone { &self.alone } else { &self.shared }.store(each, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of 1,000 dispatches on four threads are run alone, if a workgroup takes 100 ns that way.
    fn runs_alone(shared: u64, workgroups: u64) -> usize {
        let pace = Pace::default();
        let run = |_: &u32| {
            let spread = pace.choose(workgroups, 4);
            pace.note(spread, if spread == Spread::Alone { 100 } else { shared });
            spread == Spread::Alone
        };
        (0..1000).filter(run).count()
    }

    #[test]
    fn a_kernel_runs_alone_if_that_is_faster_and_the_other_way_is_seldom_tried() {
        assert!((1..10).contains(&runs_alone(390, 1000)));
        assert!((980..1000).contains(&runs_alone(410, 1000)));
        assert_eq!(runs_alone(410, 1 << 30), 0);
    }
}
