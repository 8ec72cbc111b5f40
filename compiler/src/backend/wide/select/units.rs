//! Builds the machine's units: from one opcode and its row in the table, or operand by operand and step by step.

use super::super::machine::{INTEGER, MASKS, Role, Slot, Unit, VECTOR};
use super::super::x86::{self, Access, Arg, Field, Inst, Kind, Opcode, Others};
use super::Selector;
use super::sources::Source;
use cranelift_codegen::ir::Value;
use regalloc2::{Operand, RegClass, VReg};
use smallvec::SmallVec;

pub type Sources = SmallVec<[Source; 4]>;

fn class_of(kind: Kind) -> RegClass {
    match kind {
        Kind::Integer | Kind::Fixed(_) | Kind::Unsized => INTEGER,
        Kind::Vector(_) | Kind::Low(_) | Kind::Gathered => VECTOR,
        Kind::Mask => MASKS,
    }
}

/// The operands that the inputs stand for. A written one is among them only if there is an input to spare: its memory.
fn inputs_of(opcode: &'static Opcode, count: usize) -> impl Iterator<Item = &'static x86::Operand> {
    opcode.operands.iter().filter(move |operand| operand.access != Access::Write || count == opcode.operands.len())
}

impl Selector<'_> {
    pub fn fresh(&mut self, class: RegClass) -> VReg {
        self.machine.registers += 1;
        VReg::new(self.machine.registers - 1, class)
    }

    /// Adds an operand to the open unit.
    pub fn operand(&mut self, operand: Operand) -> Slot {
        self.machine.operands.push(operand);
        Slot((self.machine.operands.len() - 1 - self.open.0) as u8)
    }

    /// A result, which may share its register with an input.
    pub fn write(&mut self, class: RegClass) -> (Slot, VReg) {
        let result = self.fresh(class);
        (self.operand(Operand::reg_def(result)), result)
    }

    /// A result that is written before the inputs have been read.
    pub fn write_early(&mut self, class: RegClass) -> (Slot, VReg) {
        let result = self.fresh(class);
        (self.operand(Operand::reg_def_at_start(result)), result)
    }

    pub fn read(&mut self, source: impl Into<Source>) -> Arg<Slot> {
        match source.into() {
            Source::Register(register) => Arg::Register(self.operand(Operand::reg_use(register))),
            Source::Memory(address, _) => Arg::Memory(address.map(|part| self.operand(Operand::reg_use(part)))),
            Source::Immediate(value, _) => Arg::Immediate(value),
        }
    }

    pub fn step(&mut self, opcode: &'static Opcode, size: u8, args: &[Arg<Slot>]) {
        self.machine.steps.push(Inst::new(opcode, size, args));
    }

    /// Puts the last step under a mask register.
    pub fn mask_step(&mut self, mask: Slot, others: Others) {
        self.machine.steps.last_mut().expect("there is a step").mask = Some((mask, others));
    }

    pub fn close(&mut self, role: Role) {
        let end = (self.machine.operands.len(), self.machine.steps.len());
        let start = std::mem::replace(&mut self.open, end);
        self.machine.units.push(Unit {
            role,
            operands: start.0 as u32..end.0 as u32,
            steps: start.1 as u32..end.1 as u32,
        });
        self.epoch += u32::from(role != Role::Pure);
    }

    /// Loads those inputs that the opcode cannot take as they are. No unit may be open.
    pub fn prepare(&mut self, opcode: &'static Opcode, size: u8, inputs: &[Source]) -> Sources {
        let prepare = |(operand, &source): (&x86::Operand, &Source)| {
            let fits = match (source, operand.field) {
                (Source::Memory(..), Field::RmMemory) | (Source::Immediate(..), Field::Imm8 | Field::Imm32) => true,
                (Source::Memory(_, ty), Field::Rm) => {
                    operand.access != Access::Modify && u32::from(operand.kind.bytes(size)) <= ty.bytes()
                }
                _ => false,
            };
            if fits { source } else { self.load(source).into() }
        };
        inputs_of(opcode, inputs.len()).zip(inputs).map(prepare).collect()
    }

    /// Adds a step on prepared inputs to the open unit, and gives its result if it has one.
    pub fn prepared_step(&mut self, opcode: &'static Opcode, size: u8, inputs: &[Source]) -> Option<VReg> {
        let (mut result, takes_all, mut inputs) = (None, inputs.len() == opcode.operands.len(), inputs.iter());
        let arg = |operand: &x86::Operand| {
            let input = if operand.access == Access::Write && !takes_all { None } else { inputs.next().copied() };
            match (input, operand.access, operand.field) {
                (None, ..) => {
                    let (slot, register) = self.write(class_of(operand.kind));
                    result = Some(register);
                    Arg::Register(slot)
                }
                (Some(Source::Register(before)), Access::Modify, _) => {
                    let (slot, after) = (self.operand(Operand::reg_use(before)), self.fresh(before.class()));
                    result = Some(after);
                    Arg::Register(self.operand(Operand::reg_reuse_def(after, slot.0.into())))
                }
                // It may be read straight from where it was spilled.
                (Some(Source::Register(register)), _, Field::Rm) => {
                    Arg::Register(self.operand(Operand::any_use(register)))
                }
                (Some(source), ..) => self.read(source),
            }
        };
        let args: SmallVec<[_; 4]> = opcode.operands.iter().map(arg).collect();
        self.step(opcode, size, &args);
        result
    }

    /// A unit of one instruction.
    pub fn unit(&mut self, role: Role, opcode: &'static Opcode, size: u8, inputs: &[Source]) -> Option<VReg> {
        let inputs = self.prepare(opcode, size, inputs);
        let result = self.prepared_step(opcode, size, &inputs);
        self.close(role);
        result
    }

    /// As [`Self::unit`], under a mask register.
    pub fn masked_unit(
        &mut self,
        role: Role,
        (opcode, size): (&'static Opcode, u8),
        inputs: &[Source],
        (mask, others): (Value, Others),
    ) -> Option<VReg> {
        let (mask, inputs) = (self.register(mask), self.prepare(opcode, size, inputs));
        let (result, mask) = (self.prepared_step(opcode, size, &inputs), self.operand(Operand::reg_use(mask)));
        self.mask_step(mask, others);
        self.close(role);
        result
    }

    /// An instruction that only gives a result.
    pub fn op(&mut self, opcode: &'static Opcode, size: u8, inputs: &[Source]) -> VReg {
        self.unit(Role::Pure, opcode, size, inputs).expect("the opcode has a result")
    }

    pub fn apply(&mut self, opcode: &'static Opcode, size: u8, args: &[Value]) -> VReg {
        let inputs: Sources = args.iter().map(|&arg| self.source(arg)).collect();
        self.op(opcode, size, &inputs)
    }

    /// Two operands that may be exchanged. Only the second can be memory or an immediate.
    pub fn commuted(&mut self, a: Value, b: Value) -> [Source; 2] {
        let (first, second) = (self.source(a), self.source(b));
        // A value from another block is the more likely to have been spilled.
        let is_older = self.values[a].block != self.block && self.values[b].block == self.block;
        if second.is_register() && (!first.is_register() || is_older) { [second, first] } else { [first, second] }
    }

    pub fn commutative(&mut self, opcode: &'static Opcode, size: u8, a: Value, b: Value) -> VReg {
        let inputs = self.commuted(a, b);
        self.op(opcode, size, &inputs)
    }
}
