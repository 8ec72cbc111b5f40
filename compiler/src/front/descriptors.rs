//! Finds buffers, images and push constants through the pipeline's layout.

use super::Translator;
use super::pointer::{Memory, Place, Pointer};
use crate::abi::{self, BoundSet, Context, DESCRIPTOR_BYTES, ImageDescriptor};
use crate::error::{Result, invalid};
use crate::ir::{Access, Bounds, DescriptorWord, Expr, Exprs, Op, Sharing, Ty};
use crate::spirv::{Id, Kind};
use crate::{BindingLayout, BufferUse, DescriptorKind};
use rspirv::spirv::Decoration;
use smallvec::smallvec;
use std::mem::offset_of;

#[derive(Clone, Copy)]
pub struct Binding {
    pub set: u32,
    pub layout: BindingLayout,
}

impl Binding {
    fn holds_buffers(self) -> bool {
        use DescriptorKind::*;
        self.layout.kind.is_dynamic() || matches!(self.layout.kind, UniformBuffer | StorageBuffer | InlineUniformBlock)
    }

    /// Where an element lies in its set, if its index is a constant.
    fn fixed_offset(self, index: Expr) -> Option<u32> {
        let index = index.umin(self.layout.count - 1).constant()? as u32;
        Some(index.wrapping_mul(DESCRIPTOR_BYTES as u32).wrapping_add(self.layout.offset))
    }

    fn mismatch(self, wanted: &str) -> crate::CompileError {
        let BindingLayout { binding, kind, .. } = self.layout;
        invalid!("set {} binding {binding} is a {kind:?} in the layout and {wanted} in the shader", self.set)
    }
}

impl<'b> Translator<'b> {
    pub(super) fn binding(&self, variable: Id) -> Result<Binding> {
        let number = |decoration| self.module.decoration(variable, None, decoration).unwrap_or(0);
        let (set, binding) = (number(Decoration::DescriptorSet), number(Decoration::Binding));
        match self.request.layout.binding(set, binding) {
            Some(&layout) if layout.count > 0 && (set as usize) < abi::MAX_SETS => Ok(Binding { set, layout }),
            _ => Err(invalid!("the pipeline layout has no binding {binding} in set {set}")),
        }
    }

    pub(super) fn push_constants(&self) -> Memory<'b> {
        let base = self.b.context_pointer(offset_of!(Context, push_constants));
        Memory::checked(base, self.b.int(abi::PUSH_CONSTANT_BYTES as u32), Sharing::ReadOnly)
    }

    /// A pointer to a descriptor. Once it points to a block, it is a pointer into that buffer.
    pub(super) fn descriptor_pointer(&mut self, binding: Binding, index: Expr<'b>, pointee: Id) -> Result<Pointer<'b>> {
        let place = match self.types.kind(pointee) {
            Kind::Struct if binding.holds_buffers() || binding.layout.kind == DescriptorKind::Mutable => {
                Place::Memory(self.buffer(binding, index))
            }
            Kind::Struct => return Err(binding.mismatch("a buffer")),
            _ => Place::Descriptor(binding, index),
        };
        Ok(Pointer { pointee, place })
    }

    /// The address and size of one of the two arrays of a [`BoundSet`].
    fn set_array(&self, set: u32, address: usize, size: usize) -> (Expr<'b>, Expr<'b>) {
        let (sets, start) = (self.b.context_pointer(offset_of!(Context, sets)), set as usize * size_of::<BoundSet>());
        (self.b.pointer_at(sets, start + address), self.b.word_at(sets, start + size))
    }

    fn set_memory(&self, set: u32) -> (Expr<'b>, Expr<'b>) {
        self.set_array(set, offset_of!(BoundSet, memory), offset_of!(BoundSet, size))
    }

    fn read(&self, (base, size): (Expr<'b>, Expr<'b>), offset: Expr<'b>, words: usize) -> Exprs<'b> {
        let access = Access::words(words, Bounds::Checked, Sharing::ReadOnly);
        self.b.emit(Op::Load(access, Ty::I32), &[base, offset, size.resize(Ty::I64)])
    }

    /// The four words of a descriptor. The index is clamped, so that it cannot reach a descriptor of another kind.
    pub(super) fn descriptor(&self, Binding { set, layout }: Binding, index: Expr<'b>) -> Exprs<'b> {
        self.read(self.set_memory(set), index.umin(layout.count - 1) * DESCRIPTOR_BYTES as u32 + layout.offset, 4)
    }

    fn buffer(&mut self, binding @ Binding { set, layout }: Binding, index: Expr<'b>) -> Memory<'b> {
        let remaining = |size: Expr<'b>, used: Expr<'b>| size - used.umin(size);
        if layout.kind == DescriptorKind::InlineUniformBlock {
            let (memory, size) = self.set_memory(set);
            let size = remaining(size, self.b.int(layout.offset)).umin(layout.count);
            return Memory::checked(memory + layout.offset, size, Sharing::ReadOnly);
        }
        let words = self.descriptor(binding, index);
        let (mut base, mut range, spare) = (words[0].pack(words[1]), words[2], words[3]);
        if layout.kind.is_dynamic() {
            let offsets =
                self.set_array(set, offset_of!(BoundSet, dynamic_offsets), offset_of!(BoundSet, dynamic_offsets_size));
            let offset = self.read(offsets, (index.umin(layout.count - 1) + layout.dynamic_index) * 4, 1)[0];
            (base, range) = (base + offset.resize(Ty::I64), remaining(range, remaining(offset, spare)));
        }
        match binding.fixed_offset(index) {
            Some(descriptor) => {
                let buffer =
                    BufferUse { set: set as u8, descriptor, is_dynamic: layout.kind.is_dynamic(), is_written: false };
                self.bases.fixed.insert(base.value, buffer);
            }
            None => self.bases.has_others = true,
        }
        let uniform = matches!(layout.kind, DescriptorKind::UniformBuffer | DescriptorKind::UniformBufferDynamic);
        let sharing = match (layout.partially_bound, uniform) {
            (false, true) => Sharing::ReadOnly,
            (false, false) if !self.may_poll => Sharing::Incoherent,
            _ => Sharing::Device,
        };
        Memory::checked(base, range, sharing)
    }

    /// The handles of an image, a sampler, an acceleration structure, or an array of them.
    pub(super) fn load_handles(&mut self, binding: Binding, index: Expr<'b>, ty: Id) -> Result<Exprs<'b>> {
        if binding.holds_buffers() {
            return Err(binding.mismatch("an image or sampler"));
        }
        let is_structure = matches!(self.types.kind(self.module.types().innermost(ty)), Kind::AccelerationStructure);
        if binding.layout.kind != DescriptorKind::Mutable
            && is_structure != (binding.layout.kind == DescriptorKind::AccelerationStructure)
        {
            return Err(binding.mismatch(if is_structure {
                "an acceleration structure"
            } else {
                "an image or sampler"
            }));
        }
        let mut words = self.descriptor(binding, index);
        if self.request.instruments.checks.is_some_and(|checks| checks.null_descriptors) {
            words[2] = words[2] & !crate::WRITTEN_NULL;
        }
        let (view, sampler) = (words[0].pack(words[1]), words[2].pack(words[3]));
        // A variant may read texels early, and a mutable descriptor may hold a buffer. Checks must see every access.
        if let Some(descriptor) = binding.fixed_offset(index)
            && binding.layout.kind != DescriptorKind::Mutable
            && !binding.layout.partially_bound
            && self.request.instruments.checks.is_none()
        {
            let set = binding.set as u8;
            let fields = [(view, offset_of!(ImageDescriptor, view)), (sampler, offset_of!(ImageDescriptor, sampler))];
            self.handles.extend(
                fields.map(|(handle, field)| (handle.value, DescriptorWord { set, descriptor, field: field as u8 })),
            );
        }
        Ok(match self.types.kind(ty) {
            Kind::Image(_) | Kind::AccelerationStructure => smallvec![view],
            Kind::Sampler => smallvec![sampler],
            Kind::SampledImage(_) => smallvec![view, sampler],
            Kind::Array { element, .. } if let Some(length) = self.types.get(ty)?.length => {
                let mut handles = Exprs::new();
                for at in 0..length {
                    self.spend(1)?;
                    handles.extend(self.load_handles(binding, index * length + at, element)?);
                }
                handles
            }
            _ => return Err(invalid!("a descriptor cannot be loaded as type {ty}")),
        })
    }
}
