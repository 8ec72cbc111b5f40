//! Calls the runtime's image unit.

use super::entry::request_at;
use super::values::{scalar_type, vector_type};
use super::{Emitter, IMAGE_CALL_AT, MEMORY, Reg, Vectors};
use crate::abi::{CALL_LANES, Context, ImageCall, ImageKind, ImageOp, Lanes};
use crate::ir::{Inst, Ty, Value};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, types};
use std::mem::offset_of;

const CALL_VECTORS: usize = CALL_LANES / 4;

/// The bytes of an [`ImageOp`], as words.
fn encode(op: ImageOp) -> [u32; 4] {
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
    bytemuck::cast(bytes)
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
                (offset_of!(ImageCall, op), self.constant(types::I32X4, encode(op))),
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
        let texels: Vec<Vectors> = match op.kind {
            ImageKind::Write => args[2..].iter().map(|&operand| self.vectors(operand)).collect(),
            _ => Vec::new(),
        };
        // Fields are numbered by their offset in units of `Lanes`.
        for (number, index) in (0..32).filter(|index| operands >> index & 1 == 1).enumerate() {
            let vectors = texels.get(number).cloned().unwrap_or_else(|| self.vectors(args[2 + number]));
            for (call, vectors) in vectors.chunks(CALL_VECTORS).enumerate() {
                self.store_vectors(vectors, base, at(call, index * size_of::<Lanes>()));
            }
        }
    }

    /// Serves `count` calls that lie `stride` bytes apart.
    pub fn call_image_unit(&mut self, (base, first): (Reg, usize), stride: Reg, count: Reg) {
        let mut signature = Signature::new(self.target.isa.default_call_conv());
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
                self.define(result, &[value]);
                continue;
            }
            let load = |part: usize| {
                let row = texel_at(call + part / CALL_VECTORS * size_of::<ImageCall>(), component);
                self.f.ins().load(vector_type(ty), MEMORY, base, row + 16 * (part % CALL_VECTORS) as i32)
            };
            let vectors: Vectors = (0..self.lanes / 4).map(load).collect();
            self.define(result, &vectors);
        }
    }
}
