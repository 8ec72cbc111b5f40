//! A child of `fork` has the driver's memory, but not its threads.

use super::{Work, in_child, worker_count};
use crate::apart::apart;
use crate::system::eventually;
use pumice_tests::*;
use std::time::Duration;

#[test]
fn a_new_device_in_a_child_or_a_grandchild_has_workers_of_its_own() {
    fn work_with_two_workers() {
        Work::new(&Gpu::new()).run_and_check();
        eventually(|| if worker_count() == 2 { Ok(()) } else { Err(format!("{} workers", worker_count())) });
    }
    apart([&["--threads", "3"]], || {
        work_with_two_workers();
        in_child((), |()| {
            work_with_two_workers();
            in_child((), |()| work_with_two_workers());
        });
        work_with_two_workers();
    });
}

#[test]
fn an_inherited_device_is_lost_with_a_message_and_can_be_destroyed() {
    apart([&[]], || {
        let gpu = Gpu::new();
        Work::new(&gpu).run_and_check();
        let (gate, fence) = (gpu.timeline(0), gpu.fence(Default::default()));
        gpu.submit(Submission { wait: &[gate.at(1)], fence: Some(fence), ..Default::default() });
        let (gate, fence) = (gate.handle, fence.handle);
        let gpu = in_child(gpu, |gpu| {
            let device = &gpu.device;
            // SAFETY: the objects are live.
            let outcomes = unsafe {
                [
                    device.wait_for_fences(&[fence], true, u64::MAX),
                    device.get_fence_status(fence).map(drop),
                    device.queue_submit(gpu.queue, &[Default::default()], vk::Fence::null()),
                    device.queue_wait_idle(gpu.queue),
                ]
            };
            assert_eq!(outcomes, [Err(vk::Result::ERROR_DEVICE_LOST); 4]);
            assert_eq!(gpu.take_messages().iter().filter(|message| message.text.contains("fork")).count(), 4);
            gpu.destroy_lost();
        });
        // SAFETY: the objects are live.
        unsafe {
            gpu.device.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(gate).value(1)).unwrap();
            assert_eq!(gpu.device.wait_for_fences(&[fence], true, Duration::from_secs(60).as_nanos() as u64), Ok(()));
        }
        Work::new(&gpu).run_and_check();
    });
}
