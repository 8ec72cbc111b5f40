//! Valid modules of our own, for the mutants and the fuzzer to start from.

use crate::{case, tools};
use std::path::Path;
use std::{env, fs};

/// Each shader in `shaders` as SPIR-V 1.3, as 1.5 or 1.6 where the shader allows, and optimised.
pub fn compiled() -> Vec<(String, Vec<u8>)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/validate/shaders");
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let mut seeds = Vec::new();
    for path in paths {
        let (name, source) = (path.file_name().unwrap().display(), fs::read_to_string(&path).unwrap());
        let compile =
            |target| tools::glsl(path.extension().unwrap().to_str().unwrap(), &["--target-env", target], &source);
        seeds.push((format!("{name} for Vulkan 1.1"), compile("vulkan1.1")));
        seeds.push((format!("{name} optimised for Vulkan 1.2"), tools::optimise(&compile("vulkan1.2"))));
        seeds.push((format!("{name} for Vulkan 1.3"), compile("vulkan1.3")));
    }
    seeds
}

/// The compiled shaders, and the twin of each rule's case.
pub fn all() -> Vec<(String, Vec<u8>)> {
    let twins = case::all().map(|case| (format!("the twin of {}", case.rules[0]), case.twin().stages.remove(0).1));
    compiled().into_iter().chain(twins).collect()
}
