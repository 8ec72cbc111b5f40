//! The steps of one walk while it advances.

use super::instances::bottom_level;
use super::intersect::{Shear, Slabs};
use super::layout::{InstanceRecord, Kind, Link, NODE_BYTES, Name, Node, Structure, WIDTH};
use super::walk::{Hit, Phase, Ray, Stack, Walk};
use crate::addresses;
use crate::memory::MemoryRange;
use crate::simd::{prefetch, sort_falling};
use ash::vk::GeometryInstanceFlagsKHR as InstanceFlags;
use fearless_simd::i32x8;
use fearless_simd::prelude::*;
use std::hint::{cold_path, select_unpredictable};

/// Stands with the ray's flags for an instance that reverses facing.
const FLIP_FACING: u32 = 1 << 31;

/// The error is the phase in which the walk stops.
pub type Step<T = ()> = Result<T, Phase>;

/// What a walk needs while it advances and must not keep: host pointers, and values that are safe only as computed.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lane {
    /// The structure that the ray is in.
    memory: MemoryRange,
    slabs: Slabs,
    t_min: f32,
    /// Finite.
    t_max: f32,
    /// The node or leaf to visit next.
    pub link: Link,
    budget: u32,
    /// The walk's index.
    pub walk: u16,
    depth: u8,
    /// A bit for each triangle of the leaf that is still to be tested exactly.
    pub pending: u8,
    pub kind: Kind,
    shear: Shear,
    /// The ray's flags as the instance changes them.
    flags: u32,
    top: MemoryRange,
}

impl Lane {
    pub fn new() -> Self {
        let (memory, slabs, shear) = (MemoryRange::EMPTY, Slabs::default(), Shear::default());
        let (link, kind, top) = (Link::END, Kind::Instances, memory);
        let (t_min, t_max) = (0.0, 0.0);
        Self { memory, slabs, t_min, t_max, link, budget: 0, walk: 0, depth: 0, pending: 0, kind, shear, flags: 0, top }
    }

    /// Takes up a walk where it stopped.
    #[inline(always)]
    pub fn begin<S: Simd>(&mut self, simd: S, walk: &mut Walk) -> Step {
        let ray = &walk.ray;
        walk.candidate.flags = 0;
        if walk.phase != Phase::STARTED && walk.phase != Phase::AT_CANDIDATE {
            return Err(walk.phase);
        }
        if !(is_finite(ray.origin, ray.direction) && 0.0 <= ray.t_min && ray.t_min <= ray.t_max) {
            return Err(Phase::INVALID_RAY);
        }
        let top = match Structure::open(addresses::reach(ray.structure)) {
            Ok(top) if top.kind == Kind::Instances => top,
            Ok(_) => return Err(Phase::BOTTOM_LEVEL_TRACED),
            Err(_) if ray.structure == 0 => return Err(Phase::FINISHED),
            Err(super::Fault::NotAStructure) => return Err(Phase::NO_STRUCTURE),
            Err(_) => return Err(Phase::DAMAGED_TOP),
        };
        (self.top, self.t_min, self.t_max, self.pending) = (top.memory, ray.t_min, walk.t_max.min(f32::MAX), 0);
        (walk.stack.keys[0], walk.stack.links[0]) = (0, Link::END);
        if walk.phase == Phase::STARTED {
            (walk.top_budget, self.depth, self.link) = (top.most_nodes(), 1, top.header.root);
            if top.header.records != 1 {
                self.aim_at_top(simd, walk);
            } else if !self.enter(simd, walk, 0)? {
                // The root of a lone instance culls as well as the top level's would.
                return Err(Phase::FINISHED);
            }
            return Ok(());
        }
        walk.top_budget = walk.top_budget.min(top.most_nodes());
        if walk.depth == 0 || !self.aim_at_instance(simd, walk, walk.instance)? {
            return Err(Phase::FINISHED);
        }
        (self.budget, self.depth) = (self.budget.min(walk.bottom_budget), walk.depth);
        if self.kind == Kind::Triangles && walk.pending != 0 {
            (self.link, self.pending) = (walk.candidate.leaf, walk.pending);
        } else {
            self.pop(&walk.stack);
        }
        Ok(())
    }

    #[inline(always)]
    fn aim_at_top<S: Simd>(&mut self, simd: S, walk: &Walk) {
        (self.memory, self.kind, self.budget) = (self.top, Kind::Instances, walk.top_budget);
        self.slabs = Slabs::new(simd, walk.ray.origin, walk.ray.direction);
    }

    /// Moves the ray to the root of an instance, unless it can hit nothing there.
    #[inline(always)]
    fn aim_at_instance<S: Simd>(&mut self, simd: S, walk: &mut Walk, instance: u32) -> Step<bool> {
        let offset = Kind::Instances.record_offset(instance);
        let record: InstanceRecord = self.top.try_read(offset).ok_or(Phase::DAMAGED_TOP)?;
        if (record.fields.custom_index_and_mask >> 24) & walk.ray.cull_mask == 0 {
            return Ok(false);
        }
        walk.instance = instance;
        let bottom = bottom_level(record.fields.reference).ok_or(Phase::NO_BOTTOM_LEVEL)?;
        let skip = if bottom.kind == Kind::Triangles { Ray::SKIP_TRIANGLES } else { Ray::SKIP_BOXES };
        let (origin, direction) = walk.ray.transformed(&record.world_to_object);
        if walk.ray.flags & skip != 0 || !is_finite(origin, direction) {
            return Ok(false);
        }
        (self.memory, self.kind, self.budget) = (bottom.memory, bottom.kind, bottom.most_nodes());
        (self.slabs, self.shear) = (Slabs::new(simd, origin, direction), Shear::new(origin, direction));
        self.flags = flags_in(InstanceFlags::from_raw(record.fields.record_offset_and_flags >> 24), walk.ray.flags);
        self.link = bottom.header.root;
        Ok(true)
    }

    /// As [`Self::aim_at_instance`], and marks on the stack where the instance ends.
    #[inline(always)]
    fn enter<S: Simd>(&mut self, simd: S, walk: &mut Walk, instance: u32) -> Step<bool> {
        let is_entered = self.aim_at_instance(simd, walk, instance)?;
        let depth = usize::from(self.depth);
        (walk.stack.keys[depth], walk.stack.links[depth]) = (0, Link::END);
        self.depth += u8::from(is_entered);
        Ok(is_entered)
    }

    fn damage(&self) -> Phase {
        if self.kind == Kind::Instances { Phase::DAMAGED_TOP } else { Phase::DAMAGED_BOTTOM }
    }

    #[inline(always)]
    fn pop(&mut self, stack: &Stack) {
        self.depth = self.depth.wrapping_sub(1);
        self.link = stack.links[usize::from(self.depth)];
    }

    /// Asks for the node or the triangles that come next.
    #[inline(always)]
    pub fn prefetch(&self) {
        let link = self.link;
        let offset =
            select_unpredictable(link.is_node(), link.node_offset(), Kind::Triangles.record_offset(link.index()));
        let start = self.memory.as_ptr().wrapping_add(offset);
        for line in 0..4 {
            prefetch(start.wrapping_add(64 * line));
        }
    }

    /// Pushes the children that the ray meets, and takes the next entry.
    #[inline(always)]
    pub fn visit_node<S: Simd>(&mut self, simd: S, stack: &mut Stack) -> Step {
        let node = match self.memory.get(self.link.node_offset(), NODE_BYTES) {
            Some(node) if self.budget != 0 && self.depth <= Stack::ROOMY => node,
            _ => {
                cold_path();
                return Err(self.damage());
            }
        };
        self.budget -= 1;
        let (is_met, entry) = self.slabs.test(simd, node, self.t_min, self.t_max);
        let keys = (entry.bitcast::<i32x8<S>>() & 0x7fff_fff8) | i32x8::simd_from(simd, [0, 1, 2, 3, 4, 5, 6, 7]);
        let (keys, links) = sort_falling(is_met.select(keys, i32x8::splat(simd, -1)), node.read(Node::CHILDREN_OFFSET));
        let depth = usize::from(self.depth);
        stack.keys[depth..depth + WIDTH].copy_from_slice(&keys);
        stack.links[depth..depth + WIDTH].copy_from_slice(bytemuck::cast_slice(&links));
        self.depth += is_met.to_bitmask().count_ones() as u8;
        self.pop(stack);
        Ok(())
    }

    /// Finds the triangles of a leaf that need the exact test. If there are none, takes the next entry.
    #[inline(always)]
    pub fn sift_triangles<S: Simd>(&mut self, simd: S, stack: &Stack) -> Step {
        let rows = Shear::rows(self.memory, self.link).ok_or(Phase::DAMAGED_BOTTOM)?;
        self.pending = self.shear.sift(simd, rows, self.link.count()) as u8;
        let is_done = self.pending == 0;
        self.depth = self.depth.wrapping_sub(u8::from(is_done));
        self.link = select_unpredictable(is_done, stack.links[usize::from(self.depth)], self.link);
        Ok(())
    }

    /// Tests the pending triangles, and takes the next entry.
    #[inline(always)]
    pub fn cross_triangles(&mut self, walk: &mut Walk) -> Step {
        let leaf = self.link;
        let rows = Shear::rows(self.memory, leaf).ok_or(Phase::DAMAGED_BOTTOM)?;
        while self.pending != 0 {
            let slot = self.pending.trailing_zeros() as usize % WIDTH;
            self.pending &= self.pending - 1;
            let Some(crossing) = self.shear.cross(rows, leaf.count(), slot) else { continue };
            let is_front_facing = crossing.is_front_facing != (self.flags & FLIP_FACING != 0);
            let cull = select_unpredictable(is_front_facing, Ray::CULL_FRONT_FACING, Ray::CULL_BACK_FACING);
            if !((self.t_min < crossing.t) & (crossing.t < walk.t_max) & (self.flags & cull == 0)) {
                continue;
            }
            let Some(mut hit) = self.hit(walk, Kind::Triangles, slot)? else { continue };
            (hit.t, hit.barycentrics) = (crossing.t, crossing.barycentrics);
            hit.flags |= Hit::TRIANGLE | (u16::from(is_front_facing) * Hit::FRONT_FACING);
            // Only a candidate can be seen to be met twice, so an opaque triangle has all of its border.
            match (hit.is_opaque(), crossing.is_owned) {
                (false, true) => return Err(self.offer(walk, hit)),
                (false, false) => continue,
                (true, _) => {}
            }
            (walk.committed, walk.t_max, self.t_max) = (hit, hit.t, hit.t);
            if self.flags & Ray::TERMINATE_ON_FIRST_HIT != 0 {
                return Err(Phase::TERMINATED);
            }
            self.depth = walk.stack.prune(self.depth, hit.t);
        }
        self.pop(&walk.stack);
        Ok(())
    }

    /// Handles boxes, instances and the ends of levels, until a node or a leaf of triangles is next.
    #[inline(always)]
    pub fn change_course<S: Simd>(&mut self, simd: S, walk: &mut Walk) -> Step {
        while self.kind != Kind::Instances && self.link != Link::END {
            if self.link.is_node() || self.kind == Kind::Triangles {
                return Ok(());
            }
            if let Some(hit) = self.hit(walk, Kind::Boxes, 0)? {
                return Err(self.offer(walk, hit));
            }
            self.pop(&walk.stack);
        }
        let was_in_instance = self.kind != Kind::Instances;
        if !was_in_instance {
            walk.top_budget = self.budget;
        } else if self.depth == 0 {
            return Err(Phase::FINISHED);
        } else {
            self.pop(&walk.stack);
        }
        while !self.link.is_node() {
            if self.link == Link::END {
                return Err(Phase::FINISHED);
            }
            if self.depth > Stack::ROOMY {
                return Err(Phase::DAMAGED_TOP);
            }
            if self.enter(simd, walk, self.link.index())? {
                return Ok(());
            }
            self.pop(&walk.stack);
        }
        if was_in_instance {
            self.aim_at_top(simd, walk);
        }
        Ok(())
    }

    /// A hit on a primitive of the current leaf, unless its opacity culls it.
    #[inline(always)]
    fn hit(&self, walk: &Walk, kind: Kind, slot: usize) -> Step<Option<Hit>> {
        let name: Name = self.memory.try_read(Name::offset(kind, self.link, slot)).ok_or(Phase::DAMAGED_BOTTOM)?;
        let is_opaque = (self.flags & Ray::OPAQUE != 0) | (name.is_opaque() & (self.flags & Ray::NO_OPAQUE == 0));
        let cull = if is_opaque { Ray::CULL_OPAQUE } else { Ray::CULL_NO_OPAQUE };
        Ok((self.flags & cull == 0).then_some(Hit {
            t: self.t_min,
            barycentrics: [0.0; 2],
            primitive: name.primitive(),
            geometry: name.geometry(),
            instance: walk.instance,
            leaf: self.link,
            slot: slot as u16,
            flags: Hit::PRESENT | (u16::from(is_opaque) * Hit::OPAQUE),
        }))
    }

    /// Stops at a candidate.
    #[inline(always)]
    fn offer(&self, walk: &mut Walk, hit: Hit) -> Phase {
        (walk.candidate, walk.bottom_budget, walk.depth, walk.pending) = (hit, self.budget, self.depth, self.pending);
        Phase::AT_CANDIDATE
    }
}

#[inline(always)]
fn is_finite([a, b, c]: [f32; 3], [d, e, f]: [f32; 3]) -> bool {
    // Zero times an infinity or NaN is NaN.
    (a * 0.0 + b * 0.0 + c * 0.0) + (d * 0.0 + e * 0.0 + f * 0.0) == 0.0
}

/// The flags that have the effect of a ray's and an instance's together.
#[inline(always)]
fn flags_in(instance: InstanceFlags, ray: u32) -> u32 {
    let when = |flag, bits: u32| if instance.contains(flag) { bits } else { 0 };
    let forced = when(InstanceFlags::FORCE_OPAQUE, Ray::OPAQUE) | when(InstanceFlags::FORCE_NO_OPAQUE, Ray::NO_OPAQUE);
    let opacity = if ray & (Ray::OPAQUE | Ray::NO_OPAQUE) == 0 { forced } else { 0 };
    let disabled = when(InstanceFlags::TRIANGLE_FACING_CULL_DISABLE, Ray::CULL_BACK_FACING | Ray::CULL_FRONT_FACING);
    ray & !(disabled | FLIP_FACING) | opacity | when(InstanceFlags::TRIANGLE_FLIP_FACING, FLIP_FACING)
}
