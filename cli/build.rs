//! Links the driver's library into the command as data, for `src/carried.rs`.
//!
//! Cargo builds the driver first, since it is a dependency. Only the linker reads the file, so `cargo check` does not
//! need it.

use std::env;
use std::path::PathBuf;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(carries_driver)");
    // Cargo does not tell a build script where a dependency's files are. `OUT_DIR` is PROFILE/build/PACKAGE-HASH/out.
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let folder = out.ancestors().nth(3).map(|profile| profile.join("deps")).filter(|folder| folder.is_dir());
    let Some(folder) = folder.as_ref().and_then(|folder| folder.to_str()) else {
        return println!("cargo::warning=this Cargo's build folder is not as expected, so pumice carries no driver");
    };
    let library = format!("{folder}/libvulkan_pumice.so");
    for argument in ["-Wl,--format=binary", &library, "-Wl,--format=default"] {
        println!("cargo::rustc-link-arg={argument}");
    }
    // The linker names the data after the file's path.
    let name: String =
        library.bytes().map(|byte| if byte.is_ascii_alphanumeric() { byte.into() } else { '_' }).collect();
    println!("cargo::rustc-env=DRIVER_SYMBOL=_binary_{name}");
    println!("cargo::rustc-cfg=carries_driver");
}
