//! The graphics workloads, each one frame of 1280×720.

use crate::workload::{Agreement, Class, FRAME, Job, Needs, Program, Workload};
use crate::{drawing, interface, meshlets, outdoors, pbr, small_tests, textures, webgpu, zink};
use pumice_tests::scene::{Matrix, Mesh, Vector, Vertex};
use pumice_tests::*;

pub const fn pixels(tolerance: u8) -> Agreement {
    // Drivers may snap vertices to different grids, which moves a few pixels along edges.
    Agreement::Pixels { tolerance, outliers: 0.02 }
}

pub const fn workload(name: &'static str, tolerance: u8, prepare: fn(&Gpu) -> Job<'_>) -> Workload {
    Workload::new(Class::Graphics, name, pixels(tolerance), Program::Commands(Needs::Nothing, prepare))
}

pub static WORKLOADS: &[Workload] = &[
    workload("blended-overdraw", 4, blended_overdraw),
    // The specification leaves room in the level of detail.
    workload("trilinear-texturing", 12, trilinear_texturing),
    workload("fragment-maths", 3, fragment_maths),
    workload("small-triangles", 4, small_triangles::<1, 1>),
    workload("small-triangles-msaa", 8, small_triangles::<4, 1>),
    workload("small-draws", 4, small_draws::<1>),
    workload("pbr-scene", 8, pbr::frame).needing(Needs::BlockCompression),
    workload("interface", 4, interface::windows),
    workload("mipmap-blits", 3, mipmap_blits),
    Workload::new(Class::Graphics, "200-small-tests", pixels(1), Program::Client(small_tests::prepare)),
    Workload::new(Class::Graphics, "wgpu-frame", pixels(10), Program::Client(webgpu::prepare)),
    workload("instancing", 4, instancing),
    workload("cube-reflections", 12, cube_reflections),
    Workload::new(Class::Graphics, "zink-frame", pixels(10), Program::Client(zink::prepare)).through_zink(),
    workload("meshlets", 4, meshlets::knots).needing(Needs::Extension(Extension::MeshShader)),
    workload("foliage", 12, outdoors::foliage).held_out(),
    workload("deferred-lights", 6, outdoors::deferred_lights).held_out(),
    workload("vector-paths", 6, drawing::vector_paths).held_out(),
    workload("chart", 4, drawing::chart).held_out(),
];

pub fn colour_target(gpu: &Gpu) -> TargetBuilder<'_> {
    gpu.target(FRAME).color(vk::Format::R8G8B8A8_UNORM, [0.1, 0.1, 0.2, 1.0]).transient()
}

pub fn depth_target(gpu: &Gpu, samples: u32) -> Target<'_> {
    colour_target(gpu).depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).samples(samples).build()
}

pub fn camera(eye: Vector, centre: Vector) -> Matrix {
    Matrix::perspective(0.8, FRAME[0] as f32 / FRAME[1] as f32, 0.5, 200.0) * Matrix::look_at(eye, centre)
}

pub fn frame<'g>(gpu: &'g Gpu, target: Target<'g>, draw: impl Fn(&Commands<'_>) + 'g) -> Job<'g> {
    // An empty pass touches the attachments' pages, so that this cost is not counted as compilation.
    gpu.run(|commands| commands.pass(&target, |_| {}));
    let output = target.outputs[0];
    Job { record: Box::new(move |commands| commands.pass(&target, &draw)), result: Box::new(move || output.read(0)) }
}

/// Uploads a mesh, and returns a function that binds it and gives its index count.
pub fn upload<'g>(gpu: &'g Gpu, mesh: &Mesh) -> impl Fn(&Commands<'_>) -> u32 + use<'g> {
    let (vertices, indices, count) = (gpu.buffer(&mesh.vertices), gpu.buffer(&mesh.indices), mesh.indices.len() as u32);
    move |pass| {
        pass.vertices(&[vertices]).indices(indices, vk::IndexType::UINT32);
        count
    }
}

pub fn mesh_pipeline(gpu: &Gpu, target: &Target<'_>, fragment: &str, bindings: &[Binding]) -> Pipeline {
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
pub struct Object {
    pub model: Matrix,
    pub colour: [f32; 4],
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
    let texture =
        |waves| textures::waves(gpu, vk::Format::R8G8B8A8_UNORM, [1024; 2], waves).generate_mipmaps().sampled(sampler);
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

/// A mesh of 300,000 triangles, `COPIES` times, each in front of the last.
pub fn small_triangles<const SAMPLES: u32, const COPIES: u32>(gpu: &Gpu) -> Job<'_> {
    let (target, knot) = (depth_target(gpu, SAMPLES), upload(gpu, &Mesh::knot([1500, 100], 0.75)));
    let bindings = [gpu.buffer(&[camera([0.0, 0.0, 8.5], [0.0, -0.3, 0.0])]).uniform()];
    let pipeline = mesh_pipeline(gpu, &target, include_str!("shaders/lit.frag"), &bindings);
    let object = |z| Object { model: Matrix::place([0.0, 0.0, z], 1.0, 0.3), colour: [0.9, 0.5, 0.2, 1.0] };
    frame(gpu, target, move |pass| {
        let count = knot(pass.bind(&pipeline));
        (0..COPIES).for_each(|copy| pass.push(&object(0.01 * copy as f32)).draw_indexed(0..count, 0, 0..1));
    })
}

/// `LAYERS` of 10,000 draws of 16 triangles, each with its own push constants.
pub fn small_draws<const LAYERS: u32>(gpu: &Gpu) -> Job<'_> {
    let mut random = Random::new(1);
    let mut object = |i: u32| {
        let position = [(i % 125) as f32 - 62.0, (i / 125 % 80) as f32 * 0.88 - 35.0, random.between(-1.0, 1.0)];
        let [r, g, b] = [(); 3].map(|()| random.between(0.2, 1.0));
        Object { model: Matrix::place(position, 0.6, random.between(0.0, 6.0)), colour: [r, g, b, 1.0] }
    };
    let objects: Vec<_> = (0..LAYERS * 10_000).map(&mut object).collect();
    let (target, gem) = (depth_target(gpu, 1), upload(gpu, &Mesh::sphere([4, 2])));
    let bindings = [gpu.buffer(&[camera([0.0, 0.0, 86.0], [0.0; 3])]).uniform()];
    let pipeline = mesh_pipeline(gpu, &target, include_str!("shaders/lit.frag"), &bindings);
    frame(gpu, target, move |pass| {
        let count = gem(pass.bind(&pipeline));
        objects.iter().for_each(|object| pass.push(object).draw_indexed(0..count, 0, 0..1));
    })
}

/// All levels of two images of 2560×1440, one of them sRGB.
fn mipmap_blits(gpu: &Gpu) -> Job<'_> {
    let formats = [vk::Format::R8G8B8A8_UNORM, vk::Format::R8G8B8A8_SRGB];
    let images = formats.map(|format| textures::waves(gpu, format, FRAME.map(|size| 2 * size), 60.0));
    let levels = |image: Image<'_>| (1..image.levels).flat_map(|level| image.read(level)).collect::<Vec<u32>>();
    Job {
        record: Box::new(move |commands| images.iter().for_each(|&image| commands.generate_mipmaps(image))),
        result: Box::new(move || images.map(levels).concat()),
    }
}

/// One draw of 8,000 rocks of 48 triangles.
fn instancing(gpu: &Gpu) -> Job<'_> {
    use vk::Format;
    let mut random = Random::new(1);
    let rock = |_| -> [u32; 9] {
        let place = [(-60.0, 60.0), (-34.0, 34.0), (-30.0, 30.0), (0.4, 1.1)];
        let [x, y, z, scale] = place.map(|(low, high)| random.between(low, high).to_bits());
        let [i, j, k, w] = [(); 4].map(|()| random.between(-1.0, 1.0).to_bits());
        [x, y, z, scale, i, j, k, w, random.word()]
    };
    let rocks = gpu.buffer(&(0..8000).map(rock).collect::<Vec<_>>());
    let (target, mesh) = (depth_target(gpu, 1), Mesh::sphere([6, 4]));
    let (vertices, indices, count) = (gpu.buffer(&mesh.vertices), gpu.buffer(&mesh.indices), mesh.indices.len() as u32);
    let (vertex, fragment) = (include_str!("shaders/instance.vert"), include_str!("shaders/instance.frag"));
    let of_rock = [(Format::R32G32B32A32_SFLOAT, 0), (Format::R32G32B32A32_SFLOAT, 16), (Format::R8G8B8A8_UNORM, 32)];
    let pipeline = gpu
        .graphics(&target, &Spirv::vertex(vertex), &Spirv::fragment(fragment))
        .bind([gpu.buffer(&[camera([0.0, 0.0, 86.0], [0.0; 3])]).uniform()])
        .vertices::<Vertex>(&Vertex::ATTRIBUTES)
        .instances::<[u32; 9]>(&of_rock)
        .cull(vk::CullModeFlags::BACK)
        .depth(vk::CompareOp::LESS)
        .build();
    frame(gpu, target, move |pass| {
        pass.bind(&pipeline).vertices(&[vertices, rocks]).indices(indices, vk::IndexType::UINT32);
        pass.draw_indexed(0..count, 0, 0..8000);
    })
}

/// A glass knot in front of the sky that it reflects and refracts, which is a cube map with all levels.
fn cube_reflections(gpu: &Gpu) -> Job<'_> {
    let faces: Vec<_> = (0..6).flat_map(|face| textures::texels([512; 2], 1.0 + (face % 3) as f32)).collect();
    let sky = gpu.image(vk::Format::R8G8B8A8_UNORM, [512; 2]).cube().mipmapped().with(&faces).generate_mipmaps();
    let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE));
    let wall = Mesh::grid([1, 1], |u, v| ([u * 2.0 - 1.0, v * 2.0 - 1.0, 0.0], [0.0, 0.0, 1.0]));
    let (target, knot, wall) = (depth_target(gpu, 1), upload(gpu, &Mesh::knot([200, 24], 0.75)), upload(gpu, &wall));
    let bindings = [gpu.buffer(&[camera([0.0, 0.0, 8.5], [0.0, -0.3, 0.0])]).uniform(), sky.sampled(sampler)];
    let pipeline = mesh_pipeline(gpu, &target, include_str!("shaders/glass.frag"), &bindings);
    let glass = Object { model: Matrix::place([0.0; 3], 1.0, 0.3), colour: [0.8, 1.0, 0.9, 1.0] };
    let behind = Object { model: Matrix::place([0.0, 0.0, -10.0], 30.0, 0.0), colour: [0.0; 4] };
    frame(gpu, target, move |pass| {
        pass.draw_indexed(0..knot(pass.bind(&pipeline).push(&glass)), 0, 0..1);
        pass.draw_indexed(0..wall(pass.push(&behind)), 0, 0..1);
    })
}

pub const FILLED: [u32; 2] = [4096, 4096];

/// A pass that only clears.
pub fn fill(gpu: &Gpu) -> Job<'_> {
    frame(gpu, gpu.target(FILLED).color(vk::Format::R8G8B8A8_UNORM, [0.1, 0.1, 0.2, 1.0]).build(), |_| {})
}
