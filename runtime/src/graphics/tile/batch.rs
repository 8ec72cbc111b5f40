//! The quads that wait to be shaded together.
//!
//! Four quads are a group, which is one vector of the fixed-function stages. A group that is a whole block of one
//! primitive needs no gathering, so blocks are kept in step with groups where that is cheap.

use super::untested::UntestedCoverage;
use super::{BLOCK, BLOCKS_PER_ROW, LANE_X, LANE_Y};
use crate::graphics::plan::Plan;
use crate::simd::{LANE_NUMBERS, quad_lane};
use fearless_simd::prelude::*;
use fearless_simd::{i32x16, mask32x16, u8x16, u32x4, u32x16};
use pumice_compiler::abi::{BATCH, FragmentInputs, FragmentOutputs, Plane, Primitive, Quad};
use std::array::from_fn;

pub const QUADS: usize = BATCH / 4;
pub const GROUPS: usize = QUADS / 4;
/// A block may add its four quads to a batch that is full but for padding.
const CAPACITY: usize = QUADS + 4;
/// More than one for each quad of a batch, and for each shape that is about to add some.
pub const PRIMITIVES: usize = 64;
/// One sample in each lane of a quad's coverage.
pub const EACH_LANE: u32 = 0x0101_0101;

/// For each set of four words, the order of bytes that moves them to the front.
const TO_FRONT: [[u8; 16]; 16] = {
    let (mut table, mut set) = ([[0; 16]; 16], 0);
    while set < 16 {
        let (mut byte, mut filled) = (0, 0);
        while byte < 16 {
            table[set][filled] = byte as u8;
            filled += (set >> (byte / 4)) & 1;
            byte += 1;
        }
        set += 1;
    }
    table
};

/// Where a quad lies in its tile, whose it is, and the sample that it shades if each is shaded apart. The lowest ten
/// bits number the quads of the tile, block by block.
#[derive(Clone, Copy, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Key(u32);

impl Key {
    /// The first quad of a block.
    #[inline(always)]
    pub const fn new(block: usize, primitive: usize, sample: usize) -> Self {
        Self(((4 * block) | (primitive << 16) | (sample << 24)) as u32)
    }

    /// The keys of some blocks, each with its lane as the primitive.
    #[inline(always)]
    pub fn of_blocks<S: Simd>(blocks: u32x16<S>) -> u32x16<S> {
        blocks << 2 | u32x16::simd_from(blocks.simd, LANE_NUMBERS) << 16
    }

    /// The pixels of its block, in the tile.
    #[inline(always)]
    pub fn pixels<S: Simd>(self, simd: S) -> [i32x16<S>; 2] {
        let key = i32x16::splat(simd, self.0 as i32);
        [(key & 0x3c) | i32x16::simd_from(simd, LANE_X), ((key >> 4) & 0x3c) | i32x16::simd_from(simd, LANE_Y)]
    }

    #[inline(always)]
    pub fn block(self) -> usize {
        (self.0 as usize >> 2) & 0xff
    }

    /// Which quad of its block it is.
    #[inline(always)]
    pub fn within(self) -> usize {
        self.0 as usize & 3
    }

    #[inline(always)]
    pub fn primitive(self) -> usize {
        (self.0 as usize >> 16) % PRIMITIVES
    }

    #[inline(always)]
    pub fn sample(self) -> usize {
        self.0 as usize >> 24 & 7
    }

    /// The first pixel of its block.
    #[inline(always)]
    pub fn block_corner(self) -> [usize; 2] {
        [self.block() % 16 * BLOCK, self.block() / 16 * BLOCK]
    }

    /// Its own first pixel.
    #[inline(always)]
    pub fn corner(self) -> [usize; 2] {
        let [x, y] = self.block_corner();
        [x + (self.within() & 1) * 2, y + (self.within() & 2)]
    }

    #[inline(always)]
    fn whole_block(self) -> [Self; 4] {
        [self, Self(self.0 + 1), Self(self.0 + 2), Self(self.0 + 3)]
    }
}

/// Four quads of a batch.
#[derive(Clone, Copy)]
pub struct QuadGroup {
    pub keys: [Key; 4],
    /// One byte for each lane, with one bit for each sample.
    pub coverage: [u32; 4],
}

impl QuadGroup {
    #[inline(always)]
    pub fn is_block(&self) -> bool {
        let [first, second] = bytemuck::cast::<_, [u64; 2]>(self.keys);
        (first == u64::from(self.keys[0].0 & !3) * 0x1_0000_0001 + (1 << 32))
            & (second == first.wrapping_add(0x2_0000_0002))
    }

    /// A primitive's quads are never interleaved with another's.
    #[inline(always)]
    pub fn has_one_primitive(&self) -> bool {
        self.keys[0].primitive() == self.keys[3].primitive()
    }

    #[inline(always)]
    pub fn lanes<S: Simd>(&self, simd: S, sample: usize) -> u16 {
        let bytes = u8x16::simd_from(simd, bytemuck::cast::<_, [u8; 16]>(self.coverage));
        (bytes & (1u8 << (sample % 8))).simd_ne(0).to_bitmask() as u16
    }

    #[inline(always)]
    pub fn mask<S: Simd>(&self, simd: S, sample: usize) -> mask32x16<S> {
        mask32x16::from_bitmask(simd, self.lanes(simd, sample).into())
    }
}

#[derive(bytemuck::Zeroable)]
#[repr(C)]
pub struct Batch {
    pub inputs: FragmentInputs,
    pub outputs: FragmentOutputs,
    /// The two weights of each group, with perspective and without.
    pub weights: [[[[f32; 16]; 2]; GROUPS]; 2],
    pub keys: [Key; CAPACITY],
    pub coverage: [u32; CAPACITY],
    pub count: usize,
    /// One more than the primitive whose constant inputs fill their whole rows from an earlier batch, or 0.
    pub constants_of: usize,
    pub primitives: [Primitive; PRIMITIVES],
    /// For each primitive, its planes' origin in the tile, and [`Primitive::w`] again.
    pub origins: [[f32; 4]; PRIMITIVES],
    /// The form in which a shader reads about its quads, if it does.
    pub quads: [Quad; QUADS],
    /// For each primitive of a draw with smooth lines, the distances to its four edges in pixels, over the tile.
    pub line_edges: [[Plane; 4]; PRIMITIVES],
    /// For a draw that is shaded in order: by block, the lanes that may have a fragment in the batch.
    pub claimed: [u16; BLOCKS_PER_ROW * BLOCKS_PER_ROW],
    pub untested: UntestedCoverage,
}

impl Batch {
    #[inline(always)]
    pub fn group(&self, index: usize) -> QuadGroup {
        QuadGroup { keys: self.keys.as_chunks().0[index], coverage: self.coverage.as_chunks().0[index] }
    }

    /// Whether each group of a full batch is a block.
    #[inline(always)]
    pub fn is_all_blocks<S: Simd>(&self, simd: S) -> bool {
        let mut wrong = u32x16::splat(simd, 0);
        for keys in bytemuck::cast_slice::<_, u32>(&self.keys[..QUADS]).as_chunks().0 {
            let keys = u32x16::simd_from(simd, *keys);
            let first: u32x16<S> = quad_lane::<S, 0>(keys.bitcast()).bitcast();
            wrong |= keys ^ ((first & !3) | (u32x16::simd_from(simd, LANE_NUMBERS) & 3));
        }
        wrong.simd_eq(0).all_true()
    }

    /// Adds those of a block's quads that cover something. Of a large primitive, padding is worth a whole block.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, first: Key, coverage: [u32; 4], is_large: bool) {
        let (count, covered) = (self.count % QUADS, u32x4::simd_from(simd, coverage));
        let kept = covered.simd_ne(0).to_bitmask() as usize % 16;
        if is_large && kept == 15 {
            self.add_blocks(first, 1, coverage);
            return;
        }
        // Writing four and keeping some takes no branch.
        let (order, keys) = (u8x16::simd_from(simd, TO_FRONT[kept]), u32x4::simd_from(simd, [0, 1, 2, 3]) + first.0);
        self.keys[count..][..4]
            .copy_from_slice(bytemuck::cast_slice(&keys.swizzle_dyn_within_blocks(order).to_array()));
        self.coverage[count..][..4].copy_from_slice(&covered.swizzle_dyn_within_blocks(order).to_array());
        self.count = count + kept.count_ones() as usize;
    }

    /// Adds at least one of the blocks whose bits count from `first`, each as a group, and gives those that are left.
    #[inline(always)]
    pub fn add_blocks(&mut self, first: Key, mut blocks: u16, coverage: [u32; 4]) -> u16 {
        let (mut group, mut pending) = (self.count % QUADS / 4, self.count % 4);
        if pending != 0 && self.keys[4 * group].primitive() != first.primitive() {
            self.pad(4 * group + pending, 4 * group + 4);
            (group, pending) = (group + 1, 0);
        }
        // A primitive's own quads do not overlap, so the blocks may overtake them.
        let overtaken = self.group(group);
        loop {
            let keys = Key(first.0 + 4 * blocks.trailing_zeros()).whole_block();
            (self.keys.as_chunks_mut().0[group], self.coverage.as_chunks_mut().0[group]) = (keys, coverage);
            (group, blocks) = (group + 1, blocks & (blocks - 1));
            if blocks == 0 || group >= GROUPS {
                break;
            }
        }
        if pending != 0 {
            (self.keys.as_chunks_mut().0[group], self.coverage.as_chunks_mut().0[group]) =
                (overtaken.keys, overtaken.coverage);
        }
        self.count = 4 * group + pending;
        blocks
    }

    /// Repeats the quad before `start` up to `end`, covering nothing.
    pub fn pad(&mut self, start: usize, end: usize) {
        let key = self.keys[start - 1];
        self.keys[start..end].fill(key);
        self.coverage[start..end].fill(0);
    }

    /// Drops a full batch, and keeps what did not fit it.
    #[inline(always)]
    pub fn advance(&mut self) {
        self.keys.copy_within(QUADS.., 0);
        self.coverage.copy_within(QUADS.., 0);
        self.count -= QUADS;
    }

    /// Where a quad's first lane is shaded, in its tile.
    #[inline(always)]
    pub fn shading_point(plan: &Plan, key: Key) -> [f32; 2] {
        let ([x, y], within) =
            (key.corner(), if plan.per_sample { plan.samples.positions[key.sample()] } else { [0.5; 2] });
        [x as i32 as f32 + within[0], y as i32 as f32 + within[1]]
    }

    /// Fills in `quads`, for the tile whose first pixel is `tile`.
    pub fn describe_quads(&mut self, plan: &Plan, tile: [f32; 2], count: usize) {
        for ((quad, &key), &coverage) in self.quads[..count].iter_mut().zip(&self.keys).zip(&self.coverage) {
            let (point, origin) = (Self::shading_point(plan, key), self.origins[key.primitive()]);
            *quad = Quad {
                primitive: &raw const self.primitives[key.primitive()],
                position: from_fn(|axis| point[axis] - origin[axis]),
                origin: from_fn(|axis| tile[axis] + origin[axis]),
                coverage,
                sample: key.sample() as u32,
            };
        }
        if plan.shows_untested_coverage {
            self.untested.show(&mut self.quads[..count], &self.keys);
        }
    }
}
