//! Deals indices so that each worker has a stretch of its own.
//!
//! Neighbouring work shares cache lines and pages, and the same work comes again in the next wave or frame. Both are
//! cheaper on one core than on several.

use smallvec::SmallVec;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Alone in its cache line.
#[repr(align(64))]
struct Share {
    next: AtomicUsize,
    end: usize,
}

pub struct Shares(SmallVec<[Share; 4]>);

impl Shares {
    /// Divides the indices below `count` for a call of [`super::on_workers`].
    pub fn new(count: usize, workers: usize) -> Self {
        let workers = workers.min(super::threads());
        let start = |worker: usize| count * worker / workers;
        Self((0..workers).map(|worker| Share { next: start(worker).into(), end: start(worker + 1) }).collect())
    }

    /// Takes a worker's own indices, and then whatever the others have left.
    pub fn of(&self, worker: usize) -> impl Iterator<Item = usize> {
        let (earlier, later) = self.0.split_at(worker);
        later.iter().chain(earlier).flat_map(|share| {
            std::iter::repeat_with(|| share.next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < share.end)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_worker_takes_its_own_indices_and_then_the_rest() {
        let share = |start: usize, end| Share { next: start.into(), end };
        let shares = Shares([share(0, 2), share(2, 4), share(4, 7)].into_iter().collect());
        assert_eq!(shares.of(2).take(2).collect::<Vec<_>>(), [4, 5]);
        assert_eq!(shares.of(1).collect::<Vec<_>>(), [2, 3, 6, 0, 1]);
        assert_eq!(shares.of(0).count(), 0);
    }

    #[test]
    fn the_shares_hold_every_index_once() {
        for (count, workers) in [(0, 1), (1, 2), (5, 2), (240, 64)] {
            assert!(Shares::new(count, workers).of(0).eq(0..count));
        }
    }
}
