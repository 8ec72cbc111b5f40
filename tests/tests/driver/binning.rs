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

/// Adds 1 to a pixel for each vertex, at the position in rows that the expression `pixel` gives. The vertices are so large
/// that they take several waves.
fn add_points(gpu: &Gpu, target: &Target<'_>, side: u32, pixel: &str, count: u32) {
    let vertex = Spirv::vertex(&format!(
        "layout(location = 31) flat out float count;
         void main() {{
             int pixel = {pixel};
             count = 1.0;
             gl_Position = vec4((vec2(pixel % {side}, pixel / {side}) + 0.5) * 2.0 / {side}.0 - 1.0, 0.0, 1.0);
             gl_PointSize = 1.0;
         }}"
    ));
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
