//! Collects the groups of lanes that ask the same of the same image.

use super::lanes::Group;
use crate::list::List;
use pumice_compiler::abi::ImageCall;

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

    #[inline(always)]
    pub fn get(&mut self, number: usize) -> Group<'_> {
        // SAFETY: every member is a valid call, and borrowing `self` keeps it from being lent twice.
        Group::new(unsafe { &mut *self.members[number] })
    }
}
