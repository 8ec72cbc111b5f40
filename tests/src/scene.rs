//! Meshes, matrices and PNG output for the demo and the benchmark.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use std::array::from_fn;
use std::f32::consts::{PI, TAU};
use std::fs::File;
use std::io::{self, BufWriter};
use std::ops::Mul;
use std::path::Path;

pub type Vector = [f32; 3];

pub fn difference(a: Vector, b: Vector) -> Vector {
    from_fn(|i| a[i] - b[i])
}

pub fn dot(a: Vector, b: Vector) -> f32 {
    (0..3).map(|i| a[i] * b[i]).sum()
}

fn unit_cross(a: Vector, b: Vector) -> Vector {
    unit(from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]))
}

pub fn unit(a: Vector) -> Vector {
    let length = dot(a, a).sqrt();
    a.map(|x| x / length)
}

/// A column-major matrix, as GLSL's `mat4`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Matrix(pub [[f32; 4]; 4]);

impl Matrix {
    /// Scales, turns about the y axis, and moves to `position`.
    pub fn place([x, y, z]: Vector, scale: f32, turn: f32) -> Self {
        let (sin, cos) = (turn.sin() * scale, turn.cos() * scale);
        Self([[cos, 0.0, -sin, 0.0], [0.0, scale, 0.0, 0.0], [sin, 0.0, cos, 0.0], [x, y, z, 1.0]])
    }

    /// The view from `eye` towards `centre`, with y up.
    pub fn look_at(eye: Vector, centre: Vector) -> Self {
        let back = unit(difference(eye, centre));
        let right = unit_cross([0.0, 1.0, 0.0], back);
        let up = unit_cross(back, right);
        let axis = |i: usize| [right[i], up[i], back[i], 0.0];
        Self([axis(0), axis(1), axis(2), [-dot(right, eye), -dot(up, eye), -dot(back, eye), 1.0]])
    }

    /// A projection into Vulkan's clip space, where y points down and depth runs from 0 to 1.
    pub fn perspective(vertical_angle: f32, aspect: f32, near: f32, far: f32) -> Self {
        let (zoom, depth) = (1.0 / (vertical_angle / 2.0).tan(), far / (near - far));
        Self([
            [zoom / aspect, 0.0, 0.0, 0.0],
            [0.0, -zoom, 0.0, 0.0],
            [0.0, 0.0, depth, -1.0],
            [0.0, 0.0, near * depth, 0.0],
        ])
    }
}

impl Mul for Matrix {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(from_fn(|column| from_fn(|row| (0..4).map(|k| self.0[k][row] * other.0[column][k]).sum())))
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: Vector,
    pub normal: Vector,
    pub uv: [f32; 2],
}

impl Vertex {
    pub const ATTRIBUTES: [(vk::Format, u32); 3] =
        [(vk::Format::R32G32B32_SFLOAT, 0), (vk::Format::R32G32B32_SFLOAT, 12), (vk::Format::R32G32_SFLOAT, 24)];
}

/// An indexed triangle list, counter-clockwise from outside.
pub struct Mesh {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
}

impl Mesh {
    /// Tessellates a surface over the unit square. `surface` returns a position and a normal.
    pub fn grid([columns, rows]: [u32; 2], surface: impl Fn(f32, f32) -> (Vector, Vector)) -> Self {
        let vertex = |i: u32| {
            let uv = [(i % (columns + 1)) as f32 / columns as f32, (i / (columns + 1)) as f32 / rows as f32];
            let (position, normal) = surface(uv[0], uv[1]);
            Vertex { position, normal, uv }
        };
        let cell = |i: u32| {
            let (near, far) = (i + i / columns, i + i / columns + columns + 1);
            [near, near + 1, far, far, near + 1, far + 1]
        };
        Self {
            vertices: (0..(columns + 1) * (rows + 1)).map(vertex).collect(),
            indices: (0..columns * rows).flat_map(cell).collect(),
        }
    }

    /// The square from -1 to 1 in x and z, facing up.
    pub fn floor() -> Self {
        Self::grid([1, 1], |u, v| ([u * 2.0 - 1.0, 0.0, 1.0 - v * 2.0], [0.0, 1.0, 0.0]))
    }

    pub fn sphere(cells: [u32; 2]) -> Self {
        Self::grid(cells, |u, v| {
            let radius = (v * PI).sin();
            let point = [radius * (u * TAU).sin(), -(v * PI).cos(), radius * (u * TAU).cos()];
            (point, point)
        })
    }

    /// A tube around a trefoil of radius 3 that stands in the xy plane.
    pub fn knot(cells: [u32; 2], thickness: f32) -> Self {
        let curve = |t: f32| [t.sin() + 2.0 * (2.0 * t).sin(), t.cos() - 2.0 * (2.0 * t).cos(), -(3.0 * t).sin()];
        Self::grid(cells, |u, v| {
            let centre = curve(u * TAU);
            let along = difference(curve(u * TAU + 0.01), curve(u * TAU - 0.01));
            let side = unit_cross(along, [0.0, 0.0, 1.0]);
            let over = unit_cross(side, along);
            let normal: Vector = from_fn(|i| side[i] * (v * TAU).cos() + over[i] * (v * TAU).sin());
            (from_fn(|i| centre[i] + thickness * normal[i]), normal)
        })
    }
}

/// Writes the colour channels of `pixels`.
pub fn write_png(path: &Path, [width, height]: [u32; 2], pixels: &[[u8; 4]]) -> io::Result<()> {
    let mut encoder = png::Encoder::new(BufWriter::new(File::create(path)?), width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::High);
    let rgb: Vec<u8> = pixels.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&rgb)?;
    Ok(writer.finish()?)
}
