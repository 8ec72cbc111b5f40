//! Walks a function's structured control flow.

use super::Translator;
use super::pointer::Pointer;
use crate::error::{CompileError, Result, invalid};
use crate::ir::{Exprs, Label, LocalId};
use crate::limits;
use crate::spirv::{Id, Instruction};
use rspirv::spirv::Op;
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;
use std::ops::Range;

/// One call of a function.
#[derive(Default)]
pub struct Frame {
    /// The function and the block that its returns leave.
    function: Option<(Id, Label)>,
    /// The blocks at which an open construct ends, and what a branch to each does.
    pub targets: FxHashMap<Id, Target>,
    visited: FxHashSet<Id>,
}

#[derive(Clone, Copy)]
pub struct Target {
    pub label: Label,
    /// For a fall-through, the flag that makes the next case run.
    pub flag: Option<LocalId>,
}

/// A basic block, by the indices of its instructions.
pub struct Block<'m> {
    id: Id,
    body: Range<usize>,
    pub merge: Option<Instruction<'m>>,
    pub terminator: Instruction<'m>,
}

impl<'b> Translator<'b> {
    /// Translates a function whose parameters have their values, and gives the place of what it returns.
    pub(super) fn inline(&mut self, function: Id) -> Result<Pointer<'b>> {
        let range = self.module.function(function).ok_or_else(|| invalid!("{function} is not a function"))?;
        let first = self.module.range(range).find(|inst| inst.op == Op::Label).and_then(|inst| inst.result);
        let first = first.ok_or_else(|| invalid!("the function {function} has no body"))?;
        let (_, result) = self.b.block(|label| {
            let caller = mem::replace(&mut self.frame, Frame { function: Some((function, label)), ..Frame::default() });
            let result = self.follow(first);
            self.frame = caller;
            result
        });
        result?;
        self.temporary(function)
    }

    pub(super) fn block(&self, id: Id) -> Result<Block<'b>> {
        let label = self.module.definition(id).filter(|inst| inst.op == Op::Label);
        let start = label.ok_or_else(|| invalid!("{id} is not a block"))?.index + 1;
        let end = self.frame.function.and_then(|(function, _)| self.module.function(function)).map_or(0, |f| f.end);
        let mut merge = None;
        for inst in self.module.range(start..end) {
            match inst.op {
                Op::SelectionMerge | Op::LoopMerge => merge = Some(inst),
                op if rspirv::grammar::reflect::is_block_terminator(op)
                    || matches!(op, Op::TerminateInvocation | Op::EmitMeshTasksEXT) =>
                {
                    return Ok(Block { id, body: start..merge.unwrap_or(inst).index, merge, terminator: inst });
                }
                _ => {}
            }
        }
        Err(invalid!("the block {id} has no end"))
    }

    fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            let limit = limits::NESTING;
            return Err(CompileError::TooLarge(format!("constructs and calls nest more than {limit} deep")));
        }
        self.depth += 1;
        let result = build(self);
        self.depth -= 1;
        result
    }

    /// Translates from a branch to `id` until every path has left the current construct.
    pub(super) fn follow(&mut self, id: Id) -> Result<()> {
        self.nested(|this| {
            let mut next = Some(id);
            while let Some(id) = next.filter(|_| this.b.is_reachable()) {
                next = this.step(id)?;
            }
            Ok(())
        })
    }

    /// Translates one block with the construct that it heads, and gives the block that comes next.
    fn step(&mut self, id: Id) -> Result<Option<Id>> {
        let b = self.b;
        if let Some(target) = self.frame.targets.get(&id) {
            if let Some(flag) = target.flag {
                b.store_local(flag, b.int(0), b.bool(true));
            }
            b.exit(target.label, &[]);
            return Ok(None);
        }
        if !self.frame.visited.insert(id) {
            return Err(invalid!("the block {id} is reached by unstructured control flow"));
        }
        let block = self.block(id)?;
        self.position = block.body.start;
        match block.merge {
            Some(merge) if merge.op == Op::LoopMerge => {
                self.until(merge.id(0), |this| this.repeat(&block, merge.id(1)))
            }
            Some(merge) => {
                self.block_body(&block)?;
                self.until(merge.id(0), |this| this.leave(&block))
            }
            None => {
                self.block_body(&block)?;
                self.terminator(&block)
            }
        }
    }

    /// Builds an IR block that branches to `end` leave. Gives `end`.
    fn until(&mut self, end: Id, build: impl FnOnce(&mut Self) -> Result<()>) -> Result<Option<Id>> {
        self.with_target(end, None, |this, _| build(this)).map(|()| Some(end))
    }

    pub(super) fn with_target(
        &mut self,
        end: Id,
        flag: Option<LocalId>,
        build: impl FnOnce(&mut Self, Label) -> Result<()>,
    ) -> Result<()> {
        let (_, result) = self.b.block(|label| {
            let outer = self.frame.targets.insert(end, Target { label, flag });
            let result = build(self, label);
            match outer {
                Some(outer) => self.frame.targets.insert(end, outer),
                None => self.frame.targets.remove(&end),
            };
            result
        });
        result
    }

    fn repeat(&mut self, header: &Block<'b>, continuing: Id) -> Result<()> {
        let body = |this: &mut Self| this.block_body(header).and_then(|()| this.leave(header));
        let mut result = Ok(());
        self.b.repeat(&[], |_| {
            self.poll();
            // The back edge leaves a block that spans the whole iteration.
            let iteration = self.until(header.id, |this| {
                if continuing == header.id {
                    return body(this);
                }
                this.until(continuing, body)?;
                this.follow(continuing)
            });
            result = iteration.map(drop);
            Exprs::new()
        });
        result
    }

    fn block_body(&mut self, block: &Block<'b>) -> Result<()> {
        self.spend(block.body.len() + 2)?;
        for inst in self.module.range(block.body.clone()) {
            // A call may never return.
            if self.b.is_reachable() {
                self.instruction(&inst)?;
            }
        }
        Ok(())
    }

    /// Translates a construct from its header's last instruction on.
    fn leave(&mut self, header: &Block<'b>) -> Result<()> {
        let joins = self.joins(&header.terminator)?;
        self.leave_through(header, &joins)
    }

    fn leave_through(&mut self, header: &Block<'b>, joins: &[Id]) -> Result<()> {
        let next = match joins {
            [] => self.terminator(header)?,
            [last, earlier @ ..] => {
                self.nested(|this| this.until(*last, |this| this.leave_through(header, earlier)))?
            }
        };
        next.map_or(Ok(()), |next| self.follow(next))
    }

    /// The blocks that a terminator may branch to.
    pub(super) fn successors(&self, inst: &Instruction) -> Result<Vec<Id>> {
        Ok(match inst.op {
            Op::Branch => vec![inst.id(0)],
            Op::BranchConditional => vec![inst.id(1), inst.id(2)],
            Op::Switch => [inst.id(1)].into_iter().chain(self.cases(inst)?.map(|(_, target)| target)).collect(),
            _ => Vec::new(),
        })
    }

    /// Translates a block's last instruction, and gives the block that the remaining lanes go on to.
    fn terminator(&mut self, block: &Block<'b>) -> Result<Option<Id>> {
        let (b, inst) = (self.b, &block.terminator);
        if !b.is_reachable() {
            return Ok(None);
        }
        // A phi is read only on entering its block, so it can be set before the branch is decided.
        for successor in self.successors(inst)? {
            self.set_phis(block.id, successor)?;
        }
        match (inst.op, self.frame.function) {
            (Op::Branch, _) => return Ok(Some(inst.id(0))),
            (Op::BranchConditional, _) => return self.conditional(inst).map(Some),
            (Op::Switch, _) => return self.switch(inst).map(Some),
            (Op::Return | Op::Unreachable, Some((_, label))) => b.exit(label, &[]),
            (Op::ReturnValue, Some((function, label))) => {
                self.write_temporary(function, inst.id(0))?;
                b.exit(label, &[]);
            }
            (Op::Kill | Op::TerminateInvocation, _) => {
                self.demote()?;
                self.end_invocation();
            }
            (Op::IgnoreIntersectionKHR | Op::TerminateRayKHR, _) => self.judge_intersection(inst.op)?,
            (Op::EmitMeshTasksEXT, _) => self.set_mesh_counts(inst).map(|_| self.end_invocation())?,
            (op, _) => return Err(CompileError::Unsupported(format!("Op{op:?}"))),
        }
        Ok(None)
    }

    /// Leaves the shader, from however deep in its calls.
    pub(super) fn end_invocation(&self) {
        let b = self.b;
        self.routines.terminated.into_iter().for_each(|flag| b.store_local(flag, b.int(0), b.bool(true)));
        b.exit(self.end, &[]);
    }

    fn conditional(&mut self, inst: &Instruction) -> Result<Id> {
        let (condition, if_true, if_false) = (self.scalar(inst.id(0))?, inst.id(1), inst.id(2));
        if if_true == if_false {
            return Ok(if_true);
        }
        // The arm that leaves the outer construct goes under the condition, so that the other flows straight on.
        let reach = |target| self.frame.targets.get(&target).map_or(u32::MAX, |target| target.label.0);
        let (condition, taken, rest) = if reach(if_false) < reach(if_true) {
            (!condition, if_false, if_true)
        } else {
            (condition, if_true, if_false)
        };
        self.b.branch(condition, || self.follow(taken)).transpose()?;
        Ok(rest)
    }

    fn set_phis(&mut self, from: Id, to: Id) -> Result<()> {
        let Some(label) = self.module.definition(to) else { return Ok(()) };
        let leading = (label.index + 1..).map(|index| self.module.instruction(index));
        let may_lead = |op| matches!(op, Op::Phi | Op::Line | Op::NoLine | Op::ExtInst | Op::ExtInstWithForwardRefsKHR);
        let phis: Vec<_> = leading.take_while(|inst| may_lead(inst.op)).collect();
        for phi in phis.iter().filter(|inst| inst.op == Op::Phi) {
            self.spend(1 + phi.operands.len() / 64)?;
            let incoming = phi.operands.chunks_exact(2).find(|pair| pair[1] == from.0).map(|pair| Id(pair[0]));
            if let (Some(id), Some(value)) = (phi.result, incoming) {
                self.write_temporary(id, value)?;
            }
        }
        Ok(())
    }
}
