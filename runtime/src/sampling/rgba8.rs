//! The fast path for 2D textures of four 8-bit `UNORM` channels that repeat or clamp to their edge.
//!
//! It picks the same texels and weights as [`super::filter`], but loads horizontal neighbours together and blends rows
//! as 16-bit integers, which loses nothing.

use super::filter::fixed_point;
use super::lanes::{Floats, Group, Ints, LANES, Levels, Mask, Words, each_lane, select_layer, to_float};
use super::lod::{self, FULL_WEIGHT};
use super::{AddressMode, Reduction, Sampler, WEIGHT_BITS};
use crate::format::Texels;
use crate::image::ImageView;
use crate::memory::MemoryRange;
use crate::simd::dispatch;
use crate::simd::{clamp, level};
use ash::vk::Format;
use fearless_simd::prelude::*;
use fearless_simd::{u8x64, u16x32};
use pumice_compiler::abi::{ImageDim, ImageOp};

#[inline]
pub fn applies(op: ImageOp, view: &ImageView, sampler: &Sampler) -> bool {
    let simple = |mode| matches!(mode, AddressMode::Repeat | AddressMode::ClampToEdge);
    op.dim == ImageDim::D2
        && !(op.compare || op.offset || sampler.unnormalized)
        && matches!(view.format.vk, Format::R8G8B8A8_UNORM | Format::B8G8R8A8_UNORM | Format::A8B8G8R8_UNORM_PACK32)
        && simple(sampler.address_modes[0])
        && simple(sampler.address_modes[1])
        && sampler.anisotropy.is_none()
        && sampler.reduction == Reduction::WeightedAverage
}

pub fn sample(group: &mut Group, view: &ImageView, sampler: &Sampler) {
    dispatch!(level(), simd => sample_with(simd, group, view, sampler));
}

#[inline(always)]
fn sample_with<S: Simd>(simd: S, group: &mut Group, view: &ImageView, sampler: &Sampler) {
    let (call, plane, [width, height, layers]) = (&*group.call, view.sampled(), view.extent());
    let (table, levels, zero) = (plane.table(), plane.levels().len(), Floats::splat(simd, 0.0));

    let mut from_derivatives = zero;
    let lod_matters = levels > 1 || sampler.linear_magnification != sampler.linear_minification;
    if lod_matters && lod::has_derivatives(call.op.lod) {
        let mut squares = [zero; 2];
        lod::add_axis(&mut squares, lod::derivatives(simd, group, 0), width);
        lod::add_axis(&mut squares, lod::derivatives(simd, group, 1), height);
        from_derivatives = lod::half_log2(lod::larger(squares));
    }
    let selection = lod::select(group, sampler, lod::biased(simd, group, sampler, from_derivatives), levels);
    let repeats = [sampler.address_modes[0] == AddressMode::Repeat, sampler.address_modes[1] == AddressMode::Repeat];
    let s = normalize(group.floats(simd, &call.coordinates[0]), repeats[0]);
    let t = normalize(group.floats(simd, &call.coordinates[1]), repeats[1]);

    let (first, mut sums) = (Levels::new(group, selection.level), [zero; 4]);
    for next in 0..if group.any(selection.blend.simd_ne(0)) { 2 } else { 1 } {
        let level = first.advanced(next, levels as i32 - 1);
        let (mut start, pitch) = (level.look_up(&table.offsets), level.look_up(&table.row_pitches));
        if call.op.arrayed {
            start += select_layer(group.floats(simd, &call.layer), layers) * level.look_up(&table.slice_pitches);
        }
        let columns = Span::new(s, level.size(width), repeats[0], selection.linear);
        let rows = Span::new(t, level.size(height), repeats[1], selection.linear);
        let weight = if next == 0 { -selection.blend + FULL_WEIGHT } else { selection.blend };
        let top = start + rows.first * pitch;
        if group.any(selection.linear) {
            let bottom = rows.at_end.select(start, top + pitch);
            let seam = (columns.at_end & columns.weight.simd_ne(0)).to_bitmask() as u16 & group.active;
            let (top_left, top_right) = neighbours(table.memory, top, columns.first, seam);
            let (bottom_left, bottom_right) = neighbours(table.memory, bottom, columns.first, seam);
            let right_weight = columns.weight * weight;
            add_column(&mut sums, top_left, bottom_left, rows.weight, (weight << WEIGHT_BITS) - right_weight);
            add_column(&mut sums, top_right, bottom_right, rows.weight, right_weight);
        } else {
            let bytes = table.memory.gather::<4, LANES>(&(top + (columns.first << 2)).bitcast::<Words<S>>());
            let texels: Ints<S> = u8x64::from_slice(simd, bytes.as_flattened()).bitcast();
            for (byte, sum) in sums.iter_mut().enumerate() {
                *sum += to_float((texels >> (8 * byte as u32)) & 0xff) * to_float(weight << (2 * WEIGHT_BITS));
            }
        }
    }

    if view.format.vk == Format::B8G8R8A8_UNORM {
        sums.swap(0, 2);
    }
    let mut texels = Texels::default();
    for (values, sum) in texels.iter_mut().zip(sums) {
        *values = (sum * (1.0 / 255.0 / FULL_WEIGHT.pow(3) as f32)).bitcast::<Words<S>>().into();
    }
    group.set_swizzled(view, &texels);
}

/// Brings a coordinate into 0 to 1.
#[inline(always)]
fn normalize<S: Simd>(coordinate: Floats<S>, repeats: bool) -> Floats<S> {
    clamp(if repeats { coordinate - coordinate.floor() } else { coordinate }, 0.0, 1.0)
}

/// Two neighbouring texels on one axis.
struct Span<S: Simd> {
    first: Ints<S>,
    /// The second texel's. When clamping, it is 0 wherever that texel would lie outside.
    weight: Ints<S>,
    /// Whether the first texel is the last of the axis, so that the second is texel 0.
    at_end: Mask<S>,
}

impl<S: Simd> Span<S> {
    #[inline(always)]
    fn new(coordinate: Floats<S>, size: Ints<S>, repeats: bool, linear: Mask<S>) -> Self {
        let period = size << WEIGHT_BITS;
        let fixed = fixed_point(coordinate * to_float(period), linear);
        let fixed = if repeats {
            // Of the three candidates, the one in range is the least as an unsigned number.
            let (fixed, period) = (fixed.bitcast::<Words<S>>(), period.bitcast::<Words<S>>());
            fixed.min(fixed + period).min(fixed - period).bitcast()
        } else {
            fixed.max(0).min(period - FULL_WEIGHT)
        };
        let first = fixed >> WEIGHT_BITS;
        Self { first, weight: fixed & (FULL_WEIGHT - 1), at_end: first.simd_eq(size - 1) }
    }
}

/// The texel at `column` of each row and the one after it, which for the lanes of `seam` is the row's first.
#[inline(always)]
fn neighbours<S: Simd>(memory: MemoryRange, rows: Ints<S>, column: Ints<S>, seam: u16) -> (Words<S>, Words<S>) {
    let simd = rows.simd;
    let pairs = memory.gather::<8, LANES>(&(rows + (column << 2)).bitcast::<Words<S>>());
    let bytes = pairs.as_flattened();
    let low: Words<S> = u8x64::from_slice(simd, &bytes[..64]).bitcast();
    let (left, right) = low.deinterleave(u8x64::from_slice(simd, &bytes[64..]).bitcast::<Words<S>>());
    if seam == 0 {
        return (left, right);
    }
    let (rows, mut right) = (*rows, *right);
    for lane in each_lane(seam) {
        right[lane] = memory.try_read(rows[lane] as usize).unwrap_or(0);
    }
    (left, Words::simd_from(simd, right))
}

/// Blends two texels by `lower_weight`, and adds the result to the four sums with `weight`.
#[inline(always)]
fn add_column<S: Simd>(
    sums: &mut [Floats<S>; 4],
    upper: Words<S>,
    lower: Words<S>,
    lower_weight: Ints<S>,
    weight: Ints<S>,
) {
    let lower_weight: u16x32<S> = (lower_weight | lower_weight << 16).bitcast();
    let upper_weight = u16x32::splat(weight.simd, FULL_WEIGHT as u16) - lower_weight;
    let (upper, lower): (u16x32<S>, u16x32<S>) = (upper.bitcast(), lower.bitcast());
    let even: Words<S> = ((upper & 0xff) * upper_weight + (lower & 0xff) * lower_weight).bitcast();
    let odd: Words<S> = ((upper >> 8) * upper_weight + (lower >> 8) * lower_weight).bitcast();
    let weight = to_float(weight);
    sums[0] += to_float((even & 0xffff).bitcast()) * weight;
    sums[1] += to_float((odd & 0xffff).bitcast()) * weight;
    sums[2] += to_float((even >> 16).bitcast()) * weight;
    sums[3] += to_float((odd >> 16).bitcast()) * weight;
}
