//! The reference: runs a tree with all the lanes of a workgroup in lock-step.
//!
//! It shares only `ir::evaluate` with the compiler. A barrier has nothing to wait for here.

use super::memory::{BYTES, Contents};
use super::tree::{Half, Step, Term, Tree};
use crate::ir::{self, Access, Atomic, Bounds, Float, FloatCompare, Fusion, Op, Permute, System, Ty};
use half::f16;
use smallvec::SmallVec;

/// An address is the number of a buffer, above this many bits of offset.
const OFFSET_BITS: u32 = 32;

/// One number for each lane of the workgroup.
type Lanes = Vec<u64>;

struct Interpreter<'t> {
    tree: &'t Tree,
    memory: Contents,
    workgroup: u32,
    /// The lanes of a subgroup, and of the workgroup with its padding.
    width: usize,
    lanes: usize,
    variables: Vec<Lanes>,
    /// The slots of each local.
    locals: Vec<Vec<Lanes>>,
    active: Vec<usize>,
    /// For each label, the lanes that have left for it, each with its results.
    arrived: Vec<Vec<(usize, Vec<u64>)>>,
}

pub fn run(tree: &Tree, mut memory: Contents) -> Contents {
    let width = tree.lanes.unwrap_or(1) as usize;
    let lanes = (tree.workgroup_size.iter().product::<u32>() as usize).next_multiple_of(width);
    // Workgroup memory follows the visible buffers.
    memory.0.push(vec![0; BYTES as usize]);
    let mut interpreter = Interpreter {
        tree,
        memory,
        workgroup: 0,
        width,
        lanes,
        variables: vec![vec![0; lanes]; tree.variables],
        locals: tree.locals.iter().map(|local| vec![vec![0; lanes]; local.slots as usize]).collect(),
        active: Vec::new(),
        arrived: vec![Vec::new(); tree.labels],
    };
    for workgroup in 0..tree.workgroups {
        (interpreter.workgroup, interpreter.active) = (workgroup, (0..lanes).collect());
        interpreter.steps(&tree.body);
    }
    interpreter.memory
}

impl Interpreter<'_> {
    fn get(&self, term: Term, lane: usize) -> u64 {
        match term {
            Term::Constant(_, bits) => bits,
            Term::Variable(_, index) => self.variables[index][lane],
        }
    }

    fn get_all(&self, terms: &[Term], lane: usize) -> SmallVec<[u64; 8]> {
        terms.iter().map(|&term| self.get(term, lane)).collect()
    }

    fn set_all(&mut self, terms: &[Term], lane: usize, values: &[u64]) {
        terms.iter().zip(values).for_each(|(term, &value)| self.variables[term.index()][lane] = value);
    }

    /// Sets a result in every lane, active or not.
    fn define(&mut self, result: Term, value: impl Fn(&Self, usize) -> u64) {
        self.variables[result.index()] = (0..self.lanes).map(|lane| value(self, lane)).collect();
    }

    fn assign(&mut self, to: &[Term], from: &[Term]) {
        for lane in self.active.clone() {
            self.set_all(to, lane, &self.get_all(from, lane));
        }
    }

    fn steps(&mut self, steps: &[Step]) {
        for step in steps {
            if !self.active.is_empty() {
                self.step(step);
            }
        }
    }

    fn step(&mut self, step: &Step) {
        match step {
            Step::Op { op, args, results } => self.op(*op, args, results),
            Step::Base { memory, result } => self.define(*result, |_, _| (*memory as u64) << OFFSET_BITS),
            Step::Half { how, arg, result } => self.define(*result, |this, lane| half(*how, this.get(*arg, lane))),
            Step::Block { label, results, body } => {
                self.steps(body);
                for (lane, values) in std::mem::take(&mut self.arrived[*label]) {
                    self.set_all(results, lane, &values);
                    self.active.push(lane);
                }
                self.active.sort_unstable();
            }
            Step::If { condition, body } => {
                let (taken, others) = self.active.iter().partition(|&&lane| self.get(*condition, lane) != 0);
                self.active = taken;
                self.steps(body);
                self.active = others;
            }
            Step::Loop { params, init, body, next } => {
                self.assign(params, init);
                while !self.active.is_empty() {
                    self.steps(body);
                    self.assign(params, next);
                }
            }
            Step::Exit { label, args } => {
                for lane in std::mem::take(&mut self.active) {
                    let values = self.get_all(args, lane).to_vec();
                    self.arrived[*label].push((lane, values));
                }
            }
        }
    }

    fn op(&mut self, op: Op, args: &[Term], results: &[Term]) {
        match op {
            Op::Barrier | Op::Fence => {}
            Op::System(system) => self.define(results[0], |this, lane| this.system(system, lane as u32).into()),
            Op::Load(..) | Op::Store(_) | Op::Atomic(..) | Op::LoadLocal(..) | Op::StoreLocal(_) => {
                for lane in self.active.clone() {
                    let values = self.access(op, &self.get_all(args, lane), lane);
                    self.set_all(results, lane, &values);
                }
            }
            Op::Ballot | Op::ReadFirst | Op::Shuffle | Op::Permute(_) | Op::FillInactive => {
                self.define(results[0], |this, lane| this.across_lanes(op, args, lane));
            }
            _ => self.define(results[0], |this, lane| {
                ir::evaluate(op, args[0].ty(), &this.get_all(args, lane)).expect("arithmetic")
            }),
        }
    }

    fn system(&self, system: System, invocation: u32) -> u32 {
        let [width, height, _] = self.tree.workgroup_size;
        match system {
            System::Lane(lanes) => invocation % lanes,
            System::Subgroup(_) => invocation / self.width as u32,
            System::Workgroup => self.workgroup,
            System::Invocation => invocation,
            System::LocalId(axis) => [invocation % width, invocation / width, 0][usize::from(axis)],
            System::Exists => (invocation < width * height).into(),
        }
    }

    fn across_lanes(&self, op: Op, args: &[Term], lane: usize) -> u64 {
        let (first, own) = (lane - lane % self.width, lane % self.width);
        let read = |source: usize| self.get(args[0], first + source % self.width);
        let is_active = |source: &usize| self.active.binary_search(&(first + source)).is_ok();
        match op {
            Op::Ballot => (0..self.width).filter(is_active).map(|source| read(source) << source).sum(),
            Op::ReadFirst => (0..self.width).find(is_active).map_or(0, read),
            Op::Shuffle => read(self.get(args[1], lane) as usize),
            Op::Permute(Permute::Xor(mask)) => read(own ^ usize::from(mask)),
            Op::Permute(Permute::Up(distance)) => read(own + 256 - usize::from(distance)),
            Op::Permute(Permute::Quad(order)) => read(own - own % 4 + usize::from(order[own % 4])),
            Op::FillInactive => self.get(args[usize::from(!is_active(&own))], lane),
            _ => unreachable!("{op:?} stays in its lane"),
        }
    }

    /// The bytes that an access touches, which are none if any of them is out of range.
    fn bytes(&mut self, access: Access, args: &[u64]) -> &mut [u8] {
        let (base, offset, size) = (args[0], args[1], args[2]);
        let address = match access.bounds {
            Bounds::Checked if offset + u64::from(access.bytes()) > size => return &mut [],
            Bounds::Checked | Bounds::Proven => base + offset,
            Bounds::Pieces(_) | Bounds::Texels(_) => unreachable!("only a pass makes such a load"),
        };
        &mut self.memory.0[(address >> OFFSET_BITS) as usize][address as u32 as usize..][..access.bytes() as usize]
    }

    fn access(&mut self, op: Op, args: &[u64], lane: usize) -> [u64; 4] {
        let read = |bytes: &[u8]| bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte));
        let write = |bytes: &mut [u8], value: u64| bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
        let mut results = [0; 4];
        match op {
            Op::LoadLocal(local, _) => results[0] = self.locals[local.index()][args[0] as usize][lane],
            Op::StoreLocal(local) => self.locals[local.index()][args[0] as usize][lane] = args[1],
            Op::Load(access, _) => {
                let units = self.bytes(access, args).chunks(access.unit.into());
                units.zip(&mut results).for_each(|(unit, result)| *result = read(unit));
            }
            Op::Store(access) => {
                let units = self.bytes(access, args).chunks_mut(access.unit.into());
                units.zip(&args[3..]).for_each(|(unit, &value)| write(unit, value));
            }
            Op::Atomic(op, access) => {
                let bytes = self.bytes(access, args);
                results[0] = read(bytes);
                write(bytes, updated(op, access.unit == 8, results[0], args[3], args[4]));
            }
            _ => unreachable!("{op:?} is not an access"),
        }
        results
    }
}

fn updated(op: Atomic, wide: bool, old: u64, value: u64, comparator: u64) -> u64 {
    let (integer, float) = if wide { (Ty::I64, Ty::F64) } else { (Ty::I32, Ty::F32) };
    let evaluate = |op, ty, a, b| ir::evaluate(op, ty, &[a, b]).expect("arithmetic");
    let equal = |a, b| evaluate(Op::FloatCompare(FloatCompare::Equal), float, a, b) != 0;
    match op {
        Atomic::Load => old,
        Atomic::Exchange => value,
        Atomic::CompareExchange if old == comparator => value,
        Atomic::CompareExchange => old,
        Atomic::Integer(op) => evaluate(Op::Binary(op), integer, old, value),
        // Of two zeros, the negative one is the smaller.
        Atomic::Float(Float::Min) if equal(old, value) => old | value,
        Atomic::Float(Float::Max) if equal(old, value) => old & value,
        // A minimum or maximum with a NaN gives its second operand.
        Atomic::Float(op) => evaluate(Op::Float(op, Fusion::Forbidden), float, value, old),
    }
}

fn half(how: Half, bits: u64) -> u64 {
    let rounded = f16::from_f32(f32::from_bits(bits as u32));
    match how {
        Half::Decode => f16::from_bits(bits as u16).to_f32().to_bits().into(),
        Half::Encode => rounded.to_bits().into(),
        Half::Round => rounded.to_f32().to_bits().into(),
    }
}
