//! Unrolls innermost loops that run a known, small number of times.

use super::rebuild::{self, Pass, Rebuild};
use crate::ir::{self, Function, Op, Stmt, Value};
use rustc_hash::FxHashMap;

const MAX_TRIPS: usize = 64;
/// The most that an unrolled loop may cost: one that indexes a local, which may then be promoted; one that accesses
/// memory, whose addresses and range checks may then fold; and any other, which only saves its counter.
const BUDGET_WITH_LOCALS: usize = 1600;
const BUDGET_WITH_MEMORY: usize = 800;
const BUDGET: usize = 64;
/// Unrolling stops once it has added this much to a function in one round.
const TOTAL_BUDGET: usize = 20_000;

/// Gives whether anything was unrolled.
pub fn run(function: &mut Function) -> bool {
    let mut any = false;
    ir::walk(&function.body, &mut |stmt| any = any || plan(function, stmt).is_some());
    if any {
        rebuild::replace(function, |rebuild| rebuild.all(&mut Unroll { budget: TOTAL_BUDGET }));
    }
    any
}

struct Unroll {
    budget: usize,
}

impl<'b> Pass<'b> for Unroll {
    fn statement(&mut self, rebuild: &mut Rebuild<'b>, stmt: &'b Stmt) {
        let Some((entries, cost)) = plan(rebuild.old, stmt).filter(|&(_, cost)| cost <= self.budget) else {
            return rebuild.copy(self, stmt);
        };
        self.budget -= cost;
        let mut values = rebuild.get_all(stmt.operands());
        for _ in 0..entries {
            values = rebuild.iteration(self, stmt, &values);
        }
        assert!(!rebuild.builder.is_reachable(), "the builder folds what `count_entries` evaluates");
    }
}

/// How often the body is entered and what that costs, if `stmt` is a loop worth unrolling.
fn plan(function: &Function, stmt: &Stmt) -> Option<(usize, usize)> {
    let Stmt::Loop { body, .. } = stmt else { return None };
    let (mut cost, mut budget, mut innermost) = (1, BUDGET, true);
    ir::walk(body, &mut |stmt| match stmt {
        Stmt::Inst(inst) => {
            cost += inst.op.cost();
            match inst.op {
                Op::LoadLocal(..) | Op::StoreLocal(_) => budget = BUDGET_WITH_LOCALS,
                Op::Load(..) | Op::Store(_) => budget = budget.max(BUDGET_WITH_MEMORY),
                _ => {}
            }
        }
        Stmt::Loop { .. } => innermost = false,
        _ => cost += 2,
    });
    // Checks make a loop look long, but most of them fold or are never reached.
    if ir::contains(body, &|op| matches!(op, Op::Hook(_))) {
        budget *= 3;
    }
    let most = if innermost { MAX_TRIPS.min(budget / cost) } else { return None };
    let entries = count_entries(function, stmt, most + 1)?;
    Some((entries, entries * cost))
}

/// Runs the part of the loop that depends only on constants, until that takes an exit.
fn count_entries(function: &Function, stmt: &Stmt, most: usize) -> Option<usize> {
    let Stmt::Loop { params, init, body, next } = stmt else { return None };
    let mut known: FxHashMap<Value, u64> = FxHashMap::default();
    let get = |known: &FxHashMap<Value, u64>, value: &Value| function.constant(*value).or(known.get(value).copied());
    let mut incoming = init;
    for entries in 1..=most {
        known = params.iter().zip(incoming).filter_map(|(&param, value)| Some((param, get(&known, value)?))).collect();
        for stmt in body {
            match stmt {
                Stmt::Inst(inst) if inst.op.is_arithmetic() => {
                    let args: Option<Vec<u64>> = inst.args.iter().map(|arg| get(&known, arg)).collect();
                    let result = args.and_then(|args| ir::evaluate(inst.op, function.ty(inst.args[0]), &args));
                    known.extend(result.map(|bits| (inst.results[0], bits)));
                }
                Stmt::If { condition, .. } if get(&known, condition) == Some(1) => return Some(entries),
                _ => {}
            }
        }
        incoming = next;
    }
    None
}
