//! Where an image's texels lie, before it has memory.

use crate::format::{Aspect, Encoding, Format};
use crate::memory::ALIGNMENT;

/// The levels of the largest image.
pub const MAX_LEVELS: u32 = 15;
/// The memory bindings of a disjoint image with three planes.
pub const MAX_BINDINGS: usize = 3;

/// The shape of an image.
#[derive(Clone, Copy, Debug)]
pub struct ImageInfo {
    pub format: &'static Format,
    pub extent: [u32; 3],
    pub levels: u32,
    pub layers: u32,
    pub samples: u32,
    /// Whether the image is 3D, so that its slices are depths and not layers.
    pub volume: bool,
    /// Whether the tiling is `VK_IMAGE_TILING_LINEAR`, whose rows have no padding.
    pub linear: bool,
    /// Whether each plane of a multi-planar format is bound to memory by itself.
    pub disjoint: bool,
}

impl ImageInfo {
    pub fn level_extent(&self, level: u32) -> [u32; 3] {
        self.extent.map(|size| size.unbounded_shr(level).max(1))
    }

    /// Which of the image's memory bindings holds an aspect.
    pub fn binding(&self, aspect: Aspect) -> usize {
        match aspect {
            Aspect::Plane(index) if self.disjoint => index.into(),
            _ => 0,
        }
    }

    fn plane_extent(&self, aspect: Aspect, level: u32) -> [u32; 3] {
        let [width, height, depth] = self.level_extent(level);
        match (self.format.encoding, aspect) {
            (Encoding::Planar(planar), Aspect::Plane(1..)) => {
                [width.div_ceil(planar.subsampling[0].into()), height.div_ceil(planar.subsampling[1].into()), depth]
            }
            _ => [width, height, depth],
        }
    }
}

/// Where one level of one plane lies in its binding. Offsets and pitches are in bytes.
#[derive(Clone, Copy, Debug)]
pub struct LevelLayout {
    aspect: Aspect,
    level: u32,
    pub format: &'static Format,
    pub width: u32,
    pub height: u32,
    pub slices: u32,
    pub offset: u64,
    pub row_pitch: u64,
    pub sample_pitch: u64,
    pub slice_pitch: u64,
}

impl LevelLayout {
    pub fn size(&self) -> u64 {
        self.slice_pitch.saturating_mul(self.slices.into())
    }
}

/// Where every level of every plane lies.
#[derive(Clone, Debug)]
pub struct ImageLayout {
    pub info: ImageInfo,
    levels: Vec<LevelLayout>,
    /// By binding.
    sizes: [u64; MAX_BINDINGS],
}

impl ImageLayout {
    /// The size of an absurd image saturates, so that no memory fits it.
    pub fn new(info: ImageInfo) -> Self {
        let (mut levels, mut sizes) = (Vec::new(), [0u64; MAX_BINDINGS]);
        for aspect in Aspect::ALL {
            let Some(format) = info.format.plane(aspect) else { continue };
            let size = &mut sizes[info.binding(aspect)];
            for level in 0..info.levels.min(MAX_LEVELS) {
                let [width, height, depth] = info.plane_extent(aspect, level);
                let row_bytes = u64::from(width.div_ceil(format.block[0])) * format.bytes as u64;
                let row_pitch = if info.linear { row_bytes } else { spread(row_bytes) };
                let sample_pitch = row_pitch.saturating_mul(height.div_ceil(format.block[1]).into());
                let slice_pitch = sample_pitch.saturating_mul(info.samples.into());
                let slices = if info.volume { depth } else { info.layers };
                let offset = size.checked_next_multiple_of(ALIGNMENT as u64).unwrap_or(u64::MAX);
                let layout = LevelLayout {
                    aspect,
                    level,
                    format,
                    width,
                    height,
                    slices,
                    offset,
                    row_pitch,
                    sample_pitch,
                    slice_pitch,
                };
                *size = offset.saturating_add(layout.size());
                levels.push(layout);
            }
        }
        Self { info, levels, sizes }
    }

    /// The bytes of each binding, or 0 for one that the image lacks.
    pub fn sizes(&self) -> [u64; MAX_BINDINGS] {
        self.sizes
    }

    pub fn level(&self, aspect: Aspect, level: u32) -> Option<&LevelLayout> {
        self.levels.iter().find(|layout| layout.aspect == aspect && layout.level == level)
    }
}

/// Pads a long row to an odd number of cache lines. At a power-of-two pitch, a column's texels would all compete for
/// one set of the cache. A wider image never gets a smaller pitch, as `maintenance4` demands.
fn spread(row_bytes: u64) -> u64 {
    if row_bytes <= 256 { row_bytes } else { (row_bytes.div_ceil(64) | 1) * 64 }
}
