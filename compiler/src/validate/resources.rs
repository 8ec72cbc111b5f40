//! Global variables, and the kinds of descriptor behind them.

use super::checker::Checker;
use crate::spirv::{Id, Kind};
use rspirv::spirv::{Decoration, Dim, Op, StorageClass};

/// How many access chains and copies are followed back from a pointer.
const FOLLOWED: usize = 64;

#[derive(Clone, Copy)]
pub struct Variable {
    pub id: Id,
    pub class: StorageClass,
    /// The type that it holds.
    pub ty: Id,
}

/// What a variable is in the shader's eyes. Some of these can be backed by several descriptor types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    Sampler,
    SampledImage,
    CombinedImageSampler,
    StorageImage,
    UniformTexelBuffer,
    StorageTexelBuffer,
    UniformBuffer,
    StorageBuffer,
    InputAttachment,
    AccelerationStructure,
}

impl Resource {
    pub fn is_storage(self) -> bool {
        matches!(self, Self::StorageImage | Self::StorageTexelBuffer | Self::StorageBuffer)
    }
}

impl Checker<'_, '_> {
    pub fn variable(&self, id: Id) -> Option<Variable> {
        self.module.variable(id).map(|(class, ty)| Variable { id, class, ty })
    }

    /// The variable that a pointer is plainly derived from.
    pub fn root(&self, mut pointer: Id) -> Option<Variable> {
        for _ in 0..FOLLOWED {
            let inst = self.module.definition(pointer)?;
            match inst.op {
                Op::CopyObject | Op::ImageTexelPointer => pointer = inst.id(0),
                _ if let Some(chain) = inst.chain() => pointer = chain.base,
                _ => break,
            }
        }
        self.variable(pointer)
    }

    pub fn resource(&self, Variable { class, ty, .. }: Variable) -> Option<Resource> {
        let ty = self.types.innermost(ty);
        Some(match class {
            StorageClass::StorageBuffer => Resource::StorageBuffer,
            StorageClass::Uniform if self.module.is_decorated(ty, Decoration::BufferBlock) => Resource::StorageBuffer,
            StorageClass::Uniform => Resource::UniformBuffer,
            StorageClass::UniformConstant if self.types.kind(ty) == Kind::Sampler => Resource::Sampler,
            StorageClass::UniformConstant if self.types.kind(ty) == Kind::AccelerationStructure => {
                Resource::AccelerationStructure
            }
            StorageClass::UniformConstant => match self.types.image(ty).map(|image| (image.dim, image.sampled))? {
                (Dim::DimSubpassData, _) => Resource::InputAttachment,
                (Dim::DimBuffer, true) => Resource::UniformTexelBuffer,
                (Dim::DimBuffer, false) => Resource::StorageTexelBuffer,
                (_, false) => Resource::StorageImage,
                _ if matches!(self.types.kind(ty), Kind::SampledImage(_)) => Resource::CombinedImageSampler,
                _ => Resource::SampledImage,
            },
            _ => return None,
        })
    }
}
