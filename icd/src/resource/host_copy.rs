//! Host image copy. The opaque layout of a `memcpy` copy is the tightly packed one.

use super::image::Image;
use super::regions::{self, Direction, ImageBox};
use crate::device::Device;
use crate::error::{SUCCESS, Status};
use crate::ffi::{Array, Count, In, array, object};
use ash::vk;
use pumice_runtime::memory::MemoryRange;
use pumice_runtime::transfer::{BufferLayout, Region};

/// # Safety
/// `host` is the application's pointer for this box and layout.
unsafe fn copy(part: &ImageBox, direction: Direction, host: *mut u8, layout: BufferLayout) {
    // SAFETY: the application's memory holds the box, and it is only copied.
    let memory = unsafe { MemoryRange::from_raw(host, Region::buffer_size(part.level.format, layout, part.blocks())) };
    part.copy(direction, memory, layout).run();
}

pub fn copy_memory_to_image(_: &Device, info: In<vk::CopyMemoryToImageInfoEXT>) -> Status {
    let image: &Image = object!(info.dst_image);
    for region in array!(info.p_regions, region_count).each() {
        let layout = BufferLayout { row_length: region.memory_row_length, image_height: region.memory_image_height };
        for part in ImageBox::each(image, region.image_subresource, region.image_offset, region.image_extent)? {
            // SAFETY: all three come from one region.
            unsafe { copy(&part, Direction::ToImage, region.p_host_pointer.cast_mut().cast(), layout) };
        }
    }
    SUCCESS
}

pub fn copy_image_to_memory(_: &Device, info: In<vk::CopyImageToMemoryInfoEXT>) -> Status {
    let image: &Image = object!(info.src_image);
    for region in array!(info.p_regions, region_count).each() {
        let layout = BufferLayout { row_length: region.memory_row_length, image_height: region.memory_image_height };
        for part in ImageBox::each(image, region.image_subresource, region.image_offset, region.image_extent)? {
            // SAFETY: all three come from one region.
            unsafe { copy(&part, Direction::FromImage, region.p_host_pointer.cast(), layout) };
        }
    }
    SUCCESS
}

pub fn copy_image_to_image(_: &Device, info: In<vk::CopyImageToImageInfoEXT>) -> Status {
    for region in array!(info.p_regions, region_count).iter().map(regions::image_copy) {
        regions::copy_image(object!(info.src_image), object!(info.dst_image), region, |transfer| transfer.run())?;
    }
    SUCCESS
}

/// Every layout is the same in memory.
pub fn transition_image_layout(_: &Device, _: Count, _: Array<vk::HostImageLayoutTransitionInfoEXT>) -> Status {
    SUCCESS
}
