//! A `VkSampler`.

use crate::format::Texel;
use crate::image::YcbcrConversion;
use ash::vk;

pub const MAX_ANISOTROPY: f32 = 16.0;
pub const MAX_LOD_BIAS: f32 = 16.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AddressMode {
    #[default]
    Repeat,
    MirroredRepeat,
    ClampToEdge,
    ClampToBorder,
    MirrorClampToEdge,
}

/// How the texels under a filter are combined.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reduction {
    #[default]
    WeightedAverage,
    Min,
    Max,
}

#[derive(Clone, Debug, Default)]
pub struct Sampler {
    pub linear_magnification: bool,
    pub linear_minification: bool,
    pub linear_mipmaps: bool,
    pub address_modes: [AddressMode; 3],
    pub lod_bias: f32,
    pub min_lod: f32,
    pub max_lod: f32,
    /// From 1 to [`MAX_ANISOTROPY`], if the filter is anisotropic.
    pub anisotropy: Option<f32>,
    /// Used by the instructions that have a reference value.
    pub compare: vk::CompareOp,
    pub border: Texel,
    pub unnormalized: bool,
    /// Whether each face of a cube is filtered by itself, under the address modes.
    pub cube_seams: bool,
    pub reduction: Reduction,
    /// Only for checking that the view has the same one. Sampling uses the view's.
    pub conversion: Option<YcbcrConversion>,
}
