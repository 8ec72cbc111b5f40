//! `VkDeviceMemory`. It is always mapped and coherent.

use crate::capabilities::properties;
use crate::check::Addressable;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, field, object};
use ash::vk::{self, ExternalMemoryHandleTypeFlags as HandleType};
use pumice_runtime::addresses::DeviceAddresses;
use pumice_runtime::footprint::{self, Claim};
use pumice_runtime::memory::{ALIGNMENT, Allocation, MemoryRange, OutOfMemory, SLACK};
use pumice_runtime::settings::settings;
use pumice_runtime::{host, shuffle};
use std::ffi::{CStr, c_void};
use std::fs::File;
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, FromRawFd, IntoRawFd};
use std::sync::{Arc, LazyLock, OnceLock};

/// A file of `size` zeros that lives in memory.
pub fn anonymous_file(name: &CStr, size: u64) -> Result<File> {
    // SAFETY: the name is a C string.
    let descriptor = unsafe { libc::memfd_create(name.as_ptr(), libc::MFD_CLOEXEC) };
    if descriptor < 0 {
        return Err(Error::new(vk::Result::ERROR_TOO_MANY_OBJECTS, std::io::Error::last_os_error()));
    }
    // SAFETY: the descriptor is new.
    let file = unsafe { File::from_raw_fd(descriptor) };
    file.set_len(size).map_err(|_| OutOfMemory(size))?;
    Ok(file)
}

/// `VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT`.
const ZERO_INITIALIZE: vk::MemoryAllocateFlags = vk::MemoryAllocateFlags::from_raw(8);

/// What new memory holds. Undefined contents are zeros too, unless `PUMICE_SHUFFLE` is set.
#[derive(Clone, Copy)]
pub enum Contents {
    Undefined,
    Zeros,
}

/// The value is the index.
#[derive(Clone, Copy)]
pub enum MemoryType {
    Plain = 0,
    /// For sparse resources only.
    Aliasable = 1,
}

impl MemoryType {
    pub fn bit(self) -> u32 {
        1 << self as u32
    }
}

pub struct DeviceMemory {
    range: MemoryRange,
    /// Given once a buffer is bound, unless there are none left. They go before the allocation does.
    addresses: OnceLock<Option<DeviceAddresses>>,
    /// `None` for the application's own memory, which has no slack after it.
    allocation: Option<Arc<Allocation>>,
    /// What an exportable allocation maps.
    file: Option<File>,
    /// Counts the application's own memory. An allocation counts itself.
    _claim: Option<Claim>,
}

impl DeviceMemory {
    fn new(range: MemoryRange, allocation: Option<Allocation>, file: Option<File>) -> Self {
        let _claim = allocation.is_none().then(|| Claim::new(range.len()));
        Self { range, addresses: OnceLock::new(), allocation: allocation.map(Arc::new), file, _claim }
    }

    pub(super) fn owning(allocation: Allocation, file: Option<File>) -> Self {
        // SAFETY: valid usage forbids using a resource or a mapping after its memory is freed.
        Self::new(unsafe { allocation.range() }, Some(allocation), file)
    }

    pub fn private(size: u64, contents: Contents) -> Result<Self> {
        Self::owning(Allocation::new(size)?, None).allocated(contents)
    }

    fn exportable(size: u64, contents: Contents) -> Result<Self> {
        let file = anonymous_file(c"pumice", size)?;
        Self::owning(Allocation::of_file(file.as_fd(), size)?, Some(file)).allocated(contents)
    }

    /// Finishes new memory. The kernel promises more than it has, and would end the process when that is touched.
    fn allocated(self, contents: Contents) -> Result<Self> {
        if footprint::bytes() > host::memory_bytes() {
            let size = self.range.len();
            let message = format_args!("{size} more bytes do not fit in the heap of {}", host::memory_bytes());
            return Err(Error::new(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, message));
        }
        if let (Some(seed), Contents::Undefined) = (settings().shuffle, contents) {
            shuffle::fill(seed, self.range);
        }
        Ok(self)
    }

    fn imported(info: In<vk::ImportMemoryFdInfoKHR>, size: u64) -> Result<Self> {
        let invalid = || {
            Error::new(
                vk::Result::ERROR_INVALID_EXTERNAL_HANDLE,
                "the file descriptor is not Pumice's memory of that size",
            )
        };
        if info.handle_type != HandleType::OPAQUE_FD || info.fd < 0 {
            return Err(invalid());
        }
        // SAFETY: the descriptor is open. It becomes ours only if the import succeeds.
        let file = ManuallyDrop::new(unsafe { File::from_raw_fd(info.fd) });
        file.metadata().ok().filter(|metadata| metadata.len() >= size).ok_or_else(invalid)?;
        Ok(Self::owning(Allocation::of_file(file.as_fd(), size)?, Some(ManuallyDrop::into_inner(file))))
    }

    pub(super) fn allocation(&self) -> Option<&Arc<Allocation>> {
        self.allocation.as_ref()
    }

    /// The memory for a resource of `size` bytes.
    pub fn bind(&self, offset: u64, size: u64) -> Result<MemoryRange> {
        let range = self.range.get(offset as usize, size as usize);
        range.ok_or_else(|| Error::invalid(format_args!("{size} bytes at offset {offset} do not fit in the memory")))
    }

    /// As [`Self::bind`], for a resource that needs [`SLACK`] after it.
    pub fn bind_with_slack(&self, offset: u64, size: u64) -> Result<MemoryRange> {
        let needed = size.saturating_add(if self.allocation.is_some() { 0 } else { SLACK as u64 });
        Ok(self.bind(offset, needed)?.clamped(0, size))
    }

    /// The device address of the first byte.
    pub fn address(&self) -> Option<u64> {
        self.addresses.get_or_init(|| DeviceAddresses::new(self.range)).as_ref().map(DeviceAddresses::start)
    }
}

impl Drop for DeviceMemory {
    fn drop(&mut self) {
        if let (true, Some(Some(addresses))) = (settings().check, self.addresses.get()) {
            Addressable::forget_within(addresses.start(), self.range.len() as u64);
        }
    }
}

/// Refuses a size that no allocation can have.
pub fn check_size(what: &str, size: u64) -> Result {
    let most = properties::max_resource_bytes();
    let message = format_args!("{what} of {size} bytes is larger than the limit of {most}");
    if size <= most { Ok(()) } else { Err(Error::new(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, message)) }
}

/// What can be done with a handle type, or `None` if it is not supported.
pub fn external_properties(handle_type: HandleType) -> Option<vk::ExternalMemoryProperties> {
    use vk::ExternalMemoryFeatureFlags as Feature;
    let properties = vk::ExternalMemoryProperties::default().compatible_handle_types(handle_type);
    match handle_type {
        HandleType::OPAQUE_FD => Some(
            properties
                .external_memory_features(Feature::IMPORTABLE | Feature::EXPORTABLE)
                .export_from_imported_handle_types(handle_type),
        ),
        HandleType::HOST_ALLOCATION_EXT => Some(properties.external_memory_features(Feature::IMPORTABLE)),
        _ => None,
    }
}

/// The bytes that an image needs beyond its own: in the application's memory, it brings its own slack.
pub fn padding(handle_types: Option<HandleType>) -> u64 {
    if handle_types.is_some_and(|types| types.contains(HandleType::HOST_ALLOCATION_EXT)) { SLACK as u64 } else { 0 }
}

/// What a resource of `size` bytes needs.
pub fn requirements(size: u64, is_sparse: bool) -> vk::MemoryRequirements {
    if is_sparse {
        return super::sparse::requirements(size);
    }
    // A profile may ask for more alignment in descriptors, and memory must then have as much.
    static ALIGNED_TO: LazyLock<u64> = LazyLock::new(|| {
        let limits = properties::limits();
        let buffers = limits.min_uniform_buffer_offset_alignment.max(limits.min_storage_buffer_offset_alignment);
        buffers.max(limits.min_texel_buffer_offset_alignment).max(ALIGNMENT as u64)
    });
    vk::MemoryRequirements { size, alignment: *ALIGNED_TO, memory_type_bits: MemoryType::Plain.bit() }
}

pub fn fill_requirements(size: u64, is_sparse: bool, mut out: Out<vk::MemoryRequirements2>) {
    out.memory_requirements = requirements(size, is_sparse);
    out.fill_extension(vk::MemoryDedicatedRequirements::default());
}

/// Does every binding of a batch, and tells each its own result if it asks.
pub fn bind_each<'a, Info: vk::TaggedStructure>(
    infos: In<'a, [Info]>,
    bind: impl Fn(In<'a, Info>) -> Status,
) -> Status {
    let errors = infos.each().filter_map(|info| {
        let error = bind(info).err();
        if let Some(status) = info.extension::<vk::BindMemoryStatusKHR>() {
            field!(status.p_result).write_output(error.as_ref().map_or(vk::Result::SUCCESS, |error| error.code));
        }
        error
    });
    Error::join(errors).map_or(SUCCESS, Err)
}

pub fn allocate_memory(
    _: &Device,
    info: In<vk::MemoryAllocateInfo>,
    _: Allocator,
    out: Out<vk::DeviceMemory>,
) -> Status {
    let size = info.allocation_size;
    check_size("an allocation", size)?;
    let host = info.extension::<vk::ImportMemoryHostPointerInfoEXT>().filter(|host| !host.handle_type.is_empty());
    let file = info.extension::<vk::ImportMemoryFdInfoKHR>().filter(|file| !file.handle_type.is_empty());
    let exported =
        info.extension::<vk::ExportMemoryAllocateInfo>().is_some_and(|export| !export.handle_types.is_empty());
    let flags = info.extension::<vk::MemoryAllocateFlagsInfo>().map(|it| it.flags).unwrap_or_default();
    let contents = if flags.contains(ZERO_INITIALIZE) { Contents::Zeros } else { Contents::Undefined };
    out.create(match (host, file) {
        (Some(host), _) => {
            // SAFETY: the application keeps its memory until this is freed, and what needs slack has it inside.
            let range = unsafe { MemoryRange::from_raw(host.p_host_pointer.cast(), size as usize) };
            DeviceMemory::new(range, None, None)
        }
        (_, Some(file)) => DeviceMemory::imported(file, size)?,
        _ if exported => DeviceMemory::exportable(size, contents)?,
        _ if info.memory_type_index == MemoryType::Aliasable as u32 => {
            DeviceMemory::owning(Allocation::aliasable(size)?, None).allocated(contents)?
        }
        _ => DeviceMemory::private(size, contents)?,
    })
}

pub fn get_memory_fd(_: &Device, info: In<vk::MemoryGetFdInfoKHR>, mut out: Out<i32>) -> Status {
    let file =
        object!(info.memory).file.as_ref().ok_or_else(|| Error::invalid("the memory was not allocated for export"))?;
    *out = file.try_clone().map_err(|error| Error::new(vk::Result::ERROR_TOO_MANY_OBJECTS, error))?.into_raw_fd();
    SUCCESS
}

/// The only kind of file descriptor is the opaque one, which has no properties to ask for.
pub fn get_memory_fd_properties(_: &Device, _: HandleType, _: i32, _: Out<vk::MemoryFdPropertiesKHR>) -> vk::Result {
    vk::Result::ERROR_INVALID_EXTERNAL_HANDLE
}

pub fn get_memory_host_pointer_properties(
    _: &Device,
    handle_type: HandleType,
    _: Array<c_void>,
    mut out: Out<vk::MemoryHostPointerPropertiesEXT>,
) -> vk::Result {
    out.memory_type_bits = (handle_type == HandleType::HOST_ALLOCATION_EXT).into();
    if out.memory_type_bits != 0 { vk::Result::SUCCESS } else { vk::Result::ERROR_INVALID_EXTERNAL_HANDLE }
}

pub fn map_memory(
    _: &Device,
    memory: &DeviceMemory,
    offset: u64,
    _: u64,
    _: vk::MemoryMapFlags,
    mut out: Out<*mut c_void>,
) -> Status {
    *out = memory.range.tail(offset).as_ptr().cast();
    SUCCESS
}

pub fn map_memory2(device: &Device, info: In<vk::MemoryMapInfoKHR>, out: Out<*mut c_void>) -> Status {
    map_memory(device, object!(info.memory), info.offset, info.size, info.flags, out)
}

pub fn unmap_memory(_: &Device, _: &DeviceMemory) {}

pub fn unmap_memory2(_: &Device, _: In<vk::MemoryUnmapInfoKHR>) -> Status {
    SUCCESS
}

/// Flushes or invalidates, which coherent memory does not need.
pub fn synchronize_mapped_ranges(_: &Device, _: Count, _: Array<vk::MappedMemoryRange>) -> Status {
    SUCCESS
}

/// With one heap, there is nowhere to evict to, so a priority has no effect.
pub fn set_device_memory_priority(_: &Device, _: &DeviceMemory, _: f32) {}

pub fn get_device_memory_commitment(_: &Device, memory: &DeviceMemory, mut out: Out<u64>) {
    *out = memory.range.len() as u64;
}

pub fn get_device_memory_opaque_capture_address(
    _: &Device,
    _: In<vk::DeviceMemoryOpaqueCaptureAddressInfo>,
) -> Result<u64> {
    Err(Error::unsupported("bufferDeviceAddressCaptureReplay"))
}
