//! Hung shaders and exhausted memory cost a device or an allocation, and never the process.

use crate::apart::apart;
use pumice_tests::*;
use std::{fs, thread};

const LOST: Result<(), vk::Result> = Err(vk::Result::ERROR_DEVICE_LOST);
const ENDLESS: &str = "layout(binding = 0) buffer Data { uint data[]; };
    uint spin() { uint x = 1; while (x != data[0]) x = x * 3 | 1; return x; }\n";

/// Submits commands that hang, and sees that every kind of waiter wakes and that the shader is named.
fn assert_hangs(gpu: Gpu, stage: &str, record: impl FnOnce(&Gpu) -> vk::CommandBuffer) {
    let (fence, timeline) = (gpu.fence(Default::default()), gpu.timeline(0));
    gpu.submit(Submission {
        commands: &[record(&gpu)],
        signal: &[timeline.at(1)],
        fence: Some(fence),
        ..Default::default()
    });
    let (device, fences, semaphores) = (&gpu.device, [fence.handle], [timeline.handle]);
    // SAFETY: the objects outlive the threads.
    thread::scope(|scope| unsafe {
        let for_fence = scope.spawn(|| device.wait_for_fences(&fences, true, u64::MAX));
        let wait =
            || device.wait_semaphores(&vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&[1]), u64::MAX);
        let for_semaphore = scope.spawn(wait);
        assert_eq!([device.device_wait_idle(), for_fence.join().unwrap(), for_semaphore.join().unwrap()], [LOST; 3]);
        assert_eq!(device.queue_submit(gpu.queue, &[Default::default()], vk::Fence::null()), LOST);
    });
    let first = &gpu.take_messages()[0].text;
    assert!(
        first.contains(&format!("{stage} shader \"main\" of module")) && first.contains("PUMICE_TIMEOUT"),
        "{first}"
    );
    gpu.destroy_lost();
}

fn draw(gpu: &Gpu, target: &Target, position: &str, colour: &str) -> vk::CommandBuffer {
    let corner = "vec4((gl_VertexIndex & 1) * 4 - 1, (gl_VertexIndex & 2) * 2 - 1, 0, 1)";
    let vertex = Spirv::vertex(&format!("{ENDLESS} void main() {{ gl_Position = {position} * {corner}; }}"));
    let fragment =
        Spirv::fragment(&format!("{ENDLESS} layout(location = 0) out vec4 c; void main() {{ c = vec4({colour}); }}"));
    let pipeline = gpu.graphics(target, &vertex, &fragment).bind([gpu.zeroed::<u32>(1).storage()]).build();
    gpu.record(|commands| commands.pass(target, |pass| pass.bind(&pipeline).draw(0..3, 0..1)))
}

fn dispatch(gpu: &Gpu, body: &str, workgroups: [u32; 3]) -> vk::CommandBuffer {
    let shader = Spirv::compute(&format!("{ENDLESS} layout(local_size_x = 64) in; void main() {{ {body} }}"));
    let pipeline = gpu.compute(&shader).bind([gpu.zeroed::<u32>(2).storage()]).build();
    gpu.record(|commands| commands.bind(&pipeline).dispatch(workgroups))
}

#[test]
fn a_hung_shader_loses_its_device_and_a_new_one_works() {
    fn target(gpu: &Gpu) -> Target<'_> {
        gpu.target([200, 200]).rgba8().build()
    }
    apart([&["--timeout=1", "--threads=3"]], || {
        assert_hangs(Gpu::new(), "Compute", |gpu| dispatch(gpu, "barrier(); data[1] = spin(); barrier();", [99, 1, 1]));
        assert_hangs(Gpu::new(), "Compute", |gpu| dispatch(gpu, "data[1] = 1;", [1 << 30, 65535, 65535]));
        assert_hangs(Gpu::new(), "Vertex", |gpu| draw(gpu, &target(gpu), "spin()", "1.0"));
        assert_hangs(Gpu::new(), "Fragment", |gpu| draw(gpu, &target(gpu), "1.0", "spin()"));
        let gpu = Gpu::new();
        let target = target(&gpu);
        gpu.submit(Submission { commands: &[draw(&gpu, &target, "1.0", "1.0")], ..Default::default() });
        gpu.wait_idle();
        assert!(target.read::<u32>().iter().all(|&pixel| pixel == u32::MAX));
    });
}

#[test]
fn time_spent_waiting_for_the_host_does_not_count() {
    apart([&["--timeout=1"]], || {
        let gpu = Gpu::new();
        let (timeline, commands) = (gpu.timeline(0), [dispatch(&gpu, "data[1] = 1;", [2000, 1, 1])]);
        gpu.submit(Submission { commands: &commands, ..Default::default() });
        gpu.submit(Submission {
            wait: &[timeline.at(1)],
            commands: &[dispatch(&gpu, "", [2000, 1, 1])],
            ..Default::default()
        });
        thread::sleep(std::time::Duration::from_millis(1200));
        timeline.signal(1);
        gpu.wait_idle();
    });
}

/// The second run has 6 GiB of address space.
#[test]
fn memory_that_cannot_be_had_is_an_error_and_comes_back() {
    apart([&[], &["sh", "-c", "ulimit -v 6291456 && exec \"$@\"", "sh"]], || {
        const SIZE: u64 = 1 << 30;
        let gpu = Gpu::new();
        // SAFETY: the memory type exists, and each allocation is freed once.
        unsafe {
            let heap = gpu.instance.get_physical_device_memory_properties(gpu.physical_device).memory_heaps[0].size;
            let allocate =
                |size| gpu.device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size), None);
            let results: Vec<_> = (0..=heap / SIZE).map(|_| SIZE).chain([u64::MAX]).map(allocate).collect();
            assert_eq!(results[results.len() - 2..], [Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY); 2]);
            results.into_iter().flatten().for_each(|memory| gpu.device.free_memory(memory, None));
            gpu.device.free_memory(allocate(SIZE.min(heap / 2)).unwrap(), None);
        }
        gpu.take_messages();
        gpu.submit(Submission { commands: &[dispatch(&gpu, "data[1] = 1;", [9, 1, 1])], ..Default::default() });
        gpu.wait_idle();
    });
}

#[test]
fn as_many_threads_work_as_were_asked_for_or_else_as_the_affinity_allows() {
    let allowed: String = process_status("Cpus_allowed_list");
    let first = allowed.split(|c: char| !c.is_ascii_digit()).next().unwrap();
    let runs = apart([&["--threads=5"], &["taskset", "-c", first]], || {
        let gpu = Gpu::new();
        gpu.submit(Submission { commands: &[dispatch(&gpu, "data[1] = 1;", [999, 1, 1])], ..Default::default() });
        gpu.wait_idle();
        // The test has two threads of its own. The queue's thread works too, so one processor needs no other.
        // Those that compile take no part in a dispatch.
        let compiles =
            |task: &fs::DirEntry| fs::read(task.path().join("comm")).is_ok_and(|it| it == b"pumice-compile\n");
        let threads = || fs::read_dir("/proc/self/task").unwrap().flatten().filter(|task| !compiles(task)).count() - 2;
        crate::system::eventually(|| {
            Some(threads()).filter(|count| [1, 5].contains(count)).ok_or(threads().to_string())
        })
    });
    assert!(runs.is_none_or(|runs| runs.map(|run| run.result) == ["5", "1"]));
}
