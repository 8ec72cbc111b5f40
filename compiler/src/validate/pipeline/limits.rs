//! A stage's sizes and interface against the device's limits.

use super::StageChecker;
use crate::StageMask;
use crate::spirv::Kind;
use crate::validate::checker::{Subject, check};
use crate::validate::device::Feature;
use crate::validate::entry::{self, BuiltInUse};
use crate::validate::rules::Rule;
use rspirv::spirv::{BuiltIn, Capability, Decoration, ExecutionMode, StorageClass};
use std::collections::BTreeMap;
use std::fmt::Display;

impl StageChecker<'_, '_> {
    /// Reports a quantity that passes the limit of this name.
    pub fn within(
        &self,
        rule: Rule,
        place: impl Subject,
        what: impl Display,
        value: u64,
        (name, limit): (impl Display, u32),
    ) {
        check!(self, value <= limit.into(), rule, place, "{what} is {value}, but {name} is {limit}");
    }
}

pub fn check(s: &StageChecker) {
    built_ins(s);
    locations(s);
    hit_attributes(s);
    if s.entry.stage.meets(StageMask::PRE_RASTER.or(StageMask::FRAGMENT)) {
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

fn hit_attributes(s: &StageChecker) {
    for variable in s.entry.used.iter().filter(|variable| variable.class == StorageClass::HitAttributeKHR) {
        let (bytes, limit) =
            (s.packed_bytes(variable.ty, &|id| s.length(id)), s.device.limits.max_ray_hit_attribute_size);
        s.within(Rule::HitAttributeSize, variable.id, "its byte size", bytes, ("maxRayHitAttributeSize", limit));
    }
}

/// How many input locations and output locations the stage has.
fn location_counts(s: &StageChecker) -> [u32; 2] {
    let limits = &s.device.limits;
    let listed =
        [StageMask::VERTEX, StageMask::CONTROL, StageMask::EVALUATION, StageMask::GEOMETRY, StageMask::FRAGMENT];
    match listed.iter().position(|&stage| stage == s.entry.stage) {
        Some(index) => [limits.input_locations[index], limits.output_locations[index]],
        None if s.entry.stage == StageMask::MESH => [0, limits.mesh.max_mesh_output_components / 4],
        // The other stages may list an output that they do not use.
        None => [0, u32::MAX],
    }
}

fn locations(s: &StageChecker) {
    let (stage, limits) = (s.entry.stage, &s.device.limits);
    let [inputs, outputs] = location_counts(s);
    for (leaves, limit, kind) in [(&s.inputs, inputs, "input"), (&s.outputs, outputs, "output")] {
        for variable in leaves.chunk_by(|a, b| a.variable == b.variable) {
            let last = variable.iter().map(|leaf| leaf.end() - 1).max().unwrap_or(0);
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
