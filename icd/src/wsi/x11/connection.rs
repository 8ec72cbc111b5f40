//! The application's XCB connection, which is thread-safe.

use crate::error::Result;
use crate::ffi::Opaque;
use crate::wsi::surface_lost;
use libloading::os::unix::{Library, Symbol};
use std::ffi::c_void;
use std::sync::LazyLock;
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

/// What the application has given. Valid usage keeps it open for as long as a surface refers to it.
#[derive(Clone, Copy)]
pub enum Display {
    Xcb(Opaque),
    Xlib(Opaque),
}

type GetConnection = unsafe extern "C" fn(display: *mut c_void) -> *mut c_void;

fn xlib_bridge() -> Result<GetConnection> {
    // SAFETY: the library is sound to load, and the type is that of its header.
    static BRIDGE: LazyLock<std::result::Result<(Symbol<GetConnection>, Library), libloading::Error>> =
        LazyLock::new(|| unsafe {
            let library = Library::new("libX11-xcb.so.1")?;
            Ok((library.get(b"XGetXCBConnection\0")?, library))
        });
    BRIDGE.as_ref().map(|(function, _)| **function).map_err(surface_lost)
}

impl Display {
    /// Borrows the connection, and sends nothing.
    pub fn connection(self) -> Result<XCBConnection> {
        load_libxcb().map_err(surface_lost)?;
        let connection = match self {
            Self::Xcb(connection) => connection.as_ptr(),
            // SAFETY: the display is open, and its connection lives as long as it does.
            Self::Xlib(display) => unsafe { xlib_bridge()?(display.as_ptr()) },
        };
        // SAFETY: the connection is open while the value is used, and dropping the value does not touch it.
        unsafe { XCBConnection::from_raw_xcb_connection(connection, false) }.map_err(surface_lost)
    }
}
