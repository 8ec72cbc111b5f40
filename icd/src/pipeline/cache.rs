//! `VkPipelineCache`. A cache holds no code: its data is the standard header alone.

use crate::capabilities::properties;
use crate::device::Device;
use crate::error::{SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, OutArray};
use ash::vk;
use std::ffi::c_void;

pub struct PipelineCache;

fn header() -> Vec<u8> {
    let device = properties::core();
    let size = size_of::<vk::PipelineCacheHeaderVersionOne>() as u32;
    let words = [size, vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32, device.vendor_id, device.device_id];
    words.into_iter().flat_map(u32::to_le_bytes).chain(device.pipeline_cache_uuid).collect()
}

pub fn create_pipeline_cache(
    _: &Device,
    _: In<vk::PipelineCacheCreateInfo>,
    _: Allocator,
    out: Out<vk::PipelineCache>,
) -> Status {
    out.create(PipelineCache)
}

pub fn get_pipeline_cache_data(_: &Device, _: &PipelineCache, mut size: Out<usize>, data: OutArray<c_void>) -> Status {
    let header = header();
    if let Some(data) = data.bytes_within(&size) {
        let Some(data) = data.get_mut(..header.len()) else {
            *size = 0;
            return Ok(vk::Result::INCOMPLETE);
        };
        data.copy_from_slice(&header);
    }
    *size = header.len();
    SUCCESS
}

pub fn merge_pipeline_caches(_: &Device, _: &PipelineCache, _: Count, _: Array<vk::PipelineCache>) -> Status {
    SUCCESS
}
