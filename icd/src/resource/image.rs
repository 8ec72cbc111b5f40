//! `VkImage` and `VkImageView`.

use super::memory::{self, DeviceMemory};
use crate::capabilities::formats::{self, ImageRequest};
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, OutArray, object, pointer};
use ash::vk;
use pumice_runtime::format::Aspect;
use pumice_runtime::image::{self, ImageInfo, ImageLayout, Swizzle, ViewInfo};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub struct Image {
    layout: ImageLayout,
    bound: OnceLock<image::Image>,
}

impl Image {
    pub fn bound(&self) -> Result<&image::Image> {
        self.bound.get().ok_or_else(|| Error::invalid("an image is used before it is bound to memory"))
    }
}

pub struct ImageView(pub Arc<image::ImageView>);

/// `count` levels or layers from `base` on, where `VK_REMAINING_MIP_LEVELS` and its twin reach to `total`.
pub fn subrange(base: u32, count: u32, total: u32) -> Range<u32> {
    base..if count == vk::REMAINING_MIP_LEVELS { total } else { base.saturating_add(count) }
}

/// The first aspect in a mask.
fn first_aspect(mask: vk::ImageAspectFlags) -> Result<Aspect> {
    Aspect::each(mask).next().ok_or_else(|| Error::unsupported(format_args!("the image aspect {mask:?}")))
}

fn layout_of(info: In<vk::ImageCreateInfo>) -> Result<ImageLayout> {
    // Usage is left out: it changes nothing in memory, and the commands that need more of a format check for it.
    let usage = vk::ImageUsageFlags::empty();
    let request =
        ImageRequest { format: info.format, kind: info.image_type, tiling: info.tiling, usage, flags: info.flags };
    let vk::Extent3D { width, height, depth } = info.extent;
    let fits = |limits: vk::ImageFormatProperties| {
        let most = limits.max_extent;
        let sizes = [width, height, depth, info.mip_levels, info.array_layers];
        let limit = [most.width, most.height, most.depth, limits.max_mip_levels, limits.max_array_layers];
        sizes.iter().zip(limit).all(|(size, limit)| (1..=limit).contains(size))
            && info.samples.as_raw().is_power_of_two()
            && limits.sample_counts.contains(info.samples)
    };
    if !request.properties().is_some_and(fits) {
        let message = format!(
            "Pumice does not support this {width}×{height}×{depth} image with {} levels, {} layers and {} samples: {request:?}",
            info.mip_levels,
            info.array_layers,
            info.samples.as_raw()
        );
        return Err(Error::new(vk::Result::ERROR_FORMAT_NOT_SUPPORTED, message));
    }
    Ok(ImageLayout::new(ImageInfo {
        format: formats::lookup(info.format)?,
        extent: [width, height, depth],
        levels: info.mip_levels,
        layers: info.array_layers,
        samples: info.samples.as_raw(),
        volume: info.image_type == vk::ImageType::TYPE_3D,
        linear: info.tiling == vk::ImageTiling::LINEAR,
    }))
}

pub fn create_image(_: &Device, info: In<vk::ImageCreateInfo>, _: Allocator, out: Out<vk::Image>) -> Status {
    out.create(Image { layout: layout_of(info)?, bound: OnceLock::new() })
}

pub fn get_image_memory_requirements(_: &Device, image: &Image, mut out: Out<vk::MemoryRequirements>) {
    *out = memory::requirements(image.layout.size());
}

pub fn get_image_memory_requirements2(
    _: &Device,
    info: In<vk::ImageMemoryRequirementsInfo2>,
    out: Out<vk::MemoryRequirements2>,
) {
    memory::fill_requirements(object!(info.image).layout.size(), out);
}

pub fn get_device_image_memory_requirements(
    _: &Device,
    info: In<vk::DeviceImageMemoryRequirements>,
    out: Out<vk::MemoryRequirements2>,
) -> Result {
    let image = pointer!(info.p_create_info).ok_or_else(|| Error::invalid("pCreateInfo is null"))?;
    memory::fill_requirements(layout_of(image)?.size(), out);
    Ok(())
}

pub fn get_image_sparse_memory_requirements(
    _: &Device,
    _: &Image,
    mut count: Out<u32>,
    _: OutArray<vk::SparseImageMemoryRequirements>,
) {
    *count = 0;
}

/// Serves for an image and for its create info alike, since no image is sparse.
pub fn get_image_sparse_memory_requirements2<Info>(
    _: &Device,
    _: In<Info>,
    mut count: Out<u32>,
    _: OutArray<vk::SparseImageMemoryRequirements2>,
) {
    *count = 0;
}

pub fn bind_image_memory(_: &Device, image: &Image, memory: &DeviceMemory, offset: u64) -> Status {
    let bound = image::Image::new(image.layout.clone(), memory.bind(offset, image.layout.size())?);
    bound.and_then(|bound| image.bound.set(bound).ok()).ok_or_else(|| Error::invalid("the image is bound already"))?;
    SUCCESS
}

pub fn bind_image_memory2(device: &Device, count: Count, infos: Array<vk::BindImageMemoryInfo>) -> Status {
    for info in infos.of(count).each() {
        _ = bind_image_memory(device, object!(info.image), object!(info.memory), info.memory_offset)?;
    }
    SUCCESS
}

pub fn get_image_subresource_layout(
    _: &Device,
    image: &Image,
    subresource: In<vk::ImageSubresource>,
    mut out: Out<vk::SubresourceLayout>,
) -> Result {
    let level = image.layout.level(first_aspect(subresource.aspect_mask)?, subresource.mip_level);
    let level = level.ok_or_else(|| Error::invalid("the image has no such subresource"))?;
    *out = vk::SubresourceLayout {
        offset: level.offset + u64::from(subresource.array_layer) * level.slice_pitch,
        size: if image.layout.info.volume { level.size() } else { level.slice_pitch },
        row_pitch: level.row_pitch,
        array_pitch: level.slice_pitch,
        depth_pitch: level.slice_pitch,
    };
    Ok(())
}

fn swizzle(component: vk::ComponentSwizzle, identity: u8) -> Swizzle {
    match component {
        vk::ComponentSwizzle::ZERO => Swizzle::Zero,
        vk::ComponentSwizzle::ONE => Swizzle::One,
        vk::ComponentSwizzle::R => Swizzle::Component(0),
        vk::ComponentSwizzle::G => Swizzle::Component(1),
        vk::ComponentSwizzle::B => Swizzle::Component(2),
        vk::ComponentSwizzle::A => Swizzle::Component(3),
        _ => Swizzle::Component(identity),
    }
}

pub fn create_image_view(
    _: &Device,
    info: In<vk::ImageViewCreateInfo>,
    _: Allocator,
    out: Out<vk::ImageView>,
) -> Status {
    let image = object!(info.image).bound()?;
    let (shape, range, vk::ComponentMapping { r, g, b, a }) = (image.info(), info.subresource_range, info.components);
    let slices = if shape.volume { shape.level_extent(range.base_mip_level)[2] } else { shape.layers };
    let whole_volume = info.view_type == vk::ImageViewType::TYPE_3D;
    let view = ViewInfo {
        format: formats::lookup(info.format)?,
        aspect: first_aspect(range.aspect_mask)?,
        levels: subrange(range.base_mip_level, range.level_count, shape.levels),
        layers: (!whole_volume).then(|| subrange(range.base_array_layer, range.layer_count, slices)),
        swizzle: [swizzle(r, 0), swizzle(g, 1), swizzle(b, 2), swizzle(a, 3)],
    };
    let made = image::ImageView::new(image, &view)
        .ok_or_else(|| Error::invalid(format_args!("{view:?} does not fit {shape:?}")))?;
    out.create(ImageView(Arc::new(made)))
}
