//! Finds which accesses to workgroup memory can meet between two barriers.
//!
//! A *phase* is all that can be reached from one barrier, or from the start, without passing another. Most phases only
//! read a variable, or keep each invocation to an element of its own, and then need no race tests. That keeps the inner
//! loops of tiled algorithms fast.

use super::ownership::{Element, Ownership};
use crate::check::site::{AccessKind, Shadow};
use crate::front::Translator;
use crate::ir::{Function, Op, Stmt, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Something that the first translation has met.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Barrier,
    SubgroupBarrier,
    Fence,
    /// An atomic write to any memory.
    Atomic {
        releases: bool,
    },
    /// An access to the workgroup variable at this offset, or to an unknown one. Its operand is where in the variable.
    Access {
        variable: Option<u32>,
        kind: AccessKind,
        granule: u32,
        bytes: u32,
    },
    /// A test depends on which invocations form a subgroup.
    NeedsSubgroups,
    /// The instruction with this index writes `PointSize`.
    PointSize(usize),
}

/// The kinds of access that one access may race with.
#[derive(Clone, Copy, Default)]
pub struct Rivals(u8);

impl Rivals {
    pub fn any(self) -> bool {
        self.0 != 0
    }

    pub fn has(self, kind: AccessKind) -> bool {
        self.0 >> kind as u8 & 1 == 1
    }
}

pub struct Survey {
    /// For each access to workgroup memory, in the order of translation.
    pub rivals: Vec<Rivals>,
    pub shadow: Shadow,
    pub has_barriers: bool,
    pub has_subgroup_barriers: bool,
    pub needs_subgroups: bool,
    /// An instruction that writes `PointSize`.
    pub point_size: Option<usize>,
}

/// A set of phases. Phases may share a bit, which only makes more accesses seem to meet.
type Phases = u128;

/// What may hold at a point in the code.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Flow {
    open: Phases,
    /// The open phases in which a memory barrier may have been passed.
    fenced: Phases,
}

impl Flow {
    fn join(&mut self, other: Self) {
        *self = Self { open: self.open | other.open, fenced: self.fenced | other.fenced };
    }
}

struct Walk<'a> {
    marks: &'a [Mark],
    /// By mark.
    phases: Vec<Phases>,
    operands: Vec<Option<Value>>,
    /// The phases in which invocations may order their accesses through atomics. Those orders are not followed.
    synchronized: Phases,
    /// By label.
    exits: Vec<Flow>,
    back_edges: FxHashMap<*const Stmt, Flow>,
    changed: bool,
}

impl Walk<'_> {
    fn body(&mut self, body: &[Stmt], mut flow: Flow) -> Flow {
        for stmt in body {
            match stmt {
                Stmt::Inst(inst) => {
                    if let Op::Hook(mark) = inst.op {
                        self.operands[mark as usize] = inst.args.get(1).copied();
                        flow = self.mark(mark as usize, flow);
                    }
                }
                Stmt::Block { label, body, .. } => {
                    self.body(body, flow);
                    flow = self.exits[label.index()];
                }
                Stmt::If { body, .. } => drop(self.body(body, flow)),
                Stmt::Loop { body, .. } => {
                    let known = self.back_edges.get(&(stmt as _)).copied().unwrap_or_default();
                    flow.join(known);
                    let end = self.body(body, flow);
                    self.changed |= end != known;
                    self.back_edges.insert(stmt, end);
                    flow = Flow::default();
                }
                Stmt::Exit { label, .. } => self.exits[label.index()].join(std::mem::take(&mut flow)),
            }
        }
        flow
    }

    fn mark(&mut self, index: usize, flow: Flow) -> Flow {
        self.phases[index] = flow.open;
        match self.marks[index] {
            Mark::Barrier => {
                let earlier = self.marks[..index].iter().filter(|&&mark| mark == Mark::Barrier).count() as u32;
                return Flow { open: 1 << ((earlier + 1) % Phases::BITS), fenced: 0 };
            }
            Mark::Fence => return Flow { fenced: flow.open, ..flow },
            Mark::Atomic { releases } => self.synchronized |= if releases { flow.open } else { flow.fenced },
            _ => {}
        }
        flow
    }
}

/// What a finished translation knows that its function does not.
pub struct Notes {
    marks: Vec<Mark>,
    shadow: Shadow,
    workgroup_size: [u32; 3],
}

/// The accesses of one kind to one variable.
#[derive(Default)]
struct Accesses {
    all: Phases,
    by_element: FxHashMap<Option<Element>, Phases>,
    /// The phases that are in more than one entry of `by_element`.
    mixed: Phases,
}

impl Accesses {
    fn add(&mut self, element: Option<Element>, phases: Phases) {
        let own = self.by_element.entry(element).or_default();
        self.mixed |= phases & self.all & !*own;
        (*own, self.all) = (*own | phases, self.all | phases);
    }

    /// The phases in which they may reach what another invocation has as this element.
    fn beside(&self, element: Option<Element>) -> Phases {
        let own = self.by_element.get(&element).filter(|_| element.is_some());
        self.mixed | (self.all & !own.copied().unwrap_or(0))
    }
}

impl Translator<'_> {
    pub(in crate::front) fn survey_notes(&mut self) -> Notes {
        let marks = std::mem::take(&mut self.prober.marks);
        let granules =
            marks.iter().filter_map(|mark| if let Mark::Access { granule, .. } = mark { Some(*granule) } else { None });
        let granule = granules.fold(4, u32::min);
        // Blocks with an explicit layout all start at 0.
        let mut ends = BTreeMap::new();
        for (&id, &start) in &self.shared {
            let bytes = || Some(self.types.get(self.module.variable(id)?.1).ok()?.bytes as u32);
            let end: &mut u32 = ends.entry(start).or_default();
            *end = (start + bytes().unwrap_or(0)).max(*end);
        }
        let has_initializer = |id| self.module.definition(id).is_some_and(|inst| inst.initializer().is_some());
        let zeroed = self.shared.iter().filter(|&(&id, _)| has_initializer(id)).map(|(_, start)| ends[start]).max();
        let shadow = Shadow {
            granule,
            plane_words: (self.shared_bytes as u32).div_ceil(granule).next_multiple_of(16),
            variables: ends.iter().map(|(start, end)| start / granule..end.div_ceil(granule)).collect(),
            zeroed: zeroed.unwrap_or(0).div_ceil(granule),
        };
        Notes { marks, shadow, workgroup_size: self.interface.workgroup_size }
    }
}

impl Survey {
    pub fn new(function: &Function, Notes { marks, shadow, workgroup_size }: Notes) -> Self {
        let mut walk = Walk {
            marks: &marks,
            phases: vec![0; marks.len()],
            operands: vec![None; marks.len()],
            synchronized: 0,
            exits: vec![Flow::default(); function.label_count as usize],
            back_edges: FxHashMap::default(),
            changed: true,
        };
        while std::mem::take(&mut walk.changed) {
            walk.body(&function.body, Flow { open: 1, fenced: 0 });
        }
        let mut ownership = Ownership::new(function, workgroup_size);
        let access = |(index, mark): (usize, &Mark)| {
            let Mark::Access { variable, kind, bytes, .. } = *mark else { return None };
            let element = variable.and(walk.operands[index]).and_then(|offset| ownership.element(offset, bytes));
            Some((variable, kind, element, walk.phases[index]))
        };
        let accesses: Vec<_> = marks.iter().enumerate().filter_map(access).collect();
        let mut present: FxHashMap<Option<u32>, [Accesses; 4]> = FxHashMap::default();
        for &(variable, kind, element, phases) in &accesses {
            present.entry(variable).or_default()[kind as usize].add(element, phases);
        }
        let rivals = |(variable, kind, element, phases): (Option<u32>, AccessKind, Option<Element>, Phases)| {
            let aliases = present.iter().filter(|(other, _)| variable.zip(**other).is_none_or(|(a, b)| a == b));
            let meets =
                |other: AccessKind| aliases.clone().any(|(_, all)| all[other as usize].beside(element) & phases != 0);
            let kinds = AccessKind::ALL.into_iter().filter(|&other| kind.conflicts_with(other) && meets(other));
            Rivals(if phases & walk.synchronized == 0 { kinds.map(|kind| 1 << kind as u8).sum() } else { 0 })
        };
        let has_subgroup_barriers = marks.contains(&Mark::SubgroupBarrier);
        Self {
            rivals: accesses.into_iter().map(rivals).collect(),
            shadow,
            has_barriers: marks.contains(&Mark::Barrier),
            has_subgroup_barriers,
            needs_subgroups: has_subgroup_barriers || marks.contains(&Mark::NeedsSubgroups),
            point_size: marks
                .iter()
                .find_map(|mark| if let Mark::PointSize(index) = *mark { Some(index) } else { None }),
        }
    }
}
