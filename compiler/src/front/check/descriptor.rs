//! Tests for the descriptor that an access goes through: its index, and whether it has been written.

use super::survey::Mark;
use super::trail::Descriptor;
use crate::check::site::{Fault, Resource};
use crate::error::{Result, invalid};
use crate::front::Translator;
use crate::ir::{self, Expr};
use crate::spirv::{Id, Instruction, Kind};
use crate::{Checks, DescriptorKind, WRITTEN_NULL};
use rspirv::spirv::{Capability, Decoration, Dim, Op, StorageClass};

impl Resource {
    fn capability(self) -> Capability {
        match self {
            Self::UniformBuffer => Capability::UniformBufferArrayNonUniformIndexing,
            Self::SampledImage => Capability::SampledImageArrayNonUniformIndexing,
            Self::StorageBuffer => Capability::StorageBufferArrayNonUniformIndexing,
            Self::StorageImage => Capability::StorageImageArrayNonUniformIndexing,
            Self::InputAttachment => Capability::InputAttachmentArrayNonUniformIndexing,
            Self::UniformTexelBuffer => Capability::UniformTexelBufferArrayNonUniformIndexing,
            Self::StorageTexelBuffer => Capability::StorageTexelBufferArrayNonUniformIndexing,
        }
    }
}

impl<'b> Translator<'b> {
    pub(super) fn resource(&self, Descriptor { binding, ty, .. }: Descriptor) -> Result<Resource> {
        use DescriptorKind::*;
        Ok(match binding.layout.kind {
            Sampler | CombinedImageSampler | SampledImage => Resource::SampledImage,
            StorageImage => Resource::StorageImage,
            UniformTexelBuffer => Resource::UniformTexelBuffer,
            StorageTexelBuffer => Resource::StorageTexelBuffer,
            UniformBuffer | UniformBufferDynamic | InlineUniformBlock => Resource::UniformBuffer,
            StorageBuffer | StorageBufferDynamic => Resource::StorageBuffer,
            InputAttachment => Resource::InputAttachment,
            AccelerationStructure => return Err(invalid!("an acceleration structure is used as a buffer or image")),
            Mutable => self.mutable_resource(ty)?,
        })
    }

    /// What a mutable descriptor is taken for, by the type of its variable.
    fn mutable_resource(&self, ty: Id) -> Result<Resource> {
        let is_storage_image = self.module.definition(ty).is_some_and(|it| it.op == Op::TypeImage && it.word(5) == 2);
        let in_storage_buffer = |inst: Instruction| {
            let (class, held) = self.module.variable(inst.result?)?;
            (class == StorageClass::StorageBuffer && self.module.types().innermost(held) == ty).then_some(())
        };
        Ok(match self.types.kind(ty) {
            Kind::Struct if self.module.is_decorated(ty, Decoration::BufferBlock) => Resource::StorageBuffer,
            Kind::Struct if self.module.globals().find_map(in_storage_buffer).is_some() => Resource::StorageBuffer,
            Kind::Struct => Resource::UniformBuffer,
            Kind::Image(image) if image.dim == Dim::DimBuffer => {
                if is_storage_image {
                    Resource::StorageTexelBuffer
                } else {
                    Resource::UniformTexelBuffer
                }
            }
            _ if is_storage_image => Resource::StorageImage,
            _ => Resource::SampledImage,
        })
    }

    fn check_uniformity(&mut self, descriptor @ Descriptor { index, non_uniform, .. }: Descriptor<'b>) -> Result<()> {
        let capability = self.resource(descriptor)?;
        let lacking = Some(capability).filter(|it| !self.module.capabilities().contains(&it.capability()));
        if !index.is_invariant() && (lacking.is_some() || !non_uniform) {
            self.mark(Mark::NeedsSubgroups);
            let first = index.apply(ir::Op::ReadFirst);
            self.find(Fault::NonUniform(lacking), index.differs(first), Some(descriptor), &[first]);
        }
        Ok(())
    }

    /// Tests a descriptor that an instruction uses, and gives whether there is nothing behind it.
    pub(super) fn check_descriptor(&mut self, descriptor: Descriptor<'b>, checks: Checks) -> Result<Expr<'b>> {
        let Descriptor { binding, index, count, ty, .. } = descriptor;
        if binding.layout.kind == DescriptorKind::InlineUniformBlock {
            return Ok(self.b.bool(false));
        }
        let strays = !index.ult(count);
        self.find(Fault::DescriptorIndex, strays, Some(descriptor), &[self.b.int(count)]);
        // Acceleration structures may be chosen freely.
        if !matches!(self.types.kind(ty), Kind::AccelerationStructure) {
            self.check_uniformity(descriptor)?;
        }
        let words = self.descriptor(binding, index);
        let (is_null, unwritten) = match self.types.kind(ty) {
            Kind::Sampler => [((words[2] & !WRITTEN_NULL) | words[3]).equals(0); 2].into(),
            _ => {
                let is_null = (words[0] | words[1]).equals(0);
                let is_buffer = matches!(self.types.kind(ty), Kind::Struct);
                let marked = words[if is_buffer { 3 } else { 2 }] & WRITTEN_NULL;
                (is_null, is_null & (marked.equals(0) | self.b.bool(!checks.null_descriptors)))
            }
        };
        self.find(Fault::Unwritten, unwritten & !strays, Some(descriptor), &[]);
        Ok(is_null | strays)
    }
}
