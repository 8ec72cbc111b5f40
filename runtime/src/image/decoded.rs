//! The decoded copy of a compressed image, which shaders read as fast as any other image.
//!
//! A level is decoded when a shader first reads it or a finer one, so levels that are never seen take no memory. An
//! upload to a level that is already decoded decodes its own blocks again.

use super::{Image, ImageInfo, ImageLayout, MAX_BINDINGS};
use crate::format::Aspect;
use crate::format::compressed::{self, DECODED_WORDS};
use crate::memory::Allocation;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug)]
pub struct Decoded {
    blocks: Image,
    copy: Image,
    /// This level and all later ones are decoded.
    first_level: AtomicU32,
    decoding: Mutex<()>,
    _memory: Allocation,
}

impl Decoded {
    /// `None` if the image is not compressed, or there is no room for a copy.
    pub(super) fn new(image: &Image) -> Option<Self> {
        let info = Some(image.info()).filter(|info| info.format.is_compressed())?;
        let layout = ImageLayout::new(ImageInfo { format: compressed::decoded_format(info.format), ..*info });
        let memory = Allocation::new(layout.sizes()[0]).ok()?;
        // SAFETY: every view of the copy keeps `self`, and so the memory.
        let copy = Image::new(layout, [unsafe { memory.range() }; MAX_BINDINGS])?;
        let first_level = AtomicU32::new(info.levels);
        Some(Self { blocks: image.clone(), copy, first_level, decoding: Mutex::default(), _memory: memory })
    }

    pub(super) fn copy(&self) -> &Image {
        &self.copy
    }

    #[inline]
    pub(super) fn first_level(&self) -> u32 {
        self.first_level.load(Ordering::Acquire)
    }

    pub(super) fn decode_from(&self, first: u32) {
        let _decoding = self.decoding.lock().unwrap_or_else(PoisonError::into_inner);
        for level in (first..self.first_level()).rev() {
            self.decode(level, [0..u32::MAX, 0..u32::MAX, 0..u32::MAX]);
            self.first_level.store(level, Ordering::Release);
        }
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
