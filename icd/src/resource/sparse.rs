//! Sparse binding. A sparse resource owns a range of addresses from its creation, over which pages of memory are mapped.

use super::memory::{DeviceMemory, MemoryType};
use crate::error::{Error, Result, Status, check_host_memory};
use crate::ffi::{Array, Count, In, array, object, optional};
use crate::queue::{Queue, timeline_operations};
use crate::sync::{Fence, Semaphore};
use ash::vk;
use pumice_runtime::memory::{Allocation, SPARSE_BLOCK, SparseBind};
use pumice_runtime::queue::Submission;
use std::sync::Arc;

/// What a sparse resource of `size` bytes needs.
pub fn requirements(size: u64) -> vk::MemoryRequirements {
    let size = size.checked_next_multiple_of(SPARSE_BLOCK).unwrap_or(size);
    vk::MemoryRequirements { size, alignment: SPARSE_BLOCK, memory_type_bits: MemoryType::Aliasable.bit() }
}

/// The addresses of a sparse resource, as memory that it is bound to.
pub fn reserve(size: u64) -> Result<DeviceMemory> {
    Ok(DeviceMemory::owning(Allocation::sparse(requirements(size).size)?, None))
}

fn resolve(resource: Option<&DeviceMemory>, bind: In<vk::SparseMemoryBind>) -> Result<SparseBind> {
    let target = resource.and_then(DeviceMemory::allocation);
    let target = target.ok_or_else(|| Error::invalid("the resource was not created for sparse binding"))?;
    let source = optional!(bind.memory).map(|memory| {
        let allocation = memory.allocation().ok_or_else(|| Error::invalid("imported host memory cannot be sparse"))?;
        Ok::<_, Error>((Arc::clone(allocation), bind.memory_offset))
    });
    SparseBind::new(Arc::clone(target), bind.resource_offset, bind.size, source.transpose()?).map_err(Error::invalid)
}

pub fn queue_bind_sparse(
    queue: &Queue,
    count: Count,
    batches: Array<vk::BindSparseInfo>,
    fence: Option<&Fence>,
) -> Status {
    let resolved = batches.of(count).each().map(|batch| {
        if batch.image_bind_count != 0 {
            return Err(Error::unsupported("sparse residency"));
        }
        let buffers = array!(batch.p_buffer_binds, buffer_bind_count).each();
        let buffers = buffers.map(|it| (object!(it.buffer).sparse.as_ref(), array!(it.p_binds, bind_count)));
        let images = array!(batch.p_image_opaque_binds, image_opaque_bind_count).each();
        let images = images.map(|it| (object!(it.image).sparse.as_ref(), array!(it.p_binds, bind_count)));
        let binds = buffers.chain(images).flat_map(|(it, binds)| binds.each().map(move |bind| resolve(it, bind)));
        binds.collect::<Result<Vec<_>>>()
    });
    // No semaphore is touched unless every bind is right.
    let resolved: Vec<_> = resolved.collect::<Result<_>>()?;
    let submissions = batches.of(count).each().zip(resolved).map(|(batch, binds)| {
        let timeline = batch.extension::<vk::TimelineSemaphoreSubmitInfo>();
        let wait_values = timeline.map(|info| array!(info.p_wait_semaphore_values, wait_semaphore_value_count));
        let signal_values = timeline.map(|info| array!(info.p_signal_semaphore_values, signal_semaphore_value_count));
        let (waits, signals) = (
            array!(batch.p_wait_semaphores, wait_semaphore_count),
            array!(batch.p_signal_semaphores, signal_semaphore_count),
        );
        Ok(Submission {
            waits: timeline_operations(waits, wait_values, Semaphore::wait),
            task: Some(Box::new(move || binds.iter().for_each(SparseBind::run))),
            signals: timeline_operations(signals, signal_values, Semaphore::signal),
            ..Submission::default()
        })
    });
    check_host_memory()?;
    queue.submit(submissions, fence)
}
