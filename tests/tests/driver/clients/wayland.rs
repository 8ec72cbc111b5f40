//! Wayland surfaces, checked by the compositor's screenshots.

use super::weston::Weston;
use crate::system::eventually;
use ash::khr;
use pumice_tests::*;

fn surface<'g>(gpu: &'g Gpu, weston: &Weston) -> Surface<'g> {
    let functions = khr::wayland_surface::Instance::new(entry(), &gpu.instance);
    let info = vk::WaylandSurfaceCreateInfoKHR::default().display(weston.display).surface(weston.surface);
    // SAFETY: the display and the surface are live.
    unsafe {
        let query = functions.fp().get_physical_device_wayland_presentation_support_khr;
        assert_eq!(query(gpu.physical_device, 0, weston.display), vk::TRUE);
        gpu.surface(functions.create_wayland_surface(&info, None).unwrap())
    }
}

/// The compositor repaints in its own time.
#[track_caller]
fn await_frame(weston: &Weston, frame: u8, [width, height]: [u32; 2]) {
    weston.roundtrip();
    let (left, top) = ((Weston::SCREEN[0] - width) / 2, (Weston::SCREEN[1] - height) / 2);
    eventually(|| {
        let screen = weston.screenshot();
        let mut pixels = (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        let wrong = pixels.find(|&(x, y)| screen.at(left + x, top + y) != test_card(frame, x, y));
        wrong.map_or(Ok(()), |(x, y)| Err(format!("frame {frame}: ({x}, {y}) is {:?}", screen.at(left + x, top + y))))
    });
}

#[test]
fn frames_arrive_in_each_mode_and_the_swapchain_sets_the_size() {
    let (weston, gpu) = (Weston::start(), Gpu::presenting(khr::wayland_surface::NAME));
    let surface = surface(&gpu, &weston);
    assert_eq!(surface.capabilities().unwrap().current_extent.width, u32::MAX);
    let fifo = surface.swapchain(vk::Format::B8G8R8A8_SRGB, [130, 50]);
    // More frames than the driver has buffers.
    (0..8).for_each(|frame| fifo.show(frame));
    await_frame(&weston, 7, [130, 50]);

    let info = surface.swapchain_info(vk::Format::R8G8B8A8_UNORM, Weston::SCREEN).old_swapchain(fifo.handle);
    let mailbox = surface.try_swapchain(info.present_mode(vk::PresentModeKHR::MAILBOX)).unwrap();
    drop(fifo);
    (10..30).for_each(|frame| mailbox.show(frame));
    await_frame(&weston, 29, Weston::SCREEN);
}

#[test]
fn a_compositor_that_has_gone_loses_the_surface() {
    let (mut weston, gpu) = (Weston::start(), Gpu::presenting(khr::wayland_surface::NAME));
    let surface = surface(&gpu, &weston);
    let swapchain = surface.swapchain(vk::Format::B8G8R8A8_UNORM, [8, 8]);
    swapchain.show(0);
    weston.server = None;
    let (index, ready) = swapchain.acquire(u64::MAX).unwrap();
    let painted = swapchain.paint(swapchain.images[index as usize], 1, &[ready]);
    assert_eq!(swapchain.present(index, painted), Err(vk::Result::ERROR_SURFACE_LOST_KHR));
    assert_eq!(swapchain.acquire(0).err(), Some(vk::Result::ERROR_SURFACE_LOST_KHR));
    assert!(gpu.take_messages().iter().any(|message| message.text.contains("Wayland compositor")));
}
