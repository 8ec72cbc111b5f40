//! Orders straight-line code so that few values are live at once.
//!
//! A value may take several vector registers, so few fit, while SPIR-V works on all the components of a
//! vector in step. Both back ends keep the order that they are given, and spill. This tries a few orders for each run of
//! instructions, and takes the one that a model of the registers finds cheapest.

mod graph;
mod orders;
mod spills;

use super::uniformity::Uniformity;
use crate::Tier;
use crate::ir::{self, Function, Inst, Stmt};
use graph::Graph;
use std::mem;

pub fn run(function: &mut Function, lanes: u32, tier: Tier) {
    let mut uses = vec![0; function.values.len()];
    ir::walk(&function.body, &mut |stmt| stmt.reads().for_each(|value| uses[value.index()] += 1));
    let pass = Schedule { uniformity: Uniformity::of(function), uses, room: tier.room(lanes).max(2) };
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
                Stmt::Inst(inst) if !inst.op.gives_way() => run.push(inst),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ir::{Binary, Op, System, Ty, Value};

    /// Eight chains that advance in step, as the components of vectors do, and are saved at the end.
    #[test]
    fn chains_that_advance_in_step_are_run_one_after_another() {
        let mut function = Function::default();
        let mut add = |op, args: &[Value], results: usize| {
            let results: ir::Values = (0..results).map(|_| function.add_value(Ty::I32, None)).collect();
            function.body.push(Stmt::Inst(Inst { op, args: args.into(), results: results.clone() }));
            results.first().copied().unwrap_or(Value(0))
        };
        let lane = add(Op::System(System::Lane(16)), &[], 1);
        let start = add(Op::Binary(Binary::Xor), &[lane, lane], 1);
        let mut chains = [start; 8];
        for _ in 0..5 {
            chains = chains.map(|value| add(Op::Binary(Binary::Mul), &[value, value], 1));
        }
        for (number, value) in (0..).zip(chains) {
            add(Op::Save(ir::SaveSlot { number, phases: [0, 1] }), &[value], 0);
        }
        run(&mut function, 16, Tier::Baseline);

        let insts: Vec<&Inst> =
            function.body.iter().map(|stmt| if let Stmt::Inst(inst) = stmt { inst } else { panic!() }).collect();
        assert_eq!(insts.len(), 2 + 8 * 6);
        for (chain, saved) in insts[2..].chunks(6).zip(chains) {
            assert_eq!((chain[0].args[0], chain[5].args[0]), (start, saved));
            assert!(chain.windows(2).all(|pair| pair[1].args[0] == pair[0].results[0]));
        }
    }
}
