//! Runs the shader validator, and turns its findings into refusals and warnings.

use crate::debug::Messengers;
use crate::error::{Error, Result};
use crate::{lock, offline};
use ash::vk::{DebugUtilsMessageSeverityFlagsEXT as Level, DebugUtilsMessageTypeFlagsEXT as Kind};
use pumice_compiler::Layout;
use pumice_compiler::validate::{self, Finding, Mode, PipelineStage, Rule, Severity, Validated};
use pumice_runtime::settings::settings;
use rustc_hash::FxHashSet;
use std::fmt::Write;
use std::sync::{Arc, LazyLock, Mutex};

/// A refusal spells out this many findings.
const SHOWN: usize = 20;

/// A device's validator.
pub struct Validator {
    /// Described when the first shader comes.
    device: LazyLock<validate::Device, Box<dyn FnOnce() -> validate::Device + Send>>,
    messengers: Arc<Messengers>,
    /// The rules that this device has warned of.
    warned: Mutex<FxHashSet<Rule>>,
}

impl Validator {
    pub fn new(describe: impl FnOnce() -> validate::Device + Send + 'static, messengers: Arc<Messengers>) -> Self {
        Self { device: LazyLock::new(Box::new(describe)), messengers, warned: Mutex::default() }
    }

    pub fn module(&self, code: &[u8]) -> Result<Validated> {
        let (module, findings) = validate::module(code, &self.device);
        let is_safe =
            |module| !offline::entry_point_findings(module, &self.device).iter().any(|it| Mode::Warn.refuses(it));
        self.judge(&findings, || module.as_ref().is_some_and(is_safe))?;
        Ok(module.expect("only an unsafe finding withholds the module, and every mode refuses that"))
    }

    /// Checks stages before they are compiled. `compiles` is asked only about stages that are refused, but safe.
    pub fn pipeline(&self, stages: &[PipelineStage], layout: &Layout, compiles: impl FnOnce() -> bool) -> Result {
        self.judge(&validate::pipeline(stages, Some(layout), &self.device), compiles)
    }

    fn judge(&self, findings: &[Finding], compiles: impl FnOnce() -> bool) -> Result {
        let mode = settings().validation;
        let refusing: Vec<_> = findings.iter().filter(|finding| mode.refuses(finding)).collect();
        if !refusing.is_empty() {
            let only_warns = !refusing.iter().any(|finding| Mode::Warn.refuses(finding)) && compiles();
            let hint = if only_warns { "\nWith PUMICE_VALIDATE=warn, Pumice would only warn of this" } else { "" };
            return Err(Error::invalid(refusal(&refusing) + hint));
        }
        for finding in findings.iter().filter(|finding| lock(&self.warned).insert(finding.rule)) {
            let why = match finding.rule.severity() {
                Severity::Tolerated(producer) => format!("for the sake of {producer}"),
                _ => "because of PUMICE_VALIDATE=warn".into(),
            };
            let message = format!("{finding:#}. The shader is accepted {why}. This warning is given once.");
            self.messengers.report(Level::WARNING, Kind::VALIDATION, &message);
        }
        Ok(())
    }
}

fn refusal(findings: &[&Finding]) -> String {
    let mut message = findings.iter().take(SHOWN).map(ToString::to_string).collect::<Vec<_>>().join("\n");
    if findings.len() > SHOWN {
        let _ = write!(message, "\nThere are {} more findings.", findings.len() - SHOWN);
    }
    message
}
