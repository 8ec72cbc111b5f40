//! Finds the driver that belongs to this executable.

use crate::carried;
use std::path::{Path, PathBuf};
use std::{env, fs};

/// Where the manifest may be, from the executable's folder: beside it, in an installed tree, or in a checkout.
/// Failing these, the executable unpacks the driver that it carries.
const MANIFESTS: [&str; 3] =
    ["pumice_icd.json", "../share/vulkan/icd.d/pumice_icd.json", "../../icd-manifest/pumice_icd.json"];

pub struct Driver {
    pub manifest: PathBuf,
    pub library: PathBuf,
}

impl Driver {
    pub fn find() -> Result<Self, String> {
        let executable = env::current_exe().map_err(|error| format!("cannot find this executable: {error}"))?;
        let places = MANIFESTS.map(|manifest| executable.with_file_name(manifest));
        // If a checkout's `target` is a symbolic link, only the path that was typed leads back to the checkout.
        let typed = env::args_os().next().map(PathBuf::from);
        let checkout = typed.and_then(|path| Some(path.ancestors().nth(3)?.join("icd-manifest/pumice_icd.json")));
        let installed = places.iter().chain(&checkout).find_map(|place| place.canonicalize().ok());
        let manifest = installed.map_or_else(carried::unpack, Ok).map_err(|cause| {
            let places = places.each_ref().map(|place| format!("\n  {}", place.display())).concat();
            format!("{cause}.\nThere is no manifest of another copy at any of:{places}")
        })?;
        if manifest.as_os_str().as_encoded_bytes().contains(&b':') {
            return Err(format!("the Vulkan loader cannot use {}: a colon splits the path", manifest.display()));
        }
        let library = library_of(&manifest).map_err(|cause| format!("{}: {cause}", manifest.display()))?;
        Ok(Self { manifest, library })
    }
}

fn library_of(manifest: &Path) -> Result<PathBuf, String> {
    let text = fs::read(manifest).map_err(|error| error.to_string())?;
    let json: serde_json::Value = serde_json::from_slice(&text).map_err(|error| error.to_string())?;
    let name = json["ICD"]["library_path"].as_str().ok_or("there is no ICD.library_path")?;
    // The dynamic linker searches for a bare name, and any other is relative to the manifest.
    if !name.contains('/') {
        return Ok(name.into());
    }
    let library = manifest.with_file_name("").join(name);
    library.canonicalize().map_err(|error| {
        format!("cannot find the driver {}: {error}. In a checkout, run `cargo build --release`", library.display())
    })
}
