//! Scales the alpha of a smooth line's fragments by the part of each pixel that the line covers.
//!
//! The pixel is taken as a unit square that is turned to the line's direction. The line's outline has been widened by
//! half a pixel all round, so a centre's distance inside one edge is the part of that square inside the true edge.

use super::{Places, Shading};
use crate::graphics::plan::SUBPIXELS;
use crate::graphics::tile::Entry;
use crate::simd::each_lane;
use pumice_compiler::abi::Plane;

/// The edge of a shape that is no line: every pixel is wholly inside it.
const NO_EDGE: Plane = Plane { at_origin: 1.0, per_x: 0.0, per_y: 0.0 };

/// The distances inside the edges of a rectangle, in the tile whose first pixel is `tile`.
fn edges(outline: [[i32; 2]; 4], tile: [usize; 2]) -> [Plane; 4] {
    let corners = outline.map(|at| [0, 1].map(|axis| f64::from(at[axis]) / f64::from(SUBPIXELS) - tile[axis] as f64));
    std::array::from_fn(|index| {
        let [from, to, opposite] = [0, 1, 2].map(|step| corners[(index + step) % 4]);
        let normal = [from[1] - to[1], to[0] - from[0]];
        let side = normal[0] * (opposite[0] - from[0]) + normal[1] * (opposite[1] - from[1]);
        let [per_x, per_y] =
            normal.map(|part| part / (normal[0] * normal[0] + normal[1] * normal[1]).sqrt().copysign(side));
        Plane { at_origin: -(per_x * from[0] + per_y * from[1]) as f32, per_x: per_x as f32, per_y: per_y as f32 }
    })
}

impl Shading<'_, '_> {
    /// Notes the edges of the shapes that have a bit.
    #[inline(never)]
    pub(super) fn add_line_edges(&mut self, entries: &[Entry], shapes: u16, places: &Places) {
        for index in each_lane(shapes) {
            let (bins, shape) = entries[index];
            let line = bins.derived(shape).filter(|derived| derived.centred).and_then(|derived| derived.outline);
            self.batch.line_edges[usize::from(places[index].0)] =
                line.map_or([NO_EDGE; 4], |outline| edges(outline, self.place.origin));
        }
    }

    /// Applies to the batch's first `count` quads.
    #[inline(never)]
    pub(super) fn fade_lines(&mut self, count: usize) {
        let batch = &mut *self.batch;
        for (key, alphas) in batch.keys[..count].iter().zip(batch.outputs.colors[0][3].0.as_chunks_mut::<4>().0) {
            let [left, top] = key.corner();
            for (lane, alpha) in alphas.iter_mut().enumerate() {
                let (x, y) = ((left + lane % 2) as f32 + 0.5, (top + lane / 2) as f32 + 0.5);
                let inside = |edge: Plane| (edge.at_origin + edge.per_x * x + edge.per_y * y).min(1.0);
                let [a, b, c, d] = batch.line_edges[key.primitive()].map(inside);
                let coverage = (a + c - 1.0).max(0.0) * (b + d - 1.0).max(0.0);
                *alpha = (f32::from_bits(*alpha) * coverage).to_bits();
            }
        }
    }
}
