//! The table accounts for every rule, and each account is true.

use crate::case::{self, Pipeline};
use crate::exercise::exercise;
use pumice_compiler::validate::{self, Finding, Lacking, Rule, Status};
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
        assert!(findings.iter().any(|it| it.rule == rule && validate::Mode::Warn.refuses(it)), "{need:?}");
    }
}
