//! Tests blocks, packs their quads into batches, shades those, and runs whatever must wait for the shader.

use super::batch::{Batch, EACH_LANE, Key, PRIMITIVES, QUADS};
use super::buffer::Buffers;
use super::depth_stencil::{self, Fragments};
use super::{Place, interpolate, setup};
use crate::graphics::geometry::{Bins, Shape};
use crate::graphics::plan::{Plan, TestOrder};
use crate::graphics::queue::Piece;
use crate::graphics::state::Statistics;
use crate::simd::{clamp, dispatch, level, prefetch};
use crate::{pool, sampling};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask8x16, u8x16, u32x4, u32x16};
use pumice_compiler::Shader;
use pumice_compiler::abi::{Context, Plane, Primitive, Row};

/// By sample, the covered lanes of a block.
pub type Coverage<const SAMPLES: usize> = [u16; SAMPLES];

/// What the depth and stencil tests need of a primitive.
#[derive(Clone, Copy)]
pub struct Surface {
    depth: Plane,
    /// Of the plane, in the tile.
    origin: [f32; 2],
    range: [f32; 2],
    front: bool,
}

impl Surface {
    #[inline(always)]
    fn new(plan: &Plan, primitive: &Primitive, origin: [f32; 2]) -> Self {
        let range = plan.viewports[(primitive.viewport as usize).min(plan.viewports.len() - 1)].depth_range;
        Self { depth: primitive.depth, origin, range, front: primitive.front_facing != 0 }
    }

    #[inline(always)]
    fn fragments<S: Simd>(&self, simd: S, plan: &Plan, key: Key, sample: usize, lanes: u16) -> Fragments<S> {
        let ([x, y], within) = (key.block_corner(), plan.samples.positions[sample]);
        let position = [x as i32 as f32 - self.origin[0] + within[0], y as i32 as f32 - self.origin[1] + within[1]];
        let depth = depth_stencil::interpolate(simd, &self.depth, position, self.range);
        Fragments { block: key.block(), sample, lanes, depth, front: self.front, stencil_reference: None }
    }
}

/// The fragment work of one piece of a draw in one tile.
pub struct Shading<'a> {
    pub plan: &'a Plan<'a>,
    piece: &'a Piece<'a>,
    pub place: Place,
    buffers: &'a mut Buffers,
    batch: &'a mut Batch,
    statistics: &'a mut Statistics,
    /// The place of the primitive being rasterised, and whether it has added a quad.
    current: usize,
    is_used: bool,
}

/// Adds the lanes of one sample to the coverage of a block's quads.
#[inline(always)]
fn add_sample<S: Simd>(simd: S, coverage: &mut [u32; 4], lanes: u16, sample: usize) {
    let bytes = u8x16::simd_from(simd, bytemuck::cast::<_, [u8; 16]>(*coverage));
    let added = mask8x16::from_bitmask(simd, lanes.into()).select(bytes | (1u8 << (sample % 8)), bytes);
    *coverage = bytemuck::cast(added.to_array());
}

impl<'a> Shading<'a> {
    pub fn new(
        plan: &'a Plan<'a>,
        piece: &'a Piece<'a>,
        place: Place,
        buffers: &'a mut Buffers,
        batch: &'a mut Batch,
        statistics: &'a mut Statistics,
    ) -> Self {
        batch.count = 0;
        Self { plan, piece, place, buffers, batch, statistics, current: 0, is_used: false }
    }

    /// `origin` is that of the primitive's planes, in the tile.
    #[inline(always)]
    pub fn begin_primitive(&mut self, bins: &Bins, shape: &Shape, [x, y]: [i32; 2]) -> Surface {
        self.current = (self.current + usize::from(std::mem::take(&mut self.is_used))) % PRIMITIVES;
        let (primitive, tile) = (&mut self.batch.primitives[self.current], self.place.origin);
        setup::primitive(self.plan, bins, shape, [tile[0] as i32 + x, tile[1] as i32 + y], primitive);
        self.batch.origins[self.current] = [x as f32, y as f32, primitive.w[0], primitive.w[1]];
        if self.plan.fragment_shader.is_some() {
            primitive.vertices.iter().for_each(|record| prefetch(record.wrapping_add(8)));
        }
        Surface::new(self.plan, primitive, [x as f32, y as f32])
    }

    /// Takes the first `samples` entries of a block's coverage.
    #[inline(always)]
    pub fn block<S: Simd, const SAMPLES: usize>(
        &mut self,
        simd: S,
        surface: &Surface,
        block: usize,
        (mut coverage, samples): (Coverage<SAMPLES>, usize),
        is_large: bool,
    ) {
        let (plan, tests, key) = (self.plan, &self.plan.depth_stencil, Key::new(block, self.current, 0));
        let (mut any, mut passed) = (0, 0);
        for (sample, lanes) in coverage[..samples].iter_mut().enumerate() {
            if tests.is_enabled() && plan.order != TestOrder::Late {
                let fragments = surface.fragments(simd, plan, key, sample, *lanes);
                *lanes = tests.test(simd, self.buffers, fragments, plan.order == TestOrder::Early);
            }
            (any, passed) = (any | *lanes, passed + lanes.count_ones());
        }
        if plan.order == TestOrder::Early {
            self.statistics.samples_passed += u64::from(passed);
        }
        let Some(shader) = plan.fragment_shader.filter(|_| any != 0) else { return };
        self.is_used = true;
        if SAMPLES > 1 && plan.per_sample {
            self.statistics.fragment_invocations += u64::from(passed);
            for (sample, &lanes) in coverage[..samples].iter().enumerate() {
                let mut quads = [0; 4];
                add_sample(simd, &mut quads, lanes, sample);
                self.add(simd, shader, Key::new(block, self.current, sample), quads, false);
            }
            return;
        }
        self.statistics.fragment_invocations += u64::from(any.count_ones());
        let mut quads = [0; 4];
        for (sample, &lanes) in coverage[..samples].iter().enumerate() {
            add_sample(simd, &mut quads, lanes, sample);
        }
        self.add(simd, shader, key, quads, is_large);
    }

    /// Whether a covered block needs nothing but shading.
    #[inline(always)]
    pub fn takes_whole_blocks(&self) -> bool {
        let plan = self.plan;
        plan.samples.count == 1
            && plan.samples.enabled == 1
            && !plan.depth_stencil.is_enabled()
            && plan.fragment_shader.is_some()
    }

    /// Adds covered blocks, one for each bit from `first` on.
    #[inline(always)]
    pub fn whole_blocks(&mut self, first: usize, mut blocks: u16) {
        let (Some(shader), pixels) = (self.plan.fragment_shader, 16 * u64::from(blocks.count_ones())) else { return };
        self.statistics.fragment_invocations += pixels;
        self.statistics.samples_passed += if self.plan.order == TestOrder::Early { pixels } else { 0 };
        self.is_used = true;
        while blocks != 0 {
            blocks = self.batch.add_blocks(Key::new(first, self.current, 0), blocks, [EACH_LANE; 4]);
            self.run_if_full(shader);
        }
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, shader: &Shader, key: Key, coverage: [u32; 4], is_large: bool) {
        self.batch.add(simd, key, coverage, is_large);
        self.run_if_full(shader);
    }

    #[inline(always)]
    fn run_if_full(&mut self, shader: &Shader) {
        if self.batch.count >= QUADS {
            self.run(shader, QUADS, QUADS);
            self.batch.advance();
        }
    }

    pub fn finish(&mut self) {
        let count = self.batch.count;
        let Some(shader) = self.plan.fragment_shader.filter(|_| count > 0) else { return };
        let padded = count.next_multiple_of((shader.interface().lanes as usize / 4).max(4));
        self.batch.pad(count, padded);
        self.run(shader, count, padded);
    }

    #[inline(never)]
    fn run(&mut self, shader: &Shader, count: usize, padded: usize) {
        let (plan, stage, groups) = (self.plan, &shader.interface().fragment, count.div_ceil(4));
        if !stage.varyings.is_empty() {
            // SAFETY: the records outlive the wave, and the plan has made them as wide as the shader needs.
            dispatch!(level(), simd => unsafe { interpolate::run(simd, plan, &stage.varyings, self.batch, padded / 4) });
        }
        if stage.reads_quads {
            self.batch.describe_quads(plan, self.place.origin.map(|at| at as f32), padded);
        }
        let context = Context {
            count: count as u32,
            view_index: if self.piece.draw.state.fixed.fragment_device_as_view { 0 } else { self.piece.view },
            quads: self.batch.quads.as_ptr(),
            fragment_inputs: &raw const self.batch.inputs,
            fragment_outputs: &raw mut self.batch.outputs,
            sample_count: plan.samples.count as u32,
            sample_positions: plan.samples.positions,
            ..Context::new(self.piece.draw.bindings, sampling::image_function)
        };
        // SAFETY: the quads are padded, their primitives and records outlive the call, and the draw's caller keeps its
        // descriptors alive.
        pool::with_scratch(|scratch| unsafe { shader.run(&context, scratch) });
        if stage.sample_mask || plan.state.fixed.multisample.alpha_to_coverage || plan.order != TestOrder::Early {
            dispatch!(level(), simd => {
                self.mask_coverage(shader, groups);
                if plan.order != TestOrder::Early {
                    self.test_late(simd, shader, groups);
                }
            });
        }
        for color in &plan.colors {
            color.write(self.batch, groups, self.buffers);
        }
    }

    /// Applies discards, the shader's sample mask and alpha to coverage.
    #[inline(always)]
    fn mask_coverage(&mut self, shader: &Shader, groups: usize) {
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
    fn test_late<S: Simd>(&mut self, simd: S, shader: &Shader, groups: usize) {
        let (plan, stage) = (self.plan, &shader.interface().fragment);
        for index in 0..groups {
            let mut group = self.batch.group(index);
            if plan.depth_stencil.is_enabled() {
                let (is_block, mut passed) = (group.is_block(), [0; 4]);
                for (quad, &key) in group.keys[..if is_block { 1 } else { 4 }].iter().enumerate() {
                    let [x, y, ..] = self.batch.origins[key.primitive()];
                    let surface = Surface::new(plan, &self.batch.primitives[key.primitive()], [x, y]);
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
