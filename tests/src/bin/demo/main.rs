//! Runs a compute kernel, and renders a scene to the PNG file named by the first argument. A ray-traced picture goes
//! beside it, with `-rays` in its name.

use pumice_tests::scene::{Matrix, Mesh, Vector, Vertex, write_png};
use pumice_tests::still_life::StillLife;
use pumice_tests::*;
use std::path::PathBuf;
use std::time::Instant;

const SIZE: [u32; 2] = [1280, 560];
const EYE: Vector = [0.0, 4.4, 15.5];
const SUN: Vector = [-19.0, 24.0, 15.0];
const PATHS_PER_PIXEL: u32 = 8;
const TEXTURE_SIZE: u32 = 512;

/// The layers that `materials.comp` paints.
#[derive(Clone, Copy)]
enum Material {
    Tiles,
    Bands,
    Stone,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Surface {
    model: Matrix,
    tint: [f32; 3],
    gloss: f32,
    repeat: [f32; 2],
    layer: f32,
}

struct Object<'g> {
    vertices: Buffer<'g>,
    indices: Buffer<'g>,
    surface: Surface,
}

fn main() -> std::io::Result<()> {
    let path = std::env::args_os().nth(1).map_or_else(|| PathBuf::from("demo.png"), PathBuf::from);
    let gpu = Gpu::baseline();
    println!("device: {}", gpu.name());
    count_primes(&gpu);
    write_png(&path, SIZE, &render(&gpu))?;
    println!("wrote {}", path.display());
    let path = path.with_file_name(format!("{}-rays.png", path.file_stem().unwrap_or_default().display()));
    write_png(&path, SIZE, &trace_paths(&Gpu::with(&[Extension::RayTracingPipeline])))?;
    println!("wrote {}", path.display());
    Ok(())
}

fn trace_paths(gpu: &Gpu) -> Vec<[u8; 4]> {
    let scene = StillLife::new(gpu, SIZE, PATHS_PER_PIXEL);
    let start = Instant::now();
    gpu.run(|commands| scene.record(commands));
    let (triangles, time) = (scene.triangles, start.elapsed());
    println!("ray tracing: {triangles} triangles with {PATHS_PER_PIXEL} paths for each pixel in {time:.1?}");
    scene.pixels.read()
}

/// Counts primes by trial division on the device, and checks the count with a sieve.
fn count_primes(gpu: &Gpu) {
    const LIMIT: usize = 1 << 20;
    let count = gpu.zeroed::<u32>(1);
    let pipeline = gpu.compute(&Spirv::compute(include_str!("shaders/primes.comp"))).bind([count.storage()]).build();
    let start = Instant::now();
    gpu.run(|commands| commands.bind(&pipeline).dispatch([LIMIT as u32 / 128, 1, 1]));
    let time = start.elapsed();

    let mut composite = vec![false; LIMIT];
    for n in 2..=LIMIT.isqrt() {
        (n * n..LIMIT).step_by(n).for_each(|multiple| composite[multiple] = true);
    }
    let expected = composite[2..].iter().filter(|&&composite| !composite).count() as u32;
    assert_eq!(count.read::<u32>(), [expected], "the kernel disagrees with the sieve");
    println!("compute: {expected} primes below {LIMIT} in {time:.1?}, as a sieve on the host confirms");
}

fn paint_materials(gpu: &Gpu) -> Image<'_> {
    let layers = Material::Stone as u32 + 1;
    let texels = gpu.zeroed::<u32>((TEXTURE_SIZE * TEXTURE_SIZE * layers) as usize);
    let painter = Spirv::compute(include_str!("shaders/materials.comp"));
    gpu.compute(&painter).bind([texels.storage()]).run([TEXTURE_SIZE / 8, TEXTURE_SIZE / 8, layers]);
    let image = gpu.image(vk::Format::R8G8B8A8_SRGB, [TEXTURE_SIZE; 2]).layers(layers).mipmapped().build();
    gpu.run(|commands| commands.copy_buffer_to_image(texels, image, image.buffer_region(0)));
    image.generate_mipmaps()
}

fn objects(gpu: &Gpu) -> Vec<Object<'_>> {
    let object = |mesh: &Mesh, model, material: Material, repeat, tint, gloss| Object {
        vertices: gpu.buffer(&mesh.vertices),
        indices: gpu.buffer(&mesh.indices),
        surface: Surface { model, tint, gloss, repeat, layer: material as u8 as f32 },
    };
    let (knot, sphere) = (Mesh::knot([480, 48], 0.58), Mesh::sphere([96, 48]));
    let ball = |x, z, radius, material, repeat, tint, gloss| {
        object(&sphere, Matrix::place([x, radius, z], radius, x), material, repeat, tint, gloss)
    };
    vec![
        object(&knot, Matrix::place([0.0, 3.38, 0.0], 0.96, 0.35), Material::Bands, [18.0, 1.0], [1.0; 3], 1.0),
        ball(-6.2, 1.0, 1.7, Material::Stone, [2.0, 1.0], [1.0, 0.93, 0.84], 0.0),
        ball(-3.7, 4.4, 0.6, Material::Bands, [4.0, 1.0], [1.0; 3], 1.0),
        ball(5.9, 1.4, 1.35, Material::Tiles, [6.0, 3.0], [1.5, 0.42, 0.2], 1.0),
        ball(3.7, 4.6, 0.7, Material::Stone, [1.0, 0.5], [0.5, 0.5, 0.55], 0.0),
        ball(10.5, -7.0, 1.6, Material::Stone, [2.0, 1.0], [1.0, 0.8, 0.6], 0.0),
        object(&Mesh::floor(), Matrix::place([0.0; 3], 150.0, 0.6), Material::Tiles, [75.0; 2], [0.9; 3], 0.25),
    ]
}

fn draw_objects(pass: &Commands<'_>, objects: &[Object<'_>]) {
    for object in objects {
        pass.push(&object.surface).vertices(&[object.vertices]).indices(object.indices, vk::IndexType::UINT32);
        pass.draw_indexed(0..object.indices.size as u32 / 4, 0, 0..1);
    }
}

/// Draws a shadow map, and then the sky and the objects with 4× multisampling.
fn render(gpu: &Gpu) -> Vec<[u8; 4]> {
    let with_sky = |source: &str| Spirv::fragment(&[include_str!("shaders/sky.glsl"), source].concat());
    let camera =
        Matrix::perspective(0.62, SIZE[0] as f32 / SIZE[1] as f32, 1.0, 300.0) * Matrix::look_at(EYE, [0.0, 2.6, 0.0]);
    let sun = Matrix::perspective(0.85, 1.0, 15.0, 70.0) * Matrix::look_at(SUN, [1.0, 0.0, -1.0]);
    let frame = |view: Matrix| {
        let points = [EYE, SUN].map(|[x, y, z]| [x, y, z, 1.0]);
        gpu.buffer(&[&view.0[..], &sun.0, &points].concat()).uniform()
    };
    let (objects, vertex) = (objects(gpu), Spirv::vertex(include_str!("shaders/object.vert")));

    let shadows = gpu.target([2048; 2]).depth_stencil(vk::Format::D16_UNORM, 1.0, 0).build();
    let cast = gpu
        .graphics(&shadows, &vertex, &Spirv::fragment("void main() {}"))
        .bind([frame(sun)])
        .vertices::<Vertex>(&Vertex::ATTRIBUTES)
        .depth(vk::CompareOp::LESS)
        .build();

    let target = gpu.target(SIZE).color(vk::Format::R8G8B8A8_SRGB, [0.0; 4]);
    let target = target.depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).samples(4).transient().build();
    let trilinear = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT));
    let compare = sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE)
        .compare_enable(true)
        .compare_op(vk::CompareOp::LESS_OR_EQUAL);
    let shadow_map = shadows.depth_stencil.expect("the target has depth").sampled(gpu.sampler(compare));
    let sky = gpu.graphics(&target, &Spirv::full_screen(), &with_sky(include_str!("shaders/backdrop.frag"))).build();
    let shade = gpu
        .graphics(&target, &vertex, &with_sky(include_str!("shaders/object.frag")))
        .bind([frame(camera), paint_materials(gpu).sampled(trilinear), shadow_map])
        .vertices::<Vertex>(&Vertex::ATTRIBUTES)
        .cull(vk::CullModeFlags::BACK)
        .depth(vk::CompareOp::LESS)
        .build();

    let start = Instant::now();
    gpu.run(|commands| {
        commands.pass(&shadows, |pass| draw_objects(pass.bind(&cast), &objects));
        commands.pass(&target, |pass| {
            pass.bind(&sky).draw(0..3, 0..1);
            draw_objects(pass.bind(&shade), &objects);
        });
    });
    let triangles: usize = objects.iter().map(|object| object.indices.size / 12).sum();
    println!("graphics: {triangles} triangles with shadows and 4x MSAA in {:.1?}", start.elapsed());
    target.read()
}
