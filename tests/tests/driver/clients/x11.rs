//! XCB and Xlib surfaces, checked by what the server's screen shows.

use super::xvfb::Xvfb;
use super::{call, library};
use crate::apart::apart;
use ash::khr;
use pumice_tests::*;
use std::ffi::{CString, c_char, c_int, c_void};

const FORMAT: vk::Format = vk::Format::B8G8R8A8_UNORM;
/// More than one request holds, with rows that the driver pads.
const SIZE: [u32; 2] = [333, 257];

fn check_frames(server: &Xvfb, gpu: &Gpu, surface: &Surface, shared: bool) {
    for (first, format) in [(0, FORMAT), (10, vk::Format::R8G8B8A8_SRGB)] {
        let swapchain = surface.swapchain(format, SIZE);
        (first..first + 5).for_each(|frame| swapchain.show(frame));
        gpu.wait_idle();
        server.picture(SIZE).assert_test_card(first + 4, SIZE);
        assert_eq!(server.shares_memory(), shared);
    }
    assert!(!server.shares_memory());
}

#[test]
fn xcb_frames_arrive_with_and_without_shared_memory() {
    for (options, shared) in [(&[][..], true), (&["-extension", "MIT-SHM"], false)] {
        let (server, gpu) = (Xvfb::start(24, options), Gpu::presenting(khr::xcb_surface::NAME));
        check_frames(&server, &gpu, &server.surface(&gpu, server.window(SIZE)), shared);
    }
}

#[test]
fn xlib_frames_arrive() {
    let (server, gpu, xlib) = (Xvfb::start(24, &[]), Gpu::presenting(khr::xlib_surface::NAME), library("libX11.so.6"));
    let (name, functions) =
        (CString::new(&*server.name).unwrap(), khr::xlib_surface::Instance::new(entry(), &gpu.instance));
    // SAFETY: the calls are as in Xlib's header, and the display outlives the surface.
    unsafe {
        assert_ne!(call!(xlib, XInitThreads() -> c_int), 0);
        let display = call!(xlib, XOpenDisplay(name.as_ptr() => *const c_char) -> *mut c_void);
        assert!(!display.is_null());
        assert!(functions.get_physical_device_xlib_presentation_support(
            gpu.physical_device,
            0,
            display,
            server.visual
        ));
        let info = vk::XlibSurfaceCreateInfoKHR::default().dpy(display).window(server.window(SIZE).into());
        check_frames(&server, &gpu, &gpu.surface(functions.create_xlib_surface(&info, None).unwrap()), true);
        call!(xlib, XCloseDisplay(display => *mut c_void) -> c_int);
    }
}

#[test]
fn a_resized_window_needs_a_new_swapchain() {
    let (server, gpu) = (Xvfb::start(24, &[]), Gpu::presenting(khr::xcb_surface::NAME));
    let window = server.window([40, 30]);
    let surface = server.surface(&gpu, window);
    let mut swapchain = surface.swapchain(FORMAT, [40, 30]);
    for (frame, size @ [width, height]) in [(1, [200, 90]), (2, [17, 120])] {
        let (index, ready) = swapchain.acquire(u64::MAX).unwrap();
        server.resize(window, size);
        let painted = swapchain.paint(swapchain.images[index as usize], 0, &[ready]);
        assert_eq!(swapchain.present(index, painted), Ok(true));
        assert_eq!(swapchain.acquire(u64::MAX).err(), Some(vk::Result::ERROR_OUT_OF_DATE_KHR));
        assert_eq!(surface.capabilities().unwrap().current_extent, vk::Extent2D { width, height });

        swapchain =
            surface.try_swapchain(surface.swapchain_info(FORMAT, size).old_swapchain(swapchain.handle)).unwrap();
        swapchain.show(frame);
        gpu.wait_idle();
        server.picture(size).assert_test_card(frame, size);
    }
}

#[test]
fn a_destroyed_window_loses_the_surface_and_sends_the_client_no_error() {
    let (server, gpu) = (Xvfb::start(24, &[]), Gpu::presenting(khr::xcb_surface::NAME));
    let (window, lost) = (server.window([8, 8]), Some(vk::Result::ERROR_SURFACE_LOST_KHR));
    let surface = server.surface(&gpu, window);
    let swapchain = surface.swapchain(FORMAT, [8, 8]);
    let (index, ready) = swapchain.acquire(u64::MAX).unwrap();
    server.destroy(window);
    assert_eq!(swapchain.present(index, swapchain.paint(swapchain.images[index as usize], 0, &[ready])).err(), lost);
    assert_eq!(swapchain.acquire(u64::MAX).err(), lost);
    assert_eq!(surface.capabilities().err(), lost);
    drop(swapchain);
    assert!(gpu.take_messages().iter().any(|message| message.text.contains("window does not exist")));
    assert!(!server.has_event());
}

#[test]
fn a_destroyed_window_puts_nothing_on_standard_error() {
    let runs = apart([&[]], || {
        let server = Xvfb::start(24, &[]);
        let window = server.window([8, 8]);
        server.destroy(window);
        // An instance without a messenger.
        let extensions = [khr::surface::NAME.as_ptr(), khr::xcb_surface::NAME.as_ptr()];
        let info = vk::XcbSurfaceCreateInfoKHR::default().connection(server.connection).window(window);
        // SAFETY: the connection is open, and each object is destroyed before its parent.
        unsafe {
            let instance = vk::InstanceCreateInfo::default().enabled_extension_names(&extensions);
            let instance = entry().create_instance(&instance, None).unwrap();
            let surface = khr::xcb_surface::Instance::new(entry(), &instance).create_xcb_surface(&info, None).unwrap();
            let (functions, device) =
                (khr::surface::Instance::new(entry(), &instance), instance.enumerate_physical_devices().unwrap()[0]);
            let outcome = functions.get_physical_device_surface_capabilities(device, surface);
            assert_eq!(outcome.err(), Some(vk::Result::ERROR_SURFACE_LOST_KHR));
            functions.destroy_surface(surface, None);
            instance.destroy_instance(None);
        }
    });
    runs.into_iter().flatten().for_each(|run| assert_eq!(run.errors, ""));
}

#[test]
fn acquiring_sends_the_server_no_request() {
    let (server, gpu) = (Xvfb::start(24, &[]), Gpu::presenting(khr::xcb_surface::NAME));
    let surface = server.surface(&gpu, server.window([8, 8]));
    let swapchain = surface.swapchain(FORMAT, [8, 8]);
    for timeout in [0, u64::MAX] {
        let before = server.request_number();
        let (index, ready) = swapchain.acquire(timeout).unwrap();
        assert_eq!(server.request_number(), before + 1);
        assert_eq!(swapchain.present(index, swapchain.paint(swapchain.images[index as usize], 0, &[ready])), Ok(false));
        gpu.wait_idle();
    }
}

#[test]
fn only_visuals_with_eight_bits_a_colour_are_supported() {
    let gpu = Gpu::presenting(khr::xcb_surface::NAME);
    let functions = khr::xcb_surface::Instance::new(entry(), &gpu.instance);
    for (depth, expected) in [(24, vk::TRUE), (16, vk::FALSE)] {
        let (server, query) =
            (Xvfb::start(depth, &[]), functions.fp().get_physical_device_xcb_presentation_support_khr);
        // SAFETY: the connection is open.
        assert_eq!(unsafe { query(gpu.physical_device, 0, server.connection, server.visual) }, expected);
    }
}
