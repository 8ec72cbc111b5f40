//! Tests for image instructions. Each remembers the last view and sampler that the host found in order, with the size
//! of the first level, and asks the host about anything else.

use super::trail::Descriptor;
use crate::Checks;
use crate::abi::ImageDim;
use crate::check::site::{AccessKind, ImageOperation, ImageUsage, Probe, Resource};
use crate::error::Result;
use crate::front::Translator;
use crate::front::layout::ImageType;
use crate::ir::Expr;
use crate::spirv::{Id, Instruction, Kind};
use rspirv::spirv::{ImageOperands, Op};

impl<'b> Translator<'b> {
    pub(super) fn check_image(&mut self, inst: &Instruction<'b>, checks: Checks) -> Result<()> {
        use ImageOperation::*;
        // The operands before the mask of optional ones.
        let (operation, access, fixed) = match inst.op {
            Op::ImageSampleImplicitLod | Op::ImageSampleExplicitLod => (Sample, None, 2),
            Op::ImageSampleProjImplicitLod | Op::ImageSampleProjExplicitLod => (Sample, None, 2),
            Op::ImageSampleDrefImplicitLod | Op::ImageSampleDrefExplicitLod => (Sample, None, 3),
            Op::ImageSampleProjDrefImplicitLod | Op::ImageSampleProjDrefExplicitLod => (Sample, None, 3),
            Op::ImageGather | Op::ImageDrefGather | Op::ImageQueryLod => (OtherWithSampler, None, 3),
            Op::ImageFetch | Op::ImageRead => (OtherWithoutSampler, Some(AccessKind::Read), 2),
            Op::ImageWrite => (OtherWithoutSampler, Some(AccessKind::Write), 3),
            Op::ImageTexelPointer => (OtherWithoutSampler, Some(AccessKind::AtomicWrite), 3),
            Op::ImageQuerySizeLod | Op::ImageQueryLevels => (QueryLevels, None, 2),
            Op::ImageQuerySize | Op::ImageQuerySamples => (OtherWithoutSampler, None, 1),
            _ => return Ok(()),
        };
        let (b, trail) = (self.b, self.trail(inst.id(0))?);
        self.prober.here.1 = trail.variable;
        let (image, handles) = if inst.op == Op::ImageTexelPointer {
            let variable = self.pointer(inst.id(0))?;
            (self.types.image(variable.pointee)?, self.load(&variable)?)
        } else {
            (self.types.image(self.type_of(inst.id(0))?)?, self.data(inst.id(0))?)
        };
        let descriptors = [trail.descriptor, trail.sampler];
        for descriptor in descriptors.into_iter().flatten() {
            self.check_descriptor(descriptor, checks)?;
        }

        let is_uniform =
            trail.descriptor.map(|it| self.resource(it)).transpose()? == Some(Resource::UniformTexelBuffer);
        let is_defined = match image.dim {
            ImageDim::Subpass => true,
            ImageDim::Buffer if is_uniform => checks.robust_uniform_buffers,
            ImageDim::Buffer => checks.robust_storage_buffers,
            _ => checks.robust_images,
        };
        let optional = inst.operands.get(fixed..).unwrap_or_default();
        let mask = ImageOperands::from_bits_retain(optional.first().copied().unwrap_or(0));
        let is_separate = |it: Descriptor| matches!(self.types.kind(it.ty), Kind::Image(_) | Kind::Sampler);
        let usage = ImageUsage {
            operation,
            multisampled: image.multisampled,
            separate: descriptors.map(|descriptor| descriptor.is_some_and(is_separate)),
            indexed: descriptors.iter().flatten().any(|descriptor| descriptor.index.constant().is_none()),
            has_offset: mask.intersects(ImageOperands::CONST_OFFSET | ImageOperands::OFFSET),
            bounded: access.filter(|_| !is_defined),
        };
        let texel = if usage.bounded.is_some() { self.texel_of(inst, image, optional)? } else { [b.int(0); 5] };
        let (view, sampler) = (handles[0], handles.get(1).copied().unwrap_or(handles[0].like(0)));
        let (cache, keys, limits) = self.cache();
        let mut known = view.equals(keys[0]) & sampler.equals(keys[1]);
        if usage.bounded.is_some() {
            let [x, y, slice, level, sample] = texel;
            let within = [x, y, slice, sample].into_iter().zip(limits).map(|(number, limit)| number.ult(limit));
            known = within.fold(known & level.equals(0), |all, within| all & within);
        }
        let unknown = !known & !self.is_helper();
        self.hook(Probe::Image { cache, usage }, unknown, trail.descriptor, &[&[view, sampler], &texel[..]].concat());
        Ok(())
    }

    /// The x, y, slice, level and sample of an access with integer coordinates.
    fn texel_of(&mut self, inst: &Instruction, image: ImageType, optional: &[u32]) -> Result<[Expr<'b>; 5]> {
        let mask = ImageOperands::from_bits_retain(optional.first().copied().unwrap_or(0));
        let mut ids = optional.iter().skip(1).map(|&id| Id(id));
        let mut operand = |bits| if mask.intersects(bits) { ids.next() } else { None };
        let offsets = ImageOperands::CONST_OFFSET | ImageOperands::OFFSET;
        let [level, offset, sample] = [ImageOperands::LOD, offsets, ImageOperands::SAMPLE].map(&mut operand);
        let sample = if inst.op == Op::ImageTexelPointer { Some(inst.id(2)) } else { sample };

        let mut texel = [self.b.int(0); 5];
        let axes: &[usize] = match (image.dim, image.arrayed) {
            (ImageDim::D1, true) => &[0, 2],
            (ImageDim::D1 | ImageDim::Buffer, _) => &[0],
            (ImageDim::D2, false) => &[0, 1],
            _ => &[0, 1, 2],
        };
        for (id, places) in [(Some(inst.id(1)), axes), (offset, axes), (level, &[3]), (sample, &[4])] {
            let words = id.map(|id| self.words(id)).transpose()?.unwrap_or_default();
            places.iter().zip(words).for_each(|(&place, word)| texel[place] = texel[place] + word);
        }
        Ok(texel)
    }
}
