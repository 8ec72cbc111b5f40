//! Batches, libraries, dynamic state, shader objects and executable properties.

use crate::harness::*;
use ash::{ext, khr};
use pumice_tests::*;
use vk::{GraphicsPipelineLibraryFlagsEXT as Subset, PipelineCreateFlags as Flags};

const NO_CACHE: vk::PipelineCache = vk::PipelineCache::null();
const PAINT_WHITE: &str = "layout(location = 0) out vec4 colour; void main() { colour = vec4(1); }";

#[test]
fn a_batch_goes_on_after_a_failure_unless_told_to_return_early() {
    let gpu = Gpu::new();
    let (target, vertex, fragment) =
        (gpu.target([1, 1]).rgba32f().build(), Spirv::full_screen(), Spirv::fragment(PAINT_WHITE));
    for (early, expected) in
        [(Flags::empty(), [true, false, true]), (Flags::EARLY_RETURN_ON_FAILURE, [true, false, false])]
    {
        let built = gpu.graphics(&target, &vertex, &fragment).try_build_with(|info| {
            let failing = info.flags(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED | early);
            // SAFETY: the infos borrow all that they point to.
            let (handles, result) =
                unsafe { gpu.device.create_graphics_pipelines(NO_CACHE, &[info, failing, info], None) }.unwrap_err();
            assert_eq!(result, vk::Result::PIPELINE_COMPILE_REQUIRED);
            assert_eq!(handles.iter().map(|&handle| handle != vk::Pipeline::null()).collect::<Vec<_>>(), expected);
            gpu.own(handles[2], ash::Device::destroy_pipeline);
            Ok(handles[0])
        });
        built.unwrap();
    }
}

#[test]
fn linking_libraries_compiles_nothing_and_keeps_each_ones_state() {
    let mut feature = vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default().graphics_pipeline_library(true);
    let builder = Gpu::builder().extension(khr::pipeline_library::NAME).extension(ext::graphics_pipeline_library::NAME);
    let gpu = builder.features(&mut feature).build();
    let (target, vertex, fragment) =
        (gpu.target([2, 1]).rgba32f().build(), Spirv::full_screen(), Spirv::fragment(PAINT_WHITE));
    let only_green = vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::G);
    let linked = gpu.graphics(&target, &vertex, &fragment).blend(only_green).try_build_with(|info| {
        let subsets = [
            Subset::VERTEX_INPUT_INTERFACE,
            Subset::PRE_RASTERIZATION_SHADERS,
            Subset::FRAGMENT_SHADER,
            Subset::FRAGMENT_OUTPUT_INTERFACE,
        ];
        let libraries = subsets.map(|subset| {
            // SAFETY: the info has a vertex stage and then a fragment stage.
            let stages = unsafe { std::slice::from_raw_parts(info.p_stages, 2) };
            let info = info.stages(match subset {
                Subset::PRE_RASTERIZATION_SHADERS => &stages[..1],
                Subset::FRAGMENT_SHADER => &stages[1..],
                _ => &[],
            });
            let mut subset = vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(subset);
            let library = gpu.create_graphics_pipeline(NO_CACHE, info.flags(Flags::LIBRARY_KHR).push_next(&mut subset));
            gpu.own(library.unwrap(), ash::Device::destroy_pipeline)
        });
        let mut libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(&libraries);
        let link = vk::GraphicsPipelineCreateInfo::default().layout(info.layout).push_next(&mut libraries);
        gpu.create_graphics_pipeline(NO_CACHE, link.flags(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED))
    });
    let linked = linked.unwrap();
    gpu.run(|commands| commands.pass(&target, |pass| pass.bind(&linked).scissor([1, 0], [1, 1]).draw(0..3, 0..1)));
    assert_eq!(target.read::<[f32; 4]>(), [CLEAR, [0.0, 1.0, 0.0, 0.0]]);
}

#[test]
fn dynamic_state_reaches_only_the_pipelines_that_ask_for_it() {
    let gpu = Gpu::new();
    let (target, vertex, fragment) =
        (gpu.target([3, 1]).rgba32f().build(), Spirv::full_screen(), Spirv::fragment(PAINT_WHITE));
    let fixed = gpu.graphics(&target, &vertex, &fragment).build();
    let dynamic =
        gpu.graphics(&target, &vertex, &fragment).with(|it| it.dynamic.push(vk::DynamicState::CULL_MODE)).build();
    let (all, none) = (vk::CullModeFlags::FRONT_AND_BACK, vk::CullModeFlags::NONE);
    gpu.run(|commands| {
        commands.pass(&target, |pass| {
            for (x, pipeline, cull) in [(0, &dynamic, none), (1, &dynamic, all), (2, &fixed, all)] {
                // SAFETY: the command buffer is recording.
                unsafe { pass.device.cmd_set_cull_mode(pass.handle, cull) };
                pass.bind(pipeline).scissor([x, 0], [1, 1]).draw(0..3, 0..1);
            }
        });
    });
    assert_eq!(target.read::<[f32; 4]>(), [WHITE, CLEAR, WHITE]);
}

#[test]
fn a_shader_object_runs_from_its_binary_and_a_damaged_one_is_refused() {
    let mut feature = vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true);
    let gpu = Gpu::builder().extension(ext::shader_object::NAME).features(&mut feature).build();
    let objects = ext::shader_object::Device::new(&gpu.instance, &gpu.device);
    let buffer = gpu.buffer(&[20u32]);
    let [doubling, incrementing] = ["word *= 2;", "word++;"].map(|body| {
        Spirv::compute(&format!("layout(binding = 0) buffer B {{ uint word; }}; void main() {{ {body} }}"))
    });
    let pipeline = gpu.compute(&doubling).bind([buffer.storage()]).build();
    let (layouts, stage) = ([pipeline.sets[0].layout], vk::ShaderStageFlags::COMPUTE);
    let create = |kind, code: &[u8]| {
        let info = vk::ShaderCreateInfoEXT::default()
            .stage(stage)
            .code_type(kind)
            .code(code)
            .name(c"main")
            .set_layouts(&layouts);
        // SAFETY: `info` borrows all that it points to.
        unsafe { objects.create_shaders(&[info], None) }.map(|shaders| shaders[0]).map_err(|(_, error)| error)
    };
    let original = create(vk::ShaderCodeTypeEXT::SPIRV, bytemuck::cast_slice(&incrementing.0)).unwrap();
    // SAFETY: the shader is live.
    let mut binary = unsafe { objects.get_shader_binary_data(original) }.unwrap();
    let restored = create(vk::ShaderCodeTypeEXT::BINARY, &binary).unwrap();
    gpu.run(|commands| {
        commands.bind(&pipeline).dispatch([1; 3]);
        // SAFETY: the command buffer is recording, and the shader is live.
        unsafe { objects.cmd_bind_shaders(commands.handle, &[stage], &[restored]) };
        commands.dispatch([1; 3]);
    });
    assert_eq!(buffer.read::<u32>(), [41]);
    *binary.last_mut().unwrap() ^= 1;
    assert_eq!(create(vk::ShaderCodeTypeEXT::BINARY, &binary), Err(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT));
    // SAFETY: the queue is idle.
    [original, restored].into_iter().for_each(|shader| unsafe { objects.destroy_shader(shader, None) });
}

#[test]
fn each_stage_is_an_executable_with_statistics_and_listings() {
    let mut feature =
        vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
    let gpu = Gpu::builder().extension(khr::pipeline_executable_properties::NAME).features(&mut feature).build();
    let queries = khr::pipeline_executable_properties::Device::new(&gpu.instance, &gpu.device);
    let (target, vertex, fragment) =
        (gpu.target([1, 1]).rgba32f().build(), Spirv::full_screen(), Spirv::fragment(PAINT_WHITE));
    let flags = Flags::CAPTURE_STATISTICS_KHR | Flags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR;
    let built = gpu
        .graphics(&target, &vertex, &fragment)
        .try_build_with(|info| gpu.create_graphics_pipeline(NO_CACHE, info.flags(flags)));
    let pipeline = built.unwrap().handle;
    let (whole, second) = (
        vk::PipelineInfoKHR::default().pipeline(pipeline),
        vk::PipelineExecutableInfoKHR::default().pipeline(pipeline).executable_index(1),
    );
    // SAFETY: the pipeline is live, and every statistic is a 64-bit number.
    unsafe {
        let executables = queries.get_pipeline_executable_properties(&whole).unwrap();
        assert_eq!(
            executables.iter().map(|it| it.stages).collect::<Vec<_>>(),
            [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT]
        );
        let statistics = queries.get_pipeline_executable_statistics(&second).unwrap();
        let figure = |name| statistics.iter().find(|it| it.name_as_c_str() == Ok(name)).unwrap().value.u64;
        assert_eq!(figure(c"Lanes"), executables[1].subgroup_size.into());
        assert!(figure(c"Code size") > 0);
        let listings = queries.get_pipeline_executable_internal_representations(&second).unwrap();
        assert_eq!(listings.iter().filter(|it| it.data_size > 1).count(), 3);
    }
}

/// The sum of the two denormals is folded while the pipeline is compiled.
#[test]
#[cfg(target_arch = "x86_64")]
fn the_floating_point_mode_of_the_application_changes_no_result_and_is_left_alone() {
    const FLUSH_TO_ZERO: u32 = 0x9fc0;
    let swap_mode = |mode: u32| {
        let mut before = 0u32;
        // SAFETY: exceptions stay masked, and this thread does no arithmetic on floats while the mode is changed.
        unsafe { std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut before, in(reg) &raw const mode) };
        before
    };
    let (gpu, shader) = (
        Gpu::new(),
        Spirv::compute(
            "layout(constant_id = 0) const float TINY = 0.0; layout(binding = 0) buffer B { float sum; };
             void main() { sum = TINY + TINY; }",
        ),
    );
    let (sum, usual) = (gpu.zeroed::<u32>(1), swap_mode(FLUSH_TO_ZERO));
    gpu.compute(&shader).bind([sum.storage()]).specialise(0, 3u32).run([1, 1, 1]);
    assert_eq!(swap_mode(usual) & !0x3f, FLUSH_TO_ZERO);
    assert_eq!(sum.read::<u32>(), [6]);
}
