//! Variables, pointers, loads and stores.

use super::{Body, Verdict, scopes};
use crate::StageMask;
use crate::spirv::{Chain, Holds, Id, Instruction, Kind, Operand, UNTYPED};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::resources::{Resource, Variable};
use crate::validate::rules::Rule;
use crate::validate::values::{BOOL, INT, UINT, result_type};
use rspirv::spirv::{Capability, Decoration, MemoryAccess, Op, StorageClass};
use rustc_hash::FxHashSet;
use std::fmt;

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    Some(match inst.op {
        Op::Load => load(c, inst),
        Op::Store => store(c, inst),
        Op::CopyMemory => copy(c, inst),
        Op::CopyMemorySized => copy_bytes(c, inst),
        Op::InBoundsPtrAccessChain => return None,
        _ if let Some(chain) = inst.chain() => access_chain(c, inst, chain),
        Op::Variable => variable(c.checker, inst, false),
        _ if let Some((block, member)) = inst.measured_array() => array_length(c, inst, block, member),
        Op::PtrEqual | Op::PtrNotEqual => c.result(inst, BOOL.scalar()).and_then(|_| compare(c, inst)),
        Op::PtrDiff => c.result(inst, INT.scalar()).and_then(|_| compare(c, inst)),
        _ => return None,
    })
}

/// What global and local variables have in common.
pub fn variable(c: Checker, inst: &Instruction, global: bool) -> Checked {
    use StorageClass::*;
    let (id, (class, pointee)) = (inst.result.unwrap_or(Id(0)), c.result_pointer(inst)?);
    suits_result(c, inst, inst.op == Op::UntypedVariableKHR, pointee)?;
    let ty = c.variable(id).map_or(pointee, |variable| variable.ty);
    ensure!(inst.word(0) == class as u32, "its storage class is not its type's, {class:?}");
    ensure!(global != (class == Function), "Function variables, and no others, are declared inside functions");
    ensure!(class != PhysicalStorageBuffer, "there are no variables in {class:?}");
    ensure!(c.types.has_values(ty), "a variable cannot hold {}", c.show(ty));
    let (holds, own) = (c.types.holds(ty), matches!(class, Function | Private));
    ensure!(own || !holds.any(Holds::COOPERATIVE_MATRIX), "a {class:?} variable cannot hold a cooperative matrix");
    ensure!(own || !holds.any(Holds::RAY_QUERY), "a {class:?} variable cannot hold a ray query");
    if holds.any(Holds::LOGICAL_POINTER) {
        ensure!(own, "a {class:?} variable cannot hold a logical pointer");
        let what = "a variable that holds a logical pointer";
        c.require(&[Capability::VariablePointersStorageBuffer], Rule::Undeclared, inst, what);
    }
    ensure!(
        class == UniformConstant
            || own
            || !holds.any(Holds::OPAQUE)
            || c.opcode(c.types.innermost(ty)) == Op::TypeStruct,
        "a {class:?} variable cannot hold an image, a sampler or an acceleration structure"
    );
    if let Some(initializer) = inst.initializer() {
        let constant = c.is_constant(initializer) || c.variable(initializer).is_some_and(|it| it.class != Function);
        ensure!(constant, "the initialiser {} is neither a constant nor a global variable", c.label(initializer));
        c.exactly(initializer, ty)?;
    }
    if !global {
        check!(
            c,
            !holds.any(Holds::RUNTIME_ARRAY),
            Rule::RuntimeArray,
            inst,
            "a local variable holds a run-time array"
        );
        if holds.any(Holds::INT8.or(Holds::BITS16)) {
            super::require_arithmetic(c, inst, ty, super::storage_only(c), "a local variable of this width");
        }
        c.check_implicit_layout(Variable { id, class, ty });
    }
    Ok(())
}

fn suits_result(c: Checker, inst: &Instruction, is_untyped: bool, pointee: Id) -> Checked {
    let (ty, wanted) = (result_type(inst), if is_untyped { "an untyped" } else { "a typed" });
    ensure!(is_untyped == (pointee == UNTYPED), "the result has type {}, but must be {wanted} pointer", c.show(ty));
    Ok(())
}

/// Checks an instruction that chooses its result at run time, in case that is a logical pointer.
pub fn variable_pointer(c: Checker, inst: &Instruction) -> Checked {
    match c.types.pointer(result_type(inst)) {
        Some((class, _)) => comparable(c, inst, class),
        None => Ok(()),
    }
}

fn comparable(c: Checker, inst: &Instruction, class: StorageClass) -> Checked {
    let needed = match class {
        StorageClass::PhysicalStorageBuffer => return Ok(()),
        StorageClass::StorageBuffer => Capability::VariablePointersStorageBuffer,
        StorageClass::Workgroup => Capability::VariablePointers,
        _ => return Err(format!("a {class:?} pointer cannot be chosen or compared at run time")),
    };
    c.require(&[needed], Rule::Undeclared, inst, format_args!("choosing or comparing {class:?} pointers"));
    Ok(())
}

fn compare(c: &Body, inst: &Instruction) -> Checked {
    let ((class, pointee), other) = (c.pointer(inst.id(0))?, c.pointer(inst.id(1))?);
    let alike = pointee == other.1 || pointee == UNTYPED || other.1 == UNTYPED;
    ensure!(class == other.0 && alike, "the two pointers have different types");
    check!(
        c,
        class != StorageClass::PhysicalStorageBuffer,
        Rule::Usage,
        inst,
        "device addresses are compared as integers"
    );
    comparable(c.checker, inst, class)
}

fn copyable(c: &Body, inst: &Instruction, pointer: Id) -> Checked<Id> {
    let (class, ty) = c.accessed(inst, pointer)?;
    ensure!(class != StorageClass::Image, "only atomics can use the texel pointer {}", c.label(pointer));
    let sized = c.types.has_values(ty) && !c.types.holds(ty).any(Holds::RUNTIME_ARRAY);
    ensure!(sized, "{} points to {}, which cannot be copied whole", c.label(pointer), c.show(ty));
    let is_query = c.types.holds(ty).any(Holds::RAY_QUERY);
    check!(c, !is_query, Rule::CopiedQuery, inst, "a ray query cannot be copied; the copy is left uninitialised");
    Ok(ty)
}

/// Checks that the memory behind a pointer may be read, and gives its type.
fn source(c: &Body, inst: &Instruction, pointer: Id) -> Checked<Id> {
    if c.pointer(pointer)?.0 == StorageClass::Output {
        c.restrict(Rule::MeshOutputRead, StageMask::PRE_RASTER.or(StageMask::FRAGMENT), inst, "reading an output");
    }
    copyable(c, inst, pointer)
}

/// Checks that the memory behind a pointer may be changed.
pub fn writable(c: &Body, inst: &Instruction, pointer: Id) -> Checked {
    use StorageClass::*;
    let (class, ty) = c.pointer(pointer)?;
    if c.types.holds(ty).any(Holds::OPAQUE) {
        c.report(Rule::OpaqueStore, inst, format_args!("it overwrites {}", c.show(ty)));
        return Ok(());
    }
    ensure!(
        !matches!(class, UniformConstant | Input | PushConstant | ShaderRecordBufferKHR),
        "{class:?} memory is read-only"
    );
    match class {
        HitAttributeKHR => {
            c.restrict(Rule::HitAttributeWrite, StageMask::INTERSECTION, inst, "writing a hit attribute")
        }
        TaskPayloadWorkgroupEXT => c.restrict(Rule::Stage, StageMask::TASK, inst, "writing the task payload"),
        _ => {}
    }
    let uniform =
        class == Uniform && c.root(pointer).and_then(|root| c.resource(root)) == Some(Resource::UniformBuffer);
    check!(c, !uniform, Rule::UniformStore, inst, "it writes to a uniform block");
    Ok(())
}

fn load(c: &Body, inst: &Instruction) -> Checked {
    c.result_exactly(inst, source(c, inst, inst.id(0))?)?;
    variable_pointer(c.checker, inst)?;
    access(c, inst, &[inst.id(0)], inst.rest(1), MemoryAccess::MAKE_POINTER_AVAILABLE).map(drop)
}

fn store(c: &Body, inst: &Instruction) -> Checked {
    c.exactly(inst.id(1), copyable(c, inst, inst.id(0))?)?;
    writable(c, inst, inst.id(0))?;
    access(c, inst, &[inst.id(0)], inst.rest(2), MemoryAccess::MAKE_POINTER_VISIBLE).map(drop)
}

fn copy(c: &Body, inst: &Instruction) -> Checked {
    let (target, source) = (inst.id(0), inst.id(1));
    let (to, from) = (copyable(c, inst, target)?, self::source(c, inst, source)?);
    ensure!(to == from, "it copies {} to {}", c.show(from), c.show(to));
    copy_operands(c, inst, inst.rest(2))
}

fn copy_bytes(c: &Body, inst: &Instruction) -> Checked {
    use StorageClass::*;
    for pointer in inst.ids(0).take(2) {
        let (class, _) = c.pointer(pointer)?;
        let has_bytes = matches!(
            class,
            Uniform | StorageBuffer | PushConstant | PhysicalStorageBuffer | Workgroup | ShaderRecordBufferKHR
        );
        ensure!(has_bytes, "{class:?} memory has no layout, so it cannot be copied by size");
    }
    c.value(inst.id(2), INT.scalar())?;
    let size = c.fixed_integer(inst.id(2)).unwrap_or(1);
    check!(c, size > 0, Rule::Usage, inst, "the size is {size}, but must be at least 1");
    copy_operands(c, inst, inst.rest(3))
}

fn copy_operands(c: &Body, inst: &Instruction, operands: &[u32]) -> Checked {
    let (target, source) = (inst.id(0), inst.id(1));
    writable(c, inst, target)?;
    let with_parameter =
        MemoryAccess::ALIGNED | MemoryAccess::MAKE_POINTER_AVAILABLE | MemoryAccess::MAKE_POINTER_VISIBLE;
    let first = 1 + (operands.first().unwrap_or(&0) & with_parameter.bits()).count_ones() as usize;
    if operands.len() <= first {
        return access(c, inst, &[target, source], operands, MemoryAccess::NONE);
    }
    check!(c, c.since(4), Rule::Undeclared, inst, "a second set of memory operands needs SPIR-V 1.4");
    access(c, inst, &[target], operands, MemoryAccess::MAKE_POINTER_VISIBLE)?;
    access(c, inst, &[source], &operands[first..], MemoryAccess::MAKE_POINTER_AVAILABLE)
}

/// Checks one set of memory operands.
pub fn access(c: &Body, inst: &Instruction, pointers: &[Id], operands: &[u32], forbidden: MemoryAccess) -> Checked {
    let mut words = operands.iter().copied();
    let mask = MemoryAccess::from_bits_truncate(words.next().unwrap_or(0));
    let alignment = mask.contains(MemoryAccess::ALIGNED).then(|| words.next()).flatten();
    if let Some(alignment) = alignment {
        check!(c, alignment.is_power_of_two(), Rule::Usage, inst, "the alignment {alignment} is not a power of two");
    }
    check!(c, !mask.intersects(forbidden), Rule::Usage, inst, "this access cannot have {forbidden:?}");
    let shared = mask.contains(MemoryAccess::NON_PRIVATE_POINTER);
    let scoped = mask & (MemoryAccess::MAKE_POINTER_AVAILABLE | MemoryAccess::MAKE_POINTER_VISIBLE);
    check!(
        c,
        shared || scoped.is_empty(),
        Rule::Usage,
        inst,
        "making a pointer available or visible needs NonPrivatePointer"
    );
    for scope in words.take(scoped.bits().count_ones() as usize) {
        scopes::memory(c, inst, Id(scope))?;
    }
    for &pointer in pointers {
        use StorageClass::*;
        let (class, _) = c.pointer(pointer)?;
        let ty = if inst.op == Op::CopyMemorySized { UNTYPED } else { c.module.accessed_type(inst, pointer) };
        let shareable = matches!(class, Uniform | Workgroup | StorageBuffer | PhysicalStorageBuffer);
        check!(c, !shared || shareable, Rule::Usage, inst, "{class:?} memory cannot be NonPrivatePointer");
        match alignment {
            _ if class != PhysicalStorageBuffer => {}
            None => c.report(Rule::MissingAlignment, inst, format_args!("an access by device address needs Aligned")),
            Some(alignment) => {
                let widest = c.types.holds(ty).widest();
                let covered = alignment.is_multiple_of(widest);
                check!(
                    c,
                    covered,
                    Rule::ScalarAlignment,
                    inst,
                    "it is aligned to {alignment}, but has scalars of {widest} bytes"
                );
            }
        }
    }
    Ok(())
}

/// The type that an index selects, and the member's number if it selects one.
fn step(c: &Body, ty: Id, index: Id) -> Checked<(Id, Option<u32>)> {
    c.value(index, INT.scalar())?;
    Ok(match c.types.kind(ty) {
        Kind::Number(number) if number.count > 1 => (number.scalar, None),
        Kind::Matrix { column: part, .. } | Kind::Array { element: part, .. } => (part, None),
        Kind::CooperativeMatrix(matrix) => (matrix.component, None),
        Kind::Struct => {
            let member = c
                .fixed_integer(index)
                .ok_or_else(|| format!("the member index {} is not an OpConstant", c.label(index)))?;
            let part = u64::try_from(member).ok().and_then(|member| c.member(ty, member));
            (part.ok_or_else(|| format!("{} has no member {member}", c.show(ty)))?, Some(member as u32))
        }
        _ => return Err(format!("the index {} goes into {}, which has no parts", c.label(index), c.show(ty))),
    })
}

fn access_chain(c: &Body, inst: &Instruction, chain: Chain) -> Checked {
    let ((class, base), (result_class, pointee)) = (c.accessed(inst, chain.base)?, c.result_pointer(inst)?);
    suits_result(c.checker, inst, chain.base_type.is_some(), pointee)?;
    if let Some(Kind::Matrix { .. } | Kind::Pointer { .. }) = chain.base_type.map(|ty| c.types.kind(ty)) {
        c.report(Rule::Usage, inst, format_args!("the base type cannot be {}", c.show(base)));
    }
    if let Some(variable) = c.variable(chain.base).filter(|variable| variable.ty != base) {
        let has_blocks = |ty| c.types.element(ty).is_some() && c.types.holds(ty).any(Holds::BLOCK);
        let fits = !has_blocks(variable.ty) && !has_blocks(base);
        check!(c, fits, Rule::Usage, inst, "an array of blocks must be both the base type and the variable's type");
    }
    ensure!(class == result_class, "the base is in {class:?}, but the result is in {result_class:?}");
    let reached = chain.indices().try_fold(base, |ty, index| step(c, ty, index).map(|(part, _)| part))?;
    ensure!(
        reached == pointee || pointee == UNTYPED,
        "the indices reach {}, but the result points to {}",
        c.show(reached),
        c.show(pointee)
    );
    if let Some(element) = chain.element {
        c.value(element, INT.scalar())?;
        pointer_step(c, inst, chain.base, class);
    } else if let Some(index) = chain.indices().next().filter(|&index| !c.is_constant(index))
        && let Some(variable) = c.variable(chain.base).filter(|variable| c.types.element(variable.ty).is_some())
    {
        dynamic_descriptor(c, inst, variable, index);
    }
    Ok(())
}

fn pointer_step(c: &Body, inst: &Instruction, base: Id, class: StorageClass) {
    let needs = |capability, rule| c.require(&[capability], rule, inst, format_args!("stepping in {class:?}"));
    match class {
        StorageClass::Workgroup => return needs(Capability::VariablePointers, Rule::WorkgroupPointerStep),
        StorageClass::StorageBuffer => needs(Capability::VariablePointersStorageBuffer, Rule::BufferPointerStep),
        StorageClass::PhysicalStorageBuffer => {}
        _ => return c.report(Rule::PointerStepClass, inst, format_args!("a {class:?} pointer cannot step")),
    }
    let strided = c.module.type_of(base).is_some_and(|ty| c.module.is_decorated(ty, Decoration::ArrayStride));
    check!(c, strided, Rule::Usage, inst, "the type of the base has no ArrayStride");
}

fn dynamic_descriptor(c: &Body, inst: &Instruction, variable: Variable, index: Id) {
    use Capability::*;
    let Some(resource) = c.resource(variable) else { return };
    let (rule, dynamic, non_uniform) = match resource {
        Resource::AccelerationStructure => return,
        Resource::UniformBuffer => {
            (Rule::UniformBufferIndex, UniformBufferArrayDynamicIndexing, UniformBufferArrayNonUniformIndexing)
        }
        Resource::StorageBuffer => {
            (Rule::StorageBufferIndex, StorageBufferArrayDynamicIndexing, StorageBufferArrayNonUniformIndexing)
        }
        Resource::StorageImage => {
            (Rule::StorageImageIndex, StorageImageArrayDynamicIndexing, StorageImageArrayNonUniformIndexing)
        }
        Resource::InputAttachment => {
            (Rule::AttachmentIndex, InputAttachmentArrayDynamicIndexing, InputAttachmentArrayNonUniformIndexing)
        }
        Resource::UniformTexelBuffer => {
            (Rule::UniformTexelIndex, UniformTexelBufferArrayDynamicIndexing, UniformTexelBufferArrayNonUniformIndexing)
        }
        Resource::StorageTexelBuffer => {
            (Rule::StorageTexelIndex, StorageTexelBufferArrayDynamicIndexing, StorageTexelBufferArrayNonUniformIndexing)
        }
        _ => (Rule::SampledImageIndex, SampledImageArrayDynamicIndexing, SampledImageArrayNonUniformIndexing),
    };
    if !c.has(non_uniform) {
        c.require(&[dynamic], rule, inst, fmt::from_fn(|f| write!(f, "the variable index {}", c.label(index))));
    }
}

fn array_length(c: &Body, inst: &Instruction, pointer: Id, index: u32) -> Checked {
    let result = c.result(inst, UINT.scalar())?;
    check!(c, result.bits == 32, Rule::ArrayLengthWidth, inst, "the result has type {result}, but must be u32");
    let (_, block) = c.accessed(inst, pointer)?;
    let unsized_member =
        c.member(block, index.into()).is_some_and(|ty| matches!(c.types.kind(ty), Kind::Array { length: None, .. }));
    ensure!(unsized_member, "member {index} of {} is not a run-time array", c.show(block));
    Ok(())
}

/// Whether an access chain on a device address goes inside a row-major matrix.
fn enters_row_major(c: &Body, inst: &Instruction) -> Option<bool> {
    let chain = inst.chain()?;
    let (_, mut ty) =
        c.accessed(inst, chain.base).ok().filter(|&(class, _)| class == StorageClass::PhysicalStorageBuffer)?;
    let mut row_major = false;
    for index in chain.indices() {
        if let Kind::Matrix { .. } = c.types.kind(ty) {
            return Some(row_major);
        }
        let (part, member) = step(c, ty, index).ok()?;
        row_major = member.map_or(row_major, |_| c.module.decoration(ty, member, Decoration::RowMajor).is_some());
        ty = part;
    }
    None
}

/// An address alone does not say that a column's components lie a stride apart.
pub fn check_row_major_pointers(c: &Body) {
    if c.declared.logical_addressing {
        return;
    }
    let is_chain = |inst: &Instruction| inst.chain().is_some();
    let body = c.module.range(c.function.instructions.clone());
    let inside = body.clone().filter(|inst| is_chain(inst) && enters_row_major(c, inst) == Some(true));
    let inside: FxHashSet<Id> = inside.filter_map(|inst| inst.result).collect();
    for inst in
        body.take_while(|_| !inside.is_empty()).filter(|inst| !is_chain(inst) && !c.module.is_non_semantic(inst))
    {
        let mut allowed = matches!(inst.op, Op::Load | Op::Store);
        // The encoding has been checked already.
        let _ = c.module.walk_operands(&inst, |operand| {
            if let (Operand::Id(id), false) = (operand, std::mem::take(&mut allowed)) {
                check!(
                    c,
                    !inside.contains(&id),
                    Rule::RowMajorPointer,
                    &inst,
                    "{} points into a row-major matrix",
                    c.label(id)
                );
            }
        });
    }
}
