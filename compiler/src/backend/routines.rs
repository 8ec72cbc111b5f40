//! Real calls, within one function of Cranelift's.
//!
//! Shaders do not recurse, so a routine keeps the number of its present call at a fixed place in the frame, and returns
//! through a jump table. As at a barrier, nothing stays in registers, and the callee runs with the caller's mask.

use super::{Emitter, MEMORY};
use crate::ir::Routine;
use cranelift_codegen::ir::{self as clif, InstBuilder, JumpTableData, types};

pub struct Callee {
    entry: clif::Block,
    /// Holds the jump table, and so is filled once all calls are known.
    exit: clif::Block,
    /// The code after the routine, and then the code after each call.
    continuations: Vec<clif::Block>,
    call_number_at: i32,
}

impl Emitter<'_> {
    pub fn enter_routine(&mut self, routine: Routine) {
        let ([entry, exit, after], call_number_at) = ([(); 3].map(|()| self.f.create_block()), self.reserve(4) as i32);
        self.callees.insert(routine, Callee { entry, exit, continuations: vec![after], call_number_at });
        self.jump(entry, &[]);
        self.f.switch_to_block(entry);
        self.mask.full = false;
        self.save_places.clear();
    }

    pub fn leave_routine(&mut self, routine: Routine) {
        let Callee { exit, ref continuations, .. } = self.callees[&routine];
        let after = continuations[0];
        self.jump(exit, &[]);
        // The wide lowering needs it laid out before the blocks that it leads to.
        self.f.func.layout.append_block(exit);
        self.f.switch_to_block(after);
        self.save_places.clear();
    }

    pub fn call_routine(&mut self, routine: Routine) {
        let (saved, continuation) = (self.save_control(), self.f.create_block());
        let callee = self.callees.get_mut(&routine).expect("a routine comes before its calls");
        let (entry, at, number) = (callee.entry, callee.call_number_at, callee.continuations.len());
        callee.continuations.push(continuation);
        let (frame, number) = (self.f.use_var(self.entry.frame), self.f.ins().iconst(types::I32, number as i64));
        self.f.ins().store(MEMORY, number, frame, at);
        self.jump(entry, &[]);
        self.f.switch_to_block(continuation);
        self.restore_control(saved);
    }

    /// Comes after all other code.
    pub fn link_routines(&mut self) {
        let callees = std::mem::take(&mut self.callees);
        for Callee { exit, continuations, call_number_at, .. } in callees.values() {
            self.enter(*exit);
            let frame = self.f.use_var(self.entry.frame);
            let number = self.f.ins().load(types::I32, MEMORY, frame, *call_number_at);
            let calls: Vec<_> = continuations.iter().map(|&block| self.f.func.dfg.block_call(block, &[])).collect();
            let default = self.f.func.dfg.block_call(continuations[0], &[]);
            let table = self.f.create_jump_table(JumpTableData::new(default, &calls));
            self.f.ins().br_table(number, table);
        }
        let blocks = callees.values().flat_map(|callee| callee.continuations.iter().chain([&callee.entry]));
        blocks.for_each(|&block| self.f.seal_block(block));
    }
}
