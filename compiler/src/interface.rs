//! What the runtime must know about a compiled shader.

use crate::abi::primitive::MAX_FEEDBACK_BUFFERS;
use crate::abi::vertex::RecordSpan;
use crate::abi::{MAX_COLOR_ATTACHMENTS, MAX_LOCATIONS};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The facts about a shader that steer the fixed-function stages around it. Fields of other stages keep their default.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Interface {
    /// The lanes that run together.
    pub lanes: u32,
    /// Whether the shader writes buffers or images.
    pub side_effects: bool,
    /// Whether it has atomics that threads may contend for.
    pub takes_locks: bool,
    /// The buffers of a compute shader, if it touches no other memory of the application's.
    pub buffers: Option<Vec<crate::BufferUse>>,
    pub workgroup_size: [u32; 3],
    /// Whether each four lanes are 2×2 invocations of the workgroup, and not four of a row.
    pub workgroup_in_quads: bool,
    /// The words that the shader reads of the records of the stage before it.
    pub input_record: RecordSpan,
    /// The words that it writes of its own.
    pub output_record: RecordSpan,
    /// For each location of a vertex shader, a bit for each component that is read.
    pub attributes: [u8; MAX_LOCATIONS],
    pub outputs: BuiltInOutputs,
    pub tessellation: TessellationModes,
    pub geometry: GeometryInterface,
    pub mesh: MeshInterface,
    pub feedback: FeedbackInterface,
    pub fragment: FragmentInterface,
    /// Whether it calls the ray unit.
    pub uses_rays: bool,
    pub ray_inputs: crate::abi::RayInputs,
}

/// The built-ins that a stage before rasterisation writes, besides `Position`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BuiltInOutputs {
    pub primitive_id: bool,
    pub point_size: bool,
    pub layer: bool,
    pub viewport_index: bool,
    pub clip_distances: u32,
    pub cull_distances: u32,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FragmentInterface {
    /// For each entry of `FragmentOutputs::colors`, a bit for each component that is written.
    pub colors: [u8; MAX_COLOR_ATTACHMENTS + 1],
    pub depth: bool,
    pub stencil_reference: bool,
    /// Whether the `sample_mask` row is written: the shader discards or has a `SampleMask` output.
    pub sample_mask: bool,
    pub early_tests: bool,
    /// Whether the `SampleMask` input is the coverage after the early tests.
    pub post_depth_coverage: bool,
    /// Whether it has an interlock mode. Fragments that overlap must then be in separate calls, in the order of drawing.
    pub interlock: bool,
    /// Whether the shader reads an input attachment.
    pub reads_attachments: bool,
    /// Whether the shader's inputs demand shading per sample.
    pub per_sample: bool,
    /// What the runtime interpolates for the shader, in the order of `FragmentInputs::rows`.
    pub varyings: Vec<Varying>,
    /// Whether the shader reads `FragmentContext::quads`, for built-ins or to interpolate by itself.
    pub reads_quads: bool,
}

/// Four words of the vertex records.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Varying {
    /// The first, a multiple of 4.
    pub word: i32,
    pub interpolation: Interpolation,
    /// A bit for each word that is read.
    pub components: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Interpolation {
    #[default]
    Perspective,
    Linear,
    Flat,
}

/// Tessellation modes, each of which may be declared in either shader.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TessellationModes {
    pub domain: Option<Domain>,
    pub spacing: Option<Spacing>,
    pub clockwise: Option<bool>,
    pub points: bool,
    pub output_vertices: Option<u32>,
}

impl TessellationModes {
    pub fn or(self, other: Self) -> Self {
        Self {
            domain: self.domain.or(other.domain),
            spacing: self.spacing.or(other.spacing),
            clockwise: self.clockwise.or(other.clockwise),
            points: self.points || other.points,
            output_vertices: self.output_vertices.or(other.output_vertices),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Domain {
    #[default]
    Triangles,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Spacing {
    #[default]
    Equal,
    FractionalEven,
    FractionalOdd,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct GeometryInterface {
    pub invocations: u32,
    pub max_vertices: u32,
    /// The vertices of each output primitive: 1, 2 or 3.
    pub corners: u32,
}

/// Of a task shader, only the payload.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct MeshInterface {
    /// Where a task shader keeps its payload, in bytes of workgroup memory.
    pub payload: Range<u32>,
    pub max_vertices: u32,
    pub max_primitives: u32,
    /// The vertices of each primitive: 1, 2 or 3.
    pub corners: u32,
    /// The first of each four words of the records in which the vertices have an output.
    pub vertex_groups: Vec<i32>,
    /// The words of the records that the primitives have instead.
    pub primitive_words: Vec<i32>,
    pub primitive_id: bool,
    /// Whether `CullPrimitiveEXT` is written.
    pub culls: bool,
}

/// What transform feedback captures.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FeedbackInterface {
    pub buffers: [Option<FeedbackBuffer>; MAX_FEEDBACK_BUFFERS],
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FeedbackBuffer {
    pub stream: u32,
    /// Bytes per vertex.
    pub stride: u32,
    /// Each captured word's place in the record, and its byte offset in the vertex.
    pub words: Vec<(i32, u32)>,
}
