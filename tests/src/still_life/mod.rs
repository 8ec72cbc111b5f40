//! A recursive path tracer in a ray-tracing pipeline, and the scene that the demo and the benchmark give it.

use crate::scene::{Matrix, Mesh, Vector};
use crate::{Buffer, Commands, Gpu, HitGroup, Random, RayPipeline, Spirv, Stage, Structure};
use bytemuck::{Pod, Zeroable};

/// The most rays in one path. A shadow ray from its last hit goes one level deeper.
const PATH_RAYS: u32 = 6;
const EYE: Vector = [0.0, 4.0, 15.5];
const CENTRE: Vector = [0.0, 2.3, 0.0];

/// Each has a closest-hit shader of its own.
#[derive(Clone, Copy)]
enum Material {
    Tiles,
    Paint,
    Metal,
    Glass,
}

/// The data of a hit record.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Surface {
    colour: Vector,
    roughness: f32,
    vertices: u64,
    indices: u64,
}

struct Model {
    structure: Structure,
    vertices: u64,
    indices: u64,
    triangles: usize,
}

impl Model {
    fn new(gpu: &Gpu, mesh: &Mesh) -> Self {
        Self {
            structure: gpu.bottom_level(&[gpu.indexed_triangles(mesh)]),
            vertices: gpu.addressed(&mesh.vertices).1,
            indices: gpu.addressed(&mesh.indices).1,
            triangles: mesh.indices.len() / 3,
        }
    }
}

struct Object<'a> {
    model: &'a Model,
    place: Matrix,
    material: Material,
    colour: Vector,
    roughness: f32,
}

/// A knot and five balls on a floor, among marbles.
fn objects([floor, knot, sphere]: &[Model; 3]) -> Vec<Object<'_>> {
    use Material::*;
    let object = |model, place, material, colour, roughness| Object { model, place, material, colour, roughness };
    let mut balls = vec![
        ([-5.7, 1.6, 1.7], Glass, [0.96, 1.0, 0.98], 0.0),
        ([5.9, 0.6, 1.6], Metal, [0.9, 0.92, 0.95], 0.0),
        ([3.3, 4.6, 0.8], Paint, [0.7, 0.04, 0.03], 0.0),
        ([-9.5, -6.0, 1.5], Paint, [0.03, 0.16, 0.5], 0.0),
        ([10.5, -7.0, 1.4], Metal, [0.95, 0.55, 0.4], 0.1),
    ];
    let mut random = Random::new(3);
    for _ in 0..110 {
        let [x, z, radius] = [(-13.0, 13.0), (-11.0, 7.5), (0.18, 0.42)].map(|(low, high)| random.between(low, high));
        let colour =
            random.pick(&[[0.8, 0.3, 0.04], [0.04, 0.4, 0.4], [0.8, 0.75, 0.65], [0.6, 0.06, 0.1], [0.1, 0.2, 0.6]]);
        let material = random.pick(&[Paint, Paint, Paint, Metal, Glass]);
        let colour = if matches!(material, Paint) { colour } else { colour.map(|channel| 0.6 + 0.45 * channel) };
        let is_apart = |&([u, w, other], ..): &(Vector, _, _, _)| (x - u).hypot(z - w) > radius + other + 0.2;
        if x.hypot(z) > 2.8 && balls.iter().all(is_apart) {
            balls.push(([x, z, radius], material, colour, 0.0));
        }
    }
    let mut objects = vec![
        object(floor, Matrix::place([0.0; 3], 400.0, 0.6), Tiles, [0.62, 0.58, 0.52], 0.0),
        object(knot, Matrix::place([0.0, 3.1, 0.0], 0.88, 0.35), Metal, [1.0, 0.66, 0.26], 0.03),
    ];
    objects.extend(balls.into_iter().map(|([x, z, radius], material, colour, roughness)| {
        object(sphere, Matrix::place([x, radius, z], radius, x), material, colour, roughness)
    }));
    objects
}

pub struct StillLife<'g> {
    /// The picture, with a byte for each channel.
    pub pixels: Buffer<'g>,
    /// With those of every instance.
    pub triangles: usize,
    rays: RayPipeline,
    size: [u32; 2],
}

impl<'g> StillLife<'g> {
    /// The device needs [`crate::Extension::RayTracingPipeline`]. `paths` is the number for each pixel.
    pub fn new(gpu: &'g Gpu, size @ [width, height]: [u32; 2], paths: u32) -> Self {
        let models =
            [Mesh::floor(), Mesh::knot([720, 64], 0.58), Mesh::sphere([96, 48])].map(|it| Model::new(gpu, &it));
        let objects = objects(&models);
        let instances = (0..)
            .zip(&objects)
            .map(|(index, it)| it.model.structure.instance().transform(it.place).record_offset(index));
        let scene = gpu.top_level(&instances.collect::<Vec<_>>());
        let pixels = gpu.zeroed::<u32>((width * height) as usize);

        let shader =
            |stage, parts: &[&str]| Spirv::rays(stage, &[&[include_str!("path.glsl")], parts].concat().concat());
        let generation = shader(Stage::RayGeneration, &[include_str!("camera.rgen")]);
        let misses = [include_str!("sky.rmiss"), include_str!("shadow.rmiss")].map(|it| shader(Stage::Miss, &[it]));
        let materials = [
            include_str!("tiles.rchit"),
            include_str!("paint.rchit"),
            include_str!("metal.rchit"),
            include_str!("glass.rchit"),
        ]
        .map(|material| shader(Stage::ClosestHit, &[include_str!("surface.glsl"), material]));
        let builder = gpu
            .ray_tracing(&generation)
            .data(Matrix::look_at(EYE, CENTRE))
            .data(EYE)
            .data(paths)
            .miss(&misses[0])
            .miss(&misses[1]);
        let builder = objects.iter().fold(builder, |builder, &Object { model, material, colour, roughness, .. }| {
            let surface = Surface { colour, roughness, vertices: model.vertices, indices: model.indices };
            builder.hit(HitGroup::closest(&materials[material as usize])).data(surface)
        });
        let rays = builder
            .specialise(0, PATH_RAYS)
            .recursion_depth(PATH_RAYS + 1)
            .bind([scene.binding(), pixels.storage()])
            .build();
        Self { pixels, triangles: objects.iter().map(|object| object.model.triangles).sum(), rays, size }
    }

    pub fn record(&self, commands: &Commands<'_>) {
        commands.bind(&self.rays.pipeline).trace(&self.rays, [self.size[0], self.size[1], 1]);
    }
}
