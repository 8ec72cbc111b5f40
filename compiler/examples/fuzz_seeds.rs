//! Writes the validator's valid test modules to `fuzz/corpus/shader`, for the fuzzer to start from.

#![allow(dead_code, reason = "the tests use the rest of their modules")]

#[path = "../tests/validate/assembly.rs"]
mod assembly;
#[path = "../tests/validate/case.rs"]
mod case;
#[path = "../tests/validate/seeds.rs"]
mod seeds;
#[path = "../tests/validate/tools.rs"]
mod tools;

use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    let (folder, seeds) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("fuzz").join("corpus/shader"), seeds::all());
    fs::create_dir_all(&folder)?;
    for (index, (_, code)) in seeds.iter().enumerate() {
        fs::write(folder.join(format!("seed-{index}")), code)?;
    }
    println!("{} seeds are in {}", seeds.len(), folder.display());
    Ok(())
}
