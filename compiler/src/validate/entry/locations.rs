//! The locations and components that inputs and outputs take.

use super::interface::INTERPOLATIONS;
use super::{Entry, Length};
use crate::StageMask;
use crate::spirv::{Holds, Id, Kind, Number};
use crate::validate::checker::{Checker, check};
use crate::validate::resources::Variable;
use crate::validate::rules::Rule;
use rspirv::spirv::{Decoration, StorageClass};
use rustc_hash::FxHashMap;

/// No interface that fits a device has this many scalars and vectors.
const MOST_LEAVES: usize = 4096;

/// A scalar or vector within a user-defined input or output.
#[derive(Clone, Copy)]
pub struct Leaf {
    pub variable: Id,
    pub number: Number,
    pub place: Placement,
}

#[derive(Clone, Copy, Default)]
pub struct Placement {
    pub location: u64,
    pub component: u32,
    pub index: u32,
    pub patch: bool,
    pub per_primitive: bool,
    /// A bit for each of [`INTERPOLATIONS`].
    interpolation: u8,
}

impl Leaf {
    /// Each location and component that it takes.
    pub fn words(&self) -> impl Iterator<Item = (u64, u64)> + use<> {
        let first = 4 * self.place.location + u64::from(self.place.component);
        (first..first + u64::from(self.number.count * self.number.bits.div_ceil(32))).map(|word| (word / 4, word % 4))
    }

    /// The location after its last.
    pub fn end(&self) -> u64 {
        self.words().last().map_or(0, |(location, _)| location + 1)
    }
}

struct Walk<'a, 'm> {
    c: Checker<'a, 'm>,
    length: Length<'a>,
    variable: Id,
    /// The next location, once a decoration has given one.
    location: Option<u64>,
    leaves: Vec<Leaf>,
}

/// The leaves of an entry point's inputs or outputs. Those without a location are left out.
pub fn leaves(c: Checker, entry: &Entry, class: StorageClass, length: Length) -> Vec<Leaf> {
    let mut walk = Walk { c, length, variable: Id(0), location: None, leaves: Vec::new() };
    for Variable { id, ty, .. } in entry.listed_in(class) {
        if c.module.is_decorated(id, Decoration::BuiltIn) || c.types.holds(ty).any(Holds::BUILT_IN) {
            continue;
        }
        (walk.variable, walk.location) = (id, None);
        let place = walk.decorate(Placement::default(), id, None);
        let patch = place.patch || c.module.decoration(c.types.innermost(ty), Some(0), Decoration::Patch).is_some();
        let ty = if entry.is_arrayed(class) && !patch { c.types.element(ty).unwrap_or(ty) } else { ty };
        if walk.part(ty, place).is_none() {
            let fits = walk.leaves.len() < MOST_LEAVES;
            check!(c, fits, Rule::LocationLimit, id, "the interface has more than {MOST_LEAVES} scalars and vectors");
            return Vec::new();
        }
    }
    walk.leaves
}

impl Walk<'_, '_> {
    fn decorate(&mut self, mut place: Placement, target: Id, member: Option<u32>) -> Placement {
        for decorated in self.c.module.decorations(target, member) {
            let operand = self.c.module.decoration_operands(decorated).first().copied().unwrap_or(0);
            match decorated.decoration {
                Decoration::Location => self.location = Some(operand.into()),
                Decoration::Component => place.component = operand & 3,
                Decoration::Index => place.index = operand,
                Decoration::Patch => place.patch = true,
                Decoration::PerPrimitiveEXT => place.per_primitive = true,
                other => {
                    place.interpolation |= INTERPOLATIONS.iter().position(|&it| it == other).map_or(0, |bit| 1 << bit)
                }
            }
        }
        place
    }

    /// Gives `None` once there are too many leaves.
    fn part(&mut self, ty: Id, place: Placement) -> Option<()> {
        let c = self.c;
        (self.leaves.len() < MOST_LEAVES && c.spend(1)).then_some(())?;
        match c.types.kind(ty) {
            _ if !c.types.holds(ty).any(Holds::SCALAR) => {}
            Kind::Number(number) => {
                let Some(location) = self.location else { return Some(()) };
                let leaf = Leaf { variable: self.variable, number, place: Placement { location, ..place } };
                self.location = Some(leaf.end());
                self.leaves.push(leaf);
            }
            Kind::Matrix { column, columns } => (0..columns).try_for_each(|_| self.part(column, place))?,
            Kind::Array { element, length: Some(length) } => {
                (0..(self.length)(length)).try_for_each(|_| self.part(element, place))?
            }
            _ => (0..).zip(c.members(ty)).try_for_each(|(index, member)| {
                let place = self.decorate(place, ty, Some(index));
                self.part(member, place)
            })?,
        }
        Some(())
    }
}

pub fn check(c: Checker, entry: &Entry, length: Length) {
    for class in [StorageClass::Input, StorageClass::Output] {
        let rules: &[Rule] = match (class, entry.stage) {
            (StorageClass::Input, StageMask::VERTEX) => &[Rule::InputOverlap],
            (StorageClass::Input, _) => &[Rule::InputOverlap, Rule::StageInputOverlap],
            (_, StageMask::FRAGMENT) => &[Rule::OutputOverlap, Rule::FragmentOutputOverlap],
            _ => &[Rule::OutputOverlap, Rule::VertexOutputOverlap],
        };
        let interpolated = (class, entry.stage) == (StorageClass::Input, StageMask::FRAGMENT);
        let (mut taken, mut faulty) = (FxHashMap::<_, [Option<Leaf>; 4]>::default(), None);
        for leaf @ Leaf { variable, place, .. } in leaves(c, entry, class, length) {
            for (location, component) in leaf.words() {
                let owners = taken.entry((location, place.index, place.patch)).or_default();
                let mixed =
                    owners.iter().flatten().find(|other| other.place.interpolation != place.interpolation).copied();
                let overlapped = owners[component as usize].replace(leaf);
                let Some(other) = overlapped.or(mixed.filter(|_| interpolated)) else { continue };
                if faulty.replace(variable) == Some(variable) {
                    continue;
                }
                let other = c.label(other.variable);
                let mixed = overlapped.is_none();
                check!(
                    c,
                    !mixed,
                    Rule::MixedInterpolation,
                    variable,
                    "it shares location {location} with {other}, but is interpolated differently"
                );
                for &rule in rules {
                    check!(
                        c,
                        mixed,
                        rule,
                        variable,
                        "it takes component {component} of location {location}, as {other} does"
                    );
                }
            }
        }
    }
}
