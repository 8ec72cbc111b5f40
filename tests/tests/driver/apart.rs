//! The driver reads its settings once, so a test of a setting runs itself again under `pumice run`.

use crate::system::{finish, isolated};
use pumice_tests::pumice_command;
use std::{env, thread};

/// Set in the second process.
const APART: &str = "TEST_RUNS_APART";
const RESULT: &str = "\nresult: ";

/// What one run has given.
#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    /// The `Debug` form of the body's value.
    pub result: String,
    pub errors: String,
}

/// Runs `body` in a new process for each list of arguments to `pumice run`, which may end with a program that runs the
/// test. It gives `None` in those processes. A test calls this once, and fails if a body does. Of this process's
/// settings, only the tier is passed on.
pub fn apart<const N: usize, T: std::fmt::Debug>(
    arguments: [&[&str]; N],
    body: impl FnOnce() -> T,
) -> Option<[Run; N]> {
    if env::var_os(APART).is_some() {
        println!("{RESULT}{:?}", body());
        return None;
    }
    Some(arguments.map(|arguments| {
        let mut command = isolated(pumice_command());
        command.envs(env::var_os("PUMICE_SIMD").map(|tier| ("PUMICE_SIMD", tier)));
        command.env(APART, "1").arg("run").args(arguments).arg(env::current_exe().unwrap());
        let (status, output, errors) =
            finish(command.args(["--nocapture", "--exact", thread::current().name().unwrap()]));
        assert!(output.contains("1 passed"), "with {arguments:?}: {output}{errors}");
        let result = output.split_once(RESULT).and_then(|(_, rest)| rest.lines().next()).unwrap().into();
        Run { status, result, errors }
    }))
}
