use super::*;
use crate::described::Described;
use crate::format::{Aspect, Format, Numeric};
use crate::image::{Image, ImageInfo, ImageLayout, Swizzle, ViewInfo, YcbcrConversion};
use crate::memory::Allocation;
use ash::vk;
use pumice_compiler::abi::{ImageCall, ImageDim, Lanes, LodMode};
use std::sync::Arc;

struct Random(u64);

impl Random {
    fn bits(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 32) as u32
    }

    fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * (self.bits() >> 8) as f32 / (1 << 24) as f32
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.bits() as usize % choices.len()]
    }
}

struct Texture {
    view: Described<Arc<ImageView>>,
    _memory: Option<Allocation>,
}

/// `word` gives the 32 bits at x, y, layer and level.
fn texture(format: vk::Format, shape: [u32; 4], mut word: impl FnMut([u32; 4]) -> u32) -> Texture {
    let ([.., layers, levels], (image, memory)) = (shape, image(format, shape));
    let format = image.info().format;
    for (index, layer) in (0..levels).flat_map(|level| (0..layers).map(move |layer| (level, layer))) {
        let surface = image.level(Aspect::Color, index).surface(layer, 0);
        for (x, y) in (0..surface.height).flat_map(|y| (0..surface.width).map(move |x| (x, y))) {
            let words = [(); 2].map(|()| word([x, y, layer, index]));
            surface.run(x, y, 1).write_bytes(0, &bytemuck::bytes_of(&words)[..format.bytes]);
        }
    }
    Texture { view: view(&image, 0, 0), _memory: Some(memory) }
}

/// The image must not be used after the allocation is dropped.
fn image(format: vk::Format, [width, height, layers, levels]: [u32; 4]) -> (Image, Allocation) {
    let info = ImageInfo {
        format: Format::get(format).unwrap(),
        extent: [width, height, 1],
        levels,
        layers,
        samples: 1,
        volume: false,
        linear: false,
        disjoint: false,
    };
    let layout = ImageLayout::new(info);
    let memory = Allocation::new(layout.sizes()[0]).unwrap();
    // SAFETY: the caller keeps the allocation.
    (Image::new(layout, [unsafe { memory.range() }; 3]).unwrap(), memory)
}

fn view(image: &Image, first_level: u32, first_layer: u32) -> Described<Arc<ImageView>> {
    let view = ViewInfo {
        format: image.info().format,
        aspect: Aspect::Color,
        levels: first_level..image.info().levels,
        layers: Some(first_layer..image.info().layers),
        conversion: YcbcrConversion::IDENTITY,
        swizzle: Swizzle::IDENTITY,
    };
    Described::new(Arc::new(ImageView::new(image, &view).unwrap()))
}

fn lanes(mut value: impl FnMut(usize) -> f32) -> Lanes {
    Lanes(std::array::from_fn(|lane| value(lane).to_bits()))
}

fn call(kind: ImageKind, dim: ImageDim, lod: LodMode, coordinates: [f32; 3]) -> ImageCall {
    let zero = lanes(|_| 0.0);
    let (arrayed, compare, offset, min_lod, multisampled) = Default::default();
    ImageCall {
        op: ImageOp { kind, dim, lod, component: 0, arrayed, compare, offset, min_lod, multisampled },
        view: 0,
        sampler: 0,
        mask: 0xffff,
        site: 0,
        coordinates: coordinates.map(|value| lanes(|_| value)),
        layer: zero,
        reference: zero,
        lod: zero,
        min_lod: zero,
        sample: zero,
        ddx: [zero; 3],
        ddy: [zero; 3],
        offset: [zero; 3],
        texel: [zero; 4],
    }
}

/// Gives lane 0.
fn run(call: &mut ImageCall, texture: &Texture, sampler: &Sampler) -> [f32; 4] {
    run_all(std::slice::from_mut(call), texture, sampler);
    call.texel.map(|component| f32::from_bits(component.0[0]))
}

fn run_all(calls: &mut [ImageCall], texture: &Texture, sampler: &Sampler) {
    let sampler = Described::new(sampler.clone());
    for call in &mut *calls {
        call.view = texture.view.address();
        call.sampler = sampler.address();
    }
    // SAFETY: the view and the sampler outlive the calls.
    unsafe { image_function(calls.as_mut_ptr(), size_of::<ImageCall>(), calls.len() as u32) };
}

fn linear(mode: AddressMode) -> Sampler {
    let (linear_magnification, linear_minification, linear_mipmaps) = (true, true, true);
    let address_modes = [mode; 3];
    Sampler {
        linear_magnification,
        linear_minification,
        linear_mipmaps,
        address_modes,
        max_lod: 99.0,
        ..Sampler::default()
    }
}

/// 4×4 with three levels, where a texel is x + 10 y + 100 level.
fn numbered() -> Texture {
    texture(vk::Format::R32_SFLOAT, [4, 4, 1, 3], |[x, y, _, level]| ((x + 10 * y + 100 * level) as f32).to_bits())
}

/// At least one for each kernel.
const FILTERED: [vk::Format; 10] = {
    use vk::Format as F;
    [
        F::R8_UNORM,
        F::R8G8_UNORM,
        F::R8G8B8A8_UNORM,
        F::B8G8R8A8_UNORM,
        F::B8G8R8A8_SRGB,
        F::R16G16B16A16_SFLOAT,
        F::R32_SFLOAT,
        F::R16_UNORM,
        F::R32G32_SFLOAT,
        F::R5G6B5_UNORM_PACK16,
    ]
};

const MODES: [AddressMode; 4] =
    [AddressMode::Repeat, AddressMode::ClampToEdge, AddressMode::MirroredRepeat, AddressMode::ClampToBorder];

/// Keeps floats of either width below 1.
fn tame(bits: u32) -> u32 {
    bits & 0xbbff_bbff | 0x3800_0000
}

#[test]
fn each_kernel_blends_the_texels_that_a_gather_gives() {
    let mut random = Random(4);
    for format in FILTERED {
        let texture = texture(format, [7, 5, 1, 1], |_| tame(random.bits()));
        for _ in 0..200 {
            let sampler = linear(random.pick(&MODES));
            let steps = [7, 5].map(|size| (random.bits() % (3 * 256 * size)) as f32 - 256.0 * size as f32);
            let at = [(steps[0] + 128.0) / 256.0 / 7.0, (steps[1] + 128.0) / 256.0 / 5.0, 0.0];
            let blended = run(&mut call(ImageKind::Sample, ImageDim::D2, LodMode::Base, at), &texture, &sampler);
            let [right, lower] = steps.map(|steps| f64::from(steps.rem_euclid(256.0)) / 256.0);
            let weights = [(1.0 - right) * lower, right * lower, right * (1.0 - lower), (1.0 - right) * (1.0 - lower)];
            for (component, blended) in (0..).zip(blended) {
                let mut gather = call(ImageKind::Gather, ImageDim::D2, LodMode::Base, at);
                gather.op.component = component;
                let texels = run(&mut gather, &texture, &sampler).map(f64::from);
                let expected: f64 = texels.iter().zip(weights).map(|(texel, weight)| texel * weight).sum();
                let tolerance = if texture.view.format.numeric == Numeric::Srgb { 4e-4 } else { 1e-6 };
                assert!((f64::from(blended) - expected).abs() < tolerance, "{format:?} {at:?} {sampler:?}");
            }
        }
    }
}

#[test]
fn the_short_way_equals_the_general_one() {
    let mut random = Random(1);
    for format in FILTERED.repeat(6) {
        let cubes = [[64, 64, 6, 7], [21, 21, 12, 1]];
        let shape = random.pick(&[[1, 1, 1, 1], [128, 32, 1, 8], [37, 91, 3, 4], [5, 3, 2, 1], cubes[0], cubes[1]]);
        let dim = if cubes.contains(&shape) { ImageDim::Cube } else { ImageDim::D2 };
        let texture = texture(format, shape, |_| tame(random.bits()));
        for _ in 0..30 {
            let sampler = Sampler {
                linear_magnification: random.pick(&[false, true]),
                linear_minification: random.pick(&[false, true]),
                linear_mipmaps: random.pick(&[false, true]),
                address_modes: [(); 3].map(|()| random.pick(&MODES)),
                lod_bias: random.between(-1.0, 1.0),
                max_lod: random.between(-1.0, 12.0).max(0.0),
                anisotropy: random.pick(&[None, None, Some(4.0)]),
                compare: vk::CompareOp::LESS,
                cube_seams: random.pick(&[false, false, true]),
                ..Sampler::default()
            };
            let mode = random.pick(&[LodMode::Implicit, LodMode::Bias, LodMode::Explicit, LodMode::Base]);
            let centres = [(); 3].map(|()| random.pick(&[0.3, 0.6, -1.2, 2.0]));
            let (spread, offset) = (random.pick(&[0.0, 0.002, 0.05, 1.0]), random.pick(&[false, false, true]));
            let compare = format == vk::Format::R32_SFLOAT && random.pick(&[false, true]);
            let count = 1 + random.bits() % 11;
            let mut calls: Vec<ImageCall> = (0..count).map(|_| call(ImageKind::Sample, dim, mode, [0.0; 3])).collect();
            for call in &mut calls {
                call.coordinates = centres.map(|centre| lanes(|_| centre + random.between(-spread, spread)));
                (call.lod, call.layer) = (lanes(|_| random.between(-1.0, 6.0)), lanes(|_| random.between(-1.0, 4.0)));
                (call.offset, call.reference) =
                    ([lanes(|_| f32::from_bits(2)); 3], lanes(|_| random.between(0.0, 1.0)));
                (call.op.arrayed, call.op.offset, call.op.compare) = (![1, 6].contains(&shape[2]), offset, compare);
                call.mask = random.bits() as u16 | random.pick(&[1, u16::MAX]);
            }
            run_all(&mut calls, &texture, &sampler);
            for call in &mut calls {
                let fast = call.texel;
                filter::perform(&mut Group::new(call), &texture.view, &sampler);
                for (lane, component) in
                    crate::simd::each_lane(call.mask).flat_map(|lane| (0..4).map(move |c| (lane, c)))
                {
                    let [fast, general] = [fast, call.texel].map(|texel| f32::from_bits(texel[component].0[lane]));
                    // The two round their sums in different orders, and only a blend approximates sRGB.
                    let tolerance = if texture.view.format.numeric == Numeric::Srgb { 4e-4 } else { 2e-6 };
                    assert!((fast - general).abs() <= tolerance, "{fast} {general} {format:?} {shape:?} {sampler:?}");
                }
            }
        }
    }
}

#[test]
fn blocks_give_the_same_bits_as_a_decoded_level() {
    use vk::Format as F;
    let mut random = Random(5);
    for format in [
        F::BC1_RGBA_UNORM_BLOCK,
        F::BC4_SNORM_BLOCK,
        F::BC5_UNORM_BLOCK,
        F::BC6H_UFLOAT_BLOCK,
        F::ETC2_R8G8B8A8_SRGB_BLOCK,
        F::ASTC_6X5_UNORM_BLOCK,
    ] {
        let (image, _memory) = image(format, [509, 253, 7, 3]);
        for memory in (0..3).map(|level| image.level(Aspect::Color, level).memory) {
            for at in (0..memory.len()).step_by(4) {
                // Most random blocks are not valid ASTC, so those have one colour each.
                let is_header = format == F::ASTC_6X5_UNORM_BLOCK && at % 16 < 8;
                memory.write(at, if is_header { [0xffff_fdfc, u32::MAX][at / 4 % 2] } else { random.bits() });
            }
        }
        let fresh = || Texture { view: view(&image.clone().with_decoded_copy(), 1, 1), _memory: None };
        let decoded = fresh();
        while !decoded.view.sampled().request(0) {}
        for _ in 0..300 {
            let sampler = Sampler {
                linear_minification: random.pick(&[false, true]),
                anisotropy: random.pick(&[None, Some(4.0)]),
                ..linear(random.pick(&MODES))
            };
            let (kind, dim, mode) = random.pick(&[
                (ImageKind::Sample, ImageDim::D2, LodMode::Implicit),
                (ImageKind::Sample, ImageDim::D2, LodMode::Explicit),
                (ImageKind::Gather, ImageDim::D2, LodMode::Base),
                (ImageKind::Read, ImageDim::D2, LodMode::Base),
            ]);
            let (mut call, spread) = (call(kind, dim, mode, [0.0; 3]), random.pick(&[0.01, 0.45, 1.0]));
            call.coordinates = [(); 3].map(|()| lanes(|_| 0.5 + random.between(-spread, spread)));
            (call.lod, call.layer) = (lanes(|_| random.between(-1.0, 2.0)), lanes(|_| random.between(0.0, 5.0)));
            call.op.arrayed = random.pick(&[false, true]);
            if kind == ImageKind::Read {
                let mut below = |limit| Lanes([(); 16].map(|()| random.bits() % limit));
                (call.coordinates, call.layer) = ([256, 127, 1].map(&mut below), below(6));
            }
            let (blocks, mut again) = (fresh(), ImageCall { ..call });
            run(&mut call, &blocks, &sampler);
            run(&mut again, &decoded, &sampler);
            assert_eq!(blocks.view.sampled().first_ready_level(), 2, "one call has paid for a level");
            assert_eq!(call.texel.map(|it| it.0), again.texel.map(|it| it.0), "{format:?} {:?} {sampler:?}", call.op);
        }
    }
}

#[test]
fn address_modes_wrap_as_specified() {
    let texture = numbered();
    // Halfway between texels -2 and -1 of the first row.
    let sample = |mode| {
        let sampler = Sampler { border: [7f32.to_bits(); 4], ..linear(mode) };
        run(&mut call(ImageKind::Sample, ImageDim::D2, LodMode::Base, [-0.25, 0.125, 0.0]), &texture, &sampler)
    };
    assert_eq!(sample(AddressMode::Repeat)[0], 2.5);
    assert_eq!(sample(AddressMode::MirroredRepeat)[0], 0.5);
    assert_eq!(sample(AddressMode::MirrorClampToEdge)[0], 0.5);
    assert_eq!(sample(AddressMode::ClampToEdge)[0], 0.0);
    assert_eq!(sample(AddressMode::ClampToBorder), [7.0, 0.0, 0.0, 1.0]);
}

#[test]
fn gradients_choose_the_levels() {
    let (texture, sampler) = (numbered(), linear(AddressMode::ClampToEdge));
    for step in 0..100 {
        let lod = step as f32 / 50.0;
        let mut call = call(ImageKind::Lod, ImageDim::D2, LodMode::Gradient, [0.0; 3]);
        call.ddy[0] = lanes(|_| lod.exp2() / 4.0);
        assert!((run(&mut call, &texture, &sampler)[1] - lod).abs() < 1.0 / 8192.0, "{lod}");
        call.op.kind = ImageKind::Sample;
        assert!((run(&mut call, &texture, &sampler)[0] - 100.0 * lod).abs() < 100.0 / 256.0, "{lod}");
    }
}

#[test]
fn gather_reductions_and_comparison_see_the_same_four_texels() {
    let (texture, sampler) = (numbered(), linear(AddressMode::Repeat));
    let at = |kind| call(kind, ImageDim::D2, LodMode::Base, [0.5, 0.25, 0.0]);
    assert_eq!(run(&mut at(ImageKind::Gather), &texture, &sampler), [11.0, 12.0, 2.0, 1.0]);
    for (reduction, expected) in [(Reduction::WeightedAverage, 6.5), (Reduction::Min, 1.0), (Reduction::Max, 12.0)] {
        assert_eq!(run(&mut at(ImageKind::Sample), &texture, &Sampler { reduction, ..sampler })[0], expected);
    }
    let mut shadow = ImageCall { reference: lanes(|_| 1.5), ..at(ImageKind::Sample) };
    shadow.op.compare = true;
    assert_eq!(run(&mut shadow, &texture, &Sampler { compare: vk::CompareOp::LESS, ..sampler })[0], 0.75);
}

#[test]
fn cube_filtering_is_continuous_across_every_edge() {
    let mut random = Random(2);
    let texture = texture(vk::Format::R32_SFLOAT, [4, 4, 6, 1], |_| random.between(0.0, 1.0).to_bits());
    let sampler = linear(AddressMode::Repeat);
    for _ in 0..300 {
        let (first, second, along) = (random.pick(&[-1.0, 1.0]), random.pick(&[-1.0, 1.0]), random.between(-0.7, 0.7));
        let turn = random.pick(&[0, 1, 2]);
        let [one_side, other_side] = [0.9999, 1.0001].map(|scale| {
            let mut direction = [first * scale, second, along];
            direction.rotate_left(turn);
            run(&mut call(ImageKind::Sample, ImageDim::Cube, LodMode::Base, direction), &texture, &sampler)[0]
        });
        assert!((one_side - other_side).abs() < 0.01);
    }
}

#[test]
fn accesses_outside_the_image_read_zero_and_write_nothing() {
    let (texture, sampler) = (numbered(), Sampler::default());
    let at =
        |kind, x: i32, y: i32| call(kind, ImageDim::D2, LodMode::Base, [x, y, 0].map(|n| f32::from_bits(n as u32)));
    run(&mut ImageCall { texel: [lanes(|_| 9.0); 4], ..at(ImageKind::Write, 4, 0) }, &texture, &sampler);
    run(&mut ImageCall { texel: [lanes(|lane| lane as f32); 4], ..at(ImageKind::Write, 1, 1) }, &texture, &sampler);
    assert_eq!(run(&mut at(ImageKind::Read, 0, 1), &texture, &sampler), [10.0, 0.0, 0.0, 1.0]);
    assert_eq!(run(&mut at(ImageKind::Read, 1, 1), &texture, &sampler)[0], 15.0);
    assert_eq!(run(&mut at(ImageKind::Read, -1, 1), &texture, &sampler), [0.0, 0.0, 0.0, 1.0]);
    assert_eq!(run(&mut at(ImageKind::Address, 0, 4), &texture, &sampler)[..2], [0.0; 2]);
}

#[test]
fn any_operands_give_a_blend_of_the_images_texels() {
    let mut random = Random(3);
    for format in [vk::Format::R8G8B8A8_UNORM, vk::Format::R16G16_UNORM] {
        let texture = texture(format, [8, 8, 6, 4], |_| u32::MAX);
        for _ in 0..1000 {
            let dim = random.pick(&[ImageDim::D1, ImageDim::D2, ImageDim::Cube]);
            let mode = random.pick(&[LodMode::Bias, LodMode::Explicit, LodMode::Gradient]);
            let mut call = call(ImageKind::Sample, dim, mode, [0.0; 3]);
            let operands =
                [&mut call.coordinates, &mut call.ddx, &mut call.ddy, &mut call.offset].into_iter().flatten();
            for operand in operands.chain([&mut call.layer, &mut call.lod]) {
                *operand =
                    lanes(|_| [f32::from_bits(random.bits()), f32::NAN, f32::INFINITY][random.pick(&[0, 0, 1, 2])]);
            }
            (call.op.arrayed, call.op.offset) = (true, random.pick(&[false, true]));
            let mode = random.pick(&[AddressMode::Repeat, AddressMode::MirroredRepeat, AddressMode::ClampToEdge]);
            let sampler = Sampler { anisotropy: random.pick(&[None, Some(4.0)]), ..linear(mode) };
            assert!((run(&mut call, &texture, &sampler)[0] - 1.0).abs() < 1e-5, "{:?} {sampler:?}", call.op);
        }
    }
}
