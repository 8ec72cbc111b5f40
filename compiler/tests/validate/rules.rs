//! The table accounts for every rule, and each account is true.

use crate::case::{self, Pipeline};
use crate::exercise::exercise;
use pumice_compiler::validate::{self, Finding, Lacking, Mode, Rule, Status};
use std::collections::{BTreeMap, BTreeSet};

fn list(findings: &[Finding]) -> String {
    findings.iter().map(|finding| format!("\n  {:?} {finding}", finding.rule)).collect()
}

#[test]
fn each_case_breaks_its_rules_and_its_twin_breaks_none() {
    let mut faults = Vec::new();
    for case in case::all() {
        let (twin, broken) = (case.twin().findings(), case.broken().findings());
        if !twin.is_empty() {
            faults.push(format!("the twin of {:?} is refused:{}", case.rules, list(&twin)));
        }
        for rule in case.rules.iter().filter(|&&rule| !broken.iter().any(|it| format!("{:?}", it.rule) == rule)) {
            faults.push(format!("{rule} is not found:{}", list(&broken)));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_checked_rule_has_a_case() {
    let covered: BTreeSet<&str> = case::all().flat_map(|case| case.rules).collect();
    let uncovered: Vec<_> = Rule::ALL.iter().filter(|rule| !covered.contains(format!("{rule:?}").as_str())).collect();
    assert!(uncovered.is_empty(), "{uncovered:?}");
}

#[test]
fn what_the_warn_mode_lets_through_does_not_fault_the_compiler() {
    for case in case::all() {
        for (_, code) in [case.twin(), case.broken()].iter().flat_map(|pipeline| &pipeline.stages) {
            assert_eq!(crate::exercise::internal_error(&exercise(code)), None, "{:?}", case.rules);
        }
    }
}

#[test]
fn the_table_has_each_of_the_specifications_rules_with_one_status() {
    let mut checked = BTreeMap::new();
    for (vuid, status) in validate::table() {
        let is_checked = matches!(status, Status::Checked(_));
        assert!(checked.insert(vuid, is_checked).is_none_or(|before| before && is_checked), "{vuid} has two accounts");
    }
    let count = |family| checked.keys().filter(|vuid| vuid.starts_with(family)).count();
    assert_eq!((count("VUID-StandaloneSpirv-"), count("VUID-RuntimeSpirv-")), (178, 349));
}

#[test]
fn what_an_unreachable_rule_needs_is_refused_in_every_mode() {
    let mut needs: Vec<_> = validate::table()
        .filter_map(|(_, it)| if let Status::Unreachable(need) = it { Some(need) } else { None })
        .collect();
    needs.dedup();
    for need in needs {
        let (line, rule) = match need {
            Lacking::Capability(capability) => {
                (format!("OpCapability !{}", capability as u32), Rule::UnsupportedCapability)
            }
            Lacking::SpirvExtension(name) => (format!("OpExtension \"{name}\""), Rule::UnsupportedExtension),
            // The driver's own tests see that it offers none of these.
            Lacking::VulkanExtension(_) | Lacking::Feature(_) | Lacking::SingleLane => continue,
        };
        let findings = Pipeline::parse(&format!("GLCompute\n{line}")).findings();
        assert!(findings.iter().any(|it| it.rule == rule && Mode::Warn.refuses(it)), "{need:?}");
    }
}

#[test]
fn an_omitted_declaration_is_only_tolerated_even_with_its_feature_off() {
    let omissions = [
        "without=shaderBufferInt64Atomics,shaderSharedInt64Atomics,shaderImageInt64Atomics\nOpCapability Int64
         variable %v Workgroup %u64 / %x = OpAtomicIAdd %u64 %v %u32_2 %u32_0 %u64_1",
        "without=shaderSubgroupExtendedTypes\nOpCapability Int64
         %x = OpGroupNonUniformIAdd %u64 %u32_3 Reduce %u64_1",
        "spirv=3\nOpCapability DotProduct",
        "spirv=3\n%x = OpPtrEqual %bool %v %v / variable %v Workgroup %u32",
    ];
    for text in omissions {
        let pipeline = Pipeline::parse(&format!("GLCompute {text}"));
        let findings = pipeline.findings();
        assert_eq!(BTreeSet::from_iter(findings.iter().map(|it| it.rule)), [Rule::Undeclared].into(), "{text}");
        assert!(findings.iter().all(|it| Mode::Strict.refuses(it) && !Mode::Normal.refuses(it)));
        let outcomes = exercise(&pipeline.stages[0].1);
        assert!(!outcomes.is_empty() && outcomes.iter().all(Result::is_ok), "{text}: {outcomes:?}");
    }
}

#[test]
fn debug_information_may_stand_anywhere_in_a_function_and_is_shown_by_name() {
    let text = "GLCompute spirv=6\nOpExtension \"SPV_KHR_relaxed_extended_instruction\"
        %set = OpExtInstImport \"NonSemantic.Shader.DebugInfo.100\" / %gives = OpTypeFunction %u32 %u32
        %r = OpFunctionCall %u32 %f %u32_1
        after
        %f = OpFunction %u32 None %gives / %n1 = OpExtInst %void %set DebugNoScope / %p = OpFunctionParameter %u32
        %a = OpLabel / OpBranch %b / %n2 = OpExtInst %void %set DebugNoLine
        %b = OpLabel / !0x00061151 %void %n3 %set !23 %n4 / %x = OpPhi %u32 %p %a
        OpReturnValue %x / %n4 = OpExtInst %void %set DebugNoScope / OpFunctionEnd";
    let pipeline = Pipeline::parse(text);
    assert_eq!(list(&pipeline.findings()), "");
    let outcomes = exercise(&pipeline.stages[0].1);
    assert!(!outcomes.is_empty() && outcomes.iter().all(Result::is_ok), "{outcomes:?}");
    let module = pumice_compiler::spirv::Module::decode(bytemuck::pod_collect_to_vec(&pipeline.stages[0].1)).unwrap();
    assert!(["DebugNoScope", "DebugNoLine", "DebugScope"].iter().all(|name| module.disassemble().contains(name)));
}
