//! The descriptors and push constants that a stage uses, against the pipeline's layout.

use super::StageChecker;
use crate::spirv::Id;
use crate::validate::checker::check;
use crate::validate::module::Layouts;
use crate::validate::resources::{Resource, Variable};
use crate::validate::rules::Rule;
use crate::{BindingLayout, DescriptorKind, Layout};
use rspirv::spirv::{Decoration, Op, StorageClass};

pub fn check(s: &StageChecker, layout: &Layout) {
    for &variable in &s.entry.used {
        match s.resource(variable) {
            Some(resource) => descriptor(s, layout, variable, resource),
            None if variable.class == StorageClass::PushConstant => push_constants(s, layout, variable),
            None => {}
        }
    }
}

/// Without a layout, checks that the device could have one that fits.
pub fn check_limits(s: &StageChecker) {
    let (sets, size) = (s.device.limits.max_bound_descriptor_sets, s.device.limits.max_push_constants_size);
    for &Variable { id, class, ty } in &s.entry.used {
        if let Some(set) = s.module.decoration(id, None, Decoration::DescriptorSet).filter(|&set| set >= sets) {
            s.report(
                Rule::DescriptorSets,
                id,
                format_args!("it is in set {set}, but maxBoundDescriptorSets is {sets}"),
            );
        }
        if class == StorageClass::PushConstant {
            let mut layouts = Layouts::new(s.checker, |id| s.length(id));
            let read = (0..).zip(members_read(s, id, s.members(ty).len())).filter(|&(_, read)| read);
            let end = read.filter_map(|(member, _)| Some(layouts.member_extent(ty, member)?.end)).max().unwrap_or(0);
            let fits = end <= size.into();
            check!(
                s,
                fits,
                Rule::PushConstantsSize,
                id,
                "it is read up to byte {end}, but maxPushConstantsSize is {size}"
            );
        }
    }
}

fn backs(kind: DescriptorKind, resource: Resource) -> bool {
    use DescriptorKind::*;
    match resource {
        _ if kind == Mutable => true,
        Resource::Sampler => matches!(kind, Sampler | CombinedImageSampler),
        Resource::SampledImage => matches!(kind, SampledImage | CombinedImageSampler),
        Resource::CombinedImageSampler => kind == CombinedImageSampler,
        Resource::StorageImage => kind == StorageImage,
        Resource::UniformTexelBuffer => kind == UniformTexelBuffer,
        Resource::StorageTexelBuffer => kind == StorageTexelBuffer,
        Resource::UniformBuffer => matches!(kind, UniformBuffer | UniformBufferDynamic | InlineUniformBlock),
        Resource::StorageBuffer => matches!(kind, StorageBuffer | StorageBufferDynamic),
        Resource::InputAttachment => kind == InputAttachment,
        Resource::AccelerationStructure => kind == AccelerationStructure,
    }
}

fn descriptor(s: &StageChecker, layout: &Layout, Variable { id, ty, .. }: Variable, resource: Resource) {
    let number = |decoration| s.module.decoration(id, None, decoration).unwrap_or(0);
    let (set, binding, stage) = (number(Decoration::DescriptorSet), number(Decoration::Binding), s.entry.stage);
    let place = format_args!("set {set}, binding {binding}");
    let Some(&BindingLayout { kind, stages, count, .. }) = layout.binding(set, binding).filter(|it| it.count > 0)
    else {
        let instead = match layout.sets.get(set as usize) {
            None => format!("has {} sets", layout.sets.len()),
            Some(set) => format!(
                "has the bindings {:?} there",
                Vec::from_iter(set.iter().filter(|it| it.count > 0).map(|it| it.binding))
            ),
        };
        return s.report(
            Rule::MissingBinding,
            id,
            format_args!("the {stage} shader uses {place}, but the pipeline layout {instead}"),
        );
    };
    let visible = stage.meets(stages);
    check!(s, visible, Rule::BindingStage, id, "the {stage} shader uses {place}, whose stageFlags are {:#x}", stages.0);
    let fits = backs(kind, resource);
    check!(
        s,
        fits,
        Rule::BindingType,
        id,
        "{place} is a {resource:?} in the {stage} shader, but a {kind:?} in the layout"
    );
    let (wanted, count) = (s.descriptor_count(ty), if kind == DescriptorKind::InlineUniformBlock { 1 } else { count });
    let enough = wanted <= count.into();
    check!(
        s,
        enough,
        Rule::BindingCount,
        id,
        "{place} is an array of {wanted} in the {stage} shader, but of {count} in the layout"
    );
}

fn push_constants(s: &StageChecker, layout: &Layout, Variable { id, ty, .. }: Variable) {
    let stage = s.entry.stage;
    let ranges = layout.push_constants.iter().filter(|range| stage.meets(range.stages));
    let bytes = ranges.map(|range| u64::from(range.offset)..u64::from(range.offset) + u64::from(range.size));
    let Some(range) = bytes.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) else {
        return s.report(
            Rule::PushStage,
            id,
            format_args!("the {stage} shader uses push constants, but has no range in the layout"),
        );
    };
    let mut layouts = Layouts::new(s.checker, |id| s.length(id));
    let extents =
        (0..s.members(ty).len() as u32).filter_map(|member| Some((member, layouts.member_extent(ty, member)?)));
    let outside: Vec<_> = extents.filter(|(_, bytes)| bytes.start < range.start || bytes.end > range.end).collect();
    let Some(first) = outside.first() else { return };
    let read = members_read(s, id, s.members(ty).len());
    let (rule, (member, bytes), verb) = match outside.iter().find(|(member, _)| read[*member as usize]) {
        Some(found) => (Rule::PushRange, found, "reads"),
        None => (Rule::UnusedPushRange, first, "declares"),
    };
    s.report(
        rule,
        id,
        format_args!(
            "the {stage} shader {verb} member {member} at bytes {bytes:?}, but its push-constant range is {range:?}"
        ),
    );
}

fn members_read(s: &StageChecker, block: Id, count: usize) -> Vec<bool> {
    let mut read = vec![false; count];
    for inst in s.instructions() {
        match inst.op {
            Op::AccessChain | Op::InBoundsAccessChain if inst.id(0) == block => match s.fixed_integer(inst.id(1)) {
                Some(member) => read[member as usize] = true,
                None => return vec![true; count],
            },
            // What is read as another type has no members.
            Op::UntypedAccessChainKHR | Op::UntypedInBoundsAccessChainKHR
                if inst.id(1) == block && s.variable(block).is_some_and(|it| it.ty == inst.id(0)) =>
            {
                s.fixed_integer(inst.id(2)).into_iter().for_each(|member| read[member as usize] = true);
            }
            _ if s.module.is_untyped(block) => {}
            Op::Load | Op::CopyObject if inst.id(0) == block => return vec![true; count],
            Op::CopyMemory | Op::FunctionCall if inst.ids(1).any(|id| id == block) => return vec![true; count],
            _ => {}
        }
    }
    read
}
