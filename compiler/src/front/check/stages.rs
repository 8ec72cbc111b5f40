//! Tests for the rules of graphics stages: interpolation offsets, and `PointSize` on every path.

use super::survey::Mark;
use crate::check::site::Fault;
use crate::error::Result;
use crate::front::Translator;
use crate::front::pointer::Pointer;
use crate::ir::{self, Local, System, Ty};
use crate::spirv::Instruction;
use crate::{Checks, Stage};
use rspirv::spirv::{GlslStd450Op as Glsl, Op};

impl<'b> Translator<'b> {
    pub(super) fn check_stage(&mut self, inst: &Instruction<'b>, checks: Checks) -> Result<()> {
        if matches!(inst.op, Op::EmitVertex | Op::EmitStreamVertex) {
            self.check_point_size();
        }
        if inst.op == Op::ExtInst && self.glsl_op(inst) == Some(Glsl::InterpolateAtOffset) {
            self.prober.here.1 = self.trail(inst.id(2))?.variable;
            let [least, greatest] = checks.interpolation_offsets.map(|bits| self.b.constant(Ty::F32, bits.into()));
            for (axis, offset) in (0..).zip(self.words(inst.id(3))?) {
                self.find(Fault::InterpolationOffset { axis, above: false }, offset.lt(least), None, &[offset, least]);
                self.find(
                    Fault::InterpolationOffset { axis, above: true },
                    offset.gt(greatest),
                    None,
                    &[offset, greatest],
                );
            }
        }
        Ok(())
    }

    pub(super) fn begin_point_size(&mut self) {
        let is_written = self.prober.survey.as_ref().is_some_and(|survey| survey.point_size.is_some());
        // The vertices of a mesh do not belong to invocations.
        if is_written
            && self.request.stage != Stage::Mesh
            && self.checks().is_some_and(|checks| checks.default_point_size)
        {
            self.prober.point_size = Some(self.b.add_local(Local { slots: 1, wide: false }));
            self.set_point_size_written(false);
        }
    }

    fn set_point_size_written(&self, written: bool) {
        if let Some(local) = self.prober.point_size {
            self.b.store_local(local, self.b.int(0), self.b.bool(written));
        }
    }

    pub(super) fn note_point_size(&mut self, pointer: Pointer<'b>) -> Result<()> {
        if self.io.holds_point_size(pointer.place, self.types.slots(pointer.pointee)?) {
            self.mark(Mark::PointSize(self.prober.here.0));
            self.set_point_size_written(true);
        }
        Ok(())
    }

    /// Comes after all else in the shader.
    pub(in crate::front) fn end_probes(&mut self) {
        self.end_mesh_checks();
        if self.request.stage != Stage::Geometry {
            self.check_point_size();
        }
    }

    fn check_point_size(&mut self) {
        let write = self.prober.survey.as_ref().and_then(|survey| survey.point_size);
        let (b, Some(local), Some(write)) = (self.b, self.prober.point_size, write) else { return };
        self.prober.here = (write, None);
        let written = b.op(ir::Op::LoadLocal(local, Ty::Bool), &[b.int(0)]);
        self.find(Fault::PointSize, !written & b.system(System::Exists), None, &[]);
        self.set_point_size_written(false);
    }
}
