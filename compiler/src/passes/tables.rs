//! Moves constant arrays that are indexed at run time out of per-invocation memory.
//!
//! Compilers copy such an array to a variable before each use. If each slot of a local is only ever given one constant,
//! a read either sees that constant or is undefined.

use super::rebuild::{self, Pass};
use crate::ir::{self, Access, Bounds, Builder, Expr, Exprs, Function, Inst, LocalId, Op, Region, Sharing, Ty};
use rustc_hash::{FxHashMap, FxHashSet};

pub fn run(function: &mut Function) {
    let mut contents: FxHashMap<LocalId, FxHashMap<u64, u64>> = FxHashMap::default();
    let mut variable = FxHashSet::default();
    ir::walk_insts(&function.body, &mut |inst| {
        if let Op::Rays(op) = inst.op {
            variable.extend(op.data.into_iter().chain([op.rows]));
        }
        let Op::StoreLocal(local) = inst.op else { return };
        let constant = match (function.constant(inst.args[0]), function.constant(inst.args[1])) {
            (Some(slot), Some(bits)) => *contents.entry(local).or_default().entry(slot).or_insert(bits) == bits,
            _ => false,
        };
        if !constant || function.locals[local.index()].wide {
            variable.insert(local);
        }
    });
    let mut starts = FxHashMap::default();
    for (local, slots) in contents.iter().filter(|(local, _)| !variable.contains(local)) {
        starts.insert(*local, function.tables.len() as u32);
        let word = |slot: u32| slots.get(&slot.into()).map_or(0, |&bits| bits as u32);
        function.tables.extend((0..function.locals[local.index()].slots).map(word));
    }
    if !starts.is_empty() {
        let bytes = 4 * function.tables.len() as u64;
        rebuild::replace(function, |rebuild| rebuild.all(&mut Tables { starts, bytes }));
    }
}

struct Tables {
    starts: FxHashMap<LocalId, u32>,
    bytes: u64,
}

impl<'b> Pass<'b> for Tables {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        match inst.op {
            Op::StoreLocal(local) if self.starts.contains_key(&local) => Exprs::new(),
            Op::LoadLocal(local, ty) if self.starts.contains_key(&local) => {
                let base = builder.op(Op::Region(Region::Tables), &[]);
                let address = [base, (args[0] + self.starts[&local]) * 4, builder.constant(Ty::I64, self.bytes)];
                let access = Access::words(1, Bounds::Checked, Sharing::ReadOnly);
                let word = builder.op(Op::Load(access, if ty == Ty::Bool { Ty::I32 } else { ty }), &address);
                smallvec::smallvec![if ty == Ty::Bool { word.differs(0) } else { word }]
            }
            op => builder.emit(op, args),
        }
    }
}
