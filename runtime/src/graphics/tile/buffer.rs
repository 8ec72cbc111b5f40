//! A tile's copy of the attachments, with their load, store and resolve operations.
//!
//! A buffer is ordered by block, then by sample, then by lane.

use super::coarse::CoarseDepth;
use super::strips::{self, Strips};
use super::targets::{SLOTS, Start, Target, Targets};
use super::{BLOCK, BLOCK_PIXELS, BLOCKS_PER_ROW, Finish, TILE, TileArea, resolve};
use crate::format::{Aspect, TexelBytes};
use crate::graphics::rect::Rect;
use crate::graphics::state::{AttachmentClear, AttachmentSlot};
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Words(pub [u32; BLOCK_PIXELS]);

#[derive(Default)]
pub struct Buffer {
    words: Vec<Words>,
    pub samples: usize,
    pub texel_bytes: usize,
    /// The strips that hold the present tile's texels.
    present: Strips,
    /// The present strips that have changes which are not yet in memory.
    written: Strips,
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

    /// By block and sample, if texels are words.
    #[inline(always)]
    pub fn blocks(&mut self) -> &mut [Words] {
        &mut self.words
    }

    /// One sample of one block, if texels are words.
    #[inline(always)]
    pub fn block(&mut self, block: usize, sample: usize) -> &mut [u32; BLOCK_PIXELS] {
        &mut self.words[block * self.samples + sample].0
    }

    fn fill(&mut self, target: &Target, place: TileArea, texel: &TexelBytes) {
        self.shape(target.samples, target.tile_bytes());
        let mut pattern = Words::zeroed();
        let texel = &texel[..self.texel_bytes];
        bytemuck::bytes_of_mut(&mut pattern).chunks_exact_mut(texel.len()).for_each(|copy| copy.copy_from_slice(texel));
        bytemuck::cast_slice_mut(self.bytes_mut()).fill(pattern);
        (self.present, self.written) = (Strips::of(place.rect), Strips::of(place.rect));
    }

    #[inline(always)]
    fn prepare(&mut self, target: &Target, place: TileArea, needed: Strips, writes: bool) {
        if needed - self.present != Strips::NONE {
            self.load(target, place, needed - self.present);
        }
        if writes {
            self.written = self.written | needed;
        }
    }

    fn load(&mut self, target: &Target, place: TileArea, missing: Strips) {
        match target.start(place) {
            Start::Clear(texel) => self.fill(target, place, texel),
            // What the last tile left here would depend on the threads' timing.
            Start::Undefined => self.fill(target, place, &TexelBytes::default()),
            Start::Memory => {
                self.shape(target.samples, target.tile_bytes());
                strips::load(self, &target.level, place, missing);
                // The top byte of a 24-bit depth's word is undefined.
                if target.aspect == Aspect::Depth && target.level.format.channels[0].bits == 24 {
                    strips::keep_bits(self, place, missing, 0x00ff_ffff);
                }
                self.present = self.present | missing;
            }
        }
    }

    /// The index of a texel.
    #[inline(always)]
    fn index(&self, x: usize, y: usize, sample: usize) -> usize {
        let block = y / BLOCK * BLOCKS_PER_ROW + x / BLOCK;
        (block * self.samples + sample) * BLOCK_PIXELS + (y & 2) * 4 + (x & 2) * 2 + (y & 1) * 2 + (x & 1)
    }
}

#[derive(Default)]
pub struct Buffers {
    slots: [Buffer; SLOTS],
    resolved: Buffer,
    pub coarse: CoarseDepth,
}

impl Buffers {
    pub fn begin(&mut self) {
        self.coarse.forget();
        self.slots.iter_mut().for_each(|buffer| (buffer.present, buffer.written) = (Strips::NONE, Strips::NONE));
    }

    #[inline(always)]
    pub fn get(&mut self, slot: AttachmentSlot) -> &mut Buffer {
        &mut self.slots[slot.index()]
    }

    /// Depth and stencil.
    #[inline(always)]
    pub fn tested(&mut self) -> (&mut [Buffer; 2], &mut CoarseDepth) {
        (self.slots.last_chunk_mut().expect("they are the last slots"), &mut self.coarse)
    }

    /// Makes sure that the strips that shapes reach are in an attachment's buffer. One that no draw uses is never loaded.
    #[inline(always)]
    pub fn prepare(&mut self, targets: &Targets, slot: AttachmentSlot, place: TileArea, writes: bool) {
        if let Some(target) = &targets.slots[slot.index()] {
            self.get(slot).prepare(target, place, place.reached, writes);
        }
    }

    pub fn clear(&mut self, targets: &Targets, clear: &AttachmentClear, place: TileArea, rect: Rect) {
        let Some(Some(target)) = targets.slots.get(clear.slot.index()) else { return };
        if matches!(clear.slot, AttachmentSlot::Depth) {
            self.coarse.forget();
        }
        let (buffer, rect) = (self.get(clear.slot), rect.intersect(place.rect));
        let texel = target.level.format.pack_texel(clear.value);
        if rect == place.rect {
            return buffer.fill(target, place, &texel);
        }
        buffer.prepare(target, place, place.reached, true);
        let size = buffer.texel_bytes;
        for (y, sample) in rect.range(1).flat_map(|y| (0..target.samples).map(move |sample| (y, sample))) {
            for x in rect.range(0) {
                let index = buffer.index(x - place.origin[0], y - place.origin[1], sample);
                buffer.bytes_mut()[index * size..][..size].copy_from_slice(&texel[..size]);
            }
        }
    }

    /// Copies the changes in some strips to the memory that input attachments are read from.
    pub fn publish(&mut self, targets: &Targets, place: TileArea, strips: Strips) {
        for (buffer, target) in self.slots.iter().zip(&targets.slots) {
            let strips = strips & buffer.written;
            let Some(target) = target.as_ref().filter(|_| strips != Strips::NONE) else { continue };
            if let Some((level, mode)) = target.resolve_at(Finish::Suspend) {
                self.resolved.shape(1, target.tile_bytes());
                resolve::run(target, mode, buffer, &mut self.resolved);
                strips::store(&self.resolved, &level, place, strips);
            } else {
                strips::store(buffer, &target.level, place, strips);
            }
        }
    }

    pub fn finish(&mut self, targets: &Targets, place: TileArea, finish: Finish) {
        for (buffer, target) in self.slots.iter_mut().zip(&targets.slots) {
            let Some(target) = target else { continue };
            let pending_clear = match target.start(place) {
                Start::Clear(texel) if buffer.present == Strips::NONE => Some(texel),
                _ => None,
            };
            if target.store || finish != Finish::End {
                if let Some(texel) = pending_clear {
                    strips::fill(&target.level, target.samples, place, texel);
                } else if buffer.written != Strips::NONE {
                    strips::store(buffer, &target.level, place, buffer.written);
                }
            }
            match (target.resolve_at(finish), pending_clear) {
                (None, _) => {}
                (Some((level, _)), Some(texel)) => strips::fill(&level, 1, place, texel),
                (Some((level, mode)), None) => {
                    buffer.prepare(target, place, Strips::of(place.rect), false);
                    self.resolved.shape(1, target.tile_bytes());
                    resolve::run(target, mode, buffer, &mut self.resolved);
                    strips::store(&self.resolved, &level, place, Strips::of(place.rect));
                }
            }
        }
    }
}
