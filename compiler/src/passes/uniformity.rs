//! Finds how each value differs between the active lanes of a subgroup, and where control flow diverges.

use crate::abi::{HostService, ImageKind};
use crate::ir::{Binary, Function, Inst, Label, Op, Stmt, System, Ty, Value, arithmetic_operations};
use rustc_hash::FxHashMap;

/// How a value differs between active lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The same in all. It lives in a scalar register.
    Uniform,
    /// An `I32` that grows by this much from lane to lane, wrapping. Only lane 0's value is kept.
    Linear(u32),
    Varying,
}

impl Shape {
    fn with_stride(stride: u32) -> Self {
        if stride == 0 { Self::Uniform } else { Self::Linear(stride) }
    }

    pub fn stride(self) -> Option<u32> {
        match self {
            Self::Uniform => Some(0),
            Self::Linear(stride) => Some(stride),
            Self::Varying => None,
        }
    }
}

pub struct Uniformity {
    shapes: Vec<Option<Shape>>,
    divergent: Vec<bool>,
}

impl Uniformity {
    pub fn shape(&self, value: Value) -> Shape {
        self.shapes[value.index()].unwrap_or(Shape::Uniform)
    }

    /// Whether the lanes that enter a block may reach its end at different times.
    pub fn diverges(&self, label: Label) -> bool {
        self.divergent[label.index()]
    }

    /// Starts from "everything is uniform" and gives up claims until none is contradicted.
    pub fn of(function: &Function) -> Self {
        let found =
            Self { shapes: vec![None; function.values.len()], divergent: vec![false; function.label_count as usize] };
        let mut analysis = Analysis { function, found, saved: FxHashMap::default(), open: Vec::new(), changed: true };
        while std::mem::take(&mut analysis.changed) {
            analysis.body(&function.body);
        }
        analysis.found
    }
}

enum Open<'a> {
    Block(Label, &'a [Value]),
    VaryingIf,
}

struct Analysis<'a> {
    function: &'a Function,
    found: Uniformity,
    saved: FxHashMap<u32, Value>,
    open: Vec<Open<'a>>,
    /// Whether something that was already relied on has changed.
    changed: bool,
}

impl<'a> Analysis<'a> {
    fn join(&mut self, value: Value, shape: Shape) {
        let known = self.found.shapes[value.index()].get_or_insert(shape);
        if *known != shape && *known != Shape::Varying {
            *known = Shape::Varying;
            self.changed = true;
        }
    }

    fn flow(&mut self, to: &[Value], from: &[Value]) {
        to.iter().zip(from).for_each(|(&to, &from)| self.join(to, self.found.shape(from)));
    }

    fn body(&mut self, body: &'a [Stmt]) {
        for stmt in body {
            match stmt {
                Stmt::Inst(inst) => {
                    let shape = self.instruction(inst);
                    inst.results.iter().for_each(|&result| self.join(result, shape));
                }
                Stmt::Block { label, results, body } => self.within(Open::Block(*label, results), body),
                Stmt::If { condition, body } if self.found.shape(*condition) == Shape::Uniform => self.body(body),
                Stmt::If { body, .. } => self.within(Open::VaryingIf, body),
                Stmt::Loop { params, init, body, next } => {
                    self.flow(params, init);
                    self.body(body);
                    self.flow(params, next);
                }
                Stmt::Exit { label, args } => self.exit(*label, args),
            }
        }
    }

    fn within(&mut self, construct: Open<'a>, body: &'a [Stmt]) {
        self.open.push(construct);
        self.body(body);
        self.open.pop();
    }

    /// An exit diverges if some lanes may be waiting at a construct that it passes.
    fn exit(&mut self, target: Label, args: &[Value]) {
        let mut divergent = false;
        for construct in self.open.iter().rev() {
            let &Open::Block(label, results) = construct else {
                divergent = true;
                continue;
            };
            divergent |= self.found.diverges(label);
            if label == target && divergent {
                self.changed |= !std::mem::replace(&mut self.found.divergent[label.index()], true);
                return results.iter().for_each(|&result| self.join(result, Shape::Varying));
            } else if label == target {
                return self.flow(results, args);
            }
        }
    }

    fn instruction(&mut self, inst: &Inst) -> Shape {
        let shape = |index: usize| self.found.shape(inst.args[index]);
        let all_uniform = (0..inst.args.len()).all(|index| shape(index) == Shape::Uniform);
        let uniform_if = |uniform| if uniform { Shape::Uniform } else { Shape::Varying };
        match inst.op {
            // Until they are lowered, the ids are taken to be those of a subgroup that lies within a row.
            Op::System(System::Lane(_) | System::Invocation | System::LocalId(0)) => Shape::Linear(1),
            Op::Ballot | Op::ReadFirst | Op::MayReach | Op::Host(HostService::Clock) => Shape::Uniform,
            Op::Shuffle => uniform_if(shape(0) == Shape::Uniform || shape(1) == Shape::Uniform),
            Op::Image { op, .. } => {
                uniform_if(all_uniform && matches!(op.kind, ImageKind::Size | ImageKind::Levels | ImageKind::Samples))
            }
            Op::QuadWord(..) | Op::LoadLocal(..) | Op::Atomic(..) | Op::FillInactive => Shape::Varying,
            Op::QuadConstant(..) | Op::ImageResults(..) | Op::Broadcast | Op::Host(HostService::Fma) => Shape::Varying,
            Op::Save(slot) => {
                self.saved.insert(slot.number, inst.args[0]);
                Shape::Uniform
            }
            Op::Restore(slot, _) => self.found.shape(self.saved[&slot]),
            Op::Binary(op) if !all_uniform && self.function.ty(inst.args[0]) == Ty::I32 => {
                let stride = match (op, shape(0).stride(), shape(1).stride(), self.function.constant(inst.args[1])) {
                    (Binary::Add, Some(a), Some(b), _) => a.wrapping_add(b),
                    (Binary::Sub, Some(a), Some(b), _) => a.wrapping_sub(b),
                    (Binary::Mul, Some(a), _, Some(factor)) => a.wrapping_mul(factor as u32),
                    (Binary::Shl, Some(a), _, Some(count)) => a.wrapping_shl(count as u32),
                    _ => return Shape::Varying,
                };
                Shape::with_stride(stride)
            }
            arithmetic_operations!() | Op::Load(..) | Op::Permute(_) => uniform_if(all_uniform),
            Op::System(_) | Op::Region(_) => Shape::Uniform,
            // These have no results.
            Op::Store(_)
            | Op::StoreLocal(_)
            | Op::ImageRequest { .. }
            | Op::Hook(_)
            | Op::Fence
            | Op::Barrier
            | Op::Enter(_)
            | Op::Return(_)
            | Op::Call(_)
            | Op::Rays(_)
            | Op::Stage(_) => Shape::Uniform,
        }
    }
}
