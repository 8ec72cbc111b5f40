//! Acceleration structures: their format, builds, updates, copies and traversal.
//!
//! # Format
//!
//! A structure lies wholly in the application's buffer and refers to its parts by offset, so a copy is a copy of bytes.
//! An instance refers to its bottom level by device address.
//!
//! | Part | Bytes | Contents |
//! | --- | --- | --- |
//! | Header | 64 | The kind of primitive, the size in use, the root, and what an update must match |
//! | Records | 44 a triangle, 8 a box, 128 an instance | Triangles and boxes in the tree's order, instances in the application's |
//! | Nodes | 256 each, the root first | Eight boxes as six rows of `f32`, and a link to each child |
//!
//! A leaf holds up to seven triangles, as one row for each coordinate of the exact vertices. Rows are as long as the leaf
//! has triangles, so no space is lost and a leaf's place follows from its first triangle's rank. A box or an instance is
//! a leaf by itself: its box is the one in its node. Nodes come last because only their number depends on the
//! coordinates. What a build leaves is therefore compact already, and takes at most 81 bytes a triangle.
//!
//! # Builds
//!
//! `tree` divides the primitives by a binned surface-area heuristic (`split`), and writes only links and primitive
//! numbers. `refit` then writes all coordinates, as it does for an update. Work is divided by the number of primitives
//! and never by the number of threads, so the bytes do not depend on the latter. A build works in host memory and leaves
//! the scratch buffer alone, so nothing that the application does to that can mislead it.
//!
//! # Traversal
//!
//! A [`Walk`] is one ray's stack and hits. [`advance`] takes many walks a step at a time in turn. The steps for nodes and
//! for sifting a leaf have no branch that depends on the geometry. Each step ends by prefetching what the ray needs next,
//! which arrives while the other rays have their turn.
//! `intersect` explains why no hit is lost to rounding.
//!
//! Nothing that is read is trusted. Every access is checked against the structure's size, and a walk may visit no more
//! nodes than the structure has room for, which ends any cycle.

mod advance;
mod build;
mod copy;
mod fault;
mod input;
mod instances;
mod intersect;
mod lane;
mod layout;
mod refit;
mod split;
#[cfg(test)]
#[allow(unsafe_code)]
mod tests;
mod tree;
mod walk;
mod workers;

pub use advance::advance;
pub use build::{Build, Sizes, build, sizes};
pub use copy::{Properties, copy, deserialize, properties, serialize};
pub use fault::Fault;
pub use input::{DeviceSpace, Geometry, Source, Space, is_vertex_format};
pub use walk::{Hit, Instance, Ray, Walk};
pub use workers::{PoolWorkers, SerialWorkers, Workers};

/// The most geometries in a bottom-level structure.
pub const MAX_GEOMETRIES: u64 = (1 << 24) - 1;
/// The most instances in a top-level structure.
pub const MAX_INSTANCES: u64 = (1 << 24) - 1;
/// The most triangles or boxes in a bottom-level structure.
pub const MAX_PRIMITIVES: u64 = (1 << 29) - 1;

/// Whether a structure holds geometries or instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Bottom,
    Top,
}
