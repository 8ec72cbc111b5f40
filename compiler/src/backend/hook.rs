//! Calls the host from an instrumented shader. Only the test of the condition is on the usual path.

use super::target::Target;
use super::{Emitter, Executable, MEMORY, Reg};
use crate::abi::{Context, HookCall, HookTable, MAX_LANES};
use crate::error::{CompileError, Result};
use crate::ir::{IntCompare, Value};
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, StackSlotData, StackSlotKind, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use std::mem::offset_of;
use std::sync::OnceLock;

fn signature(convention: CallConv) -> Signature {
    Signature { params: vec![AbiParam::new(types::I64); 2], ..Signature::new(convention) }
}

/// The address for [`HookTable::relay`]. An ordinary call would make the usual path keep its vectors on the stack.
pub fn relay() -> Result<u64> {
    static RELAY: OnceLock<Executable> = OnceLock::new();
    let relay = RELAY.get().map_or_else(|| compile_relay().map(|relay| RELAY.get_or_init(|| relay)), Ok)?;
    Ok(relay.bytes().as_ptr().expose_provenance() as u64)
}

fn compile_relay() -> Result<Executable> {
    let (isa, mut context, mut scratch) =
        (&*Target::host()?.isa, cranelift_codegen::Context::new(), FunctionBuilderContext::new());
    context.func.signature = signature(CallConv::PreserveAll);
    let mut f = FunctionBuilder::new(&mut context.func, &mut scratch);
    let block = f.create_block();
    f.append_block_params_for_function_params(block);
    f.switch_to_block(block);
    f.seal_block(block);
    let (arguments, callee) = (f.block_params(block).to_vec(), f.import_signature(signature(isa.default_call_conv())));
    let function = f.ins().load(types::I64, MEMORY, arguments[0], offset_of!(HookTable, function) as i32);
    f.ins().call_indirect(callee, function, &arguments);
    f.ins().return_(&[]);
    f.finalize(isa.frontend_config());
    let compiled = context.compile(isa, &mut ControlPlane::default());
    Executable::new(
        compiled.map_err(|error| CompileError::Internal(format!("Cranelift: {:?}", error.inner)))?.code_buffer(),
    )
}

impl Emitter<'_> {
    /// A uniform or linear value needs only scalar instructions.
    pub fn may_reach(&mut self, value: Value, limit: Value) -> Reg {
        if let (Some(stride), true) = (self.shape(value).stride().filter(|&it| it as i32 >= 0), self.is_uniform(limit))
        {
            let [first, limit] = [value, limit].map(|value| self.scalar(value));
            let [first, limit] = [first, limit].map(|word| self.f.ins().uextend(types::I64, word));
            let last = self.f.ins().iadd_imm_s(first, i64::from(stride) * (self.lanes as i64 - 1));
            return self.f.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, last, limit);
        }
        if !self.is_uniform(limit) {
            return self.f.ins().iconst(types::I8, 1);
        }
        let [values, limit] = [value, limit].map(|value| self.varying(value));
        let values = self.only_active(values);
        let reached = self.f.compare(IntCompare::ULessEqual, &limit, &values);
        let any = self.f.any(&reached);
        self.f.ins().icmp_imm_s(IntCC::NotEqual, any, 0)
    }

    pub fn hook(&mut self, site: u32, condition: Value, operands: &[Value]) {
        let (wanted, lanes) = if self.is_uniform(condition) {
            (self.scalar(condition), self.active_bits())
        } else {
            let condition = self.varying(condition);
            let lanes = self.active_where(condition).bits;
            (lanes, lanes)
        };
        let (calling, abandon, done) = (self.cold_block(), self.cold_block(), self.f.create_block());
        self.f.ins().brif(wanted, calling, &[], done, &[]);

        self.enter(calling);
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, size_of::<HookCall>() as u32, 4);
        let slot = *self.hook_call.get_or_insert_with(|| self.f.create_sized_stack_slot(room));
        let (call, site) =
            (self.f.ins().stack_addr(types::I64, slot, 0), self.f.ins().iconst(types::I32, i64::from(site)));
        self.f.ins().store(MEMORY, lanes, call, offset_of!(HookCall, mask) as i32);
        self.f.ins().store(MEMORY, site, call, offset_of!(HookCall, site) as i32);
        let operands: Vec<_> = operands.iter().map(|&operand| self.varying(operand)).collect();
        let words: Vec<_> = operands.iter().flat_map(|operand| self.f.split_words(operand)).collect();
        for (index, words) in words.iter().enumerate() {
            self.f.store(words, call, (offset_of!(HookCall, words) + 4 * MAX_LANES * index) as i32);
        }
        let signature = self.f.import_signature(signature(CallConv::PreserveAll));
        let hooks = self.f.ins().load(types::I64, MEMORY, self.entry.context, offset_of!(Context, hooks) as i32);
        let relay = self.f.ins().load(types::I64, MEMORY, hooks, offset_of!(HookTable, relay) as i32);
        self.f.ins().call_indirect(signature, relay, &[hooks, call]);
        let stop = self.f.ins().load(types::I32, MEMORY, call, offset_of!(HookCall, stop) as i32);
        self.f.ins().brif(stop, abandon, &[], done, &[]);

        self.enter(abandon);
        self.f.ins().return_(&[]);
        self.enter(done);
    }
}
