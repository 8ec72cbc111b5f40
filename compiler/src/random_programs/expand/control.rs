//! Blocks, branches and loops. The first result of a block that has any is the digest of its body.

use super::{Expander, int};
use crate::ir::{Binary, IntCompare, Op, System, Ty, Unary};
use crate::random_programs::recipe::{Statement, Trips, Value};
use crate::random_programs::tree::{Step, Term};
use std::mem;

#[derive(Clone)]
pub struct Target {
    label: usize,
    types: Vec<Ty>,
}

fn with_digest(types: impl IntoIterator<Item = Ty>) -> Vec<Ty> {
    [Ty::I32].into_iter().chain(types).collect()
}

fn result_types(results: &[Ty]) -> Vec<Ty> {
    if results.is_empty() { Vec::new() } else { with_digest(results.iter().copied()) }
}

impl Expander<'_> {
    pub fn entry_point(&mut self) {
        self.block(Vec::new(), |this, target| {
            let exists = this.system(System::Exists);
            let is_padding = this.op(Op::Unary(Unary::Not), &[exists]);
            this.exit_if(is_padding, target, Vec::new());
            this.statements(&this.recipe.body);
            this.finish(target);
        });
    }

    /// Gives the steps that `build` writes, and forgets what they define.
    fn scope(&mut self, build: impl FnOnce(&mut Self)) -> Vec<Step> {
        let (body, unused) = (mem::take(&mut self.body), mem::take(&mut self.unused));
        let (visible, arrays) = (self.visible.len(), self.arrays.len());
        let (targets, converged) = (self.targets.clone(), self.converged);
        build(self);
        self.visible.truncate(visible);
        self.arrays.truncate(arrays);
        (self.unused, self.targets, self.converged) = (unused, targets, converged);
        mem::replace(&mut self.body, body)
    }

    fn block(&mut self, types: Vec<Ty>, build: impl FnOnce(&mut Self, &Target)) -> Vec<Term> {
        let target = Target { label: self.labels, types };
        self.labels += 1;
        let body = self.scope(|this| build(this, &target));
        let results: Vec<Term> = target.types.iter().map(|&ty| self.variable(ty)).collect();
        self.body.push(Step::Block { label: target.label, results: results.clone(), body });
        results
    }

    /// Lets the statements that follow in this scope leave for the target.
    fn open(&mut self, target: &Target) {
        self.targets.push(target.clone());
        self.converged = false;
    }

    fn exit_if(&mut self, condition: Term, target: &Target, args: Vec<Term>) {
        self.body.push(Step::If { condition, body: vec![Step::Exit { label: target.label, args }] });
    }

    /// The latest values of these types, each taken once.
    fn latest(&mut self, types: &[Ty]) -> Vec<Term> {
        let age = |index: usize| types[..index].iter().filter(|&&ty| ty == types[index]).count();
        (0..types.len()).map(|index| self.recent(types[index], age(index))).collect()
    }

    /// Ends a body. Its digest is the target's first result, or goes to memory if the target has none.
    fn finish(&mut self, target: &Target) {
        let mut args = self.latest(target.types.get(1..).unwrap_or_default());
        let unused = mem::take(&mut self.unused);
        let digest = self.digest(&unused);
        if !target.types.is_empty() {
            args.insert(0, digest);
        } else if !unused.is_empty() {
            self.output(digest);
        }
        self.body.push(Step::Exit { label: target.label, args });
    }

    /// Offers a block's results to later statements, but keeps its digest for the next digest.
    fn publish_results(&mut self, results: &[Term]) {
        self.unused.extend(results.first());
        results.iter().skip(1).for_each(|&result| self.publish(result));
    }

    pub fn leave(&mut self, condition: &Value, depth: usize) {
        let Some(target) = self.targets.iter().rev().cycle().nth(depth).cloned() else { return };
        let mut condition = self.value(Ty::Bool, condition);
        // Around an exit that is certain, the builder may swap the arms of a branch, which a race would show.
        if self.recipe.races {
            let zero = self.hidden(0);
            let never = self.op(Op::IntCompare(IntCompare::NotEqual), &[zero, int(0)]);
            condition = self.binary(Binary::Xor, condition, never);
        }
        let body = self.scope(|this| {
            let args = this.latest(&target.types);
            this.body.push(Step::Exit { label: target.label, args });
        });
        self.body.push(Step::If { condition, body });
    }

    pub fn choose(&mut self, condition: &Value, results: &[Ty], arms: &[Vec<Statement>; 2]) {
        let condition = self.value(Ty::Bool, condition);
        let results = self.block(result_types(results), |this, target| {
            this.open(target);
            let body = this.scope(|this| {
                this.statements(&arms[0]);
                this.finish(target);
            });
            this.body.push(Step::If { condition, body });
            this.statements(&arms[1]);
            this.finish(target);
        });
        self.publish_results(&results);
    }

    pub fn nest(&mut self, results: &[Ty], body: &[Statement]) {
        let results = self.block(result_types(results), |this, target| {
            this.open(target);
            this.statements(body);
            this.finish(target);
        });
        self.publish_results(&results);
    }

    pub fn repeat(&mut self, trips: &Trips, carried: &[(Ty, Value)], statements: &[Statement]) {
        let together = self.converged && matches!(trips, Trips::Together(_));
        let trips = match *trips {
            Trips::Constant(trips) => int(trips),
            Trips::Together(trips) => self.hidden(trips),
            Trips::Computed(ref value) => {
                let value = self.value(Ty::I32, value);
                self.binary(Binary::And, value, int(3))
            }
        };
        let types = with_digest(carried.iter().map(|&(ty, _)| ty));
        // The parameters are a counter, the digest of the trips so far, and the carried values.
        let mut init = vec![int(0), int(0)];
        init.extend(carried.iter().map(|(ty, value)| self.value(*ty, value)));
        let results = self.block(types.clone(), |this, done| {
            let params: Vec<Term> = init.iter().map(|term| this.variable(term.ty())).collect();
            let mut next = Vec::new();
            let body = this.scope(|this| {
                let finished = this.op(Op::IntCompare(IntCompare::ULessEqual), &[trips, params[0]]);
                this.exit_if(finished, done, params[1..].to_vec());
                this.visible.push(params[0]);
                this.visible.extend(&params[2..]);
                next = this.block(types, |this, again| {
                    if !together {
                        this.open(done);
                        this.open(again);
                    }
                    this.statements(statements);
                    this.finish(again);
                });
                next[0] = this.scaled(params[1], 31, next[0]);
                next.insert(0, this.binary(Binary::Add, params[0], int(1)));
            });
            this.body.push(Step::Loop { params, init, body, next });
        });
        self.publish_results(&results);
    }
}
