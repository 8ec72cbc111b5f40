//! What the server says of a window.

use super::{Display, failure};
use crate::error::Result;
use crate::lock;
use ash::vk;
use std::sync::{Mutex, OnceLock};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt, ImageOrder, VisualClass};
use x11rb::xcb_ffi::XCBConnection;

#[derive(Clone, Copy)]
pub struct Geometry {
    pub extent: vk::Extent2D,
    pub depth: u8,
}

impl Geometry {
    pub fn has_alpha(self) -> bool {
        self.depth == 32
    }
}

pub struct Window {
    pub(super) id: u32,
    display: Display,
    /// Made when it is first used: creating a surface may not fail for want of a library.
    connection: OnceLock<Result<XCBConnection>>,
    /// The server's latest answer.
    known: Mutex<Option<Result<Geometry>>>,
}

impl Window {
    pub fn new(display: Display, id: u32) -> Self {
        Self { id, display, connection: OnceLock::new(), known: Mutex::default() }
    }

    pub(super) fn connection(&self) -> Result<&XCBConnection> {
        self.connection.get_or_init(|| self.display.connection()).as_ref().map_err(Clone::clone)
    }

    /// Makes a round trip to the server.
    pub fn geometry(&self) -> Result<Geometry> {
        let cookie = self.connection()?.get_geometry(self.id).map_err(failure);
        let geometry = cookie.and_then(|cookie| cookie.reply().map_err(failure)).map(|reply| Geometry {
            extent: vk::Extent2D { width: reply.width.into(), height: reply.height.into() },
            depth: reply.depth,
        });
        *lock(&self.known) = Some(geometry.clone());
        geometry
    }

    /// What [`Self::geometry`] gave last. Creating a swapchain calls that, and so does each presentation.
    pub fn known_geometry(&self) -> Result<Geometry> {
        let known = lock(&self.known).clone();
        known.unwrap_or_else(|| self.geometry())
    }

    pub fn is_supported(&self) -> Result<bool> {
        let connection = self.connection()?;
        let attributes = connection.get_window_attributes(self.id).map_err(failure)?.reply().map_err(failure)?;
        Ok(supports_visual(connection, attributes.visual))
    }
}

/// Whether images for a visual are made of [`crate::wsi::frame::Pixel`]s.
pub fn supports_visual(connection: &XCBConnection, id: u32) -> bool {
    let setup = connection.setup();
    let mut depths = setup.roots.iter().flat_map(|screen| &screen.allowed_depths);
    let found = depths.find_map(|it| Some((it.depth, it.visuals.iter().find(|visual| visual.visual_id == id)?)));
    found.is_some_and(|(depth, visual)| {
        matches!(visual.class, VisualClass::TRUE_COLOR | VisualClass::DIRECT_COLOR)
            && [visual.red_mask, visual.green_mask, visual.blue_mask] == [0xff_0000, 0xff00, 0xff]
            && setup.image_byte_order == ImageOrder::LSB_FIRST
            && setup
                .pixmap_formats
                .iter()
                .any(|it| it.depth == depth && it.bits_per_pixel == 32 && it.scanline_pad <= 32)
    })
}
