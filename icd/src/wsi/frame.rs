//! A presented image, read in the one pixel format that window systems get.

use ash::vk;
use pumice_runtime::image::Surface;
use pumice_runtime::memory::MemoryRange;
use pumice_runtime::pool;

/// How much of a frame a thread copies at a time.
const JOB_PIXELS: usize = 32 * 1024;

/// The formats of swapchain images.
pub const FORMATS: [vk::Format; 4] =
    [vk::Format::B8G8R8A8_SRGB, vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_SRGB, vk::Format::R8G8B8A8_UNORM];

/// Blue, green, red and alpha.
pub type Pixel = [u8; 4];

#[derive(Clone, Copy)]
pub struct Frame {
    /// In one of [`FORMATS`].
    pub texels: Surface,
    /// Whether the image's alpha is to be ignored.
    pub opaque: bool,
}

/// The bytes of a frame whose rows have no padding.
pub fn packed_size(extent: vk::Extent2D) -> usize {
    extent.width as usize * extent.height as usize * size_of::<Pixel>()
}

impl Frame {
    pub fn width(&self) -> usize {
        self.texels.width as usize
    }

    /// Fills `pixels` with whole rows, from row `first` on.
    pub fn read_rows(&self, first: u32, pixels: &mut [Pixel]) {
        let red_first = matches!(self.texels.format.vk, vk::Format::R8G8B8A8_SRGB | vk::Format::R8G8B8A8_UNORM);
        let alpha = if self.opaque { 0xff00_0000 } else { 0 };
        for (y, row) in (first..).zip(pixels.chunks_exact_mut(self.width())) {
            self.texels.run(0, y, self.texels.width).read_bytes(0, row.as_flattened_mut());
            for pixel in row {
                let word = u32::from_le_bytes(*pixel);
                let word = if red_first { word & 0xff00_ff00 | (word & 0x00ff_00ff).rotate_left(16) } else { word };
                *pixel = (word | alpha).to_le_bytes();
            }
        }
    }

    /// Writes all rows, without padding.
    pub fn copy_to(&self, destination: MemoryRange) {
        pool::for_each_range(self.texels.height as usize, JOB_PIXELS / self.width(), |rows| {
            let mut row = vec![Pixel::default(); self.width()];
            for y in rows {
                self.read_rows(y as u32, &mut row);
                destination.write_bytes(y * size_of_val(&*row), row.as_flattened());
            }
        });
    }
}
