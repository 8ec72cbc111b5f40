//! Takes many walks through their steps in turn.
//!
//! One ray alone waits for each node to arrive, and mispredicts what it will find there. Here each round runs one loop
//! for each kind of step, over the rays that need it. Consecutive steps are independent, so the processor overlaps them.

use super::lane::{Lane, Step};
use super::layout::{Kind, Link};
use super::walk::Walk;
use crate::simd::{self, dispatch};
use fearless_simd::{Level, Simd};

/// The walks in progress. More would push one another's nodes out of the first-level cache.
const LANES: usize = 32;

/// A bit for each lane.
type Lanes = u32;

/// Advances the listed walks until each has a candidate or has finished. No walk's result depends on the others.
///
/// # Panics
/// If an index is not that of a walk.
pub fn advance(walks: &mut [Walk], which: &[u16]) {
    advance_at(simd::level(), walks, which);
}

pub(super) fn advance_at(level: Level, walks: &mut [Walk], which: &[u16]) {
    dispatch!(level, simd => run(simd, walks, which));
}

/// What the busy lanes do next. One that is in none of these sets is at a leaf.
#[derive(Default)]
struct Queues {
    busy: Lanes,
    at_node: Lanes,
    at_end: Lanes,
    /// At a leaf with triangles that passed the first test.
    sifted: Lanes,
    /// Somewhere in a structure of triangles.
    among_triangles: Lanes,
}

impl Queues {
    /// Queues a lane that is in no queue, or frees it if its walk has stopped.
    #[inline(always)]
    fn file(&mut self, index: usize, lane: &Lane, walk: &mut Walk, step: Step) {
        match step {
            Ok(()) => {
                self.at_node |= Lanes::from(lane.link.is_node()) << index;
                self.at_end |= Lanes::from(lane.link == Link::END) << index;
                lane.prefetch();
            }
            Err(phase) => {
                walk.phase = phase;
                self.busy &= !(1 << index);
            }
        }
    }

    #[inline(always)]
    fn note_kind(&mut self, index: usize, lane: &Lane) {
        self.among_triangles &= !(1 << index);
        self.among_triangles |= Lanes::from(lane.kind == Kind::Triangles) << index;
    }
}

#[inline(always)]
fn each(mut lanes: Lanes) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (lanes != 0).then(|| lanes.trailing_zeros() as usize % LANES);
        lanes &= lanes.wrapping_sub(1);
        index
    })
}

#[inline(always)]
fn run<S: Simd>(simd: S, walks: &mut [Walk], which: &[u16]) {
    let (mut lanes, mut queues, mut waiting) = ([Lane::new(); LANES], Queues::default(), which.iter());
    while queues.busy != 0 || waiting.len() != 0 {
        for (index, &number) in each(!queues.busy).zip(&mut waiting) {
            let (lane, walk) = (&mut lanes[index], &mut walks[usize::from(number)]);
            lane.walk = number;
            let step = lane.begin(simd, walk);
            queues.busy |= 1 << index;
            queues.note_kind(index, lane);
            if step.is_ok() && lane.pending != 0 {
                queues.sifted |= 1 << index;
            } else {
                queues.file(index, lane, walk, step);
            }
        }
        for index in each(std::mem::take(&mut queues.at_node)) {
            let lane = &mut lanes[index];
            let walk = &mut walks[usize::from(lane.walk)];
            let step = lane.visit_node(simd, &mut walk.stack);
            queues.file(index, lane, walk, step);
        }
        for index in each(queues.busy & queues.among_triangles & !(queues.at_node | queues.at_end | queues.sifted)) {
            let lane = &mut lanes[index];
            let walk = &mut walks[usize::from(lane.walk)];
            let step = lane.sift_triangles(simd, &walk.stack);
            queues.sifted |= Lanes::from(lane.pending != 0) << index;
            queues.file(index, lane, walk, step);
        }
        for index in each(std::mem::take(&mut queues.sifted)) {
            let lane = &mut lanes[index];
            let walk = &mut walks[usize::from(lane.walk)];
            let step = lane.cross_triangles(walk);
            queues.file(index, lane, walk, step);
        }
        let elsewhere = queues.busy & !(queues.at_node | queues.among_triangles);
        for index in each(elsewhere | std::mem::take(&mut queues.at_end)) {
            let lane = &mut lanes[index];
            let walk = &mut walks[usize::from(lane.walk)];
            let step = lane.change_course(simd, walk);
            queues.note_kind(index, lane);
            queues.file(index, lane, walk, step);
        }
    }
}
