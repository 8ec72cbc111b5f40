//! `VkPrivateDataSlot`. Values live with their object, so a new object at a reused address starts with none.

use crate::device::Device;
use crate::error::{SUCCESS, Status};
use crate::ffi::{Allocator, Annotations, In, Out};
use ash::vk;
use std::sync::atomic::{AtomicU64, Ordering};

pub struct PrivateDataSlot {
    /// Never reused, so a destroyed slot's values need no clearing.
    identity: u64,
}

pub fn create_private_data_slot(
    _: &Device,
    _: In<vk::PrivateDataSlotCreateInfo>,
    _: Allocator,
    out: Out<vk::PrivateDataSlot>,
) -> Status {
    static SLOTS: AtomicU64 = AtomicU64::new(0);
    out.create(PrivateDataSlot { identity: SLOTS.fetch_add(1, Ordering::Relaxed) })
}

pub fn set_private_data(_: &Device, _: vk::ObjectType, handle: u64, slot: &PrivateDataSlot, data: u64) -> Status {
    // SAFETY: the handle is that of the device or one of its live objects.
    let values = &mut unsafe { Annotations::of(handle) }.private_data;
    values.retain(|&(identity, _)| identity != slot.identity);
    values.push((slot.identity, data));
    SUCCESS
}

pub fn get_private_data(_: &Device, _: vk::ObjectType, handle: u64, slot: &PrivateDataSlot, mut data: Out<u64>) {
    // SAFETY: the handle is that of the device or one of its live objects.
    let values = &unsafe { Annotations::of(handle) }.private_data;
    *data = values.iter().find(|&&(identity, _)| identity == slot.identity).map_or(0, |&(_, value)| value);
}
