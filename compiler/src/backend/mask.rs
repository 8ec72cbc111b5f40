//! Sets of lanes.

use super::{Emitter, Reg, Vectors};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, types};
use cranelift_frontend::{FunctionBuilder, Variable};
use smallvec::{SmallVec, smallvec};

/// A set of lanes, twice: vectors to blend by, and bits to branch on. Whichever is not used costs nothing.
#[derive(Clone)]
pub struct Mask {
    pub vectors: Vectors,
    pub bits: Reg,
}

/// A mask that changes as the code runs.
#[derive(Clone)]
pub struct MaskVariable {
    vectors: SmallVec<[Variable; 4]>,
    bits: Variable,
}

impl MaskVariable {
    pub fn new(f: &mut FunctionBuilder, lanes: usize) -> Self {
        Self { vectors: (0..lanes / 4).map(|_| f.declare_var(types::I32X4)).collect(), bits: f.declare_var(types::I64) }
    }

    pub fn get(&self, f: &mut FunctionBuilder) -> Mask {
        Mask { vectors: self.vectors.iter().map(|&variable| f.use_var(variable)).collect(), bits: f.use_var(self.bits) }
    }

    pub fn set(&self, f: &mut FunctionBuilder, mask: &Mask) {
        self.vectors.iter().zip(&mask.vectors).for_each(|(&variable, &vector)| f.def_var(variable, vector));
        f.def_var(self.bits, mask.bits);
    }

    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.vectors.iter().copied().chain([self.bits])
    }
}

/// The active lanes.
pub struct Current {
    pub variable: MaskVariable,
    /// Whether they are known to be all of them. The variable is right either way.
    pub full: bool,
}

impl Current {
    pub fn new(f: &mut FunctionBuilder, lanes: usize) -> Self {
        Self { variable: MaskVariable::new(f, lanes), full: true }
    }
}

impl Emitter<'_> {
    fn all_bits(&self) -> i64 {
        (u64::MAX >> (64 - self.lanes)) as i64
    }

    pub fn constant_mask(&mut self, everyone: bool) -> Mask {
        let vector = self.splat_constant(types::I32X4, if everyone { u64::MAX } else { 0 });
        let bits = if everyone { self.all_bits() } else { 0 };
        Mask { vectors: smallvec![vector; self.lanes / 4], bits: self.f.ins().iconst(types::I64, bits) }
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

    /// Clears the inactive lanes of 32-bit integers.
    pub fn only_active(&mut self, vectors: Vectors) -> Vectors {
        if self.mask.full {
            return vectors;
        }
        let active = self.active().vectors;
        vectors.iter().zip(active).map(|(&vector, active)| self.f.ins().band(vector, active)).collect()
    }

    /// The active lanes in which `condition` holds.
    pub fn active_where(&mut self, condition: Vectors) -> Mask {
        let vectors = self.only_active(condition);
        Mask { bits: self.sign_bits(&vectors), vectors }
    }

    pub fn combine(&mut self, a: &Mask, b: &Mask, op: crate::ir::Binary) -> Mask {
        let vectors = a.vectors.iter().zip(&b.vectors).map(|(&a, &b)| self.binary(op, a, b)).collect();
        Mask { vectors, bits: self.binary(op, a.bits, b.bits) }
    }

    /// One bit per lane. Up to sixteen lanes are first narrowed into one vector.
    fn sign_bits(&mut self, vectors: &[Reg]) -> Reg {
        let mut all = None;
        for (index, group) in vectors.chunks(4).enumerate() {
            let mut group = Vectors::from(group);
            while group.len() > 1 {
                group = group.chunks(2).map(|pair| self.f.ins().snarrow(pair[0], pair[1])).collect();
            }
            let bits = self.f.ins().vhigh_bits(types::I32, group[0]);
            let bits = self.f.ins().uextend(types::I64, bits);
            all = Some(all.map_or(bits, |all| {
                let shifted = self.f.ins().ishl_imm_u(bits, 16 * index as i64);
                self.f.ins().bor(all, shifted)
            }));
        }
        all.expect("a subgroup has a vector")
    }
}
