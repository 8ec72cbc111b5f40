//! Control flow: real branches where it is uniform, and masks where it diverges.
//!
//! Lanes that take a divergent exit wait at the end of their block. When no lane is left running, control goes to the
//! innermost place where some may be waiting: the end of a divergent block, or of a branch on a varying condition.

use super::mask::{Mask, MaskVariable};
use super::vector::VaryingVariable;
use super::{Emitter, Reg, Regs};
use crate::ir::{self, Binary, Label, Stmt, Value};
use cranelift_codegen::ir::{self as clif, InstBuilder};
use cranelift_frontend::Variable;

/// An exit with no more operands than this is taken by blending alone, without asking whether any lane takes it.
const BRANCHLESS_OPERANDS: usize = 2;

/// A construct around the code being emitted.
pub enum Open {
    UniformBlock { label: Label, end: clif::Block, results: ir::Values },
    DivergentBlock(DivergentBlock),
    VaryingIf { end: clif::Block, others: MaskVariable },
    Loop,
}

pub struct DivergentBlock {
    label: Label,
    end: clif::Block,
    results: Vec<VaryingVariable>,
    /// Whether an exit has already written the results.
    written: bool,
    after: After,
}

/// The lanes that go on after a divergent block.
enum After {
    Everyone,
    /// Those that entered it.
    Entered(MaskVariable),
    /// Those that have exited to it, as others may leave for an outer block.
    Arrived(MaskVariable),
}

impl Open {
    /// What the construct must remember across a barrier.
    pub fn variables(&self) -> Vec<Variable> {
        match self {
            Self::UniformBlock { .. } | Self::Loop => Vec::new(),
            Self::VaryingIf { others, .. } => others.variables().collect(),
            Self::DivergentBlock(DivergentBlock { results, after, .. }) => {
                let mut variables: Vec<_> = results.iter().flat_map(VaryingVariable::variables).collect();
                if let After::Entered(mask) | After::Arrived(mask) = after {
                    variables.extend(mask.variables());
                }
                variables
            }
        }
    }

    fn label(&self) -> Option<Label> {
        match *self {
            Self::UniformBlock { label, .. } | Self::DivergentBlock(DivergentBlock { label, .. }) => Some(label),
            Self::VaryingIf { .. } | Self::Loop => None,
        }
    }
}

impl Emitter<'_> {
    /// Gives whether the end of the body is reached.
    pub fn body(&mut self, body: &[Stmt]) -> bool {
        for stmt in body {
            match stmt {
                Stmt::Inst(inst) => self.instruction(inst),
                Stmt::Block { label, results, body } if self.uniformity.diverges(*label) => {
                    self.divergent_block(*label, results, body);
                }
                Stmt::Block { label, results, body } => self.uniform_block(*label, results, body),
                Stmt::If { condition, body } if self.is_uniform(*condition) => self.uniform_if(*condition, body),
                Stmt::If { condition, body } => self.varying_if(*condition, body),
                Stmt::Loop { params, init, body, next } => self.repeat(params, init, body, next),
                Stmt::Exit { label, args } => self.exit(*label, args),
            }
        }
        !matches!(body.last(), Some(Stmt::Exit { .. } | Stmt::Loop { .. }))
    }

    fn within(&mut self, construct: Open, body: &[Stmt]) -> Open {
        self.open.push(construct);
        self.body(body);
        self.open.pop().expect("pushed above")
    }

    /// Whether some lanes may leave `body` for an open divergent block while others stay.
    fn loses_lanes(&self, body: &[Stmt]) -> bool {
        // Labels grow in the order in which blocks start, so those in `body` are above those that are open.
        let innermost = self.open.iter().rev().find_map(Open::label);
        let mut loses = false;
        ir::walk(body, &mut |stmt| {
            loses |= matches!(*stmt, Stmt::Exit { label, .. } if Some(label) <= innermost && self.uniformity.diverges(label));
        });
        loses
    }

    /// Where to go when no lane is left running.
    fn next_waiting(&self) -> clif::Block {
        self.waiting().expect("lanes are lost only to divergent blocks")
    }

    fn waiting(&self) -> Option<clif::Block> {
        let waiting = |construct: &Open| match *construct {
            Open::DivergentBlock(DivergentBlock { end, .. }) | Open::VaryingIf { end, .. } => Some(end),
            _ => None,
        };
        self.open.iter().rev().find_map(waiting)
    }

    /// Runs on with `mask`, unless it is empty.
    fn continue_with(&mut self, mask: &Mask) {
        self.activate(mask);
        self.go_on_if(mask.bits, self.next_waiting());
    }

    fn block_taking(&mut self, values: &[Value]) -> (clif::Block, Regs) {
        let types: Vec<_> = values.iter().flat_map(|&value| self.register_types(value)).collect();
        self.block_with(types)
    }

    fn define_all(&mut self, values: &[Value], mut registers: &[Reg]) {
        for &value in values {
            let (own, rest) = registers.split_at(self.register_types(value).len());
            self.define_registers(value, own);
            registers = rest;
        }
    }

    fn jump_with(&mut self, block: clif::Block, args: &[Value], params: &[Value]) {
        let registers: Vec<_> = args.iter().zip(params).flat_map(|(&arg, &param)| self.registers(arg, param)).collect();
        self.jump(block, &registers);
    }

    fn uniform_block(&mut self, label: Label, results: &[Value], body: &[Stmt]) {
        let full = self.mask.full && !self.loses_lanes(body);
        let (end, registers) = self.block_taking(results);
        self.within(Open::UniformBlock { label, end, results: results.into() }, body);
        self.enter(end);
        self.mask.full = full;
        self.define_all(results, &registers);
    }

    fn mask_variable(&mut self, initial: &Mask) -> MaskVariable {
        let variable = MaskVariable::take(&mut self.f);
        variable.set(&mut self.f, initial);
        variable
    }

    fn divergent_block(&mut self, label: Label, results: &[Value], body: &[Stmt]) {
        let after = if self.loses_lanes(body) {
            let nobody = self.constant_mask(false);
            After::Arrived(self.mask_variable(&nobody))
        } else if self.mask.full {
            After::Everyone
        } else {
            let active = self.active();
            After::Entered(self.mask_variable(&active))
        };
        let variable = |&result: &Value| {
            let ty = self.function.ty(result);
            let (variable, zeros) = (self.f.take_varying(ty), self.f.constant(ty, 0));
            self.f.set(&variable, &zeros);
            variable
        };
        let variables = results.iter().map(variable).collect();
        let block = DivergentBlock { label, end: self.f.create_block(), results: variables, written: false, after };
        let Open::DivergentBlock(block) = self.within(Open::DivergentBlock(block), body) else { unreachable!() };
        self.enter(block.end);
        match &block.after {
            After::Everyone => self.activate_everyone(),
            After::Entered(mask) => {
                let mask = mask.release(&mut self.f);
                self.activate(&mask);
            }
            After::Arrived(mask) => {
                let mask = mask.release(&mut self.f);
                self.continue_with(&mask);
            }
        }
        for (&result, variable) in results.iter().zip(&block.results) {
            let lanes = self.f.get(variable);
            self.f.release_varying(variable);
            self.define(result, lanes);
        }
    }

    fn uniform_if(&mut self, condition: Value, body: &[Stmt]) {
        let (condition, full, skip) = (self.scalar(condition), self.mask.full, self.f.create_block());
        self.go_on_if(condition, skip);
        self.body(body);
        self.enter(skip);
        self.mask.full = full;
    }

    fn varying_if(&mut self, condition: Value, body: &[Stmt]) {
        let (condition, active) = (self.varying(condition), self.active());
        let taken = self.active_where(condition);
        let others = self.combine(&active, &taken, Binary::Xor);
        if let [Stmt::Exit { label, args }] = body
            && args.len() <= BRANCHLESS_OPERANDS
        {
            self.park(*label, args, &taken);
            return self.continue_with(&others);
        }
        let (skip, end) = (self.f.create_block(), self.f.create_block());
        self.activate(&others);
        let others = self.mask_variable(&others);
        self.go_on_if(taken.bits, skip);
        self.activate(&taken);
        self.within(Open::VaryingIf { end, others: others.clone() }, body);
        self.enter(end);
        let others = others.release(&mut self.f);
        self.activate(&others);
        // With nowhere to wait, no lane has left the body, so it never ends.
        let waiting = self.waiting().unwrap_or(skip);
        self.f.ins().brif(others.bits, skip, &[], waiting, &[]);
        self.enter(skip);
    }

    fn repeat(&mut self, params: &[Value], init: &[Value], body: &[Stmt], next: &[Value]) {
        let (header, registers) = self.block_taking(params);
        self.jump_with(header, init, params);
        self.f.switch_to_block(header);
        self.mask.full &= !self.loses_lanes(body);
        self.define_all(params, &registers);
        self.open.push(Open::Loop);
        if self.body(body) {
            self.jump_with(header, next, params);
        }
        self.open.pop();
        self.f.seal_block(header);
    }

    fn position_of(&self, label: Label) -> usize {
        self.open.iter().rposition(|construct| construct.label() == Some(label)).expect("an exit is inside its block")
    }

    fn exit(&mut self, label: Label, args: &[Value]) {
        if let Open::UniformBlock { end, results, .. } = &self.open[self.position_of(label)] {
            return self.jump_with(*end, args, &results.clone());
        }
        let active = self.active();
        self.park(label, args, &active);
        self.jump(self.next_waiting(), &[]);
    }

    /// Makes `lanes` wait at the end of a divergent block, with these results.
    fn park(&mut self, label: Label, args: &[Value], lanes: &Mask) {
        let at = self.position_of(label);
        let in_loop = self.open[at..].iter().any(|construct| matches!(construct, Open::Loop));
        let Open::DivergentBlock(block) = &mut self.open[at] else { unreachable!("the block diverges") };
        let keeps_others = std::mem::replace(&mut block.written, true) || in_loop;
        let results = block.results.clone();
        if let After::Arrived(arrived) = &block.after {
            let (arrived, before) = (arrived.clone(), arrived.get(&mut self.f));
            let now = self.combine(&before, lanes, Binary::Or);
            arrived.set(&mut self.f, &now);
        }
        for (&arg, variable) in args.iter().zip(results) {
            let mut value = self.varying(arg);
            if keeps_others {
                let before = self.f.get(&variable);
                value = self.f.select(&lanes.lanes, &value, &before);
            }
            self.f.set(&variable, &value);
        }
    }
}
