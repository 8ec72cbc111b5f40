//! The rows of the format table.

use super::Numeric::{self, Sfloat, Sint, Snorm, Srgb, Sscaled, Ufloat, Uint, Unorm, Uscaled};
use super::{Channel, Compression, Description, Encoding, Format, Planar, codec};
use ash::vk::Format as F;
use std::sync::LazyLock;

/// Consecutive `VkFormat` values that differ only in their numeric type.
struct Family {
    first: F,
    numerics: &'static [Numeric],
    shape: Description,
}

const BYTE: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Srgb];
const TEN_BITS: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint];
const SHORT: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Sfloat];
const WORD: &[Numeric] = &[Uint, Sint, Sfloat];

/// `layout` names the channels from the lowest bit up, and `bits` gives their widths. `X` is unused bits.
const fn packed(first: F, numerics: &'static [Numeric], layout: &str, bits: [u8; 4]) -> Family {
    let mut channels = [Channel { offset: 0, bits: 0 }; 4];
    let (mut index, mut offset) = (0, 0);
    while index < layout.len() {
        let channel = Channel { offset, bits: bits[index] };
        match layout.as_bytes()[index] {
            b'R' => channels[0] = channel,
            b'G' => channels[1] = channel,
            b'B' => channels[2] = channel,
            b'A' => channels[3] = channel,
            _ => {}
        }
        offset += bits[index];
        index += 1;
    }
    let bytes = offset as usize / 8;
    let shape = Description { bytes, block: [1, 1], numeric: numerics[0], channels, encoding: Encoding::Color };
    Family { first, numerics, shape }
}

const fn array(first: F, numerics: &'static [Numeric], layout: &str, bits: u8) -> Family {
    packed(first, numerics, layout, [bits; 4])
}

const fn encoded(mut family: Family, encoding: Encoding) -> Family {
    family.shape.encoding = encoding;
    family
}

const fn blocks(first: F, numerics: &'static [Numeric], compression: Compression, bytes: usize) -> Family {
    let mut family = encoded(array(first, numerics, "", 0), Encoding::Compressed(compression));
    family.shape.bytes = bytes;
    family.shape.block = [4, 4];
    family
}

const fn astc(first: F, width: u32, height: u32) -> Family {
    let mut family = blocks(first, &[Unorm, Srgb], Compression::Astc, 16);
    family.shape.block = [width, height];
    family
}

/// `formats` are those of a plane with one channel and with two.
const fn planar(first: F, formats: [F; 2], planes: u8, subsampling: [u8; 2]) -> Family {
    let formats = [formats[0], formats[if planes == 2 { 1 } else { 0 }]];
    encoded(array(first, &[Unorm], "", 0), Encoding::Planar(Planar { formats, planes, subsampling }))
}

const fn interleaved(first: F, bits: u8, luma_first: bool) -> Family {
    let mut family = encoded(array(first, &[Unorm], "XXXX", bits), Encoding::Interleaved { luma_first });
    family.shape.block = [2, 1];
    family
}

const PLANES_8: [F; 2] = [F::R8_UNORM, F::R8G8_UNORM];
const PLANES_10: [F; 2] = [F::R10X6_UNORM_PACK16, F::R10X6G10X6_UNORM_2PACK16];
const PLANES_12: [F; 2] = [F::R12X4_UNORM_PACK16, F::R12X4G12X4_UNORM_2PACK16];
const PLANES_16: [F; 2] = [F::R16_UNORM, F::R16G16_UNORM];

static FAMILIES: &[Family] = &[
    array(F::R4G4_UNORM_PACK8, &[Unorm], "GR", 4),
    array(F::R4G4B4A4_UNORM_PACK16, &[Unorm], "ABGR", 4),
    array(F::B4G4R4A4_UNORM_PACK16, &[Unorm], "ARGB", 4),
    packed(F::R5G6B5_UNORM_PACK16, &[Unorm], "BGR", [5, 6, 5, 0]),
    packed(F::B5G6R5_UNORM_PACK16, &[Unorm], "RGB", [5, 6, 5, 0]),
    packed(F::R5G5B5A1_UNORM_PACK16, &[Unorm], "ABGR", [1, 5, 5, 5]),
    packed(F::B5G5R5A1_UNORM_PACK16, &[Unorm], "ARGB", [1, 5, 5, 5]),
    packed(F::A1R5G5B5_UNORM_PACK16, &[Unorm], "BGRA", [5, 5, 5, 1]),
    array(F::R8_UNORM, BYTE, "R", 8),
    array(F::R8G8_UNORM, BYTE, "RG", 8),
    array(F::R8G8B8_UNORM, BYTE, "RGB", 8),
    array(F::B8G8R8_UNORM, BYTE, "BGR", 8),
    array(F::R8G8B8A8_UNORM, BYTE, "RGBA", 8),
    array(F::B8G8R8A8_UNORM, BYTE, "BGRA", 8),
    array(F::A8B8G8R8_UNORM_PACK32, BYTE, "RGBA", 8),
    packed(F::A2R10G10B10_UNORM_PACK32, TEN_BITS, "BGRA", [10, 10, 10, 2]),
    packed(F::A2B10G10R10_UNORM_PACK32, TEN_BITS, "RGBA", [10, 10, 10, 2]),
    array(F::R16_UNORM, SHORT, "R", 16),
    array(F::R16G16_UNORM, SHORT, "RG", 16),
    array(F::R16G16B16_UNORM, SHORT, "RGB", 16),
    array(F::R16G16B16A16_UNORM, SHORT, "RGBA", 16),
    array(F::R32_UINT, WORD, "R", 32),
    array(F::R32G32_UINT, WORD, "RG", 32),
    array(F::R32G32B32_UINT, WORD, "RGB", 32),
    array(F::R32G32B32A32_UINT, WORD, "RGBA", 32),
    array(F::R64_UINT, &[Uint, Sint], "RG", 32),
    packed(F::B10G11R11_UFLOAT_PACK32, &[Ufloat], "RGB", [11, 11, 10, 0]),
    encoded(packed(F::E5B9G9R9_UFLOAT_PACK32, &[Ufloat], "RGBX", [9, 9, 9, 5]), Encoding::SharedExponent),
    encoded(array(F::D16_UNORM, &[Unorm], "R", 16), Encoding::Depth),
    encoded(packed(F::X8_D24_UNORM_PACK32, &[Unorm], "RX", [24, 8, 0, 0]), Encoding::Depth),
    encoded(array(F::D32_SFLOAT, &[Sfloat], "R", 32), Encoding::Depth),
    encoded(array(F::S8_UINT, &[Uint], "R", 8), Encoding::Stencil),
    encoded(array(F::D16_UNORM_S8_UINT, &[Unorm], "", 0), Encoding::DepthStencil(F::D16_UNORM)),
    encoded(array(F::D24_UNORM_S8_UINT, &[Unorm], "", 0), Encoding::DepthStencil(F::X8_D24_UNORM_PACK32)),
    encoded(array(F::D32_SFLOAT_S8_UINT, &[Sfloat], "", 0), Encoding::DepthStencil(F::D32_SFLOAT)),
    blocks(F::BC1_RGB_UNORM_BLOCK, &[Unorm, Srgb], Compression::Bc1Rgb, 8),
    blocks(F::BC1_RGBA_UNORM_BLOCK, &[Unorm, Srgb], Compression::Bc1Rgba, 8),
    blocks(F::BC2_UNORM_BLOCK, &[Unorm, Srgb], Compression::Bc2, 16),
    blocks(F::BC3_UNORM_BLOCK, &[Unorm, Srgb], Compression::Bc3, 16),
    blocks(F::BC4_UNORM_BLOCK, &[Unorm, Snorm], Compression::Bc4, 8),
    blocks(F::BC5_UNORM_BLOCK, &[Unorm, Snorm], Compression::Bc5, 16),
    blocks(F::BC6H_UFLOAT_BLOCK, &[Ufloat, Sfloat], Compression::Bc6h, 16),
    blocks(F::BC7_UNORM_BLOCK, &[Unorm, Srgb], Compression::Bc7, 16),
    blocks(F::ETC2_R8G8B8_UNORM_BLOCK, &[Unorm, Srgb], Compression::Etc2Rgb, 8),
    blocks(F::ETC2_R8G8B8A1_UNORM_BLOCK, &[Unorm, Srgb], Compression::Etc2RgbA1, 8),
    blocks(F::ETC2_R8G8B8A8_UNORM_BLOCK, &[Unorm, Srgb], Compression::Etc2Rgba, 16),
    blocks(F::EAC_R11_UNORM_BLOCK, &[Unorm, Snorm], Compression::EacR, 8),
    blocks(F::EAC_R11G11_UNORM_BLOCK, &[Unorm, Snorm], Compression::EacRg, 16),
    astc(F::ASTC_4X4_UNORM_BLOCK, 4, 4),
    astc(F::ASTC_5X4_UNORM_BLOCK, 5, 4),
    astc(F::ASTC_5X5_UNORM_BLOCK, 5, 5),
    astc(F::ASTC_6X5_UNORM_BLOCK, 6, 5),
    astc(F::ASTC_6X6_UNORM_BLOCK, 6, 6),
    astc(F::ASTC_8X5_UNORM_BLOCK, 8, 5),
    astc(F::ASTC_8X6_UNORM_BLOCK, 8, 6),
    astc(F::ASTC_8X8_UNORM_BLOCK, 8, 8),
    astc(F::ASTC_10X5_UNORM_BLOCK, 10, 5),
    astc(F::ASTC_10X6_UNORM_BLOCK, 10, 6),
    astc(F::ASTC_10X8_UNORM_BLOCK, 10, 8),
    astc(F::ASTC_10X10_UNORM_BLOCK, 10, 10),
    astc(F::ASTC_12X10_UNORM_BLOCK, 12, 10),
    astc(F::ASTC_12X12_UNORM_BLOCK, 12, 12),
    interleaved(F::G8B8G8R8_422_UNORM, 8, true),
    interleaved(F::B8G8R8G8_422_UNORM, 8, false),
    planar(F::G8_B8_R8_3PLANE_420_UNORM, PLANES_8, 3, [2, 2]),
    planar(F::G8_B8R8_2PLANE_420_UNORM, PLANES_8, 2, [2, 2]),
    planar(F::G8_B8_R8_3PLANE_422_UNORM, PLANES_8, 3, [2, 1]),
    planar(F::G8_B8R8_2PLANE_422_UNORM, PLANES_8, 2, [2, 1]),
    planar(F::G8_B8_R8_3PLANE_444_UNORM, PLANES_8, 3, [1, 1]),
    packed(F::R10X6_UNORM_PACK16, &[Unorm], "XR", [6, 10, 0, 0]),
    packed(F::R10X6G10X6_UNORM_2PACK16, &[Unorm], "XRXG", [6, 10, 6, 10]),
    planar(F::G10X6_B10X6_R10X6_3PLANE_420_UNORM_3PACK16, PLANES_10, 3, [2, 2]),
    planar(F::G10X6_B10X6R10X6_2PLANE_420_UNORM_3PACK16, PLANES_10, 2, [2, 2]),
    planar(F::G10X6_B10X6_R10X6_3PLANE_422_UNORM_3PACK16, PLANES_10, 3, [2, 1]),
    planar(F::G10X6_B10X6R10X6_2PLANE_422_UNORM_3PACK16, PLANES_10, 2, [2, 1]),
    planar(F::G10X6_B10X6_R10X6_3PLANE_444_UNORM_3PACK16, PLANES_10, 3, [1, 1]),
    packed(F::R12X4_UNORM_PACK16, &[Unorm], "XR", [4, 12, 0, 0]),
    packed(F::R12X4G12X4_UNORM_2PACK16, &[Unorm], "XRXG", [4, 12, 4, 12]),
    planar(F::G12X4_B12X4_R12X4_3PLANE_420_UNORM_3PACK16, PLANES_12, 3, [2, 2]),
    planar(F::G12X4_B12X4R12X4_2PLANE_420_UNORM_3PACK16, PLANES_12, 2, [2, 2]),
    planar(F::G12X4_B12X4_R12X4_3PLANE_422_UNORM_3PACK16, PLANES_12, 3, [2, 1]),
    planar(F::G12X4_B12X4R12X4_2PLANE_422_UNORM_3PACK16, PLANES_12, 2, [2, 1]),
    planar(F::G12X4_B12X4_R12X4_3PLANE_444_UNORM_3PACK16, PLANES_12, 3, [1, 1]),
    interleaved(F::G16B16G16R16_422_UNORM, 16, true),
    interleaved(F::B16G16R16G16_422_UNORM, 16, false),
    planar(F::G16_B16_R16_3PLANE_420_UNORM, PLANES_16, 3, [2, 2]),
    planar(F::G16_B16R16_2PLANE_420_UNORM, PLANES_16, 2, [2, 2]),
    planar(F::G16_B16_R16_3PLANE_422_UNORM, PLANES_16, 3, [2, 1]),
    planar(F::G16_B16R16_2PLANE_422_UNORM, PLANES_16, 2, [2, 1]),
    planar(F::G16_B16_R16_3PLANE_444_UNORM, PLANES_16, 3, [1, 1]),
    planar(F::G8_B8R8_2PLANE_444_UNORM, PLANES_8, 2, [1, 1]),
    planar(F::G10X6_B10X6R10X6_2PLANE_444_UNORM_3PACK16, PLANES_10, 2, [1, 1]),
    planar(F::G12X4_B12X4R12X4_2PLANE_444_UNORM_3PACK16, PLANES_12, 2, [1, 1]),
    planar(F::G16_B16R16_2PLANE_444_UNORM, PLANES_16, 2, [1, 1]),
    array(F::A4R4G4B4_UNORM_PACK16, &[Unorm], "BGRA", 4),
    array(F::A4B4G4R4_UNORM_PACK16, &[Unorm], "RGBA", 4),
    packed(F::A1B5G5R5_UNORM_PACK16_KHR, &[Unorm], "RGBA", [5, 5, 5, 1]),
    array(F::A8_UNORM_KHR, &[Unorm], "A", 8),
];

/// The row of a format that is in the table, for use in constants.
pub(super) const fn describe(format: F) -> Description {
    let mut index = 0;
    loop {
        let family = &FAMILIES[index];
        let member = format.as_raw() - family.first.as_raw();
        if member >= 0 && (member as usize) < family.numerics.len() {
            return Description { numeric: family.numerics[member as usize], ..family.shape };
        }
        index += 1;
    }
}

/// Sorted by `VkFormat`, as the families are.
static FORMATS: LazyLock<Vec<Format>> = LazyLock::new(|| {
    let members = |family: &Family| family.first.as_raw()..family.first.as_raw() + family.numerics.len() as i32;
    let formats = FAMILIES.iter().flat_map(members).map(F::from_raw);
    formats.map(|vk| Format { vk, description: describe(vk), codec: codec::select(&describe(vk)) }).collect()
});

pub(super) fn get(format: F) -> Option<&'static Format> {
    FORMATS.binary_search_by_key(&format, |entry| entry.vk).ok().map(|index| &FORMATS[index])
}

pub(super) fn all() -> impl Iterator<Item = &'static Format> {
    FORMATS.iter()
}
