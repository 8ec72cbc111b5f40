//! The application's display and surface.

use crate::error::Result;
use crate::ffi::Opaque;
use crate::wsi::surface_lost;
use std::ffi::c_int;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;
use wayland_backend::client::{Backend, ObjectId};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Proxy};

#[derive(Clone, Copy)]
pub struct Window {
    pub display: Opaque,
    pub surface: Opaque,
}

pub fn check_library() -> Result {
    let is_there = wayland_sys::client::is_lib_available();
    if is_there { Ok(()) } else { Err(surface_lost("cannot open libwayland-client.so.0")) }
}

impl Window {
    /// The connection has an event queue of its own. Dropping it destroys what was made through it, and no more.
    pub(super) fn borrow(self) -> Result<(Connection, WlSurface)> {
        check_library()?;
        // SAFETY: valid usage keeps the display and the surface alive for longer than a swapchain, which owns the result.
        let (backend, surface) = unsafe {
            let surface = ObjectId::from_ptr(WlSurface::interface(), self.surface.as_ptr().cast());
            (Backend::from_foreign_display(self.display.as_ptr().cast()), surface)
        };
        let connection = Connection::from_backend(backend);
        let surface = surface.and_then(|id| WlSurface::from_id(&connection, id));
        Ok((connection, surface.map_err(|_| surface_lost("the surface is not a wl_surface"))?))
    }
}

/// Whether the socket became ready in time.
pub(super) fn poll(socket: BorrowedFd, events: i16, timeout: Duration) -> bool {
    let milliseconds = timeout.as_micros().div_ceil(1000).try_into().unwrap_or(c_int::MAX);
    // SAFETY: there is one `pollfd`.
    unsafe { libc::poll(&mut libc::pollfd { fd: socket.as_raw_fd(), events, revents: 0 }, 1, milliseconds) > 0 }
}
