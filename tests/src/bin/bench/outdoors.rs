//! Two more frames of a game: plants that are cut out by their alpha, and deferred lighting.

use crate::graphics::{camera, colour_target, depth_target, frame, mesh_pipeline};
use crate::workload::{FRAME, Job};
use crate::{pbr, textures};
use pumice_tests::*;
use vk::Format;

/// 6,000 upright squares, of which the fragment shader discards about half.
pub fn foliage(gpu: &Gpu) -> Job<'_> {
    const SIDE: u32 = 256;
    let mut texels = textures::texels([SIDE; 2], 1.0);
    for (index, texel) in (0..).zip(&mut texels) {
        let [u, v] = [index % SIDE, index / SIDE].map(|at| at as f32 / SIDE as f32);
        let width = (1.0 - v) * 0.9 - (3.0 * u % 1.0 - 0.5).abs() * 2.0;
        texel[3] = (128.0 + 1000.0 * width) as u8;
    }
    let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    let leaves = gpu.image(Format::R8G8B8A8_UNORM, [SIDE; 2]).mipmapped().with(&texels).generate_mipmaps();
    let mut random = Random::new(1);
    let plant =
        |_| [(-24.0, 24.0), (-0.2, 0.0), (-40.0, -4.0), (0.0, 6.3)].map(|(low, high)| random.between(low, high));
    let (target, plants) = (depth_target(gpu, 1), gpu.buffer(&(0..6000).map(plant).collect::<Vec<_>>()));
    let (vertex, fragment) = (include_str!("shaders/leaf.vert"), include_str!("shaders/leaf.frag"));
    let pipeline = gpu
        .graphics(&target, &Spirv::vertex(vertex), &Spirv::fragment(fragment))
        .bind([gpu.buffer(&[camera([0.0, 4.0, 0.0], [0.0, 0.0, -11.0])]).uniform(), leaves.sampled(sampler)])
        .instances::<[f32; 4]>(&[(Format::R32G32B32A32_SFLOAT, 0)])
        .topology(vk::PrimitiveTopology::TRIANGLE_STRIP)
        .depth(vk::CompareOp::LESS)
        .build();
    frame(gpu, target, move |pass| pass.bind(&pipeline).vertices(&[plants]).draw(0..4, 0..6000))
}

/// A pass that writes three attachments, and one in which 48 lamps fetch from them and add their light.
pub fn deferred_lights(gpu: &Gpu) -> Job<'_> {
    let formats = [Format::R8G8B8A8_UNORM, Format::A2B10G10R10_UNORM_PACK32, Format::R16G16B16A16_SFLOAT];
    let surfaces = formats.into_iter().fold(gpu.target(FRAME), |target, format| target.color(format, [0.0; 4]));
    let surfaces = surfaces.depth_stencil(Format::D32_SFLOAT, 1.0, 0).transient().build();
    let view = gpu.buffer(&[camera([0.0, 6.0, 11.0], [0.0, 1.0, 0.0])]);
    let filling = mesh_pipeline(gpu, &surfaces, include_str!("shaders/surface.frag"), &[view.uniform()]);

    let mut random = Random::new(1);
    let ranges = [(-8.0, 8.0), (0.5, 2.0), (-8.0, 4.0), (1.5, 2.5), (0.1, 0.6), (0.1, 0.6), (0.1, 0.6)];
    let lamps: Vec<_> = (0..48).map(|_| ranges.map(|(low, high)| random.between(low, high))).collect();
    let (screen, lamps) = (colour_target(gpu).build(), gpu.buffer(&lamps));
    let sampler = gpu.sampler(sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    let [albedos, normals, places] = [0, 1, 2].map(|index| surfaces.outputs[index].sampled(sampler));
    let (vertex, fragment) = (include_str!("shaders/lamp.vert"), include_str!("shaders/lamp.frag"));
    let lighting = gpu
        .graphics(&screen, &Spirv::vertex(vertex), &Spirv::fragment(fragment))
        .bind([view.uniform(), albedos, normals, places])
        .instances::<[f32; 7]>(&[(Format::R32G32B32A32_SFLOAT, 0), (Format::R32G32B32_SFLOAT, 16)])
        .topology(vk::PrimitiveTopology::TRIANGLE_STRIP)
        .blend(blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE))
        .build();
    for target in [&surfaces, &screen] {
        gpu.run(|commands| commands.pass(target, |_| {}));
    }
    let (draw, output) = (pbr::objects(gpu), screen.outputs[0]);
    let record = move |commands: &Commands<'_>| {
        commands.pass(&surfaces, |pass| draw(pass.bind(&filling)));
        commands.pass(&screen, |pass| pass.bind(&lighting).vertices(&[lamps]).draw(0..4, 0..48));
    };
    Job { record: Box::new(record), result: Box::new(move || output.read(0)) }
}
