//! Copies a function through a [`Builder`], letting a pass replace the statements that it cares about.

use crate::ir::{Builder, Expr, Exprs, Function, Inst, Label, Stmt, Value};

/// A rewrite. The default copies.
pub trait Pass<'b>: Sized {
    fn statement(&mut self, rebuild: &mut Rebuild<'b>, stmt: &'b Stmt) {
        rebuild.copy(self, stmt);
    }

    /// The results of an instruction, given its operands in the new function.
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        builder.emit(inst.op, args)
    }
}

/// The mapping from an old function to the one being built.
pub struct Rebuild<'b> {
    pub old: &'b Function,
    pub builder: &'b Builder,
    values: Vec<Option<Value>>,
    labels: Vec<Label>,
}

/// Replaces `function` with what `build` makes of it.
pub fn replace(function: &mut Function, build: impl for<'b> FnOnce(&mut Rebuild<'b>)) {
    let builder = Builder::succeeding(function);
    let labels = vec![Label(0); function.label_count as usize];
    build(&mut Rebuild { old: function, builder: &builder, values: vec![None; function.values.len()], labels });
    *function = builder.finish();
}

impl<'b> Rebuild<'b> {
    pub fn get(&self, old: Value) -> Expr<'b> {
        match self.old.constant(old) {
            Some(bits) => self.builder.constant(self.old.ty(old), bits),
            None => self.builder.expr(self.values[old.index()].expect("a value is defined before its use")),
        }
    }

    pub fn get_all(&self, old: &[Value]) -> Exprs<'b> {
        old.iter().map(|&value| self.get(value)).collect()
    }

    pub fn set_all(&mut self, old: &[Value], new: &[Expr<'b>]) {
        old.iter().zip(new).for_each(|(old, new)| self.values[old.index()] = Some(new.value));
    }

    pub fn label(&self, old: Label) -> Label {
        self.labels[old.index()]
    }

    pub fn all(&mut self, pass: &mut impl Pass<'b>) {
        self.body(pass, &self.old.body);
    }

    pub fn body(&mut self, pass: &mut impl Pass<'b>, body: &'b [Stmt]) {
        for stmt in body {
            if self.builder.is_reachable() {
                pass.statement(self, stmt);
            }
        }
    }

    /// Copies a block and gives all the results that its new exits have.
    pub fn block(&mut self, pass: &mut impl Pass<'b>, label: Label, results: &[Value], body: &'b [Stmt]) -> Exprs<'b> {
        let builder = self.builder;
        let (new, ()) = builder.block(|new| {
            self.labels[label.index()] = new;
            self.body(pass, body);
        });
        self.set_all(results, &new);
        new
    }

    /// Copies one pass through a loop's body and gives the next values, if its end is reached.
    pub fn iteration(&mut self, pass: &mut impl Pass<'b>, stmt: &'b Stmt, values: &[Expr<'b>]) -> Exprs<'b> {
        let Stmt::Loop { params, body, next, .. } = stmt else { unreachable!("only loops iterate") };
        self.set_all(params, values);
        self.body(pass, body);
        if self.builder.is_reachable() { self.get_all(next) } else { Exprs::new() }
    }

    pub fn copy(&mut self, pass: &mut impl Pass<'b>, stmt: &'b Stmt) {
        let builder = self.builder;
        let operands = self.get_all(stmt.operands());
        match stmt {
            Stmt::Inst(inst) => self.set_all(&inst.results, &pass.instruction(builder, inst, &operands)),
            Stmt::Block { label, results, body } => drop(self.block(pass, *label, results, body)),
            Stmt::If { body, .. } => drop(builder.branch(operands[0], || self.body(pass, body))),
            Stmt::Loop { body, .. } if matches!(body.last(), Some(Stmt::Exit { .. } | Stmt::Loop { .. })) => {
                self.iteration(pass, stmt, &operands);
            }
            Stmt::Loop { .. } => builder.repeat(&operands, |params| self.iteration(pass, stmt, params)),
            Stmt::Exit { label, .. } => builder.exit(self.label(*label), &operands),
        }
    }
}
