//! Operations whose portable Cranelift form is slow on x86, each beside that form.

use super::{Intrinsic, Reg, VectorBuilder, shaped};
use crate::ir::{Binary, Float};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{InstBuilder, types};

impl VectorBuilder<'_> {
    /// Cranelift knows this exact shape as `minps` and `maxps`; its own `fmin` costs eight instructions.
    pub(super) fn float_extreme(&mut self, op: Float, a: Reg, b: Reg) -> Reg {
        let ty = self.type_of(a);
        if self.is_wide() {
            return self.call(if op == Float::Min { Intrinsic::Min } else { Intrinsic::Max }, &[a, b], ty);
        }
        let (less, greater) = if op == Float::Min { (a, b) } else { (b, a) };
        let chosen = self.f.ins().fcmp(FloatCC::LessThan, less, greater);
        if !ty.is_vector() {
            return self.f.ins().select(chosen, a, b);
        }
        let mask = self.cast(chosen, ty);
        self.f.ins().bitselect(mask, a, b)
    }

    pub(super) fn multiply_add(&mut self, a: Reg, b: Reg, c: Reg) -> Reg {
        if self.target.fma || self.is_wide() {
            return self.f.ins().fma(a, b, c);
        }
        let product = self.f.ins().fmul(a, b);
        self.f.ins().fadd(product, c)
    }

    pub(super) fn truncate_signed(&mut self, floats: Reg) -> Reg {
        let (words, ins) = (shaped(types::I32, self.type_of(floats)), self.f.ins());
        if self.target.x86 { ins.x86_cvtt2dq(words, floats) } else { ins.fcvt_to_sint_sat(words, floats) }
    }

    pub(super) fn truncate_unsigned(&mut self, floats: Reg) -> Reg {
        let ty = self.type_of(floats);
        if !self.target.x86 {
            return self.f.ins().fcvt_to_uint_sat(shaped(types::I32, ty), floats);
        }
        // From 2³¹ on, the signed conversion gives just the sign bit. The rest comes from a second one.
        let half_range = self.repeat(ty, 2_147_483_648f32.to_bits().into());
        let excess = self.f.ins().fsub(floats, half_range);
        let (small, large) = (self.truncate_signed(floats), self.truncate_signed(excess));
        let large = self.f.ins().bor(small, large);
        let zero = self.repeat(shaped(types::I32, ty), 0);
        let large = self.blend_by_sign(excess, zero, large);
        self.blend_by_sign(small, large, small)
    }

    /// Shifts each lane by its own count, which is at most `bound`. The baseline does so only for words.
    pub(super) fn shift_each(&mut self, op: Binary, values: Reg, counts: Reg, bound: u64) -> Reg {
        let ty = self.type_of(values);
        if self.is_wide() {
            let most = self.repeat(ty, u64::from(ty.lane_bits()) - 1);
            let counts = if bound < ty.lane_bits().into() { counts } else { self.f.ins().band(counts, most) };
            let intrinsic = match op {
                Binary::Shl => Intrinsic::ShiftLeft,
                Binary::UShr => Intrinsic::ShiftRight,
                _ => Intrinsic::ShiftRightSigned,
            };
            return self.call(intrinsic, &[values, counts], ty);
        }
        if op == Binary::Shl {
            let factors = self.powers_of_two(counts);
            return self.f.ins().imul(values, factors);
        }
        // Each bit that the count may have, moved to the sign, decides on one shift.
        (0..5).filter(|bit| bound >> bit != 0).fold(values, |value, bit| {
            let (sign, count) = (self.f.ins().ishl_imm_u(counts, 31 - bit), self.f.ins().iconst(types::I32, 1 << bit));
            let shifted = self.binary(op, value, count);
            self.blend_by_sign(sign, shifted, value)
        })
    }

    /// 2 to the power of each lane, modulo 32, made in a float's exponent.
    fn powers_of_two(&mut self, exponents: Reg) -> Reg {
        let ty = self.type_of(exponents);
        let (bits, one) = (self.repeat(ty, 31), self.repeat(ty, 1f32.to_bits().into()));
        let exponents = self.f.ins().band(exponents, bits);
        let field = self.f.ins().ishl_imm_u(exponents, 23);
        let float = self.f.ins().iadd(field, one);
        let float = self.relane(float, types::F32);
        // x86 converts 2³¹ to its own bits by overflowing.
        if self.target.x86 { self.truncate_signed(float) } else { self.truncate_unsigned(float) }
    }

    /// The high words of the products of words.
    pub(super) fn multiply_high(&mut self, a: Reg, b: Reg, signed: bool) -> Reg {
        if !self.is_wide() {
            let [a, b] = [a, b].map(|words| self.widen(words, signed));
            let [low, high] = [0, 1].map(|half| self.f.ins().imul(a[half], b[half]));
            return self.half_words(low, high, 1);
        }
        let even = [a, b].map(|words| self.relane(words, types::I64));
        let odd = even.map(|pairs| self.f.ins().ushr_imm_u(pairs, 32));
        let [even, odd] = [even, odd].map(|factors| {
            let products = self.call(Intrinsic::MultiplyLowWords { signed }, &factors, self.type_of(factors[0]));
            self.relane(products, types::I32)
        });
        self.pick_in_blocks(even, odd, [1, 5, 3, 7])
    }

    /// x86 already orders memory as acquire and release demand, and Vulkan asks for nothing stronger.
    pub fn fence(&mut self) {
        if !self.target.x86 {
            self.f.ins().fence();
        }
    }
}
