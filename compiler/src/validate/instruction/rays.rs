//! The instructions of ray queries and of the ray-tracing stages.

use super::{Body, Verdict, ray_constants};
use crate::StageMask;
use crate::spirv::{Id, Instruction, Kind};
use crate::validate::checker::{Checked, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{BOOL, FLOAT, INT, RAY_TRANSFORM, Shape, TRIANGLE, UINT, Want, result_type};
use rspirv::spirv::{Op, StorageClass};

/// The stages that can trace a ray.
pub const TRACING: StageMask = StageMask::RAY_GENERATION.or(StageMask::CLOSEST_HIT).or(StageMask::MISS);
/// The stages that can run a callable shader.
pub const CALLING: StageMask = TRACING.or(StageMask::CALLABLE);

const WORD: Want = INT.bits(32).scalar();
const DISTANCE: Want = FLOAT.bits(32).scalar();
const VECTOR: Want = FLOAT.bits(32).count(3);

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    let only = |stages, what| c.restrict(Rule::Stage, stages, inst, what);
    Some(match inst.op {
        Op::TraceRayKHR => {
            only(TRACING, "tracing a ray");
            trace(c, inst)
        }
        Op::ExecuteCallableKHR => {
            only(CALLING, "running a callable shader");
            let classes = [StorageClass::CallableDataKHR, StorageClass::IncomingCallableDataKHR];
            c.value(inst.id(0), UINT.bits(32).scalar()).and_then(|_| argument(c, inst.id(1), classes))
        }
        Op::ReportIntersectionKHR => {
            only(StageMask::INTERSECTION, "reporting an intersection");
            ray_constants::hit_kind(c, inst);
            c.result(inst, BOOL.scalar()).and_then(|_| operands(c, inst, 0, &[DISTANCE, UINT.bits(32).scalar()]))
        }
        Op::IgnoreIntersectionKHR | Op::TerminateRayKHR => {
            only(StageMask::ANY_HIT, "ignoring an intersection or ending a ray");
            Ok(())
        }
        Op::ConvertUToAccelerationStructureKHR => convert(c, inst),
        Op::RayQueryInitializeKHR => initialize(c, inst),
        Op::RayQueryTerminateKHR | Op::RayQueryConfirmIntersectionKHR => query(c, inst.id(0)),
        Op::RayQueryGenerateIntersectionKHR => query(c, inst.id(0)).and_then(|()| operands(c, inst, 1, &[DISTANCE])),
        op => ask(c, inst, answer(op)?),
    })
}

/// The result of an instruction that asks something of a ray query.
fn answer(op: Op) -> Option<Shape> {
    use Op::*;
    Some(Shape::Number(match op {
        RayQueryProceedKHR | RayQueryGetIntersectionFrontFaceKHR | RayQueryGetIntersectionCandidateAABBOpaqueKHR => {
            BOOL.scalar()
        }
        RayQueryGetRayTMinKHR | RayQueryGetIntersectionTKHR => DISTANCE,
        RayQueryGetRayFlagsKHR
        | RayQueryGetIntersectionTypeKHR
        | RayQueryGetIntersectionInstanceCustomIndexKHR
        | RayQueryGetIntersectionInstanceIdKHR
        | RayQueryGetIntersectionInstanceShaderBindingTableRecordOffsetKHR
        | RayQueryGetIntersectionGeometryIndexKHR
        | RayQueryGetIntersectionPrimitiveIndexKHR => WORD,
        RayQueryGetIntersectionBarycentricsKHR => FLOAT.bits(32).count(2),
        RayQueryGetWorldRayOriginKHR
        | RayQueryGetWorldRayDirectionKHR
        | RayQueryGetIntersectionObjectRayOriginKHR
        | RayQueryGetIntersectionObjectRayDirectionKHR => VECTOR,
        RayQueryGetIntersectionObjectToWorldKHR | RayQueryGetIntersectionWorldToObjectKHR => {
            return Some(RAY_TRANSFORM);
        }
        RayQueryGetIntersectionTriangleVertexPositionsKHR => return Some(TRIANGLE),
        _ => return None,
    }))
}

fn ask(c: &Body, inst: &Instruction, answer: Shape) -> Checked {
    query(c, inst.id(0))?;
    // A specialised length counts as wrong, since the compiler gives a fixed number of elements.
    c.shaped(result_type(inst), answer, "the result", &|length| c.fixed_integer(length).unwrap_or(0) as u64)?;
    let Some(intersection) = inst.ids(1).next() else { return Ok(()) };
    c.constant(intersection, WORD)?;
    let value = c.fixed_integer(intersection).unwrap_or(0);
    ensure!(matches!(value, 0 | 1), "the intersection is {value}, not 0 (the candidate) or 1 (the committed one)");
    Ok(())
}

fn operands(c: &Body, inst: &Instruction, first: usize, wanted: &[Want]) -> Checked {
    inst.ids(first).zip(wanted).try_for_each(|(id, &want)| c.value(id, want).map(drop))
}

fn query(c: &Body, pointer: Id) -> Checked {
    let (class, ty) = c.pointer(pointer)?;
    ensure!(c.types.kind(ty) == Kind::RayQuery, "{} points to {}, not to a ray query", c.label(pointer), c.show(ty));
    ensure!(matches!(class, StorageClass::Function | StorageClass::Private), "there are no ray queries in {class:?}");
    Ok(())
}

fn structure(c: &Body, ty: Id, what: &str) -> Checked {
    let fits = c.types.kind(ty) == Kind::AccelerationStructure;
    ensure!(fits, "{what} has type {}, but must be an acceleration structure", c.show(ty));
    Ok(())
}

/// Checks the variable that a shader call passes.
fn argument(c: &Body, id: Id, classes @ [own, incoming]: [StorageClass; 2]) -> Checked {
    let fits = c.variable(id).is_some_and(|variable| classes.contains(&variable.class));
    ensure!(fits, "{} is not a variable in {own:?} or {incoming:?}", c.label(id));
    Ok(())
}

fn trace(c: &Body, inst: &Instruction) -> Checked {
    structure(c, c.type_of(inst.id(0))?, "the first operand")?;
    operands(c, inst, 1, &[WORD, WORD, WORD, WORD, WORD, VECTOR, DISTANCE, VECTOR, DISTANCE])?;
    ray_constants::ray(c, inst, &ray_constants::TRACED);
    argument(c, inst.id(10), [StorageClass::RayPayloadKHR, StorageClass::IncomingRayPayloadKHR])
}

fn initialize(c: &Body, inst: &Instruction) -> Checked {
    query(c, inst.id(0))?;
    structure(c, c.type_of(inst.id(1))?, "the second operand")?;
    operands(c, inst, 2, &[WORD, WORD, VECTOR, DISTANCE, VECTOR, DISTANCE])?;
    ray_constants::ray(c, inst, &ray_constants::QUERIED);
    Ok(())
}

fn convert(c: &Body, inst: &Instruction) -> Checked {
    structure(c, result_type(inst), "the result")?;
    let address = c.value(inst.id(0), UINT)?;
    let fits = matches!((address.bits, address.count), (64, 1) | (32, 2));
    ensure!(fits, "the address has type {address}, but must be a 64-bit integer or two of 32 bits");
    Ok(())
}
