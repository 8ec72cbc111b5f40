//! The features, counts, outputs and payload of task and mesh shaders.

use super::StageChecker;
use crate::StageMask;
use crate::spirv::{Id, Instruction};
use crate::validate::checker::check;
use crate::validate::device::Feature;
use crate::validate::entry::{self, BuiltInRate, BuiltInUse};
use crate::validate::rules::Rule;
use rspirv::spirv::{ExecutionMode, Op, StorageClass};
use rustc_hash::FxHashSet;

const LOCATION_BYTES: u64 = 16;

/// The payload variable that a stage uses, and its bytes without padding.
pub fn payload(s: &StageChecker) -> Option<(Id, u64)> {
    let variable = s.entry.used.iter().find(|variable| variable.class == StorageClass::TaskPayloadWorkgroupEXT)?;
    Some((variable.id, s.packed_bytes(variable.ty, &|id| s.length(id))))
}

pub fn check(s: &StageChecker) {
    match s.entry.stage {
        StageMask::TASK => task(s),
        StageMask::MESH => mesh(s),
        _ => {}
    }
}

/// An operand's value, or 0 unless it is a constant. A branch may guard against a specialised one.
fn count(s: &StageChecker, inst: &Instruction, operand: usize) -> u64 {
    s.fixed_integer(inst.id(operand)).unwrap_or(0) as u64
}

fn task(s: &StageChecker) {
    let limits = &s.device.limits.mesh;
    s.need(&[Feature::taskShader], Rule::TaskFeature, s.entry.point.instruction, "the task stage");
    if let Some((id, bytes)) = payload(s) {
        s.within(
            Rule::TaskPayloadSize,
            id,
            "its byte size",
            bytes,
            ("maxTaskPayloadSize", limits.max_task_payload_size),
        );
    }
    for inst in s.instructions().filter(|inst| inst.op == Op::EmitMeshTasksEXT) {
        let counts = [0, 1, 2].map(|axis| count(s, &inst, axis));
        for (axis, rule) in [Rule::LaunchX, Rule::LaunchY, Rule::LaunchZ].into_iter().enumerate() {
            let limit = (format_args!("maxMeshWorkGroupCount[{axis}]"), limits.max_mesh_work_group_count[axis]);
            s.within(rule, &inst, format_args!("the group count in {}", ["x", "y", "z"][axis]), counts[axis], limit);
        }
        let limit = ("maxMeshWorkGroupTotalCount", limits.max_mesh_work_group_total_count);
        s.within(
            Rule::LaunchTotal,
            &inst,
            "the number of groups",
            counts.into_iter().fold(1, u64::saturating_mul),
            limit,
        );
    }
}

fn mesh(s: &StageChecker) {
    let (limits, at) = (&s.device.limits.mesh, s.entry.point.instruction);
    s.need(&[Feature::meshShader], Rule::MeshFeature, at, "the mesh stage");
    let declared = |mode, rule, limit| {
        let count = s.entry.mode(mode).map_or(0, |inst| inst.word(2));
        s.within(rule, at, format_args!("{mode:?}"), count.into(), limit);
        count
    };
    let vertices = declared(
        ExecutionMode::OutputVertices,
        Rule::MeshVertices,
        ("maxMeshOutputVertices", limits.max_mesh_output_vertices),
    );
    let primitives = declared(
        ExecutionMode::OutputPrimitivesEXT,
        Rule::MeshPrimitives,
        ("maxMeshOutputPrimitives", limits.max_mesh_output_primitives),
    );
    for inst in s.instructions().filter(|inst| inst.op == Op::SetMeshOutputsEXT) {
        s.within(Rule::VertexCount, &inst, "the vertex count", count(s, &inst, 0), ("OutputVertices", vertices));
        s.within(
            Rule::PrimitiveCount,
            &inst,
            "the primitive count",
            count(s, &inst, 1),
            ("OutputPrimitivesEXT", primitives),
        );
    }
    let bytes = |per_primitive, count: u32, granularity: u32| {
        let count = u64::from(count).next_multiple_of(granularity.max(1).into());
        (locations(s, per_primitive) * LOCATION_BYTES).saturating_mul(count)
    };
    let outputs = bytes(false, vertices, limits.mesh_output_per_vertex_granularity).saturating_add(bytes(
        true,
        primitives,
        limits.mesh_output_per_primitive_granularity,
    ));
    let limit = ("maxMeshOutputMemorySize", limits.max_mesh_output_memory_size);
    s.within(Rule::MeshOutputMemory, at, "the byte size of all outputs", outputs, limit);
    if let Some((id, payload)) = payload(s) {
        let limit = ("maxMeshPayloadAndOutputMemorySize", limits.max_mesh_payload_and_output_memory_size);
        s.within(
            Rule::MeshPayloadAndOutput,
            id,
            "the byte size of the payload and all outputs",
            outputs.saturating_add(payload),
            limit,
        );
    }
}

/// The locations of one vertex or one primitive. Generators declare whole blocks of built-ins, so only the members
/// that the shader names are counted.
fn locations(s: &StageChecker, per_primitive: bool) -> u64 {
    let leaves = s.outputs.iter().filter(|leaf| leaf.place.per_primitive == per_primitive);
    let own: FxHashSet<u64> = leaves.flat_map(|leaf| leaf.place.location..leaf.end()).collect();
    let chains = s.instructions().filter(|inst| matches!(inst.op, Op::AccessChain | Op::InBoundsAccessChain));
    let named: FxHashSet<_> = chains.filter_map(|inst| Some((inst.id(0), s.fixed_integer(inst.id(2))?))).collect();
    let counts = |&BuiltInUse { built_in, variable, member, .. }: &BuiltInUse| {
        let belongs = match BuiltInRate::of(built_in) {
            BuiltInRate::Vertex => !per_primitive,
            BuiltInRate::Primitive { .. } => per_primitive,
            BuiltInRate::Indices(..) => false,
        };
        let used = member.map_or(s.entry.uses(variable.id), |member| named.contains(&(variable.id, member.into())));
        variable.class == StorageClass::Output && belongs && used
    };
    let built_ins = entry::built_ins(s.checker, &s.entry).into_iter().filter(counts);
    own.len() as u64
        + built_ins.map(|it| s.packed_bytes(it.ty, &|id| s.length(id)).div_ceil(LOCATION_BYTES)).sum::<u64>()
}

/// The rule holds only if the payload is read, which is certain in the first block.
pub fn link(task: &StageChecker, mesh: &StageChecker) {
    let Some((id, wanted)) = payload(mesh) else { return };
    let reads = |inst: Instruction| inst.op == Op::Load && mesh.root(inst.id(0)).is_some_and(|root| root.id == id);
    if mesh.entry.opening(mesh.checker).any(reads) {
        let given = payload(task).map_or(0, |(_, bytes)| bytes);
        check!(
            mesh,
            given == wanted,
            Rule::PayloadMatch,
            id,
            "the payload has {wanted} bytes, but the task shader passes {given}"
        );
    }
}
