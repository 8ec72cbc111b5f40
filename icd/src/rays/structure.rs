//! `VkAccelerationStructureKHR`: a range of a buffer. All that is known of its contents lies in that range.

use super::geometry;
use crate::capabilities::properties;
use crate::check::Findings;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status, check_host_memory};
use crate::ffi::newer::AccelerationStructureCreateInfo2;
use crate::ffi::{Allocator, Array, In, Out, Owned, field, object};
use crate::resource::buffer::{Buffer, Part};
use ash::vk::{self, Handle};
use pumice_runtime::memory::MemoryRange;
use pumice_runtime::rays::structure;
use pumice_runtime::rays::work::Version;
use rustc_hash::FxHashMap;
use std::sync::{PoisonError, RwLock};

pub struct AccelerationStructure {
    /// The buffer may get its memory later.
    place: Part,
    pub findings: Findings,
}

impl AccelerationStructure {
    pub fn memory(&self) -> Result<MemoryRange> {
        self.place.memory()
    }

    pub fn address(&self) -> Result<u64> {
        self.place.address()
    }
}

/// A device's live structures, by their handles. Host commands find handles in memory that may hold anything.
#[derive(Default)]
pub struct LiveStructures(RwLock<FxHashMap<u64, Part>>);

impl LiveStructures {
    pub fn address_of(&self, handle: u64) -> Option<u64> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).get(&handle)?.address().ok()
    }

    /// The handle of a structure at each address that has one.
    pub fn by_address(&self) -> FxHashMap<u64, u64> {
        let all = self.0.read().unwrap_or_else(PoisonError::into_inner);
        all.iter().filter_map(|(&handle, place)| Some((place.address().ok()?, handle))).collect()
    }
}

/// A serialised structure is read only by the build that wrote it.
pub fn version() -> Version {
    bytemuck::cast([properties::vulkan11().driver_uuid, crate::pipeline::build_uuid()])
}

pub fn create_acceleration_structure(
    device: &Device,
    info: In<vk::AccelerationStructureCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::AccelerationStructureKHR>,
) -> Status {
    let buffer: &Buffer = object!(info.buffer);
    create(device, info.create_flags, buffer.part(info.offset, info.size)?, out)
}

pub fn create_acceleration_structure2(
    device: &Device,
    info: In<AccelerationStructureCreateInfo2>,
    _: Allocator,
    out: Out<vk::AccelerationStructureKHR>,
) -> Status {
    create(device, info.create_flags, Part::at(info.range)?, out)
}

fn create(
    device: &Device,
    flags: vk::AccelerationStructureCreateFlagsKHR,
    place: Part,
    mut out: Out<vk::AccelerationStructureKHR>,
) -> Status {
    if !flags.is_empty() {
        return Err(Error::unsupported(format_args!("acceleration structures with {flags:?}")));
    }
    let structure = Owned::new(AccelerationStructure { place: place.clone(), findings: Findings::new(device) });
    check_host_memory()?;
    *out = structure.release();
    device.structures.0.write().unwrap_or_else(PoisonError::into_inner).insert(out.as_raw(), place);
    SUCCESS
}

pub fn destroy_acceleration_structure(device: &Device, structure: Option<Owned<AccelerationStructure>>, _: Allocator) {
    if let Some(structure) = structure {
        device.structures.0.write().unwrap_or_else(PoisonError::into_inner).remove(&structure.handle().as_raw());
    }
}

pub fn get_device_address(_: &Device, info: In<vk::AccelerationStructureDeviceAddressInfoKHR>) -> Result<u64> {
    object!(info.acceleration_structure).address()
}

/// Host and device builds are the same code, so they need the same room.
pub fn get_build_sizes(
    _: &Device,
    _: vk::AccelerationStructureBuildTypeKHR,
    info: In<vk::AccelerationStructureBuildGeometryInfoKHR>,
    counts: Array<u32>,
    mut out: Out<vk::AccelerationStructureBuildSizesInfoKHR>,
) -> Result {
    let geometries = geometry::with_counts(info, counts.sized_by(field!(info.geometry_count)).as_slice())?;
    let sizes = structure::sizes(geometry::level(info.ty)?, info.flags, &geometries);
    (out.acceleration_structure_size, out.build_scratch_size, out.update_scratch_size) =
        (sizes.structure, sizes.build_scratch, sizes.update_scratch);
    Ok(())
}

pub fn get_compatibility(
    _: &Device,
    info: In<vk::AccelerationStructureVersionInfoKHR>,
    mut out: Out<vk::AccelerationStructureCompatibilityKHR>,
) {
    use vk::AccelerationStructureCompatibilityKHR as Compatibility;
    let is_own = info.version_data() == Some(version());
    *out = if is_own { Compatibility::COMPATIBLE } else { Compatibility::INCOMPATIBLE };
}
