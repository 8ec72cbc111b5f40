//! Vertex input, primitive assembly, clipping and coverage.

use crate::harness::*;
use pumice_tests::*;
use vk::{BlendFactor, BlendOp, Format, PrimitiveTopology as Topology};

type Point = [i64; 2];

/// The top-left rule, in sixteenths of a pixel.
fn covers(mut corners: [Point; 3], point: Point) -> bool {
    let edge = |a: Point, b: Point, p: Point| (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0]);
    let area = edge(corners[0], corners[1], corners[2]);
    if area < 0 {
        corners.swap(1, 2);
    }
    area != 0
        && (0..3).all(|i| {
            let (a, b) = (corners[i], corners[(i + 1) % 3]);
            let top_left = b[1] < a[1] || (b[1] == a[1] && b[0] > a[0]);
            edge(a, b, point) + i64::from(top_left) > 0
        })
}

/// 300 triangles of all sizes within 256×128 pixels. Half have corners on half pixels, so that edges meet centres.
fn random_triangles() -> Vec<[Point; 3]> {
    let mut random = Random::new(1);
    let mut triangle = || {
        let (reach, grid) = (random.pick(&[40, 200, 3000]), random.pick(&[1, 8]));
        let centre = [random.below(4096), random.below(2048)];
        let mut near = |axis: usize| i64::from(centre[axis] + random.below(2 * reach)) - i64::from(reach);
        [(); 3].map(|()| [near(0).clamp(0, 4096) / grid * grid, near(1).clamp(0, 2048) / grid * grid])
    };
    (0..300).map(|_| triangle()).collect()
}

fn coloured(triangles: &[[Point; 3]], colour: impl Fn(usize) -> [f32; 4]) -> Vec<Coloured> {
    let vertex =
        |(i, [x, y]): (usize, &Point)| [[*x as f32 / 2048.0 - 1.0, *y as f32 / 1024.0 - 1.0, 0.0, 1.0], colour(i / 3)];
    triangles.as_flattened().iter().enumerate().map(vertex).collect()
}

#[test]
fn triangles_cover_pixels_by_the_top_left_rule_and_in_order() {
    let (gpu, triangles) = (Gpu::new(), random_triangles());
    let (painter, target) = (Painter::new(&gpu), gpu.target([256, 128]).rgba8().build());
    // Colour counts the triangles over a pixel, and alpha names the last.
    let state = blend(BlendFactor::ONE, BlendOp::ADD, BlendFactor::ONE).dst_alpha_blend_factor(BlendFactor::ZERO);
    let vertices = coloured(&triangles, |i| [1.0 / 255.0, 0.0, 0.0, (i % 256) as f32 / 255.0]);
    painter.draw(&target, &[(&painter.pipeline(&target).blend(state), &vertices)]);
    assert_pixels(&target.read(), 256, 0u8, "coverage", |x, y| {
        let over = (0..triangles.len()).filter(|&i| covers(triangles[i], [x, y].map(|at| i64::from(at) * 16 + 8)));
        over.fold([0; 4], |pixel, i| [pixel[0] + 1, 0, 0, i as u8])
    });
}

#[test]
fn four_samples_at_the_standard_locations_resolve_to_their_mean() {
    let (gpu, triangles) = (Gpu::new(), &random_triangles()[..60]);
    let (painter, target) = (Painter::new(&gpu), gpu.target([256, 128]).rgba8().samples(4).build());
    let colour = |i: usize| [RED, GREEN, WHITE][i % 3];
    painter.draw(&target, &[(&painter.pipeline(&target), &coloured(triangles, colour))]);
    let by_command = gpu.image(Format::R8G8B8A8_UNORM, [256, 128]).build();
    gpu.run(|commands| commands.resolve(target.colors[0], by_command));
    for (what, pixels) in [("resolve attachment", target.read()), ("vkCmdResolveImage", by_command.read(0))] {
        assert_pixels(&pixels, 256, 1, what, |x, y| {
            let samples = [[6, 2], [14, 6], [2, 10], [10, 14]].map(|[dx, dy]| {
                let point = [i64::from(x) * 16 + dx, i64::from(y) * 16 + dy];
                triangles.iter().rposition(|&triangle| covers(triangle, point)).map_or(CLEAR, colour)
            });
            unorm8(std::array::from_fn(|c| samples.iter().map(|sample| sample[c] / 4.0).sum()))
        });
    }
}

#[test]
fn the_near_and_far_planes_clip_and_keep_interpolation() {
    let gpu = Gpu::new();
    let (painter, target) = (Painter::new(&gpu), gpu.target([16, 4]).rgba32f().build());
    let ramp: Vec<_> =
        cover(0.0, RED).iter().map(|&[[x, y, ..], _]| [[x, y, x + 0.5, 1.0], [x, 0.0, 0.0, 1.0]]).collect();
    painter.draw(&target, &[(&painter.pipeline(&target), &ramp)]);
    assert_pixels(&target.read(), 16, 1e-3, "ramp", |x, _| {
        if (4..12).contains(&x) { [(x as f32 + 0.5) / 8.0 - 1.0, 0.0, 0.0, 1.0] } else { CLEAR }
    });
}

#[test]
fn triangles_that_are_huge_or_pass_behind_the_eye_are_clipped() {
    let gpu = Gpu::new();
    let (painter, target) = (Painter::new(&gpu), gpu.target([16, 16]).rgba32f().build());
    let sky = [[-1e5, -1e5], [3e5, -1e5], [-1e5, 3e5]].map(|[x, y]| [[x, y, 0.5, 1.0], RED]);
    // Ground one unit below the eye, from four units ahead to far behind.
    let ground = [[-100.0, 4.0], [100.0, 4.0], [0.0, -50.0]].map(|[x, w]| [[x, 1.0, 0.5 * w - 0.1, w], GREEN]);
    painter.draw(&target, &[(&painter.pipeline(&target), &[sky, ground].concat())]);
    assert_pixels(&target.read(), 16, 1e-3, "scene", |_, y| if y >= 10 { GREEN } else { RED });
}

#[test]
fn culling_follows_the_winding_order() {
    let gpu = Gpu::new();
    let (painter, target) = (Painter::new(&gpu), gpu.target([2, 1]).rgba8().build());
    let halves =
        [rectangle([-1.0, -1.0], [0.0, 1.0], 0.0, WHITE), rectangle([1.0, -1.0], [0.0, 1.0], 0.0, WHITE)].concat();
    use vk::CullModeFlags as Cull;
    for (mode, expected) in
        [(Cull::NONE, [!0, !0]), (Cull::BACK, [!0, 0]), (Cull::FRONT, [0, !0]), (Cull::FRONT_AND_BACK, [0, 0])]
    {
        painter.draw(&target, &[(&painter.pipeline(&target).cull(mode), &halves)]);
        assert_eq!(target.read::<u32>(), expected, "{mode:?}");
    }
}

#[test]
fn a_flipped_viewport_and_a_scissor_place_the_image() {
    let gpu = Gpu::new();
    let (painter, target) = (Painter::new(&gpu), gpu.target([16, 16]).rgba32f().build());
    let (pipeline, top) =
        (painter.pipeline(&target).build(), gpu.buffer(&rectangle([-2.0, -2.0], [2.0, 0.0], 0.0, RED)));
    let viewport = vk::Viewport { x: 2.0, y: 12.0, width: 8.0, height: -8.0, min_depth: 0.0, max_depth: 1.0 };
    gpu.run(|commands| {
        commands.pass(&target, |pass| {
            pass.bind(&pipeline).viewport(viewport).scissor([5, 0], [11, 16]).vertices(&[top]).draw(0..6, 0..1)
        });
    });
    assert_pixels(&target.read(), 16, 1e-5, "placed", |x, y| {
        if (5..10).contains(&x) && (8..12).contains(&y) { RED } else { CLEAR }
    });
}

#[test]
fn each_topology_assembles_its_primitives() {
    let gpu = Gpu::new();
    let (painter, target) = (Painter::new(&gpu), gpu.target([4, 4]).rgba8().build());
    let cases: [(_, &[[f32; 2]], u16); 4] = [
        (Topology::TRIANGLE_STRIP, &[[0.0, 0.0], [0.0, 2.0], [4.0, 0.0], [4.0, 2.0]], 0x00ff),
        (Topology::TRIANGLE_FAN, &[[0.0, 0.0], [0.0, 4.0], [2.0, 4.0], [2.0, 0.0]], 0x3333),
        (Topology::LINE_LIST, &[[0.0, 1.5], [4.0, 1.5], [2.5, 0.0], [2.5, 4.0]], 0x44f4),
        (Topology::POINT_LIST, &[[0.5, 0.5], [3.5, 2.5]], 0x0801),
    ];
    for (topology, points, bits) in cases {
        let vertices: Vec<_> = points.iter().map(|[x, y]| [[x / 2.0 - 1.0, y / 2.0 - 1.0, 0.0, 1.0], WHITE]).collect();
        painter
            .draw(&target, &[(&painter.pipeline(&target).topology(topology).cull(vk::CullModeFlags::BACK), &vertices)]);
        assert_pixels(&target.read(), 4, 0u8, format_args!("{topology:?}"), |x, y| {
            [255 * (bits >> (4 * y + x) & 1) as u8; 4]
        });
    }
}

#[test]
fn indexed_instanced_draws_apply_offsets_restart_and_formats() {
    let gpu = Gpu::new();
    let vertex = Spirv::vertex(
        "layout(location = 0) in ivec2 corner; layout(location = 1) in vec4 colour; layout(location = 0) out vec4 tint;
         void main() { gl_Position = vec4(vec2(corner.x, corner.y + gl_InstanceIndex) / 2.0 - 1.0, 0.0, 1.0); tint = colour; }",
    );
    let fragment = Spirv::fragment(
        "layout(location = 0) in vec4 tint; layout(location = 0) out vec4 colour; void main() { colour = tint; }",
    );
    let target = gpu.target([4, 4]).rgba8().build();
    let pipeline = gpu
        .graphics(&target, &vertex, &fragment)
        .vertices::<[i16; 2]>(&[(Format::R16G16_SINT, 0)])
        .instances::<[u8; 2]>(&[(Format::R8G8_UNORM, 0)])
        .topology(Topology::TRIANGLE_STRIP)
        .with(|state| state.assembly.primitive_restart_enable = vk::TRUE)
        .build();
    let corners = gpu.buffer(&[[9i16, 9], [0, 0], [0, 1], [1, 0], [1, 1], [3, 0], [3, 1], [4, 0], [4, 1]]);
    let (colours, indices) =
        (gpu.buffer(&[[1u8, 2], [30, 40], [50, 60]]), gpu.buffer(&[7u16, 0, 1, 2, 3, !0, 4, 5, 6, 7]));
    gpu.run(|commands| {
        commands.pass(&target, |pass| {
            pass.bind(&pipeline).vertices(&[corners, colours]).indices(indices, vk::IndexType::UINT16).draw_indexed(
                1..10,
                1,
                1..3,
            );
        });
    });
    assert_pixels(&target.read(), 4, 0u8, "instances", |x, y| match (x, y) {
        (0 | 3, 1) => [30, 40, 0, 255],
        (0 | 3, 2) => [50, 60, 0, 255],
        _ => [0; 4],
    });
}

/// An input that is the same at all three vertices is filled in once for many batches, and must not outlast its triangle.
#[test]
fn constant_and_varying_inputs_take_turns_in_large_triangles() {
    let gpu = Gpu::new();
    let colour = |layer: usize, x: f32| {
        std::array::from_fn(|component| if component == layer % 4 { x } else { (10 * layer + component) as f32 })
    };
    let corners = |layer| [[-1.0, -1.0], [3.0, -1.0], [-1.0, 3.0]].map(|[x, y]| [[x, y, 0.0, 1.0], colour(layer, x)]);
    let vertices: Vec<Coloured> = (0..70).flat_map(corners).collect();
    let (target, painter) = (gpu.target([128, 70]).rgba32f().build(), Painter::new(&gpu));
    let adding = blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE);
    painter.draw(&target, &[(&painter.pipeline(&target).blend(adding), &vertices)]);
    assert_pixels(&target.read(), 128, 1e-2, "the sum of the layers", |x, _| -> [f32; 4] {
        let at = (x as f32 + 0.5) / 64.0 - 1.0;
        std::array::from_fn(|component| (0..70).map(|layer| colour(layer, at)[component]).sum())
    });
}

/// With `robustBufferAccess`. The last index is in range again if its offset wraps at 32 bits.
#[test]
fn an_attribute_that_leaves_its_buffer_reads_as_zeros() {
    let gpu = Gpu::builder().robust_buffer_access().build();
    let vertex = Spirv::vertex(
        "layout(location = 0) in vec3 value; layout(binding = 0) buffer B { vec4 seen[]; };
         void main() { seen[min(gl_VertexIndex, 4)] = vec4(value, 1.0); gl_Position = vec4(0.0); gl_PointSize = 1.0; }",
    );
    let (target, seen, fragment) =
        (gpu.target([1, 1]).rgba8().build(), gpu.zeroed::<[f32; 4]>(5), Spirv::fragment("void main() {}"));
    let pipeline = gpu
        .graphics(&target, &vertex, &fragment)
        .bind([seen.storage()])
        .vertices::<[f32; 8]>(&[(Format::R32G32B32_SFLOAT, 0)])
        .topology(Topology::POINT_LIST)
        .with(|state| state.attachments[0].color_write_mask = vk::ColorComponentFlags::empty())
        .build();
    // The third vertex lacks its last component.
    let values = gpu.buffer(&(1..=18u8).map(f32::from).collect::<Vec<_>>());
    let indices = gpu.buffer(&[0u32, 1, 2, 3, 1 << 27]);
    gpu.run(|commands| {
        commands.pass(&target, |pass| {
            pass.bind(&pipeline).vertices(&[values]).indices(indices, vk::IndexType::UINT32).draw_indexed(
                0..5,
                0,
                0..1,
            );
        });
    });
    let outside = [0.0, 0.0, 0.0, 1.0];
    assert_eq!(seen.read::<[f32; 4]>(), [[1.0, 2.0, 3.0, 1.0], [9.0, 10.0, 11.0, 1.0], outside, outside, outside]);
}
