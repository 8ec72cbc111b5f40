//! Which features the device has, and which of them an application has enabled.

use super::feature_structures::{CORE, Names, STRUCTURES};
use super::profile;
use crate::error::{Error, Result};
use crate::ffi::{In, Out, plain, pointer};
use ash::vk;
use std::collections::BTreeSet;

/// The members of [`CORE`] and [`STRUCTURES`] that the device lacks. It has all the others.
pub(super) static MISSING: &[&str] = &[
    "shaderResourceResidency",
    "sparseResidencyBuffer",
    "sparseResidencyImage2D",
    "sparseResidencyImage3D",
    "sparseResidency2Samples",
    "sparseResidency4Samples",
    "sparseResidency8Samples",
    "sparseResidency16Samples",
    "sparseResidencyAliased",
    "sparseImageFloat32Atomics",
    "sparseImageFloat32AtomicAdd",
    "sparseImageFloat32AtomicMinMax",
    "protectedMemory",
    "unifiedImageLayoutsVideo",
    "textureCompressionASTC_HDR",
    "bufferDeviceAddressCaptureReplay",
    "bufferDeviceAddressMultiDevice",
    "accelerationStructureCaptureReplay",
    "primitiveFragmentShadingRateMeshShader",
    "fragmentShaderShadingRateInterlock",
    "sparseImageInt64Atomics",
    "extendedDynamicState3ConservativeRasterizationMode",
    "extendedDynamicState3ExtraPrimitiveOverestimationSize",
    "extendedDynamicState3ViewportWScalingEnable",
    "extendedDynamicState3ViewportSwizzle",
    "extendedDynamicState3CoverageToColorEnable",
    "extendedDynamicState3CoverageToColorLocation",
    "extendedDynamicState3CoverageModulationMode",
    "extendedDynamicState3CoverageModulationTableEnable",
    "extendedDynamicState3CoverageModulationTable",
    "extendedDynamicState3CoverageReductionMode",
    "extendedDynamicState3RepresentativeFragmentTestEnable",
    "extendedDynamicState3ShadingRateImageEnable",
];

const _: () = assert!(size_of::<vk::PhysicalDeviceFeatures>() == CORE.len() * size_of::<vk::Bool32>());

/// Whether the device has a member of one of the feature structures.
fn is_offered(name: &str) -> bool {
    !MISSING.contains(&name) && profile::allows_feature(name)
}

/// The name of each feature that the device has.
pub(super) fn offered() -> Vec<&'static str> {
    super::feature_structures::all().filter(|name| is_offered(name)).collect()
}

fn answer(names: Names, booleans: &mut [vk::Bool32]) {
    for (boolean, name) in booleans.iter_mut().zip(names.iter().copied()) {
        *boolean = is_offered(name).into();
    }
}

fn members(tag: vk::StructureType) -> Option<Names> {
    STRUCTURES.iter().find(|structure| structure.tag == tag).map(|structure| structure.members)
}

pub fn core() -> vk::PhysicalDeviceFeatures {
    let mut booleans = [vk::FALSE; _];
    answer(CORE, &mut booleans);
    plain::features_of(booleans)
}

/// Fills in a structure of a `pNext` chain, if it is one of the feature structures.
pub fn fill(link: Out<vk::BaseOutStructure>) {
    if let Some(names) = members(link.s_type) {
        // SAFETY: the table has the members of the structure with this tag.
        answer(names, unsafe { link.booleans(names.len()) });
    }
}

/// The features that an application has enabled, by name. They decide only what is valid: accesses are always robust.
pub struct Features(BTreeSet<&'static str>);

impl Features {
    /// Fails if the device lacks one of them.
    pub fn enable(info: In<vk::DeviceCreateInfo>) -> Result<Self> {
        let mut enabled = BTreeSet::new();
        let mut add = |names: Names, booleans: &[vk::Bool32]| {
            let wanted = |boolean: &vk::Bool32| *boolean != vk::FALSE;
            let booleans = &booleans[..booleans.iter().rposition(wanted).map_or(0, |last| last + 1)];
            enabled
                .extend(booleans.iter().zip(names.iter().copied()).filter_map(|(it, name)| wanted(it).then_some(name)));
        };
        let chained = info.extension::<vk::PhysicalDeviceFeatures2>().map(|chained| chained.features);
        for core in pointer!(info.p_enabled_features).map(|core| *core).into_iter().chain(chained) {
            add(CORE, &plain::booleans_of(core));
        }
        for link in info.chain() {
            if let Some(names) = members(link.s_type) {
                // SAFETY: the table has the members of the structure with this tag.
                add(names, unsafe { link.booleans(names.len()) });
            }
        }
        if let Some(name) = enabled.iter().find(|name| !profile::allows_feature(name)) {
            return Err(Error::unsupported(format_args!("the feature {name} under this PUMICE_PROFILE")));
        }
        match MISSING.iter().find(|name| enabled.contains(*name)) {
            Some(name) => Err(Error::unsupported(format_args!("the feature {name}"))),
            None => Ok(Self(enabled)),
        }
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.0.iter().copied().collect()
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }
}
