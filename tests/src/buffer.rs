//! Host-visible buffers.

use crate::Gpu;
use ash::vk;
use bytemuck::Pod;

/// A mapped buffer with every Vulkan 1.0 usage.
#[derive(Clone, Copy)]
pub struct Buffer<'g> {
    pub handle: vk::Buffer,
    /// In bytes.
    pub size: usize,
    mapping: *mut u8,
    pub(crate) gpu: &'g Gpu,
}

impl Gpu {
    /// A buffer that holds `data`.
    pub fn buffer<T: Pod>(&self, data: &[T]) -> Buffer<'_> {
        let buffer = self.uninitialised(size_of_val(data), vk::BufferUsageFlags::empty());
        buffer.write(data);
        buffer
    }

    /// A buffer that holds `data`, with its device address.
    pub fn addressed<T: Pod>(&self, data: &[T]) -> (Buffer<'_>, u64) {
        let (buffer, address) = self.untouched(size_of_val(data));
        buffer.write(data);
        (buffer, address)
    }

    /// A buffer that nothing has written, with its device address.
    pub fn untouched(&self, size: usize) -> (Buffer<'_>, u64) {
        self.untouched_for(size, vk::BufferUsageFlags::empty())
    }

    /// The same with a usage that needs an extension.
    pub fn untouched_for(&self, size: usize, usage: vk::BufferUsageFlags) -> (Buffer<'_>, u64) {
        let buffer = self.uninitialised(size, usage | vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS);
        let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.handle);
        // SAFETY: the buffer is live, and both it and its memory were made for this.
        (buffer, unsafe { self.device.get_buffer_device_address(&info) })
    }

    /// A buffer of `count` zeroed elements.
    pub fn zeroed<T: Pod>(&self, count: usize) -> Buffer<'_> {
        self.zeroed_for::<T>(count, vk::BufferUsageFlags::empty())
    }

    /// The same with a usage that needs an extension.
    pub fn zeroed_for<T: Pod>(&self, count: usize, usage: vk::BufferUsageFlags) -> Buffer<'_> {
        let buffer = self.uninitialised(count * size_of::<T>(), usage);
        // SAFETY: the mapping has `size` bytes.
        unsafe { buffer.mapping.write_bytes(0, buffer.size) };
        buffer
    }

    fn uninitialised(&self, size: usize, usage: vk::BufferUsageFlags) -> Buffer<'_> {
        use vk::BufferUsageFlags as Usage;
        let usage = usage
            | Usage::TRANSFER_SRC
            | Usage::TRANSFER_DST
            | Usage::UNIFORM_TEXEL_BUFFER
            | Usage::STORAGE_TEXEL_BUFFER
            | Usage::UNIFORM_BUFFER
            | Usage::STORAGE_BUFFER
            | Usage::INDEX_BUFFER
            | Usage::VERTEX_BUFFER
            | Usage::INDIRECT_BUFFER;
        let info = vk::BufferCreateInfo::default().size(size as u64).usage(usage);
        let flags = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let (device, mut options) = (&self.device, vk::MemoryAllocateFlags::empty());
        if usage.contains(Usage::SHADER_DEVICE_ADDRESS) {
            options |= vk::MemoryAllocateFlags::DEVICE_ADDRESS;
        }
        // SAFETY: the memory is new, host-visible and made to the buffer's requirements.
        unsafe {
            let handle = device.create_buffer(&info, None).expect("vkCreateBuffer");
            let memory = self.allocate_with(device.get_buffer_memory_requirements(handle), flags, options);
            self.own(handle, ash::Device::destroy_buffer);
            device.bind_buffer_memory(handle, memory, 0).expect("vkBindBufferMemory");
            let mapping = device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default()).expect("vkMapMemory");
            Buffer { handle, size, mapping: mapping.cast(), gpu: self }
        }
    }
}

impl Buffer<'_> {
    /// The mapping, which lives as long as the `Gpu`.
    pub fn as_ptr(&self) -> *mut u8 {
        self.mapping
    }

    /// Overwrites the start of the buffer.
    pub fn write<T: Pod>(&self, data: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(data);
        assert!(bytes.len() <= self.size, "{} bytes do not fit a buffer of {}", bytes.len(), self.size);
        // SAFETY: the mapping lives as long as the `Gpu`, and the length was checked.
        unsafe { self.mapping.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    }

    /// Copies out the whole buffer.
    pub fn read<T: Pod>(&self) -> Vec<T> {
        let mut data = vec![T::zeroed(); self.size / size_of::<T>()];
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut data);
        // SAFETY: the mapping lives as long as the `Gpu`, and `bytes` is no longer than it.
        unsafe { self.mapping.copy_to_nonoverlapping(bytes.as_mut_ptr(), bytes.len()) };
        data
    }
}
