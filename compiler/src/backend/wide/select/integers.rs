//! Arithmetic on scalar integers.

use super::super::machine::{INTEGER, Role, integer};
use super::super::x86::opcodes::*;
use super::super::x86::{self, Address, Arg, Base, RAX, RDX};
use super::sources::{Source, byte};
use super::{Selector, size_of, width_of};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstructionData, Opcode, Type, Value, types};
use regalloc2::{Operand, VReg};

/// The form that takes this second operand.
pub fn form(forms: &'static Arithmetic, second: Source) -> &'static x86::Opcode {
    match second {
        Source::Immediate(value, _) => &forms[if i8::try_from(value).is_ok() { 1 } else { 2 }],
        Source::Register(_) | Source::Memory(..) => &forms[0],
    }
}

impl Selector<'_> {
    pub fn integer_operation(&mut self, data: &InstructionData, args: &[Value], ty: Type) -> Option<VReg> {
        let (opcode, size) = (data.opcode(), size_of(ty));
        Some(match (opcode, args) {
            (Opcode::StackAddr, _) => {
                let InstructionData::StackAddr { stack_slot, offset, .. } = *data else { return None };
                let address = Address::new(Base::Stack, self.slots[stack_slot] + i32::from(offset));
                self.op(&LEA, size, &[Source::Memory(address, ty)])
            }
            _ if !ty.is_int() || ty.bytes() > 8 => return None,
            (Opcode::Uextend, &[narrow]) => self.register(narrow),
            (Opcode::Sextend, &[word]) if self.type_of(word) == types::I32 => self.apply(&MOVSXD, size, args),
            (Opcode::Ireduce, _) => self.apply([&MOVZX_8, &MOVZX_16, &MOV][ty.bytes().ilog2() as usize], size, args),
            (Opcode::Band, &[a, b]) => self.commutative_integers(&AND, size, a, b),
            (Opcode::Bor, &[a, b]) => self.commutative_integers(&OR, size, a, b),
            (Opcode::Bxor, &[a, b]) => self.commutative_integers(&XOR, size, a, b),
            // The rest could carry bits beyond a narrow type.
            _ if ty.bytes() < 4 => return None,
            (Opcode::Iadd, &[a, b]) => self.add(a, b, ty),
            (Opcode::Isub, &[a, b]) => {
                let inputs = [self.source(a), self.source(b)];
                self.op(form(&SUB, inputs[1]), size, &inputs)
            }
            (Opcode::Imul, &[a, b]) => self.commutative_integers(&IMUL, size, a, b),
            (Opcode::Ineg, _) => self.apply(&NEG, size, args),
            (Opcode::Bnot, _) => self.apply(&NOT, size, args),
            (Opcode::Popcnt, _) => self.apply(&POPCNT, size, args),
            (Opcode::Clz, _) => self.apply(&LZCNT, size, args),
            (Opcode::Ctz, _) => self.apply(&TZCNT, size, args),
            (Opcode::Ishl, &[value, count]) => self.shift(&SHL, value, count, ty),
            (Opcode::Ushr, &[value, count]) => self.shift(&SHR, value, count, ty),
            (Opcode::Sshr, &[value, count]) => self.shift(&SAR, value, count, ty),
            (Opcode::Umin, &[a, b]) => self.extreme(IntCC::UnsignedLessThan, a, b, size),
            (Opcode::Umax, &[a, b]) => self.extreme(IntCC::UnsignedGreaterThan, a, b, size),
            (Opcode::Smin, &[a, b]) => self.extreme(IntCC::SignedLessThan, a, b, size),
            (Opcode::Smax, &[a, b]) => self.extreme(IntCC::SignedGreaterThan, a, b, size),
            (Opcode::Umulhi | Opcode::Smulhi | Opcode::Urem | Opcode::Srem, &[a, b]) => {
                self.double_width(opcode, a, b, ty)[1]
            }
            (Opcode::Udiv | Opcode::Sdiv, &[a, b]) => self.double_width(opcode, a, b, ty)[0],
            _ => return None,
        })
    }

    fn commutative_integers(&mut self, forms: &'static Arithmetic, size: u8, a: Value, b: Value) -> VReg {
        let inputs = self.commuted(a, b);
        self.op(form(forms, inputs[1]), size, &inputs)
    }

    /// `lea` leaves its operands as they are, and so saves a move.
    fn add(&mut self, a: Value, b: Value, ty: Type) -> VReg {
        let address = match self.commuted(a, b) {
            [Source::Register(base), Source::Immediate(constant, _)] => Address::new(Base::Register(base), constant),
            [Source::Register(_), Source::Register(_)] => self.indexed(a, b, 0),
            inputs => return self.op(form(&ADD, inputs[1]), size_of(ty), &inputs),
        };
        self.op(&LEA, size_of(ty), &[Source::Memory(address, ty)])
    }

    fn shift(
        &mut self,
        [by_immediate, by_register]: &'static [x86::Opcode; 2],
        value: Value,
        count: Value,
        ty: Type,
    ) -> VReg {
        let value = self.source(value);
        let (opcode, count) = match self.integer_constant(count) {
            Some(count) => (by_immediate, byte((count as u32 % ty.bits()) as u8)),
            None => (by_register, self.register(count).into()),
        };
        self.op(opcode, size_of(ty), &[value, count])
    }

    /// `a` if it compares so with `b`, and otherwise `b`.
    fn extreme(&mut self, code: IntCC, a: Value, b: Value, size: u8) -> VReg {
        let [a, b] = [a, b].map(|value| self.register(value).into());
        let test = self.compare_integers(code, [a, b], size);
        self.choose(&test, size, a, b)
    }

    /// Multiplies or divides, and gives `rax` and `rdx`.
    fn double_width(&mut self, opcode: Opcode, a: Value, b: Value, ty: Type) -> [VReg; 2] {
        let ([a, b], results) = ([a, b].map(|value| self.register(value)), [(); 2].map(|()| self.fresh(INTEGER)));
        self.operand(Operand::reg_fixed_use(a, integer(RAX)));
        self.operand(Operand::reg_fixed_def(results[0], integer(RAX)));
        let high = Arg::Register(self.operand(Operand::reg_fixed_def_at_start(results[1], integer(RDX))));
        let (b, size) = (self.read(b), size_of(ty));
        let opcode = match opcode {
            Opcode::Umulhi => &MUL_WIDE,
            Opcode::Smulhi => &IMUL_WIDE,
            Opcode::Udiv | Opcode::Urem => {
                self.step(&XOR[0], 4, &[high, high]);
                &DIV
            }
            _ => {
                self.step(&SPREAD_SIGN[width_of(ty)], size, &[]);
                &IDIV
            }
        };
        self.step(opcode, size, &[b]);
        self.close(Role::Pure);
        results
    }
}
