//! Runs workloads on every driver, and holds their results to each other.

use crate::Options;
use crate::drivers::Driver;
use crate::measure::{Measurement, Rounds};
use crate::report::{self, Cell, Row};
use crate::workload::{Access, Workload};

#[derive(Default)]
struct Findings {
    problems: Vec<String>,
    comparisons: usize,
}

fn row(options: &Options, workload: &'static Workload, access: Access, found: &mut Findings) -> Result<Row, String> {
    let mut results: Vec<(Driver, Vec<u32>)> = Vec::new();
    let measure = |driver: Driver| driver.manifest().map(|_| driver.measure(workload, access, options.duration, &[]));
    let mut cells = Driver::ALL.map(|driver| match measure(driver) {
        None => Cell::Absent,
        Some(Ok(None)) if driver != Driver::Pumice => Cell::Unsupported,
        Some(Ok(Some(Measurement { figures, result }))) => {
            results.push((driver, result));
            Cell::Measured(Rounds::new(figures))
        }
        Some(Err(failure)) if driver != Driver::Pumice => {
            eprintln!("{}: {failure}", workload.name);
            Cell::Failed
        }
        Some(failure) => {
            found.problems.push(format!(
                "{}: {}",
                workload.name,
                failure.err().unwrap_or("a feature is missing".into())
            ));
            Cell::Failed
        }
    });
    for _ in 1..options.rounds.get() {
        for (cell, driver) in cells.iter_mut().zip(Driver::ALL) {
            if let Cell::Measured(rounds) = cell
                && rounds.best().are_brief()
            {
                match driver.measure(workload, access, options.duration, &[]) {
                    Ok(again) => again.into_iter().for_each(|again| rounds.add(again.figures)),
                    Err(failure) if driver == Driver::Pumice => return Err(failure),
                    Err(failure) => eprintln!("{}: {failure}", workload.name),
                }
            }
        }
    }
    for (index, (driver, result)) in results.iter().enumerate() {
        options.save_image(workload, *driver, result)?;
        for (other, other_result) in &results[..index] {
            found.comparisons += 1;
            if let Err(difference) = workload.agreement.check(result, other_result) {
                found.problems.push(format!(
                    "{}: {} against {}: {difference}",
                    workload.name,
                    other.name(),
                    driver.name()
                ));
            }
        }
    }
    Ok(Row { workload, access, cells })
}

pub fn run(options: &Options) -> Result<(), String> {
    let versions = Driver::ALL.map(|driver| driver.version().unwrap_or_default());
    for (driver, version) in Driver::ALL.into_iter().zip(&versions) {
        let manifest = driver.manifest().map_or("absent".to_owned(), |manifest| manifest.display().to_string());
        println!("{:<14}{version:<10}{manifest}", driver.name());
    }
    let (mut rows, mut found) = (Vec::new(), Findings::default());
    for &workload in &options.workloads {
        eprintln!("running {}", workload.name);
        for &access in options.accesses {
            rows.push(row(options, workload, access, &mut found)?);
        }
    }
    report::print(&versions, &rows);
    if !found.problems.is_empty() {
        return Err(found.problems.join("\n"));
    }
    println!("{}", if found.comparisons == 0 { "No peer has checked the results." } else { "All results agree." });
    Ok(())
}
