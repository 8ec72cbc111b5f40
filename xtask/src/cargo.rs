//! Runs Cargo on the workspace.

use crate::Result;
use std::env;
use std::path::Path;
use std::process::Command;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is a folder of the workspace")
}

/// A Cargo command in the release profile. The target folder is fixed, because the driver's manifest points into it.
pub fn command(subcommand: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.args([subcommand, "--release", "--manifest-path"]).arg(root().join("Cargo.toml"));
    command.arg("--target-dir").arg(root().join("target"));
    // `cargo run` describes xtask in these. A build script that watches one would be rerun by every plain `cargo build`.
    for (name, _) in env::vars_os() {
        if name.to_str().is_some_and(|name| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")) {
            command.env_remove(name);
        }
    }
    command
}

pub fn run(command: &mut Command) -> Result {
    let program = Path::new(command.get_program()).file_name().unwrap_or_default().display().to_string();
    let status = command.status().map_err(|error| format!("cannot run {program}: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("{program} failed ({status})").into()) }
}

pub fn build_driver() -> Result {
    run(&mut command("build"))
}

/// Builds and runs a program of the `pumice-tests` package.
pub fn run_client(program: &str, features: &str, arguments: &[String]) -> Result {
    run(command("run")
        .args(["--package", "pumice-tests", "--features", features, "--bin", program, "--"])
        .args(arguments))
}
