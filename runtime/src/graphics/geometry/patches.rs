//! The two tessellation shaders, with the tessellator between them. Each patch is shaded by calls of its own, so that
//! everything about it is uniform.

use super::Mesh;
use super::invoke::{Call, Source, padded};
use super::output::{Ids, Output};
use super::records::Records;
use super::tessellator::Tessellator;
use crate::graphics::state::TessellationShaders;
use pumice_compiler::abi::BATCH;
use pumice_compiler::abi::primitive::{Inputs, Patch};

pub struct Patches {
    control_points: Records,
    patch: Patch,
    tessellator: Tessellator,
    tessellated: Mesh,
}

impl Default for Patches {
    fn default() -> Self {
        let patch = bytemuck::Zeroable::zeroed();
        Self {
            control_points: Records::default(),
            patch,
            tessellator: Tessellator::default(),
            tessellated: Mesh::default(),
        }
    }
}

impl Patches {
    /// Gives the primitives if a geometry shader follows. Otherwise they go to `output`.
    pub fn run(
        &mut self,
        shaders: &TessellationShaders,
        mesh: &Mesh,
        inputs: &mut Inputs,
        output: &mut Output,
    ) -> &Mesh {
        let (plan, TessellationShaders { control, evaluation }) = (output.plan, shaders);
        let mut modes = control.interface().tessellation.or(evaluation.interface().tessellation);
        modes.clockwise = Some(modes.clockwise.unwrap_or(false) != plan.state.fixed.domain_origin_lower_left);
        let output_vertices = modes.output_vertices.unwrap_or(mesh.size as u32);
        self.tessellated.clear(Tessellator::primitive_size(&modes));
        for (vertices, id) in mesh.primitives() {
            inputs.primitive_id.0[0] = id;
            inputs.vertices.iter_mut().zip(vertices).for_each(|(row, &record)| row.0[0] = 4 * record);
            self.control_points.clear();
            let (records, span) = (&mut self.control_points, plan.control_record);
            let source = Source { inputs, records: &mesh.records, vertices: mesh.size as u32 };
            let call = Call { shader: control, piece: output.piece, count: 1, records, span };
            let first = call.control(source, &mut self.patch, output_vertices);
            output.bins.statistics.control_patches += 1;

            let records = (first..).step_by(plan.control_record.words());
            inputs.vertices.iter_mut().zip(records).for_each(|(row, record)| row.0[0] = 4 * record as u32);
            self.tessellator.run(&modes, self.patch.outer, [self.patch.inner[0], self.patch.inner[1]]);
            self.evaluate(shaders, output_vertices, id, inputs, output);
        }
        &self.tessellated
    }

    fn evaluate(
        &mut self,
        shaders: &TessellationShaders,
        input_vertices: u32,
        id: u32,
        inputs: &mut Inputs,
        output: &mut Output,
    ) {
        let (span, is_last) = (output.plan.evaluation_record, output.plan.state.vertex_shaders().geometry.is_none());
        let (Tessellator { points, indices, .. }, size) = (&self.tessellator, self.tessellated.size);
        output.bins.statistics.evaluation_invocations += points.len() as u64;
        let records = if is_last { &mut output.bins.records } else { &mut self.tessellated.records };
        let first = records.append(span, 0, 0);
        for batch in points.chunks(BATCH) {
            let room = padded(&shaders.evaluation, batch.len());
            for (axis, row) in inputs.tess_coord.iter_mut().enumerate() {
                (0..room).for_each(|lane| row.0[lane] = batch[lane.min(batch.len() - 1)][axis].to_bits());
            }
            let source = Source { inputs, records: &self.control_points, vertices: input_vertices };
            let call = Call { shader: &shaders.evaluation, piece: output.piece, count: batch.len(), records, span };
            call.evaluation(source, &mut self.patch);
        }
        if is_last {
            let first = output.add_vertices(first, points.len());
            output.add_primitives(0, first, indices, size, Ids::All(id));
        } else {
            self.tessellated
                .vertices
                .extend(indices.iter().map(|&index| (first + index as usize * span.words()) as u32));
            self.tessellated.ids.resize(self.tessellated.vertices.len() / size, id);
        }
    }
}
