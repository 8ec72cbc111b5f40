//! Shades the fragments of each pixel one after another, for interlocks and for attachment access in rasterisation order.
//!
//! One thread takes a tile's shapes in the order of drawing, so it is enough that no batch holds a pixel twice.

use super::{Places, Shading, add_sample};
use crate::graphics::plan::ShadingOrder;
use crate::graphics::rect::Rect;
use crate::graphics::tile::batch::Key;
use crate::graphics::tile::blocks::{Blocks, Coverage};
use crate::graphics::tile::setup::SHAPES;
use crate::graphics::tile::strips::Strips;
use crate::simd::{dispatch, level};
use pumice_compiler::Shader;
use pumice_compiler::abi::MAX_SAMPLES;
use std::ops::Range;

impl<'a> Shading<'a, '_> {
    #[inline(never)]
    pub(super) fn begin_in_order(&mut self) {
        self.batch.claimed.fill(0);
        if self.plan.shading_order == ShadingOrder::ThroughMemory {
            self.buffers.publish(self.targets, self.place, self.place.reached);
        }
    }

    /// Adds the blocks to batches. A shape that is shaded per sample goes sample by sample, which keeps batches full.
    #[inline(never)]
    pub(super) fn add_in_order(&mut self, shader: &'a Shader, blocks: &Blocks, places: &Places) {
        let (shape_of, mut start) = (|index| blocks.get::<1>(index).0.primitive() % SHAPES, 0);
        let samples = self.plan.samples.count;
        let together = if self.plan.per_sample { 1 } else { samples };
        while start < blocks.len() {
            let end = (start..blocks.len()).find(|&index| shape_of(index) != shape_of(start)).unwrap_or(blocks.len());
            let (primitive, item) = places[shape_of(start)];
            self.turn_to(item);
            for first in (0..samples).step_by(together) {
                for (key, coverage) in (start..end).map(|index| blocks.get(index)) {
                    self.add_block(key, primitive.into(), &coverage, first..first + together);
                    self.run_if_full(shader);
                }
            }
            start = end;
        }
    }

    /// Adds some samples of a listed block, after shading the batch if that has one of their pixels.
    fn add_block(&mut self, key: Key, primitive: usize, coverage: &Coverage<MAX_SAMPLES>, samples: Range<usize>) {
        let pixels = coverage[samples.clone()].iter().fold(0, |any, lanes| any | lanes);
        if self.batch.claimed[key.block()] & pixels != 0 {
            self.finish();
            self.batch.claimed.fill(0);
        }
        self.batch.claimed[key.block()] |= pixels;
        if self.plan.shows_untested_coverage {
            self.batch.untested.add(key, pixels, samples.len());
        }
        let key = Key::new(key.block(), primitive, samples.start);
        dispatch!(level(), simd => {
            let mut quads = [0; 4];
            for sample in samples {
                add_sample(simd, &mut quads, coverage[sample], sample);
            }
            self.batch.add(simd, key, quads, false);
        });
    }

    /// Copies what the batch's first `count` quads have written to memory.
    #[inline(never)]
    pub(super) fn publish_batch(&mut self, count: usize) {
        let strip = |key: &Key| {
            let start = key.corner().map(|at| at as u16);
            Strips::of(Rect { start, end: start.map(|at| at + 1) })
        };
        let strips = self.batch.keys[..count].iter().fold(Strips::NONE, |strips, key| strips | strip(key));
        self.buffers.publish(self.targets, self.place, strips);
    }
}
