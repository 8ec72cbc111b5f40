//! A headless Weston, and a small client of it with one window.

use super::{call, library};
use crate::system::{Folder, Picture, Process, eventually, file_names, finish, isolated};
use libloading::Library;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::fs::{self, Permissions};
use std::os::fd::IntoRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::ptr;

type Pointer = *mut c_void;
/// A `wl_argument`, on a little-endian machine.
type Argument = usize;
type Dispatcher = unsafe extern "C" fn(Pointer, Pointer, u32, Pointer, *const Argument) -> c_int;

/// A `wl_message`: its name, its signature, and the interfaces of its arguments.
#[repr(C)]
struct Message(*const c_char, *const c_char, &'static [usize; 4]);

/// A `wl_interface`: its name, its version, its requests and its events.
#[repr(C)]
struct Interface(*const c_char, c_int, c_int, *const Message, c_int, *const Message);

/// Version 1 of an interface that the library lacks, as far as it is used, by the signatures of its messages.
fn interface(name: &'static CStr, requests: &[&'static CStr], events: &[&'static CStr]) -> Pointer {
    let messages = |signatures: &[&CStr]| {
        signatures.iter().map(|it| Message(name.as_ptr(), it.as_ptr(), &[0; 4])).collect::<Vec<_>>().leak().as_ptr()
    };
    let interface = Interface(
        name.as_ptr(),
        1,
        requests.len() as c_int,
        messages(requests),
        events.len() as c_int,
        messages(events),
    );
    Box::into_raw(Box::new(interface)).cast()
}

type Globals = RefCell<Vec<(CString, u32)>>;

unsafe extern "C" fn note_global(
    globals: Pointer,
    _: Pointer,
    opcode: u32,
    _: Pointer,
    arguments: *const Argument,
) -> c_int {
    if opcode == 0 {
        // SAFETY: `wl_registry.global` starts with a name and an interface, and the list is never freed.
        unsafe {
            let interface = CStr::from_ptr(*arguments.add(1).cast());
            (*globals.cast::<Globals>()).borrow_mut().push((interface.into(), *arguments.cast()));
        }
    }
    0
}

pub struct Weston {
    pub display: Pointer,
    pub surface: Pointer,
    client: &'static Library,
    pub server: Option<Process>,
    folder: Folder,
}

impl Weston {
    pub const SCREEN: [u32; 2] = [200, 120];

    /// The fullscreen shell puts the window in the middle of the screen. It needs no seat and no helper program.
    pub fn start() -> Self {
        let (folder, client) = (Folder::new(), library("libwayland-client.so.0"));
        fs::set_permissions(&folder.0, Permissions::from_mode(0o700)).unwrap();
        let mut command = isolated("weston");
        command.env("XDG_RUNTIME_DIR", &folder.0).args(["--no-config", "--socket=wayland", "--idle-time=0"]);
        // Screenshots need `--debug`.
        command.args(["--backend=headless-backend.so", "--use-pixman", "--shell=fullscreen-shell.so", "--debug"]);
        let [width, height] = Self::SCREEN;
        let mut server = Process::start(command.args([format!("--width={width}"), format!("--height={height}")]));
        let socket = eventually(|| {
            server.assert_running();
            UnixStream::connect(folder.0.join("wayland")).map_err(|error| format!("{error}: {:?}", server.text()))
        });
        // SAFETY: the library takes the descriptor.
        let display = unsafe { call!(client, wl_display_connect_to_fd(socket.into_raw_fd() => c_int) -> Pointer) };
        let mut weston = Self { display, surface: ptr::null_mut(), client, server: Some(server), folder };
        weston.surface = weston.window();
        weston
    }

    /// Sends a request, which creates an object unless `interface` is null.
    ///
    /// # Safety
    /// The proxy has this request, with these arguments.
    unsafe fn request(&self, proxy: Pointer, opcode: u32, arguments: &[Argument], interface: Pointer) -> Pointer {
        let mut arguments = arguments.to_vec();
        // SAFETY: the caller's promise.
        unsafe {
            call!(self.client, wl_proxy_marshal_array_constructor_versioned(
                proxy => Pointer, opcode => u32, arguments.as_mut_ptr() => *mut Argument, interface => Pointer, 1 => u32
            ) -> Pointer)
        }
    }

    #[track_caller]
    pub fn roundtrip(&self) {
        // SAFETY: the display is connected.
        let status = unsafe { call!(self.client, wl_display_roundtrip(self.display => Pointer) -> c_int) };
        assert!(status >= 0, "{:#?}", self.server.as_ref().map(Process::text));
    }

    fn window(&self) -> Pointer {
        let (globals, shell_name) = (Box::into_raw(Box::<Globals>::default()), c"zwp_fullscreen_shell_v1");
        // SAFETY: the calls are as in the library's header, and the requests as in the protocols.
        unsafe {
            let core = |name: &str| *self.client.get::<Pointer>(format!("{name}_interface").as_bytes()).unwrap();
            let (get_registry, create_surface, present_surface, centred) = (1, 0, 1, 1);
            let registry = self.request(self.display, get_registry, &[0], core("wl_registry"));
            call!(self.client, wl_proxy_add_dispatcher(
                registry => Pointer, note_global => Dispatcher, globals => *mut Globals, ptr::null_mut() => Pointer
            ) -> c_int);
            self.roundtrip();
            let bind = |name: &CStr, interface| {
                let number = (*globals).borrow().iter().find(|global| *global.0 == *name).unwrap().1;
                self.request(registry, 0, &[number as usize, name.as_ptr() as usize, 1, 0], interface)
            };
            let compositor = bind(c"wl_compositor", core("wl_compositor"));
            let surface = self.request(compositor, create_surface, &[0], core("wl_surface"));
            let shell = bind(shell_name, interface(shell_name, &[c"", c"?ou?o"], &[c"u"]));
            self.request(shell, present_surface, &[surface as usize, centred, 0], ptr::null_mut());
            surface
        }
    }

    pub fn screenshot(&self) -> Picture {
        let pictures = Folder::new();
        let mut command = isolated("weston-screenshooter");
        command.env("XDG_RUNTIME_DIR", &self.folder.0).env("WAYLAND_DISPLAY", "wayland");
        let (status, _, errors) = finish(command.env("XDG_PICTURES_DIR", &pictures.0).current_dir(&pictures.0));
        assert_eq!(status, Some(0), "{errors}");
        Picture::open(&pictures.0.join(&file_names(&pictures.0)[0]))
    }
}

impl Drop for Weston {
    fn drop(&mut self) {
        // After a failure, a queue may still be presenting.
        if !std::thread::panicking() {
            // SAFETY: the display is not used again.
            unsafe { call!(self.client, wl_display_disconnect(self.display => Pointer)) };
        }
    }
}
