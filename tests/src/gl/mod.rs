//! A small OpenGL and OpenGL ES client: Mesa's Zink on the driver under test, through EGL with no surface.
//!
//! ```no_run
//! use pumice_tests::gl::{Api, Gl};
//! use pumice_tests::{Stage, scene::Mesh};
//! # let (vertex, fragment) = ("", "");
//!
//! let gl = Gl::new(Api::OpenGl);
//! let program = gl.program(&[(Stage::Vertex, vertex), (Stage::Fragment, fragment)]);
//! let (frame, sphere) = (gl.frame([64, 64], 4), gl.mesh(&Mesh::sphere([32, 16])));
//! frame.render([0.0; 4], || program.draw(&sphere));
//! let pixels = frame.read();
//! ```
//!
//! On SwiftShader, Zink gives only OpenGL 2.1, and GLSL ES 1.00.
//!
//! Objects live as long as their [`Gl`], and an OpenGL error is a panic. For anything not wrapped, use [`gl_call!`].

mod frame;
mod program;

pub use crate::gl_call;
pub use frame::Frame;
pub use program::{Program, Triangles};

use crate::driver;
use libloading::Library;
use std::ffi::{CStr, c_char, c_void};
use std::ptr::null_mut;
use std::sync::OnceLock;

type Pointer = *mut c_void;

/// `gl_call!(gl, name(argument => Type, ..) -> Type)` calls a function of OpenGL or EGL. It is unsafe.
#[macro_export]
macro_rules! gl_call {
    ($gl:expr, $name:ident($($argument:expr => $type:ty),*) $(-> $output:ty)?) => {{
        static ADDRESS: ::std::sync::OnceLock<usize> = ::std::sync::OnceLock::new();
        let address = *ADDRESS.get_or_init(|| $gl.address(concat!(stringify!($name), "\0")));
        ::std::mem::transmute::<usize, unsafe extern "C" fn($($type),*) $(-> $output)?>(address)($($argument),*)
    }};
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Api {
    OpenGl,
    OpenGlEs,
}

/// A context of the highest version that the driver gives. It is current on the thread that made it, which may have
/// only one.
pub struct Gl {
    display: Pointer,
    context: Pointer,
}

impl Gl {
    pub fn new(api: Api) -> Self {
        const PLATFORM_SURFACELESS: u32 = 0x31DD;
        const MAJOR_VERSION: i32 = 0x3098;
        const NONE: i32 = 0x3038;
        let (api, attributes) = match api {
            Api::OpenGl => (0x30A2, [NONE; 3]),
            Api::OpenGlEs => (0x30A0, [MAJOR_VERSION, 2, NONE]),
        };
        // This sets the variables that choose Zink and the Vulkan driver.
        driver::entry();
        let (mut gl, none) = (Self { display: null_mut(), context: null_mut() }, null_mut());
        // SAFETY: the calls are as in EGL's header, and the list of attributes has its end mark.
        unsafe {
            let check = |gl: &Self, done: bool, name: &str| {
                assert!(done, "{name} failed with EGL error {:#x}", gl_call!(gl, eglGetError() -> i32));
            };
            gl.display = gl_call!(gl, eglGetPlatformDisplay(
                PLATFORM_SURFACELESS => u32, none => Pointer, none => Pointer
            ) -> Pointer);
            let ready = gl_call!(gl, eglInitialize(gl.display => Pointer, none => Pointer, none => Pointer) -> u32);
            check(&gl, ready != 0, "eglInitialize");
            check(&gl, gl_call!(gl, eglBindAPI(api => u32) -> u32) != 0, "eglBindAPI");
            gl.context = gl_call!(gl, eglCreateContext(
                gl.display => Pointer, none => Pointer, none => Pointer, &attributes => &[i32; 3]
            ) -> Pointer);
            check(&gl, !gl.context.is_null(), "eglCreateContext");
            check(&gl, gl.make_current(gl.context), "eglMakeCurrent");
        }
        let renderer = gl.renderer();
        let on_pumice = driver::manifest() == driver::pumice_manifest();
        assert!(renderer.starts_with("zink") && (renderer.contains("Pumice") || !on_pumice), "it is {renderer}");
        gl
    }

    /// The address of a function, whose name ends with a NUL. This serves [`gl_call!`].
    pub fn address(&self, name: &str) -> usize {
        static EGL: OnceLock<Library> = OnceLock::new();
        let name = CStr::from_bytes_with_nul(name.as_bytes()).unwrap();
        // SAFETY: the system's EGL is sound to load, it is never unloaded, and the function is as in its header.
        let address = unsafe {
            let egl =
                EGL.get_or_init(|| Library::new("libEGL.so.1").expect("cannot open EGL (Debian package libegl1)"));
            egl.get::<unsafe extern "C" fn(*const c_char) -> usize>(b"eglGetProcAddress").unwrap()(name.as_ptr())
        };
        assert_ne!(address, 0, "EGL has no {name:?}");
        address
    }

    /// # Safety
    /// The context is null, or one of this display.
    unsafe fn make_current(&self, context: Pointer) -> bool {
        // SAFETY: the caller's promise.
        0 != unsafe {
            gl_call!(self, eglMakeCurrent(
                self.display => Pointer, null_mut() => Pointer, null_mut() => Pointer, context => Pointer
            ) -> u32)
        }
    }

    fn string(&self, name: u32) -> String {
        // SAFETY: a current context gives a C string for each name that this module asks for.
        unsafe { CStr::from_ptr(gl_call!(self, glGetString(name => u32) -> *const c_char)) }.to_string_lossy().into()
    }

    pub fn renderer(&self) -> String {
        self.string(0x1F01)
    }

    pub fn version(&self) -> String {
        self.string(0x1F02)
    }

    /// Waits for all commands, and fails if one was in error.
    #[track_caller]
    pub fn finish(&self) {
        // SAFETY: the context is current.
        let error = unsafe {
            gl_call!(self, glFinish());
            gl_call!(self, glGetError() -> u32)
        };
        assert!(error == 0, "OpenGL error {error:#x}");
    }

    /// Binds to unit 0 a texture that repeats, with trilinear filtering of the mipmaps that OpenGL generates.
    pub fn texture(&self, [width, height]: [u32; 2], texels: &[[u8; 4]]) {
        const TEXTURE_2D: u32 = 0x0DE1;
        const MIN_FILTER: u32 = 0x2801;
        const LINEAR_MIPMAP_LINEAR: i32 = 0x2703;
        assert_eq!(texels.len(), (width * height) as usize);
        let mut name = 0;
        // SAFETY: the calls are as in OpenGL's header, and there are as many texels as the size says.
        unsafe {
            gl_call!(self, glGenTextures(1 => i32, &mut name => &mut u32));
            gl_call!(self, glBindTexture(TEXTURE_2D => u32, name => u32));
            gl_call!(self, glTexImage2D(
                TEXTURE_2D => u32, 0 => i32, RGBA8 => u32, width => u32, height => u32, 0 => i32,
                RGBA => u32, UNSIGNED_BYTE => u32, texels.as_ptr() => *const [u8; 4]
            ));
            gl_call!(self, glGenerateMipmap(TEXTURE_2D => u32));
            gl_call!(self, glTexParameteri(TEXTURE_2D => u32, MIN_FILTER => u32, LINEAR_MIPMAP_LINEAR => i32));
        }
    }
}

const RGBA: u32 = 0x1908;
const RGBA8: u32 = 0x8058;
const UNSIGNED_BYTE: u32 = 0x1401;

impl Drop for Gl {
    fn drop(&mut self) {
        // SAFETY: the context is not used again. The display stays, since all threads share it.
        unsafe {
            self.make_current(null_mut());
            gl_call!(self, eglDestroyContext(self.display => Pointer, self.context => Pointer) -> u32);
        }
    }
}
