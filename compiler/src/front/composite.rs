//! Instructions that rearrange scalars.

use super::Translator;
use super::instruction::Handled;
use crate::error::Result;
use crate::ir::{Expr, Exprs};
use crate::spirv::Instruction;
use rspirv::spirv::Op;
use smallvec::smallvec;

impl<'b> Translator<'b> {
    pub(super) fn composite(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        Ok(Some(match inst.op {
            Op::CompositeConstruct | Op::SampledImage => self.concatenate(inst)?,
            Op::CompositeConstructReplicateEXT => self.replicate(inst)?,
            Op::Image => smallvec![self.scalar(inst.id(0))?],
            Op::CompositeExtract => {
                let (part, first) = self.types.part(self.type_of(inst.id(0))?, inst.rest(1))?;
                self.data(inst.id(0))?[first..][..self.types.slots(part)?].into()
            }
            Op::CompositeInsert => {
                let (_, first) = self.types.part(self.type_of(inst.id(1))?, inst.rest(2))?;
                let (part, mut whole) = (self.data(inst.id(0))?, self.data(inst.id(1))?);
                whole[first..][..part.len()].copy_from_slice(&part);
                whole
            }
            Op::VectorShuffle => {
                let both = [self.data(inst.id(0))?, self.data(inst.id(1))?].concat();
                // An index of all ones selects an undefined component.
                inst.rest(2).iter().map(|&index| *both.get(index as usize).unwrap_or(&both[0])).collect()
            }
            Op::VectorExtractDynamic => smallvec![choose(self.index(inst.id(1))?, &self.data(inst.id(0))?)],
            Op::VectorInsertDynamic => {
                let (component, index) = (self.scalar(inst.id(1))?, self.index(inst.id(2))?);
                (0u32..).zip(self.data(inst.id(0))?).map(|(at, old)| index.equals(at).select(component, old)).collect()
            }
            Op::Select => {
                let (conditions, a, b) = (self.data(inst.id(0))?, self.data(inst.id(1))?, self.data(inst.id(2))?);
                conditions
                    .iter()
                    .cycle()
                    .zip(a.iter().zip(b))
                    .map(|(condition, (&a, b))| condition.select(a, b))
                    .collect()
            }
            Op::Any => smallvec![self.data(inst.id(0))?.iter().fold(self.b.bool(false), |any, &x| any | x)],
            Op::All => smallvec![self.data(inst.id(0))?.iter().fold(self.b.bool(true), |all, &x| all & x)],
            _ => return Ok(None),
        }))
    }

    pub(super) fn replicate(&mut self, inst: &Instruction) -> Result<Exprs<'b>> {
        let slots = self.types.slots(Self::result_type(inst))?;
        self.spend(slots / 2)?;
        Ok(self.data(inst.id(0))?.iter().copied().cycle().take(slots).collect())
    }

    pub(super) fn concatenate(&mut self, inst: &Instruction) -> Result<Exprs<'b>> {
        let mut data = Exprs::new();
        for id in inst.ids(0) {
            let part = self.data(id)?;
            self.spend(part.len() / 2)?;
            data.extend(part);
        }
        // A cooperative matrix is built from one scalar.
        if self.module.types().cooperative_matrix(Self::result_type(inst)).is_some() {
            data.resize(self.types.slots(Self::result_type(inst))?, data[0]);
            self.spend(data.len() / 2)?;
        }
        Ok(data)
    }
}

/// The option at `index`, or the first if there is none.
pub fn choose<'b>(index: Expr<'b>, options: &[Expr<'b>]) -> Expr<'b> {
    (1u32..).zip(&options[1..]).fold(options[0], |chosen, (at, &option)| index.equals(at).select(option, chosen))
}
