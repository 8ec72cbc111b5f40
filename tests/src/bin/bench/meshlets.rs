//! Meshlets that a task shader culls and a mesh shader draws.

use crate::graphics::{Object, camera, depth_target, frame};
use crate::workload::Job;
use pumice_tests::scene::{Matrix, Mesh, Vector, difference, dot, unit};
use pumice_tests::*;
use std::array::from_fn;

/// A meshlet is a square of the mesh's grid with this many cells a side: 64 vertices and 98 triangles.
const SIDE: u32 = 7;
const CELLS: [u32; 2] = [32 * SIDE, 4 * SIDE];
/// The workgroup size of `meshlets.task`.
const MESHLETS_PER_TASK: usize = 32;
const EYE: Vector = [1.0, 5.0, 11.0];

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Meshlet {
    centre: Vector,
    radius: f32,
    /// The normals lie in a cone about this axis.
    axis: Vector,
    /// The sine of the cone's half angle, or 1 if that is a right angle or more.
    spread: f32,
    first_vertex: u32,
    vertex_count: u32,
    first_triangle: u32,
    triangle_count: u32,
}

#[derive(Default)]
struct Meshlets {
    list: Vec<Meshlet>,
    /// Indices of the mesh's vertices.
    vertices: Vec<u32>,
    /// Three indices of the meshlet's vertices, and a spare byte.
    triangles: Vec<[u8; 4]>,
}

impl Meshlets {
    fn add(&mut self, mesh: &Mesh, indices: &[u32]) {
        let mut own = indices.to_vec();
        own.sort_unstable();
        own.dedup();
        let vertices = || own.iter().map(|&index| mesh.vertices[index as usize]);
        let centre = from_fn(|axis| vertices().map(|it| it.position[axis]).sum::<f32>() / own.len() as f32);
        let axis = unit(from_fn(|axis| vertices().map(|it| it.normal[axis]).sum()));
        let offsets = vertices().map(|it| difference(it.position, centre));
        let cosine = vertices().map(|it| dot(it.normal, axis)).fold(1.0, f32::min).max(0.0);
        self.list.push(Meshlet {
            centre,
            radius: offsets.map(|offset| dot(offset, offset)).fold(0.0, f32::max).sqrt(),
            axis,
            spread: (1.0 - cosine * cosine).sqrt(),
            first_vertex: self.vertices.len() as u32,
            vertex_count: own.len() as u32,
            first_triangle: self.triangles.len() as u32,
            triangle_count: indices.len() as u32 / 3,
        });
        let local = |index| own.partition_point(|&other| other < index) as u8;
        self.triangles.extend(indices.as_chunks().0.iter().map(|&[a, b, c]| [local(a), local(b), local(c), 0]));
        self.vertices.extend(own);
    }
}

/// 36 knots of 12,544 triangles each. Some are out of view, and some hide others.
pub fn knots(gpu: &Gpu) -> Job<'_> {
    let (mesh, mut meshlets) = (Mesh::knot(CELLS, 0.7), Meshlets::default());
    let (cells, across) = (mesh.indices.as_chunks::<6>().0, CELLS[0] / SIDE);
    for square in 0..across * CELLS[1] / SIDE {
        let corner = square / across * SIDE * CELLS[0] + square % across * SIDE;
        let indices = (0..SIDE * SIDE).flat_map(|cell| cells[(corner + cell / SIDE * CELLS[0] + cell % SIDE) as usize]);
        meshlets.add(&mesh, &indices.collect::<Vec<_>>());
    }
    let mut random = Random::new(1);
    let place = |index: u32| {
        let position = [5.0 * (index % 6) as f32 - 12.5, 0.0, 5.0 - 5.0 * (index / 6) as f32];
        let [red, green, blue, turn] = from_fn(|_| random.between(0.2, 1.0));
        Object { model: Matrix::place(position, 0.6, 6.0 * turn), colour: [red, green, blue, 1.0] }
    };
    let objects: Vec<_> = (0..36).map(place).collect();

    let view = [&camera(EYE, [0.0, 0.0, -2.0]).0[..], &[[EYE[0], EYE[1], EYE[2], 1.0]]].concat();
    let bindings = [
        gpu.buffer(&view).uniform(),
        gpu.buffer(&meshlets.list).storage(),
        gpu.buffer(&meshlets.vertices).storage(),
        gpu.buffer(&meshlets.triangles).storage(),
        gpu.buffer(&mesh.vertices).storage(),
    ];
    let shader = |stage, source| Spirv::meshes(stage, &[include_str!("shaders/meshlets.glsl"), source].concat());
    let (task, drawing) = (
        shader(Stage::Task, include_str!("shaders/meshlets.task")),
        shader(Stage::Mesh, include_str!("shaders/meshlets.mesh")),
    );
    let (target, fragment) = (depth_target(gpu, 1), Spirv::fragment(include_str!("shaders/lit.frag")));
    let pipeline = gpu
        .mesh_graphics(&target, &drawing, &fragment)
        .task(&task)
        .bind(bindings)
        .cull(vk::CullModeFlags::BACK)
        .depth(vk::CompareOp::LESS)
        .build();
    let tasks = meshlets.list.len().div_ceil(MESHLETS_PER_TASK) as u32;
    frame(gpu, target, move |pass| {
        pass.bind(&pipeline);
        objects.iter().for_each(|object| pass.push(object).draw_mesh_tasks([tasks, 1, 1]));
    })
}
