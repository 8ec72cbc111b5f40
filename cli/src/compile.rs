//! `pumice compile`.

use crate::device::DeviceOptions;
use crate::environment;
use crate::validate::read;
use pumice_compiler::spirv::EntryPoint;
use pumice_compiler::validate::{self, Device, Finding, Mode, PipelineStage, Subgroups};
use pumice_compiler::{Specialization, Stage, Statistics};
use pumice_runtime::settings::check_cpu;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use vulkan_pumice::offline::StandIn;

#[derive(clap::Args)]
pub struct Arguments {
    /// A SPIR-V binary of either byte order; `-` is standard input
    file: PathBuf,
    /// What to print
    #[arg(long, value_enum, default_value = "stats")]
    emit: Emit,
    /// Compile only the entry points of this name
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,
    /// Require this subgroup size: 4, 8, 16, 32 or 64
    #[arg(long, value_parser = lane_count)]
    lanes: Option<u32>,
    #[command(flatten)]
    device: DeviceOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Emit {
    /// Pumice's IR after its passes
    Ir,
    /// Cranelift's IR
    Clif,
    /// Assembly for the tier
    Asm,
    /// The tier, lanes, code size, compile time and accesses that may go lane by lane
    Stats,
}

fn lane_count(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|lanes| [4, 8, 16, 32, 64].contains(lanes)).ok_or("it must be 4, 8, 16, 32 or 64")
}

enum Failure {
    Shader(String),
    Call(String),
}

pub fn run(arguments: &Arguments) -> ExitCode {
    let runs_here = check_cpu().map_err(|message| environment::Failure(2, message));
    let device = match runs_here.and_then(|()| arguments.device.describe()) {
        Ok(device) => device,
        Err(failure) => return failure.report(),
    };
    let written = listings(arguments, &device).and_then(|text| match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Call(format!("cannot write: {error}"))),
        _ => Ok(()),
    });
    let (status, message) = match written {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Shader(message)) => (1, message),
        Err(Failure::Call(message)) => (2, message),
    };
    eprintln!("pumice: {}: {message}", arguments.file.display());
    ExitCode::from(status)
}

/// Fails as the driver does by default.
fn judge(findings: &[Finding]) -> Result<(), Failure> {
    let refusals: Vec<String> =
        findings.iter().filter(|finding| Mode::default().refuses(finding)).map(Finding::to_string).collect();
    if refusals.is_empty() { Ok(()) } else { Err(Failure::Shader(refusals.join("\n"))) }
}

fn listings(arguments: &Arguments, device: &Device) -> Result<String, Failure> {
    let code = read(&arguments.file).map_err(|error| Failure::Call(format!("cannot read it: {error}")))?;
    let (validated, findings) = validate::module(&code, device);
    judge(&findings)?;
    let validated = validated.expect("an unsafe finding refuses");
    let (module, specialization) = (validated.module(), &Specialization::default());
    let wanted = |entry: &&EntryPoint| arguments.entry.as_ref().is_none_or(|name| *name == entry.name);
    if !module.entry_points().iter().any(|entry| wanted(&entry)) {
        let names: Vec<&str> = module.entry_points().iter().map(|entry| &*entry.name).collect();
        return Err(Failure::Call(format!("it has no such entry point, only {names:?}")));
    }
    let (pipeline, mut text) = (StandIn::new(module), String::new());
    for point @ EntryPoint { model, name, .. } in module.entry_points().iter().filter(wanted) {
        let subgroups = Subgroups { size: arguments.lanes, ..Subgroups::default() };
        let stage = PipelineStage { module: &validated, model: *model, entry_point: name, specialization, subgroups };
        judge(&validate::pipeline(&[stage], None, device))?;
        let request = pipeline.request(point, arguments.lanes);
        let request = request.ok_or_else(|| Failure::Shader(format!("Pumice has no {model:?} stage")))?;
        let listings = || pumice_compiler::compile_with_listings(&request).map(|(_, listings)| listings);
        let output = match arguments.emit {
            Emit::Ir => listings().map(|listings| listings.ir),
            Emit::Clif => listings().map(|listings| listings.clif),
            Emit::Asm => listings().map(|listings| listings.asm),
            Emit::Stats => {
                pumice_compiler::compile(&request).map(|shader| describe(request.stage, name, shader.statistics()))
            }
        };
        text += &output.map_err(|error| Failure::Shader(error.to_string()))?;
    }
    Ok(text)
}

fn describe(stage: Stage, name: &str, statistics: Statistics) -> String {
    let Statistics { tier, lanes, code_bytes, compile_time, scattered_accesses, scratch_bytes } = statistics;
    format!(
        "{stage:?} shader {name:?}\n  tier: {tier}\n  lanes: {lanes}\n  code bytes: {code_bytes}\n  \
         scratch bytes: {scratch_bytes}\n  scattered accesses: {scattered_accesses}\n  compile time: {compile_time:.2?}\n"
    )
}
