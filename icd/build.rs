use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Crates repeat each other's panic locations and vtables, and every process would relocate each copy. No code in the
/// driver may therefore tell functions or read-only constants apart by their addresses.
const FOLD: &str = "-Wl,--icf=all,--ignore-data-address-equality";
/// Despite its name, this makes LLD 22 write the library with one call. Written through a mapping, it lies in the page
/// cache as single pages, and loads more slowly than an installed copy.
const WRITE_AT_ONCE: &str = "-Wl,--mmap-output-file";

fn main() {
    // The pool's threads outlive every instance, so the loader must not be able to unmap their code.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    // Cached machine code is tied to the build ID.
    println!("cargo::rustc-link-arg=-Wl,--build-id=sha1");
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=layout.ld");

    let variable = |name| env::var(name).unwrap_or_else(|error| panic!("{name}: {error}"));
    let script = Path::new(&variable("CARGO_MANIFEST_DIR")).join("layout.ld");
    for argument in [&format!("-T{}", script.display()), FOLD, WRITE_AT_ONCE] {
        if linker_takes(argument, &variable("RUSTC"), &variable("TARGET"), variable("OUT_DIR").into()) {
            println!("cargo::rustc-cdylib-link-arg={argument}");
        }
    }
}

/// Links an empty library. The arguments tried here only save time and memory, and not every linker takes them.
fn linker_takes(argument: &str, rustc: &str, target: &str, folder: PathBuf) -> bool {
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let mut command = Command::new(rustc);
    command.args(["-", "--crate-type=cdylib", "--crate-name=probe", "--target", target, "--out-dir"]).arg(folder);
    command.args(flags.split('\x1f').filter(|flag| !flag.is_empty())).arg(format!("-Clink-arg={argument}"));
    command.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    command.stdin(Stdio::null()).output().is_ok_and(|output| output.status.success())
}
