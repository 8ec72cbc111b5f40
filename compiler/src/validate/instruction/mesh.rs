//! The instructions of task and mesh shaders.

use super::{Body, Verdict};
use crate::StageMask;
use crate::spirv::Instruction;
use crate::validate::checker::{Checked, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::UINT;
use rspirv::spirv::{Op, StorageClass};

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    Some(match inst.op {
        Op::SetMeshOutputsEXT => {
            c.restrict(Rule::Stage, StageMask::MESH, inst, "setting the output counts");
            counts(c, inst)
        }
        Op::EmitMeshTasksEXT => {
            c.restrict(Rule::Stage, StageMask::TASK, inst, "launching mesh workgroups");
            counts(c, inst).and_then(|()| payload(c, inst))
        }
        _ => return None,
    })
}

fn counts(c: &Body, inst: &Instruction) -> Checked {
    inst.ids(0).take(3).try_for_each(|count| c.value(count, UINT.bits(32).scalar()).map(drop))
}

fn payload(c: &Body, inst: &Instruction) -> Checked {
    let Some(payload) = inst.ids(3).next() else { return Ok(()) };
    let fits = c.variable(payload).is_some_and(|it| it.class == StorageClass::TaskPayloadWorkgroupEXT);
    ensure!(fits, "the payload {} is not a variable in TaskPayloadWorkgroupEXT", c.label(payload));
    Ok(())
}
