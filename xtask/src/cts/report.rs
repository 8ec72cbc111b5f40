//! Progress, result files and the summary.

use super::cases;
use super::known::KnownFailures;
use super::outcome::{Outcome, Verdict};
use crate::Result;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How many unexpected results of each kind are printed.
const SHOWN: usize = 20;

/// Counts, indexed by [`Verdict`].
type Tally = [usize; Verdict::Missing as usize + 1];

pub struct Report {
    folder: PathBuf,
    total: usize,
    known: KnownFailures,
    /// `results.tsv` grows during the run, so that an interrupted run keeps its results.
    results: File,
    outcomes: Vec<Outcome>,
    tally: Tally,
    start: Instant,
    last_progress: Instant,
}

fn row(outcome: &Outcome) -> String {
    format!("{}\t{:?}\t{}\n", outcome.case, outcome.status, outcome.message.replace(['\t', '\r'], " "))
}

fn print_tally(label: &str, cells: [impl std::fmt::Display; 6]) {
    let [pass, fail, crash, timeout, unsupported, missing] = cells;
    println!("{label:<32}{pass:>8}{fail:>7}{crash:>7}{timeout:>9}{unsupported:>15}{missing:>9}");
}

fn print_some(title: &str, outcomes: &[&Outcome]) {
    if !outcomes.is_empty() {
        println!("\n{title}: {}", outcomes.len());
    }
    for outcome in outcomes.iter().step_by(outcomes.len().div_ceil(SHOWN).max(1)) {
        println!("  {} {:?}: {:.200}", outcome.case, outcome.status, outcome.message);
    }
}

impl Report {
    pub fn new(folder: &Path, total: usize, known: KnownFailures) -> Result<Self> {
        fs::create_dir_all(folder)?;
        let results = File::create(folder.join("results.tsv"))?;
        let (start, outcomes) = (Instant::now(), Vec::with_capacity(total));
        Ok(Self {
            folder: folder.to_owned(),
            total,
            known,
            results,
            outcomes,
            tally: Tally::default(),
            start,
            last_progress: start,
        })
    }

    pub fn add(&mut self, outcome: Outcome) -> Result {
        self.results.write_all(row(&outcome).as_bytes())?;
        self.tally[outcome.status.verdict() as usize] += 1;
        self.outcomes.push(outcome);

        let terminal = io::stderr().is_terminal();
        let done = self.outcomes.len() == self.total;
        if done || self.last_progress.elapsed() > Duration::from_millis(if terminal { 200 } else { 30_000 }) {
            self.last_progress = Instant::now();
            let [pass, fail, crash, timeout, ..] = self.tally;
            let (count, total, seconds) = (self.outcomes.len(), self.total, self.start.elapsed().as_secs());
            let end = if terminal && !done { '\r' } else { '\n' };
            eprint!("{count}/{total} in {seconds} s: {pass} pass, {fail} fail, {crash} crash, {timeout} timeout{end}");
        }
        Ok(())
    }

    /// Writes the sorted results and prints the summary. Fails if the results and the known failures disagree.
    pub fn finish(mut self) -> Result {
        self.outcomes.sort_unstable_by(|a, b| a.case.cmp(&b.case));
        fs::write(self.folder.join("results.tsv"), self.outcomes.iter().map(row).collect::<String>())?;
        let failures: Vec<_> = self.outcomes.iter().filter(|outcome| outcome.status.is_failure()).collect();
        fs::write(self.folder.join("failures.txt"), failures.iter().flat_map(|o| [&o.case, "\n"]).collect::<String>())?;

        let mut groups = BTreeMap::<&str, Tally>::new();
        for outcome in &self.outcomes {
            groups.entry(cases::group(&outcome.case)).or_default()[outcome.status.verdict() as usize] += 1;
        }
        print_tally("group", ["pass", "fail", "crash", "timeout", "not supported", "missing"]);
        groups.into_iter().for_each(|(group, tally)| print_tally(group, tally));
        print_tally("total", self.tally);

        let is_known = |outcome: &&Outcome| self.known.contains(&outcome.case);
        let (known, new): (Vec<&Outcome>, Vec<_>) = failures.iter().copied().partition(is_known);
        let passes = self.outcomes.iter().filter(|outcome| outcome.status.verdict() == Verdict::Pass);
        let mended: Vec<_> = passes.filter(|outcome| self.known.always_fails(&outcome.case)).collect();
        print_some("Unexpected failures", &new);
        print_some("Unexpected passes, to remove from the known failures", &mended);

        let supported = self.tally[Verdict::Pass as usize] + failures.len();
        let rate = 100.0 * failures.len() as f64 / supported.max(1) as f64;
        println!(
            "\n{} of {supported} supported cases fail ({rate:.3}%), {} of them known.",
            failures.len(),
            known.len()
        );
        println!("Results are in {}.", self.folder.display());
        if self.tally[Verdict::Missing as usize] == self.total {
            return Err("deqp-vk has none of these cases".into());
        }
        match (new.len(), mended.len()) {
            (0, 0) => Ok(()),
            (new, mended) => Err(format!("{new} unexpected failures and {mended} unexpected passes").into()),
        }
    }
}
