//! The two texels around a coordinate on one axis, under an address mode.

use super::clamp;
use super::lod::FULL_WEIGHT;
use crate::abi::{AddressMode, FAR_OFFSET, FAR_TEXELS, WEIGHT_BITS};
use crate::ir::{Expr, Ty};

/// How an instruction treats one axis.
#[derive(Clone, Copy)]
pub struct Axis<'b> {
    pub mode: AddressMode,
    pub unnormalized: bool,
    /// In texels.
    pub offset: Option<Expr<'b>>,
    /// Whether a point beyond the outermost centres moves to them. Otherwise both its texels do, and keep their weights.
    pub clamps_point: bool,
}

#[derive(Clone, Copy)]
pub struct Span<'b> {
    /// With a border, they may lie outside `0..size`. A second one of weight 0 may be anywhere.
    pub texels: [Expr<'b>; 2],
    /// The second one's weight, below [`FULL_WEIGHT`].
    pub fraction: Expr<'b>,
    /// Whether the second counts, and is not the next after the first.
    pub is_apart: Expr<'b>,
    /// The size, if the axis has a border.
    pub border: Option<Expr<'b>>,
}

/// A place on an axis counts steps of the filter from the first texel's centre, or for a nearest texel its edge.
fn bias(linear: Expr<'_>) -> Expr<'_> {
    linear.select(linear.builder.float(Ty::F32, 0.5 - f64::from(FULL_WEIGHT / 2)), 0.0)
}

impl<'b> Span<'b> {
    /// The span of an axis that is not filtered.
    pub fn at(texel: Expr<'b>) -> Self {
        Self { texels: [texel; 2], fraction: texel.like(0), is_apart: texel.builder.bool(false), border: None }
    }

    /// The span on a face of a seamless cube. A linear filter's texels may lie one step outside.
    pub fn on_face(coordinate: Expr<'b>, size: Expr<'b>, linear: Expr<'b>) -> Self {
        let place = clamp(coordinate, 0.0, 1.0).fma((size << WEIGHT_BITS).to_float(), bias(linear));
        let steps = place.floor().to_int();
        let (first, fraction) = (steps.sshr(WEIGHT_BITS), linear.select(steps & (FULL_WEIGHT - 1), 0));
        Self { texels: [linear.select(first, first.min(size - 1)), first + 1], fraction, ..Self::at(first) }
    }

    pub fn weights(self) -> [Expr<'b>; 2] {
        let second = self.fraction.to_float() * (1.0 / f64::from(FULL_WEIGHT));
        [second.like(1.0) - second, second]
    }

    pub fn is_border(self, side: usize) -> Expr<'b> {
        self.border.map_or(self.fraction.builder.bool(false), |size| !self.texels[side].ult(size))
    }
}

impl<'b> Axis<'b> {
    pub fn span(self, coordinate: Expr<'b>, size: Expr<'b>, linear: Expr<'b>) -> Span<'b> {
        let coordinate = match self.mode {
            AddressMode::Repeat => clamp(coordinate - coordinate.floor(), 0.0, f64::from(1f32.next_down())),
            AddressMode::MirroredRepeat => coordinate - (coordinate * 0.5).floor() * 2.0,
            AddressMode::ClampToEdge | AddressMode::ClampToBorder | AddressMode::MirrorClampToEdge => coordinate,
        };
        let end = size << WEIGHT_BITS;
        let period = if self.unnormalized { size.like(FULL_WEIGHT) } else { end };
        let (place, last) = (coordinate.fma(period.to_float(), bias(linear)), end - FULL_WEIGHT);
        let anywhere = || {
            let far = f64::from(FAR_TEXELS) * f64::from(FULL_WEIGHT);
            let offset = self.offset.map(|offset| offset.clamp(-FAR_OFFSET as u32, FAR_OFFSET as u32) << WEIGHT_BITS);
            clamp(place, -far, far).floor().to_int() + offset.unwrap_or(size.like(0))
        };
        let (steps, wraps) = match (self.mode, self.offset) {
            (AddressMode::ClampToEdge, None) if self.clamps_point => {
                (clamp(place, 0.0, last.to_float()).to_int(), false)
            }
            (AddressMode::ClampToEdge, Some(_)) if self.clamps_point => (anywhere().clamp(0, last), false),
            (AddressMode::Repeat, None) if linear.constant() == Some(0) && !self.unnormalized => {
                (place.to_int(), false)
            }
            (AddressMode::Repeat, None) if !self.unnormalized => {
                // Only a linear filter starts outside, and only before the first texel.
                let steps = place.floor().to_int();
                (steps.umin(steps + end), true)
            }
            _ => return self.wrap_each(anywhere(), size, linear),
        };
        let (first, fraction) = (steps >> WEIGHT_BITS, linear.select(steps & (FULL_WEIGHT - 1), 0));
        let is_apart = if wraps { steps.gt(last) & linear } else { size.builder.bool(false) };
        // A gather reads the second texel whatever its weight.
        let second = if wraps { (first + 1).equals(size).select(size.like(0), first + 1) } else { first + 1 };
        Span { texels: [first, second], fraction, is_apart, border: None }
    }

    fn wrap_each(self, steps: Expr<'b>, size: Expr<'b>, linear: Expr<'b>) -> Span<'b> {
        let modulo = |texel: Expr<'b>, period: Expr<'b>| {
            texel - ((texel.to_float() + 0.5) / period.to_float()).floor().to_int() * period
        };
        let first = steps.sshr(WEIGHT_BITS);
        let texels = [first, first + 1].map(|texel| match self.mode {
            AddressMode::Repeat => modulo(texel, size),
            AddressMode::MirroredRepeat => {
                let phase = modulo(texel, size + size);
                phase.min(size + size - 1 - phase)
            }
            AddressMode::ClampToEdge => texel.clamp(0, size - 1),
            AddressMode::ClampToBorder => texel,
            AddressMode::MirrorClampToEdge => texel.max(!texel).min(size - 1),
        });
        let fraction = linear.select(steps & (FULL_WEIGHT - 1), 0);
        let border = (self.mode == AddressMode::ClampToBorder).then_some(size);
        Span { texels, fraction, is_apart: texels[1].differs(texels[0] + 1) & fraction.differs(0), border }
    }
}
