//! Orders straight-line code so that few values are live at once.
//!
//! At sixteen lanes only three or four values fit the vector registers, while SPIR-V works on all the components of a
//! vector in step. Cranelift keeps the order that it is given, and spills. This tries a few orders for each run of
//! instructions, and takes the one that a model of the registers finds cheapest.

mod graph;
mod orders;
mod spills;

use super::uniformity::Uniformity;
use crate::ir::{self, Function, Inst, Op, Stmt};
use graph::Graph;
use std::mem;

/// The vector registers that are left beside those for constants and temporaries.
const REGISTERS: u32 = 14;

pub fn run(function: &mut Function, lanes: u32) {
    let mut uses = vec![0; function.values.len()];
    ir::walk(&function.body, &mut |stmt| {
        let next = if let Stmt::Loop { next, .. } = stmt { &next[..] } else { &[] };
        stmt.operands().iter().chain(next).for_each(|operand| uses[operand.index()] += 1);
    });
    let pass = Schedule { uniformity: Uniformity::of(function), uses, room: (REGISTERS * 4 / lanes).max(2) as usize };
    pass.body(&mut function.body);
}

struct Schedule {
    uniformity: Uniformity,
    /// How often each value is read.
    uses: Vec<u32>,
    /// How many varying values fit the registers.
    room: usize,
}

impl Schedule {
    fn body(&self, body: &mut Vec<Stmt>) {
        let mut run = Vec::new();
        for stmt in mem::take(body) {
            match stmt {
                Stmt::Inst(inst) if inst.op != Op::Barrier => run.push(inst),
                mut stmt => {
                    self.append(mem::take(&mut run), body);
                    stmt.body_mut().into_iter().for_each(|inner| self.body(inner));
                    body.push(stmt);
                }
            }
        }
        self.append(run, body);
    }

    fn append(&self, run: Vec<Inst>, body: &mut Vec<Stmt>) {
        let Some(order) = self.better_order(&run) else { return body.extend(run.into_iter().map(Stmt::Inst)) };
        let mut run: Vec<Option<Inst>> = run.into_iter().map(Some).collect();
        body.extend(order.into_iter().map(|node| Stmt::Inst(run[node].take().expect("an order has each node once"))));
    }

    fn better_order(&self, run: &[Inst]) -> Option<Vec<usize>> {
        if run.len() <= self.room {
            return None;
        }
        let (graph, given) = (Graph::new(run, &self.uniformity, &self.uses), Vec::from_iter(0..run.len()));
        let cost = |order: &[usize]| spills::count(&graph, order, self.room);
        let given_cost = Some(cost(&given)).filter(|&cost| cost > 0)?;
        let deep = orders::depth_first(&graph);
        let others = [orders::eager(&graph, &given), orders::eager(&graph, &deep), deep];
        let (least, order) = others.into_iter().map(|order| (cost(&order), order)).min_by_key(|(cost, _)| *cost)?;
        (least < given_cost).then_some(order)
    }
}
