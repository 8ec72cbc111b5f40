//! The arithmetic that programs are made of, and the operands at which it has special cases.

use crate::ir::{self, Binary, Convert, Float, FloatCompare, Fusion, IntCompare, Narrow, Op, Signedness, Ty, Unary};
use std::sync::LazyLock;

pub const TYPES: [Ty; 5] = [Ty::I32, Ty::F32, Ty::Bool, Ty::I64, Ty::F64];

/// To add an operation, name it here. `ir::accepts` gives its types, and `ir::evaluate` its results.
fn operations() -> Vec<Op> {
    use {Binary::*, Convert::*, IntCompare::*, Signedness::*, Unary::*};
    let float = |op| Op::Float(op, Fusion::Forbidden);
    let to_each_type = |how| TYPES.map(|to| Op::Convert(how, to));
    let mut all = Vec::new();
    all.extend([Add, Sub, Mul, UMulHigh, SMulHigh, UDiv, SDiv, URem, SRem].map(Op::Binary));
    all.extend([And, Or, Xor, Shl, UShr, SShr, UMin, UMax, SMin, SMax].map(Op::Binary));
    all.extend([Float::Add, Float::Sub, Float::Mul, Float::Div, Float::Min, Float::Max].map(float));
    all.extend([Not, PopCount, LeadingZeros, BitReverse].map(Op::Unary));
    all.extend([Negate, Abs, Sqrt, Floor, Ceil, Trunc, Nearest].map(Op::Unary));
    all.extend([Equal, NotEqual, SLess, SLessEqual, ULess, ULessEqual].map(Op::IntCompare));
    all.extend([FloatCompare::Equal, FloatCompare::NotEqual].map(Op::FloatCompare));
    all.extend([FloatCompare::Less, FloatCompare::LessEqual].map(Op::FloatCompare));
    all.extend([Bitcast, ZeroExtend, SignExtend, LowWord, HighWord, PackWords].map(to_each_type).concat());
    all.extend([SignedToFloat, UnsignedToFloat, FloatResize].map(to_each_type).concat());
    all.extend([FloatToSigned, FloatToUnsigned].map(to_each_type).concat());
    all.extend([Op::Select, Op::Fma, Op::Narrow(Narrow::HalfToFloat), Op::Narrow(Narrow::FloatToHalf)]);
    all.extend(
        [[Signed, Signed], [Signed, Unsigned], [Unsigned, Unsigned]].map(|signs| Op::Narrow(Narrow::Dot(signs))),
    );
    all
}

#[derive(Debug)]
pub struct Signature {
    pub op: Op,
    pub operands: Vec<Ty>,
    pub result: Ty,
}

/// Each operation, with each list of up to three types that it accepts.
pub static SIGNATURES: LazyLock<Vec<Signature>> = LazyLock::new(|| {
    let longer = |lists: &[Vec<Ty>]| -> Vec<Vec<Ty>> {
        lists.iter().flat_map(|list| TYPES.map(|ty| [&list[..], &[ty]].concat())).collect()
    };
    let singles = longer(&[Vec::new()]);
    let pairs = longer(&singles);
    let lists = [longer(&pairs), pairs, singles].concat();
    let signatures = |op: Op| {
        let accepted = lists.iter().filter(move |types| ir::accepts(op, types));
        accepted.map(move |types| Signature { op, operands: types.clone(), result: op.results(|at| types[at]).0 })
    };
    operations().into_iter().flat_map(signatures).collect()
});

pub fn float_bits(ty: Ty, value: f64) -> u64 {
    if ty.is_wide() { value.to_bits() } else { (value as f32).to_bits().into() }
}

/// SplitMix64's mixing function, which keeps 0.
pub fn scramble(bits: u64) -> u64 {
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// The bits of a value of the type, which is often at an edge. The seed 0 gives 0.
pub fn edge_value(ty: Ty, seed: u64) -> u64 {
    let bits = scramble(seed);
    let choices = scramble(bits);
    let [kind, which, negative, ..] = choices.to_le_bytes().map(u32::from);
    let (sign, nudge) = (1 << (ty.bits() - 1), [0, 0, 1, u64::MAX][(choices >> 32) as usize % 4]);
    let float = |value: f64| float_bits(ty, value) | if negative % 2 == 1 { sign } else { 0 };
    let pick = |values: &[f64]| float(values[which as usize % values.len()]);
    let power = |exponents: &[i32]| float(2f64.powi(exponents[which as usize % exponents.len()]));
    let value = match (ty.is_float(), kind % 8) {
        (false, 0) => [0, 1, u64::MAX, sign, sign - 1][which as usize % 5],
        (false, 1 | 2) => bits % 70,
        (false, 3) => (bits % 70).wrapping_neg(),
        (false, 4) => (1u64 << (which % ty.bits())).wrapping_add(nudge),
        (false, 5) => bits >> (which % 64),
        (true, 0) => pick(&[0.0, 1.0, 0.5, 1.5, 2.5, f64::INFINITY, f64::NAN, 65504.0, 65520.0]).wrapping_add(nudge),
        // The ends of the ranges of halves, floats and integers, and where floats stop having fractions.
        (true, 1) => power(&[-149, -126, -25, -24, -14, 23, 24, 31, 32, 52, 53, 63, 64, 127]).wrapping_add(nudge),
        (true, 2 | 3) => float((bits % 64) as f64 / 4.0),
        (true, 4..=6) => float(bits as f64 / 2f64.powi(which as i32 % 72)),
        _ => bits,
    };
    value & ty.ones()
}
