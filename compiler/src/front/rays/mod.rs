//! Ray queries, and the stages of a ray-tracing pipeline.
//!
//! Both talk to the ray unit through locals that stay in memory ([`crate::abi::RayCall`]). An operand is stored to a row,
//! and a result or a built-in is loaded from one.

mod queries;
mod stages;

use super::Translator;
use super::instruction::Handled;
use crate::abi::{Exchange, RayService, RayWords};
use crate::error::{Result, invalid};
use crate::ir::{self, Builder, Expr, Exprs, Local, LocalId, RayOp, Ty};
use crate::row_of;
use crate::spirv::{Id, Instruction};
use rspirv::spirv::Op;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

#[derive(Default)]
pub struct Rays {
    /// By the local of the variable that holds them.
    queries: FxHashMap<LocalId, queries::Queries>,
    /// The [`crate::abi::StageRows`] of a ray-tracing stage.
    stage_rows: Option<LocalId>,
    /// The incoming payload or callable data.
    incoming: Option<LocalId>,
    attributes: Option<LocalId>,
}

/// The rows of a local from one on.
#[derive(Clone, Copy)]
pub struct Rows<'b> {
    local: LocalId,
    first: Expr<'b>,
}

impl<'b> Rows<'b> {
    /// A local that no pass takes out of memory.
    fn add_local(b: &Builder, rows: usize) -> LocalId {
        let local = b.add_local(Local { slots: rows as u32, wide: false });
        b.pin(local);
        local
    }

    fn of(b: &'b Builder, local: LocalId) -> Self {
        Self { local, first: b.int(0) }
    }

    pub fn at(self, row: usize) -> Self {
        Self { first: self.first + row as u32, ..self }
    }

    pub fn read(self, ty: Ty) -> Expr<'b> {
        self.first.apply(ir::Op::LoadLocal(self.local, ty))
    }

    fn read_floats(self, count: usize) -> Exprs<'b> {
        (0..count).map(|row| self.at(row).read(Ty::F32)).collect()
    }

    pub fn write(self, words: &[Expr<'b>]) {
        let b = self.first.builder;
        words.iter().enumerate().for_each(|(row, &word)| b.store_local(self.local, self.at(row).first, word));
    }
}

impl<'b> Translator<'b> {
    pub(super) fn rays(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        match inst.op {
            Op::ConvertUToAccelerationStructureKHR => Ok(Some(match self.data(inst.id(0))?[..] {
                [address] if address.ty() == Ty::I64 => smallvec![address],
                [low, high] => smallvec![low.pack(high)],
                _ => return Err(invalid!("{} is not a device address", inst.id(0))),
            })),
            Op::TraceRayKHR => self.trace_ray(inst).map(|()| Some(Exprs::new())),
            Op::ExecuteCallableKHR => self.execute_callable(inst).map(|()| Some(Exprs::new())),
            Op::ReportIntersectionKHR => self.report_intersection(inst).map(|is_hit| Some(smallvec![is_hit])),
            _ => self.ray_query(inst),
        }
    }

    /// Writes a [`RayWords`], given the structure, the flags and the cull mask, and the four operands from the origin on.
    fn write_ray(&mut self, rows: Rows<'b>, [structure, flags, cull_mask]: [Id; 3], rest: &[u32]) -> Result<()> {
        let structure = self.scalar(structure)?;
        rows.at(row_of!(RayWords, structure)).write(&[structure.low(), structure.high()]);
        rows.at(row_of!(RayWords, flags)).write(&[self.scalar(flags)?]);
        rows.at(row_of!(RayWords, cull_mask)).write(&[self.scalar(cull_mask)? & 0xff]);
        let places = [
            (row_of!(RayWords, origin), 3),
            (row_of!(RayWords, t_min), 1),
            (row_of!(RayWords, direction), 3),
            (row_of!(RayWords, t_max), 1),
        ];
        for ((row, count), &id) in places.into_iter().zip(rest) {
            let floats = self.data(Id(id))?;
            if floats.len() != count || floats[0].ty() != Ty::F32 {
                return Err(invalid!("{} is not {count} floats of 32 bits", Id(id)));
            }
            rows.at(row).write(&floats);
        }
        Ok(())
    }

    fn call_ray_unit(&mut self, service: RayService, rows: LocalId, data: Option<LocalId>) {
        self.interface.uses_rays = true;
        self.b.emit(ir::Op::Rays(RayOp { service, rows, data }), &[]);
    }

    /// Makes a call in which the ray unit may find a fault, and gives the row of the result.
    fn ask_ray_unit(&mut self, service: RayService, rows: LocalId, data: Option<LocalId>) -> Rows<'b> {
        let exchange = Rows::of(self.b, rows);
        self.with_ray_faults(exchange.at(row_of!(Exchange, fault)), |this| this.call_ray_unit(service, rows, data));
        exchange.at(row_of!(Exchange, result))
    }
}
