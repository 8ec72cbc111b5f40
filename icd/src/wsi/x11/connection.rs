//! Safe requests on the application's XCB connection, which is thread-safe.

use super::setup;
use super::sys::{Cookie, ErrorPacket, Handle, ReplyFunction, Xcb, XcbShm, XlibXcb, Z_PIXMAP};
use crate::error::{Error, Result};
use crate::ffi::Opaque;
use crate::wsi::frame::Pixel;
use crate::wsi::surface_lost;
use ash::vk;
use std::os::fd::{IntoRawFd, OwnedFd};
use std::ptr;

/// What fits in the longest request of the core protocol, after the header of `PutImage`.
pub const MAX_PIXELS_PER_REQUEST: usize = u16::MAX as usize - 6;

/// An `xcb_connection_t`. Valid usage keeps it open for as long as a surface refers to it.
#[derive(Clone, Copy)]
pub struct Connection(Opaque);

impl From<Opaque> for Connection {
    fn from(connection: Opaque) -> Self {
        Self(connection)
    }
}

/// The connection of an Xlib `Display`.
pub fn of_display(display: Opaque) -> Result<Connection> {
    // SAFETY: the display is open, and its connection lives as long as it does.
    Ok(Connection(unsafe { Opaque::new((XlibXcb::get()?.XGetXCBConnection)(display.as_ptr())) }))
}

#[derive(Clone, Copy)]
pub struct Geometry {
    pub extent: vk::Extent2D,
    depth: u8,
}

impl Geometry {
    pub fn has_alpha(self) -> bool {
        self.depth == 32
    }
}

/// # Safety
/// `error` is null, or came from XCB and is not used again.
unsafe fn failure(request: &str, error: *mut ErrorPacket) -> Error {
    // SAFETY: the caller's promise.
    let code = unsafe { error.as_ref() }.map(|error| error.code);
    // SAFETY: XCB allocates with `malloc`.
    unsafe { libc::free(error.cast()) };
    surface_lost(match code {
        None => "the connection to the X server is broken".to_owned(),
        // `BadWindow` and `BadDrawable`.
        Some(3 | 9) => "the X11 window does not exist".to_owned(),
        Some(code) => format!("the X server refused {request} with error {code}"),
    })
}

/// A request without a reply, which has been sent.
#[must_use]
pub struct Request {
    xcb: &'static Xcb,
    connection: Connection,
    name: &'static str,
    cookie: Cookie,
}

impl Request {
    /// Waits until the server has carried it out.
    pub fn check(self) -> Result {
        let (xcb, handle) = (self.xcb, self.connection.handle());
        // SAFETY: the cookie is that of a checked request on this connection, and is used once.
        unsafe {
            let error = (xcb.xcb_request_check)(handle, self.cookie);
            let broken = (xcb.xcb_connection_has_error)(handle) != 0;
            if error.is_null() && !broken { Ok(()) } else { Err(failure(self.name, error)) }
        }
    }
}

impl Connection {
    fn handle(self) -> Handle {
        self.0.as_ptr()
    }

    fn sent(self, xcb: &'static Xcb, name: &'static str, cookie: Cookie) -> Request {
        Request { xcb, connection: self, name, cookie }
    }

    /// # Safety
    /// `cookie` is that of a request whose reply `function` fetches.
    unsafe fn reply<T: Copy>(self, name: &str, function: ReplyFunction<T>, cookie: Cookie) -> Result<T> {
        let mut error = ptr::null_mut();
        // SAFETY: the caller's promise. The reply is ours to free.
        unsafe {
            let reply = function(self.handle(), cookie, &mut error);
            let value = reply.as_ref().copied();
            libc::free(reply.cast());
            value.ok_or_else(|| failure(name, error))
        }
    }

    pub fn geometry(self, window: u32) -> Result<Geometry> {
        let xcb = Xcb::get()?;
        // SAFETY: the connection is open, and the request and reply belong together.
        let reply = unsafe {
            self.reply("GetGeometry", xcb.xcb_get_geometry_reply, (xcb.xcb_get_geometry)(self.handle(), window))?
        };
        let extent = vk::Extent2D { width: reply.width.into(), height: reply.height.into() };
        Ok(Geometry { extent, depth: reply.header.detail })
    }

    pub fn visual(self, window: u32) -> Result<u32> {
        let xcb = Xcb::get()?;
        // SAFETY: the connection is open, and the request and reply belong together.
        unsafe {
            let cookie = (xcb.xcb_get_window_attributes)(self.handle(), window);
            Ok(self.reply("GetWindowAttributes", xcb.xcb_get_window_attributes_reply, cookie)?.visual)
        }
    }

    pub fn supports_visual(self, visual: u32) -> Result<bool> {
        // SAFETY: the set-up lives as long as the connection. Its header ends with the count of words that follow.
        let setup = unsafe {
            let start = (Xcb::get()?.xcb_get_setup)(self.handle());
            let &[.., words] = start.as_ref().ok_or_else(|| failure("the connection", ptr::null_mut()))?;
            std::slice::from_raw_parts(start.cast::<u8>(), 8 + 4 * usize::from(words))
        };
        Ok(setup::has_our_pixels(setup, visual) == Some(true))
    }

    /// Whether a [`Segment`] may be tried. If it is tried without this, XCB closes the connection.
    pub fn shares_memory(self) -> bool {
        let (Ok(xcb), Ok(shm)) = (Xcb::get(), XcbShm::get()) else { return false };
        let mut address = libc::sockaddr { sa_family: 0, sa_data: [0; 14] };
        let mut length = size_of_val(&address) as libc::socklen_t;
        // SAFETY: the connection is open, `length` is that of `address`, and the request and reply belong together.
        unsafe {
            libc::getsockname((xcb.xcb_get_file_descriptor)(self.handle()), &mut address, &mut length);
            // Only a local socket carries file descriptors, which MIT-SHM takes from version 1.2.
            i32::from(address.sa_family) == libc::AF_UNIX
                && (xcb.xcb_get_extension_data)(self.handle(), shm.xcb_shm_id)
                    .as_ref()
                    .is_some_and(|it| it.present != 0)
                && self
                    .reply(
                        "ShmQueryVersion",
                        shm.xcb_shm_query_version_reply,
                        (shm.xcb_shm_query_version)(self.handle()),
                    )
                    .is_ok_and(|reply| reply.version >= [1, 2])
        }
    }
}

/// A file that the server has mapped.
pub struct Segment {
    xcb: &'static Xcb,
    shm: &'static XcbShm,
    connection: Connection,
    id: u32,
}

impl Segment {
    pub fn attach(connection: Connection, file: OwnedFd) -> Result<Self> {
        let (xcb, shm, handle, read_only) = (Xcb::get()?, XcbShm::get()?, connection.handle(), 1);
        // SAFETY: the connection is open. XCB closes the descriptor once it is sent.
        let (id, cookie) = unsafe {
            let id = (xcb.xcb_generate_id)(handle);
            (id, (shm.xcb_shm_attach_fd_checked)(handle, id, file.into_raw_fd(), read_only))
        };
        connection.sent(xcb, "ShmAttachFd", cookie).check()?;
        Ok(Self { xcb, shm, connection, id })
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        // SAFETY: the connection is open.
        let cookie = unsafe { (self.shm.xcb_shm_detach_checked)(self.connection.handle(), self.id) };
        // A server that has gone has nothing to detach.
        _ = self.connection.sent(self.xcb, "ShmDetach", cookie).check();
    }
}

/// The means to draw into one window.
pub struct GraphicsContext {
    xcb: &'static Xcb,
    connection: Connection,
    id: u32,
    window: u32,
    depth: u8,
}

impl GraphicsContext {
    pub fn new(connection: Connection, window: u32) -> Result<Self> {
        let (xcb, handle, depth) = (Xcb::get()?, connection.handle(), connection.geometry(window)?.depth);
        // SAFETY: the connection is open, and an empty mask takes no values.
        let (id, cookie) = unsafe {
            let id = (xcb.xcb_generate_id)(handle);
            (id, (xcb.xcb_create_gc_checked)(handle, id, window, 0, ptr::null()))
        };
        connection.sent(xcb, "CreateGC", cookie).check()?;
        Ok(Self { xcb, connection, id, window, depth })
    }

    /// Draws whole rows, from row `y` on.
    pub fn put_rows(&self, y: i16, width: u16, pixels: &[Pixel]) -> Request {
        let &Self { xcb, connection, id, window, depth } = self;
        let (height, bytes) = ((pixels.len() / usize::from(width)) as u16, pixels.as_flattened());
        let (put, handle, length) = (xcb.xcb_put_image_checked, connection.handle(), bytes.len() as u32);
        // SAFETY: the connection is open, and `length` bytes are readable.
        let cookie =
            unsafe { put(handle, Z_PIXMAP, window, id, width, height, 0, y, 0, depth, length, bytes.as_ptr()) };
        connection.sent(xcb, "PutImage", cookie)
    }

    /// Draws the image in a segment, and waits until the server has read it.
    pub fn put_segment(&self, segment: &Segment, width: u16, height: u16) -> Result {
        let &Self { xcb, connection, id, window, depth } = self;
        let (put, handle) = (segment.shm.xcb_shm_put_image_checked, connection.handle());
        // SAFETY: the connection is open, and the server checks the sizes.
        let cookie = unsafe {
            put(handle, window, id, width, height, 0, 0, width, height, 0, 0, depth, Z_PIXMAP, 0, segment.id, 0)
        };
        connection.sent(xcb, "ShmPutImage", cookie).check()
    }
}

impl Drop for GraphicsContext {
    fn drop(&mut self) {
        // SAFETY: the connection is open.
        let cookie = unsafe { (self.xcb.xcb_free_gc_checked)(self.connection.handle(), self.id) };
        // A server that has gone has nothing to free.
        _ = self.connection.sent(self.xcb, "FreeGC", cookie).check();
    }
}
