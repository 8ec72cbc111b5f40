//! What the tessellation and geometry stages read and write.
//!
//! They reach the stage before them through its vertex records, and write records of their own.

use super::{MAX_LOCATIONS, Row};

/// Vertices in a patch.
pub const MAX_PATCH_VERTICES: usize = 32;
/// Vertices that one geometry invocation may emit.
pub const MAX_EMITTED_VERTICES: u32 = 1024;
/// Invocations of a geometry shader for each primitive.
pub const MAX_GEOMETRY_INVOCATIONS: u32 = 32;
/// Vertex streams.
pub const MAX_STREAMS: usize = 4;
/// Transform feedback buffers.
pub const MAX_FEEDBACK_BUFFERS: usize = 4;

/// A batch of invocations. A call of a tessellation shader has one patch, which lane 0 of the rows describes.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(C)]
pub struct Inputs {
    /// For each input vertex, the bytes from `PrimitiveContext::input_records` to word 0 of its record.
    pub vertices: [Row; MAX_PATCH_VERTICES],
    pub primitive_id: Row,
    /// A geometry shader's `InvocationId`.
    pub invocation: Row,
    pub tess_coord: [Row; 3],
    /// Written by a geometry shader: how many vertices it emitted. Each invocation has a record more than its maximum.
    pub emitted: Row,
}

/// What a control shader writes for a whole patch.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(C)]
pub struct Patch {
    pub outer: [f32; 4],
    pub inner: [f32; 4],
    pub locations: [[u32; 4]; MAX_LOCATIONS],
}

/// In an emitted vertex's `vertex::EMISSION` word, the bits of its stream.
pub const STREAM_BITS: u32 = 3;
/// In the same word, set if the vertex starts a strip.
pub const STARTS_STRIP: u32 = 4;
