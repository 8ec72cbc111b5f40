//! Rasterisation and everything after it, one tile at a time.
//!
//! A tile's attachments are copied into buffers of its thread, in blocks of 4×4 pixels that are one vector wide. Within a
//! block the order is by quads, so that a quad is one 128-bit vector. Multisampled attachments that are not stored never
//! reach memory.

mod advanced_blend;
mod batch;
mod blend;
mod blocks;
mod buffer;
mod coarse;
mod color;
mod depth_stencil;
mod discard;
#[allow(unsafe_code)]
mod implicit;
#[allow(unsafe_code)]
mod interpolate;
mod raster;
mod resolve;
mod setup;
mod shade;
mod strips;
mod targets;
mod texels;
mod untested;

pub use color::ColorWrite;
pub use depth_stencil::{DepthStencil, ordered};
pub use discard::DiscardTest;
pub use targets::Targets;

use super::backlog::{Backlog, Item};
use super::geometry::{Bins, RasterShape, Run};
use super::plan::Plan;
use super::rect::Rect;
use super::state::{AttachmentSlot, Statistics};
use super::wave::Spread;
use crate::pool::{self, Shares};
use batch::Batch;
use buffer::Buffers;
use pumice_compiler::Scratch;
use raster::Rasterizer;
use shade::{Shading, Storage};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Mutex;
use strips::Strips;

/// The width and height of a tile in pixels.
pub const TILE: usize = 64;
/// The width and height of a block.
const BLOCK: usize = 4;
const BLOCK_PIXELS: usize = BLOCK * BLOCK;
const BLOCKS_PER_ROW: usize = TILE / BLOCK;
/// The place of each lane in its block.
const LANE_X: [i32; BLOCK_PIXELS] = [0, 1, 0, 1, 2, 3, 2, 3, 0, 1, 0, 1, 2, 3, 2, 3];
const LANE_Y: [i32; BLOCK_PIXELS] = [0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3];
/// Waking another thread costs about as much as this many tiles that have no shapes.
const EMPTY_TILES_PER_WORKER: usize = 16;

/// What happens to the attachments after a wave.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finish {
    /// More waves follow, so those of the tiles that were drawn in go to memory.
    Wave,
    /// More may be drawn, and all go to memory.
    Suspend,
    /// Store operations and resolves.
    End,
}

/// One layer of one tile, or of several in a row that are only cleared.
#[derive(Clone, Copy)]
pub struct TileArea {
    /// The tile's first pixel.
    origin: [usize; 2],
    /// Its pixels within the render area.
    rect: Rect,
    /// The strips that this wave's shapes and clears may touch.
    reached: Strips,
    layer: u32,
    /// Whether its load operations are still to be done.
    is_fresh: bool,
}

/// For each row of blocks, a bit for each block.
type Rows = [u16; BLOCKS_PER_ROW];

/// A shape, and the job that has its vertices.
type Entry<'a> = (&'a Bins, &'a RasterShape);

struct Workspace {
    buffers: Buffers,
    rasterizer: Box<Rasterizer>,
    batch: Box<Batch>,
}

impl Default for Workspace {
    fn default() -> Self {
        Self { buffers: Buffers::default(), rasterizer: bytemuck::zeroed_box(), batch: bytemuck::zeroed_box() }
    }
}

thread_local!(static WORKSPACE: RefCell<Workspace> = RefCell::default());

struct Wave<'a> {
    backlog: &'a Backlog<'a>,
    jobs: &'a [&'a Bins],
    targets: &'a Targets<'a>,
    finish: Finish,
    /// Each tile, job and run of small shapes, sorted.
    runs: Vec<(u32, u32, &'a Run)>,
    jobs_with_large_shapes: Vec<u32>,
}

/// Draws a wave's shapes and finishes every tile.
pub fn run(backlog: &Backlog, jobs: &[&Bins], targets: &mut Targets, finish: Finish) -> (Statistics, Spread) {
    let mut wave = Wave { backlog, jobs, targets, finish, runs: Vec::new(), jobs_with_large_shapes: Vec::new() };
    for (job, bins) in (0..).zip(jobs) {
        wave.runs.extend(bins.runs.iter().map(|run| (run.tile, job, run)));
        wave.jobs_with_large_shapes.extend((!bins.large.is_empty()).then_some(job));
    }
    wave.runs.sort_unstable_by_key(|&(tile, job, _)| (tile, job));

    let (tiles, workers) = wave.tiles();
    let (shares, total) = (Shares::new(tiles.len(), workers), Mutex::new((Statistics::default(), 0)));
    pool::on_workers(workers, |worker| {
        let (mut statistics, mut pixels, mut entries) = (Statistics::default(), 0, Vec::new());
        pool::with_workspace(&WORKSPACE, |workspace| {
            for tiles in shares.of(worker).map(|index| &tiles[index]) {
                let draw = |scratch: &mut _| wave.tile(tiles, &mut entries, workspace, scratch, &mut statistics);
                pixels += pool::with_scratch(draw).pixels();
            }
        });
        let total = &mut *total.lock().expect("adding cannot panic");
        total.0 += statistics;
        total.1 += pixels;
    });
    targets.note_loaded(&tiles, finish);
    let (statistics, pixels) = total.into_inner().expect("adding cannot panic");
    (statistics, Spread { tiles: tiles.len(), bytes: pixels * targets.pixel_bytes() })
}

impl<'a> Wave<'a> {
    /// The tiles that have work, and the number of threads that it is worth. Neighbours that need only clearing go
    /// together, so that long rows are written.
    fn tiles(&self) -> (Vec<Range<u32>>, usize) {
        let (grid, alone) = (self.targets.tiles(), |tile: u32| tile..tile + 1);
        let all = 0..grid.area() as u32;
        if !self.jobs_with_large_shapes.is_empty() {
            return (all.map(alone).collect(), grid.area());
        }
        let drawn: Vec<_> = self.runs.chunk_by(|a, b| a.0 == b.0).map(|runs| alone(runs[0].0)).collect();
        let workers = drawn.len();
        if !self.targets.touches_empty_tiles(self.finish) {
            return (drawn, workers);
        }
        let (mut drawn, mut tiles) = (drawn.iter().peekable(), Vec::<Range<u32>>::new());
        let (needs_buffers, mut was_plain) = (self.targets.resolves_from_memory(self.finish), false);
        for tile in all {
            let is_plain = drawn.next_if_eq(&&alone(tile)).is_none() && self.targets.is_fresh(tile) && !needs_buffers;
            match tiles.last_mut() {
                Some(last) if is_plain && was_plain && !tile.is_multiple_of(grid.range(0).len() as u32) => {
                    last.end += 1
                }
                _ => tiles.push(alone(tile)),
            }
            was_plain = is_plain;
        }
        (tiles, workers.max(grid.area().div_ceil(EMPTY_TILES_PER_WORKER)))
    }

    /// Takes one of [`Self::tiles`], and gives the strips that shapes reached.
    fn tile(
        &self,
        tiles: &Range<u32>,
        entries: &mut Vec<Entry<'a>>,
        workspace: &mut Workspace,
        scratch: &mut Scratch,
        statistics: &mut Statistics,
    ) -> Strips {
        let (grid, tile) = (self.targets.tiles(), tiles.start);
        let (row, column) = (tile as usize / grid.range(0).len(), tile as usize % grid.range(0).len());
        let origin = [(grid.range(0).start + column) * TILE, (grid.range(1).start + row) * TILE];
        let end = [origin[0] + tiles.len() * TILE, origin[1] + TILE];
        let rect = Rect::clamped(origin.map(|at| at as i64), end.map(|at| at as i64)).intersect(self.targets.area);
        let reached = self.collect(tile, rect, entries);
        let (is_layered, mut in_layer) = (self.targets.layers().nth(1).is_some(), Vec::new());
        for layer in self.targets.layers() {
            let place = TileArea { origin, rect, reached, layer, is_fresh: self.targets.is_fresh(tile) };
            if is_layered {
                let applies =
                    |shape: &RasterShape| u32::from(shape.layer) == layer || self.backlog.piece(shape.item).is_none();
                in_layer.clear();
                in_layer.extend(entries.iter().filter(|(_, shape)| applies(shape)));
            }
            workspace.buffers.begin();
            let together = |a: &Entry, b: &Entry| self.backlog.are_alike(a.1.item, b.1.item);
            for group in if is_layered { &in_layer } else { &*entries }.chunk_by(together) {
                match &self.backlog.items[group[0].1.item as usize] {
                    Item::Draw(piece) => {
                        let Workspace { buffers, rasterizer, batch } = workspace;
                        let storage = Storage { buffers, batch, scratch, statistics };
                        self.draw(self.backlog.plan(piece), group, place, rasterizer, storage);
                    }
                    Item::Clear { clears, rect, layers } if layers.contains(&layer) => {
                        clears.iter().for_each(|clear| workspace.buffers.clear(self.targets, clear, place, *rect));
                    }
                    Item::Clear { .. } => {}
                }
            }
            workspace.buffers.finish(self.targets, place, self.finish);
        }
        reached
    }

    /// Lists the shapes that touch a tile, in the order of drawing. Gives the strips that they may reach.
    fn collect(&self, tile: u32, rect: Rect, entries: &mut Vec<Entry<'a>>) -> Strips {
        entries.clear();
        let (first, mut reached) = (self.runs.partition_point(|&(other, ..)| other < tile), Strips::NONE);
        let mut runs = self.runs[first..].iter().take_while(|&&(other, ..)| other == tile).peekable();
        let mut large_jobs = self.jobs_with_large_shapes.iter().copied().peekable();
        while let Some(job) = runs.peek().map(|run| run.1).into_iter().chain(large_jobs.peek().copied()).min() {
            large_jobs.next_if_eq(&job);
            let (bins, mut small) = (self.jobs[job as usize], &[][..]);
            let mut add = |ranges: &[Range<u32>]| {
                for range in ranges {
                    entries.extend(
                        bins.shapes[range.start as usize..range.end as usize].iter().map(|shape| (bins, shape)),
                    );
                }
            };
            if let Some((.., Run { places, bounds, .. })) = runs.next_if(|run| run.1 == job) {
                small = &bins.listed[places.start as usize..places.end as usize];
                reached = reached | Strips::of(bounds.intersect(rect));
            }
            for &large in &bins.large {
                let bounds = bins.shapes[large as usize].bounds.intersect(rect);
                if !bounds.is_empty() {
                    let (earlier, later) = small.split_at(small.partition_point(|range| range.start < large));
                    add(earlier);
                    add(std::slice::from_ref(&(large..large + 1)));
                    (small, reached) = (later, reached | Strips::of(bounds));
                }
            }
            add(small);
        }
        reached
    }

    fn draw(
        &self,
        plan: &'a Plan,
        group: &[Entry<'a>],
        place: TileArea,
        rasterizer: &mut Rasterizer,
        storage: Storage,
    ) {
        let colors = plan.colors.iter().map(|color| (AttachmentSlot::Color(color.attachment), true));
        for (slot, writes) in colors.chain(plan.depth_stencil.attachments()) {
            storage.buffers.prepare(self.targets, slot, place, writes);
        }
        if plan.depth_stencil.writes_depth() {
            storage.buffers.coarse.prepare_for_writes(plan.depth_stencil.ordering());
        }
        let mut shading = Shading::new(plan, self.backlog, self.targets, place, storage);
        rasterizer.draw(&mut shading, group);
        shading.finish();
    }
}
