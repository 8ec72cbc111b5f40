//! Chooses x86 instructions for each of Cranelift's, in one pass.
//!
//! A user looks at the definitions of its operands, and folds in what it can. A definition is lowered all the same, and
//! dropped later if every user has folded it. Constants are made at each use, so that none ties up a register.
//!
//! An integer in a register is zero-extended to 64 bits.

mod conditions;
mod control;
mod floats;
mod integers;
mod lanes;
mod memory;
mod shuffles;
mod sources;
mod units;

use super::machine::{INTEGER, MASKS, Machine, VECTOR};
use super::{Extension, Failure, Intrinsic, Intrinsics, MASK};
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{self as clif, Function, InstructionData, Opcode, Type, Value};
use regalloc2::{RegClass, VReg};
use rustc_hash::FxHashMap;

/// What is known of one of Cranelift's values.
#[derive(Clone, Copy, Default)]
struct Known {
    register: Option<VReg>,
    uses: u32,
    /// The uses that have not been lowered yet.
    uses_left: u32,
    /// The block that defines it, and the [`Selector::epoch`] there.
    block: u32,
    epoch: u32,
}

struct Selector<'a> {
    clif: &'a Function,
    intrinsics: &'a Intrinsics,
    machine: Machine,
    values: SecondaryMap<Value, Known>,
    /// The number of the block being lowered.
    block: u32,
    /// Grows with each block and each write to memory. A load may move within its epoch.
    epoch: u32,
    slots: SecondaryMap<clif::StackSlot, i32>,
    /// The places in the pool of Cranelift's constants, and of repeated 64-bit patterns.
    constants: SecondaryMap<clif::Constant, Option<i32>>,
    patterns: FxHashMap<(u64, u8), i32>,
    /// Where the operands and steps of the unit being built start.
    open: (usize, usize),
}

/// What an instruction gave.
enum Lowered {
    Result(VReg),
    /// It has no result, or one that each user makes for itself.
    Nothing,
}

pub fn select(clif: &Function, intrinsics: &Intrinsics, extension: Extension) -> Result<Machine, Failure> {
    let mut selector = Selector {
        clif,
        intrinsics,
        machine: Machine { has_avx512: extension == Extension::Avx512, vector_bytes: 16, ..Machine::default() },
        values: SecondaryMap::with_capacity(clif.dfg.num_values()),
        block: 0,
        epoch: 0,
        slots: SecondaryMap::new(),
        constants: SecondaryMap::new(),
        patterns: FxHashMap::default(),
        open: (0, 0),
    };
    for (slot, data) in &clif.sized_stack_slots {
        selector.slots[slot] = selector.machine.slot_bytes as i32;
        selector.machine.slot_bytes += (data.size as usize).next_multiple_of(64);
    }
    selector.function()?;
    Ok(selector.machine)
}

fn class_of(ty: Type) -> RegClass {
    match ty {
        MASK => MASKS,
        _ if ty.is_int() => INTEGER,
        _ => VECTOR,
    }
}

/// The size of an instruction that works on a value of this type.
fn size_of(ty: Type) -> u8 {
    ty.bytes().max(if ty.is_int() { 4 } else { 16 }) as u8
}

/// The index in a [`super::x86::opcodes::ByWidth`].
fn width_of(ty: Type) -> usize {
    usize::from(ty.lane_bits() == 64)
}

impl<'a> Selector<'a> {
    fn type_of(&self, value: Value) -> Type {
        self.clif.dfg.value_type(value)
    }

    fn definition(&self, value: Value) -> Option<&'a InstructionData> {
        self.clif.dfg.value_def(value).inst().map(|inst| &self.clif.dfg.insts[inst])
    }

    /// The operands of a value's definition, if it has this opcode.
    fn defined_by(&self, value: Value, opcode: Opcode) -> Option<&'a [Value]> {
        let data = self.definition(value).filter(|data| data.opcode() == opcode)?;
        Some(data.arguments(&self.clif.dfg.value_lists))
    }

    fn intrinsic(&self, data: &InstructionData) -> Option<Intrinsic> {
        if let InstructionData::Call { func_ref, .. } = *data { self.intrinsics.meaning(func_ref) } else { None }
    }

    fn define(&mut self, value: Value, register: VReg) {
        self.machine.vector_bytes = self.machine.vector_bytes.max(self.type_of(value).bytes() as u8);
        let known = &mut self.values[value];
        (known.register, known.block, known.epoch) = (Some(register), self.block, self.epoch);
    }

    fn unknown(&self, inst: clif::Inst) -> Failure {
        Failure::Unknown(self.clif.dfg.display_inst(inst).to_string())
    }

    /// Lowers an instruction that does not end its block.
    fn instruction(&mut self, inst: clif::Inst) -> Result<(), Failure> {
        let (data, args) = (&self.clif.dfg.insts[inst], self.clif.dfg.inst_args(inst));
        args.iter().for_each(|&arg| self.values[arg].uses_left -= 1);
        let result = self.clif.dfg.inst_results(inst).first().copied();
        let ty = result.map(|result| self.type_of(result));
        let lowered = match (data.opcode(), self.intrinsic(data), ty) {
            (Opcode::Iconst | Opcode::F32const | Opcode::F64const | Opcode::Vconst, _, Some(ty)) => {
                self.machine.vector_bytes = self.machine.vector_bytes.max(ty.bytes() as u8);
                Some(Lowered::Nothing)
            }
            (_, Some(Intrinsic::MaskedStore), _) => self.masked_store(args),
            (_, Some(intrinsic), Some(ty)) => self.intrinsic_call(intrinsic, args, ty).map(Lowered::Result),
            (Opcode::CallIndirect, _, None) => self.call(inst, args),
            (opcode, ..) if opcode.can_load() || opcode.can_store() => self.access(data, args, ty),
            (_, None, Some(ty)) => self.operation(data, args, ty).map(Lowered::Result),
            _ => None,
        };
        if let (Lowered::Result(register), Some(result)) = (lowered.ok_or_else(|| self.unknown(inst))?, result) {
            self.define(result, register);
        }
        Ok(())
    }

    fn operation(&mut self, data: &InstructionData, args: &[Value], ty: Type) -> Option<VReg> {
        match (data.opcode(), args) {
            (Opcode::Icmp | Opcode::Fcmp, _) if ty.is_vector() => self.compare_lanes(data, ty),
            (Opcode::Icmp | Opcode::Fcmp | Opcode::VanyTrue, _) => self.truth(data),
            (Opcode::Select, &[condition, a, b]) if !ty.is_vector() => Some(self.select(condition, a, b)),
            (Opcode::Bitcast, &[value]) => self.bitcast(value, ty),
            (Opcode::Splat | Opcode::ScalarToVector | Opcode::Insertlane | Opcode::Extractlane, _) => {
                self.single_lane(data, args, ty)
            }
            (opcode @ (Opcode::Band | Opcode::Bor | Opcode::Bxor | Opcode::Bnot), _) if ty.is_vector() => {
                self.lane_logic(opcode, args, ty)
            }
            (opcode, &[first, ..]) if ty.lane_type().is_float() || self.type_of(first).lane_type().is_float() => {
                self.float_operation(opcode, args, ty)
            }
            (opcode, &[first, ..]) if self.type_of(first).is_vector() => self.lane_operation(opcode, args, ty),
            _ => self.integer_operation(data, args, ty),
        }
    }

    fn intrinsic_call(&mut self, intrinsic: Intrinsic, args: &[Value], ty: Type) -> Option<VReg> {
        use super::x86::opcodes::*;
        use Intrinsic::*;
        let size = size_of(ty);
        match (intrinsic, args) {
            (Gather, &[base, offsets, mask]) => Some(self.gather(base, offsets, mask, size)),
            (ShiftLeft, &[a, b]) => self.shift_lanes(Opcode::Ishl, a, b, ty),
            (ShiftRight, &[a, b]) => self.shift_lanes(Opcode::Ushr, a, b, ty),
            (ShiftRightSigned, &[a, b]) => self.shift_lanes(Opcode::Sshr, a, b, ty),
            (MultiplyLowWords { signed }, &[a, b]) => {
                Some(self.commutative(if signed { &VPMULDQ } else { &VPMULUDQ }, size, a, b))
            }
            (MultiplyAddPairs, &[a, b]) => Some(self.commutative(&VPMADDWD, size, a, b)),
            (Min, &[a, b]) => Some(self.apply(floats::form(&VMIN, ty), size, &[a, b])),
            (Max, &[a, b]) => Some(self.apply(floats::form(&VMAX, ty), size, &[a, b])),
            (Shuffle, &[a, b, indices]) => self.shuffle(a, b, indices, ty),
            (Permute, &[words, indices]) if size == 16 => Some(self.apply(&VPERMILPS, size, &[words, indices])),
            (Permute, &[words, indices]) => Some(self.apply(&VPERMPS, size, &[indices, words])),
            (Join, &[low, high]) => self.join(low, high, ty),
            (LowHalf, &[whole]) => Some(self.register(whole)),
            (HighHalf, &[whole]) => self.high_half(whole),
            (Extend { signed }, &[narrow]) => self.extend(narrow, signed, ty),
            (Truncate, &[words]) => self.truncate(words, ty),
            (SortHalves, &[words]) => Some(self.sort_halves(words, size)),
            (Convert, &[value]) => self.convert_lanes(value, ty),
            (ToMask, &[value]) => self.mask_of(value),
            (FromMask, &[mask]) => Some(self.apply(&VPMOVM2[width_of(ty)], size, &[mask])),
            (Blend, &[mask, if_set, if_clear]) => Some(self.blend(mask, if_set, if_clear, ty)),
            (ShiftMask(count), &[mask]) => {
                let inputs = [self.source(mask), sources::byte(count.unsigned_abs())];
                Some(self.op(if count < 0 { &KSHIFTR } else { &KSHIFTL }, size, &inputs))
            }
            _ => None,
        }
    }
}
