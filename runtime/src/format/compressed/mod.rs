//! Decodes BC, ETC2, EAC and ASTC blocks.
//!
//! Each thread caches the blocks that it has decoded. An entry is matched by the block's bits, so no write invalidates it.
//! Levels that shaders read often get a [`crate::image::Decoded`] copy instead, unless others may write their memory.

mod astc;

use super::{Compression, Encoding, Format, Numeric};
use crate::memory::MemoryRange;
use ash::vk;
use std::cell::RefCell;

/// The most that a block decodes to: 12×12 texels of eight bytes.
pub const DECODED_WORDS: usize = 288;
const CACHE_ENTRIES: usize = 256;

/// A block's texels in row order, in its [`decoded_format`].
pub type DecodedBlock = [u32; DECODED_WORDS];

/// The format that blocks decode to. Any other format is its own.
pub fn decoded_format(format: &'static Format) -> &'static Format {
    use Compression::*;
    let Encoding::Compressed(compression) = format.encoding else { return format };
    let decoded = match (compression, format.numeric) {
        (Bc4 | EacR, _) => vk::Format::R32_SFLOAT,
        (Bc5 | EacRg, _) => vk::Format::R32G32_SFLOAT,
        (Bc6h, _) => vk::Format::R16G16B16A16_SFLOAT,
        (Astc, Numeric::Unorm) => vk::Format::R16G16B16A16_UNORM,
        (_, Numeric::Srgb) => vk::Format::R8G8B8A8_SRGB,
        _ => vk::Format::R8G8B8A8_UNORM,
    };
    Format::get(decoded).expect("these formats are in the table")
}

/// Which of R, G, B and A a format has, compressed or not.
pub fn components(format: &Format) -> [bool; 4] {
    use Compression::*;
    match format.encoding {
        Encoding::Compressed(Bc4 | EacR) => [true, false, false, false],
        Encoding::Compressed(Bc5 | EacRg) => [true, true, false, false],
        Encoding::Compressed(Bc1Rgb | Bc6h | Etc2Rgb) => [true, true, true, false],
        Encoding::Compressed(_) => [true; 4],
        _ => format.channels.map(|channel| channel.bits != 0),
    }
}

/// The block at an offset, or zeros if there is none.
#[inline]
pub fn block_at(memory: MemoryRange, format: &Format, offset: usize) -> [u8; 16] {
    let bits = match format.bytes {
        8 => memory.try_read::<u64>(offset).map(u128::from),
        _ => memory.try_read::<u128>(offset),
    };
    bits.unwrap_or(0).to_le_bytes()
}

/// Decodes one block. An 8-byte block is followed by zeros.
pub fn decode(format: &Format, block: &[u8; 16], texels: &mut DecodedBlock) {
    let Encoding::Compressed(compression) = format.encoding else { return };
    let signed = matches!(format.numeric, Numeric::Snorm | Numeric::Sfloat);
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(texels);
    match compression {
        Compression::Bc1Rgb => {
            bcdec_rs::bc1(block, bytes, 16);
            texels[..16].iter_mut().for_each(|texel| *texel |= 0xff00_0000);
        }
        Compression::Bc1Rgba => bcdec_rs::bc1(block, bytes, 16),
        Compression::Bc2 => bcdec_rs::bc2(block, bytes, 16),
        Compression::Bc3 => bcdec_rs::bc3(block, bytes, 16),
        Compression::Bc4 => bcdec_rs::bc4_float(block, bytemuck::cast_slice_mut(texels), 4, signed),
        Compression::Bc5 => bcdec_rs::bc5_float(block, bytemuck::cast_slice_mut(texels), 8, signed),
        Compression::Bc6h => {
            const HALF_ONE: u32 = 0x3c00;
            let mut halves = [0; 48];
            bcdec_rs::bc6h_half(block, &mut halves, 12, signed);
            for (texel, rgb) in texels.chunks_exact_mut(2).zip(halves.chunks_exact(3)) {
                texel[0] = u32::from(rgb[0]) | u32::from(rgb[1]) << 16;
                texel[1] = u32::from(rgb[2]) | HALF_ONE << 16;
            }
        }
        Compression::Bc7 => bcdec_rs::bc7(block, bytes, 16),
        Compression::Etc2Rgb => decode_etc2(texture2ddecoder::decode_etc2_rgb_block, block, texels),
        Compression::Etc2RgbA1 => {
            decode_etc2(texture2ddecoder::decode_etc2_rgba1_block, block, texels);
            // A transparent texel is black.
            texels[..16].iter_mut().filter(|texel| **texel >> 24 == 0).for_each(|texel| *texel = 0);
        }
        Compression::Etc2Rgba => decode_etc2(texture2ddecoder::decode_etc2_rgba8_block, block, texels),
        Compression::EacR | Compression::EacRg => {
            let channels = format.bytes / 8;
            for (channel, half) in block.as_chunks().0.iter().take(channels).enumerate() {
                for (index, value) in decode_eac(u64::from_be_bytes(*half), signed).into_iter().enumerate() {
                    texels[index * channels + channel] = value.to_bits();
                }
            }
        }
        Compression::Astc if format.numeric == Numeric::Srgb => {
            astc::decode(u128::from_le_bytes(*block), format.block, true, |index, color| {
                texels[index] = u32::from_le_bytes(color.map(|component| (component >> 8) as u8));
            });
        }
        Compression::Astc => {
            let colors: &mut [astc::Color] = bytemuck::cast_slice_mut(texels);
            astc::decode(u128::from_le_bytes(*block), format.block, false, |index, color| colors[index] = color);
        }
    }
}

fn decode_etc2(decode_to_bgra: fn(&[u8], &mut [u32]), block: &[u8], texels: &mut DecodedBlock) {
    decode_to_bgra(block, &mut texels[..16]);
    texels[..16].iter_mut().for_each(|texel| *texel = texel.swap_bytes().rotate_right(8));
}

/// One channel of 11-bit EAC, in row order.
fn decode_eac(block: u64, signed: bool) -> [f32; 16] {
    /// Modifier `4 + i` of each table. Modifier `i` is its complement.
    const MODIFIERS: [[i32; 4]; 16] = [
        [2, 5, 8, 14],
        [2, 6, 9, 12],
        [1, 4, 7, 12],
        [1, 3, 5, 12],
        [2, 5, 7, 11],
        [2, 6, 8, 10],
        [3, 6, 7, 10],
        [2, 4, 7, 10],
        [1, 5, 7, 9],
        [1, 4, 7, 9],
        [1, 3, 7, 9],
        [1, 4, 6, 9],
        [2, 3, 6, 9],
        [0, 1, 2, 9],
        [3, 5, 7, 8],
        [2, 4, 6, 8],
    ];
    let codeword = (block >> 56) as u8;
    let (base, low, high) = if signed {
        (i32::from(codeword as i8).max(-127) * 8, -1023, 1023)
    } else {
        (i32::from(codeword) * 8 + 4, 0, 2047)
    };
    let multiplier = ((block >> 52 & 15) as i32 * 8).max(1);
    let modifiers = MODIFIERS[(block >> 48 & 15) as usize];
    std::array::from_fn(|texel| {
        let column_order = texel % 4 * 4 + texel / 4;
        let index = (block >> (45 - 3 * column_order) & 7) as usize;
        let modifier = if index < 4 { !modifiers[index] } else { modifiers[index - 4] };
        (base + modifier * multiplier).clamp(low, high) as f32 / high as f32
    })
}

#[derive(Clone)]
struct Entry {
    format: vk::Format,
    block: [u8; 16],
    texels: DecodedBlock,
}

/// The blocks that one thread has decoded lately.
pub struct BlockCache(Vec<Entry>);

impl BlockCache {
    /// Lends this thread's cache. Calls do not nest.
    pub fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        const UNUSED: Entry = Entry { format: vk::Format::UNDEFINED, block: [0; 16], texels: [0; DECODED_WORDS] };
        thread_local!(static CACHE: RefCell<BlockCache> = RefCell::new(BlockCache(vec![UNUSED; CACHE_ENTRIES])));
        CACHE.with_borrow_mut(work)
    }

    #[inline]
    pub fn get(&mut self, format: &Format, block: [u8; 16]) -> &DecodedBlock {
        let bits = u128::from_le_bytes(block);
        let hash = (bits as u64 ^ (bits >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let entry = &mut self.0[(hash >> (64 - CACHE_ENTRIES.ilog2())) as usize];
        if entry.block != block || entry.format != format.vk {
            (entry.format, entry.block) = (format.vk, block);
            decode(format, &block, &mut entry.texels);
        }
        &entry.texels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(format: vk::Format, bytes: &[u8]) -> DecodedBlock {
        let mut block = [0; 16];
        block[..bytes.len()].copy_from_slice(bytes);
        BlockCache::with(|cache| *cache.get(Format::get(format).unwrap(), block))
    }

    #[test]
    fn bc1_is_transparent_only_with_alpha() {
        // Colour 0 is blue and colour 1 is red, so index 3 is transparent black.
        let block = [0x1f, 0x00, 0x00, 0xf8, 0b11_01_00, 0, 0, 0];
        assert_eq!(decoded(vk::Format::BC1_RGBA_UNORM_BLOCK, &block)[..3], [0xffff_0000, 0xff00_00ff, 0]);
        assert_eq!(decoded(vk::Format::BC1_RGB_UNORM_BLOCK, &block)[2], 0xff00_0000);
    }

    #[test]
    fn eac_keeps_eleven_bits() {
        // Base 103, multiplier 2, table 13; index 3 (modifier -10) for the first texel and 7 (9) for the one below it.
        let texels = decoded(vk::Format::EAC_R11_UNORM_BLOCK, &[103, 0x2d, 0b0111_1100, 0, 0, 0, 0, 0]);
        assert_eq!(f32::from_bits(texels[0]), (103.0 * 8.0 + 4.0 - 160.0) / 2047.0);
        assert_eq!(f32::from_bits(texels[4]), (103.0 * 8.0 + 4.0 + 144.0) / 2047.0);
    }

    #[test]
    fn arbitrary_bits_decode_to_every_texel() {
        let mut seed = 7u128;
        for format in Format::all().filter(|format| format.is_compressed()) {
            let words = (format.block[0] * format.block[1]) as usize * decoded_format(format).bytes / 4;
            for _ in 0..3000 {
                seed = seed.wrapping_mul(0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645).wrapping_add(1);
                let block = (seed ^ seed >> 64).to_le_bytes();
                let [mut over_zeros, mut over_ones] = [[0; DECODED_WORDS], [u32::MAX; DECODED_WORDS]];
                decode(format, &block, &mut over_zeros);
                decode(format, &block, &mut over_ones);
                assert_eq!(over_zeros[..words], over_ones[..words], "{format:?} {block:?}");
            }
        }
    }
}
