//! Turns locals that are only ever indexed by constants into SSA values.

use super::rebuild::{self, Pass, Rebuild};
use crate::ir::{self, Builder, Expr, Exprs, Function, Inst, Op, Stmt, Ty};

pub fn run(function: &mut Function) {
    let mut constant_only = vec![true; function.locals.len()];
    function.pinned.iter().for_each(|local| constant_only[local.index()] = false);
    ir::walk_insts(&function.body, &mut |inst| {
        if let Op::LoadLocal(local, _) | Op::StoreLocal(local) = inst.op {
            constant_only[local.index()] &= function.constant(inst.args[0]).is_some();
        }
    });
    let mut slots = 0;
    let place = |(local, promoted): (&ir::Local, bool)| {
        let first = slots;
        slots += if promoted { local.slots as usize } else { 0 };
        promoted.then_some(first)
    };
    let first_slots = function.locals.iter().zip(constant_only).map(place).collect();
    rebuild::replace(function, |rebuild| {
        let carried = vec![Vec::new(); rebuild.old.label_count as usize];
        let old = rebuild.old;
        rebuild.all(&mut Promote { old, first_slots, current: vec![None; slots], undo: Vec::new(), carried });
    });
}

/// A slot's place among those of all promoted locals.
type Slot = usize;

struct Promote<'b> {
    old: &'b Function,
    first_slots: Vec<Option<Slot>>,
    /// What each slot holds here. One that was never written reads as 0.
    current: Vec<Option<Expr<'b>>>,
    undo: Vec<(Slot, Option<Expr<'b>>)>,
    /// For each open block, the slots that its exits carry after their own operands.
    carried: Vec<Vec<(Slot, Ty)>>,
}

impl<'b> Promote<'b> {
    fn slot(&self, inst: &Inst) -> Option<Slot> {
        let (Op::LoadLocal(local, _) | Op::StoreLocal(local)) = inst.op else { return None };
        Some(self.first_slots[local.index()]? + self.old.constant(inst.args[0])? as usize)
    }

    fn written_in(&self, body: &[Stmt]) -> Vec<(Slot, Ty)> {
        let mut slots = Vec::new();
        ir::walk_insts(body, &mut |inst| {
            if let (Op::StoreLocal(_), Some(slot)) = (inst.op, self.slot(inst)) {
                slots.push((slot, self.old.ty(inst.args[1])));
            }
        });
        slots.sort_unstable_by_key(|&(slot, _)| slot);
        slots.dedup();
        slots
    }

    fn read(&self, builder: &'b Builder, (slot, ty): (Slot, Ty)) -> Expr<'b> {
        self.current[slot].unwrap_or_else(|| builder.constant(ty, 0))
    }

    fn followed_by(&self, builder: &'b Builder, mut values: Exprs<'b>, slots: &[(Slot, Ty)]) -> Exprs<'b> {
        values.extend(slots.iter().map(|&slot| self.read(builder, slot)));
        values
    }

    fn write(&mut self, slot: Slot, value: Expr<'b>) {
        self.undo.push((slot, self.current[slot].replace(value)));
    }

    /// Takes the slots' values from the end of `values`.
    fn write_all(&mut self, slots: &[(Slot, Ty)], values: &[Expr<'b>]) {
        slots.iter().rev().zip(values.iter().rev()).for_each(|(&(slot, _), &value)| self.write(slot, value));
    }
}

impl<'b> Pass<'b> for Promote<'b> {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        match (inst.op, self.slot(inst)) {
            (Op::LoadLocal(_, ty), Some(slot)) => smallvec::smallvec![self.read(builder, (slot, ty))],
            (_, Some(slot)) => {
                self.write(slot, args[1]);
                Exprs::new()
            }
            (_, None) => builder.emit(inst.op, args),
        }
    }

    fn statement(&mut self, rebuild: &mut Rebuild<'b>, stmt: &'b Stmt) {
        let builder = rebuild.builder;
        match stmt {
            Stmt::Inst(_) => rebuild.copy(self, stmt),
            Stmt::If { .. } => {
                let mark = self.undo.len();
                rebuild.copy(self, stmt);
                for (slot, before) in self.undo.drain(mark..).rev() {
                    self.current[slot] = before;
                }
            }
            Stmt::Block { label, results, body } => {
                self.carried[label.index()] = self.written_in(body);
                let values = rebuild.block(self, *label, results, body);
                let slots = std::mem::take(&mut self.carried[label.index()]);
                self.write_all(&slots, &values);
            }
            Stmt::Loop { init, body, .. } => {
                let slots = self.written_in(body);
                builder.repeat(&self.followed_by(builder, rebuild.get_all(init), &slots), |params| {
                    self.write_all(&slots, params);
                    let next = rebuild.iteration(self, stmt, params);
                    self.followed_by(builder, next, &slots)
                });
            }
            Stmt::Exit { label, args } => {
                let args = self.followed_by(builder, rebuild.get_all(args), &self.carried[label.index()]);
                builder.exit(rebuild.label(*label), &args);
            }
        }
    }
}
