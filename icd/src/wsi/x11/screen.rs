//! Draws frames into a window: from shared memory if the server can map it, and otherwise through the socket.

use super::{Window, failure};
use crate::error::{Error, Result};
use crate::wsi::Screen;
use crate::wsi::frame::{Frame, Pixel};
use crate::wsi::shared_memory::SharedMemory;
use ash::vk;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use x11rb::connection::Connection;
use x11rb::cookie::VoidCookie;
use x11rb::errors::ConnectionError;
use x11rb::protocol::shm::{ConnectionExt as _, Seg};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, Gcontext, ImageFormat};
use x11rb::xcb_ffi::XCBConnection;

/// What fits in the longest request of the core protocol, after the header of `PutImage`.
const MAX_PIXELS_PER_REQUEST: usize = u16::MAX as usize - 6;

/// A request without a reply.
type Sent<'a> = std::result::Result<VoidCookie<'a, XCBConnection>, ConnectionError>;

/// Waits until the server has carried out a request.
fn check(connection: &XCBConnection, request: Sent) -> Result {
    request.map_err(failure)?.check().map_err(failure)?;
    // XCB finds no error in a request whose connection broke.
    connection.has_error().map_or(Ok(()), |error| Err(failure(error)))
}

/// Only a local socket carries file descriptors, which MIT-SHM takes from version 1.2. If one is sent in spite of that,
/// XCB closes the connection.
fn shares_memory(connection: &XCBConnection) -> bool {
    let socket = connection.as_fd().try_clone_to_owned();
    let version = || connection.shm_query_version().ok()?.reply().ok();
    socket.and_then(|socket| UnixStream::from(socket).local_addr()).is_ok()
        && version().is_some_and(|it| (it.major_version, it.minor_version) >= (1, 2))
}

pub struct ImageScreen {
    window: Arc<Window>,
    depth: u8,
    context: Gcontext,
    shared: Option<(Seg, SharedMemory)>,
}

impl ImageScreen {
    pub fn new(window: &Arc<Window>, extent: vk::Extent2D) -> Result<Self> {
        if !window.is_supported()? {
            let message = "the window's visual is not true colour with 8 bits each of red, green and blue";
            return Err(Error::new(vk::Result::ERROR_INITIALIZATION_FAILED, message));
        }
        let (connection, depth) = (window.connection()?, window.known_geometry()?.depth);
        let context = connection.generate_id().map_err(failure)?;
        check(connection, connection.create_gc(context, window.id, &CreateGCAux::new()))?;
        let mut screen = Self { window: Arc::clone(window), depth, context, shared: None };
        if shares_memory(connection) {
            let (memory, file) = SharedMemory::new(extent)?;
            let (segment, read_only) = (connection.generate_id().map_err(failure)?, true);
            // A proxy in front of the server may drop the file descriptor.
            let attached = check(connection, connection.shm_attach_fd(segment, file, read_only));
            screen.shared = attached.ok().map(|()| (segment, memory));
        }
        Ok(screen)
    }
}

impl Screen for ImageScreen {
    fn show(&mut self, frame: &Frame) -> Result {
        let (connection, window, context, depth) =
            (self.window.connection()?, self.window.id, self.context, self.depth);
        let (width, height, format) = (frame.texels.width as u16, frame.texels.height as u16, ImageFormat::Z_PIXMAP);
        if let Some((segment, memory)) = &self.shared {
            memory.write(frame);
            let request = connection.shm_put_image(
                window,
                context,
                width,
                height,
                0,
                0,
                width,
                height,
                0,
                0,
                depth,
                format.into(),
                false,
                *segment,
                0,
            );
            return check(connection, request);
        }
        let most_rows = (MAX_PIXELS_PER_REQUEST / frame.width()).max(1) as u16;
        let mut strip = Vec::new();
        let put_rows = |y: u16| {
            let rows = most_rows.min(height - y);
            strip.resize(usize::from(rows) * frame.width(), Pixel::default());
            frame.read_rows(y.into(), &mut strip);
            connection.put_image(format, window, context, width, rows, 0, y as i16, 0, depth, strip.as_flattened())
        };
        // Checking them only after the last costs one round trip in all. XCB keeps each error until it is asked for.
        let requests: Vec<_> = (0..height).step_by(most_rows.into()).map(put_rows).collect();
        let mut outcome = Ok(());
        for request in requests {
            outcome = outcome.and(check(connection, request));
        }
        outcome
    }
}

impl Drop for ImageScreen {
    /// A server that has gone has nothing to free.
    fn drop(&mut self) {
        let Ok(connection) = self.window.connection() else { return };
        _ = check(connection, connection.free_gc(self.context));
        if let Some((segment, _)) = self.shared {
            _ = check(connection, connection.shm_detach(segment));
        }
    }
}
