//! From clip coordinates to the framebuffer, sixteen vertices at a time.

use super::bins::{Bins, Corner};
use crate::graphics::plan::{Plan, Viewport};
use crate::simd::{columns, rows};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u32x16};
use pumice_compiler::abi::{MAX_DISTANCES, vertex};

/// A vertex with a smaller w is clipped away, as it could not be divided by.
pub const SMALLEST_W: f32 = 1e-30;

/// One bit for each plane that a vertex is outside, and two for what that means.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Outcode(u32);

impl Outcode {
    /// After the six sides of the view volume come the clip distances, and then the cull distances.
    const FIRST_DISTANCE: usize = 6;
    const NEEDS_CLIPPING: u32 = 1 << 30;
    const NOT_FINITE: u32 = 1 << 31;

    #[inline(always)]
    pub fn is_inside(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub fn rejects([a, b, c]: [Self; 3]) -> bool {
        (a.0 & b.0 & c.0 & !Self::NEEDS_CLIPPING) | ((a.0 | b.0 | c.0) & Self::NOT_FINITE) != 0
    }

    /// For the corners of a triangle in each lane: whether [`Self::rejects`] holds, and whether it must be clipped.
    #[inline(always)]
    pub fn judge<S: Simd>([a, b, c]: [u32x16<S>; 3]) -> [mask32x16<S>; 2] {
        let (all, any) = (a & b & c, a | b | c);
        [((all & !Self::NEEDS_CLIPPING) | (any & Self::NOT_FINITE)).simd_ne(0), (any & Self::NEEDS_CLIPPING).simd_ne(0)]
    }
}

/// One position in sub-pixel steps, with its depth and 1/w. It rounds as [`corners`] does, so that clipped and
/// unclipped triangles meet without cracks.
pub fn project(viewport: &Viewport, [x, y, z, w]: [f32; 4]) -> ([f32; 3], f32) {
    let window = |axis: usize, value: f32| value / w * viewport.scale[axis] + viewport.offset[axis];
    ([window(0, x), window(1, y), window(2, z)], 1.0 / w)
}

#[inline(always)]
fn bit<S: Simd>(simd: S, outside: mask32x16<S>, bit: u32) -> u32x16<S> {
    outside.select(u32x16::splat(simd, bit), u32x16::splat(simd, 0))
}

/// Appends a corner for each of `count` records, placed by the first viewport.
#[inline(always)]
pub fn corners<S: Simd>(simd: S, plan: &Plan, first_record: usize, count: usize, bins: &mut Bins) {
    let (viewport, stride, first_corner) = (&plan.viewports[0], plan.record.words(), bins.corners.len());
    for start in (0..count).step_by(16) {
        let (lanes, record) = ((count - start).min(16), first_record + start * stride);
        let mut positions = [[1.0; 4]; 16];
        for (lane, position) in positions[..lanes].iter_mut().enumerate() {
            *position = bins.records.position((record + lane * stride) as u32);
        }
        let [x, y, z, w] = columns(simd, bytemuck::cast_ref(&positions));
        let [x, y, z, w]: [f32x16<S>; 4] = [x.bitcast(), y.bitcast(), z.bitcast(), w.bitcast()];

        let beyond_guard = x.abs().simd_gt(w * viewport.guard[0]) | y.abs().simd_gt(w * viewport.guard[1]);
        let finite = x.is_finite() & y.is_finite() & z.is_finite() & w.is_finite();
        let mut outcode = bit(simd, x.simd_lt(-w), 1) | bit(simd, x.simd_gt(w), 2);
        outcode |= bit(simd, y.simd_lt(-w), 4) | bit(simd, y.simd_gt(w), 8);
        outcode |= bit(simd, beyond_guard | w.simd_lt(SMALLEST_W), Outcode::NEEDS_CLIPPING);
        outcode |= bit(simd, !finite, Outcode::NOT_FINITE);
        if plan.state.fixed.clips_depth() {
            let near = if plan.state.fixed.depth_negative_one_to_one { -w } else { f32x16::splat(simd, 0.0) };
            outcode |= bit(simd, z.simd_lt(near), 16 | Outcode::NEEDS_CLIPPING);
            outcode |= bit(simd, z.simd_gt(w), 32 | Outcode::NEEDS_CLIPPING);
        }

        // Coordinates that would not convert are those of vertices that get clipped.
        let x: i32x16<S> = (x / w * viewport.scale[0] + viewport.offset[0]).round_ties_even().to_int();
        let y: i32x16<S> = (y / w * viewport.scale[1] + viewport.offset[1]).round_ties_even().to_int();
        let depth = z / w * viewport.scale[2] + viewport.offset[2];
        let inverse_w = f32x16::splat(simd, 1.0) / w;
        let placements = rows([x.bitcast(), y.bitcast(), depth.bitcast(), inverse_w.bitcast()]);
        let outcodes = outcode.to_array();
        let corner = move |lane: usize| {
            Corner::new(Outcode(outcodes[lane % 16]), placements[lane % 16], (record + lane * stride) as u32)
        };
        bins.corners.extend((0..lanes).map(corner));
    }
    add_distances(plan, first_corner, bins);
}

fn add_distances(plan: &Plan, first_corner: usize, bins: &mut Bins) {
    let stage = &plan.last_stage.outputs;
    for (word, count, first_bit, effect) in [
        (vertex::CLIP_DISTANCE, stage.clip_distances, Outcode::FIRST_DISTANCE, Outcode::NEEDS_CLIPPING),
        (vertex::CULL_DISTANCE, stage.cull_distances, Outcode::FIRST_DISTANCE + MAX_DISTANCES, 0),
    ] {
        for (index, word) in (word..).take(count as usize).enumerate() {
            for corner in &mut bins.corners[first_corner..] {
                if bins.records.float(corner.record, word) < 0.0 {
                    corner.outcode.0 |= 1 << (first_bit + index) | effect;
                }
            }
        }
    }
}
