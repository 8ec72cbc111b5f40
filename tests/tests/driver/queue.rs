//! Fences, semaphores and the asynchronous queue.

use crate::apart::apart;
use pumice_tests::*;
use std::time::Duration;

const AMPLE: Duration = Duration::from_secs(60);
const BRIEF: Duration = Duration::from_millis(20);

#[test]
fn a_fence_follows_submission_and_reset() {
    let gpu = Gpu::new();
    let fence = gpu.fence(vk::FenceCreateFlags::SIGNALED);
    assert!(fence.is_signalled() && fence.wait(Duration::ZERO));
    fence.reset();
    assert!(!fence.is_signalled() && !fence.wait(BRIEF));
    gpu.submit(Submission { fence: Some(fence), ..Default::default() });
    assert!(fence.wait(AMPLE) && fence.is_signalled());
}

#[test]
fn waiting_for_any_fence_differs_from_waiting_for_all() {
    let gpu = Gpu::new();
    let fences = [gpu.fence(Default::default()), gpu.fence(Default::default())];
    gpu.submit(Submission { fence: Some(fences[1]), ..Default::default() });
    assert!(gpu.wait_for_fences(&fences, false, AMPLE));
    assert!(!gpu.wait_for_fences(&fences, true, BRIEF));
}

#[test]
fn binary_semaphores_chain_submissions_and_can_be_reused() {
    let gpu = Gpu::new();
    let [a, b, c] = [(); 3].map(|()| gpu.zeroed::<u32>(1));
    let whole = [vk::BufferCopy::default().size(4)];
    let first = [gpu.record(|commands| commands.copy_buffer(a, b, &whole))];
    let second = [gpu.record(|commands| commands.copy_buffer(b, c, &whole))];
    let (link, fence) = ([gpu.semaphore()], gpu.fence(Default::default()));
    for value in 1..=20u32 {
        a.write(&[value]);
        gpu.submit(Submission { commands: &first, signal: &link, ..Default::default() });
        gpu.submit(Submission { wait: &link, commands: &second, fence: Some(fence), ..Default::default() });
        assert!(fence.wait(AMPLE));
        assert_eq!(c.read::<u32>(), [value]);
        fence.reset();
    }
}

/// A queue that ran work inside `vkQueueSubmit` would never return from the submission.
#[test]
fn submission_returns_before_its_work_can_start() {
    let gpu = Gpu::new();
    let (from, to) = (gpu.zeroed::<u32>(1), gpu.zeroed::<u32>(1));
    let commands = [gpu.record(|commands| commands.copy_buffer(from, to, &[vk::BufferCopy::default().size(4)]))];
    let (timeline, fence) = (gpu.timeline(0), gpu.fence(Default::default()));
    gpu.submit(Submission {
        wait: &[timeline.at(5)],
        commands: &commands,
        signal: &[timeline.at(9)],
        fence: Some(fence),
    });
    timeline.signal(4);
    assert!(!fence.wait(BRIEF) && !timeline.wait(9, Duration::ZERO));
    from.write(&[42u32]);
    timeline.signal(5);
    assert!(timeline.wait(9, AMPLE) && fence.wait(AMPLE));
    assert_eq!((timeline.counter(), to.read::<u32>()), (9, vec![42]));
}

#[test]
fn devices_on_several_threads_work_at_once() {
    let shader = Spirv::compute(
        "layout(local_size_x = 64) in;
         layout(binding = 0) buffer Inputs { uint factor; };
         layout(binding = 1) buffer Outputs { uint outputs[]; };
         void main() { outputs[gl_GlobalInvocationID.x] = factor * gl_GlobalInvocationID.x; }",
    );
    std::thread::scope(|scope| {
        for factor in 1..=4u32 {
            let shader = &shader;
            scope.spawn(move || {
                let expected: Vec<u32> = (0..64_000).map(|i| factor * i).collect();
                assert_same(&Gpu::new().run_kernel(shader, 1000, &[factor], 64_000), &expected, factor);
            });
        }
    });
}

/// Runs `body` with too little free address space for a thread of the driver.
fn without_room_for_a_stack<T>(body: impl FnOnce() -> T) -> T {
    let used_kib: u64 = process_status("VmSize");
    let mut usual = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is valid.
    assert_eq!(unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut usual) }, 0);
    // SAFETY: the pointer is valid.
    let limit =
        |rlim_cur| assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur, ..usual }) }, 0);
    limit((used_kib + 4096) * 1024);
    let value = body();
    limit(usual.rlim_cur);
    value
}

#[test]
fn a_submission_fails_if_the_host_refuses_a_thread_and_can_be_made_again() {
    apart([&[]], || {
        let gpu = Gpu::new();
        let fence = gpu.fence(Default::default());
        // SAFETY: the queue and the fence are live, and the fence is not signalled.
        let refused = without_room_for_a_stack(|| unsafe { gpu.device.queue_submit(gpu.queue, &[], fence.handle) });
        assert_eq!(refused, Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
        let messages = gpu.take_messages();
        assert!(messages[0].text.starts_with("vkQueueSubmit: no thread for a queue"), "{messages:?}");
        assert!(!fence.is_signalled());
        gpu.submit(Submission { fence: Some(fence), ..Default::default() });
        assert!(fence.wait(AMPLE));
    });
}
