//! Operations across the lanes of a subgroup.

use super::Expander;
use crate::ir::{Binary, Float, Fusion, Op, System, Ty};
use crate::random_programs::recipe::{Across, Value};
use crate::random_programs::tree::Term;

impl Expander<'_> {
    pub fn across_lanes(&mut self, across: &Across, ty: Ty, value: &Value) {
        let value = self.value(if matches!(across, Across::Ballot) { Ty::Bool } else { ty }, value);
        let Some(lanes) = self.recipe.lanes else { return self.publish(value) };
        let result = match across {
            Across::Ballot => self.op(Op::Ballot, &[value]),
            Across::ReadFirst => self.op(Op::ReadFirst, &[value]),
            Across::Broadcast => {
                let lane = self.system(System::Lane(lanes));
                let first = self.op(Op::ReadFirst, &[lane]);
                self.op(Op::Shuffle, &[value, first])
            }
            Across::Shuffle { lane, filler } => {
                let args = [self.filled(value, *filler), self.value(Ty::I32, lane)];
                self.op(Op::Shuffle, &args)
            }
            Across::Permute { steps, filler } => {
                let combine =
                    if ty.is_float() { Op::Float(Float::Add, Fusion::Forbidden) } else { Op::Binary(Binary::Xor) };
                let mut total = self.filled(value, *filler);
                for &step in &steps[1..] {
                    let moved = self.op(Op::Permute(step), &[total]);
                    total = self.op(combine, &[total, moved]);
                }
                self.op(Op::Permute(steps[0]), &[total])
            }
        };
        self.publish(result);
    }

    fn filled(&mut self, value: Term, filler: u64) -> Term {
        let filler = self.value(value.ty(), &Value::Constant(filler));
        self.op(Op::FillInactive, &[value, filler])
    }
}
