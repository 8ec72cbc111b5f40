//! Arithmetic on scalars and on vectors.

use super::values::vector_type;
use super::{Emitter, Reg, Vectors};
use crate::ir::{Binary, Float, FloatCompare, Inst, IntCompare, Op, Ty, Unary};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, types};
use smallvec::SmallVec;

impl Emitter<'_> {
    pub fn arithmetic(&mut self, inst: &Inst) {
        let result = inst.results[0];
        if self.shape(result) != Shape::Varying {
            let args: Vectors = inst.args.iter().map(|&arg| self.scalar(arg)).collect();
            let value = self.operate(inst.op, &args);
            return self.define(result, &[value]);
        }
        let parts = self.varying_arithmetic(inst);
        self.define(result, &parts);
    }

    fn varying_arithmetic(&mut self, inst: &Inst) -> Vectors {
        let (first, ty) = (self.vectors(inst.args[0]), self.function.ty(inst.results[0]));
        match (inst.op, &inst.args[..]) {
            (Op::Binary(op), &[_, count]) if op.is_shift() && self.is_uniform(count) => {
                let count = self.scalar(count);
                return first.iter().map(|&part| self.binary(op, part, count)).collect();
            }
            (Op::Binary(op @ (Binary::UShr | Binary::SShr)), &[_, count]) if ty == Ty::I32 => {
                let (counts, bound) = (self.vectors(count), self.function.values[count.index()].bound);
                return first
                    .iter()
                    .zip(counts)
                    .map(|(&part, count)| self.shift_right(op, part, count, bound))
                    .collect();
            }
            (Op::Select, &[_, chosen, zero]) if ty == Ty::I32 && self.function.constant(zero) == Some(0) => {
                return first
                    .iter()
                    .zip(self.vectors(chosen))
                    .map(|(&mask, part)| self.f.ins().band(mask, part))
                    .collect();
            }
            _ => {}
        }
        let args: SmallVec<[Vectors; 3]> =
            [first].into_iter().chain(inst.args[1..].iter().map(|&arg| self.vectors(arg))).collect();
        let parts = self.vector_operation(inst.op, self.function.ty(inst.args[0]), &args);
        parts.unwrap_or_else(|| self.lane_by_lane(inst.op, &args, ty))
    }

    /// Each bit that the count may have, moved to the sign, decides on one shift.
    fn shift_right(&mut self, op: Binary, words: Reg, counts: Reg, bound: u64) -> Reg {
        (0..5).filter(|bit| bound >> bit != 0).fold(words, |value, bit| {
            let (sign, count) = (self.f.ins().ishl_imm_u(counts, 31 - bit), self.f.ins().iconst(types::I32, 1 << bit));
            let shifted = self.binary(op, value, count);
            self.blend_by_sign(sign, shifted, value)
        })
    }

    /// Gives `None` for what has no vector form. `ty` is the first operand's type.
    fn vector_operation(&mut self, op: Op, ty: Ty, args: &[Vectors]) -> Option<Vectors> {
        let each = |this: &mut Self, f: &dyn Fn(&mut Self, &[Reg]) -> Reg| -> Vectors {
            (0..args[0].len()).map(|part| f(this, &args.iter().map(|arg| arg[part]).collect::<Vectors>())).collect()
        };
        Some(match op {
            Op::Unary(Unary::PopCount | Unary::LeadingZeros | Unary::BitReverse) => return None,
            Op::Binary(op)
                if op.is_shift() || op.is_division() || matches!(op, Binary::UMulHigh | Binary::SMulHigh) =>
            {
                return (ty == Ty::I32).then(|| each(self, &|this, x| this.word_operation(op, x[0], x[1])));
            }
            Op::IntCompare(_) | Op::FloatCompare(_) if ty.is_wide() => {
                let wide = each(self, &|this, x| this.operate(op, x));
                self.half_words(&wide, 0)
            }
            Op::Select => self.blend_all(&args[0], &args[1], &args[2]),
            Op::Convert(how, to) => return self.convert_vectors(how, ty, to, args),
            _ => each(self, &|this, x| this.operate(op, x)),
        })
    }

    /// Blends values of any width by a mask with 32-bit lanes.
    pub fn blend_all(&mut self, mask: &[Reg], if_set: &[Reg], if_clear: &[Reg]) -> Vectors {
        let mask = if if_set.len() > mask.len() { self.interleave(mask, mask, types::I32X4) } else { mask.into() };
        (0..if_set.len()).map(|part| self.blend(mask[part], if_set[part], if_clear[part])).collect()
    }

    fn lane_by_lane(&mut self, op: Op, args: &[Vectors], result: Ty) -> Vectors {
        let ty = vector_type(result);
        let lane = |this: &mut Self, lane| {
            let args: Vectors = args.iter().map(|arg| this.extract(arg, lane)).collect();
            this.operate(op, &args)
        };
        let firsts = (0..self.lanes).step_by(ty.lane_count() as usize);
        firsts.map(|first| self.assemble(ty, |this, index| lane(this, first + index))).collect()
    }

    /// The operations on 32-bit lanes that Cranelift has only for scalars.
    fn word_operation(&mut self, op: Binary, a: Reg, b: Reg) -> Reg {
        match op {
            Binary::Shl => {
                let factor = self.powers_of_two(b);
                self.f.ins().imul(a, factor)
            }
            Binary::UMulHigh | Binary::SMulHigh => {
                let [a, b] = [a, b].map(|words| self.widen(words, op == Binary::SMulHigh));
                let products = [0, 1].map(|half| self.f.ins().imul(a[half], b[half]));
                self.half_words(&products, 1)[0]
            }
            _ => self.divide_words(op, a, b),
        }
    }

    /// A quotient of 32-bit integers is exact in doubles once it is truncated.
    fn divide_words(&mut self, op: Binary, a: Reg, b: Reg) -> Reg {
        let zero = self.splat_constant(types::I32X4, 0);
        let is_zero = self.f.ins().icmp(IntCC::Equal, b, zero);
        let b = self.f.ins().isub(b, is_zero);
        let [x, y] = [a, b].map(|words| self.words_to_doubles(words, matches!(op, Binary::SDiv | Binary::SRem)));
        let quotients = [0, 1].map(|half| {
            let quotient = self.f.ins().fdiv(x[half], y[half]);
            self.f.ins().trunc(quotient)
        });
        let quotient = self.whole_doubles_to_words(&quotients)[0];
        if matches!(op, Binary::UDiv | Binary::SDiv) {
            return quotient;
        }
        let product = self.f.ins().imul(quotient, b);
        self.f.ins().isub(a, product)
    }

    /// One operation on scalars, or on vectors where Cranelift has it.
    fn operate(&mut self, op: Op, args: &[Reg]) -> Reg {
        match (op, args) {
            (Op::Unary(op), &[a]) => self.unary(op, a),
            (Op::Binary(op), &[a, b]) => self.binary(op, a, b),
            (Op::Float(op, _), &[a, b]) => self.float(op, a, b),
            (Op::IntCompare(compare), &[a, b]) => self.f.ins().icmp(int_condition(compare), a, b),
            (Op::FloatCompare(compare), &[a, b]) => self.f.ins().fcmp(float_condition(compare), a, b),
            (Op::Convert(how, to), _) => self.convert_scalar(how, to, args),
            (Op::Select, &[condition, a, b]) => self.f.ins().select(condition, a, b),
            (Op::Fma, &[a, b, c]) => self.multiply_add(a, b, c),
            _ => unreachable!("{op:?} is not arithmetic"),
        }
    }

    fn unary(&mut self, op: Unary, a: Reg) -> Reg {
        let is_bool = self.type_of(a) == types::I8;
        let ins = self.f.ins();
        match op {
            Unary::Not if is_bool => ins.icmp_imm_s(IntCC::Equal, a, 0),
            Unary::Not => ins.bnot(a),
            Unary::PopCount => ins.popcnt(a),
            Unary::LeadingZeros => ins.clz(a),
            Unary::BitReverse => ins.bitrev(a),
            Unary::Negate => ins.fneg(a),
            Unary::Abs => ins.fabs(a),
            Unary::Sqrt => ins.sqrt(a),
            Unary::Floor => ins.floor(a),
            Unary::Ceil => ins.ceil(a),
            Unary::Trunc => ins.trunc(a),
            Unary::Nearest => ins.nearest(a),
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
