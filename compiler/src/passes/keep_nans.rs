//! Lets a half that is only moved keep its bits, even if they are those of a signalling NaN.
//!
//! Halves are held as 32-bit floats, and both conversions make a NaN quiet. Shaders copy arbitrary data as halves, so the
//! conversions at the two ends of a chain of moves put the quiet bit back as it was. Arithmetic pays nothing for this.

use super::rebuild::{self, Pass};
use crate::ir::{self, Builder, Expr, Exprs, Function, Inst, Narrow, Op, Stmt, Ty, Value};
use rustc_hash::{FxHashMap, FxHashSet};

const QUIET_BIT: u32 = 0x200;
/// How far a half's significand lies above its place in a 32-bit float's.
const SHIFT: u32 = 13;

pub fn run(function: &mut Function) {
    if !ir::contains(&function.body, &|op| *op == Op::Narrow(Narrow::FloatToHalf)) {
        return;
    }
    let exact = ends_of_moves(function);
    if !exact.is_empty() {
        rebuild::replace(function, |rebuild| rebuild.all(&mut KeepNans(&exact)));
    }
}

/// Sets of values and locals between which bits are moved. Each member points towards its set's root.
struct Sets(Vec<usize>);

impl Sets {
    fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }
}

/// The results of the conversions that start or end a chain of moves which has both ends.
fn ends_of_moves(function: &Function) -> FxHashSet<Value> {
    let mut sets = Sets((0..function.values.len() + function.locals.len()).collect());
    let mut join = |from: Value, to: usize| {
        if function.ty(from) == Ty::F32 && function.constant(from).is_none() {
            let root = sets.root(from.index());
            sets.0[root] = sets.root(to);
        }
    };
    // Each conversion's float and result. A half that was made from a float is quiet already, and starts nothing.
    let (mut starts, mut ends, mut made, mut blocks) =
        (Vec::new(), Vec::new(), FxHashSet::default(), FxHashMap::default());
    ir::walk(&function.body, &mut |stmt| match stmt {
        Stmt::Block { label, results, .. } => _ = blocks.insert(*label, results),
        Stmt::Exit { label, args } => args.iter().zip(blocks[label]).for_each(|(&from, to)| join(from, to.index())),
        Stmt::Loop { params, init, next, .. } => {
            init.iter().chain(next).zip(params.iter().cycle()).for_each(|(&from, to)| join(from, to.index()));
        }
        Stmt::Inst(Inst { op, args, results }) => match *op {
            Op::Narrow(Narrow::HalfToFloat) if !made.contains(&args[0]) => starts.push((results[0], results[0])),
            Op::Narrow(Narrow::FloatToHalf) => {
                made.insert(results[0]);
                ends.push((args[0], results[0]));
            }
            Op::Select | Op::ReadFirst | Op::Shuffle | Op::Permute(_) | Op::FillInactive => {
                args.iter().for_each(|&from| join(from, results[0].index()));
            }
            Op::LoadLocal(local, _) => join(results[0], function.values.len() + local.index()),
            Op::StoreLocal(local) => join(args[1], function.values.len() + local.index()),
            _ => {}
        },
        Stmt::If { .. } => {}
    });
    let [started, ended] =
        [&starts, &ends].map(|list| list.iter().map(|(float, _)| sets.root(float.index())).collect::<FxHashSet<_>>());
    let is_chain = |root| started.contains(&root) && ended.contains(&root);
    starts.into_iter().chain(ends).filter(|(float, _)| is_chain(sets.root(float.index()))).map(|it| it.1).collect()
}

struct KeepNans<'a>(&'a FxHashSet<Value>);

impl<'b> Pass<'b> for KeepNans<'_> {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        let mut results = builder.emit(inst.op, args);
        if inst.results.first().is_some_and(|result| self.0.contains(result)) {
            results[0] = if inst.op == Op::Narrow(Narrow::HalfToFloat) {
                let (half, float) = (args[0], results[0]);
                float.is_nan().select(float.bits() & ((half | !QUIET_BIT) << SHIFT), float.bits()).bitcast(Ty::F32)
            } else {
                // Without any other bit in its significand, the NaN would become an infinity.
                let (float, half) = (args[0], results[0]);
                let may_signal = float.is_nan() & (half & (QUIET_BIT - 1)).differs(0);
                may_signal.select(half & ((float.bits() >> SHIFT) | !QUIET_BIT), half)
            };
        }
        results
    }
}
