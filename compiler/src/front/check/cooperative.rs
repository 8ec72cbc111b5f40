//! Tests for the loads and stores of cooperative matrices.

use super::access::Use;
use super::trail::Trail;
use crate::Checks;
use crate::check::site::{AccessKind, Fault};
use crate::error::Result;
use crate::front::Translator;
use crate::front::pointer::Space;
use crate::ir::Sharing;
use crate::spirv::Instruction;
use rspirv::spirv::Op;

/// A matrix is aligned to this many bytes, or to a row or column if that is shorter.
const ALIGNMENT: u32 = 16;

impl<'b> Translator<'b> {
    /// Tests each element as an access of the lane that holds it.
    pub(super) fn check_matrix_access(&mut self, inst: &Instruction<'b>, checks: Checks) -> Result<()> {
        let (b, placement) = (self.b, self.placement(inst)?);
        let (trail, memory) = (&Trail { goes_beyond: true, ..self.trail(inst.id(0))? }, placement.memory);
        self.prober.here.1 = trail.variable;
        let is_address = matches!(memory.space, Space::Device(_));
        let start = if is_address { memory.address().low() } else { memory.offset };
        let alignment = placement.lines().1.min(ALIGNMENT);
        let is_misaligned = ((start | placement.stride) & (alignment - 1)).differs(0);
        self.find(Fault::MisalignedMatrix { alignment }, is_misaligned, trail.descriptor, &[start, placement.stride]);
        if !is_address && memory.sharing != Sharing::Thread {
            self.find(Fault::NullMatrix, memory.size.equals(0), trail.descriptor, &[]);
        }
        let reads = inst.op == Op::CooperativeMatrixLoadKHR;
        let kind = if reads { AccessKind::Read } else { AccessKind::Write };
        let usage = Use { pointer: inst.id(0), kind, reads, value: None, alignment: None };
        let mut outcome = Ok(());
        b.count_up(b.int(0), placement.slots(), 1, |slot| {
            outcome = self.check_memory(placement.element(slot), &[(0, placement.component)], trail, usage, checks);
        });
        outcome
    }
}
