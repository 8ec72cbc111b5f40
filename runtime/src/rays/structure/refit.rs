//! Writes the coordinates of a tree whose shape is given: the vertices in its leaves, and the boxes in its nodes.
//!
//! For an update the shape comes from the application's memory, so it is trusted no more than in traversal.

use super::fault::{Fault, Faults};
use super::input::{Absence, Reader};
use super::layout::{Bounds, COORDINATE_ROWS, Children, Kind, Link, MAX_HEIGHT, Name, Node, Planes, Structure, WIDTH};
use super::workers::{self, Workers};
use super::{instances, intersect};
use bytemuck::{Pod, Zeroable};

/// A subtree is one job if it has at most this many primitives, or at most one of [`SHARES`] of them all.
const SMALL_SUBTREE: u32 = 4096;
const SHARES: u32 = 128;

pub struct Refit<'a> {
    pub structure: Structure,
    pub readers: &'a [Reader<'a>],
    pub faults: &'a Faults,
}

/// Stops a descent that a damaged tree would make endless.
struct Budget {
    nodes: u32,
}

impl Refit<'_> {
    pub fn run(&self, workers: &dyn Workers) -> Result<(), Fault> {
        let header = &self.structure.header;
        let budget = || Budget { nodes: self.structure.most_nodes() };
        let mut subtrees = Vec::new();
        if header.records > SMALL_SUBTREE {
            let largest = SMALL_SUBTREE.max(header.records / SHARES);
            self.find_subtrees(header.root, MAX_HEIGHT, largest, &mut budget(), &mut subtrees)?;
            subtrees.sort_unstable();
        }
        if subtrees.iter().map(|&(_, count)| u64::from(count)).sum::<u64>() > header.records.into() {
            return Err(damaged(header.root.node_offset()));
        }
        let done = workers::map(workers, subtrees.into_iter(), |(link, count)| {
            Ok((link, self.node(link, MAX_HEIGHT, &mut Budget { nodes: count }, &[])?))
        });
        let done = done.into_iter().collect::<Result<Vec<_>, Fault>>()?;
        self.node(header.root, MAX_HEIGHT, &mut budget(), &done).map(|_| ())
    }

    fn read<T: Pod>(&self, offset: usize) -> Result<T, Fault> {
        self.structure.memory.try_read(offset).ok_or(damaged(offset))
    }

    fn children(&self, node: Link, height: u32, budget: &mut Budget) -> Result<Children, Fault> {
        if height == 0 || budget.nodes == 0 || node < self.structure.header.root {
            return Err(damaged(node.node_offset()));
        }
        budget.nodes -= 1;
        self.read(node.node_offset() + Node::CHILDREN_OFFSET)
    }

    fn find_subtrees(
        &self,
        node: Link,
        height: u32,
        largest: u32,
        budget: &mut Budget,
        found: &mut Vec<(Link, u32)>,
    ) -> Result<(), Fault> {
        let Children { links, counts } = self.children(node, height, budget)?;
        for (link, count) in links.into_iter().zip(counts).filter(|&(link, _)| link.is_node() && link != Link::NONE) {
            if count <= largest {
                found.push((link, count));
            } else {
                self.find_subtrees(link, height - 1, largest, budget, found)?;
            }
        }
        Ok(())
    }

    /// Fits a node and all below it, except the subtrees in `done`, which is sorted.
    fn node(&self, node: Link, height: u32, budget: &mut Budget, done: &[(Link, Bounds)]) -> Result<Bounds, Fault> {
        let (mut planes, mut all) = (Planes::zeroed(), Bounds::EMPTY);
        for (slot, link) in self.children(node, height, budget)?.links.into_iter().enumerate() {
            let bounds = match link {
                Link::NONE => Bounds::EMPTY,
                _ if !link.is_node() => self.leaf(link)?,
                _ => match done.binary_search_by_key(&link, |&(link, _)| link) {
                    Ok(index) => done[index].1,
                    Err(_) => self.node(link, height - 1, budget, done)?,
                },
            };
            for (axis, [low, high]) in planes.iter_mut().enumerate() {
                (low[slot], high[slot]) = (bounds.low[axis], bounds.high[axis]);
            }
            all = all.union(bounds);
        }
        self.structure.memory.write(node.node_offset(), planes);
        Ok(all)
    }

    #[inline(always)]
    fn leaf(&self, leaf: Link) -> Result<Bounds, Fault> {
        let Structure { kind, header, .. } = &self.structure;
        let offset = kind.record_offset(leaf.index());
        if leaf.count() > kind.leaf_size() || leaf.index() + leaf.count() as u32 > header.records {
            return Err(damaged(offset));
        }
        match kind {
            Kind::Triangles => self.triangles(leaf),
            Kind::Boxes => {
                let (name, reader) = self.source(offset)?;
                Ok(reader.aabb(name.primitive()).unwrap_or_else(|absence| {
                    self.note(name, absence);
                    Bounds::EMPTY
                }))
            }
            Kind::Instances => Ok(instances::world_bounds(&self.read(offset)?)),
        }
    }

    #[inline(always)]
    fn triangles(&self, leaf: Link) -> Result<Bounds, Fault> {
        let (count, mut rows, mut bounds) = (leaf.count(), [0.0; COORDINATE_ROWS * WIDTH], Bounds::EMPTY);
        for slot in 0..count {
            let (name, reader) = self.source(Name::offset(Kind::Triangles, leaf, slot))?;
            let vertices = match reader.triangle(name.primitive()) {
                Ok(vertices) => {
                    bounds = bounds.union(Bounds::of_triangle(vertices));
                    vertices
                }
                Err(absence) => {
                    self.note(name, absence);
                    [[f32::NAN; 3]; 3]
                }
            };
            for (row, &value) in vertices.as_flattened().iter().enumerate() {
                rows[row * count + slot] = value;
            }
        }
        let bytes = bytemuck::cast_slice(&rows[..COORDINATE_ROWS * count]);
        self.structure.memory.write_bytes(Kind::Triangles.record_offset(leaf.index()), bytes);
        Ok(intersect::around_triangles(bounds))
    }

    /// The name at an offset, and the geometry that has a primitive of that name.
    #[inline(always)]
    fn source(&self, offset: usize) -> Result<(Name, &Reader<'_>), Fault> {
        let name: Name = self.read(offset)?;
        let reader = self.readers.get(name.geometry() as usize).filter(|reader| name.primitive() < reader.count);
        Ok((name, reader.ok_or(damaged(offset))?))
    }

    #[cold]
    fn note(&self, name: Name, absence: Absence) {
        if absence == Absence::Inactive {
            self.faults.add(Fault::UpdateDeactivates { geometry: name.geometry(), primitive: name.primitive() });
        }
    }
}

fn damaged(offset: usize) -> Fault {
    Fault::Damaged { offset: offset as u64 }
}
