//! The IR as text.

use super::fold::{signed, to_f64};
use super::{Function, Stmt, Ty, Value};
use std::fmt;

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.prologue.is_empty() {
            writeln!(f, "once:")?;
            self.print(f, &self.prologue, 1)?;
        }
        writeln!(f, "each subgroup:")?;
        self.print(f, &self.body, 1)
    }
}

impl Function {
    fn list(&self, values: &[Value]) -> String {
        let name = |&value| match (self.constant(value), self.ty(value)) {
            (None, _) => format!("v{}", value.0),
            (Some(bits), Ty::Bool) => (bits != 0).to_string(),
            (Some(bits), ty) if ty.is_float() => format!("{:?}", to_f64(ty, bits)),
            (Some(bits), ty) => signed(ty, bits).to_string(),
        };
        values.iter().map(name).collect::<Vec<_>>().join(", ")
    }

    fn print(&self, f: &mut fmt::Formatter, body: &[Stmt], depth: usize) -> fmt::Result {
        let indent = "  ".repeat(depth);
        for stmt in body {
            let results = if stmt.results().is_empty() { String::new() } else { self.list(stmt.results()) + " = " };
            let operands = self.list(stmt.operands());
            let line = match stmt {
                Stmt::Inst(inst) => format!("{:?} {operands}", inst.op),
                Stmt::Block { label, .. } => format!("block b{}:", label.0),
                Stmt::If { .. } => format!("if {operands}:"),
                Stmt::Loop { params, .. } => format!("loop [{}] from [{operands}]:", self.list(params)),
                Stmt::Exit { label, .. } => format!("exit b{} {operands}", label.0),
            };
            writeln!(f, "{indent}{results}{}", line.trim_end())?;
            self.print(f, stmt.body(), depth + 1)?;
            if let Stmt::Loop { next, .. } = stmt {
                writeln!(f, "{indent}  repeat with [{}]", self.list(next))?;
            }
        }
        Ok(())
    }
}
