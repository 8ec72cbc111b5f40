//! The host refuses memory or threads.

use super::{Work, in_child, worker_count};
use crate::apart::apart;
use crate::system::eventually;
use pumice_tests::*;
use std::ffi::c_void;
use std::time::Duration;

const MIB: u64 = 1 << 20;
const REFUSED: vk::Result = vk::Result::ERROR_OUT_OF_HOST_MEMORY;

/// Runs `body` with this many bytes of free address space. A thread of the driver takes 32 MiB.
fn with_room<T>(bytes: u64, body: impl FnOnce() -> T) -> T {
    let used_kib: u64 = process_status("VmSize");
    let mut usual = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is valid.
    assert_eq!(unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut usual) }, 0);
    // SAFETY: the pointer is valid.
    let limit =
        |rlim_cur| assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur, ..usual }) }, 0);
    limit(used_kib * 1024 + bytes);
    let value = body();
    limit(usual.rlim_cur);
    value
}

/// Runs `body` in a process without the test harness's own thread, which would abort for want of memory.
fn alone(body: impl FnOnce()) {
    apart([&[]], || in_child((), |()| body()));
}

/// Runs `body` when `malloc` has nothing left to give.
fn without_memory<T>(body: impl FnOnce() -> T) -> T {
    // SAFETY: each block has room for the address of the one before it, and is freed once.
    with_room(0, || unsafe {
        let mut last = std::ptr::null_mut::<c_void>();
        for size in [1 << 20, 4096].into_iter().chain((1..=128).rev().map(|words| 8 * words)) {
            while let Some(block) = std::ptr::NonNull::new(libc::malloc(size)) {
                block.cast().write(last);
                last = block.as_ptr();
            }
        }
        let value = body();
        while !last.is_null() {
            let earlier = last.cast::<*mut c_void>().read();
            libc::free(std::mem::replace(&mut last, earlier));
        }
        value
    })
}

/// A command buffer that can be recorded again and again, without an allocation by the test.
struct Recording<'g> {
    device: &'g ash::Device,
    pool: vk::CommandPool,
    handle: vk::CommandBuffer,
}

impl<'g> Recording<'g> {
    fn new(gpu: &'g Gpu) -> Self {
        let info = vk::CommandPoolCreateInfo::default().flags(vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER);
        // SAFETY: the device is live.
        unsafe {
            let pool = gpu.device.create_command_pool(&info, None).unwrap();
            let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
            let handle = gpu.device.allocate_command_buffers(&info).unwrap()[0];
            Self { device: &gpu.device, pool: gpu.own(pool, ash::Device::destroy_command_pool), handle }
        }
    }

    fn repeat(&self, count: u32, command: &dyn Fn()) -> Result<(), vk::Result> {
        // SAFETY: the command buffer is not pending.
        unsafe {
            self.device.begin_command_buffer(self.handle, &Default::default())?;
            (0..count).for_each(|_| command());
            self.device.end_command_buffer(self.handle)
        }
    }
}

#[test]
fn a_recording_that_outgrows_the_host_fails_at_its_end_and_can_be_made_again() {
    alone(|| {
        let gpu = Gpu::new();
        let (work, recording, target) = (Work::new(&gpu), Recording::new(&gpu), gpu.zeroed::<u8>(65536));
        let (device, handle, data) = (&gpu.device, recording.handle, vec![7; 65536]);
        let dynamic = target.range(vk::DescriptorType::STORAGE_BUFFER_DYNAMIC, 0, 256);
        let shader = Spirv::compute("layout(binding = 0) buffer B { uint b; }; void main() { b = 1; }");
        let (layout, set) =
            (gpu.compute(&shader).bind([dynamic.clone()]).build().layout, gpu.descriptor_set(&[dynamic]));
        let (compute, sets) = (vk::PipelineBindPoint::COMPUTE, [set.handle]);
        // SAFETY: the command buffer is recording when these are called, and is submitted only with the last in it.
        let commands: [(u32, &dyn Fn()); 4] = unsafe {
            [
                (5_000_000, &|| device.cmd_dispatch(handle, 1, 1, 1)),
                (5_000_000, &|| device.cmd_bind_descriptor_sets(handle, compute, layout, 0, &sets, &[0])),
                (2_000_000, &|| device.cmd_fill_buffer(handle, target.handle, 0, 4, 1)),
                (5000, &|| device.cmd_update_buffer(handle, target.handle, 0, &data)),
            ]
        };
        for (count, command) in commands {
            assert_eq!(without_memory(|| recording.repeat(count / 10, command)), Err(REFUSED));
            assert_eq!(with_room(MIB, || recording.repeat(count, command)), Err(REFUSED));
            assert_eq!(recording.repeat(3, command), Ok(()));
        }
        assert!(gpu.take_messages().iter().all(|it| it.text.starts_with("vkEndCommandBuffer: the host refuses")));
        gpu.submit(Submission { commands: &[handle], ..Default::default() });
        work.run_and_check();
        assert_eq!(target.read::<u8>(), data);
    });
}

#[test]
fn no_object_is_created_while_the_host_refuses_memory() {
    alone(|| {
        let gpu = Gpu::new();
        let (device, pool) = (&gpu.device, Recording::new(&gpu).pool);
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(2);
        let mut buffers = [vk::Handle::from_raw(1); 2];
        // SAFETY: the device and the pool are live, and the array has room.
        let outcomes = without_memory(|| unsafe {
            let fence = device.create_fence(&Default::default(), None);
            (fence, (device.fp_v1_0().allocate_command_buffers)(device.handle(), &info, buffers.as_mut_ptr()))
        });
        assert_eq!((outcomes, buffers), ((Err(REFUSED), REFUSED), [vk::CommandBuffer::null(); 2]));
        Work::new(&gpu).run_and_check();
    });
}

#[test]
fn a_submission_fails_if_the_host_refuses_a_thread_and_can_be_made_again() {
    apart([&[]], || {
        let gpu = Gpu::new();
        let fence = gpu.fence(Default::default());
        // SAFETY: the queue and the fence are live, and the fence is not signalled.
        let refused = with_room(4 * MIB, || unsafe { gpu.device.queue_submit(gpu.queue, &[], fence.handle) });
        assert_eq!(refused, Err(REFUSED));
        let messages = gpu.take_messages();
        assert!(messages[0].text.starts_with("vkQueueSubmit: no thread for a queue"), "{messages:?}");
        assert!(!fence.is_signalled());
        gpu.submit(Submission { fence: Some(fence), ..Default::default() });
        assert!(fence.wait(Duration::from_secs(60)));
    });
}

#[test]
fn work_goes_on_with_the_workers_that_the_host_grants_and_the_rest_join_later() {
    apart([&["--threads", "4"]], || {
        let gpu = Gpu::new();
        let work = Work::new(&gpu);
        gpu.run(|_| {});
        with_room(16 * MIB, || work.run());
        work.check();
        assert_eq!(worker_count(), 0);
        for (room, workers) in [(48 * MIB, 1), (1024 * MIB, 3)] {
            eventually(|| {
                with_room(room, || work.run());
                work.check();
                if worker_count() >= workers { Ok(()) } else { Err(format!("fewer than {workers} workers")) }
            });
        }
    });
}

#[test]
fn stages_share_a_compiler_if_the_host_refuses_another() {
    apart([&["--threads", "4"]], || {
        let gpu = Gpu::new();
        let work = Work::new(&gpu);
        let target = gpu.target([4, 4]).rgba8().build();
        let fragment = Spirv::fragment("layout(location = 0) out vec4 color; void main() { color = vec4(1); }");
        let vertex = Spirv::full_screen();
        with_room(16 * MIB, || gpu.graphics(&target, &vertex, &fragment).build());
        assert_eq!(super::thread_status("pumice-compile", "Name").len(), 1);
        work.run_and_check();
    });
}
