//! Reads the module's types and constants, applying the specialisation.

use super::{Translator, Val};
use crate::abi::MAX_INVOCATIONS;
use crate::error::{Result, invalid};
use crate::ir::Exprs;
use crate::spirv::{Id, Instruction};
use rspirv::spirv::{BuiltIn, Decoration, ExecutionMode, Op};
use smallvec::smallvec;

impl<'b> Translator<'b> {
    pub(super) fn declarations(&mut self) -> Result<()> {
        for inst in self.module.globals() {
            if inst.op.is_type() || inst.op == Op::TypeForwardPointer {
                let length = (inst.op == Op::TypeArray).then(|| self.constant(inst.id(1))).transpose()?;
                self.types.declare(self.module, &inst, length)?;
            } else if let (Some(id), Some(ty)) = (inst.result, inst.result_type) {
                self.declare_constant(id, ty, &inst)?;
            }
        }
        Ok(())
    }

    fn declare_constant(&mut self, id: Id, ty: Id, inst: &Instruction<'b>) -> Result<()> {
        let given = || self.request.specialization.get(self.module.decoration(id, None, Decoration::SpecId)?);
        let literal = u64::from(inst.word(0)) | u64::from(inst.word(1)) << 32;
        let data = match inst.op {
            Op::ConstantTrue | Op::ConstantFalse => smallvec![self.b.bool(inst.op == Op::ConstantTrue)],
            Op::SpecConstantTrue | Op::SpecConstantFalse => {
                smallvec![self.b.bool(given().map_or(inst.op == Op::SpecConstantTrue, |bits| bits != 0))]
            }
            Op::Constant => self.number(ty, literal)?,
            Op::SpecConstant => self.number(ty, given().unwrap_or(literal))?,
            Op::ConstantComposite | Op::SpecConstantComposite => self.concatenate(inst)?,
            Op::SpecConstantOp => {
                let op = Op::from_u32(inst.word(0)).ok_or_else(|| invalid!("{id} has an unknown operation"))?;
                return self.instruction(&Instruction { op, operands: inst.rest(1), ..*inst });
            }
            _ => return Ok(()),
        };
        self.values.insert(id, Val::Data(data));
        Ok(())
    }

    fn number(&self, ty: Id, bits: u64) -> Result<Exprs<'b>> {
        let scalar = self.types.scalar(ty)?;
        let bits = self.b.constant(scalar.ty().integer(), bits & (u64::MAX >> (64 - scalar.bits())));
        Ok(smallvec![scalar.decode(bits)])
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
