//! Moves pure instructions and loads that cannot change out of loops, and invariant ones out of the loop over subgroups.

use crate::abi::ImageKind;
use crate::ir::{self, Effect, Function, Inst, Op, Sharing, Stmt, Value, Values};
use rustc_hash::FxHashMap;
use std::mem;

pub fn run(function: &mut Function) {
    let mut body = mem::take(&mut function.body);
    let count = function.values.len();
    let mut pass = Hoist {
        function,
        depth: vec![0; count],
        renamed: (0..count as u32).map(Value).collect(),
        once: FxHashMap::default(),
        before_loop: Vec::new(),
        writing_loops: 0,
        is_certain: true,
    };
    pass.body(&mut body);
    function.body = body;
}

struct Hoist<'a> {
    function: &'a mut Function,
    /// The number of loops around each value's definition.
    depth: Vec<usize>,
    renamed: Vec<Value>,
    /// The prologue's instructions, which different branches may have asked for.
    once: FxHashMap<(Op, Values), Values>,
    /// For each open loop, what goes in front of it.
    before_loop: Vec<Vec<Stmt>>,
    /// How many of the open loops may change a buffer. They are the outer ones.
    writing_loops: usize,
    /// Whether every invocation gets this far.
    is_certain: bool,
}

impl Hoist<'_> {
    fn rename(&self, values: &mut [Value]) {
        values.iter_mut().for_each(|value| *value = self.renamed[value.index()]);
    }

    fn place(&mut self, values: &[Value], depth: usize) {
        values.iter().for_each(|value| self.depth[value.index()] = depth);
    }

    fn deepest(&self, values: &[Value]) -> usize {
        values.iter().map(|value| self.depth[value.index()]).max().unwrap_or(0)
    }

    /// An image's size does not change. But a descriptor that is never reached may hold a view that is gone.
    fn is_invariant_query(&self, inst: &Inst) -> bool {
        use ImageKind::{Levels, Samples, Size};
        self.is_certain
            && matches!(inst.op, Op::Image { op, .. } if matches!(op.kind, Size | Levels | Samples))
            && inst.args.iter().all(|arg| self.function.values[arg.index()].invariant)
    }

    fn body(&mut self, body: &mut Vec<Stmt>) {
        let here = self.before_loop.len();
        for mut stmt in mem::take(body) {
            self.rename(stmt.operands_mut());
            let mut depth = here;
            self.is_certain &= match &stmt {
                Stmt::Inst(inst) => !matches!(inst.op, Op::Hook(_)),
                _ => matches!(stmt, Stmt::Block { .. }),
            };
            if let Stmt::Inst(inst) = &stmt
                && self.is_invariant_query(inst)
            {
                inst.results.iter().for_each(|value| self.function.values[value.index()].invariant = true);
            }
            match &mut stmt {
                Stmt::Inst(inst) if inst.results.iter().any(|value| self.function.values[value.index()].invariant) => {
                    let first = self.once.entry((inst.op, inst.args.clone())).or_insert_with(|| inst.results.clone());
                    inst.results.iter().zip(&*first).for_each(|(old, &new)| self.renamed[old.index()] = new);
                    if *first == inst.results {
                        self.function.prologue.push(stmt);
                    }
                    continue;
                }
                Stmt::Inst(inst) if inst.op.effect() == Effect::Pure => depth = self.deepest(&inst.args),
                Stmt::Inst(Inst { op: Op::Load(access, _), args, .. }) if access.sharing == Sharing::Incoherent => {
                    depth = self.deepest(args).max(self.writing_loops);
                }
                Stmt::Loop { params, body: inner, next, .. } => {
                    self.before_loop.push(Vec::new());
                    self.place(params, here + 1);
                    let writes = self.writing_loops == here && ir::contains(inner, &Op::may_change_buffers);
                    self.writing_loops += usize::from(writes);
                    self.body(inner);
                    self.writing_loops -= usize::from(writes);
                    self.rename(next);
                    body.extend(self.before_loop.pop().unwrap_or_default());
                }
                Stmt::Block { body, .. } | Stmt::If { body, .. } => self.body(body),
                Stmt::Inst(_) | Stmt::Exit { .. } => {}
            }
            self.place(stmt.results(), depth);
            self.before_loop.get_mut(depth).unwrap_or(body).push(stmt);
        }
    }
}
