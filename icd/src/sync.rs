//! `VkFence`, `VkSemaphore` and `VkEvent`.

use crate::device::Device;
use crate::error::{Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, array, object};
use crate::{lock, sync_files};
use ash::vk;
use pumice_runtime::queue::SemaphoreOperation;
use pumice_runtime::sync::{self, SemaphoreKind, Signal};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// What a fence or semaphore stands for. An import replaces that, for good or until the next reset or wait.
pub struct Payload<T>(Mutex<Payloads<T>>);

struct Payloads<T> {
    permanent: Arc<T>,
    temporary: Option<Arc<T>>,
}

impl<T> Payload<T> {
    fn new(payload: T) -> Self {
        Self(Mutex::new(Payloads { permanent: Arc::new(payload), temporary: None }))
    }

    pub fn current(&self) -> Arc<T> {
        let payloads = lock(&self.0);
        Arc::clone(payloads.temporary.as_ref().unwrap_or(&payloads.permanent))
    }

    /// The current one, which is given up if it is temporary.
    fn take(&self) -> Arc<T> {
        let mut payloads = lock(&self.0);
        payloads.temporary.take().unwrap_or_else(|| Arc::clone(&payloads.permanent))
    }

    pub fn replace(&self, payload: T, is_temporary: bool) {
        let (mut payloads, payload) = (lock(&self.0), Arc::new(payload));
        if is_temporary {
            payloads.temporary = Some(payload);
        } else {
            *payloads = Payloads { permanent: payload, temporary: None };
        }
    }
}

pub struct Fence(pub Payload<Signal>);

pub struct Event(pub Arc<Signal>);

pub struct Semaphore(pub Payload<sync::Semaphore>);

impl Semaphore {
    /// A binary semaphore ignores the value, here and in [`Self::wait`].
    pub fn signal(&self, value: u64) -> SemaphoreOperation {
        SemaphoreOperation { semaphore: self.0.current(), value }
    }

    pub fn wait(&self, value: u64) -> SemaphoreOperation {
        SemaphoreOperation { semaphore: self.0.take(), value }
    }
}

fn new_signal(device: &Device, value: u64, is_exported: bool) -> Result<Signal> {
    if is_exported { sync_files::exportable(device, value) } else { Ok(Signal::new(value)) }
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

pub fn create_fence(device: &Device, info: In<vk::FenceCreateInfo>, _: Allocator, out: Out<vk::Fence>) -> Status {
    let is_exported = info.extension::<vk::ExportFenceCreateInfo>().is_some_and(|it| !it.handle_types.is_empty());
    let value = info.flags.contains(vk::FenceCreateFlags::SIGNALED).into();
    out.create(Fence(Payload::new(new_signal(device, value, is_exported)?)))
}

pub fn reset_fences(_: &Device, count: Count, fences: Array<vk::Fence>) -> Status {
    fences.of(count).objects().for_each(|fence| {
        fence.0.take();
        fence.0.current().reset();
    });
    SUCCESS
}

pub fn get_fence_status(device: &Device, fence: &Fence) -> Status {
    device.monitor.status()?;
    if fence.0.current().is_set() {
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
    let signals: Vec<_> = fences.of(count).objects().map(|fence| fence.0.current()).collect();
    wait(device, signals.iter().map(|signal| (&**signal, 1)), all != vk::FALSE, timeout)
}

pub fn create_semaphore(
    device: &Device,
    info: In<vk::SemaphoreCreateInfo>,
    _: Allocator,
    out: Out<vk::Semaphore>,
) -> Status {
    let kind = info.extension::<vk::SemaphoreTypeCreateInfo>();
    let timeline = kind.filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
    let (kind, value) = timeline.map_or((SemaphoreKind::Binary, 0), |it| (SemaphoreKind::Timeline, it.initial_value));
    let is_exported = info.extension::<vk::ExportSemaphoreCreateInfo>().is_some_and(|it| !it.handle_types.is_empty());
    out.create(Semaphore(Payload::new(sync::Semaphore::new(new_signal(device, value, is_exported)?, kind))))
}

pub fn get_semaphore_counter_value(device: &Device, semaphore: &Semaphore, mut value: Out<u64>) -> Status {
    device.monitor.status()?;
    *value = semaphore.0.current().signal.value();
    SUCCESS
}

pub fn wait_semaphores(device: &Device, info: In<vk::SemaphoreWaitInfo>, timeout: u64) -> Status {
    let semaphores: Vec<_> = array!(info.p_semaphores, semaphore_count).objects().map(|it| it.0.current()).collect();
    let signals = semaphores.iter().map(|semaphore| &semaphore.signal);
    let values = array!(info.p_values, semaphore_count).as_slice().iter().copied();
    wait(device, signals.zip(values), !info.flags.contains(vk::SemaphoreWaitFlags::ANY), timeout)
}

pub fn signal_semaphore(device: &Device, info: In<vk::SemaphoreSignalInfo>) -> Status {
    device.monitor.signal(&object!(info.semaphore).0.current().signal, info.value);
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
