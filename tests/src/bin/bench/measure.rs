//! Times one workload in this process.

use crate::workload::Workload;
use pumice_tests::Gpu;
use std::fs;
use std::time::{Duration, Instant};

const LEAST_RUNS: u32 = 3;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Figures {
    /// The fastest run, from the start of recording until the queue is idle.
    pub time_ms: f64,
    /// Pipeline creation, plus the time by which the first run exceeds the median run.
    pub first_use_ms: f64,
    /// The process's peak resident set.
    pub peak_mib: f64,
}

pub struct Measurement {
    pub figures: Figures,
    pub result: Vec<u32>,
}

impl Measurement {
    pub fn take(workload: &Workload, duration: Duration) -> Self {
        let gpu = Gpu::baseline();
        let job = (workload.prepare)(&gpu);
        let run = || {
            let start = Instant::now();
            gpu.run(&job.record);
            start.elapsed()
        };
        let first = run();
        let (start, mut times) = (Instant::now(), Vec::new());
        while times.len() < LEAST_RUNS as usize || start.elapsed() < duration {
            times.push(run());
        }
        times.sort();
        let first_use = gpu.pipeline_time() + first.saturating_sub(times[times.len() / 2]);
        let figures = Figures {
            time_ms: times[0].as_secs_f64() * 1e3,
            first_use_ms: first_use.as_secs_f64() * 1e3,
            peak_mib: peak_resident_kib() / 1024.0,
        };
        Self { figures, result: (job.result)() }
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

fn peak_resident_kib() -> f64 {
    let status = fs::read_to_string("/proc/self/status").expect("cannot read /proc/self/status");
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    peak.expect("/proc/self/status has no VmHWM")
}
