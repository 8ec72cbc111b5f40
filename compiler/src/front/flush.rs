//! `DenormFlushToZero`. The operands and results of arithmetic are flushed one by one, so the CPU's mode never changes,
//! each width has its own behaviour, and a value that is only moved keeps its bits.

use super::scalar::Scalar;
use super::{Translator, Val};
use crate::error::Result;
use crate::ir::Expr;
use crate::spirv::modes::FlushedWidths;
use crate::spirv::{Id, Instruction};
use rspirv::spirv::{ExecutionMode, GlslStd450Op as Glsl, Op};

/// Makes a value a zero of the same sign if it is denormal as a float of this kind.
pub fn flush(scalar: Scalar, value: Expr<'_>) -> Expr<'_> {
    let least_normal = match scalar.bits() {
        16 => half::f16::MIN_POSITIVE.to_f64(),
        32 => f32::MIN_POSITIVE.into(),
        _ => f64::MIN_POSITIVE,
    };
    value.abs().lt(least_normal).select(value.like(0.0).times_sign_of(value), value)
}

impl<'b> Translator<'b> {
    pub(super) fn flushed_widths(&self) -> FlushedWidths {
        let widths = self.execution_modes(ExecutionMode::DenormFlushToZero).flatten();
        widths.fold(FlushedWidths::NONE, |all, &bits| all.with(bits))
    }

    pub(super) fn flushes(&self, scalar: Scalar) -> bool {
        matches!(scalar, Scalar::Float { bits } if self.flushed.has(bits))
    }

    /// Evaluates an instruction on flushed operands, and flushes its result.
    pub(super) fn flushing(
        &mut self,
        inst: &Instruction,
        evaluate: impl FnOnce(&mut Self) -> Result<Val<'b>>,
    ) -> Result<Val<'b>> {
        let has_prefix = inst.op == Op::ExtInst || is_group_arithmetic(inst.op);
        let mut originals = Vec::new();
        for id in inst.ids(if has_prefix { 2 } else { 0 }) {
            let Some(operand) = self.values.get(&id).cloned() else { continue };
            let flushed = self.flush_value(self.type_of(id)?, operand)?;
            originals.extend(self.values.insert(id, flushed).map(|original| (id, original)));
        }
        let mut result = evaluate(self)?;
        // Other instructions may only move the same values. An operand that comes twice gets its first back last.
        self.values.extend(originals.into_iter().rev());
        if let Val::Data(halves) = &mut result
            && self.glsl_op(inst) == Some(Glsl::UnpackHalf2x16)
            && (self.flushed.has(16) || self.flushed.has(32))
        {
            halves.iter_mut().for_each(|half| *half = flush(Scalar::HALF, *half));
        }
        self.flush_value(Self::result_type(inst), result)
    }

    fn flush_value(&self, ty: Id, mut value: Val<'b>) -> Result<Val<'b>> {
        if let Val::Data(data) = &mut value {
            let parts = data.iter_mut().zip(self.types.leaves(ty)?).filter(|&(_, scalar)| self.flushes(scalar));
            parts.for_each(|(part, scalar)| *part = flush(scalar, *part));
        }
        Ok(value)
    }

    pub(super) fn obeys_flushing(&self, inst: &Instruction) -> bool {
        use Op::*;
        self.flushed != FlushedWidths::NONE
            && (matches!(inst.op, FConvert | FNegate | FAdd | FSub | FMul | FmaKHR | FDiv | FRem | FMod)
                || (VectorTimesScalar..=Dot).contains(&inst.op)
                || (DPdx..=FwidthCoarse).contains(&inst.op)
                || is_group_arithmetic(inst.op)
                || self.glsl_op(inst).is_some_and(|op| !matches!(op, Glsl::PackDouble2x32 | Glsl::UnpackDouble2x32)))
    }
}

fn is_group_arithmetic(op: Op) -> bool {
    matches!(op, Op::GroupNonUniformFAdd | Op::GroupNonUniformFMul | Op::GroupNonUniformFMin | Op::GroupNonUniformFMax)
}
