//! SPIR-V's scalar types, and how those narrower than 32 bits are held in the IR's.

use crate::ir::{Convert, Expr, Ty};

/// The distance between the exponent biases of 32- and 16-bit floats, in place in an `f32`.
const REBIAS: u32 = (127 - 15) << 23;
const SMALLEST_NORMAL_HALF: f64 = 1.0 / 16384.0;
const INFINITY_BITS: u32 = 0x7f80_0000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Bool,
    Int { bits: u32, signed: bool },
    Float { bits: u32 },
}

impl Scalar {
    pub const WORD: Self = Self::Int { bits: 32, signed: false };
    pub const ADDRESS: Self = Self::Int { bits: 64, signed: false };
    pub const HALF: Self = Self::Float { bits: 16 };

    /// The bits that it takes in memory.
    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 32,
            Self::Int { bits, .. } | Self::Float { bits } => bits,
        }
    }

    pub fn bytes(self) -> u32 {
        self.bits() / 8
    }

    pub fn ty(self) -> Ty {
        match self {
            Self::Bool => Ty::Bool,
            Self::Int { bits: 64, .. } => Ty::I64,
            Self::Int { .. } => Ty::I32,
            Self::Float { bits: 64 } => Ty::F64,
            Self::Float { .. } => Ty::F32,
        }
    }

    /// Wraps or rounds the result of an operation in the wider IR type.
    pub fn normalize(self, value: Expr<'_>) -> Expr<'_> {
        match self {
            Self::Int { bits: bits @ ..32, .. } => value & ((1 << bits) - 1),
            Self::HALF => round_to_half(value),
            _ => value,
        }
    }

    /// Makes an integer's value as a signed number that of its IR type.
    pub fn sign_extend(self, value: Expr<'_>) -> Expr<'_> {
        match self {
            Self::Int { bits: bits @ ..32, .. } => (value << (32 - bits)).sshr(32 - bits),
            _ => value,
        }
    }

    /// The value's bits in memory, as a zero-extended integer.
    pub fn encode(self, value: Expr<'_>) -> Expr<'_> {
        match self {
            Self::Bool => value.to_word(),
            Self::HALF => float_to_half(value),
            _ => value.bits(),
        }
    }

    pub fn decode(self, bits: Expr<'_>) -> Expr<'_> {
        match self {
            Self::Bool => bits.differs(0),
            Self::HALF => half_to_float(bits),
            _ => bits.bitcast(self.ty()),
        }
    }
}

/// The 16-bit float in the low half of a word, whose high half is ignored.
pub fn half_to_float(half: Expr<'_>) -> Expr<'_> {
    let (half, b) = (half << 16, half.builder);
    let sign = half & 0x8000_0000;
    let magnitude = (half ^ sign) >> 3;
    let special = magnitude.gt((0x7c00 << 13) - 1).select(b.int(REBIAS), 0);
    let normal = (magnitude + special + REBIAS).bitcast(Ty::F32);
    // A denormal has gained a leading 1 and half its scale. Undoing that makes any other number larger.
    let denormal = normal.fma(2.0, -SMALLEST_NORMAL_HALF);
    (normal.min(denormal).bits() | sign).bitcast(Ty::F32)
}

/// Rounds to the nearest 16-bit float, ties to even, and gives its bits. A NaN keeps its leading payload.
pub fn float_to_half(value: Expr<'_>) -> Expr<'_> {
    let magnitude = value.bits() & 0x7fff_ffff;
    let rounded = (magnitude - REBIAS + 0xfff + ((magnitude >> 13) & 1)) >> 13;
    // Adding a half leaves a denormal's rounded significand in the lowest bits.
    let denormal = value.builder.exactly(|| value.abs() + 0.5).bits() - 0.5f32.to_bits();
    let finite = value.abs().lt(SMALLEST_NORMAL_HALF).select(denormal, rounded.min(0x7c00));
    let nan = ((magnitude >> 13) & 0x7fff).max(0x7c01);
    (value.is_nan().select(nan, finite) | ((value.bits() >> 16) & 0x8000)) & 0xffff
}

/// The nearest 16-bit float, ties to even, as an `F32`.
pub fn round_to_half(value: Expr<'_>) -> Expr<'_> {
    value.builder.exactly(|| {
        // Beside a number 2¹³ times as large, only a half's digits survive an addition.
        let power = (value.bits() & INFINITY_BITS).bitcast(Ty::F32).clamp(SMALLEST_NORMAL_HALF, 65536.0);
        let large = power * 8192.0;
        let rounded = (value.abs() + large) - large;
        rounded.gt(65504.0).select(value.like(f64::INFINITY), rounded).times_sign_of(value)
    })
}

/// The next 16-bit float towards zero, as an `F32`.
pub fn truncate_to_half(value: Expr<'_>) -> Expr<'_> {
    let nearest = float_to_half(value);
    half_to_float(nearest - half_to_float(nearest).abs().gt(value.abs()).to_word())
}

/// Narrows an `F64` so that rounding it again, to 16 bits, equals rounding once: an inexact result is made odd.
pub fn narrow_to_odd(value: Expr<'_>) -> Expr<'_> {
    let nearest = value.convert(Convert::FloatResize, Ty::F32);
    let back = nearest.convert(Convert::FloatResize, Ty::F64).abs();
    let (over, under) = (back.gt(value.abs()), back.lt(value.abs()));
    ((nearest.bits() - over.to_word()) | (over | under).to_word()).bitcast(Ty::F32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::Builder;
    use half::f16;

    /// Each finite half, the points halfway to its neighbours, and the floats on either side of those.
    #[test]
    fn half_conversions_round_to_nearest_even() {
        for bits in (0..=u16::MAX).filter(|&bits| !f16::from_bits(bits).is_nan()) {
            let (b, value) = (Builder::default(), f16::from_bits(bits).to_f32());
            assert_eq!(half_to_float(b.int(bits.into())).constant(), Some(value.to_bits().into()));
            let next = f16::from_bits(bits + 1).to_f32().clamp(-65536.0, 65536.0);
            let tie = if next.is_nan() { value } else { (value + next) / 2.0 };
            for float in [value, tie, tie.next_up(), tie.next_down()] {
                let (operand, expected) = (b.constant(Ty::F32, float.to_bits().into()), f16::from_f32(float));
                assert_eq!(float_to_half(operand).constant(), Some(expected.to_bits().into()), "{float}");
                assert_eq!(round_to_half(operand).constant(), Some(expected.to_f32().to_bits().into()), "{float}");
            }
        }
    }

    #[test]
    fn a_double_is_rounded_to_a_half_only_once() {
        let (b, tie) = (Builder::default(), 1.0 + 0.5f64.powi(11));
        for (double, expected) in [(tie, 0x3c00), (tie.next_up(), 0x3c01), (tie.next_down(), 0x3c00)] {
            assert_eq!(float_to_half(narrow_to_odd(b.float(Ty::F64, double))).constant(), Some(expected));
        }
    }
}
