//! `PUMICE_PROFILE`: narrows the device to what a Vulkan Profiles file lists.
//!
//! The tables of [`super`] ask here before they answer, so the queries, `vkCreateDevice` and the shader validator all
//! see the same narrower device. A profile never adds anything.

mod file;
mod limits;
mod narrowing;

pub use limits::Limited;

use super::{
    API_VERSION, extensions, feature_structures, features, formats, properties, property_structures, vulkan14,
};
use ash::vk::{self, FormatFeatureFlags2 as Feature};
use file::{Profile, plain};
use narrowing::{Narrowing, flag_bits};
use pumice_compiler::abi::{MAX_LANES, MIN_LANES};
use pumice_runtime::format::Format;
use pumice_runtime::settings::settings;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, OnceLock};

/// The features that each minor version demands of every device, and that a profile therefore need not list.
const REQUIRED: [&str; 5] = [
    "robustBufferAccess",
    "multiview",
    "hostQueryReset imagelessFramebuffer separateDepthStencilLayouts shaderSubgroupExtendedTypes
     subgroupBroadcastDynamicId timelineSemaphore uniformBufferStandardLayout",
    "bufferDeviceAddress computeFullSubgroups dynamicRendering inlineUniformBlock maintenance4
     pipelineCreationCacheControl privateData robustImageAccess shaderDemoteToHelperInvocation shaderIntegerDotProduct
     shaderTerminateInvocation shaderZeroInitializeWorkgroupMemory subgroupSizeControl synchronization2
     vulkanMemoryModel vulkanMemoryModelDeviceScope",
    "bresenhamLines depthBiasClamp depthClamp drawIndirectFirstInstance dynamicRenderingLocalRead
     fragmentStoresAndAtomics fullDrawIndexUint32 globalPriorityQuery imageCubeArray independentBlend indexTypeUint8
     largePoints maintenance5 maintenance6 pipelineRobustness pushDescriptor sampleRateShading samplerAnisotropy
     samplerMirrorClampToEdge samplerYcbcrConversion scalarBlockLayout shaderExpectAssume shaderFloatControls2
     shaderImageGatherExtended shaderInt16 shaderInt8 shaderSampledImageArrayDynamicIndexing
     shaderStorageBufferArrayDynamicIndexing shaderStorageImageArrayDynamicIndexing shaderStorageImageExtendedFormats
     shaderStorageTexelBufferArrayDynamicIndexing shaderSubgroupRotate shaderSubgroupRotateClustered
     shaderUniformBufferArrayDynamicIndexing shaderUniformTexelBufferArrayDynamicIndexing storageBuffer16BitAccess
     storageBuffer8BitAccess variablePointers variablePointersStorageBuffer vertexAttributeInstanceRateDivisor",
];

/// The members of a format's properties, in the order of [`file::FormatEntry::features`].
const FORMAT_USES: [&str; 3] = ["linearTilingFeatures", "optimalTilingFeatures", "bufferFeatures"];

static PATH: OnceLock<Option<PathBuf>> = OnceLock::new();
static PROFILE: LazyLock<Option<Result<Profile, String>>> = LazyLock::new(|| path().map(file::load));

fn path() -> Option<&'static Path> {
    PATH.get_or_init(|| settings().profile.clone()).as_deref()
}

/// Takes a file in place of `PUMICE_PROFILE`. Fails if the process has already settled on another, or on none.
pub fn choose(file: &Path) -> Result<(), String> {
    let is_chosen = PATH.get_or_init(|| Some(file.into())).as_deref() == Some(file);
    is_chosen.then_some(()).ok_or_else(|| format!("the device was described before the profile {}", file.display()))
}

/// A file that cannot be read narrows nothing, but [`check`] then keeps any instance from being created.
fn profile() -> Option<&'static Profile> {
    PROFILE.as_ref()?.as_ref().ok()
}

pub fn is_active() -> bool {
    profile().is_some()
}

pub fn api_version() -> u32 {
    profile().map_or(API_VERSION, |profile| profile.api_version.min(API_VERSION))
}

pub fn allows_extension(name: &std::ffi::CStr) -> bool {
    profile().is_none_or(|profile| name.to_str().is_ok_and(|name| profile.extensions.contains(name)))
}

pub fn allows_feature(name: &str) -> bool {
    profile().is_none_or(|profile| {
        let versions = &REQUIRED[..=vk::api_version_minor(api_version()) as usize];
        let is_required = || versions.iter().flat_map(|names| names.split_whitespace()).any(|it| it == name);
        profile.features.get(name).copied().unwrap_or_else(is_required)
    })
}

pub fn subgroup_size() -> Option<u32> {
    let sizes = profile()?.properties.get(&plain("subgroupSize"))?.values.iter().filter_map(file::number);
    let sizes = sizes.map(|size| size as u64);
    Some(sizes.max()?.clamp(MIN_LANES as u64, MAX_LANES as u64).next_power_of_two() as u32)
}

/// A structure of properties, with each limit at the weaker of its own value and the profile's.
pub fn narrowed<T: Limited>(mut properties: T) -> T {
    if let Some(profile) = profile() {
        properties.narrow(&mut Narrowing::new(profile));
    }
    properties
}

/// The part of a format's features that the profile allows, with this tiling or else in a buffer.
pub fn format_features(format: &Format, tiling: Option<vk::ImageTiling>, features: Feature) -> Feature {
    let Some(profile) = profile() else { return features };
    let name = file::format_name(&format!("{:?}", format.vk));
    let families =
        [("BC", "textureCompressionBC"), ("E", "textureCompressionETC2"), ("ASTC", "textureCompressionASTC_LDR")];
    let lacks_family =
        |&(start, feature)| format.is_compressed() && name.starts_with::<&str>(start) && !allows_feature(feature);
    let Some(entry) = profile.formats.get(&name) else {
        return if profile.formats.is_empty() && !families.iter().any(lacks_family) {
            features
        } else {
            Feature::empty()
        };
    };
    let usage = tiling.map_or(2, |tiling| usize::from(tiling != vk::ImageTiling::LINEAR));
    let listed = listed_features(&entry.features[usage]).0;
    // The first version's flags say nothing of the later ones.
    let unsaid = if entry.has_later_flags || listed == 0 { 0 } else { u64::MAX << 31 };
    features & Feature::from_raw(listed | unsaid)
}

fn listed_features(names: &BTreeSet<String>) -> (u64, Vec<&str>) {
    let names = names.iter().map(String::as_str);
    flag_bits(names, &["VK_FORMAT_FEATURE_2_", "VK_FORMAT_FEATURE_"], |bit| format!("{:?}", Feature::from_raw(bit)))
}

fn has_extension(name: &str) -> bool {
    extensions::DEVICE.iter().chain(extensions::INSTANCE).any(|it| it.name.to_str() == Ok(name))
}

fn has_feature(name: &str) -> bool {
    feature_structures::all().any(|it| it == name) && !features::MISSING.contains(&name)
}

fn lacking_format_features(profile: &Profile) -> Vec<String> {
    let mut lacking = Vec::new();
    for (name, entry) in &profile.formats {
        let format = Format::all().find(|format| file::format_name(&format!("{:?}", format.vk)) == *name);
        let Some(own) = format.map(|format| formats::properties(format.vk)) else {
            lacking.extend(entry.features.iter().any(|names| !names.is_empty()).then(|| name.clone()));
            continue;
        };
        let own = [own.linear_tiling_features, own.optimal_tiling_features, own.buffer_features];
        for ((names, own), usage) in entry.features.iter().zip(own).zip(FORMAT_USES) {
            let (listed, unknown) = listed_features(names);
            let missing = Some(Feature::from_raw(listed) & !own).filter(|missing| !missing.is_empty());
            let all: Vec<String> =
                missing.map(|it| format!("{it:?}")).into_iter().chain(unknown.into_iter().map(Into::into)).collect();
            lacking.extend((!all.is_empty()).then(|| format!("{name} {usage} ({})", all.join(" | "))));
        }
    }
    lacking
}

/// Gives what there is to warn of, or why the profile cannot be used.
pub fn check() -> &'static Result<Option<String>, String> {
    static CHECKED: LazyLock<Result<Option<String>, String>> = LazyLock::new(|| {
        let Some((path, loaded)) = path().zip(PROFILE.as_ref()) else { return Ok(None) };
        let warning = loaded.as_ref().map_err(String::clone).and_then(shortfalls);
        let named = |text| format!("PUMICE_PROFILE={}: {text}", path.display());
        warning.map(|warning| warning.map(named)).map_err(named)
    });
    &CHECKED
}

fn shortfalls(profile: &Profile) -> Result<Option<String>, String> {
    let mut narrowing = Narrowing::new(profile);
    properties::limits().narrow(&mut narrowing);
    properties::vulkan11().narrow(&mut narrowing);
    properties::vulkan12().narrow(&mut narrowing);
    properties::vulkan13().narrow(&mut narrowing);
    vulkan14::properties().narrow(&mut narrowing);
    property_structures::transform_feedback().narrow(&mut narrowing);
    super::rays::structures().narrow(&mut narrowing);
    super::rays::pipelines().narrow(&mut narrowing);
    super::mesh::properties().narrow(&mut narrowing);
    super::fragments::advanced_blend().narrow(&mut narrowing);
    super::fragments::sample_locations().narrow(&mut narrowing);
    super::fragments::discard_rectangles().narrow(&mut narrowing);
    let (limits, unchanged) = narrowing.finish()?;
    let version =
        |it| format!("{}.{}.{}", vk::api_version_major(it), vk::api_version_minor(it), vk::api_version_patch(it));
    let too_new = (profile.api_version > API_VERSION)
        .then(|| format!("{} (it has {})", version(profile.api_version), version(API_VERSION)));
    let lists = [
        ("Pumice cannot offer the version", Vec::from_iter(too_new)),
        (
            "Pumice cannot offer the extensions",
            profile.extensions.iter().filter(|it| !has_extension(it)).cloned().collect(),
        ),
        (
            "Pumice cannot offer the features",
            profile
                .features
                .iter()
                .filter(|&(name, &wanted)| wanted && !has_feature(name))
                .map(|it| it.0.clone())
                .collect(),
        ),
        ("Pumice cannot offer the limits", limits),
        ("Pumice cannot offer the formats", lacking_format_features(profile)),
        ("these properties are not taken from the profile", unchanged),
        ("the file's other profiles need #NAME after its path", profile.others.clone()),
    ];
    let lines = lists
        .iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(what, names)| format!("\n  {what}: {}", names.join(", ")));
    Ok(Some(lines.collect::<String>())
        .filter(|lines| !lines.is_empty())
        .map(|lines| format!("using {}{lines}", profile.name)))
}
