//! The instructions that declare types.

use crate::limits;
use crate::spirv::{Class, Holds, Id, Image, Instruction, Kind, Number};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{ANY, FLOAT, INT};
use rspirv::spirv::{Capability, Decoration, Dim, ImageFormat, Op, StorageClass};
use rustc_hash::FxHashSet;

/// SPIR-V's universal limits.
const MOST_MEMBERS: usize = 16_383;
const MOST_PARAMETERS: usize = 255;

/// Tells whether the types are sound enough to check values against.
pub fn check(c: Checker) -> bool {
    let (mut sound, mut seen) = (true, FxHashSet::default());
    for inst in c.module.globals().filter(|inst| inst.op.is_type()).take_while(|_| !c.log.is_hopeless()) {
        let id = inst.result.unwrap_or(inst.id(0));
        if c.types.depth(id) > limits::TYPE_NESTING {
            c.report(Rule::Limit, &inst, format_args!("types nest more than {} deep", limits::TYPE_NESTING));
            return false;
        }
        sound &= c.settle(Rule::Declaration, &inst, declaration(c, id, &inst));
        let repeatable = matches!(c.types.kind(id), Kind::Array { .. } | Kind::Struct | Kind::Pointer { .. });
        let unique = repeatable || seen.insert((inst.op, inst.operands));
        check!(c, unique, Rule::Usage, &inst, "the type {} is declared a second time", c.show(id));
    }
    sound && !c.log.is_hopeless()
}

fn data(c: Checker, ty: Id, what: &str) -> Checked {
    ensure!(c.types.has_values(ty), "{what} cannot have type {}", c.show(ty));
    Ok(())
}

fn declaration(c: Checker, id: Id, inst: &Instruction) -> Checked {
    let count = || {
        ensure!((2..=4).contains(&inst.word(1)), "it has {} parts, but must have 2, 3 or 4", inst.word(1));
        Ok(())
    };
    match inst.op {
        Op::TypeVoid | Op::TypeBool | Op::TypeSampler | Op::TypeAccelerationStructureKHR | Op::TypeRayQueryKHR => {
            Ok(())
        }
        Op::TypeInt | Op::TypeFloat => scalar(c, inst),
        Op::TypeVector => c.typed(inst.id(0), ANY.scalar(), "a component").and_then(|_| count()),
        Op::TypeMatrix => c.typed(inst.id(0), FLOAT.vector(), "a column").and_then(|_| count()),
        Op::TypeCooperativeMatrixKHR => {
            let component = c.typed(inst.id(0), ANY.scalar(), "a component")?;
            ensure!(component.class != Class::Bool, "the components of a cooperative matrix must be numbers");
            inst.ids(1).try_for_each(|id| c.constant(id, INT.bits(32).scalar()).map(drop))
        }
        Op::TypeArray | Op::TypeRuntimeArray => array(c, inst),
        Op::TypeStruct => structure(c, id, inst),
        Op::TypePointer => pointer(c, inst),
        Op::TypeUntypedPointerKHR => untyped_pointer(c, inst),
        Op::TypeForwardPointer => forward_pointer(c, inst),
        Op::TypeFunction => {
            ensure!(inst.operands.len() <= MOST_PARAMETERS + 1, "it has more than {MOST_PARAMETERS} parameters");
            if c.types.kind(inst.id(0)) != Kind::Void {
                data(c, inst.id(0), "a function's result")?;
            }
            inst.ids(1).try_for_each(|ty| data(c, ty, "a parameter"))
        }
        Op::TypeImage => c.types.image(id).map_or(Ok(()), |ty| image(c, inst, ty)),
        Op::TypeSampledImage => {
            let Kind::Image(image) = c.types.kind(inst.id(0)) else {
                return Err(format!("{} is not an image type", c.show(inst.id(0))));
            };
            check!(
                c,
                image.sampled,
                Rule::SampledStorageImage,
                inst,
                "{} is not declared as sampled",
                c.show(inst.id(0))
            );
            let buffer = image.dim == Dim::DimBuffer && c.since(6);
            check!(c, !buffer, Rule::Usage, inst, "since SPIR-V 1.6, a texel buffer cannot be a sampled image");
            Ok(())
        }
        op => Err(format!("Vulkan shaders have no Op{op:?}")),
    }
}

fn scalar(c: Checker, inst: &Instruction) -> Checked {
    use Capability::*;
    let (integer, bits) = (inst.op == Op::TypeInt, inst.word(0));
    ensure!(integer || inst.operands.len() == 1, "Pumice has no floating-point encoding but IEEE 754");
    ensure!(inst.word(1) < 2, "the signedness is {}, not 0 or 1", inst.word(1));
    let storage: &[Capability] = match bits {
        8 => &[StorageBuffer8BitAccess, StoragePushConstant8, WorkgroupMemoryExplicitLayout8BitAccessKHR],
        16 => &[
            StorageBuffer16BitAccess,
            StoragePushConstant16,
            StorageInputOutput16,
            WorkgroupMemoryExplicitLayout16BitAccessKHR,
        ],
        _ => &[],
    };
    let full = match (integer, bits) {
        (_, 32) => return Ok(()),
        (true, 8) => Int8,
        (true, 16) => Int16,
        (true, 64) => Int64,
        (false, 16) => Float16,
        (false, 64) => Float64,
        _ => return Err(format!("there is no such type of {bits} bits")),
    };
    if !storage.iter().any(|&capability| c.has(capability)) {
        c.require(&[full], Rule::Undeclared, inst, format_args!("a type of {bits} bits"));
    }
    Ok(())
}

fn array(c: Checker, inst: &Instruction) -> Checked {
    let element = inst.id(0);
    data(c, element, "an element")?;
    let nested = matches!(c.types.kind(element), Kind::Array { length: None, .. });
    check!(c, !nested, Rule::RuntimeArray, inst, "an array's elements cannot be run-time arrays");
    if let Some(length) = inst.ids(1).next() {
        c.constant(length, INT.scalar())?;
        let value = c.fixed_integer(length).unwrap_or(1);
        ensure!(value > 0, "the length is {value}, but must be at least 1");
    }
    Ok(())
}

fn structure(c: Checker, id: Id, inst: &Instruction) -> Checked {
    let count = inst.operands.len();
    ensure!(count <= MOST_MEMBERS, "it has {count} members; SPIR-V allows {MOST_MEMBERS}");
    let block = c.module.is_decorated(id, Decoration::Block) || c.module.is_decorated(id, Decoration::BufferBlock);
    let mut built_ins = 0;
    for (index, ty) in inst.ids(0).enumerate() {
        data(c, ty, "a member")?;
        let holds = c.types.holds(ty);
        check!(
            c,
            !holds.any(Holds::OPAQUE.or(Holds::RAY_QUERY)),
            Rule::OpaqueMember,
            inst,
            "member {index} is or holds an image, a sampler, an acceleration structure or a ray query"
        );
        if matches!(c.types.kind(ty), Kind::Array { length: None, .. }) {
            check!(
                c,
                index + 1 == count,
                Rule::RuntimeArray,
                inst,
                "member {index} is a run-time array, but is not the last"
            );
            check!(c, block, Rule::RuntimeArray, inst, "a structure that ends in a run-time array must be a block");
        }
        check!(
            c,
            !(block && holds.any(Holds::BLOCK)),
            Rule::Decoration,
            inst,
            "member {index} of a block holds a block"
        );
        ensure!(!holds.any(Holds::BUILT_IN), "member {index} holds a block of built-ins");
        built_ins += usize::from(c.module.decoration(id, Some(index as u32), Decoration::BuiltIn).is_some());
    }
    let uniform = built_ins == 0 || built_ins == count;
    check!(c, uniform, Rule::Decoration, inst, "{built_ins} of {count} members are built-ins; all or none must be");
    Ok(())
}

fn pointer(c: Checker, inst: &Instruction) -> Checked {
    use StorageClass::*;
    ensure!(c.types.kind(inst.id(1)) != Kind::None, "{} is not a type", c.label(inst.id(1)));
    let to_function = c.types.kind(inst.id(1)) == Kind::Function;
    check!(c, !to_function, Rule::Usage, inst, "it points to a function type, which only OpFunction can use");
    let class = StorageClass::from_u32(inst.word(0));
    class.into_iter().for_each(|class| crate::validate::entry::check_built_in_pointer(c, inst, class));
    match class {
        Some(UniformConstant | Input | Uniform | Output | Workgroup | Private | Function) => {}
        Some(PushConstant | Image | StorageBuffer) | None => {}
        Some(TaskPayloadWorkgroupEXT | RayPayloadKHR | IncomingRayPayloadKHR | HitAttributeKHR) => {}
        Some(CallableDataKHR | IncomingCallableDataKHR | ShaderRecordBufferKHR) => {}
        Some(PhysicalStorageBuffer) => {
            let holds = c.types.holds(inst.id(1));
            ensure!(
                !holds.any(Holds::OPAQUE.or(Holds::LOGICAL_POINTER).or(Holds::COOPERATIVE_MATRIX).or(Holds::RAY_QUERY)),
                "a buffer cannot hold {}",
                c.show(inst.id(1))
            );
        }
        Some(class) => {
            c.report(Rule::StorageClass, inst, format_args!("Pumice's stages have no {class:?} storage class"))
        }
    }
    Ok(())
}

fn untyped_pointer(c: Checker, inst: &Instruction) -> Checked {
    use StorageClass::*;
    match StorageClass::from_u32(inst.word(0)) {
        Some(Workgroup) => {
            let what = "an untyped pointer to workgroup memory";
            c.require(&[Capability::WorkgroupMemoryExplicitLayoutKHR], Rule::Undeclared, inst, what);
        }
        Some(Uniform | StorageBuffer | PushConstant | PhysicalStorageBuffer | UniformConstant | Image) | None => {}
        Some(class) => return Err(format!("there are no untyped pointers to {class:?} memory")),
    }
    Ok(())
}

fn forward_pointer(c: Checker, inst: &Instruction) -> Checked {
    let pointer = c.module.definition(inst.id(0)).filter(|it| it.op == Op::TypePointer && it.index > inst.index);
    let pointer = pointer.ok_or_else(|| format!("no OpTypePointer after it defines {}", c.label(inst.id(0))))?;
    ensure!(pointer.word(0) == inst.word(1), "its storage class is not that of the pointer type");
    ensure!(c.types.kind(pointer.id(1)) == Kind::Struct, "the pointee is {}, not a structure", c.show(pointer.id(1)));
    let address = inst.word(1) == StorageClass::PhysicalStorageBuffer as u32;
    check!(c, address, Rule::ForwardPointer, inst, "only a PhysicalStorageBuffer pointer can be declared forward");
    Ok(())
}

fn image(c: Checker, inst: &Instruction, image: Image) -> Checked {
    for (index, name, most) in [(2, "Depth", 2), (3, "Arrayed", 1), (4, "MS", 1), (5, "Sampled", 2)] {
        ensure!(inst.word(index) <= most, "{name} is {}, but must be at most {most}", inst.word(index));
    }
    ensure!(image.dim != Dim::DimTileImageDataEXT, "Pumice has no tile images");
    check!(c, inst.word(5) != 0, Rule::SampledOperand, inst, "Sampled is 0, but must be 1 (sampled) or 2 (storage)");
    check!(c, image.dim != Dim::DimRect, Rule::RectImage, inst, "Vulkan has no Rect images; use 2D");
    if image.dim == Dim::DimSubpassData {
        let plain = !image.arrayed && !image.sampled;
        check!(c, plain, Rule::SubpassImage, inst, "an input attachment must have Arrayed 0 and Sampled 2");
        check!(c, image.format == ImageFormat::Unknown, Rule::Usage, inst, "an input attachment has no format");
    } else if image.multisampled && !image.sampled {
        c.require(&[Capability::StorageImageMultisample], Rule::Undeclared, inst, "a multisampled storage image");
    }
    let texel = c.types.number(image.texel).filter(|texel| texel.count == 1);
    let Some(
        texel
        @ (Number { class: Class::Int | Class::Float, bits: 32, .. } | Number { class: Class::Int, bits: 64, .. }),
    ) = texel
    else {
        let shown = c.show(image.texel);
        c.report(
            Rule::SampledType,
            inst,
            format_args!("the sampled type is {shown}, not f32 or an integer of 32 or 64 bits"),
        );
        return Ok(());
    };
    if texel.bits == 64 {
        c.require(&[Capability::Int64ImageEXT], Rule::Undeclared, inst, "a texel of 64 bits");
    }
    let wanted = match image.format {
        ImageFormat::Unknown => return Ok(()),
        ImageFormat::R64i | ImageFormat::R64ui => (Class::Int, 64),
        format if format as u32 >= ImageFormat::Rgba32i as u32 => (Class::Int, 32),
        _ => (Class::Float, 32),
    };
    let format = image.format;
    check!(
        c,
        wanted == (texel.class, texel.bits),
        Rule::FormatType,
        inst,
        "the format {format:?} does not hold {texel}"
    );
    Ok(())
}
