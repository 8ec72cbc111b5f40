//! The instructions of `SPV_KHR_ray_query`.
//!
//! A query takes one slot of its variable, which holds nothing. The slot's number selects the query's rows and its
//! traversal, in two locals that go with the variable.

use super::Rows;
use crate::abi::{Details, Exchange, HitWords, QueryRows, RayService, WALK_BYTES};
use crate::error::{Result, invalid};
use crate::front::Translator;
use crate::front::instruction::Handled;
use crate::front::pointer::Place;
use crate::ir::{Expr, Exprs, LocalId, Ty};
use crate::row_of;
use crate::spirv::{Id, Instruction};
use rspirv::spirv::Op;
use smallvec::smallvec;

const EXCHANGE_ROWS: usize = size_of::<Exchange>() / 4;
const QUERY_ROWS: usize = size_of::<QueryRows>() / 4;
const HIT_ROWS: usize = size_of::<HitWords>() / 4;

#[derive(Clone, Copy)]
pub struct Queries {
    rows: LocalId,
    walks: LocalId,
}

#[derive(Clone, Copy)]
struct Query<'b> {
    all: Queries,
    index: Expr<'b>,
}

impl<'b> Query<'b> {
    fn exchange(self) -> Rows<'b> {
        Rows::of(self.index.builder, self.all.rows)
    }

    fn rows(self) -> Rows<'b> {
        Rows { local: self.all.rows, first: self.index * QUERY_ROWS as u32 }.at(EXCHANGE_ROWS)
    }

    fn hit(self, is_committed: bool) -> Rows<'b> {
        self.rows().at(row_of!(QueryRows, hits) + usize::from(is_committed) * HIT_ROWS)
    }
}

/// Where the result of an instruction that reads a query comes from.
enum Source {
    /// The first row in [`QueryRows`], and the number of rows.
    Own(usize, usize),
    /// The same in [`HitWords`].
    Hit(usize, usize),
    /// The same in [`Details`], once the ray unit has filled them in.
    Detail(RayService, usize, usize),
}

fn source(op: Op) -> Option<Source> {
    use self::Source::{Detail, Hit, Own};
    use Op::*;
    let object_ray = row_of!(Details, object_ray);
    Some(match op {
        RayQueryGetRayTMinKHR => Own(row_of!(QueryRows, ray.t_min), 1),
        RayQueryGetRayFlagsKHR => Own(row_of!(QueryRows, ray.flags), 1),
        RayQueryGetWorldRayOriginKHR => Own(row_of!(QueryRows, ray.origin), 3),
        RayQueryGetWorldRayDirectionKHR => Own(row_of!(QueryRows, ray.direction), 3),
        RayQueryGetIntersectionCandidateAABBOpaqueKHR => {
            Own(row_of!(QueryRows, hits) + row_of!(HitWords, is_opaque), 1)
        }
        RayQueryGetIntersectionTypeKHR => Hit(row_of!(HitWords, kind), 1),
        RayQueryGetIntersectionTKHR => Hit(row_of!(HitWords, t), 1),
        RayQueryGetIntersectionBarycentricsKHR => Hit(row_of!(HitWords, barycentrics), 2),
        RayQueryGetIntersectionPrimitiveIndexKHR => Hit(row_of!(HitWords, primitive), 1),
        RayQueryGetIntersectionGeometryIndexKHR => Hit(row_of!(HitWords, geometry), 1),
        RayQueryGetIntersectionInstanceIdKHR => Hit(row_of!(HitWords, instance), 1),
        RayQueryGetIntersectionInstanceCustomIndexKHR => Hit(row_of!(HitWords, custom_index), 1),
        RayQueryGetIntersectionInstanceShaderBindingTableRecordOffsetKHR => Hit(row_of!(HitWords, record_offset), 1),
        RayQueryGetIntersectionFrontFaceKHR => Hit(row_of!(HitWords, is_front_facing), 1),
        RayQueryGetIntersectionObjectRayOriginKHR => Detail(RayService::ObjectRay, object_ray, 3),
        RayQueryGetIntersectionObjectRayDirectionKHR => Detail(RayService::ObjectRay, object_ray + 3, 3),
        RayQueryGetIntersectionObjectToWorldKHR => {
            Detail(RayService::ObjectToWorld, row_of!(Details, object_to_world), 12)
        }
        RayQueryGetIntersectionWorldToObjectKHR => {
            Detail(RayService::WorldToObject, row_of!(Details, world_to_object), 12)
        }
        RayQueryGetIntersectionTriangleVertexPositionsKHR => {
            Detail(RayService::Vertices, row_of!(Details, vertices), 9)
        }
        _ => return None,
    })
}

impl<'b> Translator<'b> {
    pub(super) fn ray_query(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        let service = match inst.op {
            Op::RayQueryInitializeKHR => return self.initialize_query(inst).map(|()| Some(Exprs::new())),
            Op::RayQueryProceedKHR => RayService::Proceed,
            Op::RayQueryTerminateKHR => RayService::Terminate,
            Op::RayQueryConfirmIntersectionKHR => RayService::Confirm,
            Op::RayQueryGenerateIntersectionKHR => RayService::Generate,
            op => return source(op).map(|source| self.read_query(inst, source)).transpose(),
        };
        let query = self.query_at(inst.id(0))?;
        if service == RayService::Generate {
            query.exchange().at(row_of!(Exchange, operands.t)).write(&[self.scalar(inst.id(1))?]);
        }
        let result = self.ask_about(query, service);
        Ok(Some(if service == RayService::Proceed { smallvec![result.read(Ty::I32).differs(0)] } else { smallvec![] }))
    }

    fn query_at(&mut self, pointer: Id) -> Result<Query<'b>> {
        let Place::Local(variable, slot) = self.pointer(pointer)?.place else {
            return Err(invalid!("{pointer} does not point to a private or function variable"));
        };
        if !self.rays.queries.contains_key(&variable) {
            let count = self.b.local(variable).slots as usize;
            self.take_private_bytes((count * (size_of::<QueryRows>() + WALK_BYTES)) as u64)?;
            let sizes = [EXCHANGE_ROWS + count * QUERY_ROWS, count * WALK_BYTES / 4];
            let [rows, walks] = sizes.map(|rows| Rows::add_local(self.b, rows));
            self.rays.queries.insert(variable, Queries { rows, walks });
        }
        Ok(Query { all: self.rays.queries[&variable], index: slot.plus(0) })
    }

    fn ask_about(&mut self, query: Query<'b>, service: RayService) -> Rows<'b> {
        query.exchange().at(row_of!(Exchange, operands.index)).write(&[query.index]);
        self.ask_ray_unit(service, query.all.rows, Some(query.all.walks))
    }

    /// The traversal starts with the next call of the ray unit.
    fn initialize_query(&mut self, inst: &Instruction) -> Result<()> {
        let query = self.query_at(inst.id(0))?;
        self.write_ray(query.rows().at(row_of!(QueryRows, ray)), [1, 2, 3].map(|at| inst.id(at)), inst.rest(4))?;
        query.rows().at(row_of!(QueryRows, is_new)).write(&[self.b.int(1)]);
        query.hit(true).at(row_of!(HitWords, kind)).write(&[self.b.int(0)]);
        query.hit(true).at(row_of!(HitWords, t)).write(&[self.scalar(inst.id(7))?]);
        Ok(())
    }

    fn read_query(&mut self, inst: &Instruction, source: Source) -> Result<Exprs<'b>> {
        let query = self.query_at(inst.id(0))?;
        let (rows, count) = match source {
            Source::Own(row, count) => (query.rows().at(row), count),
            Source::Hit(row, count) => (query.hit(self.constant(inst.id(1))? != 0).at(row), count),
            Source::Detail(service, row, count) => {
                let is_committed = self.b.int((self.constant(inst.id(1))? != 0).into());
                query.exchange().at(row_of!(Exchange, operands.kind)).write(&[is_committed]);
                self.ask_about(query, service);
                (query.exchange().at(row_of!(Exchange, details) + row), count)
            }
        };
        Ok(match self.types.leaves(Self::result_type(inst))?.first().map(|scalar| scalar.ty()) {
            Some(Ty::F32) => rows.read_floats(count),
            Some(Ty::Bool) => smallvec![rows.read(Ty::I32).differs(0)],
            _ => smallvec![rows.read(Ty::I32)],
        })
    }
}
