//! `pumice run` and `pumice env`: the environment in which a program uses Pumice.

use crate::checked::Log;
use crate::driver::Driver;
use crate::flags::Flags;
use pumice_runtime::settings::Settings;
use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

/// What known clients need before they accept a CPU or an uncertified device. The user's own values are kept.
const FOR_CLIENTS: [(&str, &str); 3] = [
    // ggml passes over CPU devices unless they are named.
    ("GGML_VK_VISIBLE_DEVICES", "0"),
    // wgpu hides a device whose conformance version starts with 0, and only some programs let it read its own variable.
    ("WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER", "1"),
    ("PUMICE_CONFORMANCE_VERSION", "1.0.0.0"),
];

/// What makes Mesa give OpenGL through Zink, and makes Zink accept a CPU device.
const FOR_ZINK: [(&str, &str); 3] =
    [("MESA_LOADER_DRIVER_OVERRIDE", "zink"), ("GALLIUM_DRIVER", "zink"), ("LIBGL_ALWAYS_SOFTWARE", "1")];

type Variables = Vec<(&'static str, OsString)>;

/// Why a command stops, and with which exit status.
pub struct Failure(pub u8, pub String);

impl Failure {
    pub fn report(self) -> ExitCode {
        eprintln!("pumice: error: {}", self.1);
        self.0.into()
    }
}

/// The driver, and the variables that make the loader use it alone, with the user's settings.
pub fn for_driver(flags: &Flags, status_without_driver: u8) -> Result<(Driver, Variables), Failure> {
    let settings = flags.variables().map_err(|message| Failure(2, message))?;
    let driver = Driver::find().map_err(|message| Failure(status_without_driver, message))?;
    // Older loaders know only the second name.
    let loader = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, driver.manifest.clone().into()));
    Ok((driver, loader.into_iter().chain(settings).collect()))
}

/// The options that `run` and `env` share.
#[derive(clap::Args)]
struct Options {
    /// Also runs OpenGL and OpenGL ES on Pumice, through Mesa's Zink
    #[arg(long)]
    zink: bool,
    #[command(flatten)]
    flags: Flags,
}

fn for_program(Options { zink, flags }: &Options, status_without_driver: u8) -> Result<Variables, Failure> {
    let (_, mut variables) = for_driver(flags, status_without_driver)?;
    for (name, value) in FOR_CLIENTS {
        if variables.iter().all(|(set, _)| *set != name) {
            variables.push((name, std::env::var_os(name).unwrap_or(value.into())));
        }
    }
    if *zink {
        variables.extend(FOR_ZINK.map(|(name, value)| (name, value.into())));
    }
    Ok(variables)
}

#[derive(clap::Args)]
pub struct RunArguments {
    #[command(flatten)]
    options: Options,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

/// Unless findings must be counted, this becomes the program, so that its exit status and signals need no passing on.
pub fn run(RunArguments { options, command }: &RunArguments) -> Result<ExitCode, Failure> {
    let variables = for_program(options, 125)?;
    let settings = Settings::read(|name| Some(variables.iter().find(|it| it.0 == name)?.1.to_str()?.into()));
    let mut program = Command::new(&command[0]);
    program.args(&command[1..]).envs(variables);
    let error = if settings.check {
        let log =
            Log::open(settings.check_log.as_deref()).map_err(|error| Failure(2, format!("cannot write {error}")))?;
        match log.watch(&mut program) {
            Ok(status) => return Ok(status),
            Err(error) => error,
        }
    } else {
        program.exec()
    };
    let status = if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 };
    Err(Failure(status, format!("cannot run {}: {error}", command[0].display())))
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// `export` commands, for `eval "$(pumice env)"`
    Shell,
    /// NAME=VALUE lines, for `pumice env --format github >> "$GITHUB_ENV"`
    Github,
}

#[derive(clap::Args)]
pub struct EnvArguments {
    /// How to write the variables
    #[arg(long, value_enum, default_value = "shell")]
    format: Format,
    #[command(flatten)]
    options: Options,
}

pub fn print(EnvArguments { format, options }: &EnvArguments) -> Result<ExitCode, Failure> {
    let line = |(name, value): (&str, OsString)| match (format, value.to_str()) {
        (Format::Shell, Some(value)) => Ok(format!("export {name}='{}'\n", value.replace('\'', r"'\''"))),
        (Format::Github, Some(value)) if !value.contains(['\n', '\r']) => Ok(format!("{name}={value}\n")),
        _ => Err(Failure(2, format!("{name}={value:?} cannot be written as a line of text"))),
    };
    let text: String = for_program(options, 1)?.into_iter().map(line).collect::<Result<_, _>>()?;
    io::stdout().write_all(text.as_bytes()).map_err(|error| Failure(1, format!("cannot write: {error}")))?;
    Ok(ExitCode::SUCCESS)
}
