//! `VkDeviceMemory`. There is one memory type, and it is always mapped and coherent.

use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out};
use ash::vk;
use pumice_runtime::memory::{ALIGNMENT, Allocation, MemoryRange};
use std::ffi::c_void;

pub struct DeviceMemory(Allocation);

impl DeviceMemory {
    fn range(&self) -> MemoryRange {
        // SAFETY: valid usage forbids using a resource or a mapping after its memory is freed.
        unsafe { self.0.range() }
    }

    /// The memory for a resource of `size` bytes.
    pub fn bind(&self, offset: u64, size: u64) -> Result<MemoryRange> {
        let range = self.range().get(offset as usize, size as usize);
        range.ok_or_else(|| Error::invalid(format_args!("{size} bytes at offset {offset} do not fit in the memory")))
    }
}

/// What a resource of `size` bytes needs.
pub fn requirements(size: u64) -> vk::MemoryRequirements {
    vk::MemoryRequirements { size, alignment: ALIGNMENT as u64, memory_type_bits: 1 }
}

pub fn fill_requirements(size: u64, mut out: Out<vk::MemoryRequirements2>) {
    out.memory_requirements = requirements(size);
    out.fill_extension(vk::MemoryDedicatedRequirements::default());
}

pub fn allocate_memory(
    _: &Device,
    info: In<vk::MemoryAllocateInfo>,
    _: Allocator,
    out: Out<vk::DeviceMemory>,
) -> Status {
    out.create(DeviceMemory(Allocation::new(info.allocation_size)?))
}

pub fn map_memory(
    _: &Device,
    memory: &DeviceMemory,
    offset: u64,
    _: u64,
    _: vk::MemoryMapFlags,
    mut out: Out<*mut c_void>,
) -> Status {
    *out = memory.range().tail(offset).as_ptr().cast();
    SUCCESS
}

pub fn unmap_memory(_: &Device, _: &DeviceMemory) {}

/// Flushes or invalidates, which coherent memory does not need.
pub fn synchronize_mapped_ranges(_: &Device, _: Count, _: Array<vk::MappedMemoryRange>) -> Status {
    SUCCESS
}

pub fn get_device_memory_commitment(_: &Device, memory: &DeviceMemory, mut out: Out<u64>) {
    *out = memory.range().len() as u64;
}

pub fn get_device_memory_opaque_capture_address(
    _: &Device,
    _: In<vk::DeviceMemoryOpaqueCaptureAddressInfo>,
) -> Result<u64> {
    Err(Error::unsupported("bufferDeviceAddressCaptureReplay"))
}
