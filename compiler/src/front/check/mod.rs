//! Adds a request's [`crate::Instruments`] to its shader. [`crate::check`] answers the hooks.
//!
//! Each instruction passes through [`Translator::probed`], which puts its tests in front of it. A shader with checks is
//! translated twice: the first time only leaves marks, from which a [`Survey`] learns which tests can be left out.

mod access;
mod barriers;
mod cooperative;
mod descriptor;
mod image;
mod junk;
mod mesh;
mod ownership;
mod rays;
mod shared;
mod stages;
mod survey;
mod trail;

pub use survey::Survey;

use super::{Translator, Val};
use crate::Checks;
use crate::abi::Context;
use crate::check::site::{Citation, Fault, Probe, Probes, Site};
use crate::check::state::{Cache, State};
use crate::error::Result;
use crate::ir::{self, Access, Bounds, Expr, Exprs, LocalId, Sharing, System, Ty};
use crate::spirv::{Id, Instruction, Locator};
use rspirv::spirv::Op;
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem::offset_of;
use survey::Mark;
use trail::{Descriptor, Trail};

/// The instrumentation so far.
#[derive(Default)]
pub struct Prober<'b> {
    /// `None` while it is being made.
    survey: Option<Survey>,
    marks: Vec<Mark>,
    sites: Vec<Site>,
    /// The instruction of each place, with the variable that it reaches.
    places: Vec<(usize, Option<Id>)>,
    /// The place of the instruction that is being translated.
    here: (usize, Option<Id>),
    accesses: Vec<usize>,
    caches: usize,
    /// Conditions that hold for a whole call, and that have a hook.
    tested: FxHashSet<ir::Value>,
    trails: FxHashMap<Id, Trail<'b>>,
    /// Whether `PointSize` has been written for the next vertex.
    point_size: Option<LocalId>,
    mesh: mesh::Calls,
}

impl Prober<'_> {
    fn place(&mut self) -> usize {
        if self.places.last() != Some(&self.here) {
            self.places.push(self.here);
        }
        self.places.len() - 1
    }
}

impl<'b> Translator<'b> {
    fn checks(&self) -> Option<Checks> {
        self.request.instruments.checks
    }

    /// Comes before all else in the shader.
    pub(super) fn begin_probes(&mut self, survey: Option<Survey>) -> Result<()> {
        let (crate::SubgroupSize::Reported(lanes) | crate::SubgroupSize::Required(lanes)) = self.request.subgroup_size;
        if self.request.instruments.shuffle.is_some() || survey.as_ref().is_some_and(|it| it.needs_subgroups) {
            self.lanes = Some(lanes);
        }
        self.prober.survey = survey;
        self.poll();
        self.begin_workgroup();
        self.begin_point_size();
        self.begin_mesh_checks();
        self.junk_in_globals()
    }

    /// Evaluates an instruction with its tests.
    pub(super) fn probed(&mut self, inst: &Instruction<'b>) -> Result<Val<'b>> {
        let Some(checks) = self.checks() else { return self.evaluate_with_junk(inst) };
        self.prober.here = (inst.index, None);
        self.follow_trail(inst)?;
        self.check_image(inst, checks)?;
        self.check_structure(inst, checks)?;
        self.check_stage(inst, checks)?;
        self.check_accesses(inst, checks)?;
        if matches!(inst.op, Op::ControlBarrier | Op::MemoryBarrier) {
            return self.checked_barrier(inst);
        }
        self.evaluate_with_junk(inst)
    }

    /// Lets the host stop the shader here now and then.
    pub(super) fn poll(&mut self) {
        if self.request.instruments.interruptible {
            let at = self.b.int(offset_of!(State, fuel) as u32);
            let fuel = self.state_words(at, 1)[0] - 1;
            self.set_state_word(at, fuel);
            self.hook(Probe::Poll, fuel.equals(0), None, &[]);
        }
    }

    /// What the host needs for the hooks, if there are any.
    pub(super) fn finish_probes(&mut self) -> Option<Probes> {
        let Prober { survey, sites, places, accesses, caches, .. } = std::mem::take(&mut self.prober);
        let locator = (!places.is_empty()).then(|| Locator::new(self.module));
        let place = |(index, variable): (usize, Option<Id>)| {
            let (inst, locator) = (self.module.instruction(index), locator.as_ref()?);
            let variable = variable.and_then(|id| self.module.definition(id)).and_then(|it| locator.variable_name(&it));
            Some(Citation { instruction: locator.excerpt(&inst), variable, source: locator.source(&inst) })
        };
        (!sites.is_empty()).then(|| Probes {
            stage: self.request.stage,
            sites,
            places: places.into_iter().filter_map(place).collect(),
            accesses,
            shadow: survey.map(|survey| survey.shadow).unwrap_or_default(),
            caches,
            shared_bytes: self.shared_bytes as u32,
            shuffle: self.request.instruments.shuffle,
            draw_limit: self.draw_limit(),
        })
    }

    fn is_surveying(&self) -> bool {
        self.checks().is_some() && self.prober.survey.is_none()
    }

    /// Leaves a mark in the code for the survey.
    fn mark(&mut self, mark: Mark) {
        self.mark_with(mark, &[]);
    }

    fn mark_with(&mut self, mark: Mark, operands: &[Expr<'b>]) {
        if self.is_surveying() {
            self.b.emit(ir::Op::Hook(self.prober.marks.len() as u32), &[&[self.b.bool(true)], operands].concat());
            self.prober.marks.push(mark);
        }
    }

    /// Calls the host where `condition` holds.
    fn hook(&mut self, probe: Probe, condition: Expr<'b>, descriptor: Option<Descriptor<'b>>, operands: &[Expr<'b>]) {
        if self.is_surveying() || condition.constant() == Some(0) {
            return;
        }
        let b = self.b;
        let element = descriptor.map_or(b.int(0), |descriptor| descriptor.index);
        let common = [condition, self.workgroup_in_call(), b.system(System::Invocation), element];
        b.emit(ir::Op::Hook(self.prober.sites.len() as u32), &[&common, operands].concat());
        let place = (!matches!(probe, Probe::Poll | Probe::Workgroup)).then(|| self.prober.place());
        let binding = descriptor.map(|Descriptor { binding, .. }| [binding.set, binding.layout.binding]);
        self.prober.sites.push(Site { probe, place, binding, reported: false.into() });
    }

    /// Reports a fault where `condition` holds. A helper invocation may compute anything, so it has no faults.
    fn find(&mut self, fault: Fault, condition: Expr<'b>, descriptor: Option<Descriptor<'b>>, operands: &[Expr<'b>]) {
        // These conditions are built only for their hooks, and the builder shares one only with code that it dominates.
        let is_own = matches!(fault, Fault::Unwritten | Fault::Range { .. }) && condition.is_invariant();
        let is_repeated = is_own && condition.constant().is_none() && !self.prober.tested.insert(condition.value);
        if condition.constant() != Some(0) && !is_repeated {
            self.hook(Probe::Fault(fault), condition & !self.is_helper(), descriptor, operands);
        }
    }

    /// Builds tests that can only fail where `value` is at least `limit`, behind a much cheaper test of that.
    fn if_reached(&mut self, value: Expr<'b>, limit: Expr<'b>, build: impl FnOnce(&mut Self)) {
        if value.is_invariant() && limit.is_invariant() {
            return build(self);
        }
        self.b.guarded(value.with(ir::Op::MayReach, limit), &[], || (build(self), Exprs::new()).1);
    }

    fn state(&self) -> Expr<'b> {
        self.b.context_pointer(offset_of!(Context, hooks))
    }

    fn state_words(&self, offset: Expr<'b>, count: usize) -> Exprs<'b> {
        let load = ir::Op::Load(Access::words(count, Bounds::Proven, Sharing::Thread), Ty::I32);
        self.b.emit(load, &[self.state(), offset, self.b.constant(Ty::I64, 0)])
    }

    fn set_state_word(&self, offset: Expr<'b>, value: Expr<'b>) {
        self.b.set_fields(self.state(), offset, 0, &[value]);
    }

    /// The offset of this invocation's entry in one of the state's arrays.
    fn own_entry(&self, array: usize) -> Expr<'b> {
        self.b.system(System::Invocation) * 4 + array as u32
    }

    /// Takes a new [`Cache`], and reads its keys and limits.
    fn cache(&mut self) -> (usize, [Expr<'b>; 2], Exprs<'b>) {
        let index = self.prober.caches;
        self.prober.caches += 1;
        let at = self.prober.survey.as_ref().map_or(0, |survey| survey.shadow.cache_at(index));
        let [keys, limits] = [offset_of!(Cache, keys), offset_of!(Cache, limits)]
            .map(|field| self.state_words(self.b.int((at + field) as u32), 4));
        (index, [keys[0].pack(keys[1]), keys[2].pack(keys[3])], limits)
    }
}
