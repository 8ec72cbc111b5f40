//! Submission, fences and semaphores.

use crate::Gpu;
use ash::prelude::VkResult;
use ash::vk;
use std::time::Duration;

#[derive(Clone, Copy)]
pub struct Fence<'g> {
    pub handle: vk::Fence,
    gpu: &'g Gpu,
}

#[derive(Clone, Copy)]
pub struct Semaphore<'g> {
    pub handle: vk::Semaphore,
    /// The timeline value that a submission waits for or signals; `None` for a binary semaphore.
    value: Option<u64>,
    gpu: &'g Gpu,
}

/// One batch for the queue.
#[derive(Clone, Copy, Default)]
pub struct Submission<'a> {
    pub wait: &'a [Semaphore<'a>],
    pub commands: &'a [vk::CommandBuffer],
    pub signal: &'a [Semaphore<'a>],
    pub fence: Option<Fence<'a>>,
}

fn in_time(result: VkResult<()>) -> bool {
    assert!(matches!(result, Ok(()) | Err(vk::Result::TIMEOUT)), "a wait failed: {result:?}");
    result.is_ok()
}

impl Gpu {
    pub fn fence(&self, flags: vk::FenceCreateFlags) -> Fence<'_> {
        // SAFETY: the device is live.
        let handle = unsafe { self.device.create_fence(&vk::FenceCreateInfo::default().flags(flags), None) };
        Fence { handle: self.own(handle.expect("vkCreateFence"), ash::Device::destroy_fence), gpu: self }
    }

    pub fn semaphore(&self) -> Semaphore<'_> {
        self.create_semaphore(Default::default(), None)
    }

    pub fn timeline(&self, initial: u64) -> Semaphore<'_> {
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE).initial_value(initial);
        self.create_semaphore(vk::SemaphoreCreateInfo::default().push_next(&mut kind), Some(initial))
    }

    fn create_semaphore(&self, info: vk::SemaphoreCreateInfo<'_>, value: Option<u64>) -> Semaphore<'_> {
        // SAFETY: `info` borrows all that it points to.
        let handle = unsafe { self.device.create_semaphore(&info, None) }.expect("vkCreateSemaphore");
        Semaphore { handle: self.own(handle, ash::Device::destroy_semaphore), value, gpu: self }
    }

    /// Submits without waiting.
    pub fn submit(&self, batch: Submission<'_>) {
        self.submit_on(self.queue, batch);
    }

    /// Submits to one of the queues of family 0.
    pub fn submit_to(&self, queue: u32, batch: Submission<'_>) {
        // SAFETY: the device is live.
        self.submit_on(unsafe { self.device.get_device_queue(0, queue) }, batch);
    }

    fn submit_on(&self, queue: vk::Queue, batch: Submission<'_>) {
        let split = |list: &[Semaphore<'_>]| -> (Vec<_>, Vec<_>) {
            list.iter().map(|semaphore| (semaphore.handle, semaphore.value.unwrap_or(0))).unzip()
        };
        let ((wait, wait_values), (signal, signal_values)) = (split(batch.wait), split(batch.signal));
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; wait.len()];
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_values)
            .signal_semaphore_values(&signal_values);
        let mut info = vk::SubmitInfo::default()
            .wait_semaphores(&wait)
            .wait_dst_stage_mask(&stages)
            .command_buffers(batch.commands)
            .signal_semaphores(&signal);
        if batch.wait.iter().chain(batch.signal).any(|semaphore| semaphore.value.is_some()) {
            info = info.push_next(&mut values);
        }
        let fence = batch.fence.map_or(vk::Fence::null(), |fence| fence.handle);
        // SAFETY: `info` borrows all that it points to, and no other thread uses the queue.
        unsafe { self.device.queue_submit(queue, &[info], fence) }.expect("vkQueueSubmit");
    }

    pub fn wait_idle(&self) {
        // SAFETY: no other thread uses the queue.
        unsafe { self.device.queue_wait_idle(self.queue) }.expect("vkQueueWaitIdle");
    }

    /// Whether all of the fences, or else any, were signalled in time.
    pub fn wait_for_fences(&self, fences: &[Fence<'_>], all: bool, timeout: Duration) -> bool {
        let handles: Vec<_> = fences.iter().map(|fence| fence.handle).collect();
        // SAFETY: the fences are live.
        in_time(unsafe { self.device.wait_for_fences(&handles, all, timeout.as_nanos() as u64) })
    }
}

impl Fence<'_> {
    pub fn is_signalled(self) -> bool {
        // SAFETY: the fence is live.
        unsafe { self.gpu.device.get_fence_status(self.handle) }.expect("vkGetFenceStatus")
    }

    /// Whether the fence was signalled in time.
    pub fn wait(self, timeout: Duration) -> bool {
        self.gpu.wait_for_fences(&[self], true, timeout)
    }

    pub fn reset(self) {
        // SAFETY: the fence is live.
        unsafe { self.gpu.device.reset_fences(&[self.handle]) }.expect("vkResetFences");
    }
}

/// Operations of timeline semaphores.
impl Semaphore<'_> {
    /// The point on the timeline that a submission waits for or signals.
    pub fn at(self, value: u64) -> Self {
        Self { value: Some(value), ..self }
    }

    pub fn counter(self) -> u64 {
        // SAFETY: the semaphore is live.
        unsafe { self.gpu.device.get_semaphore_counter_value(self.handle) }.expect("vkGetSemaphoreCounterValue")
    }

    pub fn signal(self, value: u64) {
        let info = vk::SemaphoreSignalInfo::default().semaphore(self.handle).value(value);
        // SAFETY: the semaphore is live.
        unsafe { self.gpu.device.signal_semaphore(&info) }.expect("vkSignalSemaphore");
    }

    /// Whether the counter reached `value` in time.
    pub fn wait(self, value: u64, timeout: Duration) -> bool {
        let (handles, values) = ([self.handle], [value]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&handles).values(&values);
        // SAFETY: the semaphore is live.
        in_time(unsafe { self.gpu.device.wait_semaphores(&info, timeout.as_nanos() as u64) })
    }
}
