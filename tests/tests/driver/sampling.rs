//! Filtering, addressing and the choice of level.

use crate::harness::*;
use pumice_tests::*;
use vk::{Filter, Format, SamplerAddressMode as Mode};

/// The specification's wrapping operation. `None` is the border.
fn wrap(mode: Mode, i: i32, size: i32) -> Option<i32> {
    match mode {
        Mode::REPEAT => Some(i.rem_euclid(size)),
        Mode::MIRRORED_REPEAT => Some(i.rem_euclid(2 * size).min(2 * size - 1 - i.rem_euclid(2 * size))),
        Mode::CLAMP_TO_EDGE => Some(i.clamp(0, size - 1)),
        _ => (0..size).contains(&i).then_some(i),
    }
}

#[test]
fn nearest_and_linear_filters_work_in_every_address_mode() {
    let gpu = Gpu::new();
    let source =
        "layout(binding = 0) uniform sampler2D image; void main() { colour = texture(image, uv * 4.0 - 1.5); }";
    for [width, height] in [[4, 8], [5, 3]] {
        let texels = Random::new(1).words((width * height) as usize);
        let image = gpu.image(Format::R8G8B8A8_UNORM, [width as u32, height as u32]).with(&texels);
        for mode in [Mode::REPEAT, Mode::MIRRORED_REPEAT, Mode::CLAMP_TO_EDGE, Mode::CLAMP_TO_BORDER] {
            let texel = |i: f32, j: f32| match (wrap(mode, i as i32, width), wrap(mode, j as i32, height)) {
                (Some(i), Some(j)) => {
                    texels[(j * width + i) as usize].to_le_bytes().map(|byte| f32::from(byte) / 255.0)
                }
                _ => WHITE,
            };
            for filter in [Filter::NEAREST, Filter::LINEAR] {
                let sampler = gpu.sampler(sampler_info(filter, mode).border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE));
                let pixels = shade(&gpu, [64; 2], &[image.sampled(sampler)], source);
                assert_pixels(&pixels, 64, 0.012, format_args!("{width}x{height}, {mode:?}, {filter:?}"), |x, y| {
                    let [u, v] =
                        [(x, width), (y, height)].map(|(at, size)| ((at as f32 + 0.5) / 16.0 - 1.5) * size as f32);
                    if filter == Filter::NEAREST {
                        return texel(u.floor(), v.floor());
                    }
                    let (i, j) = ((u - 0.5).floor(), (v - 0.5).floor());
                    let term = |i: f32, j: f32, c: usize| {
                        texel(i, j)[c] * (1.0 - (u - 0.5 - i).abs()) * (1.0 - (v - 0.5 - j).abs())
                    };
                    std::array::from_fn(|c| {
                        term(i, j, c) + term(i + 1.0, j, c) + term(i, j + 1.0, c) + term(i + 1.0, j + 1.0, c)
                    })
                });
            }
        }
    }
}

/// Samples a 64×64 image in which level n is all `n / 15`, on a 16×16 target, and expects this level throughout.
#[track_caller]
fn check_levels(edit: fn(vk::SamplerCreateInfo<'static>) -> vk::SamplerCreateInfo<'static>, calls: [(&str, f32); 4]) {
    let gpu = Gpu::new();
    let image = gpu.image(Format::R8_UNORM, [64; 2]).mipmapped().build();
    (0..7).for_each(|level| image.write(level, &vec![17 * level as u8; 4096 >> (2 * level)]));
    let sampler = gpu.sampler(edit(sampler_info(Filter::LINEAR, Mode::REPEAT)));
    let reds = calls.map(|call| format!("{}.r", call.0)).join(", ");
    let source =
        format!("layout(binding = 0) uniform sampler2D image; void main() {{ colour = 15.0 * vec4({reds}); }}");
    assert_pixels(&shade(&gpu, [16; 2], &[image.sampled(sampler)], &source), 16, 0.1, reds, |_, _| {
        calls.map(|call| call.1)
    });
}

#[test]
fn the_level_follows_derivatives_bias_and_gradients() {
    check_levels(
        |sampler| sampler,
        [
            ("texture(image, uv)", 2.0),
            ("texture(image, uv * vec2(0.5, 4.0))", 4.0),
            ("texture(image, uv, -1.5)", 0.5),
            ("textureGrad(image, uv, vec2(0.125, 0.0), vec2(0.0))", 3.0),
        ],
    );
}

#[test]
fn the_sampler_biases_and_clamps_the_level() {
    check_levels(
        |sampler| sampler.mip_lod_bias(1.0).min_lod(1.5).max_lod(5.0),
        [
            ("texture(image, uv)", 3.0),
            ("textureLod(image, uv, 2.25)", 3.25),
            ("textureLod(image, uv, 0.0)", 1.5),
            ("textureLod(image, uv, 9.0)", 5.0),
        ],
    );
}

#[test]
fn the_nearest_mipmap_mode_rounds_the_level() {
    check_levels(
        |sampler| sampler.mipmap_mode(vk::SamplerMipmapMode::NEAREST),
        [
            ("textureLod(image, uv, 1.4)", 1.0),
            ("textureLod(image, uv, 1.6)", 2.0),
            ("textureLod(image, uv, 20.0)", 6.0),
            ("texelFetch(image, ivec2(1), 4)", 4.0),
        ],
    );
}

/// Evaluates a `vec4` expression of `image`, which has this GLSL type.
fn evaluate(gpu: &Gpu, kind: &str, image: Image<'_>, sampler: vk::SamplerCreateInfo<'_>, expression: &str) -> [f32; 4] {
    let source = format!("layout(binding = 0) uniform {kind} image; void main() {{ colour = vec4({expression}); }}");
    shade(gpu, [1, 1], &[image.sampled(gpu.sampler(sampler))], &source)[0]
}

#[test]
fn arrays_volumes_and_cubes_select_the_right_texel() {
    let (gpu, nearest) = (Gpu::new(), sampler_info(Filter::NEAREST, Mode::CLAMP_TO_EDGE));
    let texels: Vec<f32> = (0..24).map(|i| i as f32).collect();
    let image = || gpu.image(Format::R32_SFLOAT, [2, 2]);
    let at = |points: [&str; 4]| points.map(|point| format!("texture(image, vec3({point})).r")).join(", ");
    let layers = at(["0.2, 0.2, 0", "0.7, 0.2, 1.4", "0.2, 0.7, 1.6", "0.7, 0.7, 99"]);
    assert_eq!(
        evaluate(&gpu, "sampler2DArray", image().layers(6).with(&texels), nearest, &layers),
        [0.0, 5.0, 10.0, 23.0]
    );
    let slices = at(["0.2, 0.2, 0.1", "0.7, 0.2, 0.2", "0.2, 0.7, 0.4", "0.7, 0.7, 2"]);
    assert_eq!(evaluate(&gpu, "sampler3D", image().depth(6).with(&texels), nearest, &slices), [0.0, 5.0, 10.0, 23.0]);
    let faces = at(["2, 1, 1", "-2, 1, 1", "-1, 2, 1", "-1, -1, -2"]);
    assert_eq!(evaluate(&gpu, "samplerCube", image().cube().with(&texels), nearest, &faces), [0.0, 5.0, 10.0, 23.0]);
}

#[test]
fn gathers_offsets_and_queries_work() {
    let (gpu, nearest) = (Gpu::new(), sampler_info(Filter::NEAREST, Mode::REPEAT));
    let image = gpu.image(Format::R8G8_UINT, [4, 2]).levels(2).with(&(0..16).collect::<Vec<u8>>());
    let of = |expression| evaluate(&gpu, "usampler2D", image, nearest, expression);
    assert_eq!(of("textureGather(image, vec2(0.5), 1)"), [11.0, 13.0, 5.0, 3.0]);
    assert_eq!(of("textureLodOffset(image, vec2(0.1), 0.0, ivec2(-1, 1))"), [14.0, 15.0, 0.0, 1.0]);
    assert_eq!(of("textureSize(image, 1), textureSize(image, 0).x, textureQueryLevels(image)"), [2.0, 1.0, 4.0, 2.0]);
}

#[test]
fn depth_comparison_tests_the_reference_against_the_texel() {
    let gpu = Gpu::new();
    let image = gpu.image(Format::D32_SFLOAT, [2, 1]).with(&[0.25f32, 0.75]);
    let sampler =
        sampler_info(Filter::NEAREST, Mode::CLAMP_TO_EDGE).compare_enable(true).compare_op(vk::CompareOp::LESS);
    let tests = ["0, 0, 0.1", "0, 0, 0.5", "1, 0, 0.5", "1, 0, 0.75"].map(|at| format!("texture(image, vec3({at}))"));
    assert_eq!(evaluate(&gpu, "sampler2DShadow", image, sampler, &tests.join(", ")), [1.0, 0.0, 1.0, 0.0]);
}

#[test]
fn a_swizzled_srgb_view_is_decoded_through_a_separate_sampler() {
    use vk::ComponentSwizzle as From;
    let gpu = Gpu::new();
    let image = gpu.image(Format::R8G8B8A8_SRGB, [1, 1]).with(&[[188u8, 10, 0, 51]]);
    let image =
        image.viewed(|view| view.components(vk::ComponentMapping { r: From::A, g: From::R, b: From::ONE, a: From::G }));
    let source = "layout(binding = 0) uniform texture2D image; layout(binding = 1) uniform sampler linear;
                  void main() { colour = texture(sampler2D(image, linear), uv); }";
    let sampler = Binding::sampler(gpu.sampler(sampler_info(Filter::LINEAR, Mode::REPEAT)));
    assert_close(
        &shade(&gpu, [1, 1], &[image.texture(), sampler], source)[0],
        &[0.2, 0.5029, 1.0, 0.003],
        2e-3,
        "texel",
    );
}
