//! Scenes and buffers for the tests.

mod building;
mod damage;
mod flags;
mod tracing;

use super::build::build_at;
use super::instances::GivenInstance;
use super::layout::{InstanceFields, Matrix};
use super::*;
use crate::addresses::{self, DeviceAddresses};
use crate::memory::{Allocation, MemoryRange};
use crate::simd;
use ash::vk;
use bytemuck::{Pod, Zeroable};
use std::array;
use std::sync::Mutex;

type Point = [f32; 3];
type Triangle = [Point; 3];

const IDENTITY: Matrix = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];
/// It faces a ray that runs down the z axis.
const FACING_UP: Triangle = [[-1.0, -1.0, 0.0], [2.0, -1.0, 0.0], [-1.0, 2.0, 0.0]];

struct Random(u64);

impl Random {
    fn bits(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 32) as u32
    }

    fn below(&mut self, end: usize) -> usize {
        self.bits() as usize % end
    }

    /// Between -1 and 1.
    fn signed(&mut self) -> f32 {
        self.bits() as i32 as f32 / (1u32 << 31) as f32
    }

    fn near(&mut self, centre: Point, radius: f32) -> Point {
        centre.map(|value| value + radius * self.signed())
    }

    fn triangles(&mut self, count: usize, size: f32) -> Vec<Triangle> {
        let triangle = |_| {
            let centre = self.near([0.0; 3], 1.0);
            array::from_fn(|_| self.near(centre, size))
        };
        (0..count).map(triangle).collect()
    }

    fn rays(&mut self, structure: u64, count: usize) -> Vec<Ray> {
        (0..count).map(|_| ray(structure, self.near([0.0; 3], 1.5), self.near([0.0; 3], 2.0))).collect()
    }
}

type Buffers = Vec<(DeviceAddresses, Allocation)>;

/// Makes the buffers of a test.
#[derive(Default)]
struct Device(Buffers);

impl Drop for Device {
    /// A damaged address in one test may reach another test's buffer, so none is freed.
    fn drop(&mut self) {
        static KEPT: Mutex<Buffers> = Mutex::new(Vec::new());
        KEPT.lock().unwrap().append(&mut self.0);
    }
}

impl Device {
    fn allocate(&mut self, size: u64) -> u64 {
        let allocation = Allocation::new(size.max(1)).unwrap();
        // SAFETY: the allocation is never dropped.
        let addresses = DeviceAddresses::new(unsafe { allocation.range() }).unwrap();
        let start = addresses.start();
        self.0.push((addresses, allocation));
        start
    }

    fn upload<T: Pod>(&mut self, values: &[T]) -> u64 {
        let address = self.allocate(size_of_val(values) as u64);
        addresses::reach(address).write_bytes(0, bytemuck::cast_slice(values));
        address
    }

    fn triangles(&mut self, triangles: &[Triangle]) -> Geometry {
        let source = Source::Triangles {
            format: vk::Format::R32G32B32_SFLOAT,
            vertices: self.upload(triangles),
            stride: 12,
            max_vertex: (3 * triangles.len() as u32).saturating_sub(1),
            index_type: vk::IndexType::NONE_KHR,
            indices: 0,
            transform: 0,
        };
        geometry(source, triangles.len())
    }

    fn boxes(&mut self, boxes: &[[Point; 2]]) -> Geometry {
        geometry(Source::Boxes { data: self.upload(boxes), stride: 24 }, boxes.len())
    }

    fn instances(&mut self, instances: &[GivenInstance]) -> Geometry {
        geometry(Source::Instances { data: self.upload(instances), array_of_pointers: false }, instances.len())
    }

    /// A build into a new buffer of exactly the size that is asked for, and that buffer's address.
    fn plan(&mut self, geometries: &[Geometry]) -> (u64, Build) {
        let is_top = matches!(geometries, [Geometry { source: Source::Instances { .. }, .. }]);
        let level = if is_top { Level::Top } else { Level::Bottom };
        let flags = vk::BuildAccelerationStructureFlagsKHR::ALLOW_UPDATE;
        let sizes = sizes(level, flags, geometries);
        let (address, scratch) = (self.allocate(sizes.structure), self.allocate(sizes.build_scratch));
        let (target, geometries) = (addresses::reach(address), geometries.to_vec());
        (address, Build { level, flags, update_from: None, target, scratch, geometries })
    }

    fn build(&mut self, geometries: &[Geometry]) -> u64 {
        let (address, build) = self.plan(geometries);
        assert_eq!(run(&build), []);
        address
    }

    fn top(&mut self, instances: &[GivenInstance]) -> u64 {
        let geometry = self.instances(instances);
        self.build(&[geometry])
    }

    /// A top level with one plain instance of these geometries.
    fn scene(&mut self, geometries: &[Geometry]) -> u64 {
        let bottom = self.build(geometries);
        self.top(&[instance(bottom, IDENTITY)])
    }

    fn mesh(&mut self, triangles: &[Triangle]) -> u64 {
        let geometry = self.triangles(triangles);
        self.scene(&[geometry])
    }
}

fn geometry(source: Source, count: usize) -> Geometry {
    let range = vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(count as u32);
    Geometry { source, flags: vk::GeometryFlagsKHR::OPAQUE, range }
}

fn instance(reference: u64, transform: Matrix) -> GivenInstance {
    let fields = InstanceFields { custom_index_and_mask: 0xff << 24, record_offset_and_flags: 0, reference };
    GivenInstance { transform, fields }
}

fn ray(structure: u64, origin: Point, direction: Point) -> Ray {
    Ray { structure, origin, t_min: 0.0, direction, t_max: f32::INFINITY, flags: 0, cull_mask: 0xff }
}

fn down(structure: u64) -> Ray {
    ray(structure, [0.0, 0.0, 1.0], [0.0, 0.0, -1.0])
}

fn run(build: &Build) -> Vec<Fault> {
    let faults = Mutex::new(Vec::new());
    super::build(build, &DeviceSpace, &PoolWorkers, &|fault| faults.lock().unwrap().push(fault));
    faults.into_inner().unwrap()
}

/// The bytes that a structure uses.
fn bytes(structure: MemoryRange) -> Vec<u8> {
    let mut bytes = vec![0; properties(structure).unwrap().size as usize];
    structure.read_bytes(0, &mut bytes);
    bytes
}

/// Every level that this processor has.
fn levels() -> Vec<fearless_simd::Level> {
    let mut levels = vec![fearless_simd::Level::baseline(), fearless_simd::Level::new()];
    #[cfg(target_arch = "x86_64")]
    levels.splice(1..1, fearless_simd::Level::new().as_avx2().map(fearless_simd::Level::Avx2));
    levels
}

/// Traces rays to their ends, and shows each candidate to `visit` with its ray's index.
fn trace_at(level: fearless_simd::Level, rays: &[Ray], mut visit: impl FnMut(usize, &mut Walk)) -> Vec<Walk> {
    let mut walks = vec![Walk::zeroed(); rays.len()];
    walks.iter_mut().zip(rays).for_each(|(walk, ray)| walk.start(ray));
    let mut which: Vec<_> = (0..u16::try_from(rays.len()).unwrap()).collect();
    while !which.is_empty() {
        advance::advance_at(level, &mut walks, &which);
        which.retain(|&index| walks[usize::from(index)].candidate().is_some());
        which.iter().for_each(|&index| visit(index.into(), &mut walks[usize::from(index)]));
    }
    walks
}

/// The finished walk of a ray that confirms every triangle.
fn walk(ray: Ray) -> Walk {
    trace_at(simd::level(), &[ray], |_, walk| walk.confirm())[0]
}

fn closest(rays: &[Ray]) -> Vec<Option<Hit>> {
    let walks = trace_at(simd::level(), rays, |_, walk| walk.confirm());
    assert_eq!(walks.iter().find_map(Walk::fault), None);
    walks.iter().map(|walk| walk.committed().copied()).collect()
}

/// Everything that each ray meets.
fn candidates(rays: &[Ray]) -> Vec<Vec<Hit>> {
    let rays: Vec<_> = rays.iter().map(|ray| Ray { flags: ray.flags | Ray::NO_OPAQUE, ..*ray }).collect();
    let mut hits = vec![Vec::new(); rays.len()];
    let walks = trace_at(simd::level(), &rays, |index, walk| hits[index].extend(walk.candidate()));
    assert_eq!(walks.iter().find_map(Walk::fault), None);
    hits
}

/// The primitives that a ray meets, rising.
fn primitives(ray: Ray) -> Vec<u32> {
    let mut primitives: Vec<_> = candidates(&[ray])[0].iter().map(|hit| hit.primitive).collect();
    primitives.sort_unstable();
    primitives
}
