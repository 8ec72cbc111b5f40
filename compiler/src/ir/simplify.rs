//! Algebraic identities. None changes a float result.

use super::fold::{signed, to_f64};
use super::{Binary, Bounds, Convert, Expr, Float, FloatCompare, IntCompare, Narrow, Op, Ty, Unary, Value};

/// Something simpler that equals `op` on `args`.
pub fn value<'b>(op: Op, args: &[Expr<'b>]) -> Option<Expr<'b>> {
    match (op, args) {
        (Op::Unary(Unary::Not), &[a]) => not(a),
        (Op::Binary(op), &[a, b]) => binary(op, a, b),
        (Op::Float(op, _), &[a, b]) => float(op, a, b),
        (Op::IntCompare(op), &[a, b]) => compare(op, a, b),
        (Op::Convert(how, to), &[a, ..]) => convert(how, to, a),
        (Op::Narrow(op), &[a]) => half(op, a),
        (Op::Ballot, &[a]) if a.constant() == Some(0) => Some(a.builder.constant(Ty::I64, 0)),
        (Op::MayReach, &[a, b]) => b.constant().filter(|&limit| a.bound() < limit).map(|_| a.builder.bool(false)),
        (Op::Select, &[condition, a, b]) => select(condition, a, b),
        (Op::ReadFirst | Op::Shuffle | Op::Permute(_), &[a, ..]) if a.is_invariant() => Some(a),
        _ => None,
    }
}

/// Drops a range check that cannot fail, and moves a constant from an unchecked offset to the displacement.
pub fn access(mut op: Op, args: &[Expr], values: &mut [Value]) -> Op {
    if let Op::Load(access, _) | Op::Store(access) | Op::Atomic(_, access) = &mut op {
        let offset = args[1];
        let fits = |size| offset.bound() + u64::from(access.bytes()) <= size;
        if access.bounds == Bounds::Checked && args[2].constant().is_some_and(fits) {
            access.bounds = Bounds::Proven;
        }
        let split = offset.constant().map(|c| (offset.like(0), offset.with_bits(c))).or_else(|| plus_constant(offset));
        if let Some((rest, constant)) = split
            && access.bounds == Bounds::Proven
            && rest.bound() + constant.bound() <= i32::MAX as u64
            && let Some(sum) = access.displacement.checked_add(constant.bound() as i32)
            && sum.unsigned_abs() < 1 << 30
        {
            access.displacement = sum;
            values[1] = rest.value;
        }
    }
    op
}

fn plus_constant(a: Expr<'_>) -> Option<(Expr<'_>, Expr<'_>)> {
    match a.definition()? {
        (Op::Binary(Binary::Add), [rest, constant]) if constant.constant().is_some() => Some((rest, constant)),
        _ => None,
    }
}

fn is_non_negative(a: Expr) -> bool {
    a.bound() <= a.ty().ones() >> 1
}

fn not(a: Expr<'_>) -> Option<Expr<'_>> {
    use IntCompare::*;
    let (op, [x, y]) = a.definition()?;
    Some(match op {
        Op::Unary(Unary::Not) => x,
        Op::FloatCompare(FloatCompare::Equal) => x.with(Op::FloatCompare(FloatCompare::NotEqual), y),
        Op::FloatCompare(FloatCompare::NotEqual) => x.equals(y),
        Op::IntCompare(compare) => {
            let opposite = match compare {
                Equal => return Some(x.with(Op::IntCompare(NotEqual), y)),
                NotEqual => return Some(x.equals(y)),
                SLess => SLessEqual,
                SLessEqual => SLess,
                ULess => ULessEqual,
                ULessEqual => ULess,
            };
            y.with(Op::IntCompare(opposite), x)
        }
        _ => return None,
    })
}

fn binary<'b>(op: Binary, a: Expr<'b>, b: Expr<'b>) -> Option<Expr<'b>> {
    use Binary::*;
    if op.commutes() && a.constant().is_some() {
        return Some(b.binary(op, a));
    }
    // Constants move outwards, where they merge with each other and with displacements.
    if let (Some((rest, constant)), Ty::I32) = (plus_constant(a), a.ty()) {
        match (op, b.constant()) {
            (Add, Some(_)) => return Some(rest + (constant + b)),
            (Add, None) => return Some((rest + b) + constant),
            (Mul | Shl, Some(_)) => return Some(rest.binary(op, b) + constant.binary(op, b)),
            (And, Some(mask)) if (mask as u32).wrapping_neg().is_power_of_two() && constant.bound() & !mask == 0 => {
                return Some((rest & b) + constant);
            }
            _ => {}
        }
    }
    let Some(k) = b.constant() else {
        return match op {
            // A shift by a varying count costs a step for each bit that the count may have.
            UShr | SShr => plus_constant(b)
                .filter(|(rest, constant)| rest.bound() + constant.bound() < a.ty().bits().into())
                .map(|(rest, constant)| a.binary(op, constant).binary(op, rest)),
            Add => plus_constant(b).filter(|_| a.ty() == Ty::I32).map(|(rest, constant)| (a + rest) + constant),
            Sub | Xor if a == b => Some(a.like(0)),
            And | Or if a == b => Some(a),
            _ => None,
        };
    };
    let ones = a.ty().ones();
    Some(match op {
        Add | Sub | Or | Xor | Shl | UShr | SShr | UMax if k == 0 => a,
        Mul | And | UMin if k == 0 => b,
        Or if k == ones => b,
        Xor if k == ones => !a,
        And if k.wrapping_add(1) & k == 0 && a.bound() <= k => a,
        UMin if a.bound() <= k => a,
        SMax if k == 0 && is_non_negative(a) => a,
        Sub => a + -b,
        Shl if a.ty() == Ty::I32 && k < 32 => return shift_left(a, k as u32),
        Mul if k.is_power_of_two() => a << k.trailing_zeros(),
        SShr if is_non_negative(a) => a >> b,
        UShr if a.bound() >> (k as u32 % a.ty().bits()) == 0 => a.like(0),
        UShr | SShr if a.ty() == Ty::I32 && k < 32 => {
            let (source, low) = field_source(a, k as u32, 32 - k as u32)?;
            (source << (k as u32 - low)).binary(op, b)
        }
        And if a.ty() == Ty::I32 && (k + 1).is_power_of_two() => {
            let (source, low) = field_source(a, 0, k.count_ones())?;
            (source >> low) & b
        }
        _ if op.is_division() && k != 0 => return divide(op, a, k),
        _ => return None,
    })
}

/// The value that `width` bits of `a` come from and their place in it, if two or more steps only move them there.
fn field_source(mut a: Expr<'_>, mut low: u32, width: u32) -> Option<(Expr<'_>, u32)> {
    let mut steps = 0;
    while let Some((Op::Binary(op), [x, constant])) = a.definition()
        && let Some(k) = constant.constant().map(|k| k as u32)
    {
        low = match op {
            Binary::And if (!k >> low) << (32 - width) == 0 => low,
            Binary::UShr | Binary::SShr if k <= 32 - low - width => low + k,
            Binary::Shl if k <= low => low - k,
            _ => break,
        };
        (a, steps) = (x, steps + 1);
    }
    (steps >= 2).then_some((a, low))
}

/// Drops the steps before a left shift whose work it would undo.
fn shift_left(a: Expr<'_>, count: u32) -> Option<Expr<'_>> {
    let (Op::Binary(op), [x, constant]) = a.definition()? else { return None };
    match (op, constant.constant()? as u32) {
        (Binary::And, mask) if (!mask) << count == 0 => Some(x << count),
        (Binary::UShr, back) if back == count => Some(x & (u32::MAX << count)),
        _ => None,
    }
}

/// Division by a constant other than 0, as shifts and multiplications.
fn divide(op: Binary, a: Expr<'_>, divisor: u64) -> Option<Expr<'_>> {
    let (ty, b) = (a.ty(), a.with_bits(divisor));
    Some(match op {
        Binary::UDiv if divisor.is_power_of_two() => a >> divisor.trailing_zeros(),
        Binary::URem if divisor.is_power_of_two() => a & a.with_bits(divisor - 1),
        _ if ty.is_wide() => return None,
        Binary::UDiv => {
            let shift = divisor.ilog2();
            // Rounding the reciprocal up is exact while its excess, summed over the dividend, stays below one.
            let reciprocal = (1u64 << (32 + shift)) / divisor + 1;
            let excess = reciprocal * divisor - (1 << (32 + shift));
            if u128::from(excess) * u128::from(a.bound()) < 1 << (32 + shift) {
                a.binary(Binary::UMulHigh, reciprocal as u32) >> shift
            } else {
                let reciprocal = (1u128 << (33 + shift)) / u128::from(divisor) + 1;
                let high = a.binary(Binary::UMulHigh, reciprocal as u32);
                (((a - high) >> 1) + high) >> shift
            }
        }
        // The minimum changes nothing but the known bound.
        Binary::URem => (a - a.binary(Binary::UDiv, b) * b).umin(divisor as u32 - 1),
        Binary::SRem if is_non_negative(a) && is_non_negative(b) => a.binary(Binary::URem, b),
        Binary::SRem => a - a.binary(Binary::SDiv, b) * b,
        _ => {
            let sign = a.sshr(31);
            let quotient = (((a ^ sign) - sign).binary(Binary::UDiv, b.abs()) ^ sign) - sign;
            if signed(ty, divisor) < 0 { -quotient } else { quotient }
        }
    })
}

fn float<'b>(op: Float, a: Expr<'b>, b: Expr<'b>) -> Option<Expr<'b>> {
    let number = |x: Expr| x.constant().map(|bits| to_f64(x.ty(), bits));
    let is_power_of_two = |k: f64| k.to_bits() << 12 == 0 && (1e-30..1e30).contains(&k.abs());
    match (op, number(a), number(b)) {
        (Float::Mul | Float::Div, _, Some(1.0)) => Some(a),
        (Float::Mul, Some(1.0), _) => Some(b),
        (Float::Add, Some(zero @ 0.0), _) if zero.is_sign_negative() => Some(b),
        (Float::Div, _, Some(k)) if is_power_of_two(k) => Some(a.builder.exactly(|| a * (1.0 / k))),
        _ => None,
    }
}

fn compare<'b>(op: IntCompare, a: Expr<'b>, b: Expr<'b>) -> Option<Expr<'b>> {
    use IntCompare::*;
    match (op, a.constant(), b.constant()) {
        (Equal | SLessEqual | ULessEqual, ..) if a == b => Some(a.builder.bool(true)),
        (ULess, _, Some(k)) if a.bound() < k => Some(a.builder.bool(true)),
        (ULessEqual, Some(k), _) if b.bound() < k => Some(a.builder.bool(false)),
        // Vector hardware compares signed numbers more cheaply.
        (ULess, ..) if is_non_negative(a) && is_non_negative(b) => Some(a.lt(b)),
        (ULessEqual, ..) if is_non_negative(a) && is_non_negative(b) => Some(a.le(b)),
        _ => None,
    }
}

fn convert(how: Convert, to: Ty, a: Expr<'_>) -> Option<Expr<'_>> {
    use Convert::*;
    match (how, a.definition()) {
        (Bitcast | ZeroExtend | SignExtend | FloatResize, _) if a.ty() == to => Some(a),
        (UnsignedToFloat, _) if is_non_negative(a) => Some(a.convert(SignedToFloat, to)),
        (Bitcast, Some((Op::Convert(Bitcast, _), [x, _]))) => Some(x),
        (LowWord, Some((Op::Convert(PackWords | ZeroExtend | SignExtend, _), [x, _]))) => Some(x),
        (HighWord, Some((Op::Convert(PackWords, _), [_, x]))) => Some(x),
        (HighWord, Some((Op::Convert(ZeroExtend, _), [x, _]))) => Some(x.like(0)),
        _ => None,
    }
}

fn half(op: Narrow, a: Expr<'_>) -> Option<Expr<'_>> {
    match (op, a.definition()?) {
        (Narrow::HalfToFloat, (Op::Binary(Binary::And), [word, mask])) if mask.constant() == Some(0xffff) => {
            Some(word.apply(Op::Narrow(op)))
        }
        // A signalling NaN then stays as it is, which a copy needs.
        (Narrow::FloatToHalf, (Op::Narrow(Narrow::HalfToFloat), [bits, _])) => Some(bits & 0xffff),
        _ => None,
    }
}

fn select<'b>(condition: Expr<'b>, a: Expr<'b>, b: Expr<'b>) -> Option<Expr<'b>> {
    if let Some(bits) = condition.constant() {
        return Some(if bits != 0 { a } else { b });
    }
    if let Some((Op::Unary(Unary::Not), [opposite, _])) = condition.definition() {
        return Some(opposite.select(b, a));
    }
    match (a.ty(), a.constant(), b.constant()) {
        _ if a == b => Some(a),
        (Ty::Bool, Some(0), _) => Some(!condition & b),
        (Ty::Bool, Some(_), _) => Some(condition | b),
        (Ty::Bool, _, Some(0)) => Some(condition & a),
        (Ty::Bool, _, Some(_)) => Some(!condition | a),
        (Ty::Bool, ..) if a == condition => Some(condition | b),
        (Ty::Bool, ..) if b == condition => Some(condition & a),
        _ => None,
    }
}
