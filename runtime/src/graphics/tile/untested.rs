//! The coverage that fragments had before the early tests, for a shader that must not see those in its `SampleMask`.
//!
//! Such a shader's batch holds no pixel twice, so one mask for each pixel of the tile is enough.

use super::batch::Key;
use super::blocks::Blocks;
use super::{BLOCK_PIXELS, BLOCKS_PER_ROW};
use crate::simd::each_lane;
use pumice_compiler::abi::{MAX_SAMPLES, Quad};

#[derive(bytemuck::Zeroable)]
pub struct UntestedCoverage {
    /// The list that was tested last, and how many of its blocks have been passed over.
    blocks: Blocks,
    passed: usize,
    /// By block and lane, a bit for each sample.
    masks: [[u8; BLOCK_PIXELS]; BLOCKS_PER_ROW * BLOCKS_PER_ROW],
}

impl UntestedCoverage {
    /// Comes before the blocks are tested.
    #[inline(never)]
    pub fn remember(&mut self, blocks: &Blocks) {
        (self.blocks, self.passed) = (blocks.clone(), 0);
    }

    /// Notes that these lanes of a remembered block join the batch. Blocks must come in the order of their list.
    pub fn add(&mut self, key: Key, lanes: u16, samples: usize) {
        let index = (self.passed..self.blocks.len()).find(|&index| self.blocks.get::<1>(index).0 == key);
        self.passed = index.expect("the tests only drop blocks");
        let (_, coverage) = self.blocks.get::<MAX_SAMPLES>(self.passed);
        for lane in each_lane(lanes) {
            let add = |mask: u8, sample: usize| mask | ((coverage[sample] >> lane & 1) as u8) << sample;
            self.masks[key.block()][lane] = (0..samples).fold(0, add);
        }
    }

    /// Replaces the coverage of the quads' fragments. A helper invocation still has none.
    #[inline(never)]
    pub fn show(&self, quads: &mut [Quad], keys: &[Key]) {
        for (quad, key) in quads.iter_mut().zip(keys) {
            let (tested, masks) = (quad.coverage.to_le_bytes(), &self.masks[key.block()][4 * key.within()..]);
            quad.coverage =
                u32::from_le_bytes(std::array::from_fn(|lane| if tested[lane] == 0 { 0 } else { masks[lane] }));
        }
    }
}
