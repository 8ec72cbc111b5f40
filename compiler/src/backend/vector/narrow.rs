//! Halves and bytes, for the wide tiers. For the baseline, `passes::expand` has rewritten these operations.

use super::{Intrinsic, Reg, VectorBuilder, shaped};
use crate::ir::{Narrow, Signedness};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Type, types};

impl VectorBuilder<'_> {
    /// Works on scalars too, as the first lane of a block.
    pub(super) fn narrow_operation(&mut self, op: Narrow, args: &[Reg]) -> Reg {
        let ty = self.type_of(args[0]);
        if !ty.is_vector() {
            let blocks: super::Regs =
                args.iter().map(|&arg| self.f.ins().splat(shaped(ty, types::I32X4), arg)).collect();
            let result = self.narrow_operation(op, &blocks);
            return self.f.ins().extractlane(result, 0);
        }
        let halves = types::I16.by(ty.lane_count()).expect("as many lanes as words");
        match op {
            Narrow::HalfToFloat => {
                let packed = self.truncate(args[0], halves);
                self.call(Intrinsic::Convert, &[packed], shaped(types::F32, ty))
            }
            Narrow::FloatToHalf => {
                let packed = self.call(Intrinsic::Convert, args, halves);
                self.call(Intrinsic::Extend { signed: false }, &[packed], shaped(types::I32, ty))
            }
            Narrow::Dot(signs) => {
                let [a, b] = [0, 1].map(|index| self.even_and_odd_bytes(args[index], signs[index]));
                let [even, odd] = [0, 1].map(|index| self.call(Intrinsic::MultiplyAddPairs, &[a[index], b[index]], ty));
                self.f.ins().iadd(even, odd)
            }
        }
    }

    /// The low bits of words, side by side. If they have just been extended, that is undone.
    pub(super) fn truncate(&mut self, words: Reg, to: Type) -> Reg {
        let dfg = &self.f.func.dfg;
        let extended = dfg.value_def(words).inst().filter(|&inst| {
            matches!(dfg.insts[inst], InstructionData::Call { func_ref, .. }
                if matches!(self.intrinsics.meaning(func_ref), Some(Intrinsic::Extend { .. })))
        });
        let original = extended.map(|inst| dfg.inst_args(inst)[0]).filter(|&original| self.type_of(original) == to);
        original.unwrap_or_else(|| self.call(Intrinsic::Truncate, &[words], to))
    }

    /// Each extended to 16 bits.
    fn even_and_odd_bytes(&mut self, words: Reg, signedness: Signedness) -> [Reg; 2] {
        let pairs = self.relane(words, types::I16);
        match signedness {
            Signedness::Signed => {
                [self.f.ins().ishl_imm_u(pairs, 8), pairs].map(|high| self.f.ins().sshr_imm_u(high, 8))
            }
            Signedness::Unsigned => {
                let low = self.repeat(self.type_of(pairs), 0x00ff_00ff);
                [self.f.ins().band(pairs, low), self.f.ins().ushr_imm_u(pairs, 8)]
            }
        }
    }
}
