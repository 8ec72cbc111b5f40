//! Counts and reverses bits with shifts and masks, where there is no instruction for it.

use super::{Reg, VectorBuilder};
use cranelift_codegen::ir::InstBuilder;

/// The low half of every group of `2 * distance` bits.
fn low_halves(distance: u32) -> u64 {
    u64::MAX / ((1 << distance) + 1)
}

impl VectorBuilder<'_> {
    /// The powers of two below the width of a value's lanes.
    fn distances(&self, value: Reg) -> impl Iterator<Item = u32> + use<> {
        (0..self.type_of(value).lane_bits().ilog2()).map(|step| 1 << step)
    }

    /// The low and the high half of every group of `2 * distance` bits, both in the low one's place.
    fn halves(&mut self, value: Reg, distance: u32) -> [Reg; 2] {
        let mask = self.repeat(self.type_of(value), low_halves(distance));
        [value, self.f.ins().ushr_imm_u(value, i64::from(distance))].map(|bits| self.f.ins().band(bits, mask))
    }

    pub(super) fn reverse_bits(&mut self, value: Reg) -> Reg {
        self.distances(value).fold(value, |value, distance| {
            let [low, high] = self.halves(value, distance);
            let raised = self.f.ins().ishl_imm_u(low, i64::from(distance));
            self.f.ins().bor(raised, high)
        })
    }

    pub(super) fn count_ones(&mut self, value: Reg) -> Reg {
        self.distances(value).fold(value, |counts, distance| {
            let [low, high] = self.halves(counts, distance);
            self.f.ins().iadd(low, high)
        })
    }

    /// Once every bit below the highest is set, only the leading zeros are left.
    pub(super) fn count_leading_zeros(&mut self, value: Reg) -> Reg {
        let filled = self.distances(value).fold(value, |value, distance| {
            let lowered = self.f.ins().ushr_imm_u(value, i64::from(distance));
            self.f.ins().bor(value, lowered)
        });
        let zeros = self.f.ins().bnot(filled);
        self.count_ones(zeros)
    }
}
