//! What a shader call asks of its caller, whose invocations may return in other subgroups.

use super::Entry;
use crate::StageMask;
use crate::spirv::Id;
use crate::validate::checker::{Checker, check};
use crate::validate::rules::Rule;
use rspirv::spirv::{BuiltIn, Decoration, ExecutionMode, MemoryAccess, Op};

pub fn check(c: Checker, entry: &Entry) {
    // An any-hit shader calls no other.
    if !entry.stage.meets(StageMask::RAY_TRACING) || entry.stage == StageMask::ANY_HIT {
        return;
    }
    let reconverges = entry.mode(ExecutionMode::MaximallyReconvergesKHR).is_some();
    for inst in entry.instructions(c) {
        match inst.op {
            Op::TraceRayKHR | Op::ExecuteCallableKHR | Op::ReportIntersectionKHR => {
                check!(
                    c,
                    !reconverges,
                    Rule::RepackedReconvergence,
                    &inst,
                    "it is a shader call, but the entry point is MaximallyReconvergesKHR"
                );
            }
            Op::Load if c.declared.vulkan_memory_model && inst.word(1) & MemoryAccess::VOLATILE.bits() == 0 => {
                if let Some(built_in) = c.root(inst.id(0)).and_then(|root| changing(c, entry, root.id)) {
                    c.report(
                        Rule::VolatileLoad,
                        &inst,
                        format_args!("a shader call can change {built_in:?}, but the load is not Volatile"),
                    );
                }
            }
            _ => {}
        }
    }
    for variable in entry.used.iter().filter(|_| !c.declared.vulkan_memory_model) {
        if let Some(built_in) = changing(c, entry, variable.id) {
            let volatile = c.module.is_decorated(variable.id, Decoration::Volatile);
            check!(
                c,
                volatile,
                Rule::VolatileBuiltIn,
                variable.id,
                "a shader call can change {built_in:?}, but it is not Volatile"
            );
        }
    }
}

/// A variable's built-in, if that can change while the shader runs.
fn changing(c: Checker, entry: &Entry, variable: Id) -> Option<BuiltIn> {
    use BuiltIn::*;
    let built_in = BuiltIn::from_u32(c.module.decoration(variable, None, Decoration::BuiltIn)?)?;
    let changes = matches!(built_in, SubgroupSize | SubgroupLocalInvocationId)
        || (SubgroupEqMask..=SubgroupLtMask).contains(&built_in)
        || (built_in, entry.stage) == (RayTmaxKHR, StageMask::INTERSECTION);
    changes.then_some(built_in)
}
