//! The mesh stage: runs workgroups, and turns the rows that they write into vertex records and primitives.
//!
//! The tiles know nothing of per-primitive outputs. A shape that survives culling gets a copy of its provoking vertex's
//! record with those outputs in it, and the fragment shader reads them as flat inputs.

use super::bins::{Bins, Corner};
use super::invoke::Workgroup;
use super::output::{Ids, Output};
use super::records::Records;
use crate::graphics::backlog::JOB_INDICES;
use crate::graphics::plan::Plan;
use crate::graphics::state::MeshDraw;
use crate::simd::{dispatch, level, rows};
use fearless_simd::prelude::*;
use fearless_simd::u32x16;
use pumice_compiler::MeshInterface;
use pumice_compiler::abi::mesh::{MAX_OUTPUTS, OutputRow, Outputs, row_of};
use pumice_compiler::abi::vertex;
use std::ops::Range;

/// What a workgroup is worth at least, in indices of a plain draw.
const LEAST_WEIGHT: u32 = 16;

/// Consecutive mesh workgroups of one grid.
#[derive(Clone, Debug)]
pub struct MeshSpan {
    grid: [u32; 3],
    workgroups: Range<u32>,
    /// How many indices of a plain draw each is worth.
    weight: u32,
    /// Its place among the backlog's payloads.
    pub payload: Range<u32>,
}

impl MeshSpan {
    pub fn work(&self) -> usize {
        self.workgroups.len() * self.weight as usize
    }
}

/// Cuts a grid that is within the limits into spans of about a job each. They have no payload yet.
pub fn split_meshes(draw: &MeshDraw, grid: [u32; 3]) -> impl Iterator<Item = MeshSpan> + use<> {
    let interface = draw.state.mesh_shaders().mesh.interface();
    let (mesh, invocations) = (&interface.mesh, interface.workgroup_size.iter().product());
    let weight = (3 * mesh.max_primitives.max(mesh.max_vertices)).max(invocations).max(LEAST_WEIGHT);
    let (total, length) = (grid.iter().product::<u32>(), (JOB_INDICES as u32).div_ceil(weight));
    let span = move |first: u32| MeshSpan { grid, workgroups: first..total.min(first + length), weight, payload: 0..0 };
    (0..total).step_by(length as usize).map(span)
}

pub struct Mesher {
    outputs: Box<Outputs>,
    /// The vertices of the primitives that are drawn.
    slots: [u32; 3 * MAX_OUTPUTS],
    /// The number of each of those primitives in its workgroup.
    numbers: [u16; MAX_OUTPUTS],
}

impl Default for Mesher {
    fn default() -> Self {
        Self { outputs: bytemuck::zeroed_box(), slots: [0; _], numbers: [0; _] }
    }
}

impl Mesher {
    pub fn run(&mut self, draw: &MeshDraw, span: &MeshSpan, payloads: &[u8], output: &mut Output) {
        let (plan, payload) = (output.plan, &payloads[span.payload.start as usize..span.payload.end as usize]);
        let (mesh, invocations) = (&plan.last_stage.mesh, plan.last_stage.workgroup_size.iter().product::<u32>());
        output.bins.statistics.mesh_invocations += span.workgroups.len() as u64 * u64::from(invocations);
        for index in span.workgroups.clone() {
            dispatch!(level(), simd => self.clear(simd, mesh));
            let workgroup = Workgroup { draw, view: output.piece.view, grid: span.grid, index };
            let [vertices, primitives, _] = workgroup.mesh(payload, &mut self.outputs);
            let (vertices, primitives) = (vertices.min(mesh.max_vertices), primitives.min(mesh.max_primitives));
            let count = dispatch!(level(), _simd => self.assemble(mesh, vertices, primitives as usize));
            if count > 0 {
                self.add(vertices as usize, count, output);
            }
        }
    }

    /// What a workgroup leaves unwritten must not depend on which one the thread ran before.
    #[inline(always)]
    fn clear<S: Simd>(&mut self, simd: S, mesh: &MeshInterface) {
        let Outputs { indices, culled, words } = &mut *self.outputs;
        let clear = |row: &mut OutputRow, count: u32| {
            for part in &mut row.0.as_chunks_mut().0[..count.div_ceil(16) as usize] {
                *part = u32x16::splat(simd, 0).into();
            }
        };
        for &group in &mesh.vertex_groups {
            for row in &mut words[row_of(group)..][..4] {
                clear(row, mesh.max_vertices);
            }
        }
        for &word in mesh.primitive_words.iter().chain(mesh.primitive_id.then_some(&vertex::PRIMITIVE_ID)) {
            clear(&mut words[row_of(word)], mesh.max_primitives);
        }
        for row in &mut indices[..mesh.corners as usize] {
            clear(row, mesh.max_primitives);
        }
        clear(culled, mesh.max_primitives);
    }

    /// Lists the primitives that are not culled and whose vertices exist, and gives their number.
    #[inline(always)]
    fn assemble(&mut self, mesh: &MeshInterface, vertices: u32, primitives: usize) -> usize {
        match mesh.corners {
            1 => self.list::<1>(vertices, primitives),
            2 => self.list::<2>(vertices, primitives),
            _ => self.list::<3>(vertices, primitives),
        }
    }

    #[inline(always)]
    fn list<const CORNERS: usize>(&mut self, vertices: u32, primitives: usize) -> usize {
        let (Outputs { indices, culled, .. }, mut count) = (&*self.outputs, 0);
        let slots = self.slots.as_chunks_mut::<CORNERS>().0;
        // There is no branch, which a shader that culls would make hard to predict.
        for number in 0..primitives.min(MAX_OUTPUTS) {
            let corners: [u32; CORNERS] = std::array::from_fn(|corner| indices[corner].0[number]);
            (slots[count % MAX_OUTPUTS], self.numbers[count % MAX_OUTPUTS]) = (corners, number as u16);
            count += usize::from((corners.into_iter().fold(0, u32::max) < vertices) & (culled.0[number] == 0));
        }
        count
    }

    /// Adds the vertices, and the first `count` listed primitives.
    fn add(&self, vertices: usize, count: usize, output: &mut Output) {
        let (plan, first_shape) = (output.plan, output.bins.shapes.len());
        let (mesh, corners) = (&plan.last_stage.mesh, plan.last_stage.mesh.corners as usize);
        let record = dispatch!(level(), simd => self.make_records(simd, plan, vertices, &mut output.bins.records));
        let first = output.add_vertices(record, vertices);
        output.bins.statistics.mesh_primitives += count as u64;
        if plan.last_stage.outputs.viewport_index {
            self.add_by_viewport(first, count, output);
        } else {
            output.add_primitives(0, first, &self.slots[..count * corners], corners, Ids::From(0));
        }
        if mesh.primitive_id || !mesh.primitive_words.is_empty() {
            self.attach_outputs(plan, first_shape, output.bins);
        }
    }

    /// Gives word 0 of the first record.
    #[inline(always)]
    fn make_records<S: Simd>(&self, simd: S, plan: &Plan, count: usize, records: &mut Records) -> usize {
        let (first, stride) = (records.append(plan.record, count, count.next_multiple_of(16)), plan.record.words());
        for &group in &plan.last_stage.mesh.vertex_groups {
            let [x, y, z, w] = self.outputs.words[row_of(group)..].first_chunk().expect("a group has four rows");
            let target = records.words_mut(first as u32, group);
            for part in 0..count.div_ceil(16) {
                let load = |row: &OutputRow| u32x16::simd_from(simd, row.0.as_chunks::<16>().0[part]);
                let target = &mut target[16 * part * stride..][..15 * stride + 4];
                for (lane, words) in rows([load(x), load(y), load(z), load(w)]).iter().enumerate() {
                    target[lane * stride..][..4].copy_from_slice(words);
                }
            }
        }
        first
    }

    /// A listed primitive's output.
    #[inline(always)]
    fn word(&self, listed: usize, word: i32) -> u32 {
        self.outputs.words[row_of(word)].0[usize::from(self.numbers[listed])]
    }

    /// Clipping takes the viewport from the provoking vertex, which primitives with different viewports may share.
    fn add_by_viewport(&self, first: u32, count: usize, output: &mut Output) {
        let (corners, mut start) = (output.plan.last_stage.mesh.corners as usize, 0);
        while start < count {
            let viewport = self.word(start, vertex::VIEWPORT_INDEX);
            let end = (start..count).find(|&next| self.word(next, vertex::VIEWPORT_INDEX) != viewport).unwrap_or(count);
            let slots = &self.slots[start * corners..end * corners];
            for &slot in slots {
                let record = output.bins.corner(first + slot).record;
                output.bins.records.words_mut(record, vertex::VIEWPORT_INDEX)[0] = viewport;
            }
            output.add_primitives(0, first, slots, corners, Ids::From(start as u32));
            start = end;
        }
    }

    /// Gives the shapes from `first_shape` on their primitives' outputs. Until then, an id is a place in the list.
    fn attach_outputs(&self, plan: &Plan, first_shape: usize, bins: &mut Bins) {
        let (Bins { shapes, corners, records, .. }, stage) = (bins, plan.last_stage);
        let mut last = None;
        for shape in &mut shapes[first_shape..] {
            let listed = shape.id as usize;
            if stage.mesh.primitive_id {
                shape.id = self.word(listed, vertex::PRIMITIVE_ID);
            }
            if stage.outputs.layer && plan.is_layered {
                shape.layer = self.word(listed, vertex::LAYER).min(u16::MAX.into()) as u16;
            }
            if stage.mesh.primitive_words.is_empty() {
                continue;
            }
            // The shapes of one clipped or stippled primitive follow each other, and share a record.
            let provoking = corners[shape.corners[0] as usize];
            let record = last.filter(|&(of, _)| of == listed).map(|(_, record)| record).unwrap_or_else(|| {
                let record = records.duplicate(plan.record, provoking.record);
                for &word in &stage.mesh.primitive_words {
                    records.words_mut(record, word)[0] = self.word(listed, word);
                }
                record
            });
            (last, shape.corners[0]) = (Some((listed, record)), corners.len() as u32);
            corners.push(Corner { record, ..provoking });
        }
    }
}
