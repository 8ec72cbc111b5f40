//! Everything that a draw and a render pass need, as plain data that is resolved when a command is recorded.

use crate::format::{Format, Texel};
use crate::image::ImageView;
use crate::memory::MemoryRange;
use ash::vk;
use pumice_compiler::Shader;
use pumice_compiler::abi::{Bindings, MAX_COLOR_ATTACHMENTS, MAX_LOCATIONS};
use std::sync::Arc;

pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_VERTEX_BUFFERS: usize = 32;
/// The least and greatest size of a point, and width of a line.
pub const POINT_SIZES: [f32; 2] = [1.0, 256.0];
pub const LINE_WIDTHS: [f32; 2] = [1.0, 256.0];

/// One draw. Consecutive draws borrow the same `state`, `bindings` and `vertex_buffers` while those are unchanged, so
/// comparing addresses finds what can be reused.
#[derive(Clone, Copy)]
pub struct Draw<'a> {
    pub state: &'a DrawState,
    pub bindings: &'a Bindings,
    pub vertex_buffers: &'a VertexBuffers,
    /// `None` for a draw that is not indexed.
    pub indices: Option<IndexBuffer>,
    pub parameters: DrawParameters,
}

/// From each binding's offset to its end. An unbound one is empty.
pub type VertexBuffers = [MemoryRange; MAX_VERTEX_BUFFERS];

#[derive(Clone, Copy, Debug, Default)]
pub struct IndexBuffer {
    /// From the binding's offset to the buffer's end.
    pub memory: MemoryRange,
    pub kind: IndexKind,
}

/// The value is the size in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum IndexKind {
    U8 = 1,
    U16 = 2,
    #[default]
    U32 = 4,
}

/// The numbers of a draw command. They may come from an indirect buffer, so they may be anything.
#[derive(Clone, Copy, Debug, Default)]
pub struct DrawParameters {
    /// Vertices or indices.
    pub count: u32,
    /// The first vertex or index.
    pub first: u32,
    /// Added to each index; 0 for a draw that is not indexed.
    pub vertex_offset: i32,
    pub instance_count: u32,
    pub first_instance: u32,
    pub draw_index: u32,
}

/// A pipeline with its dynamic state filled in.
#[derive(Clone)]
pub struct DrawState {
    pub vertex_shader: Arc<Shader>,
    pub fragment_shader: Option<Arc<Shader>>,
    pub fixed: FixedState,
}

/// All fixed-function state. Dynamic state is a field that a command has overwritten.
#[derive(Clone, Debug, Default)]
pub struct FixedState {
    /// By location.
    pub attributes: [Option<VertexAttribute>; MAX_LOCATIONS],
    pub vertex_bindings: [VertexBinding; MAX_VERTEX_BUFFERS],
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,

    pub viewport_count: u32,
    pub viewports: [vk::Viewport; MAX_VIEWPORTS],
    pub scissors: [vk::Rect2D; MAX_VIEWPORTS],

    pub rasterizer_discard: bool,
    /// Also turns off clipping against the near and far planes.
    pub depth_clamp: bool,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub depth_bias_enable: bool,
    pub depth_bias: DepthBias,
    pub line_width: f32,

    pub multisample: Multisample,

    pub depth_test: bool,
    pub depth_write: bool,
    pub depth_compare: vk::CompareOp,
    pub depth_bounds_test: bool,
    /// The least and the greatest depth.
    pub depth_bounds: [f32; 2],
    pub stencil_test: bool,
    /// For front faces, then back faces.
    pub stencil: [vk::StencilOpState; 2],

    pub logic_op: Option<vk::LogicOp>,
    /// By colour attachment.
    pub blend: [vk::PipelineColorBlendAttachmentState; MAX_COLOR_ATTACHMENTS],
    pub blend_constants: [f32; 4],
}

#[derive(Clone, Copy, Debug)]
pub struct VertexAttribute {
    pub format: &'static Format,
    /// Below [`MAX_VERTEX_BUFFERS`].
    pub binding: u32,
    pub offset: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct VertexBinding {
    pub stride: u32,
    pub per_instance: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DepthBias {
    pub constant: f32,
    pub clamp: f32,
    pub slope: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Multisample {
    /// 1, 2, 4 or 8. In a pass without attachments, it may differ from draw to draw.
    pub samples: u32,
    pub sample_mask: u32,
    /// `minSampleShading`, if sample shading is enabled.
    pub sample_shading: Option<f32>,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
}

impl Default for Multisample {
    fn default() -> Self {
        Self { samples: 1, sample_mask: u32::MAX, sample_shading: None, alpha_to_coverage: false, alpha_to_one: false }
    }
}

/// One dynamic-rendering pass, or one subpass of a render pass object.
#[derive(Clone, Debug, Default)]
pub struct Rendering {
    /// Lies inside every attachment.
    pub area: vk::Rect2D,
    /// Used when `view_mask` is 0.
    pub layers: u32,
    pub view_mask: u32,
    pub colors: [Option<Attachment>; MAX_COLOR_ATTACHMENTS],
    /// Its view has a depth plane.
    pub depth: Option<Attachment>,
    /// Its view has a stencil plane.
    pub stencil: Option<Attachment>,
}

/// One aspect of level 0 of a view.
#[derive(Clone, Debug)]
pub struct Attachment {
    pub view: Arc<ImageView>,
    pub load: Load,
    /// Whether the results must reach memory. If not, memory may be written or left alone, but an attachment that was
    /// loaded and that no draw or clear wrote keeps its contents.
    pub store: bool,
    pub resolve: Option<Resolve>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    Keep,
    /// A colour, or in component 0 a depth's `f32` bits or a stencil value below 256. The plane's format packs it.
    Clear(Texel),
    DontCare,
}

#[derive(Clone, Debug)]
pub struct Resolve {
    pub view: Arc<ImageView>,
    pub mode: ResolveMode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResolveMode {
    SampleZero,
    Average,
    Min,
    Max,
}

/// An attachment of the current pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttachmentSlot {
    Color(usize),
    Depth,
    Stencil,
}

/// One attachment of `vkCmdClearAttachments`. The slot may be empty, and then nothing happens.
#[derive(Clone, Copy, Debug)]
pub struct AttachmentClear {
    pub slot: AttachmentSlot,
    /// As in [`Load::Clear`].
    pub value: Texel,
}

/// What queries count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub samples_passed: u64,
    pub input_vertices: u64,
    pub input_primitives: u64,
    pub vertex_invocations: u64,
    pub clipping_invocations: u64,
    pub clipping_primitives: u64,
    pub fragment_invocations: u64,
}

impl std::ops::AddAssign for Statistics {
    fn add_assign(&mut self, other: Self) {
        self.samples_passed += other.samples_passed;
        self.input_vertices += other.input_vertices;
        self.input_primitives += other.input_primitives;
        self.vertex_invocations += other.vertex_invocations;
        self.clipping_invocations += other.clipping_invocations;
        self.clipping_primitives += other.clipping_primitives;
        self.fragment_invocations += other.fragment_invocations;
    }
}
