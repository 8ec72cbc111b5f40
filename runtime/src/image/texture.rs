//! An image's texels, in the form that filters read.

use crate::format::Format;
use crate::memory::MemoryRange;
use ash::vk;

pub use pumice_compiler::abi::{Kernel, WEIGHT_BITS};

pub fn kernel_of(format: &Format) -> Kernel {
    use vk::Format as F;
    match format.vk {
        F::R8_UNORM | F::R8G8_UNORM | F::R8G8B8A8_UNORM | F::B8G8R8A8_UNORM | F::A8B8G8R8_UNORM_PACK32 => Kernel::Bytes,
        F::R8G8B8A8_SRGB | F::B8G8R8A8_SRGB | F::A8B8G8R8_SRGB_PACK32 => Kernel::SrgbBytes,
        F::R16G16B16A16_SFLOAT => Kernel::FourHalves,
        F::R32_SFLOAT | F::R16_UNORM | F::D32_SFLOAT | F::D16_UNORM | F::X8_D24_UNORM_PACK32 => Kernel::Single,
        F::R32G32_SFLOAT => Kernel::TwoFloats,
        _ => Kernel::Codec,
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
