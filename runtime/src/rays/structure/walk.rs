//! One ray's traversal, as data that a shader can hold.

use super::Fault;
use super::input::{transform_point, transform_vector};
use super::instances::bottom_level;
use super::layout::{InstanceFields, InstanceRecord, Kind, Link, MAX_HEIGHT, Matrix, WIDTH};
use crate::addresses;
use bytemuck::{Pod, Zeroable};
use std::mem::offset_of;

/// The operands of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Ray {
    /// The device address of a top-level structure. With 0, the ray misses.
    pub structure: u64,
    pub origin: [f32; 3],
    pub t_min: f32,
    pub direction: [f32; 3],
    pub t_max: f32,
    /// SPIR-V's `RayFlags`.
    pub flags: u32,
    pub cull_mask: u32,
}

impl Ray {
    pub const OPAQUE: u32 = 1;
    pub const NO_OPAQUE: u32 = 2;
    pub const TERMINATE_ON_FIRST_HIT: u32 = 4;
    pub const CULL_BACK_FACING: u32 = 0x10;
    pub const CULL_FRONT_FACING: u32 = 0x20;
    pub const CULL_OPAQUE: u32 = 0x40;
    pub const CULL_NO_OPAQUE: u32 = 0x80;
    pub const SKIP_TRIANGLES: u32 = 0x100;
    pub const SKIP_BOXES: u32 = 0x200;

    #[inline(always)]
    pub(super) fn transformed(&self, matrix: &Matrix) -> ([f32; 3], [f32; 3]) {
        (transform_point(matrix, self.origin), transform_vector(matrix, self.direction))
    }
}

/// An intersection. A box candidate's `t` is the ray's `t_min`.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Hit {
    pub t: f32,
    pub barycentrics: [f32; 2],
    pub primitive: u32,
    pub geometry: u32,
    pub(super) instance: u32,
    pub(super) leaf: Link,
    pub(super) slot: u16,
    pub(super) flags: u16,
}

impl Hit {
    pub(super) const PRESENT: u16 = 1;
    pub(super) const TRIANGLE: u16 = 2;
    pub(super) const OPAQUE: u16 = 4;
    pub(super) const FRONT_FACING: u16 = 8;

    #[inline]
    pub fn is_front_facing(&self) -> bool {
        self.flags & Self::FRONT_FACING != 0
    }

    #[inline]
    pub fn is_opaque(&self) -> bool {
        self.flags & Self::OPAQUE != 0
    }

    #[inline]
    pub fn is_triangle(&self) -> bool {
        self.flags & Self::TRIANGLE != 0
    }

    #[inline]
    fn if_present(&self) -> Option<&Self> {
        (self.flags & Self::PRESENT != 0).then_some(self)
    }
}

/// The numbers of the instance that a hit is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instance {
    pub id: u32,
    pub custom_index: u32,
    /// `instanceShaderBindingTableRecordOffset`.
    pub record_offset: u32,
}

/// How far a walk has come. Any other value counts as finished.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Phase(u32);

impl Phase {
    pub const FINISHED: Self = Self(0);
    pub const STARTED: Self = Self(1);
    pub const AT_CANDIDATE: Self = Self(2);
    pub const TERMINATED: Self = Self(3);
    pub const INVALID_RAY: Self = Self(4);
    pub const NO_STRUCTURE: Self = Self(5);
    pub const BOTTOM_LEVEL_TRACED: Self = Self(6);
    pub const DAMAGED_TOP: Self = Self(7);
    pub const NO_BOTTOM_LEVEL: Self = Self(8);
    pub const DAMAGED_BOTTOM: Self = Self(9);
}

/// The children that a ray has met and not yet visited, the nearest last. Entry 0 is always [`Link::END`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Stack {
    /// The bits of the `t` at which the ray enters each. The low three are junk.
    pub keys: [i32; 256 + WIDTH],
    pub links: [Link; 256 + WIDTH],
}

impl Stack {
    /// A node may be visited, or an instance entered, with up to this many entries. A `u8` then always counts them.
    pub const ROOMY: u8 = (255 - WIDTH) as u8;

    /// Drops the entries that begin beyond `t_max`, and returns how many are left. Taking an entry then needs no test.
    #[inline(always)]
    pub fn prune(&mut self, depth: u8, t_max: f32) -> u8 {
        let (limit, mut kept) = (t_max.abs().to_bits() as i32 | 7, 1u8);
        for index in 1..usize::from(depth) {
            let (key, link) = (self.keys[index], self.links[index]);
            (self.keys[usize::from(kept)], self.links[usize::from(kept)]) = (key, link);
            kept += u8::from(key <= limit);
        }
        kept
    }
}

// Each level leaves its end and up to seven children of each node on the way down.
const _: () = assert!(2 * (1 + 7 * MAX_HEIGHT) <= Stack::ROOMY as u32);

/// One ray's traversal, which stops at each candidate. It holds no host pointer, and any bits are safe to advance.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Walk {
    pub(super) ray: Ray,
    pub(super) phase: Phase,
    pub(super) t_max: f32,
    pub(super) committed: Hit,
    pub(super) candidate: Hit,
    /// The instance that the ray is in, or was in last.
    pub(super) instance: u32,
    /// The nodes that the ray may still visit at the top level, and in the instance.
    pub(super) top_budget: u32,
    pub(super) bottom_budget: u32,
    /// The entries on the stack.
    pub(super) depth: u8,
    /// A bit for each triangle of the candidate's leaf that is still to be tested.
    pub(super) pending: u8,
    unused: [u8; 2],
    pub(super) stack: Stack,
}

impl Walk {
    #[inline]
    pub fn start(&mut self, ray: &Ray) {
        (self.ray, self.phase, self.t_max) = (*ray, Phase::STARTED, ray.t_max);
        (self.committed.flags, self.candidate.flags) = (0, 0);
    }

    #[inline]
    pub fn ray(&self) -> &Ray {
        &self.ray
    }

    /// The non-opaque triangle or the box at which [`advance`](super::advance()) stopped. `None` if the walk is over.
    #[inline]
    pub fn candidate(&self) -> Option<&Hit> {
        self.candidate.if_present()
    }

    /// The closest hit so far.
    #[inline]
    pub fn committed(&self) -> Option<&Hit> {
        self.committed.if_present()
    }

    /// Commits the candidate, if it is a triangle.
    #[inline]
    pub fn confirm(&mut self) {
        if let Some(&hit) = self.candidate().filter(|hit| hit.is_triangle()) {
            self.commit(hit);
        }
    }

    /// Commits the candidate at `t`, if it is a box and `t` is within the ray's current range.
    #[inline]
    pub fn generate(&mut self, t: f32) -> bool {
        let is_accepted =
            self.candidate().is_some_and(|hit| !hit.is_triangle()) && self.ray.t_min <= t && t <= self.t_max;
        if is_accepted {
            self.commit(Hit { t, ..self.candidate });
        }
        is_accepted
    }

    fn commit(&mut self, hit: Hit) {
        (self.committed, self.t_max) = (hit, hit.t);
        if self.ray.flags & Ray::TERMINATE_ON_FIRST_HIT != 0 {
            self.terminate();
        } else {
            self.depth = self.stack.prune(self.depth, hit.t);
        }
    }

    /// The committed hit's `t`, or else the ray's `t_max`.
    #[inline]
    pub fn t_max(&self) -> f32 {
        self.t_max
    }

    /// Makes the next advance end the walk. The candidate stays until then.
    #[inline]
    pub fn terminate(&mut self) {
        if self.fault().is_none() {
            self.phase = Phase::TERMINATED;
        }
    }

    /// Whether [`Self::terminate`] or a first hit has ended the walk.
    #[inline]
    pub fn is_terminated(&self) -> bool {
        self.phase == Phase::TERMINATED
    }

    /// What ended the walk early. The hit that was committed before stands.
    #[inline]
    pub fn fault(&self) -> Option<Fault> {
        let Ray { structure: address, origin, direction, t_min, t_max, .. } = self.ray;
        Some(match self.phase {
            Phase::INVALID_RAY => Fault::InvalidRay { origin, direction, t_min, t_max },
            Phase::NO_STRUCTURE => Fault::TracedNoStructure { address },
            Phase::BOTTOM_LEVEL_TRACED => Fault::TracedBottomLevel { address },
            Phase::DAMAGED_TOP => Fault::TracedDamage { address },
            Phase::NO_BOTTOM_LEVEL => {
                Fault::NoBottomLevel { instance: self.instance, reference: self.fields(self.instance).reference }
            }
            Phase::DAMAGED_BOTTOM => Fault::TracedDamage { address: self.fields(self.instance).reference },
            _ => return None,
        })
    }

    #[inline]
    pub fn instance(&self, hit: &Hit) -> Instance {
        let InstanceFields { custom_index_and_mask, record_offset_and_flags, .. } = self.fields(hit.instance);
        Instance {
            id: hit.instance,
            custom_index: custom_index_and_mask & 0xff_ffff,
            record_offset: record_offset_and_flags & 0xff_ffff,
        }
    }

    /// The rows of the instance's transform.
    #[inline]
    pub fn object_to_world(&self, hit: &Hit) -> [[f32; 4]; 3] {
        self.read_instance(hit.instance, offset_of!(InstanceRecord, object_to_world))
    }

    /// The rows of the inverse of the instance's transform.
    #[inline]
    pub fn world_to_object(&self, hit: &Hit) -> [[f32; 4]; 3] {
        self.read_instance(hit.instance, offset_of!(InstanceRecord, world_to_object))
    }

    /// The ray's origin and direction in the instance's space.
    #[inline]
    pub fn object_ray(&self, hit: &Hit) -> ([f32; 3], [f32; 3]) {
        self.ray.transformed(&self.world_to_object(hit))
    }

    /// Whether the hit is in a structure that was built without `ALLOW_DATA_ACCESS`. Its vertices are there all the same.
    pub fn hides_vertices(&self, hit: &Hit) -> bool {
        let allowed = ash::vk::BuildAccelerationStructureFlagsKHR::ALLOW_DATA_ACCESS.as_raw();
        bottom_level(self.fields(hit.instance).reference).is_some_and(|bottom| bottom.header.build_flags & allowed == 0)
    }

    /// A triangle's vertices in the instance's space.
    pub fn vertices(&self, hit: &Hit) -> [[f32; 3]; 3] {
        let bottom = addresses::reach(self.fields(hit.instance).reference);
        let first = Kind::Triangles.record_offset(hit.leaf.index()) + 4 * usize::from(hit.slot);
        let at = |row: usize| bottom.try_read(first + 4 * row * hit.leaf.count()).unwrap_or(0.0);
        [0, 3, 6].map(|row| [at(row), at(row + 1), at(row + 2)])
    }

    #[inline]
    fn fields(&self, instance: u32) -> InstanceFields {
        self.read_instance(instance, offset_of!(InstanceRecord, fields))
    }

    /// Part of an instance's record, or zeros if there is none.
    #[inline]
    fn read_instance<T: Pod>(&self, instance: u32, offset: usize) -> T {
        let top = addresses::reach(self.ray.structure);
        top.try_read(Kind::Instances.record_offset(instance) + offset).unwrap_or(T::zeroed())
    }
}
