//! Takes the vertices and primitives of the last stage: captures them, culls them, and turns them into shapes.

use super::bins::{Bins, Capture, RasterShape};
use super::project::{self, Outcode};
use super::{cull, expand};
use crate::graphics::backlog::Piece;
use crate::graphics::plan::Plan;
use crate::graphics::state::PreRasterization;
use crate::simd::{dispatch, level};
use ash::vk::PrimitiveTopology;

/// The `PrimitiveId`s of some primitives.
#[derive(Clone, Copy)]
pub enum Ids {
    From(u32),
    All(u32),
}

impl Ids {
    #[inline(always)]
    pub fn of(self, number: usize) -> u32 {
        match self {
            Self::From(first) => first.wrapping_add(number as u32),
            Self::All(id) => id,
        }
    }
}

/// Where one piece's primitives go.
pub struct Output<'a> {
    pub piece: &'a Piece<'a>,
    pub plan: &'a Plan<'a>,
    pub item: u32,
    pub bins: &'a mut Bins,
}

impl Output<'_> {
    /// Makes corners of `count` records of the bins, and gives the number of the first.
    pub fn add_vertices(&mut self, first_record: usize, count: usize) -> u32 {
        let first = self.bins.corners.len() as u32;
        dispatch!(level(), simd => project::corners(simd, self.plan, first_record, count, self.bins));
        first
    }

    /// Adds primitives of `size` vertices each. `slots` count from the corner `first`.
    pub fn add_primitives(&mut self, stream: usize, first: u32, slots: &[u32], size: usize, ids: Ids) {
        let (plan, bins, count) = (self.plan, &mut *self.bins, (slots.len() / size) as u64);
        bins.statistics.streams[stream].generated += count;
        if self.piece.captures && count > 0 {
            let start = bins.captured.len();
            bins.captured.extend(slots.iter().map(|&slot| bins.corners[(first + slot) as usize].record));
            bins.captures.push(Capture { item: self.item, stream, size, records: start..bins.captured.len() });
        }
        let fixed = &plan.state.fixed;
        if fixed.rasterizer_discard || stream != fixed.rasterization_stream as usize {
            return;
        }
        bins.statistics.clipping_invocations += count;
        let template = RasterShape { item: self.item, layer: self.piece.view as u16, ..RasterShape::default() };
        if size == 3 {
            return cull::add_triangles(plan, template, first, slots.as_chunks().0, ids, bins);
        }
        let has_strips = match &plan.state.pre_rasterization {
            PreRasterization::Vertices(shaders) => {
                use PrimitiveTopology as Topology;
                shaders.geometry.is_some()
                    || matches!(fixed.topology, Topology::LINE_STRIP | Topology::LINE_STRIP_WITH_ADJACENCY)
            }
            PreRasterization::Meshes(_) => false,
        };
        let (mut stipple, mut last) = (0.0, None);
        for (number, slots) in slots.chunks_exact(size).enumerate() {
            let [start, end] = [first + slots[0], first + slots[size - 1]];
            if last.replace(end) != Some(start) || !has_strips {
                stipple = 0.0;
            }
            let corners = if fixed.provoking_vertex_last { [end, start, start] } else { [start, end, end] };
            if !Outcode::rejects(corners.map(|corner| bins.corner(corner).outcode)) {
                bins.statistics.clipping_primitives += 1;
                expand::primitive(
                    plan,
                    RasterShape { corners, id: ids.of(number), ..template },
                    size,
                    &mut stipple,
                    bins,
                );
            }
        }
    }
}
