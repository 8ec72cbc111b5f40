//! How much memory a wave's vertices and shapes may take.
//!
//! A small wave stays in the cache and needs few pages. But at the end of each wave the threads wait for each other, and
//! the tiles that were drawn in go to memory and come back. So waves start small, and the size doubles after a wave that
//! moved many texels, or that had too few tiles to keep the threads busy.

use std::ops::RangeInclusive;

const BYTES_PER_THREAD: RangeInclusive<usize> = 256 << 10..=1 << 20;
/// With fewer tiles than this for each thread, the others wait for the thread that has the busiest tile.
const TILES_PER_THREAD: usize = 8;
/// The bound for multisampled attachments.
const MOST_BYTES: usize = 64 << 20;

/// What a wave has drawn in.
#[derive(Clone, Copy)]
pub struct Spread {
    pub tiles: usize,
    /// The texels that had to be moved, in all attachments.
    pub bytes: usize,
}

/// The bound on a wave's memory. The bound never shrinks, as the bins keep their memory.
#[derive(Clone, Copy)]
pub struct WaveSize {
    threads: usize,
    per_thread: usize,
}

impl WaveSize {
    pub fn new(threads: usize) -> Self {
        Self { threads, per_thread: *BYTES_PER_THREAD.start() }
    }

    /// Multisampled attachments would mostly not reach memory at all, so a wave may be as large as what it costs to store
    /// and load them.
    pub fn bytes(self, multisampled_bytes: usize) -> usize {
        (self.per_thread * self.threads).max(2 * multisampled_bytes).min(MOST_BYTES)
    }

    /// The size that follows a wave which ended because it was full.
    pub fn after(self, spread: Spread) -> Self {
        let was_costly = spread.bytes > 2 * self.bytes(0) || spread.tiles < TILES_PER_THREAD * self.threads;
        if was_costly { Self { per_thread: (2 * self.per_thread).min(*BYTES_PER_THREAD.end()), ..self } } else { self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_many(spread: Spread) -> usize {
        (0..100).fold(WaveSize::new(4), |size, _| size.after(spread)).bytes(0)
    }

    #[test]
    fn waves_grow_to_a_bound_only_if_they_are_scattered_or_crowded() {
        assert_eq!(after_many(Spread { tiles: 40, bytes: 1 << 20 }), 1 << 20);
        assert_eq!(after_many(Spread { tiles: 2000, bytes: 60 << 20 }), 4 << 20);
        assert_eq!(after_many(Spread { tiles: 3, bytes: 1 << 10 }), 4 << 20);
    }

    #[test]
    fn multisampling_allows_more_up_to_a_bound() {
        assert_eq!([5 << 20, 1 << 30].map(|bytes| WaveSize::new(2).bytes(bytes)), [10 << 20, 64 << 20]);
    }
}
