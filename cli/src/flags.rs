//! A flag for each `PUMICE_*` setting, made from the runtime's table.

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use pumice_runtime::settings::{VARIABLES, Variable};
use std::env;
use std::ffi::{OsStr, OsString};
use std::sync::LazyLock;

const PREFIX: &str = "PUMICE_";

/// `capture-frames` for `PUMICE_CAPTURE_FRAMES`, and so on, in the order of the table.
static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| {
    VARIABLES.iter().map(|variable| variable.name.trim_start_matches(PREFIX).to_lowercase().replace('_', "-")).collect()
});

/// The settings that the command line gives, by the name of their variable.
pub struct Flags(Vec<(&'static str, String)>);

impl Flags {
    /// The variables that carry the settings, from the flags or else from the environment, all checked.
    pub fn variables(&self) -> Result<Vec<(&'static str, OsString)>, String> {
        warn_of_unknown_variables();
        let mut variables = Vec::new();
        for variable @ &Variable { name, .. } in VARIABLES {
            let flag = self.0.iter().find(|(flag, _)| *flag == name).map(|(_, value)| value.into());
            let Some(value) = flag.or_else(|| env::var_os(name)) else { continue };
            let text = checked(variable, &value)?;
            // The program may change its working folder before it loads the driver.
            let path = variable.path(text);
            variables.push((name, path.map_or(value, OsString::from)));
        }
        Ok(variables)
    }
}

fn checked<'a>(variable @ Variable { name, .. }: &Variable, value: &'a OsStr) -> Result<&'a str, String> {
    let text = value.to_str().ok_or_else(|| format!("{name} is not valid UTF-8"))?;
    variable.check(text).map_err(|reason| format!("{name}={text} is not valid: {reason}"))?;
    Ok(text)
}

/// Checks the settings for a command that has no flags for them.
pub fn check_environment() -> Result<(), String> {
    VARIABLES.iter().try_for_each(|it| env::var_os(it.name).map_or(Ok(()), |value| checked(it, &value).map(drop)))
}

/// Only a warning, since other tools may have variables with the same prefix.
fn warn_of_unknown_variables() {
    for name in env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
        if name.starts_with(PREFIX) && VARIABLES.iter().all(|variable| variable.name != name) {
            let list: String = VARIABLES.iter().map(|it| format!("\n  {}: {}", it.name, it.values)).collect();
            eprintln!("pumice: warning: {name} is not a setting of the driver. The settings are:{list}");
        }
    }
}

impl Args for Flags {
    fn augment_args(command: Command) -> Command {
        command.args(VARIABLES.iter().zip(&*NAMES).map(|(variable, flag)| {
            let Variable { name, effect, values, .. } = variable;
            let check = move |value: &str| variable.check(value).map(|()| value.to_owned());
            let help = format!("{effect}: {values} [{name}]");
            let flag = Arg::new(name)
                .long(flag.as_str())
                .value_name("VALUE")
                .value_parser(check)
                .help(help)
                .help_heading("Settings");
            if variable.is_switch() {
                flag.num_args(0..=1).require_equals(true).default_missing_value("1")
            } else {
                flag
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Flags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |variable: &Variable| Some((variable.name, matches.get_one::<String>(variable.name)?.clone()));
        Ok(Self(VARIABLES.iter().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
