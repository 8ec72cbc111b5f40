//! One walk over every operand: its encoding, what it needs declared, and where its id is defined.

use super::{Call, Function};
use crate::spirv::enumerant;
use crate::spirv::{self, Id, Instruction, Operand};
use crate::validate::checker::{Checker, check};
use crate::validate::omissions::undeclared_extension;
use crate::validate::rules::Rule;
use rspirv::dr;
use rspirv::spirv::{
    AddressingModel, BuiltIn, Capability, Decoration, Dim, ExecutionMode, ImageOperands, LoopControl, MemoryModel, Op,
    StorageClass,
};
use rustc_hash::FxHashSet;
use std::fmt;

/// A value that is used outside the block that defines it, by the indices of both instructions.
#[derive(Clone, Copy)]
pub struct Use {
    pub definition: usize,
    pub user: usize,
}

/// Notes each function's calls and variables, and gives the uses in it that dominance must be checked for.
pub fn check(c: Checker, functions: &mut [Function]) -> Vec<Vec<Use>> {
    let globals_end = functions.first().map_or(0, |function| function.instructions.start);
    let mut forward_pointers = FxHashSet::default();
    let mut outside = |range| {
        for inst in c.module.range(range).take_while(|_| !c.log.is_hopeless()) {
            walk(c, &inst, |id, definition| {
                let ahead = matches!(inst.op, Op::Name | Op::MemberName | Op::EntryPoint | Op::TypeForwardPointer)
                    || matches!(inst.op, Op::ExecutionMode | Op::ExecutionModeId)
                    || inst.op.is_annotation()
                    || inst.op.is_type() && forward_pointers.contains(&id);
                if !ahead && definition.index >= inst.index {
                    report_early(c, &inst, id);
                }
            });
            forward_pointers.extend((inst.op == Op::TypeForwardPointer).then(|| inst.id(0)));
        }
    };
    let mut end = 0;
    for function in &*functions {
        outside(end..function.instructions.start);
        end = function.instructions.end;
    }
    outside(end..c.module.instruction_count());
    functions.iter_mut().map(|function| check_function(c, function, globals_end)).collect()
}

fn report_early(c: Checker, inst: &Instruction, id: Id) {
    let rule = if c.module.is_non_semantic(inst) { Rule::Usage } else { Rule::Ids };
    let allowed = inst.op == Op::ExtInstWithForwardRefsKHR && rule == Rule::Usage;
    check!(c, allowed, rule, inst, "{} is used before its definition", c.label(id));
}

fn check_function(c: Checker, function: &mut Function, globals_end: usize) -> Vec<Use> {
    let (mut uses, mut block_start) = (Vec::new(), 0);
    let first_label = function.blocks.first().map_or(0, |block| block.label);
    for inst in c.module.range(function.instructions.clone()).take_while(|_| !c.log.is_hopeless()) {
        match inst.op {
            Op::Label => block_start = inst.index,
            Op::FunctionCall => function.calls.push(Call { callee: inst.id(0), instruction: inst.index }),
            _ => {}
        }
        let semantic = !c.module.is_non_semantic(&inst);
        walk(c, &inst, |id, definition| {
            if definition.index < globals_end {
                function.variables.extend((definition.is_variable() && semantic).then_some(id));
            } else if definition.op == Op::Function {
                // Only calls and debug information can name a function, which the checks of operands see to.
            } else if !function.instructions.contains(&definition.index) {
                check!(c, !semantic, Rule::Ids, &inst, "{} belongs to another function", c.label(id));
            } else if definition.op == Op::Label || inst.op == Op::Phi {
                // These are checked with the control flow.
            } else if definition.index >= inst.index {
                report_early(c, &inst, id);
            } else if semantic && (first_label..block_start).contains(&definition.index) {
                uses.push(Use { definition: definition.index, user: inst.index });
            }
        });
    }
    function.variables.sort_unstable();
    function.variables.dedup();
    uses
}

/// Checks what needs no context, and gives each id that is defined to `visit`.
fn walk(c: Checker, inst: &Instruction, mut visit: impl FnMut(Id, &Instruction)) {
    let mut refers_forward = false;
    let mut id = |id| match c.module.definition(id) {
        Some(definition) => {
            refers_forward |= definition.index >= inst.index;
            visit(id, &definition)
        }
        None => {
            let callee = matches!(inst.op, Op::EntryPoint | Op::FunctionCall);
            let hint = if callee { "; the module may be truncated" } else { "" };
            c.report(Rule::Ids, inst, format_args!("{id} is not defined anywhere{hint}"));
        }
    };
    inst.result_type.into_iter().for_each(&mut id);
    let walked = c.module.walk_operands(inst, |operand| match operand {
        Operand::Id(operand) => id(operand),
        Operand::Named(named) => check_enumerant(c, inst, &named),
        Operand::Number(_) | Operand::Text(_) => {}
    });
    c.settle(Rule::Encoding, inst, walked.map_err(|error| error.to_string()));
    let fits = refers_forward || inst.op != Op::ExtInstWithForwardRefsKHR;
    check!(c, fits, Rule::Usage, inst, "it refers to nothing that is defined later; use OpExtInst");
    if let Some(grammar) = spirv::grammar(inst.op as u32) {
        let what = format_args!("Op{:?}", inst.op);
        need_capability(c, inst, grammar.capabilities, what);
        if let Some(version) = opcode_version(inst.op) {
            need_version(c, inst, Rule::Undeclared, Some(version), grammar.extensions, what);
        } else if grammar.capabilities.is_empty() {
            need_version(c, inst, Rule::Undeclared, None, grammar.extensions, what);
        }
    }
}

fn need_capability(c: Checker, inst: &Instruction, any_of: &[Capability], what: impl fmt::Display) {
    if !any_of.is_empty() {
        c.require(any_of, Rule::Undeclared, inst, what);
    }
}

/// Something is there from a minor version on, if it has one, or with one of some extensions.
fn need_version(
    c: Checker,
    inst: &Instruction,
    rule: Rule,
    version: Option<u8>,
    extensions: &[&str],
    what: impl fmt::Display,
) {
    let core = version.map_or(extensions.is_empty(), |version| c.since(version));
    if !core && !extensions.iter().any(|name| c.declared.has_extension(name)) {
        let ways = version.map(|version| format!("SPIR-V 1.{version}")).into_iter();
        let ways: Vec<_> = ways.chain(extensions.iter().map(|name| format!("the extension {name}"))).collect();
        let (ways, (_, minor)) = (ways.join(" or "), c.module.version());
        let rule = if version.is_some() { rule } else { undeclared_extension(c, extensions, rule) };
        c.report(rule, inst, format_args!("{what} needs {ways}; the module is SPIR-V 1.{minor}"));
    }
}

fn check_enumerant(c: Checker, inst: &Instruction, named: &dr::Operand) {
    let what = fmt::from_fn(|f| f.write_str(&enumerant(named)));
    let capabilities = match named {
        // A capability implies the ones that it builds on. The built-ins are in blocks that need not use them.
        dr::Operand::Capability(_)
        | dr::Operand::BuiltIn(BuiltIn::PointSize | BuiltIn::ClipDistance | BuiltIn::CullDistance) => Vec::new(),
        // Vulkan has a rule of its own against these images, which says more.
        dr::Operand::Dim(Dim::DimRect) => Vec::new(),
        _ => named.required_capabilities(),
    };
    need_capability(c, inst, &capabilities, &what);
    let version = enumerant_version(named);
    // Otherwise the capability is what needs the extension.
    if version.is_some() || matches!(capabilities[..], [] | [Capability::Shader]) {
        let early = matches!(named, dr::Operand::Capability(Capability::ShaderLayer | Capability::ShaderViewportIndex));
        let rule = if early { Rule::EarlyLayer } else { Rule::Undeclared };
        need_version(c, inst, rule, version, &named.required_extensions(), &what);
    }
    let gone = *named == dr::Operand::Decoration(Decoration::BufferBlock) && c.since(4);
    check!(c, !gone, Rule::Undeclared, inst, "BufferBlock is gone since SPIR-V 1.4; use Block and StorageBuffer");
}

/// The minor version that brought an opcode which no capability of its own guards. rspirv's grammar has no versions.
fn opcode_version(op: Op) -> Option<u8> {
    Some(match op {
        Op::ModuleProcessed => 1,
        Op::ExecutionModeId | Op::DecorateId => 2,
        Op::CopyLogical
        | Op::PtrEqual
        | Op::PtrNotEqual
        | Op::PtrDiff
        | Op::DecorateString
        | Op::MemberDecorateString => 4,
        Op::TerminateInvocation => 6,
        _ => return None,
    })
}

fn enumerant_version(named: &dr::Operand) -> Option<u8> {
    Some(match *named {
        dr::Operand::Capability(capability) => return capability_version(capability),
        dr::Operand::LoopControl(LoopControl::DEPENDENCY_INFINITE | LoopControl::DEPENDENCY_LENGTH) => 1,
        dr::Operand::ExecutionMode(ExecutionMode::LocalSizeId) => 2,
        dr::Operand::StorageClass(StorageClass::StorageBuffer) => 3,
        dr::Operand::LoopControl(bit) if bit.bits() >= LoopControl::MIN_ITERATIONS.bits() => 4,
        dr::Operand::ImageOperands(ImageOperands::SIGN_EXTEND | ImageOperands::ZERO_EXTEND) => 4,
        dr::Operand::Decoration(
            Decoration::UniformId
            | Decoration::NoSignedWrap
            | Decoration::NoUnsignedWrap
            | Decoration::CounterBuffer
            | Decoration::UserSemantic,
        ) => 4,
        dr::Operand::AddressingModel(AddressingModel::PhysicalStorageBuffer64) => 5,
        dr::Operand::MemoryModel(MemoryModel::Vulkan) => 5,
        dr::Operand::ImageOperands(ImageOperands::NONTEMPORAL) => 6,
        _ => return None,
    })
}

fn capability_version(capability: Capability) -> Option<u8> {
    use Capability::*;
    let among = |first: Capability, last: Capability| (first as u32..=last as u32).contains(&(capability as u32));
    Some(match capability {
        DrawParameters | DeviceGroup | MultiView | VariablePointers | VariablePointersStorageBuffer => 3,
        _ if among(GroupNonUniform, GroupNonUniformQuad) || among(StorageBuffer16BitAccess, StorageInputOutput16) => 3,
        _ if among(DenormPreserve, RoundingModeRTZ) => 4,
        ShaderLayer | ShaderViewportIndex | VulkanMemoryModel | VulkanMemoryModelDeviceScope => 5,
        PhysicalStorageBufferAddresses => 5,
        _ if among(StorageBuffer8BitAccess, StoragePushConstant8) => 5,
        _ if among(ShaderNonUniform, StorageTexelBufferArrayNonUniformIndexing) => 5,
        DemoteToHelperInvocation => 6,
        _ if among(DotProductInputAll, DotProduct) => 6,
        _ => return None,
    })
}
