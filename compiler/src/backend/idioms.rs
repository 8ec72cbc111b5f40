//! Operations whose portable Cranelift form is slow on x86, each beside that form.

use super::{Emitter, Reg};
use crate::ir::Float;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{InstBuilder, types};

impl Emitter<'_> {
    /// Chooses lane by lane. Each lane of `mask` is all ones or all zeros.
    pub fn blend(&mut self, mask: Reg, if_set: Reg, if_clear: Reg) -> Reg {
        let ty = self.type_of(if_set);
        let [mask, a, b] = [mask, if_set, if_clear].map(|reg| self.cast(reg, types::I32X4));
        let blended =
            if self.target.x86 { self.f.ins().blendv(mask, a, b) } else { self.f.ins().bitselect(mask, a, b) };
        self.cast(blended, ty)
    }

    /// Chooses by the sign of each lane of `signs`.
    pub fn blend_by_sign(&mut self, signs: Reg, if_negative: Reg, otherwise: Reg) -> Reg {
        let signs = self.cast(signs, types::I32X4);
        let mask = if self.target.x86 { signs } else { self.f.ins().sshr_imm_u(signs, 31) };
        self.blend(mask, if_negative, otherwise)
    }

    /// Cranelift knows this exact shape as `minps` and `maxps`; its own `fmin` costs eight instructions.
    pub fn float_extreme(&mut self, op: Float, a: Reg, b: Reg) -> Reg {
        let (less, greater) = if op == Float::Min { (a, b) } else { (b, a) };
        let (ty, chosen) = (self.type_of(a), self.f.ins().fcmp(FloatCC::LessThan, less, greater));
        if !ty.is_vector() {
            return self.f.ins().select(chosen, a, b);
        }
        let mask = self.cast(chosen, ty);
        self.f.ins().bitselect(mask, a, b)
    }

    pub fn multiply_add(&mut self, a: Reg, b: Reg, c: Reg) -> Reg {
        if self.target.fma {
            return self.f.ins().fma(a, b, c);
        }
        let product = self.f.ins().fmul(a, b);
        self.f.ins().fadd(product, c)
    }

    pub fn truncate_signed(&mut self, floats: Reg) -> Reg {
        if self.target.x86 {
            self.f.ins().x86_cvtt2dq(types::I32X4, floats)
        } else {
            self.f.ins().fcvt_to_sint_sat(types::I32X4, floats)
        }
    }

    pub fn truncate_unsigned(&mut self, floats: Reg) -> Reg {
        if !self.target.x86 {
            return self.f.ins().fcvt_to_uint_sat(types::I32X4, floats);
        }
        // From 2³¹ on, the signed conversion gives just the sign bit. The rest comes from a second one.
        let half_range = self.splat_constant(types::F32X4, 2_147_483_648f32.to_bits().into());
        let excess = self.f.ins().fsub(floats, half_range);
        let (small, large) = (self.truncate_signed(floats), self.truncate_signed(excess));
        let large = self.f.ins().bor(small, large);
        let zero = self.splat_constant(types::I32X4, 0);
        let large = self.blend_by_sign(excess, zero, large);
        self.blend_by_sign(small, large, small)
    }

    /// 2 to the power of each lane, modulo 32, made in a float's exponent.
    pub fn powers_of_two(&mut self, exponents: Reg) -> Reg {
        let (bits, one) =
            (self.splat_constant(types::I32X4, 31), self.splat_constant(types::I32X4, 1f32.to_bits().into()));
        let exponents = self.f.ins().band(exponents, bits);
        let field = self.f.ins().ishl_imm_u(exponents, 23);
        let float = self.f.ins().iadd(field, one);
        let float = self.cast(float, types::F32X4);
        // x86 converts 2³¹ to its own bits by overflowing.
        if self.target.x86 { self.truncate_signed(float) } else { self.truncate_unsigned(float) }
    }

    /// x86 already orders memory as acquire and release demand, and Vulkan asks for nothing stronger.
    pub fn fence(&mut self) {
        if !self.target.x86 {
            self.f.ins().fence();
        }
    }
}
