//! The extensions for the fragment side of a draw.

mod advanced_blend;
mod coverage;
mod depth;
mod in_order;
mod single_sampled;

use crate::harness::*;
use pumice_tests::*;

/// Two tiles wide and high, and no multiple of a block.
const SIZE: u32 = 70;

/// Normalised device coordinates, from a place in a target of [`SIZE`].
fn device(at: [f32; 2]) -> [f32; 2] {
    at.map(|at| 2.0 * at / SIZE as f32 - 1.0)
}

/// Records `set` and then a draw of each pipeline, in one pass.
fn draw_after(
    gpu: &Gpu,
    target: &Target<'_>,
    draws: &[(&GraphicsBuilder<'_>, &[Coloured])],
    set: impl Fn(vk::CommandBuffer),
) {
    let draws: Vec<_> = draws.iter().map(|(state, list)| (state.build(), gpu.buffer(list), list.len())).collect();
    gpu.run(|commands| {
        commands.pass(target, |pass| {
            for (pipeline, vertices, count) in &draws {
                pass.bind(pipeline).vertices(&[*vertices]);
                set(pass.handle);
                pass.draw(0..*count as u32, 0..1);
            }
        });
    });
}

/// Gives `target` another render pass, whose one subpass loads and stores these single-sampled images.
fn replace_pass(gpu: &Gpu, target: &mut Target<'_>, images: &[Image<'_>], subpass: vk::SubpassDescription2<'_>) {
    let (load, layout) = (vk::AttachmentLoadOp::LOAD, vk::ImageLayout::GENERAL);
    let describe = |image: &Image<'_>| {
        let attachment =
            vk::AttachmentDescription2::default().format(image.format).samples(vk::SampleCountFlags::TYPE_1);
        attachment.load_op(load).stencil_load_op(load).initial_layout(layout).final_layout(layout)
    };
    let (attachments, views): (Vec<_>, Vec<_>) = images.iter().map(|image| (describe(image), image.view)).unzip();
    let subpasses = [subpass];
    let info = vk::RenderPassCreateInfo2::default().attachments(&attachments).subpasses(&subpasses);
    // SAFETY: each info borrows all that it points to, and the `Gpu` keeps each object.
    unsafe {
        let pass = gpu.own(gpu.device.create_render_pass2(&info, None).unwrap(), ash::Device::destroy_render_pass);
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(pass)
            .attachments(&views)
            .width(SIZE)
            .height(SIZE)
            .layers(1);
        target.framebuffer =
            gpu.own(gpu.device.create_framebuffer(&info, None).unwrap(), ash::Device::destroy_framebuffer);
        target.render_pass = pass;
    }
}

fn reference(attachment: u32, aspects: vk::ImageAspectFlags) -> vk::AttachmentReference2<'static> {
    vk::AttachmentReference2::default().attachment(attachment).layout(vk::ImageLayout::GENERAL).aspect_mask(aspects)
}

const PIXELS: usize = (SIZE * SIZE) as usize;
