//! What the front end adds to [`crate::spirv::Types`] once lengths are specialised: each type's scalars, and their layout
//! in memory.

use super::scalar::Scalar;
use crate::abi::ImageDim;
use crate::error::{CompileError, Result, invalid};
use crate::limits;
use crate::spirv::{Class, CooperativeMatrix, Holds, Id, Instruction, Kind, Module, Number};
use rspirv::spirv::{Decoration, Dim, StorageClass};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// An array or structure with more scalars is large.
pub const LARGE_SLOTS: u64 = 256;
/// Sizes saturate here, far above every limit, so that sums and products of them cannot overflow.
const HUGE: u64 = 1 << 31;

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

/// An image type, in the terms of the image unit.
#[derive(Clone, Copy, Debug)]
pub struct ImageType {
    pub dim: ImageDim,
    pub arrayed: bool,
    pub multisampled: bool,
}

#[derive(Clone, Debug, Default)]
pub struct TypeLayout {
    /// The number of scalars.
    pub slots: u64,
    /// The size in memory: as decorated, or else with each scalar aligned to its own size.
    pub bytes: u64,
    /// The largest scalar's size in bytes.
    pub align: u32,
    /// Of a vector, matrix or array. A run-time array has none.
    pub length: Option<u32>,
    /// The bytes from one element to the next, unless a [`MatrixLayout`] applies.
    stride: u32,
    /// Of a structure.
    pub members: Vec<Member>,
}

pub struct TypeLayouts<'m> {
    module: &'m Module,
    layouts: FxHashMap<Id, TypeLayout>,
}

impl<'m> TypeLayouts<'m> {
    pub fn new(module: &'m Module) -> Self {
        Self { module, layouts: FxHashMap::default() }
    }

    pub fn get(&self, id: Id) -> Result<&TypeLayout> {
        self.layouts.get(&id).ok_or_else(|| invalid!("{id} is not a type"))
    }

    pub fn kind(&self, id: Id) -> Kind {
        self.module.types().kind(id)
    }

    pub fn slots(&self, id: Id) -> Result<usize> {
        Ok(self.get(id)?.slots as usize)
    }

    pub fn is_aggregate(&self, id: Id) -> bool {
        matches!(self.kind(id), Kind::Array { .. } | Kind::Struct)
    }

    /// Whether values of the type stay in memory.
    pub fn is_large(&self, id: Id) -> bool {
        self.is_aggregate(id)
            && self.get(id).is_ok_and(|layout| layout.slots > LARGE_SLOTS)
            && !self.holds_host_addresses(id)
    }

    /// A shader must never take such a value from unwritten memory.
    pub fn holds_host_addresses(&self, id: Id) -> bool {
        self.module.types().holds(id).any(Holds::LOGICAL_POINTER.or(Holds::OPAQUE))
    }

    /// The kind of a scalar, or of the scalars in a vector or matrix. A device address counts as an integer.
    pub fn scalar(&self, id: Id) -> Result<Scalar> {
        match self.kind(id) {
            Kind::Number(number) => Ok(scalar_of(number)),
            Kind::Matrix { column, .. } => self.scalar(column),
            Kind::CooperativeMatrix(matrix) => self.scalar(matrix.component),
            Kind::Pointer { class: StorageClass::PhysicalStorageBuffer, .. } => Ok(Scalar::ADDRESS),
            _ => Err(invalid!("the type {id} is not numeric")),
        }
    }

    pub fn pointer(&self, id: Id) -> Result<(StorageClass, Id)> {
        self.module.types().pointer(id).ok_or_else(|| invalid!("the type {id} is not a pointer"))
    }

    pub fn image(&self, id: Id) -> Result<ImageType> {
        let image = self.module.types().image(id).ok_or_else(|| invalid!("the type {id} is not an image"))?;
        Ok(ImageType { dim: image_dim(image.dim)?, arrayed: image.arrayed, multisampled: image.multisampled })
    }

    /// The element type and length of a vector, matrix or array.
    pub fn elements(&self, id: Id) -> Result<Option<(Id, Option<u32>)>> {
        let length = self.get(id)?.length;
        Ok(match self.kind(id) {
            Kind::Number(Number { scalar: element, count: 2.., .. })
            | Kind::Matrix { column: element, .. }
            | Kind::CooperativeMatrix(CooperativeMatrix { component: element, .. })
            | Kind::Array { element, .. } => Some((element, length)),
            _ => None,
        })
    }

    pub fn member(&self, id: Id, index: u64) -> Result<Member> {
        let member = self.get(id)?.members.get(index as usize);
        member.copied().ok_or_else(|| invalid!("the type {id} has no member {index}"))
    }

    /// The elements or members of a composite.
    pub fn part_count(&self, id: Id) -> Result<u32> {
        self.get(id).map(|layout| layout.length.unwrap_or(layout.members.len() as u32))
    }

    /// The type and first slot of the part of a composite that literal indices select.
    pub fn part(&self, mut ty: Id, indices: &[u32]) -> Result<(Id, usize)> {
        let mut slot = 0;
        for &index in indices {
            let (part, first) = match self.elements(ty)? {
                // A shader cannot know a cooperative matrix's length, so it may name a component that it never reaches.
                Some((element, Some(length))) if matches!(self.kind(ty), Kind::CooperativeMatrix(_)) => {
                    (element, index.min(length - 1).into())
                }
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

    /// As [`Self::layout`], but of a large value only the part that lies last in memory.
    pub fn outline(&self, id: Id, matrix: Option<MatrixLayout>) -> Result<SmallVec<[(u32, Scalar); 4]>> {
        let moved = |leaves: SmallVec<[(u32, Scalar); 4]>, by: u32| {
            leaves.into_iter().map(move |(offset, scalar)| (offset.saturating_add(by), scalar))
        };
        if !self.is_large(id) {
            return self.layout(id, matrix);
        }
        if let Some((element, Some(length))) = self.elements(id)? {
            let last = (length - 1).saturating_mul(self.stride(id, matrix)?);
            return Ok(moved(self.outline(element, matrix)?, last).collect());
        }
        let last = self.get(id)?.members.iter().filter(|it| self.slots(it.ty) != Ok(0)).max_by_key(|it| it.offset);
        last.map_or(Ok(SmallVec::new()), |last| Ok(moved(self.outline(last.ty, last.matrix)?, last.offset).collect()))
    }

    /// The bytes from one element of a vector, matrix or array to the next.
    pub fn stride(&self, id: Id, matrix: Option<MatrixLayout>) -> Result<u32> {
        Ok(match (self.kind(id), matrix) {
            (Kind::Array { .. }, _) | (Kind::Matrix { .. }, None) => self.get(id)?.stride,
            (Kind::Matrix { .. }, Some(MatrixLayout { stride, row_major: false })) => stride,
            (Kind::Number(Number { count: 2.., .. }), Some(MatrixLayout { stride, row_major: true })) => stride,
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
        match self.kind(id) {
            _ if ty.slots == 0 => {}
            Kind::Struct => {
                for member in &ty.members {
                    self.lay_out(member.ty, offset.wrapping_add(member.offset), member.matrix, leaves)?;
                }
            }
            Kind::Number(Number { count: 2.., .. })
            | Kind::Matrix { .. }
            | Kind::CooperativeMatrix(_)
            | Kind::Array { .. } => {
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

    /// Lays out the type that `inst` declares. `length` is that of an array, or a lane's share of a cooperative matrix.
    pub fn declare(&mut self, inst: &Instruction, length: Option<u64>) -> Result<()> {
        let id = inst.result.unwrap_or(inst.id(0));
        if self.module.types().depth(id) > limits::TYPE_NESTING {
            return Err(CompileError::TooLarge(format!("types nest more than {} deep", limits::TYPE_NESTING)));
        }
        let layout = match self.kind(id) {
            Kind::Number(Number { scalar: element, count: count @ 2.., .. })
            | Kind::Matrix { column: element, columns: count } => self.repeated(element, Some(count), None)?,
            Kind::CooperativeMatrix(matrix) => self.repeated(matrix.component, length.map(|it| it as u32), None)?,
            Kind::Array { .. } if length == Some(0) => return Err(invalid!("the array type {id} has length 0")),
            Kind::Array { element, .. } => {
                let stride = self.module.decoration(id, None, Decoration::ArrayStride);
                self.repeated(element, length.map(|length| length.min(HUGE) as u32), stride)?
            }
            Kind::Struct => self.structure(self.members(id, inst)?)?,
            kind if is_supported(kind, inst) => {
                let leaves = opaque_leaves(kind);
                let align = leaves.first().map_or(1, |scalar| scalar.bytes());
                TypeLayout { slots: leaves.len() as u64, bytes: align.into(), align, ..TypeLayout::default() }
            }
            _ => return Err(CompileError::Unsupported(format!("the type {id}, an Op{:?}", inst.op))),
        };
        if let Kind::Image(image) = self.kind(id) {
            image_dim(image.dim)?;
        }
        self.layouts.insert(id, TypeLayout { slots: layout.slots.min(HUGE), bytes: layout.bytes.min(HUGE), ..layout });
        Ok(())
    }

    fn members(&self, id: Id, inst: &Instruction) -> Result<Vec<Member>> {
        let (mut slot, mut end) = (0, 0u64);
        let member = |(index, ty)| {
            let decoration = |decoration| self.module.decoration(id, Some(index), decoration);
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
        matches!(self.kind(self.module.types().innermost(id)), Kind::Matrix { .. })
    }

    fn repeated(&self, element: Id, length: Option<u32>, stride: Option<u32>) -> Result<TypeLayout> {
        let (element, count) = (self.get(element)?, u64::from(length.unwrap_or(0)));
        let stride = stride.unwrap_or(element.bytes as u32);
        let (slots, bytes) = (element.slots * count, u64::from(stride) * count);
        Ok(TypeLayout { slots, bytes, align: element.align, length, stride, members: Vec::new() })
    }

    fn structure(&self, members: Vec<Member>) -> Result<TypeLayout> {
        let (mut slots, mut bytes, mut align) = (0, 0, 1);
        for member in &members {
            let ty = self.get(member.ty)?;
            let size = match (self.kind(member.ty), member.matrix) {
                (Kind::Matrix { columns, .. }, Some(MatrixLayout { stride, row_major })) => {
                    u64::from(stride) * if row_major { ty.slots / u64::from(columns) } else { columns.into() }
                }
                _ => ty.bytes,
            };
            (slots, bytes, align) = (slots + ty.slots, bytes.max(u64::from(member.offset) + size), align.max(ty.align));
        }
        Ok(TypeLayout { slots, bytes: bytes.next_multiple_of(align.into()), align, members, ..TypeLayout::default() })
    }
}

/// Whether a type that is not a composite can be compiled.
fn is_supported(kind: Kind, inst: &Instruction) -> bool {
    match kind {
        Kind::None => false,
        Kind::Number(Number { class: Class::Float, bits, .. }) => {
            matches!(bits, 16 | 32 | 64) && inst.operands.len() == 1
        }
        Kind::Number(Number { bits, .. }) => matches!(bits, 8 | 16 | 32 | 64),
        _ => true,
    }
}

fn scalar_of(Number { class, bits, signed, .. }: Number) -> Scalar {
    match class {
        Class::Bool => Scalar::Bool,
        Class::Int => Scalar::Int { bits, signed },
        Class::Float => Scalar::Float { bits },
    }
}

/// The scalars that hold a value which is not a composite.
fn opaque_leaves(kind: Kind) -> SmallVec<[Scalar; 3]> {
    SmallVec::from_slice(match kind {
        Kind::Number(number) => return smallvec![scalar_of(number)],
        Kind::Pointer { class: StorageClass::PhysicalStorageBuffer, .. } | Kind::Image(_) | Kind::Sampler => {
            &[Scalar::ADDRESS]
        }
        // The base, offset and size of a variable pointer.
        Kind::Pointer { .. } => &[Scalar::ADDRESS, Scalar::WORD, Scalar::ADDRESS],
        Kind::SampledImage(_) => &[Scalar::ADDRESS; 2],
        Kind::AccelerationStructure => &[Scalar::ADDRESS],
        Kind::RayQuery => &[Scalar::WORD],
        _ => &[],
    })
}

fn image_dim(dim: Dim) -> Result<ImageDim> {
    Ok(match dim {
        Dim::Dim1D => ImageDim::D1,
        Dim::Dim2D => ImageDim::D2,
        Dim::Dim3D => ImageDim::D3,
        Dim::DimCube => ImageDim::Cube,
        Dim::DimBuffer => ImageDim::Buffer,
        Dim::DimSubpassData => ImageDim::Subpass,
        _ => return Err(CompileError::Unsupported(format!("images with Dim {}", dim as u32))),
    })
}
