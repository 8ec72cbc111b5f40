//! Reads sixteen texels from anywhere in a compressed plane.

use super::lanes::LANES;
use crate::format::compressed::{BlockCache, block_at};
use crate::format::{Format, Texels};
use crate::memory::MemoryRange;

/// Texels of a compressed plane.
pub struct BlockTexels {
    /// The byte offset of each lane's slice.
    pub slices: [usize; LANES],
    pub row_pitches: [u32; LANES],
    pub x: [u32; LANES],
    pub y: [u32; LANES],
    /// The lanes to read. The others get junk.
    pub wanted: u16,
}

/// Decodes and unpacks texels of a compressed format. `decoded` is the format that its blocks decode to.
pub fn read(memory: MemoryRange, format: &Format, decoded: &Format, at: &BlockTexels, texels: &mut Texels) {
    let [width, height] = format.block;
    let words = decoded.bytes / 4;
    let mut gathered = [0u32; 2 * LANES];
    BlockCache::with(|cache| {
        for lane in crate::simd::each_lane(at.wanted) {
            let (x, y) = (at.x[lane], at.y[lane]);
            let row = at.slices[lane] + (y / height) as usize * at.row_pitches[lane] as usize;
            let offset = row + (x / width) as usize * format.bytes;
            let block = cache.get(format, block_at(memory, format, offset));
            let index = (y % height * width + x % width) as usize;
            for word in 0..words {
                gathered[lane * words + word] = block[index * words + word];
            }
        }
    });
    decoded.unpack(bytemuck::bytes_of(&gathered), texels);
}
