//! Scalar conditions, which set the flags in the unit that uses them.

use super::super::machine::{INTEGER, Role};
use super::super::x86::opcodes::*;
use super::super::x86::{Arg, Condition, Opcode};
use super::sources::{Source, byte};
use super::units::Sources;
use super::{Selector, integers, size_of, width_of};
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, InstructionData, Type, Value, types};
use regalloc2::VReg;

/// An instruction that sets the flags, with its inputs prepared, and the condition that stands for true.
pub struct Test {
    opcode: &'static Opcode,
    size: u8,
    inputs: Sources,
    condition: Condition,
}

fn condition_of(code: IntCC) -> Condition {
    match code {
        IntCC::Equal => Condition::Equal,
        IntCC::NotEqual => Condition::NotEqual,
        IntCC::SignedLessThan => Condition::Less,
        IntCC::SignedGreaterThanOrEqual => Condition::GreaterOrEqual,
        IntCC::SignedGreaterThan => Condition::Greater,
        IntCC::SignedLessThanOrEqual => Condition::LessOrEqual,
        IntCC::UnsignedLessThan => Condition::Below,
        IntCC::UnsignedGreaterThanOrEqual => Condition::AboveOrEqual,
        IntCC::UnsignedGreaterThan => Condition::Above,
        IntCC::UnsignedLessThanOrEqual => Condition::BelowOrEqual,
    }
}

impl Selector<'_> {
    fn testing(&mut self, opcode: &'static Opcode, size: u8, inputs: &[Source], condition: Condition) -> Test {
        Test { opcode, size, inputs: self.prepare(opcode, size, inputs), condition }
    }

    pub fn compare_integers(&mut self, code: IntCC, [a, b]: [Source; 2], size: u8) -> Test {
        if !a.is_register() && b.is_register() {
            return self.compare_integers(code.swap_args(), [b, a], size);
        }
        self.testing(integers::form(&CMP, b), size, &[a, b], condition_of(code))
    }

    pub fn compare_floats(&mut self, condition: Condition, inputs: [Source; 2], ty: Type) -> Test {
        self.testing(&VUCOMIS[width_of(ty)], 16, &inputs, condition)
    }

    /// The test that an instruction is, if one condition of the flags can tell its result.
    fn test_in(&mut self, data: &InstructionData) -> Option<Test> {
        match *data {
            InstructionData::IntCompare { args, cond, .. } => {
                let ty = self.type_of(args[0]);
                (ty.bytes() >= 4 || cond == cond.unsigned()).then_some(())?;
                let inputs = args.map(|arg| self.source(arg));
                Some(self.compare_integers(cond, inputs, size_of(ty)))
            }
            // An unordered comparison sets the flags of "below", "equal" and "parity".
            InstructionData::FloatCompare { args: [a, b], cond, .. } => {
                let (condition, args) = match cond {
                    FloatCC::LessThan => (Condition::Above, [b, a]),
                    FloatCC::LessThanOrEqual => (Condition::AboveOrEqual, [b, a]),
                    FloatCC::Unordered => (Condition::Parity, [a, b]),
                    _ => return None,
                };
                let inputs = args.map(|arg| self.source(arg));
                Some(self.compare_floats(condition, inputs, self.type_of(a)))
            }
            InstructionData::Unary { opcode: clif::Opcode::VanyTrue, arg } if self.type_of(arg).bytes() >= 16 => {
                let (size, both) = (size_of(self.type_of(arg)), [self.register(arg).into(); 2]);
                if !self.machine.has_avx512 {
                    return Some(self.testing(&VPTEST, size, &both, Condition::NotEqual));
                }
                let lanes = self.op(&VPTESTMD, size, &both);
                Some(self.testing(&KORTEST, 16, &[lanes.into(); 2], Condition::NotEqual))
            }
            _ => None,
        }
    }

    /// Tests that a value is not 0. A comparison nearby is made again, which costs less than keeping its result.
    pub fn test(&mut self, value: Value) -> Test {
        let known = self.values[value];
        let nearby = self.definition(value).filter(|_| known.block == self.block && known.uses == 1);
        nearby.and_then(|data| self.test_in(data)).unwrap_or_else(|| {
            let register = self.register(value);
            self.compare_integers(IntCC::NotEqual, [register.into(), byte(0)], size_of(self.type_of(value)))
        })
    }

    /// Starts a unit with the test.
    pub fn set_flags(&mut self, test: &Test) -> Condition {
        self.prepared_step(test.opcode, test.size, &test.inputs);
        test.condition
    }

    fn zero_or_one(&mut self, test: &Test) -> VReg {
        let condition = self.set_flags(test);
        let (slot, result) = self.write(INTEGER);
        self.step(&SET[condition as usize], 4, &[Arg::Register(slot)]);
        self.step(&MOVZX_8, 4, &[Arg::Register(slot); 2]);
        self.close(Role::Pure);
        result
    }

    /// The result of a comparison, as 0 or 1.
    pub fn truth(&mut self, data: &InstructionData) -> Option<VReg> {
        let InstructionData::FloatCompare { args, cond: cond @ (FloatCC::Equal | FloatCC::NotEqual), .. } = *data
        else {
            return self.test_in(data).map(|test| self.zero_or_one(&test));
        };
        let (conditions, join) = match cond {
            FloatCC::Equal => ([Condition::Equal, Condition::NoParity], &AND[0]),
            _ => ([Condition::NotEqual, Condition::Parity], &OR[0]),
        };
        let inputs = args.map(|arg| self.register(arg).into());
        let truths = conditions.map(|condition| {
            let test = self.compare_floats(condition, inputs, self.type_of(args[0]));
            self.zero_or_one(&test).into()
        });
        Some(self.op(join, 4, &truths))
    }

    /// One of two integers.
    pub fn choose(&mut self, test: &Test, size: u8, if_true: Source, if_false: Source) -> VReg {
        let opcode = &CMOV[test.condition as usize];
        let inputs = self.prepare(opcode, size, &[if_false, if_true]);
        self.set_flags(test);
        let result = self.prepared_step(opcode, size, &inputs).expect("a move has a result");
        self.close(Role::Pure);
        result
    }

    pub fn select(&mut self, condition: Value, if_true: Value, if_false: Value) -> VReg {
        let ty = self.type_of(if_true);
        let bits = if ty.bytes() == 8 { types::I64 } else { types::I32 };
        let [if_true, if_false] = [if_true, if_false].map(|value| match self.source(value) {
            source if ty.is_int() => source,
            Source::Memory(address, _) => Source::Memory(address, bits),
            source => self.cross(source, bits).into(),
        });
        let test = self.test(condition);
        let chosen = self.choose(&test, size_of(bits), if_true, if_false);
        if ty.is_int() { chosen } else { self.cross(chosen, ty) }
    }
}
