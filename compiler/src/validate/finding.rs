//! What validation finds, and what each mode makes of it.

use super::rules::{Rule, Severity};
use crate::spirv::{Excerpt, SourceLine};
use std::borrow::Cow;
use std::fmt;

/// How strictly findings are judged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Refuses every breach.
    Strict,
    /// Refuses every breach but the [tolerated](Severity::Tolerated) ones.
    #[default]
    Normal,
    /// Refuses only what cannot be compiled safely.
    Warn,
}

impl Mode {
    pub fn refuses(self, finding: &Finding) -> bool {
        match finding.rule.severity() {
            Severity::Unsafe => true,
            Severity::Error => self != Self::Warn,
            Severity::Tolerated(_) => self == Self::Strict,
        }
    }
}

/// One breach of a rule. It displays as a message of several lines, or with `{:#}` as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub rule: Rule,
    /// The rule's identifier, or the variant of it for this built-in or this kind of pipeline.
    pub vuid: Cow<'static, str>,
    /// The cause, with the actual values.
    pub message: String,
    pub instruction: Option<Excerpt>,
    /// The variable concerned, if the module names it.
    pub variable: Option<String>,
    pub source: Option<SourceLine>,
}

impl Finding {
    /// A finding that concerns no instruction in particular.
    pub fn new(rule: Rule, message: String) -> Self {
        Self { rule, vuid: rule.vuid().into(), message, instruction: None, variable: None, source: None }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.vuid, self.message)?;
        let apart = if f.alternate() { "; " } else { "\n  " };
        if let Some(Excerpt { word, text }) = &self.instruction {
            write!(f, "{apart}instruction: {text} (word {word})")?;
        }
        if let Some(variable) = &self.variable {
            write!(f, "{apart}variable: {variable}")?;
        }
        if let Some(SourceLine { file, line }) = &self.source {
            write!(f, "{apart}source: {file}:{line}")?;
        }
        Ok(())
    }
}
