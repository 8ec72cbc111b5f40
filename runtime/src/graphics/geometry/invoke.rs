//! Enters the shaders that write vertex records, once their inputs are known to be in bounds and their outputs to fit.

use super::records::Records;
use crate::graphics::backlog::Piece;
use crate::graphics::state::{Draw, MeshDraw};
use crate::{pool, rays};
use pumice_compiler::abi::mesh::{Counts, MeshContext, Outputs};
use pumice_compiler::abi::primitive::{self, MAX_PATCH_VERTICES, Patch};
use pumice_compiler::abi::vertex::{self, RecordSpan};
use pumice_compiler::abi::{BATCH, Context, PrimitiveContext, RecordOutput, StageContext, VertexContext};
use pumice_compiler::{Scratch, Shader};
use std::ptr;

/// `count` rounded up to whole subgroups.
pub fn padded(shader: &Shader, count: usize) -> usize {
    count.next_multiple_of(shader.interface().lanes as usize)
}

/// One call of a shader. Each stage has its method, which gives word 0 of the first record that was written.
pub struct Call<'a> {
    pub shader: &'a Shader,
    pub piece: &'a Piece<'a>,
    /// The invocations, or 1 for a control shader.
    pub count: usize,
    /// Where the shader writes, in records with this span.
    pub records: &'a mut Records,
    pub span: RecordSpan,
}

/// What a tessellation or geometry shader reads.
pub struct Source<'a> {
    pub inputs: &'a mut primitive::Inputs,
    /// The records that the rows of `inputs.vertices` point into.
    pub records: &'a Records,
    /// How many of those rows are filled in.
    pub vertices: u32,
}

impl Call<'_> {
    /// Keeps a record for each vertex.
    pub fn vertices(mut self, draw: &Draw, inputs: &vertex::Inputs) -> usize {
        let (first, output) = self.output(self.count, padded(self.shader, self.count));
        let parameters = draw.parameters;
        self.run(&VertexContext {
            common: self.common(),
            output,
            inputs,
            base_vertex: if draw.indices.is_some() { parameters.vertex_offset as u32 } else { parameters.first },
            base_instance: parameters.first_instance,
            draw_index: parameters.draw_index,
        });
        first
    }

    /// Keeps no record. The shader clamps the index of an output vertex to the largest patch.
    pub fn control(mut self, source: Source, patch: &mut Patch, output_vertices: u32) -> usize {
        let (first, output) = self.output(0, MAX_PATCH_VERTICES);
        self.run(&PrimitiveContext { patch, output_vertices, ..self.reading(source, 1, output) });
        first
    }

    /// Keeps a record for each point.
    pub fn evaluation(mut self, source: Source, patch: &mut Patch) -> usize {
        let (first, output) = self.output(self.count, padded(self.shader, self.count));
        self.run(&PrimitiveContext { patch, ..self.reading(source, 1, output) });
        first
    }

    /// Keeps no record. Each lane has room for one vertex more than it may emit.
    pub fn geometry(mut self, source: Source) -> usize {
        let lanes = padded(self.shader, self.count);
        let (first, output) = self.output(0, lanes * (self.shader.interface().geometry.max_vertices as usize + 1));
        self.run(&self.reading(source, lanes, output));
        first
    }

    /// Makes room for `room` records, of which `kept` stay in use.
    fn output(&mut self, kept: usize, room: usize) -> (usize, RecordOutput) {
        assert!(self.count <= BATCH && self.span.union(self.shader.interface().output_record) == self.span);
        let first = self.records.append(self.span, kept, room);
        (first, RecordOutput { first: self.records.pointer_mut(first), stride: 4 * self.span.words() as u32 })
    }

    fn common(&self) -> Context {
        let source = &self.piece.source;
        let view_index = if source.state().fixed.device_as_view { 0 } else { self.piece.view };
        Context { count: self.count as u32, view_index, ..rays::shader_context(source.bindings()) }
    }

    /// The context of a shader that reads this many lanes of each row of vertices.
    fn reading(&self, source: Source, lanes: usize, output: RecordOutput) -> PrimitiveContext {
        let (Source { inputs, records, vertices }, read) = (source, self.shader.interface().input_record);
        let mut offsets = inputs.vertices[..vertices as usize].iter().flat_map(|row| &row.0[..lanes]);
        assert!(offsets.all(|offset| records.holds(offset / 4, read)), "a shader's input lies outside the records");
        PrimitiveContext {
            common: self.common(),
            output,
            inputs,
            input_records: records.pointer(0),
            patch: ptr::null_mut(),
            input_vertices: vertices,
            output_vertices: 0,
        }
    }

    fn run(&self, context: &impl StageContext) {
        // SAFETY: each method makes the context of its stage from references that outlive the call. The bindings are live,
        // rows have a whole batch of lanes, `reading` has checked the input records, and `output` has made room.
        pool::with_scratch(|scratch| unsafe { self.shader.run(context, scratch) });
    }
}

/// One workgroup of a task or mesh shader. Each stage has its method, which gives the counts that the workgroup has set.
pub struct Workgroup<'a> {
    pub draw: &'a MeshDraw<'a>,
    pub view: u32,
    pub grid: [u32; 3],
    /// Its place in the grid, in x, y, z order.
    pub index: u32,
}

impl Workgroup<'_> {
    /// Leaves the payload in `scratch`.
    pub fn task(&self, scratch: &mut Scratch) -> [u32; 3] {
        let shader = self.draw.state.mesh_shaders().task.as_deref().expect("a task workgroup has a task shader");
        self.run(shader, ptr::null_mut(), &[], scratch)
    }

    pub fn mesh(&self, payload: &[u8], outputs: &mut Outputs) -> [u32; 3] {
        pool::with_scratch(|scratch| self.run(&self.draw.state.mesh_shaders().mesh, outputs, payload, scratch))
    }

    fn run(&self, shader: &Shader, outputs: *mut Outputs, payload: &[u8], scratch: &mut Scratch) -> [u32; 3] {
        let (&Self { draw, grid: [width, height, _], index, .. }, mut counts) = (self, Counts::default());
        let view_index = if draw.state.fixed.device_as_view { 0 } else { self.view };
        let context = MeshContext {
            common: Context { count: 1, view_index, ..rays::shader_context(draw.bindings.get()) },
            workgroup: [index % width, index / width % height, index / width / height],
            workgroup_count: self.grid,
            counts: &raw mut counts,
            outputs,
            payload: payload.as_ptr(),
            payload_bytes: payload.len() as u32,
            draw_index: draw.draw_index,
        };
        // SAFETY: the bindings are live, and the other pointers come from references that outlive the call. Only a mesh
        // shader uses the outputs, and it checks each access to them and to the payload.
        unsafe { shader.run(&context, scratch) };
        counts.operands
    }
}
