//! A texel's words to and from its components, by the description in its view's class.

use super::view::View;
use super::{Texel, clamp};
use crate::abi::{Channel, Numeric, SRGB_CURVE};
use crate::ir::{Expr, Exprs, Narrow, Op, Ty};

/// The largest unsigned number that a channel holds.
fn largest(channel: Channel) -> u32 {
    u32::MAX >> (32 - channel.bits)
}

/// A channel's bits.
pub fn field<'b>(words: &[Expr<'b>], channel: Channel) -> Expr<'b> {
    (words[usize::from(channel.offset / 32)] >> u32::from(channel.offset % 32)) & largest(channel)
}

pub fn unorm8(code: Expr<'_>) -> Expr<'_> {
    code.to_float() * f64::from(1.0f32 / 255.0)
}

/// The linear value of an sRGB code, closely enough to be blended.
pub fn approximate_linear(code: Expr<'_>) -> Expr<'_> {
    let code = code.to_float();
    let curve =
        SRGB_CURVE[1..].iter().fold(code.like(f64::from(SRGB_CURVE[0])), |sum, &next| sum.fma(code, f64::from(next)));
    code.le(10.0).select(code * f64::from(1.0f32 / 255.0 / 12.92), curve)
}

/// Components are `I32`s for an integer format, and `F32`s for any other. Missing ones are 0, 0, 0 and 1.
pub fn decode<'b>(view: View<'b>, words: &[Expr<'b>]) -> Texel<'b> {
    let numeric = view.class.numeric;
    std::array::from_fn(|component| {
        let channel = view.class.channels[component];
        if channel.bits == 0 {
            let bits = if component == 3 { numeric.one() } else { 0 };
            return view.builder().constant(if numeric.is_integer() { Ty::I32 } else { Ty::F32 }, bits.into());
        }
        let (bits, field) = (u32::from(channel.bits), field(words, channel));
        let signed = || (field << (32 - bits)).sshr(32 - bits);
        match numeric {
            Numeric::Uint => field,
            Numeric::Sint => signed(),
            Numeric::Srgb if component < 3 => view.linear(field),
            Numeric::Unorm | Numeric::Srgb if bits == 8 => unorm8(field),
            Numeric::Unorm | Numeric::Srgb => quotient(field.to_float(), largest(channel)),
            Numeric::Snorm => quotient(signed().to_float(), largest(channel) >> 1).max(-1.0),
            Numeric::Uscaled => field.to_float(),
            Numeric::Sscaled => signed().to_float(),
            Numeric::Sfloat if bits == 32 => field.bitcast(Ty::F32),
            Numeric::Sfloat => field.apply(Op::Narrow(Narrow::HalfToFloat)),
            // It is a half without its sign and its lowest bits.
            Numeric::Ufloat => (field << (15 - bits)).apply(Op::Narrow(Narrow::HalfToFloat)),
        }
    })
}

/// A code over the largest one, rounded as a division would. The reciprocal in two parts is precise enough for that.
fn quotient(code: Expr<'_>, largest: u32) -> Expr<'_> {
    let reciprocal = 1.0 / f64::from(largest);
    let high = f64::from(reciprocal as f32);
    if largest > 0xffff { code / f64::from(largest) } else { code.fma(high, code * (reciprocal - high)) }
}

/// `None` for a format that only the image unit writes.
pub fn encode<'b>(view: View<'b>, texel: Texel<'b>) -> Option<Exprs<'b>> {
    let mut words: Exprs = smallvec::smallvec![view.builder().int(0); view.texel_words()];
    for (channel, value) in view.class.channels.into_iter().zip(texel).filter(|(channel, _)| channel.bits > 0) {
        let (float, largest) = (value.bitcast(Ty::F32), largest(channel));
        let field = match view.class.numeric {
            Numeric::Uint => value.umin(largest),
            Numeric::Sint => value.clamp(!(largest >> 1), largest >> 1) & largest,
            Numeric::Unorm => (clamp(float, 0.0, 1.0) * f64::from(largest)).nearest().to_int(),
            Numeric::Snorm => {
                let number = float.is_nan().select(float.like(0.0), float);
                (clamp(number, -1.0, 1.0) * f64::from(largest >> 1)).nearest().to_int() & largest
            }
            Numeric::Sfloat if channel.bits == 32 => value,
            Numeric::Sfloat => float.apply(Op::Narrow(Narrow::FloatToHalf)),
            Numeric::Uscaled | Numeric::Sscaled | Numeric::Ufloat | Numeric::Srgb => return None,
        };
        let word = &mut words[usize::from(channel.offset / 32)];
        *word = *word | field << u32::from(channel.offset % 32);
    }
    Some(words)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::Builder;

    #[test]
    fn every_code_of_up_to_sixteen_bits_is_divided_exactly() {
        for largest in (1..=16).map(|bits| (1 << bits) - 1) {
            let builder = Builder::default();
            for code in 0..=largest + 1 {
                let expected = u64::from((code as f32 / largest as f32).to_bits());
                assert_eq!(
                    quotient(builder.int(code).to_float(), largest).constant(),
                    Some(expected),
                    "{code}/{largest}"
                );
            }
        }
    }
}
