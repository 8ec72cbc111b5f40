//! Tests a ray against a node's boxes and a leaf's triangles.
//!
//! Vertices are moved to the ray's origin and sheared so that the ray runs along an axis, as Woop, Benthin and Wald do.
//! That rounds, but alike for every triangle that shares a vertex. Whether the sheared triangle covers the origin is then
//! decided exactly, so a mesh has neither gaps nor overlaps. Boxes are tested with a margin that exceeds the rounding of
//! the shear, so a triangle that would be hit is always reached.
//!
//! Nothing here is fused, because the baseline has no instruction for that and must give the same bits.

use super::layout::{Bounds, COORDINATE_ROWS, Kind, Link, WIDTH};
use crate::memory::MemoryRange;
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8, mask32x8};

/// Sixteen roundings. The shear moves a vertex by at most four of its distance from the origin, and six of its triangle's
/// size. The test of a box adds four to the former.
pub const MARGIN: f32 = 1.0 / (1 << 20) as f32;
const ROW_BYTES: usize = 4 * WIDTH;

/// The box that a node holds for triangles with these bounds.
#[inline(always)]
pub fn around_triangles(mut bounds: Bounds) -> Bounds {
    if !bounds.is_empty() {
        let side = |axis: usize| bounds.high[axis] * MARGIN - bounds.low[axis] * MARGIN;
        let pad = side(0).max(side(1)).max(side(2));
        for axis in 0..3 {
            // The last term keeps a small pad from being rounded away.
            bounds.low[axis] -= pad + bounds.low[axis].abs() * f32::EPSILON;
            bounds.high[axis] += pad + bounds.high[axis].abs() * f32::EPSILON;
        }
    }
    bounds
}

/// A ray, prepared for boxes.
#[derive(Clone, Copy, Default)]
pub struct Slabs {
    origin: [f32; 3],
    /// The reciprocal of the direction, too small and too large by the margin.
    entry_scale: [f32; 3],
    exit_scale: [f32; 3],
    /// A bit for each axis along which the ray enters a box at its upper bound.
    is_falling: u8,
}

impl Slabs {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, origin: [f32; 3], direction: [f32; 3]) -> Self {
        let vector = f32x4::simd_from(simd, [direction[0], direction[1], direction[2], 1.0]);
        let reciprocal = f32x4::splat(simd, 1.0) / vector;
        // The reciprocal of a denormal overflows, although the ray may reach the box.
        let finite = reciprocal.min(f32::MAX).max(f32::MIN);
        let entry_scale = vector.simd_eq(0.0).select(reciprocal, finite) * (1.0 - MARGIN);
        let is_falling = reciprocal.simd_lt(0.0).to_bitmask() as u8;
        let ([a, b, c, _], [d, e, f, _]) = (entry_scale.to_array(), (reciprocal * (1.0 + MARGIN)).to_array());
        Self { origin, entry_scale: [a, b, c], exit_scale: [d, e, f], is_falling }
    }

    /// Which of a node's boxes the ray meets between `t_min` and `t_max`, which is finite, and where it enters them.
    #[inline(always)]
    pub fn test<S: Simd>(&self, simd: S, node: MemoryRange, t_min: f32, t_max: f32) -> (mask32x8<S>, f32x8<S>) {
        let (mut entry, mut exit) = (f32x8::splat(simd, t_min), f32x8::splat(simd, t_max));
        for axis in 0..3 {
            let (pair, side) = (2 * axis * ROW_BYTES, (usize::from(self.is_falling) >> axis & 1) * ROW_BYTES);
            let (near, far): ([f32; WIDTH], [f32; WIDTH]) =
                (node.read(pair + side), node.read(pair + (side ^ ROW_BYTES)));
            let near = (f32x8::simd_from(simd, near) - self.origin[axis]) * self.entry_scale[axis];
            let far = (f32x8::simd_from(simd, far) - self.origin[axis]) * self.exit_scale[axis];
            // A ray that runs within a face gives NaN, which must not narrow the range. x86 returns the second operand.
            (entry, exit) = match cfg!(target_arch = "x86_64") {
                true => (near.max(entry), far.min(exit)),
                false => (near.max_precise(entry), far.min_precise(exit)),
            };
        }
        (entry.simd_le(exit), entry)
    }
}

#[derive(Clone, Copy, Default)]
enum Axis {
    #[default]
    X,
    Y,
    Z,
}

/// Where a ray meets a triangle's plane inside the triangle.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub t: f32,
    pub barycentrics: [f32; 2],
    pub is_front_facing: bool,
    /// False on an edge or a vertex that the tie rule gives to a neighbour, whether or not there is one.
    pub is_owned: bool,
}

/// A ray, prepared for triangles.
#[derive(Clone, Copy, Default)]
pub struct Shear {
    /// The axes, rotated so that the direction is longest along the last. The other fields are in this order.
    axes: [Axis; 3],
    origin: [f32; 3],
    slopes: [f32; 2],
    speed: f32,
}

impl Shear {
    #[inline(always)]
    pub fn new(origin: [f32; 3], direction: [f32; 3]) -> Self {
        use Axis::{X, Y, Z};
        let longest = usize::from(direction[1].abs() > direction[0].abs());
        let longest = if direction[2].abs() > direction[longest].abs() { 2 } else { longest };
        let axes = const { &[[Y, Z, X], [Z, X, Y], [X, Y, Z]] }[longest];
        let [x, y, z] = [axes[0] as usize, axes[1] as usize, axes[2] as usize];
        let speed = direction[z];
        let slopes = [direction[x] / speed, direction[y] / speed];
        Self { axes, origin: [origin[x], origin[y], origin[z]], slopes, speed }
    }

    /// The bytes that the tests of a leaf read. They may reach into the next leaf or the root.
    #[inline(always)]
    pub fn rows(structure: MemoryRange, leaf: Link) -> Option<MemoryRange> {
        const BYTES: usize = (COORDINATE_ROWS - 1) * 4 * Kind::Triangles.leaf_size() + ROW_BYTES;
        structure.get(Kind::Triangles.record_offset(leaf.index()), BYTES)
    }

    /// A bit for each triangle that [`Self::cross`] may accept. Rounding can make an edge's function 0 or NaN, but cannot
    /// give it the wrong sign.
    #[inline(always)]
    pub fn sift<S: Simd>(&self, simd: S, rows: MemoryRange, count: usize) -> u32 {
        let [ax, ay] = self.project_row(simd, rows, count, 0);
        let [bx, by] = self.project_row(simd, rows, count, 1);
        let [cx, cy] = self.project_row(simd, rows, count, 2);
        let (u, v, w) = (bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx);
        let is_outside =
            (u.simd_lt(0.0) | v.simd_lt(0.0) | w.simd_lt(0.0)) & (u.simd_gt(0.0) | v.simd_gt(0.0) | w.simd_gt(0.0));
        !is_outside.to_bitmask() as u32 & ((1 << count) - 1)
    }

    #[inline(always)]
    fn project_row<S: Simd>(&self, simd: S, rows: MemoryRange, count: usize, vertex: usize) -> [f32x8<S>; 2] {
        let row = |axis: usize| rows.read::<[f32; WIDTH]>((3 * vertex + self.axes[axis] as usize) * 4 * count);
        let x = f32x8::simd_from(simd, row(0)) - self.origin[0];
        let y = f32x8::simd_from(simd, row(1)) - self.origin[1];
        let z = f32x8::simd_from(simd, row(2)) - self.origin[2];
        [x - z * self.slopes[0], y - z * self.slopes[1]]
    }

    /// One lane of [`Self::project_row`], and its depth.
    #[inline(always)]
    fn project(&self, rows: MemoryRange, count: usize, slot: usize, vertex: usize) -> [f64; 3] {
        let at = |axis: usize| rows.read::<f32>(((3 * vertex + self.axes[axis] as usize) * count + slot) * 4);
        let (x, y, z) = (at(0) - self.origin[0], at(1) - self.origin[1], at(2) - self.origin[2]);
        [(x - z * self.slopes[0]).into(), (y - z * self.slopes[1]).into(), z.into()]
    }

    /// Tests one triangle. Products of two `f32` are exact in `f64`, so the signs are. `t` may be NaN.
    #[inline(always)]
    pub fn cross(&self, rows: MemoryRange, count: usize, slot: usize) -> Option<Crossing> {
        let (a, b, c) = (
            self.project(rows, count, slot, 0),
            self.project(rows, count, slot, 1),
            self.project(rows, count, slot, 2),
        );
        let (u, v, w) = (edge(b, c), edge(c, a), edge(a, b));
        let is_inside = (u * v > 0.0) & (u * w > 0.0);
        if !is_inside && [u, v, w].iter().any(|&it| it < 0.0) && [u, v, w].iter().any(|&it| it > 0.0) {
            return None;
        }
        let is_owned = is_inside || owns_border(a, b, c);
        let (area, speed) = (u + v + w, f64::from(self.speed));
        let t = (u * a[2] + v * b[2] + w * c[2]) / (area * speed);
        let barycentrics = [(v / area).abs() as f32, (w / area).abs() as f32];
        Some(Crossing { t: t as f32, barycentrics, is_front_facing: area * speed < 0.0, is_owned })
    }
}

#[inline(always)]
fn edge(from: [f64; 3], to: [f64; 3]) -> f64 {
    from[0] * to[1] - from[1] * to[0]
}

/// The tie rule: a ray on an edge counts as moved by an infinitesimal along x, and by a far smaller one along y. It is
/// then on no edge, and inside exactly one of the triangles around it.
#[cold]
fn owns_border(a: [f64; 3], b: [f64; 3], c: [f64; 3]) -> bool {
    let side = |from: [f64; 3], to: [f64; 3]| {
        [edge(from, to), from[1] - to[1], to[0] - from[0]].into_iter().find(|&value| value != 0.0).unwrap_or(0.0)
    };
    let sides = [side(b, c), side(c, a), side(a, b)];
    sides.iter().all(|&side| side > 0.0) || sides.iter().all(|&side| side < 0.0)
}
