//! Every `PUMICE_*` environment variable, read once.

use pumice_compiler::Dump;
use pumice_compiler::validate::Mode;
use std::num::NonZeroUsize;
use std::sync::LazyLock;

const MAX_THREADS: usize = 1024;

/// Which vector instructions the fixed-function routines use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Vectors {
    /// The widest that the processor has.
    #[default]
    Native,
    /// Those of the build's target: SSE2 on x86-64.
    Baseline,
}

/// The user's choices.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub dump: Dump,
    /// `None` is one thread for each processor that the process may use.
    pub threads: Option<NonZeroUsize>,
    pub vectors: Vectors,
    pub validation: Mode,
    pub conformance_version: [u8; 4],
    /// A message for each variable that was not understood and so kept its default.
    pub problems: Vec<String>,
}

/// One environment variable.
pub struct Variable {
    pub name: &'static str,
    /// The valid values, as a phrase.
    pub values: &'static str,
    apply: fn(&mut Settings, &str) -> Option<()>,
}

/// All the variables.
pub const VARIABLES: &[Variable] = &[
    Variable {
        name: "PUMICE_DEBUG",
        values: "a comma-separated list of spirv, ir, clif, asm and verify",
        apply: |settings, value| parse_dump(value).map(|dump| settings.dump = dump),
    },
    Variable {
        name: "PUMICE_VALIDATE",
        values: "strict, default or warn",
        apply: |settings, value| {
            settings.validation = match value {
                "strict" => Mode::Strict,
                "default" => Mode::Normal,
                "warn" => Mode::Warn,
                _ => return None,
            };
            Some(())
        },
    },
    Variable {
        name: "PUMICE_THREADS",
        values: "a number from 1 to 1024",
        apply: |settings, value| {
            let threads = value.parse().ok().filter(|threads: &NonZeroUsize| threads.get() <= MAX_THREADS)?;
            settings.threads = Some(threads);
            Some(())
        },
    },
    Variable {
        name: "PUMICE_SIMD",
        values: "native or baseline",
        apply: |settings, value| {
            settings.vectors = match value {
                "native" => Vectors::Native,
                "baseline" => Vectors::Baseline,
                _ => return None,
            };
            Some(())
        },
    },
    Variable {
        name: "PUMICE_CONFORMANCE_VERSION",
        values: "four numbers below 256 joined by dots, such as 1.3.0.0",
        apply: |settings, value| {
            let parts: Option<Vec<u8>> = value.split('.').map(|part| part.parse().ok()).collect();
            settings.conformance_version = parts?.try_into().ok()?;
            Some(())
        },
    },
];

fn parse_dump(value: &str) -> Option<Dump> {
    let mut dump = Dump::default();
    for word in value.split(',') {
        match word.trim() {
            "spirv" => dump.spirv = true,
            "ir" => dump.ir = true,
            "clif" => dump.clif = true,
            "asm" => dump.asm = true,
            "verify" => dump.verify = true,
            _ => return None,
        }
    }
    Some(dump)
}

impl Settings {
    /// Reads the variables through `lookup`. An empty value counts as unset.
    pub fn read(lookup: impl Fn(&str) -> Option<String>) -> Self {
        let mut settings = Self::default();
        for Variable { name, values, apply } in VARIABLES {
            let Some(value) = lookup(name).filter(|value| !value.is_empty()) else { continue };
            if apply(&mut settings, value.trim()).is_none() {
                settings.problems.push(format!("{name}={value} is ignored: the value must be {values}"));
            }
        }
        settings
    }
}

/// The settings of this process.
pub fn settings() -> &'static Settings {
    static SETTINGS: LazyLock<Settings> =
        LazyLock::new(|| Settings::read(|name| Some(std::env::var_os(name)?.to_string_lossy().into_owned())));
    &SETTINGS
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(name: &str, value: &str) -> Settings {
        Settings::read(|asked| (asked == name).then(|| value.to_owned()))
    }

    #[test]
    fn valid_values_are_taken() {
        assert_eq!(read("PUMICE_DEBUG", "ir,asm").dump, Dump { ir: true, asm: true, ..Dump::default() });
        assert_eq!(read("PUMICE_VALIDATE", "warn").validation, Mode::Warn);
        assert_eq!(read("PUMICE_THREADS", "7").threads, NonZeroUsize::new(7));
        assert_eq!(read("PUMICE_SIMD", "baseline").vectors, Vectors::Baseline);
        assert_eq!(read("PUMICE_CONFORMANCE_VERSION", "1.3.8.0").conformance_version, [1, 3, 8, 0]);
    }

    #[test]
    fn a_bad_value_is_named_and_keeps_the_default() {
        for (name, value) in [("PUMICE_DEBUG", "ir,x"), ("PUMICE_THREADS", "0"), ("PUMICE_CONFORMANCE_VERSION", "1.3")]
        {
            let mut settings = read(name, value);
            assert!(settings.problems.pop().unwrap().starts_with(name));
            assert_eq!(settings, Settings::default());
        }
    }
}
