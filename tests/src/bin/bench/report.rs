//! The tables of results.

use crate::drivers::Driver;
use crate::measure::{Rounds, geometric_mean, median};
use crate::workload::{Access, Class, Origin, Workload};

type Column = fn(&Rounds) -> f64;
/// In the order of [`Driver::ALL`].
type PerDriver<T> = [T; Driver::ALL.len()];

pub enum Cell {
    Absent,
    Unsupported,
    Failed,
    Measured(Rounds),
}

impl Cell {
    fn figure(&self, column: Column) -> Option<f64> {
        let Self::Measured(rounds) = self else { return None };
        Some(column(rounds)).filter(|figure| !figure.is_nan())
    }

    fn text(&self, column: Column) -> String {
        match self {
            Self::Absent => "absent".to_owned(),
            Self::Unsupported => "unsupported".to_owned(),
            Self::Failed => "failed".to_owned(),
            Self::Measured(_) => self.figure(column).map_or("-".to_owned(), |figure| format!("{figure:.1}")),
        }
    }
}

/// One workload's figures.
pub struct Row {
    pub workload: &'static Workload,
    pub access: Access,
    pub cells: PerDriver<Cell>,
}

/// The best peer's figure over Pumice's: above 1, Pumice is ahead.
fn ratio([pumice, peers @ ..]: PerDriver<Option<f64>>) -> Option<f64> {
    Some(peers.into_iter().flatten().reduce(f64::min)? / pumice?)
}

fn print_line(label: &str, [pumice, peers @ ..]: PerDriver<String>, ratio: Option<f64>) {
    let ratio = ratio.map_or(String::new(), |ratio| format!("{ratio:.2}x"));
    let peers = peers.map(|peer| format!("{peer:>14}")).concat();
    println!("{label:<38}{pumice:>10}{peers}{ratio:>9}");
}

fn print_title(versions: &PerDriver<String>, title: &str) {
    println!();
    print_line(title, Driver::ALL.map(|driver| driver.name().to_owned()), None);
    print_line("", versions.clone(), None);
}

fn print_mean<'a>(label: &str, rows: impl Iterator<Item = &'a Row>, column: Column) {
    if let Some(mean) =
        geometric_mean(rows.filter_map(|row| ratio(row.cells.each_ref().map(|cell| cell.figure(column)))))
    {
        print_line(&format!("  {label}, geometric mean"), Default::default(), Some(mean));
    }
}

fn print_table(versions: &PerDriver<String>, title: &str, rows: &[Row], access: Access, column: Column) {
    if rows.iter().any(|row| row.access == access) {
        print_title(versions, title);
    }
    for (class, label) in [(Class::Compute, "compute"), (Class::Graphics, "graphics"), (Class::Rays, "rays")] {
        let of_class = || rows.iter().filter(move |row| row.access == access && row.workload.class == class);
        let of = |origin| of_class().filter(move |row| row.workload.origin == origin);
        for (origin, kind) in [(Origin::Tuned, "tuned"), (Origin::HeldOut, "held-out")] {
            for Row { workload, cells, .. } in of(origin) {
                let ratio = ratio(cells.each_ref().map(|cell| cell.figure(column)));
                print_line(&format!("    {}", workload.name), cells.each_ref().map(|cell| cell.text(column)), ratio);
            }
            print_mean(&format!("{kind} {label}"), of(origin), column);
        }
        print_mean(&format!("all {label}"), of_class(), column);
    }
}

pub fn print(versions: &PerDriver<String>, rows: &[Row]) {
    print_table(versions, "time, ms", rows, Access::Plain, |it| it.best().time_ms);
    print_table(versions, "time with robustBufferAccess, ms", rows, Access::Robust, |it| it.best().time_ms);
    print_table(versions, "first use, median round, ms", rows, Access::Plain, Rounds::median_first_use_ms);
    print_table(versions, "first use, least round, ms", rows, Access::Plain, |it| it.best().first_use_ms);
    print_table(versions, "peak memory, MiB", rows, Access::Plain, |it| it.best().peak_mib);

    print_title(versions, "instance and device creation, ms");
    let medians: PerDriver<_> = std::array::from_fn(|driver| {
        median(rows.iter().filter_map(|row| row.cells[driver].figure(|it| it.best().start_ms)).collect())
    });
    print_line("  median", medians.map(|ms| ms.map_or("-".to_owned(), |ms| format!("{ms:.2}"))), ratio(medians));
    println!("\nA ratio is the best peer's figure over Pumice's: above 1, Pumice is ahead.");
}
