//! Where compiled code enters the image unit.

use super::groups::Groups;
use super::{Sampler, serve};
use crate::described::Described;
use crate::image::ImageView;
use pumice_compiler::abi::{ImageCall, ImageKind};
use std::sync::Arc;

/// The [`pumice_compiler::abi::ImageFunction`].
///
/// # Safety
/// The calls are valid, and each one's `view` and `sampler` are as [`Described::at`] needs them.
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
    let view = unsafe { Described::<Arc<ImageView>>::at(view) }.map(Arc::as_ref);
    let sampler = match op.kind {
        // SAFETY: the caller's promise.
        ImageKind::Sample | ImageKind::Gather | ImageKind::Lod => unsafe { Described::<Sampler>::at(sampler) },
        _ => None,
    };
    serve(groups, op, view, sampler);
}
