//! Bresenham and stippled lines, and the provoking vertex.

use crate::harness::*;
use pumice_tests::*;

const SIZE: u32 = 32;

fn at([x, y]: [f32; 2], colour: [f32; 4]) -> Coloured {
    [[2.0 * x / SIZE as f32 - 1.0, 2.0 * y / SIZE as f32 - 1.0, 0.0, 1.0], colour]
}

fn bresenham_strip(points: &[[f32; 2]], stipple: Option<(u32, u16)>) -> Vec<[f32; 4]> {
    let mut features =
        vk::PhysicalDeviceLineRasterizationFeaturesKHR::default().bresenham_lines(true).stippled_bresenham_lines(true);
    let gpu = Gpu::builder().extension(ash::ext::line_rasterization::NAME).features(&mut features).build();
    let (target, painter) = (gpu.target([SIZE; 2]).rgba32f().build(), Painter::new(&gpu));
    let (factor, pattern) = stipple.unwrap_or_default();
    let mut lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
        .line_rasterization_mode(vk::LineRasterizationModeKHR::BRESENHAM)
        .stippled_line_enable(stipple.is_some())
        .line_stipple_factor(factor)
        .line_stipple_pattern(pattern);
    let adding = blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE);
    let mut pipeline = painter.pipeline(&target).topology(vk::PrimitiveTopology::LINE_STRIP).blend(adding);
    pipeline.rasterization = pipeline.rasterization.push_next(&mut lines);
    painter.draw(&target, &[(&pipeline, &points.iter().map(|&point| at(point, WHITE)).collect::<Vec<_>>())]);
    target.read()
}

#[test]
fn a_bresenham_strip_leaves_each_diamond_once_and_stays_in_the_last() {
    let pixels = bresenham_strip(&[[2.5, 2.5], [17.5, 7.5], [17.5, 20.5]], None);
    assert_pixels(&pixels, SIZE, 0.0, "the strip", |x, y| {
        let sloping = (2..17).contains(&x) && y == 2 + (x - 1) / 3;
        if sloping || x == 17 && (7..20).contains(&y) { WHITE } else { CLEAR }
    });
}

#[test]
fn a_bresenham_line_between_pixel_borders_covers_the_pixels_between_them() {
    for ends in [[[4.0, 2.5], [14.0, 2.5]], [[14.0, 2.5], [4.0, 2.5]]] {
        let expected = |x, y| if y == 2 && (4..14).contains(&x) { WHITE } else { CLEAR };
        assert_pixels(&bresenham_strip(&ends, None), SIZE, 0.0, "a row", expected);
        assert_pixels(&bresenham_strip(&ends.map(|[x, y]| [y, x]), None), SIZE, 0.0, "a column", |x, y| expected(y, x));
    }
}

#[test]
fn the_stipple_pattern_runs_on_along_a_strip() {
    let pixels = bresenham_strip(&[[0.5, 3.5], [7.5, 3.5], [30.5, 3.5]], Some((2, 0b0101_1100_0110_1001)));
    let is_set = |x: u32| 0b0101_1100_0110_1001 >> (x / 2) & 1 == 1;
    assert_pixels(&pixels, SIZE, 0.0, "the dashes", |x, y| if y == 3 && x < 30 && is_set(x) { WHITE } else { CLEAR });
}

#[test]
fn a_wide_line_stops_at_the_edge_of_the_viewport() {
    let gpu = Gpu::new();
    let (target, painter) = (gpu.target([SIZE; 2]).rgba32f().build(), Painter::new(&gpu));
    let pipeline = painter
        .pipeline(&target)
        .topology(vk::PrimitiveTopology::LINE_LIST)
        .with(|it| it.rasterization.line_width = 100.0)
        .build();
    let vertices = gpu.buffer(&[at([0.0, 16.0], WHITE), at([32.0, 16.0], WHITE)]);
    let viewport = vk::Viewport { x: 4.0, y: 8.0, width: 10.0, height: 6.0, min_depth: 0.0, max_depth: 1.0 };
    gpu.run(|commands| {
        commands.pass(&target, |pass| pass.bind(&pipeline).viewport(viewport).vertices(&[vertices]).draw(0..2, 0..1))
    });
    assert_pixels(&target.read(), SIZE, 0.0, "the line", |x, y| {
        if (4..14).contains(&x) && (8..14).contains(&y) { WHITE } else { CLEAR }
    });
}

#[test]
fn flat_inputs_can_come_from_the_last_vertex() {
    let mut features = vk::PhysicalDeviceProvokingVertexFeaturesEXT::default().provoking_vertex_last(true);
    let gpu = Gpu::builder().extension(ash::ext::provoking_vertex::NAME).features(&mut features).build();
    let flat =
        "layout(location = 0) flat in vec4 tint; layout(location = 0) out vec4 colour; void main() { colour = tint; }";
    let (target, painter) = (gpu.target([SIZE; 2]).rgba32f().build(), Painter::with_fragment(&gpu, flat));
    let mut last = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default()
        .provoking_vertex_mode(vk::ProvokingVertexModeEXT::LAST_VERTEX);
    let mut pipeline =
        painter.pipeline(&target).topology(vk::PrimitiveTopology::TRIANGLE_STRIP).cull(vk::CullModeFlags::BACK);
    pipeline.rasterization = pipeline.rasterization.push_next(&mut last);
    let strip = [at([0.0, 0.0], WHITE), at([0.0, 32.0], WHITE), at([32.0, 0.0], RED), at([32.0, 32.0], GREEN)];
    painter.draw(&target, &[(&pipeline, &strip)]);
    // The diagonal is a left edge of the second triangle.
    assert_pixels(&target.read(), SIZE, 0.0, "the two triangles", |x, y| if x + y < SIZE - 1 { RED } else { GREEN });
}
