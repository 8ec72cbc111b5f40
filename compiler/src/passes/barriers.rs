//! Saves the values that live across a barrier or a call.
//!
//! Barriers cut a shader into phases, and all of a workgroup's subgroups run one phase before any starts the next, so
//! nothing stays in registers. A value that a later phase reads is saved once, where it is defined, and restored where
//! it is used. A call of a routine or of another shader ends a phase in the same way.

use super::edit::{insert_after_definitions, instruction};
use crate::ir::{self, Function, Op, SaveSlot, Stmt, Value};
use rustc_hash::FxHashMap;
use std::mem;

pub fn run(function: &mut Function) {
    if !ir::contains(&function.body, &Op::gives_way) {
        return;
    }
    let mut body = mem::take(&mut function.body);
    let mut pass = Barriers { function, phase: 0, born: FxHashMap::default(), slots: FxHashMap::default() };
    pass.body(&mut body, &mut []);
    let slots = pass.slots;
    insert_after_definitions(&mut body, &|value| Some(instruction(Op::Save(*slots.get(&value)?), &[value], &[])));
    function.body = body;
}

struct Barriers<'a> {
    function: &'a mut Function,
    /// Grows wherever a barrier may just have been passed.
    phase: u32,
    /// The phase of each definition in the body. Constants and the prologue's values outlast barriers.
    born: FxHashMap<Value, u32>,
    slots: FxHashMap<Value, SaveSlot>,
}

impl Barriers<'_> {
    fn define(&mut self, values: &[Value]) {
        self.born.extend(values.iter().map(|&value| (value, self.phase)));
    }

    /// Handles a body and the values that are read at its end.
    fn body(&mut self, body: &mut Vec<Stmt>, at_end: &mut [Value]) {
        let mut restored = FxHashMap::default();
        for mut stmt in mem::take(body) {
            self.restore(stmt.operands_mut(), body, &mut restored);
            let waits = ir::contains(std::slice::from_ref(&stmt), &Op::gives_way);
            match &mut stmt {
                Stmt::Loop { params, body, next, .. } => {
                    self.phase += u32::from(waits);
                    let start = self.phase;
                    self.define(params);
                    self.body(body, next);
                    // What the loop reads from before it is needed again in the next round.
                    for SaveSlot { phases: [first, last], .. } in self.slots.values_mut().take_while(|_| waits) {
                        if *first < start && *last >= start {
                            *last = self.phase;
                        }
                    }
                }
                Stmt::Block { body, .. } | Stmt::If { body, .. } => self.body(body, &mut []),
                Stmt::Inst(_) | Stmt::Exit { .. } => {}
            }
            self.phase += u32::from(waits);
            self.define(stmt.results());
            body.push(stmt);
        }
        // A body that has ended in an exit reads nothing more.
        if !matches!(body.last(), Some(Stmt::Exit { .. } | Stmt::Loop { .. })) {
            self.restore(at_end, body, &mut restored);
        }
    }

    fn restore(&mut self, operands: &mut [Value], body: &mut Vec<Stmt>, restored: &mut FxHashMap<(Value, u32), Value>) {
        for operand in operands.iter_mut().filter(|value| self.born.get(value).is_some_and(|&at| at != self.phase)) {
            let original = *operand;
            *operand = *restored.entry((original, self.phase)).or_insert_with(|| {
                let fresh = SaveSlot { number: self.slots.len() as u32, phases: [self.born[&original]; 2] };
                let slot = self.slots.entry(original).or_insert(fresh);
                slot.phases[1] = self.phase;
                let ty = self.function.ty(original);
                let value = self.function.add_value(ty, None);
                body.push(instruction(Op::Restore(slot.number, ty), &[], &[value]));
                value
            });
        }
    }
}
