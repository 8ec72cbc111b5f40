//! What a fragment shader reads and writes.

use super::{MAX_COLOR_ATTACHMENTS, MAX_DISTANCES, MAX_LOCATIONS, Row};

/// A value that is linear on the screen: `at_origin + (per_x * x + per_y * y)`.
#[derive(Clone, Copy, Debug, Default, bytemuck::Zeroable)]
#[repr(C)]
pub struct Plane {
    pub at_origin: f32,
    pub per_x: f32,
    pub per_y: f32,
}

/// A point, line or triangle, ready for interpolation. Its planes share an origin near its fragments.
///
/// An input is `v0 + b1 * (v1 - v0) + b2 * (v2 - v0)`, read straight from the vertex records, so set-up and clipping
/// never touch attributes. A line repeats a vertex. A point names one vertex thrice, and its weights are `PointCoord`.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
#[repr(C)]
pub struct Primitive {
    /// Word 0 of each vertex record. The provoking vertex comes first.
    pub vertices: [*const u32; 3],
    /// `b1 / w` and `b2 / w`.
    pub weights: [Plane; 2],
    pub inverse_w: Plane,
    pub depth: Plane,
    /// The clip w of vertices 1 and 2, which turn `weights` into weights without perspective.
    pub w: [f32; 2],
    pub front_facing: u32,
    pub id: u32,
    pub layer: u32,
    pub viewport: u32,
}

/// 2×2 fragments of one primitive, in the lane order (0,0), (1,0), (0,1), (1,1).
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
#[repr(C)]
pub struct Quad {
    pub primitive: *const Primitive,
    /// Where lane 0 is shaded (the pixel's centre, or its sample), from the primitive's origin.
    pub position: [f32; 2],
    /// The framebuffer coordinates of that origin.
    pub origin: [f32; 2],
    /// One byte per lane, with one bit per sample.
    pub coverage: u32,
    /// The sample being shaded, when shading per sample.
    pub sample: u32,
}

/// Enough for every location and distance.
pub const MAX_VARYINGS: usize = MAX_LOCATIONS + 2 * MAX_DISTANCES / 4;

/// A batch of inputs that the runtime has interpolated, by [`crate::Varying`] and component.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(C)]
pub struct FragmentInputs {
    pub rows: [[Row; 4]; MAX_VARYINGS],
}

/// A batch of shaded fragments. A shader writes only the rows that its interface names.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(C)]
pub struct FragmentOutputs {
    /// By location and component. The last entry is the second source of dual-source blending.
    pub colors: [[Row; 4]; MAX_COLOR_ATTACHMENTS + 1],
    pub depth: Row,
    pub stencil_reference: Row,
    /// The `SampleMask` output, or all ones without one; 0 for a discarded fragment.
    pub sample_mask: Row,
}
