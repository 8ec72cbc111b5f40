//! Memory that is lent when the host refuses an allocation, since Rust would abort the process.
//!
//! It carries the current command to a place that asks [`is_host_short`], and there returns an error. Its pages are not
//! touched until they are needed.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{hint, ptr};

const BYTES: usize = 8 << 20;
/// A block is a run of units.
const UNIT_BYTES: usize = 256;
const UNITS: usize = BYTES / UNIT_BYTES;
/// A host that has not even this much to give is still short.
const LEAST_PROBE_BYTES: usize = 64 << 10;

struct Reserve(UnsafeCell<[u8; BYTES]>);

// SAFETY: the bytes are reached only through blocks, and `lent` gives each unit to one block at a time.
unsafe impl Sync for Reserve {}

static RESERVE: Reserve = Reserve(UnsafeCell::new([0; BYTES]));

/// The largest block that has been lent since the host last had memory, or 0.
static REFUSED_BYTES: AtomicUsize = AtomicUsize::new(0);

fn lent() -> MutexGuard<'static, [bool; UNITS]> {
    static LENT: Mutex<[bool; UNITS]> = Mutex::new([false; UNITS]);
    LENT.lock().unwrap_or_else(PoisonError::into_inner)
}

fn base() -> *mut u8 {
    RESERVE.0.get().cast()
}

#[inline]
pub(super) fn holds(start: *mut u8) -> bool {
    start.addr().wrapping_sub(base().addr()) < BYTES
}

/// A block of zeros, or null.
#[cold]
pub(super) fn take(layout: Layout) -> *mut u8 {
    let (mut lent, mut free_from) = (lent(), 0);
    loop {
        let offset = (base().addr() + free_from * UNIT_BYTES).next_multiple_of(layout.align()) - base().addr();
        let first = offset / UNIT_BYTES;
        let Some(units) = lent.get_mut(first..(offset + layout.size()).div_ceil(UNIT_BYTES)) else {
            return ptr::null_mut();
        };
        if let Some(last_lent) = units.iter().rposition(|&is_lent| is_lent) {
            free_from = first + last_lent + 1;
            continue;
        }
        units.fill(true);
        REFUSED_BYTES.fetch_max(layout.size(), Ordering::Relaxed);
        let start = base().wrapping_add(offset);
        // SAFETY: the block is within the reserve, and its units were free.
        unsafe { start.write_bytes(0, layout.size()) };
        return start;
    }
}

#[cold]
pub(super) fn give_back(start: *mut u8, size: usize) {
    let offset = start.addr() - base().addr();
    lent()[offset / UNIT_BYTES..(offset + size).div_ceil(UNIT_BYTES)].fill(false);
}

/// Whether the host has refused memory, and still does. Whatever would keep more memory must then fail.
#[inline]
pub fn is_host_short() -> bool {
    let bytes = REFUSED_BYTES.load(Ordering::Relaxed);
    bytes != 0 && still_refuses(bytes)
}

#[cold]
fn still_refuses(bytes: usize) -> bool {
    let layout = Layout::array::<u8>(bytes.max(LEAST_PROBE_BYTES)).expect("a block is no larger than the reserve");
    // SAFETY: the size is not zero. The optimiser would take an allocation that is never used to succeed.
    let probe = hint::black_box(unsafe { System.alloc(layout) });
    if !probe.is_null() {
        // SAFETY: it has just been allocated, with this layout.
        unsafe { System.dealloc(probe, layout) };
        // A larger refusal in the meantime still stands.
        _ = REFUSED_BYTES.compare_exchange(bytes, 0, Ordering::Relaxed, Ordering::Relaxed);
    }
    probe.is_null()
}
