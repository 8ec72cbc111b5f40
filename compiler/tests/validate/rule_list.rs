//! Generates `docs/validation-rules.md`, and holds the counts in `docs/validation.md` to the table.

use pumice_compiler::validate::{self, Lacking, Severity, Status};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

const FAMILIES: [&str; 2] = ["StandaloneSpirv", "RuntimeSpirv"];

fn page(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("docs").join(name)
}

fn rows(family: Option<&str>) -> Vec<(&'static str, Status)> {
    let belongs = |vuid: &str| FAMILIES.into_iter().find(|family| vuid.contains(family)) == family;
    validate::table().filter(|(vuid, _)| belongs(vuid)).collect()
}

fn account(status: Status) -> (&'static str, String) {
    match status {
        Status::Checked(rule) => match rule.severity() {
            Severity::Unsafe => ("Checked: unsafe", rule.summary().into()),
            Severity::Error => ("Checked: error", rule.summary().into()),
            Severity::Tolerated(producer) => {
                ("Checked: tolerated", format!("{}. Broken by {producer}", rule.summary()))
            }
        },
        Status::RunTime(values) => ("Run-time values", format!("Depends on {values}. Found by `PUMICE_CHECK`")),
        Status::Undetected(values) => ("Run-time values", format!("Depends on {values}. Not detected")),
        Status::Unreachable(Lacking::Capability(capability)) => ("Unreachable", format!("Needs `{capability:?}`")),
        Status::Unreachable(Lacking::SingleLane) => ("Unreachable", "Needs a subgroup size of 1".into()),
        Status::Unreachable(
            Lacking::SpirvExtension(name) | Lacking::VulkanExtension(name) | Lacking::Feature(name),
        ) => ("Unreachable", format!("Needs `{name}`")),
    }
}

#[test]
fn the_rule_list_is_up_to_date() {
    let mut text = String::from(
        "# Validation rules\n\nThis page is generated from `compiler/src/validate/rules`. To refresh it, run \
         `UPDATE_DOCS=1 cargo xtask test rule_list`.\n[Validation](validation.md) explains the statuses.\n",
    );
    for family in FAMILIES.map(Some).into_iter().chain([None]) {
        let title = family.unwrap_or("Core SPIR-V, pipelines and built-ins");
        write!(text, "\n## {title}\n\n| Identifier | Status | Rule or reason |\n| --- | --- | --- |\n").unwrap();
        for (vuid, status) in rows(family) {
            let (status, detail) = account(status);
            writeln!(text, "| `{vuid}` | {status} | {detail} |").unwrap();
        }
    }
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(page("validation-rules.md"), &text).unwrap();
    }
    assert!(fs::read_to_string(page("validation-rules.md")).unwrap() == text, "set UPDATE_DOCS=1 to refresh the page");
}

#[test]
fn the_manual_has_the_tables_counts_and_each_tolerated_rule() {
    let manual = fs::read_to_string(page("validation.md")).unwrap();
    for family in FAMILIES {
        let count = |name| {
            BTreeSet::from_iter(
                rows(Some(family)).iter().filter(|row| account(row.1).0.starts_with(name)).map(|row| row.0),
            )
            .len()
        };
        let [checked, run_time, unreachable] = ["Checked", "Run-time", "Unreachable"].map(count);
        let row =
            format!("| `{family}` | {checked} | {run_time} | {unreachable} | {} |", checked + run_time + unreachable);
        assert!(manual.contains(&row), "{row}");
    }
    for rule in validate::Rule::ALL.iter().filter(|rule| matches!(rule.severity(), Severity::Tolerated(_))) {
        assert!(manual.contains(rule.vuid().rsplit('-').next().unwrap()), "{rule:?}");
    }
}
