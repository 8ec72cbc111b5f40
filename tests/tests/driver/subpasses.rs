//! Load operations in render passes with several subpasses.

use crate::harness::*;
use pumice_tests::*;

#[test]
fn each_view_of_an_attachment_is_cleared_at_its_first_use_and_an_unused_one_never() {
    let gpu = Gpu::new();
    let (format, layout) = (vk::Format::R32G32B32A32_SFLOAT, vk::ImageLayout::GENERAL);
    let image = || gpu.image(format, [1, 1]).layers(3).usage(vk::ImageUsageFlags::COLOR_ATTACHMENT).with(&[WHITE; 3]);
    let (used, unused) = (image(), image());
    let attachments = [vk::AttachmentDescription::default()
        .format(format)
        .samples(vk::SampleCountFlags::TYPE_1)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .initial_layout(layout)
        .final_layout(layout); 2];
    let colors = [vk::AttachmentReference { attachment: 0, layout }];
    let subpasses = [vk::SubpassDescription::default().color_attachments(&colors); 2];
    let mut multiview = vk::RenderPassMultiviewCreateInfo::default().view_masks(&[0b001, 0b011]);
    let (stage, access) = (vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT, vk::AccessFlags::COLOR_ATTACHMENT_WRITE);
    let order = vk::SubpassDependency::default().dst_subpass(1).src_stage_mask(stage).dst_stage_mask(stage);
    let dependencies = [order.src_access_mask(access).dst_access_mask(access)];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpasses)
        .dependencies(&dependencies)
        .push_next(&mut multiview);
    let (views, area) = ([used.view, unused.view], vk::Extent2D { width: 1, height: 1 }.into());
    let clears = [vk::ClearValue { color: vk::ClearColorValue { float32: RED } }; 2];
    // SAFETY: each info borrows all that it points to, and the `Gpu` keeps each object.
    unsafe {
        let pass = gpu.own(gpu.device.create_render_pass(&info, None).unwrap(), ash::Device::destroy_render_pass);
        let info =
            vk::FramebufferCreateInfo::default().render_pass(pass).attachments(&views).width(1).height(1).layers(1);
        let framebuffer =
            gpu.own(gpu.device.create_framebuffer(&info, None).unwrap(), ash::Device::destroy_framebuffer);
        let begin = vk::RenderPassBeginInfo::default()
            .render_pass(pass)
            .framebuffer(framebuffer)
            .render_area(area)
            .clear_values(&clears);
        gpu.run(|commands| {
            gpu.device.cmd_begin_render_pass(commands.handle, &begin, vk::SubpassContents::INLINE);
            commands.clear_attachment(0, GREEN, area);
            gpu.device.cmd_next_subpass(commands.handle, vk::SubpassContents::INLINE);
            gpu.device.cmd_end_render_pass(commands.handle);
        });
    }
    assert_eq!(used.read::<[f32; 4]>(0), [GREEN, RED, WHITE]);
    assert_eq!(unused.read::<[f32; 4]>(0), [WHITE; 3]);
}
