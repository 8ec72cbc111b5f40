//! A tile's copy of the attachments, and its way to and from memory.
//!
//! A buffer is ordered by block, then by sample, then by lane.

use super::targets::{SLOTS, Start, Target, Targets};
use super::{BLOCK, BLOCK_PIXELS, BLOCKS_PER_ROW, Finish, Place, TILE, resolve};
use crate::format::{Aspect, MAX_TEXEL_BYTES, TexelBytes};
use crate::graphics::rect::Rect;
use crate::graphics::state::{AttachmentClear, AttachmentSlot};
use crate::image::{Level, Surface};
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Words(pub [u32; BLOCK_PIXELS]);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Absent,
    Loaded,
    Written,
}

#[derive(Default)]
pub struct Buffer {
    words: Vec<Words>,
    pub samples: usize,
    texel_bytes: usize,
    state: State,
}

/// Calls a function with a texel's size in memory and in a tile as constants.
macro_rules! by_size {
    ($sizes:expr, $function:ident $arguments:tt) => {
        match $sizes {
            (1, 1) => $function::<1, 1> $arguments,
            (1, 4) => $function::<1, 4> $arguments,
            (2, 2) => $function::<2, 2> $arguments,
            (2, 4) => $function::<2, 4> $arguments,
            (4, 4) => $function::<4, 4> $arguments,
            (8, 8) => $function::<8, 8> $arguments,
            (16, 16) => $function::<16, 16> $arguments,
            (bytes, _) => panic!("a format with {bytes}-byte texels cannot be an attachment"),
        }
    };
}

impl Buffer {
    pub fn shape(&mut self, samples: usize, texel_bytes: usize) {
        (self.samples, self.texel_bytes) = (samples, texel_bytes);
        let size = TILE * TILE * samples * texel_bytes / size_of::<Words>();
        self.words.resize(size.max(self.words.len()), Words::zeroed());
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..TILE * TILE * self.samples * self.texel_bytes]
    }

    #[inline(always)]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.words)[..TILE * TILE * self.samples * self.texel_bytes]
    }

    /// In units of 128 bits, which are quads if texels are words.
    #[inline(always)]
    pub fn quads(&self) -> &[[u32; 4]] {
        bytemuck::cast_slice(&self.words)
    }

    #[inline(always)]
    pub fn quads_mut(&mut self) -> &mut [[u32; 4]] {
        bytemuck::cast_slice_mut(&mut self.words)
    }

    /// One sample of one block, if texels are words.
    #[inline(always)]
    pub fn block(&mut self, block: usize, sample: usize) -> &mut [u32; BLOCK_PIXELS] {
        &mut self.words[block * self.samples + sample].0
    }

    fn fill(&mut self, texel: &TexelBytes) {
        let mut pattern = Words::zeroed();
        let texel = &texel[..self.texel_bytes];
        bytemuck::bytes_of_mut(&mut pattern).chunks_exact_mut(texel.len()).for_each(|copy| copy.copy_from_slice(texel));
        bytemuck::cast_slice_mut(self.bytes_mut()).fill(pattern);
    }

    fn load(&mut self, target: &Target, place: Place) {
        for sample in 0..self.samples {
            let surface = target.level.surface(place.layer, sample as u32);
            by_size!((surface.format.bytes, self.texel_bytes), read_rows(self, sample, &surface, place));
        }
        // The top byte of a 24-bit depth's word is undefined.
        if target.aspect == Aspect::Depth && target.level.format.channels[0].bits == 24 {
            bytemuck::cast_slice_mut::<u8, u32>(self.bytes_mut()).iter_mut().for_each(|word| *word &= 0x00ff_ffff);
        }
    }

    fn store(&self, level: &Level, place: Place) {
        for sample in 0..self.samples {
            let surface = level.surface(place.layer, sample as u32);
            by_size!((surface.format.bytes, self.texel_bytes), write_rows(self, sample, &surface, place));
        }
    }

    /// The index of a texel.
    #[inline(always)]
    fn index(&self, x: usize, y: usize, sample: usize) -> usize {
        let block = y / BLOCK * BLOCKS_PER_ROW + x / BLOCK;
        (block * self.samples + sample) * BLOCK_PIXELS + (y & 2) * 4 + (x & 2) * 2 + (y & 1) * 2 + (x & 1)
    }
}

/// The part of a row of the tile that is in the render area, in memory and as a range of the tile's columns.
fn row_span(surface: &Surface, place: Place, y: usize) -> (crate::memory::MemoryRange, std::ops::Range<usize>) {
    let columns = place.rect.range(0);
    (
        surface.run(columns.start as u32, y as u32, columns.len() as u32),
        columns.start - place.origin[0]..columns.end - place.origin[0],
    )
}

#[inline(always)]
fn resized<const FROM: usize, const TO: usize>(texel: [u8; FROM]) -> [u8; TO] {
    let mut resized = [0; TO];
    resized[..FROM.min(TO)].copy_from_slice(&texel[..FROM.min(TO)]);
    resized
}

fn read_rows<const MEMORY: usize, const TILED: usize>(
    buffer: &mut Buffer,
    sample: usize,
    surface: &Surface,
    place: Place,
) {
    let mut row = [[0; MEMORY]; TILE];
    for y in place.rect.range(1) {
        let (memory, columns) = row_span(surface, place, y);
        memory.read_bytes(0, row[columns].as_flattened_mut());
        let (first, step) = (buffer.index(0, y - place.origin[1], sample), buffer.samples * BLOCK_PIXELS);
        let texels = buffer.bytes_mut().as_chunks_mut::<TILED>().0;
        for (block, four) in row.as_chunks::<BLOCK>().0.iter().enumerate() {
            let lanes = &mut texels[first + block * step..][..6];
            [lanes[0], lanes[1], lanes[4], lanes[5]] = four.map(resized);
        }
    }
}

fn write_rows<const MEMORY: usize, const TILED: usize>(
    buffer: &Buffer,
    sample: usize,
    surface: &Surface,
    place: Place,
) {
    let (mut row, texels) = ([[0; MEMORY]; TILE], buffer.bytes().as_chunks::<TILED>().0);
    for y in place.rect.range(1) {
        let (first, step) = (buffer.index(0, y - place.origin[1], sample), buffer.samples * BLOCK_PIXELS);
        for (block, four) in row.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
            let lanes = &texels[first + block * step..][..6];
            *four = [lanes[0], lanes[1], lanes[4], lanes[5]].map(resized);
        }
        let (memory, columns) = row_span(surface, place, y);
        memory.write_bytes(0, row[columns].as_flattened());
    }
}

fn fill_memory(level: &Level, samples: usize, place: Place, texel: &TexelBytes) {
    let (mut row, bytes) = ([0; TILE * MAX_TEXEL_BYTES], level.format.bytes);
    row[..bytes].copy_from_slice(&texel[..bytes]);
    (0..TILE.ilog2()).for_each(|doubling| row.copy_within(..bytes << doubling, bytes << doubling));
    for surface in (0..samples as u32).map(|sample| level.surface(place.layer, sample)) {
        for (memory, _) in place.rect.range(1).map(|y| row_span(&surface, place, y)) {
            memory.write_bytes(0, &row[..memory.len()]);
        }
    }
}

#[derive(Default)]
pub struct Buffers {
    slots: [Buffer; SLOTS],
    resolved: Buffer,
}

impl Buffers {
    pub fn begin(&mut self) {
        self.slots.iter_mut().for_each(|buffer| buffer.state = State::Absent);
    }

    #[inline(always)]
    pub fn get(&mut self, slot: AttachmentSlot) -> &mut Buffer {
        &mut self.slots[slot.index()]
    }

    /// Depth and stencil.
    #[inline(always)]
    pub fn tested(&mut self) -> &mut [Buffer; 2] {
        self.slots.last_chunk_mut().expect("they are the last slots")
    }

    /// Makes sure that an attachment is in its buffer. Those that no draw uses are never loaded.
    pub fn prepare(&mut self, targets: &Targets, slot: AttachmentSlot, place: Place, writes: bool) {
        if let Some(target) = &targets.slots[slot.index()] {
            Self::prepare_buffer(self.get(slot), target, place, writes);
        }
    }

    fn prepare_buffer(buffer: &mut Buffer, target: &Target, place: Place, writes: bool) {
        if buffer.state == State::Absent {
            buffer.shape(target.samples, target.tile_bytes());
            buffer.state = State::Loaded;
            match target.start(place) {
                Start::Memory => buffer.load(target, place),
                Start::Clear(texel) => (buffer.state, ()) = (State::Written, buffer.fill(texel)),
                // What the last tile left here would depend on the threads' timing.
                Start::Undefined => buffer.fill(&TexelBytes::default()),
            }
        }
        if writes {
            buffer.state = State::Written;
        }
    }

    pub fn clear(&mut self, targets: &Targets, clear: &AttachmentClear, place: Place, rect: Rect) {
        let Some(Some(target)) = targets.slots.get(clear.slot.index()) else { return };
        let (buffer, rect) = (self.get(clear.slot), rect.intersect(place.rect));
        let texel = target.level.format.pack_texel(clear.value);
        if rect == place.rect {
            buffer.shape(target.samples, target.tile_bytes());
            buffer.state = State::Written;
            return buffer.fill(&texel);
        }
        Self::prepare_buffer(buffer, target, place, true);
        let size = buffer.texel_bytes;
        for (y, sample) in rect.range(1).flat_map(|y| (0..target.samples).map(move |sample| (y, sample))) {
            for x in rect.range(0) {
                let index = buffer.index(x - place.origin[0], y - place.origin[1], sample);
                buffer.bytes_mut()[index * size..][..size].copy_from_slice(&texel[..size]);
            }
        }
    }

    pub fn finish(&mut self, targets: &Targets, place: Place, finish: Finish) {
        for (buffer, target) in self.slots.iter_mut().zip(&targets.slots) {
            let Some(target) = target else { continue };
            let stores = target.store || finish != Finish::End;
            match (buffer.state, target.start(place)) {
                (State::Written, _) if stores => buffer.store(&target.level, place),
                (State::Absent, Start::Clear(texel)) if stores => {
                    fill_memory(&target.level, target.samples, place, texel)
                }
                _ => {}
            }
            match (target.resolve.filter(|_| finish == Finish::End), buffer.state, target.start(place)) {
                (None, ..) => {}
                (Some((level, _)), State::Absent, Start::Clear(texel)) => fill_memory(&level, 1, place, texel),
                (Some((level, mode)), ..) => {
                    Self::prepare_buffer(buffer, target, place, false);
                    self.resolved.shape(1, target.tile_bytes());
                    resolve::run(target, mode, buffer, &mut self.resolved);
                    self.resolved.store(&level, place);
                }
            }
        }
    }
}
