//! Blends 2×2 texels in each of sixteen lanes.
//!
//! The common layouts have a kernel of their own, which loads horizontal neighbours together. Any other goes through
//! its format's codec. A texel of weight 0 takes no part, even if it is infinite or NaN.

use super::lanes::{Floats, Group, Ints, Mask, Words, to_float};
use super::lod::FULL_WEIGHT;
use super::pairs::{self, Pattern};
use crate::format::{Format, Numeric, Texels, approximate_srgb_to_linear, half};
use crate::image::{Kernel, Texture, WEIGHT_BITS};
use crate::list::List;
use crate::memory::MemoryRange;
use crate::simd::{LANE_NUMBERS, clamp, fma, shuffle_or_zero, transposed};
use ash::vk::CompareOp;
use fearless_simd::prelude::*;
use fearless_simd::{i16x32, u8x16, u8x64, u64x8};

pub type Colors<S> = [Floats<S>; 4];

/// The texels to blend in each lane.
#[derive(Clone, Copy)]
pub struct Taps<S: Simd> {
    /// The byte offsets of the upper and the lower left texels.
    pub lefts: [Words<S>; 2],
    /// The weights of the right and of the lower texels, up to [`FULL_WEIGHT`].
    pub fractions: [Ints<S>; 2],
    /// The weight of all four together.
    pub weight: Floats<S>,
    /// Which sum they are added to. If that is the next after the last, they start it.
    pub sum: usize,
    pub pattern: Pattern<S>,
}

/// As many as a batch of fragments has groups.
pub const MOST_SUMS: usize = 8;
pub type AllTaps<S> = List<Taps<S>, { 2 * MOST_SUMS }>;
pub type Sums<S> = List<Colors<S>, MOST_SUMS>;

/// A depth comparison, and for each sum what its depths are compared with.
pub type Comparison<'a, S> = Option<(CompareOp, &'a [Floats<S>])>;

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
pub fn add<S: Simd>(simd: S, texture: &Texture, all: &AllTaps<S>, comparison: Comparison<S>, sums: &mut Sums<S>) {
    macro_rules! each(($kernel:ident $(, $more:expr)?) => {
        simd.vectorize(#[inline(always)] || {
            let texture = &{ *texture };
            for taps in all.iter() {
                let mut colors = [Floats::splat(simd, -0.0); 4];
                $kernel(texture, taps, $($more,)? &mut colors);
                match sums.get_mut(taps.sum) {
                    Some([r, g, b, a]) => [*r, *g, *b, *a] = [*r + colors[0], *g + colors[1], *b + colors[2], *a + colors[3]],
                    None => sums.push(colors),
                }
            }
        })
    });
    match (texture.kernel, comparison) {
        (Kernel::Single, _) => each!(add_single, comparison),
        (Kernel::Bytes, None) => {
            let orders = ByteOrders::of(texture);
            each!(add_bytes, orders);
        }
        (Kernel::SrgbBytes, None) => each!(add_srgb),
        (Kernel::FourHalves | Kernel::TwoFloats, None) => each!(add_wide),
        _ => each!(add_any, comparison),
    }
}

#[inline(always)]
fn add_any<S: Simd>(texture: &Texture, taps: &Taps<S>, comparison: Comparison<S>, sums: &mut Colors<S>) {
    let (mut texels, [upper, lower], bytes) = (Texels::default(), taps.lefts, texture.format.bytes as u32);
    let [upper_right, lower_right] = match taps.pattern {
        Pattern::Apart { rights, .. } => rights,
        Pattern::Pairs | Pattern::Runs => [upper + bytes, lower + bytes],
    };
    for (offsets, weight) in [upper, upper_right, lower, lower_right].iter().zip(taps.weights()) {
        texture.format.gather(texture.memory, offsets, &mut texels);
        for (component, (sum, values)) in sums.iter_mut().zip(texels).enumerate() {
            let values = Words::simd_from(weight.simd, values).bitcast();
            match comparison {
                Some((op, references)) if component == 0 => {
                    accumulate(sum, compare(op, references[taps.sum], values), weight)
                }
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
pub fn byte<S: Simd>(words: Words<S>, index: u32) -> Floats<S> {
    to_float(((words >> (8 * index)) & 0xff).bitcast())
}

/// The word at each offset.
#[inline(always)]
pub fn gather_words<S: Simd>(memory: MemoryRange, offsets: Words<S>) -> Words<S> {
    Words::simd_from(offsets.simd, bytemuck::cast::<_, [u32; 16]>(memory.gather::<S, 4>(offsets)))
}

impl<S: Simd> Taps<S> {
    /// Takes the offsets of the upper left, upper right, lower left and lower right texels, which have `bytes` each.
    #[inline(always)]
    pub fn new(offsets: [Words<S>; 4], bytes: usize, fractions: [Ints<S>; 2], weight: Floats<S>, sum: usize) -> Self {
        let ([upper, upper_right, lower, lower_right], bytes) = (offsets, bytes as u32);
        let apart = (upper_right.simd_ne(upper + bytes) | lower_right.simd_ne(lower + bytes)) & fractions[0].simd_ne(0);
        let steps = Words::simd_from(upper.simd, LANE_NUMBERS) * (2 * bytes);
        let pattern = match apart.to_bitmask() as u16 {
            0 if (upper.simd_eq(steps + upper[0]) & lower.simd_eq(steps + lower[0])).all_true() => Pattern::Runs,
            0 => Pattern::Pairs,
            lanes => Pattern::Apart { lanes, rights: [upper_right, lower_right] },
        };
        Self { lefts: [upper, lower], fractions, weight, sum, pattern }
    }

    #[inline(always)]
    fn weights(&self) -> [Floats<S>; 4] {
        let right = to_float(self.fractions[0]) * (1.0 / FULL_WEIGHT as f32);
        let lower = to_float(self.fractions[1]) * (1.0 / FULL_WEIGHT as f32) * self.weight;
        let (left, upper) = (Floats::splat(right.simd, 1.0) - right, self.weight - lower);
        [upper * left, upper * right, lower * left, lower * right]
    }
}

/// The four texels of up to four bytes, in the order of [`Taps::weights`]. Junk follows a shorter one in its word.
#[inline(always)]
fn words<S: Simd>(texture: &Texture, taps: &Taps<S>) -> [Words<S>; 4] {
    let ([a, b, c, d], size) = (pairs::read::<S, 8, 4>(texture, taps), texture.format.bytes as u32);
    let ((upper, after_upper), (lower, after_lower)) = (a.deinterleave(b), c.deinterleave(d));
    if size == 4 {
        [upper, after_upper, lower, after_lower]
    } else {
        [upper, upper >> (8 * size), lower, lower >> (8 * size)]
    }
}

/// How [`add_bytes`] spreads the pairs of two lanes, for red and green and for blue and alpha.
#[derive(Clone, Copy)]
struct ByteOrders {
    /// For each of two channels and each lane, the left and the right texel's byte as 16-bit numbers.
    orders: [[u8; 16]; 2],
    has_alpha: bool,
}

impl ByteOrders {
    #[inline(always)]
    fn of(texture: &Texture) -> Self {
        const fn new(size: u8, channels: [u8; 4]) -> ByteOrders {
            let (mut orders, mut index) = ([[u8::MAX; 16]; 2], 0);
            while index < 16 {
                let (channel, lane, side) = (channels[index / 4], index as u8 / 2 % 2, index as u8 % 2);
                if channel < size {
                    orders[index / 8][index % 8 * 2] = 8 * lane + size * side + channel;
                }
                index += 1;
            }
            ByteOrders { orders, has_alpha: size == 4 }
        }
        match texture.format.bytes {
            4 if texture.is_reversed() => const { new(4, [2, 1, 0, 3]) },
            4 => const { new(4, [0, 1, 2, 3]) },
            2 => const { new(2, [0, 1, 2, 3]) },
            _ => const { new(1, [0, 1, 2, 3]) },
        }
    }
}

/// Blends whole numbers, which loses nothing.
#[inline(always)]
fn add_bytes<S: Simd>(texture: &Texture, taps: &Taps<S>, order: ByteOrders, sums: &mut Colors<S>) {
    let (simd, [x, y], rows) = (taps.weight.simd, taps.fractions, pairs::read::<S, 8, 4>(texture, taps));
    // The left weight is in the low half of a word, and the right one in the high half.
    let (across, down): (u64x8<S>, u64x8<S>) = (((-x + FULL_WEIGHT) | x << 16).bitcast(), to_float(y).bitcast());
    let (across, down) = (across.interleave(across), down.interleave(down));
    let scale = taps.weight * (1.0 / 255.0 / (1 << (2 * WEIGHT_BITS)) as f32);
    for (channels, order) in sums.as_chunks_mut::<2>().0.iter_mut().zip(order.orders) {
        let order = u8x64::block_splat(u8x16::simd_from(simd, order));
        macro_rules! row(($index:expr, $half:tt) => {{
            let values: i16x32<S> = shuffle_or_zero(rows[$index].bitcast(), order).bitcast();
            to_float(values.pairwise_dot_product(across.$half.bitcast::<i16x32<S>>()))
        }});
        macro_rules! blended(($half:tt) => {{
            let lower: Floats<S> = down.$half.bitcast();
            fma(row!(2 + $half, $half), lower, row!($half, $half) * (-lower + FULL_WEIGHT as f32)).bitcast::<u64x8<S>>()
        }});
        let (even, odd) = blended!(0).deinterleave(blended!(1));
        *channels = [fma(even.bitcast(), scale, channels[0]), fma(odd.bitcast(), scale, channels[1])];
    }
    if !order.has_alpha {
        sums[3] += taps.weight;
    }
}

#[inline(always)]
fn add_srgb<S: Simd>(texture: &Texture, taps: &Taps<S>, sums: &mut Colors<S>) {
    let red = if texture.is_reversed() { 2 } else { 0 };
    for (words, weight) in words(texture, taps).into_iter().zip(taps.weights()) {
        sums[0] = fma(approximate_srgb_to_linear(byte(words, red)), weight, sums[0]);
        sums[1] = fma(approximate_srgb_to_linear(byte(words, 1)), weight, sums[1]);
        sums[2] = fma(approximate_srgb_to_linear(byte(words, 2 - red)), weight, sums[2]);
        sums[3] = fma(byte(words, 3) * (1.0 / 255.0), weight, sums[3]);
    }
}

#[inline(always)]
fn add_single<S: Simd>(texture: &Texture, taps: &Taps<S>, comparison: Comparison<S>, sums: &mut Colors<S>) {
    let largest = u32::MAX >> (32 - texture.format.channels[0].bits);
    for (words, weight) in words(texture, taps).into_iter().zip(taps.weights()) {
        let mut values: Floats<S> = words.bitcast();
        if largest != u32::MAX {
            values = to_float((words & largest).bitcast()) / largest as f32;
        }
        if let Some((op, references)) = comparison {
            values = compare(op, references[taps.sum], values);
        }
        accumulate(&mut sums[0], values, weight);
    }
    *sums = [sums[0], sums[1] + 0.0, sums[2] + 0.0, sums[3] + taps.weight];
}

/// Texels of eight bytes.
#[inline(always)]
fn add_wide<S: Simd>(texture: &Texture, taps: &Taps<S>, sums: &mut Colors<S>) {
    let (kernel, rows) = (texture.kernel, pairs::read::<S, 16, 8>(texture, taps));
    for (&row, weights) in rows.as_chunks().0.iter().zip(taps.weights().as_chunks::<2>().0) {
        let [left_low, left_high, right_low, right_high] = transposed(row);
        add_wide_texel(kernel, left_low, left_high, weights[0], sums);
        add_wide_texel(kernel, right_low, right_high, weights[1], sums);
    }
    if kernel == Kernel::TwoFloats {
        *sums = [sums[0], sums[1], sums[2] + 0.0, sums[3] + taps.weight];
    }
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
