//! A stage's sizes and interface against the device's limits.

use super::StageChecker;
use crate::StageMask;
use crate::spirv::{Id, Kind};
use crate::validate::checker::{Subject, check};
use crate::validate::device::Feature;
use crate::validate::entry::{self, BuiltInUse};
use crate::validate::module::Layouts;
use crate::validate::rules::Rule;
use rspirv::spirv::{BuiltIn, Capability, Decoration, ExecutionMode, StorageClass};
use std::collections::BTreeMap;
use std::fmt::Display;

impl StageChecker<'_, '_> {
    /// Reports a quantity that passes the limit of this name.
    pub fn within(&self, rule: Rule, place: impl Subject, what: impl Display, value: u64, (name, limit): (&str, u32)) {
        check!(self, value <= limit.into(), rule, place, "{what} is {value}, but {name} is {limit}");
    }
}

pub fn check(s: &StageChecker) {
    built_ins(s);
    if s.entry.stage == StageMask::COMPUTE {
        workgroup_size(s);
        shared_memory(s);
        for input in &s.inputs {
            s.report(Rule::LocationLimit, input.variable, format_args!("a compute shader has no input locations"));
        }
    } else {
        locations(s);
        primitives(s);
        transform_feedback(s);
    }
    if let Some(mode) = s.entry.mode(ExecutionMode::SubgroupUniformControlFlowKHR) {
        let (rule, stage) = (Rule::UniformControlFlow, s.entry.stage);
        s.need(&[Feature::shaderSubgroupUniformControlFlow], rule, mode, "the mode");
        let supported = stage.meets(StageMask(s.device.limits.subgroup_supported_stages));
        check!(s, supported, rule, mode, "the {stage} stage is not among subgroupSupportedStages");
    }
}

fn built_ins(s: &StageChecker) {
    let (limits, mut distances) = (&s.device.limits, [0; 2]);
    for usage @ BuiltInUse { built_in, variable, ty, .. } in entry::built_ins(s.checker, &s.entry) {
        entry::check_built_in(s.checker, &s.entry, usage, &|id| s.length(id));
        let Kind::Array { length: Some(length), .. } = s.types.kind(ty) else { continue };
        let (rule, limit) = match built_in {
            BuiltIn::ClipDistance => (Rule::ClipDistances, ("maxClipDistances", limits.max_clip_distances)),
            BuiltIn::CullDistance => (Rule::CullDistances, ("maxCullDistances", limits.max_cull_distances)),
            BuiltIn::SampleMask => (Rule::SampleMaskWords, ("maxSampleMaskWords", limits.max_sample_mask_words)),
            _ => continue,
        };
        let length = s.length(length);
        // glslang declares an array of one for each kind of distance, and the capability only for those that it uses.
        let capability =
            if built_in == BuiltIn::ClipDistance { Capability::ClipDistance } else { Capability::CullDistance };
        if length == 1 && !s.has(capability) {
            continue;
        }
        s.within(rule, variable.id, format_args!("the length of {built_in:?}"), length, limit);
        if built_in != BuiltIn::SampleMask && length <= limit.1.into() {
            let sum = &mut distances[usize::from(variable.class == StorageClass::Input)];
            *sum += length;
            let limit = ("maxCombinedClipAndCullDistances", limits.max_combined_clip_and_cull_distances);
            s.within(Rule::CombinedDistances, variable.id, "the number of clip and cull distances", *sum, limit);
        }
    }
}

fn workgroup_size(s: &StageChecker) {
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
    let limits = &s.device.limits;
    for (axis, rule) in [Rule::SizeX, Rule::SizeY, Rule::SizeZ].into_iter().enumerate() {
        let limit = (
            ["maxComputeWorkGroupSize[0]", "maxComputeWorkGroupSize[1]", "maxComputeWorkGroupSize[2]"][axis],
            limits.max_compute_work_group_size[axis],
        );
        s.within(rule, &at, format_args!("the workgroup size in {}", ["x", "y", "z"][axis]), size[axis] as u64, limit);
    }
    let invocations = size.iter().fold(1u64, |product, &extent| product.saturating_mul(extent as u64));
    let limit = ("maxComputeWorkGroupInvocations", limits.max_compute_work_group_invocations);
    s.within(Rule::Invocations, &at, format_args!("the product of the workgroup size {size:?}"), invocations, limit);
    super::cooperative::workgroup(s, &at, invocations);
}

/// Padding is left out, since the compiler has room for it.
fn shared_memory(s: &StageChecker) {
    let (mut layouts, mut total, mut largest) = (Layouts::new(s.checker, |id| s.length(id)), 0, (0, Id(0)));
    for variable in s.entry.used.iter().filter(|variable| variable.class == StorageClass::Workgroup) {
        let aliased = s.module.is_decorated(variable.ty, Decoration::Block);
        let bytes =
            if aliased { layouts.structure_size(variable.ty) } else { s.packed_bytes(variable.ty, &|id| s.length(id)) };
        total = if aliased { bytes.max(total) } else { total + bytes };
        largest = largest.max((bytes, variable.id));
    }
    let limit = ("maxComputeSharedMemorySize", s.device.limits.max_compute_shared_memory_size);
    s.within(Rule::SharedMemory, largest.1, "the byte size of all workgroup variables", total, limit);
}

fn locations(s: &StageChecker) {
    let (stage, limits) = (s.entry.stage, &s.device.limits);
    for (leaves, limits, kind) in
        [(&s.inputs, limits.input_locations, "input"), (&s.outputs, limits.output_locations, "output")]
    {
        for variable in leaves.chunk_by(|a, b| a.variable == b.variable) {
            let (last, limit) =
                (variable.iter().map(|leaf| leaf.end() - 1).max().unwrap_or(0), limits[stage.position()]);
            let fits = last < limit.into();
            check!(
                s,
                fits,
                Rule::LocationLimit,
                variable[0].variable,
                "it reaches location {last}, but the {stage} stage has {limit} {kind} locations"
            );
        }
    }
    if stage == StageMask::FRAGMENT {
        let storage = s.entry.used.iter().filter(|&&variable| s.resource(variable).is_some_and(|it| it.is_storage()));
        let mut colours: Vec<_> = s.outputs.iter().map(|leaf| leaf.place.location).collect();
        colours.sort_unstable();
        colours.dedup();
        let count =
            storage.map(|variable| s.descriptor_count(variable.ty)).fold(colours.len() as u64, u64::saturating_add);
        let limit = ("maxFragmentCombinedOutputResources", limits.max_fragment_combined_output_resources);
        s.within(
            Rule::FragmentResources,
            s.entry.point.instruction,
            "the number of outputs and storage resources",
            count,
            limit,
        );
    }
}

fn primitives(s: &StageChecker) {
    let (limits, geometry) = (&s.device.limits, s.entry.stage == StageMask::GEOMETRY);
    let counted = |mode, rule, limit| {
        if let Some(inst) = s.entry.mode(mode) {
            check!(s, inst.word(2) > 0, rule, inst, "{mode:?} is 0");
            s.within(rule, inst, format_args!("{mode:?}"), inst.word(2).into(), limit);
        }
    };
    if geometry {
        let vertices = ExecutionMode::OutputVertices;
        let (at, fits) = (s.entry.point.instruction, s.entry.mode(vertices).is_some());
        check!(s, fits, Rule::GeometryVertices, at, "it has no {vertices:?}");
        counted(vertices, Rule::GeometryVertices, ("maxGeometryOutputVertices", limits.max_geometry_output_vertices));
        counted(
            ExecutionMode::Invocations,
            Rule::GeometryInvocations,
            ("maxGeometryShaderInvocations", limits.max_geometry_shader_invocations),
        );
    } else if s.entry.stage.meets(StageMask::TESSELLATION) {
        counted(
            ExecutionMode::OutputVertices,
            Rule::PatchSize,
            ("maxTessellationPatchSize", limits.max_tessellation_patch_size),
        );
    }
}

fn transform_feedback(s: &StageChecker) {
    let limits = &s.device.limits;
    for variable in s.entry.listed_in(StorageClass::Output) {
        let block = s.types.innermost(variable.ty);
        let members = (0..s.members(block).len() as u32).take_while(|_| s.spend(1)).map(|member| (block, Some(member)));
        for (target, member) in members.chain([(variable.id, None)]) {
            // glslang gives stream 0 to the outputs of any geometry shader.
            if let Some(stream @ 1..) = s.module.decoration(target, member, Decoration::Stream) {
                let streams = limits.max_transform_feedback_streams;
                check!(
                    s,
                    stream < streams,
                    Rule::DeclaredStream,
                    variable.id,
                    "its Stream is {stream}, but the device has {streams}"
                );
            }
            if let Some(stride) = s.module.decoration(target, member, Decoration::XfbStride) {
                let limit = ("maxTransformFeedbackBufferDataStride", limits.max_transform_feedback_buffer_data_stride);
                s.within(Rule::StrideLimit, variable.id, "its XfbStride", stride.into(), limit);
            }
        }
    }
    let mut ends = BTreeMap::new();
    for capture in entry::captures(s.checker, &s.entry, &|id| s.length(id)) {
        let limit = ("maxTransformFeedbackBufferDataSize", limits.max_transform_feedback_buffer_data_size);
        s.within(Rule::CaptureEnd, capture.variable, "the end of its captured bytes", capture.bytes.end, limit);
        let end = ends.entry((capture.stream, capture.buffer)).or_insert(0);
        *end = capture.bytes.end.max(*end);
    }
    for buffers in Vec::from_iter(ends).chunk_by(|((a, _), _), ((b, _), _)| a == b) {
        let ((stream, _), bytes) = (buffers[0].0, buffers.iter().map(|(_, end)| end).sum());
        let limit = ("maxTransformFeedbackStreamDataSize", limits.max_transform_feedback_stream_data_size);
        s.within(
            Rule::StreamSize,
            s.entry.point.instruction,
            format_args!("the byte size of a vertex in stream {stream}"),
            bytes,
            limit,
        );
    }
}
