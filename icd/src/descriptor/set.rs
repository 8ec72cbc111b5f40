//! `VkDescriptorPool` and `VkDescriptorSet`.
//!
//! Each set has its own allocation, so a pool never fragments, and only its `maxSets` can run out.

use super::layout::{Binding, SetLayout};
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status, check_host_memory};
use crate::ffi::{Allocator, Array, Count, In, Out, OutArray, Owned, array, field, object};
use crate::lock;
use ash::vk;
use pumice_compiler::abi::{DESCRIPTOR_BYTES, ImageDescriptor};
use pumice_runtime::memory::{Allocation, MemoryRange};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex};

pub struct DescriptorPool {
    max_sets: usize,
    sets: Mutex<FxHashMap<vk::DescriptorSet, Owned<DescriptorSet>>>,
}

pub struct DescriptorSet {
    pub layout: Arc<SetLayout>,
    allocation: Allocation,
}

/// One array element of a set.
pub struct Slot<'a> {
    pub binding: &'a Binding,
    pub memory: MemoryRange,
    /// See [`SetLayout::written_null`].
    pub written_null: u32,
}

impl DescriptorSet {
    /// The set starts with the bytes of `earlier`, if that has the same size, and otherwise with null descriptors.
    pub fn new(layout: &Arc<SetLayout>, variable_count: u32, earlier: MemoryRange) -> Result<Self> {
        let set = Self { layout: Arc::clone(layout), allocation: Allocation::new(layout.size(variable_count))? };
        if earlier.len() == set.memory().len() {
            set.memory().copy_from(earlier);
        }
        for binding in &layout.bindings {
            for (slot, &sampler) in set.slots(binding.layout.binding, 0).zip(&binding.immutable_samplers) {
                slot.memory.write(0, ImageDescriptor { sampler, ..slot.memory.read(0) });
            }
        }
        Ok(set)
    }

    pub fn into_allocation(self) -> Allocation {
        self.allocation
    }

    pub fn memory(&self) -> MemoryRange {
        // SAFETY: valid usage forbids using a set after it is freed.
        unsafe { self.allocation.range() }
    }

    /// The elements from one on, running over into the following bindings as updates do.
    pub fn slots(&self, binding: u32, element: u32) -> impl Iterator<Item = Slot<'_>> {
        let first = self.layout.bindings.partition_point(|candidate| candidate.layout.binding < binding);
        let (memory, mut skip) = (self.memory(), element);
        self.layout.bindings[first..].iter().flat_map(move |binding| {
            let start = skip.min(binding.layout.count);
            skip -= start;
            (start..binding.layout.count).map_while(move |element| {
                let size = binding.element_bytes();
                Some(Slot {
                    binding,
                    written_null: self.layout.written_null,
                    memory: memory.get(binding.layout.offset as usize + element as usize * size, size)?,
                })
            })
        })
    }
}

const _: () = assert!(size_of::<ImageDescriptor>() == DESCRIPTOR_BYTES);

pub fn create_descriptor_pool(
    _: &Device,
    info: In<vk::DescriptorPoolCreateInfo>,
    _: Allocator,
    out: Out<vk::DescriptorPool>,
) -> Status {
    out.create(DescriptorPool { max_sets: info.max_sets as usize, sets: Mutex::default() })
}

pub fn reset_descriptor_pool(_: &Device, pool: &DescriptorPool, _: vk::DescriptorPoolResetFlags) -> Status {
    lock(&pool.sets).clear();
    SUCCESS
}

pub fn allocate_descriptor_sets(
    _: &Device,
    info: In<vk::DescriptorSetAllocateInfo>,
    out: OutArray<vk::DescriptorSet>,
) -> Status {
    let (pool, handles) = (object!(info.descriptor_pool), out.sized_by(field!(info.descriptor_set_count)));
    handles.fill(vk::DescriptorSet::null());
    let mut owned = lock(&pool.sets);
    if owned.len() + handles.len() > pool.max_sets {
        return Ok(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
    }
    owned.try_reserve(handles.len()).map_err(|_| Error::out_of_host_memory())?;
    check_host_memory()?;
    let counts = info.extension::<vk::DescriptorSetVariableDescriptorCountAllocateInfo>();
    let counts = counts.map_or(&[][..], |info| array!(info.p_descriptor_counts, descriptor_set_count).as_slice());
    let layouts = array!(info.p_set_layouts, descriptor_set_count).objects().enumerate();
    let sets = layouts.map(|(index, layout)| {
        DescriptorSet::new(&layout.0, counts.get(index).copied().unwrap_or(0), MemoryRange::EMPTY)
    });
    for (handle, set) in handles.iter_mut().zip(sets.collect::<Result<Vec<_>>>()?) {
        let set = Owned::new(set);
        *handle = set.handle();
        owned.insert(*handle, set);
    }
    SUCCESS
}

pub fn free_descriptor_sets(_: &Device, pool: &DescriptorPool, count: Count, sets: Array<vk::DescriptorSet>) -> Status {
    let mut owned = lock(&pool.sets);
    sets.of(count).iter().for_each(|set| drop(owned.remove(set)));
    SUCCESS
}
