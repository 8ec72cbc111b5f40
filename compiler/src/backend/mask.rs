//! Sets of lanes.

use super::vector::{Varying, VaryingVariable, VectorBuilder};
use super::{Emitter, Reg};
use crate::ir::{Binary, Ty};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, types};
use cranelift_frontend::Variable;

/// A set of lanes, twice: Booleans to blend by, and bits to branch on. Whichever is not used costs nothing.
#[derive(Clone)]
pub struct Mask {
    pub lanes: Varying,
    pub bits: Reg,
}

/// A mask that changes as the code runs.
#[derive(Clone)]
pub struct MaskVariable {
    lanes: VaryingVariable,
    bits: Variable,
}

impl MaskVariable {
    pub fn take(f: &mut VectorBuilder) -> Self {
        Self { lanes: f.take_varying(Ty::Bool), bits: f.take_variable(types::I64) }
    }

    /// Gives its last value.
    pub fn release(&self, f: &mut VectorBuilder) -> Mask {
        f.release_varying(&self.lanes);
        f.release_variable(self.bits, types::I64);
        self.get(f)
    }

    pub fn get(&self, f: &mut VectorBuilder) -> Mask {
        Mask { lanes: f.get(&self.lanes), bits: f.use_var(self.bits) }
    }

    pub fn set(&self, f: &mut VectorBuilder, mask: &Mask) {
        f.set(&self.lanes, &mask.lanes);
        f.def_var(self.bits, mask.bits);
    }

    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.lanes.variables().chain([self.bits])
    }
}

/// The active lanes.
pub struct Current {
    pub variable: MaskVariable,
    /// Whether they are known to be all of them. The variable is right either way.
    pub full: bool,
}

impl Current {
    pub fn new(f: &mut VectorBuilder) -> Self {
        Self { variable: MaskVariable::take(f), full: true }
    }
}

impl Emitter<'_> {
    fn all_bits(&self) -> i64 {
        (u64::MAX >> (64 - self.lanes)) as i64
    }

    pub fn constant_mask(&mut self, everyone: bool) -> Mask {
        let bits = if everyone { self.all_bits() } else { 0 };
        Mask { lanes: self.f.constant(Ty::Bool, everyone.into()), bits: self.f.ins().iconst(types::I64, bits) }
    }

    pub fn active(&mut self) -> Mask {
        if self.mask.full { self.constant_mask(true) } else { self.mask.variable.get(&mut self.f) }
    }

    pub fn active_bits(&mut self) -> Reg {
        let all = self.all_bits();
        if self.mask.full { self.f.ins().iconst(types::I64, all) } else { self.f.use_var(self.mask.variable.bits) }
    }

    pub fn activate(&mut self, mask: &Mask) {
        self.mask.variable.set(&mut self.f, mask);
        self.mask.full = false;
    }

    pub fn activate_everyone(&mut self) {
        let everyone = self.constant_mask(true);
        self.activate(&everyone);
        self.mask.full = true;
    }

    /// A run-time test that every lane is active, unless that is known.
    pub fn everyone_is_active(&mut self) -> Option<Reg> {
        let (bits, all) = ((!self.mask.full).then(|| self.active_bits())?, self.all_bits());
        Some(self.f.ins().icmp_imm_s(IntCC::Equal, bits, all))
    }

    pub fn first_active_lane(&mut self) -> Reg {
        let bits = self.active_bits();
        self.f.ins().ctz(bits)
    }

    /// Clears the inactive lanes of an `I32` or a Boolean.
    pub fn only_active(&mut self, value: Varying) -> Varying {
        if self.mask.full {
            return value;
        }
        let active = self.active().lanes;
        self.f.only(&active, &value)
    }

    /// `value` in the active lanes, and `others` in the rest.
    pub fn where_active(&mut self, value: Varying, others: impl FnOnce(&mut Self) -> Varying) -> Varying {
        if self.mask.full {
            return value;
        }
        let (others, active) = (others(self), self.active().lanes);
        self.f.select(&active, &value, &others)
    }

    /// The active lanes in which `condition` holds.
    pub fn active_where(&mut self, condition: Varying) -> Mask {
        let lanes = self.only_active(condition);
        Mask { bits: self.f.bits(&lanes), lanes }
    }

    pub fn combine(&mut self, a: &Mask, b: &Mask, op: Binary) -> Mask {
        Mask { lanes: self.f.combine(op, &a.lanes, &b.lanes), bits: self.f.binary(op, a.bits, b.bits) }
    }
}
