//! Sorts a job's shapes by tile, in time that does not depend on the number of tiles.

use super::bins::{Bins, Run};
use crate::graphics::rect::Rect;
use crate::graphics::tile::TILE;
use std::ops::Range;

/// A shape that touches more tiles is not listed in each. That bounds the memory per shape.
const MOST_TILES: usize = 8;

#[derive(Default)]
pub struct Sorter {
    /// By tile, one more than the place of its run. All zero between jobs.
    runs: Vec<u32>,
    /// Each run, and consecutive shapes that belong to it.
    members: Vec<(u32, Range<u32>)>,
}

impl Sorter {
    /// `grid` is the render area in tiles, which are numbered by rows within it.
    pub fn sort(&mut self, bins: &mut Bins, grid: Rect) {
        let (Self { runs, members }, mut end) = (self, 0);
        runs.resize(runs.len().max(grid.area()), 0);
        members.clear();
        while let Some(first) = bins.shapes.get(end as usize) {
            // Neighbours in a mesh mostly touch the same tiles, and go together.
            let (start, tiles, mut bounds) = (end, first.bounds.cells(TILE), first.bounds);
            end += 1;
            while let Some(next) =
                bins.shapes.get(end as usize).filter(|next| next.bounds.has_cells_of(first.bounds, TILE))
            {
                (bounds, end) = (bounds.union(next.bounds), end + 1);
            }
            if tiles.area() > MOST_TILES {
                bins.large.extend(start..end);
                continue;
            }
            for y in tiles.range(1) {
                for x in tiles.range(0) {
                    let tile = (y - grid.range(1).start) * grid.range(0).len() + x - grid.range(0).start;
                    if runs[tile] == 0 {
                        bins.runs.push(Run { tile: tile as u32, places: 0..0, bounds });
                        runs[tile] = bins.runs.len() as u32;
                    }
                    let run = &mut bins.runs[runs[tile] as usize - 1];
                    (run.places.end, run.bounds) = (run.places.end + 1, run.bounds.union(bounds));
                    members.push((runs[tile] - 1, start..end));
                }
            }
        }
        let mut listed = 0;
        for Run { tile, places, .. } in &mut bins.runs {
            (*places, listed, runs[*tile as usize]) = (listed..listed, listed + places.end, 0);
        }
        bins.listed.resize(members.len(), 0..0);
        for (run, shapes) in members.drain(..) {
            let places = &mut bins.runs[run as usize].places;
            bins.listed[places.end as usize] = shapes;
            places.end += 1;
        }
    }
}
