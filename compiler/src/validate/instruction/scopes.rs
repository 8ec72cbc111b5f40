//! Scopes and memory semantics.

use super::Body;
use crate::StageMask;
use crate::spirv::{Id, Instruction};
use crate::validate::checker::{Checked, check};
use crate::validate::rules::Rule;
use crate::validate::values::INT;
use rspirv::spirv::{Capability, MemorySemantics as Semantics, Op, Scope};

pub const WITH_WORKGROUPS: StageMask = StageMask::CONTROL.or(StageMask::COMPUTE).or(StageMask::MESH_SHADING);
const ACQUIRES: Semantics = Semantics::ACQUIRE.union(Semantics::ACQUIRE_RELEASE);
const RELEASES: Semantics = Semantics::RELEASE.union(Semantics::ACQUIRE_RELEASE);
const ORDERS: Semantics = ACQUIRES.union(RELEASES);
const STORAGE: Semantics = Semantics::UNIFORM_MEMORY
    .union(Semantics::WORKGROUP_MEMORY)
    .union(Semantics::IMAGE_MEMORY)
    .union(Semantics::OUTPUT_MEMORY);

pub fn scope(c: &Body, id: Id) -> Checked<Scope> {
    // With cooperative matrices a scope may be specialised. The compiler takes any value, so it counts as the plainest.
    if c.has(Capability::CooperativeMatrixKHR) && c.is_constant(id) && c.fixed_integer(id).is_none() {
        return c.value(id, INT.bits(32).scalar()).map(|_| Scope::Subgroup);
    }
    let value = c.fixed_word(id)?;
    Scope::from_u32(value).ok_or_else(|| format!("{} is {value}, which is not a scope", c.label(id)))
}

/// The execution scope of a barrier.
pub fn execution(c: &Body, inst: &Instruction, id: Id) -> Checked {
    match scope(c, id)? {
        Scope::Subgroup => {}
        Scope::Workgroup => {
            c.restrict(Rule::WorkgroupExecution, WITH_WORKGROUPS, inst, "Workgroup execution scope");
            c.restrict(Rule::BarrierScope, WITH_WORKGROUPS, inst, "a barrier beyond the subgroup");
        }
        scope => c.report(
            Rule::ExecutionScope,
            inst,
            format_args!("the execution scope is {scope:?}, not Workgroup or Subgroup"),
        ),
    }
    Ok(())
}

pub fn memory(c: &Body, inst: &Instruction, id: Id) -> Checked<Scope> {
    use Capability::*;
    let scope = scope(c, id)?;
    let needs = |capability| c.require(&[capability], Rule::Undeclared, inst, format_args!("{scope:?} scope"));
    match scope {
        Scope::Invocation => {}
        Scope::Device if c.declared.vulkan_memory_model => needs(VulkanMemoryModelDeviceScope),
        Scope::Device => {}
        Scope::QueueFamily => needs(VulkanMemoryModel),
        Scope::Workgroup => {
            c.restrict(Rule::WorkgroupMemoryScope, WITH_WORKGROUPS, inst, "Workgroup memory scope");
            if !c.declared.vulkan_memory_model {
                let others = StageMask(StageMask::ALL.0 & !StageMask::CONTROL.0);
                c.restrict(Rule::ControlMemoryScope, others, inst, "Workgroup memory scope in the GLSL450 model");
            }
        }
        Scope::Subgroup => {
            let any_of = [GroupNonUniform, SubgroupBallotKHR, SubgroupVoteKHR];
            c.require(&any_of, Rule::SubgroupMemoryScope, inst, "Subgroup memory scope");
        }
        Scope::ShaderCallKHR => c.restrict(Rule::ShaderCallScope, StageMask::RAY_TRACING, inst, "ShaderCallKHR scope"),
        _ => c.report(Rule::MemoryScope, inst, format_args!("Pumice's stages have no {scope:?} memory scope")),
    }
    Ok(scope)
}

fn read_semantics(c: &Body, inst: &Instruction, id: Id) -> Checked<Semantics> {
    let semantics = Semantics::from_bits_retain(c.fixed_word(id)?);
    let modelled = Semantics::OUTPUT_MEMORY | Semantics::MAKE_AVAILABLE | Semantics::MAKE_VISIBLE | Semantics::VOLATILE;
    if semantics.intersects(modelled) {
        let what = format_args!("the semantics operand {:#x}", semantics.bits());
        c.require(&[Capability::VulkanMemoryModel], Rule::Undeclared, inst, what);
    }
    Ok(semantics)
}

/// Checks a memory scope and the semantics that follow it, from operand `first` on.
pub fn ordering(c: &Body, inst: &Instruction, first: usize) -> Checked {
    let scope = memory(c, inst, inst.id(first))?;
    let equal = semantics(c, inst, scope, inst.id(first + 1))?;
    if inst.op == Op::AtomicCompareExchange {
        unequal(c, inst, equal, semantics(c, inst, scope, inst.id(first + 2))?);
    }
    Ok(())
}

/// Checks one operand of semantics by itself.
fn semantics(c: &Body, inst: &Instruction, scope: Scope, id: Id) -> Checked<Semantics> {
    let semantics = read_semantics(c, inst, id)?;
    let has = |bits| semantics.intersects(bits);
    let sequential = has(Semantics::SEQUENTIALLY_CONSISTENT);
    let (ordered, barrier) = (has(ORDERS) || sequential, matches!(inst.op, Op::ControlBarrier | Op::MemoryBarrier));
    let faults = [
        (
            (semantics & ORDERS).bits().count_ones() + u32::from(sequential) > 1,
            Rule::SeveralOrders,
            "name several orders",
        ),
        (sequential, Rule::SequentialOrder, "are SequentiallyConsistent; use AcquireRelease"),
        (inst.op == Op::AtomicStore && has(ACQUIRES), Rule::AcquiringStore, "make a store acquire"),
        (inst.op == Op::AtomicLoad && has(RELEASES), Rule::ReleasingLoad, "make a load release"),
        (inst.op == Op::MemoryBarrier && !ordered, Rule::RelaxedBarrier, "leave a memory barrier without an order"),
        (ordered && !has(STORAGE), Rule::OrderWithoutStorage, "have an order, but no storage class"),
        (!ordered && has(STORAGE), Rule::StorageWithoutOrder, "have a storage class, but no order"),
        (has(Semantics::MAKE_AVAILABLE) && !has(RELEASES), Rule::AvailableOrder, "make available without releasing"),
        (has(Semantics::MAKE_VISIBLE) && !has(ACQUIRES), Rule::VisibleOrder, "make visible without acquiring"),
        (barrier && has(Semantics::VOLATILE), Rule::VolatileBarrier, "make a barrier volatile"),
        (scope == Scope::Invocation && ordered, Rule::InvocationOrder, "have an order at Invocation scope"),
    ];
    for (broken, rule, fault) in faults {
        check!(c, !broken, rule, inst, "the semantics {:#x} {fault}", semantics.bits());
    }
    Ok(semantics)
}

fn unequal(c: &Body, inst: &Instruction, equal: Semantics, unequal: Semantics) {
    let (added, ordered) = (unequal - equal, ORDERS | Semantics::SEQUENTIALLY_CONSISTENT);
    let faults = [
        (unequal.intersects(RELEASES), Rule::UnequalReleases, "release"),
        (unequal.intersects(ordered) && !equal.intersects(ordered), Rule::UnequalStronger, "alone have an order"),
        (added.intersects(STORAGE), Rule::UnequalStorage, "add a storage class"),
        (added.contains(Semantics::MAKE_VISIBLE), Rule::UnequalVisible, "alone make visible"),
        ((equal ^ unequal).contains(Semantics::VOLATILE), Rule::UnequalVolatile, "differ in being volatile"),
    ];
    let (equal, unequal) = (equal.bits(), unequal.bits());
    for (broken, rule, fault) in faults {
        check!(c, !broken, rule, inst, "with {equal:#x} for success, the semantics {unequal:#x} for failure {fault}");
    }
}
