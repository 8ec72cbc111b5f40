//! The commands that build and copy acceleration structures, on the queue or on the host.

use super::Reporter;
use super::structure::{self, Build, Fault, SerialWorkers, Space, Workers};
use crate::addresses;
use crate::memory::MemoryRange;
use ash::vk;

/// Builds of fewer primitives run side by side, each on one thread.
const SMALL_BUILD: u64 = 16_384;

/// Fewer primitives are built in the time that it takes to start or wake a thread.
const BRIEF_BUILD: u64 = 256;

/// The driver's UUID and the UUID of the format, with which a serialised structure starts.
pub type Version = [u8; 2 * vk::UUID_SIZE];

pub struct BuildJob {
    pub build: Build,
    /// The device address of the geometries' ranges and their stride. The counts in `build` are then upper bounds.
    pub indirect: Option<(u64, u32)>,
    pub reporter: Reporter,
}

pub enum Copy {
    Plain { source: MemoryRange, target: MemoryRange },
    Serialize { source: MemoryRange, address: u64, version: Version },
    Deserialize { address: u64, target: MemoryRange, version: Version },
}

pub enum StructureWork {
    Build(Vec<BuildJob>),
    Copy(Copy, Reporter),
}

/// What a query pool can say of a structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    Size,
    CompactedSize,
    SerializedSize,
    BottomLevelPointers,
}

impl Property {
    pub fn of(self, structure: MemoryRange, reporter: &Reporter) -> u64 {
        let all = structure::properties(structure).inspect_err(|&fault| report(reporter, fault));
        all.map_or(0, |all| match self {
            Self::Size => all.size,
            Self::CompactedSize => all.compacted_size,
            Self::SerializedSize => all.serialized_size,
            Self::BottomLevelPointers => all.bottom_level_pointers,
        })
    }
}

fn report(reporter: &Reporter, fault: Fault) {
    reporter(fault.code(), &fault);
}

impl BuildJob {
    fn primitives(&self) -> u64 {
        self.build.geometries.iter().map(|geometry| u64::from(geometry.range.primitive_count)).sum()
    }

    fn with_ranges(&self, address: u64, stride: u32) -> Build {
        let (mut build, memory) = (self.build.clone(), addresses::reach(address));
        for (index, geometry) in build.geometries.iter_mut().enumerate() {
            let words = memory.try_read::<[u32; 4]>(index * stride as usize);
            let ([count, primitive_offset, first_vertex, transform_offset], most) =
                (words.unwrap_or_default(), geometry.range.primitive_count);
            if words.is_none() {
                let message = format_args!("the range of geometry {index} lies outside every allocation");
                (self.reporter)("CHECK-indirect-range", &message);
            } else if count > most {
                let message = format_args!("geometry {index} has {count} primitives, but its maximum is {most}");
                (self.reporter)(
                    "VUID-vkCmdBuildAccelerationStructuresIndirectKHR-pIndirectDeviceAddresses-03653",
                    &message,
                );
            }
            geometry.range = vk::AccelerationStructureBuildRangeInfoKHR {
                primitive_count: count.min(most),
                primitive_offset,
                first_vertex,
                transform_offset,
            };
        }
        build
    }

    fn run(&self, space: &dyn Space, workers: &dyn Workers) {
        let indirect = self.indirect.map(|(address, stride)| self.with_ranges(address, stride));
        structure::build(indirect.as_ref().unwrap_or(&self.build), space, workers, &|fault| {
            report(&self.reporter, fault)
        });
    }
}

impl StructureWork {
    pub fn is_brief(&self) -> bool {
        matches!(self, Self::Build(jobs) if jobs.iter().map(BuildJob::primitives).sum::<u64>() < BRIEF_BUILD)
    }

    /// `handle_of` gives what stands for a bottom level's device address in a serialised structure.
    pub fn run(&self, space: &dyn Space, workers: &dyn Workers, handle_of: &dyn Fn(u64) -> u64) {
        match self {
            Self::Build(jobs) => {
                let workers = if self.is_brief() { &SerialWorkers } else { workers };
                let (small, large): (Vec<_>, Vec<_>) = jobs.iter().partition(|job| job.primitives() < SMALL_BUILD);
                workers.for_each(small.len(), &|index| small[index].run(space, &SerialWorkers));
                large.iter().for_each(|job| job.run(space, workers));
            }
            Self::Copy(copy, reporter) => {
                let outcome = match *copy {
                    Copy::Plain { source, target } => structure::copy(source, target),
                    Copy::Serialize { source, address, version } => {
                        structure::serialize(source, space.memory(address), &version, handle_of)
                    }
                    Copy::Deserialize { address, target, version } => {
                        structure::deserialize(space.memory(address), target, &version, space)
                    }
                };
                outcome.unwrap_or_else(|fault| report(reporter, fault));
            }
        }
    }
}
