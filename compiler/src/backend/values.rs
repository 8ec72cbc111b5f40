//! Where IR values live, and conversions between their forms.

use super::{Emitter, Reg, Vectors};
use crate::ir::{self, Function, Op, Stmt, Ty, Value};
use crate::passes::uniformity::{Shape, Uniformity};
use cranelift_codegen::ir::{self as clif, Endianness, InstBuilder, MemFlagsData, immediates, types};
use smallvec::{SmallVec, smallvec};

/// A scalar Boolean is the byte 0 or 1.
pub fn scalar_type(ty: Ty) -> clif::Type {
    match ty {
        Ty::Bool => types::I8,
        Ty::I32 => types::I32,
        Ty::I64 => types::I64,
        Ty::F32 => types::F32,
        Ty::F64 => types::F64,
    }
}

/// A Boolean lane is 32 equal bits.
pub fn vector_type(ty: Ty) -> clif::Type {
    match ty {
        Ty::Bool | Ty::I32 => types::I32X4,
        Ty::I64 => types::I64X2,
        Ty::F32 => types::F32X4,
        Ty::F64 => types::F64X2,
    }
}

pub struct Registers {
    scalars: Vec<Option<Reg>>,
    vectors: Vec<Vectors>,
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
            let next = if let Stmt::Loop { next, .. } = stmt { &next[..] } else { &[] };
            stmt.operands().iter().chain(next).for_each(|operand| used[operand.index()] = true);
            let Stmt::Inst(inst) = stmt else { return };
            if inst.op.is_arithmetic() && uniformity.shape(inst.results[0]) == Shape::Varying {
                let shift = matches!(inst.op, Op::Binary(op) if op.is_shift());
                inst.args[..if shift { 1 } else { inst.args.len() }].iter().for_each(|arg| spread[arg.index()] = true);
            }
        });
        Self { scalars: vec![None; count], vectors: vec![Vectors::new(); count], spread, rows: vec![None; count], used }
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

    /// The vectors that hold a varying value.
    pub fn parts(&self, ty: Ty) -> usize {
        self.lanes / if ty.is_wide() { 2 } else { 4 }
    }

    /// The types of the registers that hold a value in its own shape.
    pub fn register_types(&self, value: Value) -> SmallVec<[clif::Type; 4]> {
        let ty = self.function.ty(value);
        if self.shape(value) == Shape::Varying {
            smallvec![vector_type(ty); self.parts(ty)]
        } else {
            smallvec![scalar_type(ty)]
        }
    }

    /// The registers of `value` in the shape of `like`.
    pub fn registers(&mut self, value: Value, like: Value) -> Vectors {
        if self.shape(like) == Shape::Varying { self.vectors(value) } else { smallvec![self.scalar(value)] }
    }

    /// Gives a value its registers, in its own shape.
    pub fn define(&mut self, value: Value, registers: &[Reg]) {
        if self.shape(value) == Shape::Varying {
            self.values.vectors[value.index()] = registers.into();
            return;
        }
        self.values.scalars[value.index()] = Some(registers[0]);
        if self.values.spread[value.index()] {
            self.values.vectors[value.index()] = self.vectors(value);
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
    pub fn vectors(&mut self, value: Value) -> Vectors {
        let ty = self.function.ty(value);
        if !self.values.vectors[value.index()].is_empty() {
            return self.values.vectors[value.index()].clone();
        }
        if let Some((address, offset)) = self.values.rows[value.index()] {
            return self.load_vectors(ty, address, offset);
        }
        if let Some(bits) = self.function.constant(value) {
            let bits = if ty == Ty::Bool { bits.wrapping_neg() } else { bits };
            return smallvec![self.splat_constant(vector_type(ty), bits); self.parts(ty)];
        }
        let scalar = self.scalar(value);
        let lane = self.scalar_to_lane(scalar);
        let all = self.f.ins().splat(vector_type(ty), lane);
        match self.shape(value) {
            Shape::Linear(stride) => self.ramp(stride).iter().map(|&step| self.f.ins().iadd(all, step)).collect(),
            _ => smallvec![all; self.parts(ty)],
        }
    }

    /// 0, `stride`, twice `stride` and so on.
    pub fn ramp(&mut self, stride: u32) -> Vectors {
        let firsts = (0..self.lanes as u32).step_by(4);
        let part = |first: u32| self.constant(types::I32X4, [0, 1, 2, 3].map(|lane| stride.wrapping_mul(first + lane)));
        firsts.map(part).collect()
    }

    pub fn constant(&mut self, ty: clif::Type, words: [u32; 4]) -> Reg {
        let handle = self.f.func.dfg.constants.insert(bytemuck::bytes_of(&words).into());
        self.f.ins().vconst(ty, handle)
    }

    pub fn splat_constant(&mut self, ty: clif::Type, bits: u64) -> Reg {
        let (low, high) = (bits as u32, if ty.lane_bits() == 64 { (bits >> 32) as u32 } else { bits as u32 });
        self.constant(ty, [low, high, low, high])
    }

    pub fn scalar_to_lane(&mut self, scalar: Reg) -> Reg {
        if self.type_of(scalar) != types::I8 {
            return scalar;
        }
        let word = self.f.ins().uextend(types::I32, scalar);
        self.f.ins().ineg(word)
    }

    pub fn lane_to_scalar(&mut self, lane: Reg, ty: Ty) -> Reg {
        if ty == Ty::Bool { self.f.ins().icmp_imm_s(clif::condcodes::IntCC::NotEqual, lane, 0) } else { lane }
    }

    /// One lane of some vectors, in the lane's own type.
    pub fn extract(&mut self, vectors: &[Reg], lane: usize) -> Reg {
        let per_vector = self.lanes / vectors.len();
        self.f.ins().extractlane(vectors[lane / per_vector], (lane % per_vector) as u8)
    }

    /// A vector whose lanes come from `lane`, each asked for right before it is inserted so that a load can be folded in.
    pub fn assemble(&mut self, ty: clif::Type, mut lane: impl FnMut(&mut Self, usize) -> Reg) -> Reg {
        let first = lane(self, 0);
        let start = self.f.ins().scalar_to_vector(ty, first);
        (1..ty.lane_count() as usize).fold(start, |vector, index| {
            let value = lane(self, index);
            self.f.ins().insertlane(vector, value, index as u8)
        })
    }

    pub fn cast(&mut self, reg: Reg, ty: clif::Type) -> Reg {
        if self.type_of(reg) == ty {
            return reg;
        }
        self.f.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), reg)
    }

    /// Four of the eight words of `a` and `b`, as a vector of type `ty`.
    pub fn shuffle(&mut self, a: Reg, b: Reg, words: [usize; 4], ty: clif::Type) -> Reg {
        let bytes: Vec<u8> = words.iter().flat_map(|&word| (0..4).map(move |byte| 4 * word as u8 + byte)).collect();
        let mask = self.f.func.dfg.immediates.push(bytes.into());
        let (a, b) = (self.cast(a, types::I8X16), self.cast(b, types::I8X16));
        let shuffled = self.f.ins().shuffle(a, b, mask);
        self.cast(shuffled, ty)
    }

    pub fn transpose(&mut self, rows: [Reg; 4], ty: clif::Type) -> [Reg; 4] {
        let [low, high] = [[0, 4, 1, 5], [2, 6, 3, 7]].map(|words| {
            let (a, b) = (
                self.shuffle(rows[0], rows[1], words, types::I8X16),
                self.shuffle(rows[2], rows[3], words, types::I8X16),
            );
            [[0, 1, 4, 5], [2, 3, 6, 7]].map(|words| self.shuffle(a, b, words, ty))
        });
        [low[0], low[1], high[0], high[1]]
    }

    /// The low (0) or high (1) words of 64-bit lanes.
    pub fn half_words(&mut self, wide: &[Reg], half: usize) -> Vectors {
        wide.chunks(2)
            .map(|pair| self.shuffle(pair[0], pair[1], [0, 2, 4, 6].map(|word| word + half), types::I32X4))
            .collect()
    }

    pub fn interleave(&mut self, low: &[Reg], high: &[Reg], ty: clif::Type) -> Vectors {
        let pair = |(&low, &high)| [[0, 4, 1, 5], [2, 6, 3, 7]].map(|words| self.shuffle(low, high, words, ty));
        low.iter().zip(high).flat_map(pair).collect()
    }

    /// A value as one or two sets of vectors with 32-bit lanes.
    pub fn split_words(&mut self, value: Value) -> SmallVec<[Vectors; 2]> {
        let vectors = self.vectors(value);
        if self.function.ty(value).is_wide() {
            (0..2).map(|half| self.half_words(&vectors, half)).collect()
        } else {
            smallvec![vectors]
        }
    }

    pub fn join_words(&mut self, words: &[Vectors], ty: Ty) -> Vectors {
        match words {
            [low, high] => self.interleave(low, high, vector_type(ty)),
            _ => words[0].iter().map(|&part| self.cast(part, vector_type(ty))).collect(),
        }
    }
}
