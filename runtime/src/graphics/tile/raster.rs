//! Finds the samples that a shape covers, a block at a time.

use super::setup::{Edge, Edges};
use super::shade::{Coverage, Shading};
use super::{BLOCK, BLOCKS_PER_ROW, Entry, LANE_X, LANE_Y, TILE};
use crate::graphics::geometry::{Bins, Shape};
use crate::graphics::plan::SUBPIXELS;
use crate::simd::{dispatch, level, prefetch};
use fearless_simd::i32x16;
use fearless_simd::prelude::*;
use pumice_compiler::abi::MAX_SAMPLES;
use std::ops::Range;

/// For 0 to 4, the lanes of a block whose coordinate is at least that.
const fn lanes_from(coordinates: [i32; 16]) -> [u16; BLOCK + 1] {
    let (mut masks, mut index) = ([0; BLOCK + 1], 0);
    while index < 16 * BLOCK {
        let (limit, lane) = (index / 16, index % 16);
        masks[limit] |= ((coordinates[lane] >= limit as i32) as u16) << lane;
        index += 1;
    }
    masks
}

const COLUMNS: [u16; BLOCK + 1] = lanes_from(LANE_X);
const ROWS: [u16; BLOCK + 1] = lanes_from(LANE_Y);

/// The blocks that a range of pixels reaches on one axis.
struct Reach {
    blocks: Range<usize>,
    /// The lanes within the range, in the first and in the last block.
    ends: [u16; 2],
}

impl Reach {
    #[inline(always)]
    fn new(masks: &[u16; BLOCK + 1], pixels: Range<usize>) -> Self {
        let ends = [masks[pixels.start % BLOCK], !masks[pixels.end.wrapping_sub(1) % BLOCK + 1]];
        Self { blocks: pixels.start / BLOCK..pixels.end.div_ceil(BLOCK), ends }
    }

    #[inline(always)]
    fn lanes(&self, block: usize) -> u16 {
        let end = |side: usize, is_there: bool| std::hint::select_unpredictable(is_there, self.ends[side], u16::MAX);
        end(0, block == self.blocks.start) & end(1, block + 1 == self.blocks.end)
    }

    /// A bit for each block that lies wholly within the range, which has several.
    #[inline(always)]
    fn whole(&self) -> u16 {
        let cut = |side: usize| usize::from(self.ends[side] != u16::MAX);
        ((1u32 << (self.blocks.end - cut(1))) - (1 << (self.blocks.start + cut(0)))) as u16
    }
}

/// How many shapes ahead their corners are asked for.
const LOOK_AHEAD: usize = 4;
/// A shape whose bounds in a tile are wider than this many blocks has them classified first, a row at a time.
const NARROW: usize = 3;
const BLOCK_NUMBERS: [i32; BLOCKS_PER_ROW] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// Draws those of the shapes that lie in the layer of `shading`.
pub fn shapes(shading: &mut Shading, entries: &[Entry]) {
    for run in entries.chunk_by(|&(a_bins, a), &(b_bins, b)| a_bins.outline(a).is_some() == b_bins.outline(b).is_some())
    {
        match (shading.plan.samples.count, run[0].0.outline(run[0].1)) {
            (1, None) => dispatch!(level(), simd => each::<_, 3, 1>(simd, shading, run)),
            (4, None) => dispatch!(level(), simd => each::<_, 3, 4>(simd, shading, run)),
            (_, None) => dispatch!(level(), simd => each::<_, 3, MAX_SAMPLES>(simd, shading, run)),
            (_, Some(_)) => dispatch!(level(), simd => each::<_, 4, MAX_SAMPLES>(simd, shading, run)),
        }
    }
}

#[inline(always)]
fn each<S: Simd, const EDGES: usize, const SAMPLES: usize>(simd: S, shading: &mut Shading, entries: &[Entry]) {
    for (index, &(bins, shape)) in entries.iter().enumerate() {
        if let Some((bins, later)) = entries.get(index + LOOK_AHEAD) {
            later.corners.iter().for_each(|&corner| prefetch(bins.corners.as_ptr().wrapping_add(corner as usize)));
        }
        if u32::from(shape.layer) == shading.place.layer {
            rasterize::<S, EDGES, SAMPLES>(simd, shading, bins, shape);
        }
    }
}

/// For each row of blocks, those that the shape may touch and those that it covers. Small shapes, which never come
/// here, would pay for its preparations if it were inlined.
#[inline(never)]
fn classify<S: Simd>(simd: S, edges: &[Edge], extremes: &[[i32; 2]], rows: Range<usize>) -> [[u16; 2]; BLOCKS_PER_ROW] {
    simd.vectorize(
        #[inline(always)]
        || {
            let mut classes = [[u16::MAX; 2]; BLOCKS_PER_ROW];
            for (edge, [least, greatest]) in edges.iter().zip(extremes) {
                let across = i32x16::simd_from(simd, BLOCK_NUMBERS) * edge.per_x.wrapping_mul(BLOCK as i32);
                let reach = |x: i32, y: i32| x.wrapping_add(y).wrapping_mul(BLOCK as i32 - 1);
                let innermost = across + greatest.wrapping_add(reach(edge.per_x.max(0), edge.per_y.max(0)));
                let outermost = across + least.wrapping_add(reach(edge.per_x.min(0), edge.per_y.min(0)));
                for (row, [touched, covered]) in rows.clone().zip(&mut classes[rows.clone()]) {
                    let down = edge.per_y.wrapping_mul((row * BLOCK) as i32);
                    *touched &= (innermost + down).simd_ge(0).to_bitmask() as u16;
                    *covered &= (outermost + down).simd_ge(0).to_bitmask() as u16;
                }
            }
            classes
        },
    )
}

/// There are exactly `SAMPLES` samples, unless that is the most that there can be.
#[inline(always)]
fn rasterize<S: Simd, const EDGES: usize, const SAMPLES: usize>(
    simd: S,
    shading: &mut Shading,
    bins: &Bins,
    shape: &Shape,
) {
    let (plan, place) = (shading.plan, shading.place);
    let (samples, count) =
        (&plan.samples, if SAMPLES < MAX_SAMPLES { SAMPLES } else { plan.samples.count.min(SAMPLES) });
    let at = |corner: usize| bins.corners[shape.corners[corner] as usize].at;
    let outline = if EDGES == 4 { bins.outline(shape) } else { None };
    let (provoking, tile) = (at(0), [place.origin[0] as i32, place.origin[1] as i32]);
    let centred = EDGES == 4 && bins.derived(shape).is_some_and(|derived| derived.centred);
    let locations = if centred { &[[SUBPIXELS / 2; 2]; MAX_SAMPLES] } else { &samples.subpixels };
    let edges_here @ Edges::<EDGES, SAMPLES> { edges, at_samples } =
        &Edges::new(&outline.unwrap_or([provoking, at(1), at(2), [0; 2]]), tile, locations);

    let bounds = shape.bounds.intersect(place.rect);
    let local =
        |axis: usize| bounds.range(axis).start - place.origin[axis]..bounds.range(axis).end - place.origin[axis];
    let (columns, rows) = (local(0), local(1));
    let (across, down) = (Reach::new(&COLUMNS, columns), Reach::new(&ROWS, rows));
    let is_large = across.blocks.len() > NARROW;
    let within_bounds = ((1u32 << across.blocks.end) - (1 << across.blocks.start)) as u16;
    let mut classes = [[u16::MAX, 0]; BLOCKS_PER_ROW];
    if is_large {
        classes = classify(simd, edges, &edges_here.extremes(count), down.blocks.clone());
    }
    // Near the fragments for precision, and independent of the scissor so that depths are reproducible.
    let near = |axis: usize| ((provoking[axis] >> SUBPIXELS.ilog2()) - tile[axis]).clamp(0, TILE as i32);
    let origin = [near(0), near(1)];
    let mut surface = None;
    macro_rules! set_up(() => {
        match &surface {
            Some(surface) => surface,
            None => &*surface.insert(shading.begin_primitive(bins, shape, origin)),
        }
    });
    let takes_whole = if SAMPLES == 1 && is_large && shading.takes_whole_blocks() { across.whole() } else { 0 };
    for row in down.blocks.clone() {
        let (y, row_lanes, [touched, covered]) = (row * BLOCK, down.lanes(row), classes[row % BLOCKS_PER_ROW]);
        let whole = if row_lanes == u16::MAX { covered & takes_whole } else { 0 };
        let mut blocks = touched & within_bounds & !whole;
        if whole != 0 {
            set_up!();
            shading.whole_blocks(row * BLOCKS_PER_ROW, whole);
        }
        while blocks != 0 {
            let column = blocks.trailing_zeros() as usize % BLOCKS_PER_ROW;
            blocks &= blocks - 1;
            let x = column * BLOCK;
            let lanes = row_lanes & across.lanes(column);
            let mut coverage: Coverage<SAMPLES> =
                std::array::from_fn(|sample| if samples.enabled >> sample & 1 == 1 { lanes } else { 0 });
            if covered >> column & 1 == 0 {
                let (x, y) = (i32x16::simd_from(simd, LANE_X) + x as i32, i32x16::simd_from(simd, LANE_Y) + y as i32);
                let mut here = [x; EDGES];
                for (here, edge) in here.iter_mut().zip(edges) {
                    *here = x * edge.per_x + y * edge.per_y;
                }
                for sample in 0..count {
                    let mut signs = here[0] + at_samples[sample][0];
                    for index in 1..EDGES {
                        signs |= here[index] + at_samples[sample][index];
                    }
                    coverage[sample] &= signs.simd_ge(0).to_bitmask() as u16;
                }
                if coverage.iter().fold(0, |any, lanes| any | lanes) == 0 {
                    continue;
                }
            }
            let surface = set_up!();
            shading.block(simd, surface, row * BLOCKS_PER_ROW + column, (coverage, count), is_large);
        }
    }
}
