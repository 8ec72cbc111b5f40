//! Tests for the calls of the ray unit, and for the descriptors of acceleration structures.

use crate::Checks;
use crate::check::site::Fault;
use crate::error::Result;
use crate::front::Translator;
use crate::front::rays::Rows;
use crate::ir::Ty;
use crate::spirv::Instruction;
use rspirv::spirv::Op;

impl<'b> Translator<'b> {
    pub(super) fn check_structure(&mut self, inst: &Instruction<'b>, checks: Checks) -> Result<()> {
        let trail = match inst.op {
            Op::TraceRayKHR => self.trail(inst.id(0))?,
            Op::RayQueryInitializeKHR => self.trail(inst.id(1))?,
            _ => return Ok(()),
        };
        self.prober.here.1 = trail.variable;
        trail.descriptor.map_or(Ok(()), |descriptor| self.check_descriptor(descriptor, checks).map(drop))
    }

    /// Builds a call of the ray unit, and reports what that leaves in the rows of `fault`.
    pub(in crate::front) fn with_ray_faults(&mut self, fault: Rows<'b>, call: impl FnOnce(&mut Self)) {
        if self.checks().is_none() {
            return call(self);
        }
        fault.write(&[self.b.int(0)]);
        call(self);
        let words = [0, 1, 2].map(|row| fault.at(row).read(Ty::I32));
        self.find(Fault::Ray, words[0].differs(0), None, &words);
    }
}
