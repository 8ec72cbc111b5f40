//! Arithmetic, bit operations, comparisons and logic.

use super::Verdict;
use crate::spirv::{Holds, Id, Instruction, Kind, Number};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{BOOL, FLOAT, INT, UINT, Want, result_type};
use rspirv::spirv::{Capability, Op};

pub fn check(c: Checker, inst: &Instruction) -> Verdict {
    use Op::*;
    let alike = |want, operands| c.result(inst, want).and_then(|_| c.like_result(inst, 0..operands));
    Some(match inst.op {
        FAdd | FSub | FMul | FDiv | FRem | FMod => alike(FLOAT, 2),
        FmaKHR => alike(FLOAT, 3),
        FNegate => alike(FLOAT, 1),
        UDiv | UMod => alike(UINT, 2),
        LogicalEqual | LogicalNotEqual | LogicalOr | LogicalAnd => alike(BOOL, 2),
        LogicalNot => alike(BOOL, 1),
        BitReverse => alike(INT, 1),
        IAdd | ISub | IMul | SDiv | SRem | SMod | SNegate | BitwiseOr | BitwiseXor | BitwiseAnd | Not => {
            c.result(inst, INT).and_then(|result| all(c, inst.operands, INT.shaped(result)))
        }
        ShiftLeftLogical | ShiftRightLogical | ShiftRightArithmetic => c.result(inst, INT).and_then(|result| {
            c.value(inst.id(0), INT.shaped(result)).and_then(|_| all(c, inst.rest(1), INT.count(result.count)))
        }),
        BitFieldInsert => alike(INT, 2).and_then(|()| all(c, inst.rest(2), INT.scalar())),
        BitFieldSExtract | BitFieldUExtract => alike(INT, 1).and_then(|()| all(c, inst.rest(1), INT.scalar())),
        BitCount => c.result(inst, INT).and_then(|result| all(c, inst.operands, INT.count(result.count))),
        IEqual | INotEqual | UGreaterThan | SGreaterThan | UGreaterThanEqual | SGreaterThanEqual | ULessThan
        | SLessThan | ULessThanEqual | SLessThanEqual => comparison(c, inst, INT),
        FOrdEqual
        | FUnordEqual
        | FOrdNotEqual
        | FUnordNotEqual
        | FOrdLessThan
        | FUnordLessThan
        | FOrdGreaterThan
        | FUnordGreaterThan
        | FOrdLessThanEqual
        | FUnordLessThanEqual
        | FOrdGreaterThanEqual
        | FUnordGreaterThanEqual
        | IsNan
        | IsInf => comparison(c, inst, FLOAT),
        Any | All => c.result(inst, BOOL.scalar()).and_then(|_| all(c, inst.operands, BOOL.vector())),
        Select => select(c, inst),
        IAddCarry | ISubBorrow | UMulExtended => extended(c, inst, UINT),
        SMulExtended => extended(c, inst, INT),
        Dot | VectorTimesScalar | MatrixTimesScalar | VectorTimesMatrix | MatrixTimesVector | MatrixTimesMatrix
        | OuterProduct | Transpose => linear(c, inst),
        SDot | UDot | SUDot | SDotAccSat | UDotAccSat | SUDotAccSat => integer_dot(c, inst),
        _ => return None,
    })
}

fn all(c: Checker, operands: &[u32], want: Want) -> Checked {
    operands.iter().try_for_each(|&id| c.value(Id(id), want).map(drop))
}

fn comparison(c: Checker, inst: &Instruction, want: Want) -> Checked {
    let result = c.result(inst, BOOL)?;
    let first = c.value(inst.id(0), want.count(result.count))?;
    all(c, inst.rest(1), want.shaped(first))
}

fn select(c: Checker, inst: &Instruction) -> Checked {
    let (ty, condition) = (result_type(inst), c.value(inst.id(0), BOOL)?);
    c.like_result(inst, 1..3)?;
    ensure!(!c.types.holds(ty).any(Holds::OPAQUE), "images, samplers and acceleration structures cannot be selected");
    super::memory::variable_pointer(c, inst)?;
    let count = match c.types.kind(ty) {
        Kind::Number(number) => number.count,
        Kind::Pointer { .. } => 1,
        _ => 0,
    };
    if condition.count != count {
        c.value(inst.id(0), BOOL.scalar())?;
        check!(c, c.since(4), Rule::Undeclared, inst, "selecting {} by one boolean needs SPIR-V 1.4", c.show(ty));
    }
    Ok(())
}

/// The instructions that give a low and a high part.
fn extended(c: Checker, inst: &Instruction, want: Want) -> Checked {
    let ty = c.type_of(inst.id(0))?;
    c.value(inst.id(0), want)?;
    c.exactly(inst.id(1), ty)?;
    ensure!(c.members(result_type(inst)).eq([ty; 2]), "the result must be a structure of two {}", c.show(ty));
    Ok(())
}

/// A floating-point scalar, vector or matrix: its component type, rows and columns.
type Dimensions = (Id, u32, u32);

fn shape(c: Checker, ty: Id, wanted: char, what: impl Fn() -> String) -> Checked<Dimensions> {
    let (column, columns) =
        if let Kind::Matrix { column, columns } = c.types.kind(ty) { (column, columns) } else { (ty, 1) };
    let (want, name) = match wanted {
        's' => (FLOAT.scalar(), "scalar"),
        'v' => (FLOAT.vector(), "vector"),
        _ => (FLOAT, "matrix"),
    };
    let number = c.types.number(column).filter(|&number| want.admits(number) && (columns > 1) == (wanted == 'm'));
    let Number { scalar, count, .. } =
        number.ok_or_else(|| format!("{} has type {}, but must be a floating-point {name}", what(), c.show(ty)))?;
    Ok((scalar, count, columns))
}

fn linear(c: Checker, inst: &Instruction) -> Checked {
    let kinds = match inst.op {
        Op::Dot => ['s', 'v', 'v'],
        Op::VectorTimesScalar => ['v', 'v', 's'],
        Op::MatrixTimesScalar => ['m', 'm', 's'],
        Op::VectorTimesMatrix => ['v', 'v', 'm'],
        Op::MatrixTimesVector => ['v', 'm', 'v'],
        Op::OuterProduct => ['m', 'v', 'v'],
        _ => ['m'; 3],
    };
    let (left, right) = (inst.id(0), inst.id(inst.operands.len() - 1));
    let (scalar, rows, columns) = shape(c, result_type(inst), kinds[0], || "the result".into())?;
    let (a_scalar, a_rows, a_columns) = shape(c, c.type_of(left)?, kinds[1], || c.label(left))?;
    let (b_scalar, b_rows, b_columns) = shape(c, c.type_of(right)?, kinds[2], || c.label(right))?;
    let fits = match inst.op {
        Op::Dot => a_rows == b_rows,
        Op::VectorTimesScalar | Op::MatrixTimesScalar => (rows, columns) == (a_rows, a_columns),
        Op::VectorTimesMatrix => (a_rows, rows) == (b_rows, b_columns),
        Op::OuterProduct => (rows, columns) == (a_rows, b_rows),
        Op::Transpose => (rows, columns) == (a_columns, a_rows),
        _ => (rows, a_columns, columns) == (a_rows, b_rows, b_columns),
    };
    let types = || inst.ids(0).filter_map(|id| Some(c.show(c.module.type_of(id)?))).collect::<Vec<_>>().join(" and ");
    ensure!(fits && scalar == a_scalar && scalar == b_scalar, "{} cannot give {}", types(), c.show(result_type(inst)));
    Ok(())
}

fn integer_dot(c: Checker, inst: &Instruction) -> Checked {
    let accumulates = matches!(inst.op, Op::SDotAccSat | Op::UDotAccSat | Op::SUDotAccSat);
    let unsigned = matches!(inst.op, Op::UDot | Op::UDotAccSat);
    let result = c.result(inst, if unsigned { UINT } else { INT }.scalar())?;
    let packed = inst.operands.len() > 2 + usize::from(accumulates);
    let first = c.value(inst.id(0), if packed { INT.bits(32).scalar() } else { INT.vector() })?;
    c.value(inst.id(1), INT.shaped(first))?;
    ensure!(packed || result.bits >= first.bits, "the result {result} is narrower than the components of {first}");
    let needed = match (packed, first.bits) {
        (true, _) => Capability::DotProductInput4x8BitPacked,
        // The conformance tests declare only this for shorter vectors of bytes too.
        (_, 8) if !c.has(Capability::DotProductInputAll) => Capability::DotProductInput4x8Bit,
        _ => Capability::DotProductInputAll,
    };
    c.require(&[needed], Rule::Undeclared, inst, format_args!("a dot product of {first}"));
    if accumulates { c.like_result(inst, 2..3) } else { Ok(()) }
}
