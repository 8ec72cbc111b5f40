//! Images in memory, and views of them.
//!
//! Texels lie in linear rows. Depth and stencil are separate planes, and so is each sample. From the outside in, the
//! order is plane, level, slice (an array layer or a depth of a 3D image), sample, row.

#[allow(unsafe_code)]
mod decoded;
mod header;
mod layout;
mod texture;
mod view;
mod ycbcr;

pub use decoded::{Decoded, Refresh};
pub use layout::{ImageInfo, ImageLayout, LevelLayout, MAX_BINDINGS, MAX_LEVELS};
pub use texture::WEIGHT_BITS;
pub(crate) use texture::{Kernel, Texture, kernel_of};
pub use view::{ImageView, LevelTable, NEAR_BYTES, Swizzle, ViewInfo, ViewPlane};
pub use ycbcr::{YcbcrConversion, YcbcrPlanes};

use crate::format::{Aspect, Format};
use crate::memory::MemoryRange;
use std::sync::Arc;

/// An image that is bound to memory.
#[derive(Clone, Debug)]
pub struct Image {
    layout: ImageLayout,
    memory: [MemoryRange; MAX_BINDINGS],
    decoded: Option<Arc<Decoded>>,
}

impl Image {
    /// `None` if the memory is too small.
    pub fn new(layout: ImageLayout, memory: [MemoryRange; MAX_BINDINGS]) -> Option<Self> {
        let fits = memory.iter().zip(layout.sizes()).all(|(memory, size)| memory.len() as u64 >= size);
        fits.then_some(Self { layout, memory, decoded: None })
    }

    /// Lets shaders read a compressed image through a [`Decoded`] copy. Only uploads may write the image from now on.
    pub fn with_decoded_copy(self) -> Self {
        Self { decoded: Decoded::new(&self).map(Arc::new), ..self }
    }

    pub fn decoded(&self) -> Option<&Arc<Decoded>> {
        self.decoded.as_ref()
    }

    pub fn info(&self) -> &ImageInfo {
        &self.layout.info
    }

    /// One level of one aspect.
    ///
    /// # Panics
    /// If the image lacks either.
    pub fn level(&self, aspect: Aspect, level: u32) -> Level {
        let layout = self.layout.level(aspect, level).expect("a command names a level or aspect that its image lacks");
        Level {
            memory: self.memory[self.info().binding(aspect)].slice(layout.offset as usize, layout.size() as usize),
            format: layout.format,
            width: layout.width,
            height: layout.height,
            slices: layout.slices,
            row_pitch: layout.row_pitch as u32,
            sample_pitch: layout.sample_pitch as usize,
            slice_pitch: layout.slice_pitch as usize,
        }
    }
}

/// The slices of one level of one plane. Every texel that the sizes and pitches describe lies in `memory`.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub memory: MemoryRange,
    pub format: &'static Format,
    /// In texels, as is the height.
    pub width: u32,
    pub height: u32,
    /// Array layers, or the depth of a 3D image.
    pub slices: u32,
    /// Bytes from one row of blocks to the next.
    pub row_pitch: u32,
    pub sample_pitch: usize,
    pub slice_pitch: usize,
}

impl Level {
    /// Where a row of blocks starts.
    #[inline]
    pub fn row_offset(&self, row: u32, slice: u32, sample: u32) -> usize {
        slice as usize * self.slice_pitch + sample as usize * self.sample_pitch + row as usize * self.row_pitch as usize
    }

    /// One sample of one slice.
    ///
    /// # Panics
    /// If there is no such slice or sample.
    #[inline]
    pub fn surface(&self, slice: u32, sample: u32) -> Surface {
        let offset = slice as usize * self.slice_pitch + sample as usize * self.sample_pitch;
        Surface {
            memory: self.memory.slice(offset, self.sample_pitch),
            format: self.format,
            width: self.width,
            height: self.height,
            row_pitch: self.row_pitch as usize,
        }
    }
}

/// A two-dimensional array of texels.
#[derive(Clone, Copy, Debug)]
pub struct Surface {
    /// Starts at the first texel.
    pub memory: MemoryRange,
    /// The format of the plane, never a combined depth and stencil format.
    pub format: &'static Format,
    pub width: u32,
    pub height: u32,
    pub row_pitch: usize,
}

impl Surface {
    /// `count` texels of row `y`, from `x` on. For a compressed format, all three count blocks.
    #[inline]
    pub fn run(&self, x: u32, y: u32, count: u32) -> MemoryRange {
        let bytes = self.format.bytes;
        self.memory.slice(y as usize * self.row_pitch + x as usize * bytes, count as usize * bytes)
    }
}
