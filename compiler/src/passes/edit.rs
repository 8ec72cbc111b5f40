//! Small edits in place, for passes that need no folding.

use crate::ir::{Inst, Op, Stmt, Value};

pub fn instruction(op: Op, args: &[Value], results: &[Value]) -> Stmt {
    Stmt::Inst(Inst { op, args: args.into(), results: results.into() })
}

/// Puts the statement that `make` gives for a value, if any, right after that value's definition.
pub fn insert_after_definitions(body: &mut Vec<Stmt>, make: &impl Fn(Value) -> Option<Stmt>) {
    for mut stmt in std::mem::take(body) {
        if let Some(inner) = stmt.body_mut() {
            insert_after_definitions(inner, make);
        }
        if let Stmt::Loop { params, body, .. } = &mut stmt {
            body.splice(..0, params.iter().filter_map(|&param| make(param)));
        }
        let added: Vec<Stmt> = stmt.results().iter().filter_map(|&result| make(result)).collect();
        body.push(stmt);
        body.extend(added);
    }
}
