//! `PUMICE_CAPTURE`, and through it the pixels of headless swapchains.
//!
//! The driver reads its settings once, so each test runs itself again, under `pumice run`, to do the presenting.

use crate::system::{Folder, Picture, file_names, finish, isolated};
use ash::ext;
use pumice_tests::*;
use std::{env, fs, thread};

const PRESENTER: &str = "CAPTURE_TEST_PRESENTER";
const SIZE: [u32; 2] = [67, 19];

/// In the first process, runs the second in `folder` and gives what it wrote to standard error. In the second, presents.
fn captured(folder: &Folder, flags: &[&str], present: impl FnOnce(&Gpu, &Surface)) -> Option<String> {
    if env::var_os(PRESENTER).is_some() {
        let gpu = Gpu::presenting(ext::headless_surface::NAME);
        present(&gpu, &gpu.headless_surface());
        return None;
    }
    let mut command = isolated(pumice_command());
    command.current_dir(&folder.0).env(PRESENTER, "1").arg("run").args(flags).arg("--");
    command.arg(env::current_exe().unwrap()).args(["--nocapture", "--exact", thread::current().name().unwrap()]);
    let (status, output, errors) = finish(&mut command);
    assert!(status == Some(0) && output.contains("1 passed"), "{output}{errors}");
    Some(errors)
}

fn frame(folder: &Folder, number: u8) -> Picture {
    Picture::open(&folder.0.join(format!("frames/frame-{number:06}.png")))
}

#[test]
fn every_format_and_size_is_captured_exactly() {
    use vk::Format;
    let formats = [Format::B8G8R8A8_UNORM, Format::B8G8R8A8_SRGB, Format::R8G8B8A8_UNORM, Format::R8G8B8A8_SRGB];
    let (folder, sizes) = (Folder::new(), [SIZE, [1, 1], [300, 5], [128, 64]]);
    let present = |_: &Gpu, surface: &Surface| {
        (0..4).for_each(|index| surface.swapchain(formats[index], sizes[index]).show(index as u8));
    };
    if captured(&folder, &["--capture", "frames"], present).is_some() {
        (0..).zip(sizes).for_each(|(number, size)| frame(&folder, number).assert_test_card(number, size));
    }
}

#[test]
fn only_the_chosen_frames_are_captured() {
    let folder = Folder::new();
    let present = |_: &Gpu, surface: &Surface| {
        let swapchain = surface.swapchain(vk::Format::B8G8R8A8_UNORM, SIZE);
        (0..12).for_each(|frame| swapchain.show(frame));
    };
    if captured(&folder, &["--capture=frames", "--capture-frames=0,2-3,6-/5"], present).is_some() {
        let chosen = [0, 2, 3, 6, 11];
        assert_eq!(file_names(&folder.0.join("frames")), chosen.map(|number| format!("frame-{number:06}.png")));
        chosen.into_iter().for_each(|number| frame(&folder, number).assert_test_card(number, SIZE));
    }
}

#[test]
fn a_folder_that_cannot_be_written_is_reported_and_presenting_goes_on() {
    let folder = Folder::new();
    fs::write(folder.0.join("frames"), "a file").unwrap();
    let present = |_: &Gpu, surface: &Surface| surface.swapchain(vk::Format::B8G8R8A8_UNORM, SIZE).show(0);
    if let Some(errors) = captured(&folder, &["--capture", "frames"], present) {
        assert!(errors.contains("PUMICE_CAPTURE: cannot write") && errors.contains("frame-000000.png"), "{errors}");
    }
}

#[test]
fn an_image_bound_to_swapchain_memory_is_what_gets_presented() {
    let (folder, format) = (Folder::new(), vk::Format::R8G8B8A8_UNORM);
    let present = |gpu: &Gpu, surface: &Surface| {
        let swapchain = surface.swapchain(format, SIZE);
        let like = surface.swapchain_info(format, SIZE);
        for frame in 0..2 {
            let (index, ready) = swapchain.acquire(u64::MAX).unwrap();
            let mut owner = vk::ImageSwapchainCreateInfoKHR::default().swapchain(swapchain.handle);
            let info = vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(format);
            let info = info.extent(like.image_extent.into()).usage(like.image_usage).push_next(&mut owner);
            let info = info.mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1);
            let mut memory =
                vk::BindImageMemorySwapchainInfoKHR::default().swapchain(swapchain.handle).image_index(index);
            // SAFETY: the structures borrow all that they point to.
            let alias = unsafe {
                let alias = gpu.own(gpu.device.create_image(&info, None).unwrap(), ash::Device::destroy_image);
                let binding = vk::BindImageMemoryInfo::default().image(alias).push_next(&mut memory);
                gpu.device.bind_image_memory2(&[binding]).unwrap();
                alias
            };
            assert_eq!(swapchain.present(index, swapchain.paint(alias, frame, &[ready])), Ok(false));
        }
    };
    if captured(&folder, &["--capture", "frames"], present).is_some() {
        (0..2).for_each(|number| frame(&folder, number).assert_test_card(number, SIZE));
    }
}

#[test]
fn a_mutable_swapchain_is_rendered_to_through_an_srgb_view() {
    let (folder, formats) = (Folder::new(), [vk::Format::B8G8R8A8_UNORM, vk::Format::B8G8R8A8_SRGB]);
    let present = |gpu: &Gpu, surface: &Surface| {
        let mut list = vk::ImageFormatListCreateInfo::default().view_formats(&formats);
        let info = surface.swapchain_info(formats[0], SIZE).flags(vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT);
        let swapchain = surface.try_swapchain(info.push_next(&mut list)).unwrap();
        let (index, ready) = swapchain.acquire(u64::MAX).unwrap();
        let (image, general) = (swapchain.images[index as usize], vk::ImageLayout::GENERAL);
        let range = vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        let view = vk::ImageViewCreateInfo::default().image(image).view_type(vk::ImageViewType::TYPE_2D);
        let view = view.format(formats[1]).subresource_range(range.level_count(1).layer_count(1));
        // SAFETY: the image is live.
        let view =
            gpu.own(unsafe { gpu.device.create_image_view(&view, None) }.unwrap(), ash::Device::destroy_image_view);
        let attachments = [vk::RenderingAttachmentInfo::default()
            .image_view(view)
            .image_layout(general)
            .load_op(vk::AttachmentLoadOp::CLEAR)
            .clear_value(vk::ClearValue { color: vk::ClearColorValue { float32: [0.5, 0.0, 1.0, 1.0] } })];
        let rendering = vk::RenderingInfo::default().render_area(info.image_extent.into()).layer_count(1);
        let commands = gpu.record(|commands| {
            commands.transition(image, vk::ImageLayout::UNDEFINED, general);
            // SAFETY: the command buffer is recording, and the view is live.
            unsafe {
                gpu.device.cmd_begin_rendering(commands.handle, &rendering.color_attachments(&attachments));
                gpu.device.cmd_end_rendering(commands.handle);
            }
            commands.transition(image, general, vk::ImageLayout::PRESENT_SRC_KHR);
        });
        let cleared = gpu.semaphore();
        gpu.submit(Submission { wait: &[ready], commands: &[commands], signal: &[cleared], fence: None });
        assert_eq!(swapchain.present(index, cleared), Ok(false));
    };
    if captured(&folder, &["--capture", "frames"], present).is_some() {
        // The sRGB encoding of a half is 187.5.
        assert_pixels(&frame(&folder, 0).pixels, SIZE[0], 1, "the clear colour", |_, _| [188, 0, 255]);
    }
}
