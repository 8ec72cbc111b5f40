//! Values with operators, so that formulas read as formulas.

use super::{Binary, Builder, Convert, Float, FloatCompare, Fusion, IntCompare, Op, Ty, Unary, Value};
use std::ops;

/// A value and the builder that it belongs to.
///
/// `+`, `-` and `*` work on floats and integers, `/` on floats, and `>>` is unsigned.
#[derive(Clone, Copy)]
pub struct Expr<'b> {
    pub builder: &'b Builder,
    pub value: Value,
}

/// An expression, or a literal that takes the type of the expression beside it.
pub trait Operand<'b>: Copy {
    fn beside(self, other: Expr<'b>) -> Expr<'b>;
}

impl<'b> Operand<'b> for Expr<'b> {
    fn beside(self, _: Expr<'b>) -> Expr<'b> {
        self
    }
}

impl<'b> Operand<'b> for u32 {
    fn beside(self, other: Expr<'b>) -> Expr<'b> {
        other.with_bits(self.into())
    }
}

impl<'b> Operand<'b> for f64 {
    fn beside(self, other: Expr<'b>) -> Expr<'b> {
        other.builder.float(other.ty(), self)
    }
}

impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<'b> Expr<'b> {
    /// A literal of the same type.
    pub fn like(self, literal: impl Operand<'b>) -> Self {
        literal.beside(self)
    }

    /// A constant of the same type.
    pub fn with_bits(self, bits: u64) -> Self {
        self.builder.constant(self.ty(), bits)
    }

    pub fn apply(self, op: Op) -> Self {
        self.builder.op(op, &[self])
    }

    pub fn with(self, op: Op, other: impl Operand<'b>) -> Self {
        self.builder.op(op, &[self, other.beside(self)])
    }

    pub fn unary(self, op: Unary) -> Self {
        self.apply(Op::Unary(op))
    }

    pub fn binary(self, op: Binary, other: impl Operand<'b>) -> Self {
        let other = other.beside(if op.is_shift() { self.builder.int(0) } else { self });
        self.with(Op::Binary(op), other)
    }

    pub fn float(self, op: Float, other: impl Operand<'b>) -> Self {
        let fusable = matches!(op, Float::Add | Float::Sub | Float::Mul);
        self.with(Op::Float(op, if fusable { self.builder.fusion() } else { Fusion::Forbidden }), other)
    }

    pub fn convert(self, how: Convert, to: Ty) -> Self {
        self.apply(Op::Convert(how, to))
    }

    pub fn bitcast(self, to: Ty) -> Self {
        self.convert(Convert::Bitcast, to)
    }

    /// A float's bits, or the integer itself.
    pub fn bits(self) -> Self {
        self.bitcast(self.ty().integer())
    }

    /// The low 32 bits of an integer.
    pub fn low(self) -> Self {
        if self.ty().is_wide() { self.convert(Convert::LowWord, Ty::I32) } else { self }
    }

    pub fn high(self) -> Self {
        self.convert(Convert::HighWord, Ty::I32)
    }

    /// Joins this low word and a high word.
    pub fn pack(self, high: Self) -> Self {
        self.with(Op::Convert(Convert::PackWords, Ty::I64), high)
    }

    /// Zero-extends or truncates an integer.
    pub fn resize(self, to: Ty) -> Self {
        if to.is_wide() { self.convert(Convert::ZeroExtend, to) } else { self.low() }
    }

    /// A signed integer as an `F32`.
    pub fn to_float(self) -> Self {
        self.convert(Convert::SignedToFloat, Ty::F32)
    }

    /// A float as a signed `I32`, rounded towards zero.
    pub fn to_int(self) -> Self {
        self.convert(Convert::FloatToSigned, Ty::I32)
    }

    pub fn select(self, if_true: Self, if_false: impl Operand<'b>) -> Self {
        self.builder.op(Op::Select, &[self, if_true, if_false.beside(if_true)])
    }

    /// A Boolean as the `I32` 0 or 1.
    pub fn to_word(self) -> Self {
        self.select(self.builder.int(1), 0)
    }

    pub fn fma(self, factor: impl Operand<'b>, addend: impl Operand<'b>) -> Self {
        self.builder.op(Op::Fma, &[self, factor.beside(self), addend.beside(self)])
    }

    pub fn equals(self, other: impl Operand<'b>) -> Self {
        match self.ty() {
            Ty::Bool => !(self ^ other),
            Ty::I32 | Ty::I64 => self.with(Op::IntCompare(IntCompare::Equal), other),
            Ty::F32 | Ty::F64 => self.with(Op::FloatCompare(FloatCompare::Equal), other),
        }
    }

    /// True for NaN.
    pub fn differs(self, other: impl Operand<'b>) -> Self {
        !self.equals(other)
    }

    /// Ordered for floats, and signed for integers, as are the next two.
    pub fn lt(self, other: impl Operand<'b>) -> Self {
        let float = self.ty().is_float();
        self.with(if float { Op::FloatCompare(FloatCompare::Less) } else { Op::IntCompare(IntCompare::SLess) }, other)
    }

    pub fn le(self, other: impl Operand<'b>) -> Self {
        if self.ty().is_float() {
            self.with(Op::FloatCompare(FloatCompare::LessEqual), other)
        } else {
            self.with(Op::IntCompare(IntCompare::SLessEqual), other)
        }
    }

    pub fn gt(self, other: impl Operand<'b>) -> Self {
        other.beside(self).lt(self)
    }

    pub fn ult(self, other: impl Operand<'b>) -> Self {
        self.with(Op::IntCompare(IntCompare::ULess), other)
    }

    pub fn is_nan(self) -> Self {
        self.differs(self)
    }

    pub fn sshr(self, count: impl Operand<'b>) -> Self {
        self.binary(Binary::SShr, count)
    }

    pub fn umin(self, other: impl Operand<'b>) -> Self {
        self.binary(Binary::UMin, other)
    }

    /// Signed for integers. A float NaN in `self` is kept.
    pub fn min(self, other: impl Operand<'b>) -> Self {
        if self.ty().is_float() { other.beside(self).float(Float::Min, self) } else { self.binary(Binary::SMin, other) }
    }

    pub fn max(self, other: impl Operand<'b>) -> Self {
        if self.ty().is_float() { other.beside(self).float(Float::Max, self) } else { self.binary(Binary::SMax, other) }
    }

    pub fn clamp(self, low: impl Operand<'b>, high: impl Operand<'b>) -> Self {
        self.max(low).min(high)
    }

    pub fn abs(self) -> Self {
        if self.ty().is_float() { self.unary(Unary::Abs) } else { self.max(-self) }
    }

    pub fn sqrt(self) -> Self {
        self.unary(Unary::Sqrt)
    }

    pub fn floor(self) -> Self {
        self.unary(Unary::Floor)
    }

    pub fn nearest(self) -> Self {
        self.unary(Unary::Nearest)
    }

    pub fn recip(self) -> Self {
        self.like(1.0) / self
    }

    /// Flips a float's sign where `other`'s is set.
    pub fn times_sign_of(self, other: Self) -> Self {
        let sign = other.bits() & other.like(-0.0).bits();
        (self.bits() ^ sign).bitcast(self.ty())
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl<'b, T: Operand<'b>> ops::$trait<T> for Expr<'b> {
            type Output = Self;
            fn $method(self, $b: T) -> Self {
                let $a = self;
                $body
            }
        }
    };
}

operator!(Add, add, |a, b| if a.ty().is_float() { a.float(Float::Add, b) } else { a.binary(Binary::Add, b) });
operator!(Sub, sub, |a, b| if a.ty().is_float() { a.float(Float::Sub, b) } else { a.binary(Binary::Sub, b) });
operator!(Mul, mul, |a, b| if a.ty().is_float() { a.float(Float::Mul, b) } else { a.binary(Binary::Mul, b) });
operator!(Div, div, |a, b| a.float(Float::Div, b));
operator!(BitAnd, bitand, |a, b| a.binary(Binary::And, b));
operator!(BitOr, bitor, |a, b| a.binary(Binary::Or, b));
operator!(BitXor, bitxor, |a, b| a.binary(Binary::Xor, b));
operator!(Shl, shl, |a, b| a.binary(Binary::Shl, b));
operator!(Shr, shr, |a, b| a.binary(Binary::UShr, b));

impl ops::Not for Expr<'_> {
    type Output = Self;
    fn not(self) -> Self {
        self.unary(Unary::Not)
    }
}

impl ops::Neg for Expr<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        if self.ty().is_float() { self.unary(Unary::Negate) } else { self.like(0).binary(Binary::Sub, self) }
    }
}
