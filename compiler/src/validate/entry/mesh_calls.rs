//! How often, and when, task and mesh shaders give their counts. Only what is wrong on every path is found.

use super::Entry;
use crate::StageMask;
use crate::spirv::Instruction;
use crate::validate::checker::{Checker, check};
use crate::validate::rules::Rule;
use rspirv::spirv::{Op, StorageClass};

pub fn check(c: Checker, entry: &Entry) {
    match entry.stage {
        StageMask::TASK => {
            let launches = entry.instructions(c).any(|inst| inst.op == Op::EmitMeshTasksEXT);
            check!(c, launches, Rule::TaskLaunch, entry.point.instruction, "the task shader has no OpEmitMeshTasksEXT");
        }
        StageMask::MESH => check_mesh(c, entry),
        _ => {}
    }
}

fn check_mesh(c: Checker, entry: &Entry) {
    let sets_counts = |inst: &Instruction| inst.op == Op::SetMeshOutputsEXT;
    let writes = |inst: &Instruction| {
        matches!(inst.op, Op::Store | Op::CopyMemory) && matches!(c.pointer(inst.id(0)), Ok((StorageClass::Output, _)))
    };
    let mut set_in_block = false;
    for inst in entry.instructions(c) {
        let repeated = set_in_block && sets_counts(&inst);
        check!(c, !repeated, Rule::RepeatedMeshCounts, &inst, "the output counts are set a second time");
        set_in_block = inst.op != Op::Label && (set_in_block || sets_counts(&inst));
    }
    let early = match entry.instructions(c).any(|inst| sets_counts(&inst)) {
        true => entry.opening(c).take_while(|inst| !sets_counts(inst) && inst.op != Op::FunctionCall).find(writes),
        false => entry.instructions(c).find(writes),
    };
    if let Some(inst) = early {
        c.report(Rule::EarlyMeshOutput, &inst, format_args!("it writes an output before OpSetMeshOutputsEXT"));
    }
}
