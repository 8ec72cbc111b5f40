//! Packs the release build as a relocatable tarball and as a Debian package.

use crate::packages::{self, output_of};
use crate::{Result, cargo};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const BINARIES: [(&str, &str); 2] = [("bin", "pumice"), ("lib", "libvulkan_pumice.so")];

/// Writes a file, with the folders above it.
fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result {
    fs::create_dir_all(path.with_file_name(""))
        .and_then(|()| fs::write(path, bytes))
        .map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

/// Lays out the installed files under `prefix`. Every path in them is relative.
fn install(prefix: &Path) -> Result {
    let root = cargo::root();
    for (folder, name) in BINARIES {
        let path = prefix.join(folder).join(name);
        write(&path, fs::read(root.join("target/release").join(name))?)?;
        cargo::run(Command::new("strip").arg(&path))?;
    }
    fs::set_permissions(prefix.join("bin/pumice"), fs::Permissions::from_mode(0o755))?;
    let manifest = fs::read_to_string(root.join("icd-manifest/pumice_icd.json"))?;
    write(&prefix.join("share/vulkan/icd.d/pumice_icd.json"), manifest.replace("../target/release", "../../../lib"))?;

    let manual = prefix.join("share/doc/pumice");
    fs::create_dir_all(&manual)?;
    let documents = ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs"];
    cargo::run(Command::new("cp").arg("-R").args(documents.map(|name| root.join(name))).arg(manual))
}

/// The newest version of the C library that a binary asks for.
fn glibc_needed(prefix: &Path) -> Result<String> {
    let paths = BINARIES.map(|(folder, name)| prefix.join(folder).join(name).display().to_string());
    let listing = output_of("readelf", &["--version-info", &paths[0], &paths[1]]).ok_or("cannot run readelf")?;
    let versions = listing.split_whitespace().filter_map(|word| word.strip_prefix("GLIBC_"));
    let numbers = |version: &&str| version.split('.').map(|number| number.parse().ok()).collect::<Vec<Option<u32>>>();
    Ok(versions.max_by_key(numbers).ok_or("the binaries name no version of glibc")?.to_owned())
}

fn debian_package(tree: &Path, out: &Path) -> Result<PathBuf> {
    let architecture = output_of("dpkg", &["--print-architecture"]).ok_or("cannot run dpkg")?.trim().to_owned();
    let glibc = glibc_needed(&tree.join("usr"))?;
    let control = format!(
        "Package: pumice\n\
         Version: {VERSION}\n\
         Architecture: {architecture}\n\
         Maintainer: The Pumice developers\n\
         Section: graphics\n\
         Priority: optional\n\
         Depends: libc6 (>= {glibc}), libgcc-s1, libvulkan1\n\
         Provides: vulkan-icd\n\
         Description: Vulkan driver that runs on the CPU\n \
         Pumice renders and computes without a GPU. `pumice run` starts a program on it.\n"
    );
    write(&tree.join("DEBIAN/control"), control)?;
    // The modes must not depend on the builder's umask.
    cargo::run(Command::new("chmod").args(["-R", "u=rwX,go=rX"]).arg(tree))?;
    let package = out.join(format!("pumice_{VERSION}_{architecture}.deb"));
    cargo::run(
        Command::new("dpkg-deb").args(["--root-owner-group", "-Zgzip", "-z6", "--build"]).arg(tree).arg(&package),
    )?;
    Ok(package)
}

fn tarball(tree: &Path, out: &Path) -> Result<PathBuf> {
    let name = format!("pumice-{VERSION}-{}-linux", env::consts::ARCH);
    fs::rename(tree.join("usr"), tree.join(&name))?;
    let archive = out.join(format!("{name}.tar.gz"));
    let mut tar = Command::new("tar");
    tar.args(["--create", "--gzip", "--sort=name", "--owner=0", "--group=0", "--file"]).arg(&archive);
    cargo::run(tar.arg("--directory").arg(tree).arg(name))?;
    Ok(archive)
}

pub fn run(arguments: &[String]) -> Result {
    let out = match arguments {
        [] => cargo::root().join("target/dist"),
        [folder] if !folder.starts_with('-') => folder.into(),
        _ => return Err(crate::USAGE.into()),
    };
    packages::ensure(&packages::PACKING)?;
    cargo::run(cargo::command("build").arg("--locked"))?;
    let tree = out.join(format!("tree-{}", std::process::id()));
    let packed = install(&tree.join("usr")).and_then(|()| Ok([debian_package(&tree, &out)?, tarball(&tree, &out)?]));
    _ = fs::remove_dir_all(&tree);
    packed?.iter().for_each(|file| println!("{}", file.display()));
    Ok(())
}
