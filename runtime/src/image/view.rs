//! What an attachment or a descriptor sees of an image or a texel buffer.

use super::decoded::DecodedView;
use super::{Image, Level, Surface, Texture, WEIGHT_BITS, YcbcrConversion, YcbcrPlanes, kernel_of};
use crate::format::{Aspect, Format, compressed};
use crate::memory::MemoryRange;
use std::ops::Range;
use std::sync::Arc;

pub use pumice_compiler::abi::Swizzle;

/// Within this many bytes, an offset fits a signed lane, even with the bytes that are read after a texel.
pub const NEAR_BYTES: usize = (1 << 31) - 32;

/// Which part of an image a view shows, and how.
#[derive(Clone, Debug)]
pub struct ViewInfo {
    pub format: &'static Format,
    /// The aspect that shaders read. An attachment has all the aspects of its format.
    pub aspect: Aspect,
    pub levels: Range<u32>,
    /// Array layers, or depths for a 2D view of a 3D image. `None` is the whole of a 3D image.
    pub layers: Option<Range<u32>>,
    pub swizzle: [Swizzle; 4],
    /// Used if the format is a Y′CbCr one.
    pub conversion: YcbcrConversion,
}

/// The levels of one aspect of a view. There is at least one, and all have the same format.
#[derive(Clone, Debug)]
pub struct ViewPlane {
    aspect: Aspect,
    levels: Vec<Level>,
    table: LevelTable,
    texture: Texture,
    /// If the levels are those of a compressed image's decoded copy.
    decoded: Option<DecodedView>,
    goes_by_lane: bool,
}

/// A plane's levels with one array per field, for lanes that each want another level.
#[derive(Clone, Debug)]
pub struct LevelTable {
    /// From the first level's first texel to the last level's last.
    pub memory: MemoryRange,
    /// The format of the texels once blocks are decoded.
    pub decoded: &'static Format,
    /// Which of R, G, B and A the view's format has.
    pub components: [bool; 4],
    pub offsets: [u32; 16],
    /// The width and the height, in the steps of a filter.
    pub steps: [[u32; 16]; 2],
    pub row_pitches: [u32; 16],
    pub slice_pitches: [u32; 16],
}

impl ViewPlane {
    /// `memory` holds all the levels, which lie in rising order.
    fn new(aspect: Aspect, levels: Vec<Level>, memory: MemoryRange) -> Option<Self> {
        let (first, last) = (levels.first()?, levels.last()?);
        let start = first.memory.address();
        let column =
            |field: &dyn Fn(&Level) -> u32| std::array::from_fn(|index| field(levels.get(index).unwrap_or(last)));
        let table = LevelTable {
            memory: memory.clamped(start - memory.address(), last.memory.address() - start + last.memory.len() as u64),
            decoded: compressed::decoded_format(first.format),
            components: compressed::components(first.format),
            offsets: column(&|level| (level.memory.address() - start) as u32),
            steps: [column(&|level| level.width << WEIGHT_BITS), column(&|level| level.height << WEIGHT_BITS)],
            row_pitches: column(&|level| level.row_pitch),
            slice_pitches: column(&|level| level.slice_pitch as u32),
        };
        let texture = Texture { memory: table.memory, format: first.format, kernel: kernel_of(first.format) };
        Some(Self { aspect, levels, goes_by_lane: table.memory.len() > NEAR_BYTES, table, texture, decoded: None })
    }

    /// Whether each lane must find its texel from the [`Level`]s and copy only that: the plane is too large for the offsets
    /// of the [`LevelTable`], or no slack follows it.
    #[inline]
    pub(crate) fn goes_by_lane(&self) -> bool {
        self.goes_by_lane
    }

    #[inline]
    pub(crate) fn texture(&self) -> &Texture {
        &self.texture
    }

    /// Earlier levels hold zeros, and are read through [`Self::stage`].
    #[inline]
    pub(crate) fn first_ready_level(&self) -> u32 {
        self.decoded.as_ref().map_or(0, DecodedView::first_ready_level)
    }

    /// Notes that a group of lanes reads this level or later ones, and gives whether they are now ready.
    #[cold]
    pub(crate) fn request(&self, level: u32) -> bool {
        self.decoded.as_ref().is_none_or(|decoded| decoded.request(level))
    }

    /// Lends a texture that has the texels of up to 64 offsets one after another, whether their levels are ready or not.
    ///
    /// # Panics
    /// If the plane is not that of a decoded copy.
    pub(crate) fn stage(&self, offsets: &[u32], work: impl FnOnce(&Texture)) {
        let decoded = self.decoded.as_ref().expect("only a decoded copy has levels that are not ready");
        decoded.stage(&self.table, offsets, |memory| work(&Texture { memory, ..self.texture }));
    }

    #[inline]
    pub fn table(&self) -> &LevelTable {
        &self.table
    }

    #[inline]
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    #[inline]
    pub fn format(&self) -> &'static Format {
        self.texture.format
    }
}

/// An image view or a buffer view. Levels and layers count from the view's first.
#[derive(Debug)]
pub struct ImageView {
    pub format: &'static Format,
    pub samples: u32,
    pub swizzle: [Swizzle; 4],
    pub is_swizzled: bool,
    sampled: ViewPlane,
    /// The other aspect of a combined depth and stencil format.
    other: Option<ViewPlane>,
    ycbcr: Option<Box<YcbcrPlanes>>,
}

impl ImageView {
    /// `None` if the image lacks a level, layer or aspect, or its texels have another size than the view's.
    pub fn new(image: &Image, info: &ViewInfo) -> Option<Self> {
        if info.format.is_ycbcr() {
            let planes = YcbcrPlanes::new(image, info)?;
            let luma = planes.sources[0].view.sampled.clone();
            return Some(Self { format: info.format, ycbcr: Some(Box::new(planes)), ..Self::of_plane(luma) });
        }
        if let Some(decoded) = image.decoded().filter(|_| info.format == image.info().format) {
            let copy = decoded.copy();
            let mut view = Self::new(copy, &ViewInfo { format: copy.info().format, ..info.clone() })?;
            view.sampled.table.components = compressed::components(info.format);
            let blocks = Self::view_plane(image, info, Aspect::Color, info.format)?.levels;
            view.sampled.decoded = Some(DecodedView { decoded: Arc::clone(decoded), first: info.levels.start, blocks });
            return Some(Self { format: info.format, ..view });
        }
        let plane = |aspect| {
            // A view of one plane of a multi-planar image is a colour view.
            let seen_as = if matches!(aspect, Aspect::Plane(_)) { Aspect::Color } else { aspect };
            let format = info.format.plane(seen_as)?;
            Self::view_plane(image, info, aspect, format).map(|plane| ViewPlane { aspect: seen_as, ..plane })
        };
        let other = match info.aspect {
            Aspect::Depth => plane(Aspect::Stencil),
            Aspect::Stencil => plane(Aspect::Depth),
            _ => None,
        };
        let (format, samples, swizzle) = (info.format, image.info().samples, info.swizzle);
        let is_swizzled = swizzle != Swizzle::IDENTITY;
        Some(Self { format, samples, swizzle, is_swizzled, other, ..Self::of_plane(plane(info.aspect)?) })
    }

    pub(super) fn of_plane(sampled: ViewPlane) -> Self {
        Self {
            format: sampled.format(),
            samples: 1,
            swizzle: Swizzle::IDENTITY,
            is_swizzled: false,
            sampled,
            other: None,
            ycbcr: None,
        }
    }

    /// One aspect of the image, with its texels read as `format`.
    pub(super) fn view_plane(
        image: &Image,
        info: &ViewInfo,
        aspect: Aspect,
        format: &'static Format,
    ) -> Option<ViewPlane> {
        let view_level = |index| {
            image.layout.level(aspect, index)?;
            let mut level = image.level(aspect, index);
            let mut bytes = level.format.bytes;
            if level.format.is_ycbcr() && format.bytes < bytes {
                // Each half of an interleaved block holds one luma sample.
                bytes /= 2;
            } else if format.block != level.format.block {
                // An uncompressed view of a compressed image has one texel for each block.
                (format.block == [1, 1]).then_some(())?;
                level.width = level.width.div_ceil(level.format.block[0]);
                level.height = level.height.div_ceil(level.format.block[1]);
            }
            if let Some(layers) = &info.layers {
                let pitch = level.slice_pitch;
                level.memory = level.memory.get(layers.start as usize * pitch, layers.len() * pitch)?;
                level.slices = layers.len() as u32;
            }
            (format.bytes == bytes && level.slices > 0).then_some(Level { format, ..level })
        };
        let levels: Vec<Level> = info.levels.clone().map(view_level).collect::<Option<_>>()?;
        ViewPlane::new(aspect, levels, image.memory[image.info().binding(aspect)])
    }

    /// A texel buffer: one row of as many whole texels as `memory` holds. The format is an uncompressed colour format.
    pub fn of_buffer(memory: MemoryRange, format: &'static Format, has_slack: bool) -> Self {
        let pitch = memory.len();
        let level = Level {
            memory,
            format,
            width: (memory.len() / format.bytes).min(i32::MAX as usize) as u32,
            height: 1,
            slices: 1,
            row_pitch: pitch as u32,
            sample_pitch: pitch,
            slice_pitch: pitch,
        };
        let plane = ViewPlane::new(Aspect::Color, vec![level], memory).expect("there is one level");
        Self::of_plane(ViewPlane { goes_by_lane: plane.goes_by_lane || !has_slack, ..plane })
    }

    #[inline]
    pub fn ycbcr(&self) -> Option<&YcbcrPlanes> {
        self.ycbcr.as_deref()
    }

    /// The plane that shaders read.
    #[inline]
    pub fn sampled(&self) -> &ViewPlane {
        &self.sampled
    }

    pub fn plane(&self, aspect: Aspect) -> Option<&ViewPlane> {
        [Some(&self.sampled), self.other.as_ref()].into_iter().flatten().find(|plane| plane.aspect == aspect)
    }

    /// The width, height and slices of the first level.
    #[inline]
    pub fn extent(&self) -> [u32; 3] {
        let level = &self.sampled.levels[0];
        [level.width, level.height, level.slices]
    }

    /// One sample of one layer or 3D slice, if the view has it.
    pub fn surface(&self, aspect: Aspect, level: u32, slice: u32, sample: u32) -> Option<Surface> {
        let level = self.plane(aspect)?.levels.get(level as usize)?;
        (slice < level.slices && sample < self.samples).then(|| level.surface(slice, sample))
    }
}
