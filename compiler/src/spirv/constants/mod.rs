//! The values of a module's constants under a specialisation. The validator and the front end share them.

mod scalar;

use super::modes::FlushedWidths;
use super::{Id, Instruction, Kind, Module, Number, Specialization};
use crate::{cooperative, limits};
use rspirv::spirv::{Decoration, FPRoundingMode, Op};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How many parts of composites may be copied in one module.
const COPIED_PARTS: usize = 16 * limits::INLINED_SIZE;

/// A constant's value. Composites share their parts and zeros take no room, so a value of any type is small.
#[derive(Clone, Debug)]
pub enum Constant {
    /// Zeros of any type. An undefined value is this too.
    Null,
    /// A number's bits as they are in memory, zero-extended. A boolean is 0 or 1.
    Scalar(u64),
    /// The parts after the last one listed are null.
    Composite(Rc<[Constant]>),
}

impl Constant {
    pub fn bits(&self) -> u64 {
        if let Self::Scalar(bits) = *self { bits } else { 0 }
    }

    /// The first parts of a composite. Any others are null.
    pub fn listed_parts(&self) -> &[Self] {
        if let Self::Composite(parts) = self { parts } else { &[] }
    }

    pub fn part(&self, index: u32) -> &Self {
        self.listed_parts().get(index as usize).unwrap_or(&Self::Null)
    }

    /// The bits of a vector's component, or those of a scalar whatever the index.
    pub fn component(&self, index: u32) -> u64 {
        if let Self::Composite(_) = self { self.part(index).bits() } else { self.bits() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("computing its constants copies more than {COPIED_PARTS} values")]
pub struct ConstantsTooLarge;

/// Every constant of a validated module.
#[derive(Debug, Default)]
pub struct Constants {
    values: FxHashMap<Id, Constant>,
    copied_parts: usize,
    /// The subgroup size, on which the length of a cooperative matrix depends.
    lanes: u32,
    flushed: FlushedWidths,
}

impl Module {
    /// The bits of a scalar constant that is not computed from others, or `None` for any other instruction.
    pub fn scalar_constant(&self, inst: &Instruction, specialization: &Specialization) -> Option<u64> {
        let given = || specialization.get(self.decoration(inst.result?, None, Decoration::SpecId)?);
        let number = |bits| Some(scalar::truncate(bits, self.types().number(inst.result_type?)?.bits));
        match inst.op {
            Op::ConstantTrue | Op::ConstantFalse => Some((inst.op == Op::ConstantTrue).into()),
            Op::SpecConstantTrue | Op::SpecConstantFalse => {
                Some(given().map_or(inst.op == Op::SpecConstantTrue, |bits| bits != 0).into())
            }
            Op::Constant => number(inst.literal()),
            Op::SpecConstant => number(given().unwrap_or(inst.literal())),
            _ => None,
        }
    }
}

impl Constants {
    pub fn new(module: &Module, specialization: &Specialization, lanes: u32) -> Result<Self, ConstantsTooLarge> {
        Self::flushing(module, specialization, lanes, FlushedWidths::NONE)
    }

    /// The constants of an entry point that flushes the denormal results of conversions.
    pub(crate) fn flushing(
        module: &Module,
        specialization: &Specialization,
        lanes: u32,
        flushed: FlushedWidths,
    ) -> Result<Self, ConstantsTooLarge> {
        let mut constants = Self { lanes, flushed, ..Self::default() };
        for inst in module.globals() {
            let value = match inst.op {
                Op::ConstantComposite | Op::SpecConstantComposite => {
                    let copies = inst.result_type.and_then(|ty| constants.matrix_length(module, ty)).unwrap_or(1);
                    constants.copy(copies as usize - 1)?;
                    let copied = |id| std::iter::repeat_n(constants.get(id).clone(), copies as usize);
                    Some(Constant::Composite(inst.ids(0).flat_map(copied).collect()))
                }
                _ if inst.replicates() => {
                    let copies = inst.result_type.map_or(0, |ty| constants.part_count(module, ty));
                    constants.copy(copies)?;
                    Some(Constant::Composite(std::iter::repeat_n(constants.get(inst.id(0)).clone(), copies).collect()))
                }
                Op::SpecConstantOp => constants.operation(module, &inst.specialized_operation())?,
                _ => module.scalar_constant(&inst, specialization).map(Constant::Scalar),
            };
            constants.values.extend(inst.result.zip(value));
        }
        Ok(constants)
    }

    pub fn get(&self, id: Id) -> &Constant {
        self.values.get(&id).unwrap_or(&Constant::Null)
    }

    fn part_count(&self, module: &Module, ty: Id) -> usize {
        match module.types().kind(ty) {
            Kind::Array { length: Some(length), .. } => self.get(length).bits().min(u32::MAX.into()) as usize,
            Kind::Matrix { columns, .. } => columns as usize,
            Kind::Struct => module.definition(ty).map_or(0, |inst| inst.operands.len()),
            _ => self.numbers(module, ty).map_or(0, |numbers| numbers.count as usize),
        }
    }

    fn matrix_length(&self, module: &Module, ty: Id) -> Option<u32> {
        let matrix = module.types().cooperative_matrix(ty)?;
        Some(cooperative::length(self.get(matrix.rows).bits(), self.get(matrix.columns).bits(), self.lanes))
    }

    /// A scalar or vector type, or a cooperative matrix as the vector that one lane holds.
    fn numbers(&self, module: &Module, ty: Id) -> Option<Number> {
        let Some(matrix) = module.types().cooperative_matrix(ty) else { return module.types().number(ty) };
        Some(Number { count: self.matrix_length(module, ty)?, ..module.types().number(matrix.component)? })
    }

    fn copy(&mut self, parts: usize) -> Result<(), ConstantsTooLarge> {
        self.copied_parts += parts;
        if self.copied_parts > COPIED_PARTS { Err(ConstantsTooLarge) } else { Ok(()) }
    }

    /// `None` for an operation that the validator refuses.
    fn operation(&mut self, module: &Module, inst: &Instruction) -> Result<Option<Constant>, ConstantsTooLarge> {
        let [first, second, third] = [0, 1, 2].map(|index| self.get(inst.id(index)).clone());
        let operand_type = module.type_of(inst.id(0)).and_then(|ty| self.numbers(module, ty));
        Ok(match (inst.op, operand_type) {
            (Op::CooperativeMatrixLengthKHR, _) => {
                self.matrix_length(module, inst.id(0)).map(|length| Constant::Scalar(length.into()))
            }
            (Op::CompositeExtract, _) => Some(inst.rest(1).iter().fold(&first, |it, &index| it.part(index)).clone()),
            (Op::CompositeInsert, _) => Some(self.insert(&second, inst.rest(2), first)?),
            (Op::Select, Some(Number { count: 1, .. })) => Some(if first.bits() != 0 { second } else { third }),
            (Op::VectorShuffle, Some(Number { count, .. })) => {
                let pick = |&index: &u32| match index.checked_sub(count) {
                    // An index of all ones selects an undefined component.
                    _ if index == u32::MAX => first.part(0).clone(),
                    Some(index) => second.part(index).clone(),
                    None => first.part(index).clone(),
                };
                Some(Constant::Composite(inst.rest(2).iter().map(pick).collect()))
            }
            (_, from) => {
                let to = inst.result_type.and_then(|ty| self.numbers(module, ty));
                self.copy(to.map_or(0, |to| to.count as usize - 1))?;
                from.zip(to)
                    .and_then(|(from, to)| by_component(module, inst, [from, to], [first, second, third], self.flushed))
            }
        })
    }

    fn insert(&mut self, whole: &Constant, path: &[u32], part: Constant) -> Result<Constant, ConstantsTooLarge> {
        let Some((&index, deeper)) = path.split_first() else { return Ok(part) };
        let count = whole.listed_parts().len().max(index as usize + 1);
        self.copy(count)?;
        let mut parts = whole.listed_parts().to_vec();
        parts.resize(count, Constant::Null);
        parts[index as usize] = self.insert(whole.part(index), deeper, part)?;
        Ok(Constant::Composite(parts.into()))
    }
}

/// An operation on scalars or vectors, whose first operand has the type `from`.
fn by_component(
    module: &Module,
    inst: &Instruction,
    [from, to]: [Number; 2],
    operands: [Constant; 3],
    flushed: FlushedWidths,
) -> Option<Constant> {
    let truncates =
        module.decoration(inst.result?, None, Decoration::FPRoundingMode) == Some(FPRoundingMode::RTZ as u32);
    let operation = scalar::Operation { op: inst.op, from_bits: from.bits, to_bits: to.bits, truncates };
    let finish = |bits| Constant::Scalar(if inst.op == Op::FConvert { flushed.apply(to.bits, bits) } else { bits });
    let component = |index| operation.apply(operands.each_ref().map(|it| it.component(index))).map(finish);
    if to.count == 1 {
        component(0)
    } else {
        (0..to.count).map(component).collect::<Option<_>>().map(Constant::Composite)
    }
}
