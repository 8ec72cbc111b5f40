//! The triangles and the rays that the drivers and Embree share.

use pumice_tests::Random;
use pumice_tests::scene::{Matrix, Mesh, Vector, Vertex, dot, unit};
use std::array::from_fn;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Ray {
    pub origin: Vector,
    pub near: f32,
    pub direction: Vector,
    pub far: f32,
}

fn append(whole: &mut Mesh, part: &Mesh, Matrix(columns): Matrix) {
    let apply = |v: Vector, w: f32| from_fn(|row| dot(v, from_fn(|column| columns[column][row])) + w * columns[3][row]);
    let first = whole.vertices.len() as u32;
    whole.indices.extend(part.indices.iter().map(|index| first + index));
    whole.vertices.extend(part.vertices.iter().map(|it| Vertex {
        position: apply(it.position, 1.0),
        normal: unit(apply(it.normal, 0.0)),
        uv: it.uv,
    }));
}

/// Uneven ground inside a wall, with knots and balls of many sizes. The wall's triangles are long and thin.
///
/// There are 300,000 triangles for each step of `detail`.
pub fn mesh(detail: u32) -> Mesh {
    let mut whole = Mesh::grid([160 * detail.isqrt(), 180 * detail / detail.isqrt()], |u, v| {
        let (x, z) = (40.0 * u - 20.0, 20.0 - 40.0 * v);
        (
            [x, 0.5 * x.sin() * (0.7 * z).cos(), z],
            unit([-0.5 * x.cos() * (0.7 * z).cos(), 1.0, 0.35 * x.sin() * (0.7 * z).sin()]),
        )
    });
    let wall = Mesh::grid([240 * detail, 1], |u, v| {
        let (sin, cos) = (u * std::f32::consts::TAU).sin_cos();
        ([20.0 * cos, 13.0 * v - 1.0, 20.0 * sin], [-cos, 0.0, -sin])
    });
    append(&mut whole, &wall, Matrix::place([0.0; 3], 1.0, 0.0));
    let (mut random, shrink) = (Random::new(1), (detail as f32).cbrt());
    for (part, count, largest) in [(Mesh::knot([240, 24], 0.5), 16, 1.3), (Mesh::sphere([24, 12]), 100, 1.2)] {
        for _ in 0..count * detail {
            let [x, y, z, scale, turn] = [(-13.0, 13.0), (0.5, 7.0), (-13.0, 13.0), (0.2, largest), (0.0, 6.0)]
                .map(|(low, high)| random.between(low, high));
            append(&mut whole, &part, Matrix::place([x, y, z], scale / shrink, turn));
        }
    }
    whole
}

/// Rays as a late bounce of a path tracer has them: from anywhere on the surfaces, scattered diffusely, and in no order.
pub fn rays(mesh: &Mesh, count: usize) -> Vec<Ray> {
    let mut random = Random::new(2);
    let ray = |_| {
        let Vertex { position, normal, .. } = mesh.vertices[random.below(mesh.vertices.len() as u32) as usize];
        let (height, (sin, cos)) = (random.between(-1.0, 1.0), random.between(0.0, std::f32::consts::TAU).sin_cos());
        let radius = (1.0 - height * height).sqrt();
        let aside = [radius * cos, height, radius * sin];
        let direction = unit(from_fn(|axis| normal[axis] + 0.999 * aside[axis]));
        Ray { origin: from_fn(|axis| position[axis] + 0.01 * normal[axis]), near: 0.0, direction, far: 100.0 }
    };
    (0..count).map(ray).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_meshes_have_the_triangles_that_their_workloads_are_named_for() {
        assert_eq!([1, 10].map(|detail| super::mesh(detail).indices.len() / 3), [300_000, 3_000_000]);
    }
}
