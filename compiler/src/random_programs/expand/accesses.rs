//! Loads, stores and atomics.
//!
//! The order of subgroups must not show. With races, each subgroup therefore has a window of each buffer to itself.
//! Without them, each invocation has its own element in one array for each size of access.

use super::{Expander, MOST_APART, MOST_INVOCATIONS, int};
use crate::ir::{Access, Atomic, Binary, Bounds, Convert, Float, Op, Sharing, System, Ty};
use crate::random_programs::memory::{BYTES, Memory};
use crate::random_programs::recipe::{Pattern, Place, Value};
use crate::random_programs::tree::{Half, Term};

const WINDOW_BYTES: u32 = 4096;
const MOST_STRIDE: i32 = 32;
const MOST_ACCESS_BYTES: u32 = 16;
/// The bases of a spread access are less than this far apart.
const SPREAD_BYTES: u32 = 64;
/// An output row has room for two workgroups.
const ROW_BYTES: u32 = 2 * 4 * MOST_INVOCATIONS;

fn long(value: u32) -> Term {
    Term::Constant(Ty::I64, value.into())
}

/// Where an access goes, in 32-bit numbers: `origin` is the distance of its base from the start of the buffer.
struct Range {
    origin: Term,
    offset: Term,
    size: Term,
}

impl Expander<'_> {
    pub fn load(&mut self, place: &Place, float: bool) {
        let (access, address) = self.address(place, place.memory, place.unit, place.count);
        let ty = if float && place.unit == 4 { Ty::F32 } else { Ty::I32 };
        let mut units = Vec::new();
        if access.bounds == Bounds::Checked && place.start % 2 != 0 {
            // One value at a time, from the last, for `merge_loads` to put together again.
            for index in (0..place.count).rev() {
                let offset = self.binary(Binary::Add, address[1], int((index * place.unit).into()));
                units.push(self.op(Op::Load(Access { count: 1, ..access }, ty), &[address[0], offset, address[2]]));
            }
        } else {
            units.extend(self.emit(Op::Load(access, ty), &address));
        }
        for unit in units {
            let value = if float && place.unit == 2 { self.half(Half::Decode, unit) } else { unit };
            self.publish(value);
        }
    }

    pub fn store(&mut self, place: &Place, float: bool, values: &[Value; 4]) {
        let (access, mut args) = self.address(place, place.memory, place.unit, place.count);
        for value in &values[..place.count.into()] {
            let value = self.value(if float && place.unit > 1 { Ty::F32 } else { Ty::I32 }, value);
            args.push(if float && place.unit == 2 { self.half(Half::Encode, value) } else { self.canonical(value) });
        }
        self.emit(Op::Store(access), &args);
    }

    pub fn atomic(&mut self, op: Atomic, wide: bool, place: &Place, value: &Value, used: bool) {
        let (ty, float, floats) =
            if wide { (Ty::I64, Ty::F64, Memory::Doubles) } else { (Ty::I32, Ty::F32, Memory::Singles) };
        let (memory, value) = if let Atomic::Float(op) = op {
            let value = self.value(float, value);
            let value = if op == Float::Add { self.within(value, -1e9, 1e9) } else { self.canonical(value) };
            (floats, self.op(Op::Convert(Convert::Bitcast, ty), &[value]))
        } else {
            (place.memory, self.value(ty, value))
        };
        let (access, address) = self.address(place, memory, ty.bits() as u8 / 8, 1);
        let perform = |this: &mut Self, op, comparator| {
            this.op(Op::Atomic(op, access), &[&address[..], &[value, comparator]].concat())
        };
        let mut comparator = value;
        if op == Atomic::CompareExchange {
            let (present, matches) = (perform(self, Atomic::Load, value), self.value(Ty::Bool, &Value::Varying(0)));
            comparator = self.op(Op::Select, &[matches, present, value]);
        }
        let old = perform(self, op, comparator);
        if used {
            self.publish(old);
        }
    }

    /// Each invocation stores to workgroup memory, and loads what another has stored.
    pub fn exchange(&mut self, unit: u8, count: u8, value: &Value, source: &Value, wraps: bool) {
        let access = Access { unit, ..Access::words(count.into(), Bounds::Checked, Sharing::Thread) };
        let (base, size) = (self.base(Memory::Shared), long(self.invocations * access.bytes()));
        let (invocation, value) = (self.system(System::Invocation), self.value(Ty::I32, value));
        let mut args = vec![base, self.scaled(invocation, access.bytes(), int(0)), size];
        args.extend((0..count).map(|index| self.binary(Binary::Add, value, int(index.into()))));
        self.emit(Op::Store(access), &args);
        self.emit(Op::Barrier, &[]);
        let source = self.value(Ty::I32, source);
        let source = if wraps { self.binary(Binary::URem, source, int(self.invocations)) } else { source };
        let offset = self.scaled(source, access.bytes(), int(0));
        self.emit(Op::Load(access, Ty::I32), &[base, offset, size]).into_iter().for_each(|unit| self.publish(unit));
        self.emit(Op::Barrier, &[]);
    }

    /// Stores a word for each invocation in the next row.
    pub fn output(&mut self, word: Term) {
        let row = self.rows * ROW_BYTES % BYTES;
        self.rows += 1;
        let (workgroup, invocation) = (self.system(System::Workgroup), self.system(System::Invocation));
        let index = self.scaled(workgroup, MOST_INVOCATIONS, invocation);
        let args = [self.base(Memory::Output), self.scaled(index, 4, int(row)), long(0), word];
        self.emit(Op::Store(Access::words(1, Bounds::Proven, Sharing::Thread)), &args);
    }

    /// The form of an access, and its first three operands.
    fn address(&mut self, place: &Place, memory: Memory, unit: u8, count: u8) -> (Access, Vec<Term>) {
        let sharing = match place.memory {
            Memory::ReadOnly => Sharing::ReadOnly,
            Memory::Thread => Sharing::Thread,
            _ if !place.coherent => Sharing::Incoherent,
            _ => Sharing::Device,
        };
        let access = Access { unit, count, bounds: place.bounds, sharing, displacement: 0 };
        let Range { origin, offset, size } = if self.recipe.races || memory == Memory::ReadOnly {
            self.in_window(place, access)
        } else {
            self.own_element(place, access)
        };
        let [origin, size] = [origin, size].map(|word| self.op(Op::Convert(Convert::ZeroExtend, Ty::I64), &[word]));
        let buffer = self.base(memory);
        let base = self.binary(Binary::Add, buffer, origin);
        (access, vec![base, offset, if place.bounds == Bounds::Checked { size } else { long(0) }])
    }

    fn number(&mut self, place: &Place, number: u32) -> Term {
        if place.hidden { self.hidden(number) } else { int(number) }
    }

    /// The bytes that are in range, of the `reach` that the access would need.
    fn size(place: &Place, reach: u32) -> u32 {
        let (eighths, bytes) = if place.bounds == Bounds::Checked { place.missing } else { (0, 0) };
        (reach - reach * eighths / 8).saturating_sub(bytes)
    }

    fn own_element(&mut self, place: &Place, access: Access) -> Range {
        let (bytes, mut index) = (access.bytes(), self.system(System::Invocation));
        let scattered = matches!(place.pattern, Pattern::Scattered(..) | Pattern::Anywhere(_));
        if scattered || matches!(place.pattern, Pattern::ConsecutiveAtRunTime) {
            let flipped = self.hidden(if scattered { 5 } else { 0 });
            index = self.binary(Binary::Xor, index, flipped);
        }
        let array = int((2 * (bytes - 1) + u32::from(scattered)) * MOST_APART * MOST_ACCESS_BYTES);
        let size = self.number(place, Self::size(place, self.invocations * bytes));
        match place.spread {
            Some(_) => Range { origin: self.scaled(index, bytes, array), offset: int(0), size },
            None => Range { origin: array, offset: self.scaled(index, bytes, int(0)), size },
        }
    }

    /// The range ends where its window does. The first subgroup's is the last, which unmapped memory follows.
    fn in_window(&mut self, place: &Place, access: Access) -> Range {
        let unit = u32::from(access.unit);
        let (offset, last) = self.pattern(place, access);
        let start = if place.bounds == Bounds::Checked { place.start } else { place.start.abs() } * unit as i32;
        let size = Self::size(place, (last + access.bytes()).saturating_add_signed(start));
        let start = self.number(place, start as u32);
        let offset = self.binary(Binary::Add, offset, start);
        let (mut origin, mut size) = (int(BYTES - size.next_multiple_of(unit)), self.number(place, size));
        if let Some(lanes) = self.recipe.lanes.filter(|_| self.recipe.races) {
            let subgroup = self.system(System::Subgroup(self.invocations.div_ceil(lanes)));
            origin = self.scaled(subgroup, WINDOW_BYTES.wrapping_neg(), origin);
        }
        if let Some(spread) = &place.spread {
            let spread = self.value(Ty::I32, spread);
            let distance = self.binary(Binary::And, spread, int(SPREAD_BYTES - 8));
            origin = self.binary(Binary::Sub, origin, distance);
            let kept = self.binary(Binary::Or, spread, int(!12));
            size = self.binary(Binary::And, size, kept);
        }
        Range { origin, offset, size }
    }

    /// The offsets, and the highest of them that has to be in range.
    fn pattern(&mut self, place: &Place, access: Access) -> (Term, u32) {
        let (unit, bytes) = (u32::from(access.unit), access.bytes());
        let (index, last) = match self.recipe.lanes.filter(|_| self.recipe.races) {
            Some(lanes) => (self.system(System::Lane(lanes)), lanes - 1),
            // Only a proven access must be in range in the lanes that pad the workgroup.
            None if place.bounds == Bounds::Proven => (self.system(System::Invocation), MOST_APART - 1),
            None => (self.system(System::Invocation), self.invocations - 1),
        };
        let scattered = |this: &mut Self, value, bits: u32| {
            let value = this.value(Ty::I32, value);
            let units = this.binary(Binary::And, value, int((1 << bits) - 1));
            (this.scaled(units, unit, int(0)), ((1 << bits) - 1) * unit)
        };
        match &place.pattern {
            Pattern::Consecutive => (self.scaled(index, bytes, int(0)), last * bytes),
            Pattern::Uniform => (int(0), 0),
            Pattern::Strided(units) => {
                let stride = (units * unit as i32).clamp(-MOST_STRIDE, MOST_STRIDE);
                let span = last * stride.unsigned_abs();
                (self.scaled(index, stride as u32, int(if stride < 0 { span } else { 0 })), span)
            }
            Pattern::ConsecutiveAtRunTime | Pattern::UniformAtRunTime => {
                let stride = if matches!(place.pattern, Pattern::UniformAtRunTime) { 0 } else { bytes };
                let factor = self.hidden(stride);
                (self.binary(Binary::Mul, index, factor), last * stride)
            }
            Pattern::Scattered(value, bits) => scattered(self, value, *bits),
            Pattern::Anywhere(value) if place.bounds == Bounds::Checked => {
                let value = self.value(Ty::I32, value);
                (self.binary(Binary::And, value, int(!(unit - 1))), 64)
            }
            Pattern::Anywhere(value) => scattered(self, value, 8),
        }
    }
}
