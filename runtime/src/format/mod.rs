//! What each `VkFormat` looks like in memory, and how its texels become numbers.
//!
//! A format is a row of data: where each channel's bits lie and what they mean. One vectorised codec reads that row, so
//! every format is converted sixteen texels at a time. The commonest formats get a copy of the codec in which the row
//! is a constant.

mod codec;
pub mod compressed;
#[allow(unsafe_code)]
pub mod half;
mod numeric;
mod table;
#[cfg(test)]
#[allow(unsafe_code)]
mod tests;

pub use numeric::{approximate_srgb_to_linear, linear_to_srgb, srgb_table, srgb_to_linear};
pub use pumice_compiler::abi::{Channel, Numeric};

use crate::memory::MemoryRange;
use ash::vk;

/// Texels in one call of the codec.
pub const TEXELS: usize = 16;
/// The size of the largest texel or block.
pub const MAX_TEXEL_BYTES: usize = 16;

/// Sixteen texels by component, as `f32`, `i32` or `u32` bits.
pub type Texels = [[u32; TEXELS]; 4];
/// One texel's R, G, B and A as `f32`, `i32` or `u32` bits.
pub type Texel = [u32; 4];
/// One texel as it lies in memory, padded with zeros.
pub type TexelBytes = [u8; MAX_TEXEL_BYTES];

/// A family of block-compressed formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Bc1Rgb,
    Bc1Rgba,
    Bc2,
    Bc3,
    Bc4,
    Bc5,
    Bc6h,
    Bc7,
    Etc2Rgb,
    Etc2RgbA1,
    Etc2Rgba,
    EacR,
    EacRg,
    Astc,
}

/// How a format's bits are organised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Independent colour channels.
    Color,
    /// Three mantissas and, in the top five bits, their exponent.
    SharedExponent,
    /// Depth in channel 0.
    Depth,
    /// Stencil in channel 0.
    Stencil,
    /// Two planes: this depth format and `S8_UINT`. It has no codec.
    DepthStencil(vk::Format),
    /// Blocks, which [`compressed`] decodes to a format that has a codec.
    Compressed(Compression),
    /// Y′CbCr in separate planes. It has no codec.
    Planar(Planar),
    /// Y′CbCr in blocks of two texels that share their chroma. It has no codec.
    Interleaved { luma_first: bool },
}

/// A multi-planar format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Planar {
    /// The format of luma's plane, and of each chroma plane.
    pub formats: [vk::Format; 2],
    /// 2 if Cb and Cr share a plane, and otherwise 3.
    pub planes: u8,
    /// In x and y, the luma samples to one chroma sample.
    pub subsampling: [u8; 2],
}

/// A row of the format table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Description {
    /// The size of a texel, or of a compressed block.
    pub bytes: usize,
    /// The width and height of a block in texels.
    pub block: [u32; 2],
    pub numeric: Numeric,
    /// R, G, B and A.
    pub channels: [Channel; 4],
    pub encoding: Encoding,
}

/// A part of an image that has its own plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aspect {
    Color,
    Depth,
    Stencil,
    /// Plane 0, 1 or 2 of a multi-planar format.
    Plane(u8),
}

impl Aspect {
    pub const ALL: [Self; 6] =
        [Self::Color, Self::Depth, Self::Stencil, Self::Plane(0), Self::Plane(1), Self::Plane(2)];

    pub fn flag(self) -> vk::ImageAspectFlags {
        match self {
            Self::Color => vk::ImageAspectFlags::COLOR,
            Self::Depth => vk::ImageAspectFlags::DEPTH,
            Self::Stencil => vk::ImageAspectFlags::STENCIL,
            Self::Plane(index) => vk::ImageAspectFlags::from_raw(vk::ImageAspectFlags::PLANE_0.as_raw() << index),
        }
    }

    /// The aspects in a mask.
    pub fn each(mask: vk::ImageAspectFlags) -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(move |aspect| mask.contains(aspect.flag()))
    }
}

/// A format with its codec. It dereferences to its [`Description`].
pub struct Format {
    pub vk: vk::Format,
    description: Description,
    codec: codec::Codec,
}

impl std::ops::Deref for Format {
    type Target = Description;

    fn deref(&self) -> &Description {
        &self.description
    }
}

impl std::fmt::Debug for Format {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.vk.fmt(formatter)
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.vk == other.vk
    }
}

impl Eq for Format {}

impl Format {
    /// The format, if Pumice has it.
    pub fn get(format: vk::Format) -> Option<&'static Self> {
        table::get(format)
    }

    pub fn all() -> impl Iterator<Item = &'static Self> {
        table::all()
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self.encoding, Encoding::Compressed(_))
    }

    /// Whether only a sampler Y′CbCr conversion can read the format.
    pub fn is_ycbcr(&self) -> bool {
        matches!(self.encoding, Encoding::Planar(_) | Encoding::Interleaved { .. })
    }

    /// Whether the format's one channel has 64 bits, which the codec treats as two channels of 32.
    pub fn is_64_bit(&self) -> bool {
        matches!(self.vk, vk::Format::R64_UINT | vk::Format::R64_SINT)
    }

    pub fn has_depth_or_stencil(&self) -> bool {
        matches!(self.encoding, Encoding::Depth | Encoding::Stencil | Encoding::DepthStencil(_))
    }

    /// The format of the plane that holds an aspect: `D16_UNORM`, `X8_D24_UNORM_PACK32` or `D32_SFLOAT` for depth, and
    /// `S8_UINT` for stencil.
    pub fn plane(&'static self, aspect: Aspect) -> Option<&'static Self> {
        match (self.encoding, aspect) {
            (Encoding::DepthStencil(depth), Aspect::Depth) => Self::get(depth),
            (Encoding::DepthStencil(_), Aspect::Stencil) => Self::get(vk::Format::S8_UINT),
            (Encoding::Depth, Aspect::Depth) | (Encoding::Stencil, Aspect::Stencil) => Some(self),
            (Encoding::Planar(planar), Aspect::Plane(index)) if index < planar.planes => {
                Self::get(planar.formats[usize::from(index > 0)])
            }
            (Encoding::Planar(_), _) => None,
            (_, Aspect::Color) if !self.has_depth_or_stencil() => Some(self),
            _ => None,
        }
    }

    /// Converts the sixteen contiguous texels at the start of `bytes`. Missing components are 0, 0, 0 and 1, and sRGB
    /// becomes linear.
    #[inline]
    pub fn unpack(&self, bytes: &[u8], texels: &mut Texels) {
        (self.codec.unpack)(&self.description, bytes, texels);
    }

    /// As [`Self::gather`], but reads nothing outside `memory`. A texel that is not wholly inside has zero bytes.
    pub fn gather_exactly(&self, memory: MemoryRange, offsets: &[usize; TEXELS], texels: &mut Texels) {
        let mut bytes = [0; (TEXELS + 1) * MAX_TEXEL_BYTES];
        for (place, &offset) in (0..).step_by(self.bytes).zip(offsets) {
            let mut texel = [0; MAX_TEXEL_BYTES];
            if let Some(longest) = memory.try_read(offset) {
                texel = longest;
            } else if let Some(exact) = memory.get(offset, self.bytes) {
                exact.read_bytes(0, &mut texel[..self.bytes]);
            }
            // The next texel overwrites what follows this one.
            bytes[place..][..MAX_TEXEL_BYTES].copy_from_slice(&texel);
        }
        self.unpack(&bytes, texels);
    }

    /// [`Self::unpack`] for the texel at each byte offset. An offset past the end of `memory` gives junk.
    #[inline]
    pub fn gather(&self, memory: MemoryRange, offsets: &[u32; TEXELS], texels: &mut Texels) {
        (self.codec.gather)(&self.description, memory, offsets, texels);
    }

    /// Converts sixteen texels to the start of `bytes`. Values are clamped to the format's range and rounded to nearest.
    #[inline]
    pub fn pack(&self, texels: &Texels, bytes: &mut [u8]) {
        (self.codec.pack)(&self.description, texels, bytes);
    }

    /// [`Self::unpack`] for one texel.
    pub fn unpack_texel(&self, bytes: &[u8]) -> Texel {
        let mut padded = [0; TEXELS * MAX_TEXEL_BYTES];
        padded[..self.bytes].copy_from_slice(&bytes[..self.bytes]);
        let mut texels = Texels::default();
        self.unpack(&padded, &mut texels);
        texels.map(|component| component[0])
    }

    /// [`Self::pack`] for one texel.
    pub fn pack_texel(&self, texel: Texel) -> TexelBytes {
        let mut packed = [0; TEXELS * MAX_TEXEL_BYTES];
        self.pack(&texel.map(|component| [component; TEXELS]), &mut packed);
        let mut bytes = TexelBytes::default();
        bytes[..self.bytes].copy_from_slice(&packed[..self.bytes]);
        bytes
    }

    /// The bits of a packed texel that belong to the given components.
    pub fn bit_mask(&self, components: vk::ColorComponentFlags) -> TexelBytes {
        let chosen = self.channels.iter().enumerate().filter(|(index, _)| components.as_raw() >> index & 1 != 0);
        chosen.fold(0u128, |mask, (_, channel)| mask | ((1 << channel.bits) - 1) << channel.offset).to_le_bytes()
    }
}
