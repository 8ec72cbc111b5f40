//! Runs other people's programs on Pumice and on its peers, through the scripts in `tests/programs`.
//!
//! A script prints `case`, a name and a time on one line for each case. It may leave that case's result, as floats, in
//! a file of that name.

use crate::drivers::{Driver, installed};
use crate::measure::{geometric_mean, median};
use crate::workload::Agreement;
use pumice_tests::{loader_environment, pumice_command};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;
use std::{env, fs, process};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Renderer {
    Vulkan(Driver),
    /// Mesa's OpenGL driver, which is what would run instead of Zink on Pumice.
    Llvmpipe,
    /// The program's own code for the CPU. It shows what is possible, and is not a peer.
    Native,
}

const PUMICE: Renderer = Renderer::Vulkan(Driver::Pumice);
const LAVAPIPE: Renderer = Renderer::Vulkan(Driver::Lavapipe);
const NEW_LAVAPIPE: Renderer = Renderer::Vulkan(Driver::NewLavapipe);

struct Program {
    script: &'static str,
    /// Pumice comes first.
    renderers: &'static [Renderer],
    agreement: Agreement,
}

const fn within(tolerance: f32, outliers: f64) -> Agreement {
    Agreement::Floats { tolerance, outliers }
}

const PROGRAMS: [Program; 7] = [
    Program { script: "glmark2", renderers: &[PUMICE, Renderer::Llvmpipe], agreement: Agreement::Exact },
    // Debian's mpv cannot load the newer lavapipe.
    Program { script: "mpv", renderers: &[PUMICE, LAVAPIPE], agreement: within(0.02, 0.002) },
    Program { script: "taps", renderers: &[PUMICE, LAVAPIPE, NEW_LAVAPIPE], agreement: within(0.01, 0.0) },
    Program { script: "taichi_kernels", renderers: &[PUMICE, LAVAPIPE, NEW_LAVAPIPE], agreement: within(0.01, 0.0) },
    Program {
        script: "llama",
        renderers: &[PUMICE, LAVAPIPE, NEW_LAVAPIPE, Renderer::Native],
        agreement: within(0.05, 0.0),
    },
    // The driver has not been tuned on these.
    Program { script: "pygfx_scene", renderers: &[PUMICE, LAVAPIPE, NEW_LAVAPIPE], agreement: within(0.05, 0.005) },
    Program { script: "ncnn_network", renderers: &[PUMICE, LAVAPIPE, NEW_LAVAPIPE], agreement: within(0.05, 0.0) },
];

struct Case {
    name: String,
    ms: f64,
    result: Option<Vec<u32>>,
}

struct Run {
    cases: Vec<Case>,
    /// Of the script, or of the largest process that it started.
    peak_mib: f64,
}

impl Renderer {
    fn name(self) -> &'static str {
        match self {
            Self::Vulkan(driver) => driver.name(),
            Self::Llvmpipe => "llvmpipe",
            Self::Native => "native",
        }
    }

    /// Adds what a command needs to run what follows on this renderer.
    fn select(self, command: &mut Command) -> Result<(), String> {
        command.env("RENDERER", self.name().to_lowercase());
        match self {
            PUMICE => command.arg(pumice_command()).args(["run", "--zink", "--"]),
            Self::Vulkan(driver) => {
                let manifest = driver.manifest().ok_or("it is not installed")?;
                command.envs(loader_environment(&manifest)).env("GGML_VK_VISIBLE_DEVICES", "0")
            }
            Self::Llvmpipe => command.env("GALLIUM_DRIVER", "llvmpipe").env("LIBGL_ALWAYS_SOFTWARE", "1"),
            Self::Native => command,
        };
        Ok(())
    }
}

impl Program {
    fn run(&self, renderer: Renderer, folder: &Path) -> Result<Run, String> {
        let _ = fs::remove_dir_all(folder);
        fs::create_dir_all(folder).map_err(|error| error.to_string())?;
        let (mut command, peak) = (Command::new("xvfb-run"), folder.join("peak"));
        command.args(["-a", "-s", "-screen 0 1280x800x24", "time", "-f", "%M", "-o"]).arg(&peak);
        renderer.select(&mut command)?;
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("programs").join(self.script).with_extension("py");
        command.arg(installed().join("python/bin/python")).arg("-B").arg(script).arg(folder);
        let output = command.output().map_err(|error| format!("cannot run xvfb-run: {error}"))?;
        let [text, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        let case = |line: &str| {
            let (name, ms) = line.strip_prefix("case\t")?.split_once('\t')?;
            let result = fs::read(folder.join(name)).ok().map(|bytes| bytemuck::pod_collect_to_vec(&bytes));
            Some(Case { name: name.to_owned(), ms: ms.parse().ok()?, result })
        };
        let cases: Vec<_> = text.lines().filter_map(case).collect();
        match fs::read_to_string(peak).ok().and_then(|kib| kib.trim().parse::<f64>().ok()) {
            Some(kib) if output.status.success() && !cases.is_empty() => Ok(Run { cases, peak_mib: kib / 1024.0 }),
            _ => Err(format!("{}\n{text}{errors}", output.status)),
        }
    }

    /// The rounds of each renderer. They take turns.
    fn measure(&self, rounds: NonZeroUsize, folder: &Path) -> Result<Vec<Vec<Run>>, String> {
        let mut runs: Vec<_> = self.renderers.iter().map(|_| Vec::new()).collect();
        for _ in 0..rounds.get() {
            for (&renderer, runs) in self.renderers.iter().zip(&mut runs) {
                runs.push(self.run(renderer, folder).map_err(|why| format!("on {}: {why}", renderer.name()))?);
            }
        }
        Ok(runs)
    }

    fn check(&self, runs: &[Vec<Run>]) -> Result<(), String> {
        for (renderer, theirs) in self.renderers.iter().zip(runs).skip(1) {
            for (ours, theirs) in runs[0][0].cases.iter().zip(&theirs[0].cases) {
                if let (Some(a), Some(b)) = (&ours.result, &theirs.result) {
                    let verdict = self.agreement.check(a, b);
                    verdict.map_err(|why| format!("{} against {}: {why}", ours.name, renderer.name()))?;
                }
            }
        }
        Ok(())
    }

    /// Prints each renderer's median, and gives the best peer's over Pumice's.
    fn print_row(&self, label: &str, runs: &[Vec<Run>], figure: impl Fn(&Run) -> f64) -> f64 {
        let medians = runs.iter().map(|runs| median(runs.iter().map(&figure).collect()).unwrap_or(f64::NAN));
        let medians: Vec<_> = medians.collect();
        let peers = self.renderers.iter().zip(&medians).skip(1).filter(|(renderer, _)| **renderer != Renderer::Native);
        let ratio = peers.map(|(_, &median)| median).fold(f64::NAN, f64::min) / medians[0];
        println!("  {label:<24}{ratio:>6.2}x{}", medians.iter().map(|it| format!("{it:>14.2}")).collect::<String>());
        ratio
    }

    /// Gives the geometric mean of its cases' ratios.
    fn print(&self, runs: &[Vec<Run>]) -> Option<f64> {
        let names: String = self.renderers.iter().map(|renderer| format!("{:>14}", renderer.name())).collect();
        println!("\n{:<26}{:>7}{names}", format!("{}, ms", self.script), "ratio");
        let cases = runs[0][0].cases.iter().enumerate();
        let mean = geometric_mean(cases.map(|(at, case)| self.print_row(&case.name, runs, |run| run.cases[at].ms)))?;
        println!("  {:<24}{mean:>6.2}x", "geometric mean");
        self.print_row("peak memory, MiB", runs, |run| run.peak_mib);
        Some(mean)
    }
}

pub fn run(names: &[String], rounds: NonZeroUsize) -> Result<(), String> {
    let known = PROGRAMS.map(|program| program.script);
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!("there is no program {name}; there are {}", known.join(", ")));
    }
    let folder = env::temp_dir().join(format!("pumice-programs-{}", process::id()));
    let (mut means, mut problems) = (Vec::new(), Vec::new());
    for program in PROGRAMS.iter().filter(|it| names.is_empty() || names.iter().any(|name| name == it.script)) {
        let outcome = program.measure(rounds, &folder).and_then(|runs| {
            means.extend(program.print(&runs));
            program.check(&runs)
        });
        problems.extend(outcome.err().map(|why| format!("{}: {why}", program.script)));
    }
    let _ = fs::remove_dir_all(folder);
    if !problems.is_empty() {
        return Err(problems.join("\n"));
    }
    println!("\n{:<26}{:>6.2}x", "these programs", geometric_mean(means.into_iter()).unwrap_or(f64::NAN));
    println!("\nA ratio is the best peer's median over Pumice's: above 1, Pumice is ahead. All results agree.");
    Ok(())
}
