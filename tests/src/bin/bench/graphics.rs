//! The graphics workloads, each one frame of 1280×720.

use crate::workload::{Agreement, Class, FRAME, Job, Workload};
use pumice_tests::scene::{Matrix, Mesh, Vector, Vertex};
use pumice_tests::*;

const fn workload(name: &'static str, tolerance: u8, prepare: fn(&Gpu) -> Job<'_>) -> Workload {
    // Drivers may snap vertices to different grids, which moves a few pixels along edges.
    Workload { name, class: Class::Graphics, agreement: Agreement::Pixels { tolerance, outliers: 0.02 }, prepare }
}

pub static WORKLOADS: [Workload; 6] = [
    workload("blended-overdraw", 4, blended_overdraw),
    // The specification leaves room in the level of detail.
    workload("trilinear-texturing", 12, trilinear_texturing),
    workload("fragment-maths", 3, fragment_maths),
    workload("small-triangles", 4, |gpu| small_triangles(gpu, 1)),
    workload("small-triangles-msaa", 8, |gpu| small_triangles(gpu, 4)),
    workload("small-draws", 4, small_draws),
];

fn colour_target(gpu: &Gpu) -> TargetBuilder<'_> {
    gpu.target(FRAME).color(vk::Format::R8G8B8A8_UNORM, [0.1, 0.1, 0.2, 1.0]).transient()
}

fn depth_target(gpu: &Gpu, samples: u32) -> Target<'_> {
    colour_target(gpu).depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).samples(samples).build()
}

fn camera(eye: Vector, centre: Vector) -> Matrix {
    Matrix::perspective(0.8, FRAME[0] as f32 / FRAME[1] as f32, 0.5, 200.0) * Matrix::look_at(eye, centre)
}

fn frame<'g>(gpu: &'g Gpu, target: Target<'g>, draw: impl Fn(&Commands<'_>) + 'g) -> Job<'g> {
    // An empty pass touches the attachments' pages, so that this cost is not counted as compilation.
    gpu.run(|commands| commands.pass(&target, |_| {}));
    let output = target.outputs[0];
    Job { record: Box::new(move |commands| commands.pass(&target, &draw)), result: Box::new(move || output.read(0)) }
}

/// Uploads a mesh, and returns a function that binds it and gives its index count.
fn upload<'g>(gpu: &'g Gpu, mesh: &Mesh) -> impl Fn(&Commands<'_>) -> u32 + use<'g> {
    let (vertices, indices, count) = (gpu.buffer(&mesh.vertices), gpu.buffer(&mesh.indices), mesh.indices.len() as u32);
    move |pass| {
        pass.vertices(&[vertices]).indices(indices, vk::IndexType::UINT32);
        count
    }
}

fn mesh_pipeline(gpu: &Gpu, target: &Target<'_>, fragment: &str, bindings: &[Binding]) -> Pipeline {
    gpu.graphics(target, &Spirv::vertex(include_str!("shaders/mesh.vert")), &Spirv::fragment(fragment))
        .bind(bindings)
        .vertices::<Vertex>(&Vertex::ATTRIBUTES)
        .cull(vk::CullModeFlags::BACK)
        .depth(vk::CompareOp::LESS)
        .build()
}

/// The push constants of `mesh.vert`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Object {
    model: Matrix,
    colour: [f32; 4],
}

/// Sixty-four large translucent sprites, about 20 deep.
fn blended_overdraw(gpu: &Gpu) -> Job<'_> {
    let mut random = Random::new(1);
    let sprites: Vec<[f32; 6]> = (0..64)
        .map(|_| {
            [(-0.5, 0.5), (-0.5, 0.5), (0.0, 1.0), (0.0, 1.0), (0.0, 1.0), (0.3, 0.7)]
                .map(|(a, b)| random.between(a, b))
        })
        .collect();
    let (target, sprites) = (colour_target(gpu).build(), gpu.buffer(&sprites));
    let (vertex, fragment) = (include_str!("shaders/sprite.vert"), include_str!("shaders/sprite.frag"));
    let pipeline = gpu
        .graphics(&target, &Spirv::vertex(vertex), &Spirv::fragment(fragment))
        .instances::<[f32; 6]>(&[(vk::Format::R32G32_SFLOAT, 0), (vk::Format::R32G32B32A32_SFLOAT, 8)])
        .topology(vk::PrimitiveTopology::TRIANGLE_STRIP)
        .blend(blend(vk::BlendFactor::SRC_ALPHA, vk::BlendOp::ADD, vk::BlendFactor::ONE_MINUS_SRC_ALPHA))
        .build();
    frame(gpu, target, move |pass| pass.bind(&pipeline).vertices(&[sprites]).draw(0..4, 0..64))
}

/// Ground that fills the frame and recedes through the levels, with four samples of two textures in each fragment.
fn trilinear_texturing(gpu: &Gpu) -> Job<'_> {
    let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT));
    let texture = |waves: f32| {
        let texel = |i: u32| {
            let [u, v] = [i % 1024, i / 1024].map(|x| x as f32 / 1024.0 * waves * std::f32::consts::TAU);
            [u.sin() * v.cos(), (u + v).sin(), (2.0 * u).cos() * v.sin(), 1.0].map(|x| (160.0 + 95.0 * x) as u8)
        };
        let texels: Vec<[u8; 4]> = (0..1024 * 1024).map(texel).collect();
        gpu.image(vk::Format::R8G8B8A8_UNORM, [1024; 2]).mipmapped().with(&texels).generate_mipmaps().sampled(sampler)
    };
    let (target, ground) = (depth_target(gpu, 1), upload(gpu, &Mesh::floor()));
    let bindings = [gpu.buffer(&[camera([0.0, 4.0, 0.0], [0.0, 0.0, -6.5])]).uniform(), texture(3.0), texture(7.0)];
    let pipeline = mesh_pipeline(gpu, &target, include_str!("shaders/ground.frag"), &bindings);
    let object = Object { model: Matrix::place([0.0; 3], 48.0, 0.3), colour: [1.0; 4] };
    frame(gpu, target, move |pass| pass.draw_indexed(0..ground(pass.bind(&pipeline).push(&object)), 0, 0..1))
}

fn fragment_maths(gpu: &Gpu) -> Job<'_> {
    let (target, fragment) = (colour_target(gpu).build(), Spirv::fragment(include_str!("shaders/waves.frag")));
    let pipeline = gpu.graphics(&target, &Spirv::full_screen(), &fragment).build();
    frame(gpu, target, move |pass| pass.bind(&pipeline).push(&1.25f32).draw(0..3, 0..1))
}

/// One mesh of 300,000 triangles.
fn small_triangles(gpu: &Gpu, samples: u32) -> Job<'_> {
    let (target, knot) = (depth_target(gpu, samples), upload(gpu, &Mesh::knot([1500, 100], 0.75)));
    let bindings = [gpu.buffer(&[camera([0.0, 0.0, 8.5], [0.0, -0.3, 0.0])]).uniform()];
    let pipeline = mesh_pipeline(gpu, &target, include_str!("shaders/lit.frag"), &bindings);
    let object = Object { model: Matrix::place([0.0; 3], 1.0, 0.3), colour: [0.9, 0.5, 0.2, 1.0] };
    frame(gpu, target, move |pass| pass.draw_indexed(0..knot(pass.bind(&pipeline).push(&object)), 0, 0..1))
}

/// 10,000 draws of 16 triangles, each with its own push constants.
fn small_draws(gpu: &Gpu) -> Job<'_> {
    let mut random = Random::new(1);
    let mut object = |i: u32| {
        let position = [(i % 125) as f32 - 62.0, (i / 125) as f32 * 0.88 - 35.0, random.between(-1.0, 1.0)];
        let [r, g, b] = [(); 3].map(|()| random.between(0.2, 1.0));
        Object { model: Matrix::place(position, 0.6, random.between(0.0, 6.0)), colour: [r, g, b, 1.0] }
    };
    let objects: Vec<_> = (0..10_000).map(&mut object).collect();
    let (target, gem) = (depth_target(gpu, 1), upload(gpu, &Mesh::sphere([4, 2])));
    let bindings = [gpu.buffer(&[camera([0.0, 0.0, 86.0], [0.0; 3])]).uniform()];
    let pipeline = mesh_pipeline(gpu, &target, include_str!("shaders/lit.frag"), &bindings);
    frame(gpu, target, move |pass| {
        let count = gem(pass.bind(&pipeline));
        objects.iter().for_each(|object| pass.push(object).draw_indexed(0..count, 0, 0..1));
    })
}
