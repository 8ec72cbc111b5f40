//! The bytes of a structure.

use super::Fault;
use crate::memory::MemoryRange;
use bytemuck::{Pod, Zeroable};

/// The children of a node.
pub const WIDTH: usize = 8;
/// The most nodes on the way from a root to a leaf. A walk's stack has room for two trees of this height.
pub const MAX_HEIGHT: u32 = 17;
pub const HEADER_BYTES: usize = size_of::<Header>();
pub const NODE_BYTES: usize = size_of::<Node>();
/// The rows of a leaf of triangles that hold coordinates: x, y and z of each vertex in turn.
pub const COORDINATE_ROWS: usize = 9;
/// Changes with the format.
const MAGIC: u32 = u32::from_le_bytes(*b"PAS1");

/// What a structure's leaves hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Triangles,
    Boxes,
    Instances,
}

impl Kind {
    #[inline(always)]
    pub const fn record_bytes(self) -> usize {
        match self {
            Self::Triangles => 4 * COORDINATE_ROWS + size_of::<Name>(),
            Self::Boxes => size_of::<Name>(),
            Self::Instances => size_of::<InstanceRecord>(),
        }
    }

    /// The most primitives in a leaf.
    pub const fn leaf_size(self) -> usize {
        match self {
            Self::Triangles => 7,
            Self::Boxes | Self::Instances => 1,
        }
    }

    #[inline(always)]
    pub fn record_offset(self, index: u32) -> usize {
        HEADER_BYTES + index as usize * self.record_bytes()
    }

    /// The root follows the records.
    pub fn root(self, records: u32) -> Link {
        Link::node(self.record_offset(records).div_ceil(NODE_BYTES))
    }

    /// The size of the largest structure of that many primitives.
    pub fn most_bytes(self, primitives: u32) -> u64 {
        // A node has eight children, or else only leaves and more primitives than one leaf holds. The most nodes result
        // if all are of the second sort or parents of those: one for each `leaf_size + 1`, and a seventh as many above.
        let nodes = 1 + u64::from(primitives) * 8 / (7 * (self.leaf_size() as u64 + 1));
        self.root(primitives).node_offset() as u64 + nodes * NODE_BYTES as u64
    }
}

/// A child of a node. The low three bits count a leaf's primitives, and are 0 for a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Link(pub u32);

impl Link {
    /// An unused child, whose box is empty.
    pub const NONE: Self = Self(0);
    /// On a walk's stack, the end of a level. No leaf lies so far back.
    pub const END: Self = Self(u32::MAX);

    /// The node that starts `index` times its size into the structure.
    pub fn node(index: usize) -> Self {
        Self((index as u32) << 3)
    }

    pub fn leaf(first_record: u32, count: usize) -> Self {
        Self(first_record << 3 | count as u32)
    }

    #[inline(always)]
    pub fn index(self) -> u32 {
        self.0 >> 3
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.0 as usize & 7
    }

    #[inline(always)]
    pub fn is_node(self) -> bool {
        self.count() == 0
    }

    #[inline(always)]
    pub fn node_offset(self) -> usize {
        self.index() as usize * NODE_BYTES
    }
}

/// What an update must have in common with the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Outline {
    pub geometries: u32,
    /// Inactive ones included.
    pub primitives: u32,
    /// A hash of each geometry's type, flags, formats and count.
    pub digest: u32,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    magic: u32,
    kind: u32,
    /// The bytes in use.
    pub size: u64,
    pub root: Link,
    /// The active triangles or boxes, or all instances.
    pub records: u32,
    pub build_flags: u32,
    pub outline: Outline,
    unused: [u32; 6],
}

impl Header {
    pub fn new(kind: Kind, records: u32, nodes: usize, build_flags: u32, outline: Outline) -> Self {
        let root = kind.root(records);
        let size = (root.node_offset() + nodes * NODE_BYTES) as u64;
        Self { magic: MAGIC, kind: kind as u32, size, root, records, build_flags, outline, unused: [0; 6] }
    }
}

/// A structure whose header is plausible.
#[derive(Clone, Copy)]
pub struct Structure {
    /// The bytes in use. They include every record and the root.
    pub memory: MemoryRange,
    pub kind: Kind,
    pub header: Header,
}

impl Structure {
    #[inline(always)]
    pub fn open(memory: MemoryRange) -> Result<Self, Fault> {
        let Some(header @ Header { magic: MAGIC, .. }) = memory.try_read(0) else { return Err(Fault::NotAStructure) };
        let damaged = Fault::Damaged { offset: HEADER_BYTES as u64 };
        let kind = match header.kind {
            0 => Kind::Triangles,
            1 => Kind::Boxes,
            2 => Kind::Instances,
            _ => return Err(damaged),
        };
        let root = header.root.node_offset();
        match memory.get(0, header.size as usize) {
            Some(memory) if kind.record_offset(header.records) <= root && root + NODE_BYTES <= memory.len() => {
                Ok(Self { memory, kind, header })
            }
            _ => Err(damaged),
        }
    }

    /// No tree that fits in the structure has more nodes.
    #[inline(always)]
    pub fn most_nodes(&self) -> u32 {
        (self.memory.len() / NODE_BYTES) as u32
    }
}

/// The part of a node that an update leaves alone.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Children {
    pub links: [Link; WIDTH],
    /// The primitives under each child, by which an update divides its work.
    pub counts: [u32; WIDTH],
}

/// For x, y and z, the children's lower and upper bounds.
pub type Planes = [[[f32; WIDTH]; 2]; 3];

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    pub planes: Planes,
    pub children: Children,
}

impl Node {
    pub const CHILDREN_OFFSET: usize = size_of::<Planes>();
}

/// Which triangle or box of the input a record stands for. These follow a leaf's coordinates.
///
/// The numbers are inverted, because vector loads of coordinates run into them, and small integers are denormal floats,
/// which are slow on some processors.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Name(pub [u32; 2]);

impl Name {
    #[inline(always)]
    pub fn new(geometry: u32, primitive: u32, is_opaque: bool) -> Self {
        Self([!primitive, !(geometry << 1 | u32::from(is_opaque))])
    }

    /// Where the name of a leaf's primitive lies.
    #[inline(always)]
    pub fn offset(kind: Kind, leaf: Link, slot: usize) -> usize {
        let coordinates = leaf.count() * (kind.record_bytes() - size_of::<Self>());
        kind.record_offset(leaf.index()) + coordinates + slot * size_of::<Self>()
    }

    #[inline(always)]
    pub fn primitive(self) -> u32 {
        !self.0[0]
    }

    #[inline(always)]
    pub fn geometry(self) -> u32 {
        !self.0[1] >> 1
    }

    #[inline(always)]
    pub fn is_opaque(self) -> bool {
        !self.0[1] & 1 != 0
    }
}

/// The rows of an affine transform.
pub type Matrix = [[f32; 4]; 3];

/// The fields of a `VkAccelerationStructureInstanceKHR` that follow its transform.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct InstanceFields {
    pub custom_index_and_mask: u32,
    pub record_offset_and_flags: u32,
    /// In a record, a device address.
    pub reference: u64,
}

/// Traversal reads only the first cache line.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct InstanceRecord {
    pub world_to_object: Matrix,
    /// The mask is 0 if no ray can hit the instance.
    pub fields: InstanceFields,
    pub object_to_world: Matrix,
    pub unused: [u32; 4],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: [f32; 3],
    pub high: [f32; 3],
}

impl Bounds {
    pub const EMPTY: Self = Self { low: [f32::INFINITY; 3], high: [f32::NEG_INFINITY; 3] };

    #[inline(always)]
    pub fn point(point: [f32; 3]) -> Self {
        Self { low: point, high: point }
    }

    #[inline(always)]
    pub fn of_triangle([a, b, c]: [[f32; 3]; 3]) -> Self {
        Self::point(a).union(Self::point(b)).union(Self::point(c))
    }

    #[inline(always)]
    pub fn union(mut self, other: Self) -> Self {
        for axis in 0..3 {
            self.low[axis] = if other.low[axis] < self.low[axis] { other.low[axis] } else { self.low[axis] };
            self.high[axis] = if other.high[axis] > self.high[axis] { other.high[axis] } else { self.high[axis] };
        }
        self
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.low[0] > self.high[0]
    }
}
