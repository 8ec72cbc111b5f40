//! Arithmetic on scalars and on whole subgroups.

use super::{Reg, Regs, Varying, VectorBuilder, lane_type};
use crate::ir::{Binary, Convert, Float, FloatCompare, IntCompare, Op, Ty, Unary, other_operations};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, types};

impl VectorBuilder<'_> {
    pub fn arithmetic(&mut self, op: Op, args: &[Varying]) -> Varying {
        let (from, (to, _)) = (args[0].ty, op.results(|index| args[index].ty));
        let each = |this: &mut Self, f: &dyn Fn(&mut Self, &[Reg]) -> Reg| {
            let part = |index| f(this, &args.iter().map(|arg| arg.parts[index]).collect::<Regs>());
            Varying { ty: to, parts: (0..args[0].parts.len()).map(part).collect() }
        };
        match op {
            Op::Binary(op) if op.is_shift() => self.shift_by_lane(op, &args[0], &args[1], u64::MAX),
            Op::Binary(binary) if binary.is_division() || binary.is_high_product() => match from {
                Ty::I32 => each(self, &|this, x| this.word_operation(binary, x[0], x[1])),
                _ => self.lane_by_lane(op, args, to),
            },
            Op::IntCompare(_) | Op::FloatCompare(_) => {
                let compared = each(self, &|this, x| {
                    let lanes = this.operate(op, x);
                    this.as_mask(lanes)
                });
                match from.is_wide() {
                    true => self.build(to, |this, part| {
                        this.narrow_masks(compared.parts[2 * part], compared.parts[2 * part + 1])
                    }),
                    false => compared,
                }
            }
            Op::Select => self.select(&args[0], &args[1], &args[2]),
            Op::Convert(how, to) => {
                self.convert_varying(how, to, args).unwrap_or_else(|| self.lane_by_lane(op, args, to))
            }
            Op::Unary(_) | Op::Binary(_) | Op::Float(..) | Op::Fma | Op::Narrow(_) => {
                each(self, &|this, x| this.operate(op, x))
            }
            other_operations!() => unreachable!("{op:?} is not arithmetic"),
        }
    }

    pub fn combine(&mut self, op: Binary, a: &Varying, b: &Varying) -> Varying {
        self.arithmetic(Op::Binary(op), &[a.clone(), b.clone()])
    }

    pub fn compare(&mut self, how: IntCompare, a: &Varying, b: &Varying) -> Varying {
        self.arithmetic(Op::IntCompare(how), &[a.clone(), b.clone()])
    }

    /// Shifts every lane by one scalar count.
    pub fn shift(&mut self, op: Binary, value: &Varying, count: Reg) -> Varying {
        self.map(value, value.ty, |this, part| this.binary(op, part, count))
    }

    /// Shifts each lane by its own count, which is at most `bound`.
    pub fn shift_by_lane(&mut self, op: Binary, value: &Varying, counts: &Varying, bound: u64) -> Varying {
        let counts = match value.ty {
            Ty::I32 => counts.clone(),
            _ if self.is_wide() => {
                self.arithmetic(Op::Convert(Convert::ZeroExtend, Ty::I64), std::slice::from_ref(counts))
            }
            ty => return self.lane_by_lane(Op::Binary(op), &[value.clone(), counts.clone()], ty),
        };
        self.build(value.ty, |this, part| this.shift_each(op, value.parts[part], counts.parts[part], bound))
    }

    fn lane_by_lane(&mut self, op: Op, args: &[Varying], result: Ty) -> Varying {
        let per_part = self.lanes / self.part_count(result);
        self.build(result, |this, part| {
            this.assemble(lane_type(result), |this, index| {
                let args: Regs = args.iter().map(|arg| this.lane(arg, part * per_part + index)).collect();
                this.operate(op, &args)
            })
        })
    }

    /// The operations on 32-bit lanes that Cranelift has only for scalars.
    fn word_operation(&mut self, op: Binary, a: Reg, b: Reg) -> Reg {
        if op.is_high_product() {
            return self.multiply_high(a, b, op == Binary::SMulHigh);
        }
        // A quotient of 32-bit integers is exact in doubles once it is truncated.
        let zero = self.repeat(self.type_of(b), 0);
        let is_zero = self.f.ins().icmp(IntCC::Equal, b, zero);
        let b = self.f.ins().isub(b, is_zero);
        let [x, y] = [a, b].map(|words| self.words_to_doubles(words, matches!(op, Binary::SDiv | Binary::SRem)));
        let quotients = [0, 1].map(|half| self.f.ins().fdiv(x[half], y[half]));
        let quotient = self.doubles_to_words(quotients);
        if matches!(op, Binary::UDiv | Binary::SDiv) {
            return quotient;
        }
        let product = self.f.ins().imul(quotient, b);
        self.f.ins().isub(a, product)
    }

    /// One operation on scalars, or within this layer on parts where Cranelift has it.
    pub fn operate(&mut self, op: Op, args: &[Reg]) -> Reg {
        match op {
            Op::Unary(op) => self.unary(op, args[0]),
            Op::Binary(op) => self.binary(op, args[0], args[1]),
            Op::Float(op, _) => self.float(op, args[0], args[1]),
            Op::IntCompare(compare) => self.f.ins().icmp(int_condition(compare), args[0], args[1]),
            Op::FloatCompare(compare) => self.f.ins().fcmp(float_condition(compare), args[0], args[1]),
            Op::Convert(how, to) => self.convert_scalar(how, to, args),
            Op::Select => self.f.ins().select(args[0], args[1], args[2]),
            Op::Fma => self.multiply_add(args[0], args[1], args[2]),
            Op::Narrow(op) => self.narrow_operation(op, args),
            other_operations!() => unreachable!("{op:?} is not arithmetic"),
        }
    }

    fn unary(&mut self, op: Unary, a: Reg) -> Reg {
        let (ty, is_wide) = (self.type_of(a), self.is_wide());
        match op {
            Unary::Not if ty == types::I8 => self.f.ins().icmp_imm_s(IntCC::Equal, a, 0),
            Unary::Not => self.f.ins().bnot(a),
            Unary::PopCount if ty.is_vector() => self.count_ones(a),
            Unary::PopCount => self.f.ins().popcnt(a),
            Unary::LeadingZeros if ty.is_vector() => self.count_leading_zeros(a),
            Unary::LeadingZeros => self.f.ins().clz(a),
            Unary::BitReverse if ty.is_vector() || is_wide => self.reverse_bits(a),
            Unary::BitReverse => self.f.ins().bitrev(a),
            Unary::Negate => self.f.ins().fneg(a),
            Unary::Abs => self.f.ins().fabs(a),
            Unary::Sqrt => self.f.ins().sqrt(a),
            Unary::Floor => self.f.ins().floor(a),
            Unary::Ceil => self.f.ins().ceil(a),
            Unary::Trunc => self.f.ins().trunc(a),
            Unary::Nearest => self.f.ins().nearest(a),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Reg, b: Reg) -> Reg {
        let b = if op.is_division() { self.safe_divisor(matches!(op, Binary::SDiv | Binary::SRem), a, b) } else { b };
        let ins = self.f.ins();
        match op {
            Binary::Add => ins.iadd(a, b),
            Binary::Sub => ins.isub(a, b),
            Binary::Mul => ins.imul(a, b),
            Binary::UMulHigh => ins.umulhi(a, b),
            Binary::SMulHigh => ins.smulhi(a, b),
            Binary::UDiv => ins.udiv(a, b),
            Binary::SDiv => ins.sdiv(a, b),
            Binary::URem => ins.urem(a, b),
            Binary::SRem => ins.srem(a, b),
            Binary::And => ins.band(a, b),
            Binary::Or => ins.bor(a, b),
            Binary::Xor => ins.bxor(a, b),
            Binary::Shl => ins.ishl(a, b),
            Binary::UShr => ins.ushr(a, b),
            Binary::SShr => ins.sshr(a, b),
            Binary::UMin => ins.umin(a, b),
            Binary::UMax => ins.umax(a, b),
            Binary::SMin => ins.smin(a, b),
            Binary::SMax => ins.smax(a, b),
        }
    }

    /// Replaces a divisor that would trap with 1.
    fn safe_divisor(&mut self, signed: bool, a: Reg, b: Reg) -> Reg {
        let ty = self.type_of(a);
        let mut traps = self.f.ins().icmp_imm_s(IntCC::Equal, b, 0);
        if signed {
            let lowest = self.f.ins().icmp_imm_s(IntCC::Equal, a, i64::MIN >> (64 - ty.bits()));
            let minus_one = self.f.ins().icmp_imm_s(IntCC::Equal, b, -1);
            let overflows = self.f.ins().band(lowest, minus_one);
            traps = self.f.ins().bor(traps, overflows);
        }
        let one = self.f.ins().iconst(ty, 1);
        self.f.ins().select(traps, one, b)
    }

    pub fn float(&mut self, op: Float, a: Reg, b: Reg) -> Reg {
        match op {
            Float::Add => self.f.ins().fadd(a, b),
            Float::Sub => self.f.ins().fsub(a, b),
            Float::Mul => self.f.ins().fmul(a, b),
            Float::Div => self.f.ins().fdiv(a, b),
            Float::Min | Float::Max => self.float_extreme(op, a, b),
        }
    }
}

fn int_condition(compare: IntCompare) -> IntCC {
    match compare {
        IntCompare::Equal => IntCC::Equal,
        IntCompare::NotEqual => IntCC::NotEqual,
        IntCompare::SLess => IntCC::SignedLessThan,
        IntCompare::SLessEqual => IntCC::SignedLessThanOrEqual,
        IntCompare::ULess => IntCC::UnsignedLessThan,
        IntCompare::ULessEqual => IntCC::UnsignedLessThanOrEqual,
    }
}

fn float_condition(compare: FloatCompare) -> FloatCC {
    match compare {
        FloatCompare::Equal => FloatCC::Equal,
        FloatCompare::NotEqual => FloatCC::NotEqual,
        FloatCompare::Less => FloatCC::LessThan,
        FloatCompare::LessEqual => FloatCC::LessThanOrEqual,
    }
}
