//! What a mesh shader may not compute from `ViewIndex`.
//!
//! Dependence is followed through operands, and through local variables that are written in one place. It is not
//! followed through calls or branches.

use super::Entry;
use crate::StageMask;
use crate::spirv::{Id, Instruction, Operand};
use crate::validate::checker::{Checker, check};
use crate::validate::entry::BuiltInRate;
use crate::validate::resources::Variable;
use crate::validate::rules::Rule;
use rspirv::spirv::{BuiltIn, Decoration, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn check(c: Checker, entry: &Entry) {
    if entry.stage != StageMask::MESH {
        return;
    }
    let inputs = entry.listed_in(StorageClass::Input).map(|variable| variable.id);
    let mut dependent: FxHashSet<Id> = inputs.filter(|&id| built_in(c, id) == Some(BuiltIn::ViewIndex)).collect();
    if dependent.is_empty() {
        return;
    }
    let mut stores = FxHashMap::<Id, u32>::default();
    for inst in entry.instructions(c).filter(|inst| inst.op == Op::Store) {
        *stores.entry(c.root(inst.id(0)).map_or(inst.id(0), |root| root.id)).or_default() += 1;
    }
    for inst in entry.instructions(c).filter(|inst| inst.op != Op::FunctionCall && !c.module.is_non_semantic(inst)) {
        check_use(c, &inst, &dependent);
        let mut depends = false;
        // The encoding has been checked already.
        let _ = c.module.walk_operands(&inst, |operand| {
            depends |= matches!(operand, Operand::Id(id) if dependent.contains(&id));
        });
        let is_local = |id| c.variable(id).is_some_and(|it| it.class == StorageClass::Function);
        let defines = inst.op == Op::Store && is_local(inst.id(0)) && stores.get(&inst.id(0)) == Some(&1);
        dependent.extend(inst.result.or(defines.then(|| inst.id(0))).filter(|_| depends));
    }
}

fn built_in(c: Checker, variable: Id) -> Option<BuiltIn> {
    c.module.decoration(variable, None, Decoration::BuiltIn).and_then(BuiltIn::from_u32)
}

fn check_use(c: Checker, inst: &Instruction, dependent: &FxHashSet<Id>) {
    let from = |first| inst.ids(first).any(|id| dependent.contains(&id));
    let holds_indices =
        |root: Variable| matches!(built_in(c, root.id).map(BuiltInRate::of), Some(BuiltInRate::Indices(..)));
    match inst.op {
        Op::SetMeshOutputsEXT => check!(c, !from(0), Rule::ViewCounts, inst, "an output count depends on ViewIndex"),
        Op::Store if dependent.contains(&inst.id(1)) => {
            let indices = c.root(inst.id(0)).is_some_and(holds_indices);
            check!(c, !indices, Rule::ViewIndices, inst, "the vertices of a primitive depend on ViewIndex");
        }
        Op::AccessChain | Op::InBoundsAccessChain if from(1) => {
            let rule = match c.root(inst.id(0)) {
                Some(Variable { class: StorageClass::Workgroup | StorageClass::Private, .. }) => Rule::ViewElement,
                Some(root) if holds_indices(root) => Rule::ViewPrimitive,
                _ => return,
            };
            c.report(rule, inst, format_args!("an index into {} depends on ViewIndex", c.label(inst.id(0))));
        }
        _ => {}
    }
}
