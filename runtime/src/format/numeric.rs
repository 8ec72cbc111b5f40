//! A channel's bits to and from a number, sixteen at a time.

use super::{Numeric, TEXELS, Texels, half};
use crate::simd::{clamp, fma};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x16};
use std::sync::LazyLock;

const INFINITY: u32 = 0x7f80_0000;
/// What turns the exponent of a float with five exponent bits into that of an `f32`.
const REBIAS: u32 = (127 - 15) << 23;
/// 2⁻¹⁴, the smallest normal number with five exponent bits.
const SMALLEST_NORMAL: u32 = REBIAS + (1 << 23);

static SRGB_TO_LINEAR: LazyLock<[f32; 256]> = LazyLock::new(|| {
    std::array::from_fn(|code| match code as f64 / 255.0 {
        value if value <= 0.04045 => (value / 12.92) as f32,
        value => ((value + 0.055) / 1.055).powf(2.4) as f32,
    })
});

/// The linear value of each code.
pub fn srgb_table() -> &'static [f32; 256] {
    &SRGB_TO_LINEAR
}

/// The linear value of each lane's low byte.
#[inline(always)]
pub fn srgb_to_linear<S: Simd>(codes: u32x16<S>) -> f32x16<S> {
    let table = &*SRGB_TO_LINEAR;
    let mut linear = [0.0; TEXELS];
    for (value, code) in linear.iter_mut().zip(*codes) {
        *value = table[code as usize & 0xff];
    }
    f32x16::simd_from(codes.simd, linear)
}

/// The linear value of codes from 0 to 255, within a twentieth of a step and exact at both ends. It serves where the
/// value is about to be blended, and is several times as fast as the table.
#[inline(always)]
pub fn approximate_srgb_to_linear<S: Simd>(codes: f32x16<S>) -> f32x16<S> {
    use pumice_compiler::abi::SRGB_CURVE as CURVE;
    let mut curve = f32x16::splat(codes.simd, CURVE[0]);
    for coefficient in &CURVE[1..] {
        curve = fma(curve, codes, *coefficient);
    }
    codes.simd_le(10.0).select(codes * (1.0 / 255.0 / 12.92), curve)
}

/// The sRGB curve on values from 0 to 1, within a hundredth of an 8-bit step.
#[inline(always)]
pub fn linear_to_srgb<S: Simd>(linear: f32x16<S>) -> f32x16<S> {
    /// A Chebyshev fit of `1.055 t^(5/3) - 0.055`, highest power first, where `t` is the fourth root.
    const CURVE: [f32; 6] = [-0.062_758_99, 0.272_752_23, -0.557_555_7, 1.244_214, 0.164_974, -0.061_629_705];
    let root = linear.sqrt().sqrt();
    let mut curve = f32x16::splat(linear.simd, CURVE[0]);
    for coefficient in &CURVE[1..] {
        curve = fma(curve, root, *coefficient);
    }
    linear.simd_le(0.003_130_8).select(linear * 12.92, curve)
}

#[inline(always)]
fn to_float<S: Simd>(value: i32x16<S>) -> f32x16<S> {
    value.to_float()
}

#[inline(always)]
fn round<S: Simd>(value: f32x16<S>) -> u32x16<S> {
    value.round_ties_even().to_int::<i32x16<S>>().bitcast()
}

#[inline(always)]
fn sign_extend<S: Simd>(field: u32x16<S>, bits: u32) -> i32x16<S> {
    (field << (32 - bits)).bitcast::<i32x16<S>>() >> (32 - bits)
}

/// The number that a field of `bits` bits stands for.
#[inline(always)]
pub(super) fn decode<S: Simd>(numeric: Numeric, bits: u32, field: u32x16<S>) -> u32x16<S> {
    let largest = u32::MAX >> (32 - bits);
    match numeric {
        Numeric::Uint => field,
        Numeric::Sint => sign_extend(field, bits).bitcast(),
        Numeric::Sfloat if bits == 32 => field,
        // The product is exact at 0 and 255, and within one unit in the last place elsewhere.
        Numeric::Unorm if bits == 8 => (to_float(field.bitcast()) * (1.0 / 255.0)).bitcast(),
        Numeric::Unorm => (to_float(field.bitcast()) / largest as f32).bitcast(),
        Numeric::Snorm => (to_float(sign_extend(field, bits)) / (largest >> 1) as f32).max(-1.0).bitcast(),
        Numeric::Uscaled => to_float(field.bitcast()).bitcast(),
        Numeric::Sscaled => to_float(sign_extend(field, bits)).bitcast(),
        Numeric::Srgb => srgb_to_linear(field).bitcast(),
        Numeric::Sfloat => half::widen(field).bitcast(),
        Numeric::Ufloat => widen_float(field, bits - 5),
    }
}

/// The field of `bits` bits that is nearest to a number.
#[inline(always)]
pub(super) fn encode<S: Simd>(numeric: Numeric, bits: u32, value: u32x16<S>) -> u32x16<S> {
    let largest = u32::MAX >> (32 - bits);
    let signed_largest = (largest >> 1) as i32;
    let (float, zero): (f32x16<S>, _) = (value.bitcast(), f32x16::splat(value.simd, 0.0));
    match numeric {
        Numeric::Uint => value.min(largest),
        Numeric::Sint => {
            value.bitcast::<i32x16<S>>().max(!signed_largest).min(signed_largest).bitcast::<u32x16<S>>() & largest
        }
        Numeric::Sfloat if bits == 32 => value,
        Numeric::Unorm => round(clamp(float, 0.0, 1.0) * largest as f32),
        Numeric::Snorm => round(clamp(float.is_nan().select(zero, float), -1.0, 1.0) * signed_largest as f32) & largest,
        Numeric::Uscaled => round(clamp(float, 0.0, largest as f32)),
        Numeric::Sscaled => round(clamp(float, !signed_largest as f32, signed_largest as f32)) & largest,
        Numeric::Srgb => round(linear_to_srgb(clamp(float, 0.0, 1.0)) * 255.0),
        Numeric::Sfloat => half::narrow(float),
        Numeric::Ufloat => {
            let magnitude = float.simd_lt(0.0).select(zero.bitcast(), value & 0x7fff_ffff);
            narrow_float(magnitude, bits - 5, (31 << (bits - 5)) - 1)
        }
    }
}

/// An unsigned float with five exponent bits as an `f32`. No step takes a denormal operand, which can be very slow.
#[inline(always)]
pub(super) fn widen_float<S: Simd>(field: u32x16<S>, mantissa_bits: u32) -> u32x16<S> {
    let shifted = field << (23 - mantissa_bits);
    let exponent = field >> mantissa_bits;
    let denormal = (shifted + SMALLEST_NORMAL).bitcast::<f32x16<S>>() - f32::from_bits(SMALLEST_NORMAL);
    exponent.simd_eq(0).select(denormal.bitcast(), exponent.simd_eq(31).select(shifted | INFINITY, shifted + REBIAS))
}

/// An `f32` without its sign as a float with five exponent bits, rounded to even. Finite values stop at `overflow`.
#[inline(always)]
pub(super) fn narrow_float<S: Simd>(magnitude: u32x16<S>, mantissa_bits: u32, overflow: u32) -> u32x16<S> {
    let dropped = 23 - mantissa_bits;
    let infinity = u32x16::splat(magnitude.simd, 31 << mantissa_bits);
    // In the sum, one unit in the last place is one denormal step, so the addition does the rounding.
    let anchor = SMALLEST_NORMAL + (dropped << 23);
    let denormal = (magnitude.bitcast::<f32x16<S>>() + f32::from_bits(anchor)).bitcast::<u32x16<S>>() - anchor;
    let normal = (magnitude - REBIAS + ((1 << (dropped - 1)) - 1) + ((magnitude >> dropped) & 1)) >> dropped;
    let finite = magnitude.simd_lt(SMALLEST_NORMAL).select(denormal, normal.min(overflow));
    let special = magnitude.simd_eq(INFINITY).select(infinity, infinity | (1 << (mantissa_bits - 1)));
    magnitude.simd_lt(INFINITY).select(finite, special)
}

#[inline(always)]
pub(super) fn decode_shared_exponent<S: Simd>(word: u32x16<S>, texels: &mut Texels) {
    let scale: f32x16<S> = (((word >> 27) + (127 - 15 - 9)) << 23).bitcast();
    for (index, component) in texels[..3].iter_mut().enumerate() {
        let mantissa = (word >> (9 * index as u32)) & 0x1ff;
        *component = (to_float(mantissa.bitcast()) * scale).bitcast::<u32x16<S>>().into();
    }
    texels[3] = [1f32.to_bits(); TEXELS];
}

/// The specification's "RGB to Shared Exponent Conversion". Only clears and blits write this format.
pub(super) fn encode_shared_exponent(texels: &Texels) -> [u32; TEXELS] {
    std::array::from_fn(|lane| {
        let clamped = |value: f32| if value > 0.0 { value.min(65408.0) } else { 0.0 };
        let [red, green, blue] = [0, 1, 2].map(|index| clamped(f32::from_bits(texels[index][lane])));
        let largest = red.max(green).max(blue);
        let mantissa = |value: f32, exponent: u32| (f64::from(value) * 2f64.powi(24 - exponent as i32) + 0.5) as u32;
        let guess = (largest.to_bits() >> 23).saturating_sub(127 - 16);
        let exponent = guess + (mantissa(largest, guess) >> 9);
        mantissa(red, exponent) | mantissa(green, exponent) << 9 | mantissa(blue, exponent) << 18 | exponent << 27
    })
}
