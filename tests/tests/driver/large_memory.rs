//! Resources beyond 4 GiB, of which only a few pages are touched, and buffers that fill the application's own memory.

use crate::apart::apart;
use pumice_tests::ash::Device;
use pumice_tests::*;

const GIB: u64 = 1 << 30;

/// In a process of its own, as the heap counts untouched memory too.
fn alone(body: impl FnOnce(&Gpu)) {
    apart([&[]], || body(&Gpu::new()));
}

#[test]
fn a_buffer_is_reached_beyond_2_and_4_gib() {
    alone(|gpu| {
        let (buffer, address) = gpu.untouched((4 * GIB + 4096) as usize);
        let word = |offset: u64| buffer.as_ptr().wrapping_add(offset as usize).cast::<u32>();
        let shader = Spirv::compute(
            "#extension GL_EXT_buffer_reference : require
             layout(local_size_x = 32) in;
             layout(buffer_reference, buffer_reference_align = 4) buffer Words { uint at[]; };
             layout(binding = 0) buffer Large { uint words[]; };
             layout(binding = 1) buffer Seen { uvec4 seen[]; };
             layout(push_constant) uniform P { Words start; uint first; };
             void main() {
                 uint i = gl_LocalInvocationIndex, scattered = first + (i * 5 & 31);
                 seen[i] = uvec4(words[first + i], words[scattered], start.at[scattered], words.length());
                 barrier();
                 start.at[first + i] += 100;
             }",
        );
        let seen = gpu.zeroed::<[u32; 4]>(32);
        let range = buffer.range(vk::DescriptorType::STORAGE_BUFFER, 0, u32::MAX.into());
        let pipeline = gpu.compute(&shader).bind([range, seen.storage()]).build();
        for start in [2 * GIB - 64, 3 * GIB, 4 * GIB - 64] {
            // SAFETY: the words lie in the mapping.
            (0..32).for_each(|i| unsafe { word(start + 4 * i).write(i as u32 + 1) });
            gpu.run(|commands| commands.bind(&pipeline).push(&[address, start / 4]).dispatch([1, 1, 1]));
            let bound = |i: u32| if start + 4 * u64::from(i) + 4 < 4 * GIB { i + 1 } else { 0 };
            let expected = |i: u32| [bound(i), bound(i * 5 % 32), i * 5 % 32 + 1, u32::MAX / 4];
            assert_same(&seen.read(), &Vec::from_iter((0..32).map(expected)), start);
            // SAFETY: as above.
            assert!((0..32).all(|i| unsafe { word(start + 4 * i).read() } == i as u32 + 101));
        }
    });
}

#[test]
fn a_volume_of_4096_a_side_is_written_filtered_and_blitted_beyond_4_gib() {
    alone(|gpu| {
        let image = gpu.image(vk::Format::R32_SFLOAT, [4096, 68]).depth(4096).build();
        let shader = Spirv::compute(
            "layout(local_size_x = 4, local_size_y = 4, local_size_z = 2) in;
             layout(binding = 0, r32f) uniform image3D stored;
             layout(binding = 1) uniform sampler3D sampled;
             layout(binding = 2) buffer Seen { vec2 seen[]; };
             layout(push_constant) uniform P { bool reads; };
             void main() {
                 ivec3 size = imageSize(stored), at = size - 1 - ivec3(gl_LocalInvocationID);
                 if (!reads) imageStore(stored, at, vec4(gl_LocalInvocationIndex));
                 else seen[gl_LocalInvocationIndex] = vec2(imageLoad(stored, at).r, textureLod(sampled, (size - 1.0) / size, 0).r);
             }",
        );
        let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE));
        let (seen, small) = (gpu.zeroed::<[f32; 2]>(32), gpu.image(vk::Format::R32_SFLOAT, [1, 1]).depth(1).build());
        let pipeline = gpu.compute(&shader).bind([image.storage(), image.sampled(sampler), seen.storage()]).build();
        for reads in [0u32, 1] {
            gpu.run(|commands| commands.bind(&pipeline).push(&reads).dispatch([1, 1, 1]));
        }
        // The mean of the eight texels in the far corner.
        assert_same(&seen.read(), &Vec::from_iter((0..32).map(|i| [i as f32, 10.5])), "texels");
        let corner = [vk::Offset3D { x: 4094, y: 66, z: 4095 }, image.corners(0)[1]];
        let region = vk::ImageBlit::default().src_subresource(image.level(0)).src_offsets(corner);
        let region = region.dst_subresource(small.level(0)).dst_offsets(small.corners(0));
        gpu.run(|commands| commands.blit(image, small, region, vk::Filter::LINEAR));
        assert_eq!(small.read::<f32>(0), [2.5]);
    });
}

#[test]
fn an_image_above_the_largest_resource_is_refused() {
    let gpu = Gpu::new();
    gpu.excuse(&[
        "VUID-VkImageCreateInfo-extent-02252",
        "VUID-vkCreateImage",
        "UNASSIGNED-CoreValidation-Image-InvalidFormatLimitsViolation",
    ]);
    let info =
        vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(vk::Format::R32G32B32A32_SFLOAT);
    let info = info.extent(vk::Extent3D { width: 16384, height: 16384, depth: 1 }).mip_levels(1).array_layers(2048);
    let info = info.samples(vk::SampleCountFlags::TYPE_1).usage(vk::ImageUsageFlags::SAMPLED);
    // SAFETY: only the size is wrong.
    assert_eq!(unsafe { gpu.device.create_image(&info, None) }, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
    assert!(format!("{:?}", gpu.take_messages()).contains("larger than the limit"));
}

#[test]
fn a_buffer_fills_imported_memory_that_nothing_follows() {
    const SIZE: usize = 4096;
    let gpu = Gpu::builder().extension(ash::ext::external_memory_host::NAME).build();
    let kind = vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(kind);
    let usage = vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER | vk::BufferUsageFlags::VERTEX_BUFFER;
    let info = vk::BufferCreateInfo::default().size(SIZE as u64).usage(usage).push_next(&mut external);
    let mut buffer = gpu.zeroed::<u8>(SIZE);
    // SAFETY: the mapping is never removed, and its first page is the memory that the buffer is bound to.
    unsafe {
        let pages =
            libc::mmap(std::ptr::null_mut(), 2 * SIZE, libc::PROT_NONE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, -1, 0);
        assert_eq!(libc::mprotect(pages, SIZE, libc::PROT_READ | libc::PROT_WRITE), 0);
        (0..SIZE).for_each(|at| pages.cast::<u8>().add(at).write(at as u8));
        let mut import = vk::ImportMemoryHostPointerInfoEXT::default().handle_type(kind).host_pointer(pages);
        let memory = vk::MemoryAllocateInfo::default().allocation_size(SIZE as u64).push_next(&mut import);
        let memory = gpu.own(gpu.device.allocate_memory(&memory, None).unwrap(), Device::free_memory);
        buffer.handle = gpu.own(gpu.device.create_buffer(&info, None).unwrap(), Device::destroy_buffer);
        assert_eq!(gpu.device.get_buffer_memory_requirements(buffer.handle).size, SIZE as u64);
        gpu.device.bind_buffer_memory(buffer.handle, memory, 0).unwrap();
    }
    let vertex = Spirv::vertex(
        "layout(location = 0) in uint byte;
         layout(binding = 0) uniform usamplerBuffer bytes;
         layout(binding = 1) buffer Seen { uvec2 seen[]; };
         void main() {
             seen[gl_VertexIndex] = uvec2(byte, texelFetch(bytes, gl_VertexIndex).r);
             gl_Position = vec4(0);
         }",
    );
    let (fragment, target) = (Spirv::fragment("void main() {}"), gpu.target([1, 1]).rgba32f().build());
    let (seen, format) = (gpu.zeroed::<[u32; 2]>(SIZE), vk::Format::R8_UINT);
    let bindings = [buffer.texels(vk::DescriptorType::UNIFORM_TEXEL_BUFFER, format), seen.storage()];
    let pipeline = gpu.graphics(&target, &vertex, &fragment).vertices::<u8>(&[(format, 0)]).bind(bindings).build();
    gpu.run(|commands| {
        commands.pass(&target, |pass| pass.bind(&pipeline).vertices(&[buffer]).draw(1..SIZE as u32, 0..1))
    });
    assert_same(&seen.read(), &Vec::from_iter((0..SIZE as u32).map(|at| [at % 256; 2])), "bytes");
}
