//! Long use leaves nothing behind. These are the short forms; `ENDURANCE=full` gives the long ones.

use crate::system::isolated;
use pumice_tests::*;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

const ALONE: &str = "TEST_RUNS_ALONE";

fn scaled(short: u64, full: u64) -> u64 {
    if env::var_os("ENDURANCE").is_some_and(|length| length == "full") { full } else { short }
}

/// Other tests would disturb the counts, so `body` runs in a process of its own.
fn alone(body: impl FnOnce()) {
    if env::var_os(ALONE).is_some() {
        return body();
    }
    let mut command = isolated(env::current_exe().unwrap());
    command.env(ALONE, "1").envs(env::var_os("ENDURANCE").map(|length| ("ENDURANCE", length)));
    // glibc raises this as it goes, and then keeps megabytes of freed memory from a moment that depends on timing.
    command.env("MALLOC_TRIM_THRESHOLD_", "131072");
    let run = command
        .envs(loader_environment(&manifest()))
        .args(["--nocapture", "--exact", thread::current().name().unwrap()])
        .output()
        .unwrap();
    let [output, errors] = [run.stdout, run.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.contains("1 passed"), "{output}{errors}");
    eprint!("{errors}");
}

#[derive(Debug)]
struct Usage {
    resident_kib: usize,
    mappings: usize,
    threads: usize,
    files: usize,
}

impl Usage {
    fn now() -> Self {
        // A thread that has been joined is listed for a moment longer.
        thread::sleep(Duration::from_millis(200));
        Self {
            resident_kib: process_status("RssAnon"),
            mappings: fs::read_to_string("/proc/self/maps").unwrap().lines().count(),
            threads: process_status("Threads"),
            files: fs::read_dir("/proc/self/fd").unwrap().count(),
        }
    }
}

/// The allocator keeps a few arenas and stacks for later threads, so a little growth is no leak.
fn assert_level(cycles: u64, mut cycle: impl FnMut(u32)) {
    (0..50).for_each(&mut cycle);
    let before = Usage::now();
    (50..50 + cycles as u32).for_each(cycle);
    let after = Usage::now();
    eprintln!("{cycles} cycles: from {before:?} to {after:?}");
    assert!(after.resident_kib <= before.resident_kib + 512 && after.mappings <= before.mappings + 16);
    assert_eq!((after.threads, after.files), (before.threads, before.files));
}

/// A kernel that writes its specialisation constant plus each word's index.
fn counting_kernel() -> Spirv {
    Spirv::compute(
        "layout(local_size_x = 64) in;
         layout(constant_id = 0) const uint FIRST = 0;
         layout(binding = 0) buffer Data { uint data[]; };
         shared uint mirror[64];
         void main() {
             mirror[63 - gl_LocalInvocationIndex] = FIRST + gl_GlobalInvocationID.x;
             barrier();
             data[gl_GlobalInvocationID.x] = mirror[63 - gl_LocalInvocationIndex];
         }",
    )
}

/// Compiles, runs and destroys a kernel, on any thread.
///
/// # Safety
/// The handles are the device's, and no other thread uses the set.
unsafe fn run_once(
    device: &ash::Device,
    (shader, first): (&Spirv, u32),
    (layout, set): (vk::PipelineLayout, vk::DescriptorSet),
    submit: impl FnOnce(vk::SubmitInfo, vk::Fence),
) -> Result<(), vk::Result> {
    // SAFETY: each structure borrows what it points to, and each object is destroyed after its work is done.
    unsafe {
        let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&shader.0), None)?;
        let (entries, data) =
            ([vk::SpecializationMapEntry { constant_id: 0, offset: 0, size: 4 }], first.to_le_bytes());
        let constants = vk::SpecializationInfo::default().map_entries(&entries).data(&data);
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE).module(module);
        let info = vk::ComputePipelineCreateInfo::default().stage(stage.name(c"main").specialization_info(&constants));
        let pipeline =
            device.create_compute_pipelines(Default::default(), &[info.layout(layout)], None).map_err(|it| it.1)?[0];
        let (pool, fence) =
            (device.create_command_pool(&Default::default(), None)?, device.create_fence(&Default::default(), None)?);
        let commands = device.allocate_command_buffers(
            &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1),
        )?;
        device.begin_command_buffer(commands[0], &Default::default())?;
        device.cmd_bind_pipeline(commands[0], vk::PipelineBindPoint::COMPUTE, pipeline);
        device.cmd_bind_descriptor_sets(commands[0], vk::PipelineBindPoint::COMPUTE, layout, 0, &[set], &[]);
        device.cmd_dispatch(commands[0], 16, 1, 1);
        device.end_command_buffer(commands[0])?;
        submit(vk::SubmitInfo::default().command_buffers(&commands), fence);
        device.wait_for_fences(&[fence], true, u64::MAX)?;
        device.destroy_fence(fence, None);
        device.destroy_command_pool(pool, None);
        device.destroy_pipeline(pipeline, None);
        device.destroy_shader_module(module, None);
    }
    Ok(())
}

#[test]
fn pipelines_leave_nothing_behind() {
    alone(|| {
        let (gpu, shader) = (Gpu::new(), counting_kernel());
        let data = gpu.zeroed::<u32>(1024);
        let model = gpu.compute(&shader).bind([data.storage()]).build();
        assert_level(scaled(500, 10_000), |first| {
            // SAFETY: this is the only thread.
            unsafe {
                let submit =
                    |batch: vk::SubmitInfo, fence| gpu.device.queue_submit(gpu.queue, &[batch], fence).unwrap();
                run_once(&gpu.device, (&shader, first), (model.layout, model.sets[0].handle), submit).unwrap();
            }
            assert!(data.read::<u32>().into_iter().eq(first..first + 1024));
        });
    });
}

/// The loader is opened and closed each time, and it does the same to the driver.
#[test]
fn instances_leave_nothing_behind() {
    alone(|| {
        let shader = counting_kernel();
        // SAFETY: each structure borrows what it points to, and each object is destroyed before its parent.
        assert_level(scaled(100, 1000), |first| unsafe {
            assert!(!fs::read_to_string("/proc/self/maps").unwrap().contains("libvulkan.so"));
            let entry = ash::Entry::load().unwrap();
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
            let instance =
                entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None).unwrap();
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let (physical, info) = (instance.enumerate_physical_devices().unwrap()[0], vk::DeviceCreateInfo::default());
            let device = instance.create_device(physical, &info.queue_create_infos(&queues), None).unwrap();
            assert_eq!(last_word(&device, &shader, first), Ok(first + 1023));
            device.destroy_device(None);
            instance.destroy_instance(None);
        });
    });
}

/// Runs the kernel on a device that has nothing yet, and leaves it so.
///
/// # Safety
/// The device has a queue, and no other thread uses it.
unsafe fn last_word(device: &ash::Device, shader: &Spirv, first: u32) -> Result<u32, vk::Result> {
    let ty = vk::DescriptorType::STORAGE_BUFFER;
    // SAFETY: each structure borrows what it points to, and each object is destroyed after its work is done.
    unsafe {
        let buffer = device.create_buffer(
            &vk::BufferCreateInfo::default().size(4096).usage(vk::BufferUsageFlags::STORAGE_BUFFER),
            None,
        )?;
        let memory = device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(1 << 20), None)?;
        device.bind_buffer_memory(buffer, memory, 0)?;
        let bindings = [vk::DescriptorSetLayoutBinding::default()
            .descriptor_type(ty)
            .descriptor_count(1)
            .stage_flags(vk::ShaderStageFlags::ALL)];
        let layouts = [device
            .create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings), None)?];
        let layout =
            device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&layouts), None)?;
        let sizes = [vk::DescriptorPoolSize { ty, descriptor_count: 1 }];
        let pool = device
            .create_descriptor_pool(&vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes), None)?;
        let set = device.allocate_descriptor_sets(
            &vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts),
        )?[0];
        let whole = [vk::DescriptorBufferInfo { buffer, offset: 0, range: vk::WHOLE_SIZE }];
        device.update_descriptor_sets(
            &[vk::WriteDescriptorSet::default().dst_set(set).descriptor_type(ty).buffer_info(&whole)],
            &[],
        );
        let submit =
            |batch: vk::SubmitInfo, fence| device.queue_submit(device.get_device_queue(0, 0), &[batch], fence).unwrap();
        run_once(device, (shader, first), (layout, set), submit)?;
        let last = device.map_memory(memory, 4092, 4, Default::default())?.cast::<u32>().read();
        device.destroy_descriptor_pool(pool, None);
        device.destroy_pipeline_layout(layout, None);
        device.destroy_descriptor_set_layout(layouts[0], None);
        device.destroy_buffer(buffer, None);
        device.free_memory(memory, None);
        Ok(last)
    }
}

/// Draws a textured triangle and runs a kernel, and checks both.
pub fn draw_and_dispatch(gpu: &Gpu, [vertex, fragment, kernel]: &[Spirv; 3], value: u32) {
    let (target, data) =
        (gpu.target([96, 80]).rgba8().depth_stencil(vk::Format::D16_UNORM, 1.0, 0).build(), gpu.zeroed::<u32>(1024));
    let texture = gpu.image(vk::Format::R8G8B8A8_UNORM, [2, 2]).with(&[value; 4]);
    let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT));
    gpu.graphics(&target, vertex, fragment).depth(vk::CompareOp::LESS).bind([texture.sampled(sampler)]).run(3);
    gpu.compute(kernel).specialise(0, value).bind([data.storage()]).run([16, 1, 1]);
    assert!(
        target.read::<u32>().iter().all(|&pixel| pixel == value)
            && data.read::<u32>().into_iter().eq(value..value + 1024)
    );
}

pub fn shaders() -> [Spirv; 3] {
    let textured = "layout(binding = 0) uniform sampler2D image; layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 colour; void main() { colour = texture(image, uv); }";
    [Spirv::full_screen(), Spirv::fragment(textured), counting_kernel()]
}

/// All eight share one device and its queue for kernels, and each also draws on devices of its own.
#[test]
fn eight_threads_record_compile_and_submit() {
    let (gpu, shaders) = (Gpu::new(), &shaders());
    let (device, queue) = (&gpu.device, &std::sync::Mutex::new(gpu.queue));
    let end = Instant::now() + Duration::from_secs(scaled(2, 300));
    let work = move |thread: u32, (layout, set): (vk::PipelineLayout, vk::DescriptorSet), mapping: usize| {
        let mut rounds = 0;
        while rounds == 0 || Instant::now() < end {
            let first = (thread << 24) + rounds;
            // SAFETY: the set and its buffer are this thread's own, and the queue is used under its lock.
            let words = unsafe {
                let submit = |batch: vk::SubmitInfo, fence| {
                    device.queue_submit(*queue.lock().unwrap(), &[batch], fence).unwrap()
                };
                run_once(device, (&shaders[2], first), (layout, set), submit).unwrap();
                std::slice::from_raw_parts(std::ptr::with_exposed_provenance::<u32>(mapping), 1024)
            };
            assert!(words.iter().copied().eq(first..first + 1024));
            if rounds % 4 == 0 {
                draw_and_dispatch(&Gpu::new(), shaders, first);
            }
            rounds += 1;
        }
        rounds
    };
    let rounds: u32 = thread::scope(|scope| {
        let start = |thread| {
            let data = gpu.zeroed::<u32>(1024);
            let model = gpu.compute(&shaders[2]).bind([data.storage()]).build();
            let (handles, mapping) = ((model.layout, model.sets[0].handle), data.as_ptr().expose_provenance());
            scope.spawn(move || work(thread, handles, mapping))
        };
        (0..8).map(start).collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    eprintln!("{rounds} rounds");
}
