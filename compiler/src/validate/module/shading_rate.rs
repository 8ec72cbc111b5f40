//! The shading rate, which Pumice lacks.
//!
//! glslang 12 declares its capability, its extension and its built-in in every mesh shader that uses
//! `gl_MeshPrimitivesEXT`. The declarations are tolerated as long as nothing accesses that member of the block.

use crate::spirv::{Decorated, Id, Instruction};
use crate::validate::checker::Checker;
use crate::validate::rules::Rule;
use rspirv::spirv::{BuiltIn, Capability, Decoration, Op};
use rustc_hash::FxHashSet;

pub const EXTENSION: &str = "SPV_KHR_fragment_shading_rate";

/// Whether the module may declare the rate.
pub fn is_tolerated(c: Checker) -> bool {
    c.has(Capability::FragmentShadingRateKHR) && c.has(Capability::MeshShadingEXT)
}

/// Whether a decoration makes a member the rate, in a module that may declare it.
pub fn is_unused_rate(c: Checker, decorated: &Decorated) -> bool {
    decorated.decoration == Decoration::BuiltIn
        && decorated.member.is_some()
        && c.module.decoration_operands(decorated) == [BuiltIn::PrimitiveShadingRateKHR as u32]
        && is_tolerated(c)
}

pub fn check(c: Checker) {
    if !is_tolerated(c) {
        return;
    }
    let rates = c.module.all_decorations().iter().filter(|it| is_unused_rate(c, it));
    let members: FxHashSet<(Id, u32)> = rates.filter_map(|it| Some((it.target, it.member?))).collect();
    let blocks: FxHashSet<Id> = members.iter().map(|&(block, _)| block).collect();
    let is_whole = |pointer| c.pointer(pointer).is_ok_and(|(_, ty)| blocks.contains(&c.types.innermost(ty)));
    for inst in c.module.instructions() {
        let accesses = match inst.op {
            Op::Load | Op::Store => is_whole(inst.id(0)),
            Op::CopyMemory => inst.ids(0).take(2).any(is_whole),
            Op::Variable => inst.initializer().and(inst.result).is_some_and(is_whole),
            _ => first_member(c, &inst).is_some_and(|member| members.contains(&member)),
        };
        if accesses {
            let message = "it reaches PrimitiveShadingRateKHR, but Pumice does not support the capability";
            c.report(Rule::UnsupportedCapability, &inst, format_args!("{message} FragmentShadingRateKHR"));
        }
    }
}

/// The outermost structure that an access chain enters, and the member that it takes.
fn first_member(c: Checker, inst: &Instruction) -> Option<(Id, u32)> {
    let chain = inst.chain()?;
    let (_, ty) = c.pointer(chain.base).ok()?;
    let index = chain.indices().nth(c.types.levels(ty).count() - 1)?;
    Some((c.types.innermost(ty), c.fixed_integer(index)? as u32))
}
