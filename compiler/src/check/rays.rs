//! Puts the ray unit's findings into words.

use crate::abi::{RayFault, ShaderTable};

impl RayFault {
    pub fn id(self) -> &'static str {
        match self {
            Self::NotFinite | Self::Bounds | Self::Flags => "CHECK-invalid-ray",
            Self::NoStructure | Self::BottomLevel | Self::Damaged | Self::LostInstance => {
                "CHECK-acceleration-structure"
            }
            Self::GeneratedOutside => "VUID-RuntimeSpirv-OpRayQueryGenerateIntersectionKHR-06353",
            Self::WrongCandidate => "CHECK-ray-query",
            Self::OutsideTable | Self::NoHandle | Self::WrongGroup => "CHECK-shader-table",
            Self::Recursion => "CHECK-ray-recursion",
            Self::Payload => "VUID-RuntimeSpirv-OpTraceRayKHR-11855",
            Self::DataAccess => "VUID-RuntimeSpirv-flags-08761",
            Self::HitKind => "VUID-RuntimeSpirv-OpReportIntersectionKHR-06998",
        }
    }

    pub fn message(self, [first, second]: [u32; 2]) -> String {
        let address = u64::from(first) | u64::from(second) << 32;
        let table = ShaderTable::ALL.get(first as usize).map_or("", |table| table.name());
        match self {
            Self::NotFinite => "a ray has a NaN, or an infinite origin or direction".into(),
            Self::Bounds => format!(
                "a ray runs from {} to {}, but needs 0 <= tMin <= tMax",
                f32::from_bits(first),
                f32::from_bits(second)
            ),
            Self::Flags => format!(
                "the ray flags {first:#x} exclude each other. They include any that the pipeline adds \
                 (VUID-RuntimeSpirv-OpTraceRayKHR-06553, VUID-RuntimeSpirv-OpTraceRayKHR-06554)"
            ),
            Self::NoStructure => format!("no acceleration structure has been built at {address:#x}"),
            Self::BottomLevel => format!(
                "a ray starts at {address:#x}, which is a bottom-level structure \
                 (VUID-RuntimeSpirv-OpTraceRayKHR-06359, VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06352)"
            ),
            Self::Damaged => format!("a ray meets damage in the acceleration structure at {address:#x}"),
            Self::LostInstance => format!("instance {first} refers to a bottom-level structure that is gone"),
            Self::GeneratedOutside => {
                format!("an intersection is generated at {}, outside the ray's present bounds", f32::from_bits(first))
            }
            Self::WrongCandidate if first == 0 => {
                "an intersection is confirmed, and the candidate is no triangle".into()
            }
            Self::WrongCandidate => "an intersection is generated, and the candidate is no box".into(),
            Self::OutsideTable => format!("record {second} lies outside the {table} shader binding table"),
            Self::NoHandle => {
                format!("record {second} of the {table} shader binding table has no handle of the bound pipeline")
            }
            Self::WrongGroup => {
                format!("record {second} of the {table} shader binding table has the handle of another kind of group")
            }
            Self::Recursion => format!("a ray is traced beyond the pipeline's maxPipelineRayRecursionDepth of {first}"),
            Self::Payload => {
                format!("the payload takes {first} words, and that of a shader which receives it {second}")
            }
            Self::DataAccess => format!(
                "the vertices of instance {first} are read, and its bottom level was built without ALLOW_DATA_ACCESS"
            ),
            Self::HitKind => format!("the hit kind {first} is above 127"),
        }
    }
}
