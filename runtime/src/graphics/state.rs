//! Everything that a draw and a render pass need, as plain data that is resolved when a command is recorded.

use crate::bindings::LiveBindings;
use crate::format::{Format, Texel};
use crate::image::ImageView;
use crate::memory::MemoryRange;
use ash::vk;
use pumice_compiler::Shader;
use pumice_compiler::abi::primitive::{MAX_FEEDBACK_BUFFERS, MAX_STREAMS};
use pumice_compiler::abi::{MAX_COLOR_ATTACHMENTS, MAX_LOCATIONS, MAX_SAMPLES};
use std::sync::Arc;

pub use super::geometry::MAX_TESSELLATION_LEVEL;

pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_VERTEX_BUFFERS: usize = 32;
pub const MAX_DISCARD_RECTANGLES: usize = 4;
/// A sample location has this many bits after the point.
pub const SAMPLE_LOCATION_BITS: u32 = 4;
/// The least and greatest size of a point, and width of a line.
pub const POINT_SIZES: [f32; 2] = [1.0, 256.0];
pub const LINE_WIDTHS: [f32; 2] = [1.0, 256.0];

/// One draw. Consecutive draws borrow the same `state` and `vertex_buffers` while those are unchanged, so
/// comparing addresses finds what can be reused.
#[derive(Clone, Copy)]
pub struct Draw<'a> {
    pub state: &'a DrawState,
    pub bindings: LiveBindings<'a>,
    pub vertex_buffers: &'a VertexBuffers,
    /// `None` for a draw that is not indexed.
    pub indices: Option<IndexBuffer>,
    pub parameters: DrawParameters,
}

/// One draw of meshes.
#[derive(Clone, Copy)]
pub struct MeshDraw<'a> {
    pub state: &'a DrawState,
    pub bindings: LiveBindings<'a>,
    /// The workgroups of the first stage. They may be anything.
    pub grid: [u32; 3],
    pub draw_index: u32,
    pub is_indirect: bool,
}

/// From each binding's offset to its end. An unbound one is empty.
pub type VertexBuffers = [MemoryRange; MAX_VERTEX_BUFFERS];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct IndexBuffer {
    /// From the binding's offset to the buffer's end.
    pub memory: MemoryRange,
    pub kind: IndexKind,
    /// The index that restarts primitives, if that is not the largest of its kind.
    pub custom_restart: Option<u32>,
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
    pub pre_rasterization: PreRasterization,
    pub fragment_shader: Option<Arc<Shader>>,
    pub fixed: FixedState,
}

impl DrawState {
    /// Whether a shader stands between the vertex shader and rasterisation.
    pub fn has_later_stages(&self) -> bool {
        matches!(&self.pre_rasterization, PreRasterization::Vertices(it) if it.tessellation.is_some() || it.geometry.is_some())
    }

    /// Panics if the state is for meshes.
    #[inline]
    pub(super) fn vertex_shaders(&self) -> &VertexShaders {
        let PreRasterization::Vertices(shaders) = &self.pre_rasterization else {
            panic!("a draw has no vertex shader")
        };
        shaders
    }

    /// Panics if the state is for vertices.
    pub(super) fn mesh_shaders(&self) -> &MeshShaders {
        let PreRasterization::Meshes(shaders) = &self.pre_rasterization else { panic!("a draw has no mesh shader") };
        shaders
    }
}

/// The shaders that make a draw's primitives.
#[derive(Clone)]
pub enum PreRasterization {
    Vertices(VertexShaders),
    Meshes(MeshShaders),
}

#[derive(Clone)]
pub struct VertexShaders {
    pub vertex: Arc<Shader>,
    pub tessellation: Option<TessellationShaders>,
    pub geometry: Option<Arc<Shader>>,
}

#[derive(Clone)]
pub struct MeshShaders {
    pub task: Option<Arc<Shader>>,
    pub mesh: Arc<Shader>,
}

#[derive(Clone)]
pub struct TessellationShaders {
    pub control: Arc<Shader>,
    pub evaluation: Arc<Shader>,
}

/// All fixed-function state. Dynamic state is a field that a command has overwritten.
#[derive(Clone, Debug, Default)]
pub struct FixedState {
    /// By location.
    pub attributes: [Option<VertexAttribute>; MAX_LOCATIONS],
    pub vertex_bindings: [VertexBinding; MAX_VERTEX_BUFFERS],
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    pub patch_control_points: u32,
    pub domain_origin_lower_left: bool,
    pub provoking_vertex_last: bool,

    pub viewport_count: u32,
    pub viewports: [vk::Viewport; MAX_VIEWPORTS],
    pub scissors: [vk::Rect2D; MAX_VIEWPORTS],

    /// Whether `ViewIndex` is the device index, which is 0: before rasterisation, and in the fragment shader.
    pub device_as_view: bool,
    pub fragment_device_as_view: bool,

    pub rasterizer_discard: bool,
    pub rasterization_stream: u32,
    pub depth_clamp: bool,
    /// Whether to clip against the near and far planes. By default that is done unless depth is clamped.
    pub depth_clip: Option<bool>,
    pub depth_negative_one_to_one: bool,
    /// Whether a float attachment takes depths outside 0 to 1.
    pub depth_range_unrestricted: bool,
    /// Whether only a shader with `PostDepthCoverage` sees its declared early tests in its `SampleMask` input.
    pub post_depth_coverage_is_explicit: bool,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub depth_bias_enable: bool,
    pub depth_bias: DepthBias,
    pub line_width: f32,
    pub line_mode: LineMode,
    pub line_stipple_enable: bool,
    pub line_stipple: LineStipple,

    pub discard_rectangles: DiscardRectangles,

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
    /// Whether input attachments show the depth or stencil that earlier fragments wrote, with no barrier between.
    pub reads_depth_stencil_in_order: bool,

    pub logic_op_enable: bool,
    pub logic_op: vk::LogicOp,
    /// By colour attachment.
    pub blend: [vk::PipelineColorBlendAttachmentState; MAX_COLOR_ATTACHMENTS],
    /// For the attachments whose `color_blend_op` is an advanced one.
    pub advanced_blend: [AdvancedBlend; MAX_COLOR_ATTACHMENTS],
    pub blend_constants: [f32; 4],
    /// Whether input attachments show the colours that earlier fragments wrote, with no barrier between.
    pub reads_colors_in_order: bool,
    /// One bit for each colour attachment whose writes are turned off.
    pub color_writes_disabled: u32,
    pub color_locations: ColorLocations,
}

impl FixedState {
    pub fn clips_depth(&self) -> bool {
        self.depth_clip.unwrap_or(!self.depth_clamp)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LineMode {
    #[default]
    Rectangular,
    Bresenham,
    Smooth,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DiscardRectangles {
    pub enable: bool,
    pub mode: vk::DiscardRectangleModeEXT,
    /// How many of the rectangles are used, if not all.
    pub count: Option<u8>,
    pub rectangles: [vk::Rect2D; MAX_DISCARD_RECTANGLES],
}

/// The parameters of an advanced blend operation.
#[derive(Clone, Copy, Debug)]
pub struct AdvancedBlend {
    pub source_premultiplied: bool,
    pub destination_premultiplied: bool,
    pub overlap: BlendOverlap,
    pub clamps_results: bool,
}

impl Default for AdvancedBlend {
    fn default() -> Self {
        let overlap = BlendOverlap::Uncorrelated;
        Self { source_premultiplied: true, destination_premultiplied: true, overlap, clamps_results: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlendOverlap {
    Uncorrelated,
    Disjoint,
    Conjoint,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LineStipple {
    pub factor: u32,
    pub pattern: u16,
}

/// For each colour attachment, the fragment output location that it takes, if any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ColorLocations(pub [Option<u8>; MAX_COLOR_ATTACHMENTS]);

impl Default for ColorLocations {
    fn default() -> Self {
        Self(std::array::from_fn(|attachment| Some(attachment as u8)))
    }
}

/// The transform feedback buffers, by binding.
pub type FeedbackTargets = [FeedbackTarget; MAX_FEEDBACK_BUFFERS];

#[derive(Clone, Copy, Debug, Default)]
pub struct FeedbackTarget {
    /// The bound range. An unbound one is empty.
    pub memory: MemoryRange,
    /// Where in it the next vertex goes: the value of the counter buffer.
    pub offset: u32,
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
    /// How many instances share an element, if not one. With 0, all do.
    pub divisor: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DepthBias {
    pub constant: f32,
    pub clamp: f32,
    pub slope: f32,
    pub representation: DepthBiasRepresentation,
    /// Whether the unit of a fixed-point representation is exactly 2⁻ⁿ, though that may not change a stored depth.
    pub exact: bool,
}

/// The unit of a depth bias's constant factor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DepthBiasRepresentation {
    /// The least resolvable difference of the attachment's format.
    #[default]
    Format,
    /// The same, with a floating-point format taken for a fixed-point one of 24 bits.
    ForceUnorm,
    /// A depth of 1.
    Float,
}

/// By sample, x and y in its pixel, with [`SAMPLE_LOCATION_BITS`] bits after the point.
pub type SampleLocations = [[u8; 2]; MAX_SAMPLES];

#[derive(Clone, Copy, Debug)]
pub struct Multisample {
    /// 1, 2, 4 or 8. In a pass without attachments, it may differ from draw to draw.
    pub samples: u32,
    pub sample_mask: u32,
    /// `minSampleShading`, if sample shading is enabled.
    pub sample_shading: Option<f32>,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub locations_enable: bool,
    /// If they are enabled, they replace the standard ones for 2 samples or more.
    pub locations: Option<SampleLocations>,
}

impl Default for Multisample {
    fn default() -> Self {
        Self {
            samples: 1,
            sample_mask: u32::MAX,
            sample_shading: None,
            alpha_to_coverage: false,
            alpha_to_one: false,
            locations_enable: false,
            locations: None,
        }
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
    /// Present if the view has one sample and the pass draws with more. There is then no `resolve`.
    pub implicit_samples: Option<ImplicitSamples>,
}

/// The samples that a single-sampled attachment has while a pass lasts.
#[derive(Clone, Copy, Debug)]
pub struct ImplicitSamples {
    pub count: u32,
    /// How they are stored in the attachment.
    pub mode: ResolveMode,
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
    pub control_patches: u64,
    pub evaluation_invocations: u64,
    pub geometry_invocations: u64,
    pub geometry_primitives: u64,
    pub task_invocations: u64,
    pub mesh_invocations: u64,
    pub mesh_primitives: u64,
    pub streams: [StreamStatistics; MAX_STREAMS],
}

/// Counts of the primitives in one vertex stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StreamStatistics {
    pub generated: u64,
    /// The primitives generated while transform feedback was active.
    pub needed: u64,
    /// The needed primitives that fitted in the buffers.
    pub written: u64,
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
        self.control_patches += other.control_patches;
        self.evaluation_invocations += other.evaluation_invocations;
        self.geometry_invocations += other.geometry_invocations;
        self.geometry_primitives += other.geometry_primitives;
        self.task_invocations += other.task_invocations;
        self.mesh_invocations += other.mesh_invocations;
        self.mesh_primitives += other.mesh_primitives;
        for (stream, other) in self.streams.iter_mut().zip(other.streams) {
            stream.generated += other.generated;
            stream.needed += other.needed;
            stream.written += other.written;
        }
    }
}
