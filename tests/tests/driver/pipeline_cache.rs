//! Pipeline caches hold machine code, and never run any that is damaged.

use crate::harness::*;
use ash::prelude::VkResult;
use pumice_tests::*;
use std::process::Command;
use std::time::{Duration, Instant};
use vk::PipelineCreateFlags as Flags;

const HEADER_BYTES: usize = 32;
const NEVER_COMPILE: Flags = Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;

const TINTED: &str = "layout(constant_id = 0) const float red = 0; layout(location = 0) out vec4 colour;
                      void main() { colour = vec4(red, 1, 0, 1); }";

fn cache(gpu: &Gpu, data: &[u8]) -> vk::PipelineCache {
    // SAFETY: the create info borrows the data.
    let cache =
        unsafe { gpu.device.create_pipeline_cache(&vk::PipelineCacheCreateInfo::default().initial_data(data), None) };
    gpu.own(cache.unwrap(), ash::Device::destroy_pipeline_cache)
}

fn data(gpu: &Gpu, cache: vk::PipelineCache) -> Vec<u8> {
    // SAFETY: the cache is live.
    unsafe { gpu.device.get_pipeline_cache_data(cache) }.unwrap()
}

fn build(gpu: &Gpu, builder: &GraphicsBuilder<'_>, cache: vk::PipelineCache, flags: Flags) -> VkResult<Pipeline> {
    builder.try_build_with(|info| gpu.create_graphics_pipeline(cache, info.flags(flags)))
}

fn draw(gpu: &Gpu, target: &Target<'_>, pipeline: &Pipeline) -> Vec<[f32; 4]> {
    gpu.run(|commands| commands.pass(target, |pass| pass.bind(pipeline).draw(0..3, 0..1)));
    target.read()
}

#[test]
fn saved_and_merged_caches_skip_compilation_for_the_same_shaders_only() {
    let gpu = Gpu::new();
    let (target, vertex, fragment) =
        (gpu.target([2, 2]).rgba32f().build(), Spirv::full_screen(), Spirv::fragment(TINTED));
    let tinted = |red: f32| gpu.graphics(&target, &vertex, &fragment).specialise(0, red);
    let [first, second, merged] = [(); 3].map(|()| cache(&gpu, &[]));
    assert_eq!(data(&gpu, first).len(), HEADER_BYTES);
    build(&gpu, &tinted(0.25), first, Flags::empty()).unwrap();
    build(&gpu, &tinted(0.5), second, Flags::empty()).unwrap();
    // SAFETY: the caches are live.
    unsafe { gpu.device.merge_pipeline_caches(merged, &[first, cache(&gpu, &data(&gpu, second))]) }.unwrap();

    let restored = cache(&gpu, &data(&gpu, merged));
    for red in [0.25, 0.5] {
        let pipeline = build(&gpu, &tinted(red), restored, NEVER_COMPILE).unwrap();
        assert_eq!(draw(&gpu, &target, &pipeline), [[red, 1.0, 0.0, 1.0]; 4]);
    }
    assert_eq!(build(&gpu, &tinted(0.75), restored, NEVER_COMPILE).err(), Some(vk::Result::PIPELINE_COMPILE_REQUIRED));
}

#[test]
fn damaged_or_truncated_data_is_taken_as_empty() {
    let gpu = Gpu::new();
    let (target, vertex, fragment) =
        (gpu.target([2, 2]).rgba32f().build(), Spirv::full_screen(), Spirv::fragment(TINTED));
    let (builder, filled) = (gpu.graphics(&target, &vertex, &fragment), cache(&gpu, &[]));
    build(&gpu, &builder, filled, Flags::empty()).unwrap();
    let (good, mut random) = (data(&gpu, filled), Random::new(5));
    assert_eq!(data(&gpu, cache(&gpu, &good)), good);

    for offset in 0..good.len() {
        let [length, bits] = random.words(2)[..] else { unreachable!() };
        let mut damaged = good.clone();
        damaged.iter_mut().skip(offset).take(1 << (length % 7)).for_each(|byte| *byte ^= bits as u8 | 1);
        for bad in [&damaged[..], &good[..offset]] {
            let bad = cache(&gpu, bad);
            assert_eq!(data(&gpu, bad).len(), HEADER_BYTES, "offset {offset}");
            if offset % 61 == 0 {
                assert_eq!(draw(&gpu, &target, &build(&gpu, &builder, bad, Flags::empty()).unwrap()), [GREEN; 4]);
            }
        }
    }
}

#[test]
fn a_short_buffer_gets_whole_entries_that_load() {
    let gpu = Gpu::new();
    let (target, vertex, fragment) =
        (gpu.target([2, 2]).rgba32f().build(), Spirv::full_screen(), Spirv::fragment(TINTED));
    let filled = cache(&gpu, &[]);
    build(&gpu, &gpu.graphics(&target, &vertex, &fragment), filled, Flags::empty()).unwrap();
    let mut part = vec![0u8; data(&gpu, filled).len() - 1];
    let mut size = part.len();
    // SAFETY: `size` is that of the buffer.
    let result = unsafe {
        (gpu.device.fp_v1_0().get_pipeline_cache_data)(gpu.device.handle(), filled, &mut size, part.as_mut_ptr().cast())
    };
    assert_eq!(result, vk::Result::INCOMPLETE);
    assert!(size > HEADER_BYTES);
    assert_eq!(data(&gpu, cache(&gpu, &part[..size])), part[..size]);
}

#[test]
fn many_threads_fill_and_read_one_cache() {
    let gpu = Gpu::new();
    let kernel = Spirv::compute("layout(local_size_x_id = 0) in; void main() {}");
    let (device, shared) = (&gpu.device, cache(&gpu, &[]));
    // SAFETY: the create infos borrow all that they point to.
    let (module, layout) = unsafe {
        let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&kernel.0), None).unwrap();
        let layout = device.create_pipeline_layout(&Default::default(), None).unwrap();
        (gpu.own(module, ash::Device::destroy_shader_module), gpu.own(layout, ash::Device::destroy_pipeline_layout))
    };
    let create = |cache, size: u32, flags| {
        let entries = [vk::SpecializationMapEntry { constant_id: 0, offset: 0, size: 4 }];
        let constants = vk::SpecializationInfo::default().map_entries(&entries).data(bytemuck::bytes_of(&size));
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE).name(c"main");
        let info = vk::ComputePipelineCreateInfo::default().stage(stage.module(module).specialization_info(&constants));
        // SAFETY: as above, and the pipeline is not in use.
        unsafe {
            let created = device.create_compute_pipelines(cache, &[info.layout(layout).flags(flags)], None);
            created.map(|pipelines| device.destroy_pipeline(pipelines[0], None)).map_err(|(_, error)| error)
        }
    };
    std::thread::scope(|scope| {
        for thread in 0..8 {
            scope.spawn(move || {
                for size in (1..=24).map(|step| 8 * thread + step) {
                    create(shared, size, Flags::empty()).unwrap();
                    // SAFETY: the cache is live.
                    assert!(unsafe { device.get_pipeline_cache_data(shared) }.unwrap().len() > HEADER_BYTES);
                }
            });
        }
    });
    let restored = cache(&gpu, &data(&gpu, shared));
    assert!((1..=80).all(|size| create(restored, size, NEVER_COMPILE).is_ok()));
    assert_eq!(create(restored, 81, NEVER_COMPILE), Err(vk::Result::PIPELINE_COMPILE_REQUIRED));
}

/// Creates a pipeline with a large shader from the cache in `file`, saves the cache, and gives the time taken.
fn create_large_pipeline(file: &str) -> Duration {
    let steps: String =
        (0..400).map(|step| format!("v = sin(v.yzwx * {step}.5 + uv.xyxy) + exp2(v.wxyz) * 0.25;\n")).collect();
    let source = format!(
        "layout(location = 0) in vec2 uv; layout(location = 0) out vec4 colour; void main() {{ vec4 v = uv.xxyy; {steps} colour = v; }}"
    );
    let (gpu, vertex, fragment) = (Gpu::new(), Spirv::full_screen(), Spirv::fragment(&source));
    let (target, saved) = (gpu.target([2, 2]).rgba32f().build(), std::fs::read(file).unwrap_or_default());
    let start = Instant::now();
    let cache = cache(&gpu, &saved);
    build(&gpu, &gpu.graphics(&target, &vertex, &fragment), cache, Flags::empty()).unwrap();
    let time = start.elapsed();
    std::fs::write(file, data(&gpu, cache)).unwrap();
    time
}

#[test]
fn a_warm_cache_in_a_new_process_is_ten_times_as_fast() {
    const CHILD: &str = "WARM_CACHE_FILE";
    if let Ok(file) = std::env::var(CHILD) {
        return println!("microseconds: {}", create_large_pipeline(&file).as_micros());
    }
    let file = format!("{}/warm-cache-{}", env!("CARGO_TARGET_TMPDIR"), std::process::id());
    let [cold, warm] = [(); 2].map(|()| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output =
            child.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]).env(CHILD, &file).output();
        let text = String::from_utf8(output.unwrap().stdout).unwrap();
        text.lines().find_map(|line| line.split_once("microseconds: ")?.1.parse::<u64>().ok()).expect(&text)
    });
    std::fs::remove_file(file).unwrap();
    println!("cold {cold} µs, warm {warm} µs");
    assert!(cold >= 10 * warm);
}
