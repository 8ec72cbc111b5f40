//! The blend equation, on sixteen fragments.

use crate::simd::fma;
use ash::vk::{self, BlendFactor as Factor, BlendOp};
use fearless_simd::f32x16;
use fearless_simd::prelude::*;

pub type Colors<S> = [f32x16<S>; 4];

#[derive(Clone, Copy)]
pub struct Blend {
    pub state: vk::PipelineColorBlendAttachmentState,
    pub constants: [f32; 4],
    /// The same equation, if it is one of the common ones.
    pub layering: Option<Layering>,
}

/// A sum whose factors are 0, 1, the source's alpha or its complement, in a normalised format. Each factor is a constant
/// plus a multiple of that alpha, so no choice is left for the fragments.
#[derive(Clone, Copy, Default)]
pub struct Layering {
    /// For the colours and for alpha, the factors of the source and of the destination.
    factors: [[[f32; 2]; 2]; 2],
}

impl Layering {
    fn new(state: &vk::PipelineColorBlendAttachmentState) -> Option<Self> {
        let terms = |factor| match factor {
            Factor::ZERO => Some([0.0, 0.0]),
            Factor::ONE => Some([1.0, 0.0]),
            Factor::SRC_ALPHA => Some([0.0, 1.0]),
            Factor::ONE_MINUS_SRC_ALPHA => Some([1.0, -1.0]),
            _ => None,
        };
        let factors = [
            [terms(state.src_color_blend_factor)?, terms(state.dst_color_blend_factor)?],
            [terms(state.src_alpha_blend_factor)?, terms(state.dst_alpha_blend_factor)?],
        ];
        ([state.color_blend_op, state.alpha_blend_op] == [BlendOp::ADD; 2]).then_some(Self { factors })
    }

    /// The destination and the result run from 0 to `scale`.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, source: &Colors<S>, destination: &Colors<S>, scale: f32) -> Colors<S> {
        let mut result = *source;
        for (component, result) in result.iter_mut().enumerate() {
            let [of_source, of_destination] = self.factors[component / 3];
            let new = source[component] * fma(source[3], of_source[1] * scale, of_source[0] * scale);
            *result = fma(destination[component], fma(source[3], of_destination[1], of_destination[0]), new);
        }
        result
    }
}

/// The inputs of the equation, already clamped to the attachment's range.
pub struct Inputs<'a, S: Simd> {
    pub source: &'a Colors<S>,
    pub second_source: &'a Colors<S>,
    pub destination: &'a Colors<S>,
}

impl Blend {
    pub fn new(state: vk::PipelineColorBlendAttachmentState, constants: [f32; 4]) -> Self {
        Self { state, constants, layering: Layering::new(&state) }
    }

    pub fn uses_second_source(&self) -> bool {
        let state = &self.state;
        let factors = [
            state.src_color_blend_factor,
            state.dst_color_blend_factor,
            state.src_alpha_blend_factor,
            state.dst_alpha_blend_factor,
        ];
        factors.iter().any(|factor| factor.as_raw() >= Factor::SRC1_COLOR.as_raw())
    }

    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, inputs: &Inputs<S>) -> Colors<S> {
        let state = &self.state;
        let color_factors = [state.src_color_blend_factor, state.dst_color_blend_factor];
        let [r, g, b] = self.equation::<S, 0, 3>(simd, inputs, state.color_blend_op, color_factors);
        let alpha_factors = [state.src_alpha_blend_factor, state.dst_alpha_blend_factor];
        let [a] = self.equation::<S, 3, 1>(simd, inputs, state.alpha_blend_op, alpha_factors);
        [r, g, b, a]
    }

    /// For `N` components from `FIRST` on, so that each choice is made once for all three colours.
    #[inline(always)]
    fn equation<S: Simd, const FIRST: usize, const N: usize>(
        &self,
        simd: S,
        inputs: &Inputs<S>,
        op: BlendOp,
        factors: [Factor; 2],
    ) -> [f32x16<S>; N] {
        let (mut result, destination) = (part::<S, FIRST, N>(inputs.source), part::<S, FIRST, N>(inputs.destination));
        if op == BlendOp::MIN || op == BlendOp::MAX {
            for (result, &old) in result.iter_mut().zip(&destination) {
                *result =
                    if op == BlendOp::MIN { old.simd_lt(*result) } else { old.simd_gt(*result) }.select(old, *result);
            }
            return result;
        }
        let (of_source, of_destination) = (
            self.factor::<S, FIRST, N>(simd, inputs, factors[0]),
            self.factor::<S, FIRST, N>(simd, inputs, factors[1]),
        );
        for index in 0..N {
            let (new, old) = (result[index] * of_source[index], destination[index] * of_destination[index]);
            result[index] = match op {
                BlendOp::SUBTRACT => new - old,
                BlendOp::REVERSE_SUBTRACT => old - new,
                _ => new + old,
            };
        }
        result
    }

    #[inline(always)]
    fn factor<S: Simd, const FIRST: usize, const N: usize>(
        &self,
        simd: S,
        inputs: &Inputs<S>,
        factor: Factor,
    ) -> [f32x16<S>; N] {
        let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
        let mut values = match factor {
            Factor::SRC_COLOR | Factor::ONE_MINUS_SRC_COLOR => part::<S, FIRST, N>(inputs.source),
            Factor::DST_COLOR | Factor::ONE_MINUS_DST_COLOR => part::<S, FIRST, N>(inputs.destination),
            Factor::SRC_ALPHA | Factor::ONE_MINUS_SRC_ALPHA => [inputs.source[3]; N],
            Factor::DST_ALPHA | Factor::ONE_MINUS_DST_ALPHA => [inputs.destination[3]; N],
            Factor::CONSTANT_COLOR | Factor::ONE_MINUS_CONSTANT_COLOR => {
                let [r, g, b, a] = self.constants;
                part::<S, FIRST, N>(&[
                    f32x16::splat(simd, r),
                    f32x16::splat(simd, g),
                    f32x16::splat(simd, b),
                    f32x16::splat(simd, a),
                ])
            }
            Factor::CONSTANT_ALPHA | Factor::ONE_MINUS_CONSTANT_ALPHA => [f32x16::splat(simd, self.constants[3]); N],
            Factor::SRC1_COLOR | Factor::ONE_MINUS_SRC1_COLOR => part::<S, FIRST, N>(inputs.second_source),
            Factor::SRC1_ALPHA | Factor::ONE_MINUS_SRC1_ALPHA => [inputs.second_source[3]; N],
            Factor::SRC_ALPHA_SATURATE if FIRST == 0 => {
                let room = one - inputs.destination[3];
                return [room.simd_lt(inputs.source[3]).select(room, inputs.source[3]); N];
            }
            Factor::ZERO => return [zero; N],
            _ => return [one; N],
        };
        // Each factor's complement comes right after it. The numbering skips a step at `SRC_ALPHA_SATURATE`.
        if (factor.as_raw() % 2 == 1) == (factor.as_raw() < Factor::SRC_ALPHA_SATURATE.as_raw()) {
            for value in &mut values {
                *value = one - *value;
            }
        }
        values
    }
}

#[inline(always)]
fn part<S: Simd, const FIRST: usize, const N: usize>(colors: &Colors<S>) -> [f32x16<S>; N] {
    let mut part = [colors[FIRST]; N];
    part.copy_from_slice(&colors[FIRST..FIRST + N]);
    part
}
