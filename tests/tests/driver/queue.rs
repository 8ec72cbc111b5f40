//! Fences, semaphores and the asynchronous queue.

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

#[test]
fn a_binary_semaphore_pairs_signals_with_waits_in_the_order_of_submission() {
    let gpu = Gpu::builder().queues(3).build();
    gpu.excuse(&["VUID-vkQueueSubmit-pWaitSemaphores-03238"]);
    let (from, to) = (gpu.zeroed::<u32>(1), gpu.zeroed::<u32>(1));
    let fill = [gpu.record(|commands| commands.fill_buffer(from, 0, 4, 42))];
    let copy = [gpu.record(|commands| commands.copy_buffer(from, to, &[vk::BufferCopy::default().size(4)]))];
    let (link, gate, fence) = ([gpu.semaphore()], gpu.timeline(0), gpu.fence(Default::default()));
    gpu.submit_to(0, Submission { signal: &link, ..Default::default() });
    // The first signal's wait is held up, so the second wait is reached before it.
    gpu.submit_to(1, Submission { wait: &[gate.at(1)], ..Default::default() });
    gpu.submit_to(1, Submission { wait: &link, commands: &fill, signal: &link, fence: None });
    gpu.submit_to(2, Submission { wait: &link, commands: &copy, fence: Some(fence), ..Default::default() });
    assert!(!fence.wait(5 * BRIEF));
    gate.signal(1);
    assert!(fence.wait(AMPLE));
    assert_eq!(to.read::<u32>(), [42]);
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
