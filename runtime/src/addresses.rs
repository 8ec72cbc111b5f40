//! Gives allocations their device addresses, as slots of [`ADDRESS_TABLE`].

use crate::memory::MemoryRange;
use pumice_compiler::abi::{ADDRESS_SLOTS, ADDRESS_TABLE};
use std::ops::Range;
use std::ptr;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, PoisonError};

const SLOT_BYTES: u64 = 1 << 32;
/// Earlier slots stay empty, so that no offset from a null pointer reaches memory.
const FIRST_SLOT: usize = 16;
/// Slots are handed out in rounds of at least this many, so that a freed address stays invalid for long.
const SHORTEST_ROUND: usize = 4096;

struct Slots {
    next: usize,
    taken: usize,
}

static SLOTS: Mutex<Slots> = Mutex::new(Slots { next: FIRST_SLOT, taken: 0 });

/// The memory from a device address to the end of its allocation. It is empty if no live allocation is there.
///
/// Vulkan has the application keep memory alive while a command uses it, so a command must not keep the range.
#[inline]
pub fn reach(address: u64) -> MemoryRange {
    let slot = &ADDRESS_TABLE[((address / SLOT_BYTES) as usize).min(ADDRESS_SLOTS - 1)];
    let (bytes, host) = (slot.bytes.load(Ordering::Acquire), slot.host.load(Ordering::Relaxed));
    if bytes == 0 {
        return MemoryRange::EMPTY;
    }
    // SAFETY: a slot holds part of an allocation for as long as that is live.
    let memory = unsafe { MemoryRange::from_raw(ptr::with_exposed_provenance_mut(host as usize), bytes as usize) };
    memory.tail(address % SLOT_BYTES)
}

/// Lets shaders reach an allocation until this is dropped, which must come before the allocation is freed.
#[derive(Debug)]
pub struct DeviceAddresses(Range<usize>);

impl DeviceAddresses {
    /// `None` if the table is full.
    pub fn new(memory: MemoryRange) -> Option<Self> {
        let count = (memory.len() as u64).div_ceil(SLOT_BYTES) as usize;
        let mut slots = SLOTS.lock().unwrap_or_else(PoisonError::into_inner);
        let end = (ADDRESS_SLOTS - 1).checked_sub(count)?;
        let round_end = SHORTEST_ROUND.max(4 * slots.taken).min(end);
        let is_free =
            |&first: &usize| ADDRESS_TABLE[first..][..count].iter().all(|slot| slot.bytes.load(Ordering::Relaxed) == 0);
        let first = (slots.next..round_end).chain(FIRST_SLOT..end).find(is_free)?;
        for (slot, start) in ADDRESS_TABLE[first..][..count].iter().zip((0..).step_by(SLOT_BYTES as usize)) {
            slot.host.store(memory.tail(start).address(), Ordering::Relaxed);
            slot.bytes.store(memory.tail(start).len() as u64, Ordering::Release);
        }
        *slots = Slots { next: first + count, taken: slots.taken + count };
        Some(Self(first..first + count))
    }

    /// The address of the allocation's first byte.
    pub fn start(&self) -> u64 {
        self.0.start as u64 * SLOT_BYTES
    }
}

impl Drop for DeviceAddresses {
    fn drop(&mut self) {
        let mut slots = SLOTS.lock().unwrap_or_else(PoisonError::into_inner);
        ADDRESS_TABLE[self.0.clone()].iter().for_each(|slot| slot.bytes.store(0, Ordering::Release));
        slots.taken -= self.0.len();
    }
}
