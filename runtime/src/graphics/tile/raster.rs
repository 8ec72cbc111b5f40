//! Finds the samples that a shape covers, a block at a time.

use super::setup::{self, Edge};
use super::shade::{Coverage, Shading};
use super::{BLOCK, BLOCKS_PER_ROW, Entry, LANE_X, LANE_Y, Place, TILE};
use crate::graphics::geometry::{self, Bins, Shape};
use crate::graphics::plan::SUBPIXELS;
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

#[inline(always)]
pub fn shapes<'a, S: Simd>(simd: S, shading: &mut Shading, place: Place, entries: impl Iterator<Item = &'a Entry<'a>>) {
    for &(bins, shape) in entries {
        match (shading.plan.samples.count, bins.derived(shape).and_then(|derived| derived.outline)) {
            (1, None) => rasterize::<S, 3, 1>(simd, shading, place, bins, shape, None),
            (_, None) => rasterize::<S, 3, MAX_SAMPLES>(simd, shading, place, bins, shape, None),
            (_, outline) => rasterize::<S, 4, MAX_SAMPLES>(simd, shading, place, bins, shape, outline),
        }
    }
}

/// There are at most `SAMPLES` samples.
#[inline(always)]
fn rasterize<S: Simd, const EDGES: usize, const SAMPLES: usize>(
    simd: S,
    shading: &mut Shading,
    place: Place,
    bins: &Bins,
    shape: &Shape,
    outline: Option<[[i32; 2]; 4]>,
) {
    let plan = shading.plan;
    let (samples, count) = (&plan.samples, if SAMPLES == 1 { 1 } else { plan.samples.count.min(SAMPLES) });
    let corners = [bins.corner(shape.corners[0]), bins.corner(shape.corners[1]), bins.corner(shape.corners[2])];
    let points = outline.unwrap_or([corners[0].at, corners[1].at, corners[2].at, [0; 2]]);
    let area = geometry::area(points[0], points[1], points[2]);
    let centred = EDGES == 4 && bins.derived(shape).is_some_and(|derived| derived.centred);
    let tile = [place.origin[0] as i32, place.origin[1] as i32];

    let mut edges = [Edge::default(); EDGES];
    let mut in_block = [i32x16::splat(simd, 0); EDGES];
    let mut at_samples = [[0; EDGES]; SAMPLES];
    for index in 0..EDGES {
        let corner = [tile[0] * SUBPIXELS, tile[1] * SUBPIXELS];
        let edge = Edge::new(points[index], points[(index + 1) % EDGES], area.signum() as i32, corner);
        in_block[index] = i32x16::simd_from(simd, LANE_X) * edge.per_x + i32x16::simd_from(simd, LANE_Y) * edge.per_y;
        for (at_sample, &location) in at_samples[..count].iter_mut().zip(&samples.subpixels) {
            at_sample[index] = edge.at_sample(if centred { [SUBPIXELS / 2; 2] } else { location });
        }
        edges[index] = edge;
    }

    let bounds = shape.bounds.intersect(place.rect);
    let local =
        |axis: usize| bounds.range(axis).start - place.origin[axis]..bounds.range(axis).end - place.origin[axis];
    let (columns, rows) = (local(0), local(1));
    // Near the fragments for precision, and independent of the scissor so that depths are reproducible.
    let near = |axis: usize| ((corners[0].at[axis] >> SUBPIXELS.ilog2()) - tile[axis]).clamp(0, TILE as i32);
    let origin = [near(0), near(1)];
    let mut is_set_up = false;
    for y in (rows.start / BLOCK..rows.end.div_ceil(BLOCK)).map(|row| row * BLOCK) {
        let row_lanes = lanes_within(&ROWS, y, &rows);
        for x in (columns.start / BLOCK..columns.end.div_ceil(BLOCK)).map(|column| column * BLOCK) {
            let lanes = row_lanes & lanes_within(&COLUMNS, x, &columns);
            let mut here = in_block;
            for (here, edge) in here.iter_mut().zip(&edges) {
                *here += edge.per_x.wrapping_mul(x as i32).wrapping_add(edge.per_y.wrapping_mul(y as i32));
            }
            let (mut coverage, mut any): (Coverage<SAMPLES>, u16) = ([0; SAMPLES], 0);
            for sample in 0..count {
                let mut signs = here[0] + at_samples[sample][0];
                for index in 1..EDGES {
                    signs |= here[index] + at_samples[sample][index];
                }
                let enabled = if samples.enabled >> sample & 1 == 1 { lanes } else { 0 };
                coverage[sample] = signs.simd_ge(0).to_bitmask() as u16 & enabled;
                any |= coverage[sample];
            }
            if any == 0 {
                continue;
            }
            if !is_set_up {
                let absolute = [tile[0] + origin[0], tile[1] + origin[1]];
                shading.begin_primitive(setup::primitive(plan, bins, shape, &corners, absolute), absolute);
                is_set_up = true;
            }
            let from_origin = [(x as i32 - origin[0]) as f32, (y as i32 - origin[1]) as f32];
            shading.block(simd, y / BLOCK * BLOCKS_PER_ROW + x / BLOCK, from_origin, coverage, count);
        }
    }
}
