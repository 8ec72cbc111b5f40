//! Loads 2×2 texels and adds them up, in the very steps of the image unit's kernels.

use super::lod::FULL_WEIGHT;
use super::span::Span;
use super::view::{Level, View};
use super::{Texel, any, codec};
use crate::abi::{Channel, Kernel, Numeric};
use crate::ir::{Expr, Exprs};

/// The words of the upper left, upper right, lower left and lower right texels.
pub type Corners<'b> = [Exprs<'b>; 4];

/// Neighbours in a row are loaded together. Only at a seam are the right ones loaded again.
pub fn corners<'b>(view: View<'b>, level: Level<'b>, [x, y]: [Span<'b>; 2], slice: Expr<'b>) -> Corners<'b> {
    let (bytes, count) = (u32::from(view.class.bytes), view.texel_words());
    let load = |side: usize, row: usize, words| view.load(level.offset([x.texels[side], y.texels[row], slice]), words);
    let pair = |row| -> [Exprs<'b>; 2] {
        match bytes {
            1 | 2 => [load(0, row, 1), smallvec::smallvec![load(0, row, 1)[0] >> (8 * bytes)]],
            4 | 8 => [load(0, row, 2 * count)[..count].into(), load(0, row, 2 * count)[count..].into()],
            _ => [load(0, row, count), load(1, row, count)],
        }
    };
    let ([upper, upper_right], [lower, lower_right]) = (pair(0), pair(1));
    let mut rights: Exprs = upper_right.into_iter().chain(lower_right).collect();
    if matches!(bytes, 1 | 2 | 4 | 8) {
        let right = |row: usize| view.load_scattered(level.offset([x.texels[1], y.texels[row], slice]), count);
        rights = view.builder().guarded(any(x.is_apart), &rights, || (0..2).flat_map(right).collect());
    }
    [upper, rights[..count].into(), lower, rights[count..].into()]
}

/// The corners' share of a sum, in which they have `weight` together. `compare` replaces the first component of each.
pub fn blend<'b>(
    view: View<'b>,
    corners: &Corners<'b>,
    spans: [Span<'b>; 2],
    weight: Expr<'b>,
    compare: Option<&dyn Fn(Expr<'b>) -> Expr<'b>>,
) -> Texel<'b> {
    let class = view.class;
    let kernel = if compare.is_some() && class.kernel != Kernel::Single { Kernel::Codec } else { class.kernel };
    let ([left, right], lower) = (spans[0].weights(), spans[1].weights()[1] * weight);
    let weights = [(weight - lower) * left, (weight - lower) * right, lower * left, lower * right];
    // A texel of weight 0 takes no part, even if it is infinite. Negative zeros leave any sum as it is.
    let ignored = match (class.numeric, class.channels[0].bits) {
        (Numeric::Sfloat, 16) => Some(0x8000_8000),
        (Numeric::Sfloat, _) => Some(0x8000_0000),
        (numeric, _) => (numeric == Numeric::Ufloat).then_some(0),
    };
    let sum = |value: &dyn Fn(&Exprs<'b>) -> Expr<'b>| {
        corners.iter().zip(weights).fold(weight.like(-0.0), |sum, (words, weight)| {
            let counted = |&word: &Expr<'b>| ignored.map_or(word, |zeros| weight.gt(0.0).select(word, zeros));
            value(&words.iter().map(counted).collect()).fma(weight, sum)
        })
    };
    std::array::from_fn(|component| match (kernel, class.channels[component], compare) {
        (_, _, Some(compare)) if component == 0 => sum(&|words| compare(codec::decode(view, words)[0])),
        (_, Channel { bits: 0, .. }, _) if component < 3 => weight.like(0.0),
        (Kernel::Bytes | Kernel::Single | Kernel::TwoFloats, Channel { bits: 0, .. }, _) => weight,
        (Kernel::Bytes, channel, _) => blend_bytes(corners, channel, spans, weight),
        (Kernel::SrgbBytes, channel, _) if component < 3 => {
            sum(&|words| codec::approximate_linear(codec::field(words, channel)))
        }
        _ => sum(&|words| codec::decode(view, words)[component]),
    })
}

/// Blends whole numbers, which loses nothing. A word's two halves take every other channel through a row together.
fn blend_bytes<'b>(corners: &Corners<'b>, channel: Channel, [x, y]: [Span<'b>; 2], weight: Expr<'b>) -> Expr<'b> {
    let two_channels = |corner: usize| (corners[corner][0] >> u32::from(channel.offset % 16)) & 0x00ff_00ff;
    let [upper, lower] = [0, 2].map(|left| {
        let both =
            two_channels(left) * (x.fraction.like(FULL_WEIGHT) - x.fraction) + two_channels(left + 1) * x.fraction;
        ((both >> u32::from(channel.offset / 16 * 16)) & 0xffff).to_float()
    });
    let (down, scale) = (y.fraction.to_float(), f64::from(1.0f32 / 255.0) / f64::from(FULL_WEIGHT * FULL_WEIGHT));
    lower.fma(down, upper * (down.like(f64::from(FULL_WEIGHT)) - down)) * (weight * scale)
}
