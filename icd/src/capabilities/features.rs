//! Which features the device has.

use super::feature_structures::{CORE, STRUCTURES};
use crate::error::{Error, Result};
use crate::ffi::{In, Out, pointer};
use ash::vk;

/// The members of [`CORE`] and [`STRUCTURES`] that the device lacks. It has all the others.
pub(super) const MISSING: &[&str] = &[
    "geometryShader",
    "tessellationShader",
    "shaderTessellationAndGeometryPointSize",
    "multiviewGeometryShader",
    "multiviewTessellationShader",
    "extendedDynamicState2PatchControlPoints",
    "shaderResourceResidency",
    "sparseBinding",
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
    "samplerYcbcrConversion",
    "textureCompressionASTC_HDR",
    "bufferDeviceAddressCaptureReplay",
    "bufferDeviceAddressMultiDevice",
    "shaderBufferFloat16Atomics",
    "shaderBufferFloat16AtomicAdd",
    "shaderBufferFloat16AtomicMinMax",
    "shaderSharedFloat16Atomics",
    "shaderSharedFloat16AtomicAdd",
    "shaderSharedFloat16AtomicMinMax",
];

type CoreBooleans = [vk::Bool32; CORE.len()];

fn supported(name: &str) -> vk::Bool32 {
    (!MISSING.contains(&name)).into()
}

fn members(tag: vk::StructureType) -> Option<&'static [&'static str]> {
    STRUCTURES.iter().find(|structure| structure.tag == tag).map(|structure| structure.members)
}

pub fn core() -> vk::PhysicalDeviceFeatures {
    // SAFETY: the structure is nothing but these Booleans.
    unsafe { std::mem::transmute::<CoreBooleans, vk::PhysicalDeviceFeatures>(CORE.map(supported)) }
}

/// Fills in a structure of a `pNext` chain, if it is one of the feature structures.
pub fn fill(link: Out<vk::BaseOutStructure>) {
    if let Some(names) = members(link.s_type) {
        // SAFETY: the table has the members of the structure with this tag.
        let booleans = unsafe { link.booleans(names.len()) };
        booleans.iter_mut().zip(names).for_each(|(boolean, name)| *boolean = supported(name));
    }
}

/// Checks that the device has every feature that the application enables, and gives their names.
///
/// They decide only which shaders are valid: in particular, accesses are always robust.
pub fn check(info: In<vk::DeviceCreateInfo>) -> Result<Vec<&'static str>> {
    let mut enabled = Vec::new();
    let mut check = |names: &[&'static str], booleans: &[vk::Bool32]| {
        enabled.extend(names.iter().zip(booleans).filter(|(_, wanted)| **wanted != vk::FALSE).map(|(name, _)| *name));
        let lacking = names.iter().zip(booleans).find(|(name, wanted)| **wanted != vk::FALSE && MISSING.contains(name));
        lacking.map_or(Ok(()), |(name, _)| Err(Error::unsupported(format_args!("the feature {name}"))))
    };
    let chained = info.extension::<vk::PhysicalDeviceFeatures2>().map(|chained| chained.features);
    for core in pointer!(info.p_enabled_features).map(|core| *core).into_iter().chain(chained) {
        // SAFETY: the structure is nothing but these Booleans.
        check(&CORE, &unsafe { std::mem::transmute::<vk::PhysicalDeviceFeatures, CoreBooleans>(core) })?;
    }
    for link in info.chain() {
        if let Some(names) = members(link.s_type) {
            // SAFETY: the table has the members of the structure with this tag.
            check(names, unsafe { link.booleans(names.len()) })?;
        }
    }
    Ok(enabled)
}
