//! Evaluates arithmetic on constants. This is also the definition of each operation.

use super::{Binary, Convert, Float, FloatCompare, IntCompare, Narrow, Op, Signedness, Ty, Unary, other_operations};
use half::f16;

/// The bits that `op` gives for operands with these bits, where `ty` is the first one's type.
pub fn evaluate(op: Op, ty: Ty, args: &[u64]) -> Option<u64> {
    let float = |index: usize| to_f64(ty, args[index]);
    Some(match op {
        Op::Unary(op) => unary(op, ty, args[0]),
        Op::Binary(op) => binary(op, ty, args[0], args[1]) & ty.ones(),
        // Rounding twice is harmless for these, since an f64 has more than twice the digits of an f32.
        Op::Float(op, _) => match op {
            Float::Add => from_f64(ty, float(0) + float(1)),
            Float::Sub => from_f64(ty, float(0) - float(1)),
            Float::Mul => from_f64(ty, float(0) * float(1)),
            Float::Div => from_f64(ty, float(0) / float(1)),
            Float::Min => args[if float(0) < float(1) { 0 } else { 1 }],
            Float::Max => args[if float(0) > float(1) { 0 } else { 1 }],
        },
        Op::IntCompare(compare) => u64::from(match compare {
            IntCompare::Equal => args[0] == args[1],
            IntCompare::NotEqual => args[0] != args[1],
            IntCompare::SLess => signed(ty, args[0]) < signed(ty, args[1]),
            IntCompare::SLessEqual => signed(ty, args[0]) <= signed(ty, args[1]),
            IntCompare::ULess => args[0] < args[1],
            IntCompare::ULessEqual => args[0] <= args[1],
        }),
        Op::FloatCompare(compare) => u64::from(match compare {
            FloatCompare::Equal => float(0) == float(1),
            FloatCompare::NotEqual => float(0) != float(1),
            FloatCompare::Less => float(0) < float(1),
            FloatCompare::LessEqual => float(0) <= float(1),
        }),
        Op::Convert(how, to) => convert(how, ty, to, args) & to.ones(),
        Op::Select => args[if args[0] != 0 { 1 } else { 2 }],
        Op::Fma if ty == Ty::F32 => (float(0) as f32).mul_add(float(1) as f32, float(2) as f32).to_bits().into(),
        Op::Fma => float(0).mul_add(float(1), float(2)).to_bits(),
        Op::Narrow(op) => narrow(op, args).into(),
        other_operations!() => return None,
    })
}

pub fn signed(ty: Ty, bits: u64) -> i64 {
    if ty.is_wide() { bits as i64 } else { (bits as i32).into() }
}

pub fn to_f64(ty: Ty, bits: u64) -> f64 {
    if ty.is_wide() { f64::from_bits(bits) } else { f32::from_bits(bits as u32).into() }
}

pub fn from_f64(ty: Ty, value: f64) -> u64 {
    if ty.is_wide() { value.to_bits() } else { (value as f32).to_bits().into() }
}

fn unary(op: Unary, ty: Ty, a: u64) -> u64 {
    let sign = 1 << (ty.bits() - 1);
    let float = |f: fn(f64) -> f64| from_f64(ty, f(to_f64(ty, a)));
    match op {
        Unary::Not => a ^ ty.ones(),
        Unary::PopCount => a.count_ones().into(),
        Unary::LeadingZeros => (a.leading_zeros() - (64 - ty.bits())).into(),
        Unary::BitReverse => a.reverse_bits() >> (64 - ty.bits()),
        Unary::Negate => a ^ sign,
        Unary::Abs => a & !sign,
        Unary::Sqrt => float(f64::sqrt),
        Unary::Floor => float(f64::floor),
        Unary::Ceil => float(f64::ceil),
        Unary::Trunc => float(f64::trunc),
        Unary::Nearest => float(f64::round_ties_even),
    }
}

fn binary(op: Binary, ty: Ty, a: u64, b: u64) -> u64 {
    let (sa, sb) = (signed(ty, a), signed(ty, b));
    let count = b as u32 % ty.bits();
    match op {
        Binary::Add => a.wrapping_add(b),
        Binary::Sub => a.wrapping_sub(b),
        Binary::Mul => a.wrapping_mul(b),
        Binary::UMulHigh => ((u128::from(a) * u128::from(b)) >> ty.bits()) as u64,
        Binary::SMulHigh => ((i128::from(sa) * i128::from(sb)) >> ty.bits()) as u64,
        Binary::UDiv => a.checked_div(b).unwrap_or(a),
        Binary::SDiv => sa.checked_div(sb).unwrap_or(sa) as u64,
        Binary::URem => a.checked_rem(b).unwrap_or(0),
        Binary::SRem => sa.checked_rem(sb).unwrap_or(0) as u64,
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::Shl => a << count,
        Binary::UShr => a >> count,
        Binary::SShr => (sa >> count) as u64,
        Binary::UMin => a.min(b),
        Binary::UMax => a.max(b),
        Binary::SMin => sa.min(sb) as u64,
        Binary::SMax => sa.max(sb) as u64,
    }
}

fn narrow(op: Narrow, args: &[u64]) -> u32 {
    match op {
        Narrow::HalfToFloat => f16::from_bits(args[0] as u16).to_f32().to_bits(),
        Narrow::FloatToHalf => f16::from_f32(f32::from_bits(args[0] as u32)).to_bits().into(),
        Narrow::Dot(signs) => {
            let byte = |side: usize, index: u32| match signs[side] {
                Signedness::Signed => i32::from((args[side] >> (8 * index)) as i8),
                Signedness::Unsigned => i32::from((args[side] >> (8 * index)) as u8),
            };
            (0..4).map(|index| byte(0, index) * byte(1, index)).sum::<i32>() as u32
        }
    }
}

fn convert(how: Convert, from: Ty, to: Ty, args: &[u64]) -> u64 {
    let a = args[0];
    match (how, to.is_wide()) {
        (Convert::Bitcast | Convert::ZeroExtend | Convert::LowWord, _) => a,
        (Convert::SignExtend, _) => signed(from, a) as u64,
        (Convert::HighWord, _) => a >> 32,
        (Convert::PackWords, _) => a | args[1] << 32,
        (Convert::SignedToFloat, false) => (signed(from, a) as f32).to_bits().into(),
        (Convert::SignedToFloat, true) => (signed(from, a) as f64).to_bits(),
        (Convert::UnsignedToFloat, false) => (a as f32).to_bits().into(),
        (Convert::UnsignedToFloat, true) => (a as f64).to_bits(),
        (Convert::FloatToSigned, false) => to_f64(from, a) as i32 as u64,
        (Convert::FloatToSigned, true) => to_f64(from, a) as i64 as u64,
        (Convert::FloatToUnsigned, false) => (to_f64(from, a) as u32).into(),
        (Convert::FloatToUnsigned, true) => to_f64(from, a) as u64,
        (Convert::FloatResize, _) => from_f64(to, to_f64(from, a)),
    }
}
