//! The copy of the driver inside this executable, which is all that `cargo install` leaves.

use std::path::{Path, PathBuf};
use std::{env, fs, io, process};

const MANIFEST: &str = include_str!("../../icd-manifest/pumice_icd.json");
static LIBRARY: Option<&[u8]> = pumice_embed::shared_library!(vulkan_pumice);

fn cache() -> Option<PathBuf> {
    let absolute = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))
}

/// Makes a file hold `bytes`. Another process never sees a part of them, and keeps a library that it has loaded.
fn provide(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if fs::read(path).is_ok_and(|present| present == bytes) {
        return Ok(());
    }
    let draft = path.with_extension(process::id().to_string());
    fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, path)).inspect_err(|_| _ = fs::remove_file(&draft))
}

/// Writes the driver to the user's cache, unless it is there, and gives the path of its manifest.
pub fn unpack() -> Result<PathBuf, String> {
    let library = LIBRARY.ok_or("this executable carries no driver")?;
    let cache = cache().ok_or("neither XDG_CACHE_HOME nor HOME names a folder to unpack the built-in driver into")?;
    let folder = cache.join(format!("pumice/driver-{}", &blake3::hash(library).to_hex()[..16]));
    let manifest = folder.join("pumice_icd.json");
    fs::create_dir_all(&folder)
        .and_then(|()| provide(&folder.join("libvulkan_pumice.so"), library))
        .and_then(|()| provide(&manifest, MANIFEST.replace("../target/release", ".").as_bytes()))
        .map_err(|error| {
            format!("cannot unpack the built-in driver into {}: {error}. XDG_CACHE_HOME moves it", folder.display())
        })?;
    Ok(manifest)
}
