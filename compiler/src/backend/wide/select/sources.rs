//! Operands in the cheapest form that they have: an immediate, memory or a register.

use super::super::machine::{MASKS, Role};
use super::super::x86::opcodes::*;
use super::super::x86::{Address, Arg, Base};
use super::{Selector, class_of, size_of, width_of};
use cranelift_codegen::ir::{InstructionData, Opcode, Type, Value, types};
use regalloc2::VReg;

/// An address that more instructions than this use is computed once, which frees one of its two registers.
const MOST_SHARERS: u32 = 2;

#[derive(Clone, Copy)]
pub enum Source {
    Register(VReg),
    Memory(Address<VReg>, Type),
    /// Sign-extended to the type.
    Immediate(i32, Type),
}

impl From<VReg> for Source {
    fn from(register: VReg) -> Self {
        Self::Register(register)
    }
}

impl Source {
    pub fn is_register(self) -> bool {
        matches!(self, Self::Register(_))
    }
}

pub fn byte(value: u8) -> Source {
    Source::Immediate(value.into(), types::I32)
}

fn pooled(at: i32, ty: Type) -> Source {
    Source::Memory(Address::new(Base::Pool, at), ty)
}

impl<'a> Selector<'a> {
    pub fn integer_constant(&self, value: Value) -> Option<i64> {
        let InstructionData::UnaryImm { imm, .. } = *self.definition(value)? else { return None };
        Some(imm.bits())
    }

    pub fn vector_constant(&self, value: Value) -> Option<&'a [u8]> {
        let InstructionData::UnaryConst { constant_handle, .. } = *self.definition(value)? else { return None };
        Some(self.clif.dfg.constants.get(constant_handle).as_slice())
    }

    /// Adds bytes to the pool, aligned to their size, and gives their place.
    pub fn add_to_pool(&mut self, bytes: &[u8]) -> i32 {
        let pool = &mut self.machine.pool;
        let at = pool.len().next_multiple_of(bytes.len().next_power_of_two().min(64));
        pool.resize(at, 0);
        pool.extend_from_slice(bytes);
        at as i32
    }

    /// A constant with these bytes.
    pub fn literal(&mut self, bytes: &[u8]) -> Source {
        pooled(self.add_to_pool(bytes), types::I8.by(bytes.len() as u32).expect("a vector's size"))
    }

    /// A vector with these bits in every lane. A scalar float counts as a vector of 16 bytes.
    pub fn repeated(&mut self, bits: u64, ty: Type) -> Source {
        let (pattern, size) = (if ty.lane_bits() == 64 { bits } else { bits << 32 | bits & 0xffff_ffff }, size_of(ty));
        let at = self.patterns.get(&(pattern, size)).copied().unwrap_or_else(|| {
            let at = self.add_to_pool(&bytemuck::bytes_of(&[pattern; 8])[..size.into()]);
            self.patterns.insert((pattern, size), at);
            at
        });
        pooled(at, if ty.is_float() { types::I8X16 } else { ty })
    }

    pub fn integer(&mut self, bits: i64, ty: Type) -> Source {
        match i32::try_from(bits) {
            Err(_) if ty == types::I64 => self.repeated(bits as u64, ty),
            _ => Source::Immediate(bits as i32, ty),
        }
    }

    /// The value as an operand of the instruction being lowered.
    pub fn source(&mut self, value: Value) -> Source {
        let (ty, known) = (self.type_of(value), self.values[value]);
        match self.definition(value).copied() {
            Some(InstructionData::UnaryImm { imm, .. }) => self.integer(imm.bits(), ty),
            Some(InstructionData::UnaryIeee32 { imm, .. }) => self.repeated(imm.bits().into(), ty),
            Some(InstructionData::UnaryIeee64 { imm, .. }) => self.repeated(imm.bits(), ty),
            Some(InstructionData::UnaryConst { constant_handle, .. }) => {
                let bytes = self.clif.dfg.constants.get(constant_handle).as_slice();
                let at = self.constants[constant_handle].unwrap_or_else(|| self.add_to_pool(bytes));
                self.constants[constant_handle] = Some(at);
                pooled(at, ty)
            }
            Some(InstructionData::LoadNoOffset { opcode: Opcode::Bitcast, arg, .. })
                if ty.is_vector() && self.type_of(arg).is_vector() && known.uses == 1 =>
            {
                self.source(arg)
            }
            // Memory that another thread may write is never read twice.
            Some(InstructionData::Load { opcode: Opcode::Load, arg, offset, .. })
                if known.uses == 1 && known.epoch == self.epoch && ty.bytes() >= 4 =>
            {
                Source::Memory(self.address(arg, offset.into()), ty)
            }
            _ => known.register.expect("a definition is laid out before its uses").into(),
        }
    }

    pub fn register(&mut self, value: Value) -> VReg {
        self.values[value].register.unwrap_or_else(|| {
            let source = self.source(value);
            self.load(source)
        })
    }

    /// Brings a source into a register.
    pub fn load(&mut self, source: impl Into<Source>) -> VReg {
        let source = source.into();
        match source {
            Source::Register(register) => register,
            Source::Immediate(_, ty) => self.op(&MOV_IMMEDIATE, size_of(ty), &[source]),
            Source::Memory(_, ty) if class_of(ty) == MASKS => self.op(&KMOV, 16, &[source]),
            Source::Memory(_, types::I8) => self.op(&MOVZX_8, 4, &[source]),
            Source::Memory(_, types::I16) => self.op(&MOVZX_16, 4, &[source]),
            Source::Memory(_, ty) if ty.is_int() => self.op(&MOV, size_of(ty), &[source]),
            Source::Memory(_, ty) if ty.bytes() < 16 => self.op(&VMOVD[usize::from(ty.bytes() == 8)], 16, &[source]),
            _ if self.is_all(source, 0) => self.zeros(),
            Source::Memory(_, ty) => self.op(&VMOVUPS, size_of(ty), &[source]),
        }
    }

    /// Whether the source is a constant whose bytes are all the same.
    pub fn is_all(&self, source: Source, byte: u8) -> bool {
        let Source::Memory(Address { base: Base::Pool, displacement, .. }, ty) = source else { return false };
        self.machine.pool[displacement as usize..][..ty.bytes() as usize].iter().all(|&own| own == byte)
    }

    /// A vector of any size.
    pub fn zeros(&mut self) -> VReg {
        let (slot, zeros) = self.write(super::VECTOR);
        self.step(&VXOR, 16, &[Arg::Register(slot); 3]);
        self.close(Role::Pure);
        zeros
    }

    /// Takes the constants out of a sum, and adds them to the displacement.
    fn without_constants(&self, mut value: Value, displacement: &mut i32) -> Value {
        while let Some(&[rest, constant]) = self.defined_by(value, Opcode::Iadd)
            && let Some(constant) = self.integer_constant(constant).and_then(|bits| i32::try_from(bits).ok())
            && let Some(sum) = displacement.checked_add(constant)
        {
            (value, *displacement) = (rest, sum);
        }
        value
    }

    /// An address with no index.
    pub fn plain_address(&mut self, value: Value, mut displacement: i32) -> Address<VReg> {
        let base = self.without_constants(value, &mut displacement);
        if let Some(&InstructionData::StackAddr { stack_slot, offset, .. }) = self.definition(base)
            && let Some(sum) = displacement.checked_add(self.slots[stack_slot] + i32::from(offset))
        {
            return Address::new(Base::Stack, sum);
        }
        Address::new(Base::Register(self.register(base)), displacement)
    }

    pub fn address(&mut self, value: Value, mut displacement: i32) -> Address<VReg> {
        let sum = self.without_constants(value, &mut displacement);
        match self.defined_by(sum, Opcode::Iadd) {
            Some(&[base, index]) if self.values[sum].uses <= MOST_SHARERS && self.values[sum].block == self.block => {
                self.indexed(base, index, displacement)
            }
            _ => self.plain_address(sum, displacement),
        }
    }

    /// The address that is the sum of three parts.
    pub fn indexed(&mut self, base: Value, index: Value, displacement: i32) -> Address<VReg> {
        let scaled = self.defined_by(index, Opcode::Ishl).filter(|_| self.values[index].block == self.block);
        let scaled =
            scaled.and_then(|args| Some((args[0], self.integer_constant(args[1]).filter(|by| (0..4).contains(by))?)));
        let (index, scale) = scaled.unwrap_or((index, 0));
        Address { index: Some((self.register(index), scale as u8)), ..self.plain_address(base, displacement) }
    }

    /// The bits of a scalar, in a register of the other class.
    pub fn cross(&mut self, source: impl Into<Source>, to: Type) -> VReg {
        self.op(&(if to.is_int() { &VMOVD_OUT } else { &VMOVD })[width_of(to)], 16, &[source.into()])
    }

    pub fn bitcast(&mut self, value: Value, to: Type) -> Option<VReg> {
        match (class_of(self.type_of(value)), class_of(to)) {
            (from, to) if from == to => Some(self.register(value)),
            (MASKS, super::INTEGER) => Some(self.apply(&KMOV_OUT, 16, &[value])),
            _ if !matches!(to.bytes(), 4 | 8) || to.is_vector() => None,
            _ => Some(match self.source(value) {
                Source::Memory(address, _) => self.load(Source::Memory(address, to)),
                source => self.cross(source, to),
            }),
        }
    }
}
