//! What is reported and how often, and what the device's features excuse.

use super::{Case, fragile_gpu};
use crate::apart::apart;
use crate::system::{Folder, finish, isolated};
use pumice_tests::ash::ext;
use pumice_tests::vk::PipelineRobustnessBufferBehaviorEXT as Robustness;
use pumice_tests::*;

fn ids(gpu: &Gpu) -> Vec<String> {
    gpu.take_messages().into_iter().map(|message| message.id).collect()
}

fn overrun() -> Spirv {
    let source = "#version 450
        layout(local_size_x = 8) in;
        layout(binding = 0) buffer Data { uint data[]; };
        void main() { data[gl_GlobalInvocationID.x + 8 * gl_GlobalInvocationID.y] = 1; }";
    Spirv::with_lines(Stage::Compute, source)
}

#[test]
fn a_place_is_reported_once_and_only_when_checking() {
    let folder = Folder::new();
    let log = folder.0.join("findings");
    let runs = apart([&[], &["--check=0"], &["--check", "--check-log", log.to_str().unwrap()]], || {
        let (gpu, shader) = (Gpu::new(), overrun());
        let data = gpu.zeroed::<u32>(16);
        (0..2).for_each(|_| gpu.compute(&shader).bind([data.storage()]).run([1, 50, 1]));
        assert_eq!(data.read::<u32>(), [1; 16]);
        ids(&gpu)
    });
    let Some([unset, off, on]) = runs else { return };
    assert!([unset, off].iter().all(|run| run.status == Some(0) && run.result == "[]"));
    assert_eq!((on.status, on.result.as_str()), (Some(1), r#"["CHECK-buffer-range"]"#));
    assert!(
        on.errors.contains("pumice: 1 finding:\n") && on.errors.contains(":4: CHECK-buffer-range"),
        "{}",
        on.errors
    );
    assert_eq!(std::fs::read_to_string(log).unwrap().matches("CHECK-buffer-range").count(), 1);
}

#[test]
fn without_a_finding_the_command_has_the_programs_status_and_passes_signals_on() {
    let status = |script| finish(isolated(pumice_command()).args(["run", "--check", "sh", "-c", script])).0;
    let asks_to_stop = "trap 'exit 7' TERM; sleep 1; kill $PPID; while :; do sleep 0.1; done";
    assert_eq!(["true", "exit 42", "kill -KILL $$", asks_to_stop].map(status), [0, 42, 128 + 9, 7].map(Some));
}

/// Overruns a buffer with a module and a pipeline that have names. The pipeline comes from `cache` unless that is empty,
/// and is left in it.
fn run_named(gpu: &Gpu, shader: &Spirv, cache: &mut Vec<u8>, storage_buffers: Robustness) {
    let first = gpu.compute(shader).bind([gpu.zeroed::<u32>(16).storage()]).build();
    let (device, utils) = (&gpu.device, ext::debug_utils::Device::new(&gpu.instance, &gpu.device));
    let named = vk::DebugUtilsObjectNameInfoEXT::default();
    // SAFETY: each structure borrows what it points to, and the layout suits the shader.
    let handle = unsafe {
        let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&shader.0), None);
        let module = gpu.own(module.unwrap(), ash::Device::destroy_shader_module);
        utils.set_debug_utils_object_name(&named.object_handle(module).object_name(c"overrun")).unwrap();
        let live = device.create_pipeline_cache(&vk::PipelineCacheCreateInfo::default().initial_data(cache), None);
        let live = gpu.own(live.unwrap(), ash::Device::destroy_pipeline_cache);
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::COMPUTE);
        let mut robustness = vk::PipelineRobustnessCreateInfoEXT::default().storage_buffers(storage_buffers);
        let mut info = vk::ComputePipelineCreateInfo::default().stage(stage.module(module).name(c"main"));
        if !cache.is_empty() {
            info.flags = vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;
        }
        let info = info.layout(first.layout).push_next(&mut robustness);
        let handle = device.create_compute_pipelines(live, &[info], None).unwrap()[0];
        utils.set_debug_utils_object_name(&named.object_handle(handle).object_name(c"fill")).unwrap();
        *cache = device.get_pipeline_cache_data(live).unwrap();
        gpu.own(handle, ash::Device::destroy_pipeline)
    };
    gpu.run(|commands| commands.bind(&Pipeline { handle, ..first }).dispatch([2, 2, 1]));
}

fn gpu_with_pipeline_robustness(robust: bool) -> Gpu {
    let mut feature = vk::PhysicalDevicePipelineRobustnessFeaturesEXT::default().pipeline_robustness(true);
    let builder = if robust { Gpu::builder().robust_buffer_access() } else { Gpu::builder() };
    builder.extension(ext::pipeline_robustness::NAME).features(&mut feature).build()
}

#[test]
fn a_report_has_the_names_and_the_workgroup_even_from_a_cache() {
    apart([&["--check", "--threads=1"]], || {
        let (mut cache, shader) = (Vec::new(), overrun());
        for gpu in [(); 2].map(|()| gpu_with_pipeline_robustness(false)) {
            run_named(&gpu, &shader, &mut cache, Robustness::DEVICE_DEFAULT);
            let text = &gpu.take_messages()[0].text;
            let lines =
                ["Compute shader \"main\" of module \"overrun\" in \"fill\"", "workgroup: (1, 1, 0)", "input:4"];
            assert!(lines.iter().all(|line| text.contains(line)), "{text}");
        }
    });
}

#[test]
fn a_pipelines_robustness_overrides_the_devices() {
    apart([&["--check"]], || {
        let findings =
            [(false, Robustness::ROBUST_BUFFER_ACCESS), (true, Robustness::DISABLED)].map(|(robust, own)| {
                let gpu = gpu_with_pipeline_robustness(robust);
                run_named(&gpu, &overrun(), &mut Vec::new(), own);
                ids(&gpu).len()
            });
        assert_eq!(findings, [0, 1]);
    });
}

#[test]
fn robustness_features_excuse_what_they_define() {
    let runs = apart([&["--check"]], || {
        let case = Case::compute(
            "",
            "layout(binding = 1, r32ui) uniform uimage2D image;
             void main() { data[i + 9] = data[int(i) - 9] + imageLoad(image, ivec2(i)).x; }",
            |gpu, _| {
                vec![gpu.image(vk::Format::R32_UINT, [2, 2]).usage(vk::ImageUsageFlags::STORAGE).build().storage()]
            },
        );
        // A plain `Gpu` has `robustImageAccess`.
        [fragile_gpu(), Gpu::new(), Gpu::builder().robust_buffer_access().build()]
            .map(|gpu| case.findings(&gpu, true).len())
    });
    assert!(runs.is_none_or(|[run]| run.result == "[3, 2, 0]"));
}

#[test]
fn a_null_descriptor_is_no_finding_and_an_unwritten_one_still_is() {
    apart([&["--check"]], || {
        let mut robustness = vk::PhysicalDeviceRobustness2FeaturesEXT::default().null_descriptor(true);
        let gpu = Gpu::builder().extension(ext::robustness2::NAME).features(&mut robustness).build();
        let source = "layout(binding = 1) buffer Absent { uint absent; }; layout(binding = 2) uniform usampler2D image;
            void main() { data[i] = absent + textureLod(image, vec2(0.0), 0.0).x; }";
        let case = Case::compute("", source, |gpu, unwritten| {
            if unwritten {
                return [vk::DescriptorType::STORAGE_BUFFER, vk::DescriptorType::COMBINED_IMAGE_SAMPLER]
                    .map(Binding::unwritten)
                    .into();
            }
            let (mut buffer, mut image) = (gpu.zeroed::<u32>(1), gpu.image(vk::Format::R32_UINT, [1, 1]).build());
            (buffer.handle, image.view) = Default::default();
            vec![buffer.storage(), image.sampled(gpu.sampler(Default::default()))]
        });
        assert_eq!([false, true].map(|unwritten| case.findings(&gpu, unwritten).len()), [0, 2]);
    });
}

/// `docs/checking.md` walks through this.
#[test]
fn the_manuals_race_is_found_and_its_fix_is_clean() {
    apart([&["--check", "--threads=1"]], || {
        let manual = include_str!("../../../../docs/checking.md");
        let block =
            |language: &str| manual.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0;
        let lines = |sign| {
            block("diff")
                .lines()
                .filter_map(|line| Some(format!(" {}\n", line.strip_prefix(sign)?)))
                .collect::<String>()
        };
        let (gpu, racy) = (Gpu::new(), block("glsl"));
        let run = |source: &str| {
            let values = gpu.buffer(&[1u32; 64]);
            gpu.compute(&Spirv::with_lines(Stage::Compute, source)).bind([values.storage()]).run([1, 1, 1]);
            (values.read::<u32>(), gpu.take_messages())
        };
        let findings = run(racy).1;
        let mut quoted =
            block("console").lines().filter(|line| line.contains("invocation") || line.contains("source:"));
        let is_found = |line: &str| {
            let line = line.trim_start_matches("pumice: error: ").rsplit("scan.comp").next().unwrap();
            findings.iter().any(|finding| finding.text.contains(line))
        };
        assert!(quoted.all(is_found), "{findings:#?}");
        let (sums, findings) = run(&racy.replace(&lines('-'), &lines('+')));
        assert!(sums.into_iter().eq(1..=64) && findings.is_empty());
    });
}
