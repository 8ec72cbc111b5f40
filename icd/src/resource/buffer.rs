//! `VkBuffer` and `VkBufferView`.

use super::memory::{self, DeviceMemory};
use crate::capabilities::formats;
use crate::check::Addressable;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, object, pointer};
use ash::vk;
use pumice_compiler::abi::MAX_BUFFER_BYTES;
use pumice_runtime::described::Described;
use pumice_runtime::image::ImageView;
use pumice_runtime::memory::{MemoryRange, OutOfMemory};
use pumice_runtime::settings::settings;
use std::sync::Arc;
use std::sync::OnceLock;

pub struct Buffer {
    size: u64,
    memory_size: u64,
    memory: OnceLock<MemoryRange>,
    /// Present if shaders may reach the buffer by its address, and that is checked.
    addressable: Option<OnceLock<Addressable>>,
}

impl Buffer {
    #[inline]
    pub fn memory(&self) -> Result<MemoryRange> {
        self.memory.get().copied().ok_or_else(|| Error::invalid("a buffer is used before it is bound to memory"))
    }

    /// `size` bytes at `offset`, or with `VK_WHOLE_SIZE` the rest.
    pub fn range(&self, offset: u64, size: u64) -> Result<MemoryRange> {
        let range = self.memory()?.clamped(offset, size);
        if size != vk::WHOLE_SIZE && range.len() as u64 != size {
            return Err(Error::invalid(format_args!(
                "{size} bytes at offset {offset} do not fit in a buffer of {}",
                self.size
            )));
        }
        Ok(range)
    }
}

pub struct BufferView(pub Described<Arc<ImageView>>);

fn memory_size(info: In<vk::BufferCreateInfo>) -> u64 {
    info.size.saturating_add(memory::padding(
        info.extension::<vk::ExternalMemoryBufferCreateInfo>().map(|it| it.handle_types),
    ))
}

pub fn create_buffer(_: &Device, info: In<vk::BufferCreateInfo>, _: Allocator, out: Out<vk::Buffer>) -> Status {
    if !info.flags.is_empty() {
        return Err(Error::unsupported(format_args!("buffers with {:?}", info.flags)));
    }
    if info.size > MAX_BUFFER_BYTES {
        return Err(OutOfMemory(info.size).into());
    }
    let usage = info.extension::<vk::BufferUsageFlags2CreateInfoKHR>().map(|it| it.usage.as_raw() as u32);
    let usage = usage.map_or(info.usage, vk::BufferUsageFlags::from_raw);
    let addressable =
        (settings().check && usage.contains(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS)).then(OnceLock::new);
    out.create(Buffer { size: info.size, memory_size: memory_size(info), memory: OnceLock::new(), addressable })
}

pub fn get_buffer_memory_requirements(_: &Device, buffer: &Buffer, mut out: Out<vk::MemoryRequirements>) {
    *out = memory::requirements(buffer.memory_size);
}

pub fn get_buffer_memory_requirements2(
    _: &Device,
    info: In<vk::BufferMemoryRequirementsInfo2>,
    out: Out<vk::MemoryRequirements2>,
) {
    memory::fill_requirements(object!(info.buffer).memory_size, out);
}

pub fn get_device_buffer_memory_requirements(
    _: &Device,
    info: In<vk::DeviceBufferMemoryRequirements>,
    out: Out<vk::MemoryRequirements2>,
) {
    memory::fill_requirements(pointer!(info.p_create_info).map_or(0, memory_size), out);
}

pub fn bind_buffer_memory(_: &Device, buffer: &Buffer, memory: &DeviceMemory, offset: u64) -> Status {
    let range = memory.bind(offset, buffer.size)?;
    buffer.memory.set(range).map_err(|_| Error::invalid("the buffer is bound already"))?;
    if let Some(addressable) = &buffer.addressable {
        addressable.get_or_init(|| Addressable::new(range));
    }
    SUCCESS
}

pub fn bind_buffer_memory2(device: &Device, count: Count, infos: Array<vk::BindBufferMemoryInfo>) -> Status {
    memory::bind_each(infos.of(count), |info| {
        bind_buffer_memory(device, object!(info.buffer), object!(info.memory), info.memory_offset)
    })
}

pub fn get_buffer_device_address(_: &Device, info: In<vk::BufferDeviceAddressInfo>) -> Result<u64> {
    Ok(object!(info.buffer).memory()?.address())
}

pub fn get_buffer_opaque_capture_address(_: &Device, _: In<vk::BufferDeviceAddressInfo>) -> Result<u64> {
    Err(Error::unsupported("bufferDeviceAddressCaptureReplay"))
}

pub fn create_buffer_view(
    _: &Device,
    info: In<vk::BufferViewCreateInfo>,
    _: Allocator,
    out: Out<vk::BufferView>,
) -> Status {
    let format = formats::for_buffer(info.format, vk::FormatFeatureFlags2::UNIFORM_TEXEL_BUFFER)?;
    let view = ImageView::of_buffer(object!(info.buffer).range(info.offset, info.range)?, format);
    out.create(BufferView(Described::new(Arc::new(view))))
}
