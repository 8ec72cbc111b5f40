//! Building composites and taking them apart.

use super::Verdict;
use crate::spirv::{Holds, Id, Instruction, Kind};
use crate::validate::checker::{Checked, Checker, ensure};
use crate::validate::values::{ANY, INT, result_type};
use rspirv::spirv::Op;

/// In a shuffle, this selects no component.
const UNDEFINED_COMPONENT: u32 = u32::MAX;

pub fn check(c: Checker, inst: &Instruction) -> Verdict {
    Some(match inst.op {
        Op::CompositeExtract => part(c, inst.id(0), inst.rest(1)).and_then(|part| c.result_exactly(inst, part)),
        Op::CompositeInsert => c
            .like_result(inst, 1..2)
            .and_then(|()| part(c, inst.id(1), inst.rest(2)))
            .and_then(|part| c.exactly(inst.id(0), part)),
        Op::CompositeConstruct => construct(c, inst),
        Op::CompositeConstructReplicateEXT => replicated(c, inst),
        Op::VectorShuffle => shuffle(c, inst),
        Op::VectorExtractDynamic => c.value(inst.id(0), ANY.vector()).and_then(|vector| {
            c.value(inst.id(1), INT.scalar())?;
            c.result_exactly(inst, vector.scalar)
        }),
        Op::VectorInsertDynamic => c.result(inst, ANY.vector()).and_then(|vector| {
            c.value(inst.id(2), INT.scalar())?;
            c.like_result(inst, 0..1).and_then(|()| c.exactly(inst.id(1), vector.scalar))
        }),
        Op::CopyObject => c.like_result(inst, 0..1),
        Op::CopyLogical => c.type_of(inst.id(0)).and_then(|from| {
            let to = result_type(inst);
            ensure!(from != to, "the result has the operand's own type; use OpCopyObject");
            ensure!(
                logically_equal(c, from, to),
                "{} and {} differ in more than decorations",
                c.show(from),
                c.show(to)
            );
            Ok(())
        }),
        Op::Undef => undefined(c, inst),
        _ => return None,
    })
}

pub fn undefined(c: Checker, inst: &Instruction) -> Checked {
    let ty = result_type(inst);
    let exists = c.types.has_values(ty) && !c.types.holds(ty).any(Holds::RAY_QUERY);
    ensure!(exists, "there are no values of type {}", c.show(ty));
    let is_structure = c.types.kind(c.types.innermost(ty)) == Kind::AccelerationStructure;
    ensure!(!is_structure || inst.op != Op::Undef, "an acceleration structure cannot be undefined");
    Ok(())
}

/// The type and count of the parts of a vector, matrix or array. A specialised length is not known yet.
fn repeated(c: Checker, ty: Id) -> Option<(Id, Option<u64>)> {
    match c.types.kind(ty) {
        Kind::Number(number) if number.count > 1 => Some((number.scalar, Some(number.count.into()))),
        Kind::Matrix { column, columns } => Some((column, Some(columns.into()))),
        Kind::CooperativeMatrix(matrix) => Some((matrix.component, None)),
        Kind::Array { element, length: Some(length) } => Some((element, c.fixed_integer(length).map(|it| it as u64))),
        _ => None,
    }
}

fn part(c: Checker, composite: Id, indices: &[u32]) -> Checked<Id> {
    ensure!(!indices.is_empty(), "it has no index");
    indices.iter().try_fold(c.type_of(composite)?, |ty, &index| {
        let inside = |&(_, count): &(Id, Option<u64>)| count.is_none_or(|count| u64::from(index) < count);
        let part = repeated(c, ty).filter(inside).map(|(part, _)| part).or_else(|| c.member(ty, index.into()));
        part.ok_or_else(|| format!("{} has no part {index}", c.show(ty)))
    })
}

/// Checks that there is one operand for each part of the result, and of that part's type.
pub fn constituents(c: Checker, inst: &Instruction) -> Checked {
    let (ty, given) = (result_type(inst), inst.operands.len() as u64);
    let is_one = given == 1 || c.types.cooperative_matrix(ty).is_none();
    ensure!(is_one, "a cooperative matrix is built from one scalar, but {given} are given");
    let repeated = repeated(c, ty);
    ensure!(repeated.is_some() || c.types.kind(ty) == Kind::Struct, "{} is not a composite of fixed size", c.show(ty));
    let count = repeated.map_or(c.members(ty).len() as u64, |(_, count)| count.unwrap_or(given));
    ensure!(count == given, "{} has {count} parts, but {given} are given", c.show(ty));
    match repeated {
        Some((part, _)) => inst.ids(0).try_for_each(|id| c.exactly(id, part)),
        None => inst.ids(0).zip(c.members(ty)).try_for_each(|(id, member)| c.exactly(id, member)),
    }
}

/// Checks that every part of the result has the type of the one operand.
pub fn replicated(c: Checker, inst: &Instruction) -> Checked {
    let (ty, value) = (result_type(inst), inst.id(0));
    if let Some((part, _)) = repeated(c, ty) {
        return c.exactly(value, part);
    }
    ensure!(c.types.kind(ty) == Kind::Struct, "{} is not a composite of fixed size", c.show(ty));
    c.type_of(value)?;
    c.members(ty).take_while(|_| c.spend(1)).try_for_each(|member| c.exactly(value, member))
}

fn components_of(c: Checker, id: Id, scalar: Id, want: crate::validate::values::Want) -> Checked<u32> {
    let number = c.value(id, want)?;
    ensure!(
        number.scalar == scalar,
        "{} has type {number}, but its components must be {}",
        c.label(id),
        c.show(scalar)
    );
    Ok(number.count)
}

fn construct(c: Checker, inst: &Instruction) -> Checked {
    let Some(vector) = c.types.number(result_type(inst)).filter(|number| number.count > 1) else {
        return constituents(c, inst);
    };
    let given = inst.ids(0).map(|id| components_of(c, id, vector.scalar, ANY)).sum::<Checked<u32>>()?;
    ensure!(given == vector.count, "{vector} has {} components, but {given} are given", vector.count);
    ensure!(inst.operands.len() > 1, "a vector is built from two operands or more");
    Ok(())
}

fn shuffle(c: Checker, inst: &Instruction) -> Checked {
    let (result, picks) = (c.result(inst, ANY.vector())?, inst.rest(2));
    ensure!(picks.len() == result.count as usize, "it picks {} components for a {result}", picks.len());
    let count =
        inst.ids(0).take(2).map(|id| components_of(c, id, result.scalar, ANY.vector())).sum::<Checked<u32>>()?;
    match picks.iter().find(|&&pick| pick >= count && pick != UNDEFINED_COMPONENT) {
        Some(pick) => Err(format!("it picks component {pick} of {count}")),
        None => Ok(()),
    }
}

fn logically_equal(c: Checker, a: Id, b: Id) -> bool {
    match (c.types.kind(a), c.types.kind(b)) {
        _ if a == b || !c.spend(1) => true,
        (Kind::Array { element: a, length: Some(m) }, Kind::Array { element: b, length: Some(n) }) => {
            (m == n || c.fixed_integer(m).is_some_and(|m| Some(m) == c.fixed_integer(n))) && logically_equal(c, a, b)
        }
        (Kind::Struct, Kind::Struct) => {
            let (a, b) = (c.members(a), c.members(b));
            a.len() == b.len() && (!c.spend(a.len()) || a.zip(b).all(|(a, b)| logically_equal(c, a, b)))
        }
        _ => false,
    }
}
