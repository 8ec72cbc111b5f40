//! Extended instructions: GLSL.std.450, and those without semantics.

use super::{Body, Verdict, memory};
use crate::StageMask;
use crate::spirv::{Id, Instruction, Kind, Number};
use crate::validate::checker::{Checked, ensure};
use crate::validate::declared::InstructionSet;
use crate::validate::rules::Rule;
use crate::validate::values::{FLOAT, INT, Want, result_type};
use rspirv::grammar::GLSL_STD_450_INSTRUCTION_TABLE;
use rspirv::spirv::{Capability, GlslStd450Op as Glsl, Op, StorageClass};

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    if !matches!(inst.op, Op::ExtInst | Op::ExtInstWithForwardRefsKHR) {
        return None;
    }
    Some(match c.declared.set(inst.id(0)) {
        Some(InstructionSet::DebugInfo | InstructionSet::NonSemantic) => match c.types.kind(result_type(inst)) {
            Kind::Void => Ok(()),
            _ => Err("an instruction without semantics must have type void".into()),
        },
        Some(InstructionSet::Glsl) if inst.op == Op::ExtInst => {
            glsl(c, inst.word(1), &Instruction { operands: inst.rest(2), ..*inst })
        }
        _ => Err(format!("{} is not a set that has this instruction", c.label(inst.id(0)))),
    })
}

fn glsl(c: &Body, number: u32, inst: &Instruction) -> Checked {
    use Glsl::*;
    let wanted = GLSL_STD_450_INSTRUCTION_TABLE.lookup_opcode(number).map(|grammar| grammar.operands.len());
    let known = Glsl::from_u32(number).zip(wanted);
    let (op, wanted) = known.ok_or_else(|| format!("GLSL.std.450 has no instruction {number}"))?;
    let given = inst.operands.len();
    ensure!(given == wanted, "{op:?} takes {wanted} operands, not {given}");
    let alike = |want, count| c.result(inst, want).and_then(|result| c.like_result(inst, 0..count).map(|()| result));
    let maps = |from: Want, to: Want| c.result(inst, to).and_then(|_| c.value(inst.id(0), from));
    let (word, float) = (INT.bits(32), FLOAT.bits(32));
    let typed = match op {
        Round | RoundEven | Trunc | FAbs | FSign | Floor | Ceil | Fract | Sqrt | InverseSqrt | FMin | FMax | FClamp
        | FMix | Step | SmoothStep | Fma | Normalize | FaceForward | Reflect | NMin | NMax | NClamp => {
            alike(FLOAT, given)
        }
        Radians | Degrees | Sin | Cos | Tan | Asin | Acos | Atan | Sinh | Cosh | Tanh | Asinh | Acosh | Atanh
        | Atan2 | Pow | Exp | Log | Exp2 | Log2 => alike(FLOAT, given).and_then(|result| {
            ensure!(result.bits < 64, "{op:?} has no 64-bit form");
            Ok(result)
        }),
        SAbs | SSign | UMin | SMin | UMax | SMax | UClamp | SClamp | FindILsb | FindSMsb | FindUMsb => {
            let result = c.result(inst, if matches!(op, FindSMsb | FindUMsb) { word } else { INT })?;
            inst.ids(0).try_fold(result, |_, id| c.value(id, INT.shaped(result)))
        }
        Cross => alike(FLOAT.count(3), 2),
        Refract => alike(FLOAT, 2).and_then(|_| c.value(inst.id(2), FLOAT.scalar())),
        Ldexp => alike(FLOAT, 1).and_then(|result| c.value(inst.id(1), INT.count(result.count))),
        Length | Distance => {
            let vector = c.value(inst.id(0), FLOAT)?;
            c.result_exactly(inst, vector.scalar)?;
            c.value(inst.id(given - 1), FLOAT.shaped(vector))
        }
        Modf | Frexp => {
            let (result, (_, second)) = (alike(FLOAT, 1)?, c.pointer(inst.id(1))?);
            memory::writable(c, inst, inst.id(1))?;
            second_result(c, op == Modf, result, second)
        }
        ModfStruct | FrexpStruct => {
            let (value, ty) = (c.value(inst.id(0), FLOAT)?, result_type(inst));
            ensure!(c.members(ty).len() == 2, "the result is {}, not a structure of two members", c.show(ty));
            c.exactly(inst.id(0), c.member(ty, 0).unwrap_or(ty))?;
            second_result(c, op == ModfStruct, value, c.member(ty, 1).unwrap_or(ty))
        }
        PackSnorm4x8 | PackUnorm4x8 => maps(float.count(4), word.scalar()),
        PackSnorm2x16 | PackUnorm2x16 | PackHalf2x16 => maps(float.count(2), word.scalar()),
        UnpackSnorm4x8 | UnpackUnorm4x8 => maps(word.scalar(), float.count(4)),
        UnpackSnorm2x16 | UnpackUnorm2x16 | UnpackHalf2x16 => maps(word.scalar(), float.count(2)),
        PackDouble2x32 => maps(word.count(2), FLOAT.bits(64).scalar()),
        UnpackDouble2x32 => maps(FLOAT.bits(64).scalar(), word.count(2)),
        Determinant | MatrixInverse => return square(c, op, inst),
        InterpolateAtCentroid | InterpolateAtSample | InterpolateAtOffset => return interpolate(c, op, inst),
        IMix => Err("IMix is reserved".into()),
    };
    typed.map(drop)
}

/// The whole part of `Modf`, or the exponent of `Frexp`.
fn second_result(c: &Body, whole: bool, value: Number, ty: Id) -> Checked<Number> {
    c.typed(ty, if whole { FLOAT.shaped(value) } else { INT.bits(32).count(value.count) }, "the second result")
}

fn square(c: &Body, op: Glsl, inst: &Instruction) -> Checked {
    let ty = c.type_of(inst.id(0))?;
    let Kind::Matrix { column, columns } = c.types.kind(ty) else {
        return Err(format!("{} is not a matrix", c.show(ty)));
    };
    let column = c.typed(column, FLOAT.count(columns), "a square matrix's column")?;
    c.result_exactly(inst, if op == Glsl::Determinant { column.scalar } else { ty })
}

fn interpolate(c: &Body, op: Glsl, inst: &Instruction) -> Checked {
    c.restrict(Rule::Stage, StageMask::FRAGMENT, inst, "interpolation");
    c.require(&[Capability::InterpolationFunction], Rule::Undeclared, inst, format_args!("{op:?}"));
    let (class, ty) = c.pointer(inst.id(0))?;
    ensure!(class == StorageClass::Input, "{} points to {class:?}, not to an input", c.label(inst.id(0)));
    c.result(inst, FLOAT.bits(32))?;
    c.result_exactly(inst, ty)?;
    let place = if op == Glsl::InterpolateAtSample { INT.scalar() } else { FLOAT.count(2) };
    inst.ids(1).try_for_each(|id| c.value(id, place.bits(32)).map(drop))
}
