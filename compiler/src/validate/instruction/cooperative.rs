//! Instructions on cooperative matrices. Sizes may be specialised, so `pipeline::cooperative` checks those.

use super::{Body, Verdict, memory};
use crate::spirv::{Class, Id, Instruction, Number, UNTYPED};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{ANY, FLOAT, INT, UINT, Want, result_type};
use rspirv::spirv::{MemoryAccess, Op, StorageClass};

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    Some(match inst.op {
        Op::CooperativeMatrixLoadKHR => result(c.checker, inst, ANY)
            .and_then(|_| access(c, inst, inst.rest(1), MemoryAccess::MAKE_POINTER_AVAILABLE)),
        Op::CooperativeMatrixStoreKHR => operand(c.checker, inst.id(1), ANY)
            .and_then(|_| access(c, inst, inst.rest(2), MemoryAccess::MAKE_POINTER_VISIBLE))
            .and_then(|()| memory::writable(c, inst, inst.id(0))),
        Op::CooperativeMatrixMulAddKHR => result(c.checker, inst, ANY)
            .and_then(|_| inst.ids(0).take(3).try_for_each(|id| operand(c.checker, id, ANY).map(drop))),
        _ => return None,
    })
}

/// The length, and the arithmetic and conversions whose result is a cooperative matrix.
pub fn pure(c: Checker, inst: &Instruction) -> Verdict {
    use Op::*;
    if inst.op == CooperativeMatrixLengthKHR {
        return Some(c.result(inst, UINT.bits(32).scalar()).and_then(|_| component(c, inst.id(0), ANY).map(drop)));
    }
    c.types.cooperative_matrix(result_type(inst))?;
    let alike = |to: Want, from: Want| {
        let bits = result(c, inst, to)?.bits;
        inst.ids(0).try_for_each(|id| operand(c, id, from.bits(bits)).map(drop))
    };
    let converts = |from, to| {
        let (to, from) = (result(c, inst, to)?, operand(c, inst.id(0), from)?);
        ensure!((from.class, from.bits) != (to.class, to.bits), "it converts {from} to the same width");
        Ok(())
    };
    Some(match inst.op {
        FNegate | FAdd | FSub | FMul | FDiv => alike(FLOAT, FLOAT),
        SNegate | IAdd | ISub | IMul | SDiv | Bitcast => alike(INT, INT),
        UDiv => alike(UINT, UINT),
        MatrixTimesScalar => result(c, inst, ANY)
            .and_then(|component| c.exactly(inst.id(1), component.scalar))
            .and_then(|()| c.like_result(inst, 0..1)),
        ConvertFToU => converts(FLOAT, UINT),
        ConvertFToS => converts(FLOAT, INT),
        ConvertSToF | ConvertUToF => converts(INT, FLOAT),
        UConvert => converts(INT, UINT),
        SConvert => converts(INT, INT),
        FConvert => converts(FLOAT, FLOAT),
        _ => return None,
    })
}

fn component(c: Checker, ty: Id, want: Want) -> Checked<Number> {
    let matrix = c.types.cooperative_matrix(ty).ok_or_else(|| format!("{} is not a cooperative matrix", c.show(ty)))?;
    c.typed(matrix.component, want.scalar(), "a component")
}

fn result(c: Checker, inst: &Instruction, want: Want) -> Checked<Number> {
    component(c, result_type(inst), want).map_err(|fault| format!("in the result, {fault}"))
}

fn operand(c: Checker, id: Id, want: Want) -> Checked<Number> {
    component(c, c.type_of(id)?, want).map_err(|fault| format!("in {}, {fault}", c.label(id)))
}

/// Checks the pointer, and the operands from the layout on.
fn access(c: &Body, inst: &Instruction, operands: &[u32], forbidden: MemoryAccess) -> Checked {
    use StorageClass::*;
    let (class, pointee) = c.pointer(inst.id(0))?;
    let is_allowed = matches!(class, Workgroup | StorageBuffer | PhysicalStorageBuffer);
    check!(c, is_allowed, Rule::MatrixStorageClass, inst, "a cooperative matrix cannot lie in {class:?} memory");
    let has_numbers = pointee == UNTYPED || c.typed(pointee, ANY, "the pointee")?.class != Class::Bool;
    ensure!(has_numbers, "the pointee must be made of numbers");
    let &[layout, stride, ref rest @ ..] = operands else { return Err("it has no stride".into()) };
    c.constant(Id(layout), INT.bits(32).scalar())?;
    c.value(Id(stride), INT.scalar())?;
    if rest.is_empty() { Ok(()) } else { memory::access(c, inst, &[inst.id(0)], rest, forbidden) }
}
