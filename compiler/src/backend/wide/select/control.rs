//! Blocks, branches and calls.

use super::super::Failure;
use super::super::machine::{ARGUMENTS, BlockData, INTEGER, Role, integer};
use super::super::x86::opcodes::*;
use super::super::x86::{Address, Arg, Base, Condition, R11};
use super::{Lowered, Selector, class_of};
use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::{self as clif, BlockCall, Function, InstructionData, Opcode, Value, types};
use cranelift_codegen::isa::CallConv;
use regalloc2::{Block, Operand};

/// The shape of the machine's graph: each block that can be reached, followed by one for each edge that is split.
struct Graph<'a> {
    clif: &'a Function,
    /// How many edges lead to each block from those that can be reached.
    entries: SecondaryMap<clif::Block, u32>,
    numbers: SecondaryMap<clif::Block, u32>,
}

impl<'a> Graph<'a> {
    fn new(clif: &'a Function) -> Self {
        let mut graph = Self { clif, entries: SecondaryMap::new(), numbers: SecondaryMap::new() };
        let mut pending = Vec::from_iter(clif.layout.entry_block());
        while let Some(block) = pending.pop() {
            graph.entries[block] += 1;
            if graph.entries[block] == 1 {
                pending.extend(graph.edges(block).iter().map(|edge| edge.block(&clif.dfg.value_lists)));
            }
        }
        let mut count = 0;
        for block in clif.layout.blocks().filter(|&block| graph.entries[block] > 0) {
            graph.numbers[block] = count;
            count += 1 + graph.edges(block).iter().filter(|edge| graph.is_split(block, edge)).count() as u32;
        }
        graph
    }

    fn blocks(&self) -> impl Iterator<Item = clif::Block> {
        self.clif.layout.blocks().filter(|&block| self.entries[block] > 0)
    }

    fn edges(&self, block: clif::Block) -> &'a [BlockCall] {
        let (dfg, last) = (&self.clif.dfg, self.clif.layout.last_inst(block).expect("a block has an end"));
        dfg.insts[last].branch_destination(&dfg.jump_tables, &dfg.exception_tables)
    }

    /// Only a jump can pass arguments, or make the moves that a block with several ways in may need.
    fn is_split(&self, from: clif::Block, edge: &BlockCall) -> bool {
        let lists = &self.clif.dfg.value_lists;
        let last = self.clif.layout.last_inst(from).map(|last| self.clif.dfg.insts[last].opcode());
        last != Some(Opcode::Jump) && (self.entries[edge.block(lists)] > 1 || edge.len(lists) > 0)
    }

    fn target(&self, edge: &BlockCall) -> Block {
        Block::new(self.numbers[edge.block(&self.clif.dfg.value_lists)] as usize)
    }
}

impl Selector<'_> {
    pub fn function(&mut self) -> Result<(), Failure> {
        let (clif, graph) = (self.clif, Graph::new(self.clif));
        for value in
            graph.blocks().flat_map(|block| clif.layout.block_insts(block)).flat_map(|inst| clif.dfg.inst_values(inst))
        {
            self.values[value].uses += 1;
            self.values[value].uses_left += 1;
        }
        for block in graph.blocks() {
            self.open_block(BlockData { is_cold: clif.layout.is_cold(block), ..BlockData::default() });
            self.parameters(clif.dfg.block_params(block));
            for inst in clif.layout.block_insts(block) {
                if clif.dfg.insts[inst].opcode().is_terminator() {
                    self.terminator(inst, block, &graph).ok_or_else(|| self.unknown(inst))?;
                } else {
                    self.instruction(inst)?;
                }
            }
        }
        self.link_blocks();
        Ok(())
    }

    fn open_block(&mut self, data: BlockData) {
        self.block = self.machine.blocks.len() as u32;
        self.machine.blocks.push(BlockData { units: self.machine.units.len()..0, ..data });
    }

    fn current(&mut self) -> &mut BlockData {
        &mut self.machine.blocks[self.block as usize]
    }

    fn close_block(&mut self, role: Role, successors: impl IntoIterator<Item = Block>) {
        self.close(role);
        self.current().units.end = self.machine.units.len();
        self.current().successors.extend(successors);
    }

    fn parameters(&mut self, params: &[Value]) {
        for (index, &param) in params.iter().enumerate() {
            let register = self.fresh(class_of(self.type_of(param)));
            self.define(param, register);
            if self.block == 0 {
                self.operand(Operand::reg_fixed_def(register, integer(ARGUMENTS[index])));
            } else {
                self.current().params.push(register);
            }
        }
        if self.block == 0 {
            self.close(Role::Effect);
        }
    }

    /// Finds the predecessors. What only cold blocks lead to is cold, and so is an edge to a cold block.
    fn link_blocks(&mut self) {
        let blocks = &mut self.machine.blocks;
        for index in 0..blocks.len() {
            let BlockData { predecessors, successors, is_edge, .. } = &blocks[index];
            let is_cold = |block: &Block| blocks[block.index()].is_cold;
            let is_cold = index > 0 && predecessors.iter().all(is_cold) || *is_edge && successors.iter().all(is_cold);
            blocks[index].is_cold |= is_cold;
            for successor in blocks[index].successors.clone() {
                blocks[successor.index()].predecessors.push(Block::new(index));
            }
        }
    }

    fn jump(&mut self, edge: &BlockCall, graph: &Graph) {
        let args = edge.args(&self.clif.dfg.value_lists).filter_map(|arg| arg.as_value());
        let mut registers = Vec::new();
        for arg in args {
            self.values[arg].uses_left -= 1;
            registers.push(self.register(arg));
        }
        self.current().args = registers;
        self.close_block(Role::Jump, [graph.target(edge)]);
    }

    fn terminator(&mut self, inst: clif::Inst, block: clif::Block, graph: &Graph) -> Option<()> {
        let edges = graph.edges(block);
        let role = match self.clif.dfg.insts[inst] {
            InstructionData::Jump { ref destination, .. } => {
                self.jump(destination, graph);
                return Some(());
            }
            InstructionData::Brif { arg, .. } => {
                let test = self.test(arg);
                Role::Branch(self.set_flags(&test))
            }
            InstructionData::BranchTable { arg, .. } => self.table(arg, edges.len()),
            data if data.opcode() == Opcode::Return && self.clif.dfg.inst_args(inst).is_empty() => Role::Return,
            _ => return None,
        };
        let mut next = self.block as usize;
        let successor = |edge| {
            next += usize::from(graph.is_split(block, edge));
            if graph.is_split(block, edge) { Block::new(next) } else { graph.target(edge) }
        };
        self.close_block(role, edges.iter().map(successor));
        for edge in edges.iter().filter(|edge| graph.is_split(block, edge)) {
            self.open_block(BlockData { is_edge: true, ..BlockData::default() });
            self.jump(edge, graph);
        }
        Some(())
    }

    /// The first of the `count` targets is the default. Each entry is a distance from the table.
    fn table(&mut self, index: Value, count: usize) -> Role {
        let (index, at) = (self.register(index), self.add_to_pool(&vec![0; 4 * count]));
        let ((entry, _), (table, _), index) = (self.write_early(INTEGER), self.write_early(INTEGER), self.read(index));
        let (target, start) = (Arg::Register(entry), Arg::Register(table));
        self.step(&MOV_IMMEDIATE, 8, &[target, Arg::Immediate(-1)]);
        self.step(&CMP[2], 4, &[index, Arg::Immediate(count as i32 - 1)]);
        self.step(&CMOV[Condition::Below as usize], 8, &[target, index]);
        self.step(&LEA, 8, &[start, Arg::Memory(Address::new(Base::Pool, at))]);
        let distance = Address { base: Base::Register(table), index: Some((entry, 2)), displacement: 4 };
        self.step(&MOVSXD, 8, &[target, Arg::Memory(distance)]);
        self.step(&ADD[0], 8, &[target, start]);
        self.step(&JMP, 8, &[target]);
        Role::Table(at)
    }

    pub fn call(&mut self, inst: clif::Inst, args: &[Value]) -> Option<Lowered> {
        let convention = self.clif.dfg.signatures[self.clif.dfg.call_signature(inst)?].call_conv;
        let fits = args.len() <= 1 + ARGUMENTS.len()
            && args.iter().all(|&arg| matches!(self.type_of(arg), types::I32 | types::I64));
        if !fits || !matches!(convention, CallConv::SystemV | CallConv::PreserveAll) {
            return None;
        }
        let registers: Vec<_> = args.iter().map(|&arg| self.register(arg)).collect();
        let places = registers.into_iter().zip([R11].into_iter().chain(ARGUMENTS));
        let slots: Vec<_> =
            places.map(|(arg, place)| self.operand(Operand::reg_fixed_use(arg, integer(place)))).collect();
        if convention == CallConv::PreserveAll {
            self.close(Role::PreservingCall);
        } else {
            // The callee may be SSE code, which is slow while the upper halves are in use.
            self.step(&VZEROUPPER, 16, &[]);
            self.step(&CALL, 8, &[Arg::Register(slots[0])]);
            self.close(Role::Call);
        }
        Some(Lowered::Nothing)
    }
}
