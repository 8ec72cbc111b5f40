//! Packs the quads of covered blocks into batches, and shades those.

mod fragment_tests;
mod in_order;
#[allow(unsafe_code)]
mod invoke;
mod smooth_lines;

use super::batch::{Batch, EACH_LANE, Key, PRIMITIVES, QUADS};
use super::blocks::Blocks;
use super::buffer::Buffers;
use super::setup::{SHAPES, Setup};
use super::{BLOCKS_PER_ROW, Entry, Rows, Targets, TileArea};
use crate::graphics::backlog::Backlog;
use crate::graphics::plan::{Plan, ShadingOrder, TestOrder};
use crate::graphics::state::Statistics;
use crate::rays;
use crate::simd::{dispatch, each_lane, level, prefetch};
use fearless_simd::prelude::*;
use fearless_simd::{mask8x16, u8x16};
use pumice_compiler::abi::{Bindings, FragmentContext};
use pumice_compiler::{ChosenVariant, Scratch, Shader};
use std::ptr;

/// The memory of a thread that fragments pass through.
pub struct Storage<'w> {
    pub buffers: &'w mut Buffers,
    pub batch: &'w mut Batch,
    pub scratch: &'w mut Scratch,
    pub statistics: &'w mut Statistics,
}

/// The fragment work in one tile of some draws that share a plan.
pub struct Shading<'a, 'w> {
    pub plan: &'a Plan<'a>,
    backlog: &'a Backlog<'a>,
    targets: &'a Targets<'a>,
    pub place: TileArea,
    buffers: &'w mut Buffers,
    batch: &'w mut Batch,
    scratch: &'w mut Scratch,
    statistics: &'w mut Statistics,
    /// The place in the backlog of the piece whose quads are in the batch, and the shader's argument for it.
    item: u32,
    context: FragmentContext,
    variant: ChosenVariant<'a>,
    /// The place in the batch for the next primitive.
    next_primitive: usize,
}

/// For each shape of a set-up, its place among the batch's primitives, and that of its piece in the backlog.
type Places = [(u8, u32); SHAPES];

/// Adds the lanes of one sample to the coverage of a block's quads.
#[inline(always)]
fn add_sample<S: Simd>(simd: S, coverage: &mut [u32; 4], lanes: u16, sample: usize) {
    let bytes = u8x16::simd_from(simd, bytemuck::cast::<_, [u8; 16]>(*coverage));
    let added = mask8x16::from_bitmask(simd, lanes.into()).select(bytes | (1u8 << (sample % 8)), bytes);
    *coverage = bytemuck::cast(added.to_array());
}

impl<'a, 'w> Shading<'a, 'w> {
    pub fn new(
        plan: &'a Plan<'a>,
        backlog: &'a Backlog<'a>,
        targets: &'a Targets<'a>,
        place: TileArea,
        storage: Storage<'w>,
    ) -> Self {
        let Storage { buffers, batch, scratch, statistics } = storage;
        batch.count = 0;
        let context = FragmentContext {
            common: rays::shader_context(Bindings::default()),
            quads: ptr::null(),
            inputs: ptr::null(),
            outputs: ptr::null_mut(),
            sample_count: plan.samples.count as u32,
            sample_positions: plan.samples.positions,
        };
        let (item, variant) = (u32::MAX, ChosenVariant::default());
        let mut shading = Self {
            plan,
            backlog,
            targets,
            place,
            buffers,
            batch,
            scratch,
            statistics,
            item,
            context,
            variant,
            next_primitive: 0,
        };
        if plan.shading_order != ShadingOrder::Any {
            shading.begin_in_order();
        }
        shading
    }

    /// Takes blocks whose primitives are lanes of `setup`. `large` is the one shape that they belong to, if that is
    /// large, and more of its blocks that are wholly covered.
    #[inline(always)]
    pub fn take<S: Simd, const SAMPLES: usize>(
        &mut self,
        simd: S,
        setup: &Setup,
        entries: &[Entry],
        blocks: &mut Blocks,
        mut large: Option<(usize, Rows)>,
    ) {
        let (plan, samples) = (self.plan, self.plan.samples.known::<SAMPLES>());
        if let Some(test) = &plan.discard_test {
            self.test_rectangles(test, blocks);
        }
        if plan.shows_untested_coverage {
            self.batch.untested.remember(blocks);
        }
        if plan.depth_stencil.is_enabled() && plan.order != TestOrder::Late {
            self.test_early::<S, SAMPLES>(simd, setup, entries, blocks);
            if let Some((shape, rows)) = large.as_mut().filter(|_| samples == 1) {
                self.test_whole_blocks(simd, setup, (*shape, entries[*shape].1.front), rows, blocks);
            }
        }
        if let Some(mask) = plan.mask_after_tests {
            self.test_sample_mask(mask, blocks);
        }
        let (mut shapes, mut pixels, mut passed) = (0u16, 0, 0);
        for index in 0..blocks.len() {
            let (key, coverage) = blocks.get::<SAMPLES>(index);
            shapes |= 1 << (key.primitive() % SHAPES);
            pixels += coverage.iter().fold(0, |any, lanes| any | lanes).count_ones();
            passed += coverage.iter().map(|lanes| lanes.count_ones()).sum::<u32>();
        }
        if let Some((shape, rows)) = &large {
            let whole = 16 * rows.iter().map(|row| row.count_ones()).sum::<u32>();
            (shapes, pixels, passed) = (shapes | u16::from(whole > 0) << shape, pixels + whole, passed + whole);
        }
        if plan.order == TestOrder::Early {
            self.statistics.samples_passed += u64::from(passed);
        }
        let Some(shader) = plan.fragment_shader.filter(|_| shapes != 0) else { return };
        self.statistics.fragment_invocations += u64::from(if plan.per_sample { passed } else { pixels });

        let primitives = self.add_primitives(setup, entries, shapes);
        if plan.fades_lines {
            self.add_line_edges(entries, shapes, &primitives);
        }
        if plan.shading_order != ShadingOrder::Any {
            return self.add_in_order(shader, blocks, &primitives);
        }
        for index in 0..blocks.len() {
            let (key, coverage) = blocks.get::<SAMPLES>(index);
            let (primitive, item) = primitives[key.primitive() % SHAPES];
            self.turn_to(item);
            if SAMPLES > 1 && plan.per_sample {
                for (sample, &lanes) in coverage[..samples].iter().enumerate() {
                    let mut quads = [0; 4];
                    add_sample(simd, &mut quads, lanes, sample);
                    self.batch.add(simd, Key::new(key.block(), primitive.into(), sample), quads, false);
                    self.run_if_full(shader);
                }
                continue;
            }
            let mut quads = [0; 4];
            for (sample, &lanes) in coverage[..samples].iter().enumerate() {
                add_sample(simd, &mut quads, lanes, sample);
            }
            self.batch.add(simd, Key::new(key.block(), primitive.into(), 0), quads, large.is_some());
            self.run_if_full(shader);
        }
        if let Some((shape, rows)) = large {
            let (primitive, item) = primitives[shape % SHAPES];
            self.turn_to(item);
            for (row, &(mut left)) in rows.iter().enumerate() {
                while left != 0 {
                    let first = Key::new(row * BLOCKS_PER_ROW, primitive.into(), 0);
                    left = self.batch.add_blocks(first, left, [EACH_LANE; 4]);
                    self.run_if_full(shader);
                }
            }
        }
    }

    /// Puts the shapes that have a bit in the batch.
    #[inline(always)]
    fn add_primitives(&mut self, setup: &Setup, entries: &[Entry], shapes: u16) -> Places {
        let mut places = [(0, 0); SHAPES];
        self.batch.constants_of = 0;
        for shape in each_lane(shapes) {
            let (place, primitive) =
                (self.next_primitive % PRIMITIVES, setup.primitive(self.plan, shape, entries[shape]));
            primitive.vertices.iter().for_each(|record| prefetch(record.wrapping_add(8)));
            self.batch.origins[place] =
                [setup.origin[0][shape], setup.origin[1][shape], primitive.w[0], primitive.w[1]];
            self.batch.primitives[place] = primitive;
            (places[shape], self.next_primitive) = ((place as u8, entries[shape].1.item), place + 1);
        }
        places
    }

    /// Makes the batch that of a piece.
    #[inline(always)]
    fn turn_to(&mut self, item: u32) {
        #[inline(never)]
        fn change(shading: &mut Shading, item: u32) {
            shading.finish();
            let piece = shading.backlog.piece(item).expect("a shape that is drawn is a draw's");
            let (Bindings { sets, push_constants }, context) = (piece.source.bindings(), &mut shading.context.common);
            (context.sets, context.push_constants, shading.item) = (sets, push_constants, item);
            shading.variant = ChosenVariant::default();
            context.view_index = if piece.source.state().fixed.fragment_device_as_view { 0 } else { piece.view };
        }
        if item != self.item {
            change(self, item);
        }
    }

    #[inline(always)]
    fn run_if_full(&mut self, shader: &'a Shader) {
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
        self.batch.count = 0;
    }

    #[inline(never)]
    fn run(&mut self, shader: &'a Shader, count: usize, padded: usize) {
        let (plan, stage, groups) = (self.plan, &shader.interface().fragment, count.div_ceil(4));
        self.invoke(shader, count, padded);
        if stage.sample_mask || plan.state.fixed.multisample.alpha_to_coverage || plan.order != TestOrder::Early {
            dispatch!(level(), simd => {
                self.mask_coverage(shader, groups);
                if plan.order != TestOrder::Early {
                    self.test_late(simd, shader, groups);
                }
            });
        }
        if plan.fades_lines {
            self.fade_lines(count);
        }
        for color in &plan.colors {
            color.write(self.batch, groups, self.buffers);
        }
        if plan.shading_order == ShadingOrder::ThroughMemory {
            self.publish_batch(count);
        }
    }
}
