//! The call from compiled code to the runtime's image unit.

use serde::{Deserialize, Serialize};

/// The lanes of a call. A wider subgroup makes several.
pub const CALL_LANES: usize = 16;

/// Performs `count` calls that lie `stride` bytes apart, in that order.
pub type ImageFunction = unsafe extern "C" fn(first: *mut ImageCall, stride: usize, count: u32);

/// One 32-bit word per lane. Words past the subgroup's size, and operands that the operation lacks, hold junk.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Lanes(pub [u32; CALL_LANES]);

/// What to do with the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u8)]
pub enum ImageKind {
    /// Filters at float coordinates. With a comparison, the result is in `texel[0]`.
    Sample,
    /// Gathers `component` of four texels at float coordinates.
    Gather,
    /// Reads at integer coordinates: a fetch, a storage read or an input attachment. The level is 0 unless explicit.
    Read,
    /// Writes `texel` at integer coordinates, lanes in rising order.
    Write,
    /// Gives the texel's host address for an atomic: low word in `texel[0]`, high in `texel[1]`; 0 when out of range.
    Address,
    /// Gives width, height, depth and layers (whole cubes for a cube) at the level, which is 0 unless explicit.
    Size,
    /// Gives the level count in `texel[0]`.
    Levels,
    /// Gives the sample count in `texel[0]`.
    Samples,
    /// Gives the two floats of `OpImageQueryLod`.
    Lod,
}

/// Where the level of detail comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u8)]
pub enum LodMode {
    /// The view's first level.
    Base,
    /// Differences of the coordinates within each quad of lanes, inactive lanes included.
    Implicit,
    /// As `Implicit`, plus the float in `lod`.
    Bias,
    /// `lod`: a float for sampling, an integer otherwise.
    Explicit,
    /// `ddx` and `ddy`.
    Gradient,
}

/// The dimensionality that the shader declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u8)]
pub enum ImageDim {
    D1,
    D2,
    D3,
    /// Float coordinates are a direction, and the layer counts cubes. Integer ones are x, y and a layer counting faces.
    Cube,
    Buffer,
    /// An input attachment: 2D with a layer, which is clamped to the view's layers.
    Subpass,
}

/// The part of an image instruction that is known when compiling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(C, align(8))]
pub struct ImageOp {
    pub kind: ImageKind,
    pub dim: ImageDim,
    pub lod: LodMode,
    /// The component to gather.
    pub component: u8,
    /// Whether `layer` is given.
    pub arrayed: bool,
    /// Whether `reference` is given.
    pub compare: bool,
    /// Whether `offset` is given. For integer coordinates the compiler has added it already.
    pub offset: bool,
    /// Whether `min_lod` is given.
    pub min_lod: bool,
    /// Whether `sample` is given.
    pub multisampled: bool,
}

/// Operands and results of an image instruction. Projection is already done.
///
/// Any lane may hold any bits, NaN included. Inactive lanes cause no writes, and their results are ignored.
/// A null view reads as zeros, and so does sampling with a null sampler.
#[derive(Debug)]
#[repr(C)]
pub struct ImageCall {
    pub op: ImageOp,
    /// [`super::ImageDescriptor::view`].
    pub view: u64,
    /// [`super::ImageDescriptor::sampler`].
    pub sampler: u64,
    /// One bit for each active lane. If it is 0, there is nothing to do, and the other fields hold junk.
    pub mask: u16,
    /// Calls that are served together have the same `op` if they have the same site.
    pub site: u32,
    /// As many as the dimensionality has.
    pub coordinates: [Lanes; 3],
    /// The result, or the value to write, as `f32`, `i32` or `u32` bits.
    pub texel: [Lanes; 4],
    pub layer: Lanes,
    pub reference: Lanes,
    pub lod: Lanes,
    pub min_lod: Lanes,
    pub sample: Lanes,
    pub ddx: [Lanes; 3],
    pub ddy: [Lanes; 3],
    pub offset: [Lanes; 3],
}
