//! Conversions between numbers and device addresses.

use super::Verdict;
use crate::spirv::{Class, Id, Instruction, Kind};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{FLOAT, INT, UINT, Want, result_type};
use rspirv::spirv::{Op, StorageClass};

pub fn check(c: Checker, inst: &Instruction) -> Verdict {
    Some(match inst.op {
        Op::ConvertFToU => numeric(c, inst, FLOAT, UINT),
        Op::ConvertFToS => numeric(c, inst, FLOAT, INT),
        Op::ConvertSToF | Op::ConvertUToF => numeric(c, inst, INT, FLOAT),
        Op::UConvert => numeric(c, inst, INT, UINT),
        Op::SConvert => numeric(c, inst, INT, INT),
        Op::FConvert => numeric(c, inst, FLOAT, FLOAT),
        Op::QuantizeToF16 => c.result(inst, FLOAT.bits(32)).and_then(|_| c.like_result(inst, 0..1)),
        Op::ConvertPtrToU => c.type_of(inst.id(0)).and_then(|pointer| address(c, inst, pointer, result_type(inst))),
        Op::ConvertUToPtr => c.type_of(inst.id(0)).and_then(|integer| address(c, inst, result_type(inst), integer)),
        Op::Bitcast => bitcast(c, inst),
        _ => return None,
    })
}

fn numeric(c: Checker, inst: &Instruction, from: Want, to: Want) -> Checked {
    let result = c.result(inst, to)?;
    let source = c.value(inst.id(0), from.count(result.count))?;
    ensure!((source.class, source.bits) != (result.class, result.bits), "it converts {source} to the same width");
    Ok(())
}

fn address(c: Checker, inst: &Instruction, pointer: Id, integer: Id) -> Checked {
    let physical = matches!(c.types.pointer(pointer), Some((StorageClass::PhysicalStorageBuffer, _)));
    ensure!(physical, "{} is not a PhysicalStorageBuffer pointer", c.show(pointer));
    check!(c, !c.declared.logical_addressing, Rule::Undeclared, inst, "it needs PhysicalStorageBuffer64 addressing");
    let number = c.typed(integer, INT.scalar(), "the address")?;
    check!(c, number.bits == 64, Rule::AddressWidth, inst, "the address has type {number}, but must have 64 bits");
    Ok(())
}

fn bitcast(c: Checker, inst: &Instruction) -> Checked {
    let (from, to) = (c.type_of(inst.id(0))?, result_type(inst));
    let measure = |ty| match c.types.kind(ty) {
        Kind::Number(number) if number.class != Class::Bool => Ok((number.bits * number.count, Some(number.class))),
        Kind::Pointer { class: StorageClass::PhysicalStorageBuffer, .. } => Ok((64, None)),
        _ => Err(format!("{} has no bits to cast", c.show(ty))),
    };
    let ((from_bits, from_class), (to_bits, to_class)) = (measure(from)?, measure(to)?);
    ensure!(from_bits == to_bits, "{} has {from_bits} bits, but {} has {to_bits}", c.show(from), c.show(to));
    let mixed = matches!((from_class, to_class), (None, Some(Class::Float)) | (Some(Class::Float), None));
    ensure!(!mixed, "a pointer is cast only to and from integers and pointers");
    Ok(())
}
