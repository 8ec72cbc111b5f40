//! Reads sixteen texels from anywhere in a plane.

use super::lanes::LANES;
use crate::format::compressed::BlockCache;
use crate::format::{Format, MAX_TEXEL_BYTES, Texels};
use crate::memory::{MemoryRange, SLACK};

type Bytes = [u8; LANES * MAX_TEXEL_BYTES];

/// The `SIZE` bytes at each offset. An offset past the end reads the memory's slack.
#[inline(always)]
pub fn gather<const SIZE: usize>(memory: MemoryRange, offsets: &[u32; LANES], bytes: &mut [u8]) {
    const { assert!(SIZE <= SLACK) };
    let end = memory.len() as u32;
    let offsets = offsets.map(|offset| offset.min(end));
    for (texel, offset) in bytes[..SIZE * LANES].as_chunks_mut::<SIZE>().0.iter_mut().zip(offsets) {
        // SAFETY: the read starts no later than the range's end, and `SLACK` readable bytes follow that.
        *texel = unsafe { memory.as_ptr().add(offset as usize).cast::<[u8; SIZE]>().read() };
    }
}

/// Unpacks the texel at each byte offset.
#[inline]
pub fn read(memory: MemoryRange, format: &Format, offsets: &[u32; LANES], texels: &mut Texels) {
    let mut bytes: Bytes = [0; _];
    match format.bytes {
        1 => gather::<1>(memory, offsets, &mut bytes),
        2 => gather::<2>(memory, offsets, &mut bytes),
        3 => gather::<3>(memory, offsets, &mut bytes),
        4 => gather::<4>(memory, offsets, &mut bytes),
        6 => gather::<6>(memory, offsets, &mut bytes),
        8 => gather::<8>(memory, offsets, &mut bytes),
        12 => gather::<12>(memory, offsets, &mut bytes),
        _ => gather::<16>(memory, offsets, &mut bytes),
    }
    format.unpack(&bytes, texels);
}

/// Texels of a compressed plane.
pub struct BlockTexels {
    /// The byte offset of each lane's slice.
    pub slices: [u32; LANES],
    pub row_pitches: [u32; LANES],
    pub x: [u32; LANES],
    pub y: [u32; LANES],
    /// The lanes to read. The others get junk.
    pub wanted: u16,
}

/// Decodes and unpacks texels of a compressed format. `decoded` is the format that its blocks decode to.
pub fn read_blocks(memory: MemoryRange, format: &Format, decoded: &Format, at: &BlockTexels, texels: &mut Texels) {
    let [width, height] = format.block;
    let words = decoded.bytes / 4;
    let mut gathered = [0u32; 2 * LANES];
    BlockCache::with(|cache| {
        for lane in super::lanes::each_lane(at.wanted) {
            let (x, y) = (at.x[lane], at.y[lane]);
            let row = at.slices[lane] as usize + (y / height) as usize * at.row_pitches[lane] as usize;
            let offset = row + (x / width) as usize * format.bytes;
            let bits = match format.bytes {
                8 => memory.try_read::<u64>(offset).map(u128::from),
                _ => memory.try_read::<u128>(offset),
            };
            let block = cache.get(format, bits.unwrap_or(0).to_le_bytes());
            let index = (y % height * width + x % width) as usize;
            for word in 0..words {
                gathered[lane * words + word] = block[index * words + word];
            }
        }
    });
    decoded.unpack(bytemuck::bytes_of(&gathered), texels);
}
