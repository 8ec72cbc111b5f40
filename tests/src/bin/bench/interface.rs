//! A 2D interface: translucent windows full of text, with a scissor for each line.

use crate::graphics::{colour_target, frame};
use crate::workload::{FRAME, Job};
use pumice_tests::*;

const GLYPH: [u32; 2] = [8, 16];
const ATLAS: u32 = 256;
/// The cell of the atlas that is all white.
const SOLID: u32 = 0;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Vertex {
    position: [f32; 2],
    glyph: [f32; 2],
    colour: u32,
}

fn rectangle(corner: [u32; 2], size: [u32; 2], cell: u32, colour: u32) -> [Vertex; 4] {
    let cell_at = [cell % (ATLAS / GLYPH[0]), cell / (ATLAS / GLYPH[0])];
    [[0, 0], [1, 0], [0, 1], [1, 1]].map(|side| {
        let within = |axis: usize| if cell == SOLID { 0.5 } else { side[axis] as f32 };
        Vertex {
            position: [0, 1].map(|axis| (corner[axis] + side[axis] * size[axis]) as f32),
            glyph: [0, 1].map(|axis| (cell_at[axis] as f32 + within(axis)) * GLYPH[axis] as f32 / ATLAS as f32),
            colour,
        }
    })
}

/// 16 windows, 10,000 glyphs and 256 draws.
pub fn windows(gpu: &Gpu) -> Job<'_> {
    let (mut random, mut rectangles, mut draws) = (Random::new(1), Vec::new(), Vec::new());
    for _ in 0..16 {
        let (size, lines) = ([320, 300], 15);
        let [x, y] = [0, 1].map(|axis| random.below(FRAME[axis] - size[axis] - 32));
        rectangles.push(rectangle([x, y], size, SOLID, 0xe800_0000 | random.word() & 0x3f_3f3f));
        draws.push(([x, y], size, rectangles.len() as u32));
        for top in (0..lines).map(|line| y + 8 + 19 * line) {
            let colour = 0xff80_8080 | random.word();
            let glyph = |column: u32| rectangle([x + 8 + 8 * column, top], GLYPH, 1 + random.below(500), colour);
            rectangles.extend((0..42).map(glyph));
            draws.push(([x + 11, top], [size[0] - 22, GLYPH[1]], rectangles.len() as u32));
        }
    }
    let corners = |rectangle: u16| [0, 1, 2, 2, 1, 3].map(|corner| 4 * rectangle + corner);
    let indices: Vec<_> = (0..rectangles.len() as u16).map(corners).collect();
    let (vertices, indices) = (gpu.buffer(&rectangles), gpu.buffer(&indices));

    let is_solid = |i: u32| i % ATLAS < GLYPH[0] && i / ATLAS < GLYPH[1];
    let texel = |i| [255, 255, 255, if is_solid(i) { 255 } else { random.pick(&[0, 0, 0, 128, 255u8]) }];
    let texels: Vec<_> = (0..ATLAS * ATLAS).map(texel).collect();
    let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    let atlas = gpu.image(vk::Format::R8G8B8A8_UNORM, [ATLAS; 2]).with(&texels).sampled(sampler);

    let (target, pair) = (colour_target(gpu).build(), vk::Format::R32G32_SFLOAT);
    let (vertex, fragment) = (include_str!("shaders/interface.vert"), include_str!("shaders/interface.frag"));
    let pipeline = gpu
        .graphics(&target, &Spirv::vertex(vertex), &Spirv::fragment(fragment))
        .bind([atlas])
        .vertices::<Vertex>(&[(pair, 0), (pair, 8), (vk::Format::R8G8B8A8_UNORM, 16)])
        .blend(blend(vk::BlendFactor::SRC_ALPHA, vk::BlendOp::ADD, vk::BlendFactor::ONE_MINUS_SRC_ALPHA))
        .build();
    frame(gpu, target, move |pass| {
        pass.bind(&pipeline).push(&FRAME.map(|size| size as f32));
        pass.vertices(&[vertices]).indices(indices, vk::IndexType::UINT16);
        let mut start = 0;
        for &(corner, size, end) in &draws {
            pass.scissor(corner.map(u32::cast_signed), size).draw_indexed(6 * start..6 * end, 0, 0..1);
            start = end;
        }
    })
}
