//! What a pipeline asks the compiler for.

use crate::spirv::{Module, Specialization};
use crate::{Instruments, Stage, StageMask, Tier};

/// A `VkDescriptorType`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DescriptorKind {
    Sampler,
    CombinedImageSampler,
    SampledImage,
    StorageImage,
    UniformTexelBuffer,
    StorageTexelBuffer,
    UniformBuffer,
    StorageBuffer,
    UniformBufferDynamic,
    StorageBufferDynamic,
    InputAttachment,
    InlineUniformBlock,
    /// Holds whichever kind the shader declares, except a dynamic buffer or an inline block.
    Mutable,
    AccelerationStructure,
}

impl DescriptorKind {
    pub fn is_dynamic(self) -> bool {
        matches!(self, Self::UniformBufferDynamic | Self::StorageBufferDynamic)
    }
}

/// Where one binding lies in its set's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BindingLayout {
    pub binding: u32,
    pub kind: DescriptorKind,
    pub stages: StageMask,
    /// Descriptors, or bytes for an inline uniform block. The upper bound, if the count is variable.
    pub count: u32,
    /// The byte offset of the first descriptor, or of the inline block's data.
    pub offset: u32,
    /// The index of the first descriptor's dynamic offset within the set, for dynamic kinds.
    pub dynamic_index: u32,
    /// Whether a descriptor that the shader does not reach may be stale, so that nothing may be read through it early.
    pub partially_bound: bool,
}

/// A `VkPushConstantRange`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PushConstantRange {
    pub stages: StageMask,
    pub offset: u32,
    pub size: u32,
}

/// A pipeline layout.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Layout {
    /// The bindings of each set.
    pub sets: Vec<Vec<BindingLayout>>,
    pub push_constants: Vec<PushConstantRange>,
}

impl Layout {
    pub fn binding(&self, set: u32, binding: u32) -> Option<&BindingLayout> {
        self.sets.get(set as usize)?.iter().find(|layout| layout.binding == binding)
    }
}

/// How many lanes a subgroup has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SubgroupSize {
    /// The device's size. A shader that cannot observe its subgroup runs at whichever width suits it.
    Reported(u32),
    /// Exactly this many: a power of two from 4 to 64.
    Required(u32),
}

/// One stage of a pipeline.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub module: &'a Module,
    pub stage: Stage,
    pub entry_point: &'a str,
    pub specialization: &'a Specialization,
    pub layout: &'a Layout,
    pub subgroup_size: SubgroupSize,
    pub instruments: Instruments,
    /// Must be [available](Tier::is_available).
    pub tier: Tier,
    pub dump: Dump,
}

/// Which forms of the shader to print to standard error while compiling, and whether to check them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dump {
    pub spirv: bool,
    pub ir: bool,
    pub clif: bool,
    pub asm: bool,
    /// Runs our verifier between passes, and Cranelift's on its input.
    pub verify: bool,
    /// Whether the caller should use [`crate::Shader::name_for_perf`].
    pub perf: bool,
    /// Compiles each variant of a shader at its first use, so that short tests reach it.
    pub eager: bool,
}
