//! What each instruction that touches texels does, and its optional operands.

use super::{Body, scopes};
use crate::spirv::{Class, Id, Image, Instruction, Kind};
use crate::validate::checker::{Checked, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{FLOAT, INT};
use rspirv::spirv::{Dim, ImageFormat, ImageOperands as Mask, Op};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    ImplicitLod,
    ExplicitLod,
    Gather,
    Fetch,
    Read,
    Write,
}

/// An instruction that reads or writes texels.
#[derive(Clone, Copy)]
pub struct ImageUse<'m> {
    pub access: Access,
    pub compares: bool,
    pub projects: bool,
    mask: Mask,
    parameters: &'m [u32],
}

impl<'m> ImageUse<'m> {
    pub fn of(inst: &Instruction<'m>) -> Option<Self> {
        use Op::*;
        let (access, compares, projects) = match inst.op {
            ImageSampleImplicitLod => (Access::ImplicitLod, false, false),
            ImageSampleExplicitLod => (Access::ExplicitLod, false, false),
            ImageSampleDrefImplicitLod => (Access::ImplicitLod, true, false),
            ImageSampleDrefExplicitLod => (Access::ExplicitLod, true, false),
            ImageSampleProjImplicitLod => (Access::ImplicitLod, false, true),
            ImageSampleProjExplicitLod => (Access::ExplicitLod, false, true),
            ImageSampleProjDrefImplicitLod => (Access::ImplicitLod, true, true),
            ImageSampleProjDrefExplicitLod => (Access::ExplicitLod, true, true),
            ImageGather => (Access::Gather, false, false),
            ImageDrefGather => (Access::Gather, true, false),
            ImageFetch => (Access::Fetch, false, false),
            ImageRead => (Access::Read, false, false),
            ImageWrite => (Access::Write, false, false),
            _ => return None,
        };
        let at = 2 + usize::from(compares || matches!(access, Access::Gather | Access::Write));
        let mask = Mask::from_bits_truncate(inst.word(at));
        Some(Self { access, compares, projects, mask, parameters: inst.rest(at + 1) })
    }

    pub fn gathers(&self) -> bool {
        self.access == Access::Gather
    }

    /// Each bit that is set, with its operands.
    pub fn operands(&self) -> impl Iterator<Item = (Mask, &'m [u32])> + use<'m> {
        let mut rest = self.parameters;
        self.mask.iter().map(move |bit| {
            let count = match bit {
                Mask::GRAD => 2,
                Mask::NON_PRIVATE_TEXEL
                | Mask::VOLATILE_TEXEL
                | Mask::SIGN_EXTEND
                | Mask::ZERO_EXTEND
                | Mask::NONTEMPORAL => 0,
                _ => 1,
            };
            (bit, rest.split_off(..count).unwrap_or_default())
        })
    }
}

/// The coordinates within one layer.
pub fn axes(dim: Dim) -> u32 {
    match dim {
        Dim::Dim1D | Dim::DimBuffer => 1,
        Dim::Dim3D | Dim::DimCube => 3,
        _ => 2,
    }
}

pub fn has_levels(image: Image) -> bool {
    matches!(image.dim, Dim::Dim1D | Dim::Dim2D | Dim::Dim3D | Dim::DimCube) && !image.multisampled
}

pub fn check(c: &Body, inst: &Instruction, image: Image, usage: ImageUse) -> Checked {
    use Access::*;
    let ImageUse { access, mask, .. } = usage;
    let several = |bits: Mask| (mask & bits).bits().count_ones() > 1;
    ensure!(!several(Mask::BIAS | Mask::LOD | Mask::GRAD), "it has more than one of Bias, Lod and Grad");
    ensure!(!several(Mask::OFFSET | Mask::CONST_OFFSET | Mask::CONST_OFFSETS), "it has more than one kind of offset");
    ensure!(!several(Mask::SIGN_EXTEND | Mask::ZERO_EXTEND), "it has both SignExtend and ZeroExtend");
    ensure!(access != ExplicitLod || mask.intersects(Mask::LOD | Mask::GRAD), "an explicit level needs Lod or Grad");
    ensure!(
        image.multisampled == mask.contains(Mask::SAMPLE),
        "multisampled images, and no others, take a Sample operand"
    );
    let (axes, float) = (axes(image.dim), FLOAT.bits(32));
    for (bit, operands) in usage.operands() {
        let id = Id(operands.first().copied().unwrap_or(0));
        let suits = match bit {
            Mask::BIAS => access == ImplicitLod && has_levels(image),
            Mask::LOD => matches!(access, ExplicitLod | Fetch) && has_levels(image),
            Mask::GRAD => access == ExplicitLod,
            Mask::MIN_LOD => (access == ImplicitLod || mask.contains(Mask::GRAD)) && has_levels(image),
            Mask::CONST_OFFSET | Mask::OFFSET => image.dim != Dim::DimCube,
            Mask::CONST_OFFSETS => access == Gather && image.dim != Dim::DimCube,
            Mask::SAMPLE => matches!(access, Fetch | Read | Write),
            Mask::MAKE_TEXEL_AVAILABLE => access == Write && mask.contains(Mask::NON_PRIVATE_TEXEL),
            Mask::MAKE_TEXEL_VISIBLE => access == Read && mask.contains(Mask::NON_PRIVATE_TEXEL),
            Mask::SIGN_EXTEND | Mask::ZERO_EXTEND => {
                c.types.number(image.texel).is_some_and(|it| it.class == Class::Int)
            }
            _ => bit != Mask::OFFSETS,
        };
        let name = || crate::spirv::enumerant(&bit.into());
        ensure!(suits, "the operand {} does not suit this instruction, its other operands or its image", name());
        match bit {
            Mask::SIGN_EXTEND | Mask::ZERO_EXTEND => {
                let (format, signed) = (image.format, bit == Mask::SIGN_EXTEND);
                let fits = format == ImageFormat::Unknown || is_signed(format) == signed;
                check!(c, fits, Rule::FormatType, inst, "{} does not suit the format {format:?}", name());
            }
            Mask::LOD if access == Fetch => drop(c.value(id, INT.scalar())?),
            Mask::BIAS | Mask::LOD | Mask::MIN_LOD => drop(c.value(id, float.scalar())?),
            Mask::GRAD => operands.iter().try_for_each(|&id| c.value(Id(id), float.count(axes)).map(drop))?,
            Mask::SAMPLE => drop(c.value(id, INT.scalar())?),
            Mask::OFFSET => drop(c.value(id, INT.count(axes))?),
            Mask::CONST_OFFSET => drop(c.constant(id, INT.count(axes))?),
            Mask::CONST_OFFSETS => four_offsets(c, id)?,
            Mask::MAKE_TEXEL_AVAILABLE | Mask::MAKE_TEXEL_VISIBLE => drop(scopes::memory(c, inst, id)?),
            _ => {}
        }
    }
    let offset = mask.intersects(Mask::OFFSET | Mask::CONST_OFFSET);
    check!(c, image.sampled || !offset, Rule::StorageOffset, inst, "only a sampled image takes an offset");
    Ok(())
}

fn four_offsets(c: &Body, id: Id) -> Checked {
    match c.types.kind(c.type_of(id)?) {
        Kind::Array { element, length: Some(length) } if c.is_constant(id) && c.fixed_integer(length) == Some(4) => {
            c.typed(element, INT.count(2), "an offset").map(drop)
        }
        _ => Err(format!("{} must be a constant array of four offsets", c.label(id))),
    }
}

fn is_signed(format: ImageFormat) -> bool {
    format == ImageFormat::R64i || (ImageFormat::Rgba32i..=ImageFormat::R8i).contains(&format)
}
