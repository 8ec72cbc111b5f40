//! What can be wrong with a structure, its input or a ray.

use ash::vk;
use std::mem;
use std::sync::{Mutex, PoisonError};

/// A mistake of the application's, or a lack of memory. None of them stops the driver.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, thiserror::Error)]
pub enum Fault {
    #[error("primitive {primitive} of geometry {geometry} is active and has the coordinate {value}; it is left out")]
    NotFinite { geometry: u32, primitive: u32, value: f32 },
    #[error("box {primitive} of geometry {geometry} has a minimum of {min} above its maximum of {max}; it is left out")]
    InvertedBox { geometry: u32, primitive: u32, axis: u8, min: f32, max: f32 },
    #[error("triangle {primitive} of geometry {geometry} uses vertex {index}, but maxVertex is {max_vertex}")]
    IndexAboveMaxVertex { geometry: u32, primitive: u32, index: u64, max_vertex: u32, is_indexed: bool },
    #[error("primitive {primitive} of geometry {geometry} needs address {address:#x}, which is outside any allocation")]
    InputOutsideMemory { geometry: u32, primitive: u32, address: u64 },
    #[error("geometry {geometry} has the vertex format {format:?}, which acceleration structures do not support")]
    VertexFormat { geometry: u32, format: vk::Format },
    #[error("geometry {geometry} has the index type {index_type:?}, which acceleration structures do not support")]
    IndexType { geometry: u32, index_type: vk::IndexType },
    #[error("the type of geometry {geometry} does not suit the structure's level or the geometries before it")]
    GeometryType { geometry: u32 },
    #[error("{primitives} primitives in {geometries} geometries are more than an acceleration structure can hold")]
    TooMany { geometries: u64, primitives: u64 },
    #[error("the destination has {size} bytes, and needs {needed}")]
    TargetTooSmall { size: u64, needed: u64 },
    #[error("the scratch memory at {address:#x} has {size} bytes, and needs {needed}")]
    ScratchTooSmall { address: u64, size: u64, needed: u64 },
    #[error("the host cannot give the {bytes} bytes that the build needs")]
    OutOfMemory { bytes: u64 },
    #[error("the source of an update was built without VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR")]
    UpdateNotAllowed,
    #[error(
        "an update's {primitives} primitives in {geometries} geometries differ in number, type, flags or format from its \
         source's {built_primitives} in {built_geometries}"
    )]
    UpdateMismatch { geometries: u32, primitives: u32, built_geometries: u32, built_primitives: u32 },
    #[error("an update makes primitive {primitive} of geometry {geometry} inactive")]
    UpdateDeactivates { geometry: u32, primitive: u32 },
    #[error("an update has {active} active primitives, and its source has {built}")]
    UpdateActivates { active: u32, built: u32 },
    #[error("instance {instance} refers to {reference:#x}, which is not a bottom-level acceleration structure")]
    NoBottomLevel { instance: u32, reference: u64 },
    #[error("the transform of instance {instance} holds {value}; the instance is left out")]
    TransformNotFinite { instance: u32, value: f32 },
    #[error("the memory holds no acceleration structure: none was built there, or it has been overwritten or freed")]
    NotAStructure,
    #[error("the acceleration structure is damaged at or before byte {offset}")]
    Damaged { offset: u64 },
    #[error("the serialised acceleration structure is from another driver or version")]
    IncompatibleVersion,
    #[error("a ray is traced against {address:#x}, which holds no acceleration structure")]
    TracedNoStructure { address: u64 },
    #[error("a ray is traced against {address:#x}, which is a bottom-level acceleration structure")]
    TracedBottomLevel { address: u64 },
    #[error("a ray met damage in the acceleration structure at {address:#x}")]
    TracedDamage { address: u64 },
    #[error(
        "a ray from {origin:?} along {direction:?} for {t_min} to {t_max} is invalid: the vectors must be finite, and \
         0 <= Tmin <= Tmax"
    )]
    InvalidRay { origin: [f32; 3], direction: [f32; 3], t_min: f32, t_max: f32 },
}

impl Fault {
    /// The VUID, or a name that starts with `CHECK-` if no single one applies to every command and instruction.
    pub fn code(self) -> &'static str {
        match self {
            Self::InvertedBox { axis: 0, .. } => "VUID-VkAabbPositionsKHR-minX-03546",
            Self::InvertedBox { axis: 1, .. } => "VUID-VkAabbPositionsKHR-minY-03547",
            Self::InvertedBox { .. } => "VUID-VkAabbPositionsKHR-minZ-03548",
            Self::IndexAboveMaxVertex { is_indexed: true, .. } => {
                "VUID-VkAccelerationStructureBuildRangeInfoKHR-maxVertex-10774"
            }
            Self::IndexAboveMaxVertex { .. } => "VUID-VkAccelerationStructureBuildRangeInfoKHR-None-10775",
            Self::VertexFormat { .. } => "VUID-VkAccelerationStructureGeometryTrianglesDataKHR-vertexFormat-03797",
            Self::IndexType { .. } => "VUID-VkAccelerationStructureGeometryTrianglesDataKHR-indexType-03798",
            Self::NotFinite { .. }
            | Self::InputOutsideMemory { .. }
            | Self::GeometryType { .. }
            | Self::NoBottomLevel { .. }
            | Self::TransformNotFinite { .. } => "CHECK-geometry",
            Self::TooMany { .. }
            | Self::TargetTooSmall { .. }
            | Self::ScratchTooSmall { .. }
            | Self::OutOfMemory { .. }
            | Self::UpdateNotAllowed
            | Self::UpdateMismatch { .. }
            | Self::UpdateDeactivates { .. }
            | Self::UpdateActivates { .. } => "CHECK-structure-build",
            Self::NotAStructure
            | Self::Damaged { .. }
            | Self::IncompatibleVersion
            | Self::TracedNoStructure { .. }
            | Self::TracedDamage { .. }
            | Self::TracedBottomLevel { .. } => "CHECK-acceleration-structure",
            Self::InvalidRay { .. } => "CHECK-invalid-ray",
        }
    }
}

/// A build's faults. Of each kind it keeps the one with the lowest numbers, whichever thread finds it first.
#[derive(Default)]
pub struct Faults(Mutex<Vec<Fault>>);

impl Faults {
    #[cold]
    pub fn add(&self, fault: Fault) {
        let mut faults = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match faults.iter_mut().find(|known| mem::discriminant(*known) == mem::discriminant(&fault)) {
            Some(known) if fault < *known => *known = fault,
            Some(_) => {}
            None => faults.push(fault),
        }
    }

    /// In the order in which [`Fault`] declares their kinds.
    pub fn sorted(self) -> Vec<Fault> {
        let mut faults = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        faults.sort_by(|first, second| first.partial_cmp(second).expect("their kinds differ"));
        faults
    }
}
