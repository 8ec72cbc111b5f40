//! Assigns a location or a built-in to each scalar of an interface variable.

use crate::abi::MAX_LOCATIONS;
use crate::error::{Result, invalid};
use crate::front::Translator;
use crate::front::scalar::Scalar;
use crate::front::types::Kind;
use crate::spirv::Id;
use rspirv::spirv::{BuiltIn, Decoration};

#[derive(Clone, Copy)]
pub struct IoSlot {
    pub source: Source,
    pub scalar: Scalar,
    pub interpolation: Interpolation,
    pub sampling: Sampling,
    /// Whether this is the second source of dual-source blending.
    pub second_source: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// With the index of the scalar within it.
    BuiltIn(BuiltIn, u32),
    /// Four times the location, plus the component. A 64-bit scalar takes the next word too.
    Word(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interpolation {
    Perspective,
    Linear,
    Flat,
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
}

struct Walk<'a, 'b> {
    translator: &'a Translator<'b>,
    location: u32,
    slots: Vec<IoSlot>,
}

impl Translator<'_> {
    pub(super) fn io_slots(&self, variable: Id, ty: Id) -> Result<Vec<IoSlot>> {
        let mut walk = Walk { translator: self, location: 0, slots: Vec::new() };
        let plain = Qualifiers {
            built_in: None,
            component: 0,
            interpolation: Interpolation::Perspective,
            sampling: Sampling::Pixel,
            second_source: false,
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
                _ => {}
            }
        }
        qualifiers
    }

    fn part(&mut self, ty: Id, qualifiers: Qualifiers) -> Result<()> {
        let types = &self.translator.types;
        let Qualifiers { built_in, component, interpolation, sampling, second_source } = qualifiers;
        let slot = |source, scalar| IoSlot { source, scalar, interpolation, sampling, second_source };
        if let Some(built_in) = built_in {
            let leaves = (0..).zip(types.leaves(ty)?);
            self.slots.extend(leaves.map(|(index, scalar)| slot(Source::BuiltIn(built_in, index), scalar)));
            return Ok(());
        }
        match *types.kind(ty)? {
            _ if types.slots(ty)? == 0 => {}
            Kind::Struct(ref members) => {
                for (index, member) in (0..).zip(members) {
                    let qualifiers = self.decorate(qualifiers, ty, Some(index));
                    self.part(member.ty, qualifiers)?;
                }
            }
            Kind::Array { element, length: Some(length), .. } | Kind::Matrix { column: element, columns: length } => {
                (0..length).try_for_each(|_| self.part(element, qualifiers))?;
            }
            _ => {
                let (scalar, count) = (types.scalar(ty)?, types.slots(ty)? as u32);
                let words = scalar.bits().div_ceil(32);
                let end = self.location.saturating_add((component + words * count).div_ceil(4));
                if end as usize > MAX_LOCATIONS {
                    return Err(invalid!(
                        "an interface variable reaches location {}; there are {MAX_LOCATIONS}",
                        end - 1
                    ));
                }
                let first = 4 * self.location + component;
                self.slots.extend((0..count).map(|index| slot(Source::Word(first + index * words), scalar)));
                self.location = end;
            }
        }
        Ok(())
    }
}
