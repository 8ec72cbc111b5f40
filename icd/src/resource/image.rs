//! `VkImage` and `VkImageView`.

use super::memory::{self, DeviceMemory};
use crate::capabilities::formats::{self, ImageRequest};
use crate::capabilities::properties::SAMPLE_COUNTS;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, OutArray, Owned, object, optional, pointer};
use crate::lock;
use ash::vk;
use pumice_compiler::DescriptorKind;
use pumice_runtime::described::Described;
use pumice_runtime::format::Aspect;
use pumice_runtime::image::{self, ImageInfo, ImageLayout, MAX_BINDINGS, Swizzle, ViewInfo, YcbcrConversion};
use pumice_runtime::memory::{ALIGNMENT, MemoryRange};
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

pub struct Image {
    layout: ImageLayout,
    padding: u64,
    /// Whether nothing but this image's own commands and views of its own block size can write its memory.
    is_private: bool,
    /// Whether this is a volume that views may show as an array.
    pub slices_are_layers: bool,
    /// The bindings so far. A disjoint image has one for each plane.
    memory: Mutex<[MemoryRange; MAX_BINDINGS]>,
    bound: OnceLock<image::Image>,
    is_sparse: bool,
    /// What a sparse image is bound to, unless it is only described.
    pub(super) sparse: Option<DeviceMemory>,
}

impl Image {
    fn new(info: In<vk::ImageCreateInfo>) -> Result<Self> {
        let external = info.extension::<vk::ExternalMemoryImageCreateInfo>().map(|it| it.handle_types);
        let shared = vk::ImageCreateFlags::ALIAS
            | vk::ImageCreateFlags::SPARSE_BINDING
            | vk::ImageCreateFlags::BLOCK_TEXEL_VIEW_COMPATIBLE;
        let is_private = info.tiling == vk::ImageTiling::OPTIMAL
            && !info.flags.intersects(shared)
            && external.is_none_or(|types| types.is_empty());
        Ok(Self { is_private, ..Self::unbound(&info, memory::padding(external))? })
    }

    fn unbound(info: &vk::ImageCreateInfo, padding: u64) -> Result<Self> {
        Ok(Self {
            layout: layout_of(info)?,
            slices_are_layers: info.flags.contains(vk::ImageCreateFlags::TYPE_2D_ARRAY_COMPATIBLE),
            padding,
            is_private: false,
            memory: Mutex::default(),
            bound: OnceLock::new(),
            is_sparse: info.flags.contains(vk::ImageCreateFlags::SPARSE_BINDING),
            sparse: None,
        })
    }

    /// An image of a swapchain, and the memory that it is bound to.
    pub fn presentable(format: vk::Format, extent: vk::Extent2D) -> Result<(Owned<Self>, DeviceMemory)> {
        let info =
            vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(format).extent(extent.into());
        let image = Self::unbound(&info.mip_levels(1).array_layers(1).samples(vk::SampleCountFlags::TYPE_1), 0)?;
        let memory =
            DeviceMemory::private(image.memory_size(vk::ImageAspectFlags::NONE), super::memory::Contents::Undefined)?;
        _ = image.bind(vk::ImageAspectFlags::NONE, &memory, 0)?;
        Ok((Owned::new(image), memory))
    }

    fn described(info: Option<In<vk::ImageCreateInfo>>) -> Result<Self> {
        Self::new(info.ok_or_else(|| Error::invalid("pCreateInfo is null"))?)
    }

    /// The binding that holds a plane. Unless the image is disjoint, the plane is ignored.
    fn binding(&self, plane: vk::ImageAspectFlags) -> usize {
        Aspect::each(plane).next().map_or(0, |aspect| self.layout.info.binding(aspect))
    }

    fn memory_size(&self, plane: vk::ImageAspectFlags) -> u64 {
        let size = self.layout.sizes()[self.binding(plane)].saturating_add(self.padding);
        size.checked_next_multiple_of(ALIGNMENT as u64).unwrap_or(size)
    }

    fn bind(&self, plane: vk::ImageAspectFlags, memory: &DeviceMemory, offset: u64) -> Status {
        let (mut ranges, binding) = (lock(&self.memory), self.binding(plane));
        ranges[binding] = memory.bind_with_slack(offset, self.layout.sizes()[binding])?;
        if let Some(image) = image::Image::new(self.layout.clone(), *ranges) {
            let image = if self.is_private { image.with_decoded_copy() } else { image };
            self.bound.set(image).map_err(|_| Error::invalid("the image is bound already"))?;
        }
        SUCCESS
    }

    fn subresource_layout(&self, subresource: vk::ImageSubresource) -> Result<vk::SubresourceLayout> {
        let level = self.layout.level(first_aspect(subresource.aspect_mask)?, subresource.mip_level);
        let level = level.ok_or_else(|| Error::invalid("the image has no such subresource"))?;
        Ok(vk::SubresourceLayout {
            offset: level.offset + u64::from(subresource.array_layer) * level.slice_pitch,
            size: if self.layout.info.volume { level.size() } else { level.slice_pitch },
            row_pitch: level.row_pitch,
            array_pitch: level.slice_pitch,
            depth_pitch: level.slice_pitch,
        })
    }

    pub fn bound(&self) -> Result<&image::Image> {
        self.bound.get().ok_or_else(|| Error::invalid("an image is used before it is bound to memory"))
    }
}

/// The view, and the slices of it that a storage image descriptor shows, if not all.
pub struct ImageView(pub Described<Arc<image::ImageView>>, Option<Described<Arc<image::ImageView>>>);

impl ImageView {
    /// What a descriptor of this kind holds.
    pub fn address(&self, kind: DescriptorKind) -> u64 {
        self.1.as_ref().filter(|_| kind == DescriptorKind::StorageImage).unwrap_or(&self.0).address()
    }
}

/// `count` levels, layers or slices from `base` on, where `VK_REMAINING_MIP_LEVELS` and its like reach to `total`.
pub fn subrange(base: u32, count: u32, total: u32) -> Range<u32> {
    base..if count == vk::REMAINING_MIP_LEVELS { total } else { base.saturating_add(count) }
}

/// The first aspect in a mask.
fn first_aspect(mask: vk::ImageAspectFlags) -> Result<Aspect> {
    Aspect::each(mask).next().ok_or_else(|| Error::unsupported(format_args!("the image aspect {mask:?}")))
}

fn layout_of(info: &vk::ImageCreateInfo) -> Result<ImageLayout> {
    // Usage is left out: it changes nothing in memory, and the commands that need more of a format check for it.
    let usage = vk::ImageUsageFlags::empty();
    let request =
        ImageRequest { format: info.format, kind: info.image_type, tiling: info.tiling, usage, flags: info.flags };
    let vk::Extent3D { width, height, depth } = info.extent;
    // The format's own sample counts are ignored: any format can have any of the device's, as 64-bit storage images do.
    let fits = |limits: vk::ImageFormatProperties| {
        let most = limits.max_extent;
        let sizes = [width, height, depth, info.mip_levels, info.array_layers];
        let limit = [most.width, most.height, most.depth, limits.max_mip_levels, limits.max_array_layers];
        sizes.iter().zip(limit).all(|(size, limit)| (1..=limit).contains(size))
            && info.samples.as_raw().is_power_of_two()
            && SAMPLE_COUNTS.contains(info.samples)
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
        disjoint: info.flags.contains(vk::ImageCreateFlags::DISJOINT),
    }))
}

pub fn create_image(_: &Device, info: In<vk::ImageCreateInfo>, _: Allocator, out: Out<vk::Image>) -> Status {
    let mut image = Image::new(info)?;
    memory::check_size("an image", image.layout.sizes().into_iter().fold(0, u64::saturating_add))?;
    if image.is_sparse {
        let memory = super::sparse::reserve(image.memory_size(vk::ImageAspectFlags::NONE))?;
        _ = image.bind(vk::ImageAspectFlags::NONE, &memory, 0)?;
        image.sparse = Some(memory);
    }
    out.create(image)
}

pub fn get_image_memory_requirements(_: &Device, image: &Image, mut out: Out<vk::MemoryRequirements>) {
    *out = memory::requirements(image.memory_size(vk::ImageAspectFlags::NONE), image.is_sparse);
}

pub fn get_image_memory_requirements2(
    _: &Device,
    info: In<vk::ImageMemoryRequirementsInfo2>,
    out: Out<vk::MemoryRequirements2>,
) {
    let plane = info.extension::<vk::ImagePlaneMemoryRequirementsInfo>().map(|plane| plane.plane_aspect);
    let image: &Image = object!(info.image);
    memory::fill_requirements(image.memory_size(plane.unwrap_or_default()), image.is_sparse, out);
}

pub fn get_device_image_memory_requirements(
    _: &Device,
    info: In<vk::DeviceImageMemoryRequirements>,
    out: Out<vk::MemoryRequirements2>,
) -> Result {
    let image = Image::described(pointer!(info.p_create_info))?;
    memory::fill_requirements(image.memory_size(info.plane_aspect), image.is_sparse, out);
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

/// Serves for an image and for its create info alike, since no image is partly resident.
pub fn get_image_sparse_memory_requirements2<Info>(
    _: &Device,
    _: In<Info>,
    mut count: Out<u32>,
    _: OutArray<vk::SparseImageMemoryRequirements2>,
) {
    *count = 0;
}

pub fn bind_image_memory(_: &Device, image: &Image, memory: &DeviceMemory, offset: u64) -> Status {
    image.bind(vk::ImageAspectFlags::NONE, memory, offset)
}

pub fn bind_image_memory2(_: &Device, count: Count, infos: Array<vk::BindImageMemoryInfo>) -> Status {
    memory::bind_each(infos.of(count), |info| {
        let plane = info.extension::<vk::BindImagePlaneMemoryInfo>().map(|plane| plane.plane_aspect);
        let alias = info.extension::<vk::BindImageMemorySwapchainInfoKHR>();
        let (memory, offset) = match alias.and_then(|alias| Some((optional!(alias.swapchain)?, alias.image_index))) {
            Some((swapchain, index)) => (swapchain.memory(index)?, 0),
            None => (object!(info.memory), info.memory_offset),
        };
        object!(info.image).bind(plane.unwrap_or_default(), memory, offset)
    })
}

pub fn get_image_subresource_layout(
    _: &Device,
    image: &Image,
    subresource: In<vk::ImageSubresource>,
    mut out: Out<vk::SubresourceLayout>,
) -> Result {
    *out = image.subresource_layout(*subresource)?;
    Ok(())
}

pub fn get_image_subresource_layout2(
    _: &Device,
    image: &Image,
    subresource: In<vk::ImageSubresource2KHR>,
    mut out: Out<vk::SubresourceLayout2KHR>,
) -> Result {
    let layout = image.subresource_layout(subresource.image_subresource)?;
    out.subresource_layout = layout;
    out.fill_extension(vk::SubresourceHostMemcpySizeEXT::default().size(layout.size));
    Ok(())
}

pub fn get_device_image_subresource_layout(
    device: &Device,
    info: In<vk::DeviceImageSubresourceInfoKHR>,
    out: Out<vk::SubresourceLayout2KHR>,
) -> Result {
    let subresource = pointer!(info.p_subresource).ok_or_else(|| Error::invalid("pSubresource is null"))?;
    get_image_subresource_layout2(device, &Image::described(pointer!(info.p_create_info))?, subresource, out)
}

pub fn swizzle(vk::ComponentMapping { r, g, b, a }: vk::ComponentMapping) -> [Swizzle; 4] {
    [(r, 0), (g, 1), (b, 2), (a, 3)].map(|(component, identity)| match component {
        vk::ComponentSwizzle::ZERO => Swizzle::Zero,
        vk::ComponentSwizzle::ONE => Swizzle::One,
        vk::ComponentSwizzle::R => Swizzle::Component(0),
        vk::ComponentSwizzle::G => Swizzle::Component(1),
        vk::ComponentSwizzle::B => Swizzle::Component(2),
        vk::ComponentSwizzle::A => Swizzle::Component(3),
        _ => Swizzle::Component(identity),
    })
}

pub fn create_image_view(
    _: &Device,
    info: In<vk::ImageViewCreateInfo>,
    _: Allocator,
    out: Out<vk::ImageView>,
) -> Status {
    let image = object!(info.image).bound()?;
    let (shape, range) = (image.info(), info.subresource_range);
    let conversion = info.extension::<vk::SamplerYcbcrConversionInfo>().map(|info| object!(info.conversion).0);
    let slices = if shape.volume { shape.level_extent(range.base_mip_level)[2] } else { shape.layers };
    let whole_volume = info.view_type == vk::ImageViewType::TYPE_3D;
    let view = ViewInfo {
        format: formats::lookup(info.format)?,
        aspect: first_aspect(range.aspect_mask)?,
        levels: subrange(range.base_mip_level, range.level_count, shape.levels),
        layers: (!whole_volume).then(|| subrange(range.base_array_layer, range.layer_count, slices)),
        swizzle: swizzle(info.components),
        conversion: conversion.unwrap_or(YcbcrConversion::IDENTITY),
    };
    let make = |view: &ViewInfo| {
        let made = image::ImageView::new(image, view).map(|made| Described::new(Arc::new(made)));
        made.ok_or_else(|| Error::invalid(format_args!("{view:?} does not fit {shape:?}")))
    };
    let sliced = info
        .extension::<vk::ImageViewSlicedCreateInfoEXT>()
        .map(|it| make(&ViewInfo { layers: Some(subrange(it.slice_offset, it.slice_count, slices)), ..view.clone() }));
    out.create(ImageView(make(&view)?, sliced.transpose()?))
}
