//! Finds accesses to workgroup memory in which each invocation keeps to an element of its own, as in `tile[y][x]`.
//!
//! Such accesses cannot race with each other, so a phase that has no others needs no race tests.

use crate::ir::{self, Binary, Function, Op, System, Ty, Value};
use rustc_hash::FxHashMap;
use std::array::from_fn;

/// What an offset gains for a step along each axis of `LocalInvocationId`, wrapping.
type Steps = [u32; 3];

/// A number that depends on nothing but the invocation.
#[derive(Clone, Copy)]
struct Affine {
    start: u32,
    steps: Steps,
}

impl Affine {
    fn plus(self, other: Self) -> Self {
        let steps = from_fn(|axis| self.steps[axis].wrapping_add(other.steps[axis]));
        Self { start: self.start.wrapping_add(other.start), steps }
    }

    fn times(self, factor: u32) -> Self {
        Self { start: self.start.wrapping_mul(factor), steps: self.steps.map(|step| step.wrapping_mul(factor)) }
    }
}

/// Names some bytes of a variable for each invocation, no two of which overlap.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Element {
    steps: Steps,
    number: u32,
}

pub struct Ownership<'a> {
    function: &'a Function,
    workgroup_size: [u32; 3],
    values: FxHashMap<Value, Affine>,
    /// The least distance between the offsets of two invocations.
    gaps: FxHashMap<Steps, u32>,
}

impl<'a> Ownership<'a> {
    pub fn new(function: &'a Function, workgroup_size: [u32; 3]) -> Self {
        let mut this = Self { function, workgroup_size, values: FxHashMap::default(), gaps: FxHashMap::default() };
        ir::walk_insts(&function.body, &mut |inst| {
            if let Some(affine) = this.result(inst) {
                this.values.insert(inst.results[0], affine);
            }
        });
        this
    }

    fn affine(&self, value: Value) -> Option<Affine> {
        let constant = self.function.constant(value).filter(|_| self.function.ty(value) == Ty::I32);
        constant.map(|start| Affine { start: start as u32, steps: [0; 3] }).or(self.values.get(&value).copied())
    }

    fn result(&self, inst: &ir::Inst) -> Option<Affine> {
        let [width, height, _] = self.workgroup_size;
        let operand = |index: usize| self.affine(inst.args[index]);
        let constant = |index| operand(index).filter(|it| it.steps == [0; 3]).map(|it| it.start);
        Some(match inst.op {
            Op::System(System::Invocation) => Affine { start: 0, steps: [1, width, width * height] },
            Op::System(System::LocalId(own)) => Affine { start: 0, steps: from_fn(|axis| (axis == own.into()).into()) },
            Op::Binary(Binary::Add) => operand(0)?.plus(operand(1)?),
            Op::Binary(Binary::Sub) => operand(0)?.plus(operand(1)?.times(u32::MAX)),
            Op::Binary(Binary::Mul) => operand(0)?.times(constant(1)?),
            Op::Binary(Binary::Shl) => operand(0)?.times(1u32.checked_shl(constant(1)?)?),
            _ => return None,
        })
    }

    /// The element that holds `bytes` bytes from `offset` on, if there is one.
    pub fn element(&mut self, offset: Value, bytes: u32) -> Option<Element> {
        let Affine { start, steps } = self.affine(offset)?;
        // An axis with one invocation may have any step.
        let steps = from_fn(|axis| if self.workgroup_size[axis] > 1 { steps[axis] } else { 0 });
        let gap = *self.gaps.entry(steps).or_insert_with(|| least_gap(steps, self.workgroup_size));
        (bytes <= gap - start.checked_rem(gap)?).then(|| Element { steps, number: start / gap })
    }
}

fn least_gap(steps: Steps, workgroup_size: [u32; 3]) -> u32 {
    let mut offsets = vec![0u32];
    for (step, size) in steps.into_iter().zip(workgroup_size) {
        offsets =
            offsets.iter().flat_map(|at| (0..size).map(move |id| at.wrapping_add(step.wrapping_mul(id)))).collect();
    }
    offsets.sort_unstable();
    // Offsets wrap, so the last is followed by the first.
    let following = offsets.iter().cycle().skip(1);
    offsets.iter().zip(following).map(|(&offset, next)| next.wrapping_sub(offset)).min().unwrap_or(0)
}
