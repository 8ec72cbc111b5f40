//! The multisampled image that stands in for a single-sampled attachment while a pass lasts.
//!
//! A pass that clears the attachment and ends in one wave keeps its samples in tiles, and never touches this memory.

use crate::graphics::rect::Rect;
use crate::graphics::state::{ImplicitSamples, ResolveMode};
use crate::image::Level;
use crate::memory::Allocation;

pub struct ImplicitImage {
    /// The attachment, and how the samples are stored in it.
    pub resolve: (Level, ResolveMode),
    samples: u32,
    level: Level,
    _memory: Allocation,
}

impl ImplicitImage {
    /// Has the pixels from the origin to the end of `area`, in the first `layers` layers.
    ///
    /// # Panics
    /// If the host has no memory for it, which loses the device.
    pub fn new(attachment: Level, samples: ImplicitSamples, area: Rect, layers: u32) -> Self {
        let [width, height] = area.end.map(u32::from);
        let row_pitch = width * attachment.format.bytes as u32;
        let sample_pitch = row_pitch as usize * height as usize;
        let slice_pitch = sample_pitch * samples.count as usize;
        let allocation = Allocation::new(slice_pitch as u64 * u64::from(layers))
            .unwrap_or_else(|error| panic!("{error} for the samples of a single-sampled attachment"));
        // SAFETY: the range is used only through the `Target` that owns this image.
        let memory = unsafe { allocation.range() };
        let level = Level { memory, width, height, slices: layers, row_pitch, sample_pitch, slice_pitch, ..attachment };
        Self { resolve: (attachment, samples.mode), samples: samples.count, level, _memory: allocation }
    }

    /// Must not outlive the image.
    pub(super) fn level(&self) -> Level {
        self.level
    }

    /// Copies each pixel of the attachment to all its samples.
    pub fn load(&self, area: Rect, layer: u32) {
        let (source, columns) = (self.resolve.0.surface(layer, 0), area.range(0));
        for y in area.range(1) {
            let (x, y, count) = (columns.start as u32, y as u32, columns.len() as u32);
            for sample in 0..self.samples {
                self.level.surface(layer, sample).run(x, y, count).copy_from(source.run(x, y, count));
            }
        }
    }
}
