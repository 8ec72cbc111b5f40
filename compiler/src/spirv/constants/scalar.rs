//! What `OpSpecConstantOp` makes of scalars.
//!
//! Where SPIR-V leaves a result undefined, it is the one that the same instruction gives in a shader's body.

use rspirv::spirv::Op;

const SMALLEST_NORMAL_HALF: f64 = 1.0 / 16384.0;
const HALF_SIGN: u64 = 0x8000;
const HALF_INFINITY: u64 = 0x7c00;
const HALF_FRACTION: u64 = 0x3ff;
/// The distance from the fraction of a 16-bit float to the leading bits of a 64-bit one's.
const HALF_TO_DOUBLE: u32 = 52 - 10;

#[derive(Clone, Copy)]
pub struct Operation {
    pub op: Op,
    /// The width of the first operand.
    pub from_bits: u32,
    /// The width of the result.
    pub to_bits: u32,
    /// Whether a conversion to a 16-bit float rounds towards zero.
    pub truncates: bool,
}

pub fn truncate(bits: u64, width: u32) -> u64 {
    bits & (u64::MAX >> (64 - width.clamp(1, 64)))
}

impl Operation {
    /// `None` if the operation cannot compute a constant.
    pub fn apply(self, [a, b, c]: [u64; 3]) -> Option<u64> {
        let unused = 64 - self.from_bits;
        let [signed_a, signed_b] = [a, b].map(|bits| (bits << unused).cast_signed() >> unused);
        // Narrow integers are shifted as 32-bit ones.
        let count = b as u32 % self.from_bits.max(32);
        let remainder = signed_a.checked_rem(signed_b).unwrap_or(0);
        let bits = match self.op {
            Op::IAdd => a.wrapping_add(b),
            Op::ISub => a.wrapping_sub(b),
            Op::IMul => a.wrapping_mul(b),
            Op::SNegate => a.wrapping_neg(),
            Op::UDiv => a.checked_div(b).unwrap_or(a),
            Op::SDiv => signed_a.checked_div(signed_b).unwrap_or(signed_a).cast_unsigned(),
            Op::UMod => a.checked_rem(b).unwrap_or(0),
            Op::SMod if remainder != 0 && (remainder ^ signed_b) < 0 => (remainder + signed_b).cast_unsigned(),
            Op::SRem | Op::SMod => remainder.cast_unsigned(),
            Op::Not => !a,
            Op::LogicalNot => a ^ 1,
            Op::BitwiseAnd | Op::LogicalAnd => a & b,
            Op::BitwiseOr | Op::LogicalOr => a | b,
            Op::BitwiseXor => a ^ b,
            Op::ShiftLeftLogical => a << count,
            Op::ShiftRightLogical => a >> count,
            Op::ShiftRightArithmetic => (signed_a >> count).cast_unsigned(),
            Op::Select => {
                if a != 0 {
                    b
                } else {
                    c
                }
            }

            Op::IEqual | Op::LogicalEqual => (a == b).into(),
            Op::INotEqual | Op::LogicalNotEqual => (a != b).into(),
            Op::ULessThan => (a < b).into(),
            Op::UGreaterThan => (a > b).into(),
            Op::ULessThanEqual => (a <= b).into(),
            Op::UGreaterThanEqual => (a >= b).into(),
            Op::SLessThan => (signed_a < signed_b).into(),
            Op::SGreaterThan => (signed_a > signed_b).into(),
            Op::SLessThanEqual => (signed_a <= signed_b).into(),
            Op::SGreaterThanEqual => (signed_a >= signed_b).into(),

            Op::UConvert => a,
            Op::SConvert => signed_a.cast_unsigned(),
            Op::FConvert => self.encode(decode(a, self.from_bits)),
            Op::QuantizeToF16 => self.encode(quantize(decode(a, self.from_bits))),
            _ => return None,
        };
        Some(truncate(bits, self.to_bits))
    }

    fn encode(self, value: f64) -> u64 {
        match self.to_bits {
            16 => to_half(value, self.truncates),
            32 => (value as f32).to_bits().into(),
            _ => value.to_bits(),
        }
    }
}

fn decode(bits: u64, width: u32) -> f64 {
    match width {
        16 => from_half(bits),
        32 => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits),
    }
}

fn quantize(value: f64) -> f64 {
    match from_half(to_half(value, false)) {
        _ if value.is_nan() => value,
        rounded if rounded.abs() < SMALLEST_NORMAL_HALF => 0f64.copysign(value),
        rounded => rounded,
    }
}

fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits((1023 + exponent).cast_unsigned() << 52)
}

/// A NaN becomes quiet, and keeps its payload.
fn from_half(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits & HALF_INFINITY) >> 10, bits & HALF_FRACTION);
    let magnitude = match (exponent, fraction) {
        (31, 0) => f64::INFINITY,
        (31, _) => f64::from_bits(f64::INFINITY.to_bits() | (fraction | 0x200) << HALF_TO_DOUBLE),
        (0, _) => fraction as f64 * power_of_two(-24),
        _ => (1024 + fraction) as f64 * power_of_two(exponent.cast_signed() - 25),
    };
    if bits & HALF_SIGN == 0 { magnitude } else { -magnitude }
}

/// Rounds to nearest, ties to even, unless it `truncates`. A NaN becomes quiet, and keeps its leading payload.
fn to_half(value: f64, truncates: bool) -> u64 {
    let (sign, magnitude) = (value.to_bits() >> 48 & HALF_SIGN, value.abs());
    if value.is_nan() {
        return sign | HALF_INFINITY | 0x200 | value.to_bits() >> HALF_TO_DOUBLE & HALF_FRACTION;
    }
    let exponent = ((magnitude.to_bits() >> 52).cast_signed() - 1023).clamp(-14, 15);
    // In units of the last place. A normal number has 1,024 or more, which carry into the exponent's field.
    let units = magnitude * power_of_two(10 - exponent);
    let units = if truncates { units as u64 } else { units.round_ties_even() as u64 };
    let largest = HALF_INFINITY - u64::from(truncates && value.is_finite());
    sign | units.saturating_add((exponent + 14).cast_unsigned() << 10).min(largest)
}
