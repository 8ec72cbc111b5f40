//! `VkBuffer` and `VkBufferView`.

use super::memory::{self, DeviceMemory};
use crate::capabilities::formats;
use crate::check::Addressable;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::newer::AddressRange;
use crate::ffi::{Allocator, Array, Count, In, Out, object, pointer};
use ash::vk;
use pumice_runtime::addresses;
use pumice_runtime::described::Described;
use pumice_runtime::image::ImageView;
use pumice_runtime::memory::MemoryRange;
use pumice_runtime::settings::settings;
use std::sync::Arc;
use std::sync::OnceLock;

pub struct Buffer {
    size: u64,
    wants_address: bool,
    binding: Arc<OnceLock<Binding>>,
    /// What a sparse buffer is bound to.
    pub(super) sparse: Option<DeviceMemory>,
}

/// A range of a buffer that may not have its memory yet.
#[derive(Clone)]
pub struct Part {
    binding: Arc<OnceLock<Binding>>,
    offset: u64,
    size: u64,
}

/// The memory of a range of device addresses, which must lie in one allocation unless it is empty.
pub fn memory_at(AddressRange { address, size }: AddressRange) -> Result<MemoryRange> {
    let memory = addresses::reach(address).get(0, size as usize);
    memory.ok_or_else(|| Error::invalid(format_args!("no allocation holds {size} bytes at the address {address:#x}")))
}

impl Part {
    pub fn at(range: AddressRange) -> Result<Self> {
        let (memory, address) = (memory_at(range)?, Some(range.address));
        let binding = Binding { memory, address, has_slack: false, _addressable: None };
        Ok(Self { binding: Arc::new(binding.into()), offset: 0, size: range.size })
    }

    pub fn memory(&self) -> Result<MemoryRange> {
        Ok(bound(&self.binding)?.memory.clamped(self.offset, self.size))
    }

    pub fn address(&self) -> Result<u64> {
        Ok(bound(&self.binding)?.address()? + self.offset)
    }
}

#[inline]
fn bound(binding: &OnceLock<Binding>) -> Result<&Binding> {
    binding.get().ok_or_else(|| Error::invalid("a buffer is used before it is bound to memory"))
}

impl Binding {
    fn address(&self) -> Result<u64> {
        self.address.ok_or_else(|| Error::invalid("the buffer has no device address"))
    }
}

struct Binding {
    memory: MemoryRange,
    address: Option<u64>,
    /// False only at the end of the application's own memory.
    has_slack: bool,
    /// Present if shaders may reach the buffer by its address, and that is checked.
    _addressable: Option<Addressable>,
}

impl Buffer {
    #[inline]
    fn binding(&self) -> Result<&Binding> {
        bound(&self.binding)
    }

    fn misfit(&self, offset: u64, size: u64) -> Error {
        Error::invalid(format_args!("{size} bytes at offset {offset} do not fit in a buffer of {}", self.size))
    }

    pub fn part(&self, offset: u64, size: u64) -> Result<Part> {
        let end = offset.checked_add(size).filter(|&end| end <= self.size);
        end.map(|_| Part { binding: Arc::clone(&self.binding), offset, size }).ok_or_else(|| self.misfit(offset, size))
    }

    #[inline]
    pub fn memory(&self) -> Result<MemoryRange> {
        Ok(self.binding()?.memory)
    }

    /// `size` bytes at `offset`, or with `VK_WHOLE_SIZE` the rest.
    pub fn range(&self, offset: u64, size: u64) -> Result<MemoryRange> {
        let range = self.memory()?.clamped(offset, size);
        if size != vk::WHOLE_SIZE && range.len() as u64 != size {
            return Err(self.misfit(offset, size));
        }
        Ok(range)
    }
}

pub struct BufferView(pub Described<Arc<ImageView>>);

pub fn create_buffer(device: &Device, info: In<vk::BufferCreateInfo>, _: Allocator, out: Out<vk::Buffer>) -> Status {
    if !vk::BufferCreateFlags::SPARSE_BINDING.contains(info.flags) {
        return Err(Error::unsupported(format_args!("buffers with {:?}", info.flags)));
    }
    memory::check_size("a buffer", info.size)?;
    let usage = info.extension::<vk::BufferUsageFlags2CreateInfoKHR>().map(|it| it.usage.as_raw() as u32);
    let usage = usage.map_or(info.usage, vk::BufferUsageFlags::from_raw);
    let wants_address = usage.contains(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS);
    let sparse = is_sparse(&info).then(|| super::sparse::reserve(info.size)).transpose()?;
    let buffer = Buffer { size: info.size, wants_address, binding: Arc::default(), sparse };
    if let Some(memory) = &buffer.sparse {
        _ = bind_buffer_memory(device, &buffer, memory, 0)?;
    }
    out.create(buffer)
}

fn is_sparse(info: &vk::BufferCreateInfo) -> bool {
    info.flags.contains(vk::BufferCreateFlags::SPARSE_BINDING)
}

pub fn get_buffer_memory_requirements(_: &Device, buffer: &Buffer, mut out: Out<vk::MemoryRequirements>) {
    *out = memory::requirements(buffer.size, buffer.sparse.is_some());
}

pub fn get_buffer_memory_requirements2(
    _: &Device,
    info: In<vk::BufferMemoryRequirementsInfo2>,
    out: Out<vk::MemoryRequirements2>,
) {
    let buffer: &Buffer = object!(info.buffer);
    memory::fill_requirements(buffer.size, buffer.sparse.is_some(), out);
}

pub fn get_device_buffer_memory_requirements(
    _: &Device,
    info: In<vk::DeviceBufferMemoryRequirements>,
    out: Out<vk::MemoryRequirements2>,
) {
    let (size, is_sparse) = pointer!(info.p_create_info).map_or((0, false), |info| (info.size, is_sparse(&info)));
    memory::fill_requirements(size, is_sparse, out);
}

pub fn bind_buffer_memory(_: &Device, buffer: &Buffer, memory: &DeviceMemory, offset: u64) -> Status {
    let (range, address) = (memory.bind(offset, buffer.size)?, memory.address().map(|start| start + offset));
    if buffer.wants_address && address.is_none() {
        return Err(Error::new(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, "every device address is taken"));
    }
    let checked = address.filter(|_| buffer.wants_address && settings().check);
    let binding = Binding {
        memory: range,
        address,
        has_slack: memory.bind_with_slack(offset, buffer.size).is_ok(),
        _addressable: checked.map(|address| Addressable::new(address, buffer.size)),
    };
    buffer.binding.set(binding).map_err(|_| Error::invalid("the buffer is bound already"))?;
    SUCCESS
}

pub fn bind_buffer_memory2(device: &Device, count: Count, infos: Array<vk::BindBufferMemoryInfo>) -> Status {
    memory::bind_each(infos.of(count), |info| {
        bind_buffer_memory(device, object!(info.buffer), object!(info.memory), info.memory_offset)
    })
}

pub fn get_buffer_device_address(_: &Device, info: In<vk::BufferDeviceAddressInfo>) -> Result<u64> {
    object!(info.buffer).binding()?.address()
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
    let buffer = object!(info.buffer);
    let view = ImageView::of_buffer(buffer.range(info.offset, info.range)?, format, buffer.binding()?.has_slack);
    out.create(BufferView(Described::new(Arc::new(view))))
}
