//! Seeded random integer programs with divergent control flow, held to a scalar reference at each lane count.
//!
//! `PUMICE_SEEDS=17` or `PUMICE_SEEDS=1000..2000` replaces the usual seeds.

mod evaluate;
mod generate;
mod print;
mod program;

use crate::harness::LANE_COUNTS;
use program::{INPUT_WORDS, Program};
use pumice_tests::*;
use std::ops::Range;

fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("PUMICE_SEEDS") else { return usual };
    let number = |text: &str| text.parse::<u64>().expect("PUMICE_SEEDS must be N or N..M");
    text.split_once("..").map_or_else(|| number(&text)..number(&text) + 1, |(start, end)| number(start)..number(end))
}

/// Prints the program if anything panics while it is being tested.
struct Context<'a> {
    seed: u64,
    source: &'a str,
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}\nRun this program alone with PUMICE_SEEDS={}", self.source, self.seed);
        }
    }
}

fn check(seed: u64, barriers: bool) {
    let mut random = Random::new(seed);
    let program = Program::generate(&mut random, barriers);
    let source = program.to_string();
    let _context = Context { seed, source: &source };
    // A crash leaves no chance to print, so `--nocapture` shows the seed beforehand.
    println!("seed {seed}");
    let (inputs, parameters) =
        (random.words(INPUT_WORDS as usize), [random.word(), random.below(8), random.below(3), 1]);
    let expected = program.evaluate(&inputs, parameters);

    let gpu = Gpu::new();
    for (label, shader) in Spirv::compute(&source).plain_and_optimised() {
        for lanes in gpu.subgroup_sizes(&LANE_COUNTS) {
            let outputs = gpu.zeroed::<u32>(expected.len());
            let pipeline = gpu
                .compute(&shader)
                .bind([gpu.buffer(&inputs).storage(), outputs.storage()])
                .subgroup_size(lanes)
                .build();
            gpu.run(|commands| commands.bind(&pipeline).push(&parameters).dispatch([program.workgroups, 1, 1]));
            assert_same(&outputs.read(), &expected, format_args!("seed {seed}, {label}, {lanes} lanes"));
        }
    }
}

#[test]
fn divergent_programs_match_the_reference() {
    seeds(0..60).for_each(|seed| check(seed, false));
}

#[test]
fn programs_with_barriers_match_the_reference() {
    seeds(0..40).for_each(|seed| check(seed, true));
}
