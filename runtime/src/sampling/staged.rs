//! Reads levels that a compressed image's copy does not have.
//!
//! The texels are decoded block by block into a small stage, and the usual routines then run on that. So no result shows
//! whether a level had been decoded as a whole.

use super::bilinear::{self, AllTaps, Comparison, Sums, Taps};
use super::fetch::{self, Located};
use super::groups::Groups;
use super::lanes::{LANES, Words};
use super::pairs::Pattern;
use crate::format::Texels;
use crate::image::ViewPlane;
use crate::list::List;
use crate::simd::LANE_NUMBERS;
use fearless_simd::prelude::*;

/// As [`bilinear::add`].
#[inline(never)]
pub fn add<S: Simd>(simd: S, plane: &ViewPlane, all: &AllTaps<S>, comparison: Comparison<S>, sums: &mut Sums<S>) {
    let bytes = plane.format().bytes as u32;
    let upper = LANE_NUMBERS.map(|lane| 2 * bytes * lane);
    let lefts = [upper, upper.map(|at| at + 2 * bytes * LANES as u32)].map(|row| Words::simd_from(simd, row));
    for taps in all.iter() {
        let offsets: [u32; 4 * LANES] = std::array::from_fn(|index| {
            let (row, lane, side) = (index / (2 * LANES), index / 2 % LANES, index as u32 % 2);
            match &taps.pattern {
                Pattern::Apart { rights, .. } if side == 1 => rights[row].as_array()[lane],
                _ => taps.lefts[row].as_array()[lane].wrapping_add(side * bytes),
            }
        });
        let one = &mut List::new();
        one.push(Taps { lefts, pattern: Pattern::Pairs, ..*taps });
        plane.stage(&offsets, |texture| bilinear::add(simd, texture, one, comparison, sums));
    }
}

/// As [`fetch::texels`].
#[inline(never)]
pub fn texels<S: Simd>(simd: S, groups: &mut Groups, plane: &ViewPlane, located: &Located<S>) {
    for (offsets, number) in located.iter() {
        let one = &mut Located::new();
        one.push((Words::simd_from(simd, in_a_row(plane)), *number));
        plane.stage(offsets.as_array(), |texture| {
            simd.vectorize(
                #[inline(always)]
                || fetch::texels(groups, texture, one),
            )
        });
    }
}

/// As [`crate::format::Format::gather`].
#[inline(never)]
pub fn gather(plane: &ViewPlane, offsets: &[u32; LANES], texels: &mut Texels) {
    plane.stage(offsets, |texture| texture.format.gather(texture.memory, &in_a_row(plane), texels));
}

fn in_a_row(plane: &ViewPlane) -> [u32; LANES] {
    LANE_NUMBERS.map(|lane| lane * plane.format().bytes as u32)
}
