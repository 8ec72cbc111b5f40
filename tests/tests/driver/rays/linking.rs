//! Libraries, caches, group handles and deferred creation.

use super::*;
use ash::{ext, khr};
use vk::PipelineCreateFlags as Flags;

/// A pipeline of general groups, one for each shader.
#[derive(Clone, Copy, Default)]
struct Wanted<'a> {
    shaders: &'a [(vk::ShaderStageFlags, &'a Spirv)],
    libraries: &'a [vk::Pipeline],
    flags: Flags,
    cache: vk::PipelineCache,
    replayed: Option<&'a [u8]>,
    is_deferred: bool,
}

fn create(gpu: &Gpu, layout: vk::PipelineLayout, wanted: Wanted<'_>) -> Result<vk::Pipeline, vk::Result> {
    let constants = Default::default();
    let stages = wanted.shaders.iter().map(|&(stage, shader)| gpu.shader_stage(stage, shader, &constants).unwrap());
    let group = |index: usize| vk::RayTracingShaderGroupCreateInfoKHR {
        general_shader: index as u32,
        closest_hit_shader: vk::SHADER_UNUSED_KHR,
        any_hit_shader: vk::SHADER_UNUSED_KHR,
        intersection_shader: vk::SHADER_UNUSED_KHR,
        p_shader_group_capture_replay_handle: wanted
            .replayed
            .map_or(std::ptr::null(), |all| all[32 * index..].as_ptr().cast()),
        ..Default::default()
    };
    let (stages, groups): (Vec<_>, Vec<_>) = stages.zip((0..).map(group)).unzip();
    let libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(wanted.libraries);
    let interface = vk::RayTracingPipelineInterfaceCreateInfoKHR::default().max_pipeline_ray_payload_size(4);
    let info = vk::RayTracingPipelineCreateInfoKHR::default().flags(wanted.flags).stages(&stages).groups(&groups);
    let info = info.library_info(&libraries).library_interface(&interface).layout(layout);
    let create = |operation, pipeline: &mut vk::Pipeline| {
        let function = gpu.ray_commands().fp().create_ray_tracing_pipelines_khr;
        // SAFETY: `info` borrows all that it points to, and both it and the handle outlive the operation.
        unsafe { function(gpu.device.handle(), operation, wanted.cache, 1, &info, std::ptr::null(), pipeline) }
    };
    let mut pipeline = vk::Pipeline::null();
    let result = match wanted.is_deferred {
        true => structures::deferred(gpu, |operation| create(operation, &mut pipeline)),
        false => create(vk::DeferredOperationKHR::null(), &mut pipeline),
    };
    result.result().map(|()| gpu.own(pipeline, ash::Device::destroy_pipeline))
}

fn handles(gpu: &Gpu, pipeline: vk::Pipeline, count: u32) -> Vec<u8> {
    // SAFETY: the pipeline has this many groups.
    unsafe { gpu.ray_commands().get_ray_tracing_shader_group_handles(pipeline, 0, count, 32 * count as usize) }.unwrap()
}

#[test]
fn handles_last_from_libraries_caches_and_replays_into_the_pipeline_that_runs() {
    let mut library_handles =
        vk::PhysicalDevicePipelineLibraryGroupHandlesFeaturesEXT::default().pipeline_library_group_handles(true);
    let builder = Gpu::builder()
        .with(Extension::RayTracingPipeline)
        .with(Extension::OptionalRayFeatures)
        .extension(khr::pipeline_library::NAME);
    let gpu = &builder.extension(ext::pipeline_library_group_handles::NAME).features(&mut library_handles).build();
    let generation = shader(
        Stage::RayGeneration,
        "layout(location = 0) callableDataEXT float value;
        void main() { value = 10; executeCallableEXT(gl_LaunchIDEXT.x, 0); results[gl_LaunchIDEXT.x] = value; }",
    );
    let [doubling, negating] = ["2", "-1"].map(|factor| {
        shader(
            Stage::Callable,
            &format!("layout(location = 0) callableDataInEXT float value; void main() {{ value *= {factor}; }}"),
        )
    });
    let (scene, results) = (scene_of(gpu, &[gpu.triangles(&[tile(1.0)])]), gpu.zeroed::<f32>(2));
    let model = gpu.ray_tracing(&generation).bind([scene.binding(), results.storage()]).build();
    let make = |wanted| create(gpu, model.pipeline.layout, wanted);
    let run = |pipeline, table: &[u8]| {
        let (buffer, address) = gpu.untouched_for(table.len(), vk::BufferUsageFlags::SHADER_BINDING_TABLE_KHR);
        buffer.write(table);
        results.write(&[0.0f32; 2]);
        let region = |first: u64, count: u64| {
            vk::StridedDeviceAddressRegionKHR::default()
                .device_address(address + 32 * first)
                .stride(32)
                .size(32 * count)
        };
        let mut rays = RayPipeline {
            tables: [region(0, 1), Default::default(), Default::default(), region(1, 2)],
            ..model.clone()
        };
        rays.pipeline.handle = pipeline;
        gpu.run(|commands| commands.bind(&rays.pipeline).trace(&rays, [2, 1, 1]));
        results.read::<f32>()
    };
    let callable = vk::ShaderStageFlags::CALLABLE_KHR;
    let all = [(vk::ShaderStageFlags::RAYGEN_KHR, &generation), (callable, &doubling), (callable, &negating)];

    let library = Wanted { flags: Flags::LIBRARY_KHR, ..Wanted::default() };
    let inner = [make(Wanted { shaders: &all[2..], ..library }).unwrap()];
    let outer = [make(Wanted { shaders: &all[1..2], libraries: &inner, ..library }).unwrap()];
    let linked = make(Wanted { shaders: &all[..1], libraries: &outer, ..Wanted::default() }).unwrap();
    let table = handles(gpu, linked, 3);
    assert_eq!(table[32..], handles(gpu, outer[0], 2));
    assert_eq!(run(linked, &table), [20.0, -10.0]);

    // SAFETY: the create info points to nothing.
    let cache = unsafe { gpu.device.create_pipeline_cache(&Default::default(), None) }.unwrap();
    let whole =
        Wanted { shaders: &all, cache: gpu.own(cache, ash::Device::destroy_pipeline_cache), ..Wanted::default() };
    let from_cache = Wanted { flags: Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED, ..whole };
    assert_eq!(make(from_cache), Err(vk::Result::PIPELINE_COMPILE_REQUIRED));
    assert_eq!(run(make(Wanted { is_deferred: true, ..whole }).unwrap(), &table), [20.0, -10.0]);
    assert_eq!(run(make(from_cache).unwrap(), &table), [20.0, -10.0]);

    // Another build of the driver would have captured other handles.
    let captured: Vec<u8> = (1..=96).collect();
    let flags = Flags::RAY_TRACING_SHADER_GROUP_HANDLE_CAPTURE_REPLAY_KHR;
    let replayed = make(Wanted { flags, replayed: Some(&captured), ..whole }).unwrap();
    assert_eq!(handles(gpu, replayed, 3), captured);
    assert_eq!(run(replayed, &captured), [20.0, -10.0]);
}
