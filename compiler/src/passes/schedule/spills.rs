//! A model of register allocation: when room is needed, the value that is read last goes to memory.

use super::graph::Graph;

/// Processors run about twice as many loads as stores in a cycle.
const LOAD: usize = 1;
const STORE: usize = 2;

/// The cost of the loads and stores that an order needs, with room for so many values.
pub fn count(graph: &Graph, order: &[usize], room: usize) -> usize {
    // For each value, when it is read. The soonest is last.
    let mut reads = vec![super::graph::Indices::new(); graph.held.len()];
    for (time, &node) in order.iter().enumerate().rev() {
        graph.nodes[node].reads.iter().for_each(|&place| reads[place].push(time));
    }
    // Each value in a register, and whether memory lacks it.
    let (mut registers, mut cost) = (Vec::<(usize, bool)>::new(), 0);
    for node in order.iter().map(|&node| &graph.nodes[node]) {
        for &place in &node.reads {
            reads[place].pop();
            if registers.iter().all(|&(held, _)| held != place) {
                registers.push((place, false));
                cost += LOAD;
            }
        }
        registers.extend(node.writes.iter().map(|&place| (place, true)));
        registers.retain(|&(place, is_new)| !reads[place].is_empty() || is_new && graph.held[place].outlives);
        while registers.len() > room {
            let next_read = |&index: &usize| reads[registers[index].0].last().copied().unwrap_or(usize::MAX);
            let last = (0..registers.len()).max_by_key(next_read).expect("there are too many");
            cost += if registers.swap_remove(last).1 { STORE } else { 0 };
        }
    }
    cost
}
