//! From derivatives to a level of detail, and from that to levels and a filter.

use super::lanes::{Floats, Group, Ints, Mask, Words, to_float, to_int};
use super::{MAX_LOD_BIAS, Sampler, WEIGHT_BITS};
use crate::simd::clamp;
use fearless_simd::prelude::*;
use fearless_simd::u8x64;
use pumice_compiler::abi::LodMode;

/// A weight of 1.
pub const FULL_WEIGHT: i32 = 1 << WEIGHT_BITS;

/// How a value changes to the next pixel in x and in y.
pub type Derivatives<S> = [Floats<S>; 2];

#[inline(always)]
fn quad_lane<S: Simd, const LANE: usize>(values: Floats<S>) -> Floats<S> {
    let bytes = const {
        let (mut bytes, mut index) = ([0; 64], 0);
        while index < 64 {
            bytes[index] = (4 * LANE + index % 4) as u8;
            index += 1;
        }
        bytes
    };
    values.swizzle_dyn_within_blocks(u8x64::simd_from(values.simd, bytes))
}

/// Whether the level of detail comes from derivatives.
#[inline(always)]
pub fn has_derivatives(mode: LodMode) -> bool {
    matches!(mode, LodMode::Implicit | LodMode::Bias | LodMode::Gradient)
}

/// The derivatives of a coordinate: the instruction's, or one pair for each quad.
#[inline(always)]
pub fn derivatives<S: Simd>(simd: S, group: &Group, axis: usize) -> Derivatives<S> {
    let call = &*group.call;
    if call.op.lod == LodMode::Gradient {
        return [group.floats(simd, &call.ddx[axis]), group.floats(simd, &call.ddy[axis])];
    }
    let values = group.floats(simd, &call.coordinates[axis]);
    let corner = quad_lane::<S, 0>(values);
    [quad_lane::<S, 1>(values) - corner, quad_lane::<S, 2>(values) - corner]
}

/// Adds one axis of `size` texels to the squared scale factors in x and y.
#[inline(always)]
pub fn add_axis<S: Simd>(squares: &mut [Floats<S>; 2], derivatives: Derivatives<S>, size: u32) {
    let (x, y) = (derivatives[0] * size as f32, derivatives[1] * size as f32);
    squares[0] += x * x;
    squares[1] += y * y;
}

/// The larger squared scale factor, where NaN is larger than any number.
#[inline(always)]
pub fn larger<S: Simd>(squares: [Floats<S>; 2]) -> Floats<S> {
    squares[0].bitcast::<Words<S>>().max(squares[1].bitcast::<Words<S>>()).bitcast()
}

/// The base-2 logarithm of a square root: exact at powers of 2, within 2⁻¹³ elsewhere, and always finite.
#[inline(always)]
pub fn half_log2<S: Simd>(square: Floats<S>) -> Floats<S> {
    let bits: Ints<S> = square.bitcast::<Ints<S>>() & i32::MAX;
    // A float's bits are its logarithm at powers of 2 and a straight line between them, which a polynomial bends.
    let line = to_float(bits - 0x3f80_0000) * (0.5 / (1 << 23) as f32);
    let fraction = ((bits & 0x007f_ffff) | 0x3f80_0000).bitcast::<Floats<S>>() - 1.0;
    let squared = fraction * fraction;
    line + (fraction - squared) * (squared * 0.040_005 + (fraction * -0.117_73 + 0.219_035))
}

/// λ′: the level of detail with its biases. `from_derivatives` is used if the instruction has derivatives.
#[inline(always)]
pub fn biased<S: Simd>(simd: S, group: &Group, sampler: &Sampler, from_derivatives: Floats<S>) -> Floats<S> {
    let operand = group.floats(simd, &group.call.lod);
    match group.call.op.lod {
        LodMode::Base => Floats::splat(simd, sampler.lod_bias),
        LodMode::Explicit => operand + sampler.lod_bias,
        LodMode::Implicit | LodMode::Gradient => from_derivatives + sampler.lod_bias,
        LodMode::Bias => from_derivatives + clamp(operand + sampler.lod_bias, -MAX_LOD_BIAS, MAX_LOD_BIAS),
    }
}

/// The levels that each lane reads.
#[derive(Clone, Copy)]
pub struct Selection<S: Simd> {
    pub level: Ints<S>,
    /// The weight of the next level, below [`FULL_WEIGHT`].
    pub blend: Ints<S>,
    /// The lanes that filter linearly within a level.
    pub linear: Mask<S>,
}

/// Clamps λ′ and chooses among `levels` levels.
#[inline(always)]
pub fn select<S: Simd>(group: &Group, sampler: &Sampler, biased: Floats<S>, levels: usize) -> Selection<S> {
    let simd = biased.simd;
    let mut lod = biased;
    if group.call.op.min_lod {
        let least = group.floats(simd, &group.call.min_lod);
        lod = least.simd_gt(lod).select(least, lod);
    }
    let linear = match (sampler.linear_magnification, sampler.linear_minification) {
        (true, false) => clamp(lod, sampler.min_lod, sampler.max_lod).simd_le(0.0),
        (false, true) => clamp(lod, sampler.min_lod, sampler.max_lod).simd_gt(0.0),
        (both, _) => Mask::splat(simd, both),
    };
    let last = (levels - 1) as f32;
    let position = clamp(lod, sampler.min_lod.max(0.0), sampler.max_lod.max(0.0).min(last));
    if sampler.linear_mipmaps {
        let fixed = to_int(position * FULL_WEIGHT as f32 + 0.5);
        Selection { level: fixed >> WEIGHT_BITS, blend: fixed & (FULL_WEIGHT - 1), linear }
    } else {
        Selection { level: to_int((position + 0.5).ceil()) - 1, blend: Ints::splat(simd, 0), linear }
    }
}
