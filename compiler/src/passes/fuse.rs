//! Fuses multiplications into the additions that use them, which Cranelift never does.
//!
//! The choice depends only on the expression, not on what else uses its parts. Two shaders that compute a value in the
//! same way therefore round it alike, as `Invariant` demands.

use super::rebuild::{self, Pass};
use crate::ir::{Builder, Expr, Exprs, Float, Function, Fusion, Inst, Op};

pub fn run(function: &mut Function) {
    rebuild::replace(function, |rebuild| rebuild.all(&mut Fuse));
}

struct Fuse;

impl<'b> Pass<'b> for Fuse {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        fused(inst.op, args).map_or_else(|| builder.emit(inst.op, args), |value| smallvec::smallvec![value])
    }
}

fn fused<'b>(op: Op, args: &[Expr<'b>]) -> Option<Expr<'b>> {
    let (Op::Float(op @ (Float::Add | Float::Sub), Fusion::Allowed), &[a, b]) = (op, args) else { return None };
    let signed = |value: Expr<'b>| if op == Float::Sub { -value } else { value };
    // An invariant product is computed once, so fusing it would gain nothing.
    let factors = |value: Expr<'b>| match value.definition()? {
        (Op::Float(Float::Mul, Fusion::Allowed), factors) if !value.is_invariant() => Some(factors),
        _ => None,
    };
    // A difference of two products stays as it is: fusing one of them would keep `x*y - y*x` from being 0.
    match (factors(a), factors(b)) {
        (Some(_), Some(_)) if op == Float::Sub => None,
        (_, Some([x, y])) => Some(signed(x).fma(y, a)),
        (Some([x, y]), None) => Some(x.fma(y, signed(b))),
        (None, None) => None,
    }
}
