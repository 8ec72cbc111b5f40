//! Memory for one frame, which a display server maps too.

use super::frame::{Frame, packed_size};
use crate::error::{Error, Result};
use crate::resource::memory::anonymous_file;
use ash::vk;
use pumice_runtime::memory::Allocation;
use std::os::fd::{AsFd, OwnedFd};

pub struct SharedMemory(Allocation);

impl SharedMemory {
    /// The memory, and the file descriptor to send to the server.
    pub fn new(extent: vk::Extent2D) -> Result<(Self, OwnedFd)> {
        let size = packed_size(extent) as u64;
        let file = anonymous_file(c"pumice-frame", size)
            .map_err(|error| Error { code: vk::Result::ERROR_OUT_OF_HOST_MEMORY, ..error })?;
        Ok((Self(Allocation::of_file(file.as_fd(), size)?), file.into()))
    }

    pub fn write(&self, frame: &Frame) {
        // SAFETY: the range does not outlive this call.
        frame.copy_to(unsafe { self.0.range() });
    }
}
