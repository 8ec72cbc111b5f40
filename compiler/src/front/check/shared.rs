//! Tests for workgroups: races, reads of memory that nothing has written, and barriers that not all invocations reach.
//!
//! Each granule of workgroup memory has a tag for its last accesses of each kind. An access races if a kind that it
//! conflicts with has a tag of the same phase from another invocation. The order in which the two ran does not matter.

use super::access::{Use, extent};
use super::survey::{Mark, Rivals};
use crate::check::site::{AccessKind, Fault, Probe, Shadow};
use crate::check::state::{
    self, ABSENT, EPOCH_SHIFT, INVOCATION_SHIFT, LAST_ACCESS, LONG_AGO, RUNNING, State, WAITING,
};
use crate::error::Result;
use crate::front::pointer::Memory;
use crate::front::scalar::Scalar;
use crate::front::{Translator, Val};
use crate::ir::{self, Access, Bounds, Expr, Exprs, Region, Sharing, System, Ty};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::{Op, Scope};
use std::mem::offset_of;

/// Larger values are tested in a loop.
const UNROLLED_GRANULES: usize = 16;

/// One granule's words in the shadow.
#[derive(Clone, Copy)]
struct Cell<'b, 's> {
    shadow: &'s Shadow,
    /// The address of the variable's part of plane 0, and that part's size.
    base: Expr<'b>,
    size: Expr<'b>,
    /// In bytes of workgroup memory, from the start of the variable.
    offset: Expr<'b>,
}

impl<'b> Cell<'b, '_> {
    fn address(self, plane: u32) -> [Expr<'b>; 3] {
        let offset = self.offset * (4 / self.shadow.granule);
        [self.base + 4 * plane * self.shadow.plane_words, offset, self.size]
    }

    fn get(self, plane: u32) -> Expr<'b> {
        let load = ir::Op::Load(Access::words(1, Bounds::Checked, Sharing::Thread), Ty::I32);
        self.base.builder.op(load, &self.address(plane))
    }

    fn set(self, plane: u32, tag: Expr<'b>) {
        let store = ir::Op::Store(Access::words(1, Bounds::Checked, Sharing::Thread));
        self.base.builder.emit(store, &[&self.address(plane)[..], &[tag]].concat());
    }
}

impl<'b> Translator<'b> {
    pub(super) fn begin_workgroup(&mut self) {
        let b = self.b;
        let has_barriers = self.prober.survey.as_ref().is_some_and(|survey| survey.has_barriers);
        let is_shared = |inst: Instruction| {
            inst.op == Op::Variable && inst.word(0) == rspirv::spirv::StorageClass::Workgroup as u32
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

    /// Lanes that are `astray` have had a finding, and get no other.
    pub(super) fn check_shared(
        &mut self,
        memory: Memory<'b>,
        layout: &[(u32, Scalar)],
        variable: Option<Id>,
        usage: Use,
        astray: Expr<'b>,
    ) {
        let (b, start) = (self.b, variable.and_then(|variable| self.shared.get(&variable).copied()));
        let Some(survey) = &self.prober.survey else {
            let granule = layout.iter().map(|(_, scalar)| scalar.bytes()).min().unwrap_or(4);
            return self.mark(Mark::Access { variable: start, kind: usage.kind, granule });
        };
        let (shadow, number) = (&survey.shadow.clone(), self.prober.accesses.len());
        let (rivals, peers) = (survey.rivals[number], self.lanes.filter(|_| survey.has_subgroup_barriers).unwrap_or(1));
        let place = self.prober.place();
        self.prober.accesses.push(place);

        let (scale, planes) = (4 / shadow.granule, self.state() + shadow.plane_at(0) as u32);
        let first = match start {
            Some(start) => {
                Cell { shadow, base: planes + start * scale, size: memory.size * scale, offset: memory.offset }
            }
            None => {
                let offset = (memory.base - b.region(Region::Shared)).low() + memory.offset;
                Cell { shadow, base: planes, size: b.constant(Ty::I64, 4 * u64::from(shadow.plane_words)), offset }
            }
        };
        let at = |offset| Cell { offset: first.offset + offset, ..first };
        let of_scalar =
            |&(offset, scalar): &(u32, Scalar)| (offset..offset + scalar.bytes()).step_by(shadow.granule as usize);
        let granules: Vec<u32> = layout.iter().flat_map(of_scalar).collect();

        if usage.reads {
            // Compilers load a whole vector to use a part of it, so only a value with no written part is a finding.
            let index = shadow.variables.iter().position(|it| Some(it.start * shadow.granule) == start);
            let initialized = index.filter(|&index| index < state::TRACKED_VARIABLES).map_or(b.bool(false), |index| {
                self.state_words(b.int((offset_of!(State, initialized) + 4 * index) as u32), 1)[0].differs(0)
            });
            b.guarded(!initialized, &[], || {
                let some = granules.iter().step_by(granules.len().div_ceil(UNROLLED_GRANULES).max(1));
                let tags = some.fold(b.int(0), |tags, &offset| tags | at(b.int(offset)).get(0));
                self.find(Fault::Uninitialized, tags.equals(0) & !astray, None, &[first.offset]);
                Exprs::new()
            });
        }
        let epoch = self.state_words(b.int(offset_of!(State, epoch) as u32), 1)[0];
        let tag = (b.system(System::Invocation) << INVOCATION_SHIFT) + (epoch + LAST_ACCESS.min(number as u32));
        let mut track = |offset| self.track(at(offset), usage, rivals, Tag { tag, epoch, peers }, astray);
        if granules.len() <= UNROLLED_GRANULES {
            granules.iter().for_each(|&offset| track(b.int(offset)));
        } else if rivals.any() || !usage.reads {
            b.count_up(b.int(0), extent(layout), shadow.granule, track);
        }
    }

    /// Holds an access against the tags of one granule, and leaves its own.
    fn track(&mut self, cell: Cell<'b, '_>, usage: Use, rivals: Rivals, own: Tag<'b>, astray: Expr<'b>) {
        let access = usage.kind;
        let mut compare = |earlier, tag: Expr<'b>, [value, limit]: [Expr<'b>; 2]| {
            self.if_reached(value, limit, |this| {
                this.find(Fault::Race { access, earlier }, own.is_rival(tag) & !astray, None, &[cell.offset, tag]);
            });
        };
        for earlier in AccessKind::ALL.into_iter().filter(|&kind| rivals.has(kind)) {
            state::planes(earlier)
                .iter()
                .map(|&plane| cell.get(plane))
                .for_each(|tag| compare(earlier, tag, [tag, own.epoch]));
        }
        // Of the lanes that store to one word, one wins. The others learn of it by reading back.
        match *state::planes(access) {
            [plane] => {
                cell.set(plane, own.tag);
                if rivals.any() {
                    let winner = cell.get(plane);
                    compare(access, winner, [winner ^ own.tag, winner.like(1)]);
                }
            }
            [latest, other] if rivals.any() => {
                let before = cell.get(latest);
                cell.set(latest, own.tag);
                let winner = Tag { tag: cell.get(latest), ..own };
                let displaced = winner.tag.equals(own.tag).select(before, own.tag);
                cell.base
                    .builder
                    .guarded(winner.is_rival(displaced), &[], || (cell.set(other, displaced), Exprs::new()).1);
            }
            _ => {}
        }
        if access == AccessKind::AtomicWrite && !usage.reads {
            cell.set(0, cell.get(0).binary(ir::Binary::UMax, LONG_AGO));
        }
    }
}

#[derive(Clone, Copy)]
struct Tag<'b> {
    tag: Expr<'b>,
    /// No tag of the present phase is lower, and none of an earlier one is as high.
    epoch: Expr<'b>,
    /// How many neighbouring invocations count as one, since barriers of their own may order them.
    peers: u32,
}

impl<'b> Tag<'b> {
    /// Whether `other` is of the same phase and another invocation.
    fn is_rival(self, other: Expr<'b>) -> Expr<'b> {
        let shift = INVOCATION_SHIFT + self.peers.ilog2();
        let difference = (self.tag ^ other) >> shift;
        difference.gt(0) & difference.lt(1 << (EPOCH_SHIFT - shift))
    }
}
