//! `DenormFlushToZero`. The results of arithmetic are flushed one by one, so the CPU's mode never changes, each width
//! has its own behaviour, and a value that is only moved keeps its bits.

use super::scalar::Scalar;
use super::{Translator, Val};
use crate::error::Result;
use crate::ir::Expr;
use crate::spirv::Instruction;
use crate::spirv::modes::FlushedWidths;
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

    pub(super) fn flush_result(&self, inst: &Instruction, mut value: Val<'b>) -> Result<Val<'b>> {
        if let Val::Data(data) = &mut value
            && self.flushed != FlushedWidths::NONE
            && self.obeys_flushing(inst)
        {
            let unpacks = self.glsl_op(inst) == Some(Glsl::UnpackHalf2x16);
            for (result, scalar) in data.iter_mut().zip(self.types.leaves(Self::result_type(inst))?) {
                if self.flushes(scalar) || unpacks && self.flushes(Scalar::HALF) {
                    *result = flush(if unpacks { Scalar::HALF } else { scalar }, *result);
                }
            }
        }
        Ok(value)
    }

    fn obeys_flushing(&self, inst: &Instruction) -> bool {
        use Op::*;
        matches!(inst.op, FConvert | FNegate | FAdd | FSub | FMul | FmaKHR | FDiv | FRem | FMod)
            || (VectorTimesScalar..=Dot).contains(&inst.op)
            || (DPdx..=FwidthCoarse).contains(&inst.op)
            || matches!(inst.op, GroupNonUniformFAdd | GroupNonUniformFMul | GroupNonUniformFMin | GroupNonUniformFMax)
            || self.glsl_op(inst).is_some_and(|op| op != Glsl::PackDouble2x32)
    }
}
