//! Finds the samples that shapes cover, in blocks.
//!
//! Each step is a loop over a list of blocks that takes no branch for any of them. With small shapes, a branch would be
//! mispredicted more often than not.

use super::batch::Key;
use super::blocks::{Blocks, Keys};
use super::setup::{SHAPES, Setup};
use super::shade::Shading;
use super::{BLOCK, BLOCKS_PER_ROW, Entry, Rows};
use crate::simd::{LANE_NUMBERS, dispatch, level, prefetch};
use fearless_simd::prelude::*;
use fearless_simd::{i32x16, u32x16};
use pumice_compiler::abi::MAX_SAMPLES;

/// A shape whose bounds in a tile have more blocks than this has them classified first, a row at a time.
const FEW_BLOCKS: usize = 16;

/// For each width less 1, the first blocks of a rectangle that starts at block 0, by rows.
const RECTANGLES: [[Key; FEW_BLOCKS]; BLOCKS_PER_ROW] = {
    let (mut table, mut index) = ([[Key::new(0, 0, 0); FEW_BLOCKS]; BLOCKS_PER_ROW], 0);
    while index < BLOCKS_PER_ROW * FEW_BLOCKS {
        let (width, number) = (index / FEW_BLOCKS + 1, index % FEW_BLOCKS);
        table[width - 1][number] = Key::new(number / width * BLOCKS_PER_ROW + number % width, 0, 0);
        index += 1;
    }
    table
};

#[derive(bytemuck::Zeroable)]
pub struct Rasterizer {
    setup: Setup,
    /// The blocks that shapes may touch. Their primitives are lanes of `setup`.
    candidates: Keys,
    covered: Blocks,
}

impl Rasterizer {
    /// Draws shapes that share the plan of `shading`.
    pub fn draw<'a>(&mut self, shading: &mut Shading<'a, '_>, entries: &[Entry<'a>]) {
        for (number, chunk) in entries.chunks(SHAPES).enumerate() {
            for (bins, shape) in entries.iter().skip((number + 1) * SHAPES).take(SHAPES) {
                shape.corners.iter().for_each(|&corner| prefetch(bins.corners.as_ptr().wrapping_add(corner as usize)));
            }
            dispatch!(level(), simd => self.setup.fill(simd, shading.plan, &shading.place, chunk));
            dispatch!(level(), simd => self.walk(simd, shading, chunk));
        }
    }

    #[inline(always)]
    fn walk<'a, S: Simd>(&mut self, simd: S, shading: &mut Shading<'a, '_>, entries: &[Entry<'a>]) {
        let blocks = |end: usize| (u32x16::simd_from(simd, self.setup.bounds[end]) >> BLOCK.ilog2()) & 0x000f_000f;
        let (first, more) = (blocks(0), blocks(1) - blocks(0));
        let (widths, starts) = (more & 0xf, Key::of_blocks((first | first >> 12) & 0xff));
        let counts = (widths + 1) * ((more >> 16) + 1);
        for shape in 0..entries.len().min(SHAPES) {
            if counts[shape] as usize <= FEW_BLOCKS {
                let keys = u32x16::simd_from(simd, bytemuck::cast::<_, [u32; 16]>(RECTANGLES[widths[shape] as usize]));
                self.candidates.add_first(keys + starts[shape], counts[shape] as usize);
            } else {
                self.drain(shading, entries, None);
                let whole = simd.vectorize(
                    #[inline(always)]
                    || self.classify(simd, shading, shape),
                );
                self.drain(shading, entries, Some((shape, whole)));
            }
        }
        self.drain(shading, entries, None);
    }

    /// Lists the blocks that a large shape may touch. Gives those that it covers instead, if they can be taken whole.
    #[inline(always)]
    fn classify<S: Simd>(&mut self, simd: S, shading: &mut Shading, shape: usize) -> Rows {
        let pixel = |end: usize| bytemuck::cast::<_, [u16; 2]>(self.setup.bounds[end][shape]).map(usize::from);
        let ([left, top], [right, bottom]) = (pixel(0), pixel(1));
        let span = |first: usize, end: usize| (((1u32 << end) - 1) >> first << first) as u16;
        let (reached, rows) = (span(left / BLOCK, right / BLOCK + 1), top / BLOCK..bottom / BLOCK + 1);
        let inside = if shading.plan.takes_whole_blocks { span(left.div_ceil(BLOCK), (right + 1) / BLOCK) } else { 0 };
        let (mut touched, mut covered): (Rows, Rows) = ([reached; BLOCKS_PER_ROW], [0; BLOCKS_PER_ROW]);
        covered.iter_mut().take((bottom + 1) / BLOCK).skip(top.div_ceil(BLOCK)).for_each(|row| *row = inside);
        for edge in &self.setup.edges[..3 + usize::from(self.setup.has_outlines)] {
            let (per_x, per_y) = (edge.per_x[shape], edge.per_y[shape]);
            let at_samples = edge.at_samples[..shading.plan.samples.count].iter().map(|values| values[shape]);
            let across =
                u32x16::simd_from(simd, LANE_NUMBERS).bitcast::<i32x16<S>>() * per_x.wrapping_mul(BLOCK as i32);
            let reach = |x: i32, y: i32| x.wrapping_add(y).wrapping_mul(BLOCK as i32 - 1);
            let innermost =
                across + at_samples.fold(i32::MIN, i32::max).wrapping_add(reach(per_x.max(0), per_y.max(0)));
            // Whole blocks have one sample.
            let outermost = across + edge.at_samples[0][shape].wrapping_add(reach(per_x.min(0), per_y.min(0)));
            for row in rows.clone() {
                let down = per_y.wrapping_mul((row * BLOCK) as i32);
                touched[row % BLOCKS_PER_ROW] &= (innermost + down).simd_ge(0).to_bitmask() as u16;
                covered[row % BLOCKS_PER_ROW] &= (outermost + down).simd_ge(0).to_bitmask() as u16;
            }
        }
        shading.drop_hidden(simd, &self.setup, shape, rows.clone(), &mut touched);
        let one_row = u32x16::simd_from(simd, bytemuck::cast::<_, [u32; 16]>(RECTANGLES[BLOCKS_PER_ROW - 1]));
        for row in rows.map(|row| row % BLOCKS_PER_ROW) {
            let first: u32 = bytemuck::cast(Key::new(row * BLOCKS_PER_ROW, shape, 0));
            covered[row] &= touched[row];
            self.candidates.add_some(one_row + first, touched[row] & !covered[row]);
        }
        covered
    }

    /// Takes the candidates through the remaining steps. If they are those of one large shape, `large` has the rest of it.
    #[inline(never)]
    fn drain<'a>(&mut self, shading: &mut Shading<'a, '_>, entries: &[Entry<'a>], large: Option<(usize, Rows)>) {
        if self.candidates.is_empty() && large.is_none() {
            return;
        }
        macro_rules! steps(($edges:literal, $samples:expr) => {
            dispatch!(level(), simd => {
                self.cover::<_, $edges, $samples>(simd, shading);
                shading.take::<_, $samples>(simd, &self.setup, entries, &mut self.covered, large);
            })
        });
        match (self.setup.has_outlines, shading.plan.samples.count) {
            (false, 1) => steps!(3, 1),
            (false, 4) => steps!(3, 4),
            (false, _) => steps!(3, MAX_SAMPLES),
            (true, _) => steps!(4, MAX_SAMPLES),
        }
    }

    /// Evaluates the edges in each candidate, and keeps those in which a sample is covered.
    #[inline(always)]
    fn cover<S: Simd, const EDGES: usize, const SAMPLES: usize>(&mut self, simd: S, shading: &Shading) {
        let (setup, samples, mut covered) = (&self.setup, &shading.plan.samples, self.covered.refill());
        let count = samples.known::<SAMPLES>();
        let enabled: [u16; SAMPLES] =
            std::array::from_fn(|sample| (samples.enabled as u16 >> sample & 1).wrapping_neg());
        for &key in self.candidates.take() {
            let (shape, [x, y]) = (key.primitive() % SHAPES, key.pixels(simd));
            // A borrow from the high half comes only with a pixel that is outside anyway.
            let pixels: u32x16<S> = (x | y << 16).bitcast();
            let distances = (pixels - setup.bounds[0][shape]) | (u32x16::splat(simd, setup.bounds[1][shape]) - pixels);
            let inside = (distances & 0x8000_8000).simd_eq(0);
            let mut here = [x; EDGES];
            for (here, edge) in here.iter_mut().zip(&setup.edges) {
                *here = x * edge.per_x[shape] + y * edge.per_y[shape];
            }
            let mut coverage = [0; SAMPLES];
            for sample in 0..count {
                let mut signs = here[0] + setup.edges[0].at_samples[sample][shape];
                for (&here, edge) in here[1..].iter().zip(&setup.edges[1..]) {
                    signs |= here + edge.at_samples[sample][shape];
                }
                coverage[sample] = (inside & signs.simd_ge(0)).to_bitmask() as u16 & enabled[sample];
            }
            covered.offer(key, coverage);
        }
    }
}
