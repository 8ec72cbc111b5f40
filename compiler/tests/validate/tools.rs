//! Runs the Khronos tools, and reads clocks.

#[path = "../../../tests/src/newer_spirv.rs"]
mod newer_spirv;

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;
use std::{env, fs, process};

/// Gives a tool's standard output, or its messages if it fails.
fn run(tool: &str, arguments: &[&str], input: &[u8]) -> Result<Vec<u8>, String> {
    let mut command = Command::new(tool);
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap_or_else(|error| panic!("cannot run {tool}: {error}"));
    // A tool that stops reading has failed, and says why below.
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into())
    }
}

/// Assembles text as SPIR-V 1.`minor`, without validating it.
pub fn assemble(minor: u8, text: &str) -> Vec<u8> {
    let mut words = newer_spirv::assemble(text, |text| {
        let assembled = run("spirv-as", &["--target-env", "spv1.6", "-o", "-", "-"], text.as_bytes());
        assembled
            .unwrap_or_else(|error| panic!("{error}\n{text}"))
            .as_chunks()
            .0
            .iter()
            .map(|&it| u32::from_ne_bytes(it))
            .collect()
    });
    words[1] = 0x10000 | u32::from(minor) << 8;
    bytemuck::cast_slice(&words).to_vec()
}

/// Compiles GLSL for a stage that is named by its file extension.
pub fn glsl(stage: &str, options: &[&str], source: &str) -> Vec<u8> {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let path =
        env::temp_dir().join(format!("pumice-validate-{}-{}", process::id(), NEXT.fetch_add(1, Ordering::Relaxed)));
    let arguments = [&["--stdin", "-V", "-S", stage, "-o", path.to_str().unwrap()], options].concat();
    run("glslangValidator", &arguments, source.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{source}"));
    let code = fs::read(&path).unwrap();
    fs::remove_file(&path).unwrap();
    code
}

pub fn optimise(code: &[u8]) -> Vec<u8> {
    run("spirv-opt", &["-O", "--scalar-block-layout", "-o", "-", "-"], code).unwrap()
}

/// The verdict of `spirv-val` for Vulkan 1.3 with no optional layout.
pub fn oracle(code: &[u8]) -> Result<(), String> {
    run("spirv-val", &["--target-env", "vulkan1.3", "-"], code).map(drop)
}

/// The year of the release of `spirv-val`.
pub fn oracle_year() -> u32 {
    let version = String::from_utf8(run("spirv-val", &["--version"], &[]).unwrap()).unwrap();
    version.split_once(" v").and_then(|(_, rest)| rest.get(..4)?.parse().ok()).expect(&version)
}

/// A thread's or a process's processor time, which other work on the machine does not add to.
#[allow(unsafe_code)]
pub fn processor_time(clock: libc::clockid_t) -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for writing.
    assert_eq!(unsafe { libc::clock_gettime(clock, &raw mut time) }, 0);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
