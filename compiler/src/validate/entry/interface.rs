//! The decorations on an entry point's inputs and outputs.

use super::{Entry, built_ins};
use crate::StageMask;
use crate::spirv::{Class, Holds, Kind};
use crate::validate::checker::{Checker, check};
use crate::validate::resources::Variable;
use crate::validate::rules::Rule;
use rspirv::spirv::{BuiltIn, Decoration, StorageClass};
use rustc_hash::FxHashSet;

pub const INTERPOLATIONS: [Decoration; 4] =
    [Decoration::Flat, Decoration::NoPerspective, Decoration::Sample, Decoration::Centroid];

pub fn check(c: Checker, entry: &Entry) {
    for variable in entry.listed_in(StorageClass::Input).chain(entry.listed_in(StorageClass::Output)) {
        let built_in = c.module.is_decorated(variable.id, Decoration::BuiltIn);
        check_interpolation(c, entry, variable, built_in);
        if built_in {
            continue;
        }
        if c.types.holds(variable.ty).any(Holds::BUILT_IN) {
            let located = c.module.is_decorated(variable.id, Decoration::Location);
            check!(c, !located, Rule::BuiltInLocation, variable.id, "a block of built-ins cannot have a Location");
            let block = c.module.is_decorated(c.types.innermost(variable.ty), Decoration::Block);
            check!(c, block, Rule::Decoration, variable.id, "a structure of built-ins must be a Block");
        } else {
            check_user_variable(c, entry, variable);
        }
    }
    let mut seen = FxHashSet::default();
    for usage in built_ins(c, entry) {
        let (built_in, Variable { id, class, .. }) = (usage.built_in, usage.variable);
        let rule = if class == StorageClass::Input { Rule::RepeatedInput } else { Rule::RepeatedOutput };
        check!(c, seen.insert((built_in, class)), rule, id, "{built_in:?} is an {class:?} of the entry point twice");
        if matches!(built_in, BuiltIn::TessLevelInner | BuiltIn::TessLevelOuter) {
            let member = c.module.decoration(c.types.innermost(usage.variable.ty), usage.member, Decoration::Patch);
            let patch = member.is_some() || c.module.is_decorated(id, Decoration::Patch);
            check!(c, patch, Rule::LevelPatch, id, "{built_in:?} lacks the Patch decoration");
        }
    }
}

fn check_interpolation(c: Checker, entry: &Entry, Variable { id, class, ty }: Variable, built_in: bool) {
    let decorated = |decoration| c.module.is_decorated(id, decoration);
    let rule = match (entry.stage, class) {
        (StageMask::VERTEX, StorageClass::Input) => Rule::InterpolatedAttribute,
        (StageMask::FRAGMENT, StorageClass::Output) => Rule::InterpolatedOutput,
        (StageMask::FRAGMENT, _) => {
            let number = c.types.number(if built_in { ty } else { c.types.innermost(ty) });
            let discrete = number.is_some_and(|number| number.class == Class::Int || number.bits == 64);
            check!(
                c,
                !discrete || decorated(Decoration::Flat),
                Rule::FlatInput,
                id,
                "an input of type {} must be Flat",
                c.show(ty)
            );
            return;
        }
        _ => return,
    };
    for decoration in INTERPOLATIONS.into_iter().filter(|&decoration| decorated(decoration)) {
        c.report(rule, id, format_args!("a {} shader's {class:?} cannot be {decoration:?}", entry.stage));
    }
}

fn check_user_variable(c: Checker, entry: &Entry, Variable { id, class, ty }: Variable) {
    let (inner, stage) = (c.types.innermost(ty), entry.stage);
    let members = c.members(inner).len() as u32;
    if !c.spend(members as usize) {
        return;
    }
    let member_with = |located: bool| {
        (0..members).find(|&it| c.module.decoration(inner, Some(it), Decoration::Location).is_some() == located)
    };
    if c.module.is_decorated(id, Decoration::Location) {
        if let Some(member) = member_with(true) {
            c.report(
                Rule::NestedLocation,
                id,
                format_args!("both the variable and its member {member} have a Location"),
            );
        }
    } else if c.types.kind(inner) != Kind::Struct {
        c.report(Rule::MissingLocation, id, format_args!("the {class:?} has neither a Location nor a BuiltIn"));
    } else if !c.module.is_decorated(inner, Decoration::Block) {
        c.report(Rule::StructLocation, id, format_args!("it has no Location, and its structure is not a Block"));
    } else if let Some(member) = member_with(false) {
        c.report(Rule::MemberLocation, id, format_args!("neither the block nor its member {member} has a Location"));
    }
    for (member, ty) in c.members(inner).enumerate() {
        let inside = c.types.holds(ty).any(Holds::LOCATION);
        check!(c, !inside, Rule::NestedLocation, id, "a structure inside its member {member} has a Location");
    }
    let nested = c.types.levels(ty).count() > 2 + usize::from(entry.is_arrayed(class));
    let rule = if class == StorageClass::Input { Rule::InputComponentArrays } else { Rule::OutputComponentArrays };
    let packed = c.module.is_decorated(id, Decoration::Component);
    check!(c, !(packed && nested), rule, id, "in the {stage} stage, an array of arrays cannot have a Component");
    let indexed = c.module.is_decorated(id, Decoration::Index);
    check!(c, !indexed || stage == StageMask::FRAGMENT, Rule::Decoration, id, "only fragment outputs have an Index");
}
