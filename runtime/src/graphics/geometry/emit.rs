//! The geometry shader. Each lane is one invocation for one primitive, with room for all that it may emit.

use super::Mesh;
use super::invoke::{Call, Source, padded};
use super::output::{Ids, Output};
use super::records::Records;
use pumice_compiler::Shader;
use pumice_compiler::abi::primitive::{Inputs, MAX_STREAMS, STARTS_STRIP, STREAM_BITS};
use pumice_compiler::abi::{BATCH, vertex};

/// A batch is made smaller if its room would not fit the second-level cache.
const BATCH_BYTES: usize = 256 << 10;

#[derive(Default)]
pub struct Emitter {
    records: Records,
    /// For each stream, the vertices of the batch's primitives.
    slots: [Vec<u32>; MAX_STREAMS],
}

impl Emitter {
    pub fn run(&mut self, shader: &Shader, mesh: &Mesh, inputs: &mut Inputs, output: &mut Output) {
        let (geometry, span) = (shader.interface().geometry, output.plan.record);
        let (invocations, room) = (geometry.invocations as usize, geometry.max_vertices as usize + 1);
        let batch = padded(shader, (BATCH_BYTES / (4 * span.words() * room)).clamp(1, BATCH));
        let total = mesh.ids.len() * invocations;
        output.bins.statistics.geometry_invocations += total as u64;
        for start in (0..total).step_by(batch) {
            let count = (total - start).min(batch);
            for lane in 0..padded(shader, count) {
                let index = start + lane.min(count - 1);
                let vertices = &mesh.vertices[index / invocations * mesh.size..][..mesh.size];
                inputs.vertices.iter_mut().zip(vertices).for_each(|(row, &record)| row.0[lane] = 4 * record);
                inputs.primitive_id.0[lane] = mesh.ids[index / invocations];
                inputs.invocation.0[lane] = (index % invocations) as u32;
            }
            self.records.clear();
            let source = Source { inputs, records: &mesh.records, vertices: mesh.size as u32 };
            let first = Call { shader, piece: output.piece, count, records: &mut self.records, span }.geometry(source);

            let (kept, mut vertices) = (output.bins.records.append(span, 0, 0), 0);
            for (lane, &emitted) in inputs.emitted.0[..count].iter().enumerate() {
                let records = (first + lane * room * span.words()..).step_by(span.words()).take(emitted as usize);
                self.assemble(records, vertices, geometry.corners, output.plan.state.fixed.provoking_vertex_last);
                output.bins.records.copy_from(
                    &self.records,
                    span,
                    first + lane * room * span.words(),
                    emitted as usize,
                );
                vertices += emitted;
            }
            let first = output.add_vertices(kept, vertices as usize);
            for (stream, slots) in self.slots.iter_mut().enumerate() {
                output.bins.statistics.geometry_primitives += slots.len() as u64 / u64::from(geometry.corners);
                output.add_primitives(stream, first, slots, geometry.corners as usize, Ids::All(0));
                slots.clear();
            }
        }
    }

    /// Turns one invocation's strips into primitives. Its vertices are numbered from `first`.
    fn assemble(&mut self, records: impl Iterator<Item = usize>, first: u32, corners: u32, provoking_last: bool) {
        let mut strips = [(0, [0; 2]); MAX_STREAMS];
        for (newest, record) in (first..).zip(records) {
            let how = self.records.word(record as u32, vertex::EMISSION);
            let stream = (how & STREAM_BITS) as usize;
            let (length, [oldest, middle]) = strips[stream];
            let length = if how & STARTS_STRIP == 0 { length + 1 } else { 1 };
            strips[stream] = (length, [middle, newest]);
            let triangle = match (length % 2 == 0, provoking_last) {
                (true, false) if corners == 3 => [oldest, newest, middle],
                (true, true) if corners == 3 => [middle, oldest, newest],
                _ => [oldest, middle, newest],
            };
            if length >= corners {
                self.slots[stream].extend(&triangle[3 - corners as usize..]);
            }
        }
    }
}
