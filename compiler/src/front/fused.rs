//! `OpFmaKHR`, which rounds once at every width and on every CPU.

use super::scalar::Scalar;
use crate::Tier;
use crate::abi::HostService;
use crate::ir::{Convert, Expr, Op, Ty};

/// The result of 16 bits is still to be rounded from 32.
pub fn multiply_add<'b>(scalar: Scalar, tier: Tier, operands @ [a, b, c]: [Expr<'b>; 3]) -> Expr<'b> {
    // Only x86 has CPUs without the instruction.
    let is_native = tier != Tier::Baseline || !cfg!(target_arch = "x86_64");
    a.builder.exactly(|| match scalar.bits() {
        16 => sum_to_odd(a * b, c),
        _ if is_native => a.fma(b, c),
        32 => {
            let [a, b, c] = operands.map(|operand| operand.convert(Convert::FloatResize, Ty::F64));
            sum_to_odd(a * b, c).convert(Convert::FloatResize, Ty::F32)
        }
        _ => a.builder.op(Op::Host(HostService::Fma), &operands),
    })
}

/// Adds so that rounding again, to a narrower type, equals rounding once: an inexact sum is made odd.
fn sum_to_odd<'b>(a: Expr<'b>, b: Expr<'b>) -> Expr<'b> {
    let sum = a + b;
    let from_b = sum - a;
    // Exactly what the sum's magnitude lacks. It is NaN if the sum is not finite.
    let error = ((a - (sum - from_b)) + (b - from_b)).times_sign_of(sum);
    let bit = |condition: Expr<'b>| condition.to_word().resize(sum.ty().integer());
    ((sum.bits() - bit(error.lt(0.0))) | bit(error.abs().gt(0.0))).bitcast(sum.ty())
}
