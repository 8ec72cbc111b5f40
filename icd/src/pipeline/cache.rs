//! `VkPipelineCache`: compiled stages, by a hash of all that they were compiled from.
//!
//! The data is the standard header and then, unless the cache is empty, a [`seal`] over its entries. An entry is a key,
//! a 32-bit length and a shader's bytes.

use super::seal::{self, SEAL_BYTES};
use crate::capabilities::properties;
use crate::device::Device;
use crate::error::{SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, OutArray, field};
use crate::lock;
use ash::vk;
use pumice_compiler::Shader;
use std::collections::BTreeMap;
use std::ffi::c_void;
use std::sync::{Arc, Mutex};

pub type Key = [u8; blake3::OUT_LEN];

#[derive(Clone)]
enum Entry {
    /// From data whose seal held, and not yet asked for.
    Stored(Arc<[u8]>),
    Live(Arc<Shader>),
}

pub struct PipelineCache(Mutex<BTreeMap<Key, Entry>>);

impl PipelineCache {
    pub fn get(&self, key: &Key) -> Option<Arc<Shader>> {
        let entry = lock(&self.0).get(key)?.clone();
        match entry {
            Entry::Live(shader) => Some(shader),
            Entry::Stored(bytes) => {
                // SAFETY: the seal showed that this driver wrote the bytes, for this processor.
                let shader = Arc::new(unsafe { Shader::from_bytes(&bytes) }.ok()?);
                self.insert(*key, &shader);
                Some(shader)
            }
        }
    }

    pub fn insert(&self, key: Key, shader: &Arc<Shader>) {
        lock(&self.0).insert(key, Entry::Live(Arc::clone(shader)));
    }

    /// The data, with as many whole entries as fit in `limit` bytes, and whether those are all.
    fn write(&self, limit: usize) -> (Vec<u8>, bool) {
        let (mut data, mut entries, mut complete) = (header(), Vec::new(), true);
        if limit < data.len() {
            return (Vec::new(), false);
        }
        let snapshot = lock(&self.0).clone();
        for (key, entry) in snapshot {
            let bytes = match entry {
                Entry::Stored(bytes) => bytes.to_vec(),
                Entry::Live(shader) => shader.to_bytes(),
            };
            let entry = [&key[..], &(bytes.len() as u32).to_le_bytes(), &bytes].concat();
            if data.len() + SEAL_BYTES + entries.len() + entry.len() <= limit {
                entries.extend(entry);
            } else {
                complete = false;
            }
        }
        if !entries.is_empty() {
            data.extend(seal::seal(&entries));
        }
        (data, complete)
    }
}

fn header() -> Vec<u8> {
    let device = properties::core();
    let size = size_of::<vk::PipelineCacheHeaderVersionOne>() as u32;
    let words = [size, vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32, device.vendor_id, device.device_id];
    words.into_iter().flat_map(u32::to_le_bytes).chain(device.pipeline_cache_uuid).collect()
}

fn read(data: &[u8]) -> Option<BTreeMap<Key, Entry>> {
    let mut rest = seal::open(data.strip_prefix(&header()[..])?)?;
    let mut entries = BTreeMap::new();
    while let Some((key, tail)) = rest.split_first_chunk() {
        let (length, tail) = tail.split_first_chunk()?;
        let (bytes, tail) = tail.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        entries.insert(*key, Entry::Stored(bytes.into()));
        rest = tail;
    }
    Some(entries)
}

pub fn create_pipeline_cache(
    _: &Device,
    info: In<vk::PipelineCacheCreateInfo>,
    _: Allocator,
    out: Out<vk::PipelineCache>,
) -> Status {
    let entries = read(field!(info.p_initial_data).bytes(field!(info.initial_data_size)));
    out.create(PipelineCache(Mutex::new(entries.unwrap_or_default())))
}

pub fn get_pipeline_cache_data(
    _: &Device,
    cache: &PipelineCache,
    mut size: Out<usize>,
    out: OutArray<c_void>,
) -> Status {
    let out = out.bytes_within(&size);
    let (data, complete) = cache.write(out.as_ref().map_or(usize::MAX, |out| out.len()));
    if let Some(out) = out {
        out[..data.len()].copy_from_slice(&data);
    }
    *size = data.len();
    if complete { SUCCESS } else { Ok(vk::Result::INCOMPLETE) }
}

pub fn merge_pipeline_caches(
    _: &Device,
    cache: &PipelineCache,
    count: Count,
    sources: Array<vk::PipelineCache>,
) -> Status {
    for source in sources.of(count).objects() {
        let entries = lock(&source.0).clone();
        lock(&cache.0).extend(entries);
    }
    SUCCESS
}
