//! A busy shader is compiled again for the views and samplers that are bound, and must give the same bits as before.

use crate::apart::apart;
use pumice_tests::*;
use vk::{ComponentSwizzle as Swizzle, Filter, Format as F, SamplerAddressMode as Mode};

const SIDE: u32 = 32;
/// So many frames of `SIDE`² pixels make a shader busy.
const BUSY: u32 = 300;

/// Each with the size of its texels.
const FILTERED: &[(F, u32)] = &[
    (F::R8_UNORM, 1),
    (F::R8G8_UNORM, 2),
    (F::R8G8B8A8_UNORM, 4),
    (F::B8G8R8A8_UNORM, 4),
    (F::R8G8B8A8_SRGB, 4),
    (F::B8G8R8A8_SRGB, 4),
    (F::R8G8B8A8_SNORM, 4),
    (F::R5G6B5_UNORM_PACK16, 2),
    (F::A2B10G10R10_UNORM_PACK32, 4),
    (F::B10G11R11_UFLOAT_PACK32, 4),
    (F::R16_UNORM, 2),
    (F::R16_SFLOAT, 2),
    (F::R16G16_SNORM, 4),
    (F::R16G16B16A16_UNORM, 8),
    (F::R16G16B16A16_SFLOAT, 8),
    (F::R32_SFLOAT, 4),
    (F::R32G32_SFLOAT, 8),
    (F::R32G32B32A32_SFLOAT, 16),
];
/// With more bytes than their texels take.
const COMPRESSED: &[(F, u32)] = &[
    (F::BC1_RGB_UNORM_BLOCK, 16),
    (F::BC3_SRGB_BLOCK, 16),
    (F::BC4_SNORM_BLOCK, 16),
    (F::BC5_UNORM_BLOCK, 16),
    (F::BC6H_UFLOAT_BLOCK, 16),
];
const DEPTHS: &[(F, u32)] = &[(F::D16_UNORM, 2), (F::D32_SFLOAT, 4)];
const UNSIGNED: &[(F, u32)] = &[(F::R8_UINT, 1), (F::R16G16_UINT, 4), (F::R32_UINT, 4), (F::R32G32B32A32_UINT, 16)];
const SIGNED: &[(F, u32)] = &[(F::R8G8_SINT, 2), (F::R16G16B16A16_SINT, 8), (F::R32_SINT, 4)];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Flat,
    Layered,
    Volume,
    Cube,
    Cubes,
}

fn image<'g>(
    gpu: &'g Gpu,
    random: &mut Random,
    (format, bytes): (F, u32),
    shape: Shape,
    usage: vk::ImageUsageFlags,
) -> Image<'g> {
    let (size, is_depth) = (random.pick(&[[SIDE; 2], [16, 8], [13, 7], [1, 5]]), DEPTHS.contains(&(format, bytes)));
    let size = if matches!(shape, Shape::Cube | Shape::Cubes) { [size[0]; 2] } else { size };
    let plain = gpu.image(format, size).usage(usage);
    let (builder, view_type) = match shape {
        Shape::Flat => (plain, vk::ImageViewType::TYPE_2D),
        Shape::Layered => (plain.layers(3), vk::ImageViewType::TYPE_2D_ARRAY),
        Shape::Volume => (plain.depth(4), vk::ImageViewType::TYPE_3D),
        Shape::Cube => (plain.cube(), vk::ImageViewType::CUBE),
        Shape::Cubes => (plain.cube().layers(12), vk::ImageViewType::CUBE_ARRAY),
    };
    let is_sampled = usage == vk::ImageUsageFlags::SAMPLED;
    let image = if is_sampled && random.percent(60) { builder.mipmapped() } else { builder }.without_view();
    for level in 0..image.levels {
        let vk::Extent3D { width, height, depth } = image.level_extent(level);
        let words = (width * height * depth * image.layers * bytes).div_ceil(4) as usize;
        if format == F::D32_SFLOAT {
            image.write(level, &random.floats(words, 0.0, 1.0));
        } else {
            image.write(level, &random.words(words));
        }
    }
    let swizzles = is_sampled && !is_depth && random.percent(30);
    let [r, g, b, a] =
        [(); 4].map(|()| if swizzles { Swizzle::from_raw(random.below(7) as i32) } else { Swizzle::IDENTITY });
    image.viewed(|view| view.view_type(view_type).components(vk::ComponentMapping { r, g, b, a }))
}

fn sampler(random: &mut Random, filters: bool) -> vk::SamplerCreateInfo<'static> {
    let modes = [Mode::REPEAT, Mode::CLAMP_TO_EDGE, Mode::MIRRORED_REPEAT, Mode::CLAMP_TO_BORDER];
    let filter = |random: &mut Random| if filters && random.percent(70) { Filter::LINEAR } else { Filter::NEAREST };
    let mut info = sampler_info(filter(random), random.pick(&modes))
        .border_color(if filters {
            vk::BorderColor::FLOAT_TRANSPARENT_BLACK
        } else {
            vk::BorderColor::INT_TRANSPARENT_BLACK
        })
        .max_lod(random.pick(&[0.0, 0.25, 2.5, vk::LOD_CLAMP_NONE, vk::LOD_CLAMP_NONE]))
        .mip_lod_bias(random.pick(&[0.0, 0.0, 0.7]));
    if random.percent(25) {
        info = info.address_mode_v(random.pick(&modes)).min_filter(filter(random));
    }
    if filters && random.percent(25) {
        info = info.mipmap_mode(random.pick(&[vk::SamplerMipmapMode::NEAREST, vk::SamplerMipmapMode::LINEAR]));
    }
    info.anisotropy_enable(filters && random.percent(20)).max_anisotropy(random.pick(&[2.0, 16.0]))
}

/// The sign and payload of a NaN are not defined.
fn comparable(pixels: Vec<[f32; 4]>) -> Vec<u32> {
    pixels.into_iter().flatten().map(|value| if value.is_nan() { 0x7fc0_0000 } else { value.to_bits() }).collect()
}

fn gpu_with_cube_seams() -> Gpu {
    let mut seams = vk::PhysicalDeviceNonSeamlessCubeMapFeaturesEXT::default().non_seamless_cube_map(true);
    Gpu::builder().extension(ash::ext::non_seamless_cube_map::NAME).features(&mut seams).build()
}

/// `p` runs across the image and beyond it, or steps from texel to texel, or is not finite. `i` is a texel near the image.
fn check(formats: &[(F, u32)], shape: Shape, kind: &str, call: &str, rounds: u64) {
    let source = format!(
        "layout(binding = 0) uniform {kind} image; layout(location = 0) out vec4 colour;
        layout(push_constant) uniform Parameters {{ vec4 scale; }};
        void main() {{
            vec2 uv = gl_FragCoord.xy / {SIDE}.0;
            vec3 p = vec3(uv * scale.xy + uv.yx * uv.yx * scale.z + scale.w, 3.0 * uv.x * uv.y - 0.6);
            ivec3 i = ivec3(p * 9.0);
            colour = vec4({call});
        }}"
    );
    let (gpu, vertex, fragment) = (gpu_with_cube_seams(), Spirv::full_screen(), Spirv::fragment(&source));
    let target = gpu.target([SIDE; 2]).rgba32f().build();
    let scales = [
        [1.0, 1.0, 0.0, 0.0],
        [0.6, 0.5, 0.1, 0.1],
        [2.7, 9.0, 1.3, -1.2],
        [0.2, -30.0, 0.0, 0.9],
        [1e38, 1.0, 1e30, 0.0],
    ];
    for seed in 0..rounds {
        let random = &mut Random::new(seed ^ (source.len() as u64) << 16);
        let format = formats[seed as usize % formats.len()];
        let (image, mut info) =
            (image(&gpu, random, format, shape, vk::ImageUsageFlags::SAMPLED), sampler(random, kind.starts_with('s')));
        if kind.ends_with("Shadow") {
            info = info.compare_enable(true).compare_op(vk::CompareOp::from_raw(random.below(8) as i32));
        }
        if kind.contains("Cube") && random.percent(20) {
            info.flags = vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT;
        }
        let pipeline = gpu.graphics(&target, &vertex, &fragment).bind([image.sampled(gpu.sampler(info))]).build();
        let draw = |scale: [f32; 4], frames| {
            gpu.run(|commands| commands.pass(&target, |pass| pass.bind(&pipeline).push(&scale).draw(0..3, 0..frames)));
            comparable(target.read())
        };
        let before = scales.map(|scale| draw(scale, 1));
        draw(scales[0], BUSY);
        for (scale, before) in scales.into_iter().zip(before) {
            let facts = format!("{:?} {:?} with {} levels", format.0, image.extent, image.levels);
            assert_same(&draw(scale, 1), &before, format_args!("{call} at {scale:?}, seed {seed}, {facts}, {info:?}"));
        }
    }
}

/// The validation layer has nothing to add after a few rounds.
fn rounds(usual: u64) -> u64 {
    if std::env::var_os("VK_INSTANCE_LAYERS").is_some() { 2 } else { usual }
}

#[test]
fn sampling_gives_the_same_bits() {
    check(FILTERED, Shape::Flat, "sampler2D", "texture(image, p.xy)", rounds(360));
    for call in [
        "texture(image, p.xy, p.z)",
        "textureLod(image, p.xy, p.z)",
        "textureOffset(image, p.xy, ivec2(-3, 2))",
        "textureGrad(image, p.xy, p.zx * 0.1, p.yz * 0.02)",
    ] {
        check(FILTERED, Shape::Flat, "sampler2D", call, rounds(54));
    }
}

#[test]
fn sampling_layers_volumes_depths_and_integers_gives_the_same_bits() {
    check(FILTERED, Shape::Layered, "sampler2DArray", "texture(image, p)", rounds(36));
    check(FILTERED, Shape::Volume, "sampler3D", "texture(image, p)", rounds(72));
    check(DEPTHS, Shape::Flat, "sampler2DShadow", "texture(image, p)", rounds(60));
    check(UNSIGNED, Shape::Flat, "usampler2D", "texture(image, p.xy) % 65521u", rounds(16));
    check(SIGNED, Shape::Flat, "isampler2D", "texture(image, p.xy) >> 4", rounds(12));
}

#[test]
fn sampling_cubes_and_compressed_images_gives_the_same_bits() {
    check(FILTERED, Shape::Cube, "samplerCube", "texture(image, p - 0.4)", rounds(108));
    check(FILTERED, Shape::Cube, "samplerCube", "textureGather(image, 0.4 - p.yzx, 2)", rounds(18));
    check(FILTERED, Shape::Cubes, "samplerCubeArray", "textureLod(image, vec4(0.5 - p.zxy, p.x), p.y)", rounds(36));
    check(DEPTHS, Shape::Cube, "samplerCubeShadow", "texture(image, vec4(0.5 - p, p.x))", rounds(16));
    check(COMPRESSED, Shape::Flat, "sampler2D", "texture(image, p.xy)", rounds(60));
}

#[test]
fn gathers_fetches_and_queries_give_the_same_bits() {
    check(
        FILTERED,
        Shape::Flat,
        "sampler2D",
        "textureGather(image, p.xy, 1) + textureGatherOffset(image, p.xy, i.yx & 3)",
        rounds(36),
    );
    check(DEPTHS, Shape::Flat, "sampler2DShadow", "textureGather(image, p.xy, p.z)", rounds(10));
    check(FILTERED, Shape::Flat, "sampler2D", "texelFetch(image, i.xy, i.z / 4)", rounds(18));
    check(FILTERED, Shape::Volume, "sampler3D", "texelFetch(image, i / 2, i.x & 1)", rounds(18));
    check(FILTERED, Shape::Layered, "sampler2DArray", "textureSize(image, i.x), textureQueryLevels(image)", rounds(6));
}

#[test]
fn storage_images_give_the_same_bits() {
    let stored: Vec<_> = FILTERED
        .iter()
        .copied()
        .filter(|&(format, _)| !matches!(format, F::R8G8B8A8_SRGB | F::B8G8R8A8_SRGB | F::R5G6B5_UNORM_PACK16))
        .collect();
    let (gpu, random) = (Gpu::new(), &mut Random::new(1));
    for (prefix, formats) in [("", &stored[..]), ("u", UNSIGNED), ("i", SIGNED)] {
        // Floats stay finite, since a NaN's bits would show in the image.
        let value =
            if prefix.is_empty() { "mix(texel, vec4(0.3), isnan(texel)) * 1.25 - 0.1" } else { "texel * 3 - 7" };
        let shader = Spirv::compute(&format!(
            "#extension GL_EXT_shader_image_load_formatted : require
            layout(local_size_x = 16, local_size_y = 2) in;
            layout(binding = 0) uniform readonly {prefix}image2D source;
            layout(binding = 1) uniform writeonly {prefix}image2D destination;
            void main() {{
                ivec2 at = ivec2(gl_GlobalInvocationID.xy);
                {prefix}vec4 texel = imageLoad(source, at - ivec2(at.y & 1, 1));
                imageStore(destination, at, {value});
            }}"
        ));
        for &format in formats {
            let [source, destination] =
                [(); 2].map(|()| image(&gpu, random, format, Shape::Flat, vk::ImageUsageFlags::STORAGE));
            let pipeline = gpu.compute(&shader).bind([source.storage(), destination.storage()]).build();
            let read = || {
                let bytes = gpu.zeroed::<u8>((SIDE * SIDE * format.1) as usize);
                gpu.run(|commands| commands.copy_image_to_buffer(destination, bytes, destination.buffer_region(0)));
                bytes.read::<u8>()
            };
            let junk = read();
            let run = |depth| {
                destination.write(0, &junk);
                gpu.run(|commands| commands.bind(&pipeline).dispatch([SIDE / 16, SIDE / 2, depth]));
                read()
            };
            let before = run(1);
            assert_ne!(before, junk);
            run(BUSY);
            assert_same(&run(1), &before, format_args!("{format:?}"));
        }
    }
}

/// Draws with a view that is destroyed and never reached, beside one that is reached.
#[test]
fn a_variant_is_made_for_a_busy_shader_alone_and_survives_a_destroyed_view() {
    let body = || {
        let gpu = Gpu::new();
        gpu.excuse(&[
            "VUID-vkCmdDraw-None-02699",
            "UNASSIGNED-CoreValidation-DrawState-InvalidCommandBuffer-VkImageView",
        ]);
        let (image, sampler) =
            (gpu.image(F::R8_UNORM, [1; 2]).with(&[51u8; 4]), gpu.sampler(sampler_info(Filter::LINEAR, Mode::REPEAT)));
        let info = vk::ImageViewCreateInfo::default()
            .image(image.handle)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(F::R8_UNORM);
        let mut doomed = image;
        // SAFETY: the image is live.
        doomed.view = unsafe { gpu.device.create_image_view(&info.subresource_range(image.range()), None) }.unwrap();
        let fragment = Spirv::fragment(
            "layout(binding = 0) uniform sampler2D live; layout(binding = 1) uniform sampler2D gone;
            layout(location = 0) in vec2 uv; layout(location = 0) out vec4 colour;
            void main() { colour = texture(live, uv); if (uv.x < -5.0) colour += textureLod(gone, uv, 0.0); }",
        );
        let (target, vertex) = (gpu.target([SIDE; 2]).rgba8().build(), Spirv::full_screen());
        let pipeline =
            gpu.graphics(&target, &vertex, &fragment).bind([image.sampled(sampler), doomed.sampled(sampler)]).build();
        // SAFETY: no shader reaches it.
        unsafe { gpu.device.destroy_image_view(doomed.view, None) };
        for (name, frames) in [("idle", 2), ("busy", BUSY), ("served", BUSY)] {
            eprintln!("{name}");
            gpu.run(|commands| commands.pass(&target, |pass| pass.bind(&pipeline).draw(0..3, 0..frames)));
            assert!(target.read::<[u8; 4]>().iter().all(|&pixel| pixel == [51, 0, 0, 255]));
        }
        gpu.take_messages();
    };
    let Some([run]) = apart([&["--debug", "ir", "--simd", "native", "--"]], body) else { return };
    let events = run.errors.lines().filter_map(|line| {
        ["idle", "busy", "served", "Fragment shader, variant"].into_iter().find(|event| line.starts_with(event))
    });
    let has_gathers = cfg_select! {
        target_arch = "x86_64" => std::arch::is_x86_feature_detected!("avx2"),
        _ => false,
    };
    let expected: &[_] =
        if has_gathers { &["idle", "busy", "Fragment shader, variant", "served"] } else { &["idle", "busy", "served"] };
    assert_eq!(events.collect::<Vec<_>>(), expected);
}
