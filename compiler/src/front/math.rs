//! Elementary functions of 32-bit floats, as straight-line code.
//!
//! The polynomials are minimax fits over the reduced range. The caller forbids fusing, so each rounding is as written.

use crate::ir::{Expr, Ty};
use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E, PI};

const SMALLEST_NORMAL: f64 = f32::MIN_POSITIVE as f64;

/// Whether denormal operands and results must be kept. Otherwise they may count as 0, which saves a few instructions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Denormals {
    Any,
    Preserve,
}

/// Coefficients come lowest first.
fn polynomial<'b>(x: Expr<'b>, coefficients: &[f64]) -> Expr<'b> {
    let (&highest, rest) = coefficients.split_last().expect("a polynomial has a term");
    rest.iter().rev().fold(x.like(highest), |sum, &coefficient| sum.fma(x, coefficient))
}

/// The bits of the significand and the exponent's bias.
fn format(ty: Ty) -> (u32, u32) {
    if ty.is_wide() { (52, 1023) } else { (23, 127) }
}

/// 2 to an `I32` power within the type's range. One below that range gives 0, and one above it infinity.
fn power_of_two(exponent: Expr<'_>, ty: Ty) -> Expr<'_> {
    let (digits, bias) = format(ty);
    ((exponent + bias).resize(ty.integer()) << digits).bitcast(ty)
}

pub fn exp2(x: Expr<'_>, denormals: Denormals) -> Expr<'_> {
    let x = x.clamp(if denormals == Denormals::Any { -127.0 } else { -160.0 }, 128.0);
    let whole = x.floor();
    let terms = [1.0, 0.693_151_3, 0.240_164_44, 0.055_799_913, 0.009_017_031, 0.001_867_13];
    let fraction = polynomial(x - whole, &terms);
    match denormals {
        Denormals::Any => fraction * power_of_two(whole.to_int(), Ty::F32),
        Denormals::Preserve => ldexp(fraction, whole.to_int()),
    }
}

pub fn exp(x: Expr<'_>, denormals: Denormals) -> Expr<'_> {
    exp2(x * LOG2_E, denormals)
}

pub fn log2(x: Expr<'_>, denormals: Denormals) -> Expr<'_> {
    if denormals == Denormals::Preserve {
        let small = x.lt(SMALLEST_NORMAL);
        return log2(small.select(x * 16_777_216.0, x), Denormals::Any) - small.select(x.like(24.0), 0.0);
    }
    // x = m·2ᵉ with m between √½ and √2, and log m is an odd function of (m - 1) / (m + 1).
    let exponent = (x.bits() - (FRAC_1_SQRT_2 as f32).to_bits()).sshr(23);
    let m = (x.bits() - (exponent << 23)).bitcast(Ty::F32);
    let s = (m - 1.0) / (m + 1.0);
    let normal =
        polynomial(s * s, &[2.0 * LOG2_E, 0.961_798_85, 0.576_713_6, 0.431_754_74]).fma(s, exponent.to_float());
    // The product is -∞ at 0, and keeps ∞ and NaN.
    let special = x.lt(0.0).select(x.like(f64::NAN), (x - SMALLEST_NORMAL) * f64::INFINITY);
    let is_normal = (x.bits() + 0x0080_0000).gt(0x00ff_ffff);
    is_normal.select(normal, special)
}

pub fn log(x: Expr<'_>, denormals: Denormals) -> Expr<'_> {
    log2(x, denormals) * LN_2
}

pub fn pow<'b>(x: Expr<'b>, y: Expr<'b>, denormals: Denormals) -> Expr<'b> {
    let whole = y.constant().map(|bits| f32::from_bits(bits as u32)).filter(|y| y.fract() == 0.0);
    match whole {
        // Each multiplication adds half a unit of error. The bound that `exp2` and `log2` hand down is wider.
        Some(power @ 1.0..=64.0) => {
            let power = power as u32;
            let step =
                |product: Expr<'b>, bit| if power >> bit & 1 == 1 { product * product * x } else { product * product };
            (0..power.ilog2()).rev().fold(x, step)
        }
        _ => exp2(y * log2(x, denormals), denormals),
    }
}

/// `x` less the nearest multiple of π, and a sign bit that is that multiple's parity.
fn reduce(x: Expr<'_>) -> (Expr<'_>, Expr<'_>) {
    /// Beside 1.5·2²³, a whole number of either sign stands in the lowest bits.
    const ROUNDER: f64 = 12_582_912.0;
    /// This part of π has few digits, so that its products are exact even without fusing.
    const MOST_OF_PI: f64 = 3.140_625;
    let beside = x.fma(FRAC_1_PI, ROUNDER);
    let turns = beside - ROUNDER;
    (turns.fma(MOST_OF_PI - PI, turns.fma(-MOST_OF_PI, x)), beside.bits() << 31)
}

pub fn sin(x: Expr<'_>) -> Expr<'_> {
    let (r, sign) = reduce(x);
    let factor = polynomial(r * r, &[1.0, -0.166_666_57, 0.008_333_012, -0.000_198_062_67, 2.599_281_5e-6]);
    ((factor * r).clamp(-1.0, 1.0).bits() ^ sign).bitcast(Ty::F32)
}

pub fn cos(x: Expr<'_>) -> Expr<'_> {
    let (r, sign) = reduce(x);
    let value = polynomial(r * r, &[1.0, -0.499_999_3, 0.041_663_95, -0.001_385_559_7, 2.318_643_2e-5]);
    (value.clamp(-1.0, 1.0).bits() ^ sign).bitcast(Ty::F32)
}

pub fn atan2<'b>(y: Expr<'b>, x: Expr<'b>) -> Expr<'b> {
    let steep = y.abs().gt(x.abs());
    let (small, large) = (steep.select(x.abs(), y.abs()), steep.select(y.abs(), x.abs()));
    // Neither 0 / 0 nor ∞ / ∞ may become NaN.
    let ratio = small.equals(large).select(large.gt(0.0).select(x.like(1.0), 0.0), small / large);
    let terms =
        [1.0, -0.333_324_64, 0.199_756_09, -0.140_503_76, 0.099_954_56, -0.060_609_78, 0.025_035_448, -0.004_909_852];
    let octant = polynomial(ratio * ratio, &terms) * ratio;
    let quadrant = steep.select(x.like(FRAC_PI_2) - octant, octant);
    x.lt(0.0).select(x.like(PI) - quadrant, quadrant).times_sign_of(y)
}

/// √(1 - x²), without cancellation near ±1.
pub fn complement(x: Expr<'_>) -> Expr<'_> {
    ((x.like(1.0) - x) * (x + 1.0)).sqrt()
}

/// eˣ / 2 of the magnitude. It overflows with eˣ, a little before cosh would, as the specification's formula does.
fn half_exp(x: Expr<'_>) -> Expr<'_> {
    exp(x.abs(), Denormals::Any) * 0.5
}

pub fn sinh(x: Expr<'_>) -> Expr<'_> {
    let half = half_exp(x);
    near_zero(x, 1.0 / 6.0, (half - x.like(0.25) / half).times_sign_of(x))
}

pub fn cosh(x: Expr<'_>) -> Expr<'_> {
    let half = half_exp(x);
    half + x.like(0.25) / half
}

pub fn tanh(x: Expr<'_>) -> Expr<'_> {
    let e = exp2(x.abs().min(10.0) * (2.0 * LOG2_E), Denormals::Any);
    near_zero(x, -1.0 / 3.0, ((e - 1.0) / (e + 1.0)).times_sign_of(x))
}

pub fn asinh(x: Expr<'_>) -> Expr<'_> {
    near_zero(x, -1.0 / 6.0, log_with_root(x.abs(), 1.0).times_sign_of(x))
}

pub fn acosh(x: Expr<'_>) -> Expr<'_> {
    log_with_root(x, -1.0)
}

pub fn atanh(x: Expr<'_>) -> Expr<'_> {
    near_zero(x, 1.0 / 3.0, log((x + 1.0) / (x.like(1.0) - x), Denormals::Any) * 0.5)
}

/// ln(x + √(x² + k)), also where x² would overflow.
fn log_with_root(x: Expr<'_>, k: f64) -> Expr<'_> {
    let huge = x.gt(1e9);
    (log2(huge.select(x, x + x.fma(x, k).sqrt()), Denormals::Any) + huge.select(x.like(1.0), 0.0)) * LN_2
}

/// Uses the series x + c·x³ where the general formula would cancel.
fn near_zero<'b>(x: Expr<'b>, cubic: f64, general: Expr<'b>) -> Expr<'b> {
    x.abs().lt(1.0 / 32.0).select((x * x).fma(cubic, 1.0) * x, general)
}

/// x·2ᵉ for either float type. Three steps span the whole range.
pub fn ldexp<'b>(x: Expr<'b>, exponent: Expr<'b>) -> Expr<'b> {
    let (_, bias) = format(x.ty());
    let limited = |exponent: Expr<'b>| exponent.clamp(1u32.wrapping_sub(bias), bias);
    let last = limited(exponent);
    let middle = limited(exponent - last);
    // The small steps come first, so that a denormal result is rounded only once.
    [limited(exponent - last - middle), middle, last].into_iter().fold(x, |x, step| x * power_of_two(step, x.ty()))
}

/// A significand between ½ and 1, and an `I32` exponent, for either float type.
pub fn frexp(x: Expr<'_>) -> (Expr<'_>, Expr<'_>) {
    let (ty, b) = (x.ty(), x.builder);
    let (digits, bias) = format(ty);
    let small = x.abs().lt(power_of_two(b.int(1u32.wrapping_sub(bias)), ty));
    let bits = small.select(x * power_of_two(b.int(digits), ty), x).bits();
    let exponent = ((bits >> digits).low() & (2 * bias + 1)) - small.select(b.int(bias - 1 + digits), bias - 1);
    let significand = ((bits & !x.like(f64::INFINITY).bits()) | x.like(0.5).bits()).bitcast(ty);
    let ordinary = x.abs().gt(0.0) & x.abs().lt(f64::INFINITY);
    (ordinary.select(significand, x), ordinary.select(exponent, 0))
}
