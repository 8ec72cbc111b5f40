//! The advanced blend operations, on sixteen fragments.
//!
//! As in the specification, `s` is a component of the source and `d` one of the destination.

use super::blend::Colors;
use crate::graphics::state::{AdvancedBlend, BlendOverlap};
use crate::simd::clamp;
use ash::vk::BlendOp as Op;
use fearless_simd::f32x16;
use fearless_simd::prelude::*;

type Rgb<S> = [f32x16<S>; 3];

#[derive(Clone, Copy)]
pub struct Advanced {
    op: Op,
    parameters: AdvancedBlend,
}

/// Applies an expression to each of R, G and B. A closure might not be compiled for the vector level.
macro_rules! rgb(($index:ident => $value:expr) => {
    [{ let $index = 0; $value }, { let $index = 1; $value }, { let $index = 2; $value }]
});

impl Advanced {
    /// `None` if the operation is not an advanced one.
    pub fn new(op: Op, parameters: AdvancedBlend) -> Option<Self> {
        (Op::ZERO_EXT..=Op::BLUE_EXT).contains(&op).then_some(Self { op, parameters })
    }

    #[inline(always)]
    pub fn apply<S: Simd>(&self, source: Colors<S>, destination: Colors<S>) -> Colors<S> {
        let (mut color, alpha) = match self.op >= Op::PLUS_EXT {
            true => self.additional(source, destination),
            false => self.weighted(source, destination),
        };
        if !self.parameters.destination_premultiplied {
            color = rgb!(c => unpremultiplied(color[c], alpha));
        }
        let mut result = [color[0], color[1], color[2], alpha];
        if self.parameters.clamps_results {
            for component in &mut result {
                *component = clamp(*component, 0.0, 1.0);
            }
        }
        result
    }

    /// The operations that weigh the parts of a pixel: covered by both colours, by the source only, and by the
    /// destination only.
    #[inline(always)]
    fn weighted<S: Simd>(&self, source: Colors<S>, destination: Colors<S>) -> (Rgb<S>, f32x16<S>) {
        let (a_s, a_d) = (source[3], destination[3]);
        let (zero, one) = (f32x16::splat(a_s.simd, 0.0), f32x16::splat(a_s.simd, 1.0));
        let AdvancedBlend { source_premultiplied, destination_premultiplied, overlap, .. } = self.parameters;
        let s = rgb!(c => if source_premultiplied { unpremultiplied(source[c], a_s) } else { source[c] });
        let d =
            rgb!(c => if destination_premultiplied { unpremultiplied(destination[c], a_d) } else { destination[c] });
        let [both, only_source, only_destination] = match overlap {
            BlendOverlap::Uncorrelated => [a_s * a_d, a_s * (one - a_d), a_d * (one - a_s)],
            BlendOverlap::Conjoint => [min(a_s, a_d), max(a_s - a_d, zero), max(a_d - a_s, zero)],
            BlendOverlap::Disjoint => [max(a_s + a_d - one, zero), min(a_s, one - a_d), min(a_d, one - a_s)],
        };
        let [x, y, z] = match self.op {
            Op::ZERO_EXT => [0.0, 0.0, 0.0],
            Op::SRC_EXT | Op::DST_ATOP_EXT => [1.0, 1.0, 0.0],
            Op::DST_EXT | Op::SRC_ATOP_EXT | Op::INVERT_EXT | Op::INVERT_RGB_EXT => [1.0, 0.0, 1.0],
            Op::SRC_IN_EXT | Op::DST_IN_EXT => [1.0, 0.0, 0.0],
            Op::SRC_OUT_EXT => [0.0, 1.0, 0.0],
            Op::DST_OUT_EXT => [0.0, 0.0, 1.0],
            Op::XOR_EXT => [0.0, 1.0, 1.0],
            _ => [1.0, 1.0, 1.0],
        };
        let mut mixed = s;
        if self.op >= Op::HSL_HUE_EXT {
            let (base, lit) = match self.op {
                Op::HSL_HUE_EXT => (with_saturation(s, d), d),
                Op::HSL_SATURATION_EXT => (with_saturation(d, s), d),
                Op::HSL_COLOR_EXT => (s, d),
                _ => (d, s),
            };
            mixed = with_luminosity(base, lit);
        } else {
            for (mixed, d) in mixed.iter_mut().zip(d) {
                *mixed = separable(self.op, *mixed, d);
            }
        }
        let (only_source, only_destination) = (only_source * y, only_destination * z);
        let color = rgb!(c => mixed[c] * both + s[c] * only_source + d[c] * only_destination);
        (color, both * x + only_source + only_destination)
    }

    /// The specification's "additional RGB" operations, which work on premultiplied colours.
    #[inline(always)]
    fn additional<S: Simd>(&self, source: Colors<S>, destination: Colors<S>) -> (Rgb<S>, f32x16<S>) {
        let (a_s, a_d) = (source[3], destination[3]);
        let (zero, one) = (f32x16::splat(a_s.simd, 0.0), f32x16::splat(a_s.simd, 1.0));
        let s = rgb!(c => if self.parameters.source_premultiplied { source[c] } else { source[c] * a_s });
        let d =
            rgb!(c => if self.parameters.destination_premultiplied { destination[c] } else { destination[c] * a_d });
        let sum = min(one, a_s + a_d);
        match self.op {
            Op::PLUS_EXT => (rgb!(c => s[c] + d[c]), a_s + a_d),
            Op::PLUS_CLAMPED_EXT => (rgb!(c => min(one, s[c] + d[c])), sum),
            Op::PLUS_CLAMPED_ALPHA_EXT => (rgb!(c => min(sum, s[c] + d[c])), sum),
            Op::PLUS_DARKER_EXT => (rgb!(c => max(zero, sum - ((a_s - s[c]) + (a_d - d[c])))), sum),
            Op::MINUS_EXT => (rgb!(c => d[c] - s[c]), a_d - a_s),
            Op::MINUS_CLAMPED_EXT => (rgb!(c => max(zero, d[c] - s[c])), max(zero, a_d - a_s)),
            Op::CONTRAST_EXT => (rgb!(c => a_d * 0.5 + (d[c] - a_d * 0.5) * (s[c] - a_s * 0.5) * 2.0), a_d),
            Op::INVERT_OVG_EXT => (rgb!(c => a_s * (one - d[c]) + (one - a_s) * d[c]), a_s + a_d - a_s * a_d),
            Op::RED_EXT => ([s[0], d[1], d[2]], a_d),
            Op::GREEN_EXT => ([d[0], s[1], d[2]], a_d),
            _ => ([d[0], d[1], s[2]], a_d),
        }
    }
}

/// The colour where source and destination overlap, for the operations that take each component by itself.
#[inline(always)]
fn separable<S: Simd>(op: Op, s: f32x16<S>, d: f32x16<S>) -> f32x16<S> {
    let (zero, one) = (f32x16::splat(s.simd, 0.0), f32x16::splat(s.simd, 1.0));
    match op {
        Op::SRC_EXT | Op::SRC_OVER_EXT | Op::SRC_IN_EXT | Op::SRC_ATOP_EXT => s,
        Op::DST_EXT | Op::DST_OVER_EXT | Op::DST_IN_EXT | Op::DST_ATOP_EXT => d,
        Op::MULTIPLY_EXT => s * d,
        Op::SCREEN_EXT => s + d - s * d,
        Op::OVERLAY_EXT | Op::HARDLIGHT_EXT => {
            let is_dark = if op == Op::OVERLAY_EXT { d } else { s }.simd_le(0.5);
            is_dark.select(s * d * 2.0, one - (one - s) * (one - d) * 2.0)
        }
        Op::DARKEN_EXT => min(s, d),
        Op::LIGHTEN_EXT => max(s, d),
        Op::COLORDODGE_EXT => d.simd_le(0.0).select(zero, dodged(s, d)),
        Op::COLORBURN_EXT => d.simd_ge(1.0).select(one, burnt(s, d)),
        Op::SOFTLIGHT_EXT => {
            let lighter = d.simd_le(0.25).select(d * ((d * 16.0 - 12.0) * d + 3.0), d.sqrt() - d);
            d + (s * 2.0 - 1.0) * s.simd_le(0.5).select(d * (one - d), lighter)
        }
        Op::DIFFERENCE_EXT => (d - s).abs(),
        Op::EXCLUSION_EXT => s + d - s * d * 2.0,
        Op::INVERT_EXT => one - d,
        Op::INVERT_RGB_EXT => s * (one - d),
        Op::LINEARDODGE_EXT => min(s + d, one),
        Op::LINEARBURN_EXT => max(s + d - 1.0, zero),
        Op::VIVIDLIGHT_EXT => s.simd_lt(0.5).select(burnt(s * 2.0, d), dodged(s * 2.0 - 1.0, d)),
        Op::LINEARLIGHT_EXT => clamp(s * 2.0 + d - 1.0, 0.0, 1.0),
        Op::PINLIGHT_EXT => (s * 2.0 - 1.0).simd_gt(d).select(max(s * 2.0 - 1.0, zero), min(s * 2.0, d)),
        Op::HARDMIX_EXT => (s + d).simd_lt(1.0).select(zero, one),
        _ => zero,
    }
}

#[inline(always)]
fn dodged<S: Simd>(s: f32x16<S>, d: f32x16<S>) -> f32x16<S> {
    let one = f32x16::splat(s.simd, 1.0);
    s.simd_lt(1.0).select(min(one, d / (one - s)), one)
}

#[inline(always)]
fn burnt<S: Simd>(s: f32x16<S>, d: f32x16<S>) -> f32x16<S> {
    let one = f32x16::splat(s.simd, 1.0);
    s.simd_gt(0.0).select(one - min(one, (one - d) / s), f32x16::splat(s.simd, 0.0))
}

#[inline(always)]
fn luminosity<S: Simd>([r, g, b]: Rgb<S>) -> f32x16<S> {
    r * 0.30 + g * 0.59 + b * 0.11
}

/// The least and the greatest component.
#[inline(always)]
fn extremes<S: Simd>([r, g, b]: Rgb<S>) -> (f32x16<S>, f32x16<S>) {
    (min(min(r, g), b), max(max(r, g), b))
}

/// The hue of `base`, with the saturation of `other` and a least component of 0.
#[inline(always)]
fn with_saturation<S: Simd>(base: Rgb<S>, other: Rgb<S>) -> Rgb<S> {
    let ((least, greatest), (low, high)) = (extremes(base), extremes(other));
    let (own, zero) = (greatest - least, f32x16::splat(least.simd, 0.0));
    rgb!(c => own.simd_gt(0.0).select((base[c] - least) * (high - low) / own, zero))
}

/// `base` with the luminosity of `other`, drawn towards grey as far as it must be to lie between 0 and 1.
#[inline(always)]
fn with_luminosity<S: Simd>(base: Rgb<S>, other: Rgb<S>) -> Rgb<S> {
    let shift = luminosity(other) - luminosity(base);
    let color = rgb!(c => base[c] + shift);
    let (grey, (least, greatest)) = (luminosity(color), extremes(color));
    // A grey that rounding has left just out of range has no distance to scale.
    let (is_low, is_high) = (least.simd_lt(0.0) & least.simd_lt(grey), greatest.simd_gt(1.0) & greatest.simd_gt(grey));
    let color = rgb!(c => is_low.select(grey + (color[c] - grey) * grey / (grey - least), color[c]));
    rgb!(c => is_high.select(grey + (color[c] - grey) * (-grey + 1.0) / (greatest - grey), color[c]))
}

#[inline(always)]
fn unpremultiplied<S: Simd>(component: f32x16<S>, alpha: f32x16<S>) -> f32x16<S> {
    alpha.simd_eq(0.0).select(f32x16::splat(alpha.simd, 0.0), component / alpha)
}

/// Unlike the vector's own minimum, it treats NaN alike at every level. So does [`max`].
#[inline(always)]
fn min<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    b.simd_lt(a).select(b, a)
}

#[inline(always)]
fn max<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    b.simd_gt(a).select(b, a)
}
