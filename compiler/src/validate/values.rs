//! The types and constant values of operands, and the words for what an instruction wants of them.

use super::checker::{Checked, Checker, ensure};
use crate::spirv::{Class, Holds, Id, Instruction, Kind, Number, UNTYPED};
use rspirv::spirv::{Op, StorageClass};
use std::fmt;

/// A set of scalar and vector types.
#[derive(Clone, Copy)]
pub struct Want {
    class: Option<Class>,
    bits: Option<u32>,
    least: u32,
    most: u32,
    unsigned: bool,
}

pub const ANY: Want = Want { class: None, bits: None, least: 1, most: 4, unsigned: false };
pub const BOOL: Want = Want { class: Some(Class::Bool), ..ANY };
pub const INT: Want = Want { class: Some(Class::Int), ..ANY };
pub const UINT: Want = Want { unsigned: true, ..INT };
pub const FLOAT: Want = Want { class: Some(Class::Float), ..ANY };

impl Want {
    pub const fn bits(self, bits: u32) -> Self {
        Self { bits: Some(bits), ..self }
    }

    pub const fn count(self, count: u32) -> Self {
        Self { least: count, most: count, ..self }
    }

    pub const fn at_least(self, least: u32) -> Self {
        Self { least, ..self }
    }

    pub const fn scalar(self) -> Self {
        self.count(1)
    }

    pub const fn vector(self) -> Self {
        self.at_least(2)
    }

    /// With the width and component count of another type.
    pub const fn shaped(self, like: Number) -> Self {
        self.bits(like.bits).count(like.count)
    }

    pub fn admits(self, number: Number) -> bool {
        self.class.is_none_or(|class| class == number.class)
            && self.bits.is_none_or(|bits| bits == number.bits)
            && (self.least..=self.most).contains(&number.count)
            && !(self.unsigned && number.signed)
    }
}

impl fmt::Display for Want {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self.least, self.most) {
            (1, 1) => write!(f, "a scalar"),
            (1, _) => write!(f, "a scalar or vector"),
            (least, most) if least == most => write!(f, "a {least}-component vector"),
            (least, _) => write!(f, "a vector of {least} or more components"),
        }?;
        let Some(class) = self.class else { return Ok(()) };
        let bits = self.bits.map_or_else(String::new, |bits| format!("{bits}-bit "));
        match class {
            Class::Bool => write!(f, " of boolean type"),
            Class::Int => write!(f, " of {bits}{}integer type", if self.unsigned { "unsigned " } else { "" }),
            Class::Float => write!(f, " of {bits}floating-point type"),
        }
    }
}

/// A set of types that may be arrays or matrices.
#[derive(Clone, Copy)]
pub enum Shape {
    Number(Want),
    /// With its length, if that is fixed.
    Array(Want, Option<u64>),
    /// With its number of columns.
    Matrix(Want, u32),
}

/// The transform of an instance in an acceleration structure.
pub const RAY_TRANSFORM: Shape = Shape::Matrix(FLOAT.bits(32).count(3), 4);
/// The positions of a triangle's vertices.
pub const TRIANGLE: Shape = Shape::Array(FLOAT.bits(32).count(3), Some(3));

/// The result's type, or `Id(0)`, which is none.
pub fn result_type(inst: &Instruction) -> Id {
    inst.result_type.unwrap_or(Id(0))
}

impl<'m> Checker<'_, 'm> {
    pub fn type_of(&self, id: Id) -> Checked<Id> {
        let ty = self.module.definition(id).filter(|inst| inst.op != Op::Function).and_then(|inst| inst.result_type);
        let ty = ty.filter(|&ty| self.types.has_values(ty));
        ty.ok_or_else(|| format!("{} is used as a value, but is not one", self.label(id)))
    }

    /// The type of a scalar or vector value.
    pub fn number_of(&self, id: Id) -> Option<Number> {
        self.types.number(self.module.type_of(id)?)
    }

    pub fn result(&self, inst: &Instruction, want: Want) -> Checked<Number> {
        self.typed(result_type(inst), want, "the result")
    }

    /// Checks a type that a message will call `what`.
    pub fn typed(&self, ty: Id, want: Want, what: &str) -> Checked<Number> {
        let number = self.types.number(ty).filter(|&number| want.admits(number));
        number.ok_or_else(|| format!("{what} has type {}, but must be {want}", self.show(ty)))
    }

    /// Checks a type that a message will call `what`. `length` gives the value of an array's length operand.
    pub fn shaped(&self, ty: Id, shape: Shape, what: impl fmt::Display, length: &dyn Fn(Id) -> u64) -> Checked {
        let (part, want, name) = match (shape, self.types.kind(ty)) {
            (Shape::Number(want), _) => (ty, want, ""),
            (Shape::Array(want, wanted), Kind::Array { element, length: Some(given) }) => {
                let (given, wanted) = (length(given), wanted.unwrap_or(length(given)));
                ensure!(given == wanted, "{what} has {given} elements, but must have {wanted}");
                (element, want, "an element of ")
            }
            (Shape::Matrix(want, wanted), Kind::Matrix { column, columns }) => {
                ensure!(columns == wanted, "{what} has {columns} columns, but must have {wanted}");
                (column, want, "a column of ")
            }
            (Shape::Array(..), _) => return Err(format!("{what} has type {}, but must be an array", self.show(ty))),
            (Shape::Matrix(..), _) => return Err(format!("{what} has type {}, but must be a matrix", self.show(ty))),
        };
        self.typed(part, want, "").map(drop).map_err(|fault| format!("{name}{what}{fault}"))
    }

    pub fn value(&self, id: Id, want: Want) -> Checked<Number> {
        let ty = self.type_of(id)?;
        self.typed(ty, want, "").map_err(|fault| self.label(id) + &fault)
    }

    /// Checks that a value has exactly this type.
    pub fn exactly(&self, id: Id, wanted: Id) -> Checked {
        let ty = self.type_of(id)?;
        ensure!(
            ty == wanted,
            "{} has type {}, but must have type {}",
            self.label(id),
            self.show(ty),
            self.show(wanted)
        );
        Ok(())
    }

    pub fn result_exactly(&self, inst: &Instruction, wanted: Id) -> Checked {
        let ty = result_type(inst);
        ensure!(ty == wanted, "the result has type {}, but must have type {}", self.show(ty), self.show(wanted));
        Ok(())
    }

    /// Checks that some operands have the result's type.
    pub fn like_result(&self, inst: &Instruction, operands: std::ops::Range<usize>) -> Checked {
        operands.into_iter().try_for_each(|index| self.exactly(inst.id(index), result_type(inst)))
    }

    /// The storage class and pointee type of a pointer value.
    pub fn pointer(&self, id: Id) -> Checked<(StorageClass, Id)> {
        let ty = self.type_of(id)?;
        self.types
            .pointer(ty)
            .ok_or_else(|| format!("{} has type {}, but must be a pointer", self.label(id), self.show(ty)))
    }

    /// The storage class of a pointer among an instruction's operands, and the type that the instruction finds there.
    pub fn accessed(&self, inst: &Instruction, id: Id) -> Checked<(StorageClass, Id)> {
        let ((class, pointee), ty) = (self.pointer(id)?, self.module.accessed_type(inst, id));
        ensure!(ty != UNTYPED, "{} is an untyped pointer, and nothing says what it points to", self.label(id));
        if ty != pointee {
            // Bytes must not turn into anything that holds an address of the host's.
            let own = Holds::LOGICAL_POINTER.or(Holds::COOPERATIVE_MATRIX).or(Holds::RAY_QUERY);
            let own = own.or(Holds::OPAQUE.when(class != StorageClass::UniformConstant));
            let fits = self.types.has_values(ty) && !self.types.holds(ty).any(own);
            ensure!(fits, "{class:?} memory cannot be taken for {}", self.show(ty));
        }
        Ok((class, ty))
    }

    pub fn result_pointer(&self, inst: &Instruction) -> Checked<(StorageClass, Id)> {
        let ty = result_type(inst);
        self.types.pointer(ty).ok_or_else(|| format!("the result has type {}, but must be a pointer", self.show(ty)))
    }

    pub fn opcode(&self, id: Id) -> Op {
        self.module.definition(id).map_or(Op::Nop, |inst| inst.op)
    }

    /// Whether a value is a constant, specialised or not.
    pub fn is_constant(&self, id: Id) -> bool {
        self.opcode(id).is_constant()
    }

    pub fn constant(&self, id: Id, want: Want) -> Checked<Number> {
        ensure!(self.is_constant(id), "{} must be a constant", self.label(id));
        self.value(id, want)
    }

    /// The value of an integer constant that specialisation cannot change.
    pub fn fixed_integer(&self, id: Id) -> Option<i128> {
        let inst = self.module.definition(id).filter(|inst| matches!(inst.op, Op::Constant | Op::ConstantNull))?;
        let number = self.types.number(inst.result_type?).filter(|&number| INT.scalar().admits(number))?;
        Some(number.extend(inst.literal()))
    }

    /// The value of a 32-bit integer constant, such as a scope.
    pub fn fixed_word(&self, id: Id) -> Checked<u32> {
        self.value(id, INT.bits(32).scalar())?;
        let value = self.fixed_integer(id).map(|value| value as u32);
        value.ok_or_else(|| format!("{} must be an OpConstant", self.label(id)))
    }
}
