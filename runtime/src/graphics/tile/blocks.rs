//! The lists of blocks that go from one step of rasterisation to the next. Adding to them takes no branch.

use super::BLOCKS_PER_ROW;
use super::batch::Key;
use fearless_simd::prelude::*;
use fearless_simd::{mask32x16, u32x16};
use pumice_compiler::abi::MAX_SAMPLES;

/// As many blocks as a tile has.
const CAPACITY: usize = BLOCKS_PER_ROW * BLOCKS_PER_ROW;

/// By sample, the covered lanes of a block.
pub type Coverage<const SAMPLES: usize> = [u16; SAMPLES];

#[derive(bytemuck::Zeroable)]
pub struct Keys {
    /// With room for the rest of a vector.
    keys: [Key; CAPACITY + 16],
    len: usize,
}

impl Keys {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn add_first<S: Simd>(&mut self, keys: u32x16<S>, count: usize) {
        self.keys[self.len..][..16].copy_from_slice(bytemuck::cast_slice(keys.as_array()));
        self.len += count;
    }

    /// Adds the lanes that have a bit in `kept`.
    #[inline(always)]
    pub fn add_some<S: Simd>(&mut self, keys: u32x16<S>, kept: u16) {
        self.add_first(keys.compress(mask32x16::from_bitmask(keys.simd, kept.into())), kept.count_ones() as usize);
    }

    /// Empties the list.
    #[inline(always)]
    pub fn take(&mut self) -> &[Key] {
        &self.keys[..std::mem::take(&mut self.len)]
    }
}

/// Blocks in which something is covered.
#[derive(Clone, bytemuck::Zeroable)]
pub struct Blocks {
    keys: [Key; CAPACITY],
    coverage: [Coverage<MAX_SAMPLES>; CAPACITY],
    len: usize,
}

impl Blocks {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn get<const SAMPLES: usize>(&self, index: usize) -> (Key, Coverage<SAMPLES>) {
        (self.keys[index % CAPACITY], *self.coverage[index % CAPACITY].first_chunk().expect("it is not too many"))
    }

    /// Keeps the lanes that `kept` gives for each sample of a block, and drops the blocks that then cover nothing.
    pub fn narrow(&mut self, samples: usize, kept: impl Fn(Key) -> Coverage<MAX_SAMPLES>) {
        let (count, mut left) = (self.len, self.refill());
        for index in 0..count {
            let (key, coverage) = left.blocks.get::<MAX_SAMPLES>(index);
            let kept = kept(key);
            let lanes = |sample: usize| if sample < samples { coverage[sample] & kept[sample] } else { 0 };
            left.offer::<MAX_SAMPLES>(key, std::array::from_fn(lanes));
        }
    }

    /// Starts the list anew. A block can still be read until as many others have been offered as came before it.
    #[inline(always)]
    pub fn refill(&mut self) -> Refill<'_> {
        Refill { blocks: self, len: 0 }
    }

    /// Goes on after the last block.
    #[inline(always)]
    pub fn extend(&mut self) -> Refill<'_> {
        Refill { len: self.len, blocks: self }
    }
}

/// Keeps the length in a register while a list is written.
pub struct Refill<'a> {
    pub blocks: &'a mut Blocks,
    len: usize,
}

impl Refill<'_> {
    /// Adds a block unless it covers nothing.
    #[inline(always)]
    pub fn offer<const SAMPLES: usize>(&mut self, key: Key, coverage: Coverage<SAMPLES>) {
        self.blocks.keys[self.len % CAPACITY] = key;
        self.blocks.coverage[self.len % CAPACITY][..SAMPLES].copy_from_slice(&coverage);
        self.len += usize::from(coverage.iter().fold(0, |any, lanes| any | lanes) != 0);
    }
}

impl Drop for Refill<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.blocks.len = self.len;
    }
}
