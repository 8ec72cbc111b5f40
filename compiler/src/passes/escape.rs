//! Sends values that are used outside the body that defines them through locals.
//!
//! SPIR-V lets a value be used wherever its definition dominates. The IR does not, and promotion turns these locals
//! into block results.

use super::edit::{insert_after_definitions, instruction};
use crate::ir::{Function, Local, LocalId, Op, Stmt, Ty, Value};
use rustc_hash::FxHashMap;
use std::mem;

pub fn run(function: &mut Function) {
    let mut body = mem::take(&mut function.body);
    let slot = function.add_value(Ty::I32, Some(0));
    let visible = function.values.iter().map(|info| info.constant.is_some()).collect();
    let mut pass = Escape { function, visible, homes: FxHashMap::default(), slot };
    pass.body(&mut body);
    let homes = pass.homes;
    if !homes.is_empty() {
        let store = |value| homes.get(&value).map(|&home| instruction(Op::StoreLocal(home), &[slot, value], &[]));
        insert_after_definitions(&mut body, &store);
    }
    function.body = body;
}

struct Escape<'a> {
    function: &'a mut Function,
    visible: Vec<bool>,
    homes: FxHashMap<Value, LocalId>,
    /// The constant 0.
    slot: Value,
}

impl Escape<'_> {
    fn show(&mut self, values: &[Value], visible: bool) {
        values.iter().for_each(|value| self.visible[value.index()] = visible);
    }

    fn body(&mut self, body: &mut Vec<Stmt>) {
        for mut stmt in mem::take(body) {
            for operand in stmt.operands_mut().iter_mut().filter(|operand| !self.visible[operand.index()]) {
                let ty = self.function.ty(*operand);
                let local = Local { slots: 1, wide: ty.is_wide() };
                let home = *self.homes.entry(*operand).or_insert_with(|| self.function.add_local(local));
                *operand = self.function.add_value(ty, None);
                body.push(instruction(Op::LoadLocal(home, ty), &[self.slot], &[*operand]));
            }
            self.visible.resize(self.function.values.len(), false);
            // The front end's loop parameters are its own counters, which do not escape.
            if let Stmt::Loop { params, .. } = &stmt {
                self.show(params, true);
            }
            if let Some(inner) = stmt.body_mut() {
                self.body(inner);
            }
            self.show(stmt.results(), true);
            body.push(stmt);
        }
        body.iter().for_each(|stmt| self.show(stmt.results(), false));
    }
}
