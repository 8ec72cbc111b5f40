//! Images, views and samplers.

use crate::Gpu;
use ash::vk;
use bytemuck::Pod;

/// An image in the `GENERAL` layout, with a view of all its levels and layers.
#[derive(Clone, Copy)]
pub struct Image<'g> {
    pub handle: vk::Image,
    /// Null if the image can only be used in transfers.
    pub view: vk::ImageView,
    pub format: vk::Format,
    pub extent: vk::Extent3D,
    pub levels: u32,
    pub layers: u32,
    /// The aspects that transfers and views address. [`Image::aspect`] narrows them.
    pub aspects: vk::ImageAspectFlags,
    gpu: &'g Gpu,
}

/// Describes an image: by default 2D, with one level and one layer, for transfers and sampling.
pub struct ImageBuilder<'g> {
    gpu: &'g Gpu,
    info: vk::ImageCreateInfo<'static>,
    view_type: vk::ImageViewType,
}

const TRANSFER: vk::ImageUsageFlags = vk::ImageUsageFlags::from_raw(
    vk::ImageUsageFlags::TRANSFER_SRC.as_raw() | vk::ImageUsageFlags::TRANSFER_DST.as_raw(),
);

/// A sampler with one filter and one address mode throughout, and no limit on the level of detail.
pub fn sampler_info(filter: vk::Filter, address_mode: vk::SamplerAddressMode) -> vk::SamplerCreateInfo<'static> {
    let linear = filter == vk::Filter::LINEAR;
    vk::SamplerCreateInfo::default()
        .mag_filter(filter)
        .min_filter(filter)
        .mipmap_mode(if linear { vk::SamplerMipmapMode::LINEAR } else { vk::SamplerMipmapMode::NEAREST })
        .address_mode_u(address_mode)
        .address_mode_v(address_mode)
        .address_mode_w(address_mode)
        .max_lod(vk::LOD_CLAMP_NONE)
}

pub(crate) fn aspects_of(format: vk::Format) -> vk::ImageAspectFlags {
    use vk::{Format, ImageAspectFlags as Aspect};
    match format {
        Format::D16_UNORM | Format::X8_D24_UNORM_PACK32 | Format::D32_SFLOAT => Aspect::DEPTH,
        Format::S8_UINT => Aspect::STENCIL,
        Format::D16_UNORM_S8_UINT | Format::D24_UNORM_S8_UINT | Format::D32_SFLOAT_S8_UINT => {
            Aspect::DEPTH | Aspect::STENCIL
        }
        _ => Aspect::COLOR,
    }
}

impl Gpu {
    pub fn image(&self, format: vk::Format, [width, height]: [u32; 2]) -> ImageBuilder<'_> {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(vk::Extent3D { width, height, depth: 1 })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(TRANSFER | vk::ImageUsageFlags::SAMPLED);
        ImageBuilder { gpu: self, info, view_type: vk::ImageViewType::TYPE_2D }
    }

    /// Creates a sampler; see [`sampler_info`].
    pub fn sampler(&self, info: vk::SamplerCreateInfo<'_>) -> vk::Sampler {
        // SAFETY: `info` borrows all that it points to.
        let sampler = unsafe { self.device.create_sampler(&info, None) }.expect("vkCreateSampler");
        self.own(sampler, ash::Device::destroy_sampler)
    }
}

impl<'g> ImageBuilder<'g> {
    /// Replaces the sampled usage. Transfers are always allowed.
    pub fn usage(self, usage: vk::ImageUsageFlags) -> Self {
        Self { info: self.info.usage(TRANSFER | usage), ..self }
    }

    pub fn flags(self, flags: vk::ImageCreateFlags) -> Self {
        Self { info: self.info.flags(self.info.flags | flags), ..self }
    }

    pub fn levels(self, levels: u32) -> Self {
        Self { info: self.info.mip_levels(levels), ..self }
    }

    /// Asks for the full chain of levels.
    pub fn mipmapped(self) -> Self {
        let vk::Extent3D { width, height, depth } = self.info.extent;
        self.levels(width.max(height).max(depth).ilog2() + 1)
    }

    pub fn samples(self, count: u32) -> Self {
        Self { info: self.info.samples(vk::SampleCountFlags::from_raw(count)), ..self }
    }

    /// Makes it a 2D array.
    pub fn layers(self, layers: u32) -> Self {
        Self { info: self.info.array_layers(layers), view_type: vk::ImageViewType::TYPE_2D_ARRAY, ..self }
    }

    pub fn cube(self) -> Self {
        Self { view_type: vk::ImageViewType::CUBE, ..self.layers(6).flags(vk::ImageCreateFlags::CUBE_COMPATIBLE) }
    }

    /// Makes it 3D.
    pub fn depth(self, depth: u32) -> Self {
        let info = self.info.image_type(vk::ImageType::TYPE_3D).extent(self.info.extent.depth(depth));
        Self { info, view_type: vk::ImageViewType::TYPE_3D, ..self }
    }

    /// Creates the image with `texels` in level 0.
    pub fn with<T: Pod>(self, texels: &[T]) -> Image<'g> {
        let image = self.build();
        image.write(0, texels);
        image
    }

    /// Creates the image with undefined contents.
    pub fn build(self) -> Image<'g> {
        let (usage, view_type) = (self.info.usage, self.view_type);
        let image = self.without_view();
        if usage == TRANSFER { image } else { image.viewed(|view| view.view_type(view_type)) }
    }

    /// The same, for an image whose view needs [`Image::viewed`].
    pub fn without_view(self) -> Image<'g> {
        let Self { gpu, info, .. } = self;
        // SAFETY: the memory is new and made to the image's requirements.
        let handle = unsafe {
            let handle = gpu.device.create_image(&info, None).expect("vkCreateImage");
            let needs = gpu.device.get_image_memory_requirements(handle);
            let memory = gpu.allocate(needs, vk::MemoryPropertyFlags::DEVICE_LOCAL);
            gpu.device.bind_image_memory(handle, memory, 0).expect("vkBindImageMemory");
            gpu.own(handle, ash::Device::destroy_image)
        };
        let image = Image {
            handle,
            view: vk::ImageView::null(),
            format: info.format,
            extent: info.extent,
            levels: info.mip_levels,
            layers: info.array_layers,
            aspects: aspects_of(info.format),
            gpu,
        };
        gpu.run(|commands| commands.initialise_layout(image));
        image
    }
}

impl Image<'_> {
    /// The same image with another view. `edit` starts from a 2D view of all levels and layers.
    pub fn viewed(
        self,
        edit: impl FnOnce(vk::ImageViewCreateInfo<'static>) -> vk::ImageViewCreateInfo<'static>,
    ) -> Self {
        let info = vk::ImageViewCreateInfo::default()
            .image(self.handle)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(self.format)
            .subresource_range(self.range());
        // SAFETY: the image lives as long as the `Gpu`.
        let view = unsafe { self.gpu.device.create_image_view(&edit(info), None) }.expect("vkCreateImageView");
        Self { view: self.gpu.own(view, ash::Device::destroy_image_view), ..self }
    }

    /// The same image, with transfers and new views limited to one aspect.
    pub fn aspect(self, aspects: vk::ImageAspectFlags) -> Self {
        Self { aspects, ..self }
    }

    pub fn range(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default().aspect_mask(self.aspects).level_count(self.levels).layer_count(self.layers)
    }

    /// All layers of one level.
    pub fn level(&self, level: u32) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers::default().aspect_mask(self.aspects).mip_level(level).layer_count(self.layers)
    }

    pub fn level_extent(&self, level: u32) -> vk::Extent3D {
        let shrink = |size: u32| (size >> level).max(1);
        let vk::Extent3D { width, height, depth } = self.extent;
        vk::Extent3D { width: shrink(width), height: shrink(height), depth: shrink(depth) }
    }

    /// The corners of a level, as a blit takes them.
    pub fn corners(&self, level: u32) -> [vk::Offset3D; 2] {
        let vk::Extent3D { width, height, depth } = self.level_extent(level);
        [vk::Offset3D::default(), vk::Offset3D { x: width as i32, y: height as i32, z: depth as i32 }]
    }

    /// A whole level, tightly packed in a buffer.
    pub fn buffer_region(&self, level: u32) -> vk::BufferImageCopy {
        vk::BufferImageCopy::default().image_subresource(self.level(level)).image_extent(self.level_extent(level))
    }

    /// Fills all layers of a level.
    pub fn write<T: Pod>(&self, level: u32, texels: &[T]) {
        let staging = self.gpu.buffer(texels);
        self.gpu.run(|commands| commands.copy_buffer_to_image(staging, *self, self.buffer_region(level)));
    }

    /// Reads all layers of a level. `T` must be the size of one texel.
    pub fn read<T: Pod>(&self, level: u32) -> Vec<T> {
        let vk::Extent3D { width, height, depth } = self.level_extent(level);
        let staging = self.gpu.zeroed::<T>((width * height * depth * self.layers) as usize);
        self.gpu.run(|commands| commands.copy_image_to_buffer(*self, staging, self.buffer_region(level)));
        staging.read()
    }

    /// Runs [`crate::Commands::generate_mipmaps`].
    pub fn generate_mipmaps(self) -> Self {
        self.gpu.run(|commands| commands.generate_mipmaps(self));
        self
    }
}
