//! Divides a set of primitives in two, by the surface-area heuristic over bins of their centres.

use super::layout::{Bounds, Name};
use super::workers::{self, Workers};
use crate::simd::dispatch;
use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x4, f32x8, i32x4};
use std::{array, mem};

const MOST_BINS: usize = 32;
/// The fewest primitives that are worth a job of their own.
const LEAST_PER_JOB: usize = 2048;
const MOST_JOBS: usize = 128;
/// Coordinates are clamped to this, so that their sums and differences are finite. That only affects the tree's quality.
const LARGEST: f32 = 1e37;

/// A box as its negated lower corner and its upper corner, so that one maximum joins two. Lanes 3 and 7 are junk.
type Corners = [f32; 8];
const NO_CORNERS: Corners = [f32::NEG_INFINITY; 8];

/// A primitive's [`Corners`], with its name in the spare lanes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Item(Corners);

impl Item {
    #[inline(always)]
    pub fn new(Bounds { low, high }: Bounds, Name([first, second]): Name) -> Self {
        let clamp = |value: f32| value.clamp(-LARGEST, LARGEST);
        let (first, second) = (f32::from_bits(first), f32::from_bits(second));
        Self([
            clamp(-low[0]),
            clamp(-low[1]),
            clamp(-low[2]),
            first,
            clamp(high[0]),
            clamp(high[1]),
            clamp(high[2]),
            second,
        ])
    }

    pub fn name(&self) -> Name {
        Name([self.0[3].to_bits(), self.0[7].to_bits()])
    }

    /// Twice the centre, as all centres here are.
    #[inline(always)]
    fn centre(&self, axis: usize) -> f32 {
        self.0[4 + axis % 4] - self.0[axis % 4]
    }

    #[inline(always)]
    fn centres<S: Simd>(&self, simd: S) -> f32x4<S> {
        f32x4::from_slice(simd, &self.0[4..]) - f32x4::from_slice(simd, &self.0[..4])
    }
}

/// The box around some primitives, and that around their centres.
#[derive(Clone, Copy)]
pub struct Extent {
    corners: Corners,
    centres: Corners,
}

impl Extent {
    pub const EMPTY: Self = Self { corners: NO_CORNERS, centres: NO_CORNERS };

    pub fn of(level: Level, items: &[Item]) -> Self {
        dispatch!(level, simd => measure(simd, items))
    }

    pub fn union(self, other: Self) -> Self {
        Self { corners: join(self.corners, other.corners), centres: join(self.centres, other.centres) }
    }

    /// Half the surface area.
    pub fn area(&self) -> f32 {
        let [x, y, z] = sides(&self.corners);
        x * y + z * (x + y)
    }
}

fn join(a: Corners, b: Corners) -> Corners {
    array::from_fn(|lane| if a[lane] > b[lane] { a[lane] } else { b[lane] })
}

#[inline(always)]
fn sides(corners: &Corners) -> [f32; 3] {
    [corners[0] + corners[4], corners[1] + corners[5], corners[2] + corners[6]]
}

#[inline(always)]
fn measure<S: Simd>(simd: S, items: &[Item]) -> Extent {
    let mut corners = f32x8::simd_from(simd, NO_CORNERS);
    let (mut low, mut high) = (f32x4::splat(simd, f32::INFINITY), f32x4::splat(simd, f32::NEG_INFINITY));
    for item in items {
        let centre = item.centres(simd);
        (corners, low, high) = (corners.max(item.0), low.min(centre), high.max(centre));
    }
    Extent { corners: corners.to_array(), centres: (-low).combine(high).to_array() }
}

/// Maps centres to bins along each axis.
#[derive(Clone, Copy)]
struct Grid {
    bins: usize,
    shift: [f32; 4],
    scale: [f32; 4],
}

impl Grid {
    #[inline(always)]
    fn new<S: Simd>(simd: S, extent: &Extent, count: usize) -> Self {
        let bins = (4 + count / 8).min(MOST_BINS);
        let (shift, high) = f32x8::simd_from(simd, extent.centres).split();
        let scale = f32x4::splat(simd, bins as f32 * 0.999) / (shift + high);
        let scale = scale.simd_lt(f32::INFINITY).select(scale, f32x4::splat(simd, 0.0));
        Self { bins, shift: shift.to_array(), scale: scale.to_array() }
    }
}

/// One bin of each axis.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Bin {
    corners: [Corners; 3],
    counts: [i32; 4],
}

impl Bin {
    const EMPTY: Self = Self { corners: [NO_CORNERS; 3], counts: [0; 4] };

    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, other: &Self) {
        for (corners, other) in self.corners.iter_mut().zip(&other.corners) {
            *corners = f32x8::simd_from(simd, *corners).max(*other).to_array();
        }
        self.counts = (i32x4::simd_from(simd, self.counts) + i32x4::simd_from(simd, other.counts)).to_array();
    }

    /// For each axis, the area times the leaves that the primitives fill. It is NaN if there are none.
    #[inline(always)]
    fn cost<S: Simd>(&self, simd: S, leaf_size: f32) -> f32x4<S> {
        let [(a, b), (c, d), (e, f)] = [
            f32x8::simd_from(simd, self.corners[0]).split(),
            f32x8::simd_from(simd, self.corners[1]).split(),
            f32x8::simd_from(simd, self.corners[2]).split(),
        ];
        let ((xy, z), (other_xy, other_z)) = ((a + b).interleave(e + f), (c + d).interleave(c + d));
        let ((x, y), z) = (xy.interleave(other_xy), z.zip_low(other_z));
        let count: f32x4<S> = i32x4::simd_from(simd, self.counts).to_float();
        let leaves: i32x4<S> = ((count + (leaf_size - 0.5)) * (1.0 / leaf_size)).to_int();
        (x * y + z * (x + y)) * leaves.to_float::<f32x4<S>>()
    }
}

type Bins = [Bin; MOST_BINS];

#[inline(always)]
fn fill<S: Simd>(simd: S, grid: &Grid, items: &[Item], bins: &mut Bins) {
    let (shift, scale) = (f32x4::simd_from(simd, grid.shift), f32x4::simd_from(simd, grid.scale));
    for item in items {
        let places: i32x4<S> = ((item.centres(simd) + shift) * scale).to_int();
        let (places, corners) = ((places & (MOST_BINS as i32 - 1)).to_array(), f32x8::simd_from(simd, item.0));
        for axis in 0..3 {
            let bin = &mut bins[places[axis] as usize % MOST_BINS];
            bin.corners[axis] = corners.max(bin.corners[axis]).to_array();
            bin.counts[axis] += 1;
        }
    }
}

/// The plane before a bin.
#[derive(Clone, Copy)]
struct Cut {
    axis: usize,
    bin: f32,
}

/// `None` if no cut divides the primitives, or if their areas are too large or too small to compare.
#[inline(always)]
fn cheapest<S: Simd>(simd: S, bins: &[Bin], leaf_size: f32, costs_after: &mut [[f32; 4]; MOST_BINS]) -> Option<Cut> {
    let mut after = Bin::EMPTY;
    for (bin, cost) in bins.iter().zip(costs_after.iter_mut()).skip(1).rev() {
        after.add(simd, bin);
        *cost = after.cost(simd, leaf_size).to_array();
    }
    let mut before = Bin::EMPTY;
    let (mut least, mut best, mut place) =
        (f32x4::splat(simd, f32::INFINITY), f32x4::splat(simd, 0.0), f32x4::splat(simd, 0.0));
    for (bin, cost_after) in bins.iter().zip(&costs_after[1..bins.len()]) {
        before.add(simd, bin);
        place += 1.0;
        let cost = before.cost(simd, leaf_size) + f32x4::simd_from(simd, *cost_after);
        let is_better = cost.simd_lt(least);
        (least, best) = (is_better.select(cost, least), is_better.select(place, best));
    }
    let (least, best) = (least.to_array(), best.to_array());
    let axis = usize::from(least[1] < least[0]);
    let axis = if least[2] < least[axis] { 2 } else { axis };
    (least[axis] > 0.0 && least[axis] < f32::INFINITY).then_some(Cut { axis, bin: best[axis] })
}

/// Two sets that lie one after the other.
#[derive(Clone, Copy)]
pub struct Halves {
    /// The size of the first.
    pub middle: usize,
    pub extents: [Extent; 2],
}

#[inline(always)]
fn partition<S: Simd>(simd: S, grid: &Grid, Cut { axis, bin }: Cut, items: &mut [Item]) -> Halves {
    let (shift, scale, mut middle) = (grid.shift[axis], grid.scale[axis], 0);
    for index in 0..items.len() {
        // Swapping every item costs less than a branch that cannot be predicted.
        let is_before = (items[index].centre(axis) + shift) * scale < bin;
        items.swap(index, middle);
        middle += usize::from(is_before);
    }
    let (first, second) = items.split_at(middle);
    Halves { middle, extents: [measure(simd, first), measure(simd, second)] }
}

/// Divides sets of at least two primitives. Neither half is empty.
pub struct Splitter {
    level: Level,
    leaf_size: f32,
    bins: Bins,
    costs: [[f32; 4]; MOST_BINS],
}

impl Splitter {
    pub fn new(level: Level, leaf_size: usize) -> Self {
        Self { level, leaf_size: leaf_size as f32, bins: [Bin::EMPTY; MOST_BINS], costs: [[0.0; 4]; MOST_BINS] }
    }

    pub fn by_area(&mut self, items: &mut [Item], extent: &Extent) -> Halves {
        let halves = dispatch!(self.level, simd => {
            let grid = Grid::new(simd, extent, items.len());
            self.bins[..grid.bins].fill(Bin::EMPTY);
            fill(simd, &grid, items, &mut self.bins);
            let cut = cheapest(simd, &self.bins[..grid.bins], self.leaf_size, &mut self.costs)?;
            Some(partition(simd, &grid, cut, items))
        });
        halves.unwrap_or_else(|| self.evenly(items, extent))
    }

    /// As [`Self::by_area`], but leaves each half in another order.
    pub fn by_area_in_parallel(&mut self, items: &mut [Item], extent: &Extent, workers: &dyn Workers) -> Halves {
        let (level, per_job) = (self.level, items.len().div_ceil(MOST_JOBS).max(LEAST_PER_JOB));
        let grid = dispatch!(level, simd => Grid::new(simd, extent, items.len()));
        let filled = workers::map(workers, items.chunks(per_job), |items| {
            let mut bins = [Bin::EMPTY; MOST_BINS];
            dispatch!(level, simd => fill(simd, &grid, items, &mut bins));
            bins
        });
        let cut = dispatch!(level, simd => {
            self.bins.fill(Bin::EMPTY);
            for bins in &filled {
                for (sum, bin) in self.bins.iter_mut().zip(bins) {
                    sum.add(simd, bin);
                }
            }
            cheapest(simd, &self.bins[..grid.bins], self.leaf_size, &mut self.costs)
        });
        let Some(cut) = cut else { return self.evenly(items, extent) };
        let parts = workers::map(
            workers,
            items.chunks_mut(per_job),
            |items| dispatch!(level, simd => partition(simd, &grid, cut, items)),
        );
        let middle = parts.iter().map(|part| part.middle).sum();
        exchange(items, per_job, &parts, middle, workers);
        let extents = [0, 1].map(|half| parts.iter().fold(Extent::EMPTY, |sum, part| sum.union(part.extents[half])));
        Halves { middle, extents }
    }

    /// Divides at the median of the axis along which the centres spread most.
    pub fn evenly(&self, items: &mut [Item], extent: &Extent) -> Halves {
        let (sides, middle) = (sides(&extent.centres), items.len() / 2);
        let axis = (1..3).fold(0, |best, axis| if sides[axis] > sides[best] { axis } else { best });
        if sides[axis] > 0.0 {
            items.select_nth_unstable_by(middle, |a, b| a.centre(axis).total_cmp(&b.centre(axis)));
        }
        let (first, second) = items.split_at(middle);
        Halves { middle, extents: [Extent::of(self.level, first), Extent::of(self.level, second)] }
    }
}

/// Completes a partition whose chunks are each partitioned, by swapping the runs that are on the wrong side of `middle`.
fn exchange(items: &mut [Item], per_job: usize, parts: &[Halves], middle: usize, workers: &dyn Workers) {
    let (mut too_early, mut too_late) = (Vec::new(), Vec::new());
    for (index, (chunk, part)) in items.chunks_mut(per_job).zip(parts).enumerate() {
        let border = middle.saturating_sub(index * per_job).min(chunk.len());
        if part.middle < border {
            too_early.push(&mut chunk[part.middle..border]);
        } else if border < part.middle {
            too_late.push(&mut chunk[border..part.middle]);
        }
    }
    let mut pairs = Vec::new();
    while let (Some(early), Some(late)) = (too_early.last_mut(), too_late.last_mut()) {
        let len = early.len().min(late.len());
        let ((first, early_rest), (second, late_rest)) =
            (mem::take(early).split_at_mut(len), mem::take(late).split_at_mut(len));
        pairs.push((first, second));
        (*early, *late) = (early_rest, late_rest);
        too_early.pop_if(|run| run.is_empty());
        too_late.pop_if(|run| run.is_empty());
    }
    workers::map(workers, pairs.into_iter(), |(first, second)| first.swap_with_slice(second));
}
