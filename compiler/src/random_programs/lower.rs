//! Turns a tree into IR, through the builder as the front end does.

use super::memory::Memory;
use super::tree::{Half, Step, Term, Tree};
use crate::front::scalar;
use crate::ir::{Builder, Expr, Exprs, Function, Label, Region, Ty};

struct Lowering<'b> {
    b: &'b Builder,
    /// The address of the table of the buffers' addresses.
    table: u64,
    variables: Vec<Option<Expr<'b>>>,
    labels: Vec<Option<Label>>,
}

pub fn lower(tree: &Tree, table: u64) -> Function {
    let b = Builder::default();
    for &local in &tree.locals {
        b.add_local(local);
    }
    Lowering { b: &b, table, variables: vec![None; tree.variables], labels: vec![None; tree.labels] }.steps(&tree.body);
    b.finish()
}

impl<'b> Lowering<'b> {
    fn get(&self, term: Term) -> Expr<'b> {
        match term {
            Term::Constant(ty, bits) => self.b.constant(ty, bits),
            Term::Variable(_, index) => self.variables[index].expect("a variable is defined before it is used"),
        }
    }

    fn get_all(&self, terms: &[Term]) -> Exprs<'b> {
        terms.iter().map(|&term| self.get(term)).collect()
    }

    fn define(&mut self, terms: &[Term], values: &[Expr<'b>]) {
        terms.iter().zip(values).for_each(|(term, &value)| self.variables[term.index()] = Some(value));
    }

    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            if self.b.is_reachable() {
                self.step(step);
            }
        }
    }

    fn step(&mut self, step: &Step) {
        let b = self.b;
        match step {
            Step::Op { op, args, results } => self.define(results, &b.emit(*op, &self.get_all(args))),
            Step::Base { memory: Memory::Shared, result } => self.define(&[*result], &[b.region(Region::Shared)]),
            Step::Base { memory, result } => {
                self.define(&[*result], &[b.pointer_at(b.constant(Ty::I64, self.table), 8 * *memory as usize)]);
            }
            Step::Half { how, arg, result } => {
                let convert = match how {
                    Half::Decode => scalar::half_to_float,
                    Half::Encode => scalar::float_to_half,
                    Half::Round => scalar::round_to_half,
                };
                self.define(&[*result], &[convert(self.get(*arg))]);
            }
            Step::Block { label, results, body } => {
                let (values, ()) = b.block(|target| {
                    self.labels[*label] = Some(target);
                    self.steps(body);
                });
                self.define(results, &values);
            }
            Step::If { condition, body } => _ = b.branch(self.get(*condition), || self.steps(body)),
            Step::Loop { params, init, body, next } => b.repeat(&self.get_all(init), |values| {
                self.define(params, values);
                self.steps(body);
                if b.is_reachable() { self.get_all(next) } else { Exprs::new() }
            }),
            Step::Exit { label, args } => b.exit(self.labels[*label].expect("an open block"), &self.get_all(args)),
        }
    }
}
