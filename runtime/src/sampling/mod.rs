//! The image unit: everything that a shader does with an image or a texel buffer.
//!
//! A call is a group of sixteen lanes, and groups that ask the same are served together. [`filter`] is the
//! specification's "Image Operations" chapter for every format and sampler, and [`plain`] is a shorter way to the same
//! texels and weights for 2D images and cubes. Both blend texels in [`bilinear`]. [`access`] has the operations that use no
//! sampler, and [`fetch`] is its shorter way. Coordinates may be anything, so every address is clamped to the view just
//! before use.

mod access;
pub(crate) mod bilinear;
pub(crate) mod blocks;
mod cube;
#[allow(unsafe_code)]
mod entry;
mod fetch;
mod filter;
#[allow(unsafe_code)]
mod groups;
mod lanes;
mod lod;
mod pairs;
mod plain;
mod sampler;
mod staged;
#[cfg(test)]
#[allow(unsafe_code)]
mod tests;
mod ycbcr;

pub use entry::image_function;
pub use sampler::{AddressMode, MAX_ANISOTROPY, MAX_LOD_BIAS, Reduction, Sampler};

use crate::image::ImageView;
use crate::simd::{dispatch, level};
use groups::Groups;
use lanes::Group;
use pumice_compiler::abi::{ImageKind, ImageOp};

#[inline(always)]
fn serve(groups: &mut Groups, op: ImageOp, view: Option<&ImageView>, sampler: Option<&Sampler>) {
    let served = match (op.kind, view.filter(|view| plain::applies(op, view)), sampler) {
        (ImageKind::Sample, Some(view), Some(sampler)) => {
            dispatch!(level(), simd => plain::sample(simd, groups, view, sampler))
        }
        (ImageKind::Read, Some(view), _) => dispatch!(level(), simd => fetch::read(simd, groups, view)),
        _ => 0,
    };
    let is_done = served == (1 << groups.numbers().len()) - 1 && view.is_some_and(|view| !view.is_swizzled);
    for number in if is_done { 0..0 } else { groups.numbers() } {
        match view {
            _ if served >> number & 1 == 0 => perform(&mut groups.get(number), view, sampler),
            Some(view) if view.is_swizzled => groups.get(number).swizzle(view),
            _ => {}
        }
    }
}

#[inline(never)]
fn perform(group: &mut Group, view: Option<&ImageView>, sampler: Option<&Sampler>) {
    let Some(view) = view else { return group.set_texels(&Default::default()) };
    match (group.call.op.kind, sampler) {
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
