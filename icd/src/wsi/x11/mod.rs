//! X11 windows, through XCB. An Xlib display is an XCB connection underneath.
//!
//! Every request is checked, so no error reaches the application's event loop.

#[allow(unsafe_code)]
mod connection;
mod screen;
mod window;

pub use connection::Display;
pub use screen::ImageScreen;
pub use window::{Window, supports_visual};

use super::surface_lost;
use crate::error::Error;
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::ErrorKind;

fn failure(error: impl Into<ReplyOrIdError>) -> Error {
    match error.into() {
        ReplyOrIdError::X11Error(error) => match error.error_kind {
            // Programs do destroy a window while another thread still presents to it.
            ErrorKind::Window | ErrorKind::Drawable => surface_lost("the X11 window does not exist").routine(),
            kind => {
                let request = error.request_name.unwrap_or("a request");
                surface_lost(format_args!("the X server refused {request} with a {kind:?} error"))
            }
        },
        ReplyOrIdError::ConnectionError(_) => surface_lost("the connection to the X server is broken"),
        ReplyOrIdError::IdsExhausted => surface_lost("the connection to the X server has no identifier left"),
    }
}
