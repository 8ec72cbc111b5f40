//! The command line of `cargo xtask cts`.

use crate::{Result, cargo};
use std::num::NonZeroUsize;
use std::path::{self, PathBuf};
use std::str::FromStr;
use std::time::Duration;
use std::{env, thread};

const USAGE: &str = "usage: cargo xtask cts --deqp PATH [--cases FILE] [PATTERN...] [OPTIONS]
  PATTERN            a case or group, with * for any text; with --cases it narrows the file
  --deqp PATH        the deqp-vk program (default $PUMICE_DEQP)
  --cases FILE       one case a line; further tab-separated columns are ignored
  --sample N         run only N of the cases, drawn at random
  --seed S           the seed of that draw (default 0)
  --jobs N           processes at a time (default: one for each core)
  --timeout SECONDS  the limit for one case (default 60)
  --icd MANIFEST     test this driver instead of building Pumice
  --known FILE       the known failures (default tests/cts-known-failures.tsv, or none with --icd)
  --out FOLDER       where results.tsv and failures.txt go (default target/cts)
  --logs             keep deqp-vk's full logs, with images and shaders, in that folder
  --no-shader-cache  compile every shader anew";

pub struct Options {
    pub deqp: PathBuf,
    pub cases: Option<PathBuf>,
    pub patterns: Vec<String>,
    pub sample: Option<usize>,
    pub seed: u64,
    pub jobs: NonZeroUsize,
    pub timeout: Duration,
    pub icd: Option<PathBuf>,
    pub known: Option<PathBuf>,
    pub out: PathBuf,
    pub logs: bool,
    pub shader_cache: bool,
}

fn number<T: FromStr>(option: &str, text: &str) -> Result<T> {
    text.parse().map_err(|_| format!("{option} cannot be `{text}`").into())
}

impl Options {
    pub fn parse(arguments: &[String]) -> Result<Self> {
        let mut options = Self {
            deqp: env::var_os("PUMICE_DEQP").unwrap_or_default().into(),
            cases: None,
            patterns: Vec::new(),
            sample: None,
            seed: 0,
            jobs: thread::available_parallelism()?,
            timeout: Duration::from_secs(60),
            icd: None,
            known: None,
            out: cargo::root().join("target/cts"),
            logs: false,
            shader_cache: true,
        };
        let mut arguments = arguments.iter().map(String::as_str);
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or_else(|| format!("{argument} needs a value"));
            match argument {
                "--deqp" => options.deqp = value()?.into(),
                "--cases" => options.cases = Some(value()?.into()),
                "--sample" => options.sample = Some(number(argument, value()?)?),
                "--seed" => options.seed = number(argument, value()?)?,
                "--jobs" => options.jobs = number(argument, value()?)?,
                "--timeout" => options.timeout = Duration::from_secs(number::<u32>(argument, value()?)?.into()),
                "--icd" => options.icd = Some(path::absolute(value()?)?),
                "--known" => options.known = Some(value()?.into()),
                "--out" => options.out = path::absolute(value()?)?,
                "--logs" => options.logs = true,
                "--no-shader-cache" => options.shader_cache = false,
                _ if argument.starts_with('-') => return Err(USAGE.into()),
                pattern if pattern.starts_with("dEQP-VK") => options.patterns.push(pattern.to_owned()),
                pattern => options.patterns.push(format!("dEQP-VK.{pattern}")),
            }
        }
        if options.deqp.as_os_str().is_empty() || (options.cases.is_none() && options.patterns.is_empty()) {
            return Err(USAGE.into());
        }
        if let Some(missing) = [Some(&options.deqp), options.icd.as_ref()].into_iter().flatten().find(|p| !p.is_file())
        {
            return Err(format!("{} is not a file", missing.display()).into());
        }
        if options.icd.is_none() {
            options.known.get_or_insert_with(|| cargo::root().join("tests/cts-known-failures.tsv"));
        }
        Ok(options)
    }
}
