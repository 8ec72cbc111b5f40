//! Pointers, and the access chains that move them.

use super::addresses::FarIndex;
use super::descriptors::Binding;
use super::large::Table;
use super::layout::MatrixLayout;
use super::{Translator, Val};
use crate::error::{CompileError, Result, invalid};
use crate::ir::{Builder, Expr, Exprs, LocalId, Sharing, Ty};
use crate::spirv::{Chain, Id, Instruction, Kind};
use rspirv::spirv::{Decoration, StorageClass};
use smallvec::smallvec;

#[derive(Clone, Copy)]
pub struct Pointer<'b> {
    pub pointee: Id,
    pub place: Place<'b>,
}

#[derive(Clone, Copy)]
pub enum Place<'b> {
    /// A function, private or output variable.
    Local(LocalId, Slot<'b>),
    /// A constant, or a variable that holds nothing else.
    Table(Table, Slot<'b>),
    /// An input, or a control or mesh shader's output.
    Interface(InterfacePlace<'b>),
    /// A descriptor, or an array of them, by its index in the binding.
    Descriptor(Binding, Expr<'b>),
    Memory(Memory<'b>),
}

/// The index of a scalar within a variable: `fixed + moving`.
#[derive(Clone, Copy)]
pub struct Slot<'b> {
    pub fixed: u32,
    /// Clamped, so that the sum stays inside the variable.
    pub moving: Expr<'b>,
}

impl<'b> Slot<'b> {
    pub fn first(b: &'b Builder) -> Self {
        Self { fixed: 0, moving: b.int(0) }
    }

    pub fn plus(self, offset: usize) -> Expr<'b> {
        self.moving + (self.fixed + offset as u32)
    }
}

#[derive(Clone, Copy)]
pub struct InterfacePlace<'b> {
    pub variable: Id,
    pub vertex: VertexIndex<'b>,
    pub slot: Slot<'b>,
}

/// The outermost index of a variable that has an element for each vertex.
#[derive(Clone, Copy)]
pub enum VertexIndex<'b> {
    NotArrayed,
    /// The pointer is to the whole array.
    Open,
    At(Expr<'b>),
}

/// A place in a buffer or in workgroup memory.
#[derive(Clone, Copy)]
pub struct Memory<'b> {
    pub base: Expr<'b>,
    pub offset: Expr<'b>,
    pub size: Expr<'b>,
    pub space: Space<'b>,
    pub sharing: Sharing,
    pub matrix: Option<MatrixLayout>,
}

/// What the base of a [`Memory`] is.
#[derive(Clone, Copy)]
pub enum Space<'b> {
    /// The start of `size` bytes of the host's.
    Host,
    /// A device address, to which this is added as well as the offset. Its size is found at each access.
    Device(Option<FarIndex<'b>>),
}

impl<'b> Memory<'b> {
    /// The start of `size` bytes.
    pub fn checked(base: Expr<'b>, size: Expr<'b>, sharing: Sharing) -> Self {
        let offset = base.builder.int(0);
        Self { base, offset, size: size.resize(Ty::I64), space: Space::Host, sharing, matrix: None }
    }

    pub fn address(self) -> Expr<'b> {
        let address = self.base + self.offset.resize(Ty::I64);
        if let Space::Device(Some(far)) = self.space { address + far.distance() } else { address }
    }

    pub fn advance(&mut self, index: Expr<'b>, stride: u32) {
        match self.space {
            Space::Host => self.offset = self.offset + index.low() * stride,
            Space::Device(earlier) => self.advance_address(earlier, index, stride),
        }
    }
}

impl<'b> Pointer<'b> {
    pub fn memory(&self) -> Result<Memory<'b>> {
        match self.place {
            Place::Memory(memory) => Ok(memory),
            _ => Err(CompileError::Unsupported("this use of a pointer outside buffers and workgroup memory".into())),
        }
    }

    /// The pointer as scalars, for a phi, a selection or a store.
    pub fn flatten(&self) -> Result<Exprs<'b>> {
        let memory = self.memory()?;
        Ok(match memory.space {
            Space::Device(_) => smallvec![memory.address()],
            Space::Host => smallvec![memory.base, memory.offset, memory.size],
        })
    }
}

/// Whether only the invocations of one workgroup can write memory of this class.
pub fn is_of_workgroup(class: StorageClass) -> bool {
    matches!(class, StorageClass::Workgroup | StorageClass::TaskPayloadWorkgroupEXT)
}

impl<'b> Translator<'b> {
    pub(super) fn pointer(&mut self, id: Id) -> Result<Pointer<'b>> {
        let data = match self.value(id)? {
            Val::Pointer(pointer) => return Ok(pointer),
            Val::Data(data) => data,
            Val::Large(_) => Exprs::new(),
        };
        let (class, pointee) = self.types.pointer(self.type_of(id)?)?;
        let sharing = if is_of_workgroup(class) { Sharing::Thread } else { Sharing::Device };
        let memory = match data[..] {
            [address] => Memory::at_device_address(address),
            [base, offset, size] => Memory { offset, ..Memory::checked(base, size, sharing) },
            _ => return Err(invalid!("{id} is not a pointer")),
        };
        Ok(Pointer { pointee, place: Place::Memory(memory) })
    }

    pub(super) fn access_chain(&mut self, inst: &Instruction, chain: Chain) -> Result<Pointer<'b>> {
        let mut pointer = self.accessed(inst, chain.base)?;
        if let Some(element) = chain.element.map(|id| self.signed_index(id)).transpose()?
            && element.constant() != Some(0)
        {
            let mut memory = pointer.memory()?;
            memory.advance(element, self.pointer_stride(chain.base, pointer.pointee)?);
            pointer.place = Place::Memory(memory);
        }
        for id in chain.indices() {
            pointer = self.signed_index(id).and_then(|index| self.step_into(pointer, index))?;
        }
        Ok(pointer)
    }

    /// An element or a member of what `pointer` points to.
    pub(super) fn step_into(&mut self, pointer: Pointer<'b>, index: Expr<'b>) -> Result<Pointer<'b>> {
        match (self.types.elements(pointer.pointee)?, index.constant()) {
            (Some((element, length)), _) => self.element(pointer, element, length, index),
            (None, Some(member)) => self.member(pointer, member),
            (None, None) => Err(invalid!("a member of {} is chosen by an index that is not constant", pointer.pointee)),
        }
    }

    /// The part that literal indices select.
    pub(super) fn part(&mut self, whole: Pointer<'b>, indices: &[u32]) -> Result<Pointer<'b>> {
        indices.iter().try_fold(whole, |pointer, &index| self.step_into(pointer, self.b.int(index)))
    }

    /// The bytes between the objects that the pointer `id` can step through.
    pub(super) fn pointer_stride(&self, id: Id, pointee: Id) -> Result<u32> {
        let packed = self.types.get(pointee)?.bytes as u32;
        Ok(self.module.decoration(self.type_of(id)?, None, Decoration::ArrayStride).unwrap_or(packed))
    }

    pub(super) fn signed_index(&mut self, id: Id) -> Result<Expr<'b>> {
        let value = self.scalar(id)?;
        Ok(self.scalar_of(id)?.sign_extend(value))
    }

    fn element(
        &mut self,
        pointer: Pointer<'b>,
        element: Id,
        length: Option<u32>,
        index: Expr<'b>,
    ) -> Result<Pointer<'b>> {
        let mut place = pointer.place;
        match &mut place {
            Place::Interface(InterfacePlace { vertex: vertex @ VertexIndex::Open, .. }) => {
                *vertex = VertexIndex::At(index.low())
            }
            Place::Local(_, slot) | Place::Table(_, slot) | Place::Interface(InterfacePlace { slot, .. }) => {
                let last = length.ok_or_else(|| invalid!("a variable holds a run-time array"))? - 1;
                let offset = index.low().umin(last) * self.types.slots(element)? as u32;
                match offset.constant() {
                    Some(offset) => slot.fixed = slot.fixed.wrapping_add(offset as u32),
                    None => slot.moving = slot.moving + offset,
                }
            }
            &mut Place::Descriptor(binding, outer) => {
                return self.descriptor_pointer(binding, outer * length.unwrap_or(0) + index.low(), element);
            }
            Place::Memory(memory) => memory.advance(index, self.types.stride(pointer.pointee, memory.matrix)?),
        }
        Ok(Pointer { pointee: element, place })
    }

    fn member(&mut self, Pointer { pointee, mut place }: Pointer<'b>, index: u64) -> Result<Pointer<'b>> {
        let member = self.types.member(pointee, index)?;
        match &mut place {
            Place::Local(_, slot) | Place::Table(_, slot) | Place::Interface(InterfacePlace { slot, .. }) => {
                slot.fixed = slot.fixed.wrapping_add(member.slot as u32)
            }
            Place::Descriptor(..) => return Err(invalid!("the structure {pointee} holds descriptors")),
            Place::Memory(memory) => {
                memory.advance(self.b.constant(Ty::I64, member.offset.into()), 1);
                memory.matrix = member.matrix;
            }
        }
        Ok(Pointer { pointee: member.ty, place })
    }

    /// The elements of the run-time array that is member `index` of the block at `pointer`.
    pub(super) fn array_length(&mut self, pointer: Pointer<'b>, index: u32) -> Result<Expr<'b>> {
        let array = self.member(pointer, index.into())?;
        let Kind::Array { .. } = self.types.kind(array.pointee) else {
            return Err(invalid!("member {index} of {} is not an array", pointer.pointee));
        };
        let stride = self.types.stride(array.pointee, None)?;
        let Memory { offset, size, .. } = array.memory()?;
        Ok((size.low() - offset.umin(size.low())).binary(crate::ir::Binary::UDiv, stride))
    }
}
