//! Counts what is in use of the device's heap: device memory, and what the driver allocates for itself.
//!
//! The stacks of its threads and the pages of compiled code are not counted.

mod reserve;

pub use reserve::is_host_short;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicIsize, Ordering};

/// The C library gives each thread's heap a region of this size, so threads seldom share a counter.
const REGION_BYTES: usize = 64 << 20;

#[repr(align(64))]
struct Counter(AtomicIsize);

static COUNTERS: [Counter; 61] = [const { Counter(AtomicIsize::new(0)) }; _];

fn count(start: *mut u8, bytes: isize) -> *mut u8 {
    if !start.is_null() {
        COUNTERS[start.addr() / REGION_BYTES % COUNTERS.len()].0.fetch_add(bytes, Ordering::Relaxed);
    }
    start
}

/// The bytes of all claims, and of all that came from [`CountingAllocator`].
pub fn bytes() -> u64 {
    COUNTERS.iter().map(|counter| counter.0.load(Ordering::Relaxed)).sum::<isize>().max(0) as u64
}

/// Counts memory that did not come from the allocator, until it is dropped.
#[derive(Debug)]
pub struct Claim(usize);

impl Claim {
    pub fn new(bytes: usize) -> Self {
        COUNTERS[0].0.fetch_add(bytes as isize, Ordering::Relaxed);
        Self(bytes)
    }

    pub fn bytes(&self) -> usize {
        self.0
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        COUNTERS[0].0.fetch_sub(self.0 as isize, Ordering::Relaxed);
    }
}

/// The system's allocator, with a count of what is in use, and a reserve for when the host refuses memory.
pub struct CountingAllocator;

// SAFETY: each block comes from `System` or from the reserve, and goes back to where it came from.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        let start = unsafe { System.alloc(layout) };
        count(if start.is_null() { reserve::take(layout) } else { start }, layout.size() as isize)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        let start = unsafe { System.alloc_zeroed(layout) };
        count(if start.is_null() { reserve::take(layout) } else { start }, layout.size() as isize)
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        count(start, -(layout.size() as isize));
        if reserve::holds(start) {
            return reserve::give_back(start, layout.size());
        }
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(start, layout) }
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if !reserve::holds(start) {
            // SAFETY: the caller's promise.
            let resized = unsafe { System.realloc(start, layout, size) };
            if !resized.is_null() {
                return count(resized, size as isize - layout.size() as isize);
            }
        }
        // SAFETY: the caller promises that the new layout is valid, and two live blocks do not overlap.
        unsafe {
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(start, size.min(layout.size()));
                self.dealloc(start, layout);
            }
            moved
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_of_the_reserve_are_apart_and_keep_their_bytes_when_they_move_to_the_heap() {
        let layouts = [(1, 1), (513, 8), (100, 4096), (70_000, 64)];
        let layouts = layouts.map(|(size, align)| Layout::from_size_align(size, align).unwrap());
        // More in all than the reserve has, so blocks are used again.
        for _ in 0..300 {
            let blocks = layouts.map(|layout| (count(reserve::take(layout), layout.size() as isize), layout));
            for (mark, (start, layout)) in (1..).zip(blocks) {
                assert!(reserve::holds(start) && start.addr() % layout.align() == 0);
                // SAFETY: the block has this size.
                let bytes = unsafe { std::slice::from_raw_parts_mut(start, layout.size()) };
                assert!(bytes.iter().all(|&byte| byte == 0));
                bytes.fill(mark);
            }
            for (mark, (start, layout)) in (1..).zip(blocks) {
                // SAFETY: the block is live, with this layout.
                unsafe {
                    let moved = CountingAllocator.realloc(start, layout, layout.size());
                    assert!(!reserve::holds(moved));
                    assert!(std::slice::from_raw_parts(moved, layout.size()).iter().all(|&byte| byte == mark));
                    CountingAllocator.dealloc(moved, layout);
                }
            }
        }
        assert!(!is_host_short());
    }
}
