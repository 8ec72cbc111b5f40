//! An X server, and a small XCB client of it.

use super::{call, library};
use crate::system::{Picture, Process, eventually, isolated};
use ash::khr;
use libloading::Library;
use pumice_tests::*;
use std::ffi::{CString, c_char, c_int, c_void};
use std::sync::Mutex;
use std::{fs, ptr};

type Pointer = *mut c_void;

unsafe extern "C" {
    fn free(block: Pointer);
}

/// The start of an `xcb_screen_t`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Screen {
    root: u32,
    _unused: [u32; 7],
    visual: u32,
}

#[repr(C)]
struct ScreenIterator {
    screen: *const Screen,
    _position: [c_int; 2],
}

pub struct Xvfb {
    /// The value for `DISPLAY`.
    pub name: String,
    pub connection: Pointer,
    pub root: u32,
    pub visual: u32,
    xcb: &'static Library,
    server: Process,
}

impl Xvfb {
    pub const SCREEN: [u32; 2] = [400, 300];

    /// Starts a server on a display number that it finds free.
    pub fn start(depth: u8, options: &[&str]) -> Self {
        // Two servers that look for a number at once can disturb each other's sockets.
        static STARTING: Mutex<()> = Mutex::new(());
        let _turn = STARTING.lock();
        let mut command = isolated("Xvfb");
        command.args(["-displayfd", "1", "-noreset", "-nolisten", "tcp", "-extension", "GLX"]).args(options);
        let [width, height] = Self::SCREEN;
        let mut server = Process::start(command.args(["-screen", "0", &format!("{width}x{height}x{depth}")]));
        let name = eventually(|| {
            server.assert_running();
            let [output, errors] = server.text();
            output.strip_suffix('\n').map(|number| format!(":{number}")).ok_or(errors)
        });
        let (xcb, c_name) = (library("libxcb.so.1"), CString::new(&*name).unwrap());
        // SAFETY: the calls are as in XCB's header, and the set-up is read only if the connection is sound.
        unsafe {
            let connection =
                call!(xcb, xcb_connect(c_name.as_ptr() => *const c_char, ptr::null_mut() => Pointer) -> Pointer);
            assert_eq!(call!(xcb, xcb_connection_has_error(connection => Pointer) -> c_int), 0, "{:?}", server.text());
            let setup = call!(xcb, xcb_get_setup(connection => Pointer) -> Pointer);
            let Screen { root, visual, .. } =
                *call!(xcb, xcb_setup_roots_iterator(setup => Pointer) -> ScreenIterator).screen;
            Self { name, connection, root, visual, xcb, server }
        }
    }

    /// Waits until the server has carried out a checked request.
    fn check(&self, cookie: u32) {
        // SAFETY: the connection is open.
        let error = unsafe { call!(self.xcb, xcb_request_check(self.connection => Pointer, cookie => u32) -> Pointer) };
        assert!(error.is_null(), "the X server refused a request");
    }

    /// A mapped window in the top left corner.
    pub fn window(&self, [width, height]: [u32; 2]) -> u32 {
        let (xcb, connection, inherit) = (self.xcb, self.connection, 0);
        // SAFETY: the calls are as in XCB's header, and an empty mask takes no values.
        unsafe {
            let id = call!(xcb, xcb_generate_id(connection => Pointer) -> u32);
            self.check(call!(xcb, xcb_create_window_checked(
                connection => Pointer, inherit as u8 => u8, id => u32, self.root => u32, 0 => i16, 0 => i16,
                width as u16 => u16, height as u16 => u16, 0 => u16, inherit => u16, self.visual => u32,
                0 => u32, ptr::null_mut() => Pointer
            ) -> u32));
            self.check(call!(xcb, xcb_map_window_checked(connection => Pointer, id => u32) -> u32));
            id
        }
    }

    pub fn resize(&self, window: u32, size: [u32; 2]) {
        let width_and_height = 4 | 8;
        // SAFETY: the mask takes two values.
        self.check(unsafe {
            call!(self.xcb, xcb_configure_window_checked(
                self.connection => Pointer, window => u32, width_and_height => u16, &size => &[u32; 2]
            ) -> u32)
        });
    }

    pub fn destroy(&self, window: u32) {
        // SAFETY: the connection is open.
        self.check(unsafe {
            call!(self.xcb, xcb_destroy_window_checked(self.connection => Pointer, window => u32) -> u32)
        });
    }

    /// What the screen shows in its top left corner.
    pub fn picture(&self, size: [u32; 2]) -> Picture {
        let (xcb, connection, z_pixmap) = (self.xcb, self.connection, 2);
        // SAFETY: the calls are as in XCB's header, and the reply holds as many bytes as it says.
        unsafe {
            let cookie = call!(xcb, xcb_get_image(
                connection => Pointer, z_pixmap => u8, self.root => u32, 0 => i16, 0 => i16,
                size[0] as u16 => u16, size[1] as u16 => u16, u32::MAX => u32
            ) -> u32);
            let reply = call!(xcb, xcb_get_image_reply(connection => Pointer, cookie => u32, ptr::null_mut() => Pointer) -> Pointer);
            assert!(!reply.is_null(), "GetImage failed");
            let length = call!(xcb, xcb_get_image_data_length(reply => Pointer) -> c_int) as usize;
            let bytes =
                std::slice::from_raw_parts(call!(xcb, xcb_get_image_data(reply => Pointer) -> *const u8), length);
            let pixels = bytes.chunks(4).map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect();
            free(reply);
            Picture { size, pixels }
        }
    }

    /// Sends a request that does nothing, and gives its number on the connection.
    pub fn request_number(&self) -> u32 {
        // SAFETY: the connection is open.
        unsafe { call!(self.xcb, xcb_no_operation(self.connection => Pointer) -> u32) }
    }

    /// Whether an event or an error awaits the client.
    pub fn has_event(&self) -> bool {
        // SAFETY: the connection is open.
        !unsafe { call!(self.xcb, xcb_poll_for_event(self.connection => Pointer) -> Pointer) }.is_null()
    }

    /// Whether the server has mapped memory of the driver's.
    pub fn shares_memory(&self) -> bool {
        fs::read_to_string(format!("/proc/{}/maps", self.server.child.id())).unwrap().contains("pumice-frame")
    }

    pub fn surface<'g>(&self, gpu: &'g Gpu, window: u32) -> Surface<'g> {
        let info = vk::XcbSurfaceCreateInfoKHR::default().connection(self.connection).window(window);
        // SAFETY: the connection is open.
        let surface =
            unsafe { khr::xcb_surface::Instance::new(entry(), &gpu.instance).create_xcb_surface(&info, None) };
        gpu.surface(surface.unwrap())
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        // After a failure, a queue may still be presenting.
        if !std::thread::panicking() {
            // SAFETY: the connection is not used again.
            unsafe { call!(self.xcb, xcb_disconnect(self.connection => Pointer)) };
        }
    }
}
