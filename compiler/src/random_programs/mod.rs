//! Runs random compute shaders on every tier, and holds each to the others and to an interpreter, bit for bit.
//!
//! | Module | Its job |
//! | --- | --- |
//! | `strategies` | Draws a `Recipe` from a seed, and shrinks one that fails |
//! | `recipe` | Random choices as plain data. Any combination of them is valid |
//! | `expand` | Turns a recipe into a `Tree` whose results are defined |
//! | `tree` | A program, in which nothing has been folded or shared |
//! | `interpret` | Runs a tree with its lanes in lock-step |
//! | `lower`, `native` | Turn a tree into IR, and compile and run that |
//! | `operations`, `memory` | The arithmetic with its edge values, and the buffers |
//!
//! `PUMICE_SEEDS=A..B` chooses the seeds.

mod expand;
mod interpret;
mod lower;
mod memory;
#[allow(unsafe_code)]
mod native;
mod operations;
mod recipe;
mod strategies;
mod tree;

use crate::Tier;
use crate::ir::Op;
use memory::Contents;
use native::Sandbox;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};
use recipe::Recipe;
use rustc_hash::FxHashSet;
use std::ops::Range;
use std::sync::Mutex;
use std::{env, thread};
use tree::Step;

const DEFAULT_SEEDS: Range<u64> = 0..3000;
const SHRINK_STEPS: u32 = 5000;

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("PUMICE_SEEDS") else { return DEFAULT_SEEDS };
    let range = text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    range.filter(|range| !range.is_empty()).expect("PUMICE_SEEDS is A..B, with A below B")
}

fn runner(seed: u64) -> TestRunner {
    let config = Config { failure_persistence: None, max_shrink_iters: SHRINK_STEPS, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)))
}

/// Says how a tier goes wrong, if one does.
fn compare(recipe: &Recipe, sandbox: &Sandbox) -> Result<(), String> {
    let (tree, initial) = (expand::expand(recipe), Contents::initial(recipe.data));
    // The interpreter cannot know which products are fused, so the first tier stands in for it.
    let mut reference = (!recipe.fusion).then(|| ("the interpreter", interpret::run(&tree, initial.clone())));
    for tier in Tier::available() {
        let actual = sandbox.run(&tree, tier, &initial).map_err(|fault| format!("{tier}: {fault}"))?;
        match &reference {
            None => reference = Some((tier.name(), actual)),
            Some((source, expected)) => {
                if let Some((place, actual, expected)) = actual.first_difference(expected) {
                    return Err(format!("{place} is {actual:#010x} on {tier}, but {expected:#010x} on {source}"));
                }
            }
        }
    }
    Ok(())
}

/// Tries seeds until none is left. The first failure takes the rest away from the other threads.
fn work_through(seeds: &Mutex<Range<u64>>) -> Option<String> {
    let (strategy, sandbox) = (strategies::recipe(), Sandbox::new());
    loop {
        let seed = seeds.lock().unwrap().next()?;
        let mut runner = runner(seed);
        let case = strategy.new_tree(&mut runner).unwrap();
        let outcome = runner.run_one(case, |recipe| compare(&recipe, &sandbox).map_err(TestCaseError::fail));
        if let Err(TestError::Fail(fault, recipe)) = outcome {
            *seeds.lock().unwrap() = 0..0;
            let listing = sandbox.listing(&expand::expand(&recipe));
            return Some(format!("{listing}\nPUMICE_SEEDS={seed}..{}, shrunk to the above: {fault}", seed + 1));
        }
        outcome.unwrap();
    }
}

#[test]
fn every_tier_agrees_with_the_interpreter() {
    let seeds = Mutex::new(seeds());
    let failures: Vec<String> = thread::scope(|scope| {
        let start = |_| {
            thread::Builder::new().stack_size(crate::STACK_BYTES).spawn_scoped(scope, || work_through(&seeds)).unwrap()
        };
        let workers: Vec<_> = (0..thread::available_parallelism().map_or(1, usize::from)).map(start).collect();
        workers.into_iter().filter_map(|worker| worker.join().unwrap()).collect()
    });
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_tiers_that_this_cpu_lacks_still_compile() {
    let check = || {
        let (strategy, sandbox) = (strategies::recipe(), Sandbox::new());
        for (seed, tier) in
            (0..1000).flat_map(|seed| Tier::ALL.map(|tier| (seed, tier))).filter(|it| !it.1.is_available())
        {
            let tree = expand::expand(&strategy.new_tree(&mut runner(seed)).unwrap().current());
            assert_eq!(sandbox.compile(&tree, tier).err(), None, "seed {seed} on {tier}");
        }
    };
    thread::Builder::new().stack_size(crate::STACK_BYTES).spawn(check).unwrap().join().unwrap();
}

#[test]
fn the_default_seeds_reach_every_operation_on_every_type() {
    fn note(body: &[Step], seen: &mut FxHashSet<(Op, Vec<crate::ir::Ty>)>) {
        for step in body {
            match step {
                Step::Op { op, args, .. } => _ = seen.insert((*op, args.iter().map(|arg| arg.ty()).collect())),
                Step::Block { body, .. } | Step::If { body, .. } | Step::Loop { body, .. } => note(body, seen),
                Step::Base { .. } | Step::Half { .. } | Step::Exit { .. } => {}
            }
        }
    }
    let (strategy, mut seen) = (strategies::recipe(), FxHashSet::default());
    for seed in DEFAULT_SEEDS {
        note(&expand::expand(&strategy.new_tree(&mut runner(seed)).unwrap().current()).body, &mut seen);
    }
    for signature in operations::SIGNATURES.iter() {
        assert!(seen.contains(&(signature.op, signature.operands.clone())), "no program has {signature:?}");
    }
}
