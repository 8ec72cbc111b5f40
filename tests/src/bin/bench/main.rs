//! Runs the same workloads on Pumice, lavapipe and SwiftShader, and compares their results and costs.

mod compute;
mod drivers;
mod graphics;
mod measure;
mod report;
mod workload;

use drivers::Driver;
use measure::Measurement;
use report::{Cell, Row};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use std::{env, fs};
use workload::{Class, FRAME, Workload};

const USAGE: &str = "usage: cargo xtask bench [FILTER...] [--only DRIVER] [--seconds S] [--images FOLDER]
  FILTER           part of a workload's name, or `compute` or `graphics`
  --only DRIVER    run pumice, lavapipe or swiftshader alone in this process, for a profiler
  --seconds S      how long to repeat each workload (default 0.7)
  --images FOLDER  save each graphics result as a PNG";

struct Options {
    workloads: Vec<&'static Workload>,
    duration: Duration,
    images: Option<PathBuf>,
    mode: Mode,
}

enum Mode {
    Compare,
    Only(Driver),
    /// Measure the workload of this name, and write the measurement to this file.
    Child(String, PathBuf),
}

fn parse() -> Result<Options, String> {
    let (mut duration, mut images, mut mode) = (Duration::from_millis(700), None, Mode::Compare);
    let (mut arguments, mut filters) = (env::args().skip(1), Vec::new());
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or_else(|| format!("{argument} needs a value"));
        match argument.as_str() {
            "--only" => mode = Mode::Only(Driver::named(&value()?).ok_or(USAGE)?),
            "--child" => mode = Mode::Child(value()?, value()?.into()),
            "--images" => images = Some(value()?.into()),
            "--seconds" => {
                duration = value()?.parse().ok().and_then(|s| Duration::try_from_secs_f64(s).ok()).ok_or(USAGE)?;
            }
            _ if argument.starts_with('-') => return Err(USAGE.to_owned()),
            _ => filters.push(argument),
        }
    }
    let selects = |filter: &str, workload: &Workload| match filter {
        "compute" => workload.class == Class::Compute,
        "graphics" => workload.class == Class::Graphics,
        part => workload.name.contains(part),
    };
    let all = || compute::WORKLOADS.iter().chain(&graphics::WORKLOADS);
    let workloads: Vec<_> = all().filter(|w| filters.is_empty() || filters.iter().any(|f| selects(f, w))).collect();
    if workloads.is_empty() {
        return Err(format!("no workload matches; there are {}", all().map(|w| w.name).collect::<Vec<_>>().join(", ")));
    }
    Ok(Options { workloads, duration, images, mode })
}

fn save_image(options: &Options, workload: &Workload, driver: Driver, result: &[u32]) -> Result<(), String> {
    let Some(folder) = options.images.as_ref().filter(|_| workload.class == Class::Graphics) else { return Ok(()) };
    let path = folder.join(format!("{}-{}.png", workload.name, driver.name().to_lowercase()));
    fs::create_dir_all(folder)
        .and_then(|()| pumice_tests::scene::write_png(&path, FRAME, bytemuck::cast_slice(result)))
        .map_err(|error| format!("cannot write {}: {error}", path.display()))
}

fn compare(options: &Options) -> Result<(), String> {
    for driver in Driver::ALL {
        println!(
            "{:<12} {}",
            driver.name(),
            driver.manifest().map_or("absent".to_owned(), |m| m.display().to_string())
        );
    }
    let (mut rows, mut problems, mut comparisons) = (Vec::new(), Vec::new(), 0);
    for &workload in &options.workloads {
        eprintln!("running {}", workload.name);
        let mut results: Vec<(Driver, Vec<u32>)> = Vec::new();
        let cells =
            Driver::ALL.map(|driver| match driver.manifest().map(|_| driver.measure(workload, options.duration)) {
                None => Cell::Absent,
                Some(Ok(Measurement { figures, result })) => {
                    results.push((driver, result));
                    Cell::Measured(figures)
                }
                Some(Err(error)) => {
                    problems.push(format!("{}: {} failed: {error}", workload.name, driver.name()));
                    Cell::Failed
                }
            });
        for (index, (driver, result)) in results.iter().enumerate() {
            save_image(options, workload, *driver, result)?;
            for (other, other_result) in &results[..index] {
                comparisons += 1;
                if let Err(difference) = workload.agreement.check(result, other_result) {
                    problems.push(format!(
                        "{}: {} against {}: {difference}",
                        workload.name,
                        other.name(),
                        driver.name()
                    ));
                }
            }
        }
        rows.push(Row { workload, cells });
    }
    report::print(&rows);
    if !problems.is_empty() {
        return Err(problems.join("\n"));
    }
    println!("{}", if comparisons == 0 { "No peer is installed to check the results." } else { "All results agree." });
    Ok(())
}

fn run_alone(options: &Options, driver: Driver) -> Result<(), String> {
    if env::var_os("PUMICE_TEST_ICD").map(PathBuf::from).is_none_or(|set| Some(set) != driver.manifest()) {
        // Replacing the process gives the driver its environment and keeps the process ID that a profiler follows.
        return Err(driver.command()?.args(env::args_os().skip(1)).exec().to_string());
    }
    for workload in &options.workloads {
        let Measurement { figures, result } = Measurement::take(workload, options.duration);
        println!("{:<22}{:>9.2} ms, first use {:.1} ms", workload.name, figures.time_ms, figures.first_use_ms);
        save_image(options, workload, driver, &result)?;
    }
    Ok(())
}

fn run() -> Result<(), String> {
    let options = parse()?;
    match &options.mode {
        Mode::Compare => compare(&options),
        Mode::Only(driver) => run_alone(&options, *driver),
        Mode::Child(name, file) => {
            let workload = options.workloads.iter().find(|workload| workload.name == name).ok_or("no such workload")?;
            fs::write(file, Measurement::take(workload, options.duration).to_bytes()).map_err(|error| error.to_string())
        }
    }
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
