//! `pumice validate`.

use crate::device::DeviceOptions;
use pumice_compiler::limits;
use pumice_compiler::validate::{Finding, Severity};
use serde_json::{Value, json};
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use vulkan_pumice::offline;

#[derive(clap::Args)]
pub struct Arguments {
    /// SPIR-V binaries of either byte order; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON document in place of text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    device: DeviceOptions,
}

/// The exit status. The worst of all files counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Valid = 0,
    Invalid = 1,
    Failed = 2,
}

type Outcome = io::Result<Vec<Finding>>;

pub fn run(arguments: &Arguments) -> ExitCode {
    let device = match arguments.device.describe() {
        Ok(device) => device,
        Err(failure) => return failure.report(),
    };
    let check = |path: &PathBuf| read(path).map(|code| offline::findings(&code, &device));
    let outcomes: Vec<Outcome> = arguments.files.iter().map(check).collect();
    let status = outcomes.iter().map(status).max().unwrap_or(Status::Valid);
    let files = arguments.files.iter().zip(&outcomes);
    for (path, outcome) in files.clone() {
        if let Err(error) = outcome {
            eprintln!("pumice: cannot read {}: {error}", path.display());
        }
    }
    let mut out = io::BufWriter::new(io::stdout().lock());
    let written = if arguments.json {
        let files: Vec<_> = files.map(|(path, outcome)| file_as_json(path, outcome)).collect();
        writeln!(out, "{:#}", json!({ "valid": status == Status::Valid, "files": files }))
    } else {
        files
            .filter_map(|(path, outcome)| Some((path, outcome.as_ref().ok()?)))
            .try_for_each(|(path, findings)| print(&mut out, path, findings))
    };
    match written.and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("pumice: cannot write the report: {error}");
            ExitCode::from(Status::Failed as u8)
        }
        _ => ExitCode::from(status as u8),
    }
}

/// Reads just enough of an endless or enormous file for the validator to call it too large.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut code = Vec::new();
    source.take(4 * (limits::MODULE_WORDS as u64 + 1)).read_to_end(&mut code)?;
    Ok(code)
}

fn status(outcome: &Outcome) -> Status {
    match outcome.as_deref() {
        Ok([]) => Status::Valid,
        Ok(_) => Status::Invalid,
        Err(_) => Status::Failed,
    }
}

fn print(out: &mut impl Write, path: &Path, findings: &[Finding]) -> io::Result<()> {
    let path = path.display();
    for finding in findings {
        writeln!(out, "{path}: {finding}")?;
        if let Severity::Tolerated(producer) = finding.rule.severity() {
            writeln!(out, "  note: by default the driver only warns of this, for the sake of {producer}")?;
        }
    }
    match findings.len() {
        0 => writeln!(out, "{path}: valid"),
        1 => writeln!(out, "{path}: invalid, with 1 finding"),
        count => writeln!(out, "{path}: invalid, with {count} findings"),
    }
}

fn file_as_json(path: &Path, outcome: &Outcome) -> Value {
    json!({
        "path": path.to_string_lossy(),
        "valid": status(outcome) == Status::Valid,
        "error": outcome.as_ref().err().map(io::Error::to_string),
        "findings": outcome.iter().flatten().map(finding_as_json).collect::<Vec<_>>(),
    })
}

fn finding_as_json(finding: &Finding) -> Value {
    json!({
        "vuid": finding.vuid,
        "severity": match finding.rule.severity() {
            Severity::Unsafe => "unsafe",
            Severity::Error => "error",
            Severity::Tolerated(_) => "tolerated",
        },
        "message": finding.message,
        "instruction": finding.instruction.as_ref().map(|it| json!({ "word": it.word, "text": it.text })),
        "variable": finding.variable,
        "source": finding.source.as_ref().map(|it| json!({ "file": it.file, "line": it.line })),
    })
}
