//! Lets the subgroups of a batch or workgroup use the image unit together.
//!
//! An image instruction becomes a request, a barrier and the taking of its results. Once every subgroup has reached its
//! next request or its end, one call serves them all. The image unit can then overlap their latencies and cache misses,
//! which a single subgroup would sit through one after another.

use super::edit::instruction;
use crate::Stage;
use crate::abi::{BATCH, CALL_LANES, ImageKind};
use crate::ir::{self, Effect, Inst, Op, Stmt, Value};
use crate::program::Program;
use rustc_hash::FxHashSet;

/// Every subgroup needs its own copy of the locals.
const MOST_LOCAL_SLOTS: u32 = 256;
/// Each request has a place to resume, which makes the register allocator's work grow faster than the code.
const MOST_REQUESTS: usize = 96;
/// More requests at one barrier would not fit the first-level cache.
const MOST_TOGETHER: u8 = 5;

pub fn touches_texels(op: &Op) -> bool {
    use ImageKind::*;
    matches!(op, Op::Image { op, .. } if matches!(op.kind, Sample | Gather | Read | Write))
}

pub fn run(shader: &mut Program) {
    let invocations = match shader.stage {
        Stage::Compute | Stage::Task | Stage::Mesh => shader.interface.workgroup_size.iter().product(),
        Stage::Vertex | Stage::Fragment => BATCH as u32,
        _ => return,
    };
    let function = &mut shader.function;
    let (mut requests, mut slots) = (0, 0u32);
    ir::walk_insts(&function.body, &mut |inst| match inst.op {
        Op::StoreLocal(local) => slots = slots.max(function.locals[local.index()].slots),
        op => requests += usize::from(touches_texels(&op)),
    });
    // A request would let others past a real barrier, and might keep a lock that another subgroup spins on.
    let waits = ir::contains(&function.body, &|op| op.gives_way() || matches!(op, Op::Atomic(..) | Op::Hook(_)));
    // The results of a request are read as one row, so it is one call.
    let lanes = shader.interface.lanes;
    if invocations > lanes
        && lanes as usize <= CALL_LANES
        && requests <= MOST_REQUESTS
        && slots <= MOST_LOCAL_SLOTS
        && !waits
    {
        split(&mut function.body);
    }
}

fn split(body: &mut Vec<Stmt>) {
    let mut round = Round::default();
    for mut stmt in std::mem::take(body) {
        match &stmt {
            Stmt::Inst(inst) if touches_texels(&inst.op) => round.request(inst, body),
            Stmt::Inst(inst) if inst.op.effect() == Effect::Pure && round.is_needed_by(inst) => {
                round.awaited.extend(&inst.results);
                round.after.push(stmt);
            }
            Stmt::Inst(inst) if inst.op.effect() == Effect::Pure => body.push(stmt),
            _ => {
                round.close(body);
                stmt.body_mut().into_iter().for_each(split);
                body.push(stmt);
            }
        }
    }
    round.close(body);
}

/// Requests that do not depend on each other, and so share a barrier.
#[derive(Default)]
struct Round {
    requests: u8,
    /// Their results, and the values that come from those.
    awaited: FxHashSet<Value>,
    /// What defines these.
    after: Vec<Stmt>,
}

impl Round {
    fn is_needed_by(&self, inst: &Inst) -> bool {
        inst.args.iter().any(|arg| self.awaited.contains(arg))
    }

    fn request(&mut self, inst: &Inst, body: &mut Vec<Stmt>) {
        let Op::Image { op, operands, ty, .. } = inst.op else {
            unreachable!("only an image instruction is requested")
        };
        let writes = op.kind == ImageKind::Write;
        if writes || self.requests == MOST_TOGETHER || self.is_needed_by(inst) {
            self.close(body);
        }
        body.push(instruction(Op::ImageRequest { op, operands, slot: self.requests }, &inst.args, &[]));
        self.after.extend((!writes).then(|| instruction(Op::ImageResults(self.requests, ty), &[], &inst.results)));
        self.awaited.extend(&inst.results);
        self.requests += 1;
        if writes {
            self.close(body);
        }
    }

    fn close(&mut self, body: &mut Vec<Stmt>) {
        if self.requests > 0 {
            body.push(instruction(Op::Barrier, &[], &[]));
            body.extend(std::mem::take(self).after);
        }
    }
}
