//! The header, capabilities and extensions, against the device.

use super::shading_rate;
use crate::spirv::{Instruction, text};
use crate::validate::checker::{Checker, Nowhere, check};
use crate::validate::declared::InstructionSet;
use crate::validate::device::Feature;
use crate::validate::rules::Rule;
use crate::validate::support::{EXTENSIONS, NEVER, Needs, needs};
use rspirv::spirv::{AddressingModel, Capability, MemoryModel, Op};

const NEWEST_SPIRV: u8 = 6;

pub fn check(c: Checker) {
    check_header(c);
    for inst in c.module.globals().take_while(|inst| !inst.op.is_type() && !c.log.is_hopeless()) {
        match inst.op {
            Op::Capability => Capability::from_u32(inst.word(0)).into_iter().for_each(|it| capability(c, &inst, it)),
            Op::Extension => extension(c, &inst),
            Op::ExtInstImport => instruction_set(c, &inst),
            Op::MemoryModel => memory_model(c, &inst),
            _ => {}
        }
    }
    check!(c, c.has(Capability::Shader), Rule::ShaderCapability, Nowhere, "the module lacks the Shader capability");
}

fn check_header(c: Checker) {
    let ((major, minor), words) = (c.module.version(), c.module.words());
    if major != 1 || minor > NEWEST_SPIRV || words[1] & 0xff00_00ff != 0 {
        let word = words[1];
        return c.report(
            Rule::Encoding,
            Nowhere,
            format_args!("the version word {word:#010x} is not SPIR-V 1.0 to 1.6"),
        );
    }
    let (vulkan, newest) = (c.device.vulkan, c.device.newest_spirv());
    let fits = minor <= newest;
    check!(
        c,
        fits,
        Rule::Version,
        Nowhere,
        "the module is SPIR-V 1.{minor}, but Vulkan 1.{vulkan} stops at 1.{newest}"
    );
    check!(c, words[4] == 0, Rule::Usage, Nowhere, "the header's reserved word is {}, not 0", words[4]);
}

fn need_either(
    c: Checker,
    vulkan: u8,
    features: &[Feature],
    rule: Rule,
    inst: &Instruction,
    what: std::fmt::Arguments,
) {
    match vulkan {
        _ if c.device.vulkan >= vulkan => {}
        NEVER => c.need(features, rule, inst, what),
        _ => c.need(features, rule, inst, format_args!("before Vulkan 1.{vulkan}, {what}")),
    }
}

fn capability(c: Checker, inst: &Instruction, capability: Capability) {
    let rule = Rule::DisabledCapability;
    match needs(capability) {
        None if capability == Capability::FragmentShadingRateKHR && shading_rate::is_tolerated(c) => c.report(
            Rule::UnusedShadingRate,
            inst,
            format_args!("Pumice does not support the capability {capability:?}; a mesh shader may only declare it"),
        ),
        None => c.report(
            Rule::UnsupportedCapability,
            inst,
            format_args!("Pumice does not support the capability {capability:?}"),
        ),
        Some(Needs::Either(vulkan, features)) => {
            need_either(c, vulkan, features, rule, inst, format_args!("the capability {capability:?}"));
        }
        Some(Needs::SubgroupOperation(bit)) => {
            let supported = c.device.limits.subgroup_supported_operations & bit != 0;
            check!(c, supported, rule, inst, "{capability:?} is not among the device's subgroupSupportedOperations");
        }
    }
}

fn extension(c: Checker, inst: &Instruction) {
    let name = text(inst.operands);
    match EXTENSIONS.iter().find(|row| row.0 == name) {
        Some(&(_, vulkan, feature)) => {
            need_either(c, vulkan, &[feature], Rule::DisabledExtension, inst, format_args!("the extension {name}"));
        }
        // The finding on the capability covers it.
        None if name == shading_rate::EXTENSION && shading_rate::is_tolerated(c) => {}
        // Vulkan's table lacks this one, though its decorations are core since SPIR-V 1.4.
        None if name == "SPV_KHR_no_integer_wrap_decoration" => {}
        None => {
            c.report(Rule::UnsupportedExtension, inst, format_args!("Pumice does not support the extension {name:?}"))
        }
    }
    let recent = ["SPV_KHR_workgroup_memory_explicit_layout", "SPV_EXT_mesh_shader", "SPV_KHR_ray_tracing"];
    let early = recent.contains(&name.as_str()) && !c.since(4);
    check!(c, !early, Rule::Undeclared, inst, "{name} needs SPIR-V 1.4");
}

fn instruction_set(c: Checker, inst: &Instruction) {
    match inst.result.and_then(|id| c.declared.set(id)) {
        Some(InstructionSet::Glsl) => {}
        Some(InstructionSet::DebugInfo | InstructionSet::NonSemantic) => {
            let known = c.since(6) || c.declared.has_extension("SPV_KHR_non_semantic_info");
            check!(
                c,
                known,
                Rule::Undeclared,
                inst,
                "a non-semantic set needs SPIR-V 1.6 or SPV_KHR_non_semantic_info"
            );
        }
        _ => {
            let name = text(inst.operands);
            c.report(
                Rule::UnsupportedExtension,
                inst,
                format_args!("Pumice does not support the instruction set {name:?}"),
            );
        }
    }
}

fn memory_model(c: Checker, inst: &Instruction) {
    if let Some(model @ (AddressingModel::Physical32 | AddressingModel::Physical64)) =
        AddressingModel::from_u32(inst.word(0))
    {
        c.report(Rule::Addressing, inst, format_args!("Vulkan has no {model:?} addressing"));
    }
    let (model, capability) = (inst.word(1) == MemoryModel::Vulkan as u32, c.has(Capability::VulkanMemoryModel));
    check!(
        c,
        model || !capability,
        Rule::Usage,
        inst,
        "the VulkanMemoryModel capability needs the Vulkan memory model"
    );
    if c.has(Capability::CooperativeMatrixKHR) {
        c.require(&[Capability::VulkanMemoryModel], Rule::Undeclared, inst, "a cooperative matrix");
    }
}
