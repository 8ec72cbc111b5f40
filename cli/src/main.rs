//! The `pumice` command. `docs/validation.md` is the manual of `pumice validate`.

mod compile;
mod validate;

use clap::{Parser, Subcommand};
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
    /// Checks SPIR-V modules against Vulkan's rules, strictly, for a device with every feature on
    #[command(
        after_help = "Exit status: 0 if every file is valid, 1 if one is not, 2 for a wrong call or an unreadable file."
    )]
    Validate(validate::Arguments),
    /// Compiles a SPIR-V module for this CPU, with its default specialisation, and shows the result
    #[command(
        after_help = "Exit status: 0 on success, 1 if the module is refused, 2 for a wrong call or an unreadable file."
    )]
    Compile(compile::Arguments),
}

fn main() -> ExitCode {
    match Arguments::parse().command {
        Command::Validate(arguments) => validate::run(&arguments),
        Command::Compile(arguments) => compile::run(&arguments),
    }
}
