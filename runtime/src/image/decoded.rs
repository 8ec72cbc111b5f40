//! The decoded copy of a compressed image, which shaders read as fast as any other image.
//!
//! A level is decoded once shaders have read enough of it, and while the process's budget lasts. Until then the texels
//! that they ask for are decoded by the block ([`DecodedView::stage`]). An upload to a level that is already decoded
//! decodes its own blocks again.

use super::{Image, ImageInfo, ImageLayout, Level, LevelTable, MAX_BINDINGS};
use crate::footprint::Claim;
use crate::format::Aspect;
use crate::format::compressed::{self, BlockCache, DECODED_WORDS};
use crate::memory::{Allocation, MemoryRange, SLACK};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// The most that the decoded levels of all images may take.
const BUDGET_BYTES: u64 = 512 << 20;
/// Each read by the block pays for this much of a level.
const BYTES_PER_READ: u64 = 8 << 10;
/// Sixteen lanes' 2×2 texels of eight bytes.
const STAGE_BYTES: usize = 512;

static TOTAL_BYTES: AtomicU64 = AtomicU64::new(0);

/// One level's part of the budget, and of the heap's usage.
#[derive(Debug)]
struct Share(Claim);

impl Share {
    fn take(bytes: u64) -> Option<Self> {
        let with_it = |total| Some(total + bytes).filter(|&total| total <= BUDGET_BYTES);
        TOTAL_BYTES.fetch_update(Ordering::Relaxed, Ordering::Relaxed, with_it).ok()?;
        Some(Self(Claim::new(bytes as usize)))
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        TOTAL_BYTES.fetch_sub(self.0.bytes() as u64, Ordering::Relaxed);
    }
}

#[derive(Debug)]
pub struct Decoded {
    blocks: Image,
    copy: Image,
    /// This level and all later ones are decoded.
    first_level: AtomicU32,
    /// How often a group of lanes has read an earlier level.
    reads: AtomicU64,
    /// One for each decoded level. It is held while decoding.
    decoding: Mutex<Vec<Share>>,
    _memory: Allocation,
}

impl Decoded {
    /// `None` if the image is not compressed, or there is no room for a copy.
    pub(super) fn new(image: &Image) -> Option<Self> {
        let info = Some(image.info()).filter(|info| info.format.is_compressed())?;
        let layout = ImageLayout::new(ImageInfo { format: compressed::decoded_format(info.format), ..*info });
        let memory =
            Allocation::reserve(Some(layout.sizes()[0]).filter(|&bytes| bytes <= super::NEAR_BYTES as u64)?).ok()?;
        // SAFETY: every view of the copy keeps `self`, and so the memory.
        let copy = Image::new(layout, [unsafe { memory.range() }; MAX_BINDINGS])?;
        let (first_level, reads) = (AtomicU32::new(info.levels), AtomicU64::new(0));
        Some(Self { blocks: image.clone(), copy, first_level, reads, decoding: Mutex::default(), _memory: memory })
    }

    pub(super) fn copy(&self) -> &Image {
        &self.copy
    }

    #[inline]
    fn first_level(&self) -> u32 {
        self.first_level.load(Ordering::Acquire)
    }

    fn level_bytes(&self, level: u32) -> u64 {
        self.copy.level(Aspect::Color, level).memory.len() as u64
    }

    /// Notes a read, decodes the levels from `wanted` on that have earned it, and gives whether that is all of them.
    fn request(&self, wanted: u32) -> bool {
        let first = self.first_level();
        if first <= wanted {
            return true;
        }
        let earned = (self.reads.fetch_add(1, Ordering::Relaxed) + 1) * BYTES_PER_READ;
        let next = self.level_bytes(first - 1);
        if next > earned || TOTAL_BYTES.load(Ordering::Relaxed) + next > BUDGET_BYTES {
            return false;
        }
        let mut shares = self.decoding.lock().unwrap_or_else(PoisonError::into_inner);
        for level in (wanted..self.first_level()).rev() {
            let paid = Some(self.level_bytes(level)).filter(|&bytes| bytes <= earned);
            let Some(share) = paid.and_then(Share::take) else { return false };
            shares.push(share);
            self.decode(level, [0..u32::MAX, 0..u32::MAX, 0..u32::MAX]);
            self.first_level.store(level, Ordering::Release);
        }
        true
    }

    /// Decodes the part of a box of blocks that the level has.
    fn decode(&self, level: u32, [columns, rows, slices]: [Range<u32>; 3]) {
        let (from, to) = (self.blocks.level(Aspect::Color, level), self.copy.level(Aspect::Color, level));
        let ([width, height], mut block, mut texels) = (from.format.block, [0; 16], [0; DECODED_WORDS]);
        for slice in slices.start..slices.end.min(from.slices) {
            let (source, destination) = (from.surface(slice, 0), to.surface(slice, 0));
            for row in rows.start..rows.end.min(from.height.div_ceil(height)) {
                for column in columns.start..columns.end.min(from.width.div_ceil(width)) {
                    source.run(column, row, 1).read_bytes(0, &mut block[..from.format.bytes]);
                    compressed::decode(from.format, &block, &mut texels);
                    let lines = bytemuck::bytes_of(&texels).chunks(width as usize * to.format.bytes);
                    for (y, line) in (row * height..to.height.min((row + 1) * height)).zip(lines) {
                        let run = destination.run(column * width, y, width.min(to.width - column * width));
                        run.write_bytes(0, &line[..run.len()]);
                    }
                }
            }
        }
    }
}

/// What a view of the copy knows of the compressed image.
#[derive(Clone, Debug)]
pub(super) struct DecodedView {
    pub decoded: Arc<Decoded>,
    /// The number of the view's first level.
    pub first: u32,
    /// The same levels and layers of the compressed image.
    pub blocks: Vec<Level>,
}

impl DecodedView {
    #[inline]
    pub fn first_ready_level(&self) -> u32 {
        self.decoded.first_level().saturating_sub(self.first)
    }

    pub fn request(&self, level: u32) -> bool {
        self.decoded.request(self.first + level)
    }

    /// Lends the texels that belong at these offsets of the copy's view, one after another. Any offset is allowed.
    pub fn stage(&self, table: &LevelTable, offsets: &[u32], work: impl FnOnce(MemoryRange)) {
        let (format, words) = (self.blocks[0].format, table.decoded.bytes / 4);
        let (mut stage, [width, height]) = ([0u32; (STAGE_BYTES + SLACK) / 4], format.block);
        BlockCache::with(|cache| {
            let (mut texels, mut held, mut first) = (&[0; DECODED_WORDS], 0..0, 0);
            for (&offset, staged) in offsets.iter().zip(stage.chunks_exact_mut(words)) {
                let word = (offset / 4) & !(words as u32 - 1);
                // `held` is the words of the copy that one row of the last block covers.
                if !held.contains(&word) {
                    let level = table.offsets[1..self.blocks.len()].partition_point(|&start| start <= offset);
                    let split = |value: u32, by: u32| (value / by, value % by);
                    let (slice, within) = split(offset - table.offsets[level], table.slice_pitches[level]);
                    let (y, within) = split(within, table.row_pitches[level]);
                    let ((row, y), (column, x)) = (split(y, height), split((within / 4) >> (words / 2), width));
                    let blocks = &self.blocks[level];
                    let at = slice as usize * blocks.slice_pitch
                        + row as usize * blocks.row_pitch as usize
                        + column as usize * format.bytes;
                    let start = word - x * words as u32;
                    let length = width.min(blocks.width.saturating_sub(column * width)).max(x + 1);
                    texels = cache.get(format, compressed::block_at(blocks.memory, format, at));
                    (held, first) = (start..start + length * words as u32, (y * width) as usize * words);
                }
                let index = first + (word - held.start) as usize;
                (staged[0], staged[words - 1]) = (texels[index], texels[index + words - 1]);
            }
        });
        // SAFETY: the stage, which ends with the slack, outlives the call. The image unit keeps no range.
        work(unsafe { MemoryRange::from_raw(stage.as_mut_ptr().cast(), STAGE_BYTES) })
    }
}

/// Brings a decoded copy up to date after an upload.
#[derive(Debug)]
pub struct Refresh {
    pub decoded: Arc<Decoded>,
    pub level: u32,
    /// In blocks and slices, as is the size.
    pub origin: [u32; 3],
    pub size: [u32; 3],
}

impl Refresh {
    pub(crate) fn run(&self) {
        let Self { decoded, level, origin, size } = self;
        let _decoding = decoded.decoding.lock().unwrap_or_else(PoisonError::into_inner);
        if *level >= decoded.first_level() {
            decoded.decode(*level, std::array::from_fn(|axis| origin[axis]..origin[axis].saturating_add(size[axis])));
        }
    }
}
