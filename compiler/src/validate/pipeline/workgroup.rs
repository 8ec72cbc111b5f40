//! The size and the memory of a compute, task or mesh workgroup.

use super::StageChecker;
use crate::StageMask;
use crate::spirv::Id;
use crate::validate::checker::check;
use crate::validate::device::{Feature, WorkgroupLimits};
use crate::validate::entry;
use crate::validate::module::Layouts;
use crate::validate::rules::Rule;
use rspirv::spirv::{Decoration, ExecutionMode, StorageClass};

/// A stage's rules, and the word for the stage in the names of its limits.
struct Rules {
    stage: &'static str,
    size: [Rule; 3],
    invocations: Rule,
    shared: Rule,
    payload_and_shared: Option<Rule>,
}

const COMPUTE: Rules = Rules {
    stage: "Compute",
    size: [Rule::SizeX, Rule::SizeY, Rule::SizeZ],
    invocations: Rule::Invocations,
    shared: Rule::SharedMemory,
    payload_and_shared: None,
};
const TASK: Rules = Rules {
    stage: "Task",
    size: [Rule::TaskSizeX, Rule::TaskSizeY, Rule::TaskSizeZ],
    invocations: Rule::TaskInvocations,
    shared: Rule::TaskSharedMemory,
    payload_and_shared: Some(Rule::TaskPayloadAndShared),
};
const MESH: Rules = Rules {
    stage: "Mesh",
    size: [Rule::MeshSizeX, Rule::MeshSizeY, Rule::MeshSizeZ],
    invocations: Rule::MeshInvocations,
    shared: Rule::MeshSharedMemory,
    payload_and_shared: Some(Rule::MeshPayloadAndShared),
};

pub fn check(s: &StageChecker) {
    let limits = &s.device.limits;
    let compute = WorkgroupLimits {
        size: limits.max_compute_work_group_size,
        invocations: limits.max_compute_work_group_invocations,
        shared_memory_size: limits.max_compute_shared_memory_size,
        payload_and_shared_memory_size: limits.max_compute_shared_memory_size,
    };
    let (rules, limits) = match s.entry.stage {
        StageMask::COMPUTE => (&COMPUTE, &compute),
        StageMask::TASK => (&TASK, &limits.mesh.task),
        StageMask::MESH => (&MESH, &limits.mesh.mesh),
        _ => return,
    };
    size(s, rules, limits);
    shared_memory(s, rules, limits);
}

fn size(s: &StageChecker, rules: &Rules, limits: &WorkgroupLimits) {
    let by_id = s.entry.mode(ExecutionMode::LocalSizeId);
    by_id.into_iter().for_each(|mode| s.need(&[Feature::maintenance4], Rule::LocalSizeId, mode, "LocalSizeId"));
    let constant = entry::workgroup_size(s.checker).and_then(|id| Some((s.module.definition(id)?, s.integers(id))));
    let by_id = || by_id.map(|&mode| (mode, mode.ids(2).flat_map(|id| s.integers(id)).collect()));
    let literal = || {
        s.entry.mode(ExecutionMode::LocalSize).map(|&mode| (mode, mode.rest(2).iter().map(|&it| it.into()).collect()))
    };
    let Some((at, size)) = constant.or_else(by_id).or_else(literal) else { return };
    let positive = size.len() == 3 && size.iter().all(|&extent| extent > 0);
    check!(
        s,
        positive,
        Rule::Specialized,
        &at,
        "the workgroup size is {size:?}, but each of the three must be at least 1"
    );
    if !positive {
        return;
    }
    for (axis, rule) in rules.size.into_iter().enumerate() {
        let limit = (format_args!("max{}WorkGroupSize[{axis}]", rules.stage), limits.size[axis]);
        s.within(rule, &at, format_args!("the workgroup size in {}", ["x", "y", "z"][axis]), size[axis] as u64, limit);
    }
    let invocations = size.iter().fold(1u64, |product, &extent| product.saturating_mul(extent as u64));
    let limit = (format_args!("max{}WorkGroupInvocations", rules.stage), limits.invocations);
    s.within(rules.invocations, &at, format_args!("the product of the workgroup size {size:?}"), invocations, limit);
    super::cooperative::workgroup(s, &at, invocations);
    derivatives(s, &size, invocations);
}

fn derivatives(s: &StageChecker, size: &[i128], invocations: u64) {
    let [quads, linear] = [ExecutionMode::DerivativeGroupQuadsKHR, ExecutionMode::DerivativeGroupLinearKHR]
        .map(|mode| s.entry.mode(mode));
    if let Some(mode) = quads {
        let is_even = size[0] % 2 == 0 && size[1] % 2 == 0;
        check!(s, is_even, Rule::QuadGroupSize, mode, "the workgroup size is {size:?}, but x and y must be even");
    }
    if let Some(mode) = linear {
        let fits = invocations.is_multiple_of(4);
        check!(
            s,
            fits,
            Rule::LinearGroupSize,
            mode,
            "the workgroup has {invocations} invocations, not a multiple of 4"
        );
    }
    if let Some(mode) = quads.or(linear).filter(|_| s.entry.stage != StageMask::COMPUTE) {
        let what = format_args!("in the {} stage, this mode", s.entry.stage);
        s.need(&[Feature::meshAndTaskShaderDerivatives], Rule::MeshDerivatives, mode, what);
    }
}

/// Padding is left out, since the compiler has room for it.
fn shared_memory(s: &StageChecker, rules: &Rules, limits: &WorkgroupLimits) {
    let (mut layouts, mut largest) = (Layouts::new(s.checker, |id| s.length(id)), (0, Id(0)));
    let (mut overlaid, mut apart) = (0, 0);
    for variable in s.entry.used.iter().filter(|variable| variable.class == StorageClass::Workgroup) {
        let is_block = s.module.is_decorated(variable.ty, Decoration::Block);
        let bytes = if is_block {
            layouts.structure_size(variable.ty)
        } else {
            s.packed_bytes(variable.ty, &|id| s.length(id))
        };
        if s.module.is_overlaid(variable.id) {
            overlaid = bytes.max(overlaid);
        } else {
            apart += bytes;
        }
        largest = largest.max((bytes, variable.id));
    }
    let total = overlaid + apart;
    let limit = (format_args!("max{}SharedMemorySize", rules.stage), limits.shared_memory_size);
    s.within(rules.shared, largest.1, "the byte size of all workgroup variables", total, limit);
    if let Some((rule, (payload, bytes))) = rules.payload_and_shared.zip(super::mesh::payload(s)) {
        let limit =
            (format_args!("max{}PayloadAndSharedMemorySize", rules.stage), limits.payload_and_shared_memory_size);
        s.within(rule, payload, "the byte size of the payload and all workgroup variables", total + bytes, limit);
    }
}
