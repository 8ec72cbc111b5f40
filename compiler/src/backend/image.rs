//! Calls the runtime's image unit.

use super::entry::request_at;
use super::vector::{Varying, scalar_type};
use super::{Emitter, IMAGE_CALL_AT, MEMORY, Reg};
use crate::abi::{CALL_LANES, Context, ImageCall, ImageKind, ImageOp, Lanes};
use crate::ir::{Inst, Ty, Value};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, types};
use std::mem::offset_of;

/// How a value's lanes lie in the calls of one subgroup.
const RUNS: (usize, usize) = (CALL_LANES, size_of::<ImageCall>());

fn encode(op: ImageOp) -> [u8; size_of::<ImageOp>()] {
    let mut bytes = [0; size_of::<ImageOp>()];
    for (offset, byte) in [
        (offset_of!(ImageOp, kind), op.kind as u8),
        (offset_of!(ImageOp, dim), op.dim as u8),
        (offset_of!(ImageOp, lod), op.lod as u8),
        (offset_of!(ImageOp, component), op.component),
        (offset_of!(ImageOp, arrayed), op.arrayed.into()),
        (offset_of!(ImageOp, compare), op.compare.into()),
        (offset_of!(ImageOp, offset), op.offset.into()),
        (offset_of!(ImageOp, min_lod), op.min_lod.into()),
        (offset_of!(ImageOp, multisampled), op.multisampled.into()),
    ] {
        bytes[offset] = byte;
    }
    bytes
}

fn texel_at(call: usize, component: usize) -> i32 {
    (call + offset_of!(ImageCall, texel) + component * size_of::<Lanes>()) as i32
}

impl Emitter<'_> {
    /// The front end has made both handles uniform.
    pub fn image(&mut self, op: ImageOp, operands: u32, ty: Ty, inst: &Inst) {
        let call = (self.entry.scratch, IMAGE_CALL_AT);
        self.write_call(call, op, operands, &inst.args);
        let count = self.f.ins().iconst(types::I32, self.lanes.div_ceil(CALL_LANES) as i64);
        let stride = self.f.ins().iconst(types::I64, size_of::<ImageCall>() as i64);
        self.call_image_unit(call, stride, count);
        self.read_texels(call, ty, &inst.results);
    }

    pub fn request_image(&mut self, op: ImageOp, operands: u32, slot: u8, args: &[Value]) {
        let frame = self.f.use_var(self.entry.frame);
        self.write_call((frame, request_at(slot)), op, operands, args);
        self.entry.requests_made = slot + 1;
    }

    /// The results stay where they are until the next barrier, or a write, whose barrier follows at once.
    pub fn take_image_results(&mut self, slot: u8, results: &[Value]) {
        let frame = self.f.use_var(self.entry.frame);
        for (component, &result) in results.iter().enumerate() {
            self.define_row(result, (frame, texel_at(request_at(slot), component)));
        }
    }

    /// Marks the slots that the subgroup has not filled since its last barrier as empty.
    pub fn withdraw_other_requests(&mut self) {
        for slot in std::mem::take(&mut self.entry.requests_made)..self.entry.request_slots {
            let (frame, nobody) = (self.f.use_var(self.entry.frame), self.f.ins().iconst(types::I16, 0));
            self.f.ins().store(MEMORY, nobody, frame, (request_at(slot) + offset_of!(ImageCall, mask)) as i32);
        }
    }

    /// Writes one call for each [`CALL_LANES`] lanes.
    fn write_call(&mut self, (base, first): (Reg, usize), op: ImageOp, operands: u32, args: &[Value]) {
        let at = |call: usize, field: usize| (first + call * size_of::<ImageCall>() + field) as i32;
        let site = self.f.func.dfg.num_insts() as i64;
        for call in 0..self.lanes.div_ceil(CALL_LANES) {
            let all = self.active_bits();
            let own = if call == 0 { all } else { self.f.ins().ushr_imm_u(all, (call * CALL_LANES) as i64) };
            let header = [
                (offset_of!(ImageCall, op), self.f.sixteen_bytes(encode(op))),
                (offset_of!(ImageCall, view), self.scalar(args[0])),
                (offset_of!(ImageCall, sampler), self.scalar(args[1])),
                (offset_of!(ImageCall, mask), self.f.ins().ireduce(types::I16, own)),
                (offset_of!(ImageCall, site), self.f.ins().iconst(types::I32, site)),
            ];
            for (field, value) in header {
                self.f.ins().store(MEMORY, value, base, at(call, field));
            }
        }
        // What is written may be earlier results, in the very place that it goes to.
        let texels: Vec<Varying> = match op.kind {
            ImageKind::Write => args[2..].iter().map(|&operand| self.varying(operand)).collect(),
            _ => Vec::new(),
        };
        // Fields are numbered by their offset in units of `Lanes`.
        for (number, index) in (0..32).filter(|index| operands >> index & 1 == 1).enumerate() {
            let value = texels.get(number).cloned().unwrap_or_else(|| self.varying(args[2 + number]));
            self.f.store_runs(&value, base, at(0, index * size_of::<Lanes>()), RUNS);
        }
    }

    /// Serves `count` calls that lie `stride` bytes apart.
    pub fn call_image_unit(&mut self, (base, first): (Reg, usize), stride: Reg, count: Reg) {
        let mut signature = Signature::new(self.f.func.signature.call_conv);
        signature.params.extend([types::I64, types::I64, types::I32].map(AbiParam::new));
        let signature = self.f.import_signature(signature);
        let function =
            self.f.ins().load(types::I64, MEMORY, self.entry.context, offset_of!(Context, image_function) as i32);
        let first = self.f.ins().iadd_imm_s(base, first as i64);
        self.f.ins().call_indirect(signature, function, &[first, stride, count]);
    }

    fn read_texels(&mut self, (base, call): (Reg, usize), ty: Ty, results: &[Value]) {
        for (component, &result) in results.iter().enumerate() {
            if !self.is_used(result) {
                continue;
            }
            if self.is_uniform(result) {
                let lane = self.first_active_lane();
                let call_number = self.f.ins().ushr_imm_u(lane, i64::from(CALL_LANES.ilog2()));
                // Each call before the lane's own adds more than its lanes.
                let skipped =
                    self.f.ins().imul_imm_s(call_number, (size_of::<ImageCall>() - size_of::<Lanes>()) as i64);
                let base = self.f.ins().iadd(base, skipped);
                let address = self.lane_address(base, lane, ty);
                let value = self.f.ins().load(scalar_type(ty), MEMORY, address, texel_at(call, component));
                self.define_scalar(result, value);
                continue;
            }
            let value = self.f.load_runs(ty, base, texel_at(call, component), RUNS);
            self.define(result, value);
        }
    }
}
