//! The way of a tile's texels to and from memory, in strips of 16×4 pixels.
//!
//! A strip is four blocks, and with 4-byte texels a cache line of each of its rows. Only the strips that shapes reach
//! are moved, so a wave that draws little in many tiles costs little.

use super::buffer::Buffer;
use super::{BLOCK, BLOCK_PIXELS, LANE_X, LANE_Y, TILE, TileArea};
use crate::format::TexelBytes;
use crate::graphics::rect::Rect;
use crate::image::{Level, Surface};
use crate::memory::{MemoryRange, Pattern};
use crate::simd::{dispatch, level};
use fearless_simd::prelude::*;
use fearless_simd::u64x8;
use std::ops::{BitAnd, BitOr, Range, Sub};

const WIDTH: usize = 16;
const BLOCKS: usize = WIDTH / BLOCK;
const PER_ROW: usize = TILE / WIDTH;

/// A set of a tile's strips, with a bit for each, by rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Strips(u64);

impl Strips {
    pub const NONE: Self = Self(0);

    /// The strips that a rectangle touches. The rectangle lies within one tile, and is not empty.
    #[inline(always)]
    pub fn of(rect: Rect) -> Self {
        const EACH_ROW: u64 = u64::MAX / ((1 << PER_ROW) - 1);
        let ends = |axis: usize, size: usize| {
            [rect.start[axis], rect.end[axis].wrapping_sub(1)].map(|pixel| usize::from(pixel) % TILE / size)
        };
        let bits = |first: usize, last: usize| (u64::MAX << first) & (u64::MAX >> (63 - last));
        let ([left, right], [top, bottom]) = (ends(0, WIDTH), ends(1, BLOCK));
        Self((bits(left, right) * EACH_ROW) & bits(top * PER_ROW, bottom * PER_ROW + PER_ROW - 1))
    }

    pub fn pixels(self) -> usize {
        self.0.count_ones() as usize * WIDTH * BLOCK
    }

    /// The strips that can be moved as vectors, and the others. To be moved so, a strip must lie wholly in the render
    /// area, and its texels must be words both in memory and in the tile.
    fn split(self, place: TileArea, texel_sizes: (usize, usize)) -> (Self, Self) {
        let (Rect { start, end }, [width, height]) = (place.rect, [WIDTH as u16, BLOCK as u16]);
        let inner = Rect {
            start: [
                start[0].saturating_add(width - 1) / width * width,
                start[1].saturating_add(height - 1) / height * height,
            ],
            end: [end[0] / width * width, end[1] / height * height],
        };
        let cut = if texel_sizes != (4, 4) || inner.is_empty() { self } else { self - Self::of(inner) };
        (self - cut, cut)
    }

    #[inline(always)]
    fn each(self, place: TileArea) -> impl Iterator<Item = Strip> {
        let mut bits = self.0;
        std::iter::from_fn(move || {
            let number = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
            bits &= bits - 1;
            let corner = [place.origin[0] + number % PER_ROW * WIDTH, place.origin[1] + number / PER_ROW * BLOCK];
            let inside = |axis: usize, size: usize| {
                place.rect.range(axis).start.max(corner[axis])..place.rect.range(axis).end.min(corner[axis] + size)
            };
            Some(Strip { first_block: number * BLOCKS, columns: inside(0, WIDTH), rows: inside(1, BLOCK) })
        })
    }
}

impl BitOr for Strips {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Strips {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Strips {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// The part of a strip that is in the render area.
struct Strip {
    first_block: usize,
    /// In the framebuffer, as are the rows.
    columns: Range<usize>,
    rows: Range<usize>,
}

impl Strip {
    #[inline(always)]
    fn row(&self, surface: &Surface, y: usize) -> MemoryRange {
        surface.run(self.columns.start as u32, y as u32, self.columns.len() as u32)
    }

    /// The columns, counted from the strip's first.
    #[inline(always)]
    fn own_columns(&self) -> Range<usize> {
        self.columns.start % WIDTH..self.columns.start % WIDTH + self.columns.len()
    }

    /// The first pixel of one of the four rows of a whole strip, as an offset in a surface of words.
    #[inline(always)]
    fn word_row(&self, surface: &Surface, row: usize) -> usize {
        (self.rows.start + row) * surface.row_pitch + 4 * self.columns.start
    }
}

/// Calls a function with a texel's size in memory and in a tile as constants.
macro_rules! by_size {
    ($sizes:expr, $function:ident $arguments:tt) => {
        match $sizes {
            (1, 1) => $function::<1, 1> $arguments,
            (1, 4) => $function::<1, 4> $arguments,
            (2, 2) => $function::<2, 2> $arguments,
            (2, 4) => $function::<2, 4> $arguments,
            (4, 4) => $function::<4, 4> $arguments,
            (8, 8) => $function::<8, 8> $arguments,
            (16, 16) => $function::<16, 16> $arguments,
            (bytes, _) => panic!("a format with {bytes}-byte texels cannot be an attachment"),
        }
    };
}

pub fn load(buffer: &mut Buffer, source: &Level, place: TileArea, strips: Strips) {
    let sizes = (source.format.bytes, buffer.texel_bytes);
    let (whole, others) = strips.split(place, sizes);
    for sample in 0..buffer.samples {
        let surface = &source.surface(place.layer, sample as u32);
        dispatch!(level(), simd => load_words(simd, buffer, sample, surface, whole.each(place)));
        by_size!(sizes, load_any(buffer, sample, surface, others.each(place)));
    }
}

pub fn store(buffer: &Buffer, destination: &Level, place: TileArea, strips: Strips) {
    let sizes = (destination.format.bytes, buffer.texel_bytes);
    let (whole, others) = strips.split(place, sizes);
    for sample in 0..buffer.samples {
        let surface = &destination.surface(place.layer, sample as u32);
        dispatch!(level(), simd => store_words(simd, buffer, sample, surface, whole.each(place)));
        by_size!(sizes, store_any(buffer, sample, surface, others.each(place)));
    }
}

/// Clears the bits of loaded words that `mask` lacks.
pub fn keep_bits(buffer: &mut Buffer, place: TileArea, strips: Strips, mask: u32) {
    for first in strips.each(place).map(|strip| strip.first_block) {
        for (block, sample) in
            (0..buffer.samples).flat_map(|sample| (first..first + BLOCKS).map(move |at| (at, sample)))
        {
            buffer.block(block, sample).iter_mut().for_each(|word| *word &= mask);
        }
    }
}

/// A row of a quad is one 64-bit lane, so two rows of pixels interleave to a row of quads.
#[inline(always)]
fn load_words<S: Simd>(
    simd: S,
    buffer: &mut Buffer,
    sample: usize,
    surface: &Surface,
    strips: impl Iterator<Item = Strip>,
) {
    for strip in strips {
        let row = |row| surface.memory.read::<[u64; 8]>(strip.word_row(surface, row));
        let upper = u64x8::simd_from(simd, row(0)).interleave(u64x8::simd_from(simd, row(1)));
        let lower = u64x8::simd_from(simd, row(2)).interleave(u64x8::simd_from(simd, row(3)));
        for (first, upper, lower) in [(0, upper.0.split(), lower.0.split()), (2, upper.1.split(), lower.1.split())] {
            *buffer.block(strip.first_block + first, sample) = bytemuck::cast(upper.0.combine(lower.0).to_array());
            *buffer.block(strip.first_block + first + 1, sample) = bytemuck::cast(upper.1.combine(lower.1).to_array());
        }
    }
}

#[inline(always)]
fn store_words<S: Simd>(
    simd: S,
    buffer: &Buffer,
    sample: usize,
    surface: &Surface,
    strips: impl Iterator<Item = Strip>,
) {
    let blocks: &[[u64; 8]] = bytemuck::cast_slice(buffer.quads());
    for strip in strips {
        let block = |block| blocks[(strip.first_block + block) * buffer.samples + sample];
        let (a, b) = (u64x8::simd_from(simd, block(0)).split(), u64x8::simd_from(simd, block(1)).split());
        let (c, d) = (u64x8::simd_from(simd, block(2)).split(), u64x8::simd_from(simd, block(3)).split());
        let upper = a.0.combine(b.0).deinterleave(c.0.combine(d.0));
        let lower = a.1.combine(b.1).deinterleave(c.1.combine(d.1));
        for (row, pairs) in [upper.0, upper.1, lower.0, lower.1].into_iter().enumerate() {
            surface.memory.write(strip.word_row(surface, row), pairs.to_array());
        }
    }
}

/// Copies a row of a quad.
#[inline(always)]
fn copy_pair<const FROM: usize, const TO: usize>(from: &[[u8; FROM]], to: &mut [[u8; TO]]) {
    if FROM == TO {
        return to[..2].as_flattened_mut().copy_from_slice(from[..2].as_flattened());
    }
    for (from, to) in from[..2].iter().zip(&mut to[..2]) {
        *to = [0; TO];
        to[..FROM.min(TO)].copy_from_slice(&from[..FROM.min(TO)]);
    }
}

/// For each row of each quad of a block: its first lane, and where that lies in the block.
#[inline(always)]
fn pairs() -> impl Iterator<Item = [usize; 3]> {
    (0..BLOCK_PIXELS / 2).map(|pair| [2 * pair, LANE_X[2 * pair] as usize, LANE_Y[2 * pair] as usize])
}

fn load_any<const MEMORY: usize, const TILED: usize>(
    buffer: &mut Buffer,
    sample: usize,
    surface: &Surface,
    strips: impl Iterator<Item = Strip>,
) {
    let (mut rows, samples) = ([[[0; MEMORY]; WIDTH]; BLOCK], buffer.samples);
    let blocks = buffer.bytes_mut().as_chunks_mut::<TILED>().0.as_chunks_mut::<BLOCK_PIXELS>().0;
    for strip in strips {
        for y in strip.rows.clone() {
            match strip.columns.len() {
                WIDTH => rows[y % BLOCK] = strip.row(surface, y).read(0),
                _ => strip.row(surface, y).read_bytes(0, rows[y % BLOCK][strip.own_columns()].as_flattened_mut()),
            }
        }
        for block in 0..BLOCKS {
            let texels = &mut blocks[(strip.first_block + block) * samples + sample];
            pairs().for_each(|[lane, x, y]| copy_pair(&rows[y][BLOCK * block + x..], &mut texels[lane..]));
        }
    }
}

fn store_any<const MEMORY: usize, const TILED: usize>(
    buffer: &Buffer,
    sample: usize,
    surface: &Surface,
    strips: impl Iterator<Item = Strip>,
) {
    let mut rows = [[[0; MEMORY]; WIDTH]; BLOCK];
    let blocks = buffer.bytes().as_chunks::<TILED>().0.as_chunks::<BLOCK_PIXELS>().0;
    for strip in strips {
        for block in 0..BLOCKS {
            let texels = &blocks[(strip.first_block + block) * buffer.samples + sample];
            pairs().for_each(|[lane, x, y]| copy_pair(&texels[lane..], &mut rows[y][BLOCK * block + x..]));
        }
        for y in strip.rows.clone() {
            match strip.columns.len() {
                WIDTH => strip.row(surface, y).write(0, rows[y % BLOCK]),
                _ => strip.row(surface, y).write_bytes(0, rows[y % BLOCK][strip.own_columns()].as_flattened()),
            }
        }
    }
}

/// Writes one texel all over a place in an attachment, with no buffer. The place may be several tiles wide.
pub fn fill(level: &Level, samples: usize, place: TileArea, texel: &TexelBytes) {
    let (pattern, columns) = (Pattern::new(&texel[..level.format.bytes]), place.rect.range(0));
    for surface in (0..samples as u32).map(|sample| level.surface(place.layer, sample)) {
        for y in place.rect.range(1) {
            surface.run(columns.start as u32, y as u32, columns.len() as u32).repeat(&pattern);
        }
    }
}
