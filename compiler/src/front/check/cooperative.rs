//! Tests for the loads and stores of cooperative matrices.

use super::access::Use;
use super::trail::Trail;
use crate::Checks;
use crate::check::site::{AccessKind, Fault};
use crate::error::Result;
use crate::front::Translator;
use crate::ir::{Bounds, Expr, Sharing};
use crate::spirv::Instruction;
use rspirv::spirv::Op;
use smallvec::smallvec;

/// A matrix is aligned to this many bytes, or to a row or column if that is shorter.
const ALIGNMENT: u32 = 16;

impl<'b> Translator<'b> {
    /// Tests each element as an access of the lane that holds it, and gives whether the host can survive them.
    pub(super) fn check_matrix_access(&mut self, inst: &Instruction<'b>, checks: Checks) -> Result<Expr<'b>> {
        let (b, placement) = (self.b, self.placement(inst)?);
        let (trail, memory) = (&Trail { goes_beyond: true, ..self.trail(inst.id(0))? }, placement.memory);
        self.prober.here.1 = trail.variable;
        let start = if memory.bounds == Bounds::Trusted { memory.address().low() } else { memory.offset };
        let alignment = placement.lines().1.min(ALIGNMENT);
        let is_misaligned = ((start | placement.stride) & (alignment - 1)).differs(0);
        self.find(Fault::MisalignedMatrix { alignment }, is_misaligned, trail.descriptor, &[start, placement.stride]);
        if memory.bounds != Bounds::Trusted && memory.sharing != Sharing::Thread {
            self.find(Fault::NullMatrix, memory.size.equals(0), trail.descriptor, &[]);
        }
        let reads = inst.op == Op::CooperativeMatrixLoadKHR;
        let kind = if reads { AccessKind::Read } else { AccessKind::Write };
        let usage = Use { pointer: inst.id(0), kind, reads, value: None, alignment: None };
        let mut outcome = Ok(());
        let (is_safe, ()) = b.block(|done| {
            b.repeat(&[b.int(0), b.bool(true)], |params| {
                let (slot, is_safe) = (params[0], params[1]);
                b.exit_if(!slot.ult(placement.slots()), done, &[is_safe]);
                match self.check_memory(placement.element(slot), &[(0, placement.component)], trail, usage, checks) {
                    Ok(is_safe_too) => smallvec![slot + 1, is_safe & is_safe_too],
                    Err(error) => (outcome = Err(error), params.into()).1,
                }
            });
        });
        outcome.map(|()| is_safe.first().copied().unwrap_or(b.bool(true)))
    }
}
