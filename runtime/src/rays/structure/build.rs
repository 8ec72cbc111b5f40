//! Builds and updates: their sizes, checks and steps.

use super::fault::{Fault, Faults};
use super::input::{Geometry, Reader, Source, Space};
use super::layout::{Bounds, Header, InstanceRecord, Kind, Name, Outline, Structure};
use super::refit::Refit;
use super::split::{Extent, Item};
use super::tree::Tree;
use super::workers::{self, Workers};
use super::{Level, MAX_GEOMETRIES, MAX_INSTANCES, MAX_PRIMITIVES, copy, instances};
use crate::memory::{MemoryRange, PrivateMemory};
use crate::simd;
use ash::vk;
use bytemuck::Zeroable;

/// Scratch memory is never used, but applications make a buffer of this size, which cannot be 0.
const SCRATCH_BYTES: u64 = 256;
/// The primitives that one job reads.
const PER_JOB: usize = 4096;

/// `VkAccelerationStructureBuildSizesInfoKHR`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub structure: u64,
    pub build_scratch: u64,
    pub update_scratch: u64,
}

/// One build or update.
#[derive(Clone, Debug)]
pub struct Build {
    pub level: Level,
    pub flags: vk::BuildAccelerationStructureFlagsKHR,
    /// It may be the target.
    pub update_from: Option<MemoryRange>,
    pub target: MemoryRange,
    pub scratch: u64,
    pub geometries: Vec<Geometry>,
}

/// Sizes that suffice for any coordinates and flags. Only the geometries' types and primitive counts are read.
pub fn sizes(level: Level, _flags: vk::BuildAccelerationStructureFlagsKHR, geometries: &[Geometry]) -> Sizes {
    let primitives = primitive_count(geometries).min(MAX_PRIMITIVES) as u32;
    let structure = kind_of(level, geometries).most_bytes(primitives);
    Sizes { structure, build_scratch: SCRATCH_BYTES, update_scratch: SCRATCH_BYTES }
}

/// Builds or updates a structure, and reports the first fault of each kind on the calling thread.
///
/// A faulty primitive is left out. An update that cannot be done becomes a build, and a build that cannot be done leaves
/// an empty structure if that fits. A build of up to 1,024 primitives does not touch `workers`.
pub fn build(build: &Build, space: &dyn Space, workers: &dyn Workers, report: &(dyn Fn(Fault) + Sync)) {
    build_at(simd::level(), build, space, workers).into_iter().for_each(report);
}

pub(super) fn build_at(
    simd: fearless_simd::Level,
    build: &Build,
    space: &dyn Space,
    workers: &dyn Workers,
) -> Vec<Fault> {
    let faults = Faults::default();
    let size = space.memory(build.scratch).len() as u64;
    if size < SCRATCH_BYTES {
        faults.add(Fault::ScratchTooSmall { address: build.scratch, size, needed: SCRATCH_BYTES });
    }
    let kind = kind_of(build.level, &build.geometries);
    let mut builder =
        Builder { simd, build, space, workers, faults: &faults, kind, outline: Outline::zeroed(), readers: Vec::new() };
    if let Err(fault) = builder.run() {
        faults.add(fault);
        (builder.outline, builder.readers) = (Outline::zeroed(), Vec::new());
        if builder.construct().is_err() {
            // What the target held before must not pass for the result.
            build.target.clamped(0, size_of::<Header>() as u64).fill(&[0]);
        }
    }
    faults.sorted()
}

fn primitive_count(geometries: &[Geometry]) -> u64 {
    geometries.iter().map(|geometry| u64::from(geometry.range.primitive_count)).sum()
}

fn kind_of(level: Level, geometries: &[Geometry]) -> Kind {
    match (level, geometries.first().map(|geometry| geometry.source.kind())) {
        (Level::Top, _) => Kind::Instances,
        (Level::Bottom, Some(Kind::Boxes)) => Kind::Boxes,
        (Level::Bottom, _) => Kind::Triangles,
    }
}

fn outline(kind: Kind, geometries: &[Geometry]) -> Result<Outline, Fault> {
    if let Some(index) = geometries.iter().position(|geometry| geometry.source.kind() != kind) {
        return Err(Fault::GeometryType { geometry: index as u32 });
    }
    let (count, primitives) = (geometries.len() as u64, primitive_count(geometries));
    let limits = if kind == Kind::Instances { (1, MAX_INSTANCES) } else { (MAX_GEOMETRIES, MAX_PRIMITIVES) };
    if count > limits.0 || primitives > limits.1 {
        return Err(Fault::TooMany { geometries: count, primitives });
    }
    let words = geometries.iter().flat_map(|geometry| {
        let [format, index_type, has_transform] = match geometry.source {
            Source::Triangles { format, index_type, transform, .. } => {
                [format.as_raw() as u32, index_type.as_raw() as u32, u32::from(transform != 0)]
            }
            Source::Boxes { .. } | Source::Instances { .. } => [0; 3],
        };
        [geometry.range.primitive_count, geometry.flags.as_raw(), format, index_type, has_transform]
    });
    let digest = words.fold(1u32, |hash, word| (hash ^ word).wrapping_mul(0x9e37_79b1).rotate_left(15));
    Ok(Outline { geometries: count as u32, primitives: primitives as u32, digest })
}

struct Builder<'a> {
    simd: fearless_simd::Level,
    build: &'a Build,
    space: &'a dyn Space,
    workers: &'a dyn Workers,
    faults: &'a Faults,
    kind: Kind,
    outline: Outline,
    /// Empty for instances.
    readers: Vec<Reader<'a>>,
}

impl Builder<'_> {
    fn run(&mut self) -> Result<(), Fault> {
        self.outline = outline(self.kind, &self.build.geometries)?;
        if self.kind != Kind::Instances {
            let geometries = (0..).zip(&self.build.geometries);
            self.readers.extend(geometries.map(|(index, given)| Reader::new(index, given, self.space, self.faults)));
        }
        match self.build.update_from.map(|source| self.update(source)) {
            Some(Ok(())) => return Ok(()),
            Some(Err(fault)) => self.faults.add(fault),
            None => {}
        }
        self.construct()
    }

    fn update(&self, source: MemoryRange) -> Result<(), Fault> {
        let Structure { kind, header, memory } = Structure::open(source)?;
        let is_complete = header.records == self.outline.primitives;
        if kind != self.kind || header.outline != self.outline || (kind == Kind::Instances && !is_complete) {
            return Err(Fault::UpdateMismatch {
                geometries: self.outline.geometries,
                primitives: self.outline.primitives,
                built_geometries: header.outline.geometries,
                built_primitives: header.outline.primitives,
            });
        }
        if header.build_flags & vk::BuildAccelerationStructureFlagsKHR::ALLOW_UPDATE.as_raw() == 0 {
            self.faults.add(Fault::UpdateNotAllowed);
        }
        if !is_complete {
            let active = self.with_items(|items, _| items.len() as u32)?;
            if active > header.records {
                return Err(Fault::UpdateActivates { active, built: header.records });
            }
        }
        let target = copy::room(self.build.target, header.size)?;
        if target.address() != memory.address() {
            target.copy_from(memory);
        }
        self.write_instances();
        self.refit(header)
    }

    fn construct(&self) -> Result<(), Fault> {
        let (kind, target) = (self.kind, self.build.target);
        self.require(kind.record_offset(self.outline.primitives) as u64)?;
        self.write_instances();
        let (records, tree) = self.with_items(|items, extent| {
            (items.len() as u32, Tree::new(self.simd, kind, (items, extent), target, self.workers))
        })?;
        let header = Header::new(kind, records, tree.nodes(), self.build.flags.as_raw(), self.outline);
        self.require(header.size)?;
        let padding = kind.record_offset(records);
        target.write(0, header);
        target.write_bytes(padding, &[0; 256][..header.root.node_offset() - padding]);
        tree.write(target, header.root, self.workers);
        self.refit(header)
    }

    /// A target that is smaller than [`sizes`] asks for is a fault, but serves if it has the bytes that are used.
    fn require(&self, used: u64) -> Result<(), Fault> {
        let (size, needed) = (self.build.target.len() as u64, self.kind.most_bytes(self.outline.primitives));
        let fault = Fault::TargetTooSmall { size, needed };
        if size < needed && self.build.update_from.is_none() {
            self.faults.add(fault);
        }
        if size < used { Err(fault) } else { Ok(()) }
    }

    fn write_instances(&self) {
        if self.kind == Kind::Instances && self.outline.primitives > 0 {
            let Build { geometries, target, .. } = self.build;
            instances::write_records(&geometries[0], *target, self.space, self.workers, self.faults);
        }
    }

    fn refit(&self, header: Header) -> Result<(), Fault> {
        let structure = Structure { memory: self.build.target.clamped(0, header.size), kind: self.kind, header };
        Refit { structure, readers: &self.readers, faults: self.faults }.run(self.workers)
    }

    /// Lends an item for each primitive that belongs in the tree, in the application's order.
    fn with_items<R>(&self, work: impl FnOnce(&mut [Item], Extent) -> R) -> Result<R, Fault> {
        let (mut starts, mut count) = (Vec::with_capacity(self.readers.len()), 0);
        for reader in &self.readers {
            starts.push(count);
            count += reader.count as usize;
        }
        if self.kind == Kind::Instances {
            count = self.outline.primitives as usize;
        }
        let bytes = (count * size_of::<Item>()) as u64;
        let mut memory = PrivateMemory::new(bytes).map_err(|_| Fault::OutOfMemory { bytes })?;
        let items: &mut [Item] = bytemuck::cast_slice_mut(memory.bytes());
        let parts = workers::map(self.workers, items.chunks_mut(PER_JOB).enumerate(), |(job, items)| {
            let kept = match self.kind {
                Kind::Instances => self.read_instances(job * PER_JOB, items),
                Kind::Triangles | Kind::Boxes => self.read_primitives(&starts, job * PER_JOB, items),
            };
            (kept, Extent::of(self.simd, &items[..kept]))
        });
        let (mut end, mut all) = (0, Extent::EMPTY);
        for (start, (kept, extent)) in (0..).step_by(PER_JOB).zip(parts) {
            if start != end {
                items.copy_within(start..start + kept, end);
            }
            (end, all) = (end + kept, all.union(extent));
        }
        Ok(work(&mut items[..end], all))
    }

    fn read_instances(&self, first: usize, items: &mut [Item]) -> usize {
        for (index, item) in (first as u32..).zip(items.iter_mut()) {
            let record: InstanceRecord = self.build.target.read(Kind::Instances.record_offset(index));
            let mut bounds = instances::world_bounds(&record);
            if bounds.is_empty() {
                // An update may make it appear, most likely where it is now.
                bounds = Bounds::point(record.object_to_world.map(|row| row[3]));
            }
            let is_usable = bounds.low.iter().chain(&bounds.high).all(|value| value.is_finite());
            *item = Item::new(if is_usable { bounds } else { Bounds::point([0.0; 3]) }, Name::new(0, index, false));
        }
        items.len()
    }

    /// Reads as many primitives as there are items, counting through all geometries. Returns how many are kept.
    fn read_primitives(&self, starts: &[usize], first: usize, items: &mut [Item]) -> usize {
        let (end, mut kept) = (first + items.len(), 0);
        let geometries =
            starts.partition_point(|&start| start <= first) - 1..starts.partition_point(|&start| start < end);
        for geometry in geometries {
            let (reader, start) = (&self.readers[geometry], starts[geometry]);
            for primitive in first.saturating_sub(start) as u32..reader.count.min((end - start) as u32) {
                let bounds = match self.kind {
                    Kind::Triangles => reader.triangle(primitive).map(Bounds::of_triangle),
                    Kind::Boxes | Kind::Instances => reader.aabb(primitive),
                };
                if let Ok(bounds) = bounds {
                    items[kept] = Item::new(bounds, Name::new(geometry as u32, primitive, reader.is_opaque));
                    kept += 1;
                }
            }
        }
        kept
    }
}
