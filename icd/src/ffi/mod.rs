//! The boundary with C: the types that commands take, and the wrapper that converts arguments to them.
//!
//! Values of these types come only from a call by the application, whose promise of valid usage is what makes their
//! methods safe. A null pointer or handle where one is required panics, which the wrapper reports as an error.

mod input;
pub mod newer;
mod object;
mod output;
pub mod plain;
mod wrapper;

pub use input::{Allocator, Array, Count, In, Opaque};
pub(crate) use input::{array, field, object, optional, pointer};
pub use object::{Annotations, Handle, Object, Owned, UnlessForeign, destroy};
pub use output::{Out, OutArray};
pub use wrapper::{Function, Named, Scope};

use ash::vk;

/// A type that a command can take as a parameter.
pub trait Argument {
    /// The parameter's type in C.
    type Raw: Copy;

    /// # Safety
    /// `raw` is an argument of the current call, and obeys valid usage.
    unsafe fn from_raw(raw: Self::Raw) -> Self;
}

macro_rules! plain_arguments {
    ($($type:ty),* $(,)?) => {$(
        impl Argument for $type {
            type Raw = Self;

            unsafe fn from_raw(raw: Self) -> Self {
                raw
            }
        }
    )*};
}

plain_arguments!(
    f32,
    i32,
    u16,
    u32,
    u64,
    usize,
    vk::AccelerationStructureBuildTypeKHR,
    vk::CommandBufferResetFlags,
    vk::CommandPoolResetFlags,
    vk::CommandPoolTrimFlags,
    vk::CompareOp,
    vk::ConservativeRasterizationModeEXT,
    vk::CoverageModulationModeNV,
    vk::CoverageReductionModeNV,
    vk::CullModeFlags,
    vk::DebugUtilsMessageSeverityFlagsEXT,
    vk::DebugUtilsMessageTypeFlagsEXT,
    vk::DependencyFlags,
    vk::DiscardRectangleModeEXT,
    vk::DescriptorPoolResetFlags,
    vk::ExternalMemoryHandleTypeFlags,
    vk::Filter,
    vk::Format,
    vk::FrontFace,
    vk::ImageAspectFlags,
    vk::ImageCreateFlags,
    vk::ImageLayout,
    vk::ImageTiling,
    vk::ImageType,
    vk::ImageUsageFlags,
    vk::IndexType,
    vk::LineRasterizationModeKHR,
    vk::LogicOp,
    vk::MemoryMapFlags,
    vk::ObjectType,
    vk::PipelineBindPoint,
    vk::PipelineStageFlags,
    vk::PipelineStageFlags2,
    vk::PolygonMode,
    vk::PrimitiveTopology,
    vk::ProvokingVertexModeEXT,
    vk::QueryControlFlags,
    vk::QueryResultFlags,
    vk::QueryType,
    vk::SampleCountFlags,
    vk::ShaderGroupShaderKHR,
    vk::ShaderStageFlags,
    vk::StencilFaceFlags,
    vk::StencilOp,
    vk::SubpassContents,
    vk::TessellationDomainOrigin,
);
