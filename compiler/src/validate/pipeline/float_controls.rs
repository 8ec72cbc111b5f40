//! The floating-point behaviour that a stage asks for, against what the device can do.

use super::StageChecker;
use crate::spirv::{Holds, Operand};
use crate::validate::checker::{Subject, check};
use crate::validate::device::Feature::{self, *};
use crate::validate::device::Independence;
use crate::validate::rules::Rule::{self, *};
use crate::validate::values::result_type;
use rspirv::spirv::{Capability, Decoration, ExecutionMode as Mode, FPFastMathMode};

const WIDTHS: [(u32, Holds); 3] = [(16, Holds::FLOAT16), (32, Holds::FLOAT32), (64, Holds::FLOAT64)];
const KEEPS_SPECIALS: [Feature; 3] = [
    shaderSignedZeroInfNanPreserveFloat16,
    shaderSignedZeroInfNanPreserveFloat32,
    shaderSignedZeroInfNanPreserveFloat64,
];

/// For each width, a mode's rule and the property that allows it.
fn requirements(mode: Mode) -> Option<([Rule; 3], [Feature; 3])> {
    Some(match mode {
        Mode::SignedZeroInfNanPreserve => ([Specials16, Specials32, Specials64], KEEPS_SPECIALS),
        Mode::DenormPreserve => (
            [Denorms16, Denorms32, Denorms64],
            [shaderDenormPreserveFloat16, shaderDenormPreserveFloat32, shaderDenormPreserveFloat64],
        ),
        Mode::DenormFlushToZero => (
            [Flush16, Flush32, Flush64],
            [shaderDenormFlushToZeroFloat16, shaderDenormFlushToZeroFloat32, shaderDenormFlushToZeroFloat64],
        ),
        Mode::RoundingModeRTE => (
            [Nearest16, Nearest32, Nearest64],
            [shaderRoundingModeRTEFloat16, shaderRoundingModeRTEFloat32, shaderRoundingModeRTEFloat64],
        ),
        Mode::RoundingModeRTZ => (
            [Truncate16, Truncate32, Truncate64],
            [shaderRoundingModeRTZFloat16, shaderRoundingModeRTZFloat32, shaderRoundingModeRTZFloat64],
        ),
        _ => return None,
    })
}

pub fn check(s: &StageChecker) {
    for &(mode, ref inst) in &s.entry.modes {
        if let (Some((rules, properties)), Some(width)) =
            (requirements(mode), WIDTHS.iter().position(|it| it.0 == inst.word(2)))
        {
            s.need(&[properties[width]], rules[width], inst, format_args!("{mode:?} for {} bits", inst.word(2)));
        } else if mode == Mode::FPFastMathDefault {
            let flags = s.integer(inst.id(3)).unwrap_or(0) as u32;
            fast_math(s, inst, s.types.holds(inst.id(2)), flags, [FastDefault16, FastDefault32, FastDefault64]);
        }
    }
    let limits = &s.device.limits;
    tied(
        s,
        [Mode::DenormPreserve, Mode::DenormFlushToZero],
        limits.denorm_behavior_independence,
        [Denorm32Only, DenormTied],
    );
    tied(
        s,
        [Mode::RoundingModeRTE, Mode::RoundingModeRTZ],
        limits.rounding_mode_independence,
        [Rounding32Only, RoundingTied],
    );
    if s.has(Capability::FloatControls2) && !KEEPS_SPECIALS.iter().all(|&property| s.device.has(property)) {
        decorations(s);
    }
}

fn decorations(s: &StageChecker) {
    for inst in s.instructions() {
        let Some(flags) = inst.result.and_then(|id| s.module.decoration(id, None, Decoration::FPFastMathMode)) else {
            continue;
        };
        let mut holds = s.types.holds(result_type(&inst));
        // The encoding has been checked already.
        let _ = s.module.walk_operands(&inst, |operand| {
            if let Operand::Id(id) = operand {
                holds = s.module.type_of(id).map_or(holds, |ty| holds.or(s.types.holds(ty)));
            }
        });
        fast_math(s, &inst, holds, flags, [FastMode16, FastMode32, FastMode64]);
    }
}

fn fast_math(s: &StageChecker, at: impl Subject + Copy, holds: Holds, flags: u32, rules: [Rule; 3]) {
    let careless = (FPFastMathMode::NSZ | FPFastMathMode::NOT_INF | FPFastMathMode::NOT_NAN).bits();
    for (width, (bits, kind)) in WIDTHS.into_iter().enumerate() {
        if holds.any(kind) && flags & careless != careless {
            s.need(
                &[KEEPS_SPECIALS[width]],
                rules[width],
                at,
                format_args!("{bits}-bit arithmetic without all of NSZ, NotInf and NotNaN"),
            );
        }
    }
}

/// Two opposite modes may be mixed only between widths that the device keeps apart.
fn tied(s: &StageChecker, [first, second]: [Mode; 2], independence: Independence, [partly, wholly]: [Rule; 2]) {
    for (a, _) in WIDTHS {
        for (b, _) in WIDTHS {
            let find = |wanted, bits| s.entry.modes.iter().find(|(mode, inst)| *mode == wanted && inst.word(2) == bits);
            let (Some(_), Some((_, inst))) = (find(first, a), find(second, b)) else { continue };
            let (rule, apart) = match independence {
                _ if a == b => (Rule::ExecutionMode, false),
                Independence::All => continue,
                Independence::Only32Bit => (partly, a == 32 || b == 32),
                Independence::None => (wholly, false),
            };
            check!(s, apart, rule, inst, "the device cannot have {first:?} for {a} bits with {second:?} for {b}");
        }
    }
}
