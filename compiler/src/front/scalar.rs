//! SPIR-V's scalar types, and how those narrower than 32 bits are held in the IR's.

use crate::ir::{Convert, Expr, Narrow, Op, Ty};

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
    half.apply(Op::Narrow(Narrow::HalfToFloat))
}

/// Rounds to the nearest 16-bit float, ties to even, and gives its bits. A NaN keeps its leading payload.
pub fn float_to_half(value: Expr<'_>) -> Expr<'_> {
    value.apply(Op::Narrow(Narrow::FloatToHalf))
}

/// The nearest 16-bit float, ties to even, as an `F32`.
pub fn round_to_half(value: Expr<'_>) -> Expr<'_> {
    half_to_float(float_to_half(value))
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

    #[test]
    fn a_double_is_rounded_to_a_half_only_once() {
        let (b, tie) = (Builder::default(), 1.0 + 0.5f64.powi(11));
        for (double, expected) in [(tie, 0x3c00), (tie.next_up(), 0x3c01), (tie.next_down(), 0x3c00)] {
            assert_eq!(float_to_half(narrow_to_odd(b.float(Ty::F64, double))).constant(), Some(expected));
        }
    }
}
