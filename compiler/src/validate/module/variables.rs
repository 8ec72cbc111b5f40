//! What each storage class asks of a global variable.

use crate::spirv::{Holds, Id, Instruction, Kind};
use crate::validate::checker::{Checker, check};
use crate::validate::instruction;
use crate::validate::resources::{Resource, Variable};
use crate::validate::rules::Rule;
use rspirv::spirv::{Capability, Decoration, Op, StorageClass};

pub fn check(c: Checker) {
    for inst in c.module.globals().filter(Instruction::is_variable).take_while(|_| !c.log.is_hopeless()) {
        if inst.op == Op::UntypedVariableKHR && inst.operands.len() < 2 {
            c.report(Rule::UntypedVariable, &inst, format_args!("it has no data type"));
        } else if c.settle(Rule::Declaration, &inst, instruction::variable(c, &inst, true))
            && let Some(variable) = inst.result.and_then(|id| c.variable(id))
        {
            check_type(c, variable);
            check_runtime_array(c, variable);
            check_narrow_types(c, variable);
            check_initializer(c, variable, &inst);
            check_specialized_array(c, variable);
        }
    }
}

fn check_type(c: Checker, Variable { id, class, ty }: Variable) {
    use StorageClass::*;
    let (holds, element) = (c.types.holds(ty), c.types.element(ty).unwrap_or(ty));
    let decorated = |ty, decoration| c.module.is_decorated(ty, decoration);
    let is_struct = |ty| c.types.kind(ty) == Kind::Struct;
    match class {
        UniformConstant => {
            let opaque = c.types.holds(element).any(Holds::OPAQUE) && c.types.element(element).is_none();
            check!(
                c,
                opaque,
                Rule::UniformConstantType,
                id,
                "it holds {}; loose uniforms belong in a block",
                c.show(ty)
            );
        }
        Uniform | StorageBuffer if !is_struct(element) => {
            c.report(
                Rule::BufferType,
                id,
                format_args!("it holds {}, not a structure or an array of them", c.show(ty)),
            );
        }
        PushConstant if !is_struct(ty) => {
            c.report(Rule::PushConstantType, id, format_args!("it holds {}, not a structure", c.show(ty)));
        }
        Uniform => {
            let block = decorated(element, Decoration::Block) || decorated(element, Decoration::BufferBlock);
            check!(c, block, Rule::UniformBlock, id, "{} is neither a Block nor a BufferBlock", c.show(element));
        }
        StorageBuffer | PushConstant => {
            let block = decorated(element, Decoration::Block);
            check!(c, block, Rule::StorageBlock, id, "{} is in {class:?}, but is not a Block", c.show(element));
        }
        Input | Output => {
            let pointer = holds.any(Holds::ADDRESS);
            check!(c, !pointer, Rule::InterfacePointer, id, "an {class:?} variable cannot hold a device address");
            let boolean = holds.any(Holds::BOOL) && !holds.any(Holds::BUILT_IN) && !decorated(id, Decoration::BuiltIn);
            check!(
                c,
                !boolean,
                Rule::BooleanInterface,
                id,
                "an {class:?} variable holds a boolean, but is not a built-in"
            );
        }
        _ => {}
    }
    if matches!(class, UniformConstant | Uniform | StorageBuffer) {
        for decoration in [Decoration::DescriptorSet, Decoration::Binding] {
            check!(c, decorated(id, decoration), Rule::Unbound, id, "the resource has no {decoration:?} decoration");
        }
    }
    let host_visible = matches!(class, Uniform | StorageBuffer | PushConstant | ShaderRecordBufferKHR)
        || class == Workgroup && holds.any(Holds::BLOCK);
    check!(
        c,
        !(host_visible && holds.any(Holds::BOOL)),
        Rule::Usage,
        id,
        "a boolean has no layout in {class:?} memory"
    );
    let invariant = holds.any(Holds::INVARIANT) || decorated(id, Decoration::Invariant);
    check!(
        c,
        !invariant || matches!(class, Input | Output),
        Rule::InvariantClass,
        id,
        "a {class:?} variable is Invariant"
    );
}

fn check_runtime_array(c: Checker, variable @ Variable { id, class, ty }: Variable) {
    if !c.types.holds(ty).any(Holds::RUNTIME_ARRAY) {
        return;
    }
    let Some(resource) = c.resource(variable) else {
        return c.report(Rule::RuntimeArray, id, format_args!("a {class:?} variable cannot hold a run-time array"));
    };
    if let Kind::Array { length: None, .. } = c.types.kind(ty) {
        c.require(&[Capability::RuntimeDescriptorArray], Rule::Undeclared, id, "an unsized array of descriptors");
    }
    let block = c.types.innermost(ty);
    if !c.spend(c.members(block).len()) {
        return;
    }
    for member in c.members(block).filter(|&member| c.types.holds(member).any(Holds::RUNTIME_ARRAY)) {
        let inner = if let Kind::Array { element, length: None } = c.types.kind(member) { element } else { member };
        let nested = c.types.holds(inner).any(Holds::RUNTIME_ARRAY);
        check!(c, !nested, Rule::RuntimeArray, id, "a run-time array is nested inside a member of {}", c.show(block));
        let uniform = resource == Resource::UniformBuffer;
        check!(c, !uniform, Rule::UnsizedUniform, id, "a uniform block ends in a run-time array; use a storage buffer");
    }
}

/// Without the capability for arithmetic on it, a narrow type needs the one for its storage class.
fn check_narrow_types(c: Checker, variable @ Variable { id, class, ty }: Variable) {
    use Capability::*;
    // What counts for an untyped variable is the width of each access.
    if c.module.is_untyped(id) {
        return;
    }
    let by_width = match (c.resource(variable), class) {
        (Some(Resource::StorageBuffer), _) | (_, StorageClass::ShaderRecordBufferKHR) => {
            [Some(StorageBuffer8BitAccess), Some(StorageBuffer16BitAccess)]
        }
        (Some(Resource::UniformBuffer), _) => {
            [Some(UniformAndStorageBuffer8BitAccess), Some(UniformAndStorageBuffer16BitAccess)]
        }
        (_, StorageClass::PushConstant) => [Some(StoragePushConstant8), Some(StoragePushConstant16)],
        (_, StorageClass::Input | StorageClass::Output) => [None, Some(StorageInputOutput16)],
        (_, StorageClass::Workgroup) => {
            [Some(WorkgroupMemoryExplicitLayout8BitAccessKHR), Some(WorkgroupMemoryExplicitLayout16BitAccessKHR)]
        }
        _ => [None; 2],
    };
    for (kind, full, storage) in [(Holds::INT8, Int8, 0), (Holds::INT16, Int16, 1), (Holds::FLOAT16, Float16, 1)] {
        if c.types.holds(ty).any(kind) && !c.has(full) {
            let needed = by_width[storage].unwrap_or(full);
            c.require(&[needed], Rule::Undeclared, id, format_args!("its narrow data in {class:?}"));
        }
    }
}

fn check_initializer(c: Checker, Variable { id, class, .. }: Variable, inst: &Instruction) {
    let Some(initializer) = inst.initializer() else { return };
    match class {
        StorageClass::Output | StorageClass::Private => {}
        StorageClass::Workgroup => {
            let null = c.opcode(initializer) == Op::ConstantNull;
            check!(
                c,
                null,
                Rule::WorkgroupInitializer,
                id,
                "the initialiser {} is not OpConstantNull",
                c.label(initializer)
            );
        }
        _ => c.report(Rule::InitializerClass, id, format_args!("a {class:?} variable cannot have an initialiser")),
    }
}

fn check_specialized_array(c: Checker, Variable { id, class, ty }: Variable) {
    let inner: Id = match class {
        StorageClass::Private => return,
        StorageClass::Workgroup if !c.types.holds(ty).any(Holds::BLOCK) => return,
        StorageClass::Input | StorageClass::Output => c.types.levels(ty).take(3).last().unwrap_or(ty),
        _ => c.types.element(ty).unwrap_or(ty),
    };
    let nested = c.types.holds(inner).any(Holds::SPECIALIZED_ARRAY);
    check!(
        c,
        !nested,
        Rule::SpecializedArray,
        id,
        "{} holds an array whose length is a specialisation constant",
        c.show(inner)
    );
}
