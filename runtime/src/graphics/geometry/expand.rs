//! Turns every primitive but a plain triangle into shapes.
//!
//! A clipped triangle becomes a fan. A line becomes a rectangle, and a point a square.

use super::bins::{self, Bins, Corner, Derived, Shape};
use super::clip::{Polygon, Vertex, Volume};
use super::project::{SMALLEST_W, project};
use crate::graphics::plan::{Plan, SUBPIXELS, Viewport};
use crate::graphics::state::{LINE_WIDTHS, POINT_SIZES};
use ash::vk::PolygonMode;
use pumice_compiler::abi::vertex;
use smallvec::SmallVec;
use std::array;

/// Keeps a corner in range whatever the viewport is.
const FARTHEST: f32 = 65_536.0 * SUBPIXELS as f32;

/// A vertex in the framebuffer.
#[derive(Clone, Copy)]
struct Point {
    /// In sub-pixel steps.
    at: [f32; 2],
    depth: f32,
    inverse_w: f32,
    weights: [f32; 2],
}

impl Point {
    fn snapped(self) -> [i32; 2] {
        self.at.map(|at| at.clamp(-FARTHEST, FARTHEST).round_ties_even() as i32)
    }

    fn moved(self, [x, y]: [f32; 2]) -> Self {
        Self { at: [self.at[0] + x, self.at[1] + y], ..self }
    }

    fn weights_over_w(self) -> [f32; 2] {
        self.weights.map(|weight| weight * self.inverse_w)
    }
}

struct Expansion<'a> {
    plan: &'a Plan<'a>,
    viewport: &'a Viewport,
    shape: Shape,
    records: [u32; 3],
    bins: &'a mut Bins,
}

/// `shape` names the primitive's `count` corners.
pub fn primitive(plan: &Plan, mut shape: Shape, count: usize, bins: &mut Bins) {
    let (fixed, stage) = (&plan.state.fixed, &plan.state.vertex_shader.interface().vertex);
    let records = shape.corners.map(|corner| bins.corner(corner).record);
    let provoking = |word| bins.records.floats::<1>(records[0] as usize, word)[0].to_bits();
    if stage.layer {
        shape.layer = provoking(vertex::LAYER).min(u16::MAX.into()) as u16;
    }
    if stage.viewport_index {
        shape.viewport = provoking(vertex::VIEWPORT_INDEX).min(plan.viewports.len() as u32 - 1) as u8;
    }
    let viewport = &plan.viewports[usize::from(shape.viewport)];
    let filled = count == 3 && fixed.polygon_mode == PolygonMode::FILL;
    let volume = Volume {
        extent: viewport.guard.map(|guard| if filled { guard } else { guard.min(1.0) }.into()),
        depth: !fixed.depth_clamp,
        distances: stage.clip_distances as usize,
    };
    let vertex = |(&record, weights): (&u32, [f64; 2])| {
        let distance =
            |index| bins.records.floats::<1>(record as usize, vertex::CLIP_DISTANCE + index as i32)[0].into();
        Vertex {
            position: bins.records.floats(record as usize, vertex::POSITION).map(f64::from),
            weights,
            distances: array::from_fn(|index| if index < volume.distances { distance(index) } else { 0.0 }),
        }
    };
    let whole: Polygon = records[..count].iter().zip([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]).map(vertex).collect();
    let point = |vertex: &Vertex| {
        let [x, y, z, w] = vertex.position.map(|value| value as f32);
        let ([x, y, depth], inverse_w) = project(viewport, [x, y, z, w.max(SMALLEST_W)]);
        Point { at: [x, y], depth, inverse_w, weights: vertex.weights.map(|weight| weight as f32) }
    };
    let mut points: SmallVec<[Point; 8]> = volume.clip(whole).iter().map(point).collect();
    let mut expansion = Expansion { plan, viewport, shape: Shape { front: true, ..shape }, records, bins };
    match (count, &points[..]) {
        (1, &[point]) => expansion.point(point),
        (2, &[from, to]) => expansion.line(from, to),
        (3, [_, _, _, ..]) => expansion.polygon(&mut points),
        _ => {}
    }
}

impl Expansion<'_> {
    fn polygon(&mut self, points: &mut [Point]) {
        let fan = |points: &[Point], index: usize| [points[0], points[index], points[index + 1]];
        let area_of = |[a, b, c]: [Point; 3]| bins::area(a.snapped(), b.snapped(), c.snapped());
        let area: i64 = (1..points.len() - 1).map(|index| area_of(fan(points, index))).sum();
        self.shape.front = self.plan.faces_front(area);
        if self.plan.culls[usize::from(self.shape.front)] {
            return;
        }
        let largest =
            (1..points.len() - 1).map(|index| fan(points, index)).max_by_key(|&triangle| area_of(triangle).abs());
        let deepest = points.iter().fold(0.0, |deepest, point| point.depth.abs().max(deepest));
        let bias = self.plan.depth_bias(largest.map_or([0.0; 2], slopes), deepest);
        points.iter_mut().for_each(|point| point.depth += bias);
        match self.plan.state.fixed.polygon_mode {
            PolygonMode::POINT => points.iter().for_each(|&point| self.point(point)),
            PolygonMode::LINE => {
                (0..points.len()).for_each(|index| self.line(points[index], points[(index + 1) % points.len()]))
            }
            _ => {
                // Snapping can turn a sliver of the fan over, and it would then overlap its neighbours.
                let triangles = (1..points.len() - 1).map(|index| fan(points, index));
                for triangle in triangles.filter(|&triangle| area_of(triangle).signum() == area.signum()) {
                    self.add(&triangle, triangle.map(Point::weights_over_w), self.records);
                }
            }
        }
    }

    fn line(&mut self, from: Point, to: Point) {
        let [dx, dy] = [to.at[0] - from.at[0], to.at[1] - from.at[1]];
        let width = self.plan.state.fixed.line_width.clamp(LINE_WIDTHS[0], LINE_WIDTHS[1]);
        let scale = 0.5 * width * SUBPIXELS as f32 / (dx * dx + dy * dy).sqrt();
        if scale.is_finite() {
            let (left, right) = ([-dy * scale, dx * scale], [dy * scale, -dx * scale]);
            let corners = [from.moved(left), to.moved(left), to.moved(right), from.moved(right)];
            self.add(&corners, [from, to, to].map(Point::weights_over_w), self.records);
        }
    }

    fn point(&mut self, centre: Point) {
        // A polygon's corner shows the vertex that it is nearest to.
        let nearest = [1.0 - centre.weights[0] - centre.weights[1], centre.weights[0], centre.weights[1]];
        let record =
            self.records[(0..3).fold(0, |best, index| if nearest[index] > nearest[best] { index } else { best })];
        let sized = self.plan.state.vertex_shader.interface().vertex.point_size;
        let size = if sized { self.bins.records.floats::<1>(record as usize, vertex::POINT_SIZE)[0] } else { 1.0 };
        let half = 0.5 * size.max(POINT_SIZES[0]).min(POINT_SIZES[1]) * SUBPIXELS as f32;
        let corners = [[-half, -half], [half, -half], [half, half], [-half, half]].map(|offset| centre.moved(offset));
        if self.records.iter().all(|&other| other == record) {
            self.add(&corners, [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]], self.records);
        } else {
            // Flat inputs still come from the polygon's provoking vertex.
            self.add(&corners, [centre.weights_over_w(); 3], self.records);
        }
    }

    /// Adds a triangle or a quadrilateral, whose first three corners define its planes.
    fn add(&mut self, points: &[Point], weights: [[f32; 2]; 3], records: [u32; 3]) {
        let snapped: SmallVec<[[i32; 2]; 4]> = points.iter().map(|point| point.snapped()).collect();
        let fourth = snapped.get(3).copied();
        let limit = if fourth.is_some() { self.viewport.scissor } else { self.viewport.visible };
        let bounds = bins::bounds(&snapped, self.plan.samples.margin).intersect(limit);
        if bounds.is_empty() || bins::area(snapped[0], snapped[1], snapped[2]) == 0 {
            return;
        }
        let first = self.bins.corners.len() as u32;
        self.bins.corners.extend((0..3).map(|index| Corner {
            at: snapped[index],
            depth: points[index].depth,
            inverse_w: points[index].inverse_w,
            record: records[index],
            ..Corner::default()
        }));
        let derived = self.bins.add_derived(Derived { weights, fourth });
        self.bins.shapes.push(Shape { corners: [first, first + 1, first + 2], derived, bounds, ..self.shape });
    }
}

/// The change in depth per pixel along each axis.
fn slopes([a, b, c]: [Point; 3]) -> [f32; 2] {
    let [u, v] =
        [b, c].map(|point| [point.at[0] - a.at[0], point.at[1] - a.at[1], point.depth - a.depth].map(f64::from));
    let scale = f64::from(SUBPIXELS) / (u[0] * v[1] - u[1] * v[0]);
    if scale.is_finite() {
        [u[2] * v[1] - v[2] * u[1], v[2] * u[0] - u[2] * v[0]].map(|slope| (slope * scale) as f32)
    } else {
        [0.0; 2]
    }
}
