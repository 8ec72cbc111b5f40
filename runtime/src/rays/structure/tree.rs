//! Decides the shape of a tree, from the root down.

use super::layout::{Children, Kind, Link, MAX_HEIGHT, Name, Node, WIDTH};
use super::split::{Extent, Halves, Item, Splitter};
use super::workers::{self, Workers};
use crate::memory::MemoryRange;
use bytemuck::Zeroable;
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::mem;

/// A subtree is one job if it has at most this many primitives, or at most one of [`SHARES`] of them all.
const SMALL_SUBTREE: usize = 4096;
const SHARES: usize = 32;

/// The primitives of a subtree.
struct Set<'a> {
    items: &'a mut [Item],
    /// The first one's rank in the whole tree.
    first: u32,
    extent: Extent,
}

/// A subtree that is left to a job.
struct Job<'a> {
    set: Set<'a>,
    height: u32,
    parent: usize,
    slot: usize,
}

/// The top of a large tree, whose sets are divided by all workers together.
struct Crown<'a, 'w> {
    workers: &'w dyn Workers,
    largest_job: usize,
    jobs: Vec<Job<'a>>,
}

/// Grows part of a tree. Its links to nodes count from its own root.
struct Grower {
    kind: Kind,
    target: MemoryRange,
    splitter: Splitter,
    nodes: Vec<Children>,
}

impl Grower {
    fn new(level: fearless_simd::Level, kind: Kind, target: MemoryRange) -> Self {
        Self { kind, target, splitter: Splitter::new(level, kind.leaf_size()), nodes: Vec::new() }
    }

    /// Adds a node and those below it, in at most `height` levels.
    fn grow<'a>(&mut self, set: Set<'a>, height: u32, mut crown: Option<&mut Crown<'a, '_>>) -> Link {
        let parent = self.nodes.len();
        self.nodes.push(Children::zeroed());
        let children = self.divide(set, height, crown.as_ref().map(|crown| crown.workers));
        for (slot, set) in children.into_iter().enumerate() {
            let count = set.items.len();
            self.nodes[parent].counts[slot] = count as u32;
            self.nodes[parent].links[slot] = match &mut crown {
                _ if count <= self.kind.leaf_size() => self.leaf(&set),
                Some(crown) if count <= crown.largest_job => {
                    crown.jobs.push(Job { set, height: height - 1, parent, slot });
                    Link::NONE
                }
                crown => self.grow(set, height - 1, crown.as_deref_mut()),
            };
        }
        Link::node(parent)
    }

    /// Splits the largest part of a set until a node is full or all parts are leaves.
    fn divide<'a>(&mut self, set: Set<'a>, height: u32, workers: Option<&dyn Workers>) -> SmallVec<[Set<'a>; WIDTH]> {
        let leaf_size = self.kind.leaf_size();
        if leaf_size == 1 && set.items.len() <= WIDTH {
            let singles = set.items.chunks_mut(1).zip(set.first..);
            return singles.map(|(items, first)| Set { items, first, extent: set.extent }).collect();
        }
        // If a child with nearly all of the set would not fit in the levels below, only even parts are sure to.
        let must_be_even = set.items.len() as u64 > (leaf_size as u64) << (3 * (height - 1));
        let mut parts = SmallVec::<[Set; WIDTH]>::new();
        parts.extend((!set.items.is_empty()).then_some(set));
        while parts.len() < WIDTH {
            let size =
                |set: &Set| if must_be_even { set.items.len() as u32 } else { set.extent.area().abs().to_bits() };
            let divisible = parts.iter_mut().filter(|set| set.items.len() > leaf_size);
            let Some(set) = divisible.max_by_key(|set| (size(set), set.items.len())) else { break };
            let Halves { middle, extents } = match workers {
                _ if must_be_even => self.splitter.evenly(set.items, &set.extent),
                Some(workers) => self.splitter.by_area_in_parallel(set.items, &set.extent, workers),
                None => self.splitter.by_area(set.items, &set.extent),
            };
            let (first, second) = mem::take(&mut set.items).split_at_mut(middle);
            (set.items, set.extent) = (first, extents[0]);
            let second = Set { items: second, first: set.first + middle as u32, extent: extents[1] };
            parts.push(second);
        }
        parts
    }

    fn leaf(&self, set: &Set) -> Link {
        if self.kind == Kind::Instances {
            return Link::leaf(set.items[0].name().primitive(), 1);
        }
        let leaf = Link::leaf(set.first, set.items.len());
        for (slot, item) in set.items.iter().enumerate() {
            self.target.write(Name::offset(self.kind, leaf, slot), item.name());
        }
        leaf
    }
}

/// The nodes of a tree, without their boxes.
pub struct Tree {
    /// Each part's first node, counted from the root, and its nodes.
    parts: Vec<(usize, Vec<Children>)>,
}

impl Tree {
    /// Also writes the names of triangles and boxes into `target`, which has room for a record for each item.
    pub fn new(
        level: fearless_simd::Level,
        kind: Kind,
        (items, extent): (&mut [Item], Extent),
        target: MemoryRange,
        workers: &dyn Workers,
    ) -> Self {
        let (count, mut top) = (items.len(), Grower::new(level, kind, target));
        let mut crown = Crown { workers, largest_job: SMALL_SUBTREE.max(count / SHARES), jobs: Vec::new() };
        top.grow(Set { items, first: 0, extent }, MAX_HEIGHT, (count > SMALL_SUBTREE).then_some(&mut crown));
        crown.jobs.sort_by_key(|job| Reverse(job.set.items.len()));
        let grown = workers::map(workers, crown.jobs.into_iter(), |job| {
            let mut grower = Grower::new(level, kind, target);
            grower.grow(job.set, job.height, None);
            (job.parent, job.slot, grower.nodes)
        });
        let mut next = top.nodes.len();
        let mut parts = vec![(0, top.nodes)];
        for (parent, slot, nodes) in grown {
            parts[0].1[parent].links[slot] = Link::node(next);
            let first = next;
            next += nodes.len();
            parts.push((first, nodes));
        }
        Self { parts }
    }

    pub fn nodes(&self) -> usize {
        self.parts.iter().map(|(_, nodes)| nodes.len()).sum()
    }

    pub fn write(self, target: MemoryRange, root: Link, workers: &dyn Workers) {
        workers::map(workers, self.parts.into_iter(), |(first, nodes)| {
            let first = root.index() as usize + first;
            for (index, mut children) in (first..).zip(nodes) {
                for link in children.links.iter_mut().filter(|link| link.is_node() && **link != Link::NONE) {
                    *link = Link::node(first + link.index() as usize);
                }
                target.write(Link::node(index).node_offset() + Node::CHILDREN_OFFSET, children);
            }
        });
    }
}
