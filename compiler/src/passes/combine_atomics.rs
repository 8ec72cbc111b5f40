//! Gives the lanes of an atomic that share an address one locked instruction between them.
//!
//! The lowest lane's address is served for all that have it, again and again. Once that lane is alone, addresses are taken
//! to be scattered, and the rest go one by one. Lanes with the same address keep their order.

use super::rebuild::{self, Pass};
use super::uniformity::{Shape, Uniformity};
use crate::ir::{self, Atomic, Builder, Expr, Exprs, Function, Inst, Op};

pub fn run(function: &mut Function) {
    if ir::contains(&function.body, &can_combine) {
        let mut pass = Combine(Uniformity::of(function));
        rebuild::replace(function, |rebuild| rebuild.all(&mut pass));
    }
}

fn can_combine(op: &Op) -> bool {
    matches!(op, Op::Atomic(Atomic::Integer(_) | Atomic::Float(_), access) if access.sharing.is_between_threads())
}

struct Combine(Uniformity);

impl<'b> Pass<'b> for Combine {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        let shapes = || [0, 1, 2].map(|index| self.0.shape(inst.args[index]));
        if !can_combine(&inst.op) || shapes() != [Shape::Uniform, Shape::Varying, Shape::Uniform] {
            return builder.emit(inst.op, args);
        }
        let serve = |done| {
            builder.repeat(&[], |_| {
                let first = args[1].apply(Op::ReadFirst);
                let (shares, mut together) = (args[1].equals(first), Exprs::from(args));
                let lanes = shares.apply(Op::Ballot);
                let is_alone = (lanes & (lanes - 1)).equals(0);
                builder.branch(is_alone, || builder.exit(done, &builder.emit(inst.op, args)));
                together[1] = first;
                builder.branch(shares, || builder.exit(done, &builder.emit(inst.op, &together)));
                Exprs::new()
            })
        };
        builder.block(serve).0
    }
}
