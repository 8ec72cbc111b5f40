//! A frame as a game draws it: a shadow map, a lit scene in half floats, bloom and tone mapping.

use crate::graphics::{Object, camera, mesh_pipeline, upload};
use crate::textures;
use crate::workload::{FRAME, Job};
use pumice_tests::scene::{Matrix, Mesh};
use pumice_tests::*;

const HALF_FLOATS: vk::Format = vk::Format::R16G16B16A16_SFLOAT;
const EYE: [f32; 3] = [0.0, 6.0, 11.0];

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Lighting {
    sun_camera: Matrix,
    eye: [f32; 4],
    towards_sun: [f32; 4],
}

/// A floor, a knot and 24 spheres: 56,000 triangles.
pub fn objects(gpu: &Gpu) -> impl Fn(&Commands<'_>) + use<'_> {
    let meshes = [Mesh::floor(), Mesh::knot([400, 32], 0.6), Mesh::sphere([32, 20])].map(|mesh| upload(gpu, &mesh));
    let object = |position, scale, colour| Object { model: Matrix::place(position, scale, 0.2), colour };
    let mut objects = vec![(1, object([0.0, 2.6, 0.0], 0.7, [1.0, 0.7, 0.3, 2.0]))];
    objects.extend((0..24).map(|i| {
        let (sin, cos) = (i as f32 * std::f32::consts::TAU / 24.0).sin_cos();
        (2, object([6.0 * sin, 0.7, 5.0 * cos], 0.7, [0.6 + 0.4 * sin, 0.6, 0.6 + 0.4 * cos, 1.0]))
    }));
    objects.push((0, object([0.0; 3], 24.0, [0.8, 0.8, 0.8, 8.0])));
    move |pass| {
        objects.iter().for_each(|(mesh, object)| pass.draw_indexed(0..meshes[*mesh](pass.push(object)), 0, 0..1))
    }
}

fn full_screen<'g>(gpu: &'g Gpu, target: &Target<'g>, shader: &str, sources: &[Binding]) -> Pipeline {
    gpu.graphics(target, &Spirv::full_screen(), &Spirv::fragment(shader)).bind(sources).build()
}

pub fn frame(gpu: &Gpu) -> Job<'_> {
    let linear = |mode| sampler_info(vk::Filter::LINEAR, mode);
    let clamped = linear(vk::SamplerAddressMode::CLAMP_TO_EDGE);
    let comparing = gpu.sampler(clamped.compare_enable(true).compare_op(vk::CompareOp::LESS_OR_EQUAL));
    let (clamped, repeating) = (gpu.sampler(clamped), gpu.sampler(linear(vk::SamplerAddressMode::REPEAT)));

    let shadows = gpu.target([1024; 2]).depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).build();
    let sun_camera = Matrix::perspective(0.7, 1.0, 10.0, 60.0) * Matrix::look_at([14.4, 18.0, 19.2], [0.0; 3]);
    let casting = mesh_pipeline(gpu, &shadows, "void main() {}", &[gpu.buffer(&[sun_camera]).uniform()]);

    let scene = gpu.target(FRAME).color(HALF_FLOATS, [0.2, 0.3, 0.6, 1.0]);
    let scene = scene.depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).transient().build();
    let lighting = Lighting { sun_camera, eye: [EYE[0], EYE[1], EYE[2], 1.0], towards_sun: [0.48, 0.6, 0.64, 0.0] };
    let bindings = [
        gpu.buffer(&[camera(EYE, [0.0, 1.0, 0.0])]).uniform(),
        gpu.buffer(&[lighting]).uniform(),
        textures::waves(gpu, vk::Format::R8G8B8A8_SRGB, [512; 2], 3.0).generate_mipmaps().sampled(repeating),
        textures::bc1(gpu, 512, 5.0).sampled(repeating),
        textures::bc5(gpu, 512, 9.0).sampled(repeating),
        shadows.depth_stencil.expect("it was asked for").sampled(comparing),
    ];
    let shading = mesh_pipeline(gpu, &scene, include_str!("shaders/pbr.frag"), &bindings);

    let [across, down] = [(); 2].map(|()| gpu.target(FRAME.map(|size| size / 2)).color(HALF_FLOATS, [0.0; 4]).build());
    let screen = gpu.target(FRAME).color(vk::Format::R8G8B8A8_SRGB, [0.0; 4]).build();
    let [lit, blurred, bloom] = [&scene, &across, &down].map(|target| target.outputs[0].sampled(clamped));
    let (blur, tone_map) = (include_str!("shaders/bloom.frag"), include_str!("shaders/tone_map.frag"));
    let chain = [
        (full_screen(gpu, &across, blur, std::slice::from_ref(&lit)), [2.0 / FRAME[0] as f32, 0.0, 0.5], across),
        (full_screen(gpu, &down, blur, &[blurred]), [0.0, 2.0 / FRAME[1] as f32, 0.0], down),
        (full_screen(gpu, &screen, tone_map, &[lit, bloom]), [0.0; 3], screen.clone()),
    ];
    for target in [&shadows, &scene].into_iter().chain(chain.iter().map(|(.., target)| target)) {
        gpu.run(|commands| commands.pass(target, |_| {}));
    }

    let draw = objects(gpu);
    let record = move |commands: &Commands<'_>| {
        commands.pass(&shadows, |pass| draw(pass.bind(&casting)));
        commands.pass(&scene, |pass| draw(pass.bind(&shading)));
        for (pipeline, parameters, target) in &chain {
            commands.pass(target, |pass| pass.bind(pipeline).push(parameters).draw(0..3, 0..1));
        }
    };
    Job { record: Box::new(record), result: Box::new(move || screen.read()) }
}
