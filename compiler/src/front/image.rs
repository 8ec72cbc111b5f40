//! Image instructions, which become calls to the runtime's image unit.

use super::Translator;
use super::instruction::Handled;
use super::layout::ImageType;
use super::pointer::{Memory, Place, Pointer};
use super::scalar::Scalar;
use crate::abi::{ImageCall, ImageDim, ImageKind, ImageOp, Lanes, LodMode};
use crate::error::Result;
use crate::ir::{self, BindingId, Convert, Expr, Exprs, ImageBinding, Sharing, Ty};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::{ImageOperands, Op};
use smallvec::smallvec;
use std::collections::BTreeMap;
use std::mem::offset_of;

/// A call under construction.
#[derive(Clone)]
struct Call<'b> {
    op: ImageOp,
    view: Expr<'b>,
    sampler: Expr<'b>,
    binding: Option<BindingId>,
    /// By the index of their `Lanes` in an `ImageCall`.
    operands: BTreeMap<usize, Expr<'b>>,
}

impl<'b> Call<'b> {
    fn new(kind: ImageKind, image: ImageType, handles: &[Expr<'b>], binding: Option<BindingId>) -> Self {
        let op = ImageOp {
            kind,
            dim: image.dim,
            lod: LodMode::Base,
            component: 0,
            arrayed: false,
            compare: false,
            offset: false,
            min_lod: false,
            multisampled: false,
        };
        let sampler = handles.get(1).copied().unwrap_or(handles[0].like(0));
        Self { op, view: handles[0], sampler, binding, operands: BTreeMap::new() }
    }

    /// Sets consecutive operands, from the field at this offset on.
    fn set(&mut self, field: usize, values: &[Expr<'b>]) {
        self.operands.extend((field / size_of::<Lanes>()..).zip(values.iter().copied()));
    }

    fn takes_floats(&self) -> bool {
        matches!(self.op.kind, ImageKind::Sample | ImageKind::Gather | ImageKind::Lod)
    }

    fn axes(&self) -> usize {
        match self.op.dim {
            ImageDim::D1 | ImageDim::Buffer => 1,
            ImageDim::Cube if self.takes_floats() => 3,
            ImageDim::D2 | ImageDim::Subpass | ImageDim::Cube => 2,
            ImageDim::D3 => 3,
        }
    }

    fn set_offset(&mut self, offset: &[Expr<'b>]) {
        let offset = &offset[..self.axes().min(offset.len())];
        if self.takes_floats() {
            self.op.offset = true;
            return self.set(offset_of!(ImageCall, offset), offset);
        }
        self.operands.values_mut().zip(offset).for_each(|(coordinate, &offset)| *coordinate = *coordinate + offset);
    }

    /// Lanes that hold different descriptors take turns.
    fn emit(&self, ty: Ty) -> Exprs<'b> {
        let b = self.view.builder;
        let operands = self.operands.keys().fold(0, |bits, index| bits | 1 << index);
        let call = |view, sampler| {
            let args: Vec<Expr> = [view, sampler].into_iter().chain(self.operands.values().copied()).collect();
            b.emit(ir::Op::Image { op: self.op, operands, ty, binding: self.binding }, &args)
        };
        if self.view.is_invariant() && self.sampler.is_invariant() {
            return call(self.view, self.sampler);
        }
        let (results, ()) = b.block(|done| {
            b.repeat(&[], |_| {
                let [view, sampler] = [self.view, self.sampler].map(|handle| handle.apply(ir::Op::ReadFirst));
                b.branch(view.equals(self.view) & sampler.equals(self.sampler), || b.exit(done, &call(view, sampler)));
                Exprs::new()
            });
        });
        results
    }
}

impl<'b> Translator<'b> {
    pub(super) fn image(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        use Op::*;
        // The kind, and the operands before the mask of optional ones.
        let (kind, fixed) = match inst.op {
            ImageSampleImplicitLod
            | ImageSampleExplicitLod
            | ImageSampleProjImplicitLod
            | ImageSampleProjExplicitLod => (ImageKind::Sample, 2),
            ImageSampleDrefImplicitLod | ImageSampleDrefExplicitLod => (ImageKind::Sample, 3),
            ImageSampleProjDrefImplicitLod | ImageSampleProjDrefExplicitLod => (ImageKind::Sample, 3),
            ImageGather | ImageDrefGather => (ImageKind::Gather, 3),
            ImageFetch | ImageRead => (ImageKind::Read, 2),
            ImageWrite => (ImageKind::Write, 3),
            ImageQueryLod => (ImageKind::Lod, 2),
            ImageQuerySize | ImageQuerySizeLod => return self.query(inst, ImageKind::Size).map(Some),
            ImageQueryLevels => return self.query(inst, ImageKind::Levels).map(Some),
            ImageQuerySamples => return self.query(inst, ImageKind::Samples).map(Some),
            _ => return Ok(None),
        };
        let image = self.types.image(self.type_of(inst.id(0))?)?;
        let mut call = self.image_call(kind, image, inst.id(0))?;
        let mut coordinates = self.words(inst.id(1))?;
        let divisor = (ImageSampleProjImplicitLod as u32..=ImageSampleProjDrefExplicitLod as u32)
            .contains(&(inst.op as u32))
            .then(|| coordinates[call.axes()]);
        let project = |value: Expr<'b>| divisor.map_or(value, |q| value / q);
        coordinates.iter_mut().for_each(|value| *value = project(*value));
        self.set_coordinates(&mut call, image, &coordinates);
        match inst.op {
            ImageGather => call.op.component = self.constant(inst.id(2))? as u8 & 3,
            ImageWrite => call.set(offset_of!(ImageCall, texel), &self.texel(inst.id(2))?),
            _ if fixed == 3 => {
                call.op.compare = true;
                call.set(offset_of!(ImageCall, reference), &[project(self.words(inst.id(2))?[0])]);
            }
            _ => {}
        }
        if matches!(kind, ImageKind::Sample | ImageKind::Lod) {
            call.op.lod = LodMode::Implicit;
        }
        let offsets = self.optional_operands(&mut call, inst.rest(fixed))?;
        if kind == ImageKind::Write {
            return Ok(Some(self.side_effect(Sharing::Device, &[], || call.emit(Ty::I32))));
        }
        let result = Self::result_type(inst);
        let (scalar, count) = (self.types.scalar(result)?, self.types.slots(result)?);
        let ty = if scalar.ty() == Ty::F32 { Ty::F32 } else { Ty::I32 };
        // Each of four offsets contributes the corner of its own footprint that it names, which a gather gives last.
        let corner = |offset| {
            let mut call = call.clone();
            call.set_offset(offset);
            call.emit(ty)[3]
        };
        let mut texel =
            offsets.as_ref().map_or_else(|| call.emit(ty), |offsets| offsets.chunks(2).map(corner).collect());
        if scalar.bits() == 64 {
            // The format has one channel, whose words come first. Alpha is 0 for a null view.
            let zero = self.b.constant(Ty::I64, 0);
            texel = smallvec![texel[0].pack(texel[1]), zero, zero, texel[3].resize(Ty::I64)];
        }
        Ok(Some(texel[..count].iter().map(|&value| scalar.normalize(value)).collect()))
    }

    fn image_call(&mut self, kind: ImageKind, image: ImageType, operand: Id) -> Result<Call<'b>> {
        let handles = self.data(operand)?;
        let words: Option<Vec<_>> = handles.iter().map(|handle| self.handles.get(&handle.value).copied()).collect();
        let binding = words
            .map(|words| self.b.add_image_binding(ImageBinding { view: words[0], sampler: words.get(1).copied() }));
        Ok(Call::new(kind, image, &handles, binding))
    }

    /// The components of an operand as 32-bit floats or signed integers.
    pub(super) fn words(&mut self, id: Id) -> Result<Exprs<'b>> {
        let scalar = self.scalar_of(id)?;
        let word = |x: Expr<'b>| match scalar {
            Scalar::Float { .. } => x.convert(Convert::FloatResize, Ty::F32),
            Scalar::Int { signed: true, .. } => scalar.sign_extend(x).low(),
            _ => x.low(),
        };
        Ok(self.data(id)?.into_iter().map(word).collect())
    }

    fn texel(&mut self, id: Id) -> Result<Exprs<'b>> {
        let first = self.scalar(id)?;
        let mut texel = if first.ty() == Ty::I64 { smallvec![first.low(), first.high()] } else { self.words(id)? };
        texel.resize(4, self.b.int(0));
        Ok(texel)
    }

    fn set_coordinates(&mut self, call: &mut Call<'b>, image: ImageType, coordinates: &[Expr<'b>]) {
        let axes = call.axes();
        let faces = image.dim == ImageDim::Cube && axes == 2;
        let mut position: Exprs = coordinates[..axes].into();
        let mut layer = (faces || image.arrayed && call.op.kind != ImageKind::Lod)
            .then(|| coordinates.get(axes).copied())
            .flatten();
        if image.dim == ImageDim::Subpass {
            let [x, y, current] = self.attachment_coordinates();
            (position, layer) = (smallvec![position[0] + x, position[1] + y], Some(current));
        }
        call.set(offset_of!(ImageCall, coordinates), &position);
        call.set(offset_of!(ImageCall, layer), layer.as_slice());
        call.op.arrayed = layer.is_some();
    }

    /// Applies a mask of image operands and the ids after it. Gives the `ConstOffsets`, if there are any.
    fn optional_operands(&mut self, call: &mut Call<'b>, operands: &[u32]) -> Result<Option<Exprs<'b>>> {
        let Some((&mask, ids)) = operands.split_first() else { return Ok(None) };
        let has = |operands| ImageOperands::from_bits_retain(mask).intersects(operands);
        let mut ids = ids.iter();
        let mut next = || self.words(Id(ids.next().copied().unwrap_or(0)));
        for (operand, mode) in [(ImageOperands::BIAS, LodMode::Bias), (ImageOperands::LOD, LodMode::Explicit)] {
            if has(operand) {
                call.op.lod = mode;
                call.set(offset_of!(ImageCall, lod), &next()?[..1]);
            }
        }
        if has(ImageOperands::GRAD) {
            call.op.lod = LodMode::Gradient;
            call.set(offset_of!(ImageCall, ddx), &next()?[..call.axes()]);
            call.set(offset_of!(ImageCall, ddy), &next()?[..call.axes()]);
        }
        if has(ImageOperands::CONST_OFFSET | ImageOperands::OFFSET) {
            call.set_offset(&next()?);
        }
        let offsets = match has(ImageOperands::CONST_OFFSETS) {
            true => Some(self.data(Id(ids.next().copied().unwrap_or(0)))?.into_iter().map(Expr::low).collect()),
            false => None,
        };
        let mut next = || self.words(Id(ids.next().copied().unwrap_or(0)));
        if has(ImageOperands::SAMPLE) {
            call.op.multisampled = true;
            call.set(offset_of!(ImageCall, sample), &next()?[..1]);
        }
        if has(ImageOperands::MIN_LOD) {
            call.op.min_lod = true;
            call.set(offset_of!(ImageCall, min_lod), &next()?[..1]);
        }
        Ok(offsets)
    }

    fn query(&mut self, inst: &Instruction, kind: ImageKind) -> Result<Exprs<'b>> {
        let image = self.types.image(self.type_of(inst.id(0))?)?;
        let mut call = self.image_call(kind, image, inst.id(0))?;
        if inst.op == Op::ImageQuerySizeLod {
            call.op.lod = LodMode::Explicit;
            call.set(offset_of!(ImageCall, lod), &self.words(inst.id(1))?[..1]);
        }
        let (all, scalar) = (call.emit(Ty::I32), self.types.scalar(Self::result_type(inst))?);
        let mut answer: Exprs = all[..if kind == ImageKind::Size { call.axes() } else { 1 }].into();
        if kind == ImageKind::Size && image.arrayed {
            answer.push(all[3]);
        }
        Ok(answer.into_iter().map(|value| scalar.normalize(value.resize(scalar.ty()))).collect())
    }

    pub(super) fn texel_pointer(&mut self, inst: &Instruction) -> Result<Pointer<'b>> {
        let variable = self.pointer(inst.id(0))?;
        let image = self.types.image(variable.pointee)?;
        let mut call = Call::new(ImageKind::Address, image, &self.load(&variable)?, None);
        let coordinates = self.words(inst.id(1))?;
        self.set_coordinates(&mut call, image, &coordinates);
        if image.multisampled {
            call.op.multisampled = true;
            call.set(offset_of!(ImageCall, sample), &self.words(inst.id(2))?[..1]);
        }
        let words = call.emit(Ty::I32);
        let size = (words[0] | words[1]).differs(0).select(self.b.int(8), 0);
        let place = Place::Memory(Memory::checked(words[0].pack(words[1]), size, Sharing::Device));
        Ok(Pointer { pointee: self.types.pointer(Self::result_type(inst))?.1, place })
    }
}
