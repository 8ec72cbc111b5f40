//! Arithmetic, comparisons, conversions and derivatives, component by component.

use super::instruction::Handled;
use super::scalar::{self, Scalar};
use super::{Translator, fused};
use crate::error::Result;
use crate::ir::{self, Binary, Convert, Expr, Exprs, IntCompare, Permute, Ty, Unary};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::{Decoration, FPRoundingMode, Op};

impl<'b> Translator<'b> {
    /// Applies `f` to corresponding components of the first `N` operands, of which a scalar one is repeated.
    pub(super) fn map<const N: usize>(
        &mut self,
        inst: &Instruction,
        f: impl Fn([Expr<'b>; N]) -> Expr<'b>,
    ) -> Result<Exprs<'b>> {
        let mut operands: [Exprs; N] = std::array::from_fn(|_| Exprs::new());
        for (index, operand) in operands.iter_mut().enumerate() {
            *operand = self.data(inst.id(index))?;
        }
        let component = |index: usize| f(operands.each_ref().map(|operand| operand[index.min(operand.len() - 1)]));
        Ok((0..operands[0].len()).map(component).collect())
    }

    /// As [`Self::map`], then wraps or rounds to the result's type.
    pub(super) fn compute<const N: usize>(
        &mut self,
        inst: &Instruction,
        f: impl Fn([Expr<'b>; N]) -> Expr<'b>,
    ) -> Result<Exprs<'b>> {
        let result = self.types.scalar(Self::result_type(inst))?;
        self.map(inst, |operands| result.normalize(f(operands)))
    }

    /// As [`Self::compute`], on operands that are signed integers of the first one's width.
    pub(super) fn compute_signed<const N: usize>(
        &mut self,
        inst: &Instruction,
        f: impl Fn([Expr<'b>; N]) -> Expr<'b>,
    ) -> Result<Exprs<'b>> {
        let scalar = self.scalar_of(inst.id(0))?;
        self.compute(inst, |operands| f(operands.map(|operand| scalar.sign_extend(operand))))
    }

    pub(super) fn arithmetic(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        let ule = |a: Expr<'b>, b| a.with(ir::Op::IntCompare(IntCompare::ULessEqual), b);
        let ordered_differs = |a: Expr<'b>, b| a.lt(b) | a.gt(b);
        match inst.op {
            Op::IAdd | Op::FAdd => self.compute(inst, |[a, b]| a + b),
            Op::ISub | Op::FSub => self.compute(inst, |[a, b]| a - b),
            Op::IMul | Op::FMul | Op::VectorTimesScalar | Op::MatrixTimesScalar => self.compute(inst, |[a, b]| a * b),
            Op::FDiv => self.compute(inst, |[a, b]| a / b),
            Op::FRem => self.compute(inst, |[a, b]| a - b * (a / b).unary(Unary::Trunc)),
            Op::FMod => self.compute(inst, |[a, b]| a - b * (a / b).floor()),
            Op::FmaKHR => {
                let (scalar, tier) = (self.scalar_of(inst.id(0))?, self.request.tier);
                self.compute(inst, |operands| fused::multiply_add(scalar, tier, operands))
            }
            Op::FNegate => self.map(inst, |[a]| -a),
            Op::SNegate => self.compute(inst, |[a]| -a),
            Op::UDiv => self.map(inst, |[a, b]| a.binary(Binary::UDiv, b)),
            Op::UMod => self.map(inst, |[a, b]| a.binary(Binary::URem, b)),
            Op::SDiv => self.compute_signed(inst, |[a, b]| a.binary(Binary::SDiv, b)),
            Op::SRem => self.compute_signed(inst, |[a, b]| a.binary(Binary::SRem, b)),
            Op::SMod => self.compute_signed(inst, |[a, b]| modulo(a, b)),
            Op::Not | Op::LogicalNot => self.compute(inst, |[a]| !a),
            Op::BitwiseAnd | Op::LogicalAnd => self.map(inst, |[a, b]| a & b),
            Op::BitwiseOr | Op::LogicalOr => self.map(inst, |[a, b]| a | b),
            Op::BitwiseXor | Op::LogicalNotEqual => self.map(inst, |[a, b]| a ^ b),
            Op::ShiftLeftLogical => self.compute(inst, |[a, count]| a << count.low()),
            Op::ShiftRightLogical => self.map(inst, |[a, count]| a >> count.low()),
            Op::ShiftRightArithmetic => {
                let scalar = self.scalar_of(inst.id(0))?;
                self.compute(inst, |[a, count]| scalar.sign_extend(a).sshr(count.low()))
            }

            Op::IEqual | Op::LogicalEqual | Op::FOrdEqual => self.map(inst, |[a, b]| a.equals(b)),
            Op::INotEqual | Op::FUnordNotEqual => self.map(inst, |[a, b]| a.differs(b)),
            Op::ULessThan => self.map(inst, |[a, b]| a.ult(b)),
            Op::UGreaterThan => self.map(inst, |[a, b]| b.ult(a)),
            Op::ULessThanEqual => self.map(inst, |[a, b]| ule(a, b)),
            Op::UGreaterThanEqual => self.map(inst, |[a, b]| ule(b, a)),
            Op::SLessThan | Op::FOrdLessThan => self.compute_signed(inst, |[a, b]| a.lt(b)),
            Op::SGreaterThan | Op::FOrdGreaterThan => self.compute_signed(inst, |[a, b]| b.lt(a)),
            Op::SLessThanEqual | Op::FOrdLessThanEqual => self.compute_signed(inst, |[a, b]| a.le(b)),
            Op::SGreaterThanEqual | Op::FOrdGreaterThanEqual => self.compute_signed(inst, |[a, b]| b.le(a)),
            Op::FOrdNotEqual => self.map(inst, |[a, b]| ordered_differs(a, b)),
            Op::FUnordEqual => self.map(inst, |[a, b]| !ordered_differs(a, b)),
            Op::FUnordLessThan => self.map(inst, |[a, b]| !b.le(a)),
            Op::FUnordGreaterThan => self.map(inst, |[a, b]| !a.le(b)),
            Op::FUnordLessThanEqual => self.map(inst, |[a, b]| !b.lt(a)),
            Op::FUnordGreaterThanEqual => self.map(inst, |[a, b]| !a.lt(b)),
            Op::IsNan => self.map(inst, |[a]| a.is_nan()),
            Op::IsInf => self.map(inst, |[a]| a.abs().equals(f64::INFINITY)),

            Op::DPdx | Op::DPdxFine => self.compute(inst, |[a]| fine_x(a)),
            Op::DPdy | Op::DPdyFine => self.compute(inst, |[a]| fine_y(a)),
            Op::Fwidth | Op::FwidthFine => self.compute(inst, |[a]| fine_x(a).abs() + fine_y(a).abs()),
            Op::DPdxCoarse => self.compute(inst, |[a]| coarse(a, 1)),
            Op::DPdyCoarse => self.compute(inst, |[a]| coarse(a, 2)),
            Op::FwidthCoarse => self.compute(inst, |[a]| coarse(a, 1).abs() + coarse(a, 2).abs()),
            _ => return Ok(None),
        }
        .map(Some)
    }

    pub(super) fn conversion(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        let Ok(result) = self.types.scalar(Self::result_type(inst)) else { return Ok(None) };
        let to = result.ty();
        match inst.op {
            Op::UConvert | Op::ConvertUToPtr | Op::ConvertPtrToU => self.compute(inst, |[a]| a.resize(to)),
            Op::SConvert if to.is_wide() => self.compute_signed(inst, |[a]| a.convert(Convert::SignExtend, to)),
            Op::SConvert => self.compute_signed(inst, |[a]| a.low()),
            Op::ConvertSToF => self.compute_signed(inst, |[a]| a.convert(Convert::SignedToFloat, to)),
            Op::ConvertUToF => self.compute(inst, |[a]| a.convert(Convert::UnsignedToFloat, to)),
            Op::ConvertFToU if result.bits() >= 32 => self.map(inst, |[a]| a.convert(Convert::FloatToUnsigned, to)),
            Op::ConvertFToS | Op::ConvertFToU => self.compute(inst, |[a]| a.convert(Convert::FloatToSigned, to)),
            Op::FConvert if result == Scalar::HALF => {
                let mode = self.module.decoration(inst.result.unwrap_or(Id(0)), None, Decoration::FPRoundingMode);
                let truncates = mode == Some(FPRoundingMode::RTZ as u32);
                let round = if truncates { scalar::truncate_to_half } else { scalar::round_to_half };
                self.map(inst, |[a]| round(if a.ty() == Ty::F64 { scalar::narrow_to_odd(a) } else { a }))
            }
            Op::FConvert => self.map(inst, |[a]| a.convert(Convert::FloatResize, to)),
            Op::QuantizeToF16 => self.map(inst, |[a]| {
                let rounded = scalar::round_to_half(a);
                rounded.abs().lt(1.0 / 16384.0).select(a.like(0.0).times_sign_of(a), rounded)
            }),
            Op::Bitcast => {
                let from = self.scalar_of(inst.id(0))?;
                Ok(reinterpret(&self.data(inst.id(0))?, from, result))
            }
            _ => return Ok(None),
        }
        .map(Some)
    }
}

/// The same bits as scalars of another kind, lowest first.
pub fn reinterpret<'b>(data: &[Expr<'b>], from: Scalar, to: Scalar) -> Exprs<'b> {
    let mut pieces: Exprs = data.iter().map(|&value| from.encode(value)).collect();
    let mut bits = from.bits();
    while bits < to.bits() {
        let join = |pair: &[Expr<'b>]| if bits == 32 { pair[0].pack(pair[1]) } else { pair[0] | (pair[1] << bits) };
        pieces = pieces.chunks_exact(2).map(join).collect();
        bits *= 2;
    }
    while bits > to.bits() {
        bits /= 2;
        let split = |x: Expr<'b>| if bits == 32 { [x.low(), x.high()] } else { [x & ((1 << bits) - 1), x >> bits] };
        pieces = pieces.into_iter().flat_map(split).collect();
    }
    pieces.into_iter().map(|bits| to.decode(bits)).collect()
}

/// The remainder with the divisor's sign.
fn modulo<'b>(a: Expr<'b>, b: Expr<'b>) -> Expr<'b> {
    if b.constant().is_some_and(|k| k.is_power_of_two() && k <= b.ty().ones() >> 1) {
        return a & (b - 1);
    }
    let remainder = a.binary(Binary::SRem, b);
    (remainder.differs(0) & (remainder ^ b).lt(0)).select(remainder + b, remainder)
}

fn quad_difference(value: Expr<'_>, to: [u8; 4], from: [u8; 4]) -> Expr<'_> {
    value.apply(ir::Op::Permute(Permute::Quad(to))) - value.apply(ir::Op::Permute(Permute::Quad(from)))
}

fn fine_x(value: Expr<'_>) -> Expr<'_> {
    quad_difference(value, [1, 1, 3, 3], [0, 0, 2, 2])
}

fn fine_y(value: Expr<'_>) -> Expr<'_> {
    quad_difference(value, [2, 3, 2, 3], [0, 1, 0, 1])
}

fn coarse(value: Expr<'_>, neighbour: u8) -> Expr<'_> {
    quad_difference(value, [neighbour; 4], [0; 4])
}
