//! Where compiled code enters the image unit.

use super::groups::Groups;
use super::{Sampler, serve};
use crate::image::ImageView;
use pumice_compiler::abi::{ImageCall, ImageKind};
use std::ptr;

/// The [`pumice_compiler::abi::ImageFunction`].
///
/// # Safety
/// The calls are valid, and each one's `view` and `sampler` are 0 or the addresses of a live [`ImageView`] and [`Sampler`].
pub unsafe extern "C" fn image_function(first: *mut ImageCall, stride: usize, count: u32) {
    // SAFETY: the caller's promise.
    crate::pool::contain(|| unsafe { Groups::each(first, stride, count, |groups| resolve(groups)) });
}

/// Follows the addresses in a call, and serves it.
///
/// # Safety
/// As for [`image_function`].
#[inline(never)]
unsafe fn resolve(groups: &mut Groups) {
    let &ImageCall { op, view, sampler, .. } = groups.call();
    // SAFETY: the caller's promise.
    let view = unsafe { ptr::with_exposed_provenance::<ImageView>(view as usize).as_ref() };
    let sampler = match op.kind {
        // SAFETY: the caller's promise.
        ImageKind::Sample | ImageKind::Gather | ImageKind::Lod => unsafe {
            ptr::with_exposed_provenance::<Sampler>(sampler as usize).as_ref()
        },
        _ => None,
    };
    if sampler.is_some() && groups.are_copies() {
        // SAFETY: the caller's promise.
        return groups.serve_as_one(|first| unsafe { resolve(first) });
    }
    serve(groups, op, view, sampler);
}
