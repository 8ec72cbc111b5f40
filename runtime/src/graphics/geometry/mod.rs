//! Everything before rasterisation, for one job: from indices to shapes sorted by tile.

mod assemble;
mod bins;
mod clip;
mod expand;
mod fetch;
mod project;

pub use assemble::{Span, split};
pub use bins::{Bins, Corner, Derived, Shape, area};

use super::plan::Plan;
use super::queue::{Item, Piece, Queue};
use super::tile::Targets;
use crate::simd::level;
use crate::{pool, sampling};
use assemble::Assembler;
use fearless_simd::dispatch;
use project::Outcode;
use pumice_compiler::abi::{BATCH, Context, vertex};
use std::cell::RefCell;

/// A thread's working memory.
struct Workspace {
    assembler: Assembler,
    inputs: Box<vertex::Inputs>,
    sorter: bins::Sorter,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> = RefCell::new(Workspace {
        assembler: Assembler::default(),
        inputs: bytemuck::zeroed_box(),
        sorter: bins::Sorter::default(),
    });
}

pub fn run(queue: &Queue, job: usize, targets: &Targets, bins: &mut Bins) {
    bins.clear();
    WORKSPACE.with_borrow_mut(|workspace| {
        for index in queue.job(job) {
            let item = index as u32;
            match &queue.items[index] {
                Item::Clear { rect, .. } => bins.shapes.push(Shape { item, bounds: *rect, ..Shape::default() }),
                Item::Draw(piece) => draw(piece, queue.plan(piece), item, workspace, bins),
            }
        }
        workspace.sorter.sort(bins, targets.tiles());
    });
}

fn draw(piece: &Piece, plan: &Plan, item: u32, workspace: &mut Workspace, bins: &mut Bins) {
    let Workspace { assembler, inputs, .. } = workspace;
    let indices = assembler.assemble(&piece.draw, &piece.span);
    let (instances, per_instance) = (piece.span.instances.len(), assembler.vertices.len());
    let primitives = (instances * assembler.primitives.len()) as u64;
    bins.statistics.input_vertices += (instances * indices) as u64;
    bins.statistics.input_primitives += primitives;
    bins.statistics.vertex_invocations += (instances * per_instance) as u64;

    let first_corner = bins.corners.len();
    for start in (0..instances * per_instance).step_by(BATCH) {
        let count = (instances * per_instance - start).min(BATCH);
        shade(piece, plan, &assembler.vertices, start..start + count, inputs, bins);
    }
    if plan.state.fixed.rasterizer_discard {
        return;
    }
    bins.statistics.clipping_invocations += primitives;
    for instance in 0..instances {
        let first = (first_corner + instance * per_instance) as u32;
        let template = Shape { item, id: piece.span.first_primitive, layer: piece.view as u16, ..Shape::default() };
        dispatch!(level(), _ => add_primitives(plan, assembler, first, template, bins));
    }
}

/// Shades a range of the piece's vertices, counted through its instances, and appends their records and corners.
fn shade(
    piece: &Piece,
    plan: &Plan,
    vertices: &[u32],
    range: std::ops::Range<usize>,
    inputs: &mut vertex::Inputs,
    bins: &mut Bins,
) {
    let (draw, shader) = (&piece.draw, &plan.state.vertex_shader);
    let (count, stride) = (range.len(), plan.record.words());
    let padded = count.next_multiple_of(shader.interface().lanes as usize);
    fetch::indices(
        vertices,
        piece.span.instances.start.wrapping_add(draw.parameters.first_instance),
        range,
        padded,
        inputs,
    );
    fetch::attributes(draw, padded, inputs);

    let first_record = bins.records.append(count * stride, padded * stride) + plan.record.start.unsigned_abs() as usize;
    let parameters = draw.parameters;
    let context = Context {
        count: count as u32,
        view_index: piece.view,
        base_vertex: if draw.indices.is_some() { parameters.vertex_offset as u32 } else { parameters.first },
        base_instance: parameters.first_instance,
        draw_index: parameters.draw_index,
        record_stride: 4 * stride as u32,
        vertex_inputs: inputs,
        records: bins.records.pointer_mut(first_record),
        ..Context::new(draw.bindings, sampling::image_function)
    };
    // SAFETY: the inputs are padded, the records have room for whole subgroups, and the draw's caller keeps its
    // descriptors alive.
    pool::with_scratch(|scratch| unsafe { shader.run(&context, scratch) });
    dispatch!(level(), simd => project::corners(simd, plan, first_record, count, bins));
}

/// Adds the shapes of one instance, whose corners start at `first`.
#[inline(always)]
fn add_primitives(plan: &Plan, assembler: &Assembler, first: u32, template: Shape, bins: &mut Bins) {
    let stage = &plan.state.vertex_shader.interface().vertex;
    let filled = plan.state.fixed.polygon_mode == ash::vk::PolygonMode::FILL;
    let plain = assembler.corner_count == 3 && filled && !stage.layer && !stage.viewport_index;
    let visible = plan.viewports[0].visible;
    for (id, slots) in (template.id..).zip(&assembler.primitives) {
        let corners = [first + slots[0], first + slots[1], first + slots[2]];
        let (a, b, c) = (bins.corner(corners[0]), bins.corner(corners[1]), bins.corner(corners[2]));
        if Outcode::rejects([a.outcode, b.outcode, c.outcode]) {
            continue;
        }
        bins.statistics.clipping_primitives += 1;
        let shape = Shape { corners, id, ..template };
        if !plain || Outcode::needs_clipping([a.outcode, b.outcode, c.outcode]) {
            expand::primitive(plan, shape, assembler.corner_count, bins);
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
