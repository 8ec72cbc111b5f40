//! Development commands, run as `cargo xtask COMMAND`. `docs/testing.md` is their manual.

mod cargo;
mod cts;
mod packages;

use std::env;
use std::process::ExitCode;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const USAGE: &str = "usage: cargo xtask COMMAND
  demo [FILE]      run a kernel and render a scene to a PNG (default target/demo.png)
  test [FILTER]    run the unit tests and the black-box tests; arguments go to the test harness
  test --clients   the same, with the tests that start an X server or a Wayland compositor
  bench [OPTIONS]  compare Pumice with lavapipe and SwiftShader; see `bench --help`
  cts OPTIONS      run the Khronos conformance tests; see `cts --help`";

/// Installs what the client needs and builds the driver.
fn prepare() -> Result {
    packages::ensure(&packages::CLIENT)?;
    cargo::build_driver()
}

fn demo(arguments: &[String]) -> Result {
    let default = [cargo::root().join("target/demo.png").display().to_string()];
    prepare()?;
    cargo::run_client("demo", if arguments.is_empty() { &default } else { arguments })
}

/// Tests the driver's crates and the client's apart. In one build, the features that the client's dependencies turn
/// on would make Cargo compile Cranelift a second time.
fn test(arguments: &[String]) -> Result {
    let (clients, mut arguments): (Vec<_>, Vec<_>) =
        arguments.iter().map(String::as_str).partition(|it| *it == "--clients");
    if clients.is_empty() {
        arguments.splice(..0, ["--skip", "clients::"]);
    } else {
        packages::ensure(&[&packages::CLIENT[..], &packages::WINDOW_SYSTEMS].concat())?;
    }
    prepare()?;
    let run = |packages: &[&str]| {
        let mut command = cargo::command("test");
        command.env("PUMICE_DEBUG", env::var("PUMICE_DEBUG").unwrap_or("verify".into()));
        cargo::run(command.arg("--no-fail-fast").args(packages).arg("--").args(&arguments))
    };
    let driver = run(&[]);
    driver.and(run(&["--package", "pumice-tests", "--package", "xtask"]))
}

fn run(arguments: &[String]) -> Result {
    let (command, arguments) = arguments.split_first().ok_or(USAGE)?;
    match command.as_str() {
        "demo" => demo(arguments),
        "test" => test(arguments),
        "bench" => prepare().and_then(|()| cargo::run_client("bench", arguments)),
        "cts" => cts::run(arguments),
        _ => Err(USAGE.into()),
    }
}

fn main() -> ExitCode {
    match run(&env::args().skip(1).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
