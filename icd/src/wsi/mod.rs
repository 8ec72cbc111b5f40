//! Window-system integration: surfaces, swapchains and presentation.
//!
//! A swapchain's images are ordinary images. To present one, the queue's thread copies it, as a [`Frame`], to a
//! [`Screen`]: memory that the window system reads. The image is then free again, so no window system ever holds one,
//! and acquiring an image needs no further wait.
//!
//! Window-system libraries are opened when first needed, so the driver loads on a machine that has none.

mod capture;
mod frame;
pub mod present;
#[allow(unsafe_code)]
mod shared_memory;
pub mod surface;
pub mod swapchain;
mod wayland;
mod x11;

use crate::error::{Error, Result};
use ash::vk;
use frame::Frame;
use std::fmt::Display;

/// Where one swapchain's frames go.
trait Screen: Send {
    fn show(&mut self, frame: &Frame) -> Result;
}

fn surface_lost(cause: impl Display) -> Error {
    Error::new(vk::Result::ERROR_SURFACE_LOST_KHR, cause)
}
