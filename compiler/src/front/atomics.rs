//! Atomic instructions. All are sequentially consistent, which satisfies every scope and semantics.

use super::Translator;
use super::flush::flush;
use super::glsl::{number_extreme, order_zeros};
use super::instruction::Handled;
use super::pointer::Memory;
use super::scalar::Scalar;
use crate::error::{CompileError, invalid};
use crate::ir::{self, Atomic, Binary, Expr, Exprs, Float, Sharing};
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
        let pointer = self.accessed(inst, inst.id(0))?;
        let (b, memory, scalar) = (self.b, pointer.memory()?, self.types.scalar(pointer.pointee)?);
        if scalar.bits() < 32 && scalar != Scalar::HALF {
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
            _ => (scalar.encode(self.scalar(inst.id(3))?), zero),
        };
        let flushes = self.flushes(scalar);
        let build = || {
            memory.reach(|host| match op {
                Atomic::Float(op) if flushes || scalar == Scalar::HALF => update(host, scalar, |old| {
                    let new = combine(op, old, scalar.decode(value));
                    if flushes { flush(scalar, new) } else { new }
                }),
                _ => smallvec![host.atomic(op, scalar, value, comparator)],
            })
        };
        // To a helper invocation a compare-exchange seems to succeed, so that a loop around it ends.
        let old = if op == Atomic::Load { build() } else { self.side_effect(memory.sharing, &[comparator], build) };
        Ok(Some(smallvec![scalar.decode(old[0])]))
    }
}

impl<'b> Memory<'b> {
    fn atomic(self, op: Atomic, scalar: Scalar, value: Expr<'b>, comparator: Expr<'b>) -> Expr<'b> {
        let op = ir::Op::Atomic(op, self.access(scalar.bytes() as u8, 1));
        value.builder.op(op, &[self.base, self.offset, self.size, value, comparator])
    }
}

fn combine<'b>(op: Float, old: Expr<'b>, value: Expr<'b>) -> Expr<'b> {
    if op == Float::Add { old + value } else { order_zeros(op, old, value, number_extreme(op, old, value)) }
}

/// Compares and exchanges until that succeeds, and gives the old bits. A lane that is out of range sees 0 both times.
fn update<'b>(memory: Memory<'b>, scalar: Scalar, change: impl Fn(Expr<'b>) -> Expr<'b>) -> Exprs<'b> {
    let b = memory.base.builder;
    let attempt = |done, bits: Expr<'b>| {
        let seen = memory.atomic(Atomic::CompareExchange, scalar, scalar.encode(change(scalar.decode(bits))), bits);
        b.exit_if(seen.equals(bits), done, &[bits]);
        smallvec![seen]
    };
    let zero = b.constant(scalar.ty().integer(), 0);
    let first = memory.atomic(Atomic::Load, scalar, zero, zero);
    b.block(|done| b.repeat(&[first], |bits| attempt(done, bits[0]))).0
}
