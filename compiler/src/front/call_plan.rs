//! Chooses the functions that stay real calls, since inlining them would make a shader too long or too deep.

use crate::spirv::{Id, Instruction, Module, Operand};
use rspirv::spirv::Op;
use rustc_hash::{FxHashMap, FxHashSet};

/// A shader of at most this many SPIR-V instructions after inlining is inlined whole. So is one that only doubles.
const BUDGET: usize = 50_000;
/// Past the budget, a function of this many instructions is long enough to hide the time of a call.
const LONGEST_INLINED: usize = 1024;
/// A call costs about as much code as a function of this many instructions.
const SHORTEST_ROUTINE: usize = 32;
/// A function whose constructs and inlined calls nest this deep is called.
const DEEPEST: usize = 256;

/// The functions that are called, each with its place in an order that puts callees first.
pub type CallPlan = FxHashMap<Id, usize>;

struct Node {
    id: Id,
    size: usize,
    depth: usize,
    /// Each call, with the number of constructs around it.
    calls: Vec<(Id, usize)>,
    must_inline: bool,
}

/// Whether the survey of workgroup memory has to see the instruction in its place.
fn is_surveyed(module: &Module, inst: &Instruction) -> bool {
    let class = |id| Some(module.types().pointer(module.type_of(id)?)?.0);
    matches!(inst.op, Op::ControlBarrier | Op::MemoryBarrier)
        || inst.is_atomic()
        || inst.ids(0).any(|id| class(id).is_some_and(super::pointer::is_of_workgroup))
}

impl Node {
    fn new(module: &Module, id: Id, is_checked: bool) -> Self {
        let range = module.function(id).unwrap_or_default();
        let mut node = Self { id, size: range.len(), depth: 0, calls: Vec::new(), must_inline: false };
        let mut merges = FxHashSet::default();
        for inst in module.range(range) {
            match (inst.op, inst.result) {
                (Op::SelectionMerge | Op::LoopMerge, _) => drop(merges.insert(inst.id(0))),
                (Op::Label, Some(label)) => drop(merges.remove(&label)),
                (Op::FunctionCall, _) => node.calls.push((inst.id(0), merges.len())),
                _ => node.must_inline |= is_checked && is_surveyed(module, &inst),
            }
            node.depth = node.depth.max(merges.len());
        }
        node
    }
}

/// What the entry point reaches, callees first.
fn reachable(module: &Module, entry: Id, is_checked: bool) -> Vec<Node> {
    let (mut nodes, mut seen) = (Vec::new(), FxHashSet::from_iter([entry]));
    let mut stack = vec![(Node::new(module, entry, is_checked), 0)];
    while let Some((node, next)) = stack.last_mut() {
        *next += 1;
        match node.calls.get(*next - 1) {
            Some(&(callee, _)) if seen.insert(callee) => stack.push((Node::new(module, callee, is_checked), 0)),
            Some(_) => {}
            None => nodes.extend(stack.pop().map(|(node, _)| node)),
        }
    }
    nodes
}

/// The global variables that the functions of an entry point name. Before SPIR-V 1.4, its list lacks most of them.
pub fn used_variables(module: &Module, entry: Id) -> Vec<Id> {
    let mut named = FxHashSet::default();
    let functions = reachable(module, entry, false).into_iter().filter_map(|node| module.function(node.id));
    for inst in functions.flat_map(|range| module.range(range)).filter(|inst| !module.is_non_semantic(inst)) {
        // The validator has refused malformed operands.
        _ = module.walk_operands(&inst, |operand| {
            if let Operand::Id(id) = operand {
                named.insert(id);
            }
        });
    }
    let variables = module.globals().filter(|inst| inst.op == Op::Variable).filter_map(|inst| inst.result);
    variables.filter(|id| named.contains(id)).collect()
}

/// The plan that calls each function which has several callers and is longer than `longest`, and the size that it gives.
fn attempt(nodes: &[Node], sites: &FxHashMap<Id, usize>, longest: usize) -> (CallPlan, usize) {
    let (mut plan, mut total) = (CallPlan::default(), 0usize);
    let mut inlined = FxHashMap::<Id, (usize, usize, bool)>::default();
    for (place, node) in nodes.iter().enumerate() {
        let (mut size, mut depth, mut must_inline) = (node.size, node.depth, node.must_inline);
        for (&(more, below, must), around) in node.calls.iter().filter_map(|(id, at)| Some((inlined.get(id)?, at))) {
            (size, depth, must_inline) = (size.saturating_add(more), depth.max(around + 1 + below), must_inline | must);
        }
        let sites = sites.get(&node.id).copied().unwrap_or(0);
        if sites > 0 && (must_inline || depth < DEEPEST && (sites == 1 || size <= longest)) {
            inlined.insert(node.id, (size, depth, must_inline));
            continue;
        }
        plan.extend((sites > 0).then_some((node.id, place)));
        total = total.saturating_add(size);
    }
    (plan, total)
}

/// Inlines everything if the budget allows. `is_checked` is for a shader that checks itself.
pub fn plan(module: &Module, entry: Id, is_checked: bool) -> CallPlan {
    let (nodes, mut sites) = (reachable(module, entry, is_checked), FxHashMap::default());
    nodes.iter().flat_map(|node| &node.calls).for_each(|&(callee, _)| *sites.entry(callee).or_default() += 1);
    let budget = BUDGET.max(2 * nodes.iter().map(|node| node.size).sum::<usize>());
    let mut longest = usize::MAX;
    loop {
        let (plan, size) = attempt(&nodes, &sites, longest);
        if size <= budget || longest <= SHORTEST_ROUTINE {
            return plan;
        }
        longest = LONGEST_INLINED.min(longest / 2);
    }
}
