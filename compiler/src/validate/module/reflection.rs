//! `NonSemantic.ClspvReflection`, by which clspv tells an OpenCL runtime how to call its kernels.

use crate::spirv::{Id, Instruction, string};
use crate::validate::checker::{Checked, Checker, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::UINT;
use rspirv::spirv::{ExecutionModel, NonsemanticClspvreflectionOp as Reflection, Op};
use rustc_hash::FxHashSet;

/// What an operand is.
#[derive(Clone, Copy)]
enum Field {
    Word,
    Text,
    /// Another instruction of the same import.
    Other(Reflection),
    /// The function of a kernel, which is checked together with its name.
    Function,
}

/// The version of the set that brought an instruction, its operands, and how many of them it must have.
struct Form(u32, &'static [Field], usize);

fn form(op: Reflection) -> Option<Form> {
    use Field::*;
    use Reflection::*;
    const KERNEL: Field = Other(Kernel);
    const INFO: Field = Other(ArgumentInfo);
    let argument = |version, fields: &'static [Field]| Form(version, fields, fields.len() - 1);
    let fixed = |version, fields: &'static [Field]| Form(version, fields, fields.len());
    Some(match op {
        Kernel => Form(1, &[Function, Text, Word, Word, Text], 2),
        ArgumentInfo => Form(1, &[Text, Text, Word, Word, Word], 1),
        ArgumentStorageBuffer
        | ArgumentUniform
        | ArgumentPodPushConstant
        | ArgumentSampledImage
        | ArgumentStorageImage
        | ArgumentSampler
        | ArgumentWorkgroup => argument(1, &[KERNEL, Word, Word, Word, INFO]),
        ArgumentPodStorageBuffer | ArgumentPodUniform => argument(1, &[KERNEL, Word, Word, Word, Word, Word, INFO]),
        SpecConstantWorkgroupSize | SpecConstantGlobalOffset | LiteralSampler => fixed(1, &[Word; 3]),
        SpecConstantWorkDim => fixed(1, &[Word]),
        PushConstantGlobalOffset
        | PushConstantEnqueuedLocalSize
        | PushConstantGlobalSize
        | PushConstantRegionOffset
        | PushConstantNumWorkgroups
        | PushConstantRegionGroupOffset => fixed(1, &[Word; 2]),
        ConstantDataStorageBuffer | ConstantDataUniform => fixed(1, &[Word, Word, Text]),
        PropertyRequiredWorkgroupSize => fixed(1, &[KERNEL, Word, Word, Word]),
        SpecConstantSubgroupMaxSize => fixed(2, &[Word]),
        ArgumentPointerPushConstant => argument(3, &[KERNEL, Word, Word, Word, INFO]),
        ArgumentPointerUniform => argument(3, &[KERNEL, Word, Word, Word, Word, Word, INFO]),
        ProgramScopeVariablesStorageBuffer => fixed(3, &[Word, Word, Text]),
        ProgramScopeVariablePointerRelocation => fixed(3, &[Word; 3]),
        ImageArgumentInfoChannelOrderPushConstant | ImageArgumentInfoChannelDataTypePushConstant => {
            fixed(3, &[KERNEL, Word, Word, Word])
        }
        ImageArgumentInfoChannelOrderUniform | ImageArgumentInfoChannelDataTypeUniform => {
            fixed(3, &[KERNEL, Word, Word, Word, Word, Word])
        }
        ArgumentStorageTexelBuffer | ArgumentUniformTexelBuffer => argument(4, &[KERNEL, Word, Word, Word, INFO]),
        ConstantDataPointerPushConstant | ProgramScopeVariablePointerPushConstant => fixed(5, &[Word, Word, Text]),
        PrintfInfo => Form(5, &[Word, Text], 2),
        PrintfBufferStorageBuffer | PrintfBufferPointerPushConstant => fixed(5, &[Word; 3]),
        NormalizedSamplerMaskPushConstant => fixed(5, &[KERNEL, Word, Word, Word]),
        _ => return None,
    })
}

pub fn check(c: Checker) {
    if !c.declared.has_reflection() {
        return;
    }
    let kernels = c.module.entry_points().iter().filter(|point| point.model == ExecutionModel::GLCompute);
    let kernels: FxHashSet<(Id, &str)> = kernels.map(|point| (point.function, point.name.as_str())).collect();
    for inst in c.module.instructions().filter(|inst| inst.op == Op::ExtInst) {
        if let Some(version) = c.declared.reflection_version(inst.id(0))
            && let Some(op) = Reflection::from_u32(inst.word(1))
        {
            c.settle(Rule::Reflection, &inst, instruction(c, &inst, op, version, &kernels));
        }
    }
}

fn instruction(
    c: Checker,
    inst: &Instruction,
    op: Reflection,
    version: u32,
    kernels: &FxHashSet<(Id, &str)>,
) -> Checked {
    let Some(Form(since, fields, least)) = form(op) else { return Ok(()) };
    ensure!(version >= since, "{op:?} needs version {since} of its set, but the module imports version {version}");
    let most = match op {
        Reflection::Kernel if version < 5 => least,
        Reflection::PrintfInfo => usize::MAX,
        _ => fields.len(),
    };
    let given = inst.ids(2).len();
    ensure!((least..=most).contains(&given), "in version {version} of its set, {op:?} cannot have {given} operands");
    for (id, &field) in inst.ids(2).zip(fields.iter().chain(std::iter::repeat(&Field::Word))) {
        match field {
            Field::Word => {
                ensure!(c.opcode(id) == Op::Constant, "{} is not an OpConstant", c.label(id));
                c.value(id, UINT.bits(32).scalar())?;
            }
            Field::Text => ensure!(c.opcode(id) == Op::String, "{} is not an OpString", c.label(id)),
            Field::Other(wanted) => {
                let other = c.module.definition(id).filter(|other| other.op == Op::ExtInst);
                let fits = other.is_some_and(|other| (other.id(0), other.word(1)) == (inst.id(0), wanted as u32));
                ensure!(fits, "{} is no {wanted:?} of the same import", c.label(id));
            }
            Field::Function => {
                let name = c.module.definition(inst.id(3)).and_then(|name| string(name.operands)).unwrap_or_default().0;
                ensure!(kernels.contains(&(id, &name)), "{} is not a compute entry point of that name", c.label(id));
            }
        }
    }
    Ok(())
}
