//! Sampling, reading, writing and querying images.

use super::image_operands::{self, Access, ImageUse, axes, has_levels};
use super::{Body, Verdict};
use crate::StageMask;
use crate::spirv::{Id, Image, Instruction, Kind, UNTYPED};
use crate::validate::checker::{Checked, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{ANY, FLOAT, INT, Want, result_type};
use rspirv::spirv::{Capability, Dim, ImageFormat, Op, StorageClass};

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    Some(match inst.op {
        Op::SampledImage => combine(c, inst),
        Op::Image => c.type_of(inst.id(0)).and_then(|ty| match c.types.kind(ty) {
            Kind::SampledImage(image) => c.result_exactly(inst, image),
            _ => Err(format!("{} is not a sampled image", c.label(inst.id(0)))),
        }),
        Op::ImageTexelPointer => texel_pointer(c, inst),
        Op::ImageQuerySizeLod
        | Op::ImageQuerySize
        | Op::ImageQueryLod
        | Op::ImageQueryLevels
        | Op::ImageQuerySamples => query(c, inst),
        _ => texels(c, inst, ImageUse::of(inst)?),
    })
}

/// The image behind the first operand.
fn operand(c: &Body, inst: &Instruction, with_sampler: bool) -> Checked<Image> {
    let ty = c.type_of(inst.id(0))?;
    let image = c.types.image(ty).filter(|_| matches!(c.types.kind(ty), Kind::SampledImage(_)) == with_sampler);
    let wanted = if with_sampler { "a sampled image" } else { "an image" };
    image.ok_or_else(|| format!("{} has type {}, but must be {wanted}", c.label(inst.id(0)), c.show(ty)))
}

fn combine(c: &Body, inst: &Instruction) -> Checked {
    let (image, ty) = (operand(c, inst, false)?, result_type(inst));
    // Images that differ only in Depth are equal here, as they are to SPIR-V.
    let fits = matches!(c.types.kind(ty), Kind::SampledImage(_)) && c.types.image(ty) == Some(image);
    ensure!(fits, "the result has type {}, which is not the operand's image with a sampler", c.show(ty));
    ensure!(c.types.kind(c.type_of(inst.id(1))?) == Kind::Sampler, "{} is not a sampler", c.label(inst.id(1)));
    Ok(())
}

/// The integers that address a texel of a storage image. A cube's layers and faces share one.
fn texel_axes(image: Image) -> u32 {
    axes(image.dim) + u32::from(image.arrayed && image.dim != Dim::DimCube)
}

fn texel_pointer(c: &Body, inst: &Instruction) -> Checked {
    let ((class, texel), (_, ty)) = (c.result_pointer(inst)?, c.pointer(inst.id(0))?);
    ensure!(class == StorageClass::Image, "the result points to {class:?}, not to Image");
    let Kind::Image(image) = c.types.kind(ty) else {
        return Err(format!("{} does not point to an image", c.label(inst.id(0))));
    };
    ensure!(image.dim != Dim::DimSubpassData && !image.sampled, "only a storage image has texel pointers");
    ensure!(
        texel == image.texel || texel == UNTYPED,
        "the result points to {}, but the texels are {}",
        c.show(texel),
        c.show(image.texel)
    );
    c.value(inst.id(1), INT.count(texel_axes(image)))?;
    c.value(inst.id(2), INT.scalar())?;
    let first = image.multisampled || c.fixed_integer(inst.id(2)) == Some(0);
    check!(c, first, Rule::Usage, inst, "the sample must be the constant 0 unless the image is multisampled");
    use ImageFormat::*;
    let format = image.format;
    let atomic = matches!(format, R32f | R32i | R32ui | R64i | R64ui);
    check!(c, atomic, Rule::AtomicFormat, inst, "there are no atomics on the format {format:?}");
    Ok(())
}

fn query(c: &Body, inst: &Instruction) -> Checked {
    let image = operand(c, inst, inst.op == Op::ImageQueryLod)?;
    let size = INT.count(axes(image.dim) - u32::from(image.dim == Dim::DimCube) + u32::from(image.arrayed));
    let (suits, result) = match inst.op {
        Op::ImageQuerySize => (image.dim != Dim::DimSubpassData && !(has_levels(image) && image.sampled), size),
        Op::ImageQuerySamples => (image.dim == Dim::Dim2D && image.multisampled, INT.scalar()),
        Op::ImageQuerySizeLod => (has_levels(image) && c.value(inst.id(1), INT.scalar()).map(|_| true)?, size),
        Op::ImageQueryLevels => (has_levels(image), INT.scalar()),
        _ => {
            c.need_derivatives(inst, "an implicit level of detail");
            c.value(inst.id(1), FLOAT.bits(32).at_least(axes(image.dim)))?;
            (has_levels(image), FLOAT.bits(32).count(2))
        }
    };
    ensure!(suits, "this query does not suit the image's Dim, MS or Sampled");
    let levels = !matches!(inst.op, Op::ImageQuerySize | Op::ImageQuerySamples);
    check!(c, image.sampled || !levels, Rule::LevelQuery, inst, "a storage image has no levels to ask about");
    c.result(inst, result).map(drop)
}

fn texels(c: &Body, inst: &Instruction, usage: ImageUse) -> Checked {
    let filtered = matches!(usage.access, Access::ImplicitLod | Access::ExplicitLod | Access::Gather);
    let image = operand(c, inst, filtered)?;
    let ty = match usage.access {
        Access::Write => c.type_of(inst.id(2))?,
        _ => result_type(inst),
    };
    let shape = match usage.access {
        Access::Read | Access::Write => ANY,
        Access::ImplicitLod | Access::ExplicitLod if usage.compares => ANY.scalar(),
        _ => ANY.count(4),
    };
    texel_type(c, inst, image, ty, shape)?;
    match usage.access {
        Access::Read | Access::Write => storage(c, inst, image, usage.access, ty)?,
        Access::Fetch => {
            ensure!(
                image.sampled && image.dim != Dim::DimCube,
                "only sampled images other than cubes can be fetched from"
            );
            c.value(inst.id(1), INT.at_least(texel_axes(image)))?;
        }
        _ => sample(c, inst, image, usage)?,
    }
    image_operands::check(c, inst, image, usage)
}

fn texel_type(c: &Body, inst: &Instruction, image: Image, ty: Id, shape: Want) -> Checked {
    let (texel, stored) = (c.typed(ty, shape, "the texel")?, c.typed(image.texel, ANY, "the image")?);
    let fault = || format!("the texel has type {texel}, but the image holds {stored}");
    ensure!((texel.class, texel.bits) == (stored.class, stored.bits), "{}", fault());
    check!(c, texel.signed == stored.signed, Rule::Usage, inst, "{}", fault());
    Ok(())
}

fn sample(c: &Body, inst: &Instruction, image: Image, usage: ImageUse) -> Checked {
    ensure!(has_levels(image), "a multisampled image or a texel buffer cannot be sampled");
    ensure!(!usage.projects || !image.arrayed && image.dim != Dim::DimCube, "arrays and cubes have no projection");
    c.value(inst.id(1), FLOAT.bits(32).at_least(axes(image.dim) + u32::from(image.arrayed || usage.projects)))?;
    if usage.access == Access::ImplicitLod {
        c.need_derivatives(inst, "an implicit level of detail");
    }
    ensure!(
        !usage.gathers() || matches!(image.dim, Dim::Dim2D | Dim::DimCube),
        "only 2D and cube images are gathered from"
    );
    if usage.compares {
        c.value(inst.id(2), FLOAT.bits(32).scalar())?;
        check!(c, image.dim != Dim::Dim3D, Rule::VolumeComparison, inst, "a 3D image has no depth comparison");
    } else if usage.gathers() {
        c.value(inst.id(2), INT.bits(32).scalar())?;
        check!(
            c,
            c.is_constant(inst.id(2)),
            Rule::GatherComponent,
            inst,
            "the component {} is not a constant",
            c.label(inst.id(2))
        );
    }
    Ok(())
}

fn storage(c: &Body, inst: &Instruction, image: Image, access: Access, texel: Id) -> Checked {
    use Capability::*;
    ensure!(!image.sampled, "{} is a sampled image, not a storage image", c.label(inst.id(0)));
    c.value(inst.id(1), INT.at_least(texel_axes(image)))?;
    let (reads, four) = (access == Access::Read, c.types.number(texel).is_some_and(|texel| texel.count == 4));
    check!(c, four || !reads, Rule::ReadResult, inst, "the result is {}, not a vector of four", c.show(texel));
    if image.dim == Dim::DimSubpassData {
        ensure!(inst.op == Op::ImageRead, "an input attachment can only be read");
        c.restrict(Rule::Stage, StageMask::FRAGMENT, inst, "an input attachment");
        let origin = c.module.definition(inst.id(1)).is_some_and(|it| match it.op {
            Op::ConstantComposite | Op::ConstantCompositeReplicateEXT => {
                it.ids(0).all(|id| c.fixed_integer(id) == Some(0))
            }
            op => op == Op::ConstantNull,
        });
        check!(
            c,
            origin,
            Rule::SubpassCoordinate,
            inst,
            "the coordinate {} is not the constant (0, 0)",
            c.label(inst.id(1))
        );
        return Ok(());
    }
    let needs = [
        (image.dim == Dim::Dim1D, Image1D),
        (image.dim == Dim::DimBuffer, ImageBuffer),
        (image.dim == Dim::DimCube && image.arrayed, ImageCubeArray),
        (image.multisampled && image.arrayed, ImageMSArray),
        (
            image.format == ImageFormat::Unknown,
            if reads { StorageImageReadWithoutFormat } else { StorageImageWriteWithoutFormat },
        ),
    ];
    for (_, capability) in needs.into_iter().filter(|&(needed, _)| needed) {
        c.require(&[capability], Rule::Undeclared, inst, "this storage image");
    }
    Ok(())
}
