//! Lays out an allocated function as bytes: its frame, its moves and jumps, and the pool.

use super::machine::{INTEGER, KEPT, MASKS, Machine, Role, SLOT_BYTES, Slot, Unit, VECTOR};
use super::x86::opcodes::*;
use super::x86::{Address, Arg, Base, Condition, Inst, Number, Opcode, PoolReference, R11, RBP, RSP};
use regalloc2::{Allocation, Block, Edit, InstOrEdit, Output, PReg};
use std::fmt::{Arguments, Write};

/// The alignment of the frame and of the pool.
const ALIGN: usize = 64;
const PAGE: usize = 4096;

/// A block, or after the last one the routine that keeps all registers.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Label(usize);

struct Assembler<'a> {
    machine: &'a Machine,
    allocated: &'a Output,
    code: Vec<u8>,
    listing: Option<&'a mut String>,
    /// For each block, the one to jump to instead, which is another if it does nothing but jump.
    forwarded: Vec<Label>,
    positions: Vec<Option<usize>>,
    /// The places of 32-bit displacements to labels that were not yet placed.
    jumps: Vec<(usize, Label)>,
    tables: Vec<(usize, Block)>,
    references: Vec<PoolReference>,
}

pub fn assemble(machine: &Machine, allocated: &Output, listing: Option<&mut String>) -> Vec<u8> {
    let mut assembler = Assembler {
        machine,
        allocated,
        code: Vec::with_capacity(8 * machine.units.len() + machine.pool.len()),
        listing,
        forwarded: forward_jumps(machine, allocated),
        positions: vec![None; machine.blocks.len() + 1],
        jumps: Vec::new(),
        tables: Vec::new(),
        references: Vec::new(),
    };
    assembler.prologue();
    let order = assembler.order();
    for (index, &block) in order.iter().enumerate() {
        assembler.block(Block::new(block.0), order.get(index + 1).copied());
    }
    if machine.units.iter().any(|unit| unit.role == Role::PreservingCall) {
        assembler.preserving_routine();
    }
    assembler.finish()
}

fn forward_jumps(machine: &Machine, allocated: &Output) -> Vec<Label> {
    let mut targets: Vec<Label> = (0..machine.blocks.len()).map(Label).collect();
    let resolve = |targets: &[Label], mut label: Label| {
        while targets[label.0] != label {
            label = targets[label.0];
        }
        label
    };
    // A loop of empty blocks keeps one, as its last jump resolves to itself.
    for (index, block) in machine.blocks.iter().enumerate().skip(1).rev() {
        let is_jump = machine.units[block.units.start].role == Role::Jump;
        if is_jump && allocated.block_insts_and_edits(machine, Block::new(index)).nth(1).is_none() {
            targets[index] = resolve(&targets, Label(block.successors[0].index()));
        }
    }
    targets.iter().map(|&label| resolve(&targets, label)).collect()
}

fn stack(offset: usize) -> Arg<Number> {
    Arg::Memory(Address::new(Base::Stack, offset as i32))
}

fn number(register: PReg) -> Number {
    register.hw_enc() as Number
}

impl Assembler<'_> {
    /// The blocks that are placed. The moves on an edge that skips ahead are kept out of the way of what it skips.
    fn order(&self) -> Vec<Label> {
        let is_aside = |label: &Label| {
            let block = &self.machine.blocks[label.0];
            block.is_cold || block.is_edge && block.successors[0].index() > label.0 + 2
        };
        let placed = (0..self.forwarded.len()).map(Label).filter(|&label| self.forwarded[label.0] == label);
        let (aside, usual): (Vec<_>, Vec<_>) = placed.partition(is_aside);
        [usual, aside].concat()
    }

    fn note(&mut self, line: Arguments) {
        if let Some(listing) = &mut self.listing {
            _ = writeln!(listing, "{line}");
        }
    }

    fn put(&mut self, inst: &Inst<Number>) {
        self.references.extend(inst.encode(&mut self.code));
        self.note(format_args!("  {inst}"));
    }

    fn emit(&mut self, opcode: &'static Opcode, size: u8, args: &[Arg<Number>]) {
        self.put(&Inst::new(opcode, size, args));
    }

    fn place(&mut self, label: Label) {
        self.positions[label.0] = Some(self.code.len());
        self.note(format_args!("label{}:", label.0));
    }

    fn prologue(&mut self) {
        let (rsp, rbp) = (Arg::Register(RSP), Arg::Register(RBP));
        self.emit(&PUSH, 8, &[rbp]);
        self.emit(&MOV, 8, &[rbp, rsp]);
        KEPT.into_iter().for_each(|kept| self.emit(&PUSH, 8, &[Arg::Register(kept)]));
        self.emit(&AND[1], 8, &[rsp, Arg::Immediate(-(ALIGN as i32))]);
        let mut left = (self.machine.slot_bytes + self.allocated.num_spillslots * SLOT_BYTES).next_multiple_of(ALIGN);
        // Each page is touched in turn, so that a large frame cannot step over the stack's guard.
        while left > 0 {
            let step = left.min(PAGE - ALIGN);
            self.emit(&SUB[2], 8, &[rsp, Arg::Immediate(step as i32)]);
            self.emit(&MOV_IMMEDIATE, 4, &[stack(0), Arg::Immediate(0)]);
            left -= step;
        }
    }

    fn epilogue(&mut self) {
        let kept_at = Address::new(Base::Register(RBP), -8 * KEPT.len() as i32);
        self.emit(&VZEROUPPER, 16, &[]);
        self.emit(&LEA, 8, &[Arg::Register(RSP), Arg::Memory(kept_at)]);
        KEPT.into_iter().rev().chain([RBP]).for_each(|kept| self.emit(&POP, 8, &[Arg::Register(kept)]));
        self.emit(&RET, 8, &[]);
    }

    /// Calls `r11` with every volatile register saved at its full width.
    fn preserving_routine(&mut self) {
        let saved: Vec<_> = self.machine.volatile().zip((0..).step_by(ALIGN).map(stack)).collect();
        // The return address is on the stack already.
        let frame = [Arg::Register(RSP), Arg::Immediate(((saved.len() + 1) * ALIGN - 8) as i32)];
        self.place(Label(self.machine.blocks.len()));
        self.emit(&SUB[2], 8, &frame);
        saved.iter().for_each(|&(register, home)| self.copy_out(register, home));
        self.emit(&VZEROUPPER, 16, &[]);
        self.emit(&CALL, 8, &[Arg::Register(R11)]);
        saved.iter().for_each(|&(register, home)| self.copy_in(register, home));
        self.emit(&ADD[2], 8, &frame);
        self.emit(&RET, 8, &[]);
    }

    /// The load, the store and their size for a whole register.
    fn moves(&self, register: PReg) -> (&'static Opcode, &'static Opcode, u8) {
        match register.class() {
            INTEGER => (&MOV, &STORE, 8),
            VECTOR => (&VMOVUPS, &VSTORE, self.machine.vector_bytes),
            MASKS => (&KMOV, &KSTORE, 16),
        }
    }

    fn copy_in(&mut self, register: PReg, source: Arg<Number>) {
        let (load, _, size) = self.moves(register);
        self.emit(load, size, &[Arg::Register(number(register)), source]);
    }

    fn copy_out(&mut self, register: PReg, home: Arg<Number>) {
        let (_, store, size) = self.moves(register);
        self.emit(store, size, &[home, Arg::Register(number(register))]);
    }

    fn locate(&self, allocation: Allocation) -> Arg<Number> {
        match allocation.as_reg() {
            Some(register) => Arg::Register(number(register)),
            None => stack(self.machine.slot_bytes + allocation.index() * SLOT_BYTES),
        }
    }

    fn block(&mut self, block: Block, next: Option<Label>) {
        self.place(Label(block.index()));
        for item in self.allocated.block_insts_and_edits(self.machine, block) {
            match item {
                InstOrEdit::Edit(&Edit::Move { from, to }) => match (from.as_reg(), to.as_reg()) {
                    (_, Some(to)) => self.copy_in(to, self.locate(from)),
                    (Some(from), None) => self.copy_out(from, self.locate(to)),
                    (None, None) => unreachable!("the allocator moves memory through a register"),
                },
                InstOrEdit::Inst(inst) => {
                    let unit = &self.machine.units[inst.index()];
                    self.steps(unit, self.allocated.inst_allocs(inst));
                    self.transfer(unit.role, block, next);
                }
            }
        }
    }

    fn steps(&mut self, unit: &Unit, allocations: &[Allocation]) {
        let register = |slot: Slot| number(allocations[usize::from(slot.0)].as_reg().expect("it asked for a register"));
        for step in &self.machine.steps[unit.steps.start as usize..unit.steps.end as usize] {
            let args = step.args.map(|arg| match arg {
                Arg::Register(slot) => self.locate(allocations[usize::from(slot.0)]),
                Arg::Memory(address) => Arg::Memory(address.map(register)),
                Arg::Immediate(value) => Arg::Immediate(value),
            });
            let mask = step.mask.map(|(mask, others)| (register(mask), others));
            self.put(&Inst { opcode: step.opcode, size: step.size, args, mask });
        }
    }

    fn transfer(&mut self, role: Role, block: Block, next: Option<Label>) {
        let successors = &self.machine.blocks[block.index()].successors;
        let target = |index: usize| self.forwarded[successors[index].index()];
        let (taken, last) = match role {
            Role::Pure | Role::Effect | Role::Call => return,
            Role::Return => return self.epilogue(),
            Role::Table(at) => return self.tables.push((at as usize, block)),
            Role::PreservingCall => {
                self.note(format_args!("  call label{}", self.machine.blocks.len()));
                return self.long_jump(&[0xe8], Label(self.machine.blocks.len()));
            }
            Role::Jump => (None, target(0)),
            Role::Branch(condition) if Some(target(0)) == next => (Some((condition.opposite(), target(1))), target(0)),
            Role::Branch(condition) => (Some((condition, target(0))), target(1)),
        };
        if let Some((condition, label)) = taken {
            self.jump(Some(condition), label);
        }
        if Some(last) != next {
            self.jump(None, last);
        }
    }

    fn jump(&mut self, condition: Option<Condition>, label: Label) {
        self.note(format_args!("  j{} label{}", condition.map_or("mp", Condition::suffix), label.0));
        let distance = self.positions[label.0].map(|target| target as isize - (self.code.len() + 2) as isize);
        match (distance.and_then(|distance| i8::try_from(distance).ok()), condition) {
            (Some(short), _) => self.code.extend([condition.map_or(0xeb, |it| 0x70 + it as u8), short as u8]),
            (None, Some(condition)) => self.long_jump(&[0x0f, 0x80 + condition as u8], label),
            (None, None) => self.long_jump(&[0xe9], label),
        }
    }

    fn long_jump(&mut self, opcode: &[u8], label: Label) {
        self.code.extend_from_slice(opcode);
        let at = self.code.len();
        self.jumps.push((at, label));
        self.code.extend((-(at as i32 + 4)).to_le_bytes());
    }

    fn finish(self) -> Vec<u8> {
        let Self { mut code, machine, positions, forwarded, .. } = self;
        let pool = code.len().next_multiple_of(ALIGN);
        // `int3`.
        code.resize(pool, 0xcc);
        code.extend(&machine.pool);
        let mut add = |at: usize, amount: usize| {
            let field = code[at..].first_chunk_mut().expect("a displacement is in the code");
            *field = u32::from_le_bytes(*field).wrapping_add(amount as u32).to_le_bytes();
        };
        let position = |label: Label| positions[label.0].expect("every target is placed");
        self.references.into_iter().for_each(|PoolReference(at)| add(at, pool));
        self.jumps.into_iter().for_each(|(at, label)| add(at, position(label)));
        for (at, block) in self.tables {
            for (index, successor) in machine.blocks[block.index()].successors.iter().enumerate() {
                add(pool + at + 4 * index, position(forwarded[successor.index()]).wrapping_sub(pool + at));
            }
        }
        code
    }
}
