//! An image's texels, in the form that filters read.

use crate::format::Format;
use crate::memory::MemoryRange;
use ash::vk;

/// Bits of a filter weight, within a level and between levels.
pub const WEIGHT_BITS: u32 = 8;

/// How texels are read. The common layouts have a routine of their own, and any other goes through its codec.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// One, two or four 8-bit `UNORM` channels.
    Bytes,
    SrgbBytes,
    FourHalves,
    /// One channel that is a 32-bit float, or a depth.
    Single,
    TwoFloats,
    Codec,
}

impl Kernel {
    pub fn of(format: &Format) -> Self {
        use vk::Format as F;
        match format.vk {
            F::R8_UNORM | F::R8G8_UNORM | F::R8G8B8A8_UNORM | F::B8G8R8A8_UNORM | F::A8B8G8R8_UNORM_PACK32 => {
                Self::Bytes
            }
            F::R8G8B8A8_SRGB | F::B8G8R8A8_SRGB | F::A8B8G8R8_SRGB_PACK32 => Self::SrgbBytes,
            F::R16G16B16A16_SFLOAT => Self::FourHalves,
            F::R32_SFLOAT | F::R16_UNORM | F::D32_SFLOAT | F::D16_UNORM | F::X8_D24_UNORM_PACK32 => Self::Single,
            F::R32G32_SFLOAT => Self::TwoFloats,
            _ => Self::Codec,
        }
    }
}

/// Texels of an uncompressed format.
#[derive(Clone, Copy, Debug)]
pub struct Texture {
    pub memory: MemoryRange,
    pub format: &'static Format,
    pub kernel: Kernel,
}

impl Texture {
    /// Whether the first byte of a texel is its blue.
    #[inline(always)]
    pub fn is_reversed(&self) -> bool {
        self.format.channels[0].offset != 0
    }
}
