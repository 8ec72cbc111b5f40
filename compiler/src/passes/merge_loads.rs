//! Makes one load of several whose addresses are neighbours in every lane.
//!
//! A load that is not contiguous across the lanes costs about the same for a byte as for four words. Shaders often read a
//! structure or a block of quantised weights one member at a time.

use super::rebuild::{self, Pass};
use super::uniformity::{Shape, Uniformity};
use crate::ir::{Access, Binary, Bounds, Builder, Convert, Expr, Exprs, Function, Inst, Op, Sharing, Stmt, Ty, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The most that one access reads.
const MOST_BYTES: u32 = 16;

pub fn run(function: &mut Function) {
    let is_any = |op: &Op| matches!(op, Op::Load(access, _) if access.sharing == Sharing::Incoherent);
    if !crate::ir::contains(&function.body, &is_any) {
        return;
    }
    let uniformity = &Uniformity::of(function);
    let mut plan = Plan { function, uniformity, sums: FxHashMap::default(), members: FxHashMap::default() };
    plan.body(&function.body);
    let members = plan.members;
    if !members.is_empty() {
        rebuild::replace(function, |rebuild| {
            rebuild.all(&mut Merge { members: &members, loaded: FxHashMap::default() })
        });
    }
}

/// A load's place in a merged one.
#[derive(Clone, Copy)]
struct Member {
    /// The result of the member with the lowest address, which names the merged load.
    lowest: Value,
    access: Access,
    byte: u32,
}

/// Loads of one form whose base and size are the same, and whose offsets are one value plus a constant.
type Family = (Access, [Value; 3]);
/// The results of a family's loads, by that constant.
type Loads = BTreeMap<i32, Vec<Value>>;

struct Plan<'a> {
    function: &'a Function,
    uniformity: &'a Uniformity,
    /// The values that are another plus a constant.
    sums: FxHashMap<Value, (Value, i32)>,
    members: FxHashMap<Value, Member>,
}

impl Plan<'_> {
    fn body(&mut self, body: &[Stmt]) {
        let mut families = FxHashMap::<Family, Loads>::default();
        for stmt in body {
            match stmt {
                Stmt::Inst(inst) if !inst.op.may_change_buffers() => self.note(inst, &mut families),
                _ => {
                    std::mem::take(&mut families).into_iter().for_each(|(family, loads)| self.divide(family.0, &loads))
                }
            }
            self.body(stmt.body());
        }
        families.into_iter().for_each(|(family, loads)| self.divide(family.0, &loads));
    }

    fn note(&mut self, Inst { op, args, results }: &Inst, families: &mut FxHashMap<Family, Loads>) {
        if let (Op::Binary(Binary::Add), &[rest, constant]) = (op, &args[..])
            && let Some(constant) = self.function.constant(constant)
        {
            self.sums.insert(results[0], (rest, constant as i32));
        } else if let (&Op::Load(access, _), &[base, offset, size]) = (op, &args[..])
            && (access.count, access.bounds, access.sharing) == (1, Bounds::Checked, Sharing::Incoherent)
            && [base, size].map(|value| self.uniformity.shape(value)) == [Shape::Uniform; 2]
            && ![Shape::Uniform, Shape::Linear(access.bytes())].contains(&self.uniformity.shape(offset))
        {
            let (root, constant) = self.sums.get(&offset).copied().unwrap_or((offset, 0));
            families.entry((access, [base, root, size])).or_default().entry(constant).or_default().push(results[0]);
        }
    }

    /// Cuts a family into runs without gaps that are whole words.
    fn divide(&mut self, single: Access, loads: &Loads) {
        let (unit, loads) = (u32::from(single.unit), Vec::from_iter(loads));
        let runs = loads.chunk_by(|a, b| a.0.checked_add_unsigned(unit) == Some(*b.0));
        for run in runs.flat_map(|run| run.chunks((MOST_BYTES / unit) as usize)) {
            let words = run.len() * unit as usize / 4;
            let run = &run[..4 * words / unit as usize];
            let access = Access::words(words, Bounds::Pieces(single.unit), single.sharing);
            for (index, (_, results)) in (0..).zip(run).filter(|_| run.len() > 1) {
                let member = Member { lowest: run[0].1[0], access, byte: index * unit };
                self.members.extend(results.iter().map(|&result| (result, member)));
            }
        }
    }
}

struct Merge<'a, 'b> {
    members: &'a FxHashMap<Value, Member>,
    loaded: FxHashMap<Value, Exprs<'b>>,
}

impl<'b> Pass<'b> for Merge<'_, 'b> {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        let member = inst.results.first().and_then(|result| self.members.get(result));
        let (Op::Load(single, ty), Some(&Member { lowest, access, byte })) = (inst.op, member) else {
            return builder.emit(inst.op, args);
        };
        let load = || builder.emit(Op::Load(access, Ty::I32), &[args[0], args[1] - byte, args[2]]);
        let word = self.loaded.entry(lowest).or_insert_with(load)[byte as usize / 4];
        let piece = (word >> (byte % 4 * 8)) & (u32::MAX >> (32 - 8 * single.bytes()));
        smallvec::smallvec![piece.convert(Convert::Bitcast, ty)]
    }
}
