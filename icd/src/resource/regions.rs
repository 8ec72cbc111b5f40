//! Turns the regions of a copy into transfers, for a queue or for the host.

use super::image::{Image, subrange};
use crate::error::{Error, Result};
use ash::vk;
use pumice_runtime::format::Aspect;
use pumice_runtime::image::{Decoded, Level, Refresh};
use pumice_runtime::memory::MemoryRange;
use pumice_runtime::transfer::{BufferLayout, Region, Transfer};
use std::sync::Arc;

/// One aspect of a box in an image. The third coordinate is a depth or a layer.
pub struct ImageBox {
    pub level: Level,
    origin: [u32; 3],
    extent: [u32; 3],
    /// The image's decoded copy if it has one, and the level's number.
    decoded: Option<(Arc<Decoded>, u32)>,
}

#[derive(Clone, Copy)]
pub enum Direction {
    ToImage,
    FromImage,
}

impl ImageBox {
    /// One box for each aspect of the subresource.
    pub fn each(
        image: &Image,
        layers: vk::ImageSubresourceLayers,
        offset: vk::Offset3D,
        extent: vk::Extent3D,
    ) -> Result<impl Iterator<Item = Self>> {
        let image = image.bound()?;
        let array = subrange(layers.base_array_layer, layers.layer_count, image.info().layers);
        let (first, count) =
            if image.info().volume { (offset.z as u32, extent.depth) } else { (array.start, array.len() as u32) };
        Ok(Aspect::each(layers.aspect_mask).map(move |aspect| Self {
            level: image.level(aspect, layers.mip_level),
            origin: [offset.x as u32, offset.y as u32, first],
            extent: [extent.width, extent.height, count],
            decoded: image.decoded().map(|decoded| (Arc::clone(decoded), layers.mip_level)),
        }))
    }

    /// Whole slices of one aspect. The layers of a volume are its slices.
    pub fn of_slices(image: &Image, layers: vk::ImageSubresourceLayers) -> Result<Self> {
        let whole = Self::each(image, layers, vk::Offset3D::default(), vk::Extent3D::default())?.next();
        let whole = whole.ok_or_else(|| Error::invalid("a copy names no aspect of its image"))?;
        let slices = subrange(layers.base_array_layer, layers.layer_count, whole.level.slices);
        let extent = [whole.level.width, whole.level.height, slices.len() as u32];
        Ok(Self { origin: [0, 0, slices.start], extent, ..whole })
    }

    /// A rectangle in each of the box's slices.
    pub fn narrowed(&self, [x, y]: [u32; 2], [width, height]: [u32; 2]) -> Result<Self> {
        let [most_x, most_y, slices] = self.extent;
        let [step_x, step_y] = self.level.format.block;
        let fits = x.saturating_add(width) <= most_x && y.saturating_add(height) <= most_y;
        if !fits || !x.is_multiple_of(step_x) || !y.is_multiple_of(step_y) {
            let (x, y) = (x as i32, y as i32);
            return Err(Error::invalid(format_args!(
                "{width}×{height} texels at ({x}, {y}) do not fit the blocks of a level of {most_x}×{most_y}"
            )));
        }
        let (origin, extent) = ([x, y, self.origin[2]], [width, height, slices]);
        Ok(Self { level: self.level, origin, extent, decoded: self.decoded.clone() })
    }

    pub fn blocks(&self) -> [u32; 3] {
        Region::blocks(self.level.format, self.extent)
    }

    pub fn region(&self, sample: u32, blocks: [u32; 3]) -> Region {
        Region::of_image(&self.level, sample, self.origin, blocks)
    }

    /// The copy of so many blocks to one sample of the box.
    fn upload(&self, source: Region, sample: u32, size: [u32; 3]) -> Transfer {
        let (format, destination) = (self.level.format, self.region(sample, size));
        let Some((decoded, level)) = self.decoded.clone() else { return Transfer::upload(format, source, destination) };
        let refresh = Refresh { decoded, level, origin: Region::blocks(format, self.origin), size };
        Transfer::UploadBlocks { source, destination, refresh }
    }

    /// The copy between the box and the start of `memory`.
    pub fn copy(&self, direction: Direction, memory: MemoryRange, layout: BufferLayout) -> Transfer {
        let (format, blocks) = (self.level.format, self.blocks());
        let in_memory = Region::of_buffer(memory, format, layout, blocks);
        match direction {
            Direction::ToImage => self.upload(in_memory, 0, blocks),
            Direction::FromImage => Transfer::Copy { source: self.region(0, blocks), destination: in_memory },
        }
    }
}

/// Defines functions that give the first version of a region from the second, which adds only `sType` and `pNext`.
macro_rules! first_versions {
    ($($name:ident: $second:ident => $first:ident { $($member:ident),* })*) => {$(
        pub fn $name(region: &vk::$second) -> vk::$first {
            vk::$first { $($member: region.$member),* }
        }
    )*};
}

first_versions! {
    buffer_copy: BufferCopy2 => BufferCopy { src_offset, dst_offset, size }
    buffer_image_copy: BufferImageCopy2 => BufferImageCopy {
        buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent
    }
    image_blit: ImageBlit2 => ImageBlit { src_subresource, src_offsets, dst_subresource, dst_offsets }
    image_copy: ImageCopy2 => ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent }
    image_resolve: ImageResolve2 => ImageResolve { src_subresource, src_offset, dst_subresource, dst_offset, extent }
}

pub fn copy_image(from: &Image, to: &Image, region: vk::ImageCopy, mut emit: impl FnMut(Transfer)) -> Result {
    let sources = ImageBox::each(from, region.src_subresource, region.src_offset, region.extent)?;
    for (source, destination) in
        sources.zip(ImageBox::each(to, region.dst_subresource, region.dst_offset, region.extent)?)
    {
        // The extent counts the source's texels, and blocks are copied one for one.
        let blocks = source.blocks();
        for sample in 0..from.bound()?.info().samples {
            emit(destination.upload(source.region(sample, blocks), sample, blocks));
        }
    }
    Ok(())
}
