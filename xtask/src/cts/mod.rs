//! Runs the Khronos conformance tests from a `deqp-vk` that the user supplies.
//!
//! The chosen [`cases`] are cut into batches, and each worker gives one batch at a time to a [`deqp`] process.
//! The results stream back to the [`report`], which judges them against the [`known`] failures.

mod cases;
mod deqp;
mod known;
mod options;
mod outcome;
mod report;
mod shader_cache;

use crate::{Result, cargo, packages};
use deqp::Deqp;
use known::KnownFailures;
use options::Options;
use report::Report;
use std::sync::{Mutex, mpsc};
use std::{fs, thread};

fn choose_cases(options: &Options, deqp: &Deqp) -> Result<Vec<String>> {
    let mut cases = match &options.cases {
        Some(file) => cases::parse(&read_text(file)?),
        None => deqp.list(&options.patterns)?,
    };
    if !options.patterns.is_empty() {
        cases.retain(|case| options.patterns.iter().any(|pattern| cases::selects(pattern, case)));
    }
    cases.sort_unstable();
    cases.dedup();
    if let Some(count) = options.sample {
        cases = cases::sample(cases, count, options.seed);
    }
    if cases.is_empty() { Err("no case is selected".into()) } else { Ok(cases) }
}

fn read_text(file: &std::path::Path) -> Result<String> {
    fs::read_to_string(file).map_err(|error| format!("cannot read {}: {error}", file.display()).into())
}

pub fn run(arguments: &[String]) -> Result {
    let options = Options::parse(arguments)?;
    let known = match &options.known {
        Some(file) => {
            KnownFailures::parse(&read_text(file)?).map_err(|error| format!("{}: {error}", file.display()))?
        }
        None => KnownFailures::default(),
    };
    packages::ensure(&[packages::LOADER])?;
    if options.icd.is_none() {
        cargo::build_driver()?;
    }
    let deqp = Deqp::new(&options)?;
    let cases = choose_cases(&options, &deqp)?;
    let mut report = Report::new(&options.out, cases.len(), known)?;
    let batches = Mutex::new(cases::batches(&cases, options.jobs.get()).into_iter());
    let next_batch = || batches.lock().expect("a worker panicked").next();

    let (sender, results) = mpsc::channel();
    thread::scope(|scope| -> Result {
        let spawn = |sender: mpsc::Sender<_>| {
            let (deqp, next_batch) = (&deqp, &next_batch);
            scope.spawn(move || std::iter::from_fn(next_batch).try_for_each(|batch| deqp.run(batch, &sender)))
        };
        let workers: Vec<_> = std::iter::repeat_n(sender, options.jobs.get()).map(spawn).collect();
        results.into_iter().try_for_each(|outcome| report.add(outcome))?;
        workers.into_iter().try_for_each(|worker| worker.join().expect("a worker panicked"))
    })?;
    report.finish()
}
