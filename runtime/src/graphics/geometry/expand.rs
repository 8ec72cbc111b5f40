//! Turns every primitive but a plain triangle into shapes.
//!
//! A clipped triangle becomes a fan. A line becomes a parallelogram, and a point a square.

use super::bins::{self, Bins, Corner, Derived, RasterShape};
use super::clip::{Polygon, Vertex, Volume};
use super::line::{Band, Outline};
use super::project::{SMALLEST_W, project};
use crate::graphics::plan::{Plan, SUBPIXELS, Viewport};
use crate::graphics::state::{LineMode, POINT_SIZES};
use ash::vk::PolygonMode;
use pumice_compiler::abi::vertex;
use smallvec::SmallVec;
use std::array;

/// Keeps a corner in range whatever the viewport is.
const FARTHEST: f64 = 65_536.0 * SUBPIXELS as f64;

/// The nearest sub-pixel step within range. Without SSE4.1 in the baseline, `round_ties_even` would be a call.
#[inline(always)]
fn nearest(at: f64) -> i32 {
    /// Beside 1.5·2⁵², a whole number of either sign stands in the low word.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    if at.is_nan() { 0 } else { (at.clamp(-FARTHEST, FARTHEST) + ROUNDER).to_bits() as i32 }
}

/// A vertex in the framebuffer.
#[derive(Clone, Copy)]
struct Point {
    /// In sub-pixel steps.
    at: [f32; 2],
    depth: f32,
    inverse_w: f32,
    weights: [f32; 2],
}

type Points = SmallVec<[Point; 8]>;

/// The weights of a primitive's second and third vertices, at each of its vertices.
const OWN_WEIGHTS: [[f32; 2]; 3] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];

impl Point {
    fn new(viewport: &Viewport, [x, y, z, w]: [f32; 4], weights: [f32; 2]) -> Self {
        let ([x, y, depth], inverse_w) = project(viewport, [x, y, z, w.max(SMALLEST_W)]);
        Self { at: [x, y], depth, inverse_w, weights }
    }

    fn snapped(self) -> [i32; 2] {
        self.at.map(|at| nearest(at.into()))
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
    shape: RasterShape,
    records: [u32; 3],
    stipple: &'a mut f64,
    bins: &'a mut Bins,
}

/// `shape` names the primitive's `count` corners, the provoking one first. `stipple` is where the line pattern stands.
pub fn primitive(plan: &Plan, mut shape: RasterShape, count: usize, stipple: &mut f64, bins: &mut Bins) {
    let (fixed, stage) = (&plan.state.fixed, &plan.last_stage.outputs);
    let records = shape.corners.map(|corner| bins.corner(corner).record);
    let provoking = |word| bins.records.word(records[0], word);
    if stage.primitive_id {
        shape.id = provoking(vertex::PRIMITIVE_ID);
    }
    if stage.layer && plan.is_layered {
        shape.layer = provoking(vertex::LAYER).min(u16::MAX.into()) as u16;
    }
    if stage.viewport_index {
        shape.viewport = provoking(vertex::VIEWPORT_INDEX).min(plan.viewports.len() as u32 - 1) as u8;
    }
    let viewport = &plan.viewports[usize::from(shape.viewport)];
    // An outcode knows only the first viewport's guard band.
    let is_inside = shape.viewport == 0 && shape.corners.iter().all(|&corner| bins.corner(corner).outcode.is_inside());
    let mut points = Points::new();
    if is_inside {
        for (&record, weights) in records[..count].iter().zip(OWN_WEIGHTS) {
            points.push(Point::new(viewport, bins.records.position(record), weights));
        }
    } else {
        points = clipped(plan, viewport, &records[..count], bins);
    }
    let mut expansion =
        Expansion { plan, viewport, shape: RasterShape { front: true, ..shape }, records, stipple, bins };
    match (count, &points[..]) {
        (1, &[point]) => expansion.point(point),
        (2, &[to, from]) if fixed.provoking_vertex_last => expansion.line(from, to),
        (2, &[from, to]) => expansion.line(from, to),
        (3, [_, _, _, ..]) => expansion.polygon(&mut points),
        _ => {}
    }
}

/// What is left of the primitive whose vertices have these records.
#[inline(never)]
fn clipped(plan: &Plan, viewport: &Viewport, records: &[u32], bins: &Bins) -> Points {
    let fixed = &plan.state.fixed;
    let filled = records.len() == 3 && fixed.polygon_mode == PolygonMode::FILL;
    let volume = Volume {
        extent: viewport.guard.map(|guard| if filled { guard } else { guard.min(1.0) }.into()),
        near: fixed.clips_depth().then_some(if fixed.depth_negative_one_to_one { -1.0 } else { 0.0 }),
        distances: plan.last_stage.outputs.clip_distances as usize,
    };
    let vertex = |(&record, weights): (&u32, [f32; 2])| {
        let distance = |index| bins.records.float(record, vertex::CLIP_DISTANCE + index as i32).into();
        Vertex {
            position: bins.records.position(record).map(f64::from),
            weights: weights.map(f64::from),
            distances: array::from_fn(|index| if index < volume.distances { distance(index) } else { 0.0 }),
        }
    };
    let whole: Polygon = records.iter().zip(OWN_WEIGHTS).map(vertex).collect();
    let point = |vertex: &Vertex| {
        Point::new(viewport, vertex.position.map(|value| value as f32), vertex.weights.map(|weight| weight as f32))
    };
    volume.clip(whole).iter().map(point).collect()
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
                    self.add(
                        triangle,
                        Derived { weights: triangle.map(Point::weights_over_w), outline: None, centred: false },
                    );
                }
            }
        }
    }

    fn line(&mut self, from: Point, to: Point) {
        let fixed = &self.plan.state.fixed;
        let Some(band) = Band::new(fixed, from.snapped(), to.snapped()) else { return };
        let beside = Point { at: [0, 1].map(|axis| (from.snapped()[axis] + band.level[axis]) as f32), ..from };
        let (corners, mut counter) = ([from, to, beside], *self.stipple);
        let (weights, centred) = (corners.map(Point::weights_over_w), fixed.line_mode != LineMode::Rectangular);
        band.outlines(fixed, &mut counter, |outline: Outline| {
            let outline = Some(outline.map(|corner| corner.map(nearest)));
            self.add(corners, Derived { weights, outline, centred });
        });
        *self.stipple = counter;
    }

    fn point(&mut self, centre: Point) {
        // A polygon's corner has the size of the vertex that it is nearest to.
        let nearest = [1.0 - centre.weights[0] - centre.weights[1], centre.weights[0], centre.weights[1]];
        let record =
            self.records[(0..3).fold(0, |best, index| if nearest[index] > nearest[best] { index } else { best })];
        let size = if self.plan.last_stage.outputs.point_size {
            self.bins.records.float(record, vertex::POINT_SIZE)
        } else {
            1.0
        };
        let half =
            0.5 * if size.is_nan() { 1.0 } else { size.clamp(POINT_SIZES[0], POINT_SIZES[1]) } * SUBPIXELS as f32;
        let corners = [[-half, -half], [half, -half], [half, half], [-half, half]].map(|offset| centre.moved(offset));
        // A polygon's corner needs its weights for itself, since flat inputs still come from the provoking vertex.
        let is_polygon = self.records != [record; 3];
        let weights = if is_polygon { [centre.weights_over_w(); 3] } else { [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]] };
        let outline = Some(corners.map(Point::snapped));
        self.add([corners[0], corners[1], corners[2]], Derived { weights, outline, centred: false });
    }

    fn add(&mut self, points: [Point; 3], derived: Derived) {
        let (snapped, margin) = (points.map(Point::snapped), self.plan.samples.margin);
        let bounds = bins::bounds(derived.outline.as_ref().map_or(&snapped[..], |outline| outline), margin)
            .intersect(self.viewport.visible);
        let is_flat = |corners: &[[i32; 2]]| bins::area(corners[0], corners[1], corners[2]) == 0;
        if bounds.is_empty() || is_flat(&snapped) || derived.outline.is_some_and(|outline| is_flat(&outline)) {
            return;
        }
        let first = self.bins.corners.len() as u32;
        self.bins.corners.extend((0..3).map(|index| Corner {
            at: snapped[index],
            depth: points[index].depth,
            inverse_w: points[index].inverse_w,
            record: self.records[index],
            ..Corner::default()
        }));
        let derived = self.bins.add_derived(derived);
        self.bins.shapes.push(RasterShape { corners: [first, first + 1, first + 2], derived, bounds, ..self.shape });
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
