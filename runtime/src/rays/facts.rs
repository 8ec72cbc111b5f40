//! What a shader is told of a ray and its intersections, and what is wrong with a ray.

use super::structure::{Fault, Hit, Ray, Walk};
use super::unit::Column;
use pumice_compiler::abi::{Exchange, HitWords, RayFault, RayService, RayWords};
use pumice_compiler::row_of;

pub const SKIP_CLOSEST_HIT: u32 = 0x8;
/// A ray has at most one flag of each set.
const EXCLUSIVE_FLAGS: [u32; 3] = [
    Ray::OPAQUE | Ray::NO_OPAQUE | Ray::CULL_OPAQUE | Ray::CULL_NO_OPAQUE,
    Ray::CULL_BACK_FACING | Ray::CULL_FRONT_FACING | Ray::SKIP_TRIANGLES,
    Ray::SKIP_TRIANGLES | Ray::SKIP_BOXES,
];

#[inline]
pub fn ray_of(RayWords { structure: [low, high], origin, t_min, direction, t_max, flags, cull_mask }: RayWords) -> Ray {
    Ray { structure: u64::from(low) | u64::from(high) << 32, origin, t_min, direction, t_max, flags, cull_mask }
}

/// Notes in `rows` which of the specification's rules for its operands a ray breaks.
pub fn check_ray(ray: &RayWords, rows: Column) {
    let is_finite = ray.origin.iter().chain(&ray.direction).all(|component| component.is_finite());
    if !is_finite || ray.t_min.is_nan() || ray.t_max.is_nan() {
        rows.note_fault(RayFault::NotFinite, [0; 2]);
    } else if ray.t_min < 0.0 || ray.t_min > ray.t_max {
        rows.note_fault(RayFault::Bounds, [ray.t_min, ray.t_max].map(f32::to_bits));
    } else if EXCLUSIVE_FLAGS.iter().any(|set| (ray.flags & set).count_ones() > 1) {
        rows.note_fault(RayFault::Flags, [ray.flags, 0]);
    }
}

/// Notes in `rows` what the walk has found wrong with its structure.
pub fn check_walk(walk: &Walk, rows: Column) {
    let words = |address: u64| [address as u32, (address >> 32) as u32];
    match walk.fault() {
        Some(Fault::TracedNoStructure { address }) => rows.note_fault(RayFault::NoStructure, words(address)),
        Some(Fault::TracedBottomLevel { address }) => rows.note_fault(RayFault::BottomLevel, words(address)),
        Some(Fault::TracedDamage { address }) => rows.note_fault(RayFault::Damaged, words(address)),
        Some(Fault::NoBottomLevel { instance, .. }) => rows.note_fault(RayFault::LostInstance, [instance, 0]),
        // An invalid ray has been noted at its start.
        _ => {}
    }
}

/// Leaves `kind` for the caller.
#[inline]
pub fn hit_words(walk: &Walk, hit: &Hit) -> HitWords {
    let instance = walk.instance(hit);
    HitWords {
        kind: 0,
        t: hit.t,
        barycentrics: hit.barycentrics,
        primitive: hit.primitive,
        geometry: hit.geometry,
        instance: instance.id,
        custom_index: instance.custom_index,
        record_offset: instance.record_offset,
        is_front_facing: hit.is_front_facing().into(),
        is_opaque: hit.is_opaque().into(),
    }
}

/// Fills in the member of [`Exchange::details`] that a service stands for.
pub fn write_detail(service: RayService, walk: &Walk, hit: &Hit, rows: Column) {
    let columns = |rows: [[f32; 4]; 3]| [0, 1, 2, 3].map(|column| rows.map(|row| row[column]));
    match service {
        RayService::ObjectRay => {
            rows.write(row_of!(Exchange, details.object_ray), <[[f32; 3]; 2]>::from(walk.object_ray(hit)))
        }
        RayService::ObjectToWorld => {
            rows.write(row_of!(Exchange, details.object_to_world), columns(walk.object_to_world(hit)))
        }
        RayService::WorldToObject => {
            rows.write(row_of!(Exchange, details.world_to_object), columns(walk.world_to_object(hit)))
        }
        RayService::Vertices => rows.write(row_of!(Exchange, details.vertices), walk.vertices(hit)),
        _ => unreachable!("{service:?} is no detail"),
    }
}
