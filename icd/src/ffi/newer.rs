//! The C declarations of commands that are newer than ash, and of the structures that they take.

#![expect(non_camel_case_types, reason = "prototypes have the names that the command table knows")]

use ash::vk;
use std::ffi::c_void;

/// Declares structures that start with `sType` and `pNext`, each with its tag.
macro_rules! tagged_structures(($($(#[$doc:meta])* $name:ident = $tag:literal { $($member:ident: $type:ty),* $(,)? })*) => {$(
    $(#[$doc])*
    #[repr(C)]
    pub struct $name {
        s_type: ash::vk::StructureType,
        p_next: *const std::ffi::c_void,
        $(pub $member: $type),*
    }

    // SAFETY: the structure starts with the usual header, and this is its tag.
    unsafe impl ash::vk::TaggedStructure for $name {
        const STRUCTURE_TYPE: ash::vk::StructureType = ash::vk::StructureType::from_raw($tag);
    }
)*});

pub(crate) use tagged_structures;

/// `VkAddressCommandFlagsKHR` or `VkAddressCopyFlagsKHR`. All memory is alike, so they change nothing.
pub type AddressFlags = u32;

/// `VkDeviceAddressRangeKHR`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct AddressRange {
    pub address: u64,
    pub size: u64,
}

/// `VkStridedDeviceAddressRangeKHR`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct StridedRange {
    pub range: AddressRange,
    pub stride: u64,
}

tagged_structures! {
    DeviceMemoryCopy = 1_000_318_000 {
        source: AddressRange, source_flags: AddressFlags, destination: AddressRange, destination_flags: AddressFlags,
    }
    CopyDeviceMemoryInfo = 1_000_318_001 { region_count: u32, p_regions: *const DeviceMemoryCopy }
    DeviceMemoryImageCopy = 1_000_318_002 {
        range: AddressRange, flags: AddressFlags, row_length: u32, image_height: u32,
        subresource: vk::ImageSubresourceLayers, layout: vk::ImageLayout, offset: vk::Offset3D, extent: vk::Extent3D,
    }
    CopyDeviceMemoryImageInfo = 1_000_318_003 {
        image: vk::Image, region_count: u32, p_regions: *const DeviceMemoryImageCopy,
    }
    BindIndexBuffer3Info = 1_000_318_007 { range: AddressRange, flags: AddressFlags, index_type: vk::IndexType }
    BindVertexBuffer3Info = 1_000_318_008 { set_stride: vk::Bool32, vertices: StridedRange, flags: AddressFlags }
    DrawIndirect2Info = 1_000_318_009 { draws: StridedRange, flags: AddressFlags, draw_count: u32 }
    DrawIndirectCount2Info = 1_000_318_010 {
        draws: StridedRange, flags: AddressFlags, count: AddressRange, count_flags: AddressFlags, max_draw_count: u32,
    }
    DispatchIndirect2Info = 1_000_318_011 { range: AddressRange, flags: AddressFlags }
    ConditionalRenderingBeginInfo2 = 1_000_318_012 {
        range: AddressRange, address_flags: AddressFlags, flags: vk::ConditionalRenderingFlagsEXT,
    }
    BindTransformFeedbackBuffer2Info = 1_000_318_013 { range: AddressRange, flags: AddressFlags }
    AccelerationStructureCreateInfo2 = 1_000_318_015 {
        create_flags: vk::AccelerationStructureCreateFlagsKHR, range: AddressRange, flags: AddressFlags,
        kind: vk::AccelerationStructureTypeKHR,
    }
    CopyMemoryIndirectInfo = 1_000_549_002 {
        source_flags: AddressFlags, destination_flags: AddressFlags, copy_count: u32, copies: StridedRange,
    }
    CopyMemoryToImageIndirectInfo = 1_000_549_003 {
        source_flags: AddressFlags, copy_count: u32, copies: StridedRange, image: vk::Image, layout: vk::ImageLayout,
        p_subresources: *const vk::ImageSubresourceLayers,
    }
    RenderingEndInfo = 1_000_619_003 {}
    ResolveImageModeInfo = 1_000_630_004 { flags: u32, mode: vk::ResolveModeFlags, stencil_mode: vk::ResolveModeFlags }
}

macro_rules! recorded_commands(($($name:ident($($parameter:ty),*);)*) => {$(
    pub type $name = unsafe extern "system" fn(vk::CommandBuffer, $($parameter),*);
)*});

recorded_commands! {
    PFN_vkCmdBeginConditionalRendering2EXT(*const ConditionalRenderingBeginInfo2);
    PFN_vkCmdBeginTransformFeedback2EXT(u32, u32, *const BindTransformFeedbackBuffer2Info);
    PFN_vkCmdBindIndexBuffer3KHR(*const BindIndexBuffer3Info);
    PFN_vkCmdBindTransformFeedbackBuffers2EXT(u32, u32, *const BindTransformFeedbackBuffer2Info);
    PFN_vkCmdBindVertexBuffers3KHR(u32, u32, *const BindVertexBuffer3Info);
    PFN_vkCmdCopyImageToMemoryKHR(*const CopyDeviceMemoryImageInfo);
    PFN_vkCmdCopyMemoryIndirectKHR(*const CopyMemoryIndirectInfo);
    PFN_vkCmdCopyMemoryKHR(*const CopyDeviceMemoryInfo);
    PFN_vkCmdCopyMemoryToImageIndirectKHR(*const CopyMemoryToImageIndirectInfo);
    PFN_vkCmdCopyMemoryToImageKHR(*const CopyDeviceMemoryImageInfo);
    PFN_vkCmdCopyQueryPoolResultsToMemoryKHR(
        vk::QueryPool, u32, u32, *const StridedRange, AddressFlags, vk::QueryResultFlags
    );
    PFN_vkCmdDispatchIndirect2KHR(*const DispatchIndirect2Info);
    PFN_vkCmdDrawIndexedIndirect2KHR(*const DrawIndirect2Info);
    PFN_vkCmdDrawIndexedIndirectCount2KHR(*const DrawIndirectCount2Info);
    PFN_vkCmdDrawIndirect2KHR(*const DrawIndirect2Info);
    PFN_vkCmdDrawIndirectByteCount2EXT(u32, u32, *const BindTransformFeedbackBuffer2Info, u32, u32);
    PFN_vkCmdDrawIndirectCount2KHR(*const DrawIndirectCount2Info);
    PFN_vkCmdDrawMeshTasksIndirect2EXT(*const DrawIndirect2Info);
    PFN_vkCmdDrawMeshTasksIndirectCount2EXT(*const DrawIndirectCount2Info);
    PFN_vkCmdEndRendering2KHR(*const RenderingEndInfo);
    PFN_vkCmdEndTransformFeedback2EXT(u32, u32, *const BindTransformFeedbackBuffer2Info);
    PFN_vkCmdFillMemoryKHR(*const AddressRange, AddressFlags, u32);
    PFN_vkCmdSetPrimitiveRestartIndexEXT(u32);
    PFN_vkCmdUpdateMemoryKHR(*const AddressRange, AddressFlags, u64, *const c_void);
}

pub type PFN_vkCreateAccelerationStructure2KHR = unsafe extern "system" fn(
    vk::Device,
    *const AccelerationStructureCreateInfo2,
    *const vk::AllocationCallbacks<'_>,
    *mut vk::AccelerationStructureKHR,
) -> vk::Result;
