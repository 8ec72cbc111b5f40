//! A function of x86 instructions with virtual registers, in the form that a register allocator takes.

use super::x86::{Condition, Inst as X86, Number, R11, RAX, RBX, RCX, RDI, RDX, RSI};
use regalloc2::{Block, Inst, InstRange, Operand, OperandKind, PReg, PRegSet, RegClass, VReg};
use smallvec::SmallVec;
use std::ops::Range;

pub const INTEGER: RegClass = RegClass::Int;
/// Vectors, and scalar floats.
pub const VECTOR: RegClass = RegClass::Vector;
/// regalloc2 has three classes, and scalar floats need none of their own.
pub const MASKS: RegClass = RegClass::Float;

/// The System V convention's registers: those for arguments, those that a callee may change and those that it must keep.
pub const ARGUMENTS: [Number; 4] = [RDI, RSI, RDX, RCX];
pub const VOLATILE: [Number; 9] = [RAX, RCX, RDX, RSI, RDI, 8, 9, 10, R11];
pub const KEPT: [Number; 5] = [RBX, 12, 13, 14, 15];
/// The bytes that a spill slot's number counts.
pub const SLOT_BYTES: usize = 8;

pub fn integer(number: Number) -> PReg {
    PReg::new(number.into(), INTEGER)
}

/// The place of an operand among those of its [`Unit`].
#[derive(Clone, Copy, Debug)]
pub struct Slot(pub u8);

/// What a unit does besides giving its results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Pure,
    Effect,
    /// Changes the volatile registers.
    Call,
    /// Calls the function in `r11`, and changes no register.
    PreservingCall,
    Jump,
    /// Goes to the block's first successor if the condition holds, and otherwise to the second.
    Branch(Condition),
    /// Its steps jump through a table of the block's successors, which is at this place in the pool.
    Table(i32),
    Return,
}

/// Instructions that share their operands, and between which nothing may come. Flags do not outlast a unit.
#[derive(Clone)]
pub struct Unit {
    pub role: Role,
    pub operands: Range<u32>,
    pub steps: Range<u32>,
}

#[derive(Clone, Default)]
pub struct BlockData {
    pub units: Range<usize>,
    pub params: Vec<VReg>,
    /// What a jump passes to its successor.
    pub args: Vec<VReg>,
    pub successors: SmallVec<[Block; 2]>,
    pub predecessors: SmallVec<[Block; 2]>,
    /// Rarely run, and so placed at the end.
    pub is_cold: bool,
    /// Made only to split an edge.
    pub is_edge: bool,
}

/// Each block but the first has a predecessor before it. No edge leads from a branch to a block that has another way in.
#[derive(Default)]
pub struct Machine {
    pub blocks: Vec<BlockData>,
    pub units: Vec<Unit>,
    pub operands: Vec<Operand>,
    pub steps: Vec<X86<Slot>>,
    pub registers: usize,
    /// Constants and jump tables.
    pub pool: Vec<u8>,
    /// Cranelift's stack slots, which come before the spills.
    pub slot_bytes: usize,
    /// The size of the widest vector.
    pub vector_bytes: u8,
    pub has_avx512: bool,
}

impl Machine {
    pub fn operands_of(&self, unit: &Unit) -> &[Operand] {
        &self.operands[unit.operands.start as usize..unit.operands.end as usize]
    }

    /// The registers of a class that values may take.
    pub fn allocatable(&self, class: RegClass) -> impl Iterator<Item = PReg> + use<> {
        let numbers: SmallVec<[Number; 32]> = match class {
            INTEGER => VOLATILE.into_iter().chain(KEPT).collect(),
            VECTOR => (0..if self.has_avx512 { 32 } else { 16 }).collect(),
            // k0 cannot mask an instruction.
            MASKS => (1..if self.has_avx512 { 8 } else { 1 }).collect(),
        };
        numbers.into_iter().map(move |number| PReg::new(number.into(), class))
    }

    /// The registers that a call may change.
    pub fn volatile(&self) -> impl Iterator<Item = PReg> + use<> {
        VOLATILE.map(integer).into_iter().chain(self.allocatable(VECTOR)).chain(self.allocatable(MASKS))
    }

    /// Drops the units and block parameters that nothing needs. Those that were folded into others are among them.
    pub fn remove_dead_code(&mut self) {
        let live = self.live_registers();
        let is_live = |register: &VReg| live[register.vreg()];
        let units = std::mem::take(&mut self.units);
        for index in 0..self.blocks.len() {
            let is_needed = |unit: &&Unit| {
                let is_live_result = |operand: &Operand| operand.kind() == OperandKind::Def && is_live(&operand.vreg());
                unit.role != Role::Pure || self.operands_of(unit).iter().any(is_live_result)
            };
            let kept: Vec<Unit> = units[self.blocks[index].units.clone()].iter().filter(is_needed).cloned().collect();
            self.blocks[index].units = self.units.len()..self.units.len() + kept.len();
            self.units.extend(kept);
            let mut args = std::mem::take(&mut self.blocks[index].args);
            if let Some(successor) = self.blocks[index].successors.first() {
                let mut params = self.blocks[successor.index()].params.iter();
                args.retain(|_| params.next().is_some_and(is_live));
            }
            self.blocks[index].args = args;
        }
        self.blocks.iter_mut().for_each(|block| block.params.retain(is_live));
    }

    fn live_registers(&self) -> Vec<bool> {
        #[derive(Clone, Copy)]
        enum Origin {
            Unit(u32),
            Param { block: u32, index: u32 },
        }
        let reads = |unit| self.operands_of(unit).iter().filter(|it| it.kind() == OperandKind::Use).map(|it| it.vreg());
        let (mut origins, mut pending) = (vec![Origin::Unit(0); self.registers], Vec::new());
        for (index, unit) in (0..).zip(&self.units) {
            let results = self.operands_of(unit).iter().filter(|operand| operand.kind() == OperandKind::Def);
            results.for_each(|result| origins[result.vreg().vreg()] = Origin::Unit(index));
            if unit.role != Role::Pure {
                pending.extend(reads(unit));
            }
        }
        for (block, data) in (0..).zip(&self.blocks) {
            (0..).zip(&data.params).for_each(|(index, param)| origins[param.vreg()] = Origin::Param { block, index });
        }
        let mut live = vec![false; self.registers];
        while let Some(register) = pending.pop() {
            match origins[register.vreg()] {
                _ if std::mem::replace(&mut live[register.vreg()], true) => {}
                Origin::Unit(unit) => pending.extend(reads(&self.units[unit as usize])),
                Origin::Param { block, index } => {
                    let sources = self.blocks[block as usize].predecessors.iter();
                    pending.extend(sources.map(|source| self.blocks[source.index()].args[index as usize]));
                }
            }
        }
        live
    }
}

impl regalloc2::Function for Machine {
    fn num_insts(&self) -> usize {
        self.units.len()
    }

    fn num_blocks(&self) -> usize {
        self.blocks.len()
    }

    fn entry_block(&self) -> Block {
        Block::new(0)
    }

    fn block_insns(&self, block: Block) -> InstRange {
        let units = &self.blocks[block.index()].units;
        InstRange::new(Inst::new(units.start), Inst::new(units.end))
    }

    fn block_succs(&self, block: Block) -> &[Block] {
        &self.blocks[block.index()].successors
    }

    fn block_preds(&self, block: Block) -> &[Block] {
        &self.blocks[block.index()].predecessors
    }

    fn block_params(&self, block: Block) -> &[VReg] {
        &self.blocks[block.index()].params
    }

    fn is_ret(&self, inst: Inst) -> bool {
        self.units[inst.index()].role == Role::Return
    }

    fn is_branch(&self, inst: Inst) -> bool {
        matches!(self.units[inst.index()].role, Role::Jump | Role::Branch(_) | Role::Table(_))
    }

    fn branch_blockparams(&self, block: Block, _: Inst, _: usize) -> &[VReg] {
        &self.blocks[block.index()].args
    }

    fn inst_operands(&self, inst: Inst) -> &[Operand] {
        self.operands_of(&self.units[inst.index()])
    }

    fn inst_clobbers(&self, inst: Inst) -> PRegSet {
        let is_call = self.units[inst.index()].role == Role::Call;
        if is_call { self.volatile().fold(PRegSet::empty(), PRegSet::with) } else { PRegSet::empty() }
    }

    fn num_vregs(&self) -> usize {
        self.registers
    }

    fn spillslot_size(&self, class: RegClass) -> usize {
        if class == VECTOR { usize::from(self.vector_bytes) / SLOT_BYTES } else { 1 }
    }

    fn is_block_cold(&self, block: Block) -> bool {
        self.blocks[block.index()].is_cold
    }
}
