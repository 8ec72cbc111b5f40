//! Calls the runtime's ray unit. Each subgroup has one `RayCall` in its frame.

use super::{Emitter, MEMORY, Reg};
use crate::abi::{Context, RayCall};
use crate::ir::{LocalId, RayOp};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, types};
use std::mem::offset_of;

impl Emitter<'_> {
    pub fn ray_call(&mut self, RayOp { service, rows, data }: RayOp) {
        let (frame, at) = (self.f.use_var(self.entry.frame), self.entry.ray_call_at());
        let [(rows, row_count), (data, data_row_count)] = [Some(rows), data].map(|local| self.rows_of(frame, local));
        let subgroup = self.f.use_var(self.entry.subgroup);
        let fields = [
            (offset_of!(RayCall, mask), self.active_bits()),
            (offset_of!(RayCall, rows), rows),
            (offset_of!(RayCall, data), data),
            (offset_of!(RayCall, row_count), row_count),
            (offset_of!(RayCall, data_row_count), data_row_count),
            (offset_of!(RayCall, first_invocation), self.f.ins().imul_imm_s(subgroup, self.lanes as i64)),
            (offset_of!(RayCall, lanes), self.f.ins().iconst(types::I8, self.lanes as i64)),
            (offset_of!(RayCall, service), self.f.ins().iconst(types::I8, service as i64)),
        ];
        for (field, value) in fields {
            self.f.ins().store(MEMORY, value, frame, (at + field) as i32);
        }
        if service.suspends() {
            return self.suspend();
        }
        let (stride, count) = (self.f.ins().iconst(types::I64, 0), self.f.ins().iconst(types::I32, 1));
        self.call_ray_unit((frame, at), stride, count);
    }

    /// The address of a local, and the number of its rows.
    fn rows_of(&mut self, frame: Reg, id: Option<LocalId>) -> (Reg, Reg) {
        let start = id.map_or(0, |id| self.local_start(id));
        let count = id.map(|id| self.function.locals[id.index()]).map_or(0, |it| it.slots << u32::from(it.wide));
        (self.f.ins().iadd_imm_s(frame, start as i64), self.f.ins().iconst(types::I32, i64::from(count)))
    }

    /// Marks the call of a subgroup that has finished as empty.
    pub fn withdraw_ray_call(&mut self) {
        let (frame, nobody) = (self.f.use_var(self.entry.frame), self.f.ins().iconst(types::I64, 0));
        self.f.ins().store(MEMORY, nobody, frame, (self.entry.ray_call_at() + offset_of!(RayCall, mask)) as i32);
    }

    /// Serves `count` calls that lie `stride` bytes apart.
    pub fn call_ray_unit(&mut self, (base, first): (Reg, usize), stride: Reg, count: Reg) {
        let mut signature = Signature::new(self.f.func.signature.call_conv);
        signature.params.extend([types::I64, types::I64, types::I64, types::I32].map(AbiParam::new));
        let (signature, context) = (self.f.import_signature(signature), self.entry.context);
        let function = self.f.ins().load(types::I64, MEMORY, context, offset_of!(Context, ray_function) as i32);
        let first = self.f.ins().iadd_imm_s(base, first as i64);
        self.f.ins().call_indirect(signature, function, &[context, first, stride, count]);
    }
}
