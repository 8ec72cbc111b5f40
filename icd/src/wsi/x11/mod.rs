//! X11 windows, through XCB. An Xlib display is an XCB connection underneath.
//!
//! Every request is checked, so no error reaches the application's event loop.

mod connection;
mod setup;
mod sys;

use super::Screen;
use super::frame::{Frame, Pixel};
use super::shared_memory::SharedMemory;
use crate::error::{Error, Result};
use ash::vk;
pub use connection::{Connection, Geometry, of_display};
use connection::{GraphicsContext, Segment};

#[derive(Clone, Copy)]
pub struct Window {
    pub connection: Connection,
    pub id: u32,
}

impl Window {
    pub fn geometry(self) -> Result<Geometry> {
        self.connection.geometry(self.id)
    }

    pub fn is_supported(self) -> Result<bool> {
        self.connection.supports_visual(self.connection.visual(self.id)?)
    }
}

/// Draws frames into a window: from shared memory if the server can map it, and otherwise through the socket.
pub struct ImageScreen {
    context: GraphicsContext,
    shared: Option<(Segment, SharedMemory)>,
}

impl ImageScreen {
    pub fn new(window: Window, extent: vk::Extent2D) -> Result<Self> {
        if !window.is_supported()? {
            let message = "the window's visual is not true colour with 8 bits each of red, green and blue";
            return Err(Error::new(vk::Result::ERROR_INITIALIZATION_FAILED, message));
        }
        let context = GraphicsContext::new(window.connection, window.id)?;
        let mut shared = None;
        if window.connection.shares_memory() {
            let (memory, file) = SharedMemory::new(extent)?;
            // A proxy in front of the server may drop the file descriptor.
            shared = Segment::attach(window.connection, file).ok().map(|segment| (segment, memory));
        }
        Ok(Self { context, shared })
    }
}

impl Screen for ImageScreen {
    fn show(&mut self, frame: &Frame) -> Result {
        let (width, height) = (frame.texels.width, frame.texels.height);
        if let Some((segment, memory)) = &self.shared {
            memory.write(frame);
            return self.context.put_segment(segment, width as u16, height as u16);
        }
        let rows = (connection::MAX_PIXELS_PER_REQUEST / frame.width()).max(1);
        let mut strip = Vec::new();
        let requests: Vec<_> = (0..height)
            .step_by(rows)
            .map(|y| {
                strip.resize(rows.min((height - y) as usize) * frame.width(), Pixel::default());
                frame.read_rows(y, &mut strip);
                self.context.put_rows(y as i16, width as u16, &strip)
            })
            .collect();
        // Checking them only now costs one round trip in all. XCB keeps each error until it is asked for.
        let mut outcome = Ok(());
        for request in requests {
            outcome = outcome.and(request.check());
        }
        outcome
    }
}
