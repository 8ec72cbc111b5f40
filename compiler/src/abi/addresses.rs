//! The table that bounds device addresses.
//!
//! The high word of an address is a *slot* of this table, and the low word an offset from the slot's start. An
//! allocation takes one slot for each 4 GiB. Whatever a shader makes of an address, it can reach only what a slot holds.

use std::sync::atomic::AtomicU64;

/// Addresses beyond the table count as its last slot, which stays empty.
pub const ADDRESS_SLOTS: usize = 1 << 20;

/// One slot. All zeros is an empty one.
#[repr(C)]
pub struct AddressSlot {
    /// The host address of its first byte.
    pub host: AtomicU64,
    /// Bytes from there to the end of the allocation.
    pub bytes: AtomicU64,
}

/// One for the process. Only the pages whose slots are used take memory.
pub static ADDRESS_TABLE: [AddressSlot; ADDRESS_SLOTS] =
    [const { AddressSlot { host: AtomicU64::new(0), bytes: AtomicU64::new(0) } }; ADDRESS_SLOTS];
