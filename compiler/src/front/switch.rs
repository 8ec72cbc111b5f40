//! Translates `OpSwitch` to a flat run of branches, one for each case.

use super::Translator;
use crate::error::Result;
use crate::ir::{Expr, Local, Op, Ty};
use crate::spirv::{Id, Instruction};
use rustc_hash::{FxHashMap, FxHashSet};

impl<'b> Translator<'b> {
    /// Each literal with its target.
    pub(super) fn cases<'m>(&self, inst: &Instruction<'m>) -> Result<impl Iterator<Item = (u64, Id)> + use<'m>> {
        let bits = self.scalar_of(inst.id(0))?.bits();
        let words = bits.div_ceil(32) as usize;
        Ok(inst.rest(2).chunks_exact(words + 1).map(move |case| {
            let literal = u64::from(case[0]) | u64::from(case[1]) << 32;
            (literal & (u64::MAX >> (64 - bits)), Id(case[words]))
        }))
    }

    /// Translates every case but the last, which it gives: the lanes that are left all belong there.
    pub(super) fn switch(&mut self, inst: &Instruction) -> Result<Id> {
        let b = self.b;
        let (selector, default) = (self.scalar(inst.id(0))?, inst.id(1));
        let mut literals: FxHashMap<Id, Vec<u64>> = FxHashMap::default();
        let mut targets = Vec::new();
        for (literal, target) in self.cases(inst)?.filter(|&(_, target)| target != default) {
            literals.entry(target).or_insert_with(|| (targets.push(target), Vec::new()).1).push(literal);
        }
        targets.push(default);
        let any_of = |literals: &mut dyn Iterator<Item = &u64>| -> Expr<'b> {
            literals.fold(b.bool(false), |any, &literal| any | selector.equals(selector.with_bits(literal)))
        };

        let order = self.order_cases(&targets)?;
        let mut fell_in = b.bool(false);
        for &(target, falls_to) in &order[..order.len() - 1] {
            let chosen = match literals.get(&target) {
                Some(own) => any_of(&mut own.iter()),
                None => !any_of(&mut literals.values().flatten()),
            };
            let runs = chosen | std::mem::replace(&mut fell_in, b.bool(false));
            let Some(next) = falls_to else {
                b.branch(runs, || self.follow(target)).transpose()?;
                continue;
            };
            let flag = b.add_local(Local { slots: 1, wide: false });
            b.store_local(flag, b.int(0), b.bool(false));
            self.with_target(next, Some(flag), |this, skip| {
                b.exit_if(!runs, skip, &[]);
                this.follow(target)
            })?;
            fell_in = b.op(Op::LoadLocal(flag, Ty::Bool), &[b.int(0)]);
        }
        Ok(order[order.len() - 1].0)
    }

    /// Pairs each case with the one that it falls through to, and puts it right before that one.
    fn order_cases(&mut self, targets: &[Id]) -> Result<Vec<(Id, Option<Id>)>> {
        let cases: FxHashSet<Id> = targets.iter().copied().collect();
        let mut falls_to = FxHashMap::default();
        for &target in targets {
            falls_to.extend(self.fall_through(target, &cases)?.map(|next| (target, next)));
        }
        let fallen_into: FxHashSet<Id> = falls_to.values().copied().collect();
        let mut order = Vec::new();
        for &first in targets.iter().filter(|target| !fallen_into.contains(target)) {
            let mut case = Some(first);
            while let Some(current) = case {
                case = falls_to.remove(&current);
                order.push((current, case));
            }
        }
        Ok(order)
    }

    fn fall_through(&mut self, case: Id, cases: &FxHashSet<Id>) -> Result<Option<Id>> {
        let (mut pending, mut seen) = (vec![case], FxHashSet::default());
        while let Some(id) = pending.pop() {
            if self.frame.targets.contains_key(&id) || !seen.insert(id) {
                continue;
            }
            if id != case && cases.contains(&id) {
                return Ok(Some(id));
            }
            self.spend(1)?;
            pending.extend(self.successors(&self.block(id)?.terminator)?);
        }
        Ok(None)
    }
}
