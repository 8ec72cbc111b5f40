//! Turns the module's specialised constants into IR, and lays out its types as it meets them.

#[cfg(test)]
mod tests;

use super::scalar::Scalar;
use super::{Translator, Val};
use crate::abi::MAX_INVOCATIONS;
use crate::cooperative;
use crate::error::{CompileError, Result, invalid};
use crate::ir::Exprs;
use crate::spirv::{Constant, Constants, Id};
use rspirv::spirv::{BuiltIn, Decoration, ExecutionMode, Op};
use smallvec::smallvec;

impl<'b> Translator<'b> {
    pub(super) fn declarations(&mut self) -> Result<()> {
        let (module, specialization) = (self.module, self.request.specialization);
        let lanes = self.lanes.unwrap_or(1);
        let computes = module.globals().any(|inst| inst.op == Op::SpecConstantOp);
        let computed = if computes {
            Constants::flushing(module, specialization, lanes, self.flushed)
        } else {
            Ok(Constants::default())
        };
        let computed = computed.map_err(|error| CompileError::TooLarge(error.to_string()))?;
        for inst in module.globals() {
            self.position = inst.index;
            if inst.op.is_type() {
                let length = match inst.op {
                    Op::TypeArray => Some(self.constant(inst.id(1))?),
                    Op::TypeCooperativeMatrixKHR => {
                        Some(cooperative::length(self.constant(inst.id(2))?, self.constant(inst.id(3))?, lanes).into())
                    }
                    _ => None,
                };
                self.types.declare(&inst, length)?;
            } else if let (Some(id), Some(ty)) = (inst.result, inst.result_type) {
                let data = match inst.op {
                    Op::ConstantComposite | Op::SpecConstantComposite if self.types.is_large(ty) => continue,
                    Op::ConstantComposite | Op::SpecConstantComposite => self.concatenate(&inst)?,
                    _ if inst.replicates() && self.types.is_large(ty) => continue,
                    _ if inst.replicates() => self.replicate(&inst)?,
                    Op::SpecConstantOp => self.flatten(ty, computed.get(id))?,
                    _ if let Some(bits) = module.scalar_constant(&inst, specialization) => self.number(ty, bits)?,
                    _ => continue,
                };
                self.values.insert(id, Val::Data(data));
            }
        }
        Ok(())
    }

    fn flatten(&mut self, ty: Id, value: &Constant) -> Result<Exprs<'b>> {
        match *value {
            Constant::Null => self.zeros(ty),
            Constant::Scalar(bits) => self.number(ty, bits),
            Constant::Composite(_) => {
                let mut data = Exprs::new();
                for index in 0..self.types.part_count(ty)? {
                    self.spend(1)?;
                    data.extend(self.flatten(self.types.part(ty, &[index])?.0, value.part(index))?);
                }
                Ok(data)
            }
        }
    }

    fn number(&self, ty: Id, bits: u64) -> Result<Exprs<'b>> {
        Ok(smallvec![match self.types.scalar(ty)? {
            Scalar::Bool => self.b.bool(bits != 0),
            scalar => scalar.decode(self.b.constant(scalar.ty().integer(), bits)),
        }])
    }

    pub(super) fn constant(&mut self, id: Id) -> Result<u64> {
        self.scalar(id)?.constant().ok_or_else(|| invalid!("{id} is not a constant"))
    }

    pub(super) fn constant_bits(&self, id: Id) -> Result<Vec<u64>> {
        let data = if let Some(Val::Data(data)) = self.values.get(&id) { Some(data) } else { None };
        let bits = data.and_then(|data| data.iter().map(|scalar| scalar.constant()).collect());
        bits.ok_or_else(|| invalid!("{id} is not a constant"))
    }

    /// A `WorkgroupSize` constant wins over the execution modes.
    pub(super) fn workgroup_size(&mut self) -> Result<[u32; 3]> {
        let built_in = self.module.all_decorations().iter().find(|d| {
            d.decoration == Decoration::BuiltIn
                && self.module.decoration_operands(d) == [BuiltIn::WorkgroupSize as u32]
                && self.values.contains_key(&d.target)
        });
        let size: Vec<u64> = if let Some(decorated) = built_in {
            self.constant_bits(decorated.target)?
        } else if let Some(ids) = self.execution_mode(ExecutionMode::LocalSizeId) {
            ids.iter().map(|&id| self.constant(Id(id))).collect::<Result<_>>()?
        } else {
            self.execution_mode(ExecutionMode::LocalSize).unwrap_or_default().iter().map(|&n| n.into()).collect()
        };
        let invocations = size.iter().fold(1u64, |product, &n| product.saturating_mul(n));
        match size[..] {
            [x, y, z] if (1..=MAX_INVOCATIONS as u64).contains(&invocations) => Ok([x, y, z].map(|n| n as u32)),
            _ => Err(invalid!("the workgroup size is {size:?}; it must hold 1 to {MAX_INVOCATIONS} invocations")),
        }
    }
}
