//! Atomic instructions. All are sequentially consistent, which satisfies every scope and semantics.

use super::Translator;
use super::instruction::Handled;
use crate::error::{CompileError, invalid};
use crate::ir::{self, Atomic, Binary, Float, Sharing};
use crate::spirv::Instruction;
use rspirv::spirv::Op;
use smallvec::smallvec;

impl<'b> Translator<'b> {
    pub(super) fn atomic(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        let op = match inst.op {
            Op::AtomicLoad => Atomic::Load,
            Op::AtomicStore | Op::AtomicExchange => Atomic::Exchange,
            Op::AtomicCompareExchange | Op::AtomicCompareExchangeWeak => Atomic::CompareExchange,
            Op::AtomicIAdd | Op::AtomicIIncrement => Atomic::Integer(Binary::Add),
            Op::AtomicISub | Op::AtomicIDecrement => Atomic::Integer(Binary::Sub),
            Op::AtomicSMin => Atomic::Integer(Binary::SMin),
            Op::AtomicUMin => Atomic::Integer(Binary::UMin),
            Op::AtomicSMax => Atomic::Integer(Binary::SMax),
            Op::AtomicUMax => Atomic::Integer(Binary::UMax),
            Op::AtomicAnd => Atomic::Integer(Binary::And),
            Op::AtomicOr => Atomic::Integer(Binary::Or),
            Op::AtomicXor => Atomic::Integer(Binary::Xor),
            Op::AtomicFAddEXT => Atomic::Float(Float::Add),
            Op::AtomicFMinEXT => Atomic::Float(Float::Min),
            Op::AtomicFMaxEXT => Atomic::Float(Float::Max),
            _ => return Ok(None),
        };
        let pointer = self.pointer(inst.id(0))?;
        let (b, memory, scalar) = (self.b, pointer.memory()?, self.types.scalar(pointer.pointee)?);
        if scalar.bits() < 32 {
            return Err(CompileError::Unsupported(format!("{}-bit atomics", scalar.bits())));
        }
        if memory.sharing == Sharing::ReadOnly && op != Atomic::Load {
            return Err(invalid!("Op{:?} writes read-only memory", inst.op));
        }
        self.interface.takes_locks |= memory.sharing.is_between_threads() && op != Atomic::Load;
        let zero = b.constant(scalar.ty().integer(), 0);
        let (value, comparator) = match inst.op {
            Op::AtomicLoad => (zero, zero),
            Op::AtomicIIncrement | Op::AtomicIDecrement => (zero + 1, zero),
            _ if op == Atomic::CompareExchange => (self.scalar(inst.id(4))?, self.scalar(inst.id(5))?),
            _ => (self.scalar(inst.id(3))?.bits(), zero),
        };
        let atomic = ir::Op::Atomic(op, memory.access(scalar.bytes() as u8, 1));
        let build = || memory.reach(|host| b.emit(atomic, &[host.base, host.offset, host.size, value, comparator]));
        // To a helper invocation a compare-exchange seems to succeed, so that a loop around it ends.
        let old = if op == Atomic::Load { build() } else { self.side_effect(memory.sharing, &[comparator], build) };
        Ok(Some(smallvec![scalar.decode(old[0])]))
    }
}
