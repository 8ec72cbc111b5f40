//! Halves and bytes, for the wide tiers. For the baseline, `passes::expand` has rewritten these operations.

use super::{Intrinsic, Reg, VectorBuilder, shaped};
use crate::ir::{Narrow, Signedness};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Opcode, Type, types};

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
                let packed = self.before_extension(args[0], halves).unwrap_or_else(|| self.low_halves(args[0]));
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

    /// The low 16 bits of words, side by side. Both halves of a word are mostly wanted, and one shuffle serves the two.
    fn low_halves(&mut self, words: Reg) -> Reg {
        let dfg = &self.f.func.dfg;
        let definition = |value| dfg.value_def(value).inst().map(|inst| dfg.insts[inst]);
        let (source, which) = match definition(words) {
            Some(InstructionData::Binary { opcode: Opcode::Ushr, args: [whole, count] }) if matches!(definition(count), Some(InstructionData::UnaryImm { imm, .. }) if imm.bits() == 16) => {
                (whole, 1)
            }
            _ => (words, 0),
        };
        let (key, ty) = ((self.f.current_block(), source), shaped(types::I16, self.type_of(words)));
        let sorted =
            self.sorted_halves.get(&key).copied().unwrap_or_else(|| self.call(Intrinsic::SortHalves, &[source], ty));
        self.sorted_halves.insert(key, sorted);
        self.half(sorted, which)
    }

    /// The low bits of words, side by side.
    pub(super) fn truncate(&mut self, words: Reg, to: Type) -> Reg {
        self.before_extension(words, to).unwrap_or_else(|| self.call(Intrinsic::Truncate, &[words], to))
    }

    /// The vector of this type that the words were extended from, if there is one.
    fn before_extension(&self, words: Reg, to: Type) -> Option<Reg> {
        let dfg = &self.f.func.dfg;
        let extended = dfg.value_def(words).inst().filter(|&inst| {
            matches!(dfg.insts[inst], InstructionData::Call { func_ref, .. }
                if matches!(self.intrinsics.meaning(func_ref), Some(Intrinsic::Extend { .. })))
        });
        extended.map(|inst| dfg.inst_args(inst)[0]).filter(|&original| self.type_of(original) == to)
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
