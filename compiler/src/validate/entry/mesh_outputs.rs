//! The outputs of a mesh shader, which are arrays over vertices or over primitives.

use super::built_ins::vuid;
use super::{BuiltInUse, Entry, Length};
use crate::StageMask;
use crate::spirv::Kind;
use crate::validate::checker::{Checker, check};
use crate::validate::resources::Variable;
use crate::validate::rules::Rule;
use rspirv::spirv::{BuiltIn, Decoration, ExecutionMode, StorageClass};

/// What a built-in output has one element for. The numbers are those of its VUIDs.
#[derive(Clone, Copy)]
pub enum BuiltInRate {
    Vertex,
    /// The rule for the length of an array of blocks follows `length`.
    Primitive {
        decorated: u32,
        typed: u32,
        length: u32,
    },
    /// The vertices of each primitive. The rules for the type and the length are 2 and 4 after that for the mode.
    Indices(ExecutionMode, u32),
}

impl BuiltInRate {
    pub fn of(built_in: BuiltIn) -> Self {
        let primitive = |decorated, typed, length| Self::Primitive { decorated, typed, length };
        match built_in {
            BuiltIn::CullPrimitiveEXT => primitive(7038, 7036, 10589),
            BuiltIn::Layer => primitive(7039, 10592, 10593),
            BuiltIn::PrimitiveId => primitive(7040, 10595, 10596),
            BuiltIn::ViewportIndex => primitive(7060, 10601, 10602),
            BuiltIn::PrimitivePointIndicesEXT => Self::Indices(ExecutionMode::OutputPoints, 7042),
            BuiltIn::PrimitiveLineIndicesEXT => Self::Indices(ExecutionMode::OutputLinesEXT, 7048),
            BuiltIn::PrimitiveTriangleIndicesEXT => Self::Indices(ExecutionMode::OutputTrianglesEXT, 7054),
            _ => Self::Vertex,
        }
    }
}

/// The number of the VUID for a built-in's type, if it has one for the mesh stage.
pub fn type_vuid(built_in: BuiltIn) -> Option<u32> {
    match BuiltInRate::of(built_in) {
        BuiltInRate::Vertex => None,
        BuiltInRate::Primitive { typed, .. } => Some(typed),
        BuiltInRate::Indices(_, mode) => Some(mode + 2),
    }
}

pub fn check(c: Checker, entry: &Entry) {
    for Variable { id, class, ty } in entry.listed_in(StorageClass::Input).chain(entry.listed_in(StorageClass::Output))
    {
        let of_mesh = (entry.stage, class) == (StageMask::MESH, StorageClass::Output);
        if of_mesh && c.types.element(ty).is_none() {
            let built_in = c.module.decoration(id, None, Decoration::BuiltIn).and_then(BuiltIn::from_u32);
            let message = format_args!("it has type {}, but the outputs of a mesh shader are arrays", c.show(ty));
            match built_in.and_then(|it| Some(vuid(it, type_vuid(it)?))) {
                Some(vuid) => c.report_as(Rule::BuiltInType, vuid, id, message),
                None => c.report(Rule::MeshOutput, id, message),
            }
        }
        let fits = of_mesh
            || (entry.stage, class) == (StageMask::FRAGMENT, StorageClass::Input)
            || !c.module.is_decorated(id, Decoration::PerPrimitiveEXT);
        check!(c, fits, Rule::Decoration, id, "only mesh outputs and fragment inputs are PerPrimitiveEXT");
    }
}

pub fn check_built_in(c: Checker, entry: &Entry, usage: BuiltInUse, length: Length) {
    let BuiltInUse { built_in, variable: Variable { id, ty, .. }, member, .. } = usage;
    let report = |rule, number, message: std::fmt::Arguments| c.report_as(rule, vuid(built_in, number), id, message);
    let per_primitive = c.module.is_decorated(id, Decoration::PerPrimitiveEXT)
        || c.module.decoration(c.types.innermost(ty), member, Decoration::PerPrimitiveEXT).is_some();
    let length_vuid = match BuiltInRate::of(built_in) {
        BuiltInRate::Vertex => {
            check!(c, !per_primitive, Rule::MeshOutput, id, "{built_in:?} belongs to a vertex, but is PerPrimitiveEXT");
            return;
        }
        BuiltInRate::Primitive { decorated, length, .. } => {
            if !per_primitive {
                report(
                    Rule::BuiltInPerPrimitive,
                    decorated,
                    format_args!("{built_in:?} lacks the PerPrimitiveEXT decoration"),
                );
            }
            length + u32::from(member.is_some())
        }
        BuiltInRate::Indices(mode, number) => {
            if member.is_some() {
                report(
                    Rule::BuiltInType,
                    number + 2,
                    format_args!("{built_in:?} is a member, but must be an array of its own"),
                );
            } else if entry.mode(mode).is_none() {
                report(Rule::IndicesMode, number, format_args!("{built_in:?} needs the {mode:?} mode"));
            }
            number + 4
        }
    };
    if let Kind::Array { length: Some(given), .. } = c.types.kind(ty)
        && let Some(mode) = entry.mode(ExecutionMode::OutputPrimitivesEXT)
        && length(given) != mode.word(2).into()
    {
        let (given, wanted) = (length(given), mode.word(2));
        report(
            Rule::BuiltInType,
            length_vuid,
            format_args!("{built_in:?} has {given} elements, but OutputPrimitivesEXT is {wanted}"),
        );
    }
}
