//! Collects the groups of lanes that ask the same of the same image.

use super::lanes::{Group, Ints};
use crate::list::List;
use crate::simd::{dispatch, level};
use fearless_simd::prelude::*;
use pumice_compiler::abi::{ImageCall, ImageDim, LodMode};

pub const MOST_GROUPS: usize = super::bilinear::MOST_SUMS;

/// Groups whose calls agree in operation, view and sampler. Each has an active lane.
pub struct Groups {
    /// There is at least one.
    members: List<*mut ImageCall, MOST_GROUPS>,
}

impl Groups {
    /// Calls `serve` until it has seen all the calls that have an active lane, in their order.
    ///
    /// # Safety
    /// The calls are as [`pumice_compiler::abi::ImageFunction`] describes them, and nothing else uses them meanwhile.
    #[inline(always)]
    pub unsafe fn each(first: *mut ImageCall, stride: usize, count: u32, mut serve: impl FnMut(&mut Self)) {
        let (mut groups, mut key) = (Self { members: List::new() }, [0; 3]);
        for call in (0..count as usize).map(|number| first.wrapping_byte_add(number * stride)) {
            // SAFETY: the caller's promise. These are plain numbers, and so valid even as junk.
            let (mask, own) = unsafe { ((*call).mask, [(*call).site.into(), (*call).view, (*call).sampler]) };
            if mask == 0 {
                continue;
            }
            if (own[0] ^ key[0]) | (own[1] ^ key[1]) | (own[2] ^ key[2]) != 0 || groups.members.len() == MOST_GROUPS {
                groups.flush(&mut serve);
                key = own;
            }
            groups.members.push(call);
        }
        groups.flush(&mut serve);
    }

    #[inline(always)]
    fn flush(&mut self, serve: &mut impl FnMut(&mut Self)) {
        if !self.members.is_empty() {
            serve(self);
            self.members.clear();
        }
    }

    /// One of the calls, for what they have in common.
    #[inline(always)]
    pub fn call(&self) -> &ImageCall {
        // SAFETY: there is a member, and every member is a valid call.
        unsafe { &*self.members[0] }
    }

    #[inline(always)]
    pub fn numbers(&self) -> std::ops::Range<usize> {
        0..self.members.len()
    }

    /// Whether all groups sample at the points of the first, with no other operand. So do the plain areas of a 2D
    /// interface, which take their white from the font's image.
    #[inline(always)]
    pub fn are_copies(&mut self) -> bool {
        let op = self.call().op;
        let is_bare = !(op.arrayed || op.compare || op.offset || op.min_lod)
            && matches!(op.lod, LodMode::Implicit | LodMode::Base);
        if !is_bare || op.dim != ImageDim::D2 || self.members.len() < 2 || self.get(0).active != u16::MAX {
            return false;
        }
        let first = |group: Group, axis: usize| group.call.coordinates[axis].0[0];
        (0..2).all(|axis| first(self.get(0), axis) == first(self.get(1), axis))
            && dispatch!(level(), simd => {
                let (points, mut differences) = (self.get(0).points(simd), Ints::splat(simd, 0));
                for number in self.numbers().skip(1) {
                    let [s, t] = self.get(number).points(simd);
                    differences |= (s ^ points[0]) | (t ^ points[1]);
                }
                differences.simd_eq(0).all_true()
            })
    }

    /// Serves the first group alone, and gives the others its results.
    #[inline(always)]
    pub fn serve_as_one(&mut self, serve: impl FnOnce(&mut Self)) {
        let mut first = Self { members: List::new() };
        first.members.push(self.members[0]);
        serve(&mut first);
        dispatch!(level(), simd => {
            let first = self.get(0);
            let colors = first.colors(simd);
            for number in self.numbers().skip(1) {
                self.get(number).set_colors(colors);
            }
        });
    }

    #[inline(always)]
    pub fn get(&mut self, number: usize) -> Group<'_> {
        // SAFETY: every member is a valid call, and borrowing `self` keeps it from being lent twice.
        Group::new(unsafe { &mut *self.members[number] })
    }
}
