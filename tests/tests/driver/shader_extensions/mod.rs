//! Extensions that add instructions, types or execution modes to shaders.

mod clock;
mod derivatives;
mod flush;
mod fma;
mod half_atomics;
mod replicated;
mod shading_rate;
mod untyped;

use pumice_tests::*;
use std::ffi::{CStr, c_void};

/// A feature structure that is newer than ash, with all its members on.
#[repr(C)]
pub struct Features<const N: usize> {
    s_type: vk::StructureType,
    p_next: *mut c_void,
    members: [vk::Bool32; N],
}

// SAFETY: the structure starts with the usual header.
unsafe impl<const N: usize> vk::ExtendsDeviceCreateInfo for Features<N> {}

impl<const N: usize> Features<N> {
    pub fn new(tag: i32) -> Self {
        Self { s_type: vk::StructureType::from_raw(tag), p_next: std::ptr::null_mut(), members: [vk::TRUE; N] }
    }
}

fn gpu_with<const N: usize>(extension: &CStr, tag: i32) -> Gpu {
    Gpu::builder().extension(extension).features(&mut Features::<N>::new(tag)).build()
}

/// The parts of a kernel in assembly, in their order in a module. Instructions may be separated by ` / `.
#[derive(Clone, Copy, Default)]
struct Kernel<'a> {
    /// Capabilities and extensions.
    head: &'a str,
    /// The global variables besides `%inputs` and `%outputs`.
    listed: &'a str,
    modes: &'a str,
    decorations: &'a str,
    globals: &'a str,
    body: &'a str,
    functions: &'a str,
}

impl Kernel<'_> {
    /// Has the shape of a [`crate::harness::function_kernel`]: the body makes `%y` of the invocation `%i` and its word `%x`.
    fn text(self) -> String {
        let Self { head, listed, modes, decorations, globals, body, functions } = self;
        let addressing = if head.contains("PhysicalStorageBuffer") { "PhysicalStorageBuffer64" } else { "Logical" };
        let numbers = (0..=16).map(|n| format!("%n{n} = OpConstant %u32 {n}\n")).collect::<String>();
        let text = format!(
            "OpCapability Shader / {head} / OpMemoryModel {addressing} GLSL450
             OpEntryPoint GLCompute %main \"main\" %id %inputs %outputs {listed} / OpExecutionMode %main LocalSize 50 1 1 / {modes}
             OpDecorate %id BuiltIn GlobalInvocationId / OpDecorate %words ArrayStride 4
             OpDecorate %Block Block / OpMemberDecorate %Block 0 Offset 0
             OpDecorate %inputs DescriptorSet 0 / OpDecorate %inputs Binding 0
             OpDecorate %outputs DescriptorSet 0 / OpDecorate %outputs Binding 1 / {decorations}
             %void = OpTypeVoid / %procedure = OpTypeFunction %void / %bool = OpTypeBool
             %u32 = OpTypeInt 32 0 / %f32 = OpTypeFloat 32 / %v3u32 = OpTypeVector %u32 3 / {numbers}
             %words = OpTypeRuntimeArray %u32 / %Block = OpTypeStruct %words
             %to_block = OpTypePointer StorageBuffer %Block / %to_word = OpTypePointer StorageBuffer %u32
             %to_id = OpTypePointer Input %v3u32 / %id = OpVariable %to_id Input
             %inputs = OpVariable %to_block StorageBuffer / %outputs = OpVariable %to_block StorageBuffer / {globals}
             %main = OpFunction %void None %procedure / %start = OpLabel
             %ids = OpLoad %v3u32 %id / %i = OpCompositeExtract %u32 %ids 0
             %input = OpAccessChain %to_word %inputs %n0 %i / %x = OpLoad %u32 %input
             %output = OpAccessChain %to_word %outputs %n0 %i
             {body}
             OpStore %output %y / OpReturn / OpFunctionEnd / {functions}"
        );
        text.replace(" / ", "\n")
    }

    fn assemble(self) -> Spirv {
        Spirv::assemble(SpirvVersion::V1_5, &self.text())
    }
}
