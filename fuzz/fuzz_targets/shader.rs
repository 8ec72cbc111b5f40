//! Decodes, validates and compiles arbitrary bytes. `docs/validation.md` says how to run it.

#![no_main]

#[path = "../../compiler/tests/validate/exercise.rs"]
mod exercise;
#[path = "../../compiler/tests/validate/mutate.rs"]
mod mutate;

use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};
use pumice_compiler::spirv::Module;

fuzz_target!(|code: &[u8]| assert_eq!(exercise::internal_error(&exercise::exercise(code)), None));

// Most edits to bytes end in the decoder, so three in four edit instructions.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = mutate::Random(seed.into());
    let module = Module::decode(bytemuck::pod_collect_to_vec(&data[..size])).ok().filter(|_| random.below(4) != 0);
    match module.and_then(|module| (0..8).find_map(|_| mutate::mutate(&module, &mut random))) {
        Some(words) if 4 * words.len() <= max_size => {
            data[..4 * words.len()].copy_from_slice(bytemuck::cast_slice(&words));
            4 * words.len()
        }
        _ => fuzzer_mutate(data, size, max_size),
    }
});
