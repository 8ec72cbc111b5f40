//! Copies, fills, clears, blits and resolves.

use super::rendering::{clear_texel, resolve_mode};
use super::{Recorder, Recording};
use crate::error::{Error, Result};
use crate::ffi::newer::ResolveImageModeInfo;
use crate::ffi::{Array, Count, In, array, object};
use crate::resource::buffer::Buffer;
use crate::resource::image::{Image, subrange};
use crate::resource::regions::{self, Direction, ImageBox};
use ash::vk;
use pumice_runtime::command::Command;
use pumice_runtime::format::Aspect;
use pumice_runtime::graphics::state::ResolveMode;
use pumice_runtime::memory::MemoryRange;
use pumice_runtime::transfer::{Blit, BufferLayout, Region, Transfer};
use std::ffi::c_void;

impl Recorder {
    pub(super) fn transfer(&mut self, transfer: Transfer) {
        self.push(Command::Transfer(Box::new(transfer)));
    }

    /// Repeats a word as often as it fits whole.
    pub(super) fn fill(&mut self, range: MemoryRange, word: u32) {
        let whole_words = range.slice(0, range.len() - range.len() % size_of::<u32>());
        let pattern = u128::from(word).to_le_bytes();
        self.transfer(Transfer::Fill { destination: whole_words.into(), pattern, size: size_of::<u32>() });
    }

    fn copy_buffer(&mut self, from: &Buffer, to: &Buffer, regions: impl Iterator<Item = vk::BufferCopy>) -> Result {
        for region in regions {
            let (source, destination) =
                (from.range(region.src_offset, region.size)?, to.range(region.dst_offset, region.size)?);
            self.transfer(Transfer::Copy { source: source.into(), destination: destination.into() });
        }
        Ok(())
    }

    fn copy_image(&mut self, from: &Image, to: &Image, mut regions: impl Iterator<Item = vk::ImageCopy>) -> Result {
        regions.try_for_each(|region| regions::copy_image(from, to, region, |transfer| self.transfer(transfer)))
    }

    fn copy_buffer_and_image(
        &mut self,
        direction: Direction,
        buffer: &Buffer,
        image: &Image,
        regions: impl Iterator<Item = vk::BufferImageCopy>,
    ) -> Result {
        for region in regions {
            let memory = buffer.memory()?.tail(region.buffer_offset);
            let layout =
                BufferLayout { row_length: region.buffer_row_length, image_height: region.buffer_image_height };
            for part in ImageBox::each(image, region.image_subresource, region.image_offset, region.image_extent)? {
                self.transfer(part.copy(direction, memory, layout));
            }
        }
        Ok(())
    }

    fn blit_image(
        &mut self,
        from: &Image,
        to: &Image,
        regions: impl Iterator<Item = vk::ImageBlit>,
        filter: vk::Filter,
    ) -> Result {
        let (from, to) = (from.bound()?, to.bound()?);
        if to.info().format.is_compressed() || [from, to].iter().any(|image| image.info().format.is_ycbcr()) {
            return Err(Error::unsupported("blitting to a compressed format, or with a Y′CbCr one"));
        }
        let corners = |image: &pumice_runtime::image::Image,
                       layers: vk::ImageSubresourceLayers,
                       offsets: [vk::Offset3D; 2]| {
            let array = subrange(layers.base_array_layer, layers.layer_count, image.info().layers);
            [(offsets[0], array.start), (offsets[1], array.end)]
                .map(|(corner, layer)| [corner.x, corner.y, if image.info().volume { corner.z } else { layer as i32 }])
        };
        for region in regions {
            for aspect in Aspect::each(region.src_subresource.aspect_mask) {
                self.transfer(Transfer::Blit(Blit {
                    source: from.level(aspect, region.src_subresource.mip_level),
                    source_box: corners(from, region.src_subresource, region.src_offsets),
                    destination: to.level(aspect, region.dst_subresource.mip_level),
                    destination_box: corners(to, region.dst_subresource, region.dst_offsets),
                    linear: filter == vk::Filter::LINEAR,
                }));
            }
        }
        Ok(())
    }

    fn resolve_image(
        &mut self,
        from: &Image,
        to: &Image,
        regions: impl Iterator<Item = vk::ImageResolve>,
        modes: Option<In<ResolveImageModeInfo>>,
    ) -> Result {
        for region in regions {
            let sources = ImageBox::each(from, region.src_subresource, region.src_offset, region.extent)?;
            let destinations = ImageBox::each(to, region.dst_subresource, region.dst_offset, region.extent)?;
            for ((source, destination), aspect) in
                sources.zip(destinations).zip(Aspect::each(region.src_subresource.aspect_mask))
            {
                let format = source.level.format;
                let chosen = modes.map(|modes| if aspect == Aspect::Stencil { modes.stencil_mode } else { modes.mode });
                let usual = if format.numeric.is_integer() { ResolveMode::SampleZero } else { ResolveMode::Average };
                self.transfer(Transfer::Resolve {
                    samples: (0..from.bound()?.info().samples)
                        .map(|sample| source.region(sample, source.blocks()))
                        .collect(),
                    destination: destination.region(0, source.blocks()),
                    format,
                    mode: chosen.and_then(resolve_mode).unwrap_or(usual),
                });
            }
        }
        Ok(())
    }

    pub(super) fn clear_image(
        &mut self,
        image: &Image,
        value: vk::ClearValue,
        ranges: &[vk::ImageSubresourceRange],
    ) -> Result {
        let image = image.bound()?;
        let info = image.info();
        if info.format.is_compressed() || info.format.is_ycbcr() {
            return Err(Error::invalid("a compressed or Y′CbCr image cannot be cleared"));
        }
        for range in ranges {
            let levels = subrange(range.base_mip_level, range.level_count, info.levels);
            for (aspect, index) in
                Aspect::each(range.aspect_mask).flat_map(|aspect| levels.clone().map(move |level| (aspect, level)))
            {
                let level = image.level(aspect, index);
                let slices = if info.volume {
                    0..level.slices
                } else {
                    subrange(range.base_array_layer, range.layer_count, info.layers)
                };
                let pattern = level.format.pack_texel(clear_texel(value, aspect));
                for sample in 0..info.samples {
                    let destination = Region::of_slices(&level, sample, slices.start, slices.len() as u32);
                    self.transfer(Transfer::Fill { destination, pattern, size: level.format.bytes });
                }
            }
        }
        Ok(())
    }
}

pub fn cmd_copy_buffer(
    mut recorder: Recording,
    from: &Buffer,
    to: &Buffer,
    count: Count,
    regions: Array<vk::BufferCopy>,
) -> Result {
    recorder.copy_buffer(from, to, regions.of(count).iter().copied())
}

pub fn cmd_copy_buffer2(mut recorder: Recording, info: In<vk::CopyBufferInfo2>) -> Result {
    let regions = array!(info.p_regions, region_count).as_slice().iter().map(regions::buffer_copy);
    recorder.copy_buffer(object!(info.src_buffer), object!(info.dst_buffer), regions)
}

pub fn cmd_copy_image(
    mut recorder: Recording,
    from: &Image,
    _: vk::ImageLayout,
    to: &Image,
    _: vk::ImageLayout,
    count: Count,
    regions: Array<vk::ImageCopy>,
) -> Result {
    recorder.copy_image(from, to, regions.of(count).iter().copied())
}

pub fn cmd_copy_image2(mut recorder: Recording, info: In<vk::CopyImageInfo2>) -> Result {
    let regions = array!(info.p_regions, region_count).as_slice().iter().map(regions::image_copy);
    recorder.copy_image(object!(info.src_image), object!(info.dst_image), regions)
}

pub fn cmd_copy_buffer_to_image(
    mut recorder: Recording,
    buffer: &Buffer,
    image: &Image,
    _: vk::ImageLayout,
    count: Count,
    regions: Array<vk::BufferImageCopy>,
) -> Result {
    recorder.copy_buffer_and_image(Direction::ToImage, buffer, image, regions.of(count).iter().copied())
}

pub fn cmd_copy_buffer_to_image2(mut recorder: Recording, info: In<vk::CopyBufferToImageInfo2>) -> Result {
    let regions = array!(info.p_regions, region_count).as_slice().iter().map(regions::buffer_image_copy);
    recorder.copy_buffer_and_image(Direction::ToImage, object!(info.src_buffer), object!(info.dst_image), regions)
}

pub fn cmd_copy_image_to_buffer(
    mut recorder: Recording,
    image: &Image,
    _: vk::ImageLayout,
    buffer: &Buffer,
    count: Count,
    regions: Array<vk::BufferImageCopy>,
) -> Result {
    recorder.copy_buffer_and_image(Direction::FromImage, buffer, image, regions.of(count).iter().copied())
}

pub fn cmd_copy_image_to_buffer2(mut recorder: Recording, info: In<vk::CopyImageToBufferInfo2>) -> Result {
    let regions = array!(info.p_regions, region_count).as_slice().iter().map(regions::buffer_image_copy);
    recorder.copy_buffer_and_image(Direction::FromImage, object!(info.dst_buffer), object!(info.src_image), regions)
}

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn cmd_blit_image(
    mut recorder: Recording,
    from: &Image,
    _: vk::ImageLayout,
    to: &Image,
    _: vk::ImageLayout,
    count: Count,
    regions: Array<vk::ImageBlit>,
    filter: vk::Filter,
) -> Result {
    recorder.blit_image(from, to, regions.of(count).iter().copied(), filter)
}

pub fn cmd_blit_image2(mut recorder: Recording, info: In<vk::BlitImageInfo2>) -> Result {
    let regions = array!(info.p_regions, region_count).as_slice().iter().map(regions::image_blit);
    recorder.blit_image(object!(info.src_image), object!(info.dst_image), regions, info.filter)
}

pub fn cmd_resolve_image(
    mut recorder: Recording,
    from: &Image,
    _: vk::ImageLayout,
    to: &Image,
    _: vk::ImageLayout,
    count: Count,
    regions: Array<vk::ImageResolve>,
) -> Result {
    recorder.resolve_image(from, to, regions.of(count).iter().copied(), None)
}

pub fn cmd_resolve_image2(mut recorder: Recording, info: In<vk::ResolveImageInfo2>) -> Result {
    let regions = array!(info.p_regions, region_count).as_slice().iter().map(regions::image_resolve);
    let modes = info.extension::<ResolveImageModeInfo>();
    if modes.is_some_and(|modes| modes.flags != 0) {
        return Err(Error::unsupported("choosing whether a resolve applies sRGB's transfer function"));
    }
    recorder.resolve_image(object!(info.src_image), object!(info.dst_image), regions, modes)
}

pub fn cmd_fill_buffer(mut recorder: Recording, buffer: &Buffer, offset: u64, size: u64, word: u32) -> Result {
    recorder.fill(buffer.range(offset, size)?, word);
    Ok(())
}

pub fn cmd_update_buffer(
    mut recorder: Recording,
    buffer: &Buffer,
    offset: u64,
    size: Count<u64>,
    data: Array<c_void>,
) -> Result {
    recorder.transfer(Transfer::Update {
        destination: buffer.range(offset, size.get() as u64)?,
        data: data.bytes(size).into(),
    });
    Ok(())
}

pub fn cmd_clear_color_image(
    mut recorder: Recording,
    image: &Image,
    _: vk::ImageLayout,
    color: In<vk::ClearColorValue>,
    count: Count,
    ranges: Array<vk::ImageSubresourceRange>,
) -> Result {
    recorder.clear_image(image, vk::ClearValue { color: *color }, &ranges.of(count))
}

pub fn cmd_clear_depth_stencil_image(
    mut recorder: Recording,
    image: &Image,
    _: vk::ImageLayout,
    value: In<vk::ClearDepthStencilValue>,
    count: Count,
    ranges: Array<vk::ImageSubresourceRange>,
) -> Result {
    recorder.clear_image(image, vk::ClearValue { depth_stencil: *value }, &ranges.of(count))
}
