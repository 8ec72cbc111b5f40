//! The call graph: no recursion, and a bounded size and depth once everything is inlined.

use super::{Function, report_nesting};
use crate::limits;
use crate::spirv::Id;
use crate::validate::checker::{Checker, check};
use crate::validate::rules::Rule;
use rustc_hash::{FxHashMap, FxHashSet};

/// A function with its callees inlined.
#[derive(Clone, Copy)]
struct Inlined {
    size: usize,
    depth: usize,
}

pub fn check(c: Checker) {
    // A function that is still open has no measure.
    let mut measures = FxHashMap::<Id, Option<Inlined>>::default();
    let entries: FxHashSet<Id> = c.module.entry_points().iter().map(|entry| entry.function).collect();
    for entry in c.module.entry_points() {
        let Some(root) = c.functions.get(entry.function).filter(|root| !measures.contains_key(&root.id)) else {
            continue;
        };
        measures.insert(root.id, None);
        let mut stack = vec![(root, root.calls.iter())];
        while let Some((function, calls)) = stack.last_mut() {
            let Some(call) = calls.next() else {
                measures.insert(function.id, Some(measure(function, &measures)));
                stack.pop();
                continue;
            };
            let (at, callee) = (call.instruction, call.callee);
            match (measures.get(&callee), c.functions.get(callee)) {
                (Some(None), _) => {
                    c.report(Rule::Recursion, at, format_args!("{} is called from within itself", c.label(callee)))
                }
                (None, Some(callee)) => {
                    measures.insert(callee.id, None);
                    stack.push((callee, callee.calls.iter()));
                }
                _ => {}
            }
            check!(
                c,
                !entries.contains(&callee),
                Rule::Usage,
                at,
                "{} is an entry point, and cannot be called",
                c.label(callee)
            );
        }
        let Some(&Some(Inlined { size, depth })) = measures.get(&root.id) else { continue };
        let limit = limits::INLINED_SIZE;
        check!(
            c,
            size <= limit,
            Rule::Limit,
            entry.instruction,
            "the shader has more than {limit} instructions after inlining"
        );
        if depth > limits::NESTING {
            report_nesting(c, entry.instruction);
        }
    }
}

fn measure(function: &Function, measures: &FxHashMap<Id, Option<Inlined>>) -> Inlined {
    let own =
        Inlined { size: function.instructions.len(), depth: function.depths.iter().max().map_or(0, |&it| it as usize) };
    function.calls.iter().fold(own, |total, call| match measures.get(&call.callee) {
        Some(Some(callee)) => Inlined {
            size: total.size.saturating_add(callee.size),
            depth: total.depth.max(function.depths[call.block] as usize + 1 + callee.depth),
        },
        _ => total,
    })
}
