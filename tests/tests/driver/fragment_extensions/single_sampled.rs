//! Multisampled rendering to single-sampled attachments.

use super::*;
use vk::{ImageAspectFlags as Aspect, ImageUsageFlags as Usage};

#[test]
fn single_sampled_attachments_are_loaded_into_samples_that_last_until_the_pass_ends() {
    let mut features = vk::PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT::default()
        .multisampled_render_to_single_sampled(true);
    let gpu =
        Gpu::builder().extension(ash::ext::multisampled_render_to_single_sampled::NAME).features(&mut features).build();
    let image = |format, usage| {
        gpu.image(format, [SIZE; 2]).usage(usage).flags(vk::ImageCreateFlags::MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_EXT)
    };
    let before = |at: usize| [0.0, 0.0, (at % 64) as f32, 0.0];
    let colours =
        image(vk::Format::R32G32B32A32_SFLOAT, Usage::COLOR_ATTACHMENT).with(&Vec::from_iter((0..PIXELS).map(before)));
    let depths = image(vk::Format::D32_SFLOAT, Usage::DEPTH_STENCIL_ATTACHMENT).with(&[0.75f32; PIXELS]);
    let mut target = gpu.target([SIZE; 2]).rgba32f().build();
    target.samples = vk::SampleCountFlags::TYPE_4;
    let mut samples = vk::MultisampledRenderToSingleSampledInfoEXT::default()
        .multisampled_render_to_single_sampled_enable(true)
        .rasterization_samples(target.samples);
    let mut modes = vk::SubpassDescriptionDepthStencilResolve::default().depth_resolve_mode(vk::ResolveModeFlags::MAX);
    let (colors, depth) = ([reference(0, Aspect::COLOR)], reference(1, Aspect::DEPTH));
    let subpass = vk::SubpassDescription2::default().color_attachments(&colors).depth_stencil_attachment(&depth);
    replace_pass(&gpu, &mut target, &[colours, depths], subpass.push_next(&mut samples).push_next(&mut modes));

    // Red covers half the samples of column 10, and green, which is behind it, half of those of column 66.
    let up_to = |x, z, colour| rectangle(device([0.0, 0.0]), device([x, 65.0]), z, colour);
    // So many triangles that fail the depth test come between that the samples must go to memory and back.
    let hidden = rectangle(device([10.0, 0.0]), device([11.0, 1.0]), 1.0, WHITE).repeat(40_000);
    let painter = Painter::new(&gpu);
    let pipeline = painter.pipeline(&target).depth(vk::CompareOp::LESS);
    painter.draw(&target, &[(&pipeline, &[up_to(10.5, 0.25, RED), hidden, up_to(66.5, 0.5, GREEN)].concat())]);

    let halves = |at: usize| match (at % SIZE as usize, at / SIZE as usize) {
        (67.., _) | (_, 65..) => [(before(at), 0.75f32); 2],
        (..10, _) => [(RED, 0.25); 2],
        (10, _) => [(RED, 0.25), (GREEN, 0.5)],
        (66, _) => [(GREEN, 0.5), (before(at), 0.75)],
        _ => [(GREEN, 0.5); 2],
    };
    assert_pixels(&colours.read::<[f32; 4]>(0), SIZE, 0.0, "the averages", |x, y| {
        let [(left, _), (right, _)] = halves((y * SIZE + x) as usize);
        std::array::from_fn(|component| (left[component] + right[component]) / 2.0)
    });
    assert_same(&depths.read(0), &Vec::from_iter((0..PIXELS).map(|at| halves(at)[1].1)), "the greatest depths");
}
