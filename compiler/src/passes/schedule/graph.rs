//! What must come before what in a run of instructions, and which values take vector registers.

use crate::ir::{Access, Bounds, Effect, Inst, Op, Sharing, Value};
use crate::passes::uniformity::{Shape, Uniformity};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub type Indices = SmallVec<[usize; 4]>;

/// An instruction.
#[derive(Default)]
pub struct Node {
    /// The nodes that it needs, each once, and those that need it.
    pub before: Indices,
    pub after: Indices,
    /// Places in [`Graph::held`], each once.
    pub reads: Indices,
    pub writes: Indices,
    /// Whether it matters even if no other node needs it.
    pub is_root: bool,
}

/// A value that is held in vector registers.
#[derive(Default)]
pub struct Held {
    pub readers: Indices,
    /// Whether it is read after the run, or may be.
    pub outlives: bool,
}

pub struct Graph {
    pub nodes: Vec<Node>,
    pub held: Vec<Held>,
}

/// Whether the back end leaves the results in memory, and loads them at each use.
fn gives_rows(inst: &Inst, uniformity: &Uniformity) -> bool {
    match inst.op {
        Op::Restore(..) | Op::ImageResults(..) => true,
        Op::Load(Access { bounds: Bounds::Proven, sharing: Sharing::ReadOnly, unit: 4, count: 1, .. }, _) => {
            inst.args.iter().all(|&arg| uniformity.shape(arg) != Shape::Varying)
        }
        _ => false,
    }
}

fn add(indices: &mut Indices, index: usize) {
    if !indices.contains(&index) {
        indices.push(index);
    }
}

impl Graph {
    /// `uses` counts the reads of each value in the whole function.
    pub fn new(run: &[Inst], uniformity: &Uniformity, uses: &[u32]) -> Self {
        /// A value's defining node, its place among the held ones, and the reads of it that have not been seen.
        struct Seen(Option<usize>, Option<usize>, u32);
        let mut graph = Self { nodes: Vec::with_capacity(run.len()), held: Vec::new() };
        let (mut seen, mut last_ordered) = (FxHashMap::<Value, Seen>::default(), None);
        for (index, inst) in run.iter().enumerate() {
            let mut node = Node { is_root: inst.op.effect() == Effect::Writes, ..Node::default() };
            let hold = |held: &mut Vec<Held>, value: Value| {
                (uniformity.shape(value) == Shape::Varying).then(|| {
                    held.push(Held::default());
                    held.len() - 1
                })
            };
            for &arg in &inst.args {
                let outer = || Seen(None, hold(&mut graph.held, arg), uses[arg.index()]);
                let Seen(source, place, left) = seen.entry(arg).or_insert_with(outer);
                *left -= 1;
                source.iter().for_each(|&source| add(&mut node.before, source));
                place.iter().for_each(|&place| add(&mut node.reads, place));
            }
            if inst.op.effect() != Effect::Pure {
                last_ordered.replace(index).into_iter().for_each(|last| add(&mut node.before, last));
            }
            for &result in &inst.results {
                let place = if gives_rows(inst, uniformity) { None } else { hold(&mut graph.held, result) };
                node.writes.extend(place);
                seen.insert(result, Seen(Some(index), place, uses[result.index()]));
            }
            node.before.iter().for_each(|&source| graph.nodes[source].after.push(index));
            node.reads.iter().for_each(|&place| graph.held[place].readers.push(index));
            graph.nodes.push(node);
        }
        for Seen(source, place, _) in seen.values().filter(|seen| seen.2 > 0) {
            source.iter().for_each(|&source| graph.nodes[source].is_root = true);
            place.iter().for_each(|&place| graph.held[place].outlives = true);
        }
        graph
    }
}
