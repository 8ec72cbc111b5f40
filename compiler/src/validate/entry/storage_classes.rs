//! The stages that have each storage class, and the classes of which an entry point has one variable.

use super::{Entry, WITH_SHARED_MEMORY};
use crate::StageMask;
use crate::validate::checker::{Checker, check};
use crate::validate::instruction::{CALLING, TRACING};
use crate::validate::resources::Variable;
use crate::validate::rules::Rule;
use rspirv::spirv::StorageClass::{self, *};

const SINGLE: [(StorageClass, Rule); 4] = [
    (TaskPayloadWorkgroupEXT, Rule::EntryPoint),
    (IncomingRayPayloadKHR, Rule::SecondIncomingPayload),
    (HitAttributeKHR, Rule::SecondHitAttribute),
    (IncomingCallableDataKHR, Rule::SecondIncomingCallableData),
];

/// Whether variables of the class pass from one shader to another as a whole.
pub fn is_passed(class: StorageClass) -> bool {
    matches!(class, RayPayloadKHR | CallableDataKHR) || SINGLE.iter().any(|&(single, _)| single == class)
}

fn stages(class: StorageClass, stage: StageMask) -> Option<(StageMask, Rule)> {
    use StageMask as S;
    let with_outputs = S::PRE_RASTER.or(S::MESH).or(S::FRAGMENT);
    Some(match class {
        // Vulkan's rule leaves task shaders to SPIR-V's.
        Output if stage == S::TASK => (with_outputs, Rule::Stage),
        Output => (with_outputs, Rule::ComputeOutput),
        Workgroup => (WITH_SHARED_MEMORY, Rule::WorkgroupStage),
        TaskPayloadWorkgroupEXT => (S::MESH_SHADING, Rule::Stage),
        RayPayloadKHR => (TRACING, Rule::PayloadStage),
        IncomingRayPayloadKHR => (S::ANY_HIT.or(S::CLOSEST_HIT).or(S::MISS), Rule::IncomingPayloadStage),
        HitAttributeKHR => (S::HIT, Rule::HitAttributeStage),
        CallableDataKHR => (CALLING, Rule::CallableDataStage),
        IncomingCallableDataKHR => (S::CALLABLE, Rule::IncomingCallableDataStage),
        ShaderRecordBufferKHR => (S::RAY_TRACING, Rule::ShaderRecordStage),
        _ => return None,
    })
}

pub fn check(c: Checker, entry: &Entry) {
    let (stage, name) = (entry.stage, &entry.point.name);
    for &Variable { id, class, .. } in &entry.used {
        check!(
            c,
            class != Image,
            Rule::Declaration,
            id,
            "{name:?} uses a variable in Image, where only texel pointers point"
        );
        if let Some((stages, rule)) = stages(class, stage) {
            check!(
                c,
                stages.meets(stage),
                rule,
                id,
                "the {stage} shader {name:?} uses a variable in {class:?}, which needs the {stages} stage"
            );
        }
    }
    for (class, rule) in SINGLE {
        if let Some(second) = entry.listed_in(class).nth(1) {
            c.report(rule, second.id, format_args!("the entry point {name:?} lists a second variable in {class:?}"));
        }
    }
}
