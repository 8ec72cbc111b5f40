//! Each experiment shows a planted portability bug that the default run hides.

use crate::apart::apart;
use crate::system::{Folder, finish, isolated};
use pumice_tests::*;
use std::fs;

const SUBGROUPS: &str = "#extension GL_KHR_shader_subgroup_arithmetic : require\n";

fn run_on_words(gpu: &Gpu, source: &str, workgroups: u32, words: usize) -> Vec<u32> {
    let data = gpu.zeroed::<u32>(words);
    let shader = Spirv::compute(&format!("{SUBGROUPS}layout(binding = 0) buffer Data {{ uint data[]; }};\n{source}"));
    gpu.compute(&shader).bind([data.storage()]).run([workgroups, 1, 1]);
    data.read()
}

#[test]
fn another_subgroup_size_breaks_a_sum_that_assumes_one() {
    let runs = apart([&[], &["--subgroup-size=4"], &["--subgroup-size=32"]], || {
        let gpu = Gpu::new();
        let reported = gpu.query::<vk::PhysicalDeviceSubgroupProperties>().subgroup_size;
        // It has room for the subgroups of a device with at least 8 lanes.
        let source = "layout(local_size_x = 64) in;
            shared uint partial[8];
            void main() {
                uint sum = subgroupAdd(1);
                if (subgroupElect() && gl_SubgroupID < 8) partial[gl_SubgroupID] = sum;
                barrier();
                if (gl_LocalInvocationIndex == 0) for (uint k = 0; k < min(gl_NumSubgroups, 8); k++) data[0] += partial[k];
            }";
        (run_on_words(&gpu, source, 1, 1)[0], reported)
    });
    let Some([default, four, wide]) = runs.map(|runs| runs.map(|run| run.result)) else { return };
    assert!(default.starts_with("(64, "), "{default}");
    assert_eq!([four, wide], ["(32, 4)", "(64, 32)"]);
}

#[test]
fn the_subgroup_size_holds_in_every_graphics_stage() {
    let runs = apart([&["--subgroup-size=4"], &["--subgroup-size=64"]], || {
        let gpu = Gpu::new();
        let (sizes, target) = (gpu.zeroed::<u32>(5), gpu.target([16, 16]).rgba8().build());
        let stages = [
            (Stage::Vertex, "", "gl_Position = vec4(0.0);"),
            (
                Stage::Control,
                "layout(vertices = 1) out;",
                "gl_TessLevelOuter = float[](1, 1, 1, 1); gl_TessLevelInner = float[](1, 1);",
            ),
            (Stage::Evaluation, "layout(triangles) in;", "gl_Position = vec4(gl_TessCoord.xy * 4.0 - 1.0, 0.0, 1.0);"),
            (
                Stage::Geometry,
                "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;",
                "for (int k = 0; k < 3; k++) { gl_Position = gl_in[k].gl_Position; EmitVertex(); }",
            ),
            (Stage::Fragment, "", "atomicMax(sizes[4], subgroupAdd(1));"),
        ];
        let [vertex, control, evaluation, geometry, fragment] = stages.map(|(stage, layout, body)| {
            let main = format!("void main() {{ atomicMax(sizes[{}], gl_SubgroupSize); {body} }}", stage as u32);
            let source = format!("{SUBGROUPS}{layout} layout(binding = 0) buffer Sizes {{ uint sizes[]; }}; {main}");
            Spirv::glsl(stage, SpirvVersion::V1_3, &source)
        });
        let pipeline =
            gpu.graphics(&target, &vertex, &fragment).tessellation(1, &control, &evaluation).geometry(&geometry);
        pipeline.bind([sizes.storage()]).run(1);
        sizes.read::<u32>()
    });
    assert!(runs.is_none_or(|runs| runs.map(|run| run.result) == ["[4, 4, 4, 4, 4]", "[64, 64, 64, 64, 64]"]));
}

#[test]
fn a_shuffle_breaks_reliance_on_order_and_repeats_with_its_seed() {
    let with = |seed| ["--threads=1", seed];
    let runs = apart([&["--threads=1"], &with("--shuffle=1"), &with("--shuffle=1"), &with("--shuffle=2")], || {
        let gpu = Gpu::new();
        let workgroups =
            "layout(local_size_x = 1) in; void main() { data[1 + atomicAdd(data[0], 1)] = gl_WorkGroupID.x; }";
        let subgroups = "layout(local_size_x = 256) in;
            void main() { if (gl_LocalInvocationIndex % 32 == 0) data[1 + atomicAdd(data[0], 1)] = gl_LocalInvocationIndex / 32; }";
        let orders =
            [(workgroups, 8), (subgroups, 1)].map(|(source, count)| run_on_words(&gpu, source, count, 9).split_off(1));
        assert!(orders.iter().all(|order| (0..8).all(|index| order.contains(&index))), "{orders:?}");
        (orders.each_ref().map(|order| order.is_sorted()), orders)
    });
    let Some([default, first, again, other]) = runs.map(|runs| runs.map(|run| run.result)) else { return };
    assert!(default.starts_with("([true, true]") && first.starts_with("([false, false]"), "{default} {first}");
    assert!(first == again && first != other);
}

/// What a pass with these operations leaves of an attachment that was zeros.
fn after_pass(gpu: &Gpu, load: vk::AttachmentLoadOp, store: vk::AttachmentStoreOp) -> u32 {
    let image =
        gpu.image(vk::Format::R8G8B8A8_UNORM, [2, 2]).usage(vk::ImageUsageFlags::COLOR_ATTACHMENT).with(&[0u32; 4]);
    let color = vk::RenderingAttachmentInfo::default().image_view(image.view).image_layout(vk::ImageLayout::GENERAL);
    let colors = [color.load_op(load).store_op(store)];
    let area = vk::Extent2D { width: 2, height: 2 }.into();
    // SAFETY: the attachment covers the area.
    gpu.run(|commands| unsafe {
        let info = vk::RenderingInfo::default().render_area(area).layer_count(1).color_attachments(&colors);
        gpu.device.cmd_begin_rendering(commands.handle, &info);
        gpu.device.cmd_end_rendering(commands.handle);
        commands.barrier();
    });
    image.read::<u32>(0)[3]
}

#[test]
fn a_shuffle_breaks_reliance_on_zeros() {
    use vk::{AttachmentLoadOp as Load, AttachmentStoreOp as Store};
    let runs = apart([&[], &["--shuffle=7"]], || {
        let gpu = Gpu::new();
        let source = "#extension GL_EXT_null_initializer : require
            layout(local_size_x = 1) in;
            shared uint undefined, zeroed = {};
            layout(binding = 0) buffer Data { uint data[]; };
            uint global;
            void main() {
                uint local;
                for (uint k = 0; k < gl_NumWorkGroups.x; k++) local += k;
                data[0] = undefined; data[1] = global; data[2] = local; data[3] = zeroed;
            }";
        let data = gpu.zeroed::<u32>(4);
        let shader = Spirv::compute(source);
        gpu.compute(&shader).bind([data.storage()]).run([1, 1, 1]);
        let [shared, global, local, zeroed] = data.read::<u32>()[..] else { unreachable!() };
        assert_eq!(
            [zeroed, after_pass(&gpu, Load::LOAD, Store::STORE), after_pass(&gpu, Load::LOAD, Store::NONE)],
            [0; 3]
        );
        // SAFETY: the memory type is mappable, and the mapping has a word.
        let memory = unsafe {
            let memory =
                gpu.device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(4), None).unwrap();
            gpu.device
                .map_memory(gpu.own(memory, ash::Device::free_memory), 0, 4, Default::default())
                .unwrap()
                .cast::<u32>()
                .read()
        };
        let image = gpu.image(vk::Format::R32_UINT, [1, 1]).with(&[0u32]);
        gpu.run(|commands| commands.initialise_layout(image));
        let attachments =
            [after_pass(&gpu, Load::DONT_CARE, Store::STORE), after_pass(&gpu, Load::LOAD, Store::DONT_CARE)];
        [shared, global, local, memory, image.read(0)[0], attachments[0], attachments[1]]
            .map(|word| u8::from(word != 0))
    });
    assert!(runs.is_none_or(|runs| runs.map(|run| run.result) == ["[0, 0, 0, 0, 0, 0, 0]", "[1, 1, 1, 1, 1, 1, 1]"]));
}

const PROFILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/driver/profiles/small_gpu.json");

#[test]
fn a_profile_refuses_shaders_that_ask_too_much() {
    let runs = apart([&[], &["--profile", &format!("{PROFILE}#VP_EXAMPLE_small_gpu")]], || {
        let gpu = Gpu::new();
        let sources = [
            "layout(local_size_x = 128) in; shared uint s[4096]; void main() { s[0] = 1; }",
            "layout(local_size_x = 256) in; void main() {}",
            "layout(local_size_x = 1) in; shared uint s[4097]; void main() { s[0] = 1; }",
            "layout(local_size_x = 1) in; shared double d; void main() { d = 1.0; }",
        ];
        let accepted = sources.map(|source| gpu.compute(&Spirv::compute(source)).try_build().is_ok());
        assert_eq!(gpu.take_messages().len(), accepted.iter().filter(|&&it| !it).count());
        accepted
    });
    assert!(
        runs.is_none_or(
            |runs| runs.map(|run| run.result) == ["[true, true, true, true]", "[true, false, false, false]"]
        )
    );
}

fn assert_small_gpu() {
    use vk::{Format, FormatFeatureFlags as Feature, SampleCountFlags as Samples};
    let gpu = Gpu::new();
    let limits = gpu.properties.limits;
    assert_eq!(gpu.properties.api_version, vk::make_api_version(0, 1, 1, 100));
    assert_eq!((limits.max_image_dimension2_d, limits.max_compute_work_group_size), (4096, [128, 128, 64]));
    assert_eq!((limits.min_storage_buffer_offset_alignment, limits.min_texel_offset), (256, -8));
    assert_eq!(
        (limits.point_size_range, limits.framebuffer_color_sample_counts),
        ([1.0, 8.0], Samples::TYPE_1 | Samples::TYPE_4)
    );
    // The profile asks for 64.
    assert_eq!(limits.max_bound_descriptor_sets, 8);
    let subgroups: vk::PhysicalDeviceSubgroupProperties = gpu.query();
    assert_eq!((subgroups.subgroup_size, subgroups.supported_stages), (16, vk::ShaderStageFlags::COMPUTE));
    assert!(gpu.offers_extension(c"VK_KHR_swapchain") && !gpu.offers_extension(c"VK_EXT_shader_object"));
    // SAFETY: the physical device is live.
    let (features, formats) = unsafe {
        let of = |format| {
            gpu.instance.get_physical_device_format_properties(gpu.physical_device, format).optimal_tiling_features
        };
        (
            gpu.instance.get_physical_device_features(gpu.physical_device),
            [Format::R8G8B8A8_UNORM, Format::R16_UNORM].map(of),
        )
    };
    assert_eq!(
        [features.robust_buffer_access, features.shader_int16, features.shader_int64, features.sparse_residency_buffer],
        [1, 1, 0, 0]
    );
    assert_eq!(formats, [Feature::SAMPLED_IMAGE | Feature::COLOR_ATTACHMENT | Feature::TRANSFER_SRC, Feature::empty()]);
    let refusal = |builder: GpuBuilder| builder.try_build().err();
    let wide = vk::PhysicalDeviceFeatures::default().shader_int64(true);
    assert_eq!(refusal(Gpu::builder().only_features(wide)), Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
    assert_eq!(
        refusal(Gpu::builder().extension(c"VK_EXT_shader_object")),
        Some(vk::Result::ERROR_EXTENSION_NOT_PRESENT)
    );
}

#[test]
fn a_profile_narrows_the_device_and_names_what_is_lacking_however_it_was_saved() {
    let (folder, text) =
        (Folder::new(), format!("\u{feff}{}", fs::read_to_string(PROFILE).unwrap().replace('\n', "\r\n")));
    let [windows, wide, divided] =
        ["windows.json", "wide.json", "divided.json"].map(|name| folder.0.join(name).display().to_string());
    fs::write(&windows, &text).unwrap();
    fs::write(&wide, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    // This one finds its base in a neighbour, and spells its numbers as other tools do.
    let respelled =
        text.replace("\"VP_EXAMPLE_base\": {", "\"VP_EXAMPLE_based\": {").replace("\"base\": {", "\"unused\": {");
    fs::write(&divided, respelled.replace("4096", "\"0x1000\"").replace(": 16,", ": 16.0,")).unwrap();
    let runs = apart(
        [PROFILE, &windows, &wide, &divided].map(|path| ["--profile", path]).each_ref().map(|it| &it[..]),
        assert_small_gpu,
    );
    for run in runs.into_iter().flatten() {
        let lacking = [
            "using VP_EXAMPLE_small_gpu\n",
            "extensions: VK_KHR_video_queue\n",
            "features: sparseResidencyBuffer\n",
            "limits: maxBoundDescriptorSets (it has 8)\n",
            "formats: PVRTC1_2BPP_UNORM_BLOCK_IMG\n",
            "after its path: VP_EXAMPLE_base",
        ];
        assert!(lacking.iter().all(|line| run.errors.contains(line)), "{}", run.errors);
    }
}

#[test]
fn a_profile_that_cannot_be_used_is_an_error_with_its_cause() {
    let (folder, good) = (Folder::new(), fs::read_to_string(PROFILE).unwrap());
    let path = folder.0.join("profile.json").display().to_string();
    for (text, suffix, cause) in [
        (good.clone(), ".absent", "cannot read the file"),
        (good.clone(), "#VP_other", "has no profile VP_other, only VP_EXAMPLE_small_gpu, VP_EXAMPLE_base"),
        (good.replacen(':', ";", 1), "", "is not JSON: expected `:` at line 2"),
        ("[]".into(), "", "not a Vulkan Profiles file"),
        (good.replace("\"1.1.100\"", "1.1"), "", "needs an \"api-version\""),
        (good.replace("4096", "\"many\""), "", "maxImageDimension2D must be a number"),
        (good.replace("\"shaderInt16\": true", "\"shaderInt16\": 1"), "", "shaderInt16 is 1"),
        (good.replace("[\"limits\"", "[\"limit\""), "", "capabilities \"limit\" are not in the file"),
    ] {
        fs::write(&path, text).unwrap();
        let (status, _, errors) =
            finish(isolated(pumice_command()).args(["info", "--profile", &(path.clone() + suffix)]));
        assert!(status == Some(1) && errors.contains(cause), "{cause}: {errors}");
    }
}
