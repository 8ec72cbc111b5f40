//! Where IR values live, and conversions between their shapes.

use super::vector::{Varying, scalar_type};
use super::{Emitter, Reg, Regs};
use crate::ir::{self, Binary, Function, Op, Stmt, Ty, Value};
use crate::passes::uniformity::{Shape, Uniformity};
use cranelift_codegen::ir::{self as clif, InstBuilder, immediates};
use smallvec::{SmallVec, smallvec};

pub struct Registers {
    scalars: Vec<Option<Reg>>,
    varyings: Vec<Option<Varying>>,
    /// Scalars that vector code reads. They are spread where they are defined, and so once, outside loops.
    spread: Vec<bool>,
    /// Values that stay in memory which nothing writes while they live, and are loaded at each use. That is cheaper than spilling them.
    rows: Vec<Option<(Reg, i32)>>,
    used: Vec<bool>,
}

impl Registers {
    pub fn new(function: &Function, uniformity: &Uniformity) -> Self {
        let count = function.values.len();
        let (mut spread, mut used) = (vec![false; count], vec![false; count]);
        ir::walk(&function.body, &mut |stmt| {
            stmt.reads().for_each(|value| used[value.index()] = true);
            let Stmt::Inst(inst) = stmt else { return };
            if inst.op.is_arithmetic() && uniformity.shape(inst.results[0]) == Shape::Varying {
                let shift = matches!(inst.op, Op::Binary(op) if op.is_shift());
                inst.args[..if shift { 1 } else { inst.args.len() }].iter().for_each(|arg| spread[arg.index()] = true);
            }
        });
        Self { scalars: vec![None; count], varyings: vec![None; count], spread, rows: vec![None; count], used }
    }
}

impl Emitter<'_> {
    pub fn shape(&self, value: Value) -> Shape {
        self.uniformity.shape(value)
    }

    pub fn is_uniform(&self, value: Value) -> bool {
        self.shape(value) == Shape::Uniform
    }

    /// Whether the body reads the value.
    pub fn is_used(&self, value: Value) -> bool {
        self.values.used[value.index()]
    }

    /// The types of the registers that hold a value in its own shape.
    pub fn register_types(&self, value: Value) -> SmallVec<[clif::Type; 4]> {
        let ty = self.function.ty(value);
        if self.shape(value) == Shape::Varying { self.f.register_types(ty) } else { smallvec![scalar_type(ty)] }
    }

    /// The registers of `value` in the shape of `like`.
    pub fn registers(&mut self, value: Value, like: Value) -> Regs {
        if self.shape(like) == Shape::Varying {
            self.varying(value).registers().into()
        } else {
            smallvec![self.scalar(value)]
        }
    }

    /// Gives a value its registers, in its own shape.
    pub fn define_registers(&mut self, value: Value, registers: &[Reg]) {
        match self.shape(value) {
            Shape::Varying => self.define(value, Varying::new(self.function.ty(value), registers)),
            Shape::Uniform | Shape::Linear(_) => self.define_scalar(value, registers[0]),
        }
    }

    pub fn define(&mut self, value: Value, lanes: Varying) {
        self.values.varyings[value.index()] = Some(lanes);
    }

    /// Defines a uniform value, or lane 0 of a linear one.
    pub fn define_scalar(&mut self, value: Value, scalar: Reg) {
        self.values.scalars[value.index()] = Some(scalar);
        if self.values.spread[value.index()] {
            self.values.varyings[value.index()] = Some(self.varying(value));
        }
    }

    /// Gives a varying value the address of its lanes.
    pub fn define_row(&mut self, value: Value, address: (Reg, i32)) {
        self.values.rows[value.index()] = Some(address);
    }

    /// A uniform value, or lane 0 of a linear one.
    pub fn scalar(&mut self, value: Value) -> Reg {
        let Some(bits) = self.function.constant(value) else {
            return self.values.scalars[value.index()].expect("a scalar is defined before its use");
        };
        match self.function.ty(value) {
            Ty::F32 => self.f.ins().f32const(immediates::Ieee32::with_bits(bits as u32)),
            Ty::F64 => self.f.ins().f64const(immediates::Ieee64::with_bits(bits)),
            ty => self.f.ins().iconst(scalar_type(ty), bits as i64),
        }
    }

    /// A value of any shape, in every lane.
    pub fn varying(&mut self, value: Value) -> Varying {
        let ty = self.function.ty(value);
        if let Some(lanes) = &self.values.varyings[value.index()] {
            return lanes.clone();
        }
        if let Some((address, offset)) = self.values.rows[value.index()] {
            return self.f.load(ty, address, offset);
        }
        if let Some(bits) = self.function.constant(value) {
            return self.f.constant(ty, bits);
        }
        let scalar = self.scalar(value);
        let all = self.f.splat(ty, scalar);
        let Shape::Linear(stride) = self.shape(value) else { return all };
        let steps = self.ramp(stride);
        self.f.combine(Binary::Add, &all, &steps)
    }

    /// 0, `stride`, twice `stride` and so on.
    pub fn ramp(&mut self, stride: u32) -> Varying {
        self.f.by_lane(Ty::I32, |lane| stride.wrapping_mul(lane))
    }
}
