//! Turns a recipe into a program whose results are defined.
//!
//! What the IR leaves open is kept from showing: a NaN is made canonical before its bits are read, a float is in range
//! before it becomes an integer, and an inactive lane is filled before it is read. No value goes unseen either: those
//! that nothing has used by the end of their body go into a digest, which ends up in memory.

mod accesses;
mod control;
mod locals;
mod subgroup;
mod values;

use super::memory::Memory;
use super::operations::SIGNATURES;
use super::recipe::{Recipe, Statement};
use super::tree::{Step, Term, Tree};
use crate::ir::{Binary, Local, Op, System, Ty};

/// Bounds the time that a program takes to compile. It is spent on the cost of each operation, for every eight lanes.
const FUEL: usize = 250;
/// The most invocations of a program without races, and of one with them.
const MOST_APART: u32 = 64;
const MOST_INVOCATIONS: u32 = 256;
const MOST_SUBGROUPS: u32 = 4;

struct Expander<'r> {
    recipe: &'r Recipe,
    invocations: u32,
    variables: usize,
    labels: usize,
    locals: Vec<Local>,
    rows: u32,
    spent: usize,
    /// The body that is being written.
    body: Vec<Step>,
    /// What the statements so far have made, and those of them that nothing has used.
    visible: Vec<Term>,
    unused: Vec<Term>,
    arrays: Vec<locals::Array>,
    /// The blocks that may be left from here, outermost first.
    targets: Vec<control::Target>,
    /// Whether all invocations of the workgroup get here together.
    converged: bool,
}

fn int(value: u32) -> Term {
    Term::Constant(Ty::I32, value.into())
}

pub fn expand(recipe: &Recipe) -> Tree {
    let most = recipe.lanes.filter(|_| recipe.races).map_or(MOST_APART, |lanes| lanes * MOST_SUBGROUPS);
    let [width, height] = recipe.size;
    let width = (width - 1) % (most / height) + 1;
    let mut expander = Expander {
        recipe,
        invocations: width * height,
        variables: 0,
        labels: 0,
        locals: Vec::new(),
        rows: 0,
        spent: 0,
        body: Vec::new(),
        visible: Vec::new(),
        unused: Vec::new(),
        arrays: Vec::new(),
        targets: Vec::new(),
        converged: true,
    };
    expander.entry_point();
    let Expander { variables, labels, locals, body, .. } = expander;
    let (lanes, workgroups) = (recipe.lanes, recipe.workgroups);
    Tree { lanes, workgroup_size: [width, height, 1], workgroups, variables, labels, locals, body }
}

impl Expander<'_> {
    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            if self.spent < FUEL {
                self.statement(statement);
            }
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match *statement {
            Statement::Compute(index, ref operands) => {
                let result = self.apply(&SIGNATURES[index], operands);
                self.publish(result);
            }
            Statement::MultiplyAdd { wide, subtract, product_first, ref operands } => {
                self.multiply_add(if wide { Ty::F64 } else { Ty::F32 }, subtract, product_first, operands);
            }
            Statement::Half(how, ref value) => self.half_of(how, value),
            Statement::Crowd { ty, count, uniform } => self.crowd(ty, count, uniform),
            Statement::Load { ref place, float } => self.load(place, float),
            Statement::Store { ref place, float, ref values } => self.store(place, float, values),
            Statement::Atomic { op, wide, ref place, ref value, used } => self.atomic(op, wide, place, value, used),
            Statement::Array(ty, ref values) => self.declare(ty, values),
            Statement::Element { array, ref slots, ref value } => self.element(array, slots, value),
            Statement::Subgroup(ref across, ty, ref value) => self.across_lanes(across, ty, value),
            Statement::Barrier { .. } if self.recipe.stray_barriers => _ = self.emit(Op::Barrier, &[]),
            Statement::Barrier { .. } if !self.converged => _ = self.emit(Op::Fence, &[]),
            Statement::Barrier { unit, count, ref value, ref source, wraps } => {
                self.exchange(unit, count, value, source, wraps);
            }
            Statement::Leave { ref condition, depth } => self.leave(condition, depth),
            Statement::If { ref condition, ref results, ref arms } => self.choose(condition, results, arms),
            Statement::Block { ref results, ref body } => self.nest(results, body),
            Statement::Loop { ref trips, ref carried, ref body } => self.repeat(trips, carried, body),
        }
    }

    fn variable(&mut self, ty: Ty) -> Term {
        self.variables += 1;
        Term::Variable(ty, self.variables - 1)
    }

    /// Offers a value to later statements.
    fn publish(&mut self, term: Term) {
        self.visible.push(term);
        self.unused.push(term);
    }

    fn emit(&mut self, op: Op, args: &[Term]) -> Vec<Term> {
        let (ty, count) = op.results(|index| args[index].ty());
        let results: Vec<Term> = (0..count).map(|_| self.variable(ty)).collect();
        self.spent += op.cost() * self.recipe.lanes.unwrap_or(16).div_ceil(8) as usize;
        self.body.push(Step::Op { op, args: args.to_vec(), results: results.clone() });
        results
    }

    fn op(&mut self, op: Op, args: &[Term]) -> Term {
        self.emit(op, args)[0]
    }

    fn binary(&mut self, op: Binary, a: Term, b: Term) -> Term {
        self.op(Op::Binary(op), &[a, b])
    }

    /// `term * factor + addend`, in 32 bits.
    fn scaled(&mut self, term: Term, factor: u32, addend: Term) -> Term {
        let product = self.binary(Binary::Mul, term, int(factor));
        self.binary(Binary::Add, product, addend)
    }

    fn system(&mut self, system: System) -> Term {
        let result = self.variable(if system == System::Exists { Ty::Bool } else { Ty::I32 });
        self.body.push(Step::Op { op: Op::System(system), args: Vec::new(), results: vec![result] });
        result
    }

    fn base(&mut self, memory: Memory) -> Term {
        let result = self.variable(Ty::I64);
        self.body.push(Step::Base { memory, result });
        result
    }
}
