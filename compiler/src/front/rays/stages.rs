//! The variables, built-ins and instructions of `SPV_KHR_ray_tracing`.
//!
//! Payloads, callable data and hit attributes are locals that stay in memory. The ray unit copies them row by row between
//! the lanes of a caller and those of its callee.

use super::Rows;
use crate::abi::{RayContext, RayService, StageRows, Verdict};
use crate::error::{Result, invalid};
use crate::front::Translator;
use crate::front::layout::LARGE_SLOTS;
use crate::front::pointer::{Memory, Place, Pointer, Slot};
use crate::ir::{Expr, LocalId, Ty};
use crate::spirv::{Id, Instruction};
use crate::{Stage, StageMask, row_of};
use rspirv::spirv::{BuiltIn, Op, StorageClass};
use std::mem::offset_of;

/// The stages that may trace rays.
const TRACING: StageMask = StageMask::RAY_GENERATION.or(StageMask::CLOSEST_HIT).or(StageMask::MISS);

impl<'b> Translator<'b> {
    /// Fails unless the shader is of one of these stages.
    fn stage_rows(&self, stages: StageMask, what: impl std::fmt::Debug) -> Result<Rows<'b>> {
        let rows = self.rays.stage_rows.filter(|_| stages.contains(self.request.stage));
        rows.map(|local| Rows::of(self.b, local)).ok_or_else(|| invalid!("{what:?} needs the {stages} stage"))
    }

    /// Translates the entry point, between taking its inputs from the ray unit and giving its results back.
    pub(in crate::front) fn ray_stage(&mut self) -> Result<()> {
        let rows = self.receive_invocation()?;
        let (_, outcome) = self.b.block(|end| {
            self.end = end;
            self.inline(self.entry.function)
        });
        if self.rays.incoming.is_some() || self.request.stage == Stage::AnyHit {
            self.call_ray_unit(RayService::Deliver, rows, self.rays.incoming);
        }
        outcome.map(drop)
    }

    /// Gives the local of the [`StageRows`].
    fn receive_invocation(&mut self) -> Result<LocalId> {
        let rows = Rows::add_local(self.b, size_of::<StageRows>() / 4);
        self.rays.stage_rows = Some(rows);
        // Slang leaves what a shader passes on out of the list.
        let (module, entry) = (self.module, self.entry);
        let is_own = |id: &Id| {
            entry.interface.contains(id) || module.entry_points().iter().all(|other| !other.interface.contains(id))
        };
        for id in module.globals().filter(|inst| inst.op == Op::Variable).filter_map(|inst| inst.result).filter(is_own)
        {
            let (class, ty) = self.types.pointer(self.type_of(id)?)?;
            match class {
                StorageClass::RayPayloadKHR | StorageClass::CallableDataKHR => _ = self.cleared_local(id, ty)?,
                _ if !entry.interface.contains(&id) => {}
                StorageClass::IncomingRayPayloadKHR | StorageClass::IncomingCallableDataKHR => {
                    self.rays.incoming = Some(self.passed_local(id, ty)?);
                }
                StorageClass::HitAttributeKHR if self.request.stage != Stage::Intersection => {
                    self.rays.attributes = Some(self.passed_local(id, ty)?);
                }
                StorageClass::HitAttributeKHR => self.rays.attributes = Some(self.cleared_local(id, ty)?),
                _ => {}
            }
        }
        self.call_ray_unit(RayService::Receive, rows, self.rays.incoming);
        if self.rays.attributes.is_some() && self.request.stage != Stage::Intersection {
            self.call_ray_unit(RayService::ReceiveAttributes, rows, self.rays.attributes);
        }
        if self.request.stage == Stage::AnyHit {
            Rows::of(self.b, rows).at(row_of!(StageRows, verdict)).write(&[self.b.int(Verdict::Accept as u32)]);
        }
        Ok(rows)
    }

    /// The local of a variable that goes from one shader to another.
    fn passed_local(&mut self, id: Id, ty: Id) -> Result<LocalId> {
        if self.types.holds_host_addresses(ty) {
            return Err(invalid!("{id} passes an opaque type or a logical pointer to another shader"));
        }
        let is_new = !self.locals.of_globals.contains_key(&id);
        self.global_local(id, ty).inspect(|&local| _ = is_new.then(|| self.b.pin(local)))
    }

    /// As other variables do, it starts as zeros.
    fn cleared_local(&mut self, id: Id, ty: Id) -> Result<LocalId> {
        let local = self.passed_local(id, ty)?;
        if self.types.get(ty)?.slots > LARGE_SLOTS {
            self.b.fill_local(local, 0);
        } else {
            let zeros = self.zeros(ty)?;
            self.store(&Pointer { pointee: ty, place: Place::Local(local, Slot::first(self.b)) }, &zeros)?;
        }
        Ok(local)
    }

    /// Where a variable in one of the extension's storage classes lies.
    pub(in crate::front) fn ray_variable(&mut self, id: Id, class: StorageClass, ty: Id) -> Result<Place<'b>> {
        let rows = self.stage_rows(StageMask::RAY_TRACING, class)?;
        if class != StorageClass::ShaderRecordBufferKHR {
            return Ok(Place::Local(self.passed_local(id, ty)?, Slot::first(self.b)));
        }
        self.interface.ray_inputs.record = true;
        let [low, high] = [0, 1].map(|word| rows.at(row_of!(StageRows, record) + word).read(Ty::I32));
        Ok(Place::Memory(Memory::at_device_address(low.pack(high))))
    }

    /// The scalar with this index in a built-in.
    pub(in crate::front) fn ray_built_in(&mut self, built_in: BuiltIn, index: usize, ty: Ty) -> Option<Expr<'b>> {
        use BuiltIn::*;
        let (rows, inputs) = (Rows::of(self.b, self.rays.stage_rows?), &mut self.interface.ray_inputs);
        let object_ray = row_of!(StageRows, exchange.details.object_ray);
        let (is_used, row, count) = match built_in {
            LaunchSizeKHR => return Some(self.b.context_word(offset_of!(RayContext, launch_size) + 4 * index.min(2))),
            LaunchIdKHR => (&mut inputs.launch, row_of!(StageRows, launch), 3),
            WorldRayOriginKHR => (&mut inputs.ray, row_of!(StageRows, ray.origin), 3),
            WorldRayDirectionKHR => (&mut inputs.ray, row_of!(StageRows, ray.direction), 3),
            RayTminKHR => (&mut inputs.ray, row_of!(StageRows, ray.t_min), 1),
            IncomingRayFlagsKHR => (&mut inputs.ray, row_of!(StageRows, ray.flags), 1),
            CullMaskKHR => (&mut inputs.ray, row_of!(StageRows, ray.cull_mask), 1),
            RayTmaxKHR => (&mut inputs.hit, row_of!(StageRows, hit.t), 1),
            HitKindKHR => (&mut inputs.hit, row_of!(StageRows, hit.kind), 1),
            PrimitiveId => (&mut inputs.hit, row_of!(StageRows, hit.primitive), 1),
            RayGeometryIndexKHR => (&mut inputs.hit, row_of!(StageRows, hit.geometry), 1),
            InstanceId => (&mut inputs.hit, row_of!(StageRows, hit.instance), 1),
            InstanceCustomIndexKHR => (&mut inputs.hit, row_of!(StageRows, hit.custom_index), 1),
            ObjectRayOriginKHR => (&mut inputs.object_ray, object_ray, 3),
            ObjectRayDirectionKHR => (&mut inputs.object_ray, object_ray + 3, 3),
            ObjectToWorldKHR => (&mut inputs.object_to_world, row_of!(StageRows, exchange.details.object_to_world), 12),
            WorldToObjectKHR => (&mut inputs.world_to_object, row_of!(StageRows, exchange.details.world_to_object), 12),
            HitTriangleVertexPositionsKHR => (&mut inputs.vertices, row_of!(StageRows, exchange.details.vertices), 9),
            _ => return None,
        };
        *is_used = true;
        Some(rows.at(row + index.min(count - 1)).read(if ty == Ty::F32 { ty } else { Ty::I32 }))
    }

    /// The local of the variable that an instruction passes on.
    fn outgoing(&mut self, pointer: Id) -> Result<LocalId> {
        use StorageClass::*;
        let class = self.types.pointer(self.type_of(pointer)?)?.0;
        match (class, self.pointer(pointer)?.place) {
            (
                RayPayloadKHR | IncomingRayPayloadKHR | CallableDataKHR | IncomingCallableDataKHR,
                Place::Local(local, slot),
            ) if slot.plus(0).constant() == Some(0) => Ok(local),
            _ => Err(invalid!("{pointer} is neither a payload nor callable data")),
        }
    }

    pub(super) fn trace_ray(&mut self, inst: &Instruction) -> Result<()> {
        let rows = self.stage_rows(TRACING, inst.op)?;
        let ray = rows.at(row_of!(StageRows, exchange.operands.ray));
        self.write_ray(ray, [0, 1, 2].map(|at| inst.id(at)), inst.rest(6))?;
        rows.at(row_of!(StageRows, exchange.operands.record_offset)).write(&[self.scalar(inst.id(3))? & 0xf]);
        rows.at(row_of!(StageRows, exchange.operands.record_stride)).write(&[self.scalar(inst.id(4))? & 0xf]);
        rows.at(row_of!(StageRows, exchange.operands.index)).write(&[self.scalar(inst.id(5))? & 0xffff]);
        let payload = self.outgoing(inst.id(10))?;
        self.ask_ray_unit(RayService::Trace, rows.local, Some(payload));
        Ok(())
    }

    pub(super) fn execute_callable(&mut self, inst: &Instruction) -> Result<()> {
        let rows = self.stage_rows(TRACING.or(StageMask::CALLABLE), inst.op)?;
        rows.at(row_of!(StageRows, exchange.operands.index)).write(&[self.scalar(inst.id(0))?]);
        let data = self.outgoing(inst.id(1))?;
        self.ask_ray_unit(RayService::Execute, rows.local, Some(data));
        Ok(())
    }

    pub(super) fn report_intersection(&mut self, inst: &Instruction) -> Result<Expr<'b>> {
        let rows = self.stage_rows(StageMask::INTERSECTION, inst.op)?;
        rows.at(row_of!(StageRows, exchange.operands.t)).write(&[self.scalar(inst.id(0))?]);
        rows.at(row_of!(StageRows, exchange.operands.kind)).write(&[self.scalar(inst.id(1))?]);
        let verdict = self.ask_ray_unit(RayService::Report, rows.local, self.rays.attributes).read(Ty::I32);
        self.b.branch(verdict.equals(Verdict::Terminate as u32), || self.end_invocation());
        Ok(verdict.equals(Verdict::Accept as u32))
    }

    /// `OpIgnoreIntersectionKHR` and `OpTerminateRayKHR`.
    pub(in crate::front) fn judge_intersection(&mut self, op: Op) -> Result<()> {
        let verdict = if op == Op::IgnoreIntersectionKHR { Verdict::Ignore } else { Verdict::Terminate };
        let rows = self.stage_rows(StageMask::ANY_HIT, op)?;
        rows.at(row_of!(StageRows, verdict)).write(&[self.b.int(verdict as u32)]);
        self.end_invocation();
        Ok(())
    }
}
