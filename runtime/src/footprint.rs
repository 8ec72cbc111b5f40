//! Counts what is in use of the device's heap: device memory, and what the driver allocates for itself.
//!
//! The stacks of its threads and the pages of compiled code are not counted.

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

/// The system's allocator, with a count of what is in use.
pub struct CountingAllocator;

// SAFETY: each method passes its arguments to `System` and returns that result.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        count(unsafe { System.alloc(layout) }, layout.size() as isize)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        count(unsafe { System.alloc_zeroed(layout) }, layout.size() as isize)
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(count(start, -(layout.size() as isize)), layout) }
    }

    unsafe fn realloc(&self, start: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        count(unsafe { System.realloc(start, layout, size) }, size as isize - layout.size() as isize)
    }
}
