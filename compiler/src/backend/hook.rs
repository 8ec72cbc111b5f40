//! Calls the host from an instrumented shader. Only the test of the condition is on the usual path.

use super::{Emitter, MEMORY};
use crate::abi::{Context, HookCall, MAX_LANES};
use crate::ir::Value;
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, StackSlotData, StackSlotKind, types};
use std::mem::offset_of;

impl Emitter<'_> {
    pub fn hook(&mut self, site: u32, condition: Value, operands: &[Value]) {
        let (wanted, lanes) = if self.is_uniform(condition) {
            (self.scalar(condition), self.active_bits())
        } else {
            let condition = self.vectors(condition);
            let lanes = self.active_where(condition).bits;
            (lanes, lanes)
        };
        let (calling, abandon, done) = (self.cold_block(), self.cold_block(), self.f.create_block());
        self.f.ins().brif(wanted, calling, &[], done, &[]);

        self.enter(calling);
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, size_of::<HookCall>() as u32, 4);
        let slot = *self.hook_call.get_or_insert_with(|| self.f.create_sized_stack_slot(room));
        let (call, site) =
            (self.f.ins().stack_addr(types::I64, slot, 0), self.f.ins().iconst(types::I64, i64::from(site)));
        self.f.ins().store(MEMORY, lanes, call, offset_of!(HookCall, mask) as i32);
        self.f.ins().store(MEMORY, site, call, offset_of!(HookCall, site) as i32);
        let words: Vec<_> = operands.iter().flat_map(|&operand| self.split_words(operand)).collect();
        for (index, vectors) in words.iter().enumerate() {
            self.store_vectors(vectors, call, (offset_of!(HookCall, words) + 4 * MAX_LANES * index) as i32);
        }
        let mut signature = Signature::new(self.target.isa.default_call_conv());
        (signature.params, signature.returns) = (vec![AbiParam::new(types::I64); 2], vec![AbiParam::new(types::I32)]);
        let signature = self.f.import_signature(signature);
        let hooks = self.f.ins().load(types::I64, MEMORY, self.entry.context, offset_of!(Context, hooks) as i32);
        let function = self.f.ins().load(types::I64, MEMORY, hooks, 0);
        let called = self.f.ins().call_indirect(signature, function, &[hooks, call]);
        let stop = self.f.inst_results(called)[0];
        self.f.ins().brif(stop, abandon, &[], done, &[]);

        self.enter(abandon);
        self.f.ins().return_(&[]);
        self.enter(done);
    }
}
