//! Development commands, run as `cargo xtask COMMAND`. `docs/testing.md` is their manual.

mod cargo;
mod cts;
mod dist;
mod packages;
mod programs;

use std::env;
use std::process::ExitCode;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const USAGE: &str = "usage: cargo xtask COMMAND
  demo [FILE]      run a kernel and render a scene to a PNG (default target/demo.png), and trace a second beside it
  test [FILTER]    run the unit tests, and the black-box tests on each tier; arguments go to the test harness
  test --clients   the same, with windows, real clients, the packages and the Khronos validation layer
  bench [OPTIONS]  compare Pumice with lavapipe and SwiftShader; see `bench --help`
  cts OPTIONS      run the Khronos conformance tests; see `cts --help`
  dist [FOLDER]    make a tarball and a Debian package (default target/dist)";

/// The tests that do not run under the Khronos validation layer.
const WITHOUT_LAYER: &[&str] = &[
    // Another project's code calls Vulkan.
    "clients::chromium",
    "clients::installed",
    "clients::vkcube",
    "clients::wgpu",
    "clients::zink",
    // The layer asks the server for the window's size itself.
    "x11::acquiring_sends_the_server_no_request",
    // Debian 12's layer is older than these extensions, and passes its own handles on to their commands.
    "images::the_host_copies_into_an_image",
    "pipelines::a_shader_object_runs",
    "newer_commands::",
    // It drops the structures of these extensions from their chains.
    "depth::a_constant_depth_bias",
    "images::a_sliced_view",
    "rays::linking::handles_last",
    // Nor can it read these shaders.
    "cooperative",
    "shader_extensions::derivatives",
    "shader_extensions::replicated",
    "shader_extensions::untyped",
    // The layer reports the mistake, and then crashes.
    "validation::an_entry_point_must_be_of_its_stage",
    // The layer's table of devices has no lock, so making one while another thread uses the layer can crash it.
    "endurance::eight_threads",
];

/// The tests that run on the default tier alone, as they choose their own or are not about what shaders compute.
const ON_ONE_TIER: [&str; 11] = [
    "capture::",
    "clients::",
    "compile_command::",
    "endurance::",
    "guest::",
    "heap::",
    "loader::",
    "run_command::",
    "swapchain::",
    "tiers::",
    "validation::",
];

/// The tiers that this CPU has beside the default one, or none if `PUMICE_SIMD` has chosen.
fn other_tiers() -> Result<Vec<&'static str>> {
    let pumice = cargo::root().join("target/release/pumice").display().to_string();
    let has = |tier: &&str| packages::output_of(&pumice, &["env", "--simd", tier]).is_some();
    let is_chosen = env::var_os("PUMICE_SIMD").is_some_and(|tier| !tier.is_empty());
    if !has(&"baseline") {
        return Err("`pumice env --simd baseline` fails, so the tiers of this CPU are not known".into());
    }
    // Without AVX2, the baseline is the default.
    Ok(if is_chosen || !has(&"avx2") { Vec::new() } else { ["baseline", "avx512"].into_iter().filter(has).collect() })
}

/// Installs what the client needs and builds the driver.
fn prepare() -> Result {
    packages::ensure(&packages::CLIENT)?;
    cargo::build_driver()
}

fn demo(arguments: &[String]) -> Result {
    let default = [cargo::root().join("target/demo.png").display().to_string()];
    prepare()?;
    cargo::run_client("demo", "", if arguments.is_empty() { &default } else { arguments })
}

fn bench(arguments: &[String]) -> Result {
    packages::ensure(&[&packages::CLIENT[..], &packages::REAL_CLIENTS].concat())?;
    if arguments.iter().any(|argument| argument == "--programs") {
        programs::install()?;
    }
    if arguments.iter().any(|argument| argument == "--embree") {
        programs::install_embree()?;
    }
    prepare()?;
    cargo::run_client("bench", "wgpu", arguments)
}

/// Tests the driver's crates and the client's apart. In one build, the features that the client's dependencies turn
/// on would make Cargo compile Cranelift a second time.
fn test(arguments: &[String]) -> Result {
    let (clients, mut arguments): (Vec<_>, Vec<_>) =
        arguments.iter().map(String::as_str).partition(|it| *it == "--clients");
    let clients = !clients.is_empty();
    if clients {
        use packages::{CLIENT, EMULATOR, REAL_CLIENTS, WINDOW_SYSTEMS};
        packages::ensure(&[&CLIENT[..], &WINDOW_SYSTEMS, &REAL_CLIENTS, &EMULATOR].concat())?;
    } else {
        arguments.splice(..0, ["--skip", "clients::"]);
    }
    prepare()?;
    let command = |options: &[&[&str]]| {
        let mut command = cargo::command("test");
        command.env("PUMICE_DEBUG", env::var("PUMICE_DEBUG").unwrap_or("verify".into()));
        command.arg("--no-fail-fast").args(options.concat()).arg("--").args(&arguments);
        command
    };
    let black_box =
        [&["--package", "pumice-tests", "--package", "xtask"][..], if clients { &["--all-features"] } else { &[] }];
    let again_without = |tests: &[&str]| {
        let mut command = command(&[black_box[0], black_box[1], &["--test", "driver"]]);
        command.args(tests.iter().flat_map(|test| ["--skip", test]));
        command
    };
    let mut outcome = cargo::run(&mut command(&[])).and(cargo::run(&mut command(&black_box)));
    for tier in other_tiers()? {
        eprintln!("The black-box tests of shaders again, with PUMICE_SIMD={tier}");
        outcome = outcome.and(cargo::run(again_without(&ON_ONE_TIER).env("PUMICE_SIMD", tier)));
    }
    if !clients {
        return outcome;
    }
    eprintln!("The black-box tests again, under the Khronos validation layer");
    let mut layered = again_without(WITHOUT_LAYER);
    // All random programs make the same calls, so a few are enough.
    layered.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation").env("PUMICE_SEEDS", "0..4");
    // Each test makes a device: see the last entry of `WITHOUT_LAYER`.
    layered.env("RUST_TEST_THREADS", "1");
    outcome.and(cargo::run(&mut layered))
}

fn run(arguments: &[String]) -> Result {
    let (command, arguments) = arguments.split_first().ok_or(USAGE)?;
    match command.as_str() {
        "demo" => demo(arguments),
        "test" => test(arguments),
        "bench" => bench(arguments),
        "cts" => cts::run(arguments),
        "dist" => dist::run(arguments),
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
