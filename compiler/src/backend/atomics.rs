//! Atomic operations, as if one active lane came after another.

use super::memory::Address;
use super::vector::{Varying, scalar_type};
use super::{Emitter, MEMORY, Reg, block_args};
use crate::ir::{Access, Atomic, Binary, Bounds, Float, Inst, Sharing, Value};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{AtomicRmwOp, InstBuilder, Type, types};
use smallvec::smallvec;

impl Emitter<'_> {
    pub fn atomic(&mut self, op: Atomic, access: Access, inst: &Inst) {
        let (address, args) = (Address::new(access, &inst.args), &inst.args);
        if access.sharing.is_between_threads()
            && matches!(op, Atomic::Integer(_) | Atomic::Float(_))
            && self.address_shape(address) == Some(Shape::Uniform)
        {
            let old = self.atomic_together(op, address, args[3]);
            return self.define(inst.results[0], old);
        }
        let is_counting = access.sharing == Sharing::Thread && matches!(op, Atomic::Integer(_)) && access.unit == 4;
        if !is_counting || self.address_shape(address).is_none() || self.is_used(inst.results[0]) {
            let old = self.atomic_apart(op, access, args);
            return self.define(inst.results[0], old);
        }
        // With no result to collect and no lane to skip, the loop over the lanes is written out.
        let (apart, done, everyone) = (self.cold_block(), self.f.create_block(), self.everyone_is_active());
        self.require(everyone, apart);
        let offsets = self.varying(address.offset);
        let addresses = self.scattered(address, offsets, apart);
        self.f.prepare(&addresses);
        self.spill_to(1, args[3]);
        for lane in 0..self.lanes {
            let ((address, offset), number) =
                (self.f.address_of_lane(&addresses, lane), self.f.ins().iconst(types::I64, lane as i64));
            let value = self.read_lane(1, args[3], number);
            let old = self.f.ins().load(types::I32, MEMORY, address, offset);
            let new = self.updated(op, old, value, value);
            self.f.ins().store(MEMORY, new, address, offset);
        }
        if everyone.is_some() || access.bounds == Bounds::Checked {
            self.jump(done, &[]);
            self.enter(apart);
            self.atomic_apart(op, access, args);
            self.jump(done, &[]);
            self.enter(done);
        }
    }

    /// Takes one lock for all the lanes, which have one address.
    fn atomic_together(&mut self, op: Atomic, address: Address, value: Value) -> Varying {
        let (access, ty, done) = (address.access, self.function.ty(value), self.f.create_block());
        let (results, zeros) = (self.f.take_varying(ty), self.f.constant(ty, 0));
        self.f.set(&results, &zeros);
        let operands = self.scalar_address(address);
        let (first, in_range) = self.locate(access, operands, access.bytes());
        self.require(in_range, done);
        let first = self.f.ins().iadd_imm_s(first, i64::from(access.displacement));
        let first = self.aligned(access, first);
        if matches!(op, Atomic::Integer(Binary::Add | Binary::Sub)) {
            // A sum needs no retries, however many threads want the address.
            let zero = self.f.ins().iconst(scalar_type(ty), 0);
            let (before, sum) = self.in_turn(op, zero, value);
            let old = self.f.ins().atomic_rmw(scalar_type(ty), MEMORY, AtomicRmwOp::Add, first, sum);
            let old = self.f.splat(ty, old);
            let seen = self.f.combine(Binary::Add, &old, &before);
            self.f.set(&results, &seen);
        } else {
            self.retry(scalar_type(ty), first, |this, old| {
                let (seen, new) = this.in_turn(op, old, value);
                this.f.set(&results, &seen);
                new
            });
        }
        self.jump(done, &[]);
        self.enter(done);
        let seen = self.f.get(&results);
        self.f.release_varying(&results);
        seen
    }

    /// Lets each active lane update `first`. Gives what each has found, and what the last has left.
    fn in_turn(&mut self, op: Atomic, first: Reg, value: Value) -> (Varying, Reg) {
        let ty = self.function.ty(value);
        let latest = self.f.take_variable(scalar_type(ty));
        self.f.def_var(latest, first);
        let mut seen = self.each_active_lane(&[value], (ty, 1), |this, operands, _| {
            let old = this.f.use_var(latest);
            let new = this.updated(op, old, operands[0], operands[0]);
            this.f.def_var(latest, new);
            smallvec![old]
        });
        let last = self.f.use_var(latest);
        self.f.release_variable(latest, scalar_type(ty));
        (seen.swap_remove(0), last)
    }

    /// A locked access that straddles cache lines is fatal on some systems.
    fn aligned(&mut self, access: Access, address: Reg) -> Reg {
        self.f.ins().band_imm_s(address, -i64::from(access.unit))
    }

    fn atomic_apart(&mut self, op: Atomic, access: Access, args: &[Value]) -> Varying {
        let ty = self.function.ty(args[3]);
        let mut results = self.each_address(access, args, (ty, 1), |this, address, operands| {
            let (value, comparator) = (operands[0], operands[1]);
            if access.unit == 2 {
                return smallvec![this.half_word(op, access, address, value, comparator)];
            }
            if access.sharing.is_between_threads() {
                let aligned = this.aligned(access, address);
                return smallvec![this.locked(op, aligned, value, comparator)];
            }
            // A workgroup runs on one thread.
            let old = this.f.ins().load(scalar_type(ty), MEMORY, address, 0);
            if op != Atomic::Load {
                let new = this.updated(op, old, value, comparator);
                this.f.ins().store(MEMORY, new, address, 0);
            }
            smallvec![old]
        });
        results.swap_remove(0)
    }

    /// Between threads, this exchanges the aligned word around the 16 bits. That word lies in the same page, and its other
    /// half keeps whatever was last written there.
    fn half_word(&mut self, op: Atomic, access: Access, address: Reg, value: Reg, comparator: Reg) -> Reg {
        if !access.sharing.is_between_threads() {
            let old = self.f.ins().uload16(types::I32, MEMORY, address, 0);
            let new = self.updated(op, old, value, comparator);
            self.f.ins().istore16(MEMORY, new, address, 0);
            return old;
        }
        let (word, byte) = (self.f.ins().band_imm_s(address, -4), self.f.ins().band_imm_s(address, 2));
        let byte = self.f.ins().ireduce(types::I32, byte);
        let shift = self.f.ins().ishl_imm_u(byte, 3);
        let half = |this: &mut Self, word| {
            let shifted = this.f.binary(Binary::UShr, word, shift);
            this.f.ins().band_imm_s(shifted, 0xffff)
        };
        let seen = self.retry(types::I32, word, |this, seen| {
            let old = half(this, seen);
            let new = this.updated(op, old, value, comparator);
            let change = this.f.binary(Binary::Xor, old, new);
            let change = this.f.binary(Binary::Shl, change, shift);
            this.f.binary(Binary::Xor, seen, change)
        });
        half(self, seen)
    }

    fn locked(&mut self, op: Atomic, address: Reg, value: Reg, comparator: Reg) -> Reg {
        let ty = self.f.type_of(value);
        let direct = match op {
            Atomic::Load => return self.f.ins().atomic_load(ty, MEMORY, address),
            Atomic::CompareExchange => return self.f.ins().atomic_cas(MEMORY, address, comparator, value),
            Atomic::Exchange => AtomicRmwOp::Xchg,
            Atomic::Integer(Binary::Add) => AtomicRmwOp::Add,
            Atomic::Integer(Binary::Sub) => AtomicRmwOp::Sub,
            _ => return self.retry(ty, address, |this, old| this.updated(op, old, value, value)),
        };
        self.f.ins().atomic_rmw(ty, MEMORY, direct, address, value)
    }

    /// Compares and exchanges until that succeeds. An update that changes nothing, as most maxima do, takes no lock.
    fn retry(&mut self, ty: Type, address: Reg, update: impl FnOnce(&mut Self, Reg) -> Reg) -> Reg {
        let ((attempt, old), done) = (self.block_with([ty]), self.f.create_block());
        let first = self.f.ins().atomic_load(ty, MEMORY, address);
        self.jump(attempt, &[first]);
        self.f.switch_to_block(attempt);
        let new = update(self, old[0]);
        let changes = self.f.ins().icmp(IntCC::NotEqual, new, old[0]);
        self.go_on_if(changes, done);
        let seen = self.f.ins().atomic_cas(MEMORY, address, old[0], new);
        let succeeded = self.f.ins().icmp(IntCC::Equal, seen, old[0]);
        self.f.ins().brif(succeeded, done, &[], attempt, &block_args(&[seen]));
        self.f.seal_block(attempt);
        self.enter(done);
        old[0]
    }

    fn updated(&mut self, op: Atomic, old: Reg, value: Reg, comparator: Reg) -> Reg {
        match op {
            Atomic::Load => old,
            Atomic::Exchange => value,
            Atomic::CompareExchange => {
                let equal = self.f.ins().icmp(IntCC::Equal, old, comparator);
                self.f.ins().select(equal, value, old)
            }
            Atomic::Integer(op) => self.f.binary(op, old, value),
            Atomic::Float(op) => {
                let ty = self.f.type_of(old);
                let [a, b] =
                    [old, value].map(|bits| self.f.cast(bits, if ty == types::I64 { types::F64 } else { types::F32 }));
                let result = self.f.float(op, a, b);
                let result = self.f.cast(result, ty);
                if op == Float::Add {
                    return result;
                }
                // Equal operands may be zeros of either sign, of which the negative one is the smaller.
                let tie = self.f.binary(if op == Float::Min { Binary::Or } else { Binary::And }, old, value);
                let (equal, nan) =
                    (self.f.ins().fcmp(FloatCC::Equal, a, b), self.f.ins().fcmp(FloatCC::Unordered, b, b));
                let result = self.f.ins().select(equal, tie, result);
                self.f.ins().select(nan, old, result)
            }
        }
    }
}
