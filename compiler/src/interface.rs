//! What the runtime must know about a compiled shader.

use crate::abi::vertex::RecordSpan;
use crate::abi::{MAX_COLOR_ATTACHMENTS, MAX_LOCATIONS};

/// The facts about a shader that steer the fixed-function stages around it. Fields of other stages keep their default.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    /// The lanes that run together.
    pub lanes: u32,
    /// Whether the shader writes buffers or images.
    pub side_effects: bool,
    pub workgroup_size: [u32; 3],
    /// The words of a vertex record that a vertex shader writes or a fragment shader reads.
    pub record: RecordSpan,
    pub vertex: VertexInterface,
    pub fragment: FragmentInterface,
}

#[derive(Clone, Debug, Default)]
pub struct VertexInterface {
    /// For each location, a bit for each component that is read.
    pub attributes: [u8; MAX_LOCATIONS],
    pub point_size: bool,
    pub layer: bool,
    pub viewport_index: bool,
    pub clip_distances: u32,
    pub cull_distances: u32,
}

#[derive(Clone, Debug, Default)]
pub struct FragmentInterface {
    /// For each entry of `FragmentOutputs::colors`, a bit for each component that is written.
    pub colors: [u8; MAX_COLOR_ATTACHMENTS + 1],
    pub depth: bool,
    pub stencil_reference: bool,
    /// Whether the `sample_mask` row is written: the shader discards or has a `SampleMask` output.
    pub sample_mask: bool,
    pub early_tests: bool,
    /// Whether the shader reads an input attachment.
    pub reads_attachments: bool,
    /// Whether the shader's inputs demand shading per sample.
    pub per_sample: bool,
}
