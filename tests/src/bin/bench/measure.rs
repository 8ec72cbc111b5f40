//! Times one workload in this process.

use crate::workload::{Access, Program, Workload};
use pumice_tests::{process_status, vk};
use std::time::{Duration, Instant};

const LEAST_RUNS: usize = 3;
/// After this long, fewer runs will do.
const LONG: Duration = Duration::from_secs(3);
const LONGEST_REPEATED_MS: f64 = 10_000.0;

/// A figure that does not apply is NaN.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Figures {
    /// The fastest run, from the start of recording until the queue is idle.
    pub time_ms: f64,
    /// Pipeline creation, plus the time by which the first run exceeds the median run.
    pub first_use_ms: f64,
    /// Creating the process's first instance and device, which includes loading the driver.
    pub start_ms: f64,
    /// The process's peak resident set.
    pub peak_mib: f64,
}

impl Figures {
    /// Whether there is time for more rounds.
    pub fn are_brief(&self) -> bool {
        self.time_ms < LONGEST_REPEATED_MS
    }

    pub fn best(self, other: Self) -> Self {
        Self {
            time_ms: self.time_ms.min(other.time_ms),
            first_use_ms: self.first_use_ms.min(other.first_use_ms),
            start_ms: self.start_ms.min(other.start_ms),
            peak_mib: self.peak_mib.min(other.peak_mib),
        }
    }
}

/// The figures of each round. There is at least one.
pub struct Rounds(Vec<Figures>);

impl Rounds {
    pub fn new(first: Figures) -> Self {
        Self(vec![first])
    }

    pub fn add(&mut self, round: Figures) {
        self.0.push(round);
    }

    pub fn best(&self) -> Figures {
        self.0.iter().copied().fold(self.0[0], Figures::best)
    }

    /// First use is a difference of times, so noise can lower it as well as raise it. The least of the rounds may then
    /// show the noise, and not the cost.
    pub fn median_first_use_ms(&self) -> f64 {
        median(self.0.iter().map(|round| round.first_use_ms).collect()).unwrap_or(f64::NAN)
    }
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

pub fn geometric_mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.fold((0, 0.0), |(count, sum), value| (count + 1, sum + value.ln()));
    (count > 0).then(|| (sum / f64::from(count)).exp())
}

pub struct Measurement {
    pub figures: Figures,
    pub result: Vec<u32>,
}

fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (start.elapsed().as_secs_f64() * 1e3, result)
}

/// The figures that runs alone give.
pub fn repeat(duration: Duration, mut run: impl FnMut()) -> Figures {
    let (first, ()) = timed(&mut run);
    let (start, mut times) = (Instant::now(), Vec::new());
    while start.elapsed() < if times.len() < LEAST_RUNS { duration.max(LONG) } else { duration } {
        times.push(timed(&mut run).0);
    }
    times.sort_by(f64::total_cmp);
    let first_use_ms = (first - times[times.len() / 2]).max(0.0);
    Figures { time_ms: times[0], first_use_ms, start_ms: f64::NAN, peak_mib: process_status::<f64>("VmHWM") / 1024.0 }
}

impl Measurement {
    /// `None` if the device lacks a feature or an extension that the workload needs.
    pub fn take(workload: &Workload, access: Access, duration: Duration) -> Option<Self> {
        // The loader is the same for every driver.
        pumice_tests::entry();
        match workload.program {
            Program::Commands(needs, prepare) => {
                let (start_ms, gpu) = timed(|| needs.device(access));
                if let Err(vk::Result::ERROR_FEATURE_NOT_PRESENT | vk::Result::ERROR_EXTENSION_NOT_PRESENT) = gpu {
                    return None;
                }
                let gpu = gpu.expect("vkCreateDevice");
                let job = prepare(&gpu);
                let figures = repeat(duration, || gpu.run(&job.record));
                let first_use_ms = figures.first_use_ms + gpu.pipeline_time().as_secs_f64() * 1e3;
                let first_use_ms = if gpu.pipeline_time().is_zero() { f64::NAN } else { first_use_ms };
                Some(Self { figures: Figures { first_use_ms, start_ms, ..figures }, result: (job.result)() })
            }
            Program::Client(prepare) => {
                let mut client = prepare(access);
                let figures = Figures { first_use_ms: f64::NAN, ..repeat(duration, || client.run()) };
                Some(Self { figures, result: client.result() })
            }
        }
    }

    /// The form in which a child process hands the measurement to its parent.
    pub fn to_bytes(&self) -> Vec<u8> {
        [bytemuck::bytes_of(&self.figures), bytemuck::cast_slice(&self.result)].concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (figures, result) = bytes.split_at_checked(size_of::<Figures>())?;
        Some(Self { figures: bytemuck::pod_read_unaligned(figures), result: bytemuck::pod_collect_to_vec(result) })
    }
}
