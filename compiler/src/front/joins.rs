//! Finds where the two arms of a branch meet before their construct ends.
//!
//! SPIR-V allows that, though the common compilers never emit it. Each such block becomes the end of an IR block.

use super::Translator;
use crate::error::Result;
use crate::spirv::{Id, Instruction};
use rspirv::spirv::Op;
use rustc_hash::FxHashMap;

enum Step {
    Arrive(Id),
    Finish(Id),
}

impl Translator<'_> {
    /// The blocks that `branch` reaches by several paths within its own construct, the last to run first.
    pub(super) fn joins(&mut self, branch: &Instruction) -> Result<Vec<Id>> {
        if branch.op != Op::BranchConditional {
            return Ok(Vec::new());
        }
        let arrivals = |mut blocks: Vec<Id>| {
            blocks.dedup();
            blocks.into_iter().map(Step::Arrive)
        };
        let mut pending: Vec<Step> = arrivals(self.successors(branch)?).collect();
        let (mut is_join, mut finished) = (FxHashMap::default(), Vec::new());
        while let Some(step) = pending.pop() {
            match step {
                Step::Finish(id) => finished.push(id),
                Step::Arrive(id) if self.frame.targets.contains_key(&id) => {}
                Step::Arrive(id) if is_join.insert(id, is_join.contains_key(&id)).is_some() => {}
                Step::Arrive(id) => {
                    // An inner construct is one step to its merge block, and has its own joins.
                    let block = self.block(id)?;
                    let next = block
                        .merge
                        .map_or_else(|| self.successors(&block.terminator), |merge| Ok(vec![merge.id(0)]))?;
                    pending.push(Step::Finish(id));
                    pending.extend(arrivals(next));
                }
            }
        }
        self.spend(finished.len())?;
        finished.retain(|id| is_join[id]);
        Ok(finished)
    }
}
