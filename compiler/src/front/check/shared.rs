//! Tests for workgroup memory: races, and reads of what nothing has written.
//!
//! Each granule of workgroup memory has a tag for its last accesses of each kind. An access races if a kind that it
//! conflicts with has a tag of the same phase from another invocation. The order in which the two ran does not matter.

use super::access::{Use, extent};
use super::survey::{Mark, Rivals};
use crate::check::site::{AccessKind, Fault, Shadow};
use crate::check::state::{self, EPOCH_SHIFT, INVOCATION_SHIFT, LAST_ACCESS, LONG_AGO, State};
use crate::error::Result;
use crate::front::Translator;
use crate::front::pointer::Memory;
use crate::front::scalar::Scalar;
use crate::ir::{self, Access, Binary, Bounds, Expr, Exprs, Region, Sharing, System, Ty};
use crate::spirv::Id;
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

/// One access to workgroup memory.
struct Visit<'b, 's> {
    memory: Memory<'b>,
    layout: &'s [(u32, Scalar)],
    kind: AccessKind,
    /// What a plain store writes.
    data: Option<Exprs<'b>>,
    /// Lanes that have had a finding, and get no other.
    astray: Expr<'b>,
    own: Tag<'b>,
    first: Cell<'b, 's>,
    /// From the first.
    granules: Vec<u32>,
}

impl<'b, 's> Visit<'b, 's> {
    fn cell(&self, offset: impl ir::Operand<'b>) -> Cell<'b, 's> {
        Cell { offset: self.first.offset + offset, ..self.first }
    }

    fn each_cell(&self, mut build: impl FnMut(Cell<'b, 's>)) {
        if self.granules.len() <= UNROLLED_GRANULES {
            return self.granules.iter().for_each(|&offset| build(self.cell(offset)));
        }
        let b = self.first.base.builder;
        b.count_up(b.int(0), extent(self.layout), self.first.shadow.granule, |offset| build(self.cell(offset)));
    }

    /// At least the highest of the words that `word` gives for the cells.
    fn highest(&self, word: impl Fn(Cell<'b, 's>) -> Expr<'b>) -> Expr<'b> {
        let few = self.granules.iter().filter(|_| self.granules.len() <= UNROLLED_GRANULES);
        let highest = few.map(|&offset| word(self.cell(offset))).reduce(|a, b| a.binary(Binary::UMax, b));
        highest.unwrap_or(self.own.tag.like(u32::MAX))
    }

    /// Whether the memory differs from what the access writes. Two writes of the same value have one outcome on any
    /// device, and Khronos's own tests rely on that.
    fn differs(&self) -> Expr<'b> {
        let b = self.first.base.builder;
        let Some(data) = &self.data else { return b.bool(true) };
        let bits = |value: Expr<'b>| if value.ty() == Ty::Bool { value } else { value.bits() };
        let pairs = self.memory.load(self.layout).into_iter().zip(data);
        pairs.fold(b.bool(false), |any, (held, &written)| any | bits(held).differs(bits(written)))
    }
}

impl<'b> Translator<'b> {
    pub(super) fn check_shared(
        &mut self,
        memory: Memory<'b>,
        layout: &[(u32, Scalar)],
        variable: Option<Id>,
        usage: Use,
        astray: Expr<'b>,
    ) -> Result<()> {
        let (b, start) = (self.b, variable.and_then(|variable| self.shared.get(&variable).copied()));
        let Some(survey) = &self.prober.survey else {
            let granule = layout.iter().map(|(_, scalar)| scalar.bytes()).min().unwrap_or(4);
            let mark = Mark::Access { variable: start, kind: usage.kind, granule, bytes: extent(layout) };
            self.mark_with(mark, &[memory.offset]);
            return Ok(());
        };
        let (shadow, number) = (&survey.shadow.clone(), self.prober.accesses.len());
        let (rivals, peers) = (survey.rivals[number], self.lanes.filter(|_| survey.has_subgroup_barriers).unwrap_or(1));
        let is_alone = self.interface.workgroup_size.iter().product::<u32>() <= peers;
        let rivals = if is_alone { Rivals::default() } else { rivals };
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
        let of_scalar =
            |&(offset, scalar): &(u32, Scalar)| (offset..offset + scalar.bytes()).step_by(shadow.granule as usize);
        let epoch = self.state_words(b.int(offset_of!(State, epoch) as u32), 1)[0];
        let tag = (b.system(System::Invocation) << INVOCATION_SHIFT) + (epoch + LAST_ACCESS.min(number as u32));
        let visit = &Visit {
            memory,
            layout,
            kind: usage.kind,
            data: usage.value.map(|id| self.data(id)).transpose()?,
            astray,
            own: Tag { tag, epoch, peers },
            first,
            granules: layout.iter().flat_map(of_scalar).collect(),
        };
        if usage.reads {
            self.check_initialized(
                visit,
                shadow.variables.iter().position(|it| Some(it.start * shadow.granule) == start),
            );
        }
        self.check_races(visit, rivals);
        if usage.kind == AccessKind::AtomicWrite && !usage.reads {
            visit.each_cell(|cell| cell.set(0, cell.get(0).binary(Binary::UMax, LONG_AGO)));
        }
        Ok(())
    }

    /// Compilers load a whole vector to use a part of it, so only a value with no written part is a finding.
    fn check_initialized(&mut self, visit: &Visit<'b, '_>, variable: Option<usize>) {
        let b = self.b;
        // Looking at one fixed tag is as quick as asking whether the whole variable has been written.
        let is_tracked = |&index: &usize| index < state::TRACKED_VARIABLES && !visit.first.offset.is_invariant();
        let is_complete = variable.filter(is_tracked).map_or(b.bool(false), |index| {
            self.state_words(b.int((offset_of!(State, initialized) + 4 * index) as u32), 1)[0].differs(0)
        });
        b.guarded(!is_complete, &[], || {
            let some = visit.layout.iter().step_by(visit.layout.len().div_ceil(UNROLLED_GRANULES).max(1));
            let tags = some.fold(b.int(0), |tags, &(offset, _)| tags | visit.cell(offset).get(0));
            self.find(Fault::Uninitialized, tags.equals(0) & !visit.astray, None, &[visit.first.offset]);
            Exprs::new()
        });
    }

    /// Holds an access against the tags of its granules, and leaves its own.
    fn check_races(&mut self, visit @ &Visit { own, kind, .. }: &Visit<'b, '_>, rivals: Rivals) {
        for earlier in AccessKind::ALL.into_iter().filter(|&earlier| rivals.has(earlier)) {
            // A kind's second plane is never newer than its first.
            let newest = visit.highest(|cell| cell.get(state::planes(earlier)[0]));
            self.if_reached(newest, own.epoch, |this| this.find_races(visit, earlier));
        }
        // Of the lanes that store to one word, one wins. The others learn of it by reading back.
        match *state::planes(kind) {
            [plane] => {
                visit.each_cell(|cell| cell.set(plane, own.tag));
                if rivals.any() {
                    self.if_reached(visit.highest(|cell| cell.get(plane) ^ own.tag), self.b.int(1), |this| {
                        visit.data.iter().for_each(|data| visit.memory.store(visit.layout, data));
                        this.find_races(visit, kind);
                    });
                }
            }
            [latest, other] if rivals.any() => visit.each_cell(|cell| {
                let before = cell.get(latest);
                cell.set(latest, own.tag);
                let winner = Tag { tag: cell.get(latest), ..own };
                let displaced = winner.tag.equals(own.tag).select(before, own.tag);
                self.b.guarded(winner.is_rival(displaced), &[], || (cell.set(other, displaced), Exprs::new()).1);
            }),
            _ => {}
        }
    }

    fn find_races(&mut self, visit: &Visit<'b, '_>, earlier: AccessKind) {
        let matters = if earlier == AccessKind::Write { visit.differs() & !visit.astray } else { !visit.astray };
        visit.each_cell(|cell| {
            for tag in state::planes(earlier).iter().map(|&plane| cell.get(plane)) {
                let fault = Fault::Race { access: visit.kind, earlier };
                self.find(fault, visit.own.is_rival(tag) & matters, None, &[cell.offset, tag]);
            }
        });
    }
}
