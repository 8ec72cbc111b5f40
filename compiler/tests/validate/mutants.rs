//! Holds the validator to `spirv-val`, and the compiler to the validator, on edited modules.

use crate::exercise::{exercise, internal_error};
use crate::mutate::{Random, mutate};
use crate::{seeds, tools};
use pumice_compiler::spirv::Module;
use pumice_compiler::validate::{self, Device, Feature, Finding, Rule};
use std::collections::BTreeMap;
use std::path::Path;
use std::{env, fs};

/// Releases of `spirv-val` from before 2025 lack these checks, wholly or in part.
const NEWER_CHECKS: [Rule; 7] = [
    Rule::RepeatedDecoration,
    Rule::RepeatedInput,
    Rule::RepeatedOutput,
    Rule::ExecutionMode,
    Rule::LevelPatch,
    Rule::MissingLayout,
    Rule::ScalarAlignment,
];

fn count(default: u64) -> u64 {
    env::var("PUMICE_MUTANTS").map_or(default, |count| count.parse().expect("PUMICE_MUTANTS is not a number"))
}

/// The device that `spirv-val` assumes without options.
pub fn oracles_device() -> Device {
    let mut device = Device::with_every_feature();
    use Feature::*;
    let optional = [scalarBlockLayout, uniformBufferStandardLayout, workgroupMemoryExplicitLayoutScalarBlockLayout];
    optional.into_iter().chain([maintenance8, maintenance9]).for_each(|feature| device.features.remove(feature));
    device
}

fn refusal(code: &[u8], device: &Device) -> Option<Finding> {
    validate::standalone(code, device).into_iter().next()
}

fn decode(code: &[u8]) -> Option<Module> {
    Module::decode(bytemuck::pod_collect_to_vec(code)).ok()
}

/// Leaves a module where it can be looked at, and gives its path.
fn keep(name: &str, code: &[u8]) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.spv"));
    fs::write(&path, code).unwrap();
    path.display().to_string()
}

/// The start of a message of `spirv-val`, without its ids and numbers.
fn kind(message: &str) -> String {
    let words = message.lines().next().unwrap_or("it crashes").split(' ').skip(3);
    words.filter(|word| !word.contains(|c: char| c.is_ascii_digit())).take(12).collect::<Vec<_>>().join(" ")
}

#[test]
fn verdicts_on_mutants_agree_with_spirv_val_and_accepted_ones_compile() {
    let (device, count) = (oracles_device(), count(2000));
    let seeds = seeds::compiled().into_iter().map(|(name, code)| {
        assert_eq!(tools::oracle(&code), Ok(()), "{name}");
        assert_eq!(refusal(&code, &device), None, "{name}");
        assert_eq!(exercise(&code), [Ok(())], "{name}");
        decode(&code).unwrap()
    });
    let seeds: Vec<Module> = seeds.collect();
    let (mut kinds, mut faults, mut accepted) = (BTreeMap::<String, Vec<u64>>::new(), Vec::new(), 0);
    let (old_oracle, mut too_new) = (tools::oracle_year() < 2025, 0);
    for number in 0..count {
        let (seed, random) = (&seeds[number as usize % seeds.len()], &mut Random(number << 32));
        let words = std::iter::repeat_with(|| mutate(seed, random)).flatten().next().unwrap();
        let code: &[u8] = bytemuck::cast_slice(&words);
        let ours = refusal(code, &device);
        accepted += u64::from(ours.is_none());
        if let Some(message) = internal_error(&exercise(code)) {
            faults.push(format!("{}: {message}", keep(&format!("fault-{number}"), code)));
        }
        let kind = match (ours, tools::oracle(code)) {
            (Some(finding), Ok(())) => {
                too_new += u64::from(old_oracle && NEWER_CHECKS.contains(&finding.rule));
                format!("only Pumice refuses: {:?}", finding.rule)
            }
            (None, Err(message)) => format!("only spirv-val refuses: {}", kind(&message)),
            _ => continue,
        };
        keep(&format!("mutant-{number}"), code);
        kinds.entry(kind).or_default().push(number);
    }
    let differing = kinds.values().map(Vec::len).sum::<usize>() as u64;
    println!("{count} mutants, {accepted} accepted, {differing} verdicts differ, {too_new} of them by newer checks");
    kinds
        .iter()
        .for_each(|(kind, numbers)| println!("{:5} {kind} {:?}", numbers.len(), &numbers[..numbers.len().min(3)]));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(accepted > count / 10 && accepted < count / 2, "the mutants should try both verdicts");
    assert!((differing - too_new) * 100 <= count, "more than one verdict in a hundred differs");
}

/// The quick form of the fuzz target. Edits pile up for as long as the module stays fit to compile.
#[test]
fn seeded_fuzzing_never_faults_the_validator_or_the_compiler() {
    let mut pool: Vec<Module> = seeds::all().iter().filter_map(|(_, code)| decode(code)).collect();
    let (seeds, random, mut faults) = (pool.len(), &mut Random(1), Vec::new());
    for number in 0..4 * count(2000) {
        let parent = &pool[random.below(pool.len())];
        let Some(words) = mutate(parent, random) else { continue };
        let mut code: Vec<u8> = bytemuck::pod_collect_to_vec(&words);
        if random.below(16) == 0 {
            code.truncate(random.below(code.len()));
        }
        let outcomes = exercise(&code);
        match internal_error(&outcomes) {
            Some(message) => faults.push(format!("{}: {message}", keep(&format!("fuzz-{number}"), &code))),
            None if outcomes.iter().any(Result::is_ok) => pool.extend(decode(&code)),
            None => {}
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(pool.len() > 2 * seeds, "too few edits reach the compiler");
}
