//! Changes the order in which a workgroup's subgroups run, by giving each another's number.

use super::rebuild::{self, Pass};
use crate::ir::{Binary, Builder, Expr, Exprs, Function, Inst, Op, System};

pub fn run(function: &mut Function, seed: u64) {
    rebuild::replace(function, |rebuild| rebuild.all(&mut Shuffle { seed }));
}

struct Shuffle {
    seed: u64,
}

impl<'b> Pass<'b> for Shuffle {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        let Op::System(system @ System::Subgroup(count @ 2..)) = inst.op else { return builder.emit(inst.op, args) };
        // A step that shares no factor with the count reaches every subgroup. Subgroup 0 is never the first.
        let coprime = |step: &u32| (2..=count).all(|d| !(count.is_multiple_of(d) && step.is_multiple_of(d)));
        let step = (self.seed as u32 % count..).find(coprime).unwrap_or(1);
        let first = 1 + (self.seed >> 32) as u32 % (count - 1);
        smallvec::smallvec![(builder.system(system) * step + first).binary(Binary::URem, count)]
    }
}
