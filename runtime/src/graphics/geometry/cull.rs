//! Culls triangles sixteen at a time, and makes shapes of the rest.

use super::bins::{Bins, Points, RasterShape, areas};
use super::expand;
use super::output::Ids;
use super::project::Outcode;
use crate::graphics::plan::{Plan, SUBPIXELS};
use crate::graphics::rect::Rect;
use crate::simd::{columns, dispatch, each_lane, level};
use ash::vk::PolygonMode;
use fearless_simd::prelude::*;
use fearless_simd::{i32x16, u32x16};

const LANES: usize = 16;

/// Each triangle's corners count from `first`. Its shape is otherwise like `template`.
pub fn add_triangles(
    plan: &Plan,
    template: RasterShape,
    first: u32,
    triangles: &[[u32; 3]],
    ids: Ids,
    bins: &mut Bins,
) {
    dispatch!(level(), simd => add(simd, plan, template, first, triangles, ids, bins));
}

#[inline(always)]
fn add<S: Simd>(
    simd: S,
    plan: &Plan,
    template: RasterShape,
    first: u32,
    triangles: &[[u32; 3]],
    ids: Ids,
    bins: &mut Bins,
) {
    let (fixed, outputs) = (&plan.state.fixed, &plan.last_stage.outputs);
    let is_plain =
        fixed.polygon_mode == PolygonMode::FILL && !outputs.layer && !outputs.viewport_index && !outputs.primitive_id;
    // The provoking vertex goes first, in the same winding.
    let order = if fixed.provoking_vertex_last { [2, 0, 1] } else { [0, 1, 2] };
    let mut gathered = [[[0; 4]; LANES]; 3];
    for (number, triangles) in triangles.chunks(LANES).enumerate() {
        let corners = &bins.corners[first as usize..];
        for (lane, slots) in (0..LANES).zip(triangles) {
            for (gathered, &slot) in gathered.iter_mut().zip(slots) {
                gathered[lane] = corners[slot as usize].for_culling();
            }
        }
        let verdict = Verdict::new(simd, plan, &gathered);
        let present = !verdict.rejected & (u16::MAX >> (LANES - triangles.len()));
        bins.statistics.clipping_primitives += u64::from(present.count_ones());
        let shape = |lane: usize| RasterShape {
            corners: [
                first + triangles[lane][order[0]],
                first + triangles[lane][order[1]],
                first + triangles[lane][order[2]],
            ],
            id: ids.of(number * LANES + lane),
            bounds: Rect { start: bytemuck::cast(verdict.starts[lane]), end: bytemuck::cast(verdict.ends[lane]) },
            front: verdict.front >> lane & 1 == 1,
            ..template
        };
        let expanded = present & if is_plain { verdict.clipped } else { u16::MAX };
        if expanded == 0 {
            // With a length that is known, no push tests for room.
            let mut lanes = each_lane(present & verdict.visible);
            let count = (present & verdict.visible).count_ones();
            bins.shapes.extend((0..count).map(|_| shape(lanes.next().unwrap_or(0))));
            continue;
        }
        for lane in each_lane(present & verdict.visible | expanded) {
            match expanded >> lane & 1 {
                0 => bins.shapes.push(shape(lane)),
                _ => expand::primitive(plan, shape(lane), 3, &mut 0.0, bins),
            }
        }
    }
}

/// A bit or a word for each triangle. Only `rejected` holds for one that is `clipped`.
struct Verdict {
    rejected: u16,
    clipped: u16,
    visible: u16,
    front: u16,
    /// The two halves of its [`Rect`].
    starts: [u32; LANES],
    ends: [u32; LANES],
}

impl Verdict {
    #[inline(always)]
    fn new<S: Simd>(simd: S, plan: &Plan, corners: &[[[u32; 4]; LANES]; 3]) -> Self {
        let [a, b, c] = [columns(simd, &corners[0]), columns(simd, &corners[1]), columns(simd, &corners[2])];
        let [rejected, clipped] = Outcode::judge([a[0], b[0], c[0]]);
        let [a, b, c]: [Points<S>; 3] =
            [[a[1].bitcast(), a[2].bitcast()], [b[1].bitcast(), b[2].bitcast()], [c[1].bitcast(), c[2].bitcast()]];
        let areas = areas(a, b, c);
        let (negative, positive) = (areas.simd_lt(0).to_bitmask() as u16, areas.simd_gt(0).to_bitmask() as u16);
        let (back, front) = if plan.faces_front(-1) { (positive, negative) } else { (negative, positive) };
        let mut visible = (if plan.culls[0] { 0 } else { back }) | (if plan.culls[1] { 0 } else { front });

        // As in `bins::bounds`.
        let (within, margin, mut ends) = (plan.viewports[0].visible, plan.samples.margin, [i32x16::splat(simd, 0); 2]);
        for axis in 0..2 {
            let (low, high) = (a[axis].min(b[axis]).min(c[axis]), a[axis].max(b[axis]).max(c[axis]));
            let start = ((low + (margin - 1)) >> SUBPIXELS.ilog2()).max(i32::from(within.start[axis]));
            let end = ((high + (SUBPIXELS - margin)) >> SUBPIXELS.ilog2()).min(i32::from(within.end[axis]));
            visible &= start.simd_lt(end).to_bitmask() as u16;
            ends = [ends[0] | start << (16 * axis as u32), ends[1] | end << (16 * axis as u32)];
        }
        Self {
            rejected: rejected.to_bitmask() as u16,
            clipped: clipped.to_bitmask() as u16,
            visible,
            front,
            starts: ends[0].bitcast::<u32x16<S>>().into(),
            ends: ends[1].bitcast::<u32x16<S>>().into(),
        }
    }
}
