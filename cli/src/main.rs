//! The `pumice` command. `docs/ci.md` is the manual of `run`, `env` and `info`, and `docs/validation.md` of `validate`.

mod carried;
#[allow(unsafe_code)]
mod checked;
mod compile;
mod device;
mod driver;
mod environment;
mod flags;
#[allow(unsafe_code)]
mod info;
mod validate;

use clap::{Parser, Subcommand};
use environment::Failure;
use std::process::ExitCode;

/// Tools of the Pumice Vulkan driver.
#[derive(Parser)]
#[command(name = "pumice", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Runs a program with Pumice as its only Vulkan driver
    #[command(
        after_help = "Exit status: the program's own, or 1 if that is 0 and --check has a finding; 2 for a wrong call \
                      or setting, 125 if the driver is missing, \
                      126 if the program cannot be run, 127 if it is not found."
    )]
    Run(environment::RunArguments),
    /// Prints the environment that `run` would set
    #[command(after_help = "Exit status: 0 on success, 1 if the driver is missing, 2 for a wrong call or setting.")]
    Env(environment::EnvArguments),
    /// Shows the device as the Vulkan loader sees it, or says what is missing
    #[command(after_help = "Exit status: 0 if the device is there, 1 if not, 2 for a wrong call or setting.")]
    Info(info::Arguments),
    /// Checks SPIR-V modules against Vulkan's rules, strictly, for Pumice with every feature on
    #[command(
        after_help = "Exit status: 0 if every file is valid, 1 if one is not, 2 for a wrong call or setting, or an \
                      unreadable file."
    )]
    Validate(validate::Arguments),
    /// Compiles a SPIR-V module for the tier that PUMICE_SIMD chooses, with its default specialisation
    #[command(after_help = "Exit status: 0 on success, 1 if the module is refused, 2 for a wrong call or setting, \
                      an unreadable file or a CPU that is too old.")]
    Compile(compile::Arguments),
}

fn main() -> ExitCode {
    match Arguments::parse().command {
        Command::Run(arguments) => environment::run(&arguments).unwrap_or_else(Failure::report),
        Command::Env(arguments) => environment::print(&arguments).unwrap_or_else(Failure::report),
        Command::Info(arguments) => info::run(&arguments).unwrap_or_else(Failure::report),
        Command::Validate(arguments) => validate::run(&arguments),
        Command::Compile(arguments) => compile::run(&arguments),
    }
}
