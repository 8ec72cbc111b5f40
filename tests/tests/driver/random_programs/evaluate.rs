//! The scalar reference. Invocations run one at a time, and step together only through statements with barriers.

use super::program::*;
use std::fmt::Debug;
use std::slice;

#[derive(Clone, Copy, Default)]
struct Frame {
    variables: [u32; VARIABLES],
    local: [u32; LOCAL_LENGTH as usize],
}

#[derive(Default)]
struct Invocation {
    id: u32,
    frame: Frame,
    global: [u32; GLOBAL_LENGTH as usize],
    returned: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

struct Machine<'a> {
    program: &'a Program,
    inputs: &'a [u32],
    parameters: [u32; 4],
    outputs: Vec<u32>,
    shared: Vec<u32>,
}

fn apply(operator: Operator, a: u32, b: u32) -> u32 {
    match operator {
        Operator::Add => a.wrapping_add(b),
        Operator::Subtract => a.wrapping_sub(b),
        Operator::Multiply => a.wrapping_mul(b),
        Operator::Divide => a / (b | 1),
        Operator::Remainder => a % (b | 1),
        Operator::And => a & b,
        Operator::Or => a | b,
        Operator::Xor => a ^ b,
        Operator::ShiftLeft => a << (b & 31),
        Operator::ShiftRight => a >> (b & 31),
        Operator::ShiftRightSigned => (a as i32 >> (b & 31)) as u32,
        Operator::Min => a.min(b),
        Operator::MaxSigned => (a as i32).max(b as i32) as u32,
    }
}

/// The one result of all invocations. A difference would be a fault of the generator.
fn agreed<T: PartialEq + Debug>(group: &mut [Invocation], mut result: impl FnMut(&mut Invocation) -> T) -> T {
    let first = result(&mut group[0]);
    group[1..].iter_mut().for_each(|other| assert_eq!(result(other), first, "control flow diverges around a barrier"));
    first
}

impl Machine<'_> {
    fn place<'s>(&'s mut self, place: &Place, me: &'s mut Invocation) -> &'s mut u32 {
        let total = self.program.invocations();
        let (words, index): (&mut [u32], u32) = match place {
            Place::Variable(index) => (&mut me.frame.variables, *index as u32),
            Place::Local(index) => {
                let index = self.value(index, me) % LOCAL_LENGTH;
                (&mut me.frame.local, index)
            }
            Place::Global(index) => {
                let index = self.value(index, me) % GLOBAL_LENGTH;
                (&mut me.global, index)
            }
            Place::Linear(slot) => {
                let row = 1 + self.value(slot, me) % SLOTS;
                (&mut self.outputs, row * total + me.id)
            }
            Place::Scattered(slot) => {
                let row = 1 + SLOTS + self.value(slot, me) % SLOTS;
                (&mut self.outputs, row * total + me.id * SCATTER % total)
            }
        };
        &mut words[index as usize]
    }

    fn value(&mut self, expression: &Expression, me: &mut Invocation) -> u32 {
        let size = self.program.workgroup_size;
        match expression {
            Expression::Constant(value) => *value,
            Expression::Parameter(index) => self.parameters[*index],
            Expression::WorkgroupId => me.id / size,
            Expression::LocalId => me.id % size,
            Expression::GlobalId => me.id,
            Expression::Read(place) => *self.place(place, me),
            Expression::Input(index) => self.inputs[(self.value(index, me) % INPUT_WORDS) as usize],
            Expression::LinearInput(offset) => self.inputs[(me.id + offset) as usize],
            Expression::Shared(index) => {
                let index = self.value(index, me) % size;
                self.shared[index as usize]
            }
            Expression::Binary(operator, operands) => {
                apply(*operator, self.value(&operands[0], me), self.value(&operands[1], me))
            }
            Expression::Select(condition, arms) => {
                let arm = &arms[usize::from(!self.holds(condition, me))];
                self.value(arm, me)
            }
        }
    }

    fn holds(&mut self, condition: &Condition, me: &mut Invocation) -> bool {
        match condition {
            Condition::Not(condition) => !self.holds(condition, me),
            Condition::Both(parts) => parts.iter().all(|part| self.holds(part, me)),
            Condition::Either(parts) => parts.iter().any(|part| self.holds(part, me)),
            Condition::Compare(comparison, a, b) => {
                let (a, b) = (self.value(a, me), self.value(b, me));
                match comparison {
                    Comparison::Equal => a == b,
                    Comparison::NotEqual => a != b,
                    Comparison::Less => a < b,
                    Comparison::AtLeastSigned => a as i32 >= b as i32,
                }
            }
        }
    }

    fn block<'s>(&mut self, block: impl IntoIterator<Item = &'s Statement>, group: &mut [Invocation]) -> Flow {
        block
            .into_iter()
            .map(|statement| self.statement(statement, group))
            .find(|&flow| flow != Flow::Next)
            .unwrap_or(Flow::Next)
    }

    /// `group` is one invocation, or a whole workgroup.
    fn statement(&mut self, statement: &Statement, group: &mut [Invocation]) -> Flow {
        if group.len() > 1 && !statement.has_barrier() {
            return agreed(group, |me| self.statement(statement, slice::from_mut(me)));
        }
        let (size, me) = (self.program.workgroup_size, &mut group[0]);
        match statement {
            Statement::Assign(place, value) => *self.place(place, me) = self.value(value, me),
            Statement::Break => return Flow::Break,
            Statement::Continue => return Flow::Continue,
            Statement::Return(value) => {
                me.returned = self.value(value, me);
                return Flow::Return;
            }
            Statement::If(condition, then, otherwise) => {
                let taken = if agreed(group, |me| self.holds(condition, me)) { then } else { otherwise };
                return self.block(taken, group);
            }
            Statement::Switch(selector, cases) => {
                let selector = agreed(group, |me| self.value(selector, me));
                let find = |label| cases.iter().position(|case| case.label == label);
                let first = find(Some(selector)).or(find(None)).unwrap_or(cases.len());
                let flow = self.block(cases[first..].iter().flat_map(|case| &case.body), group);
                return if flow == Flow::Break { Flow::Next } else { flow };
            }
            Statement::Loop { form, counter, bound, body } => {
                for round in 0.. {
                    group.iter_mut().for_each(|me| me.frame.variables[*counter] = round);
                    let tested = round > 0 || *form == LoopForm::For;
                    if tested && round >= agreed(group, |me| self.value(bound, me)) {
                        break;
                    }
                    match self.block(body, group) {
                        Flow::Next | Flow::Continue => {}
                        Flow::Break => break,
                        Flow::Return => return Flow::Return,
                    }
                }
            }
            Statement::Call { function, argument, inout, result } => {
                let (mut caller, argument) = (me.frame, self.value(argument, me));
                me.frame = Frame::default();
                me.frame.variables[..2].copy_from_slice(&[argument, caller.variables[*inout]]);
                self.block(&self.program.functions[*function], slice::from_mut(me));
                caller.variables[*inout] = me.frame.variables[1];
                caller.variables[*result] = me.returned;
                me.frame = caller;
            }
            Statement::Publish { value, rotation } => {
                self.shared = group.iter_mut().map(|me| self.value(value, me)).collect();
                self.shared.rotate_right((rotation % size) as usize);
            }
            Statement::Accumulate { value, index } => {
                let terms: Vec<_> = group
                    .iter_mut()
                    .map(|me| ((self.value(index, me) % size) as usize, self.value(value, me)))
                    .collect();
                terms.into_iter().for_each(|(at, term)| self.shared[at] = self.shared[at].wrapping_add(term));
            }
        }
        Flow::Next
    }
}

impl Program {
    /// The output buffer after a dispatch: a row of what `main` returns, and then a row for each slot.
    pub fn evaluate(&self, inputs: &[u32], parameters: [u32; 4]) -> Vec<u32> {
        let outputs = vec![0; ((1 + 2 * SLOTS) * self.invocations()) as usize];
        let mut machine = Machine { program: self, inputs, parameters, outputs, shared: Vec::new() };
        let mut invocations: Vec<_> =
            (0..self.invocations()).map(|id| Invocation { id, ..Default::default() }).collect();
        let together = self.main.iter().any(Statement::has_barrier);
        for group in invocations.chunks_mut(if together { self.workgroup_size as usize } else { 1 }) {
            machine.block(&self.main, group);
            group.iter().for_each(|me| machine.outputs[me.id as usize] = me.returned);
        }
        machine.outputs
    }
}
