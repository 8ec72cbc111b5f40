//! Integer arithmetic, logic and comparisons on vectors, and masks.

use super::super::MASK;
use super::super::machine::Role;
use super::super::x86::Others;
use super::super::x86::opcodes::*;
use super::sources::{Source, byte};
use super::{Selector, size_of, width_of};
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{InstructionData, Opcode, Type, Value, types};
use regalloc2::VReg;

/// The predicates of `vcmpps`.
fn float_predicate(code: FloatCC) -> Option<u8> {
    Some(match code {
        FloatCC::Equal => 0,
        FloatCC::LessThan => 1,
        FloatCC::LessThanOrEqual => 2,
        FloatCC::Unordered => 3,
        FloatCC::NotEqual => 4,
        FloatCC::GreaterThanOrEqual => 13,
        FloatCC::GreaterThan => 14,
        _ => return None,
    })
}

/// The predicates of `vpcmpd` and `vpcmpud`.
fn integer_predicate(code: IntCC) -> u8 {
    match code {
        IntCC::Equal => 0,
        IntCC::SignedLessThan | IntCC::UnsignedLessThan => 1,
        IntCC::SignedLessThanOrEqual | IntCC::UnsignedLessThanOrEqual => 2,
        IntCC::NotEqual => 4,
        IntCC::SignedGreaterThanOrEqual | IntCC::UnsignedGreaterThanOrEqual => 5,
        IntCC::SignedGreaterThan | IntCC::UnsignedGreaterThan => 6,
    }
}

impl Selector<'_> {
    /// Whether AVX2 would have to do an operation on 64-bit lanes that it lacks.
    fn lacks(&self, ty: Type) -> bool {
        ty.lane_bits() == 64 && !self.machine.has_avx512
    }

    pub fn lane_operation(&mut self, opcode: Opcode, args: &[Value], ty: Type) -> Option<VReg> {
        let (from, width) = (self.type_of(args[0]), width_of(ty));
        let (size, is_avx2) = (size_of(from), !self.machine.has_avx512);
        Some(match (opcode, args) {
            _ if from.bytes() < 16 => return None,
            (Opcode::Ishl | Opcode::Ushr | Opcode::Sshr, &[value, count]) => {
                self.shift_lanes(opcode, value, count, ty)?
            }
            _ if from.lane_bits() < 32 => return None,
            (Opcode::VhighBits, _) if is_avx2 && from.lane_bits() == 32 => self.apply(&VMOVMSKPS, size, args),
            (Opcode::Blendv, &[mask, a, b]) if is_avx2 && width == 0 => self.apply(&VBLENDVPS, size, &[b, a, mask]),
            (Opcode::Iadd, &[a, b]) => self.commutative(&VPADD[width], size, a, b),
            (Opcode::Isub, _) => self.apply(&VPSUB[width], size, args),
            (Opcode::Imul, &[a, b]) if self.lacks(ty) => self.multiply_long(a, b, size),
            (Opcode::Imul, &[a, b]) => self.commutative(&VPMULL[width], size, a, b),
            (Opcode::Umin, &[a, b]) => self.lane_extreme(&VPMINU, IntCC::UnsignedLessThan, a, b),
            (Opcode::Umax, &[a, b]) => self.lane_extreme(&VPMAXU, IntCC::UnsignedGreaterThan, a, b),
            (Opcode::Smin, &[a, b]) => self.lane_extreme(&VPMINS, IntCC::SignedLessThan, a, b),
            (Opcode::Smax, &[a, b]) => self.lane_extreme(&VPMAXS, IntCC::SignedGreaterThan, a, b),
            _ => return None,
        })
    }

    pub fn lane_logic(&mut self, opcode: Opcode, args: &[Value], ty: Type) -> Option<VReg> {
        let [and, and_not, or, xor] =
            if ty == MASK { [&KAND, &KANDN, &KOR, &KXOR] } else { [&VAND, &VANDN, &VOR, &VXOR] };
        let size = size_of(ty);
        Some(match (opcode, args) {
            (Opcode::Bnot, _) if ty == MASK => self.apply(&KNOT, size, args),
            (Opcode::Bnot, &[a]) => {
                let a = self.register(a);
                self.invert(a, ty)
            }
            (Opcode::Band, &[a, b]) => match [a, b].map(|arg| self.defined_by(arg, Opcode::Bnot)) {
                [Some(inverted), _] => self.apply(and_not, size, &[inverted[0], b]),
                [_, Some(inverted)] => self.apply(and_not, size, &[inverted[0], a]),
                [None, None] => self.commutative(and, size, a, b),
            },
            (Opcode::Bor, &[a, b]) => self.commutative(or, size, a, b),
            (Opcode::Bxor, &[a, b]) => self.commutative(xor, size, a, b),
            _ => return None,
        })
    }

    fn invert(&mut self, lanes: VReg, ty: Type) -> VReg {
        let ones = self.repeated(u64::MAX, ty);
        self.op(&VXOR, size_of(ty), &[lanes.into(), ones])
    }

    /// The low halves' product, plus the low words of the two mixed products above it.
    fn multiply_long(&mut self, a: Value, b: Value, size: u8) -> VReg {
        let [a, b] = [a, b].map(|value| Source::from(self.register(value)));
        let mixed = [(a, b), (b, a)].map(|(high, low)| {
            let high = self.op(&VPSRL[0][1], size, &[high, byte(32)]);
            self.op(&VPMULUDQ, size, &[high.into(), low]).into()
        });
        let sum = self.op(&VPADD[1], size, &mixed);
        let parts = [self.op(&VPSLL[0][1], size, &[sum.into(), byte(32)]), self.op(&VPMULUDQ, size, &[a, b])];
        self.op(&VPADD[1], size, &parts.map(Source::from))
    }

    fn lane_extreme(&mut self, forms: &'static ByWidth, code: IntCC, a: Value, b: Value) -> VReg {
        let ty = self.type_of(a);
        if !self.lacks(ty) {
            return self.commutative(&forms[width_of(ty)], size_of(ty), a, b);
        }
        let [a, b] = [a, b].map(|value| Source::from(self.register(value)));
        let first = self.compare_in_vector(code, [a, b], ty);
        self.op(&VBLENDVPS, size_of(ty), &[b, a, first.into()])
    }

    /// The count is a scalar, which is taken modulo the lanes' width, or a vector.
    pub fn shift_lanes(&mut self, opcode: Opcode, value: Value, count: Value, ty: Type) -> Option<VReg> {
        let (size, most) = (size_of(ty), ty.lane_bits() as u8 - 1);
        let (way, count) = match self.integer_constant(count) {
            Some(count) => (0, byte(count as u8 & most)),
            None if self.type_of(count).is_vector() => (2, self.source(count)),
            None => {
                let count = self.register(count);
                let count = self.op(&AND[1], 4, &[count.into(), byte(most)]);
                (1, self.cross(count, types::F32).into())
            }
        };
        let (forms, for_halves) = match opcode {
            Opcode::Ishl => (&VPSLL, &VPSLLW),
            Opcode::Ushr => (&VPSRL, &VPSRLW),
            _ => (&VPSRA, &VPSRAW),
        };
        let value = self.register(value).into();
        match ty.lane_bits() {
            16 if way == 0 => Some(self.op(for_halves, size, &[value, count])),
            64 if opcode == Opcode::Sshr && self.lacks(ty) => {
                // A negative number is inverted before and after a shift that brings in zeros.
                let zeros = self.zeros();
                let signs = self.op(&VPCMPGT[1], size, &[zeros.into(), value]).into();
                let magnitude = self.op(&VXOR, size, &[value, signs]);
                let shifted = self.op(&VPSRL[way][1], size, &[magnitude.into(), count]);
                Some(self.op(&VXOR, size, &[shifted.into(), signs]))
            }
            32 | 64 => Some(self.op(&forms[way][width_of(ty)], size, &[value, count])),
            _ => None,
        }
    }

    /// AVX2 has only "equal" and the signed "greater".
    fn compare_in_vector(&mut self, code: IntCC, [a, b]: [Source; 2], ty: Type) -> VReg {
        let (size, width) = (size_of(ty), width_of(ty));
        match code {
            IntCC::Equal if !a.is_register() => self.op(&VPCMPEQ[width], size, &[b, a]),
            IntCC::Equal => self.op(&VPCMPEQ[width], size, &[a, b]),
            IntCC::SignedGreaterThan => self.op(&VPCMPGT[width], size, &[a, b]),
            IntCC::UnsignedGreaterThan => {
                let sign = self.repeated(1 << (ty.lane_bits() - 1), ty);
                let biased = [a, b].map(|source| self.op(&VXOR, size, &[source, sign]).into());
                self.op(&VPCMPGT[width], size, &biased)
            }
            IntCC::UnsignedLessThanOrEqual if width == 0 => {
                let a = self.load(a).into();
                let least = self.op(&VPMINU[0], size, &[a, b]);
                self.op(&VPCMPEQ[0], size, &[least.into(), a])
            }
            IntCC::SignedLessThan | IntCC::UnsignedLessThan | IntCC::UnsignedGreaterThanOrEqual => {
                self.compare_in_vector(code.swap_args(), [b, a], ty)
            }
            _ => {
                let opposite = self.compare_in_vector(code.complement(), [a, b], ty);
                self.invert(opposite, ty)
            }
        }
    }

    /// Gives a vector with AVX2, and a mask register with AVX-512.
    fn compare(&mut self, data: &InstructionData) -> Option<VReg> {
        let args = data.arguments(&self.clif.dfg.value_lists);
        let (ty, [a, b]) = (self.type_of(args[0]), [self.source(args[0]), self.source(args[1])]);
        let swaps = !a.is_register() && b.is_register();
        let (forms, predicate) = match *data {
            _ if ty.lane_bits() < 32 || ty.bytes() < 16 => return None,
            InstructionData::FloatCompare { cond, .. } => {
                let forms = if self.machine.has_avx512 { &VCMP_MASK } else { &VCMP };
                (forms, float_predicate(if swaps { cond.swap_args() } else { cond })?)
            }
            InstructionData::IntCompare { cond, .. } if self.machine.has_avx512 => {
                let forms = if cond == cond.unsigned() { &VPCMPU_MASK } else { &VPCMP_MASK };
                (forms, integer_predicate(if swaps { cond.swap_args() } else { cond }))
            }
            InstructionData::IntCompare { cond, .. } => return Some(self.compare_in_vector(cond, [a, b], ty)),
            _ => return None,
        };
        let [a, b] = if swaps { [b, a] } else { [a, b] };
        Some(self.op(&forms[width_of(ty)], size_of(ty), &[a, b, byte(predicate)]))
    }

    pub fn compare_lanes(&mut self, data: &InstructionData, ty: Type) -> Option<VReg> {
        let lanes = self.compare(data)?;
        Some(if self.machine.has_avx512 {
            self.op(&VPMOVM2[width_of(ty)], size_of(ty), &[lanes.into()])
        } else {
            lanes
        })
    }

    pub fn mask_of(&mut self, value: Value) -> Option<VReg> {
        let ty = self.type_of(value);
        match self.definition(value) {
            Some(data @ (InstructionData::IntCompare { .. } | InstructionData::FloatCompare { .. }))
                if self.values[value].uses == 1 =>
            {
                self.compare(data)
            }
            _ => (ty.lane_bits() == 32).then(|| self.apply(&VPMOVD2M, size_of(ty), &[value])),
        }
    }

    pub fn blend(&mut self, mask: Value, if_set: Value, if_clear: Value, ty: Type) -> VReg {
        let (inputs, size) = ([self.source(if_clear), self.source(if_set)], size_of(ty));
        let blended = if width_of(ty) == 0 && self.is_all(inputs[0], 0) {
            self.masked_unit(Role::Pure, (&VMOVUPS, size), &inputs[1..], (mask, Others::Zeroed))
        } else {
            self.masked_unit(Role::Pure, (&VBLENDM[width_of(ty)], size), &inputs, (mask, Others::Kept))
        };
        blended.expect("a blend has a result")
    }
}
