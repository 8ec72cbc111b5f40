//! From derivatives to a level of detail, and from that to levels and a filter.

use super::view::View;
use super::{Call, Sampler, clamp};
use crate::abi::{ImageCall, LOGARITHM_BEND, LodMode, MAX_LOD_BIAS, SamplerHeader, WEIGHT_BITS};
use crate::ir::{Binary, Expr, Exprs, Op, Permute, Ty, Unary};
use std::mem::offset_of;

/// A weight of 1.
pub const FULL_WEIGHT: u32 = 1 << WEIGHT_BITS;

/// What each lane reads. Whatever the classes settle is a constant.
pub struct Selection<'b> {
    pub level: Expr<'b>,
    /// The weight of the next level, below [`FULL_WEIGHT`].
    pub blend: Expr<'b>,
    /// Whether the filter within a level is linear.
    pub linear: Expr<'b>,
    pub probes: Option<Probes<'b>>,
}

/// How many probes an anisotropic filter takes, as a float, and the axis that it spreads them along.
pub struct Probes<'b> {
    pub count: Expr<'b>,
    pub direction: Exprs<'b>,
}

/// How a coordinate changes to the next pixel in x and in y.
pub type Derivatives<'b> = [Expr<'b>; 2];

pub fn select<'b>(call: Call<'_, 'b>, view: View<'b>, sampler: Sampler<'b>, axes: &[Derivatives<'b>]) -> Selection<'b> {
    let (builder, class, field) = (view.builder(), sampler.class, |offset| sampler.field(offset, Ty::F32));
    let (bias, given) = (field(offset_of!(SamplerHeader, lod_bias)), call.float(offset_of!(ImageCall, lod), 0));
    let derived = |bias| {
        let (lod, probes) = from_derivatives(view, sampler, axes);
        (lod + bias, probes)
    };
    let (mut lod, probes) = match call.op.lod {
        LodMode::Base => (bias, None),
        LodMode::Explicit => (given + bias, None),
        LodMode::Implicit | LodMode::Gradient => derived(bias),
        LodMode::Bias => derived(clamp(given + bias, -f64::from(MAX_LOD_BIAS), f64::from(MAX_LOD_BIAS))),
    };
    if call.op.min_lod {
        lod = lod.max(call.float(offset_of!(ImageCall, min_lod), 0));
    }
    let [least, most] = [offset_of!(SamplerHeader, min_lod), offset_of!(SamplerHeader, max_lod)].map(field);
    let linear = match (class.linear_magnification, class.linear_minification) {
        (true, false) => clamp(lod, least, most).le(0.0),
        (false, true) => clamp(lod, least, most).gt(0.0),
        (both, _) => builder.bool(both),
    };
    let position = clamp(lod, least.max(0.0), most.max(0.0).min((view.levels() - 1).to_float()));
    let (level, blend) = if view.class.has_one_level || class.has_one_level {
        (builder.int(0), builder.int(0))
    } else if class.linear_mipmaps {
        let fixed = position.fma(f64::from(FULL_WEIGHT), 0.5).to_int();
        (fixed >> WEIGHT_BITS, fixed & (FULL_WEIGHT - 1))
    } else {
        ((position + 0.5).unary(Unary::Ceil).to_int() - 1, builder.int(0))
    };
    Selection { level, blend, linear, probes }
}

/// Those of a coordinate: as the instruction says, or once for each quad.
pub fn derivatives<'b>(call: Call<'_, 'b>, axis: usize) -> Derivatives<'b> {
    if call.op.lod == LodMode::Gradient {
        return [offset_of!(ImageCall, ddx), offset_of!(ImageCall, ddy)].map(|field| call.float(field, axis));
    }
    let in_lane =
        |lane| call.float(offset_of!(ImageCall, coordinates), axis).apply(Op::Permute(Permute::Quad([lane; 4])));
    [in_lane(1) - in_lane(0), in_lane(2) - in_lane(0)]
}

fn from_derivatives<'b>(
    view: View<'b>,
    sampler: Sampler<'b>,
    axes: &[Derivatives<'b>],
) -> (Expr<'b>, Option<Probes<'b>>) {
    let squares = [0, 1].map(|direction| {
        let step = |axis: usize| axes[axis][direction] * view.extent(axis).to_float();
        (1..axes.len()).map(step).fold(step(0) * step(0), |sum, step| step.fma(step, sum))
    });
    // As an integer, NaN is larger than any number.
    let major = squares[0].bits().binary(Binary::UMax, squares[1].bits()).bitcast(Ty::F32);
    if !sampler.class.is_anisotropic {
        return (half_log2(major), None);
    }
    // A footprint that is within one texel needs no more probes, however thin it is.
    let [across, down] = squares.map(|square| clamp(square, 1.0, f64::from(f32::MAX)));
    let ratio =
        clamp((major / across.min(down)).sqrt(), 1.0, sampler.field(offset_of!(SamplerHeader, anisotropy), Ty::F32));
    let longer = |&[x, y]: &Derivatives<'b>| squares[1].le(squares[0]).select(x, y);
    let probes = Probes { count: ratio.unary(Unary::Ceil), direction: axes.iter().map(longer).collect() };
    (half_log2(major / (ratio * ratio)), Some(probes))
}

/// The base-2 logarithm of a square root, which is always finite.
fn half_log2(square: Expr<'_>) -> Expr<'_> {
    let (bits, one, [a, b, c]) = (square.bits() & 0x7fff_ffff, 1f32.to_bits(), LOGARITHM_BEND.map(f64::from));
    let line = (bits - one).to_float() * (0.5 / f64::from(1 << 23));
    let fraction = ((bits & 0x007f_ffff) | one).bitcast(Ty::F32) - 1.0;
    let squared = fraction * fraction;
    (fraction - squared).fma(squared.fma(a, fraction.fma(b, c)), line)
}
