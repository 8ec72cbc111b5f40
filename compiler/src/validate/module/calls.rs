//! The call graph: no recursion, and no call of an entry point.

use crate::spirv::Id;
use crate::validate::checker::{Checker, check};
use crate::validate::rules::Rule;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy)]
enum Visit {
    Open,
    Finished,
}

pub fn check(c: Checker) {
    let mut visits = FxHashMap::<Id, Visit>::default();
    let entries: FxHashSet<Id> = c.module.entry_points().iter().map(|entry| entry.function).collect();
    for entry in c.module.entry_points() {
        let Some(root) = c.functions.get(entry.function).filter(|root| !visits.contains_key(&root.id)) else {
            continue;
        };
        visits.insert(root.id, Visit::Open);
        let mut stack = vec![(root.id, root.calls.iter())];
        while let Some((function, calls)) = stack.last_mut() {
            let Some(call) = calls.next() else {
                visits.insert(*function, Visit::Finished);
                stack.pop();
                continue;
            };
            let (at, callee) = (call.instruction, call.callee);
            match (visits.get(&callee), c.functions.get(callee)) {
                (Some(Visit::Open), _) => {
                    c.report(Rule::Recursion, at, format_args!("{} is called from within itself", c.label(callee)))
                }
                (None, Some(callee)) => {
                    visits.insert(callee.id, Visit::Open);
                    stack.push((callee.id, callee.calls.iter()));
                }
                _ => {}
            }
            let is_entry = entries.contains(&callee);
            check!(c, !is_entry, Rule::Usage, at, "{} is an entry point, and cannot be called", c.label(callee));
        }
    }
}
