//! A box of bytes in a buffer or an image.

use crate::format::Format;
use crate::image::Level;
use crate::memory::MemoryRange;

/// Slices of rows of bytes.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    memory: MemoryRange,
    row_bytes: usize,
    rows: usize,
    slices: usize,
    row_pitch: usize,
    slice_pitch: usize,
}

/// How a buffer holds an image's texels. A length of 0 means that of the region copied.
#[derive(Clone, Copy, Debug)]
pub struct BufferLayout {
    pub row_length: u32,
    pub image_height: u32,
}

impl BufferLayout {
    /// The row pitch and the slice pitch.
    fn pitches(self, format: &Format, blocks: [u32; 3]) -> (usize, usize) {
        let [columns, rows, _] = Region::blocks(format, [self.row_length, self.image_height, 0]);
        let row_pitch = if columns == 0 { blocks[0] } else { columns } as usize * format.bytes;
        (row_pitch, row_pitch.saturating_mul(if rows == 0 { blocks[1] } else { rows } as usize))
    }
}

/// The bytes that a box of blocks reaches over, given the step along each axis.
fn span(blocks: [u32; 3], steps: [usize; 3]) -> usize {
    let reach = |axis: usize| (blocks[axis].saturating_sub(1) as usize).saturating_mul(steps[axis]);
    steps[0].saturating_add(reach(0)).saturating_add(reach(1)).saturating_add(reach(2))
}

impl From<MemoryRange> for Region {
    fn from(memory: MemoryRange) -> Self {
        Self { memory, row_bytes: memory.len(), rows: 1, slices: 1, row_pitch: memory.len(), slice_pitch: memory.len() }
    }
}

impl Region {
    /// `blocks` counts blocks in x and y, and slices.
    fn new(memory: MemoryRange, format: &Format, blocks: [u32; 3], row_pitch: usize, slice_pitch: usize) -> Self {
        let [columns, rows, slices] = blocks.map(|count| count as usize);
        if blocks.contains(&0) {
            return MemoryRange::EMPTY.into();
        }
        let memory = memory.slice(0, span(blocks, [format.bytes, row_pitch, slice_pitch]));
        Self { memory, row_bytes: columns * format.bytes, rows, slices, row_pitch, slice_pitch }
    }

    /// How many blocks an extent of texels covers.
    pub fn blocks(format: &Format, [width, height, slices]: [u32; 3]) -> [u32; 3] {
        [width.div_ceil(format.block[0]), height.div_ceil(format.block[1]), slices]
    }

    /// One sample of a box in an image. `origin` is a texel's x and y, and a slice.
    pub fn of_image(level: &Level, sample: u32, origin: [u32; 3], blocks: [u32; 3]) -> Self {
        let [x, y, slice] = Self::blocks(level.format, origin).map(|position| position as usize);
        let (row_pitch, slice_pitch) = (level.row_pitch as usize, level.slice_pitch);
        let start = slice * slice_pitch + sample as usize * level.sample_pitch + y * row_pitch;
        let memory = level.memory.tail((start + x * level.format.bytes) as u64);
        Self::new(memory, level.format, blocks, row_pitch, slice_pitch)
    }

    /// One sample of whole slices of an image.
    pub fn of_slices(level: &Level, sample: u32, first: u32, count: u32) -> Self {
        Self::of_image(level, sample, [0, 0, first], Self::blocks(level.format, [level.width, level.height, count]))
    }

    /// The bytes from the first block of such a box to the end of its last.
    pub fn buffer_size(format: &Format, layout: BufferLayout, blocks: [u32; 3]) -> usize {
        let (row_pitch, slice_pitch) = layout.pitches(format, blocks);
        span(blocks, [format.bytes, row_pitch, slice_pitch])
    }

    /// A box of an image's blocks at the start of a buffer.
    pub fn of_buffer(memory: MemoryRange, format: &Format, layout: BufferLayout, blocks: [u32; 3]) -> Self {
        let (row_pitch, slice_pitch) = layout.pitches(format, blocks);
        Self::new(memory, format, blocks, row_pitch, slice_pitch)
    }

    pub(super) fn row_bytes(&self) -> usize {
        self.row_bytes
    }

    /// The rows of all slices.
    pub(super) fn row_count(&self) -> usize {
        self.rows * self.slices
    }

    #[inline]
    pub(super) fn row(&self, index: usize) -> MemoryRange {
        self.memory.slice(index / self.rows * self.slice_pitch + index % self.rows * self.row_pitch, self.row_bytes)
    }

    /// Turns two regions of one shape into a single row each, if neither has gaps.
    pub(super) fn merge_rows(first: Self, second: Self) -> (Self, Self) {
        let dense = |region: &Self| region.memory.len() == region.row_bytes * region.row_count();
        if dense(&first) && dense(&second) { (first.memory.into(), second.memory.into()) } else { (first, second) }
    }
}
