//! The vector layer: the one place that knows how a subgroup's lanes lie in registers.
//!
//! The rest of the back end works on a [`Varying`], which is a value in every lane. Here it is split into *parts* of
//! 128, 256 or 512 bits, and each operation becomes Cranelift IR for the tier: plain instructions for Cranelift's own back
//! end, and also [`Intrinsic`]s for the wide lowering. A *block* is 128 bits of a part, and so one quad of 32-bit lanes.

mod arithmetic;
mod bits;
mod convert;
mod idioms;
mod masks;
mod memory;
mod narrow;
mod shuffle;
mod texels;
mod variables;

pub use memory::Addresses;
pub use variables::VaryingVariable;

use super::target::Target;
use super::wide::{Intrinsic, Intrinsics, MASK};
use super::{Reg, Regs};
use crate::Tier;
use crate::ir::Ty;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, Endianness, InstBuilder, MemFlagsData, Type, types};
use cranelift_frontend::{FunctionBuilder, Variable};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::ops::{Deref, DerefMut};

/// A scalar Boolean is the byte 0 or 1.
pub fn scalar_type(ty: Ty) -> Type {
    match ty {
        Ty::Bool => types::I8,
        Ty::I32 => types::I32,
        Ty::I64 => types::I64,
        Ty::F32 => types::F32,
        Ty::F64 => types::F64,
    }
}

/// In memory, and in any register but a mask register, a Boolean lane is 32 equal bits.
pub fn lane_type(ty: Ty) -> Type {
    if ty == Ty::Bool { types::I32 } else { scalar_type(ty) }
}

/// A vector of these lanes, with the size of another.
fn shaped(lane: Type, like: Type) -> Type {
    lane.by(like.bits() / lane.bits()).expect("vectors are powers of two")
}

/// A value in every lane of the subgroup.
#[derive(Clone)]
pub struct Varying {
    ty: Ty,
    parts: Regs,
}

impl Varying {
    /// From registers with the [types](VectorBuilder::register_types) that `ty` has.
    pub fn new(ty: Ty, registers: &[Reg]) -> Self {
        Self { ty, parts: registers.into() }
    }

    pub fn ty(&self) -> Ty {
        self.ty
    }

    /// To pass from block to block.
    pub fn registers(&self) -> &[Reg] {
        &self.parts
    }
}

/// Cranelift's builder, with operations on whole subgroups.
pub struct VectorBuilder<'a> {
    f: FunctionBuilder<'a>,
    target: &'a Target,
    tier: Tier,
    lanes: usize,
    /// The 32-bit lanes in a part.
    width: usize,
    intrinsics: Intrinsics,
    repeated: FxHashMap<(Type, u64), clif::Constant>,
    /// By block and by the words that they were made from.
    sorted_halves: FxHashMap<(Option<clif::Block>, Reg), Reg>,
    spare_variables: FxHashMap<Type, Vec<Variable>>,
    /// Room on the stack for one 64-bit value or two of 32, through which single lanes are reached.
    stash: clif::StackSlot,
}

impl<'a> Deref for VectorBuilder<'a> {
    type Target = FunctionBuilder<'a>;

    fn deref(&self) -> &Self::Target {
        &self.f
    }
}

impl DerefMut for VectorBuilder<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.f
    }
}

impl<'a> VectorBuilder<'a> {
    pub fn new(mut f: FunctionBuilder<'a>, target: &'a Target, tier: Tier, lanes: usize) -> Self {
        let stash =
            f.create_sized_stack_slot(clif::StackSlotData::new(clif::StackSlotKind::ExplicitSlot, 8 * lanes as u32, 4));
        Self {
            f,
            target,
            tier,
            lanes,
            width: lanes.min(tier.vector_lanes() as usize),
            intrinsics: Intrinsics::default(),
            repeated: FxHashMap::default(),
            sorted_halves: FxHashMap::default(),
            spare_variables: FxHashMap::default(),
            stash,
        }
    }

    pub fn finish(self) -> Intrinsics {
        self.f.finalize(self.target.isa.frontend_config());
        self.intrinsics
    }

    fn is_wide(&self) -> bool {
        self.tier != Tier::Baseline
    }

    fn has_mask_registers(&self) -> bool {
        self.tier == Tier::Avx512
    }

    fn call(&mut self, intrinsic: Intrinsic, args: &[Reg], result: Type) -> Reg {
        self.intrinsics.call(&mut self.f, intrinsic, args, Some(result)).expect("it has a result")
    }

    pub fn type_of(&self, reg: Reg) -> Type {
        self.f.func.dfg.value_type(reg)
    }

    /// A part whose lanes are in an ordinary vector.
    fn vector_type(&self, ty: Ty) -> Type {
        shaped(lane_type(ty), types::I32.by(self.width as u32).expect("a width is a power of two"))
    }

    fn part_type(&self, ty: Ty) -> Type {
        if ty == Ty::Bool && self.has_mask_registers() { MASK } else { self.vector_type(ty) }
    }

    fn part_count(&self, ty: Ty) -> usize {
        self.lanes / self.width * if ty.is_wide() { 2 } else { 1 }
    }

    /// The types of the registers that hold a varying value.
    pub fn register_types(&self, ty: Ty) -> SmallVec<[Type; 4]> {
        smallvec![self.part_type(ty); self.part_count(ty)]
    }

    fn build(&mut self, ty: Ty, mut part: impl FnMut(&mut Self, usize) -> Reg) -> Varying {
        Varying { ty, parts: (0..self.part_count(ty)).map(|index| part(self, index)).collect() }
    }

    /// Gives a value of type `ty`, whose lanes are as wide as those of `value`.
    fn map(&mut self, value: &Varying, ty: Ty, mut part: impl FnMut(&mut Self, Reg) -> Reg) -> Varying {
        self.build(ty, |this, index| part(this, value.parts[index]))
    }

    fn everywhere(&self, ty: Ty, part: Reg) -> Varying {
        Varying { ty, parts: smallvec![part; self.part_count(ty)] }
    }

    /// A register of any type with these bytes.
    fn literal(&mut self, ty: Type, bytes: &[u8]) -> Reg {
        let handle = self.f.func.dfg.constants.insert(bytes.into());
        self.f.ins().vconst(ty, handle)
    }

    /// A register of any type with these bits in each lane. Lanes of under 32 bits take them in turn.
    fn repeat(&mut self, ty: Type, bits: u64) -> Reg {
        if ty.is_int() {
            return self.f.ins().iconst(ty, (bits & u64::MAX >> (64 - ty.bits())) as i64);
        }
        let pattern = if ty.lane_bits() == 64 { bits } else { bits << 32 | bits & 0xffff_ffff };
        let constants = &mut self.f.func.dfg.constants;
        let insert = || constants.insert(bytemuck::bytes_of(&[pattern; 8])[..ty.bytes() as usize].into());
        let handle = *self.repeated.entry((ty, pattern)).or_insert_with(insert);
        self.f.ins().vconst(ty, handle)
    }

    /// Sixteen bytes, to be stored.
    pub fn sixteen_bytes(&mut self, bytes: [u8; 16]) -> Reg {
        self.literal(types::I32X4, &bytes)
    }

    pub fn constant(&mut self, ty: Ty, bits: u64) -> Varying {
        let part = self.repeat(self.part_type(ty), if ty == Ty::Bool { bits.wrapping_neg() } else { bits });
        self.everywhere(ty, part)
    }

    /// A constant `I32` or `F32`, from the bits of each lane.
    pub fn by_lane(&mut self, ty: Ty, bits: impl Fn(u32) -> u32) -> Varying {
        self.build(ty, |this, part| {
            let words: SmallVec<[u32; 16]> =
                (part * this.width..).take(this.width).map(|lane| bits(lane as u32)).collect();
            this.literal(this.vector_type(ty), bytemuck::cast_slice(&words))
        })
    }

    pub fn splat(&mut self, ty: Ty, scalar: Reg) -> Varying {
        let lane = if ty == Ty::Bool {
            let word = self.f.ins().uextend(types::I32, scalar);
            self.f.ins().ineg(word)
        } else {
            scalar
        };
        let vector_type = self.vector_type(ty);
        let vector = self.f.ins().splat(vector_type, lane);
        let part = if ty == Ty::Bool { self.as_mask(vector) } else { vector };
        self.everywhere(ty, part)
    }

    /// One scalar for each quad, in its four lanes.
    pub fn splat_quads(&mut self, ty: Ty, mut scalar: impl FnMut(&mut Self, usize) -> Reg) -> Varying {
        self.build(ty, |this, part| {
            this.join_blocks(|this, block| {
                let scalar = scalar(this, part * this.width / 4 + block);
                this.f.ins().splat(shaped(lane_type(ty), types::I32X4), scalar)
            })
        })
    }

    /// One scalar for each of `runs` equal runs of lanes, which are whole quads.
    pub fn splat_runs(&mut self, ty: Ty, runs: usize, mut scalar: impl FnMut(&mut Self, usize) -> Reg) -> Varying {
        let length = self.lanes / runs;
        if length < self.width {
            return self.splat_quads(ty, |this, quad| scalar(this, 4 * quad / length));
        }
        let mut parts = Regs::new();
        for run in 0..runs {
            let scalar = scalar(self, run);
            parts.extend_from_slice(&self.splat(ty, scalar).parts[..length / self.width]);
        }
        Varying { ty, parts }
    }

    /// A scalar from a value of [`lane_type`].
    pub fn lane_to_scalar(&mut self, lane: Reg, ty: Ty) -> Reg {
        if ty == Ty::Bool { self.f.ins().icmp_imm_s(IntCC::NotEqual, lane, 0) } else { lane }
    }

    /// One lane, as a scalar.
    pub fn lane(&mut self, value: &Varying, lane: usize) -> Reg {
        let per_part = self.lanes / value.parts.len();
        let part = self.as_vector(value.parts[lane / per_part]);
        let lane = self.f.ins().extractlane(part, (lane % per_part) as u8);
        self.lane_to_scalar(lane, value.ty)
    }

    /// A part whose lanes come from `lane`, each asked for right before it is inserted so that a load can be folded in.
    fn assemble(&mut self, ty: Type, mut lane: impl FnMut(&mut Self, usize) -> Reg) -> Reg {
        let per_block = 128 / ty.bits() as usize;
        self.join_blocks(|this, block| this.assemble_block(ty, |this, index| lane(this, block * per_block + index)))
    }

    fn assemble_block(&mut self, ty: Type, mut lane: impl FnMut(&mut Self, usize) -> Reg) -> Reg {
        let (ty, first) = (shaped(ty, types::I32X4), lane(self, 0));
        let start = self.f.ins().scalar_to_vector(ty, first);
        (1..ty.lane_count() as usize).fold(start, |block, index| {
            let value = lane(self, index);
            self.f.ins().insertlane(block, value, index as u8)
        })
    }

    /// The same bits as another type.
    pub fn cast(&mut self, reg: Reg, ty: Type) -> Reg {
        if self.type_of(reg) == ty {
            return reg;
        }
        self.f.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), reg)
    }

    /// The same bits in other lanes.
    fn relane(&mut self, vector: Reg, lane: Type) -> Reg {
        self.cast(vector, shaped(lane, self.type_of(vector)))
    }
}
