//! Set-up of sixteen shapes at once, one in each lane: edge functions and interpolation planes, relative to a tile.

use super::{Entry, TILE, TileArea};
use crate::graphics::geometry::{Derived, Points, areas};
use crate::graphics::plan::{Plan, SUBPIXELS};
use crate::simd::{Doubles, columns};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u16x32, u32x16};
use pumice_compiler::abi::{MAX_SAMPLES, Plane, Primitive, vertex};

/// The shapes that are set up together.
pub const SHAPES: usize = 16;
/// An edge function that is further from 0 than this keeps its sign all over a tile.
const DECIDED: i32 = 1 << 30;
/// Sample locations are multiples of this many sub-pixel steps.
const SAMPLE_STEP: i32 = 16;

/// A value for each shape.
type Each<T> = [T; SHAPES];

/// Functions that are at least 0 on the inner side of an edge, and on the edge if that is a top or left one.
#[derive(bytemuck::Zeroable)]
#[repr(C)]
pub struct Edge {
    pub per_x: Each<i32>,
    pub per_y: Each<i32>,
    /// At each sample of the tile's first pixel. Rounding down has kept the sign at every pixel.
    pub at_samples: [Each<i32>; MAX_SAMPLES],
}

#[derive(bytemuck::Zeroable)]
#[repr(C)]
pub struct Planes {
    at_origin: Each<f32>,
    per_x: Each<f32>,
    per_y: Each<f32>,
}

impl Planes {
    #[inline(always)]
    pub fn of(&self, shape: usize) -> Plane {
        Plane { at_origin: self.at_origin[shape], per_x: self.per_x[shape], per_y: self.per_y[shape] }
    }
}

#[derive(bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Setup {
    pub edges: [Edge; 4],
    weights: [Planes; 2],
    inverse_w: Planes,
    pub depth: Planes,
    /// Where the planes have their origin, in the tile.
    pub origin: [Each<f32>; 2],
    /// The first and the last pixel of the bounds in the tile, with x in the low half of a word and y in the high one.
    pub bounds: [Each<u32>; 2],
    /// The words of each corner that [`crate::graphics::geometry::Corner::placement`] gives.
    corners: [Each<[u32; 4]>; 3],
    pub depth_range: Each<[f32; 2]>,
    /// Whether any shape has a fourth edge. That of a triangle among them lets everything pass.
    pub has_outlines: bool,
}

/// What the rare shapes that were clipped or expanded have in place of a plain triangle's values.
struct Amendments<S: Simd> {
    outline: [Points<S>; 4],
    /// For each weight, its values at the corners.
    weights: [[f32x16<S>; 3]; 2],
    centred: u16,
}

impl<S: Simd> Amendments<S> {
    fn apply(&mut self, shape: usize, derived: &Derived) {
        for (points, at) in self.outline.iter_mut().zip(derived.outline.iter().flatten()) {
            (points[0][shape], points[1][shape]) = (at[0], at[1]);
        }
        for (corner, weights) in derived.weights.iter().enumerate() {
            (self.weights[0][corner][shape], self.weights[1][corner][shape]) = (weights[0], weights[1]);
        }
        self.centred |= u16::from(derived.centred) << shape;
    }
}

impl Setup {
    /// Takes up to [`SHAPES`] entries. The other lanes get junk.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, plan: &Plan, place: &TileArea, entries: &[Entry]) {
        let mut any_derived = false;
        for (index, &(bins, shape)) in (0..SHAPES).zip(entries) {
            for (corners, corner) in self.corners.iter_mut().zip(shape.corners) {
                corners[index] = bins.corners[corner as usize].placement();
            }
            (self.bounds[0][index], self.bounds[1][index]) =
                (bytemuck::cast(shape.bounds.start), bytemuck::cast(shape.bounds.end));
            self.depth_range[index] = plan.viewports[usize::from(shape.viewport)].depth_range;
            any_derived |= shape.derived.is_some();
        }
        self.fit_bounds(simd, place);

        let [a, b, c] =
            [columns(simd, &self.corners[0]), columns(simd, &self.corners[1]), columns(simd, &self.corners[2])];
        let tile = [place.origin[0] as i32 * SUBPIXELS, place.origin[1] as i32 * SUBPIXELS];
        macro_rules! of_corners(($word:literal) => { [a[$word].bitcast(), b[$word].bitcast(), c[$word].bitcast()] });
        let (xs, ys): ([i32x16<S>; 3], [i32x16<S>; 3]) = (of_corners!(0), of_corners!(1));
        let (depths, inverse_ws): ([f32x16<S>; 3], [f32x16<S>; 3]) = (of_corners!(2), of_corners!(3));
        let (points, zero) = ([[xs[0], ys[0]], [xs[1], ys[1]], [xs[2], ys[2]]], f32x16::splat(simd, 0.0));
        let mut amended = Amendments {
            outline: [points[0], points[1], points[2], points[0]],
            weights: [[zero, inverse_ws[1], zero], [zero, zero, inverse_ws[2]]],
            centred: 0,
        };
        self.has_outlines = false;
        for (index, &(bins, shape)) in (0..if any_derived { SHAPES } else { 0 }).zip(entries) {
            if let Some(derived) = bins.derived(shape) {
                amended.apply(index, derived);
                self.has_outlines |= derived.outline.is_some();
            }
        }
        self.fit_edges(plan, &amended, tile);

        // Near the fragments for precision, and independent of the scissor so that depths are reproducible.
        let mut origin = points[0];
        for (axis, origin) in origin.iter_mut().enumerate() {
            let pixel = ((*origin - tile[axis]) >> SUBPIXELS.ilog2()).max(0).min(TILE as i32);
            self.origin[axis] = pixel.to_float::<f32x16<S>>().into();
            *origin = (pixel << SUBPIXELS.ilog2()) + tile[axis];
        }
        let triangles = Triangles::new(points, origin);
        let [first, second] = &mut self.weights;
        for (planes, values) in [
            (first, &amended.weights[0]),
            (second, &amended.weights[1]),
            (&mut self.inverse_w, &inverse_ws),
            (&mut self.depth, &depths),
        ] {
            triangles.fit(values, planes);
        }
        if plan.state.fixed.depth_bias_enable {
            self.bias_depths(plan, entries, depths[0].abs().max(depths[1].abs()).max(depths[2].abs()).into());
        }
    }

    #[inline(always)]
    fn fit_bounds<S: Simd>(&mut self, simd: S, place: &TileArea) {
        let pair = |pair: [u16; 2]| -> u16x32<S> { u32x16::splat(simd, bytemuck::cast(pair)).bitcast() };
        let origin = pair([place.origin[0] as u16, place.origin[1] as u16]);
        let start: u16x32<S> = u32x16::simd_from(simd, self.bounds[0]).bitcast();
        let end: u16x32<S> = u32x16::simd_from(simd, self.bounds[1]).bitcast();
        self.bounds[0] = (start.max(pair(place.rect.start)) - origin).bitcast::<u32x16<S>>().into();
        self.bounds[1] = (end.min(pair(place.rect.end)) - origin - 1).bitcast::<u32x16<S>>().into();
    }

    /// `tile` is the tile's corner in sub-pixel steps.
    #[inline(always)]
    fn fit_edges<S: Simd>(&mut self, plan: &Plan, shapes: &Amendments<S>, tile: [i32; 2]) {
        let (points, simd) = (&shapes.outline, shapes.outline[0][0].simd);
        let (turned, centred) =
            (areas(points[0], points[1], points[2]).simd_lt(0), mask32x16::from_bitmask(simd, shapes.centred.into()));
        for (index, edge) in self.edges[..3 + usize::from(self.has_outlines)].iter_mut().enumerate() {
            let (from, to) = (points[index], points[(index + 1) % 4]);
            let (down, right) = (to[1] - from[1], to[0] - from[0]);
            let (per_x, per_y) = (turned.select(down, -down), turned.select(-right, right));
            let top_left = per_x.simd_gt(0) | (per_x.simd_eq(0) & per_y.simd_ge(0));
            let bias = top_left.select(i32x16::splat(simd, 0), i32x16::splat(simd, 1)).widen();
            let (across, along) = (per_x.widening_mul(-from[0] + tile[0]), per_y.widening_mul(-from[1] + tile[1]));
            let (low, high) = (across.0 + along.0 - bias.0, across.1 + along.1 - bias.1);
            // In whole pixels and a rest, so that the samples need only 32 bits.
            let pixels = (low >> SUBPIXELS.ilog2()).saturating_narrow(high >> SUBPIXELS.ilog2());
            let (pixels, rest) = (pixels.max(-DECIDED).min(DECIDED), low.narrow(high) & (SUBPIXELS - 1));
            let rest = rest >> SAMPLE_STEP.ilog2();
            let at_centre = (per_x + per_y) * (SUBPIXELS / SAMPLE_STEP / 2);
            for (at_sample, [x, y]) in edge.at_samples[..plan.samples.count].iter_mut().zip(&plan.samples.subpixels) {
                let steps = centred.select(at_centre, per_x * (x / SAMPLE_STEP) + per_y * (y / SAMPLE_STEP));
                *at_sample = (pixels + ((rest + steps) >> (SUBPIXELS / SAMPLE_STEP).ilog2())).into();
            }
            (edge.per_x, edge.per_y) = (per_x.into(), per_y.into());
        }
    }

    /// A derived shape's depth is biased already.
    #[inline(never)]
    fn bias_depths(&mut self, plan: &Plan, entries: &[Entry], deepest: Each<f32>) {
        let Planes { at_origin, per_x, per_y } = &mut self.depth;
        for (index, _) in (0..SHAPES).zip(entries).filter(|(_, (_, shape))| shape.derived.is_none()) {
            at_origin[index] += plan.depth_bias([per_x[index], per_y[index]], deepest[index]);
        }
    }

    /// One shape as the fragment stage needs it.
    #[inline(always)]
    pub fn primitive(&self, plan: &Plan, index: usize, (bins, shape): Entry) -> Primitive {
        let (records, outputs) = (&bins.records, &plan.last_stage.outputs);
        let record = |corner: usize| bins.corners[shape.corners[corner] as usize].record;
        let [a, b, c] = [record(0), record(1), record(2)];
        let w = |record| records.float(record, vertex::POSITION + 3);
        Primitive {
            vertices: [records.pointer(a), records.pointer(b), records.pointer(c)],
            weights: [self.weights[0].of(index), self.weights[1].of(index)],
            inverse_w: self.inverse_w.of(index),
            depth: self.depth.of(index),
            w: if plan.needs_w { [w(b), w(c)] } else { [0.0; 2] },
            front_facing: shape.front.into(),
            id: shape.id,
            // The shader reads what was written, even if that is out of range.
            layer: if outputs.layer { records.word(a, vertex::LAYER) } else { 0 },
            viewport: if outputs.viewport_index { records.word(a, vertex::VIEWPORT_INDEX) } else { 0 },
        }
    }
}

/// What all planes over the same triangles share. Everything is measured from the first corner.
#[derive(Clone, Copy)]
struct Triangles<S: Simd> {
    /// The other two corners, over twice the area.
    b: [Doubles<S>; 2],
    c: [Doubles<S>; 2],
    origin: [Doubles<S>; 2],
}

impl<S: Simd> Triangles<S> {
    #[inline(always)]
    fn new([a, b, c]: [Points<S>; 3], origin: Points<S>) -> Self {
        // A coordinate has at most 24 bits, but a difference may have more.
        macro_rules! from_a(($point:ident) => {[
            Doubles::new($point[0].to_float()) - Doubles::new(a[0].to_float()),
            Doubles::new($point[1].to_float()) - Doubles::new(a[1].to_float()),
        ]});
        let (b, c) = (from_a!(b), from_a!(c));
        let scale = (b[0] * c[1] - b[1] * c[0]).recip();
        Self { b: [b[0] * scale, b[1] * scale], c: [c[0] * scale, c[1] * scale], origin: from_a!(origin) }
    }

    #[inline(always)]
    fn fit(&self, values: &[f32x16<S>; 3], planes: &mut Planes) {
        let (Self { b, c, origin }, first) = (*self, Doubles::new(values[0]));
        let (to_b, to_c) = (Doubles::new(values[1]) - first, Doubles::new(values[2]) - first);
        let (per_x, per_y) = (to_b * c[1] - to_c * b[1], to_c * b[0] - to_b * c[0]);
        planes.at_origin = (first + per_x * origin[0] + per_y * origin[1]).rounded().into();
        planes.per_x = (per_x.rounded() * SUBPIXELS as f32).into();
        planes.per_y = (per_y.rounded() * SUBPIXELS as f32).into();
    }
}
