//! The features and limits that a stage's instructions need.

use super::StageChecker;
use crate::StageMask;
use crate::spirv::{Class, Holds, Id, Instruction};
use crate::validate::checker::check;
use crate::validate::device::Feature::{self, *};
use crate::validate::instruction::ImageUse;
use crate::validate::rules::Rule;
use crate::validate::values::result_type;
use rspirv::spirv::{BuiltIn, Decoration, ExecutionMode, ImageFormat, ImageOperands, Op, Scope, StorageClass};

/// For 16, 32 and 64 bits, the features for plain atomics, for adding, and for the minimum and maximum.
const BUFFER_ATOMICS: [[Feature; 3]; 3] = [
    [shaderBufferFloat16Atomics, shaderBufferFloat16AtomicAdd, shaderBufferFloat16AtomicMinMax],
    [shaderBufferFloat32Atomics, shaderBufferFloat32AtomicAdd, shaderBufferFloat32AtomicMinMax],
    [shaderBufferFloat64Atomics, shaderBufferFloat64AtomicAdd, shaderBufferFloat64AtomicMinMax],
];
const SHARED_ATOMICS: [[Feature; 3]; 3] = [
    [shaderSharedFloat16Atomics, shaderSharedFloat16AtomicAdd, shaderSharedFloat16AtomicMinMax],
    [shaderSharedFloat32Atomics, shaderSharedFloat32AtomicAdd, shaderSharedFloat32AtomicMinMax],
    [shaderSharedFloat64Atomics, shaderSharedFloat64AtomicAdd, shaderSharedFloat64AtomicMinMax],
];
const IMAGE_ATOMICS: [Feature; 3] =
    [shaderImageFloat32Atomics, shaderImageFloat32AtomicAdd, shaderImageFloat32AtomicMinMax];

pub fn check(s: &StageChecker) {
    use Op::*;
    let is_depth = |id| s.module.decoration(id, None, Decoration::BuiltIn) == Some(BuiltIn::FragDepth as u32);
    let replacing = s.entry.mode(rspirv::spirv::ExecutionMode::DepthReplacing).is_some();
    let mut depth = s.entry.listed_in(StorageClass::Output).map(|it| it.id).find(|&id| !replacing && is_depth(id));
    let mut first_stream = None;
    let forward = s.declared.has_extension("SPV_KHR_relaxed_extended_instruction");
    for inst in s.module.globals().take_while(|_| forward).chain(s.instructions()) {
        match inst.op {
            Store if depth.take_if(|depth| *depth == inst.id(0)).is_some() => {
                s.report(
                    Rule::DepthReplacing,
                    &inst,
                    format_args!("it writes FragDepth without the DepthReplacing mode"),
                );
            }
            ControlBarrier => memory_scope(s, &inst, inst.id(1)),
            MemoryBarrier => memory_scope(s, &inst, inst.id(0)),
            op if (AtomicLoad..=AtomicXor).contains(&op) => atomic(s, &inst),
            AtomicFAddEXT | AtomicFMinEXT | AtomicFMaxEXT => atomic(s, &inst),
            op if (GroupNonUniformElect..=GroupNonUniformQuadSwap).contains(&op) => group(s, &inst),
            GroupNonUniformRotateKHR => group(s, &inst),
            BitCount | BitReverse | BitFieldInsert | BitFieldSExtract | BitFieldUExtract => {
                if let Some(base) = s.number_of(inst.id(0)).filter(|base| base.bits != 32) {
                    s.need(&[maintenance9], Rule::BitWidth, &inst, format_args!("a base of type {base}"));
                }
            }
            ReadClockKHR => match s.integer(inst.id(0)).and_then(|scope| Scope::from_u32(scope as u32)) {
                Some(Scope::Device) => s.need(&[shaderDeviceClock], Rule::DeviceClock, &inst, "Device scope"),
                Some(Scope::Subgroup) => s.need(&[shaderSubgroupClock], Rule::SubgroupClock, &inst, "Subgroup scope"),
                _ => {}
            },
            FmaKHR => match s.number_of(inst.id(0)).map(|number| number.bits) {
                Some(16) => s.need(&[shaderFmaFloat16], Rule::Fma16, &inst, "its 16-bit result"),
                Some(32) => s.need(&[shaderFmaFloat32], Rule::Fma32, &inst, "its 32-bit result"),
                _ => s.need(&[shaderFmaFloat64], Rule::Fma64, &inst, "its 64-bit result"),
            },
            ExtInstWithForwardRefsKHR => {
                s.need(&[shaderRelaxedExtendedInstruction], Rule::ForwardReferences, &inst, "it")
            }
            EmitStreamVertex | EndStreamPrimitive => stream(s, &inst, &mut first_stream),
            _ => ImageUse::of(&inst).into_iter().for_each(|usage| image(s, &inst, usage)),
        }
    }
}

fn memory_scope(s: &StageChecker, inst: &Instruction, scope: Id) {
    match s.integer(scope).and_then(|scope| Scope::from_u32(scope as u32)) {
        Some(Scope::Device) if s.device.has(vulkanMemoryModel) => {
            s.need(
                &[vulkanMemoryModelDeviceScope],
                Rule::DeviceScope,
                inst,
                "with vulkanMemoryModel enabled, Device scope",
            );
        }
        Some(Scope::QueueFamily) => s.need(&[vulkanMemoryModel], Rule::QueueFamilyScope, inst, "QueueFamily scope"),
        _ => {}
    }
}

fn atomic(s: &StageChecker, inst: &Instruction) {
    memory_scope(s, inst, inst.id(1));
    let Some((class, number)) =
        s.accessed(inst, inst.id(0)).ok().and_then(|(class, ty)| Some((class, s.types.number(ty)?)))
    else {
        return;
    };
    let what = format_args!("an atomic on {number} in {class:?}");
    let ((wide_rule, wide), rule, floats) = match class {
        StorageClass::Workgroup | StorageClass::TaskPayloadWorkgroupEXT => (
            (Rule::SharedInt64Atomic, shaderSharedInt64Atomics),
            Rule::SharedFloatAtomic,
            SHARED_ATOMICS.as_flattened(),
        ),
        StorageClass::Image => {
            ((Rule::ImageInt64Atomic, shaderImageInt64Atomics), Rule::ImageFloatAtomic, &IMAGE_ATOMICS[..])
        }
        _ => (
            (Rule::BufferInt64Atomic, shaderBufferInt64Atomics),
            Rule::BufferFloatAtomic,
            BUFFER_ATOMICS.as_flattened(),
        ),
    };
    if number.class == Class::Float {
        s.need(floats, rule, inst, what);
        let width = number.bits as usize / 32;
        let of_width =
            [&BUFFER_ATOMICS[width][..], &SHARED_ATOMICS[width], if number.bits == 32 { &IMAGE_ATOMICS } else { &[] }];
        s.need(&of_width.concat(), [Rule::Float16Atomic, Rule::Float32Atomic, Rule::Float64Atomic][width], inst, what);
    } else if number.bits == 64 {
        s.need(&[wide], wide_rule, inst, what);
    }
}

fn group(s: &StageChecker, inst: &Instruction) {
    let stage = s.entry.stage;
    let supported = stage.meets(StageMask(s.device.limits.subgroup_supported_stages));
    check!(s, supported, Rule::SubgroupStage, inst, "the {stage} stage is not among subgroupSupportedStages");
    let ty = if inst.op == Op::GroupNonUniformAllEqual {
        s.module.type_of(inst.id(1)).unwrap_or(Id(0))
    } else {
        result_type(inst)
    };
    if s.types.holds(ty).any(Holds::INT8.or(Holds::BITS16).or(Holds::INT64))
        && !s.device.has(shaderSubgroupExtendedTypes)
    {
        s.need(
            &[shaderSubgroupExtendedTypes],
            Rule::GroupType,
            inst,
            format_args!("a group operation on {}", s.show(ty)),
        );
    }
    let quad = matches!(inst.op, Op::GroupNonUniformQuadBroadcast | Op::GroupNonUniformQuadSwap);
    if quad && !stage.meets(StageMask::FRAGMENT.or(StageMask::COMPUTE)) {
        s.need(
            &[subgroupQuadOperationsInAllStages],
            Rule::QuadStage,
            inst,
            format_args!("a quad operation in the {stage} stage"),
        );
    }
    if matches!(inst.op, Op::GroupNonUniformBroadcast | Op::GroupNonUniformQuadBroadcast) && !s.is_constant(inst.id(2))
    {
        let rule = if quad { Rule::QuadIndex } else { Rule::BroadcastId };
        check!(
            s,
            s.since(5),
            Rule::Undeclared,
            inst,
            "before SPIR-V 1.5, the lane {} must be a constant",
            s.label(inst.id(2))
        );
        s.need(&[subgroupBroadcastDynamicId], rule, inst, "a lane that is not a constant");
    }
    let cluster = match inst.op {
        Op::GroupNonUniformRotateKHR if inst.operands.len() > 3 => {
            s.need(&[shaderSubgroupRotateClustered], Rule::ClusteredRotate, inst, "a cluster size");
            s.integer(inst.id(3))
        }
        _ => inst.ids(3).next().and_then(|size| s.integer(size)),
    };
    if let Some(size) = cluster.filter(|&size| !u32::try_from(size).is_ok_and(u32::is_power_of_two)) {
        s.report(
            Rule::Specialized,
            inst,
            format_args!("once specialised, the cluster size is {size}, not a power of two"),
        );
    }
}

fn stream(s: &StageChecker, inst: &Instruction, first: &mut Option<i128>) {
    let (stream, streams) = (s.integer(inst.id(0)).unwrap_or(0), s.device.limits.max_transform_feedback_streams);
    check!(
        s,
        (0..streams.into()).contains(&stream),
        Rule::EmittedStream,
        inst,
        "the stream is {stream}, but the device has {streams}"
    );
    if *first.get_or_insert(stream) != stream && s.entry.mode(ExecutionMode::OutputPoints).is_none() {
        s.need(
            &[transformFeedbackStreamsLinesTriangles],
            Rule::StreamPrimitives,
            inst,
            "a second stream of lines or triangles",
        );
    }
}

fn image(s: &StageChecker, inst: &Instruction, usage: ImageUse) {
    let limits = &s.device.limits;
    let ([least, most], [low, high]) = match usage.gathers() {
        true => (limits.texel_gather_offsets, [Rule::GatherOffsetLow, Rule::GatherOffsetHigh]),
        false => (limits.texel_offsets, [Rule::OffsetLow, Rule::OffsetHigh]),
    };
    let offsets = ImageOperands::OFFSET | ImageOperands::CONST_OFFSET | ImageOperands::CONST_OFFSETS;
    for (bit, operands) in usage.operands().filter(|&(bit, _)| offsets.contains(bit)) {
        if bit == ImageOperands::OFFSET && !usage.gathers() {
            s.need(&[maintenance8], Rule::VariableOffset, inst, "an Offset outside a gather");
        }
        // An offset is signed whatever its type says.
        for offset in s.integers(Id(operands[0])).into_iter().map(|offset| offset as i32) {
            check!(s, offset >= least, low, inst, "the offset {offset} is below the device's least, {least}");
            check!(s, offset <= most, high, inst, "the offset {offset} is above the device's greatest, {most}");
        }
    }
    let image = s.module.type_of(inst.id(0)).and_then(|ty| s.types.image(ty)).filter(|_| inst.op == Op::ImageWrite);
    if let (Some(image), Some(texel)) = (image, s.number_of(inst.id(2))) {
        let (format, wanted) = (image.format, components(image.format));
        check!(
            s,
            texel.count >= wanted,
            Rule::TexelComponents,
            inst,
            "the texel is a {texel}, but {format:?} has {wanted} components"
        );
    }
}

fn components(format: ImageFormat) -> u32 {
    use ImageFormat::*;
    match format {
        Unknown | R32f | R16f | R16 | R8 | R16Snorm | R8Snorm | R32i | R16i | R8i | R32ui | R16ui | R8ui | R64ui
        | R64i => 1,
        Rg32f | Rg16f | Rg16 | Rg8 | Rg16Snorm | Rg8Snorm | Rg32i | Rg16i | Rg8i | Rg32ui | Rg16ui | Rg8ui => 2,
        R11fG11fB10f => 3,
        _ => 4,
    }
}
