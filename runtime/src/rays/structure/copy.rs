//! Copies, serialisation, and the sizes that queries give.

use super::layout::{InstanceFields, InstanceRecord, Kind, Structure};
use super::{Fault, Space};
use crate::memory::MemoryRange;
use bytemuck::{Pod, Zeroable};
use std::mem::offset_of;

/// The start of a serialised structure, as Vulkan defines it. The handles follow, and then the structure's bytes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Preamble {
    version: [u8; 32],
    serialized_size: u64,
    size: u64,
    handles: u64,
}

/// The answers to the queries about a structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Properties {
    pub size: u64,
    pub compacted_size: u64,
    pub serialized_size: u64,
    pub bottom_level_pointers: u64,
}

impl Properties {
    fn of(structure: &Structure) -> Self {
        let size = structure.header.size;
        let handles = if structure.kind == Kind::Instances { structure.header.records } else { 0 };
        let serialized_size = handle_offset(handles) as u64 + size;
        Self { size, compacted_size: size, serialized_size, bottom_level_pointers: handles.into() }
    }
}

pub fn properties(structure: MemoryRange) -> Result<Properties, Fault> {
    Ok(Properties::of(&Structure::open(structure)?))
}

/// Clones or compacts. A structure has no gaps, so the two are the same.
pub fn copy(source: MemoryRange, target: MemoryRange) -> Result<(), Fault> {
    let source = Structure::open(source)?;
    room(target, source.header.size)?.copy_from(source.memory);
    Ok(())
}

/// `version` is the driver's UUID and the compatibility UUID. `handle_of` gives the handle for a device address.
pub fn serialize(
    source: MemoryRange,
    target: MemoryRange,
    version: &[u8; 32],
    handle_of: &dyn Fn(u64) -> u64,
) -> Result<(), Fault> {
    let source = Structure::open(source)?;
    let Properties { size, serialized_size, bottom_level_pointers: handles, .. } = Properties::of(&source);
    let target = room(target, serialized_size)?;
    target.write(0, Preamble { version: *version, serialized_size, size, handles });
    target.tail(handle_offset(handles as u32) as u64).copy_from(source.memory);
    for instance in 0..handles as u32 {
        let address: u64 = source.memory.read(reference_offset(instance));
        target.write(handle_offset(instance), if address == 0 { 0 } else { handle_of(address) });
    }
    Ok(())
}

/// `space` resolves the handles, which the application has replaced. The bottom levels need not have been restored yet.
pub fn deserialize(
    source: MemoryRange,
    target: MemoryRange,
    version: &[u8; 32],
    space: &dyn Space,
) -> Result<(), Fault> {
    let preamble: Preamble = source.try_read(0).ok_or(Fault::NotAStructure)?;
    if preamble.version != *version {
        return Err(Fault::IncompatibleVersion);
    }
    // The sizes must agree before they are followed, because a host pointer has no known end.
    let damaged = Fault::Damaged { offset: size_of::<Preamble>() as u64 };
    let handles = u32::try_from(preamble.handles).map_err(|_| damaged)?;
    if preamble.size.checked_add(handle_offset(handles) as u64) != Some(preamble.serialized_size) {
        return Err(damaged);
    }
    let target = room(target, preamble.size)?;
    let structure = Structure::open(source.get(handle_offset(handles), preamble.size as usize).ok_or(damaged)?)?;
    if Properties::of(&structure).bottom_level_pointers != preamble.handles {
        return Err(damaged);
    }
    target.copy_from(structure.memory);
    for instance in 0..handles {
        let handle: u64 = source.read(handle_offset(instance));
        target.write(reference_offset(instance), if handle == 0 { 0 } else { space.structure(handle) });
    }
    Ok(())
}

/// The first `needed` bytes of a target.
pub(super) fn room(target: MemoryRange, needed: u64) -> Result<MemoryRange, Fault> {
    target.get(0, needed as usize).ok_or(Fault::TargetTooSmall { size: target.len() as u64, needed })
}

fn handle_offset(instance: u32) -> usize {
    size_of::<Preamble>() + instance as usize * size_of::<u64>()
}

fn reference_offset(instance: u32) -> usize {
    Kind::Instances.record_offset(instance) + offset_of!(InstanceRecord, fields) + offset_of!(InstanceFields, reference)
}
