//! The findings of the task and mesh stages, and of their draws.

use super::session::Lane;
use super::site::Probes;
use super::{Observer, Report};
use crate::Stage;
use serde::{Deserialize, Serialize};

const AXES: [char; 3] = ['x', 'y', 'z'];

/// Each variant names the words of its hook.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum MeshFault {
    /// Along this axis. `count, limit`.
    Workgroups(u8),
    /// `x, y, z, limit`.
    TotalWorkgroups,
    DivergentEmit,
    /// `count, limit`.
    Vertices,
    /// `count, limit`.
    Primitives,
    SetTwice,
    DivergentSet,
    NotSet,
    /// `element, count`.
    VertexElement,
    /// `element, count`.
    PrimitiveElement,
    /// `element, count`.
    IndicesElement {
        corners: u32,
    },
    /// `index, vertices`.
    Index {
        corners: u32,
    },
}

impl MeshFault {
    pub(super) fn id(self) -> &'static str {
        match self {
            Self::Workgroups(0) => "VUID-RuntimeSpirv-TaskEXT-07299",
            Self::Workgroups(1) => "VUID-RuntimeSpirv-TaskEXT-07300",
            Self::Workgroups(_) => "VUID-RuntimeSpirv-TaskEXT-07301",
            Self::TotalWorkgroups => "VUID-RuntimeSpirv-TaskEXT-07302",
            Self::DivergentEmit => "VUID-RuntimeSpirv-TaskEXT-07117",
            Self::Vertices => "VUID-RuntimeSpirv-MeshEXT-07332",
            Self::Primitives => "VUID-RuntimeSpirv-MeshEXT-07333",
            Self::SetTwice | Self::DivergentSet => "VUID-RuntimeSpirv-MeshEXT-07118",
            Self::NotSet => "VUID-StandaloneSpirv-MeshEXT-07106",
            Self::VertexElement => "CHECK-mesh-output-range",
            Self::PrimitiveElement => "VUID-RuntimeSpirv-MeshEXT-12333",
            Self::IndicesElement { corners: 1 } => "VUID-PrimitivePointIndicesEXT-PrimitivePointIndicesEXT-07045",
            Self::IndicesElement { corners: 2 } => "VUID-PrimitiveLineIndicesEXT-PrimitiveLineIndicesEXT-07051",
            Self::IndicesElement { .. } => "VUID-PrimitiveTriangleIndicesEXT-PrimitiveTriangleIndicesEXT-07057",
            Self::Index { corners: 1 } => "VUID-PrimitivePointIndicesEXT-PrimitivePointIndicesEXT-12335",
            Self::Index { corners: 2 } => "VUID-PrimitiveLineIndicesEXT-PrimitiveLineIndicesEXT-12336",
            Self::Index { .. } => "VUID-PrimitiveTriangleIndicesEXT-PrimitiveTriangleIndicesEXT-12337",
        }
    }

    pub(super) fn message(self, lane: Lane) -> String {
        let word = |index| lane.word(index);
        let beyond = |what, of| format!("{what} {} is written, but the mesh has {} {of}", word(0) as i32, word(1));
        match self {
            Self::Workgroups(axis) => {
                format!(
                    "{} mesh workgroups are launched along {}, and the limit is {}",
                    word(0),
                    AXES[usize::from(axis)],
                    word(1)
                )
            }
            Self::TotalWorkgroups => {
                format!(
                    "{}×{}×{} mesh workgroups are launched, and the limit is {} in all",
                    word(0),
                    word(1),
                    word(2),
                    word(3)
                )
            }
            Self::DivergentEmit => "not every invocation of the workgroup ends at the same OpEmitMeshTasksEXT".into(),
            Self::Vertices => format!("the mesh is given {} vertices, but OutputVertices is {}", word(0), word(1)),
            Self::Primitives => {
                format!("the mesh is given {} primitives, but OutputPrimitivesEXT is {}", word(0), word(1))
            }
            Self::SetTwice => "an invocation sets the mesh's counts a second time".into(),
            Self::DivergentSet => "not every invocation of the workgroup reaches the same OpSetMeshOutputsEXT".into(),
            Self::NotSet => "an output is written before OpSetMeshOutputsEXT".into(),
            Self::VertexElement => beyond("vertex", "vertices"),
            Self::PrimitiveElement | Self::IndicesElement { .. } => beyond("primitive", "primitives"),
            Self::Index { .. } => beyond("the vertex index", "vertices"),
        }
    }
}

/// The VUIDs for x, y, z and their product.
macro_rules! vuids(($name:literal: $($number:literal)*) => { [$(concat!("VUID-", $name, "-TaskEXT-", $number)),*] });

/// Reports a draw whose grid is past the limit of its first stage, which `probes` belong to.
pub(crate) fn check_draw(probes: &Probes, observer: &dyn Observer, grid: [u32; 3], is_indirect: bool) {
    let Some(limit) = probes.draw_limit.filter(|limit| limit.count(grid).is_none()) else { return };
    let ids = match (probes.stage == Stage::Task, is_indirect) {
        (true, false) => vuids!("vkCmdDrawMeshTasksEXT": "07322" "07323" "07324" "07325"),
        (false, false) => vuids!("vkCmdDrawMeshTasksEXT": "07326" "07327" "07328" "07329"),
        (true, true) => vuids!("VkDrawMeshTasksIndirectCommandEXT": "07322" "07323" "07324" "07325"),
        (false, true) => vuids!("VkDrawMeshTasksIndirectCommandEXT": "07326" "07327" "07328" "07329"),
    };
    let (id, most) = match (0..3).find(|&axis| grid[axis] > limit.each[axis]) {
        Some(axis) => (ids[axis], format!("{} along {}", limit.each[axis], AXES[axis])),
        None => (ids[3], format!("{} in all", limit.total)),
    };
    let ([x, y, z], shader) = (grid, observer.name());
    let text = format!("{id}: a draw has {x}×{y}×{z} workgroups, and the limit is {most}\n  shader: {shader}");
    observer.report(&Report { id, words: [0; 2], text });
}
