//! Measures the validator on a folder of real modules, which `PUMICE_MODULES` names.

use crate::exercise::{exercise_with, internal_error};
use crate::mutants::oracles_device;
use crate::tools::{self, processor_time};
use pumice_compiler::Dump;
use pumice_compiler::validate::{self, Mode, Rule};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

fn modules(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| modules(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|it| it == "spv").then(|| path.into())),
    }
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = processor_time(libc::CLOCK_PROCESS_CPUTIME_ID);
    (work(), processor_time(libc::CLOCK_PROCESS_CPUTIME_ID) - start)
}

#[test]
#[ignore = "needs a folder of modules"]
fn real_modules_are_accepted_in_a_tenth_of_the_time_that_compiling_takes() {
    let paths = modules(Path::new(&env::var_os("PUMICE_MODULES").expect("PUMICE_MODULES is not set")));
    let (device, mut faults, mut shares) = (oracles_device(), Vec::new(), Vec::new());
    let (mut unsupported, mut warned, mut validating, mut creating) = (0, 0, Duration::ZERO, Duration::ZERO);
    for path in &paths {
        let code = fs::read(path).unwrap();
        let (findings, validation) = timed(|| validate::standalone(&code, &device));
        if findings.iter().any(|finding| finding.rule == Rule::UnsupportedCapability) {
            unsupported += 1;
        } else if let Some(finding) = findings.iter().find(|finding| Mode::Normal.refuses(finding)) {
            faults.extend(tools::oracle(&code).map(|()| format!("{}: {finding}", path.display())));
        } else {
            let (outcomes, creation) = timed(|| exercise_with(&code, Dump::default()));
            faults.extend(internal_error(&outcomes).map(|message| format!("{}: {message}", path.display())));
            outcomes
                .iter()
                .filter_map(|it| it.as_ref().err())
                .for_each(|error| println!("{}: {error}", path.display()));
            (validating, creating, warned) =
                (validating + validation, creating + creation, warned + usize::from(!findings.is_empty()));
            shares.push(validation.div_duration_f64(creation));
        }
    }
    shares.sort_by(f64::total_cmp);
    let (count, accepted) = (paths.len(), shares.len());
    println!(
        "{count} modules: {accepted} accepted, {warned} of them with a warning; {unsupported} need other capabilities"
    );
    let [median, high] = [50, 99].map(|percentile| 100.0 * shares[accepted * percentile / 100]);
    println!(
        "validation takes {validating:?} of {creating:?}: {median:.1}% at the median, {high:.1}% at the 99th percentile"
    );
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(10 * validating <= creating);
}
