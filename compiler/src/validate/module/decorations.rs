//! Whether each decoration suits its target.

use crate::limits;
use crate::spirv::{Class, Decorated, Id, Instruction, Kind};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::INT;
use rspirv::spirv::{BuiltIn, Decoration, FPRoundingMode, Op, Scope, StorageClass};

/// The storage classes that can have a location. Only those of inputs and outputs have a meaning.
const LOCATED: [StorageClass; 8] = {
    use StorageClass::*;
    [
        Input,
        Output,
        RayPayloadKHR,
        IncomingRayPayloadKHR,
        HitAttributeKHR,
        CallableDataKHR,
        IncomingCallableDataKHR,
        ShaderRecordBufferKHR,
    ]
};

fn groups<'m>(c: Checker<'_, 'm>) -> impl Iterator<Item = &'m [Decorated]> + use<'m> {
    c.module.all_decorations().chunk_by(|a, b| (a.target, a.member) == (b.target, b.member))
}

/// Bounds the cost of every later look-up.
pub fn check_counts(c: Checker) {
    if let Some(group) = groups(c).find(|group| group.len() > limits::DECORATIONS) {
        let (target, limit) = (group[0].target, limits::DECORATIONS);
        c.report(Rule::Limit, target, format_args!("{target} has {} decorations; the limit is {limit}", group.len()));
    }
}

pub fn check(c: Checker) {
    for inst in c.module.globals().take_while(|inst| !inst.op.is_type()) {
        let on_group = inst.op == Op::DecorateId && c.opcode(inst.id(0)) == Op::DecorationGroup;
        check!(c, !on_group, Rule::Decoration, &inst, "OpDecorateId cannot decorate a decoration group");
        if matches!(inst.op, Op::GroupDecorate | Op::GroupMemberDecorate) {
            let group = inst.id(0);
            check!(
                c,
                c.opcode(group) == Op::DecorationGroup,
                Rule::Decoration,
                &inst,
                "{group} is not a decoration group"
            );
        }
    }
    for group in groups(c) {
        let Some(target) = c.module.definition(group[0].target) else { continue };
        if target.op == Op::DecorationGroup {
            continue;
        }
        if !c.spend(group.len() * group.len() / 8) {
            return;
        }
        for (index, decorated) in group.iter().enumerate() {
            let at = decorated.instruction as usize;
            // The compiler heeds a built-in wherever it finds one.
            if c.settle(Rule::Decoration, at, placement(c, decorated, &target))
                || decorated.decoration == Decoration::BuiltIn
            {
                vulkan_rules(c, decorated, &target);
            }
            check_pairs(c, decorated, &group[..index]);
        }
    }
}

fn check_pairs(c: Checker, later: &Decorated, earlier: &[Decorated]) {
    use Decoration::*;
    let (at, name) = (later.instruction as usize, later.decoration);
    for first in earlier {
        match (first.decoration.min(name), first.decoration.max(name)) {
            (UserSemantic, UserSemantic) => {}
            (a, b) if a == b => {
                let same = c.module.decoration_operands(first) == c.module.decoration_operands(later);
                let (rule, how) = if same {
                    (Rule::RepeatedDecoration, "")
                } else {
                    (Rule::ConflictingDecoration, " with different values")
                };
                return c.report(rule, at, format_args!("{} has {name:?} twice{how}", c.label(later.target)));
            }
            (a @ Block, b @ BufferBlock)
            | (a @ RowMajor, b @ ColMajor)
            | (a @ FPFastMathMode, b @ NoContraction)
            | (a @ Restrict, b @ Aliased)
            | (a @ RestrictPointer, b @ AliasedPointer) => {
                c.report(Rule::Decoration, at, format_args!("{} has both {a:?} and {b:?}", c.label(later.target)));
            }
            (BuiltIn, other @ (Location | Component)) => {
                c.report(Rule::BuiltInLocation, at, format_args!("a built-in cannot have a {other:?}"));
            }
            _ => {}
        }
    }
}

fn placement(c: Checker, decorated: &Decorated, target: &Instruction) -> Checked {
    use Decoration::*;
    let (name, id) = (decorated.decoration, decorated.target);
    let by_id = c.module.instruction(decorated.instruction as usize).op == Op::DecorateId;
    let takes_ids = matches!(name, UniformId | CounterBuffer | AlignmentId | MaxByteOffsetId);
    ensure!(by_id == takes_ids, "{name:?} {} OpDecorateId", if takes_ids { "needs" } else { "cannot come in an" });
    let replaced = c.declared.vulkan_memory_model && matches!(name, Coherent | Volatile);
    ensure!(!replaced, "the Vulkan memory model has operands in place of {name:?}");
    if let Some(member) = decorated.member {
        ensure!(c.member(id, member.into()).is_some(), "{} has no member {member}", c.label(id));
        let whole = matches!(name, SpecId | Block | BufferBlock | ArrayStride | Aliased | Uniform | UniformId | Index)
            || matches!(name, Binding | DescriptorSet | FPRoundingMode | FPFastMathMode | NoContraction | NonUniform)
            || matches!(name, InputAttachmentIndex | NoSignedWrap | NoUnsignedWrap | RestrictPointer | AliasedPointer);
        ensure!(!whole, "{name:?} cannot decorate a member");
        return Ok(());
    }
    let (op, kind) = (target.op, c.types.kind(id));
    let pointer = c.module.variable(id).or(target.result_type.and_then(|ty| c.types.pointer(ty)));
    let (suits, wanted) = match name {
        RowMajor | ColMajor | MatrixStride => (false, "a member"),
        SpecId => (
            matches!(op, Op::SpecConstant | Op::SpecConstantTrue | Op::SpecConstantFalse),
            "a scalar specialisation constant",
        ),
        Block | BufferBlock | GLSLShared | GLSLPacked => (kind == Kind::Struct, "a structure type"),
        ArrayStride => (matches!(kind, Kind::Array { .. } | Kind::Pointer { .. }), "an array or pointer type"),
        BuiltIn => {
            let size = c.module.decoration_operands(decorated) == [self::BuiltIn::WorkgroupSize as u32];
            (op == Op::Variable || size && op.is_constant(), "a variable, or for WorkgroupSize a constant")
        }
        NoPerspective | Flat | Patch | Centroid | Sample | Restrict | Aliased | Volatile | Coherent | NonWritable
        | NonReadable | XfbBuffer | XfbStride | Component | Stream | RestrictPointer | AliasedPointer
        | PerPrimitiveEXT => (
            (target.is_variable() || op == Op::FunctionParameter) && pointer.is_some(),
            "a variable or a pointer parameter",
        ),
        Invariant | Location | Index | Binding | DescriptorSet | InputAttachmentIndex => {
            (target.is_variable(), "a variable")
        }
        RelaxedPrecision => (kind == Kind::None, "something other than a type"),
        Uniform | UniformId => (c.type_of(id).is_ok(), "a value"),
        FPRoundingMode => (op == Op::FConvert, "an OpFConvert"),
        NoSignedWrap | NoUnsignedWrap => {
            let wraps = matches!(op, Op::IAdd | Op::ISub | Op::IMul | Op::ShiftLeftLogical | Op::SNegate | Op::ExtInst);
            (wraps, "integer arithmetic that can wrap")
        }
        _ => return Ok(()),
    };
    ensure!(suits, "{name:?} decorates {}, an Op{op:?}, but belongs on {wanted}", c.label(id));
    if let (NonWritable, Some((class, ty))) = (name, pointer) {
        let writable = match class {
            StorageClass::Private | StorageClass::Function => c.since(4),
            StorageClass::UniformConstant => c.types.image(c.types.innermost(ty)).is_some_and(|image| !image.sampled),
            class => !matches!(class, StorageClass::Input | StorageClass::Output | StorageClass::Workgroup),
        };
        ensure!(writable || op == Op::FunctionParameter, "NonWritable cannot decorate this {class:?} variable");
    }
    Ok(())
}

fn vulkan_rules(c: Checker, decorated: &Decorated, target: &Instruction) {
    use Decoration::*;
    use StorageClass::{Input, Output, StorageBuffer, UniformConstant};
    let (name, at) = (decorated.decoration, decorated.instruction as usize);
    let operand = c.module.decoration_operands(decorated).first().copied().unwrap_or(0);
    let pointer = target.result_type.and_then(|ty| c.types.pointer(ty));
    let only = |rule, classes: &[StorageClass]| {
        if let Some((class, _)) = pointer {
            check!(
                c,
                classes.contains(&class),
                rule,
                at,
                "{name:?} is on a {class:?} variable, but belongs on {classes:?}"
            );
        }
    };
    match name {
        GLSLShared | GLSLPacked => c.report(Rule::GlslLayout, at, format_args!("Vulkan has no {name:?} layout")),
        Location => only(Rule::LocationClass, &LOCATED),
        PerPrimitiveEXT => only(Rule::Decoration, &[Input, Output]),
        Component => {
            only(Rule::LocationClass, &LOCATED);
            let member = decorated.member.and_then(|member| c.member(decorated.target, member.into()));
            member.or(pointer.map(|(_, ty)| ty)).into_iter().for_each(|ty| check_component(c, at, ty, operand));
        }
        Flat | NoPerspective | Sample | Centroid => {
            let local = matches!(pointer, Some((StorageClass::Function, _)));
            only(if local { Rule::InterpolatedLocal } else { Rule::InterpolationClass }, &[Input, Output]);
        }
        Index => only(Rule::Decoration, &[Output]),
        Binding | DescriptorSet => only(Rule::BindingClass, &[UniformConstant, StorageClass::Uniform, StorageBuffer]),
        InputAttachmentIndex => only(Rule::AttachmentClass, &[UniformConstant]),
        FPRoundingMode => {
            let known = operand == self::FPRoundingMode::RTE as u32 || operand == self::FPRoundingMode::RTZ as u32;
            check!(c, known, Rule::RoundingMode, at, "Vulkan rounds only by RTE and RTZ");
        }
        FPFastMathMode => {
            _ = c.settle(Rule::FastMath, at, crate::validate::entry::check_fast_math_flags(operand).map(drop))
        }
        UniformId => _ = c.settle(Rule::Decoration, at, uniform_scope(c, Id(operand), target)),
        BuiltIn => crate::validate::entry::check_built_in_decoration(c, decorated, target),
        _ => {}
    }
}

fn uniform_scope(c: Checker, id: Id, target: &Instruction) -> Checked {
    c.constant(id, INT.bits(32).scalar())?;
    let known = c.fixed_integer(id).is_none_or(|it| it == Scope::Workgroup as i128 || it == Scope::Subgroup as i128);
    ensure!(known, "the scope {} is neither Workgroup nor Subgroup", c.label(id));
    let earlier = c.module.definition(id).is_some_and(|scope| scope.index < target.index);
    ensure!(earlier, "the scope {} is defined after the value that it decorates", c.label(id));
    Ok(())
}

fn check_component(c: Checker, at: usize, ty: Id, component: u32) {
    let number = c.types.levels(ty).take(3).find_map(|ty| c.types.number(ty));
    let Some(number) = number.filter(|number| number.class != Class::Bool) else {
        return c.report(Rule::ComponentType, at, format_args!("{} cannot have a Component", c.show(ty)));
    };
    let (rule, fault) = match (component, number.bits == 64) {
        (4.., _) => (Rule::ComponentRange, "a location has components 0 to 3"),
        (_, true) if number.count > 2 => (Rule::LongComponent, "it fills more than a location"),
        (1 | 3, true) => (Rule::OddComponent, "64-bit data starts at 0 or 2"),
        (_, true) if component + 2 * number.count > 4 => {
            (Rule::WideComponentOverflow, "it would pass the location's end")
        }
        _ if component + number.count > 4 => (Rule::ComponentOverflow, "it would pass the location's end"),
        _ => return,
    };
    c.report(rule, at, format_args!("{number} cannot have Component {component}: {fault}"));
}
