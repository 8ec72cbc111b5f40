//! Ways to order a graph. Each gives every node once, after those that it needs.

use super::graph::{Graph, Indices};
use std::cmp::Reverse;

/// Finishes one root before it starts on the next. Of a node's operands, the one that needs most registers comes first.
pub fn depth_first(graph: &Graph) -> Vec<usize> {
    let (mut needs, mut operands) = (Vec::<usize>::new(), Vec::<Indices>::new());
    for node in &graph.nodes {
        let mut before = node.before.clone();
        before.sort_by_key(|&source| Reverse(needs[source]));
        let of_operands =
            before.iter().filter(|&&source| needs[source] > 0).zip(0..).map(|(&source, held)| needs[source] + held);
        needs.push(of_operands.max().unwrap_or(0).max(node.writes.len()));
        operands.push(before);
    }
    let (mut order, mut is_seen, mut path) = (Vec::new(), vec![false; graph.nodes.len()], Vec::new());
    let is_root = |&index: &usize| graph.nodes[index].is_root || graph.nodes[index].after.is_empty();
    for root in (0..graph.nodes.len()).filter(is_root) {
        path.push((root, 0));
        while let Some((node, next)) = path.pop() {
            if next == 0 && std::mem::replace(&mut is_seen[node], true) {
                continue;
            }
            match operands[node].get(next) {
                Some(&source) => path.extend([(node, next + 1), (source, 0)]),
                None => order.push(node),
            }
        }
    }
    order
}

/// Follows `base`, but takes a node as soon as it is ready if it frees as many registers as it fills.
pub fn eager(graph: &Graph, base: &[usize]) -> Vec<usize> {
    let mut waiting: Vec<usize> = graph.nodes.iter().map(|node| node.before.len()).collect();
    let mut readers: Vec<usize> = graph.held.iter().map(|held| held.readers.len()).collect();
    let (mut order, mut is_done, mut candidates) = (Vec::new(), vec![false; base.len()], Vec::new());
    for &forced in base {
        candidates.push(forced);
        while let Some(index) = candidates.pop() {
            let node = &graph.nodes[index];
            let freed = node.reads.iter().filter(|&&place| readers[place] == 1 && !graph.held[place].outlives).count();
            if is_done[index] || index != forced && (waiting[index] > 0 || freed < node.writes.len().max(1)) {
                continue;
            }
            order.push(index);
            is_done[index] = true;
            for &place in &node.reads {
                readers[place] -= 1;
                if readers[place] == 1 {
                    candidates.extend(graph.held[place].readers.iter().find(|&&reader| !is_done[reader]));
                }
            }
            node.after.iter().for_each(|&later| waiting[later] -= 1);
            candidates.extend(node.after.iter().rev());
        }
    }
    order
}
