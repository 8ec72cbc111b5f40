//! Runs the same workloads on Pumice, lavapipe and SwiftShader, and compares their results and costs.

mod compare;
mod compute;
mod courtyard;
mod drawing;
mod drivers;
#[allow(unsafe_code)]
mod embree;
mod graphics;
mod interface;
#[allow(unsafe_code)]
mod machine;
mod measure;
mod meshlets;
mod outdoors;
mod path_tracer;
mod pbr;
mod programs;
mod ray_limit;
mod rays;
mod report;
mod scaling;
mod small_tests;
mod textures;
mod webgpu;
mod workload;
mod zink;

use drivers::Driver;
use measure::Measurement;
use std::num::NonZeroUsize;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use std::{env, fs};
use workload::{Access, Agreement, Class, FRAME, Workload};

const USAGE: &str = "usage: cargo xtask bench [FILTER...] [OPTIONS]
  FILTER           part of a workload's name, or `compute`, `graphics` or `rays`
  --plain          run only without robustBufferAccess
  --robust         run only with it
  --only DRIVER    run pumice, lavapipe, new-lavapipe or swiftshader alone in this process, for a profiler
  --programs       run other people's programs instead; a FILTER is then a program's name
  --scaling        compare Pumice with itself on more threads and more work, and with the machine's limits
  --embree         compare Pumice with Embree on the same triangles and rays
  --identical      check that neither threads nor tiers change a byte of Pumice's results
  --seconds S      how long to repeat each workload (default 0.3)
  --rounds N       how often to do that on each driver in turn, keeping the best figures (default 3)
  --images FOLDER  save each frame as a PNG";

struct Options {
    workloads: Vec<&'static Workload>,
    accesses: &'static [Access],
    duration: Duration,
    rounds: NonZeroUsize,
    images: Option<PathBuf>,
    mode: Mode,
}

enum Mode {
    Compare,
    /// Run the programs of these names, or all.
    Programs(Vec<String>),
    Scaling,
    Embree,
    Identical,
    Only(Driver),
    /// Measure the workload of this name, and write the measurement to this file.
    Child(String, PathBuf),
    /// Print the driver's version.
    ChildVersion,
}

fn compared() -> impl Iterator<Item = &'static Workload> {
    compute::WORKLOADS.iter().chain(graphics::WORKLOADS).chain(rays::WORKLOADS)
}

fn named(name: &str) -> Result<&'static Workload, String> {
    let mut all = compared().chain(scaling::TENFOLD).chain([&scaling::FILL]);
    all.find(|workload| workload.name == name).ok_or_else(|| format!("there is no workload {name}"))
}

fn parse() -> Result<Options, String> {
    let (mut duration, mut images, mut mode) = (Duration::from_millis(300), None, Mode::Compare);
    let (mut arguments, mut filters) = (env::args().skip(1), Vec::new());
    let mut rounds = NonZeroUsize::MIN.saturating_add(2);
    let mut accesses: &[Access] = &[Access::Plain, Access::Robust];
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or_else(|| format!("{argument} needs a value"));
        match argument.as_str() {
            "--plain" => accesses = &[Access::Plain],
            "--robust" => accesses = &[Access::Robust],
            "--programs" => mode = Mode::Programs(Vec::new()),
            "--scaling" => mode = Mode::Scaling,
            "--embree" => mode = Mode::Embree,
            "--identical" => mode = Mode::Identical,
            "--only" => mode = Mode::Only(Driver::named(&value()?).ok_or(USAGE)?),
            "--child" => mode = Mode::Child(value()?, value()?.into()),
            "--child-version" => mode = Mode::ChildVersion,
            "--rounds" => rounds = value()?.parse().map_err(|_| USAGE)?,
            "--images" => images = Some(value()?.into()),
            "--seconds" => {
                duration = value()?.parse().ok().and_then(|s| Duration::try_from_secs_f64(s).ok()).ok_or(USAGE)?;
            }
            _ if argument.starts_with('-') => return Err(USAGE.to_owned()),
            _ => filters.push(argument),
        }
    }
    if let Mode::Programs(names) = &mut mode {
        names.append(&mut filters);
    }
    let selects = |filter: &str, workload: &Workload| match filter {
        "compute" => workload.class == Class::Compute,
        "graphics" => workload.class == Class::Graphics,
        "rays" => workload.class == Class::Rays,
        part => workload.name.contains(part),
    };
    let workloads: Vec<_> =
        compared().filter(|w| filters.is_empty() || filters.iter().any(|f| selects(f, w))).collect();
    if workloads.is_empty() {
        let names: Vec<_> = compared().map(|workload| workload.name).collect();
        return Err(format!("no workload matches; there are {}", names.join(", ")));
    }
    Ok(Options { workloads, accesses, duration, rounds, images, mode })
}

impl Options {
    /// Saves the frame that a result starts with, if it has one and that was asked for.
    fn save_image(&self, workload: &Workload, driver: Driver, result: &[u32]) -> Result<(), String> {
        let is_picture = workload.class != Class::Compute && matches!(workload.agreement, Agreement::Pixels { .. });
        let frame = result.get(..(FRAME[0] * FRAME[1]) as usize).filter(|_| is_picture);
        let Some((folder, frame)) = self.images.as_ref().zip(frame) else { return Ok(()) };
        let path = folder.join(format!("{}-{}.png", workload.name, driver.name().to_lowercase()));
        fs::create_dir_all(folder)
            .and_then(|()| pumice_tests::scene::write_png(&path, FRAME, bytemuck::cast_slice(frame)))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))
    }
}

fn run_alone(options: &Options, driver: Driver) -> Result<(), String> {
    if env::var_os("PUMICE_TEST_ICD").map(PathBuf::from).is_none_or(|set| Some(set) != driver.manifest()) {
        // Replacing the process gives the driver its environment and keeps the process ID that a profiler follows.
        return Err(driver.command()?.args(env::args_os().skip(1)).exec().to_string());
    }
    for workload in &options.workloads {
        let Some(Measurement { figures, result }) = Measurement::take(workload, options.accesses[0], options.duration)
        else {
            println!("{:<22} unsupported", workload.name);
            continue;
        };
        println!("{:<22}{:>9.2} ms, first use {:.1} ms", workload.name, figures.time_ms, figures.first_use_ms);
        options.save_image(workload, driver, &result)?;
    }
    Ok(())
}

fn run() -> Result<(), String> {
    let options = parse()?;
    match &options.mode {
        Mode::Compare => compare::run(&options),
        Mode::Programs(names) => programs::run(names, options.rounds),
        Mode::Scaling => scaling::run(&options),
        Mode::Embree => ray_limit::run(&options),
        Mode::Identical => scaling::identical(&options),
        Mode::Only(driver) => run_alone(&options, *driver),
        Mode::ChildVersion => {
            println!("{}", drivers::own_version());
            Ok(())
        }
        Mode::Child(name, file) => {
            let measurement = Measurement::take(named(name)?, options.accesses[0], options.duration);
            fs::write(file, measurement.map_or(Vec::new(), |it| it.to_bytes())).map_err(|error| error.to_string())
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
