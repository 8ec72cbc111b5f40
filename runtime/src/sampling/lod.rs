//! From derivatives to a level of detail, and from that to levels and a filter.

use super::lanes::{Floats, Group, Ints, Mask, Words, to_float, to_int};
use super::{MAX_LOD_BIAS, Sampler};
use crate::image::WEIGHT_BITS;
use crate::simd::{clamp, fma, quad_lane};
use fearless_simd::prelude::*;
use pumice_compiler::abi::{LOGARITHM_BEND, LodMode};

/// A weight of 1.
pub const FULL_WEIGHT: i32 = 1 << WEIGHT_BITS;

/// How a value changes to the next pixel in x and in y.
pub type Derivatives<S> = [Floats<S>; 2];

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

/// How many probes an anisotropic filter takes in each lane, and the axis that it spreads them along.
#[derive(Clone, Copy)]
pub struct Probes<S: Simd> {
    counts: Floats<S>,
    direction: [Floats<S>; 3],
}

impl<S: Simd> Probes<S> {
    #[inline(always)]
    pub fn most(&self, group: &Group) -> usize {
        let active = Mask::from_bitmask(self.counts.simd, group.active.into());
        active.select(self.counts, Floats::splat(self.counts.simd, 1.0)).reduce_max() as usize
    }

    /// Moves the centre to one probe, and leaves that its share of the weight.
    #[inline(always)]
    pub fn place(&self, probe: usize, position: &mut [Floats<S>], weight: &mut Floats<S>) {
        let (counts, simd) = (self.counts, weight.simd);
        *weight = counts.simd_gt(probe as f32).select(*weight / counts, Floats::splat(simd, 0.0));
        let along = Floats::splat(simd, (probe + 1) as f32) / (counts + 1.0) - 0.5;
        for (coordinate, step) in position.iter_mut().zip(self.direction) {
            *coordinate = counts.simd_gt(1.0).select(fma(step, along, *coordinate), *coordinate);
        }
    }
}

/// The level of detail in an image of this extent, and the probes if the sampler is anisotropic.
#[inline(always)]
pub fn from_derivatives<S: Simd>(
    axes: &[Derivatives<S>],
    extent: [u32; 3],
    sampler: &Sampler,
) -> (Floats<S>, Option<Probes<S>>) {
    let zero = Floats::splat(axes[0][0].simd, 0.0);
    let mut squares = [zero; 2];
    for ([x, y], size) in axes.iter().zip(extent) {
        let (x, y) = (*x * size as i32 as f32, *y * size as i32 as f32);
        squares = [fma(x, x, squares[0]), fma(y, y, squares[1])];
    }
    // As an integer, NaN is larger than any number.
    let major: Floats<S> = squares[0].bitcast::<Words<S>>().max(squares[1].bitcast::<Words<S>>()).bitcast();
    let Some(limit) = sampler.anisotropy else { return (half_log2(major), None) };
    // A footprint that is within one texel needs no more probes, however thin it is.
    let minor = clamp(squares[0], 1.0, f32::MAX).min(clamp(squares[1], 1.0, f32::MAX));
    let (ratio, along_x) = (clamp((major / minor).sqrt(), 1.0, limit), squares[0].simd_ge(squares[1]));
    let mut direction = [zero; 3];
    for (step, [x, y]) in direction.iter_mut().zip(axes) {
        *step = along_x.select(*x, *y);
    }
    (half_log2(major / (ratio * ratio)), Some(Probes { counts: ratio.ceil(), direction }))
}

/// The base-2 logarithm of a square root: exact at powers of 2, within 2⁻¹³ elsewhere, and always finite.
#[inline(always)]
fn half_log2<S: Simd>(square: Floats<S>) -> Floats<S> {
    let bits: Ints<S> = square.bitcast::<Ints<S>>() & i32::MAX;
    // A float's bits are its logarithm at powers of 2 and a straight line between them, which a polynomial bends.
    let line = to_float(bits - 0x3f80_0000) * (0.5 / (1 << 23) as f32);
    let fraction = ((bits & 0x007f_ffff) | 0x3f80_0000).bitcast::<Floats<S>>() - 1.0;
    let squared = fraction * fraction;
    let [a, b, c] = LOGARITHM_BEND;
    fma(fraction - squared, fma(squared, a, fma(fraction, b, c)), line)
}

/// λ′: the level of detail with its biases. `from_derivatives` is used if the instruction has derivatives.
#[inline(always)]
pub fn biased<S: Simd>(simd: S, group: &Group, sampler: &Sampler, from_derivatives: Floats<S>) -> Floats<S> {
    match group.call.op.lod {
        LodMode::Base => Floats::splat(simd, sampler.lod_bias),
        LodMode::Implicit | LodMode::Gradient => from_derivatives + sampler.lod_bias,
        LodMode::Explicit => group.floats(simd, &group.call.lod) + sampler.lod_bias,
        LodMode::Bias => {
            let bias = group.floats(simd, &group.call.lod) + sampler.lod_bias;
            from_derivatives + clamp(bias, -MAX_LOD_BIAS, MAX_LOD_BIAS)
        }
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

/// The instruction's own lower bound of the level of detail, if it has one.
#[inline(always)]
pub fn least<S: Simd>(simd: S, group: &Group) -> Option<Floats<S>> {
    if group.call.op.min_lod { Some(group.floats(simd, &group.call.min_lod)) } else { None }
}

/// Clamps λ′ and chooses among `levels` levels.
#[inline(always)]
pub fn select<S: Simd>(sampler: &Sampler, biased: Floats<S>, least: Option<Floats<S>>, levels: usize) -> Selection<S> {
    let simd = biased.simd;
    let mut lod = biased;
    if let Some(least) = least {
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
        let fixed = to_int(fma(position, FULL_WEIGHT as f32, 0.5));
        Selection { level: fixed >> WEIGHT_BITS, blend: fixed & (FULL_WEIGHT - 1), linear }
    } else {
        Selection { level: to_int((position + 0.5).ceil()) - 1, blend: Ints::splat(simd, 0), linear }
    }
}
