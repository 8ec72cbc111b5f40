//! Builds control flow, and removes what turns out not to be needed.

use super::{Builder, Effect, Expr, Exprs, Label, Op, Stmt, Value, Values};
use std::mem;

/// Both arms of a branch are run, and their results selected, when together they cost no more than this.
const SELECT_COST: usize = 14;

/// A body that is waiting for an inner one to be finished.
pub(super) struct Scope {
    body: Vec<Stmt>,
    history: usize,
}

fn values(exprs: &[Expr]) -> Values {
    exprs.iter().map(|expr| expr.value).collect()
}

impl Builder {
    /// False after an exit. Whatever is built then is dropped.
    pub fn is_reachable(&self) -> bool {
        !self.state.borrow().unreachable
    }

    fn nested<T>(&self, build: impl FnOnce() -> T) -> (Vec<Stmt>, T) {
        {
            let state = &mut *self.state.borrow_mut();
            state.outer.push(Scope { body: mem::take(&mut state.body), history: state.history.len() });
        }
        let result = build();
        let state = &mut *self.state.borrow_mut();
        let scope = state.outer.pop().expect("pushed above");
        for key in state.history.drain(scope.history..) {
            state.available.remove(&key);
        }
        (mem::replace(&mut state.body, scope.body), result)
    }

    /// Builds statements that can see no value of those so far, for [`Self::preface`].
    pub fn detached<T>(&self, build: impl FnOnce() -> T) -> (Vec<Stmt>, T) {
        let (available, unreachable) = {
            let state = &mut *self.state.borrow_mut();
            (mem::take(&mut state.available), mem::take(&mut state.unreachable))
        };
        let built = self.nested(build);
        let state = &mut *self.state.borrow_mut();
        (state.available, state.unreachable) = (available, unreachable);
        built
    }

    /// Puts statements in front of those so far.
    pub fn preface(&self, statements: Vec<Stmt>) {
        self.state.borrow_mut().body.splice(..0, statements);
    }

    /// Appends finished statements, after which control flow goes on or does not.
    fn splice(&self, statements: impl IntoIterator<Item = Stmt>, reachable: bool) {
        let state = &mut *self.state.borrow_mut();
        state.body.extend(statements);
        state.unreachable = !reachable;
    }

    pub fn exit(&self, label: Label, args: &[Expr]) {
        if self.is_reachable() {
            self.state.borrow_mut().exits[label.index()].push(values(args));
            self.splice([Stmt::Exit { label, args: values(args) }], false);
        }
    }

    /// Builds a block and gives its results, which are empty if nothing exits it. Falling off the end exits with none.
    pub fn block<T>(&self, build: impl FnOnce(Label) -> T) -> (Exprs<'_>, T) {
        let reachable = self.is_reachable();
        let (label, first_inner) = {
            let state = &mut *self.state.borrow_mut();
            state.exits.push(Vec::new());
            state.function.label_count += 1;
            (Label(state.function.label_count - 1), Value(state.function.values.len() as u32))
        };
        let (body, result) = self.nested(|| {
            let result = build(label);
            self.exit(label, &[]);
            result
        });
        let results = if reachable { self.close_block(label, body, first_inner) } else { Exprs::new() };
        (results, result)
    }

    fn close_block(&self, label: Label, mut body: Vec<Stmt>, first_inner: Value) -> Exprs<'_> {
        let exits = mem::take(&mut self.state.borrow_mut().exits[label.index()]);
        let ends_in_exit = matches!(body.last(), Some(Stmt::Exit { label: target, .. }) if *target == label);
        match &exits[..] {
            [] => {
                self.splice(body, false);
                return Exprs::new();
            }
            [only] if ends_in_exit => {
                body.pop();
                self.splice(body, true);
                return only.iter().map(|&value| self.expr(value)).collect();
            }
            [only] if exits_from_branch(&body, label).is_some() => {
                self.invert(body, label);
                return only.iter().map(|&value| self.expr(value)).collect();
            }
            [taken, other] if ends_in_exit => {
                if let Some(condition) = cheap_branch(&body, label) {
                    self.splice(flatten(body), true);
                    let select = |(&a, &b)| self.expr(condition).select(self.expr(a), self.expr(b));
                    return taken.iter().zip(other).map(select).collect();
                }
            }
            _ => {}
        }
        let mut results = Values::new();
        let mut given = Exprs::new();
        for (index, &first) in exits[0].iter().enumerate() {
            let first = self.expr(first);
            let ty = first.ty();
            let result = self.state.borrow_mut().new_value(ty, None);
            let outside = first.value < first_inner || first.constant().is_some();
            let agreed = outside && exits.iter().all(|args| args[index] == first.value);
            results.push(result);
            given.push(if agreed { first } else { self.expr(result) });
        }
        self.splice([Stmt::Block { label, results, body }], true);
        given
    }

    /// Turns `block { a; if c { b; exit } d }`, where `d` leaves for an outer block, into `a; if !c { d } b`.
    fn invert(&self, mut body: Vec<Stmt>, label: Label) {
        let at = exits_from_branch(&body, label).expect("the caller has looked");
        let leaving = body.split_off(at + 1);
        let Some(Stmt::If { condition, body: mut staying }) = body.pop() else {
            unreachable!("see `exits_from_branch`")
        };
        staying.pop();
        self.splice(body, true);
        let condition = (!self.expr(condition)).value;
        self.splice([Stmt::If { condition, body: leaving }].into_iter().chain(staying), true);
    }

    /// Builds a body that runs if the condition holds, and that must end in an exit. Gives `None` if it never runs.
    pub fn branch<T>(&self, condition: Expr, build: impl FnOnce() -> T) -> Option<T> {
        match condition.constant() {
            _ if !self.is_reachable() => None,
            Some(0) => None,
            Some(_) => Some(build()),
            None => {
                let (body, result) = self.nested(build);
                self.splice([Stmt::If { condition: condition.value, body }], true);
                Some(result)
            }
        }
    }

    pub fn exit_if(&self, condition: Expr, label: Label, args: &[Expr]) {
        self.branch(condition, || self.exit(label, args));
    }

    /// Builds a loop. `build` takes the parameters and gives their next values.
    pub fn repeat<'b>(&'b self, init: &[Expr<'b>], build: impl FnOnce(&[Expr<'b>]) -> Exprs<'b>) {
        if !self.is_reachable() {
            return;
        }
        let param = |init: &Expr| {
            let ty = init.ty();
            self.expr(self.state.borrow_mut().new_value(ty, None))
        };
        let params: Exprs = init.iter().map(param).collect();
        let (body, next) = self.nested(|| build(&params));
        let repeats = self.is_reachable();
        if !repeats && params.is_empty() {
            return self.splice(body, false);
        }
        let next = values(if repeats { &next } else { &params });
        self.splice([Stmt::Loop { params: values(&params), init: values(init), body, next }], false);
    }

    /// Gives what `build` gives where the condition holds, and `otherwise` elsewhere.
    pub fn guarded<'b>(
        &'b self,
        condition: Expr<'b>,
        otherwise: &[Expr<'b>],
        build: impl FnOnce() -> Exprs<'b>,
    ) -> Exprs<'b> {
        let build = |label| {
            self.exit_if(!condition, label, otherwise);
            self.exit(label, &build());
        };
        self.block(build).0
    }

    /// Runs `build` for `start`, `start + step` and so on, below `end`.
    pub fn count_up<'b>(&'b self, start: Expr<'b>, end: u32, step: u32, build: impl FnOnce(Expr<'b>)) {
        self.block(|done| {
            self.repeat(&[start], |params| {
                self.exit_if(!params[0].ult(end), done, &[]);
                build(params[0]);
                smallvec::smallvec![params[0] + step]
            });
        });
    }

    /// Gives every slot of a local these bits, in a loop.
    pub fn fill_local(&self, local: super::LocalId, bits: u64) {
        let super::Local { slots, wide } = self.local(local);
        let value = self.constant(if wide { super::Ty::I64 } else { super::Ty::I32 }, bits);
        self.count_up(self.int(0), slots, 1, |slot| self.store_local(local, slot, value));
    }

    pub fn store_local(&self, local: super::LocalId, slot: Expr, value: Expr) {
        self.emit(Op::StoreLocal(local), &[self.expr(slot.value), self.expr(value.value)]);
    }
}

/// The place in `body` of a branch that ends in an exit to `label`.
fn exits_from_branch(body: &[Stmt], label: Label) -> Option<usize> {
    let exits = |body: &[Stmt]| matches!(body.last(), Some(Stmt::Exit { label: target, .. }) if *target == label);
    body.iter().position(|stmt| matches!(stmt, Stmt::If { body, .. } if exits(body)))
}

/// The condition, if `body` is one branch to `label` whose arms are cheap and pure. What precedes it may be anything.
fn cheap_branch(body: &[Stmt], label: Label) -> Option<Value> {
    let at = body.iter().rposition(|stmt| matches!(stmt, Stmt::If { .. }))?;
    let Stmt::If { condition, body: taken } = &body[at] else { return None };
    let mut cost = 0;
    for stmt in taken.iter().chain(&body[at + 1..]) {
        match stmt {
            Stmt::Inst(inst) if inst.op.effect() == Effect::Pure => cost += inst.op.cost(),
            Stmt::Exit { label: target, .. } if *target == label => {}
            _ => return None,
        }
    }
    (cost <= SELECT_COST).then_some(*condition)
}

/// Removes the branch that [`cheap_branch`] found, and both its exits.
fn flatten(mut body: Vec<Stmt>) -> Vec<Stmt> {
    body.pop();
    let at = body.iter().rposition(|stmt| matches!(stmt, Stmt::If { .. })).expect("a cheap branch");
    let mut taken = body[at].body_mut().map(mem::take).unwrap_or_default();
    taken.pop();
    body.splice(at..=at, taken);
    body
}
