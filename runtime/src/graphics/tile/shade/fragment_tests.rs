//! Takes samples out of the coverage: of blocks before the shader, and of a batch after it.

use super::{Shading, add_sample};
use crate::graphics::plan::{Plan, TestOrder};
use crate::graphics::tile::batch::{Batch, Key};
use crate::graphics::tile::blocks::Blocks;
use crate::graphics::tile::depth_stencil::{self, Fragments, Ordering};
use crate::graphics::tile::setup::{SHAPES, Setup};
use crate::graphics::tile::{BLOCK, BLOCKS_PER_ROW, DiscardTest, Entry, LANE_X, LANE_Y, Rows};
use crate::simd::{LANE_NUMBERS, clamp, each_lane};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x4, u32x16};
use pumice_compiler::Shader;
use pumice_compiler::abi::{Plane, Row};
use std::ops::Range;

/// Where a pixel's only sample is.
const CENTRE: [f32; 2] = [0.5; 2];

/// What the depth and stencil tests need of a primitive.
#[derive(Clone, Copy)]
struct Surface {
    depth: Plane,
    /// Of the plane, in the tile.
    origin: [f32; 2],
    range: [f32; 2],
    front: bool,
}

impl Surface {
    #[inline(always)]
    fn of(setup: &Setup, shape: usize, front: bool) -> Self {
        let (shape, [x, y]) = (shape % SHAPES, &setup.origin);
        Self { depth: setup.depth.of(shape), origin: [x[shape], y[shape]], range: setup.depth_range[shape], front }
    }

    /// The depths at one place within some pixels of the tile.
    #[inline(always)]
    fn depths<S: Simd>(&self, [x, y]: [i32x16<S>; 2], within: [f32; 2]) -> f32x16<S> {
        let (x, y) = (x.to_float::<f32x16<S>>() - self.origin[0], y.to_float::<f32x16<S>>() - self.origin[1]);
        depth_stencil::interpolate(&self.depth, [x + within[0], y + within[1]], self.range)
    }

    #[inline(always)]
    fn fragments<S: Simd>(&self, simd: S, plan: &Plan, key: Key, sample: usize, lanes: u16) -> Fragments<S> {
        let depth = self.depths(key.pixels(simd), plan.samples.positions[sample]);
        Fragments { block: key.block(), sample, lanes, depth, front: self.front, stencil_reference: None }
    }

    /// The pixel of any block whose depth is nearest. Rounding keeps the order along each axis, unless it overflows.
    #[inline(always)]
    fn nearest_pixel(&self, order: Ordering) -> Option<[i32; 2]> {
        let Plane { at_origin, per_x, per_y } = self.depth;
        let end = |slope| if order.nears(slope) { BLOCK as i32 - 1 } else { 0 };
        (at_origin.abs() + per_x.abs() + per_y.abs() < 1e30).then_some([end(per_x), end(per_y)])
    }
}

impl Shading<'_, '_> {
    #[inline(never)]
    pub(super) fn test_rectangles(&self, test: &DiscardTest, blocks: &mut Blocks) {
        let corner = |key: Key| [0, 1].map(|axis| self.place.origin[axis] + key.block_corner()[axis]);
        blocks.narrow(self.plan.samples.count, |key| [test.passing(corner(key)); _]);
    }

    #[inline(never)]
    pub(super) fn test_sample_mask(&self, mask: u32, blocks: &mut Blocks) {
        let kept = std::array::from_fn(|sample| if mask >> sample & 1 == 1 { u16::MAX } else { 0 });
        blocks.narrow(self.plan.samples.count, |_| kept);
    }

    /// Drops the samples that fail the tests, and the blocks that then have none.
    #[inline(always)]
    pub(super) fn test_early<S: Simd, const SAMPLES: usize>(
        &mut self,
        simd: S,
        setup: &Setup,
        entries: &[Entry],
        blocks: &mut Blocks,
    ) {
        let (plan, count, mut passed) = (self.plan, blocks.len(), blocks.refill());
        macro_rules! each_sample(($key:ident, $front:expr, $fragments:ident => $test:expr) => {
            for index in 0..count {
                let ($key, mut coverage) = passed.blocks.get::<SAMPLES>(index);
                let surface = Surface::of(setup, $key.primitive(), $front);
                for (sample, lanes) in coverage[..plan.samples.known::<SAMPLES>()].iter_mut().enumerate() {
                    let $fragments = surface.fragments(simd, plan, $key, sample, *lanes);
                    *lanes = $test;
                }
                passed.offer($key, coverage);
            }
        });
        let (tests, writes) = (&plan.depth_stencil, plan.order == TestOrder::Early);
        match tests.plain(self.buffers, writes) {
            Some(mut plain) => each_sample!(key, true, fragments => plain.test(fragments)),
            None => each_sample!(key, entries[key.primitive()].1.front, fragments => {
                tests.test(simd, self.buffers, fragments, writes)
            }),
        }
    }

    /// Takes the blocks out of `rows` in which coarse depth shows a large shape to be hidden.
    #[inline(always)]
    pub fn drop_hidden<S: Simd>(&mut self, simd: S, setup: &Setup, shape: usize, reach: Range<usize>, rows: &mut Rows) {
        let Some(plain) = self.plan.depth_stencil.plain(self.buffers, false) else { return };
        let (surface, order) = (Surface::of(setup, shape, true), plain.ordering);
        let applies = self.plan.order != TestOrder::Late && plain.coarse.is_in(Some(order));
        let Some([x, y]) = surface.nearest_pixel(order).filter(|_| applies) else { return };
        let columns = u32x16::simd_from(simd, LANE_NUMBERS).bitcast::<i32x16<S>>() * BLOCK as i32 + x;
        for row in reach.map(|row| row % BLOCKS_PER_ROW) {
            if rows[row] & plain.coarse.known(row) != 0 {
                let depths = surface.depths([columns, i32x16::splat(simd, (row * BLOCK) as i32 + y)], CENTRE);
                rows[row] &= !plain.coarse.hidden(row, order, plain.rank(depths));
            }
        }
    }

    /// Tests the blocks that a large shape covers. Those that pass only in part move from `rows` to `partial`.
    #[inline(always)]
    pub(super) fn test_whole_blocks<S: Simd>(
        &mut self,
        simd: S,
        setup: &Setup,
        (shape, front): (usize, bool),
        rows: &mut Rows,
        partial: &mut Blocks,
    ) {
        let (surface, mut partial) = (Surface::of(setup, shape, front), partial.extend());
        macro_rules! each_block(($row:ident, $column:ident, $fragments:ident => $test:expr) => {
            for ($row, blocks) in rows.iter_mut().enumerate() {
                let y = i32x16::simd_from(simd, LANE_Y) + ($row * BLOCK) as i32;
                for $column in each_lane(*blocks) {
                    let (block, x) = ($row * BLOCKS_PER_ROW + $column, i32x16::simd_from(simd, LANE_X));
                    let depth = surface.depths([x + ($column * BLOCK) as i32, y], CENTRE);
                    let $fragments =
                        Fragments { block, sample: 0, lanes: u16::MAX, depth, front, stencil_reference: None };
                    let passed = $test;
                    if passed != u16::MAX {
                        *blocks &= !(1 << $column);
                        partial.offer(Key::new(block, shape, 0), [passed]);
                    }
                }
            }
        });
        let (tests, writes) = (&self.plan.depth_stencil, self.plan.order == TestOrder::Early);
        let Some(mut plain) = tests.plain(self.buffers, writes) else {
            each_block!(row, column, fragments => tests.test(simd, self.buffers, fragments, writes));
            return;
        };
        let opposite = |[x, y]: [i32; 2]| [0, 5, 10, 15][usize::from(x == 0) + 2 * usize::from(y == 0)];
        let farthest_lane: Option<usize> = surface.nearest_pixel(plain.ordering).filter(|_| plain.writes).map(opposite);
        each_block!(row, column, fragments => {
            if let Some(lane) = farthest_lane {
                plain.coarse.limit(row, column, plain.rank(fragments.depth)[lane]);
            }
            plain.test(fragments)
        });
    }

    /// Applies discards, the shader's sample mask and alpha to coverage.
    #[inline(always)]
    pub(super) fn mask_coverage(&mut self, shader: &Shader, groups: usize) {
        let (Batch { coverage, outputs, .. }, stage) = (&mut *self.batch, &shader.interface().fragment);
        let lanes = &mut bytemuck::cast_slice_mut::<u32, u8>(coverage)[..16 * groups];
        if stage.sample_mask {
            for (lanes, words) in
                lanes.as_chunks_mut::<16>().0.iter_mut().zip(outputs.sample_mask.0.as_chunks::<16>().0)
            {
                *lanes = std::array::from_fn(|lane| lanes[lane] & words[lane] as u8);
            }
        }
        if self.plan.state.fixed.multisample.alpha_to_coverage && stage.colors[0] & 8 != 0 {
            for (lane, &alpha) in lanes.iter_mut().zip(&outputs.colors[0][3].0) {
                let covered = (f32::from_bits(alpha).clamp(0.0, 1.0) * self.plan.samples.count as f32 + 0.5) as u32;
                *lane &= ((1u32 << covered) - 1) as u8;
            }
        }
    }

    /// Tests a whole block at once, and any other quad in its own lanes of its block.
    #[inline(always)]
    pub(super) fn test_late<S: Simd>(&mut self, simd: S, shader: &Shader, groups: usize) {
        let (plan, stage) = (self.plan, &shader.interface().fragment);
        for index in 0..groups {
            let mut group = self.batch.group(index);
            if plan.depth_stencil.is_enabled() {
                let (is_block, mut passed) = (group.is_block(), [0; 4]);
                for (quad, &key) in group.keys[..if is_block { 1 } else { 4 }].iter().enumerate() {
                    let ([x, y, ..], primitive) =
                        (self.batch.origins[key.primitive()], &self.batch.primitives[key.primitive()]);
                    let range = plan.viewports[(primitive.viewport as usize).min(plan.viewports.len() - 1)].depth_range;
                    let surface =
                        Surface { depth: primitive.depth, origin: [x, y], range, front: primitive.front_facing != 0 };
                    let (own, quad_in_row) = (if is_block { u16::MAX } else { 15 }, (!is_block).then_some(quad));
                    for sample in 0..plan.samples.count {
                        let lanes = (group.lanes(simd, sample) >> (4 * quad) & own) << (4 * key.within());
                        if lanes == 0 {
                            continue;
                        }
                        let (mut fragments, outputs) =
                            (surface.fragments(simd, plan, key, sample, lanes), &self.batch.outputs);
                        if stage.depth {
                            let depths: f32x16<S> = output(simd, &outputs.depth, index, quad_in_row).bitcast();
                            fragments.depth = clamp(depths, surface.range[0], surface.range[1]);
                        }
                        if stage.stencil_reference {
                            let references = output(simd, &outputs.stencil_reference, index, quad_in_row);
                            fragments.stencil_reference = Some(references.bitcast());
                        }
                        let lanes = plan.depth_stencil.test(simd, self.buffers, fragments, true);
                        add_sample(simd, &mut passed, lanes >> (4 * key.within()) << (4 * quad), sample);
                    }
                }
                group.coverage = passed;
                self.batch.coverage.as_chunks_mut().0[index] = passed;
            }
            self.statistics.samples_passed += u64::from(bytemuck::cast::<_, u128>(group.coverage).count_ones());
        }
    }
}

/// A group's part of a row, or that of one of its quads four times over.
#[inline(always)]
fn output<S: Simd>(simd: S, row: &Row, group: usize, quad: Option<usize>) -> u32x16<S> {
    match quad {
        Some(quad) => u32x16::block_splat(u32x4::simd_from(simd, row.0.as_chunks().0[4 * group + quad])),
        None => u32x16::simd_from(simd, row.0.as_chunks().0[group]),
    }
}
