//! Reads the texels that taps name, each left one together with its right neighbour.

use super::bilinear::Taps;
use super::lanes::{LANES, Words};
use crate::image::Texture;
use crate::simd::each_lane;
use fearless_simd::prelude::*;
use fearless_simd::u8x64;

/// For the upper and the lower row, `SIZE` bytes that start with each lane's two texels.
type Rows<const SIZE: usize> = [[[u8; SIZE]; LANES]; 2];

/// Where the texels of [`Taps`] lie.
#[derive(Clone, Copy)]
pub enum Pattern<S: Simd> {
    /// In memory, each right texel that has any weight comes just after its left one.
    Pairs,
    /// Each lane's two texels are adjacent, and come just after those of the lane before, as when an image is halved.
    Runs,
    /// In `lanes`, the right texel is not next to the left one, as at a seam or on the edge of a cube's face. `rights` has
    /// the offsets of the right texels.
    Apart { lanes: u16, rights: [Words<S>; 2] },
}

/// Gives the rows as vectors of bytes. `VECTORS` is `SIZE / 2`.
#[inline(always)]
pub fn read<S: Simd, const SIZE: usize, const VECTORS: usize>(
    texture: &Texture,
    taps: &Taps<S>,
) -> [Words<S>; VECTORS] {
    let simd = taps.weight.simd;
    if let Pattern::Pairs = taps.pattern {
        return vectors(simd, &[texture.memory.gather::<S, SIZE>(taps.lefts[0]), texture.memory.gather(taps.lefts[1])]);
    }
    let run = |row: usize| texture.memory.try_read::<[[u8; SIZE]; LANES]>(taps.lefts[row].as_array()[0] as usize);
    if let Pattern::Runs = taps.pattern
        && texture.format.bytes == SIZE / 2
        && let (Some(upper), Some(lower)) = (run(0), run(1))
    {
        return vectors(simd, &[upper, lower]);
    }
    vectors(simd, &read_apart::<S, SIZE>(texture, taps))
}

#[inline(always)]
fn vectors<S: Simd, const SIZE: usize, const VECTORS: usize>(simd: S, rows: &Rows<SIZE>) -> [Words<S>; VECTORS] {
    let mut vectors = [Words::splat(simd, 0); VECTORS];
    for (vector, bytes) in vectors.iter_mut().zip(rows.as_flattened().as_flattened().as_chunks::<64>().0) {
        *vector = u8x64::simd_from(simd, *bytes).bitcast();
    }
    vectors
}

#[cold]
#[inline(never)]
fn read_apart<S: Simd, const SIZE: usize>(texture: &Texture, taps: &Taps<S>) -> Rows<SIZE> {
    let mut rows = taps.weight.simd.vectorize(
        #[inline(always)]
        || [texture.memory.gather(taps.lefts[0]), texture.memory.gather(taps.lefts[1])],
    );
    let Pattern::Apart { lanes, rights } = &taps.pattern else { return rows };
    for (row, offsets) in rows.iter_mut().zip(rights) {
        for lane in each_lane(*lanes) {
            let texel = texture.memory.read_padded::<8>(offsets.as_array()[lane]);
            match texture.format.bytes {
                _ if SIZE == 16 => row[lane][SIZE / 2..].copy_from_slice(&texel[..SIZE / 2]),
                size => row[lane][size..][..4].copy_from_slice(&texel[..4]),
            }
        }
    }
    rows
}
