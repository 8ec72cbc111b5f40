//! Operations that move values between lanes.

use super::{Emitter, Reg};
use crate::ir::{Permute, Value};
use cranelift_codegen::ir::{InstBuilder, types};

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
