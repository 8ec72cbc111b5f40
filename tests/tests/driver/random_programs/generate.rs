//! Makes a program from a seed.

use super::program::*;
use pumice_tests::Random;
use std::ops::Range;

/// How much an expression may differ between invocations.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spread {
    /// The same throughout the workgroup, so that it may decide whether a barrier is reached.
    Collective,
    /// Made from uniform values, but perhaps assigned under divergent control: the hard case for a compiler.
    SeeminglyUniform,
    Varying,
}

const VARYING: Range<usize> = 0..3;
const SEEMINGLY_UNIFORM: Range<usize> = 3..5;
const COLLECTIVE: usize = 5;
const FIRST_COUNTER: usize = VARIABLES - LOOP_DEPTH;

/// What is allowed at a point of the program.
#[derive(Clone, Copy, Default)]
struct Scope {
    /// The whole workgroup gets here together, and may meet at a barrier.
    collective: bool,
    can_break: bool,
    can_continue: bool,
    can_return: bool,
    loops: usize,
    depth: u32,
}

struct Generator<'a> {
    random: &'a mut Random,
    barriers: bool,
    callable: usize,
    budget: u32,
}

fn binary(operator: Operator, left: Expression, right: Expression) -> Expression {
    Expression::Binary(operator, Box::new([left, right]))
}

fn variable(index: usize) -> Expression {
    Expression::Read(Place::Variable(index))
}

/// A hash of all the function's state, so that no wrong value goes unseen.
fn digest() -> Expression {
    let element = |i| Box::new(Expression::Constant(i));
    let locals = (0..LOCAL_LENGTH).map(|i| Place::Local(element(i)));
    let places =
        (1..VARIABLES).map(Place::Variable).chain(locals).chain((0..GLOBAL_LENGTH).map(|i| Place::Global(element(i))));
    places.fold(variable(0), |hash, place| {
        binary(Operator::Add, binary(Operator::Multiply, hash, Expression::Constant(31)), Expression::Read(place))
    })
}

impl Generator<'_> {
    fn among(&mut self, range: Range<usize>) -> usize {
        range.start + self.random.below(range.len() as u32) as usize
    }

    fn spread(&mut self) -> Spread {
        if self.random.percent(35) { Spread::SeeminglyUniform } else { Spread::Varying }
    }

    fn leaf(&mut self, spread: Spread, scope: Scope) -> Expression {
        if spread == Spread::Varying && self.random.percent(70) {
            return match self.random.below(6) {
                0 => Expression::LocalId,
                1 => Expression::GlobalId,
                2 => Expression::LinearInput(self.random.below(64)),
                _ => variable(self.among(VARYING)),
            };
        }
        match self.random.below(10) {
            0 => Expression::Constant(self.random.word()),
            1 => Expression::Constant(self.random.below(9)),
            2 => Expression::Parameter(self.among(0..4)),
            3 => Expression::WorkgroupId,
            4..7 if scope.loops > 0 => variable(self.among(FIRST_COUNTER..FIRST_COUNTER + scope.loops)),
            _ if spread == Spread::Collective => variable(COLLECTIVE),
            _ => variable(self.among(SEEMINGLY_UNIFORM.start..VARIABLES)),
        }
    }

    fn indexed_place(&mut self, scope: Scope) -> Place {
        let spread = self.spread();
        let index = Box::new(self.expression(spread, scope, 1));
        self.random.pick(&[Place::Local, Place::Local, Place::Global, Place::Linear, Place::Scattered])(index)
    }

    fn expression(&mut self, spread: Spread, scope: Scope, depth: u32) -> Expression {
        use Operator::*;
        if depth == 0 {
            return self.leaf(spread, scope);
        }
        let operand = |this: &mut Self| this.expression(spread, scope, depth - 1);
        match self.random.below(16) {
            0..4 => self.leaf(spread, scope),
            4 => Expression::Input(Box::new(operand(self))),
            5 | 6 if self.barriers => Expression::Shared(Box::new(operand(self))),
            7 | 8 if spread == Spread::Varying && depth > 1 => Expression::Read(self.indexed_place(scope)),
            9 if depth > 1 => {
                Expression::Select(Box::new(self.condition(spread, scope)), Box::new([operand(self), operand(self)]))
            }
            _ => {
                let rare = [Divide, Remainder, And, Or, ShiftLeft, ShiftRight, ShiftRightSigned, Min, MaxSigned];
                let choices: &[_] = if self.random.percent(60) { &[Add, Subtract, Multiply, Xor] } else { &rare };
                binary(self.random.pick(choices), operand(self), operand(self))
            }
        }
    }

    /// An expression below `bound`, which is odd.
    fn small(&mut self, spread: Spread, scope: Scope, bound: u32) -> Expression {
        binary(Operator::Remainder, self.expression(spread, scope, 1), Expression::Constant(bound))
    }

    fn condition(&mut self, spread: Spread, scope: Scope) -> Condition {
        use Comparison::*;
        let comparison = self.random.pick(&[Equal, NotEqual, Less, AtLeastSigned]);
        match self.random.below(14) {
            0 => Condition::Not(Box::new(self.condition(spread, scope))),
            1 => Condition::Both(Box::new([self.condition(spread, scope), self.condition(spread, scope)])),
            2 => Condition::Either(Box::new([self.condition(spread, scope), self.condition(spread, scope)])),
            // This leaves whole subgroups on one side.
            3 if spread == Spread::Varying => {
                Condition::Compare(Less, Expression::LocalId, Expression::Constant(self.random.below(24)))
            }
            4 => Condition::Compare(comparison, self.expression(spread, scope, 1), self.expression(spread, scope, 1)),
            _ => Condition::Compare(
                comparison,
                self.small(spread, scope, 3),
                Expression::Constant(1 + self.random.below(2)),
            ),
        }
    }

    /// Chooses the spread of a construct's condition, and the scope inside it.
    fn enter(&mut self, outer: Scope) -> (Spread, Scope) {
        let inner = Scope { depth: outer.depth + 1, ..outer };
        match outer.collective {
            false => (self.spread(), inner),
            true if self.random.percent(60) => (Spread::Collective, inner),
            // A divergent jump out of the construct would skip a later barrier.
            true => (self.spread(), Scope { loops: inner.loops, depth: inner.depth, ..Scope::default() }),
        }
    }

    fn jump(&mut self, scope: Scope) -> Option<Statement> {
        match self.random.below(8) {
            0..3 if scope.can_break => Some(Statement::Break),
            3..6 if scope.can_continue => Some(Statement::Continue),
            6 if scope.can_return => Some(Statement::Return(digest())),
            _ => None,
        }
    }

    /// Statements that may end in a jump.
    fn arm(&mut self, scope: Scope) -> Vec<Statement> {
        let mut body = self.block(scope, 0..3);
        body.extend(self.jump(scope));
        body
    }

    fn switch(&mut self, outer: Scope) -> Statement {
        let (spread, inner) = self.enter(outer);
        let (count, first) = (2 + self.random.below(3), self.random.below(5));
        let default = self.random.below(count + 1);
        let case = |k| {
            let mut body = vec![self.assignment(inner)];
            body.extend(self.arm(Scope { can_break: true, ..inner }));
            Case { label: (k != default).then_some((first + 2 * k) % 5), body }
        };
        let cases = (0..count).map(case).collect();
        Statement::Switch(self.small(spread, outer, 5), cases)
    }

    fn repetition(&mut self, outer: Scope) -> Statement {
        let (spread, inner) = self.enter(outer);
        let bound = match self.random.percent(40) {
            true => Expression::Constant(1 + self.random.below(5)),
            false => self.small(spread, outer, 5),
        };
        let body = self.block(Scope { can_break: true, can_continue: true, loops: outer.loops + 1, ..inner }, 2..5);
        let form = self.random.pick(&[LoopForm::For, LoopForm::For, LoopForm::DoWhile]);
        Statement::Loop { form, counter: FIRST_COUNTER + outer.loops, bound, body }
    }

    fn assignment(&mut self, scope: Scope) -> Statement {
        let (index, spread) = match self.random.below(10) {
            0..3 => return Statement::Assign(self.indexed_place(scope), self.expression(Spread::Varying, scope, 2)),
            3 if scope.collective => (COLLECTIVE, Spread::Collective),
            3..6 => (self.among(SEEMINGLY_UNIFORM), Spread::SeeminglyUniform),
            _ => (self.among(VARYING), Spread::Varying),
        };
        let value = self.expression(spread, scope, 2);
        // Most assignments keep a trace of the old value, so that an early fault reaches the output.
        let value = if self.random.percent(70) { binary(Operator::Add, variable(index), value) } else { value };
        Statement::Assign(Place::Variable(index), value)
    }

    fn statement(&mut self, scope: Scope) -> Statement {
        self.budget = self.budget.saturating_sub(1);
        let nest = self.budget > 0 && scope.depth < 5;
        let value = |this: &mut Self| this.expression(Spread::Varying, scope, 2);
        match self.random.below(20) {
            0..5 if nest => {
                let (spread, inner) = self.enter(scope);
                let otherwise = if self.random.percent(45) { self.arm(inner) } else { Vec::new() };
                Statement::If(self.condition(spread, scope), self.arm(inner), otherwise)
            }
            5..9 if nest && scope.loops < LOOP_DEPTH => self.repetition(scope),
            9 if nest => self.switch(scope),
            10 | 11 if nest && self.callable > 0 && scope.loops < LOOP_DEPTH => {
                let (function, spread, inout) = (self.among(0..self.callable), self.spread(), self.among(VARYING));
                Statement::Call {
                    function,
                    argument: self.expression(spread, scope, 1),
                    inout,
                    result: (inout + 1) % VARYING.end,
                }
            }
            12..16 if scope.collective => Statement::Publish { value: value(self), rotation: self.random.below(64) },
            16 if scope.collective => Statement::Accumulate { value: value(self), index: value(self) },
            _ => self.assignment(scope),
        }
    }

    fn block(&mut self, scope: Scope, length: Range<usize>) -> Vec<Statement> {
        (0..self.among(length)).map(|_| self.statement(scope)).collect()
    }

    fn function(&mut self, collective: bool, budget: u32) -> Vec<Statement> {
        let (scope, mut body) = (Scope { collective, can_return: true, ..Scope::default() }, Vec::new());
        self.budget = budget;
        while self.budget > 0 {
            body.push(self.statement(scope));
        }
        body.push(Statement::Return(digest()));
        body
    }
}

impl Program {
    pub fn generate(random: &mut Random, barriers: bool) -> Self {
        let (workgroup_size, workgroups) = (random.pick(&[5, 16, 23, 32, 48, 64]), 2 + random.below(3));
        let mut generator = Generator { random, barriers, callable: 0, budget: 0 };
        let mut functions = Vec::new();
        for _ in 0..generator.among(0..3) {
            functions.push(generator.function(false, 7));
            generator.callable += 1;
        }
        let mut main: Vec<_> =
            VARYING.map(|v| Statement::Assign(Place::Variable(v), Expression::LinearInput(70 * v as u32))).collect();
        if barriers {
            main.push(Statement::Publish { value: Expression::GlobalId, rotation: 0 });
        }
        let budget = generator.random.pick(&[8, 20, 40]);
        main.extend(generator.function(barriers, budget));
        Self { workgroup_size, workgroups, functions, main }
    }
}
