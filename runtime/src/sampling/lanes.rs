//! The sixteen lanes of an image call, and the vector helpers that the image unit shares.

use crate::format::{TEXELS, Texels};
use crate::image::{ImageView, Swizzle, ViewPlane};
use crate::simd::look_up;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u32x16};
use pumice_compiler::abi::{ImageCall, Lanes};

pub const LANES: usize = TEXELS;

pub type Floats<S> = f32x16<S>;
pub type Ints<S> = i32x16<S>;
pub type Words<S> = u32x16<S>;
pub type Mask<S> = mask32x16<S>;

/// A call, with the ways to read its operands and to set its results.
pub struct Group<'a> {
    pub call: &'a mut ImageCall,
    pub active: u16,
}

impl<'a> Group<'a> {
    #[inline(always)]
    pub fn new(call: &'a mut ImageCall) -> Self {
        Self { active: call.mask, call }
    }

    #[inline(always)]
    pub fn ints<S: Simd>(&self, simd: S, operand: &Lanes) -> Ints<S> {
        Words::simd_from(simd, operand.0).bitcast()
    }

    #[inline(always)]
    pub fn floats<S: Simd>(&self, simd: S, operand: &Lanes) -> Floats<S> {
        self.ints(simd, operand).bitcast()
    }

    /// The bits of the first two coordinates.
    #[inline(always)]
    pub fn points<S: Simd>(&self, simd: S) -> [Ints<S>; 2] {
        [self.ints(simd, &self.call.coordinates[0]), self.ints(simd, &self.call.coordinates[1])]
    }

    /// Whether an active lane is set in `mask`.
    #[inline(always)]
    pub fn any<S: Simd>(&self, mask: Mask<S>) -> bool {
        mask.to_bitmask() as u16 & self.active != 0
    }

    #[inline(always)]
    pub fn set_component(&mut self, component: usize, values: [u32; LANES]) {
        self.call.texel[component].0 = values;
    }

    #[inline(always)]
    pub fn set_texels(&mut self, texels: &Texels) {
        for (component, values) in texels.iter().enumerate() {
            self.set_component(component, *values);
        }
    }

    #[inline(always)]
    pub fn set_colors<S: Simd>(&mut self, [r, g, b, a]: [Floats<S>; 4]) {
        // A loop over the array would move it through memory several times.
        self.set_component(0, r.bitcast::<Words<S>>().into());
        self.set_component(1, g.bitcast::<Words<S>>().into());
        self.set_component(2, b.bitcast::<Words<S>>().into());
        self.set_component(3, a.bitcast::<Words<S>>().into());
    }

    /// Turns the results into what the view shows.
    #[inline(never)]
    pub fn swizzle(&mut self, view: &ImageView) {
        let texels = self.call.texel.map(|component| component.0);
        self.set_swizzled(view, &texels);
    }

    #[inline(always)]
    pub fn set_swizzled(&mut self, view: &ImageView, texels: &Texels) {
        for component in 0..4 {
            self.set_component(component, swizzled(view, texels, component));
        }
    }
}

/// The level that each lane reads.
#[derive(Clone, Copy)]
pub struct Levels<S: Simd>(Ints<S>);

impl<S: Simd> Levels<S> {
    #[inline(always)]
    pub fn new(each: Ints<S>) -> Self {
        Self(each)
    }

    /// Whether the active lanes can read these levels, and all later ones, in the plane's own memory.
    #[inline(always)]
    pub fn are_ready(self, group: &Group, plane: &ViewPlane) -> bool {
        let (Self(each), ready) = (self, plane.first_ready_level() as i32);
        if ready == 0 || !group.any(each.simd_lt(ready)) {
            return true;
        }
        let active = Mask::from_bitmask(each.simd, group.active.into());
        plane.request(active.select(each, Ints::splat(each.simd, ready)).reduce_min() as u32)
    }

    /// The levels `step` further on, but none past `last`.
    #[inline(always)]
    pub fn advanced(self, step: i32, last: i32) -> Self {
        Self((self.0 + step).min(last))
    }

    /// Each lane's entry of a table.
    #[inline(always)]
    pub fn look_up(self, table: &[u32; 16]) -> Ints<S> {
        look_up(table, self.0.bitcast()).bitcast()
    }

    /// The size along an axis whose first level has `size` texels.
    #[inline(always)]
    pub fn size(self, size: u32) -> Ints<S> {
        (Ints::splat(self.0.simd, size as i32) >> self.0).max(1)
    }
}

/// One component of texels as the view shows them.
#[inline(always)]
pub fn swizzled(view: &ImageView, texels: &Texels, component: usize) -> [u32; LANES] {
    match view.swizzle[component % 4] {
        Swizzle::Component(source) => texels[source as usize % 4],
        Swizzle::Zero => [0; LANES],
        Swizzle::One => [view.sampled().format().numeric.one(); LANES],
    }
}

#[inline(always)]
pub fn to_float<S: Simd>(values: Ints<S>) -> Floats<S> {
    values.to_float()
}

/// Truncates values that are known to fit.
#[inline(always)]
pub fn to_int<S: Simd>(values: Floats<S>) -> Ints<S> {
    values.to_int()
}

/// The layer that a float selects among `count`.
#[inline(always)]
pub fn select_layer<S: Simd>(layer: Floats<S>, count: u32) -> Ints<S> {
    to_int(crate::simd::clamp(layer.round_ties_even(), 0.0, count.saturating_sub(1) as f32))
}
