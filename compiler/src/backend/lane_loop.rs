//! Reaches single lanes through the stack: by a number known only at run time, or each active one in turn.

use super::vector::{Varying, lane_type};
use super::{Emitter, MEMORY, Reg, Regs, block_args};
use crate::ir::{Ty, Value};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{self as clif, InstBuilder, StackSlotData, StackSlotKind, types};
use cranelift_frontend::FunctionBuilder;

/// The most operands and results of an instruction that goes lane by lane.
const ROWS: usize = 7;

pub fn spill_slot(f: &mut FunctionBuilder, lanes: usize) -> clif::StackSlot {
    f.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, (ROWS * lanes * 8) as u32, 4))
}

impl Emitter<'_> {
    /// The address of a row, which has room for 64-bit lanes.
    fn row(&mut self, row: usize) -> Reg {
        assert!(row < ROWS);
        self.f.ins().stack_addr(types::I64, self.spill, (row * self.lanes * 8) as i32)
    }

    fn fill_row(&mut self, row: usize, value: &Varying) {
        let address = self.row(row);
        self.f.store(value, address, 0);
    }

    fn read_row(&mut self, row: usize, ty: Ty, lane: Reg) -> Reg {
        let row = self.row(row);
        let address = self.lane_address(row, lane, ty);
        let lane = self.f.ins().load(lane_type(ty), MEMORY, address, 0);
        self.f.lane_to_scalar(lane, ty)
    }

    /// The value in the lowest active lane, as a scalar.
    pub fn first_active(&mut self, value: &Varying) -> Reg {
        if self.mask.full {
            return self.f.lane(value, 0);
        }
        self.fill_row(0, value);
        let lane = self.first_active_lane();
        self.read_row(0, value.ty(), lane)
    }

    /// The address of an `I64` lane number in an array of lanes.
    pub fn lane_address(&mut self, array: Reg, lane: Reg, ty: Ty) -> Reg {
        let offset = self.f.ins().ishl_imm_u(lane, if ty.is_wide() { 3 } else { 2 });
        self.f.ins().iadd(array, offset)
    }

    /// Makes `value` ready for [`Self::read_lane`].
    pub fn spill_to(&mut self, row: usize, value: Value) {
        if self.shape(value) == Shape::Varying {
            let lanes = self.varying(value);
            self.fill_row(row, &lanes);
        }
    }

    /// A value in the lane with this `I64` number, as a scalar.
    pub fn read_lane(&mut self, row: usize, value: Value, lane: Reg) -> Reg {
        let ty = self.function.ty(value);
        match self.shape(value) {
            Shape::Uniform => self.scalar(value),
            Shape::Linear(stride) => {
                let (first, lane) = (self.scalar(value), self.f.ins().ireduce(types::I32, lane));
                let distance = self.f.ins().imul_imm_u(lane, i64::from(stride));
                self.f.ins().iadd(first, distance)
            }
            Shape::Varying => self.read_row(row, ty, lane),
        }
    }

    /// Runs `body` on the operands of each active lane, lowest first, and collects its `count` results of type `ty`.
    /// It may jump to the block that it is given instead, which leaves the lane's results 0.
    pub fn each_active_lane(
        &mut self,
        operands: &[Value],
        (ty, count): (Ty, usize),
        body: impl FnOnce(&mut Self, &[Reg], clif::Block) -> Regs,
    ) -> Vec<Varying> {
        operands.iter().enumerate().for_each(|(row, &operand)| self.spill_to(row, operand));
        let result_rows = operands.len()..operands.len() + count;
        for row in result_rows.clone() {
            let zeros = self.f.constant(ty, 0);
            self.fill_row(row, &zeros);
        }
        let ((header, remaining), next, done) =
            (self.block_with([types::I64]), self.f.create_block(), self.f.create_block());
        let active = self.active_bits();
        self.jump(header, &[active]);

        self.f.switch_to_block(header);
        let lane = self.f.ins().ctz(remaining[0]);
        let scalars: Vec<Reg> =
            operands.iter().enumerate().map(|(row, &operand)| self.read_lane(row, operand, lane)).collect();
        for (row, result) in result_rows.clone().zip(body(self, &scalars, next)) {
            let row = self.row(row);
            let address = self.lane_address(row, lane, ty);
            self.f.ins().store(MEMORY, result, address, 0);
        }
        self.jump(next, &[]);

        self.enter(next);
        let below = self.f.ins().iadd_imm_s(remaining[0], -1);
        let rest = self.f.ins().band(remaining[0], below);
        self.f.ins().brif(rest, header, &block_args(&[rest]), done, &[]);
        self.f.seal_block(header);

        self.enter(done);
        let reload = |row| {
            let address = self.row(row);
            self.f.load(ty, address, 0)
        };
        result_rows.map(reload).collect()
    }
}
