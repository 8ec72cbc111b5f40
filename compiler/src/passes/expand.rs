//! Rewrites operations on halves and bytes as ordinary arithmetic, for Cranelift's back end, which has none of them.
//!
//! It runs after fusing, and all that it makes is exact, so every tier gives the same bits.

use super::rebuild::{self, Pass};
use crate::ir::{self, Builder, Expr, Exprs, Function, Inst, Narrow, Op, Signedness, Ty};

/// The distance between the exponent biases of 32- and 16-bit floats, in place in an `f32`.
const REBIAS: u32 = (127 - 15) << 23;
const SMALLEST_NORMAL_HALF: f64 = 1.0 / 16384.0;
const INFINITY_BITS: u32 = 0x7f80_0000;

pub fn run(function: &mut Function) {
    if ir::contains(&function.body, &|op| matches!(op, Op::Narrow(_))) {
        rebuild::replace(function, |rebuild| rebuild.all(&mut Expand::default()));
    }
}

#[derive(Default)]
struct Expand<'b> {
    /// The float that each half was made from.
    floats: rustc_hash::FxHashMap<ir::Value, Expr<'b>>,
}

impl<'b> Pass<'b> for Expand<'b> {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        let Op::Narrow(op) = inst.op else { return builder.emit(inst.op, args) };
        smallvec::smallvec![builder.exactly(|| match op {
            Narrow::HalfToFloat =>
                self.floats.get(&inst.args[0]).map_or_else(|| half_to_float(args[0]), |&float| round_to_half(float)),
            Narrow::FloatToHalf => {
                self.floats.insert(inst.results[0], args[0]);
                float_to_half(args[0])
            }
            Narrow::Dot(signs) => (0..4).fold(builder.int(0), |sum, index| sum
                + byte(args[0], index, signs[0]) * byte(args[1], index, signs[1])),
        })]
    }
}

fn byte(word: Expr<'_>, index: u32, signedness: Signedness) -> Expr<'_> {
    match signedness {
        Signedness::Signed => (word << (24 - 8 * index)).sshr(24),
        Signedness::Unsigned => (word >> (8 * index)) & 0xff,
    }
}

fn half_to_float(half: Expr<'_>) -> Expr<'_> {
    let (half, b) = (half << 16, half.builder);
    let sign = half & 0x8000_0000;
    let magnitude = (half ^ sign) >> 3;
    let special = magnitude.gt((0x7c00 << 13) - 1).select(b.int(REBIAS), 0);
    let normal = (magnitude + special + REBIAS).bitcast(Ty::F32);
    // A denormal has gained a leading 1 and half its scale. Undoing that makes any other number larger.
    let denormal = normal.fma(2.0, -SMALLEST_NORMAL_HALF);
    (normal.min(denormal).bits() | sign).bitcast(Ty::F32)
}

fn float_to_half(value: Expr<'_>) -> Expr<'_> {
    let magnitude = value.bits() & 0x7fff_ffff;
    let rounded = (magnitude - REBIAS + 0xfff + ((magnitude >> 13) & 1)) >> 13;
    // Adding a half leaves a denormal's rounded significand in the lowest bits.
    let denormal = (value.abs() + 0.5).bits() - 0.5f32.to_bits();
    let finite = value.abs().lt(SMALLEST_NORMAL_HALF).select(denormal, rounded.min(0x7c00));
    let nan = ((magnitude >> 13) & 0x7fff) | 0x200;
    (value.is_nan().select(nan, finite) | ((value.bits() >> 16) & 0x8000)) & 0xffff
}

/// Both conversions in one, which is much shorter.
fn round_to_half(value: Expr<'_>) -> Expr<'_> {
    // Beside a number 2¹³ times as large, only a half's digits survive an addition.
    let power = (value.bits() & INFINITY_BITS).bitcast(Ty::F32).clamp(SMALLEST_NORMAL_HALF, 65536.0);
    let large = power * 8192.0;
    let rounded = (value.abs() + large) - large;
    rounded.gt(65504.0).select(value.like(f64::INFINITY), rounded).times_sign_of(value)
}

#[cfg(test)]
mod tests {
    use super::*;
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
}
