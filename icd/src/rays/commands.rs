//! The commands that build, copy and query acceleration structures. Each has a form for the queue and one for the host.

use super::deferred::DeferredOperation;
use super::structure::{AccelerationStructure, version};
use super::{geometry, host};
use crate::command::Recording;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Array, Count, In, OutArray, field, object, optional, plain};
use crate::query::{QueryPool, structure_property};
use ash::vk::{
    self, AccelerationStructureBuildGeometryInfoKHR as Info, AccelerationStructureBuildRangeInfoKHR as Range,
};
use pumice_runtime::command::{Command, StructureQuery};
use pumice_runtime::rays::Reporter;
use pumice_runtime::rays::structure::{Build, Geometry};
use pumice_runtime::rays::work::{BuildJob, Copy, StructureWork};
use std::ffi::c_void;

fn reporter(structure: In<vk::AccelerationStructureKHR>, command: &str) -> Reporter {
    let name = structure.name().map_or_else(|| format!("{:?}", *structure), |name| format!("\"{name}\""));
    structure.object().findings.about(format!("{command} acceleration structure {name}"))
}

fn job(info: In<Info>, geometries: Vec<Geometry>, indirect: Option<(u64, u32)>) -> Result<BuildJob> {
    geometry::check(&geometries)?;
    let update_from = match info.mode {
        vk::BuildAccelerationStructureModeKHR::UPDATE => {
            let source = optional!(info.src_acceleration_structure);
            Some(source.ok_or_else(|| Error::invalid("an update has no source"))?.memory()?)
        }
        _ => None,
    };
    let build = Build {
        level: geometry::level(info.ty)?,
        flags: info.flags,
        update_from,
        target: object!(info.dst_acceleration_structure).memory()?,
        scratch: plain::target_address_of(info.scratch_data),
        geometries,
    };
    Ok(BuildJob { build, indirect, reporter: reporter(field!(info.dst_acceleration_structure), "the build of") })
}

fn builds(infos: In<[Info]>, ranges: In<[*const Range]>) -> Result<StructureWork> {
    let jobs = infos.each().zip(ranges.each()).map(|(info, ranges)| {
        let ranges = ranges.elements(field!(info.geometry_count));
        job(info, geometry::with_ranges(info, ranges.iter().copied())?, None)
    });
    jobs.collect::<Result<_>>().map(StructureWork::Build)
}

fn record(mut recorder: Recording, work: Result<StructureWork>) -> Result {
    work.map(|work| recorder.push(Command::Structures(Box::new(work))))
}

pub fn cmd_build(recorder: Recording, count: Count, infos: Array<Info>, ranges: Array<*const Range>) -> Result {
    record(recorder, builds(infos.of(count), ranges.of(count)))
}

pub fn cmd_build_indirect(
    recorder: Recording,
    count: Count,
    infos: Array<Info>,
    addresses: Array<u64>,
    strides: Array<u32>,
    counts: Array<*const u32>,
) -> Result {
    let places = addresses.of(count).as_slice().iter().zip(strides.of(count).as_slice());
    let jobs = infos.of(count).each().zip(counts.of(count).each()).zip(places).map(|((info, counts), place)| {
        let geometries = geometry::with_counts(info, counts.elements(field!(info.geometry_count)).as_slice())?;
        job(info, geometries, Some((*place.0, *place.1)))
    });
    record(recorder, jobs.collect::<Result<_>>().map(StructureWork::Build))
}

pub fn build(
    device: &Device,
    operation: Option<&DeferredOperation>,
    count: Count,
    infos: Array<Info>,
    ranges: Array<*const Range>,
) -> Status {
    host::run(device, operation, builds(infos.of(count), ranges.of(count))?)
}

/// A way to copy a structure.
pub trait CopyInfo: Sized {
    fn work(info: In<Self>) -> Result<StructureWork>;
}

/// Every structure is as small as it can be, so cloning and compacting are the same.
impl CopyInfo for vk::CopyAccelerationStructureInfoKHR<'_> {
    fn work(info: In<Self>) -> Result<StructureWork> {
        let copy = Copy::Plain { source: object!(info.src).memory()?, target: object!(info.dst).memory()? };
        Ok(StructureWork::Copy(copy, reporter(field!(info.dst), "a copy to")))
    }
}

impl CopyInfo for vk::CopyAccelerationStructureToMemoryInfoKHR<'_> {
    fn work(info: In<Self>) -> Result<StructureWork> {
        let (source, address) = (object!(info.src).memory()?, plain::target_address_of(info.dst));
        let copy = Copy::Serialize { source, address, version: version() };
        Ok(StructureWork::Copy(copy, reporter(field!(info.src), "the serialisation of")))
    }
}

impl CopyInfo for vk::CopyMemoryToAccelerationStructureInfoKHR<'_> {
    fn work(info: In<Self>) -> Result<StructureWork> {
        let (address, target) = (plain::source_address_of(info.src), object!(info.dst).memory()?);
        let copy = Copy::Deserialize { address, target, version: version() };
        Ok(StructureWork::Copy(copy, reporter(field!(info.dst), "the deserialisation of")))
    }
}

pub fn cmd_copy<I: CopyInfo>(recorder: Recording, info: In<I>) -> Result {
    record(recorder, I::work(info))
}

pub fn copy<I: CopyInfo>(device: &Device, operation: Option<&DeferredOperation>, info: In<I>) -> Status {
    host::run(device, operation, I::work(info)?)
}

pub fn cmd_write_properties(
    mut recorder: Recording,
    count: Count,
    structures: Array<vk::AccelerationStructureKHR>,
    kind: vk::QueryType,
    pool: &QueryPool,
    first: u32,
) -> Result {
    pool.check_property(kind)?;
    (first..).zip(structures.of(count).each()).try_for_each(|(query, handle)| {
        let (structure, reporter) = (handle.object().memory()?, reporter(handle, "a query of"));
        let query = StructureQuery { query: pool.queries(query, 1), structure, reporter };
        recorder.push(Command::WriteStructureProperty(Box::new(query)));
        Ok(())
    })
}

pub fn write_properties(
    _: &Device,
    count: Count,
    structures: Array<vk::AccelerationStructureKHR>,
    kind: vk::QueryType,
    size: Count<usize>,
    data: OutArray<c_void>,
    stride: usize,
) -> Status {
    let (property, data) = (structure_property(kind)?, data.bytes(size));
    for (index, handle) in structures.of(count).each().enumerate() {
        let structure: &AccelerationStructure = handle.object();
        let place = data.get_mut(index * stride..).and_then(<[u8]>::first_chunk_mut);
        *place.ok_or_else(|| Error::invalid("the properties do not fit in dataSize"))? =
            property.of(structure.memory()?, &reporter(handle, "a query of")).to_ne_bytes();
    }
    SUCCESS
}
