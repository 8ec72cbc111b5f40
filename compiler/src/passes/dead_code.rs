//! Removes instructions, block results and loop parameters that nothing needs.

use crate::ir::{self, Effect, Function, Stmt, Value, Values};

pub fn run(function: &mut Function) {
    let live = find_live(function);
    let mut kept = vec![Vec::new(); function.label_count as usize];
    sweep(&mut function.body, &live, &mut kept);
}

fn find_live(function: &Function) -> Vec<bool> {
    let mut sources = vec![Values::new(); function.values.len()];
    let mut block_results: Vec<&[Value]> = vec![&[]; function.label_count as usize];
    let mut pending = Vec::new();
    let flow = |sources: &mut [Values], to: &[Value], from: &[Value]| {
        to.iter().zip(from).for_each(|(to, &from)| sources[to.index()].push(from));
    };
    ir::walk(&function.body, &mut |stmt| match stmt {
        Stmt::Inst(inst) if inst.op.effect() == Effect::Writes => pending.extend_from_slice(&inst.args),
        Stmt::Inst(inst) => inst.results.iter().for_each(|result| sources[result.index()].clone_from(&inst.args)),
        Stmt::If { condition, .. } => pending.push(*condition),
        Stmt::Block { label, results, .. } => block_results[label.index()] = results,
        Stmt::Exit { label, args } => flow(&mut sources, block_results[label.index()], args),
        Stmt::Loop { params, init, next, .. } => {
            flow(&mut sources, params, init);
            flow(&mut sources, params, next);
        }
    });
    let mut live = vec![false; function.values.len()];
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut live[value.index()], true) {
            pending.extend_from_slice(&sources[value.index()]);
        }
    }
    live
}

/// `kept` says, for each open block, which of its results stay.
fn sweep(body: &mut Vec<Stmt>, live: &[bool], kept: &mut [Vec<bool>]) {
    let liveness = |values: &[Value]| values.iter().map(|value| live[value.index()]).collect::<Vec<_>>();
    let filter = |values: &mut Values, keep: &[bool]| {
        let mut keep = keep.iter();
        values.retain(|_| keep.next() == Some(&true));
    };
    body.retain_mut(|stmt| {
        match stmt {
            Stmt::Inst(inst) => {
                return inst.op.effect() == Effect::Writes || inst.results.iter().any(|result| live[result.index()]);
            }
            Stmt::Block { label, results, .. } => {
                kept[label.index()] = liveness(results);
                filter(results, &kept[label.index()]);
            }
            Stmt::Exit { label, args } => filter(args, &kept[label.index()]),
            Stmt::Loop { params, init, next, .. } => {
                let keep = liveness(params);
                [params, init, next].into_iter().for_each(|values| filter(values, &keep));
            }
            Stmt::If { .. } => {}
        }
        if let Some(inner) = stmt.body_mut() {
            sweep(inner, live, kept);
        }
        true
    });
}
