//! Assigns a location or a built-in to each scalar of an interface variable.

use crate::Interpolation;
use crate::abi::MAX_LOCATIONS;
use crate::error::{Result, invalid};
use crate::front::Translator;
use crate::front::scalar::Scalar;
use crate::spirv::{Id, Kind};
use rspirv::spirv::{BuiltIn, Decoration};

#[derive(Clone, Copy)]
pub struct IoSlot {
    pub source: Source,
    pub scalar: Scalar,
    pub interpolation: Interpolation,
    pub sampling: Sampling,
    /// Whether this is the second source of dual-source blending.
    pub second_source: bool,
    /// Whether it belongs to a whole patch and not to a vertex.
    pub patch: bool,
    /// Whether it passes from a mesh shader to the fragments of a whole primitive.
    pub per_primitive: bool,
    pub capture: Option<Capture>,
}

/// Where transform feedback puts a scalar.
#[derive(Clone, Copy)]
pub struct Capture {
    pub stream: u32,
    pub buffer: u32,
    pub stride: u32,
    pub offset: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// With the index of the scalar within it.
    BuiltIn(BuiltIn, u32),
    /// Four times the location, plus the component. A 64-bit scalar takes the next word too.
    Word(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sampling {
    Pixel,
    Centroid,
    Sample,
}

/// The decorations that apply to a part of a variable.
#[derive(Clone, Copy)]
struct Qualifiers {
    built_in: Option<BuiltIn>,
    component: u32,
    interpolation: Interpolation,
    sampling: Sampling,
    second_source: bool,
    patch: bool,
    per_primitive: bool,
    /// Whether this part, or one around it, has an `Offset`.
    captured: bool,
    stream: u32,
    buffer: Option<u32>,
    stride: u32,
}

struct Walk<'a, 'b> {
    translator: &'a Translator<'b>,
    location: u32,
    /// The next byte in the transform feedback buffer.
    offset: u32,
    slots: Vec<IoSlot>,
}

impl Translator<'_> {
    pub(super) fn io_slots(&self, variable: Id, ty: Id) -> Result<Vec<IoSlot>> {
        let mut walk = Walk { translator: self, location: 0, offset: 0, slots: Vec::new() };
        let plain = Qualifiers {
            built_in: None,
            component: 0,
            interpolation: Interpolation::Perspective,
            sampling: Sampling::Pixel,
            second_source: false,
            patch: false,
            per_primitive: false,
            captured: false,
            stream: 0,
            buffer: None,
            stride: 0,
        };
        let qualifiers = walk.decorate(plain, variable, None);
        walk.part(ty, qualifiers)?;
        Ok(walk.slots)
    }
}

impl Walk<'_, '_> {
    fn decorate(&mut self, mut qualifiers: Qualifiers, target: Id, member: Option<u32>) -> Qualifiers {
        let module = self.translator.module;
        for decorated in module.decorations(target, member) {
            let operand = module.decoration_operands(decorated).first().copied().unwrap_or(0);
            match decorated.decoration {
                Decoration::Location => self.location = operand,
                Decoration::Component => qualifiers.component = operand & 3,
                Decoration::BuiltIn => qualifiers.built_in = BuiltIn::from_u32(operand),
                Decoration::Index => qualifiers.second_source = operand == 1,
                Decoration::Flat => qualifiers.interpolation = Interpolation::Flat,
                Decoration::NoPerspective => qualifiers.interpolation = Interpolation::Linear,
                Decoration::Centroid => qualifiers.sampling = Sampling::Centroid,
                Decoration::Sample => qualifiers.sampling = Sampling::Sample,
                Decoration::Patch => qualifiers.patch = true,
                Decoration::PerPrimitiveEXT => qualifiers.per_primitive = true,
                Decoration::Offset => (qualifiers.captured, self.offset) = (true, operand),
                Decoration::Stream => qualifiers.stream = operand,
                Decoration::XfbBuffer => qualifiers.buffer = Some(operand),
                Decoration::XfbStride => qualifiers.stride = operand,
                _ => {}
            }
        }
        qualifiers
    }

    fn add(&mut self, source: Source, scalar: Scalar, qualifiers: Qualifiers) {
        let Qualifiers { interpolation, sampling, second_source, patch, per_primitive, stream, stride, .. } =
            qualifiers;
        // The runtime puts a primitive's outputs in the record of its provoking vertex.
        let interpolation = if per_primitive { Interpolation::Flat } else { interpolation };
        // Where a built-in lives is fixed. glslang decorates HLSL's `TessCoord` as `Patch`.
        let patch = patch && matches!(source, Source::Word(_));
        let offset = self.align(scalar.bytes());
        self.offset = offset.wrapping_add(scalar.bytes());
        let capture =
            qualifiers.buffer.filter(|_| qualifiers.captured).map(|buffer| Capture { stream, buffer, stride, offset });
        // DXC decorates `TessCoord` with `Patch`, but where a built-in lies is fixed.
        let patch = patch && matches!(source, Source::Word(_));
        self.slots.push(IoSlot {
            source,
            scalar,
            interpolation,
            sampling,
            second_source,
            patch,
            per_primitive,
            capture,
        });
    }

    fn align(&mut self, bytes: u32) -> u32 {
        self.offset = self.offset.checked_next_multiple_of(bytes).unwrap_or(0);
        self.offset
    }

    fn part(&mut self, ty: Id, mut qualifiers: Qualifiers) -> Result<()> {
        let Translator { types, module, .. } = self.translator;
        if let Some(built_in) = qualifiers.built_in {
            (0..)
                .zip(types.leaves(ty)?)
                .for_each(|(index, scalar)| self.add(Source::BuiltIn(built_in, index), scalar, qualifiers));
            return Ok(());
        }
        match types.kind(ty) {
            _ if types.slots(ty)? == 0 => {}
            Kind::Struct => {
                self.align(types.get(ty)?.align);
                for (index, member) in (0..).zip(&types.get(ty)?.members) {
                    let qualifiers = self.decorate(qualifiers, ty, Some(index));
                    self.part(member.ty, qualifiers)?;
                }
                self.align(types.get(ty)?.align);
            }
            Kind::Array { element, .. } | Kind::Matrix { column: element, .. }
                if let Some(length) = types.get(ty)?.length =>
            {
                for _ in 0..length {
                    self.part(element, qualifiers)?;
                    // Each of an array of blocks is captured in a buffer of its own.
                    if module.is_decorated(element, Decoration::Block) {
                        qualifiers.buffer = qualifiers.buffer.map(|buffer| buffer.wrapping_add(1));
                    }
                }
            }
            _ => {
                let (scalar, count) = (types.scalar(ty)?, types.slots(ty)? as u32);
                let words = scalar.bits().div_ceil(32);
                let end = self.location.saturating_add((qualifiers.component + words * count).div_ceil(4));
                if end as usize > MAX_LOCATIONS {
                    return Err(invalid!(
                        "an interface variable reaches location {}; there are {MAX_LOCATIONS}",
                        end - 1
                    ));
                }
                let first = 4 * self.location + qualifiers.component;
                (0..count).for_each(|index| self.add(Source::Word(first + index * words), scalar, qualifiers));
                self.location = end;
            }
        }
        Ok(())
    }
}
