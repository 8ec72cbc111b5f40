//! Every `PUMICE_*` environment variable, read once.

use pumice_compiler::abi::{MAX_LANES, MIN_LANES};
use pumice_compiler::validate::Mode;
use pumice_compiler::{Dump, Tier};
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

const MAX_THREADS: usize = 1024;
/// The values of a setting that is on or off.
const SWITCH: &str = "0 or 1";

/// A choice among the frames that a process presents, which count from 0. The default is all of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frames(Vec<(RangeInclusive<u64>, NonZeroU64)>);

impl Default for Frames {
    fn default() -> Self {
        Self(vec![(0..=u64::MAX, NonZeroU64::MIN)])
    }
}

impl Frames {
    fn parse(list: &str) -> Option<Self> {
        let item = |item: &str| {
            let (range, step) = item.split_once('/').unwrap_or((item, "1"));
            let range = match range.split_once('-') {
                Some((first, "")) => first.parse().ok()?..=u64::MAX,
                Some((first, last)) => first.parse().ok()?..=last.parse().ok()?,
                None => item.parse().ok().map(|frame| frame..=frame)?,
            };
            (!range.is_empty()).then_some((range, step.parse().ok()?))
        };
        list.split(',').map(str::trim).map(item).collect::<Option<_>>().map(Self)
    }

    pub fn contains(&self, frame: u64) -> bool {
        self.0.iter().any(|(range, step)| range.contains(&frame) && (frame - range.start()) % *step == 0)
    }
}

/// The user's choices.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub dump: Dump,
    /// `None` is one thread for each processor that the process may use.
    pub threads: Option<NonZeroUsize>,
    /// The instruction set of shaders and fixed function alike, which this CPU has. `None` is `native`.
    pub simd: Option<Tier>,
    pub validation: Mode,
    pub conformance_version: [u8; 4],
    /// The folder for presented frames.
    pub capture: Option<PathBuf>,
    pub capture_frames: Frames,
    pub check: bool,
    /// The file that findings are added to.
    pub check_log: Option<PathBuf>,
    pub subgroup_size: Option<u32>,
    /// The seed.
    pub shuffle: Option<u64>,
    /// A file, whose name may be followed by `#` and that of one of its profiles.
    pub profile: Option<PathBuf>,
    pub timeout: Option<Duration>,
    /// A message for each variable that was not understood and so kept its default.
    pub problems: Vec<String>,
}

/// One environment variable.
pub struct Variable {
    pub name: &'static str,
    /// What it does, as a line of help.
    pub effect: &'static str,
    /// The valid values, as a phrase.
    pub values: &'static str,
    apply: fn(&mut Settings, &str) -> Option<()>,
}

impl Variable {
    pub fn is_switch(&self) -> bool {
        self.values == SWITCH
    }

    /// The value as an absolute path, if the variable takes a path.
    pub fn path(&self, value: &str) -> Option<PathBuf> {
        let Settings { capture, check_log, profile, .. } =
            Settings::read(|name| (name == self.name).then(|| value.into()));
        capture.or(check_log).or(profile)
    }

    /// Says why the value cannot be used, if it cannot.
    pub fn check(&self, value: &str) -> Result<(), String> {
        self.set(&mut Settings::default(), value)
    }

    /// An empty value counts as unset. One that cannot be used changes nothing.
    fn set(&self, settings: &mut Settings, value: &str) -> Result<(), String> {
        if !value.is_empty() && (self.apply)(settings, value.trim()).is_none() {
            return Err(format!("the value must be {}", self.values));
        }
        settings.simd.take_if(|tier| !tier.is_available()).map_or(Ok(()), |tier| Err(shortfall(tier)))
    }
}

fn shortfall(tier: Tier) -> String {
    format!("this CPU lacks {}", tier.missing_features().join(", "))
}

/// Fails on a CPU that cannot run any tier of shaders.
pub fn check_cpu() -> Result<(), String> {
    if Tier::Baseline.is_available() {
        Ok(())
    } else {
        Err(format!("Pumice cannot run: {}", shortfall(Tier::Baseline)))
    }
}

/// All the variables.
pub static VARIABLES: &[Variable] = &[
    Variable {
        name: "PUMICE_DEBUG",
        effect: "Prints forms of each shader as it is compiled, or names it for perf",
        values: "a comma-separated list of spirv, ir, clif, asm, verify, perf and eager",
        apply: |settings, value| parse_dump(value).map(|dump| settings.dump = dump),
    },
    Variable {
        name: "PUMICE_VALIDATE",
        effect: "Chooses which invalid shaders are refused",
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
        effect: "Sets how many threads share the work",
        values: "a number from 1 to 1024",
        apply: |settings, value| {
            let threads = value.parse().ok().filter(|threads: &NonZeroUsize| threads.get() <= MAX_THREADS)?;
            settings.threads = Some(threads);
            Some(())
        },
    },
    Variable {
        name: "PUMICE_SIMD",
        effect: "Chooses the vector instructions of shaders and of the fixed-function stages",
        values: "native, avx512, avx2 or baseline",
        apply: |settings, value| {
            settings.simd = match value {
                "native" => None,
                _ => Some(Tier::ALL.into_iter().find(|tier| tier.name() == value)?),
            };
            Some(())
        },
    },
    Variable {
        name: "PUMICE_CONFORMANCE_VERSION",
        effect: "Sets the conformanceVersion that the device reports",
        values: "four numbers below 256 joined by dots, such as 1.3.0.0",
        apply: |settings, value| {
            let parts: Option<Vec<u8>> = value.split('.').map(|part| part.parse().ok()).collect();
            settings.conformance_version = parts?.try_into().ok()?;
            Some(())
        },
    },
    Variable {
        name: "PUMICE_CAPTURE",
        effect: "Writes presented frames as PNG files",
        values: "the path of a folder",
        apply: |settings, value| std::path::absolute(value).ok().map(|folder| settings.capture = Some(folder)),
    },
    Variable {
        name: "PUMICE_CAPTURE_FRAMES",
        effect: "Chooses the frames to capture, counted from 0",
        values: "a comma-separated list of N, FIRST-LAST, FIRST- and RANGE/STEP, such as 0,10-12,100-/50",
        apply: |settings, value| Frames::parse(value).map(|frames| settings.capture_frames = frames),
    },
    Variable {
        name: "PUMICE_CHECK",
        effect: "Reports races, out-of-range accesses and other faults of shaders as they run",
        values: SWITCH,
        apply: |settings, value| matches!(value, "0" | "1").then(|| settings.check = value == "1"),
    },
    Variable {
        name: "PUMICE_CHECK_LOG",
        effect: "Adds each finding to a file as well",
        values: "the path of a file",
        apply: |settings, value| std::path::absolute(value).ok().map(|file| settings.check_log = Some(file)),
    },
    Variable {
        name: "PUMICE_SUBGROUP_SIZE",
        effect: "Sets the reported and actual size of subgroups",
        values: "4, 8, 16, 32 or 64",
        apply: |settings, value| {
            let is_valid = |size: &usize| size.is_power_of_two() && (MIN_LANES..=MAX_LANES).contains(size);
            value.parse().ok().filter(is_valid).map(|size| settings.subgroup_size = Some(size as u32))
        },
    },
    Variable {
        name: "PUMICE_SHUFFLE",
        effect: "Changes the order of workgroups and subgroups, and fills what is undefined with junk",
        values: "a seed from 0 to 18446744073709551615",
        apply: |settings, value| value.parse().ok().map(|seed| settings.shuffle = Some(seed)),
    },
    Variable {
        name: "PUMICE_PROFILE",
        effect: "Narrows the device to a Vulkan profile",
        values: "the path of a JSON file, followed by #NAME if it has several profiles",
        apply: |settings, value| std::path::absolute(value).ok().map(|file| settings.profile = Some(file)),
    },
    Variable {
        name: "PUMICE_TIMEOUT",
        effect: "Loses the device if a dispatch or render pass takes longer",
        values: "a number of seconds above 0, such as 10 or 0.5",
        apply: |settings, value| {
            let timeout = Duration::try_from_secs_f64(value.parse().ok()?).ok().filter(|timeout| !timeout.is_zero())?;
            settings.timeout = Some(timeout);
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
            "perf" => dump.perf = true,
            "eager" => dump.eager = true,
            _ => return None,
        }
    }
    Some(dump)
}

impl Settings {
    /// The tier that shaders are compiled for.
    pub fn tier(&self) -> Tier {
        self.simd.unwrap_or_else(Tier::preferred)
    }

    /// Reads the variables through `lookup`. An empty value counts as unset.
    pub fn read(lookup: impl Fn(&str) -> Option<String>) -> Self {
        let mut settings = Self::default();
        for variable @ Variable { name, .. } in VARIABLES {
            let Some(value) = lookup(name) else { continue };
            if let Err(reason) = variable.set(&mut settings, &value) {
                settings.problems.push(format!("{name}={value} is ignored: {reason}"));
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
        assert_eq!(read("PUMICE_CONFORMANCE_VERSION", "1.3.8.0").conformance_version, [1, 3, 8, 0]);
        assert!(read("PUMICE_CHECK", "1").check && !read("PUMICE_CHECK", "0").check);
        assert_eq!(read("PUMICE_SHUFFLE", "0").shuffle, Some(0));
        assert_eq!(read("PUMICE_TIMEOUT", "0.25").timeout, Some(Duration::from_millis(250)));
    }

    #[test]
    fn a_tier_is_taken_only_if_the_cpu_has_it() {
        for tier in Tier::ALL {
            let settings = read("PUMICE_SIMD", tier.name());
            if tier.is_available() {
                assert_eq!((settings.tier(), settings.problems), (tier, Vec::new()));
            } else {
                assert_eq!((settings.simd, settings.problems.len()), (None, 1));
                assert!(tier.missing_features().iter().all(|feature| settings.problems[0].contains(feature)));
            }
        }
    }

    #[test]
    fn shaders_use_avx512_only_on_request() {
        assert_eq!(read("PUMICE_SIMD", "native"), Settings::default());
        assert_eq!(Some(Settings::default().tier()), Tier::available().filter(|&tier| tier != Tier::Avx512).max());
    }

    #[test]
    fn frames_are_chosen_singly_by_range_and_by_step() {
        let frames = read("PUMICE_CAPTURE_FRAMES", "0, 10-12,20-25/4,101-/50").capture_frames;
        let chosen: Vec<u64> = (0..200).filter(|&frame| frames.contains(frame)).collect();
        assert_eq!(chosen, [0, 10, 11, 12, 20, 24, 101, 151]);
        for wrong in ["last", "-3", "5-2", "0-/0", "4/2", "1,,2"] {
            assert_eq!(Frames::parse(wrong), None, "{wrong}");
        }
    }

    #[test]
    fn a_bad_value_is_named_and_keeps_the_default() {
        for (name, value) in [
            ("PUMICE_DEBUG", "ir,x"),
            ("PUMICE_THREADS", "0"),
            ("PUMICE_SIMD", "sse2"),
            ("PUMICE_CONFORMANCE_VERSION", "1.3"),
            ("PUMICE_CHECK", "yes"),
            ("PUMICE_SUBGROUP_SIZE", "12"),
            ("PUMICE_SUBGROUP_SIZE", "128"),
            ("PUMICE_TIMEOUT", "-1"),
            ("PUMICE_TIMEOUT", "NaN"),
        ] {
            let mut settings = read(name, value);
            assert!(settings.problems.pop().unwrap().starts_with(name));
            assert_eq!(settings, Settings::default());
        }
    }
}
