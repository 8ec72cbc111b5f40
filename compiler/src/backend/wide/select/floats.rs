//! Arithmetic on floats, in scalars and in vectors, and conversions to and from them.

use super::super::x86::opcodes::*;
use super::super::x86::{self, Condition};
use super::sources::{Source, byte};
use super::{Selector, size_of, width_of};
use cranelift_codegen::ir::{Opcode, Type, Value, types};
use regalloc2::VReg;

/// Rounding modes, as `vroundps` and `vcvtps2ph` number them.
const TO_NEAREST: u8 = 0;
const DOWN: u8 = 1;
const UP: u8 = 2;
const TOWARDS_ZERO: u8 = 3;

pub fn form(forms: &'static Floats, ty: Type) -> &'static x86::Opcode {
    &forms[width_of(ty) + if ty.is_vector() { 0 } else { 2 }]
}

impl Selector<'_> {
    pub fn float_operation(&mut self, opcode: Opcode, args: &[Value], ty: Type) -> Option<VReg> {
        let (size, from, sign) = (size_of(ty), self.type_of(args[0]), 1u64 << (ty.lane_bits() - 1));
        let is_known = |ty: Type| matches!(ty.lane_bits(), 32 | 64) && (!ty.is_vector() || ty.bytes() >= 16);
        Some(match (opcode, args) {
            _ if !is_known(ty) || !is_known(from) => return None,
            (Opcode::Fadd, &[a, b]) => self.commutative(form(&VADD, ty), size, a, b),
            (Opcode::Fmul, &[a, b]) => self.commutative(form(&VMUL, ty), size, a, b),
            (Opcode::Fsub, _) => self.apply(form(&VSUB, ty), size, args),
            (Opcode::Fdiv, _) => self.apply(form(&VDIV, ty), size, args),
            (Opcode::Fma, &[a, b, c]) => self.multiply_add([a, b, c], ty),
            (Opcode::Fneg, &[a]) => self.with_bits(&VXOR, a, sign),
            (Opcode::Fabs, &[a]) => self.with_bits(&VAND, a, sign - 1),
            (Opcode::Sqrt, _) if ty.is_vector() => self.apply(form(&VSQRT, ty), size, args),
            (Opcode::Sqrt, &[a]) => self.merging(form(&VSQRT, ty), a),
            (Opcode::Nearest, &[a]) => self.round(a, TO_NEAREST),
            (Opcode::Floor, &[a]) => self.round(a, DOWN),
            (Opcode::Ceil, &[a]) => self.round(a, UP),
            (Opcode::Trunc, &[a]) => self.round(a, TOWARDS_ZERO),
            (Opcode::Fpromote, &[a]) => self.merging(&VCVTSS2SD, a),
            (Opcode::Fdemote, &[a]) => self.merging(&VCVTSD2SS, a),
            (Opcode::FcvtFromSint, &[a]) if !ty.is_vector() => {
                let inputs = [self.zeros().into(), self.source(a)];
                self.op(&VCVTSI2[width_of(ty)], size_of(from), &inputs)
            }
            (Opcode::FcvtToSintSat, &[a]) if !ty.is_vector() => self.saturate(a, ty),
            (Opcode::FcvtFromSint, _) if width_of(from) + width_of(ty) == 0 => self.apply(&VCVTDQ2PS, size, args),
            (Opcode::X86Cvtt2dq, _) if ty.is_vector() && width_of(from) + width_of(ty) == 0 => {
                self.apply(&VCVTTPS2DQ, size, args)
            }
            _ => return None,
        })
    }

    fn with_bits(&mut self, opcode: &'static x86::Opcode, value: Value, bits: u64) -> VReg {
        let ty = self.type_of(value);
        let inputs = [self.source(value), self.repeated(bits, ty)];
        self.op(opcode, size_of(ty), &inputs)
    }

    /// A scalar instruction that fills the rest of its result from another register, here its own operand.
    fn merging(&mut self, opcode: &'static x86::Opcode, value: Value) -> VReg {
        let value = self.register(value);
        self.op(opcode, 16, &[value.into(); 2])
    }

    fn round(&mut self, value: Value, mode: u8) -> VReg {
        let (ty, inputs) = (self.type_of(value), [self.source(value), byte(mode)]);
        self.op(&VROUND[width_of(ty)], size_of(ty), &inputs)
    }

    /// x86 gives the lowest integer for all that is out of range.
    fn saturate(&mut self, value: Value, to: Type) -> VReg {
        let (from, size, value) = (self.type_of(value), size_of(to), self.register(value).into());
        let truncated = self.op(&VCVTT2SI[width_of(from)], size, &[value]);
        let limit = 2f64.powi(to.bits() as i32 - 1);
        let limit =
            self.repeated(if from == types::F64 { limit.to_bits() } else { (limit as f32).to_bits().into() }, from);
        let (too_large, largest) = (
            self.compare_floats(Condition::AboveOrEqual, [value, limit], from),
            self.integer(i64::MAX >> (64 - to.bits()), to),
        );
        let clamped = self.choose(&too_large, size, largest, truncated.into());
        let is_nan = self.compare_floats(Condition::Parity, [value; 2], from);
        self.choose(&is_nan, size, Source::Immediate(0, to), clamped.into())
    }

    pub fn convert_lanes(&mut self, value: Value, to: Type) -> Option<VReg> {
        let (from, source) = (self.type_of(value), self.source(value));
        Some(match (from.lane_type(), to.lane_type()) {
            (types::I32, types::F64) => self.op(&VCVTDQ2PD, size_of(to), &[source]),
            (types::F32, types::F64) => self.op(&VCVTPS2PD, size_of(to), &[source]),
            (types::F64, types::F32) => self.op(&VCVTPD2PS, size_of(from), &[source]),
            (types::I16, types::F32) => self.op(&VCVTPH2PS, size_of(to), &[source]),
            (types::F32, types::I16) => self.op(&VCVTPS2PH, size_of(from), &[source, byte(TO_NEAREST)]),
            _ => return None,
        })
    }

    /// The result overwrites one operand, which had best be one that is not needed again.
    fn multiply_add(&mut self, args: [Value; 3], ty: Type) -> VReg {
        let negated = args.map(|arg| self.defined_by(arg, Opcode::Fneg).map(|inner| inner[0]));
        let [x, y, z] = negated.map(|inner| inner.is_some());
        let signs = usize::from(z) + 2 * usize::from(x != y);
        let [a, b, c] = [0, 1, 2].map(|index| {
            let value = negated[index].unwrap_or(args[index]);
            let (known, source) = (self.values[value], self.source(value));
            let is_last = known.uses_left == 0 && self.values[args[index]].uses_left == 0;
            // A block's parameter that ends here is mostly a sum that a loop carries.
            let ends = is_last && (known.block == self.block || self.definition(value).is_none());
            (source, if source.is_register() { 2 * u8::from(ends) } else { 1 })
        });
        // `a` is the factor that is better overwritten.
        let (a, b) = if a.1 >= b.1 { (a, b) } else { (b, a) };
        let (forms, inputs) = match (c.1 >= a.1, c.0.is_register()) {
            (true, _) if !a.0.is_register() => (&VFMA_231, [c.0, b.0, a.0]),
            (true, _) => (&VFMA_231, [c.0, a.0, b.0]),
            (false, true) => (&VFMA_132, [a.0, c.0, b.0]),
            (false, false) => (&VFMA_213, [a.0, b.0, c.0]),
        };
        self.op(form(&forms[signs], ty), size_of(ty), &inputs)
    }
}
