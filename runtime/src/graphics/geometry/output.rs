//! Takes the vertices and primitives of the last stage: captures them, culls them, and turns them into shapes.

use super::bins::{self, Bins, Capture, Shape};
use super::expand;
use super::project::{self, Outcode};
use crate::graphics::plan::Plan;
use crate::graphics::queue::Piece;
use crate::simd::dispatch;
use crate::simd::level;
use ash::vk::{PolygonMode, PrimitiveTopology};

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
    pub fn add_primitives(
        &mut self,
        stream: usize,
        first: u32,
        slots: &[u32],
        size: usize,
        ids: impl Iterator<Item = u32>,
    ) {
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
        let template = Shape { item: self.item, layer: self.piece.view as u16, ..Shape::default() };
        if size == 3 {
            // The provoking vertex goes first, in the same winding.
            let order = if fixed.provoking_vertex_last { [2, 0, 1] } else { [0, 1, 2] };
            let triangles = slots.as_chunks::<3>().0.iter().zip(ids);
            let shapes =
                triangles.map(|(slots, id)| Shape { corners: order.map(|at| first + slots[at]), id, ..template });
            return dispatch!(level(), _ => add_triangles(plan, shapes, bins));
        }
        let is_strip =
            matches!(fixed.topology, PrimitiveTopology::LINE_STRIP | PrimitiveTopology::LINE_STRIP_WITH_ADJACENCY);
        let (mut stipple, mut last) = (0.0, None);
        for (slots, id) in slots.chunks_exact(size).zip(ids) {
            let [start, end] = [first + slots[0], first + slots[size - 1]];
            if last.replace(end) != Some(start) || !is_strip && plan.state.geometry_shader.is_none() {
                stipple = 0.0;
            }
            let corners = if fixed.provoking_vertex_last { [end, start, start] } else { [start, end, end] };
            if !Outcode::rejects(corners.map(|corner| bins.corner(corner).outcode)) {
                bins.statistics.clipping_primitives += 1;
                expand::primitive(plan, Shape { corners, id, ..template }, size, &mut stipple, bins);
            }
        }
    }
}

#[inline(always)]
fn add_triangles(plan: &Plan, shapes: impl Iterator<Item = Shape>, bins: &mut Bins) {
    let outputs = &plan.last_stage.outputs;
    let plain = plan.state.fixed.polygon_mode == PolygonMode::FILL
        && !outputs.layer
        && !outputs.viewport_index
        && !outputs.primitive_id;
    let visible = plan.viewports[0].visible;
    for shape in shapes {
        let (a, b, c) = (bins.corner(shape.corners[0]), bins.corner(shape.corners[1]), bins.corner(shape.corners[2]));
        if Outcode::rejects([a.outcode, b.outcode, c.outcode]) {
            continue;
        }
        bins.statistics.clipping_primitives += 1;
        if !plain || Outcode::needs_clipping([a.outcode, b.outcode, c.outcode]) {
            expand::primitive(plan, shape, 3, &mut 0.0, bins);
            continue;
        }
        let area = bins::area(a.at, b.at, c.at);
        let front = plan.faces_front(area);
        if area != 0 && !plan.culls[usize::from(front)] {
            let bounds = bins::bounds(&[a.at, b.at, c.at], plan.samples.margin).intersect(visible);
            if !bounds.is_empty() {
                bins.shapes.push(Shape { bounds, front, ..shape });
            }
        }
    }
}
