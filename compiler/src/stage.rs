//! The programmable stages, and sets of them.

use crate::abi::{BATCH, RAY_BATCH};
use rspirv::spirv::ExecutionModel;
use std::fmt;

/// A programmable stage. Stages compare by their order in a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub enum Stage {
    Vertex,
    TessellationControl,
    TessellationEvaluation,
    Geometry,
    Task,
    Mesh,
    Fragment,
    Compute,
    RayGeneration,
    Intersection,
    AnyHit,
    ClosestHit,
    Miss,
    Callable,
}

/// The pattern that matches each stage of a ray-tracing pipeline.
#[macro_export]
macro_rules! ray_stage {
    () => {
        $crate::Stage::RayGeneration
            | $crate::Stage::Intersection
            | $crate::Stage::AnyHit
            | $crate::Stage::ClosestHit
            | $crate::Stage::Miss
            | $crate::Stage::Callable
    };
}

struct Row {
    stage: Stage,
    /// Its `VkShaderStageFlagBits`.
    bit: u32,
    model: ExecutionModel,
    name: &'static str,
    has_workgroups: bool,
}

/// In the order of [`Stage`].
#[rustfmt::skip]
const TABLE: [Row; 14] = {
    use {ExecutionModel as Model, Stage::*};
    const fn row(stage: Stage, bit: u32, model: Model, name: &'static str, has_workgroups: bool) -> Row {
        Row { stage, bit, model, name, has_workgroups }
    }
    [
        row(Vertex,                 0x0001, Model::Vertex,                 "vertex",                  false),
        row(TessellationControl,    0x0002, Model::TessellationControl,    "tessellation control",    true),
        row(TessellationEvaluation, 0x0004, Model::TessellationEvaluation, "tessellation evaluation", false),
        row(Geometry,               0x0008, Model::Geometry,               "geometry",                false),
        row(Task,                   0x0040, Model::TaskEXT,                "task",                    true),
        row(Mesh,                   0x0080, Model::MeshEXT,                "mesh",                    true),
        row(Fragment,               0x0010, Model::Fragment,               "fragment",                false),
        row(Compute,                0x0020, Model::GLCompute,              "compute",                 true),
        row(RayGeneration,          0x0100, Model::RayGenerationKHR,       "ray generation",          false),
        row(Intersection,           0x1000, Model::IntersectionKHR,        "intersection",            false),
        row(AnyHit,                 0x0200, Model::AnyHitKHR,              "any-hit",                 false),
        row(ClosestHit,             0x0400, Model::ClosestHitKHR,          "closest-hit",             false),
        row(Miss,                   0x0800, Model::MissKHR,                "miss",                    false),
        row(Callable,               0x2000, Model::CallableKHR,            "callable",                false),
    ]
};

impl Stage {
    /// In the order of a pipeline.
    pub const ALL: [Self; TABLE.len()] = {
        let (mut all, mut index) = ([Self::Vertex; _], 0);
        while index < TABLE.len() {
            assert!(TABLE[index].stage as usize == index);
            all[index] = TABLE[index].stage;
            index += 1;
        }
        all
    };

    const fn row(self) -> &'static Row {
        &TABLE[self as usize]
    }

    /// The stage that runs an execution model, if Pumice has one.
    pub fn of(model: ExecutionModel) -> Option<Self> {
        Self::ALL.into_iter().find(|stage| stage.execution_model() == model)
    }

    pub fn execution_model(self) -> ExecutionModel {
        self.row().model
    }

    /// The set of this stage alone.
    pub const fn mask(self) -> StageMask {
        StageMask(self.row().bit)
    }

    /// The most invocations in one call of a stage that has no workgroups.
    pub(crate) fn batch(self) -> u32 {
        (if StageMask::RAY_TRACING.contains(self) { RAY_BATCH } else { BATCH }) as u32
    }

    /// Whether invocations run in groups that can wait for each other at a barrier.
    pub(crate) fn has_workgroups(self) -> bool {
        self.row().has_workgroups
    }

    /// Whether the invocations of a workgroup write the same output variables.
    pub(crate) fn shares_outputs(self) -> bool {
        matches!(self, Self::TessellationControl | Self::Mesh)
    }
}

/// The bits of a `VkShaderStageFlags`. It displays as the names of its stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StageMask(pub u32);

impl StageMask {
    pub const NONE: Self = Self(0);
    pub const VERTEX: Self = Stage::Vertex.mask();
    pub const CONTROL: Self = Stage::TessellationControl.mask();
    pub const EVALUATION: Self = Stage::TessellationEvaluation.mask();
    pub const GEOMETRY: Self = Stage::Geometry.mask();
    pub const TASK: Self = Stage::Task.mask();
    pub const MESH: Self = Stage::Mesh.mask();
    pub const FRAGMENT: Self = Stage::Fragment.mask();
    pub const COMPUTE: Self = Stage::Compute.mask();
    pub const RAY_GENERATION: Self = Stage::RayGeneration.mask();
    pub const INTERSECTION: Self = Stage::Intersection.mask();
    pub const ANY_HIT: Self = Stage::AnyHit.mask();
    pub const CLOSEST_HIT: Self = Stage::ClosestHit.mask();
    pub const MISS: Self = Stage::Miss.mask();
    pub const CALLABLE: Self = Stage::Callable.mask();
    /// The stages of a hit group.
    pub const HIT: Self = Self::INTERSECTION.or(Self::ANY_HIT).or(Self::CLOSEST_HIT);
    pub const RAY_TRACING: Self = Self::RAY_GENERATION.or(Self::HIT).or(Self::MISS).or(Self::CALLABLE);
    pub const TESSELLATION: Self = Self::CONTROL.or(Self::EVALUATION);
    /// The stages whose inputs are arrays over vertices.
    pub const PER_VERTEX: Self = Self::TESSELLATION.or(Self::GEOMETRY);
    pub const MESH_SHADING: Self = Self::TASK.or(Self::MESH);
    /// The stages before rasterisation in a draw of vertices.
    pub const PRE_RASTER: Self = Self::VERTEX.or(Self::PER_VERTEX);
    pub const GRAPHICS: Self = Self::PRE_RASTER.or(Self::MESH_SHADING).or(Self::FRAGMENT);
    pub const ALL: Self = Self::GRAPHICS.or(Self::COMPUTE).or(Self::RAY_TRACING);

    /// The stage of an execution model, or none if Pumice lacks it.
    pub fn of(model: ExecutionModel) -> Self {
        Stage::of(model).map_or(Self::NONE, Stage::mask)
    }

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn contains(self, stage: Stage) -> bool {
        self.meets(stage.mask())
    }

    /// In the order of a pipeline.
    pub fn stages(self) -> impl Iterator<Item = Stage> {
        Stage::ALL.into_iter().filter(move |&stage| self.contains(stage))
    }

    /// The place of the first stage in a pipeline. An empty set comes after every stage.
    pub fn position(self) -> usize {
        self.stages().next().map_or(Stage::ALL.len(), |stage| stage as usize)
    }
}

impl fmt::Display for StageMask {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<_> = self.stages().map(|stage| stage.row().name).collect();
        match names.split_last() {
            Some((last, [])) => f.write_str(last),
            Some((last, others)) => write!(f, "{} or {last}", others.join(", ")),
            None => f.write_str("no"),
        }
    }
}
