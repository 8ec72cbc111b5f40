//! Installs the programs of `bench --programs` and `bench --embree`. What Debian lacks goes to `target/programs`.

use crate::{Result, cargo, packages};
use std::fs;
use std::path::Path;
use std::process::Command;

/// Each folder, and the package of conda-forge that goes there.
const FROM_CONDA: [(&str, &str); 2] = [("lavapipe", "mesa-lavapipe=26.2.3"), ("llama", "llama.cpp=9222")];
const EMBREE: (&str, &str) = ("embree", "embree=4.4.1");

/// Makes `path` unless an earlier run has finished doing so for the same `recipe`.
fn once(path: &Path, recipe: &str, make: impl FnOnce() -> Result) -> Result {
    let stamp = path.with_extension("stamp");
    if !path.exists() || fs::read_to_string(&stamp).ok().as_deref() != Some(recipe) {
        eprintln!("Installing {}", path.display());
        make()?;
        fs::write(stamp, recipe)?;
    }
    Ok(())
}

fn from_conda((folder, package): (&str, &str)) -> Result {
    let root = cargo::root().join("target/programs");
    let prefix = root.join(folder);
    fs::create_dir_all(&root)?;
    once(&prefix, package, || {
        cargo::run(Command::new("micromamba").args(["create", "-qy", "-c", "conda-forge", package, "-p"]).arg(&prefix))
            .map_err(|error| format!("{error}\nmicromamba is needed to install {package}").into())
    })
}

/// `PUMICE_EMBREE` names a library to use instead.
pub fn install_embree() -> Result {
    if std::env::var_os("PUMICE_EMBREE").is_some() { Ok(()) } else { from_conda(EMBREE) }
}

pub fn install() -> Result {
    packages::ensure(&packages::PROGRAMS)?;
    let (root, scripts) = (cargo::root().join("target/programs"), cargo::root().join("tests/programs"));
    FROM_CONDA.into_iter().try_for_each(from_conda)?;
    let (python, requirements) = (root.join("python"), scripts.join("requirements.txt"));
    once(&python, &fs::read_to_string(&requirements)?, || {
        cargo::run(Command::new("python3").args(["-m", "venv"]).arg(&python))?;
        cargo::run(Command::new(python.join("bin/pip")).args(["install", "-qr"]).arg(&requirements))
    })?;
    let (halves, model) = (root.join("smollm2-f16.gguf"), root.join("smollm2-q8.gguf"));
    once(&model, "Q8_0", || {
        cargo::run(Command::new(python.join("bin/python")).arg(scripts.join("make_model.py")).arg(&halves))?;
        cargo::run(Command::new(root.join("llama/bin/llama-quantize")).args([&halves, &model]).arg("Q8_0"))?;
        Ok(fs::remove_file(&halves)?)
    })
}
