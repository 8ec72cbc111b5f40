//! The image unit: everything that a shader does with an image or a texel buffer.
//!
//! A call is cut into groups of sixteen lanes. [`filter`] is the specification's "Image Operations" chapter for every
//! format and sampler, and [`rgba8`] is a shorter way to the same numbers for the commonest textures. [`access`] has the
//! operations that use no sampler. Coordinates may be anything, so every address is clamped to the view just before use.

mod access;
pub(crate) mod blocks;
mod cube;
mod filter;
mod lanes;
mod lod;
mod rgba8;
mod sampler;
#[cfg(test)]
mod tests;
mod ycbcr;

pub use sampler::{AddressMode, MAX_ANISOTROPY, MAX_LOD_BIAS, Reduction, Sampler};
pub use ycbcr::YcbcrConversion;

use crate::image::ImageView;
use lanes::Group;
use pumice_compiler::abi::{ImageCall, ImageKind};
use std::ptr;

/// Bits of a filter weight, within a level and between levels.
pub const WEIGHT_BITS: u32 = 8;

/// The [`pumice_compiler::abi::ImageFunction`].
///
/// # Safety
/// `call` is valid, and its `view` and `sampler` are 0 or the addresses of a live [`ImageView`] and [`Sampler`].
pub unsafe extern "C" fn image_function(call: *mut ImageCall) {
    // SAFETY: the caller's promise.
    let call = unsafe { &mut *call };
    // SAFETY: the caller's promise.
    let view = unsafe { ptr::with_exposed_provenance::<ImageView>(call.view as usize).as_ref() };
    let sampler = match call.op.kind {
        // SAFETY: the caller's promise.
        ImageKind::Sample | ImageKind::Gather | ImageKind::Lod => unsafe {
            ptr::with_exposed_provenance::<Sampler>(call.sampler as usize).as_ref()
        },
        _ => None,
    };
    for index in 0..(call.lanes as usize).div_ceil(lanes::LANES) {
        if let Some(mut group) = Group::new(call, index) {
            crate::pool::contain(|| perform(&mut group, view, sampler));
        }
    }
}

#[inline]
fn perform(group: &mut Group, view: Option<&ImageView>, sampler: Option<&Sampler>) {
    let Some(view) = view else { return group.set_texels(&Default::default()) };
    match (group.call.op.kind, sampler) {
        (ImageKind::Sample, Some(sampler)) if rgba8::applies(group.call.op, view, sampler) => {
            rgba8::sample(group, view, sampler);
        }
        (ImageKind::Sample, Some(sampler)) if let Some(planes) = view.ycbcr() => ycbcr::sample(group, planes, sampler),
        (ImageKind::Sample | ImageKind::Gather | ImageKind::Lod, Some(sampler)) => {
            filter::perform(group, view, sampler)
        }
        (ImageKind::Sample | ImageKind::Gather | ImageKind::Lod, None) => group.set_texels(&Default::default()),
        (ImageKind::Read | ImageKind::Write | ImageKind::Address, _) => access::perform(group, view),
        (ImageKind::Size, _) => access::size(group, view),
        (ImageKind::Levels, _) => group.set_texels(&[[view.sampled().levels().len() as u32; lanes::LANES]; 4]),
        (ImageKind::Samples, _) => group.set_texels(&[[view.samples; lanes::LANES]; 4]),
    }
}
