//! Everything before rasterisation, for one job: from indices to shapes sorted by tile.

mod assemble;
mod bins;
mod clip;
mod cull;
mod emit;
mod expand;
mod fetch;
#[allow(unsafe_code)]
mod invoke;
mod line;
mod meshes;
mod output;
mod patches;
mod project;
mod records;
mod sort;
mod tasks;
mod tessellator;

pub use assemble::{Span, split};
pub use bins::{Bins, Capture, Derived, Points, RasterShape, Run, areas};
pub use meshes::{MeshSpan, split_meshes};
pub use tasks::{Launch, Tasks};
pub use tessellator::MAX_LEVEL as MAX_TESSELLATION_LEVEL;

use super::backlog::{Backlog, Item, Piece, Source};
use super::plan::Plan;
use super::state::Draw;
use super::tile::Targets;
use crate::pool;
use assemble::Assembler;
use invoke::{Call, padded};
use output::{Ids, Output};
use pumice_compiler::abi::{BATCH, primitive, vertex};
use records::Records;
use std::cell::RefCell;

/// Primitives on their way from one stage to the next.
#[derive(Default)]
struct Mesh {
    records: Records,
    /// Word 0 of the record of each vertex of each primitive.
    vertices: Vec<u32>,
    /// The vertices in a primitive.
    size: usize,
    ids: Vec<u32>,
}

impl Mesh {
    fn clear(&mut self, size: usize) {
        self.records.clear();
        self.vertices.clear();
        self.ids.clear();
        self.size = size;
    }

    fn primitives(&self) -> impl Iterator<Item = (&[u32], u32)> + Clone {
        self.vertices.chunks_exact(self.size).zip(self.ids.iter().copied())
    }
}

/// A thread's working memory.
struct Workspace {
    assembler: Assembler,
    inputs: Box<vertex::Inputs>,
    primitive_inputs: Box<primitive::Inputs>,
    shaded: Mesh,
    patches: patches::Patches,
    emitter: emit::Emitter,
    mesher: Option<meshes::Mesher>,
    sorter: sort::Sorter,
}

thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());

impl Default for Workspace {
    fn default() -> Self {
        Self {
            assembler: Assembler::default(),
            inputs: bytemuck::zeroed_box(),
            primitive_inputs: bytemuck::zeroed_box(),
            shaded: Mesh::default(),
            patches: patches::Patches::default(),
            emitter: emit::Emitter::default(),
            mesher: None,
            sorter: sort::Sorter::default(),
        }
    }
}

pub fn run(backlog: &Backlog, job: usize, targets: &Targets, bins: &mut Bins) {
    bins.clear();
    pool::with_workspace(&WORKSPACE, |workspace| {
        workspace.assembler.forget();
        for index in backlog.job(job) {
            let item = index as u32;
            match &backlog.items[index] {
                Item::Clear { rect, .. } => {
                    bins.shapes.push(RasterShape { item, bounds: *rect, ..RasterShape::default() })
                }
                Item::Draw(piece) => {
                    let output = &mut Output { piece, plan: backlog.plan(piece), item, bins };
                    match &piece.source {
                        Source::Vertices(draw, span) => workspace.draw(draw, span, output),
                        Source::Meshes(draw, span) => {
                            workspace.mesher.get_or_insert_default().run(draw, span, &backlog.payloads, output)
                        }
                    }
                }
            }
        }
        workspace.sorter.sort(bins, targets.tiles());
    });
}

impl Workspace {
    fn draw(&mut self, draw: &Draw, span: &Span, output: &mut Output) {
        let (piece, plan) = (output.piece, output.plan);
        let indices = self.assembler.assemble(draw, span);
        let (instances, per_instance) = (span.instances.len(), self.assembler.vertices.len());
        let statistics = &mut output.bins.statistics;
        statistics.input_vertices += (instances * indices) as u64;
        statistics.input_primitives += (instances * self.assembler.primitives().len()) as u64;
        statistics.vertex_invocations += (instances * per_instance) as u64;

        let (shaders, ids) = (plan.state.vertex_shaders(), span.first_primitive..);
        if !plan.state.has_later_stages() {
            let first = self.shade_vertices((draw, span), piece, plan, &mut output.bins.records);
            let first = output.add_vertices(first, instances * per_instance);
            let Assembler { size, slots, .. } = &self.assembler;
            for instance in 0..instances {
                output.add_primitives(0, first + (instance * per_instance) as u32, slots, *size, Ids::From(ids.start));
            }
            return;
        }
        let mut shaded = std::mem::take(&mut self.shaded);
        shaded.clear(self.assembler.size);
        let (first, stride) =
            (self.shade_vertices((draw, span), piece, plan, &mut shaded.records), plan.vertex_record.words());
        for start in (0..instances).map(|instance| first + instance * per_instance * stride) {
            shaded.vertices.extend(self.assembler.slots.iter().map(|&slot| (start + slot as usize * stride) as u32));
            shaded.ids.extend(ids.clone().take(self.assembler.primitives().len()));
        }
        let inputs = &mut *self.primitive_inputs;
        let mesh =
            shaders.tessellation.as_ref().map_or(&shaded, |shaders| self.patches.run(shaders, &shaded, inputs, output));
        if let Some(shader) = &shaders.geometry {
            self.emitter.run(shader, mesh, inputs, output);
        }
        self.shaded = shaded;
    }

    /// Shades the assembled vertices for each instance, and gives word 0 of the first record.
    fn shade_vertices(
        &mut self,
        (draw, span): (&Draw, &Span),
        piece: &Piece,
        plan: &Plan,
        records: &mut Records,
    ) -> usize {
        let (shader, vertices) = (&plan.state.vertex_shaders().vertex, &self.assembler.vertices);
        let total = span.instances.len() * vertices.len();
        let first_instance = span.instances.start.wrapping_add(draw.parameters.first_instance);
        let first = records.append(plan.vertex_record, 0, 0);
        for start in (0..total).step_by(BATCH) {
            let count = (total - start).min(BATCH);
            let room = padded(shader, count);
            fetch::indices(vertices, first_instance, start..start + count, room, &mut self.inputs);
            fetch::attributes(draw, room, &mut self.inputs);
            Call { shader, piece, count, records, span: plan.vertex_record }.vertices(draw, &self.inputs);
        }
        first
    }
}
