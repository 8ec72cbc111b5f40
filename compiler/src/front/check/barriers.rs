//! Tells the host where workgroups and their phases start, and finds barriers that not all invocations reach.

use super::survey::Mark;
use crate::check::site::Probe;
use crate::check::state::{ABSENT, RUNNING, State, WAITING};
use crate::error::Result;
use crate::front::{Translator, Val};
use crate::ir::{Region, System};
use crate::spirv::Instruction;
use rspirv::spirv::{Op, Scope, StorageClass};
use std::mem::offset_of;

impl<'b> Translator<'b> {
    pub(super) fn begin_workgroup(&mut self) {
        let b = self.b;
        let has_barriers = self.prober.survey.as_ref().is_some_and(|survey| survey.has_barriers);
        let is_shared = |inst: Instruction| {
            inst.is_variable() && StorageClass::from_u32(inst.word(0)).is_some_and(|class| self.is_shared(class))
        };
        let fills = self.checks().is_some() || self.request.instruments.shuffle.is_some();
        if self.request.stage.has_workgroups() && fills && (has_barriers || self.module.globals().any(is_shared)) {
            let current = self.state_words(b.int(offset_of!(State, workgroup) as u32), 1)[0];
            self.hook(Probe::Workgroup, current.differs(self.workgroup_in_call()), None, &[b.region(Region::Shared)]);
        }
        if has_barriers {
            let arrival = b.system(System::Exists).select(b.int(RUNNING), ABSENT);
            self.set_state_word(self.own_entry(offset_of!(State, arrivals)), arrival);
        }
    }

    /// Every invocation notes where it waits. The first to go on has the host compare the notes and clear them.
    pub(super) fn checked_barrier(&mut self, inst: &Instruction<'b>) -> Result<Val<'b>> {
        let scope = Scope::from_u32(self.constant(inst.id(0))? as u32);
        if scope == Some(Scope::Subgroup) {
            self.mark(Mark::SubgroupBarrier);
        }
        if inst.op != Op::ControlBarrier || scope != Some(Scope::Workgroup) || !self.request.stage.has_workgroups() {
            self.mark(Mark::Fence);
            return self.evaluate(inst);
        }
        self.mark(Mark::Barrier);
        let (own, site) = (self.own_entry(offset_of!(State, arrivals)), self.prober.sites.len() as u32);
        self.set_state_word(own, self.b.int(WAITING + site));
        let nothing = self.evaluate(inst)?;
        self.hook(Probe::Barrier, self.state_words(own, 1)[0].differs(RUNNING), None, &[]);
        Ok(nothing)
    }
}
