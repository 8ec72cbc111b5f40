//! Packs the quads of many primitives into batches, shades them, and runs whatever must wait for the shader.

use super::buffer::Buffers;
use super::depth_stencil::{self, Fragments};
use crate::graphics::plan::{Plan, TestOrder};
use crate::graphics::queue::Piece;
use crate::graphics::state::Statistics;
use crate::simd::dispatch;
use crate::simd::{clamp, level};
use crate::{pool, sampling};
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x16, i32x4, i32x16};
use pumice_compiler::Shader;
use pumice_compiler::abi::{BATCH, Context, FragmentOutputs, Primitive, Quad, Row};
use std::ptr;

const QUADS: usize = BATCH / 4;
/// A block may add its four quads to a batch that has room for one.
const CAPACITY: usize = QUADS + 4;
/// A primitive's place is reused only after more others have added a quad than a batch holds.
const PRIMITIVES: usize = 64;
/// One sample in each lane of a quad's coverage.
const EACH_LANE: u32 = 0x0101_0101;

/// By sample, the covered lanes of a block.
pub type Coverage<const SAMPLES: usize> = [u16; SAMPLES];

/// Where a quad lies in its tile, and whose it is.
#[derive(Clone, Copy, Default)]
pub struct Home {
    /// Four times the block, plus the quad within it.
    pub quad: u16,
    pub primitive: u16,
}

pub struct Batch {
    pub quads: [Quad; CAPACITY],
    pub homes: [Home; CAPACITY],
    count: usize,
    primitives: [Primitive; PRIMITIVES],
    pub outputs: Box<FragmentOutputs>,
}

impl Default for Batch {
    fn default() -> Self {
        let (quads, primitives) = bytemuck::Zeroable::zeroed();
        Self { quads, homes: [Home::default(); CAPACITY], count: 0, primitives, outputs: bytemuck::zeroed_box() }
    }
}

/// The fragment work of one piece of a draw in one tile.
pub struct Shading<'a> {
    pub plan: &'a Plan<'a>,
    piece: &'a Piece<'a>,
    multiview: bool,
    buffers: &'a mut Buffers,
    batch: &'a mut Batch,
    statistics: &'a mut Statistics,
    /// The place of the primitive being rasterised, whether it has added a quad, and its origin.
    current: usize,
    is_used: bool,
    origin: [f32; 2],
}

/// Moves each of four bits to the bottom of its own byte.
#[inline(always)]
fn spread(lanes: u16) -> u32 {
    (u32::from(lanes & 15) * 0x0020_4081) & EACH_LANE
}

/// Undoes [`spread`].
#[inline(always)]
fn gather(bytes: u32) -> u16 {
    ((bytes & EACH_LANE).wrapping_mul(0x0102_0408) >> 24) as u16 & 15
}

impl<'a> Shading<'a> {
    pub fn new(
        plan: &'a Plan<'a>,
        piece: &'a Piece<'a>,
        multiview: bool,
        buffers: &'a mut Buffers,
        batch: &'a mut Batch,
        statistics: &'a mut Statistics,
    ) -> Self {
        batch.count = 0;
        Self { plan, piece, multiview, buffers, batch, statistics, current: 0, is_used: false, origin: [0.0; 2] }
    }

    #[inline(always)]
    pub fn begin_primitive(&mut self, mut primitive: Primitive, origin: [i32; 2]) {
        if self.multiview {
            primitive.layer = 0;
        }
        self.current = (self.current + usize::from(self.is_used)) % PRIMITIVES;
        self.batch.primitives[self.current] = primitive;
        (self.is_used, self.origin) = (false, [origin[0] as f32, origin[1] as f32]);
    }

    #[inline(always)]
    fn fragments<S: Simd>(
        &self,
        simd: S,
        primitive: usize,
        block: usize,
        corner: [f32; 2],
        sample: usize,
        lanes: u16,
    ) -> Fragments<S> {
        let (primitive, [x, y]) = (&self.batch.primitives[primitive % PRIMITIVES], self.plan.samples.positions[sample]);
        let range = self.plan.viewports[primitive.viewport as usize].depth_range;
        let depth = depth_stencil::interpolate(simd, &primitive.depth, [corner[0] + x, corner[1] + y], range);
        Fragments { block, sample, lanes, depth, front: primitive.front_facing != 0, stencil_reference: None }
    }

    /// Takes the first `samples` entries of a block's coverage. `corner` is its place from the primitive's origin.
    #[inline(always)]
    pub fn block<S: Simd, const SAMPLES: usize>(
        &mut self,
        simd: S,
        block: usize,
        corner: [f32; 2],
        mut coverage: Coverage<SAMPLES>,
        samples: usize,
    ) {
        let (plan, tests) = (self.plan, &self.plan.depth_stencil);
        let mut any = 0;
        for (sample, lanes) in coverage[..samples].iter_mut().enumerate() {
            if tests.is_enabled() && plan.order != TestOrder::Late {
                let fragments = self.fragments(simd, self.current, block, corner, sample, *lanes);
                let early = plan.order == TestOrder::Early;
                *lanes = if early {
                    tests.test(simd, self.buffers, fragments)
                } else {
                    tests.peek(simd, self.buffers, fragments)
                };
            }
            if plan.order == TestOrder::Early {
                self.statistics.samples_passed += u64::from(lanes.count_ones());
            }
            any |= *lanes;
        }
        let Some(shader) = plan.fragment_shader.filter(|_| any != 0) else { return };
        self.is_used = true;
        if SAMPLES > 1 && plan.per_sample {
            for (sample, &lanes) in coverage[..samples].iter().enumerate() {
                let [x, y] = plan.samples.positions[sample];
                self.statistics.fragment_invocations += u64::from(lanes.count_ones());
                self.add_quads(shader, block, [corner[0] + x, corner[1] + y], sample, |quad| {
                    spread(lanes >> (4 * quad)) << sample
                });
            }
            return;
        }
        self.statistics.fragment_invocations += u64::from(any.count_ones());
        // Inside a large triangle, each quad's place in the batch is known without waiting for the one before it.
        if SAMPLES == 1 && any == u16::MAX {
            return self.add_quads(shader, block, [corner[0] + 0.5, corner[1] + 0.5], 0, |_| EACH_LANE);
        }
        let bytes =
            |quad: usize| (0..samples).fold(0, |all, sample| all | spread(coverage[sample] >> (4 * quad)) << sample);
        self.add_quads(shader, block, [corner[0] + 0.5, corner[1] + 0.5], 0, bytes);
    }

    /// Writes all four quads and keeps those that cover something, which takes no branch.
    #[inline(always)]
    fn add_quads(
        &mut self,
        shader: &Shader,
        block: usize,
        [x, y]: [f32; 2],
        sample: usize,
        coverage: impl Fn(usize) -> u32,
    ) {
        let batch = &mut *self.batch;
        let (primitive, mut count) = (ptr::from_ref(&batch.primitives[self.current]), batch.count % QUADS);
        for (quad, position) in [[x, y], [x + 2.0, y], [x, y + 2.0], [x + 2.0, y + 2.0]].into_iter().enumerate() {
            let coverage = coverage(quad);
            batch.quads[count] = Quad { primitive, position, origin: self.origin, coverage, sample: sample as u32 };
            batch.homes[count] = Home { quad: (4 * block + quad) as u16, primitive: self.current as u16 };
            count += usize::from(coverage != 0);
        }
        batch.count = count;
        if count >= QUADS {
            self.run(shader, QUADS);
            self.batch.quads.copy_within(QUADS.., 0);
            self.batch.homes.copy_within(QUADS.., 0);
            self.batch.count -= QUADS;
        }
    }

    pub fn finish(&mut self) {
        let count = self.batch.count;
        let Some(shader) = self.plan.fragment_shader.filter(|_| count > 0) else { return };
        // Colours are written four quads at a time, whatever the shader's width.
        let padded = count.next_multiple_of((shader.interface().lanes as usize / 4).max(4));
        let (quad, home) = (Quad { coverage: 0, ..self.batch.quads[count - 1] }, self.batch.homes[count - 1]);
        self.batch.quads[count..padded].fill(quad);
        self.batch.homes[count..padded].fill(home);
        self.run(shader, count);
    }

    #[inline(never)]
    fn run(&mut self, shader: &Shader, count: usize) {
        let plan = self.plan;
        let context = Context {
            count: count as u32,
            view_index: if self.piece.draw.state.fixed.fragment_device_as_view { 0 } else { self.piece.view },
            quads: self.batch.quads.as_ptr(),
            fragment_outputs: &mut *self.batch.outputs,
            sample_count: plan.samples.count as u32,
            sample_positions: plan.samples.positions,
            ..Context::new(self.piece.draw.bindings, sampling::image_function)
        };
        // SAFETY: the quads are padded, their primitives and records outlive the call, and the draw's caller keeps its
        // descriptors alive.
        pool::with_scratch(|scratch| unsafe { shader.run(&context, scratch) });
        self.mask_coverage(shader, count);
        if plan.order != TestOrder::Early {
            dispatch!(level(), simd => self.test_late(simd, shader, count));
        }
        for color in &plan.colors {
            color.write(self.batch, count, self.buffers);
        }
    }

    /// Applies discards, the shader's sample mask and alpha to coverage.
    fn mask_coverage(&mut self, shader: &Shader, count: usize) {
        let Batch { quads, outputs, .. } = &mut *self.batch;
        let mut apply = |row: &Row, mask: &dyn Fn(u32) -> u8| {
            for (quad, words) in quads[..count].iter_mut().zip(row.0.as_chunks::<4>().0) {
                quad.coverage &= u32::from_le_bytes(words.map(mask));
            }
        };
        let stage = &shader.interface().fragment;
        if stage.sample_mask {
            apply(&outputs.sample_mask, &|word| word as u8);
        }
        if self.plan.state.fixed.multisample.alpha_to_coverage && stage.colors[0] & 8 != 0 {
            let samples = self.plan.samples.count as f32;
            let covered = |alpha: u32| (f32::from_bits(alpha).clamp(0.0, 1.0) * samples + 0.5) as u32;
            apply(&outputs.colors[0][3], &|alpha| ((1u32 << covered(alpha)) - 1) as u8);
        }
    }

    /// Tests each quad in its own lanes of its block.
    #[inline(always)]
    fn test_late<S: Simd>(&mut self, simd: S, shader: &Shader, count: usize) {
        let (plan, stage) = (self.plan, &shader.interface().fragment);
        for index in 0..count {
            let (quad, home) = (self.batch.quads[index], self.batch.homes[index]);
            let (block, within, primitive) = (usize::from(home.quad / 4), home.quad % 4, usize::from(home.primitive));
            let corner = [
                quad.position[0].floor() - f32::from(within & 1) * 2.0,
                quad.position[1].floor() - f32::from(within & 2),
            ];
            let mut coverage = if plan.depth_stencil.is_enabled() { 0 } else { quad.coverage };
            for sample in 0..plan.samples.count {
                let lanes = gather((quad.coverage & !coverage) >> sample) << (4 * within);
                if lanes == 0 {
                    continue;
                }
                let mut fragments = self.fragments(simd, primitive, block, corner, sample, lanes);
                let own = |row: &Row| row.0.as_chunks::<4>().0[index];
                if stage.depth {
                    let [least, greatest] =
                        plan.viewports[self.batch.primitives[primitive].viewport as usize].depth_range;
                    let depths = f32x4::simd_from(simd, own(&self.batch.outputs.depth).map(f32::from_bits));
                    fragments.depth = clamp(f32x16::block_splat(depths), least, greatest);
                }
                if stage.stencil_reference {
                    let references =
                        i32x4::simd_from(simd, own(&self.batch.outputs.stencil_reference).map(u32::cast_signed));
                    fragments.stencil_reference = Some(i32x16::block_splat(references));
                }
                coverage |= spread(plan.depth_stencil.test(simd, self.buffers, fragments) >> (4 * within)) << sample;
            }
            self.batch.quads[index].coverage = coverage;
            self.statistics.samples_passed += u64::from(coverage.count_ones());
        }
    }
}
