//! `VkPhysicalDevice`: the queries, answered from [`crate::capabilities`].

use crate::capabilities::formats::{self, ImageRequest};
use crate::capabilities::{extensions, features, fragments, properties, property_structures};
use crate::debug::Messengers;
use crate::ffi::{In, Out, OutArray};
use crate::resource::memory;
use ash::vk;
use std::ffi::CStr;
use std::sync::Arc;

pub struct PhysicalDevice {
    pub messengers: Arc<Messengers>,
    /// The version that the instance asked for, at most the device's.
    pub api_version: u32,
    /// The instance's extensions.
    pub extensions: Vec<&'static CStr>,
}

pub fn get_features(_: &PhysicalDevice, mut out: Out<vk::PhysicalDeviceFeatures>) {
    *out = features::core();
}

pub fn get_features2(_: &PhysicalDevice, mut out: Out<vk::PhysicalDeviceFeatures2>) {
    out.features = features::core();
    out.chain().for_each(features::fill);
}

pub fn get_properties(_: &PhysicalDevice, mut out: Out<vk::PhysicalDeviceProperties>) {
    *out = properties::core();
}

pub fn get_properties2(_: &PhysicalDevice, mut out: Out<vk::PhysicalDeviceProperties2>) {
    out.properties = properties::core();
    property_structures::fill_chain(&mut out);
}

pub fn get_multisample_properties(
    _: &PhysicalDevice,
    samples: vk::SampleCountFlags,
    mut out: Out<vk::MultisamplePropertiesEXT>,
) {
    out.max_sample_location_grid_size = fragments::sample_location_grid(samples);
}

pub fn get_memory_properties(_: &PhysicalDevice, mut out: Out<vk::PhysicalDeviceMemoryProperties>) {
    *out = properties::memory();
}

pub fn get_memory_properties2(_: &PhysicalDevice, mut out: Out<vk::PhysicalDeviceMemoryProperties2>) {
    out.memory_properties = properties::memory();
    let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    (budget.heap_budget[0], budget.heap_usage[0]) =
        (out.memory_properties.memory_heaps[0].size, pumice_runtime::footprint::bytes());
    out.fill_extension(budget);
}

pub fn get_queue_family_properties(_: &PhysicalDevice, count: Out<u32>, out: OutArray<vk::QueueFamilyProperties>) {
    _ = out.enumerate(count, &[properties::QUEUE_FAMILY], |mut slot, &family| *slot = family);
}

pub fn get_queue_family_properties2(_: &PhysicalDevice, count: Out<u32>, out: OutArray<vk::QueueFamilyProperties2>) {
    _ = out.enumerate(count, &[properties::QUEUE_FAMILY], |mut slot, &family| {
        slot.queue_family_properties = family;
        slot.fill_extension(
            vk::QueueFamilyGlobalPriorityPropertiesKHR::default().priorities(&[properties::QUEUE_PRIORITY]),
        );
        crate::capabilities::newer::fill_queue_family_chain(&mut slot);
    });
}

pub fn get_format_properties(_: &PhysicalDevice, format: vk::Format, mut out: Out<vk::FormatProperties>) {
    *out = formats::legacy_properties(format);
}

pub fn get_format_properties2(_: &PhysicalDevice, format: vk::Format, mut out: Out<vk::FormatProperties2>) {
    // Loading a single-sampled attachment writes all its samples to memory.
    out.fill_extension(vk::SubpassResolvePerformanceQueryEXT::default().optimal(false));
    out.format_properties = formats::legacy_properties(format);
    out.fill_extension(formats::properties(format));
}

fn answer(properties: Option<vk::ImageFormatProperties>, out: &mut vk::ImageFormatProperties) -> vk::Result {
    *out = properties.unwrap_or_default();
    if properties.is_some() { vk::Result::SUCCESS } else { vk::Result::ERROR_FORMAT_NOT_SUPPORTED }
}

pub fn get_image_format_properties(
    _: &PhysicalDevice,
    format: vk::Format,
    kind: vk::ImageType,
    tiling: vk::ImageTiling,
    usage: vk::ImageUsageFlags,
    flags: vk::ImageCreateFlags,
    mut out: Out<vk::ImageFormatProperties>,
) -> vk::Result {
    answer(ImageRequest { format, kind, tiling, usage, flags }.properties(), &mut out)
}

pub fn get_image_format_properties2(
    _: &PhysicalDevice,
    info: In<vk::PhysicalDeviceImageFormatInfo2>,
    mut out: Out<vk::ImageFormatProperties2>,
) -> vk::Result {
    let stencil = info.extension::<vk::ImageStencilUsageCreateInfo>();
    let usage = info.usage | stencil.map(|stencil| stencil.stencil_usage).unwrap_or_default();
    let request = ImageRequest { format: info.format, kind: info.ty, tiling: info.tiling, usage, flags: info.flags };
    let handle_type =
        info.extension::<vk::PhysicalDeviceExternalImageFormatInfo>().map(|it| it.handle_type).unwrap_or_default();
    let external = memory::external_properties(handle_type);
    out.fill_extension(
        vk::ExternalImageFormatProperties::default().external_memory_properties(external.unwrap_or_default()),
    );
    out.fill_extension(
        vk::SamplerYcbcrConversionImageFormatProperties::default().combined_image_sampler_descriptor_count(1),
    );
    out.fill_extension(
        vk::HostImageCopyDevicePerformanceQueryEXT::default().optimal_device_access(true).identical_memory_layout(true),
    );
    answer(
        request.properties().filter(|_| handle_type.is_empty() || external.is_some()),
        &mut out.image_format_properties,
    )
}

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn get_sparse_image_format_properties(
    _: &PhysicalDevice,
    _: vk::Format,
    _: vk::ImageType,
    _: vk::SampleCountFlags,
    _: vk::ImageUsageFlags,
    _: vk::ImageTiling,
    mut count: Out<u32>,
    _: OutArray<vk::SparseImageFormatProperties>,
) {
    *count = 0;
}

pub fn get_sparse_image_format_properties2(
    _: &PhysicalDevice,
    _: In<vk::PhysicalDeviceSparseImageFormatInfo2>,
    mut count: Out<u32>,
    _: OutArray<vk::SparseImageFormatProperties2>,
) {
    *count = 0;
}

pub fn get_external_buffer_properties(
    _: &PhysicalDevice,
    info: In<vk::PhysicalDeviceExternalBufferInfo>,
    mut out: Out<vk::ExternalBufferProperties>,
) {
    let unsupported = vk::ExternalMemoryProperties::default().compatible_handle_types(info.handle_type);
    out.external_memory_properties =
        memory::external_properties(info.handle_type).filter(|_| info.flags.is_empty()).unwrap_or(unsupported);
}

// No fence or semaphore can be imported or exported.

pub fn get_tool_properties(
    _: &PhysicalDevice,
    count: Out<u32>,
    tools: OutArray<vk::PhysicalDeviceToolProperties>,
) -> vk::Result {
    tools.enumerate(count, &[], |_, &()| {})
}

pub fn enumerate_device_layer_properties(
    _: &PhysicalDevice,
    count: Out<u32>,
    layers: OutArray<vk::LayerProperties>,
) -> vk::Result {
    layers.enumerate(count, &[], |_, &()| {})
}

pub fn enumerate_device_extension_properties(
    _: &PhysicalDevice,
    layer: Option<&CStr>,
    count: Out<u32>,
    properties: OutArray<vk::ExtensionProperties>,
) -> vk::Result {
    extensions::enumerate(&extensions::of_device(), layer, count, properties)
}
