//! Collects the groups of lanes that ask the same of the same image.

use super::lanes::{Group, LANES};
use pumice_compiler::abi::ImageCall;

pub const MOST_GROUPS: usize = super::bilinear::MOST_SUMS;

/// Groups whose calls agree in operation, view and sampler. Each has an active lane.
pub struct Groups {
    members: [(*mut ImageCall, usize); MOST_GROUPS],
    len: usize,
}

impl Groups {
    /// Calls `serve` until it has seen all the active lanes of the calls, in rising order.
    ///
    /// # Safety
    /// The calls are as [`pumice_compiler::abi::ImageFunction`] describes them, and nothing else uses them meanwhile.
    #[inline(always)]
    pub unsafe fn each(first: *mut ImageCall, stride: usize, count: u32, mut serve: impl FnMut(&mut Self)) {
        let (mut groups, mut key) = (Self { members: [(first, 0); MOST_GROUPS], len: 0 }, (0, 0, 0));
        for call in (0..count as usize).map(|number| first.wrapping_byte_add(number * stride)) {
            // SAFETY: the caller's promise. These are plain numbers, and so valid even as junk.
            let (mut mask, own_key) = unsafe { ((*call).mask, ((*call).site, (*call).view, (*call).sampler)) };
            while mask != 0 {
                if groups.len == MOST_GROUPS || groups.len > 0 && own_key != key {
                    serve(&mut groups);
                    groups.len = 0;
                }
                let index = mask.trailing_zeros() as usize / LANES;
                (groups.members[groups.len % MOST_GROUPS], key) = ((call, index), own_key);
                groups.len += 1;
                mask &= !(0xffff << (index * LANES));
            }
        }
        if groups.len > 0 {
            serve(&mut groups);
        }
    }

    /// One of the calls, for what they have in common.
    #[inline(always)]
    pub fn call(&self) -> &ImageCall {
        // SAFETY: there is a member, and every member is a valid call.
        unsafe { &*self.members[0].0 }
    }

    #[inline(always)]
    pub fn numbers(&self) -> std::ops::Range<usize> {
        0..self.len.min(MOST_GROUPS)
    }

    #[inline(always)]
    pub fn get(&mut self, number: usize) -> Group<'_> {
        let (call, index) = self.members[number % MOST_GROUPS];
        // SAFETY: every member is a valid call, and borrowing `self` keeps it from being lent twice.
        Group::new(unsafe { &mut *call }, index)
    }
}
