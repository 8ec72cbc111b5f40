//! Definitions dominate their uses, and phis match the edges into their blocks.

use super::Function;
use super::structure::Graph;
use super::syntax::Use;
use crate::spirv::{Id, Instruction};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use rspirv::spirv::Op;
use smallvec::SmallVec;

/// The dominator tree of the blocks that branches reach.
struct Tree {
    parents: Vec<Option<usize>>,
    /// For each block, its place in a preorder walk and the size of its subtree.
    spans: Vec<(usize, usize)>,
}

impl Tree {
    /// Structured control flow is reducible, so one pass in order settles every block.
    fn new(c: Checker, graph: &Graph, predecessors: &[SmallVec<[usize; 2]>]) -> Option<Self> {
        let count = predecessors.len();
        let (mut parents, mut ranks) = (vec![None; count], vec![0; count]);
        parents[0] = Some(0);
        for (rank, &block) in graph.order.iter().enumerate().skip(1) {
            ranks[block] = rank;
            let mut sources: SmallVec<[usize; 4]> =
                predecessors[block].iter().copied().filter(|&it| parents[it].is_some()).collect();
            // Latest first, so that a long run of breaks is climbed once.
            sources.sort_unstable_by_key(|&source| std::cmp::Reverse(ranks[source]));
            let mut steps = 0;
            parents[block] = sources.into_iter().reduce(|mut a, mut b| {
                while a != b {
                    let later = if ranks[a] > ranks[b] { &mut a } else { &mut b };
                    *later = parents[*later].unwrap_or(0);
                    steps += 1;
                }
                a
            });
            c.spend(steps / 16).then_some(())?;
        }
        let children = || graph.order[1..].iter().filter_map(|&block| Some((block, parents[block]?)));
        let mut spans = vec![(0, 1); count];
        children().rev().for_each(|(block, parent)| spans[parent].1 += spans[block].1);
        let mut next = vec![1; count];
        for (block, parent) in children() {
            spans[block].0 = next[parent];
            next[parent] += spans[block].1;
            next[block] = spans[block].0 + 1;
        }
        Some(Self { parents, spans })
    }

    /// Everything dominates a block that no branch reaches.
    fn dominates(&self, first: usize, second: usize) -> bool {
        let (start, size) = self.spans[first];
        self.parents[second].is_none()
            || self.parents[first].is_some() && (start..start + size).contains(&self.spans[second].0)
    }
}

pub fn check(c: Checker, function: &Function, graph: &Graph, uses: &[Use]) {
    let mut predecessors = vec![SmallVec::<[usize; 2]>::new(); function.blocks.len()];
    for (block, successors) in graph.successors.iter().enumerate() {
        for &target in successors {
            if predecessors[target].last() != Some(&block) {
                predecessors[target].push(block);
            }
        }
    }
    let Some(tree) = Tree::new(c, graph, &predecessors) else { return };
    for &Use { definition, user } in uses {
        let inst = c.module.instruction(definition);
        let name = || c.label(inst.result.unwrap_or(Id(0)));
        if let (Some(from), Some(to)) = (function.block_at(definition), function.block_at(user)) {
            check!(
                c,
                tree.dominates(from, to),
                Rule::Dominance,
                user,
                "some path gets here without defining {}",
                name()
            );
        }
        check!(
            c,
            inst.op != Op::SampledImage,
            Rule::Usage,
            user,
            "the sampled image {} is used outside its block",
            name()
        );
    }
    for (index, block) in function.blocks.iter().enumerate() {
        let ordered = tree.parents[index].is_none_or(|parent| parent <= index);
        check!(c, ordered, Rule::Usage, block.label, "the block comes before a block that dominates it");
        let leading = c.module.range(block.label + 1..block.terminator);
        let leading =
            leading.take_while(|it| matches!(it.op, Op::Phi | Op::Line | Op::NoLine) || c.module.is_non_semantic(it));
        for phi in leading.filter(|inst| inst.op == Op::Phi) {
            c.settle(Rule::Dominance, &phi, check_phi(c, function, &tree, &phi, &predecessors[index]));
        }
    }
}

/// `predecessors` is sorted.
fn check_phi(c: Checker, function: &Function, tree: &Tree, phi: &Instruction, predecessors: &[usize]) -> Checked {
    let (pairs, count) = (phi.operands.as_chunks().0, predecessors.len());
    ensure!(pairs.len() == count, "it has {} values, but its block has {count} predecessors", pairs.len());
    let mut seen = SmallVec::<[bool; 16]>::from_elem(false, count);
    for &[value, parent] in pairs {
        let (value, parent) = (Id(value), Id(parent));
        let place = function.block(c.module, parent).and_then(|block| predecessors.binary_search(&block).ok());
        let place = place.ok_or_else(|| format!("{} does not branch to its block", c.label(parent)))?;
        ensure!(!std::mem::replace(&mut seen[place], true), "it names {} twice", c.label(parent));
        let home = c.module.definition(value).and_then(|definition| function.block_at(definition.index));
        let available = home.is_none_or(|home| tree.dominates(home, predecessors[place]));
        ensure!(available, "some path gets to {} without defining {}", c.label(parent), c.label(value));
    }
    Ok(())
}
