//! The three ways to install Pumice, each in a folder outside the checkout.

use super::vkcube::assert_cube_turns;
use crate::system::{Folder, file_names, finish, isolated};
use pumice_tests::*;
use std::path::Path;
use std::process::Command;

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let (status, output, errors) = finish(command);
    assert_eq!(status, Some(0), "{command:?}: {errors}");
    output
}

/// Runs clients with the command at `root/bin/pumice`, which must use a driver under `root/library_folder`.
#[track_caller]
fn assert_works(root: &Path, library_folder: &str) {
    let pumice = || {
        let mut command = isolated(root.join("bin/pumice"));
        command.env("HOME", root).current_dir(root);
        command
    };
    let info = succeed(pumice().arg("info"));
    let library = info.lines().find_map(|line| line.strip_prefix("Library")).unwrap_or_default().trim();
    assert!(Path::new(library).starts_with(root.join(library_folder)), "{info}");
    assert!(succeed(pumice().args(["run", "--", "vulkaninfo"])).contains("Pumice ("));
    assert_cube_turns(pumice());
}

#[test]
fn the_tarball_and_the_debian_package_work_wherever_they_are_unpacked() {
    let (packed, unpacked) = (Folder::new(), Folder::new());
    // This may have to build, so it has no time limit.
    let dist = Command::new(env!("CARGO")).args(["xtask", "dist"]).arg(&packed.0).output().unwrap();
    assert!(dist.status.success(), "{}", String::from_utf8_lossy(&dist.stderr));
    let [tarball, package] = &file_names(&packed.0)[..] else { panic!("{:?}", file_names(&packed.0)) };

    succeed(
        isolated("tar").arg("--strip-components=1").arg("-xf").arg(packed.0.join(tarball)).current_dir(&unpacked.0),
    );
    assert_works(&unpacked.0, "lib");
    let size = unpacked.0.join("lib/libvulkan_pumice.so").metadata().unwrap().len();
    assert!(size < 15_000_000, "the stripped library has {size} bytes");

    let root = Folder::new();
    succeed(isolated("dpkg-deb").arg("--extract").arg(packed.0.join(package)).arg(&root.0));
    assert!(root.0.join("usr/share/vulkan/icd.d/pumice_icd.json").is_file());
    assert_works(&root.0.join("usr"), "lib");
}

/// `cargo install` copies the executable, and nothing else.
#[test]
fn the_command_alone_carries_its_driver() {
    let root = Folder::new();
    succeed(isolated("install").arg("-D").arg(pumice_command()).arg(root.0.join("bin/pumice")));
    assert_works(&root.0, ".cache/pumice");
}
