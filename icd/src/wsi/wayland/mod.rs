//! Wayland surfaces, through `wl_shm`.

mod connection;
#[allow(unsafe_code)]
mod foreign;

pub use foreign::{Window, check_library};

use super::Screen;
use super::frame::Frame;
use super::shared_memory::SharedMemory;
use crate::error::Result;
use ash::vk;
use connection::{Awaited, Buffer, Connection};
use std::os::fd::AsFd;
use std::time::Duration;
use wayland_client::protocol::wl_shm::Format;

/// With this many buffers at the compositor, the next frame waits for one to come back.
const MAX_BUFFERS: usize = 4;
/// How long a FIFO frame waits for its turn. A hidden surface never gets one, and must not stop the queue.
const LONGEST_REFRESH: Duration = Duration::from_millis(100);

pub struct ShmScreen {
    extent: vk::Extent2D,
    format: Format,
    fifo: bool,
    buffers: Vec<(Buffer, SharedMemory)>,
    last_frame: Option<Awaited>,
    /// Last, since it outlives the objects made from it.
    connection: Connection,
}

impl ShmScreen {
    pub fn new(window: Window, info: &vk::SwapchainCreateInfoKHR) -> Result<Self> {
        let opaque = info.composite_alpha == vk::CompositeAlphaFlagsKHR::OPAQUE;
        Ok(Self {
            extent: info.image_extent,
            format: if opaque { Format::Xrgb8888 } else { Format::Argb8888 },
            fifo: info.present_mode == vk::PresentModeKHR::FIFO,
            buffers: Vec::new(),
            last_frame: None,
            connection: Connection::new(window)?,
        })
    }

    /// The index of a buffer that the compositor does not hold.
    fn free_buffer(&mut self) -> Result<usize> {
        let free = || self.buffers.iter().position(|(buffer, _)| !buffer.release.is_pending());
        let patience = if self.buffers.len() < MAX_BUFFERS { Duration::ZERO } else { Duration::MAX };
        self.connection.wait(patience, || free().is_some())?;
        if let Some(index) = free() {
            return Ok(index);
        }
        let (memory, file) = SharedMemory::new(self.extent)?;
        self.buffers.push((self.connection.buffer(file.as_fd(), self.extent, self.format)?, memory));
        Ok(self.buffers.len() - 1)
    }
}

impl Screen for ShmScreen {
    fn show(&mut self, frame: &Frame) -> Result {
        let index = self.free_buffer()?;
        let (buffer, memory) = &self.buffers[index];
        memory.write(frame);
        if let Some(last) = self.last_frame.take() {
            self.connection.wait(LONGEST_REFRESH, || !last.is_pending())?;
        }
        self.last_frame = self.fifo.then(|| self.connection.frame_callback());
        self.connection.commit(buffer)
    }
}
