//! Blends 2×2 texels in each of sixteen lanes.
//!
//! The common layouts have a kernel of their own, which loads horizontal neighbours together. Any other goes through
//! its format's codec. A texel of weight 0 takes no part, even if it is infinite or NaN.

use super::WEIGHT_BITS;
use super::lanes::{Floats, Group, Ints, Mask, Words, to_float};
use super::lod::FULL_WEIGHT;
use crate::format::{Format, Numeric, Texels, approximate_srgb_to_linear, half};
use crate::memory::MemoryRange;
use crate::simd::{clamp, fma};
use ash::vk::{self, CompareOp};
use fearless_simd::prelude::*;
use fearless_simd::{u8x64, u16x32};

pub type Colors<S> = [Floats<S>; 4];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// One, two or four 8-bit `UNORM` channels.
    Bytes,
    SrgbBytes,
    FourHalves,
    /// One channel that is a 32-bit float, or a depth.
    Single,
    TwoFloats,
    Codec,
}

impl Kernel {
    pub fn of(format: &Format) -> Self {
        use vk::Format as F;
        match format.vk {
            F::R8_UNORM | F::R8G8_UNORM | F::R8G8B8A8_UNORM | F::B8G8R8A8_UNORM | F::A8B8G8R8_UNORM_PACK32 => {
                Self::Bytes
            }
            F::R8G8B8A8_SRGB | F::B8G8R8A8_SRGB | F::A8B8G8R8_SRGB_PACK32 => Self::SrgbBytes,
            F::R16G16B16A16_SFLOAT => Self::FourHalves,
            F::R32_SFLOAT | F::R16_UNORM | F::D32_SFLOAT | F::D16_UNORM | F::X8_D24_UNORM_PACK32 => Self::Single,
            F::R32G32_SFLOAT => Self::TwoFloats,
            _ => Self::Codec,
        }
    }
}

/// Texels of an uncompressed format.
#[derive(Clone, Copy, Debug)]
pub struct Texture {
    pub memory: MemoryRange,
    pub format: &'static Format,
    pub kernel: Kernel,
}

impl Texture {
    /// Whether the first byte of a texel is its blue.
    #[inline(always)]
    pub fn is_reversed(&self) -> bool {
        self.format.channels[0].offset != 0
    }
}

/// The texels to blend in each lane.
#[derive(Clone, Copy)]
pub struct Taps<S: Simd> {
    /// The byte offsets of the upper left, upper right, lower left and lower right texels.
    pub offsets: [Words<S>; 4],
    /// The weights of the right and of the lower texels, up to [`FULL_WEIGHT`].
    pub fractions: [Ints<S>; 2],
    /// The weight of all four together.
    pub weight: Floats<S>,
    /// What a depth is compared with.
    pub reference: Floats<S>,
    pub active: u16,
    /// Which sum they are added to.
    pub sum: usize,
}

/// The reference of a group's depth comparison, if it has one.
#[inline(always)]
pub(super) fn reference<S: Simd>(simd: S, group: &Group, format: &Format) -> Floats<S> {
    if !group.call.op.compare {
        return Floats::splat(simd, 0.0);
    }
    let reference = group.floats(simd, &group.call.reference);
    if format.numeric == Numeric::Unorm { clamp(reference, 0.0, 1.0) } else { reference }
}

/// 1 where a depth passes, and 0 elsewhere. It comes before filtering.
#[inline(always)]
pub(super) fn compare<S: Simd>(op: CompareOp, reference: Floats<S>, depth: Floats<S>) -> Floats<S> {
    let passed = match op {
        CompareOp::LESS => reference.simd_lt(depth),
        CompareOp::EQUAL => reference.simd_eq(depth),
        CompareOp::LESS_OR_EQUAL => reference.simd_le(depth),
        CompareOp::GREATER => reference.simd_gt(depth),
        CompareOp::NOT_EQUAL => !reference.simd_eq(depth),
        CompareOp::GREATER_OR_EQUAL => reference.simd_ge(depth),
        _ => Mask::splat(depth.simd, op == CompareOp::ALWAYS),
    };
    passed.select(Floats::splat(depth.simd, 1.0), Floats::splat(depth.simd, 0.0))
}

/// Adds the weighted texels of all the taps to their sums.
#[inline(never)]
pub fn add<S: Simd>(
    simd: S,
    texture: &Texture,
    all: &[Taps<S>],
    comparison: Option<CompareOp>,
    sums: &mut [Colors<S>],
) {
    macro_rules! each(($kernel:ident $(, $more:expr)?) => {
        simd.vectorize(#[inline(always)] || {
            let texture = *texture;
            for taps in all {
                $kernel(&texture, taps, $($more,)? &mut sums[taps.sum]);
            }
        })
    });
    match (texture.kernel, comparison) {
        (Kernel::Single, _) => each!(add_single, comparison),
        (Kernel::Bytes, None) => each!(add_bytes),
        (Kernel::SrgbBytes, None) => each!(add_srgb),
        (Kernel::FourHalves | Kernel::TwoFloats, None) => each!(add_wide),
        _ => each!(add_any, comparison),
    }
}

#[inline(always)]
fn add_any<S: Simd>(texture: &Texture, taps: &Taps<S>, comparison: Option<CompareOp>, sums: &mut Colors<S>) {
    let mut texels = Texels::default();
    for (offsets, weight) in taps.offsets.iter().zip(taps.weights()) {
        texture.format.gather(texture.memory, offsets, &mut texels);
        for (component, (sum, values)) in sums.iter_mut().zip(texels).enumerate() {
            let values = Words::simd_from(weight.simd, values).bitcast();
            match comparison {
                Some(op) if component == 0 => accumulate(sum, compare(op, taps.reference, values), weight),
                _ => accumulate(sum, values, weight),
            }
        }
    }
}

#[inline(always)]
fn accumulate<S: Simd>(sum: &mut Floats<S>, values: Floats<S>, weight: Floats<S>) {
    *sum = weight.simd_gt(0.0).select(fma(values, weight, *sum), *sum);
}

#[inline(always)]
fn vector<S: Simd>(simd: S, bytes: &[u8], index: usize) -> Words<S> {
    u8x64::from_slice(simd, &bytes[64 * index..][..64]).bitcast()
}

#[inline(always)]
pub fn byte<S: Simd>(words: Words<S>, index: u32) -> Floats<S> {
    to_float(((words >> (8 * index)) & 0xff).bitcast())
}

/// The word at each offset.
#[inline(always)]
pub fn gather_words<S: Simd>(memory: MemoryRange, offsets: Words<S>) -> Words<S> {
    vector(offsets.simd, memory.gather::<S, 4>(offsets).as_flattened(), 0)
}

/// The two words at each offset.
#[inline(always)]
fn gather_pairs<S: Simd>(memory: MemoryRange, offsets: Words<S>) -> (Words<S>, Words<S>) {
    let pairs = memory.gather::<S, 8>(offsets);
    vector(offsets.simd, pairs.as_flattened(), 0).deinterleave(vector(offsets.simd, pairs.as_flattened(), 1))
}

/// The rare right texels that do not follow their left ones: at a seam, or on another face of a cube.
#[cold]
#[inline(never)]
fn gather_apart<S: Simd>(memory: MemoryRange, offsets: Words<S>) -> Words<S> {
    offsets.simd.vectorize(
        #[inline(always)]
        || gather_words(memory, offsets),
    )
}

impl<S: Simd> Taps<S> {
    #[inline(always)]
    fn weights(&self) -> [Floats<S>; 4] {
        let right = to_float(self.fractions[0]) * (1.0 / FULL_WEIGHT as f32);
        let lower = to_float(self.fractions[1]) * (1.0 / FULL_WEIGHT as f32) * self.weight;
        let (left, upper) = (Floats::splat(right.simd, 1.0) - right, self.weight - lower);
        [upper * left, upper * right, lower * left, lower * right]
    }

    /// Whether every right texel of a row that counts follows its left one.
    #[inline(always)]
    fn are_neighbours(&self, row: usize, bytes: usize) -> bool {
        let apart = self.offsets[2 * row + 1].simd_ne(self.offsets[2 * row] + bytes as u32);
        (apart & self.fractions[0].simd_ne(0)).to_bitmask() as u16 & self.active == 0
    }

    /// One row's left and right texels of up to four bytes. Whatever follows a shorter texel fills its word.
    #[inline(always)]
    fn row(&self, texture: &Texture, row: usize) -> (Words<S>, Words<S>) {
        let (bytes, (left, next)) = (texture.format.bytes, gather_pairs(texture.memory, self.offsets[2 * row]));
        if !self.are_neighbours(row, bytes) {
            return (left, gather_apart(texture.memory, self.offsets[2 * row + 1]));
        }
        (left, if bytes == 4 { next } else { left >> (8 * bytes as u32) })
    }
}

/// Rows are blended as 16-bit integers, which loses nothing.
#[inline(always)]
fn add_bytes<S: Simd>(texture: &Texture, taps: &Taps<S>, sums: &mut Colors<S>) {
    let ((upper_left, upper_right), (lower_left, lower_right)) = (taps.row(texture, 0), taps.row(texture, 1));
    let lower_weight: u16x32<S> = (taps.fractions[1] | taps.fractions[1] << 16).bitcast();
    let upper_weight = u16x32::splat(lower_weight.simd, FULL_WEIGHT as u16) - lower_weight;
    let scale = taps.weight * (1.0 / 255.0 / (1 << (2 * WEIGHT_BITS)) as f32);
    let (left, right) = (to_float(-taps.fractions[0] + FULL_WEIGHT), to_float(taps.fractions[0]));
    let mut blended = [Floats::splat(scale.simd, 0.0); 4];
    for (upper, lower, weight) in [(upper_left, lower_left, left), (upper_right, lower_right, right)] {
        let (upper, lower): (u16x32<S>, u16x32<S>) = (upper.bitcast(), lower.bitcast());
        let even: Words<S> = ((upper & 0xff) * upper_weight + (lower & 0xff) * lower_weight).bitcast();
        let odd: Words<S> = ((upper >> 8) * upper_weight + (lower >> 8) * lower_weight).bitcast();
        for (sum, channel) in blended.iter_mut().zip([even & 0xffff, odd & 0xffff, even >> 16, odd >> 16]) {
            *sum = fma(to_float(channel.bitcast()), weight, *sum);
        }
    }
    let ([r, g, b, a], zero) = (blended, Floats::splat(scale.simd, 0.0));
    let one = Floats::splat(scale.simd, (255 << (2 * WEIGHT_BITS)) as f32);
    let colors = match texture.format.bytes {
        4 if texture.is_reversed() => [b, g, r, a],
        4 => [r, g, b, a],
        2 => [r, g, zero, one],
        _ => [r, zero, zero, one],
    };
    for (sum, color) in sums.iter_mut().zip(colors) {
        *sum = fma(color, scale, *sum);
    }
}

#[inline(always)]
fn add_srgb<S: Simd>(texture: &Texture, taps: &Taps<S>, sums: &mut Colors<S>) {
    let ((upper_left, upper_right), (lower_left, lower_right)) = (taps.row(texture, 0), taps.row(texture, 1));
    let red = if texture.is_reversed() { 2 } else { 0 };
    for (words, weight) in [upper_left, upper_right, lower_left, lower_right].into_iter().zip(taps.weights()) {
        sums[0] = fma(approximate_srgb_to_linear(byte(words, red)), weight, sums[0]);
        sums[1] = fma(approximate_srgb_to_linear(byte(words, 1)), weight, sums[1]);
        sums[2] = fma(approximate_srgb_to_linear(byte(words, 2 - red)), weight, sums[2]);
        sums[3] = fma(byte(words, 3) * (1.0 / 255.0), weight, sums[3]);
    }
}

#[inline(always)]
fn add_single<S: Simd>(texture: &Texture, taps: &Taps<S>, comparison: Option<CompareOp>, sums: &mut Colors<S>) {
    let ((upper_left, upper_right), (lower_left, lower_right)) = (taps.row(texture, 0), taps.row(texture, 1));
    let largest = u32::MAX >> (32 - texture.format.channels[0].bits);
    for (words, weight) in [upper_left, upper_right, lower_left, lower_right].into_iter().zip(taps.weights()) {
        let mut values: Floats<S> = words.bitcast();
        if largest != u32::MAX {
            values = to_float((words & largest).bitcast()) / largest as f32;
        }
        if let Some(op) = comparison {
            values = compare(op, taps.reference, values);
        }
        accumulate(&mut sums[0], values, weight);
    }
    *sums = [sums[0], sums[1] + 0.0, sums[2] + 0.0, sums[3] + taps.weight];
}

/// Texels of eight bytes.
#[inline(always)]
fn add_wide<S: Simd>(texture: &Texture, taps: &Taps<S>, sums: &mut Colors<S>) {
    let [upper_left, upper_right, lower_left, lower_right] = taps.weights();
    let mut local = *sums;
    add_wide_row(texture, taps, 0, [upper_left, upper_right], &mut local);
    add_wide_row(texture, taps, 1, [lower_left, lower_right], &mut local);
    *sums = local;
    if texture.kernel == Kernel::TwoFloats {
        *sums = [sums[0], sums[1], sums[2] + 0.0, sums[3] + taps.weight];
    }
}

#[inline(always)]
fn add_wide_row<S: Simd>(texture: &Texture, taps: &Taps<S>, row: usize, weights: [Floats<S>; 2], sums: &mut Colors<S>) {
    let (simd, pairs) = (taps.weight.simd, texture.memory.gather::<S, 16>(taps.offsets[2 * row]));
    let bytes = pairs.as_flattened();
    let (even_low, odd_low) = vector(simd, bytes, 0).deinterleave(vector(simd, bytes, 1));
    let (even_high, odd_high) = vector(simd, bytes, 2).deinterleave(vector(simd, bytes, 3));
    let ((left_low, mut right_low), (left_high, mut right_high)) =
        (even_low.deinterleave(even_high), odd_low.deinterleave(odd_high));
    if !taps.are_neighbours(row, 8) {
        let offsets = taps.offsets[2 * row + 1];
        (right_low, right_high) = (gather_apart(texture.memory, offsets), gather_apart(texture.memory, offsets + 4));
    }
    add_wide_texel(texture.kernel, left_low, left_high, weights[0], sums);
    add_wide_texel(texture.kernel, right_low, right_high, weights[1], sums);
}

#[inline(always)]
fn add_wide_texel<S: Simd>(kernel: Kernel, low: Words<S>, high: Words<S>, weight: Floats<S>, sums: &mut Colors<S>) {
    if kernel == Kernel::TwoFloats {
        accumulate(&mut sums[0], low.bitcast(), weight);
        return accumulate(&mut sums[1], high.bitcast(), weight);
    }
    accumulate(&mut sums[0], half::widen(low), weight);
    accumulate(&mut sums[1], half::widen(low >> 16), weight);
    accumulate(&mut sums[2], half::widen(high), weight);
    accumulate(&mut sums[3], half::widen(high >> 16), weight);
}
