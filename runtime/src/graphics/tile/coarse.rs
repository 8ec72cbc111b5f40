//! Coarse depth: how far the stored depths of each block can be, so that a large shape's hidden blocks are never visited.
//!
//! Limits come from the blocks that large shapes cover wholly. Writes in the same order only bring depths nearer, so they
//! leave the limits true.

use super::BLOCKS_PER_ROW;
use super::depth_stencil::Ordering;
use fearless_simd::i32x16;
use fearless_simd::prelude::*;

#[derive(Default)]
pub struct CoarseDepth {
    /// The order that the limits are in.
    order: Option<Ordering>,
    /// By row, a bit for each block that has a limit.
    known: [u16; BLOCKS_PER_ROW],
    /// As [ranks](Ordering::rank).
    limits: [[i32; BLOCKS_PER_ROW]; BLOCKS_PER_ROW],
}

impl CoarseDepth {
    pub fn forget(&mut self) {
        self.known = [0; BLOCKS_PER_ROW];
    }

    /// Comes before a draw that may write depths, with its order if it has one.
    pub fn prepare_for_writes(&mut self, order: Option<Ordering>) {
        if !self.is_in(order) {
            self.forget();
            self.order = order;
        }
    }

    #[inline(always)]
    pub fn is_in(&self, order: Option<Ordering>) -> bool {
        self.order.zip(order).is_some_and(|(own, other)| own.runs_as(other))
    }

    #[inline(always)]
    pub fn known(&self, row: usize) -> u16 {
        self.known[row % BLOCKS_PER_ROW]
    }

    /// Notes that no depth in a block has a higher rank.
    #[inline(always)]
    pub fn limit(&mut self, row: usize, column: usize, rank: i32) {
        let (row, column) = (row % BLOCKS_PER_ROW, column % BLOCKS_PER_ROW);
        let limit = &mut self.limits[row][column];
        *limit = if self.known[row] >> column & 1 == 1 { rank.min(*limit) } else { rank };
        self.known[row] |= 1 << column;
    }

    /// The blocks of a row in which nothing passes, given the nearest rank that a shape has in each.
    #[inline(always)]
    pub fn hidden<S: Simd>(&self, row: usize, order: Ordering, nearest: i32x16<S>) -> u16 {
        let limits = i32x16::simd_from(nearest.simd, self.limits[row % BLOCKS_PER_ROW]);
        self.known(row) & !(order.passes(nearest, limits).to_bitmask() as u16)
    }
}
