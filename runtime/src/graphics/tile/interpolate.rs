//! Interpolates a fragment shader's inputs from the vertex records, a group of quads at a time.
//!
//! It rounds as the shader's own interpolation at a centroid, sample or offset does.

use super::batch::{Batch, GROUPS, QUADS, QuadGroup};
use super::{LANE_X, LANE_Y};
use crate::graphics::plan::Plan;
use crate::simd::{fma, join_quads, quad_lane};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x4, u32x16};
use pumice_compiler::abi::{Plane, Primitive};
use pumice_compiler::{Interpolation, Varying};
use std::mem::offset_of;
use std::ops::Range;

/// Four words for each quad.
///
/// # Safety
/// The words are readable.
#[inline(always)]
unsafe fn by_quad<S: Simd>(simd: S, [a, b, c, d]: [*const u32; 4], word: isize) -> f32x16<S> {
    // SAFETY: the caller's promise.
    let read = |start: *const u32| unsafe { start.offset(word).cast::<[u32; 4]>().read() };
    join_quads(simd, [read(a), read(b), read(c), read(d)]).bitcast()
}

/// Fills the input rows of the first `groups` groups.
///
/// # Safety
/// The records of the batch's primitives are alive, and have the words of `varyings`.
#[inline(always)]
pub unsafe fn run<S: Simd>(simd: S, plan: &Plan, varyings: &[Varying], batch: &mut Batch, groups: usize) {
    let (mut start, groups) = (0, groups.min(GROUPS));
    if groups == GROUPS && batch.keys[0].primitive() == batch.keys[QUADS - 1].primitive() && !plan.per_sample {
        // With a constant count, the loops are unrolled and the weights stay in registers.
        // SAFETY: the caller's promise.
        return unsafe { fill_from_one(simd, plan, varyings, batch, 0..GROUPS) };
    }
    while start < groups {
        let primitive = batch.keys[4 * start].primitive();
        let end = (start..groups).find(|&group| batch.keys[4 * group + 3].primitive() != primitive).unwrap_or(groups);
        // SAFETY: the caller's promise.
        unsafe {
            if end > start + 1 {
                fill_from_one(simd, plan, varyings, batch, start..end);
            } else {
                batch.constants_of = 0;
                fill_from_four(simd, plan, varyings, batch, start);
            }
        }
        start = end.max(start + 1);
    }
}

/// For groups that all have the same primitive.
///
/// # Safety
/// As for [`run`].
#[inline(always)]
unsafe fn fill_from_one<S: Simd>(simd: S, plan: &Plan, varyings: &[Varying], batch: &mut Batch, groups: Range<usize>) {
    #[inline(always)]
    fn evaluate<S: Simd>(plane: &Plane, x: f32x16<S>, y: f32x16<S>) -> f32x16<S> {
        fma(y, plane.per_y, fma(x, plane.per_x, plane.at_origin))
    }
    let number = batch.keys[4 * groups.start].primitive();
    let (primitive, origin) = (batch.primitives[number], batch.origins[number]);
    let is_affine = primitive.inverse_w.per_x == 0.0 && primitive.inverse_w.per_y == 0.0;
    let constant_w = f32x16::splat(simd, 1.0 / primitive.inverse_w.at_origin);
    let is_whole = groups.len() == GROUPS;
    let has_constants = std::mem::replace(&mut batch.constants_of, if is_whole { number + 1 } else { 0 }) == number + 1;
    for index in groups.clone() {
        let [x, y] = shading_points(simd, plan, &batch.group(index));
        let (x, y) = (x - origin[0], y - origin[1]);
        let (first, second) = (evaluate(&primitive.weights[0], x, y), evaluate(&primitive.weights[1], x, y));
        let w = if is_affine { constant_w } else { f32x16::splat(simd, 1.0) / evaluate(&primitive.inverse_w, x, y) };
        batch.weights[0][index] = [(first * w).into(), (second * w).into()];
        if plan.needs_w {
            batch.weights[1][index] = [(first * primitive.w[0]).into(), (second * primitive.w[1]).into()];
        }
    }
    for (varying, rows) in varyings.iter().zip(&mut batch.inputs.rows) {
        // SAFETY: the caller's promise.
        let read = |vertex: usize| unsafe {
            primitive.vertices[vertex].offset(varying.word as isize).cast::<[f32; 4]>().read()
        };
        let (provoking, first, second) = (read(0), read(1), read(2));
        let weights = &batch.weights[usize::from(varying.interpolation == Interpolation::Linear)][groups.clone()];
        for (component, row) in rows.iter_mut().enumerate() {
            let (parts, start) = (&mut row.0.as_chunks_mut::<16>().0[groups.clone()], provoking[component]);
            if varying.components >> component & 1 == 0 {
                continue;
            }
            // Interpolation would give such a value unchanged.
            let is_level = first[component] - start == 0.0 && second[component] - start == 0.0;
            if varying.interpolation == Interpolation::Flat || is_level && start.to_bits() != (-0f32).to_bits() {
                if !has_constants {
                    parts.fill([start.to_bits(); 16]);
                }
                continue;
            }
            for (part, &[to_first, to_second]) in parts.iter_mut().zip(weights) {
                let partial = fma(f32x16::simd_from(simd, to_first), first[component] - start, start);
                *part = fma(f32x16::simd_from(simd, to_second), second[component] - start, partial)
                    .bitcast::<u32x16<S>>()
                    .into();
            }
        }
    }
}

/// Where each lane is shaded, in its tile.
#[inline(always)]
fn shading_points<S: Simd>(simd: S, plan: &Plan, group: &QuadGroup) -> [f32x16<S>; 2] {
    let (x, y) = (i32x16::simd_from(simd, LANE_X), i32x16::simd_from(simd, LANE_Y));
    if plan.per_sample {
        let [a, b, c, d] = group.keys;
        let point = |key| bytemuck::cast([Batch::shading_point(plan, key); 2]);
        let points: f32x16<S> = join_quads(simd, [point(a), point(b), point(c), point(d)]).bitcast();
        return [
            quad_lane::<S, 0>(points) + (x & 1).to_float::<f32x16<S>>(),
            quad_lane::<S, 1>(points) + (y & 1).to_float::<f32x16<S>>(),
        ];
    }
    let keys = u32x16::block_splat(u32x4::simd_from(simd, bytemuck::cast::<_, [u32; 4]>(group.keys)));
    let keys: i32x16<S> = own_lane(keys).bitcast();
    let (x, y) = ((keys & 0x3c) | (keys & 1) << 1 | (x & 1), ((keys >> 4) & 0x3c) | (keys & 2) | (y & 1));
    [x.to_float::<f32x16<S>>() + 0.5, y.to_float::<f32x16<S>>() + 0.5]
}

/// Spreads lane `n` of quad `n` over that quad.
#[inline(always)]
fn own_lane<S: Simd>(words: u32x16<S>) -> u32x16<S> {
    let bytes = const {
        let (mut bytes, mut index) = ([0; 64], 0);
        while index < 64 {
            bytes[index] = (index / 16 * 4 + index % 4) as u8;
            index += 1;
        }
        bytes
    };
    words.swizzle_dyn_within_blocks(fearless_simd::u8x64::simd_from(words.simd, bytes))
}

/// # Safety
/// As for [`run`].
#[inline(always)]
unsafe fn fill_from_four<S: Simd>(simd: S, plan: &Plan, varyings: &[Varying], batch: &mut Batch, index: usize) {
    const {
        assert!(offset_of!(Primitive, inverse_w) == offset_of!(Primitive, weights) + 24);
        assert!(offset_of!(Primitive, depth) == offset_of!(Primitive, weights) + 36);
    }
    macro_rules! each_quad(($number:ident => $value:expr) => {
        [each_quad!(0, $number, $value), each_quad!(1, $number, $value), each_quad!(2, $number, $value), each_quad!(3, $number, $value)]
    }; ($quad:literal, $number:ident, $value:expr) => {{
        let $number = batch.keys[4 * index + $quad].primitive();
        $value
    }});
    let planes = each_quad!(number => std::ptr::from_ref(&batch.primitives[number]).cast::<u32>());
    let origins = each_quad!(number => batch.origins[number].as_ptr().cast());
    let first_word = (offset_of!(Primitive, weights) / 4) as isize;
    // SAFETY: an origin has four words, and the four planes have twelve.
    let (origin, [low, middle, high]) = unsafe {
        let planes = [
            by_quad(simd, planes, first_word),
            by_quad(simd, planes, first_word + 4),
            by_quad(simd, planes, first_word + 8),
        ];
        (by_quad(simd, origins, 0), planes)
    };
    let [x, y] = shading_points(simd, plan, &batch.group(index));
    let (x, y) = (x - quad_lane::<S, 0>(origin), y - quad_lane::<S, 1>(origin));
    let first = fma(quad_lane::<S, 2>(low), y, fma(quad_lane::<S, 1>(low), x, quad_lane::<S, 0>(low)));
    let second = fma(quad_lane::<S, 1>(middle), y, fma(quad_lane::<S, 0>(middle), x, quad_lane::<S, 3>(low)));
    let inverse_w = fma(quad_lane::<S, 0>(high), y, fma(quad_lane::<S, 3>(middle), x, quad_lane::<S, 2>(middle)));
    let w = f32x16::splat(simd, 1.0) / inverse_w;
    let in_perspective = [first * w, second * w];

    let vertices = [
        each_quad!(number => batch.primitives[number].vertices[0]),
        each_quad!(number => batch.primitives[number].vertices[1]),
        each_quad!(number => batch.primitives[number].vertices[2]),
    ];
    for (varying, rows) in varyings.iter().zip(&mut batch.inputs.rows) {
        let word = varying.word as isize;
        // SAFETY: the caller's promise.
        let provoking = unsafe { by_quad(simd, vertices[0], word) };
        macro_rules! each_component {
            ($lane:ident => $value:expr) => { each_component!($lane => $value; 0 1 2 3) };
            ($lane:ident => $value:expr; $($component:literal)*) => {$(
                if varying.components >> $component & 1 == 1 {
                    const $lane: usize = $component;
                    rows[$component].0.as_chunks_mut().0[index] = $value.bitcast::<u32x16<S>>().into();
                }
            )*};
        }
        let [first, second] = match varying.interpolation {
            Interpolation::Perspective => in_perspective,
            Interpolation::Linear => [first * quad_lane::<S, 2>(origin), second * quad_lane::<S, 3>(origin)],
            Interpolation::Flat => {
                each_component!(LANE => quad_lane::<S, LANE>(provoking));
                continue;
            }
        };
        // SAFETY: the caller's promise.
        let (to_first, to_second) =
            unsafe { (by_quad(simd, vertices[1], word) - provoking, by_quad(simd, vertices[2], word) - provoking) };
        each_component!(LANE => {
            let partial = fma(quad_lane::<S, LANE>(to_first), first, quad_lane::<S, LANE>(provoking));
            fma(quad_lane::<S, LANE>(to_second), second, partial)
        });
    }
}
