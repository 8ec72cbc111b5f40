//! Copies, clears and blits.

use pumice_tests::*;
use vk::Format;

fn offset(x: i32, y: i32) -> vk::Offset3D {
    vk::Offset3D { x, y, z: 0 }
}

fn extent(width: u32, height: u32) -> vk::Extent3D {
    vk::Extent3D { width, height, depth: 1 }
}

fn whole_blit(from: Image<'_>, to: Image<'_>) -> vk::ImageBlit {
    vk::ImageBlit {
        src_subresource: from.level(0),
        src_offsets: from.corners(0),
        dst_subresource: to.level(0),
        dst_offsets: to.corners(0),
    }
}

#[test]
fn buffers_are_filled_updated_and_copied_in_order() {
    let gpu = Gpu::new();
    let (a, b) = (gpu.zeroed::<u8>(14), gpu.zeroed::<u8>(8));
    let region = |src_offset, dst_offset, size| vk::BufferCopy { src_offset, dst_offset, size };
    gpu.run(|commands| {
        commands.fill_buffer(a, 4, vk::WHOLE_SIZE, 0x0403_0201);
        commands.update_buffer(a, 4, &[9u8, 8, 7, 6]);
        commands.copy_buffer(a, b, &[region(7, 0, 3), region(4, 5, 2)]);
    });
    assert_eq!(a.read::<u8>(), [0, 0, 0, 0, 9, 8, 7, 6, 1, 2, 3, 4, 0, 0]);
    assert_eq!(b.read::<u8>(), [6, 1, 2, 0, 0, 9, 8, 0]);
}

#[test]
fn buffer_image_copies_honour_offsets_and_row_length() {
    let gpu = Gpu::new();
    let image = gpu.image(Format::R16_UINT, [7, 5]).with(&[0u16; 35]);
    let region = image
        .buffer_region(0)
        .buffer_offset(8)
        .buffer_row_length(10)
        .image_offset(offset(2, 1))
        .image_extent(extent(3, 2));
    let (from, back) = (gpu.buffer(&(0..40).collect::<Vec<u16>>()), gpu.zeroed::<u16>(18));
    gpu.run(|commands| {
        commands.copy_buffer_to_image(from, image, region);
        commands.copy_image_to_buffer(image, back, region);
    });
    let inside = |x, y| (2..5).contains(&x) && (1..3).contains(&y);
    assert_pixels(&image.read(0), 7, 0, "image", |x, y| {
        [if inside(x, y) { (4 + (y - 1) * 10 + x - 2) as u16 } else { 0 }]
    });
    assert_eq!(back.read::<u16>(), [0, 0, 0, 0, 4, 5, 6, 0, 0, 0, 0, 0, 0, 0, 14, 15, 16, 0]);
}

#[test]
fn image_copies_move_bits_between_levels_layers_and_formats() {
    let gpu = Gpu::new();
    let from = gpu.image(Format::R32_UINT, [4, 4]).with(&(100..116).collect::<Vec<u32>>());
    let to = gpu.image(Format::R8G8B8A8_UNORM, [6, 4]).levels(2).layers(2).build();
    to.write(1, &[0u32; 12]);
    let region = vk::ImageCopy {
        src_subresource: from.level(0),
        src_offset: offset(1, 2),
        dst_subresource: to.level(1).base_array_layer(1).layer_count(1),
        dst_offset: offset(1, 0),
        extent: extent(2, 2),
    };
    gpu.run(|commands| commands.copy_image(from, to, region));
    assert_eq!(to.read::<u32>(1), [0, 0, 0, 0, 0, 0, 0, 109, 110, 0, 113, 114]);
}

#[test]
fn clears_encode_the_colour_in_each_format() {
    let gpu = Gpu::new();
    let clear = |format, color| {
        let image = gpu.image(format, [5, 3]).build();
        gpu.run(|commands| commands.clear_color(image, color, image.range()));
        image
    };
    let float = |format, float32| clear(format, vk::ClearColorValue { float32 });
    let colour = [1.0, 0.2, -1.0, 2.0];
    assert_eq!(float(Format::R8_UNORM, colour).read::<u8>(0), [255; 15]);
    assert_eq!(float(Format::R8G8B8A8_UNORM, colour).read::<[u8; 4]>(0), [[255, 51, 0, 255]; 15]);
    assert_eq!(float(Format::B8G8R8A8_UNORM, colour).read::<[u8; 4]>(0), [[0, 51, 255, 255]; 15]);
    assert_eq!(float(Format::R8G8_SNORM, [-1.0, 1.0, 0.0, 0.0]).read::<[i8; 2]>(0), [[-127, 127]; 15]);
    assert_eq!(float(Format::R5G6B5_UNORM_PACK16, [1.0, 1.0 / 3.0, 0.0, 0.0]).read::<u16>(0), [31 << 11 | 21 << 5; 15]);
    assert_eq!(float(Format::A2B10G10R10_UNORM_PACK32, [1.0 / 3.0, 0.0, 1.0, 1.0]).read::<u32>(0), [0xfff0_0155; 15]);
    assert_eq!(float(Format::R16G16_SFLOAT, [1.0, -2.5, 0.0, 0.0]).read::<[u16; 2]>(0), [[0x3c00, 0xc100]; 15]);
    assert_eq!(float(Format::R32G32B32A32_SFLOAT, colour).read::<[f32; 4]>(0), [colour; 15]);
    assert_eq!(
        clear(Format::R16G16_SINT, vk::ClearColorValue { int32: [-5, 300, 0, 0] }).read::<[i16; 2]>(0),
        [[-5, 300]; 15]
    );
    assert_pixels(&float(Format::R8G8B8A8_SRGB, [0.5, 0.2, 1.0, 0.2]).read(0), 5, 1u8, "sRGB", |_, _| {
        [188, 124, 255, 51]
    });
}

#[test]
fn clears_keep_to_their_layers_and_aspects() {
    let gpu = Gpu::new();
    let layered = gpu.image(Format::R32_UINT, [2, 1]).layers(3).with(&[1u32; 6]);
    let both = gpu.image(Format::D32_SFLOAT_S8_UINT, [3, 2]).usage(Default::default()).build();
    let (depth, stencil) = (both.aspect(vk::ImageAspectFlags::DEPTH), both.aspect(vk::ImageAspectFlags::STENCIL));
    gpu.run(|commands| {
        commands.clear_color(
            layered,
            vk::ClearColorValue { uint32: [7; 4] },
            layered.range().base_array_layer(1).layer_count(1),
        );
        commands.clear_depth_stencil(both, 0.25, 3);
        commands.clear_depth_stencil(stencil, 1.0, 9);
    });
    assert_eq!(layered.read::<u32>(0), [1, 1, 7, 7, 1, 1]);
    assert_eq!((depth.read::<f32>(0), stencil.read::<u8>(0)), (vec![0.25; 6], vec![9; 6]));
}

#[test]
fn a_nearest_blit_scales_mirrors_and_converts() {
    let gpu = Gpu::new();
    let from = gpu.image(Format::B8G8R8A8_UNORM, [3, 2]).with(&(0..24).collect::<Vec<u8>>());
    let to = gpu.image(Format::R32G32B32A32_SFLOAT, [6, 4]).build();
    let region = whole_blit(from, to).dst_offsets([offset(6, 0), offset(0, 4).z(1)]);
    gpu.run(|commands| commands.blit(from, to, region, vk::Filter::NEAREST));
    assert_pixels(&to.read(0), 6, 1e-4, "blit", |x, y| {
        [2, 1, 0, 3].map(|c| (4 * (y / 2 * 3 + 2 - x / 2) + c) as f32 / 255.0)
    });
}

#[test]
fn a_linear_blit_interpolates_and_clamps_at_the_edge() {
    let gpu = Gpu::new();
    let (from, to) =
        (gpu.image(Format::R8_UNORM, [2, 1]).with(&[40u8, 200]), gpu.image(Format::R8_UNORM, [4, 1]).build());
    gpu.run(|commands| commands.blit(from, to, whole_blit(from, to), vk::Filter::LINEAR));
    assert_pixels(&to.read(0), 4, 1u8, "blit", |x, _| [[40, 80, 160, 200][x as usize]]);
}

#[test]
fn halving_blits_average_four_texels() {
    let gpu = Gpu::new();
    let texels = Random::new(1).words(16 * 8);
    let image = gpu.image(Format::R8G8B8A8_UNORM, [16, 8]).levels(4).with(&texels).generate_mipmaps();
    for level in 1..4 {
        let (above, width) = (image.read::<[u8; 4]>(level - 1), 16 >> level);
        assert_pixels(&image.read::<[u8; 4]>(level), width, 1u8, format_args!("level {level}"), |x, y| {
            let corners = [0, 1, 2 * width, 2 * width + 1].map(|step| above[(4 * y * width + 2 * x + step) as usize]);
            std::array::from_fn(|c| (corners.iter().map(|texel| f32::from(texel[c])).sum::<f32>() / 4.0).round() as u8)
        });
    }
}
