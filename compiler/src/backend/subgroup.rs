//! Operations that move values between lanes.

use super::{Emitter, MEMORY, Reg};
use crate::cooperative::MOST_ELEMENTS;
use crate::ir::{Permute, Ty, Value};
use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind, types};

impl Emitter<'_> {
    pub fn ballot(&mut self, condition: Value, result: Value) {
        let condition = self.varying(condition);
        let bits = self.active_where(condition).bits;
        self.define_scalar(result, bits);
    }

    pub fn fill_inactive(&mut self, value: Value, filler: Value, result: Value) {
        let value = self.varying(value);
        let filled = self.where_active(value, |this| this.varying(filler));
        self.define(result, filled);
    }

    pub fn permute(&mut self, permute: Permute, value: Value, result: Value) {
        if self.is_uniform(value) {
            return self.read_first(value, result);
        }
        let (value, lanes) = (self.varying(value), self.lanes);
        let permuted = self.f.permute(&value, |lane| permute.source(lane, lanes));
        self.define(result, permuted);
    }

    pub fn read_first(&mut self, value: Value, result: Value) {
        let first = if self.is_uniform(value) {
            self.scalar(value)
        } else {
            let value = self.varying(value);
            self.first_active(&value)
        };
        self.define_scalar(result, first);
    }

    pub fn shuffle(&mut self, value: Value, lane: Value, result: Value) {
        if self.is_uniform(value) {
            return self.read_first(value, result);
        }
        if self.is_uniform(lane) {
            let chosen = self.chosen_lane(value, lane);
            return self.define_scalar(result, chosen);
        }
        let [value, lanes] = [value, lane].map(|operand| self.varying(operand));
        let shuffled = self.f.shuffle(&value, &lanes);
        self.define(result, shuffled);
    }

    /// The address of `count` words of the staging memory, from `first` on.
    fn staged(&mut self, first: usize, count: usize) -> Reg {
        assert!(first + count <= MOST_ELEMENTS as usize, "the staging memory holds one matrix");
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, 4 * MOST_ELEMENTS, 4);
        let slot = *self.staging.get_or_insert_with(|| self.f.create_sized_stack_slot(data));
        self.f.ins().stack_addr(types::I64, slot, 4 * first as i32)
    }

    pub fn stage(&mut self, row: u16, value: Value) {
        let (value, address) = (self.varying(value), self.staged(usize::from(row) * self.lanes, self.lanes));
        self.f.store(&value, address, 0);
    }

    pub fn broadcast(&mut self, words: &[Value], result: Value) {
        let address = |&word| self.staged(self.function.constant(word).expect("a word is a constant") as usize, 1);
        let addresses: Vec<Reg> = words.iter().map(address).collect();
        let lanes =
            self.f.splat_runs(Ty::F32, words.len(), |f, run| f.ins().load(types::F32, MEMORY, addresses[run], 0));
        self.define(result, lanes);
    }

    fn chosen_lane(&mut self, value: Value, lane: Value) -> Reg {
        if let Some(lane) = self.function.constant(lane) {
            let value = self.varying(value);
            return self.f.lane(&value, lane as usize % self.lanes);
        }
        let lane = self.scalar(lane);
        let lane = self.f.ins().uextend(types::I64, lane);
        let lane = self.f.ins().band_imm_u(lane, self.lanes as i64 - 1);
        self.spill_to(0, value);
        self.read_lane(0, value, lane)
    }
}
