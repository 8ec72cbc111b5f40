//! Calls the runtime's image unit.

use super::values::scalar_type;
use super::{Emitter, IMAGE_CALL_AT, MEMORY};
use crate::abi::{Context, ImageCall, ImageOp, Lanes};
use crate::ir::{Inst, Ty};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, types};
use std::mem::offset_of;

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

impl Emitter<'_> {
    /// The front end has made both handles uniform.
    pub fn image(&mut self, op: ImageOp, operands: u32, ty: Ty, inst: &Inst) {
        let (scratch, at) = (self.entry.scratch, |field: usize| (IMAGE_CALL_AT + field) as i32);
        let header = [
            (offset_of!(ImageCall, op), self.constant(types::I32X4, encode(op))),
            (offset_of!(ImageCall, view), self.scalar(inst.args[0])),
            (offset_of!(ImageCall, sampler), self.scalar(inst.args[1])),
            (offset_of!(ImageCall, mask), self.active_bits()),
            (offset_of!(ImageCall, lanes), self.f.ins().iconst(types::I32, self.lanes as i64)),
        ];
        for (field, value) in header {
            self.f.ins().store(MEMORY, value, scratch, at(field));
        }
        // Fields are numbered by their offset in units of `Lanes`; the header before them is shorter than one.
        let first = offset_of!(ImageCall, coordinates);
        for (index, &operand) in (0..32).filter(|index| operands >> index & 1 == 1).zip(&inst.args[2..]) {
            let vectors = self.vectors(operand);
            self.store_vectors(&vectors, scratch, at(first + index * size_of::<Lanes>()));
        }

        let mut signature = Signature::new(self.target.isa.default_call_conv());
        signature.params.push(AbiParam::new(types::I64));
        let signature = self.f.import_signature(signature);
        let function =
            self.f.ins().load(types::I64, MEMORY, self.entry.context, offset_of!(Context, image_function) as i32);
        let call = self.f.ins().iadd_imm_s(scratch, i64::from(at(0)));
        self.f.ins().call_indirect(signature, function, &[call]);

        for (component, &result) in inst.results.iter().enumerate() {
            let row = at(offset_of!(ImageCall, texel) + component * size_of::<Lanes>());
            if self.is_uniform(result) {
                let lane = self.first_active_lane();
                let address = self.lane_address(scratch, lane, ty);
                let value = self.f.ins().load(scalar_type(ty), MEMORY, address, row);
                self.define(result, &[value]);
            } else {
                let vectors = self.load_vectors(ty, scratch, row);
                self.define(result, &vectors);
            }
        }
    }
}
