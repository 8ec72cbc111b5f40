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

/// The lanes of the block at `start` that lie in `range`.
#[inline(always)]
fn lanes_within(masks: &[u16; BLOCK + 1], start: usize, range: &Range<usize>) -> u16 {
    masks[range.start.saturating_sub(start).min(BLOCK)] & !masks[(range.end - start).min(BLOCK)]
}

/// How many shapes ahead their corners are asked for.
const LOOK_AHEAD: usize = 4;
/// A shape whose bounds in a tile are wider than this many blocks has a whole row of them classified at once.
const NARROW: usize = 2;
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

/// The blocks of row `y` that the shape may touch, and those that it covers.
#[inline(always)]
fn classify_row<S: Simd, const EDGES: usize>(
    simd: S,
    edges: &[Edge; EDGES],
    at_samples: &[[i32; EDGES]],
    y: i32,
) -> (u16, u16) {
    let (mut outside, mut partly) = (i32x16::splat(simd, 0), i32x16::splat(simd, 0));
    for (index, edge) in edges.iter().enumerate() {
        let across =
            i32x16::simd_from(simd, BLOCK_NUMBERS) * edge.per_x.wrapping_mul(BLOCK as i32) + edge.per_y.wrapping_mul(y);
        let (least, greatest) = at_samples
            .iter()
            .fold((i32::MAX, i32::MIN), |(least, greatest), at| (least.min(at[index]), greatest.max(at[index])));
        let reach = |x: i32, y: i32| x.wrapping_add(y).wrapping_mul(BLOCK as i32 - 1);
        outside |= across + greatest.wrapping_add(reach(edge.per_x.max(0), edge.per_y.max(0)));
        partly |= across + least.wrapping_add(reach(edge.per_x.min(0), edge.per_y.min(0)));
    }
    (outside.simd_ge(0).to_bitmask() as u16, partly.simd_ge(0).to_bitmask() as u16)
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
    let Edges::<EDGES, SAMPLES> { edges, at_samples } =
        &Edges::new(&outline.unwrap_or([provoking, at(1), at(2), [0; 2]]), tile, locations);

    let bounds = shape.bounds.intersect(place.rect);
    let local =
        |axis: usize| bounds.range(axis).start - place.origin[axis]..bounds.range(axis).end - place.origin[axis];
    let (columns, rows) = (local(0), local(1));
    let (first, end) = (columns.start / BLOCK, columns.end.div_ceil(BLOCK));
    let (within_bounds, is_large) = (((1u32 << end) - (1 << first)) as u16, end - first > NARROW + 1);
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
    let takes_whole = match SAMPLES == 1 && is_large && shading.takes_whole_blocks() {
        true => ((1u32 << (columns.end / BLOCK)) - (1 << columns.start.div_ceil(BLOCK))) as u16,
        false => 0,
    };
    for y in (rows.start / BLOCK..rows.end.div_ceil(BLOCK)).map(|row| row * BLOCK) {
        let row_lanes = lanes_within(&ROWS, y, &rows);
        let (touched, covered) = if end - first > NARROW {
            classify_row(simd, edges, &at_samples[..count], y as i32)
        } else {
            (u16::MAX, 0)
        };
        let whole = if row_lanes == u16::MAX { covered & takes_whole } else { 0 };
        let mut blocks = touched & within_bounds & !whole;
        if whole != 0 {
            set_up!();
            shading.whole_blocks(y / BLOCK * BLOCKS_PER_ROW, whole);
        }
        while blocks != 0 {
            let column = blocks.trailing_zeros() as usize % BLOCKS_PER_ROW;
            blocks &= blocks - 1;
            let x = column * BLOCK;
            let lanes = row_lanes & lanes_within(&COLUMNS, x, &columns);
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
            shading.block(simd, surface, y / BLOCK * BLOCKS_PER_ROW + column, (coverage, count), is_large);
        }
    }
}
