//! `VkFence`, `VkSemaphore` and `VkEvent`.

use crate::device::Device;
use crate::error::{SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, array, object};
use ash::vk;
use pumice_runtime::queue::SemaphoreOperation;
use pumice_runtime::sync::{self, Signal};
use std::sync::Arc;
use std::time::Duration;

pub struct Fence(pub Arc<Signal>);

pub struct Event(pub Arc<Signal>);

pub struct Semaphore(pub Arc<sync::Semaphore>);

impl Semaphore {
    /// A binary semaphore ignores the value.
    pub fn operation(&self, value: u64) -> SemaphoreOperation {
        SemaphoreOperation { semaphore: Arc::clone(&self.0), value }
    }
}

/// Waits until all the signals, or any of them, have reached their values.
fn wait<'a>(
    device: &Device,
    targets: impl Iterator<Item = (&'a Signal, u64)> + Clone,
    all: bool,
    timeout: u64,
) -> Status {
    let reached = |(signal, value): (&Signal, u64)| signal.value() >= value;
    let condition = || if all { targets.clone().all(reached) } else { targets.clone().any(reached) };
    if device.monitor.wait_for(Duration::from_nanos(timeout), condition)? { SUCCESS } else { Ok(vk::Result::TIMEOUT) }
}

pub fn create_fence(_: &Device, info: In<vk::FenceCreateInfo>, _: Allocator, out: Out<vk::Fence>) -> Status {
    out.create(Fence(Arc::new(Signal::new(info.flags.contains(vk::FenceCreateFlags::SIGNALED).into()))))
}

pub fn reset_fences(_: &Device, count: Count, fences: Array<vk::Fence>) -> Status {
    fences.of(count).objects().for_each(|fence| fence.0.reset());
    SUCCESS
}

pub fn get_fence_status(device: &Device, fence: &Fence) -> Status {
    device.monitor.status()?;
    if fence.0.is_set() {
        return SUCCESS;
    }
    // A thread that spins on a fence would take a core from the work that it waits for.
    std::thread::yield_now();
    Ok(vk::Result::NOT_READY)
}

pub fn wait_for_fences(
    device: &Device,
    count: Count,
    fences: Array<vk::Fence>,
    all: vk::Bool32,
    timeout: u64,
) -> Status {
    wait(device, fences.of(count).objects().map(|fence| (&*fence.0, 1)), all != vk::FALSE, timeout)
}

pub fn create_semaphore(
    _: &Device,
    info: In<vk::SemaphoreCreateInfo>,
    _: Allocator,
    out: Out<vk::Semaphore>,
) -> Status {
    let kind = info.extension::<vk::SemaphoreTypeCreateInfo>();
    let timeline = kind.filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
    let semaphore = timeline.map_or_else(sync::Semaphore::binary, |it| sync::Semaphore::timeline(it.initial_value));
    out.create(Semaphore(Arc::new(semaphore)))
}

pub fn get_semaphore_counter_value(device: &Device, semaphore: &Semaphore, mut value: Out<u64>) -> Status {
    device.monitor.status()?;
    *value = semaphore.0.signal.value();
    SUCCESS
}

pub fn wait_semaphores(device: &Device, info: In<vk::SemaphoreWaitInfo>, timeout: u64) -> Status {
    let signals = array!(info.p_semaphores, semaphore_count).objects().map(|semaphore| &semaphore.0.signal);
    let values = array!(info.p_values, semaphore_count).as_slice().iter().copied();
    wait(device, signals.zip(values), !info.flags.contains(vk::SemaphoreWaitFlags::ANY), timeout)
}

pub fn signal_semaphore(device: &Device, info: In<vk::SemaphoreSignalInfo>) -> Status {
    device.monitor.signal(&object!(info.semaphore).0.signal, info.value);
    SUCCESS
}

pub fn create_event(_: &Device, _: In<vk::EventCreateInfo>, _: Allocator, out: Out<vk::Event>) -> Status {
    out.create(Event(Arc::default()))
}

pub fn get_event_status(device: &Device, event: &Event) -> Status {
    device.monitor.status()?;
    Ok(if event.0.is_set() { vk::Result::EVENT_SET } else { vk::Result::EVENT_RESET })
}

pub fn set_event(device: &Device, event: &Event) -> Status {
    device.monitor.signal(&event.0, 1);
    SUCCESS
}

pub fn reset_event(_: &Device, event: &Event) -> Status {
    event.0.reset();
    SUCCESS
}
