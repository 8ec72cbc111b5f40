//! Bit fields, extended arithmetic and integer dot products.

use super::Translator;
use super::instruction::Handled;
use super::scalar::Scalar;
use crate::error::Result;
use crate::ir::{self, Binary, Convert, Expr, Exprs, Narrow, Signedness, Ty, Unary};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::Op;
use smallvec::smallvec;

impl<'b> Translator<'b> {
    pub(super) fn integer(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        match inst.op {
            Op::BitFieldInsert => self.compute(inst, |[base, insert, offset, count]| {
                let ones = base.with_bits(u64::MAX) >> -count.low();
                let field = count.equals(0).select(base.like(0), ones << offset.low());
                (base & !field) | ((insert << offset.low()) & field)
            }),
            Op::BitFieldSExtract => self.compute(inst, |operands| extract(Binary::SShr, operands)),
            Op::BitFieldUExtract => self.compute(inst, |operands| extract(Binary::UShr, operands)),
            Op::BitReverse => {
                let bits = self.scalar_of(inst.id(0))?.bits();
                self.map(inst, |[a]| a.unary(Unary::BitReverse) >> (a.ty().bits() - bits))
            }
            Op::BitCount => {
                let result = self.types.scalar(Self::result_type(inst))?.ty();
                self.map(inst, |[a]| a.unary(Unary::PopCount).resize(result))
            }
            Op::IAddCarry | Op::ISubBorrow | Op::UMulExtended | Op::SMulExtended => self.extended_arithmetic(inst),
            Op::SDot | Op::SDotAccSat => self.dot_product(inst, [true, true]),
            Op::UDot | Op::UDotAccSat => self.dot_product(inst, [false, false]),
            Op::SUDot | Op::SUDotAccSat => self.dot_product(inst, [true, false]),
            _ => return Ok(None),
        }
        .map(Some)
    }

    /// The low halves of all components, then the high halves.
    fn extended_arithmetic(&mut self, inst: &Instruction) -> Result<Exprs<'b>> {
        let scalar = self.scalar_of(inst.id(0))?;
        let (ty, bits) = (scalar.ty(), scalar.bits());
        let low = |[a, b]: [Expr<'b>; 2]| {
            scalar.normalize(match inst.op {
                Op::IAddCarry => a + b,
                Op::ISubBorrow => a - b,
                _ => a * b,
            })
        };
        let high = |[a, b]: [Expr<'b>; 2]| match inst.op {
            Op::IAddCarry => low([a, b]).ult(a).to_word().resize(ty),
            Op::ISubBorrow => a.ult(b).to_word().resize(ty),
            Op::UMulExtended if bits < 32 => (a * b) >> bits,
            Op::UMulExtended => a.binary(Binary::UMulHigh, b),
            _ if bits < 32 => scalar.normalize((scalar.sign_extend(a) * scalar.sign_extend(b)) >> bits),
            _ => a.binary(Binary::SMulHigh, b),
        };
        let mut halves = self.map(inst, low)?;
        halves.extend(self.map(inst, high)?);
        Ok(halves)
    }

    fn dot_product(&mut self, inst: &Instruction, signed: [bool; 2]) -> Result<Exprs<'b>> {
        let result = self.types.scalar(Self::result_type(inst))?;
        let sum = if let (&[a], &[b]) = (&self.data(inst.id(0))?[..], &self.data(inst.id(1))?[..]) {
            let signs = signed.map(|signed| if signed { Signedness::Signed } else { Signedness::Unsigned });
            let sum = a.with(ir::Op::Narrow(Narrow::Dot(signs)), b);
            if result.ty().is_wide() { sum.convert(Convert::SignExtend, Ty::I64) } else { sum }
        } else {
            let (a, b) =
                (self.factors(inst.id(0), signed[0], result.ty())?, self.factors(inst.id(1), signed[1], result.ty())?);
            a.iter().zip(b).fold(self.b.constant(result.ty(), 0), |sum, (&a, b)| sum + a * b)
        };
        let total = match inst.op {
            Op::SDot | Op::UDot | Op::SUDot => sum,
            _ => saturating_add(result, signed[0], sum, self.scalar(inst.id(2))?),
        };
        Ok(smallvec![result.normalize(total)])
    }

    /// The components of a vector, extended to `ty`.
    fn factors(&mut self, id: Id, signed: bool, ty: Ty) -> Result<Exprs<'b>> {
        let (scalar, data) = (self.scalar_of(id)?, self.data(id)?);
        let extend = |x: Expr<'b>| match signed {
            true if ty.is_wide() => scalar.sign_extend(x).convert(Convert::SignExtend, ty),
            true => scalar.sign_extend(x),
            false => x.resize(ty),
        };
        Ok(data.into_iter().map(extend).collect())
    }
}

/// Moves the field to the top and back down. Shift counts are taken modulo the width, so negating one subtracts it.
fn extract(shift_down: Binary, [base, offset, count]: [Expr<'_>; 3]) -> Expr<'_> {
    let (offset, count) = (offset.low(), count.low());
    count.equals(0).select(base.like(0), (base << -(offset + count)).binary(shift_down, -count))
}

pub fn saturating_add<'b>(scalar: Scalar, signed: bool, a: Expr<'b>, b: Expr<'b>) -> Expr<'b> {
    let largest = a.with_bits(u64::MAX >> (64 - scalar.bits() + u32::from(signed)));
    match (signed, scalar.bits()) {
        (false, ..32) => (a + b).umin(largest),
        (true, ..32) => (a + scalar.sign_extend(b)).clamp(!largest, largest),
        (false, _) => a + b.umin(!a),
        (true, _) => (!(a ^ b) & (a ^ (a + b))).lt(0).select(largest ^ a.sshr(scalar.bits() - 1), a + b),
    }
}
