//! Sparse binding of buffers and images.

use pumice_tests::*;

const BLOCK: u64 = 64 * 1024;

fn gpu() -> Gpu {
    Gpu::builder().only_features(vk::PhysicalDeviceFeatures::default().sparse_binding(true)).build()
}

/// Memory of so many blocks for a resource, each of which is filled with its number from 1.
fn numbered(gpu: &Gpu, needs: vk::MemoryRequirements, blocks: u64) -> (vk::DeviceMemory, *mut u8) {
    assert_eq!(needs.alignment, BLOCK);
    let info = vk::MemoryAllocateInfo::default().allocation_size(blocks * BLOCK);
    // SAFETY: every type can be mapped, and the writes stay within the memory.
    unsafe {
        let memory = gpu.device.allocate_memory(&info.memory_type_index(needs.memory_type_bits.ilog2()), None).unwrap();
        let bytes = gpu.device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default()).unwrap().cast::<u8>();
        (0..blocks).for_each(|block| bytes.add((block * BLOCK) as usize).write_bytes(block as u8 + 1, BLOCK as usize));
        (gpu.own(memory, ash::Device::free_memory), bytes)
    }
}

fn block(index: u64, memory: vk::DeviceMemory, from: u64) -> vk::SparseMemoryBind {
    vk::SparseMemoryBind::default()
        .resource_offset(index * BLOCK)
        .size(BLOCK)
        .memory(memory)
        .memory_offset(from * BLOCK)
}

fn submit(gpu: &Gpu, info: vk::BindSparseInfo) -> ash::prelude::VkResult<()> {
    // SAFETY: the objects outlive the wait.
    unsafe {
        gpu.device.queue_bind_sparse(gpu.queue, &[info], vk::Fence::null())?;
        gpu.device.queue_wait_idle(gpu.queue)
    }
}

#[test]
fn the_blocks_of_a_buffer_are_bound_in_any_order_and_bound_again() {
    let gpu = gpu();
    let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    let info = vk::BufferCreateInfo::default().flags(vk::BufferCreateFlags::SPARSE_BINDING).usage(usage);
    // SAFETY: the buffer lives as long as the device.
    let (buffer, needs) = unsafe {
        let buffer = gpu.device.create_buffer(&info.size(BLOCK + 8), None).unwrap();
        (gpu.own(buffer, ash::Device::destroy_buffer), gpu.device.get_buffer_memory_requirements(buffer))
    };
    assert_eq!(needs.size, 2 * BLOCK);
    let ((memory, bytes), seen) = (numbered(&gpu, needs, 3), gpu.zeroed::<u8>(4));
    let bind = |binds: &[vk::SparseMemoryBind]| {
        let binds = [vk::SparseBufferMemoryBindInfo::default().buffer(buffer).binds(binds)];
        submit(&gpu, vk::BindSparseInfo::default().buffer_binds(&binds))
    };
    let around_the_seam = || {
        let region = vk::BufferCopy { src_offset: BLOCK - 2, dst_offset: 0, size: 4 };
        // SAFETY: the buffer is bound whole.
        gpu.run(|commands| unsafe { gpu.device.cmd_copy_buffer(commands.handle, buffer, seen.handle, &[region]) });
        seen.read::<u8>()
    };
    bind(&[block(0, memory, 2), block(1, memory, 0)]).unwrap();
    assert_eq!(around_the_seam(), [3, 3, 1, 1]);
    bind(&[block(0, vk::DeviceMemory::null(), 0), block(0, memory, 1)]).unwrap();
    assert_eq!(around_the_seam(), [2, 2, 1, 1]);
    // SAFETY: as above, and the memory is mapped.
    unsafe {
        gpu.run(|commands| gpu.device.cmd_fill_buffer(commands.handle, buffer, BLOCK + 4, 4, 0x0909_0909));
        assert_eq!(std::slice::from_raw_parts(bytes.add(3), 6), [1, 9, 9, 9, 9, 1]);
    }

    gpu.excuse(&[
        "VUID-VkSparseMemoryBind-resourceOffset-01099",
        "VUID-VkSparseMemoryBind-size-01100",
        "VUID-VkSparseMemoryBind-memoryOffset-01101",
        "VUID-VkSparseMemoryBind-size-01102",
    ]);
    for (wrong, words) in [(block(2, memory, 0), "in the resource"), (block(0, memory, 3), "in the memory")] {
        assert!(bind(&[wrong]).is_err());
        assert!(gpu.take_messages().iter().any(|message| message.text.contains(words)), "{words}");
    }
}

#[test]
fn an_image_is_bound_by_opaque_blocks() {
    let gpu = gpu();
    let extent = vk::Extent3D { width: 256, height: 256, depth: 1 };
    let info = vk::ImageCreateInfo::default().flags(vk::ImageCreateFlags::SPARSE_BINDING).extent(extent);
    let info = info.image_type(vk::ImageType::TYPE_2D).format(vk::Format::R32_UINT).mip_levels(1).array_layers(1);
    let info = info.samples(vk::SampleCountFlags::TYPE_1);
    let usage = vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST;
    let mut image = gpu.image(vk::Format::R32_UINT, [256, 256]).without_view();
    // SAFETY: the image lives as long as the device.
    let needs = unsafe {
        image.handle = gpu.own(gpu.device.create_image(&info.usage(usage), None).unwrap(), ash::Device::destroy_image);
        gpu.device.get_image_memory_requirements(image.handle)
    };
    let blocks = needs.size / BLOCK;
    let (memory, bytes) = numbered(&gpu, needs, blocks);
    let binds = Vec::from_iter((0..blocks).map(|index| block(index, memory, blocks - 1 - index)));
    let binds = [vk::SparseImageOpaqueMemoryBindInfo::default().image(image.handle).binds(&binds)];
    submit(&gpu, vk::BindSparseInfo::default().image_opaque_binds(&binds)).unwrap();
    gpu.run(|commands| commands.initialise_layout(image));
    let texels = Vec::from_iter(0xf000_0000..0xf001_0000u32);
    image.write(0, &texels);
    assert!(image.read::<u32>(0) == texels);
    // SAFETY: the memory is mapped, and the device is idle.
    let words = unsafe { std::slice::from_raw_parts(bytes.cast::<u32>(), needs.size as usize / 4) };
    assert_eq!(words.iter().filter(|word| (0xf000_0000..0xf001_0000).contains(*word)).count(), texels.len());
}
