//! Sets of shader stages.

use rspirv::spirv::ExecutionModel;
use std::fmt;

/// The execution models that the validator knows, in the order of a pipeline and of `VkShaderStageFlagBits`.
const MODELS: [(ExecutionModel, &str); 6] = [
    (ExecutionModel::Vertex, "vertex"),
    (ExecutionModel::TessellationControl, "tessellation control"),
    (ExecutionModel::TessellationEvaluation, "tessellation evaluation"),
    (ExecutionModel::Geometry, "geometry"),
    (ExecutionModel::Fragment, "fragment"),
    (ExecutionModel::GLCompute, "compute"),
];

/// The bits of a `VkShaderStageFlags`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stages(pub u32);

impl Stages {
    pub const NONE: Self = Self(0);
    pub const VERTEX: Self = Self(1);
    pub const CONTROL: Self = Self(2);
    pub const EVALUATION: Self = Self(4);
    pub const GEOMETRY: Self = Self(8);
    pub const FRAGMENT: Self = Self(16);
    pub const COMPUTE: Self = Self(32);
    pub const TESSELLATION: Self = Self::CONTROL.or(Self::EVALUATION);
    /// The stages whose inputs are arrays over vertices.
    pub const PER_VERTEX: Self = Self::TESSELLATION.or(Self::GEOMETRY);
    pub const PRE_RASTER: Self = Self::VERTEX.or(Self::PER_VERTEX);
    pub const GRAPHICS: Self = Self::PRE_RASTER.or(Self::FRAGMENT);
    pub const ALL: Self = Self::GRAPHICS.or(Self::COMPUTE);

    /// The stage of an execution model, or none if the validator does not know it.
    pub fn of(model: ExecutionModel) -> Self {
        Self(MODELS.iter().position(|&(known, _)| known == model).map_or(0, |bit| 1 << bit))
    }

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The place of the first stage in a pipeline.
    pub fn position(self) -> usize {
        self.0.trailing_zeros() as usize
    }
}

impl fmt::Display for Stages {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<_> = MODELS.iter().filter(|(model, _)| self.meets(Self::of(*model))).map(|row| row.1).collect();
        match names.split_last() {
            Some((last, [])) => f.write_str(last),
            Some((last, others)) => write!(f, "{} or {last}", others.join(", ")),
            None => f.write_str("no"),
        }
    }
}
