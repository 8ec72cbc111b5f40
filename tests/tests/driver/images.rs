//! Compressed, Y′CbCr and storage images, host copies and external memory.

use crate::harness::*;
use ash::{ext, khr};
use pumice_tests::*;
use vk::{Format, ImageAspectFlags as Aspect};

const SAMPLE: &str = "layout(binding = 0) uniform sampler2D image; void main() { colour = texture(image, uv); }";

#[test]
fn astc_keeps_more_than_eight_bits_and_sees_new_blocks() {
    let gpu = Gpu::new();
    let constant = |red: u16| [0xfdfc, 0xffff, 0xffff, 0xffff, red, 0, 0, 0xffff];
    let image = gpu.image(Format::ASTC_6X5_UNORM_BLOCK, [12, 5]).build();
    let sampler = gpu.sampler(sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    for reds in [[0x0140, 0x01c0], [0x0080, 0x0140]] {
        image.write(0, &reds.map(constant));
        let pixels = shade(&gpu, [2, 1], &[image.sampled(sampler)], SAMPLE);
        assert_pixels(&pixels, 2, 1e-4, "ASTC", |x, _| [f32::from(reds[x as usize]) / 65536.0, 0.0, 0.0, 1.0]);
    }
}

#[test]
fn a_compressed_image_that_was_sampled_shows_a_later_copy() {
    let gpu = Gpu::new();
    // BC4 blocks whose texels all take the first of their two values.
    let image = |reds: [u64; 2]| gpu.image(Format::BC4_UNORM_BLOCK, [8, 4]).with(&reds);
    let (source, shown) = (image([51, 102]), image([153, 204]));
    let sampler = gpu.sampler(sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    let check = |reds: [f32; 2]| {
        let pixels = shade(&gpu, [2, 1], &[shown.sampled(sampler)], SAMPLE);
        assert_pixels(&pixels, 2, 1e-4, "BC4", |x, _| [reds[x as usize], 0.0, 0.0, 1.0]);
    };
    check([0.6, 0.8]);
    let first_block_to_second = vk::ImageCopy::default()
        .src_subresource(source.level(0))
        .dst_subresource(shown.level(0))
        .dst_offset(vk::Offset3D::default().x(4))
        .extent(vk::Extent3D { width: 4, height: 4, depth: 1 });
    gpu.run(|commands| commands.copy_image(source, shown, first_block_to_second));
    check([0.6, 0.2]);
}

#[test]
fn two_planes_are_sampled_as_rgb() {
    let (gpu, format) = (Gpu::new(), Format::G8_B8R8_2PLANE_420_UNORM);
    let info = vk::SamplerYcbcrConversionCreateInfo::default()
        .format(format)
        .ycbcr_model(vk::SamplerYcbcrModelConversion::YCBCR_709)
        .ycbcr_range(vk::SamplerYcbcrRange::ITU_NARROW);
    // SAFETY: `info` points to nothing.
    let conversion = unsafe { gpu.device.create_sampler_ycbcr_conversion(&info, None) }.unwrap();
    let chained = vk::SamplerYcbcrConversionInfo::default()
        .conversion(gpu.own(conversion, ash::Device::destroy_sampler_ycbcr_conversion));
    let image = gpu.image(format, [4, 2]).without_view();
    // BT.709's red on the left, and white over black on the right.
    image.aspect(Aspect::PLANE_0).write(0, &[63u8, 63, 235, 235, 63, 63, 16, 16]);
    let region =
        image.aspect(Aspect::PLANE_1).buffer_region(0).image_extent(vk::Extent3D { width: 2, height: 1, depth: 1 });
    gpu.run(|commands| commands.copy_buffer_to_image(gpu.buffer(&[102u8, 240, 128, 128]), image, region));
    let image = image.viewed(|view| vk::ImageViewCreateInfo { p_next: (&raw const chained).cast(), ..view });
    let sampler = sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::CLAMP_TO_EDGE);
    let sampler = gpu.sampler(vk::SamplerCreateInfo { p_next: (&raw const chained).cast(), ..sampler });
    let pixels = shade(&gpu, [4, 2], &[image.sampled(sampler).immutable()], SAMPLE);
    assert_pixels(
        &pixels,
        4,
        0.006,
        "Y′CbCr",
        |x, y| if x < 2 { RED } else { [WHITE, [0.0, 0.0, 0.0, 1.0]][y as usize] },
    );
}

#[test]
fn the_host_copies_into_an_image_with_its_own_row_length() {
    let mut feature = vk::PhysicalDeviceHostImageCopyFeaturesEXT::default().host_image_copy(true);
    let gpu = Gpu::builder().extension(ext::host_image_copy::NAME).features(&mut feature).build();
    let usage = vk::ImageUsageFlags::HOST_TRANSFER_EXT | vk::ImageUsageFlags::SAMPLED;
    let (image, texels) = (gpu.image(Format::R8_UINT, [2, 2]).usage(usage).build(), [1u8, 2, 0, 3, 4]);
    let region = vk::MemoryToImageCopyEXT::default().host_pointer(texels.as_ptr().cast()).memory_row_length(3);
    let regions = [region.image_subresource(image.level(0)).image_extent(image.extent)];
    let info =
        vk::CopyMemoryToImageInfoEXT::default().dst_image(image.handle).dst_image_layout(vk::ImageLayout::GENERAL);
    // SAFETY: the texels cover the region, and the queue is idle.
    unsafe {
        ext::host_image_copy::Device::new(&gpu.instance, &gpu.device).copy_memory_to_image(&info.regions(&regions))
    }
    .unwrap();
    assert_eq!(image.read::<u8>(0), [1, 2, 3, 4]);
}

#[test]
fn exported_memory_is_shared_with_another_device() {
    let [exporter, importer] = [(); 2].map(|()| Gpu::builder().extension(khr::external_memory_fd::NAME).build());
    let (opaque, info) =
        (vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD, vk::MemoryAllocateInfo::default().allocation_size(4096));
    let allocate = |gpu: &Gpu, info: vk::MemoryAllocateInfo<'_>| {
        // SAFETY: `info` borrows all that it points to, and the memory is host-visible.
        unsafe {
            let memory = gpu.own(gpu.device.allocate_memory(&info, None).unwrap(), ash::Device::free_memory);
            (memory, gpu.device.map_memory(memory, 4092, 4, Default::default()).unwrap().cast::<u32>())
        }
    };
    let (memory, written) =
        allocate(&exporter, info.push_next(&mut vk::ExportMemoryAllocateInfo::default().handle_types(opaque)));
    let request = vk::MemoryGetFdInfoKHR::default().memory(memory).handle_type(opaque);
    // SAFETY: the memory is exportable, and both mappings are live.
    unsafe {
        let fd =
            khr::external_memory_fd::Device::new(&exporter.instance, &exporter.device).get_memory_fd(&request).unwrap();
        let (_, read) =
            allocate(&importer, info.push_next(&mut vk::ImportMemoryFdInfoKHR::default().handle_type(opaque).fd(fd)));
        written.write_volatile(77);
        assert_eq!(read.read_volatile(), 77);
    }
}

/// The subgroups of a workgroup use the image unit together, although here they take different ways and numbers of rounds.
#[test]
fn dependent_image_accesses_keep_their_order_in_divergent_code() {
    let (gpu, side) = (Gpu::new(), 32);
    let links: Vec<u32> = Random::new(1).words(side * side).iter().map(|word| word % 1024).collect();
    let image = || gpu.image(Format::R32_UINT, [side as u32; 2]).usage(vk::ImageUsageFlags::STORAGE).with(&links);
    let (table, own) = (image(), image());
    let shader = Spirv::compute(
        "layout(local_size_x = 16, local_size_y = 8) in;
         layout(binding = 0, r32ui) uniform uimage2D table;
         layout(binding = 1, r32ui) uniform uimage2D own;
         void main() {
             ivec2 at = ivec2(gl_GlobalInvocationID.xy);
             uint first = imageLoad(own, at).r, link = first;
             imageStore(own, at, uvec4(7));
             if (at.y == 3) return;
             for (int i = 0; i < (at.x + 2 * at.y) % 5; i++) link = imageLoad(table, ivec2(link % 32, link / 32)).r;
             if (link % 2 == 0) imageStore(own, at, imageLoad(own, at) + 10000 * link + 10 * first);
         }",
    );
    gpu.compute(&shader).bind([table.storage(), own.storage()]).run([2, 4, 1]);
    let expected = |i: usize| {
        let (x, y) = (i % side, i / side);
        let link = (0..(x + 2 * y) % 5).fold(links[i], |link, _| links[link as usize]);
        if y != 3 && link.is_multiple_of(2) { 7 + 10000 * link + 10 * links[i] } else { 7 }
    };
    assert_same(&own.read::<u32>(0), &(0..side * side).map(expected).collect::<Vec<_>>(), "the chains");
}

/// A wide subgroup makes several calls of the image unit, and a large workgroup makes its requests in several parts.
#[test]
fn each_invocation_gets_its_own_texels_at_every_subgroup_size() {
    let (gpu, words) = (Gpu::new(), Random::new(2).words(2 * 320));
    let shader = Spirv::compute(
        "layout(local_size_x = 320) in;
         layout(binding = 0, r32ui) uniform uimage2D source;
         layout(binding = 1, r32ui) uniform uimage2D result;
         void main() {
             ivec2 at = ivec2(gl_LocalInvocationID.x, gl_WorkGroupID.x);
             if (at.x % 64 < 35 && at.x > 64) return;
             uint mirrored = imageLoad(source, ivec2(imageSize(source).x - 1 - at.x, at.y)).r;
             imageStore(result, at, imageLoad(source, at) + 3 * mirrored);
         }",
    );
    let expected = |index: usize| match (index % 320, index / 320) {
        (x, _) if x % 64 < 35 && x > 64 => words[index],
        (x, y) => words[index].wrapping_add(words[320 * y + 319 - x].wrapping_mul(3)),
    };
    for lanes in [8, 16, 32, 64] {
        let image = || gpu.image(Format::R32_UINT, [320, 2]).usage(vk::ImageUsageFlags::STORAGE).with(&words);
        let (source, result) = (image(), image());
        gpu.compute(&shader).bind([source.storage(), result.storage()]).subgroup_size(lanes).run([2, 1, 1]);
        assert_same(&result.read::<u32>(0), &(0..640).map(expected).collect::<Vec<_>>(), format_args!("{lanes} lanes"));
    }
}

#[test]
fn a_sliced_view_shows_its_slices_as_a_storage_image_and_all_slices_as_a_texture() {
    let mut features = vk::PhysicalDeviceImageSlicedViewOf3DFeaturesEXT::default().image_sliced_view_of3_d(true);
    let gpu = Gpu::builder().extension(ash::ext::image_sliced_view_of_3d::NAME).features(&mut features).build();
    let kernel = Spirv::compute(
        "#extension GL_EXT_samplerless_texture_functions : require
         layout(binding = 0, r32ui) uniform uimage3D slices; layout(binding = 1) uniform utexture3D whole;
         layout(binding = 2) buffer Seen { uint seen[]; };
         void main() {
             seen[0] = imageSize(slices).z; seen[1] = imageLoad(slices, ivec3(0)).r;
             seen[2] = textureSize(whole, 0).z; seen[3] = texelFetch(whole, ivec3(0), 0).r;
             imageStore(slices, ivec3(0, 0, 1), uvec4(99));
         }",
    );
    for (count, depth) in [(2, 2), (vk::REMAINING_3D_SLICES_EXT, 3)] {
        let usage = vk::ImageUsageFlags::STORAGE | vk::ImageUsageFlags::SAMPLED;
        let volume = gpu.image(vk::Format::R32_UINT, [1, 1]).depth(5).usage(usage).with(&[10u32, 11, 12, 13, 14]);
        let slices = vk::ImageViewSlicedCreateInfoEXT::default().slice_offset(2).slice_count(count);
        let p_next = std::ptr::from_ref(&slices).cast();
        let view =
            volume.viewed(|info| vk::ImageViewCreateInfo { p_next, view_type: vk::ImageViewType::TYPE_3D, ..info });
        let seen = gpu.zeroed::<u32>(4);
        gpu.compute(&kernel).bind([view.storage(), view.texture(), seen.storage()]).run([1, 1, 1]);
        assert_eq!(seen.read::<u32>(), [depth, 12, 5, 10]);
        assert_eq!(volume.read::<u32>(0), [10, 11, 12, 99, 14]);
    }
}

#[test]
fn the_slices_of_a_volume_are_as_large_as_any_image() {
    let gpu = Gpu::new();
    let texels = Vec::from_iter((0..2 * 16384).map(|index| index as f32));
    let volume = gpu.image(vk::Format::R32_SFLOAT, [1, 16384]).depth(2).with(&texels);
    let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    let shader = Spirv::compute(
        "layout(binding = 0) uniform sampler3D volume; layout(binding = 1) buffer B { float seen[2]; };
         void main() { seen = float[](texelFetch(volume, ivec3(0, 16383, 1), 0).x, textureLod(volume, vec3(0.5), 0).x); }",
    );
    let seen = gpu.zeroed::<f32>(2);
    gpu.compute(&shader).bind([volume.sampled(sampler), seen.storage()]).run([1; 3]);
    assert_eq!(seen.read::<f32>(), [32767.0, 16383.5]);
}
