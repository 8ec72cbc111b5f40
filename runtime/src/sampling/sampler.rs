//! A `VkSampler`.

use crate::described::{Describe, Spares};
use crate::format::Texel;
use crate::image::YcbcrConversion;
use ash::vk;
use pumice_compiler::abi::{Comparison, SamplerClass, SamplerHeader};

pub use pumice_compiler::abi::{AddressMode, MAX_LOD_BIAS};

pub const MAX_ANISOTROPY: f32 = 16.0;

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

impl Describe for Sampler {
    type Header = SamplerHeader;

    fn header(&self) -> SamplerHeader {
        use Comparison::*;
        let comparisons = [Never, Less, Equal, LessOrEqual, Greater, NotEqual, GreaterOrEqual, Always];
        let &Self { linear_magnification, linear_minification, linear_mipmaps, address_modes, unnormalized, .. } = self;
        let &Self { lod_bias, min_lod, max_lod, border, .. } = self;
        let class = SamplerClass {
            linear_magnification,
            linear_minification,
            linear_mipmaps,
            // Without linear mipmaps, a level of detail up to a half still chooses the first level.
            has_one_level: max_lod <= if linear_mipmaps { 0.0 } else { 0.5 },
            is_anisotropic: self.anisotropy.is_some(),
            unnormalized,
            cube_seams: self.cube_seams,
            address_modes,
            comparison: comparisons.get(self.compare.as_raw() as usize).copied().unwrap_or(Never),
        };
        let class = (self.reduction == Reduction::WeightedAverage).then_some(class);
        SamplerHeader { class, lod_bias, min_lod, max_lod, anisotropy: self.anisotropy.unwrap_or(1.0), border }
    }

    fn spares() -> &'static Spares<Self> {
        static SPARES: Spares<Sampler> = Spares::new(Vec::new());
        &SPARES
    }
}
