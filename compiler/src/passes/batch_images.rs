//! Lets the subgroups of a batch or workgroup use the image unit together.
//!
//! An image instruction becomes a request, a barrier and the taking of its results. Once every subgroup has reached its
//! next request or its end, one call serves them all. The image unit can then overlap their latencies and cache misses,
//! which a single subgroup would sit through one after another.

use super::edit::instruction;
use crate::Stage;
use crate::abi::{BATCH, ImageKind};
use crate::front::Translated;
use crate::ir::{self, Op, Stmt};

/// Every subgroup needs its own copy of the locals.
const MOST_LOCAL_SLOTS: u32 = 256;
/// Each request has a place to resume, which makes the register allocator's work grow faster than the code.
const MOST_REQUESTS: usize = 96;

pub fn touches_texels(op: &Op) -> bool {
    use ImageKind::*;
    matches!(op, Op::Image { op, .. } if matches!(op.kind, Sample | Gather | Read | Write))
}

pub fn run(shader: &mut Translated) {
    let invocations = match shader.stage {
        Stage::Compute => shader.interface.workgroup_size.iter().product(),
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
    let waits = ir::contains(&function.body, &|op| matches!(op, Op::Barrier | Op::Atomic(..) | Op::Hook(_)));
    if invocations > shader.interface.lanes && requests <= MOST_REQUESTS && slots <= MOST_LOCAL_SLOTS && !waits {
        split(&mut function.body);
    }
}

fn split(body: &mut Vec<Stmt>) {
    for mut stmt in std::mem::take(body) {
        if let Stmt::Inst(inst) = &stmt
            && let Op::Image { op, operands, ty } = inst.op
            && touches_texels(&inst.op)
        {
            body.extend([
                instruction(Op::ImageRequest { op, operands }, &inst.args, &[]),
                instruction(Op::Barrier, &[], &[]),
            ]);
            body.extend((!inst.results.is_empty()).then(|| instruction(Op::ImageResults(ty), &[], &inst.results)));
            continue;
        }
        stmt.body_mut().into_iter().for_each(split);
        body.push(stmt);
    }
}
