//! The module's types, in a form that is quick to ask about. The validator and the front end share it.
//!
//! Nothing here depends on specialisation, so an array's length is the id of a constant.

use super::{Id, Instruction, Module, UNTYPED};
use rspirv::spirv::{Decoration, Dim, ImageFormat, Op, StorageClass};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Bool,
    Int,
    Float,
}

/// A scalar or a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    pub class: Class,
    /// A boolean counts as 32 bits.
    pub bits: u32,
    pub signed: bool,
    pub count: u32,
    /// The type of one component.
    pub scalar: Id,
}

impl Number {
    /// An integer's value from the low bits of a literal.
    pub fn extend(self, bits: u64) -> i128 {
        let unused = 64 - self.bits.clamp(1, 64);
        if self.signed { ((bits << unused) as i64 >> unused).into() } else { (bits << unused >> unused).into() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Image {
    pub texel: Id,
    pub dim: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    /// Used with a sampler, as opposed to storage.
    pub sampled: bool,
    pub format: ImageFormat,
}

/// All but the component type are the ids of constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CooperativeMatrix {
    pub component: Id,
    pub scope: Id,
    pub rows: Id,
    pub columns: Id,
    pub usage: Id,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Not a type, or one too malformed to describe.
    None,
    Void,
    Number(Number),
    Matrix {
        column: Id,
        columns: u32,
    },
    CooperativeMatrix(CooperativeMatrix),
    /// A run-time array has no length.
    Array {
        element: Id,
        length: Option<Id>,
    },
    Struct,
    Pointer {
        class: StorageClass,
        pointee: Id,
    },
    Image(Image),
    Sampler,
    SampledImage(Id),
    AccelerationStructure,
    RayQuery,
    Function,
}

/// What a type is or has somewhere inside, short of following pointers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Holds(u32);

impl Holds {
    pub const BOOL: Self = Self(1);
    pub const INT8: Self = Self(1 << 1);
    pub const INT16: Self = Self(1 << 2);
    pub const INT32: Self = Self(1 << 3);
    pub const INT64: Self = Self(1 << 4);
    pub const FLOAT16: Self = Self(1 << 5);
    pub const FLOAT32: Self = Self(1 << 6);
    pub const FLOAT64: Self = Self(1 << 7);
    pub const ADDRESS: Self = Self(1 << 8);
    pub const LOGICAL_POINTER: Self = Self(1 << 9);
    /// An image, a sampler or an acceleration structure.
    pub const OPAQUE: Self = Self(1 << 10);
    pub const RUNTIME_ARRAY: Self = Self(1 << 11);
    pub const SPECIALIZED_ARRAY: Self = Self(1 << 12);
    pub const BLOCK: Self = Self(1 << 13);
    pub const OFFSET: Self = Self(1 << 14);
    pub const STRIDE: Self = Self(1 << 15);
    pub const INVARIANT: Self = Self(1 << 16);
    pub const BUILT_IN: Self = Self(1 << 17);
    pub const COOPERATIVE_MATRIX: Self = Self(1 << 18);
    pub const MATRIX: Self = Self(1 << 19);
    pub const LOCATION: Self = Self(1 << 20);
    pub const RAY_QUERY: Self = Self(1 << 21);

    pub const BITS16: Self = Self::INT16.or(Self::FLOAT16);
    pub const BITS32: Self = Self::INT32.or(Self::FLOAT32);
    pub const BITS64: Self = Self::INT64.or(Self::FLOAT64).or(Self::ADDRESS);
    pub const SCALAR: Self = Self::BOOL.or(Self::INT8).or(Self::BITS16).or(Self::BITS32).or(Self::BITS64);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }

    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self(0) }
    }

    /// The bytes of the largest scalar.
    pub fn widest(self) -> u32 {
        let sizes = [(Self::BITS64, 8), (Self::BITS32.or(Self::BOOL), 4), (Self::BITS16, 2)];
        sizes.into_iter().find(|&(kinds, _)| self.any(kinds)).map_or(1, |(_, bytes)| bytes)
    }
}

#[derive(Clone, Copy, Debug)]
struct Type {
    kind: Kind,
    holds: Holds,
    depth: u32,
}

const NOT_A_TYPE: Type = Type { kind: Kind::None, holds: Holds(0), depth: 0 };

#[derive(Debug, Default)]
pub struct Types {
    /// For each id, one more than its index in `list`, or 0.
    indices: Vec<u32>,
    list: Vec<Type>,
}

impl Types {
    /// Takes the declarations as they are, however malformed. Checking them is the work of the validator.
    pub(super) fn new(module: &Module) -> Self {
        let mut types = Self { indices: vec![0; module.id_bound() as usize], list: Vec::new() };
        for inst in module.globals().filter(|inst| inst.op.is_type()) {
            let id = inst.result.unwrap_or(inst.id(0));
            let kind = types.kind_of(id, &inst).unwrap_or(Kind::None);
            let parts = match kind {
                Kind::Struct => inst.operands,
                Kind::Matrix { .. } | Kind::CooperativeMatrix(_) | Kind::Array { .. } => {
                    inst.operands.get(..1).unwrap_or_default()
                }
                _ => &[],
            };
            let mut ty = Type { kind, holds: own_contents(module, id, kind, parts.len()), depth: 1 };
            for part in parts.iter().map(|&part| types.get(Id(part))) {
                (ty.holds, ty.depth) = (ty.holds.or(part.holds), ty.depth.max(part.depth + 1));
            }
            types.list.push(ty);
            if let Some(index) = types.indices.get_mut(id.0 as usize) {
                *index = types.list.len() as u32;
            }
        }
        types
    }

    fn kind_of(&self, id: Id, inst: &Instruction) -> Option<Kind> {
        let scalar = |class, bits, signed| Kind::Number(Number { class, bits, signed, count: 1, scalar: id });
        Some(match inst.op {
            Op::TypeVoid => Kind::Void,
            Op::TypeBool => scalar(Class::Bool, 32, false),
            Op::TypeInt => scalar(Class::Int, inst.word(0), inst.word(1) != 0),
            Op::TypeFloat => scalar(Class::Float, inst.word(0), true),
            Op::TypeVector => Kind::Number(Number { count: inst.word(1), ..self.number(inst.id(0))? }),
            Op::TypeMatrix => Kind::Matrix { column: inst.id(0), columns: inst.word(1) },
            Op::TypeCooperativeMatrixKHR => {
                let [component, scope, rows, columns, usage] = std::array::from_fn(|index| inst.id(index));
                Kind::CooperativeMatrix(CooperativeMatrix { component, scope, rows, columns, usage })
            }
            Op::TypeArray | Op::TypeRuntimeArray => Kind::Array { element: inst.id(0), length: inst.ids(1).next() },
            Op::TypeStruct => Kind::Struct,
            Op::TypePointer => Kind::Pointer { class: StorageClass::from_u32(inst.word(0))?, pointee: inst.id(1) },
            Op::TypeUntypedPointerKHR => {
                Kind::Pointer { class: StorageClass::from_u32(inst.word(0))?, pointee: UNTYPED }
            }
            // Its `OpTypePointer` will replace this.
            Op::TypeForwardPointer => Kind::Pointer { class: StorageClass::from_u32(inst.word(1))?, pointee: Id(0) },
            Op::TypeImage => Kind::Image(Image {
                texel: inst.id(0),
                dim: Dim::from_u32(inst.word(1))?,
                arrayed: inst.word(3) != 0,
                multisampled: inst.word(4) != 0,
                sampled: inst.word(5) == 1,
                format: ImageFormat::from_u32(inst.word(6))?,
            }),
            Op::TypeSampler => Kind::Sampler,
            Op::TypeSampledImage => Kind::SampledImage(inst.id(0)),
            Op::TypeAccelerationStructureKHR => Kind::AccelerationStructure,
            Op::TypeRayQueryKHR => Kind::RayQuery,
            Op::TypeFunction => Kind::Function,
            _ => return None,
        })
    }

    fn get(&self, id: Id) -> &Type {
        let index = self.indices.get(id.0 as usize).and_then(|index| index.checked_sub(1));
        index.map_or(&NOT_A_TYPE, |index| &self.list[index as usize])
    }

    pub fn kind(&self, id: Id) -> Kind {
        self.get(id).kind
    }

    pub fn holds(&self, id: Id) -> Holds {
        self.get(id).holds
    }

    pub fn depth(&self, id: Id) -> u32 {
        self.get(id).depth
    }

    /// Whether there can be values of the type.
    pub fn has_values(&self, id: Id) -> bool {
        !matches!(self.kind(id), Kind::None | Kind::Void | Kind::Function)
    }

    pub fn number(&self, id: Id) -> Option<Number> {
        if let Kind::Number(number) = self.kind(id) { Some(number) } else { None }
    }

    pub fn cooperative_matrix(&self, id: Id) -> Option<CooperativeMatrix> {
        if let Kind::CooperativeMatrix(matrix) = self.kind(id) { Some(matrix) } else { None }
    }

    pub fn pointer(&self, id: Id) -> Option<(StorageClass, Id)> {
        if let Kind::Pointer { class, pointee } = self.kind(id) { Some((class, pointee)) } else { None }
    }

    /// An image type, or the one inside a sampled image type.
    pub fn image(&self, id: Id) -> Option<Image> {
        let id = if let Kind::SampledImage(image) = self.kind(id) { image } else { id };
        if let Kind::Image(image) = self.kind(id) { Some(image) } else { None }
    }

    /// An array's element type.
    pub fn element(&self, id: Id) -> Option<Id> {
        if let Kind::Array { element, .. } = self.kind(id) { Some(element) } else { None }
    }

    /// The type, then each level of element type if it is an array.
    pub fn levels(&self, id: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(id), |&id| self.element(id))
    }

    /// The type with every level of array taken off.
    pub fn innermost(&self, id: Id) -> Id {
        self.levels(id).last().unwrap_or(id)
    }
}

fn own_contents(module: &Module, id: Id, kind: Kind, parts: usize) -> Holds {
    let decorated = |member| {
        module.decorations(id, member).iter().fold(Holds(0), |holds, decorated| match decorated.decoration {
            Decoration::Block | Decoration::BufferBlock => holds.or(Holds::BLOCK),
            Decoration::Offset => holds.or(Holds::OFFSET),
            Decoration::ArrayStride | Decoration::MatrixStride => holds.or(Holds::STRIDE),
            Decoration::Location => holds.or(Holds::LOCATION),
            Decoration::Invariant => holds.or(Holds::INVARIANT),
            Decoration::BuiltIn => holds.or(Holds::BUILT_IN),
            _ => holds,
        })
    };
    match kind {
        Kind::Number(Number { class, bits, .. }) => match (class, bits) {
            (Class::Bool, _) => Holds::BOOL,
            (Class::Int, 8) => Holds::INT8,
            (Class::Int, 16) => Holds::INT16,
            (Class::Int, 64) => Holds::INT64,
            (Class::Int, _) => Holds::INT32,
            (Class::Float, 16) => Holds::FLOAT16,
            (Class::Float, 64) => Holds::FLOAT64,
            (Class::Float, _) => Holds::FLOAT32,
        },
        Kind::Array { length: None, .. } => decorated(None).or(Holds::RUNTIME_ARRAY),
        Kind::Array { length: Some(length), .. } => {
            let specialized = module.definition(length).is_some_and(|length| length.op != Op::Constant);
            decorated(None).or(Holds::SPECIALIZED_ARRAY.when(specialized))
        }
        Kind::Struct => (0..parts as u32).fold(decorated(None), |holds, member| holds.or(decorated(Some(member)))),
        Kind::Pointer { class: StorageClass::PhysicalStorageBuffer, .. } => Holds::ADDRESS,
        Kind::Pointer { .. } => Holds::LOGICAL_POINTER,
        Kind::Image(_) | Kind::Sampler | Kind::SampledImage(_) | Kind::AccelerationStructure => Holds::OPAQUE,
        Kind::RayQuery => Holds::RAY_QUERY,
        Kind::Matrix { .. } => Holds::MATRIX,
        Kind::CooperativeMatrix(_) => Holds::COOPERATIVE_MATRIX,
        _ => Holds(0),
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let scalar = match (self.class, self.signed) {
            (Class::Bool, _) => "bool".to_owned(),
            (Class::Float, _) => format!("f{}", self.bits),
            (Class::Int, signed) => format!("{}{}", if signed { 'i' } else { 'u' }, self.bits),
        };
        if self.count == 1 { f.write_str(&scalar) } else { write!(f, "vec{}<{scalar}>", self.count) }
    }
}
