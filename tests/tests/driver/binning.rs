//! The order of primitives across tiles, jobs and waves, against a rasteriser that tests one sample at a time.

use crate::harness::*;
use pumice_tests::*;

/// Powers of two, so that positions in sub-pixel steps are exact in normalised coordinates.
const SIZE: [i64; 2] = [512, 256];
const SAMPLES_4: [[i64; 2]; 4] = [[96, 32], [224, 96], [32, 160], [160, 224]];

type Triangle = [[i64; 2]; 3];

/// Mostly small, with some that span many tiles and leave the viewport.
fn soup(count: usize) -> Vec<Triangle> {
    let mut random = Random::new(7);
    let triangle = |index: usize| {
        let reach = if index.is_multiple_of(97) { 100_000.0 } else { 2000.0 };
        let centre = SIZE.map(|size| random.between(0.0, 256.0 * size as f32));
        // On a coarse grid, many samples lie exactly on edges.
        [(); 3].map(|()| centre.map(|at| (at + random.between(-reach, reach)) as i64 / 32 * 32))
    };
    (0..count).map(triangle).collect()
}

fn covers(&[a, b, c]: &Triangle, point: [i64; 2]) -> bool {
    let side = |from: [i64; 2], to: [i64; 2], at: [i64; 2]| {
        (to[0] - from[0]) * (at[1] - from[1]) - (to[1] - from[1]) * (at[0] - from[0])
    };
    // A sample on an edge belongs to the triangle that it would enter by moving right, or failing that down.
    let inside = |from, to, third| {
        let nudged = [point, [point[0] + 1, point[1]], [point[0], point[1] + 1]].map(|at| side(from, to, at).signum());
        nudged.into_iter().find(|&sign| sign != 0) == Some(side(from, to, third).signum())
    };
    inside(a, b, c) && inside(b, c, a) && inside(c, a, b)
}

/// Blends so that every triangle, and their order, shows in the result: the new value plus half the old.
fn check_soup(locations: &[[i64; 2]]) {
    let (gpu, triangles) = (Gpu::new(), soup(6000));
    let value = |index: usize| (index % 251) as f32;
    let vertex = |index: usize, [x, y]: [i64; 2]| -> Coloured {
        [
            [x as f32 / (128 * SIZE[0]) as f32 - 1.0, y as f32 / (128 * SIZE[1]) as f32 - 1.0, 0.0, 1.0],
            [value(index), 0.0, 0.0, 0.5],
        ]
    };
    let vertices: Vec<_> =
        triangles.iter().enumerate().flat_map(|(index, corners)| corners.map(|at| vertex(index, at))).collect();
    let target = gpu.target(SIZE.map(|size| size as u32)).rgba32f().samples(locations.len() as u32).build();
    let painter = Painter::new(&gpu);
    let pipeline =
        painter.pipeline(&target).blend(blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::SRC_ALPHA));
    painter.draw(&target, &[(&pipeline, &vertices)]);

    let mut expected = vec![0.0; (SIZE[0] * SIZE[1]) as usize * locations.len()];
    for (index, triangle) in triangles.iter().enumerate() {
        let pixels = |axis: usize| {
            let along = triangle.map(|corner| corner[axis] / 256);
            along.into_iter().fold(i64::MAX, i64::min).max(0)..=along.into_iter().fold(0, i64::max).min(SIZE[axis] - 1)
        };
        for (x, y) in pixels(1).flat_map(|y| pixels(0).map(move |x| (x, y))) {
            let samples = expected[(y * SIZE[0] + x) as usize * locations.len()..].iter_mut().zip(locations);
            for (sample, _) in samples.filter(|(_, at)| covers(triangle, [256 * x + at[0], 256 * y + at[1]])) {
                *sample = value(index) + 0.5 * *sample;
            }
        }
    }
    let expected: Vec<f32> =
        expected.chunks(locations.len()).map(|samples| samples.iter().sum::<f32>() / samples.len() as f32).collect();
    let actual: Vec<f32> = target.read::<[f32; 4]>().iter().map(|pixel| pixel[0]).collect();
    assert_close(&actual, &expected, 1e-4, "the blended triangles");
}

#[test]
fn small_and_large_triangles_blend_in_order() {
    check_soup(&[[128, 128]]);
}

#[test]
fn each_sample_sees_its_own_triangles_in_order() {
    check_soup(&SAMPLES_4);
}

/// The vertex shader of the tests that draw points at pixels. `pixel` counts by rows.
fn point_shader([width, height]: [u32; 2], declarations: &str, body: &str) -> Spirv {
    Spirv::vertex(&format!(
        "{declarations}
         void main() {{
             {body}
             vec2 centre = vec2(pixel % {width}, pixel / {width}) + 0.5;
             gl_Position = vec4(centre * 2.0 / vec2({width}, {height}) - 1.0, 0.25, 1.0);
             gl_PointSize = 1.0;
         }}"
    ))
}

/// Adds 1 to a pixel for each vertex, at the position in rows that the expression `pixel` gives. The vertices are so large
/// that they take several waves.
fn add_points(gpu: &Gpu, target: &Target<'_>, side: u32, pixel: &str, count: u32) {
    let body = format!("int pixel = {pixel}; count = 1.0;");
    let vertex = point_shader([side; 2], "layout(location = 31) flat out float count;", &body);
    let fragment = Spirv::fragment(
        "layout(location = 31) flat in float count; layout(location = 0) out vec4 c; void main() { c = vec4(count); }",
    );
    let adding = blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE);
    gpu.graphics(target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST).blend(adding).run(count);
}

#[test]
fn a_transient_attachment_keeps_its_samples_from_wave_to_wave() {
    let gpu = Gpu::new();
    let target = gpu.target([128; 2]).rgba32f().samples(4).transient().build();
    add_points(&gpu, &target, 128, "gl_VertexIndex % 16384", 20 * 16384);
    assert_pixels(&target.read(), 128, 0.0, "the points in each pixel", |_, _| [20.0f32; 4]);
}

/// Each wave reaches only a few tiles, and none reaches the last rows.
#[test]
fn every_tile_is_cleared_once_whichever_wave_first_reaches_it() {
    let gpu = Gpu::new();
    let target = gpu.target([256; 2]).color(vk::Format::R32G32B32A32_SFLOAT, [0.5; 4]).build();
    add_points(&gpu, &target, 256, "gl_VertexIndex / 3", 3 * 256 * 160);
    assert_pixels(&target.read(), 256, 0.0, "clear and points", |_, y| [if y < 160 { 3.5f32 } else { 0.5 }; 4]);
}

/// Rows of tiles that nothing is drawn in are cleared in one go. A pass that loads must resolve them one by one.
#[test]
fn a_render_area_is_cleared_and_resolved_to_its_edges_around_a_point() {
    let (gpu, size, point) = (Gpu::new(), [700, 200], [400, 100]);
    let area = vk::Rect2D { offset: vk::Offset2D { x: 70, y: 3 }, extent: vk::Extent2D { width: 601, height: 190 } };
    let vertex = point_shader(size, "", "int pixel = 100 * 700 + 400;");
    let fragment = Spirv::fragment("layout(location = 0) out vec4 c; void main() { c = vec4(9.0); }");
    for (samples, loads) in [(1, false), (4, false), (4, true)] {
        let target = gpu.target(size).color(vk::Format::R32G32B32A32_SFLOAT, [1.0, 2.0, 3.0, 4.0]).samples(samples);
        let target = if loads { target.load() } else { target }.build();
        let pipeline = gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST).build();
        gpu.run(|commands| {
            let (value, levels) = (vk::ClearColorValue { float32: [5.0; 4] }, [target.colors[0].range()]);
            let (image, layout) = (target.colors[0].handle, vk::ImageLayout::GENERAL);
            // SAFETY: the command buffer is recording, and the image is live.
            unsafe { gpu.device.cmd_clear_color_image(commands.handle, image, layout, &value, &levels) };
            commands.barrier();
        });
        target.outputs[0].write(0, &vec![[7.0f32; 4]; 700 * 200]);
        gpu.run(|commands| {
            commands.pass_in(&target, area, |pass| pass.bind(&pipeline).scissor([70, 3], [601, 190]).draw(0..1, 0..1));
        });
        assert_pixels(&target.read(), 700, 0.0, "the area", |x, y| match [x, y] {
            at if at == point => [9.0f32; 4],
            [70..671, 3..193] if loads => [5.0; 4],
            [70..671, 3..193] => [1.0, 2.0, 3.0, 4.0],
            _ => [7.0; 4],
        });
    }
}

/// The two formats have the same bytes, and only the first takes the inlined path.
#[test]
fn byte_attachments_blend_exactly_as_other_formats_do() {
    let (gpu, mut random) = (Gpu::new(), Random::new(3));
    let vertex = |_| -> Coloured {
        [[random.between(-1.0, 1.0), random.between(-1.0, 1.0), 0.0, 1.0], [(); 4].map(|()| random.between(-0.2, 1.2))]
    };
    let (vertices, painter): (Vec<_>, _) = ((0..90).map(vertex).collect(), Painter::new(&gpu));
    for factor in (0..15).map(vk::BlendFactor::from_raw) {
        let [inlined, general] = [vk::Format::R8G8B8A8_UNORM, vk::Format::A8B8G8R8_UNORM_PACK32].map(|format| {
            let target = gpu.target([37, 29]).color(format, [0.2, 0.4, 0.6, 0.8]).samples(4).build();
            let state = blend(vk::BlendFactor::SRC_ALPHA, vk::BlendOp::ADD, factor);
            painter.draw(&target, &[(&painter.pipeline(&target).blend(state), &vertices)]);
            target.read::<u32>()
        });
        assert!(inlined.iter().any(|&pixel| pixel != inlined[0]));
        assert_same(&inlined, &general, format_args!("{factor:?}"));
    }
}

/// The size leaves strips cut off on both axes. `depth` is a quarter in the depth format.
fn check_scattered_points<const BYTES: usize, const DEPTH: usize>(
    gpu: &Gpu,
    format: vk::Format,
    (depth_format, depth): (vk::Format, [u8; DEPTH]),
) {
    const SIZE: [u32; 2] = [150, 71];
    const PIXELS: usize = 150 * 71;
    const STEP: usize = 211;
    /// Fills an image with junk, and gives what it must hold after the points. Bytes below 0x3f make a valid depth.
    fn prepare<const N: usize>(image: Image<'_>, drawn: [u8; N]) -> Vec<[u8; N]> {
        let mut random = Random::new(5);
        let mut texels: Vec<_> = (0..PIXELS).map(|_| [(); N].map(|()| (1 + random.word() % 0x3e) as u8)).collect();
        image.write(0, &texels);
        texels.iter_mut().rev().step_by(STEP).for_each(|texel| *texel = drawn);
        texels
    }
    let vertex = point_shader(SIZE, "", &format!("int pixel = {PIXELS} - 1 - gl_VertexIndex * {STEP};"));
    let fragment = Spirv::fragment("layout(location = 0) out uvec4 c; void main() { c = uvec4(0); }");
    let target = gpu.target(SIZE).color(format, [0.0; 4]).depth_stencil(depth_format, 1.0, 0).load().build();
    let depth_image = target.depth_stencil.unwrap();
    let (colours, depths) = (prepare(target.colors[0], [0; BYTES]), prepare(depth_image, depth));
    let pipeline = gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST);
    pipeline.depth(vk::CompareOp::ALWAYS).run(PIXELS.div_ceil(STEP) as u32);
    assert_same(&target.read(), &colours, format_args!("{format:?}"));
    assert_same(&depth_image.read(0), &depths, format_args!("{depth_format:?}"));
}

/// Only the parts of a tile that are drawn in are loaded and stored.
#[test]
fn scattered_points_leave_every_other_texel_of_a_loaded_attachment_as_it_was() {
    use vk::Format as F;
    let (gpu, short, float) = (Gpu::new(), (F::D16_UNORM, [0x00, 0x40]), (F::D32_SFLOAT, 0.25f32.to_le_bytes()));
    check_scattered_points::<1, _>(&gpu, F::R8_UINT, short);
    check_scattered_points::<2, _>(&gpu, F::R16_UINT, float);
    check_scattered_points::<4, _>(&gpu, F::R32_UINT, short);
    check_scattered_points::<8, _>(&gpu, F::R32G32_UINT, float);
    check_scattered_points::<16, _>(&gpu, F::R32G32B32A32_UINT, short);
}

/// There are more draws than the queue holds, and each pushes only the first of its constants.
#[test]
fn many_draws_keep_their_order_and_their_own_push_constants() {
    let (gpu, size, draws) = (Gpu::new(), [100, 100], 35_000u32);
    let vertex = point_shader(
        size,
        "layout(push_constant) uniform P { uint number, unused[30], factor; }; layout(location = 0) flat out uint value;",
        "uint pixel = number % 10000; value = number * factor;",
    );
    let fragment = Spirv::fragment(
        "layout(location = 0) flat in uint value; layout(location = 0) out uint c; void main() { c = value; }",
    );
    let target = gpu.target(size).color(vk::Format::R32_UINT, [0.0; 4]).build();
    let pipeline = gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST).build();
    // The second command buffer takes over the memory of the first.
    for factor in [3, 5] {
        gpu.run(|commands| {
            commands.pass(&target, |pass| {
                pass.bind(&pipeline).push(&[factor; 32]);
                (0..draws).for_each(|number| pass.push(&number).draw(0..1, 0..1));
            });
        });
        let last = |pixel: u32| pixel + (draws - 1 - pixel) / 10_000 * 10_000;
        assert_same(
            &target.read::<u32>(),
            &(0..10_000).map(|pixel| last(pixel) * factor).collect::<Vec<_>>(),
            "values",
        );
    }
}

/// Indices that lie close together take another way through input assembly than those that do not.
#[test]
fn exactly_the_indexed_vertices_are_shaded_and_drawn() {
    let (gpu, size, mut random) = (Gpu::new(), [128, 128], Random::new(9));
    let vertex = point_shader(
        size,
        "layout(binding = 0) buffer B { uint shaded[]; };",
        "int pixel = gl_VertexIndex; shaded[pixel] = 1;",
    );
    let fragment = Spirv::fragment("layout(location = 0) out vec4 c; void main() { c = vec4(1.0); }");
    let adding = blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE);
    for (range, vertex_offset) in [(1, 0), (50, 7), (2000, -900), (4096, 0), (4097, 0), (15_000, -1000)] {
        let mut indices: Vec<u32> = (0..5000).map(|_| 1000 + random.word() % range).collect();
        (indices[0], indices[1]) = (1000 + range - 1, 1000);
        let (target, shaded) = (gpu.target(size).rgba32f().build(), gpu.zeroed::<u32>(128 * 128));
        let pipeline = gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST);
        let (pipeline, buffer) = (pipeline.bind([shaded.storage()]).blend(adding).build(), gpu.buffer(&indices));
        gpu.run(|commands| {
            commands.pass(&target, |pass| {
                pass.bind(&pipeline).indices(buffer, vk::IndexType::UINT32).draw_indexed(0..5000, vertex_offset, 0..1);
            });
        });
        let mut counts = vec![0u32; 128 * 128];
        indices.iter().for_each(|index| counts[index.wrapping_add_signed(vertex_offset) as usize] += 1);
        let drawn: Vec<u32> = target.read::<[f32; 4]>().iter().map(|pixel| pixel[0] as u32).collect();
        assert_same(&drawn, &counts, format_args!("points within {range}"));
        let used: Vec<u32> = counts.iter().map(|&count| count.min(1)).collect();
        assert_same(&shaded.read::<u32>(), &used, format_args!("vertices within {range}"));
    }
}

/// Draws with one pipeline are rasterised together, but each is shaded with its own constants.
#[test]
fn neighbouring_draws_shade_with_their_own_push_constants() {
    let gpu = Gpu::new();
    let vertex = point_shader([16; 2], "", "int pixel = gl_VertexIndex;");
    let fragment = Spirv::fragment(
        "layout(push_constant) uniform P { uint value; }; layout(location = 0) out uint c; void main() { c = value; }",
    );
    let target = gpu.target([16; 2]).color(vk::Format::R32_UINT, [0.0; 4]).build();
    let pipeline = gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST).build();
    // Each draw but the last has its third point drawn over.
    gpu.run(|commands| {
        commands.pass(&target, |pass| {
            pass.bind(&pipeline);
            (0..128u32).for_each(|draw| pass.push(&(draw + 1)).draw(2 * draw..(2 * draw + 3).min(256), 0..1));
        });
    });
    assert_same(&target.read::<u32>(), &(0..256).map(|pixel| pixel / 2 + 1).collect::<Vec<_>>(), "values");
}
