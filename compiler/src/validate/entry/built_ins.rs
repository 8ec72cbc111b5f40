//! The stages, storage classes and types of built-in variables.

use super::{Entry, Length, WITH_SHARED_MEMORY, mesh_outputs};
use crate::StageMask;
use crate::spirv::{Decorated, Holds, Id, Instruction};
use crate::validate::checker::{Checker, check};
use crate::validate::module::shading_rate;
use crate::validate::resources::Variable;
use crate::validate::rules::Rule;
use crate::validate::values::{BOOL, FLOAT, INT, RAY_TRANSFORM, Shape, TRIANGLE, Want, result_type};
use rspirv::spirv::{BuiltIn, Capability, Decoration, StorageClass};

/// A variable, or a member of one, that is a built-in.
#[derive(Clone, Copy)]
pub struct BuiltInUse {
    pub built_in: BuiltIn,
    pub variable: Variable,
    pub member: Option<u32>,
    /// Its type for one vertex.
    pub ty: Id,
}

/// The stages that read and write a built-in, its type, and the numbers of its VUIDs: for the stage, for the storage
/// class as an output, and for the type. The one for the storage class as an input comes just before the last.
struct Row(StageMask, StageMask, Shape, [u32; 3]);

const WORD: Shape = Shape::Number(INT.bits(32).scalar());
const SIZE: Want = INT.bits(32).count(3);

fn row(built_in: BuiltIn) -> Option<Row> {
    use BuiltIn::*;
    use StageMask as S;
    let floats = |count| Shape::Number(FLOAT.bits(32).count(count));
    let float_array = |length| Shape::Array(FLOAT.bits(32).scalar(), length);
    let (boolean, size, mask) =
        (Shape::Number(BOOL.scalar()), Shape::Number(SIZE), Shape::Number(INT.bits(32).count(4)));
    let input = |stages, shape, first| Row(stages, S::NONE, shape, [first, first + 1, first + 2]);
    let indices =
        |count, first| Row(S::NONE, S::MESH, Shape::Number(INT.bits(32).count(count)), [first, first + 2, first + 3]);
    let last_stages = S::VERTEX.or(S::EVALUATION).or(S::GEOMETRY).or(S::MESH);
    let (with_vertices, with_ray) = (S::PRE_RASTER.or(S::MESH), S::HIT.or(S::MISS));
    Some(match built_in {
        Position => Row(S::PER_VERTEX, with_vertices, floats(4), [4318, 4319, 4321]),
        PointSize => Row(S::PER_VERTEX, with_vertices, floats(1), [4314, 4315, 4317]),
        ClipDistance => Row(S::PER_VERTEX.or(S::FRAGMENT), with_vertices, float_array(None), [4187, 4188, 4191]),
        CullDistance => Row(S::PER_VERTEX.or(S::FRAGMENT), with_vertices, float_array(None), [4196, 4197, 4200]),
        PrimitiveId => Row(S::PER_VERTEX.or(S::FRAGMENT).or(S::HIT), S::GEOMETRY.or(S::MESH), WORD, [4330, 4335, 4337]),
        Layer => Row(S::FRAGMENT, last_stages, WORD, [4272, 4274, 4276]),
        ViewportIndex => Row(S::FRAGMENT, last_stages, WORD, [4404, 4406, 4408]),
        TessLevelOuter => Row(S::EVALUATION, S::CONTROL, float_array(Some(4)), [4390, 4391, 4393]),
        TessLevelInner => Row(S::EVALUATION, S::CONTROL, float_array(Some(2)), [4394, 4395, 4397]),
        SampleMask => Row(S::FRAGMENT, S::FRAGMENT, Shape::Array(INT.bits(32).scalar(), None), [4357, 4358, 4359]),
        FragDepth => Row(S::NONE, S::FRAGMENT, floats(1), [4213, 4214, 4215]),
        FragStencilRefEXT => Row(S::NONE, S::FRAGMENT, Shape::Number(INT.scalar()), [4223, 4224, 4225]),
        BaseInstance => input(S::VERTEX, WORD, 4181),
        BaseVertex => input(S::VERTEX, WORD, 4184),
        DrawIndex => input(S::VERTEX.or(S::MESH_SHADING), WORD, 4207),
        InstanceIndex => input(S::VERTEX, WORD, 4263),
        VertexIndex => input(S::VERTEX, WORD, 4398),
        InvocationId => input(S::CONTROL.or(S::GEOMETRY), WORD, 4257),
        PatchVertices => input(S::TESSELLATION, WORD, 4308),
        TessCoord => input(S::EVALUATION, floats(3), 4387),
        FragCoord => input(S::FRAGMENT, floats(4), 4210),
        FrontFacing => input(S::FRAGMENT, boolean, 4229),
        HelperInvocation => input(S::FRAGMENT, boolean, 4239),
        PointCoord => input(S::FRAGMENT, floats(2), 4311),
        SampleId => input(S::FRAGMENT, WORD, 4354),
        SamplePosition => input(S::FRAGMENT, floats(2), 4360),
        ViewIndex => input(with_vertices.or(S::FRAGMENT), WORD, 4401),
        GlobalInvocationId => input(WITH_SHARED_MEMORY, size, 4236),
        LocalInvocationId => input(WITH_SHARED_MEMORY, size, 4281),
        LocalInvocationIndex => input(WITH_SHARED_MEMORY, WORD, 4284),
        NumSubgroups => input(WITH_SHARED_MEMORY, WORD, 4293),
        NumWorkgroups => input(WITH_SHARED_MEMORY, size, 4296),
        SubgroupId => input(WITH_SHARED_MEMORY, WORD, 4367),
        WorkgroupId => input(WITH_SHARED_MEMORY, size, 4422),
        WorkgroupSize => Row(S::NONE, S::NONE, size, [4426, 4426, 4427]),
        CullPrimitiveEXT => Row(S::NONE, S::MESH, boolean, [7034, 7035, 7036]),
        PrimitivePointIndicesEXT => indices(1, 7041),
        PrimitiveLineIndicesEXT => indices(2, 7047),
        PrimitiveTriangleIndicesEXT => indices(3, 7053),
        LaunchIdKHR => input(S::RAY_TRACING, size, 4266),
        LaunchSizeKHR => input(S::RAY_TRACING, size, 4269),
        WorldRayOriginKHR => input(with_ray, floats(3), 4431),
        WorldRayDirectionKHR => input(with_ray, floats(3), 4428),
        RayTminKHR => input(with_ray, floats(1), 4351),
        RayTmaxKHR => input(with_ray, floats(1), 4348),
        IncomingRayFlagsKHR => input(with_ray, WORD, 4248),
        CullMaskKHR => input(with_ray, WORD, 6735),
        InstanceId => input(S::HIT, WORD, 4254),
        InstanceCustomIndexKHR => input(S::HIT, WORD, 4251),
        RayGeometryIndexKHR => input(S::HIT, WORD, 4345),
        ObjectRayOriginKHR => input(S::HIT, floats(3), 4302),
        ObjectRayDirectionKHR => input(S::HIT, floats(3), 4299),
        ObjectToWorldKHR => input(S::HIT, RAY_TRANSFORM, 4305),
        WorldToObjectKHR => input(S::HIT, RAY_TRANSFORM, 4434),
        HitKindKHR => input(S::ANY_HIT.or(S::CLOSEST_HIT), WORD, 4242),
        HitTriangleVertexPositionsKHR => input(S::ANY_HIT.or(S::CLOSEST_HIT), TRIANGLE, 8747),
        // These have no rule for the stage, so their first number is never shown.
        DeviceIndex => input(S::ALL, WORD, 4204),
        SubgroupEqMask => input(S::ALL, mask, 4369),
        SubgroupGeMask => input(S::ALL, mask, 4371),
        SubgroupGtMask => input(S::ALL, mask, 4373),
        SubgroupLeMask => input(S::ALL, mask, 4375),
        SubgroupLtMask => input(S::ALL, mask, 4377),
        SubgroupLocalInvocationId => input(S::ALL, WORD, 4379),
        SubgroupSize => input(S::ALL, WORD, 4381),
        _ => return None,
    })
}

pub fn vuid(built_in: BuiltIn, number: u32) -> String {
    format!("VUID-{built_in:?}-{built_in:?}-{number:05}")
}

/// The constant that overrides every entry point's workgroup size.
pub fn workgroup_size(c: Checker) -> Option<Id> {
    let built_ins = c.module.all_decorations().iter().filter(|it| it.decoration == Decoration::BuiltIn);
    let sizes = built_ins.filter(|it| c.module.decoration_operands(it) == [BuiltIn::WorkgroupSize as u32]);
    sizes.map(|it| it.target).find(|&id| c.is_constant(id))
}

/// What can be said of a `BuiltIn` decoration without knowing its stage.
pub fn check_built_in_decoration(c: Checker, decorated: &Decorated, target: &Instruction) {
    let at = decorated.instruction as usize;
    let Some(built_in) = c.module.decoration_operands(decorated).first().and_then(|&it| BuiltIn::from_u32(it)) else {
        return;
    };
    if shading_rate::is_unused_rate(c, decorated) {
        return;
    }
    let Some(Row(.., [_, storage, typed])) = row(built_in) else {
        let instead = if built_in == BuiltIn::VertexId { "; use VertexIndex" } else { "" };
        return c.report(
            Rule::UnknownBuiltIn,
            at,
            format_args!("Pumice's stages have no built-in {built_in:?}{instead}"),
        );
    };
    let of_subgroups = (BuiltIn::SubgroupEqMask..=BuiltIn::SubgroupLtMask).contains(&built_in)
        || (BuiltIn::SubgroupSize..=BuiltIn::SubgroupLocalInvocationId).contains(&built_in);
    check!(c, !of_subgroups || decorated.member.is_none(), Rule::Decoration, at, "{built_in:?} cannot be a member");
    if target.op.is_constant() && built_in == BuiltIn::WorkgroupSize {
        if let Err(fault) = c.typed(result_type(target), SIZE, "WorkgroupSize") {
            c.report_as(Rule::BuiltInType, vuid(built_in, typed), at, format_args!("{fault}"));
        }
    } else if let Some(Variable { class, .. }) = c.variable(decorated.target)
        && !matches!(class, StorageClass::Input | StorageClass::Output)
    {
        c.report_as(Rule::BuiltInStorage, vuid(built_in, storage), at, format_args!("{built_in:?} is in {class:?}"));
    }
}

/// Checks a pointer type, since a block of built-ins exists only as an input or an output.
pub fn check_built_in_pointer(c: Checker, inst: &Instruction, class: StorageClass) {
    let block = c.types.innermost(inst.id(1));
    if !matches!(class, StorageClass::Input | StorageClass::Output)
        && c.types.holds(block).any(Holds::BUILT_IN)
        && let Some(built_in) = c.module.decoration(block, Some(0), Decoration::BuiltIn).and_then(BuiltIn::from_u32)
        && let Some(Row(.., [_, _, typed])) = row(built_in)
    {
        let message = format_args!("{} has the built-in {built_in:?}, but is in {class:?}", c.show(block));
        c.report_as(Rule::BuiltInBlockClass, vuid(built_in, typed - 1), inst, message);
    }
}

/// The built-ins among an entry point's inputs and outputs.
pub fn built_ins(c: Checker, entry: &Entry) -> Vec<BuiltInUse> {
    let mut uses = Vec::new();
    for variable in entry.listed_in(StorageClass::Input).chain(entry.listed_in(StorageClass::Output)) {
        let decoration =
            |target, member| c.module.decoration(target, member, Decoration::BuiltIn).and_then(BuiltIn::from_u32);
        let block = c.types.innermost(variable.ty);
        if let Some(built_in) = decoration(variable.id, None) {
            use BuiltIn::*;
            let arrayed = entry.is_arrayed(variable.class)
                && (entry.stage == StageMask::MESH
                    || matches!(built_in, Position | PointSize | ClipDistance | CullDistance));
            let ty = c.types.element(variable.ty).filter(|_| arrayed).unwrap_or(variable.ty);
            uses.push(BuiltInUse { built_in, variable, member: None, ty });
        } else if c.types.holds(block).any(Holds::BUILT_IN) && c.spend(c.members(block).len()) {
            let member = |(index, ty)| {
                Some(BuiltInUse { built_in: decoration(block, Some(index))?, variable, member: Some(index), ty })
            };
            uses.extend((0..).zip(c.members(block)).filter_map(member));
        }
    }
    uses
}

pub fn check_built_in(c: Checker, entry: &Entry, usage: BuiltInUse, length: Length) {
    let BuiltInUse { built_in, variable: Variable { id, class, ty: whole }, ty, member } = usage;
    let Some(Row(readers, writers, shape, [staged, written, typed])) = row(built_in) else { return };
    let report = |rule, number, message: std::fmt::Arguments| c.report_as(rule, vuid(built_in, number), id, message);
    let of_mesh = (entry.stage, class) == (StageMask::MESH, StorageClass::Output);
    let fault = if member.is_some() && c.types.levels(whole).count() > 1 + usize::from(entry.is_arrayed(class)) {
        Err(format!("{built_in:?} is in an array of blocks"))
    } else {
        c.shaped(ty, shape, format_args!("{built_in:?}"), length)
    };
    if let Err(fault) = fault {
        let number = mesh_outputs::type_vuid(built_in).filter(|_| of_mesh).unwrap_or(typed);
        report(Rule::BuiltInType, number, format_args!("{fault}"));
    } else if of_mesh {
        mesh_outputs::check_built_in(c, entry, usage, length);
    }

    let (stage, stages) = (entry.stage, readers.or(writers));
    if !entry.uses(id) {
        // Generators share declarations between stages.
    } else if stages == StageMask::NONE {
        report(Rule::BuiltInStorage, written, format_args!("{built_in:?} must be a constant"));
    } else if !stages.meets(stage) {
        let instead =
            if (built_in, stage) == (BuiltIn::InstanceId, StageMask::VERTEX) { "; use InstanceIndex" } else { "" };
        report(
            Rule::BuiltInStage,
            staged,
            format_args!("{built_in:?} belongs to the {stages} stage, not {stage}{instead}"),
        );
    } else if class == StorageClass::Input && !readers.meets(stage) {
        report(
            Rule::BuiltInStorage,
            written + u32::from(built_in == BuiltIn::PrimitiveId),
            format_args!("in the {stage} stage, {built_in:?} is an Output, not an Input"),
        );
    } else if class == StorageClass::Output && !writers.meets(stage) {
        let number = match built_in {
            BuiltIn::ClipDistance | BuiltIn::CullDistance => written + 1,
            BuiltIn::PrimitiveId => written - 1,
            _ => typed - 1,
        };
        report(
            Rule::BuiltInStorage,
            number,
            format_args!("in the {stage} stage, {built_in:?} is an Input, not an Output"),
        );
    } else if (built_in, stage) == (BuiltIn::PrimitiveId, StageMask::FRAGMENT) {
        // The grammar is content with the capability for ray tracing, and reports a module that has none at all.
        if c.has(Capability::RayTracingKHR) {
            let any_of = [Capability::Geometry, Capability::Tessellation, Capability::MeshShadingEXT];
            c.require(&any_of, Rule::FragmentPrimitiveId, id, "in the fragment stage, PrimitiveId");
        }
    } else if matches!(built_in, BuiltIn::Layer | BuiltIn::ViewportIndex)
        && stage.meets(StageMask::VERTEX.or(StageMask::EVALUATION))
    {
        let needed = if built_in == BuiltIn::Layer { Capability::ShaderLayer } else { Capability::ShaderViewportIndex };
        let any_of = [needed, Capability::ShaderViewportIndexLayerEXT];
        if !any_of.iter().any(|&capability| c.has(capability)) {
            report(
                c.judge_omission(&any_of, Rule::LayerStage).0,
                staged + 1,
                format_args!("in the {stage} stage, {built_in:?} needs the capability {needed:?}"),
            );
        }
    }
}
