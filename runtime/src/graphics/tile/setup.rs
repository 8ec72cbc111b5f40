//! Triangle set-up: edge functions and interpolation planes, relative to a tile.

use crate::graphics::geometry::{Bins, Corner, Derived, Shape, area};
use crate::graphics::plan::{Plan, SUBPIXELS};
use pumice_compiler::abi::{MAX_SAMPLES, Plane, Primitive, vertex};
use std::array::from_fn;

/// An edge function that is further from 0 than this keeps its sign all over a tile.
const DECIDED: i64 = 1 << 30;

/// A function that is at least 0 on the inner side of an edge, and on the edge if that is a top or left one.
#[derive(Clone, Copy, Default)]
pub struct Edge {
    pub per_x: i32,
    pub per_y: i32,
    /// At the tile's corner, in sub-pixel steps.
    at_corner: i64,
}

impl Edge {
    /// `sign` is that of the shape's area.
    #[inline(always)]
    fn new(from: [i32; 2], to: [i32; 2], sign: i32, corner: [i32; 2]) -> Self {
        let (per_x, per_y) =
            (from[1].wrapping_sub(to[1]).wrapping_mul(sign), to[0].wrapping_sub(from[0]).wrapping_mul(sign));
        let top_left = (per_x > 0) | ((per_x == 0) & (per_y >= 0));
        let distance = |axis: usize| i64::from(corner[axis]) - i64::from(from[axis]);
        Self {
            per_x,
            per_y,
            at_corner: i64::from(per_x) * distance(0) + i64::from(per_y) * distance(1) - i64::from(!top_left),
        }
    }

    /// The function at a sample of the tile's first pixel, scaled so that a pixel adds `per_x` or `per_y`.
    /// Rounding down keeps its sign at every pixel.
    #[inline(always)]
    fn at_sample(&self, [x, y]: [i32; 2]) -> i32 {
        let value = self.at_corner + i64::from(self.per_x) * i64::from(x) + i64::from(self.per_y) * i64::from(y);
        (value >> SUBPIXELS.ilog2()).clamp(-DECIDED, DECIDED) as i32
    }
}

/// The edges of a convex shape in a tile, and each one's value at each sample of the tile's first pixel.
pub struct Edges<const EDGES: usize, const SAMPLES: usize> {
    pub edges: [Edge; EDGES],
    pub at_samples: [[i32; EDGES]; SAMPLES],
}

impl<const EDGES: usize, const SAMPLES: usize> Edges<EDGES, SAMPLES> {
    /// This and [`primitive`] are scalar work, which vector code would only make longer, so they are not inlined into it.
    #[inline(never)]
    pub fn new(points: &[[i32; 2]; 4], tile: [i32; 2], locations: &[[i32; 2]; MAX_SAMPLES]) -> Self {
        let (sign, corner) = (area(points[0], points[1], points[2]).signum() as i32, tile.map(|at| at * SUBPIXELS));
        let edges: [Edge; EDGES] = from_fn(|index| Edge::new(points[index], points[(index + 1) % EDGES], sign, corner));
        Self { edges, at_samples: from_fn(|sample| from_fn(|index| edges[index].at_sample(locations[sample]))) }
    }

    /// Each edge's least and greatest value at the first `samples` samples.
    #[inline(never)]
    pub fn extremes(&self, samples: usize) -> [[i32; 2]; EDGES] {
        let values = |edge: usize| self.at_samples[..samples].iter().map(move |at_sample| at_sample[edge]);
        from_fn(|edge| [values(edge).fold(i32::MAX, i32::min), values(edge).fold(i32::MIN, i32::max)])
    }
}

/// The planes of a shape, with their origin at the corner of pixel `origin`.
#[inline(never)]
pub fn primitive(plan: &Plan, bins: &Bins, shape: &Shape, origin: [i32; 2], result: &mut Primitive) {
    let ([a, b, c], derived) = (shape.corners.map(|corner| &bins.corners[corner as usize]), bins.derived(shape));
    let weights =
        derived.map_or([[0.0, 0.0], [b.inverse_w, 0.0], [0.0, c.inverse_w]], |&Derived { weights, .. }| weights);
    let values = |corner: &Corner, [first, second]: [f32; 2]| [first, second, corner.inverse_w, corner.depth];
    let (at_a, at_b, at_c) = (values(a, weights[0]), values(b, weights[1]), values(c, weights[2]));

    let from_a = |point: [i32; 2], axis: usize| f64::from(point[axis]) - f64::from(a.at[axis]);
    let (steps, scale) = (f64::from(SUBPIXELS), 1.0 / area(a.at, b.at, c.at) as f64);
    let (bx, by, cx, cy) =
        (from_a(b.at, 0) * scale, from_a(b.at, 1) * scale, from_a(c.at, 0) * scale, from_a(c.at, 1) * scale);
    let origin = [origin[0] * SUBPIXELS, origin[1] * SUBPIXELS];
    let mut planes = [Plane::default(); 4];
    for (index, plane) in planes.iter_mut().enumerate() {
        let first = f64::from(at_a[index]);
        let (to_b, to_c) = (f64::from(at_b[index]) - first, f64::from(at_c[index]) - first);
        let (per_x, per_y) = (to_b * cy - to_c * by, to_c * bx - to_b * cx);
        let at_origin = first + per_x * from_a(origin, 0) + per_y * from_a(origin, 1);
        *plane = Plane { at_origin: at_origin as f32, per_x: (per_x * steps) as f32, per_y: (per_y * steps) as f32 };
    }
    let [first, second, inverse_w, mut depth] = planes;
    if plan.state.fixed.depth_bias_enable && derived.is_none() {
        depth.at_origin +=
            plan.depth_bias([depth.per_x, depth.per_y], a.depth.abs().max(b.depth.abs()).max(c.depth.abs()));
    }
    let w = |corner: &Corner| if plan.needs_w { bins.records.float(corner.record, vertex::POSITION + 3) } else { 0.0 };
    *result = Primitive {
        vertices: [bins.records.pointer(a.record), bins.records.pointer(b.record), bins.records.pointer(c.record)],
        weights: [first, second],
        inverse_w,
        depth,
        w: [w(b), w(c)],
        front_facing: shape.front.into(),
        id: shape.id,
        // The shader reads what was written, even if that is out of range.
        layer: if plan.last_stage.outputs.layer { bins.records.word(a.record, vertex::LAYER) } else { 0 },
        viewport: if plan.last_stage.outputs.viewport_index {
            bins.records.word(a.record, vertex::VIEWPORT_INDEX)
        } else {
            0
        },
    };
}
