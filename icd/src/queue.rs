//! `VkQueue`.

use crate::debug::Messengers;
use crate::error::{Error, Result, SUCCESS, Status, check_host_memory};
use crate::ffi::{Array, Count, In, array, object};
use crate::sync::{Fence, Semaphore};
use ash::vk;
use pumice_runtime::queue::{QueueThread, SemaphoreOperation, Submission};
use pumice_runtime::sync::Monitor;
use std::sync::{Arc, OnceLock};

pub struct Queue {
    pub messengers: Arc<Messengers>,
    monitor: Arc<Monitor>,
    /// Started by the first submission, as many devices are made only to be asked about.
    started: OnceLock<QueueThread>,
}

impl Queue {
    pub fn new(messengers: &Arc<Messengers>, monitor: &Arc<Monitor>) -> Self {
        Self { messengers: Arc::clone(messengers), monitor: Arc::clone(monitor), started: OnceLock::new() }
    }

    pub fn start(&self) -> Result<&QueueThread> {
        self.monitor.status()?;
        if let Some(queue) = self.started.get() {
            return Ok(queue);
        }
        let listeners = Arc::clone(&self.messengers);
        let report = move |message: &str| listeners.error(&format!("the device is lost: {message}"));
        let queue = QueueThread::start(Arc::clone(&self.monitor), report).map_err(|error| {
            Error::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, format_args!("no thread for a queue: {error}"))
        })?;
        Ok(self.started.get_or_init(|| queue))
    }

    pub fn submit(&self, batches: impl Iterator<Item = Result<Submission>>, fence: Option<&Fence>) -> Status {
        self.monitor.status()?;
        let mut batches: Vec<Submission> = batches.collect::<Result<_>>()?;
        if let Some(fence) = fence {
            let last = batches.pop().unwrap_or_default();
            batches.push(Submission { fence: Some(fence.0.current()), ..last });
        }
        for batch in batches {
            // SAFETY: valid usage keeps everything that a pending command buffer uses alive.
            unsafe { self.start()?.submit(batch)? };
        }
        SUCCESS
    }
}

/// [`Semaphore::wait`] or [`Semaphore::signal`].
pub type Operate = fn(&Semaphore, u64) -> SemaphoreOperation;

/// `values` are for the timeline semaphores.
pub fn timeline_operations(
    semaphores: In<[vk::Semaphore]>,
    values: Option<In<[u64]>>,
    operate: Operate,
) -> Vec<SemaphoreOperation> {
    let value = |index| values.and_then(|values| values.get(index).copied()).unwrap_or(0);
    semaphores.objects().enumerate().map(|(index, semaphore)| operate(semaphore, value(index))).collect()
}

pub fn queue_submit(queue: &Queue, count: Count, batches: Array<vk::SubmitInfo>, fence: Option<&Fence>) -> Status {
    let batches = batches.of(count).each().map(|batch| {
        let timeline = batch.extension::<vk::TimelineSemaphoreSubmitInfo>();
        let wait_values = timeline.map(|info| array!(info.p_wait_semaphore_values, wait_semaphore_value_count));
        let signal_values = timeline.map(|info| array!(info.p_signal_semaphore_values, signal_semaphore_value_count));
        let buffers = array!(batch.p_command_buffers, command_buffer_count).objects();
        Ok(Submission {
            waits: timeline_operations(
                array!(batch.p_wait_semaphores, wait_semaphore_count),
                wait_values,
                Semaphore::wait,
            ),
            lists: buffers.map(|buffer| buffer.executable()).collect::<Result<_>>()?,
            signals: timeline_operations(
                array!(batch.p_signal_semaphores, signal_semaphore_count),
                signal_values,
                Semaphore::signal,
            ),
            ..Submission::default()
        })
    });
    check_host_memory()?;
    queue.submit(batches, fence)
}

pub fn queue_submit2(queue: &Queue, count: Count, batches: Array<vk::SubmitInfo2>, fence: Option<&Fence>) -> Status {
    fn operations(infos: In<[vk::SemaphoreSubmitInfo]>, operate: Operate) -> Vec<SemaphoreOperation> {
        infos.each().map(|info| operate(object!(info.semaphore), info.value)).collect()
    }
    let batches = batches.of(count).each().map(|batch| {
        let buffers = array!(batch.p_command_buffer_infos, command_buffer_info_count).each();
        Ok(Submission {
            waits: operations(array!(batch.p_wait_semaphore_infos, wait_semaphore_info_count), Semaphore::wait),
            lists: buffers.map(|info| object!(info.command_buffer).executable()).collect::<Result<_>>()?,
            signals: operations(array!(batch.p_signal_semaphore_infos, signal_semaphore_info_count), Semaphore::signal),
            ..Submission::default()
        })
    });
    check_host_memory()?;
    queue.submit(batches, fence)
}

pub fn queue_wait_idle(queue: &Queue) -> Status {
    queue.started.get().map_or_else(|| queue.monitor.status(), QueueThread::wait_idle)?;
    SUCCESS
}
