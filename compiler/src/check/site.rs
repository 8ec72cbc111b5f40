//! What each hook of an instrumented shader stands for.

use super::mesh::MeshFault;
use crate::Stage;
use crate::abi::mesh::GridLimit;
use crate::spirv::{Excerpt, SourceLine};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::atomic::AtomicBool;

/// All that the host needs to answer a shader's hooks.
#[derive(Serialize, Deserialize)]
pub struct Probes {
    pub stage: Stage,
    pub sites: Vec<Site>,
    pub places: Vec<Citation>,
    /// The place of each access to workgroup memory, by the number in its tag.
    pub accesses: Vec<usize>,
    pub shadow: Shadow,
    /// How many [`super::state::Cache`]s follow the shadow.
    pub caches: usize,
    pub shared_bytes: u32,
    pub shuffle: Option<u64>,
    /// For a task or mesh shader with checks, the workgroups that a draw may ask of it.
    pub draw_limit: Option<GridLimit>,
}

/// The layout of the shadow of workgroup memory, which has a word in each plane for each granule.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Shadow {
    /// The bytes of the narrowest access.
    pub granule: u32,
    pub plane_words: u32,
    /// The granules of each variable.
    pub variables: Vec<Range<u32>>,
    /// The granules from the start that have an initialiser.
    pub zeroed: u32,
}

/// An instruction, in its author's terms.
#[derive(Serialize, Deserialize)]
pub struct Citation {
    pub instruction: Excerpt,
    pub variable: Option<String>,
    pub source: Option<SourceLine>,
}

#[derive(Serialize, Deserialize)]
pub struct Site {
    pub probe: Probe,
    /// An index in [`Probes::places`]. Hooks that find nothing have none.
    pub place: Option<usize>,
    /// The set and binding concerned.
    pub binding: Option<[u32; 2]>,
    #[serde(skip)]
    pub reported: AtomicBool,
}

/// Why a hook is called. Its words are the workgroup, the invocation and the element of the binding, and then those
/// that the variant names.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Probe {
    /// The shader has run for a while.
    Poll,
    /// A workgroup starts. `shared memory's address`.
    Workgroup,
    /// The first subgroup has passed this barrier.
    Barrier,
    /// An address is outside the buffer in the cache. `address, is helper`.
    Address {
        cache: usize,
        bytes: u32,
        access: AccessKind,
    },
    /// An image is not the one in the cache, or a texel lies outside that. `view, sampler, x, y, slice, level, sample`.
    Image {
        cache: usize,
        usage: ImageUsage,
    },
    Fault(Fault),
}

/// A finding that the shader has made by itself.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fault {
    /// `index, length`.
    Index {
        memory: Memory,
        access: AccessKind,
    },
    /// `offset, size`.
    Range {
        memory: Memory,
        access: AccessKind,
        bytes: u32,
    },
    /// `index`.
    Wrap,
    /// The three words of [`crate::abi::Exchange::fault`].
    Ray,
    /// `count`.
    DescriptorIndex,
    Unwritten,
    /// `the first invocation's element`. Names the kind of descriptor if the module lacks its capability.
    NonUniform(Option<Resource>),
    NonUniformPushConstant,
    /// `address`.
    Misaligned {
        alignment: u32,
    },
    /// `offset or low word of the address, stride`.
    MisalignedMatrix {
        alignment: u32,
    },
    NullMatrix,
    /// `offset`.
    MisalignedUntyped {
        alignment: u32,
    },
    /// `offset`.
    Uninitialized,
    /// `offset, the earlier access's tag`.
    Race {
        access: AccessKind,
        earlier: AccessKind,
    },
    /// `offset, limit`.
    InterpolationOffset {
        axis: u8,
        above: bool,
    },
    PointSize,
    Mesh(MeshFault),
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Memory {
    Buffer,
    Shared,
    Private,
    MeshOutput,
    /// The task payload, as a mesh shader sees it.
    Payload,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum AccessKind {
    Write,
    Read,
    AtomicWrite,
    AtomicRead,
}

impl AccessKind {
    pub const ALL: [Self; 4] = [Self::Write, Self::Read, Self::AtomicWrite, Self::AtomicRead];

    /// Whether two invocations may not do these to the same bytes without a barrier in between.
    pub fn conflicts_with(self, other: Self) -> bool {
        let writes = |kind| matches!(kind, Self::Write | Self::AtomicWrite);
        let is_atomic = |kind| matches!(kind, Self::AtomicWrite | Self::AtomicRead);
        (writes(self) || writes(other)) && !(is_atomic(self) && is_atomic(other))
    }
}

/// The kinds of descriptor that each have a capability for non-uniform indexing.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Resource {
    UniformBuffer,
    SampledImage,
    StorageBuffer,
    StorageImage,
    InputAttachment,
    UniformTexelBuffer,
    StorageTexelBuffer,
}

/// How an instruction uses its image.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct ImageUsage {
    pub operation: ImageOperation,
    pub multisampled: bool,
    /// Whether the view, and the sampler, come from variables that hold only that.
    pub separate: [bool; 2],
    /// Whether something other than a constant chooses the descriptor.
    pub indexed: bool,
    pub has_offset: bool,
    /// The access, if its coordinates must lie in the image.
    pub bounded: Option<AccessKind>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ImageOperation {
    Sample,
    /// Takes a sampler, but does not sample: a gather, or a query of the level of detail.
    OtherWithSampler,
    /// Asks for the levels, or for the size of one.
    QueryLevels,
    OtherWithoutSampler,
}
