//! What a job hands to the tiles: shaded vertices, shapes, and which shapes each tile must look at.

use super::project::Outcode;
use super::records::Records;
use crate::graphics::plan::SUBPIXELS;
use crate::graphics::rect::Rect;
use crate::graphics::state::Statistics;
use fearless_simd::i32x16;
use fearless_simd::prelude::*;
use std::num::NonZeroU32;
use std::ops::Range;

/// A vertex in the framebuffer.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Corner {
    pub outcode: Outcode,
    /// In sub-pixel steps.
    pub at: [i32; 2],
    pub depth: f32,
    pub inverse_w: f32,
    /// Word 0 of the record that the fragment shader reads for this corner.
    pub record: u32,
}

impl Corner {
    #[inline(always)]
    pub fn new(outcode: Outcode, placement: [u32; 4], record: u32) -> Self {
        let mut corner = Self { outcode, record, ..Self::default() };
        bytemuck::cast_mut::<_, [u32; 6]>(&mut corner)[1..5].copy_from_slice(&placement);
        corner
    }

    /// The outcode, x, y and depth.
    #[inline(always)]
    pub fn for_culling(&self) -> [u32; 4] {
        *bytemuck::cast_ref::<_, [u32; 6]>(self).first_chunk().expect("there are more")
    }

    /// x, y, depth and 1/w.
    #[inline(always)]
    pub fn placement(&self) -> [u32; 4] {
        *bytemuck::cast_ref::<_, [u32; 6]>(self)[1..].first_chunk().expect("there are more")
    }
}

/// x and y of a point in each lane, in sub-pixel steps.
pub type Points<S> = [i32x16<S>; 2];

/// A convex shape to rasterise, or a rectangle to clear.
#[derive(Clone, Copy, Debug, Default)]
pub struct RasterShape {
    pub corners: [u32; 3],
    /// Absent for a triangle whose corners are the application's vertices.
    pub derived: Option<NonZeroU32>,
    /// The pixels that it may cover, scissored.
    pub bounds: Rect,
    /// Its place in the backlog.
    pub item: u32,
    /// `PrimitiveId`.
    pub id: u32,
    pub layer: u16,
    pub viewport: u8,
    pub front: bool,
}

/// More about a shape that was clipped or expanded. Its depth is already biased.
#[derive(Clone, Copy, Debug)]
pub struct Derived {
    /// The values of the two weight planes at each corner.
    pub weights: [[f32; 2]; 3],
    /// What a line or a point covers. Its corners then only define its planes.
    pub outline: Option<[[i32; 2]; 4]>,
    /// Whether all of a pixel's samples count as lying at its centre, as they do for Bresenham and smooth lines.
    pub centred: bool,
}

/// Primitives for transform feedback.
pub struct Capture {
    /// Their place in the backlog.
    pub item: u32,
    pub stream: usize,
    /// The vertices in each.
    pub size: usize,
    /// Places in `Bins::captured`.
    pub records: Range<usize>,
}

/// A job's small shapes in one tile.
pub struct Run {
    pub tile: u32,
    /// Places in `Bins::listed`.
    pub places: Range<u32>,
    /// A rectangle around all the shapes of the run.
    pub bounds: Rect,
}

#[derive(Default)]
pub struct Bins {
    pub records: Records,
    pub corners: Vec<Corner>,
    /// In the order of drawing.
    pub shapes: Vec<RasterShape>,
    derived: Vec<Derived>,
    /// One for each tile that has small shapes.
    pub runs: Vec<Run>,
    /// Places in `shapes`.
    pub listed: Vec<Range<u32>>,
    /// The shapes that every tile must consider.
    pub large: Vec<u32>,
    pub captures: Vec<Capture>,
    /// The record of each vertex of each captured primitive.
    pub captured: Vec<u32>,
    pub statistics: Statistics,
}

impl Bins {
    pub fn clear(&mut self) {
        self.records.clear();
        self.captures.clear();
        self.captured.clear();
        self.corners.clear();
        self.shapes.clear();
        self.derived.clear();
        self.runs.clear();
        self.listed.clear();
        self.large.clear();
        self.statistics = Statistics::default();
    }

    /// Roughly the memory in use.
    pub fn bytes(&self) -> usize {
        let shapes = size_of_val(&self.shapes[..]) + size_of_val(&self.derived[..]) + size_of_val(&self.listed[..]);
        self.records.bytes() + size_of_val(&self.corners[..]) + size_of_val(&self.captured[..]) + shapes
    }

    #[inline(always)]
    pub fn corner(&self, index: u32) -> Corner {
        self.corners[index as usize]
    }

    pub fn add_derived(&mut self, derived: Derived) -> Option<NonZeroU32> {
        self.derived.push(derived);
        NonZeroU32::new(self.derived.len() as u32)
    }

    #[inline(always)]
    pub fn derived(&self, shape: &RasterShape) -> Option<&Derived> {
        shape.derived.map(|number| &self.derived[number.get() as usize - 1])
    }
}

/// Twice the signed area, in square sub-pixel steps.
#[inline(always)]
pub fn area(a: [i32; 2], b: [i32; 2], c: [i32; 2]) -> i64 {
    let from_a = |point: [i32; 2], axis: usize| i64::from(point[axis].wrapping_sub(a[axis]));
    from_a(b, 0) * from_a(c, 1) - from_a(b, 1) * from_a(c, 0)
}

/// [`area`] in each lane, as far as it fits.
#[inline(always)]
pub fn areas<S: Simd>(a: Points<S>, b: Points<S>, c: Points<S>) -> i32x16<S> {
    let (rising, falling) = ((b[0] - a[0]).widening_mul(c[1] - a[1]), (b[1] - a[1]).widening_mul(c[0] - a[0]));
    (rising.0 - falling.0).saturating_narrow(rising.1 - falling.1)
}

/// The pixels that have a sample inside the points' bounding box.
#[inline(always)]
pub fn bounds(points: &[[i32; 2]], margin: i32) -> Rect {
    let (mut low, mut high) = (points[0], points[0]);
    for point in &points[1..] {
        (low, high) = ([low[0].min(point[0]), low[1].min(point[1])], [high[0].max(point[0]), high[1].max(point[1])]);
    }
    let pixel = |steps: i32, offset: i32| (i64::from(steps) + i64::from(offset)) >> SUBPIXELS.ilog2();
    let after = SUBPIXELS - margin;
    Rect::clamped(
        [pixel(low[0], margin - 1), pixel(low[1], margin - 1)],
        [pixel(high[0], after), pixel(high[1], after)],
    )
}
