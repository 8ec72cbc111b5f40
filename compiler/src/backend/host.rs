//! Calls the host for the clock, and for arithmetic that the CPU lacks.

use super::{Emitter, MEMORY, Reg};
use crate::abi::{Context, HostService, HostWords};
use crate::ir::{Inst, Ty};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, StackSlotData, StackSlotKind, Type, types};
use smallvec::smallvec;
use std::mem::offset_of;

impl Emitter<'_> {
    pub fn host_call(&mut self, service: HostService, inst: &Inst) {
        match service {
            HostService::Clock => {
                let time = self.ask_host(service, &[], types::I64);
                self.define_scalar(inst.results[0], time);
            }
            HostService::Fma => {
                let mut results = self.each_active_lane(&inst.args, (Ty::F64, 1), |this, operands, _| {
                    smallvec![this.ask_host(service, operands, types::F64)]
                });
                self.define(inst.results[0], results.swap_remove(0));
            }
        }
    }

    fn ask_host(&mut self, service: HostService, operands: &[Reg], result: Type) -> Reg {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, size_of::<HostWords>() as u32, 3);
        let slot = *self.host_words.get_or_insert_with(|| self.f.create_sized_stack_slot(room));
        let (words, zero) = (self.f.ins().stack_addr(types::I64, slot, 0), self.f.ins().iconst(types::I64, 0));
        for index in 0..HostWords::default().len() {
            self.f.ins().store(MEMORY, operands.get(index).copied().unwrap_or(zero), words, 8 * index as i32);
        }
        let mut signature = Signature::new(self.f.func.signature.call_conv);
        signature.params.extend([types::I32, types::I64].map(AbiParam::new));
        let (signature, context) = (self.f.import_signature(signature), self.entry.context);
        let function = self.f.ins().load(types::I64, MEMORY, context, offset_of!(Context, host_function) as i32);
        let service = self.f.ins().iconst(types::I32, service as i64);
        self.f.ins().call_indirect(signature, function, &[service, words]);
        self.f.ins().load(result, MEMORY, words, 0)
    }
}
