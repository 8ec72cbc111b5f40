//! Flat pictures: filled paths as a vector renderer draws them, and a chart.

use crate::graphics::{colour_target, frame};
use crate::workload::{FRAME, Job};
use pumice_tests::*;
use std::f32::consts::TAU;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Vertex {
    position: [f32; 2],
    colour: u32,
}

fn pipeline(
    gpu: &Gpu,
    target: &Target<'_>,
    topology: vk::PrimitiveTopology,
    edit: impl FnOnce(GraphicsBuilder<'_>) -> GraphicsBuilder<'_>,
) -> Pipeline {
    let (vertex, fragment) =
        (Spirv::vertex(include_str!("shaders/flat.vert")), Spirv::fragment(include_str!("shaders/flat.frag")));
    let builder = gpu
        .graphics(target, &vertex, &fragment)
        .vertices::<Vertex>(&[(vk::Format::R32G32_SFLOAT, 0), (vk::Format::R8G8B8A8_UNORM, 8)])
        .topology(topology)
        .blend(blend(vk::BlendFactor::SRC_ALPHA, vk::BlendOp::ADD, vk::BlendFactor::ONE_MINUS_SRC_ALPHA));
    edit(builder).build()
}

/// 300 flowers of 62 triangles. Each is drawn into the stencil attachment as a fan, and then covered with a gradient.
pub fn vector_paths(gpu: &Gpu) -> Job<'_> {
    const PATHS: u32 = 300;
    const OUTLINE: u32 = 64;
    let (mut random, mut vertices) = (Random::new(1), Vec::new());
    for _ in 0..PATHS {
        let [x, y, size] = [(-0.9, 0.9), (-0.9, 0.9), (20.0, 110.0)].map(|(low, high)| random.between(low, high));
        let at = |[across, down]: [f32; 2]| {
            [x + 2.0 * size * across / FRAME[0] as f32, y + 2.0 * size * down / FRAME[1] as f32]
        };
        let petals = (3 + random.below(5)) as f32;
        vertices.extend((0..OUTLINE).map(|step| {
            let angle = step as f32 / OUTLINE as f32 * TAU;
            let radius = 0.7 + 0.3 * (petals * angle).sin();
            Vertex { position: at([radius * angle.cos(), radius * angle.sin()]), colour: 0 }
        }));
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
        vertices.extend(corners.map(|corner| Vertex { position: at(corner), colour: random.word() | 0xc000_0000 }));
    }
    let vertices = gpu.buffer(&vertices);
    let target = colour_target(gpu).depth_stencil(vk::Format::S8_UINT, 0.0, 0).samples(4).build();
    let stencil = |compare_op, pass_op| vk::StencilOpState {
        compare_op,
        pass_op,
        compare_mask: 1,
        write_mask: 1,
        ..Default::default()
    };
    let fan = vk::PrimitiveTopology::TRIANGLE_FAN;
    let marking = pipeline(gpu, &target, fan, |builder| {
        builder.stencil(stencil(vk::CompareOp::ALWAYS, vk::StencilOp::INVERT)).blend(Default::default())
    });
    let covering =
        pipeline(gpu, &target, fan, |builder| builder.stencil(stencil(vk::CompareOp::NOT_EQUAL, vk::StencilOp::ZERO)));
    frame(gpu, target, move |pass| {
        pass.vertices(&[vertices]);
        for first in (0..PATHS).map(|path| path * (OUTLINE + 4)) {
            pass.bind(&marking).draw(first..first + OUTLINE, 0..1);
            pass.bind(&covering).draw(first + OUTLINE..first + OUTLINE + 4, 0..1);
        }
    })
}

/// A cloud of 100,000 points under eight curves of 4,000 segments.
pub fn chart(gpu: &Gpu) -> Job<'_> {
    const POINTS: u32 = 100_000;
    const CURVES: u32 = 8;
    const STEPS: u32 = 4000;
    let mut random = Random::new(1);
    let mut point = |_| {
        // Well inside a pixel, so that drivers agree on which.
        let centre = |size: u32, at: f32| ((at * size as f32).floor() + 0.5) / size as f32 * 2.0 - 1.0;
        let position = FRAME.map(|size| centre(size, random.between(0.0, 0.5) + random.between(0.0, 0.5)));
        Vertex { position, colour: random.word() & 0x00ff_ffff | 0x8000_0000 }
    };
    let mut vertices: Vec<Vertex> = (0..POINTS).map(&mut point).collect();
    for curve in 0..CURVES {
        let (colour, mut height) = (random.word() | 0xff00_0000, 0.2 * curve as f32 - 0.7);
        vertices.extend((0..STEPS).map(|step| {
            height += random.between(-0.004, 0.004);
            Vertex { position: [step as f32 / STEPS as f32 * 1.9 - 0.95, height], colour }
        }));
    }
    let (target, vertices) = (colour_target(gpu).build(), gpu.buffer(&vertices));
    let [points, lines] = [vk::PrimitiveTopology::POINT_LIST, vk::PrimitiveTopology::LINE_STRIP]
        .map(|topology| pipeline(gpu, &target, topology, |builder| builder));
    frame(gpu, target, move |pass| {
        pass.bind(&points).vertices(&[vertices]).draw(0..POINTS, 0..1);
        pass.bind(&lines);
        (0..CURVES).map(|curve| POINTS + curve * STEPS).for_each(|first| pass.draw(first..first + STEPS, 0..1));
    })
}
