//! The table of results.

use crate::drivers::Driver;
use crate::measure::Figures;
use crate::workload::{Class, Workload};

type Column = fn(&Figures) -> f64;

const COLUMNS: [(&str, Column); 3] =
    [("time, ms", |f| f.time_ms), ("first use, ms", |f| f.first_use_ms), ("peak memory, MiB", |f| f.peak_mib)];

#[derive(Clone, Copy)]
pub enum Cell {
    Absent,
    Failed,
    Measured(Figures),
}

/// One workload's figures, in the order of [`Driver::ALL`].
pub struct Row {
    pub workload: &'static Workload,
    pub cells: [Cell; 3],
}

impl Row {
    /// The better peer's figure over Pumice's: above 1, Pumice is ahead.
    fn ratio(&self, column: Column) -> Option<f64> {
        let [pumice, peers @ ..] = self.cells.map(|cell| match cell {
            Cell::Measured(figures) => Some(column(&figures)),
            Cell::Absent | Cell::Failed => None,
        });
        Some(peers.into_iter().flatten().reduce(f64::min)? / pumice?)
    }
}

fn format_ratio(ratio: Option<f64>) -> String {
    ratio.map_or("-".to_owned(), |ratio| format!("{ratio:.2}x"))
}

fn print_line(label: &str, [pumice, lavapipe, swiftshader]: [&str; 3], ratio: &str) {
    println!("{label:<26}{pumice:>10}{lavapipe:>10}{swiftshader:>13}{ratio:>9}");
}

pub fn print(rows: &[Row]) {
    for (title, column) in COLUMNS {
        println!();
        print_line(title, Driver::ALL.map(Driver::name), "ratio");
        for (class, label) in [(Class::Compute, "compute"), (Class::Graphics, "graphics")] {
            let rows: Vec<_> = rows.iter().filter(|row| row.workload.class == class).collect();
            for row in &rows {
                let cells = row.cells.map(|cell| match cell {
                    Cell::Absent => "absent".to_owned(),
                    Cell::Failed => "failed".to_owned(),
                    Cell::Measured(figures) => format!("{:.1}", column(&figures)),
                });
                let label = format!("  {}", row.workload.name);
                print_line(&label, cells.each_ref().map(String::as_str), &format_ratio(row.ratio(column)));
            }
            if !rows.is_empty() {
                let logarithms: Option<f64> = rows.iter().map(|row| row.ratio(column).map(f64::ln)).sum();
                let mean = logarithms.map(|sum| (sum / rows.len() as f64).exp());
                print_line(&format!("  {label}, geometric mean"), [""; 3], &format_ratio(mean));
            }
        }
    }
    println!("\nA ratio is the better peer's figure over Pumice's: above 1, Pumice is ahead.");
}
