//! The modes and built-ins of the tessellation and geometry stages, and the emission of vertices.

use crate::abi::primitive::{
    Inputs, MAX_EMITTED_VERTICES, MAX_GEOMETRY_INVOCATIONS, MAX_PATCH_VERTICES, MAX_STREAMS, STARTS_STRIP,
};
use crate::abi::{PrimitiveContext, Row, vertex};
use crate::error::{Result, invalid};
use crate::front::Translator;
use crate::ir::{self, Expr, Exprs, Local, System, Ty};
use crate::spirv::Instruction;
use crate::{Domain, GeometryInterface, Spacing, Stage, TessellationModes};
use rspirv::spirv::{BuiltIn, ExecutionMode as Mode, Op};
use std::mem::offset_of;

impl<'b> Translator<'b> {
    pub(super) fn first_declared<T: Copy>(&self, choices: &[(Mode, T)]) -> Option<T> {
        choices.iter().find(|&&(mode, _)| self.execution_mode(mode).is_some()).map(|&(_, value)| value)
    }

    pub(super) fn mode_number(&self, mode: Mode, range: std::ops::RangeInclusive<u32>) -> Result<Option<u32>> {
        match self.execution_mode(mode).and_then(<[u32]>::first) {
            Some(number) if !range.contains(number) => Err(invalid!("{mode:?} is {number}, outside {range:?}")),
            number => Ok(number.copied()),
        }
    }

    pub(super) fn declare_tessellation(&mut self) -> Result<()> {
        let modes = TessellationModes {
            domain: self.first_declared(&[
                (Mode::Triangles, Domain::Triangles),
                (Mode::Quads, Domain::Quads),
                (Mode::Isolines, Domain::Isolines),
            ]),
            spacing: self.first_declared(&[
                (Mode::SpacingEqual, Spacing::Equal),
                (Mode::SpacingFractionalEven, Spacing::FractionalEven),
                (Mode::SpacingFractionalOdd, Spacing::FractionalOdd),
            ]),
            clockwise: self.first_declared(&[(Mode::VertexOrderCw, true), (Mode::VertexOrderCcw, false)]),
            points: self.execution_mode(Mode::PointMode).is_some(),
            output_vertices: self.mode_number(Mode::OutputVertices, 1..=MAX_PATCH_VERTICES as u32)?,
        };
        self.interface.tessellation = modes;
        // A patch is a workgroup with an invocation for each output vertex.
        self.interface.workgroup_size = [modes.output_vertices.unwrap_or(MAX_PATCH_VERTICES as u32), 1, 1];
        Ok(())
    }

    pub(super) fn declare_geometry(&mut self) -> Result<()> {
        self.interface.geometry = GeometryInterface {
            invocations: self.mode_number(Mode::Invocations, 1..=MAX_GEOMETRY_INVOCATIONS)?.unwrap_or(1),
            max_vertices: self.mode_number(Mode::OutputVertices, 0..=MAX_EMITTED_VERTICES)?.unwrap_or(0),
            corners: self.first_declared(&[(Mode::OutputLineStrip, 2), (Mode::OutputTriangleStrip, 3)]).unwrap_or(1),
        };
        self.interface.output_record = self.interface.output_record.with(vertex::EMISSION);
        self.io.emission = Some(self.b.add_local(Local { slots: 1 + MAX_STREAMS as u32, wide: false }));
        Ok(())
    }

    fn own_word(&self, row: Expr<'b>) -> (Expr<'b>, Expr<'b>) {
        (self.b.context_pointer(offset_of!(PrimitiveContext, inputs)), self.b.system(System::Invocation) * 4 + row)
    }

    /// The word of the row at this offset in [`Inputs`] that describes the invocation's primitive or patch.
    pub(super) fn primitive_word(&self, row: Expr<'b>) -> Expr<'b> {
        let (inputs, own) = self.own_word(row);
        self.b.fields(inputs, if self.request.stage == Stage::Geometry { own } else { row }, 1, Ty::I32)[0]
    }

    pub(super) fn primitive_built_in(&self, built_in: BuiltIn, index: u32) -> Option<Expr<'b>> {
        let b = self.b;
        Some(match (built_in, self.request.stage) {
            (BuiltIn::PrimitiveId, _) => self.primitive_word(b.int(offset_of!(Inputs, primitive_id) as u32)),
            (BuiltIn::InvocationId, Stage::Geometry) => {
                self.primitive_word(b.int(offset_of!(Inputs, invocation) as u32))
            }
            (BuiltIn::InvocationId, _) => b.system(System::Invocation),
            (BuiltIn::PatchVertices, _) => b.context_word(offset_of!(PrimitiveContext, input_vertices)),
            (BuiltIn::TessCoord, _) => {
                let (inputs, own) = self
                    .own_word(b.int(offset_of!(Inputs, tess_coord) as u32 + index.min(2) * size_of::<Row>() as u32));
                b.fields(inputs, own, 1, Ty::F32)[0]
            }
            _ => return None,
        })
    }

    /// Emits a vertex or ends a strip. Vertices beyond the declared maximum are dropped.
    pub(in crate::front) fn emission(&mut self, inst: &Instruction) -> Result<Exprs<'b>> {
        let (b, state) =
            (self.b, self.io.emission.ok_or_else(|| invalid!("only a geometry shader has Op{:?}", inst.op))?);
        let stream = inst.ids(0).next().map(|id| self.constant(id)).transpose()?.unwrap_or(0);
        if stream >= MAX_STREAMS as u64 {
            return Err(invalid!("there is no vertex stream {stream}"));
        }
        let (count_slot, strip_slot) = (b.int(0), b.int(1 + stream as u32));
        let emits = matches!(inst.op, Op::EmitVertex | Op::EmitStreamVertex);
        let count = b.op(ir::Op::LoadLocal(state, Ty::I32), &[count_slot]);
        let in_strip = b.op(ir::Op::LoadLocal(state, Ty::Bool), &[strip_slot]);
        b.store_local(state, strip_slot, b.bool(emits));
        if !emits {
            return Ok(Exprs::new());
        }
        let most = self.interface.geometry.max_vertices;
        b.store_local(state, count_slot, (count + 1).umin(most));
        // In a loop, an output may be written further on in the code and yet before this runs.
        let outputs = self.output_values(true);
        let how = in_strip.select(b.int(stream as u32), stream as u32 | STARTS_STRIP);
        // The extra record after the last takes what does not fit.
        let index = b.system(System::Invocation) * (most + 1) + count;
        self.write_record(index, &outputs, &[(vertex::EMISSION, how)])?;
        Ok(Exprs::new())
    }

    pub(super) fn finish_emitting(&self) {
        let (b, Some(state)) = (self.b, self.io.emission) else { return };
        let (inputs, own) = self.own_word(b.int(offset_of!(Inputs, emitted) as u32));
        b.set_fields(inputs, own, 0, &[b.op(ir::Op::LoadLocal(state, Ty::I32), &[b.int(0)])]);
    }
}
