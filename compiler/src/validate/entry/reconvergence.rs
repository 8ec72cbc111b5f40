//! The control flow that `MaximallyReconvergesKHR` allows: invocations meet only where the structure says so.

use super::Entry;
use crate::spirv::{Id, Operand};
use crate::validate::checker::{Checker, check};
use crate::validate::module::Function;
use crate::validate::rules::Rule;
use rspirv::spirv::{ExecutionMode, Op};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn check(c: Checker, entry: &Entry) {
    if entry.mode(ExecutionMode::MaximallyReconvergesKHR).is_some() {
        entry.functions.iter().take_while(|it| c.spend(it.blocks.len())).for_each(|it| check_function(c, it));
    }
}

fn check_function(c: Checker, function: &Function) {
    // The blocks that may have several predecessors, and for every block those that branch to it.
    let mut meetings = FxHashSet::default();
    let mut predecessors = FxHashMap::<Id, FxHashSet<usize>>::default();
    for block in &function.blocks {
        let (merge, end) = (block.merge.map(|it| c.module.instruction(it)), c.module.instruction(block.terminator));
        meetings.extend(merge.map(|merge| merge.id(0)));
        if let Some(merge) = merge.filter(|merge| merge.op == Op::LoopMerge) {
            meetings.extend(c.module.instruction(block.label).result.into_iter().chain([merge.id(1)]));
        }
        let same = end.op == Op::BranchConditional && end.id(1) == end.id(2);
        check!(c, !same, Rule::Reconvergence, &end, "with maximal reconvergence, the two targets must differ");
        // The encoding has been checked already.
        let _ = c.module.walk_operands(&end, |operand| match operand {
            Operand::Id(target) if c.opcode(target) == Op::Label => {
                predecessors.entry(target).or_default().insert(block.label);
                meetings.extend((end.op == Op::Switch).then_some(target));
            }
            _ => {}
        });
    }
    for label in function.blocks.iter().filter_map(|block| c.module.instruction(block.label).result) {
        let count = predecessors.get(&label).map_or(0, FxHashSet::len);
        check!(
            c,
            count < 2 || meetings.contains(&label),
            Rule::Reconvergence,
            label,
            "{count} blocks branch here, but with maximal reconvergence paths meet only at a merge block, \
             a loop header, a continue target or a case"
        );
    }
}
