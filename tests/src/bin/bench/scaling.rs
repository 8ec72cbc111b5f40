//! Pumice against itself: more threads, more work, other vectors, and the limits of the machine.

use crate::drivers::Driver;
use crate::measure::Measurement;
use crate::workload::{Access, Agreement, Workload};
use crate::{Options, compute, graphics, machine};
use std::time::Duration;

/// Each is ten times the workload whose name it starts with.
pub static TENFOLD: &[Workload] = &[
    graphics::workload("small-triangles*10", 0, graphics::small_triangles::<1, 10>),
    graphics::workload("small-draws*10", 0, graphics::small_draws::<10>),
    compute::workload("integer-hash*10", Agreement::Exact, compute::integer_hash::<10>),
];

/// A clear that goes to memory, to set beside the machine's.
pub static FILL: Workload = graphics::workload("fill", 0, graphics::fill);

pub fn measure(workload: &Workload, duration: Duration, variables: &[(&str, &str)]) -> Result<Measurement, String> {
    let measurement = Driver::Pumice.measure(workload, Access::Plain, duration, variables);
    measurement
        .and_then(|it| it.ok_or("a feature is missing".to_owned()))
        .map_err(|why| format!("{}: {why}", workload.name))
}

pub fn run(options: &Options) -> Result<(), String> {
    let figures = |workload, threads| {
        measure(workload, options.duration, &[("PUMICE_THREADS", threads)]).map(|measurement| measurement.figures)
    };
    let pair = |first: (&'static Workload, &'static str), second: (&'static Workload, &'static str)| {
        let mut best = [figures(first.0, first.1)?, figures(second.0, second.1)?];
        for _ in 1..options.rounds.get() {
            best = [best[0].best(figures(first.0, first.1)?), best[1].best(figures(second.0, second.1)?)];
        }
        Ok::<_, String>(best)
    };
    println!("{:<26}{:>10}{:>10}{:>9}", "time, ms", "1 thread", "2 threads", "ratio");
    let print = |name: &str, one: f64, two: f64| println!("  {name:<24}{one:>10.1}{two:>10.1}{:>8.2}x", one / two);
    print("plain threads, FMA", machine::multiply_adds(1), machine::multiply_adds(2));
    print("plain threads, streaming", machine::stream(1), machine::stream(2));
    for &workload in &options.workloads {
        let [one, two] = pair((workload, "1"), (workload, "2"))?;
        print(workload.name, one.time_ms, two.time_ms);
    }

    println!("\n{:<26}{:>10}{:>10}{:>9}{:>20}", "time, ms", "once", "tenfold", "ratio", "peak memory, MiB");
    for large in TENFOLD {
        let name = large.name.trim_end_matches("*10");
        let [once, tenfold] = pair((crate::named(name)?, "2"), (large, "2"))?;
        let (ms, large_ms, mib, large_mib) = (once.time_ms, tenfold.time_ms, once.peak_mib, tenfold.peak_mib);
        println!("  {name:<24}{ms:>10.1}{large_ms:>10.1}{:>8.2}x{mib:>10.1}{large_mib:>10.1}", large_ms / ms);
    }

    println!("\n{:<26}{:>10}{:>10}{:>9}", "two threads", "Pumice", "machine", "share");
    let flops = 2.0 * f64::from(compute::MATRIX_SIDE).powi(3);
    for (name, unit, amount, peak) in [
        ("streaming", "GB/s", machine::STREAM_BYTES, machine::STREAM_BYTES / machine::stream(2)),
        ("fill", "GB/s", machine::FILL_BYTES, machine::FILL_BYTES / machine::fill(2)),
        ("matrix-product", "GFLOP/s", flops, machine::FLOPS / machine::multiply_adds(2)),
    ] {
        let (rate, peak) = (amount / figures(crate::named(name)?, "2")?.time_ms / 1e6, peak / 1e6);
        println!("  {:<24}{rate:>10.1}{peak:>10.1}{:>8.0}%", format!("{name}, {unit}"), 100.0 * rate / peak);
    }
    Ok(())
}

/// Fails unless every workload gives the same bytes however many threads and whichever tier run it.
pub fn identical(options: &Options) -> Result<(), String> {
    let tiers = pumice_tests::available_tiers();
    let mut settings = vec![("PUMICE_THREADS", "2"), ("PUMICE_THREADS", "7")];
    settings.extend(tiers.iter().map(|&tier| ("PUMICE_SIMD", tier)));
    let mut differences = Vec::new();
    for &workload in &options.workloads {
        eprintln!("running {}", workload.name);
        let result = |setting| measure(workload, Duration::ZERO, &[setting]).map(|measurement| measurement.result);
        let expected = result(("PUMICE_THREADS", "1"))?;
        for &(name, value) in &settings {
            if let Err(difference) = Agreement::Exact.check(&expected, &result((name, value))?) {
                differences.push(format!("{} with {name}={value}: {difference}", workload.name));
            }
        }
    }
    if !differences.is_empty() {
        return Err(differences.join("\n"));
    }
    println!(
        "{} workloads give identical bytes with 1, 2 and 7 threads, and on each tier: {}.",
        options.workloads.len(),
        tiers.join(", ")
    );
    Ok(())
}
