//! The module's types after specialisation: their scalars, and their layout in memory.

use super::scalar::Scalar;
use crate::abi::ImageDim;
use crate::error::{CompileError, Result, invalid};
use crate::limits;
use crate::spirv::{Id, Instruction, Module};
use rspirv::spirv::{Decoration, Dim, Op, StorageClass};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// Sizes saturate here, far above every limit, so that sums and products of them cannot overflow.
const HUGE: u64 = 1 << 31;

#[derive(Clone, Debug)]
pub enum Kind {
    Scalar(Scalar),
    Vector {
        element: Id,
        length: u32,
    },
    Matrix {
        column: Id,
        columns: u32,
    },
    /// A run-time array has no length.
    Array {
        element: Id,
        length: Option<u32>,
        stride: u32,
    },
    Struct(Vec<Member>),
    Pointer {
        class: StorageClass,
        pointee: Id,
    },
    Image(ImageType),
    Sampler,
    SampledImage(Id),
    /// Has no values that can be held: void, or a function.
    Empty,
}

#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub ty: Id,
    /// The index of its first scalar.
    pub slot: u64,
    pub offset: u32,
    pub matrix: Option<MatrixLayout>,
}

/// How the matrices in a structure member are laid out. Without one they are packed by columns.
#[derive(Clone, Copy, Debug)]
pub struct MatrixLayout {
    pub stride: u32,
    pub row_major: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct ImageType {
    pub dim: ImageDim,
    pub arrayed: bool,
    pub multisampled: bool,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: Kind,
    /// The number of scalars.
    pub slots: u64,
    /// The size in memory: as decorated, or else with each scalar aligned to its own size.
    pub bytes: u64,
    /// The largest scalar's size in bytes.
    pub align: u32,
    depth: u32,
}

#[derive(Default)]
pub struct Types(FxHashMap<Id, Type>);

impl Types {
    pub fn get(&self, id: Id) -> Result<&Type> {
        self.0.get(&id).ok_or_else(|| invalid!("{id} is not a type"))
    }

    pub fn kind(&self, id: Id) -> Result<&Kind> {
        Ok(&self.get(id)?.kind)
    }

    pub fn slots(&self, id: Id) -> Result<usize> {
        Ok(self.get(id)?.slots as usize)
    }

    /// The kind of a scalar, or of the scalars in a vector or matrix. A device address counts as an integer.
    pub fn scalar(&self, id: Id) -> Result<Scalar> {
        match *self.kind(id)? {
            Kind::Scalar(scalar) => Ok(scalar),
            Kind::Vector { element, .. } | Kind::Matrix { column: element, .. } => self.scalar(element),
            Kind::Pointer { class: StorageClass::PhysicalStorageBuffer, .. } => Ok(Scalar::ADDRESS),
            _ => Err(invalid!("the type {id} is not numeric")),
        }
    }

    pub fn pointer(&self, id: Id) -> Result<(StorageClass, Id)> {
        match *self.kind(id)? {
            Kind::Pointer { class, pointee } => Ok((class, pointee)),
            _ => Err(invalid!("the type {id} is not a pointer")),
        }
    }

    pub fn image(&self, id: Id) -> Result<ImageType> {
        match *self.kind(id)? {
            Kind::Image(image) => Ok(image),
            Kind::SampledImage(image) => self.image(image),
            _ => Err(invalid!("the type {id} is not an image")),
        }
    }

    /// The element type and length of a vector, matrix or array.
    pub fn elements(&self, id: Id) -> Result<Option<(Id, Option<u32>)>> {
        Ok(match *self.kind(id)? {
            Kind::Vector { element, length } | Kind::Matrix { column: element, columns: length } => {
                Some((element, Some(length)))
            }
            Kind::Array { element, length, .. } => Some((element, length)),
            _ => None,
        })
    }

    pub fn member(&self, id: Id, index: u64) -> Result<Member> {
        let member = if let Kind::Struct(members) = self.kind(id)? { members.get(index as usize) } else { None };
        member.copied().ok_or_else(|| invalid!("the type {id} has no member {index}"))
    }

    /// The type and first slot of the part of a composite that literal indices select.
    pub fn part(&self, mut ty: Id, indices: &[u32]) -> Result<(Id, usize)> {
        let mut slot = 0;
        for &index in indices {
            let (part, first) = match self.elements(ty)? {
                Some((element, _)) => (element, u64::from(index) * self.get(element)?.slots),
                None => self.member(ty, index.into()).map(|member| (member.ty, member.slot))?,
            };
            (ty, slot) = (part, slot + first as usize);
        }
        Ok((ty, slot))
    }

    /// Each scalar of a value of the type.
    pub fn leaves(&self, id: Id) -> Result<SmallVec<[Scalar; 4]>> {
        Ok(self.layout(id, None)?.into_iter().map(|(_, scalar)| scalar).collect())
    }

    /// Each scalar of a value of the type, with its byte offset.
    pub fn layout(&self, id: Id, matrix: Option<MatrixLayout>) -> Result<SmallVec<[(u32, Scalar); 4]>> {
        let slots = self.get(id)?.slots;
        if slots > limits::VALUE_SCALARS {
            let limit = limits::VALUE_SCALARS;
            return Err(CompileError::TooLarge(format!("a value of type {id} has more than {limit} scalars")));
        }
        let mut leaves = SmallVec::new();
        self.lay_out(id, 0, matrix, &mut leaves)?;
        Ok(leaves)
    }

    /// The bytes from one element of a vector, matrix or array to the next.
    pub fn stride(&self, id: Id, matrix: Option<MatrixLayout>) -> Result<u32> {
        Ok(match (self.kind(id)?, matrix) {
            (&Kind::Array { stride, .. }, _) => stride,
            (Kind::Matrix { .. }, Some(MatrixLayout { stride, row_major: false })) => stride,
            (Kind::Vector { .. }, Some(MatrixLayout { stride, row_major: true })) => stride,
            (&Kind::Matrix { column, .. }, None) => self.get(column)?.bytes as u32,
            _ => self.scalar(id)?.bytes(),
        })
    }

    fn lay_out(
        &self,
        id: Id,
        offset: u32,
        matrix: Option<MatrixLayout>,
        leaves: &mut SmallVec<[(u32, Scalar); 4]>,
    ) -> Result<()> {
        let ty = self.get(id)?;
        match &ty.kind {
            _ if ty.slots == 0 => {}
            Kind::Struct(members) => {
                for member in members {
                    self.lay_out(member.ty, offset.wrapping_add(member.offset), member.matrix, leaves)?;
                }
            }
            Kind::Vector { .. } | Kind::Matrix { .. } | Kind::Array { .. } => {
                let (stride, elements) = (self.stride(id, matrix)?, self.elements(id)?);
                let Some((element, Some(length))) = elements else { return Ok(()) };
                for index in 0..length {
                    self.lay_out(element, offset.wrapping_add(index.wrapping_mul(stride)), matrix, leaves)?;
                }
            }
            kind => leaves.extend(opaque_leaves(kind).into_iter().map(|scalar| (offset, scalar))),
        }
        Ok(())
    }

    /// Adds the type that `inst` declares. `length` is the value of an array's length operand.
    pub fn declare(&mut self, module: &Module, inst: &Instruction, length: Option<u64>) -> Result<()> {
        let id = inst.result.unwrap_or(inst.id(0));
        let class = |word| StorageClass::from_u32(word).ok_or_else(|| invalid!("{id} has an unknown storage class"));
        let kind = match (inst.op, inst.word(0)) {
            (Op::TypeVoid | Op::TypeFunction, _) => Kind::Empty,
            (Op::TypeBool, _) => Kind::Scalar(Scalar::Bool),
            (Op::TypeInt, bits @ (8 | 16 | 32 | 64)) => Kind::Scalar(Scalar::Int { bits, signed: inst.word(1) != 0 }),
            (Op::TypeFloat, bits @ (16 | 32 | 64)) if inst.operands.len() == 1 => Kind::Scalar(Scalar::Float { bits }),
            (Op::TypeVector, _) => Kind::Vector { element: inst.id(0), length: inst.word(1) },
            (Op::TypeMatrix, _) => Kind::Matrix { column: inst.id(0), columns: inst.word(1) },
            (Op::TypeArray, _) if length == Some(0) => return Err(invalid!("the array type {id} has length 0")),
            (Op::TypeArray | Op::TypeRuntimeArray, _) => {
                let packed = self.get(inst.id(0))?.bytes as u32;
                let stride = module.decoration(id, None, Decoration::ArrayStride).unwrap_or(packed);
                Kind::Array { element: inst.id(0), length: length.map(|length| length.min(HUGE) as u32), stride }
            }
            (Op::TypeStruct, _) => Kind::Struct(self.members(module, id, inst)?),
            (Op::TypePointer, _) => Kind::Pointer { class: class(inst.word(0))?, pointee: inst.id(1) },
            // Its `OpTypePointer` will replace this.
            (Op::TypeForwardPointer, _) => Kind::Pointer { class: class(inst.word(1))?, pointee: Id(0) },
            (Op::TypeImage, _) => Kind::Image(image_type(inst)?),
            (Op::TypeSampler, _) => Kind::Sampler,
            (Op::TypeSampledImage, _) => Kind::SampledImage(inst.id(0)),
            (op, _) => return Err(CompileError::Unsupported(format!("the type {id}, an Op{op:?}"))),
        };
        let ty = self.measure(kind)?;
        if ty.depth > limits::TYPE_NESTING {
            return Err(CompileError::TooLarge(format!("types nest more than {} deep", limits::TYPE_NESTING)));
        }
        self.0.insert(id, ty);
        Ok(())
    }

    fn members(&self, module: &Module, id: Id, inst: &Instruction) -> Result<Vec<Member>> {
        let (mut slot, mut end) = (0, 0u64);
        let member = |(index, ty)| {
            let decoration = |decoration| module.decoration(id, Some(index), decoration);
            let info = self.get(ty)?;
            let packed = end.next_multiple_of(info.align.into()).min(HUGE) as u32;
            let offset = decoration(Decoration::Offset).unwrap_or(packed);
            let row_major = decoration(Decoration::RowMajor).is_some();
            let matrix = decoration(Decoration::MatrixStride).map(|stride| MatrixLayout { stride, row_major });
            let member = Member { ty, slot, offset, matrix: matrix.filter(|_| self.holds_matrices(ty)) };
            (slot, end) = (slot + info.slots, u64::from(offset) + info.bytes);
            Ok(member)
        };
        (0..).zip(inst.ids(0)).map(member).collect()
    }

    fn holds_matrices(&self, id: Id) -> bool {
        match self.kind(id) {
            Ok(&Kind::Array { element, .. }) => self.holds_matrices(element),
            kind => matches!(kind, Ok(Kind::Matrix { .. })),
        }
    }

    fn measure(&self, kind: Kind) -> Result<Type> {
        let repeated = |element: Id, length: u32, stride: Option<u32>| -> Result<_> {
            let (element, length) = (self.get(element)?, u64::from(length));
            let stride = stride.map_or(element.bytes, u64::from);
            Ok((element.slots * length, stride * length, element.align, element.depth))
        };
        let (slots, bytes, align, depth) = match kind {
            Kind::Vector { element, length } => repeated(element, length, None)?,
            Kind::Matrix { column, columns } => repeated(column, columns, None)?,
            Kind::Array { element, length, stride } => repeated(element, length.unwrap_or(0), Some(stride))?,
            Kind::Struct(ref members) => {
                let (mut slots, mut bytes, mut align, mut depth) = (0, 0, 1, 0);
                for member in members {
                    let ty = self.get(member.ty)?;
                    let size = match (&ty.kind, member.matrix) {
                        (&Kind::Matrix { columns, .. }, Some(MatrixLayout { stride, row_major })) => {
                            u64::from(stride) * if row_major { ty.slots / u64::from(columns) } else { columns.into() }
                        }
                        _ => ty.bytes,
                    };
                    (slots, bytes) = (slots + ty.slots, bytes.max(u64::from(member.offset) + size));
                    (align, depth) = (align.max(ty.align), depth.max(ty.depth));
                }
                (slots, bytes.next_multiple_of(align.into()), align, depth)
            }
            ref kind => {
                let leaves = opaque_leaves(kind);
                let bytes = leaves.first().map_or(1, |scalar| scalar.bytes());
                (leaves.len() as u64, bytes.into(), bytes, 0)
            }
        };
        Ok(Type { kind, slots: slots.min(HUGE), bytes: bytes.min(HUGE), align, depth: depth + 1 })
    }
}

/// The scalars that hold a value which is not a composite.
fn opaque_leaves(kind: &Kind) -> SmallVec<[Scalar; 3]> {
    SmallVec::from_slice(match kind {
        Kind::Scalar(scalar) => std::slice::from_ref(scalar),
        Kind::Pointer { class: StorageClass::PhysicalStorageBuffer, .. } | Kind::Image(_) | Kind::Sampler => {
            &[Scalar::ADDRESS]
        }
        // The base, offset and size of a variable pointer.
        Kind::Pointer { .. } => &[Scalar::ADDRESS, Scalar::WORD, Scalar::ADDRESS],
        Kind::SampledImage(_) => &[Scalar::ADDRESS; 2],
        _ => &[],
    })
}

fn image_type(inst: &Instruction) -> Result<ImageType> {
    let dim = match Dim::from_u32(inst.word(1)) {
        Some(Dim::Dim1D) => ImageDim::D1,
        Some(Dim::Dim2D) => ImageDim::D2,
        Some(Dim::Dim3D) => ImageDim::D3,
        Some(Dim::DimCube) => ImageDim::Cube,
        Some(Dim::DimBuffer) => ImageDim::Buffer,
        Some(Dim::DimSubpassData) => ImageDim::Subpass,
        _ => return Err(CompileError::Unsupported(format!("images with Dim {}", inst.word(1)))),
    };
    Ok(ImageType { dim, arrayed: inst.word(3) != 0, multisampled: inst.word(4) != 0 })
}
