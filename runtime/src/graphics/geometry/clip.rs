//! Clips points, lines and triangles. New vertices are weights of the old ones, so no attribute is touched.

use super::project::SMALLEST_W;
use pumice_compiler::abi::MAX_DISTANCES;
use smallvec::SmallVec;
use std::array;

#[derive(Clone, Copy, Debug)]
pub struct Vertex {
    pub position: [f64; 4],
    /// The weights of the primitive's second and third vertices.
    pub weights: [f64; 2],
    pub distances: [f64; MAX_DISTANCES],
}

pub type Polygon = SmallVec<[Vertex; 6]>;

/// What to clip against.
pub struct Volume {
    /// How far x and y may go, as multiples of w.
    pub extent: [f64; 2],
    /// The least z as a multiple of w, if z is clipped.
    pub near: Option<f64>,
    pub distances: usize,
}

#[derive(Clone, Copy)]
enum Plane {
    Eye,
    Side { axis: usize, sign: f64 },
    Near,
    Far,
    User(usize),
}

impl Volume {
    fn planes(&self) -> impl Iterator<Item = Plane> + use<> {
        let sides = [0, 1].into_iter().flat_map(|axis| [-1.0, 1.0].map(|sign| Plane::Side { axis, sign }));
        let depth = [Plane::Near, Plane::Far].into_iter().take(if self.near.is_some() { 2 } else { 0 });
        depth.chain((0..self.distances).map(Plane::User)).chain(sides).chain([Plane::Eye])
    }

    fn distance(&self, plane: Plane, vertex: &Vertex) -> f64 {
        let [_, _, z, w] = vertex.position;
        match plane {
            Plane::Eye => w - f64::from(SMALLEST_W),
            Plane::Side { axis, sign } => self.extent[axis] * w + sign * vertex.position[axis],
            Plane::Near => z - self.near.unwrap_or(0.0) * w,
            Plane::Far => w - z,
            Plane::User(index) => vertex.distances[index].clamp(f32::MIN.into(), f32::MAX.into()),
        }
    }

    /// What is left of a point, a line or a convex polygon.
    pub fn clip(&self, mut vertices: Polygon) -> Polygon {
        let closed = vertices.len() > 2;
        for plane in self.planes() {
            let distance = |vertex: &Vertex| self.distance(plane, vertex);
            let is_outside = |vertex: &Vertex| distance(vertex) < 0.0;
            if !vertices.iter().any(is_outside) {
                continue;
            }
            let mut kept = Polygon::new();
            for (index, vertex) in vertices.iter().enumerate() {
                kept.extend((!is_outside(vertex)).then_some(*vertex));
                let next = vertices.get(index + 1).or(vertices.first().filter(|_| closed));
                if let Some(next) = next.filter(|next| is_outside(next) != is_outside(vertex)) {
                    // Always from the inside, so that triangles that share the edge find the same point.
                    let (inside, outside) = if is_outside(next) { (vertex, next) } else { (next, vertex) };
                    kept.push(between(inside, outside, distance(inside) / (distance(inside) - distance(outside))));
                }
            }
            vertices = kept;
        }
        vertices
    }
}

fn between(a: &Vertex, b: &Vertex, t: f64) -> Vertex {
    fn mix<const N: usize>(a: [f64; N], b: [f64; N], t: f64) -> [f64; N] {
        array::from_fn(|index| a[index] + t * (b[index] - a[index]))
    }
    Vertex {
        position: mix(a.position, b.position, t),
        weights: mix(a.weights, b.weights, t),
        distances: mix(a.distances, b.distances, t),
    }
}
