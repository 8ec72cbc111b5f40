//! Debug callbacks run on the thread of a Vulkan call.

use crate::apart::apart;
use pumice_tests::*;
use std::thread;

#[test]
fn a_finding_of_a_shader_comes_on_the_thread_that_waits_for_it() {
    apart([&["--check"]], || {
        let gpu = Gpu::new();
        let shader = Spirv::compute(
            "layout(local_size_x = 64) in;
             layout(binding = 0) buffer Data { uint data[]; };
             void main() { data[gl_GlobalInvocationID.x] = 1; }",
        );
        gpu.compute(&shader).bind([gpu.zeroed::<u32>(64).storage()]).run([256, 1, 1]);
        let heard: Vec<_> = gpu.take_messages().iter().map(|it| (it.id.starts_with("CHECK-"), it.thread)).collect();
        assert_eq!(heard, [(true, thread::current().id())]);
    });
}

#[test]
fn the_cause_of_a_loss_comes_first_and_on_the_thread_that_hears_of_it() {
    apart([&["--timeout", "0.05"]], || {
        let gpu = Gpu::new();
        let shader = Spirv::compute(
            "layout(binding = 0) buffer Data { volatile uint stop; };
             void main() { while (stop == 0) {} }",
        );
        let pipeline = gpu.compute(&shader).bind([gpu.zeroed::<u32>(1).storage()]).build();
        let commands = [gpu.record(|commands| commands.bind(&pipeline).dispatch([1, 1, 1]))];
        gpu.submit(Submission { commands: &commands, ..Default::default() });
        // SAFETY: no other thread uses the queue.
        assert_eq!(unsafe { gpu.device.queue_wait_idle(gpu.queue) }, Err(vk::Result::ERROR_DEVICE_LOST));
        let messages = gpu.take_messages();
        assert!(messages[0].text.contains("PUMICE_TIMEOUT"), "{messages:?}");
        assert!(messages.iter().all(|message| message.thread == thread::current().id()), "{messages:?}");
        gpu.destroy_lost();
    });
}
