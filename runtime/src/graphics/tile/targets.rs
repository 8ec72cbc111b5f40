//! The attachments of a render pass, as the tiles see them.

use super::implicit::ImplicitImage;
use super::{Finish, TILE, TileArea};
use crate::format::{Aspect, Format, TexelBytes};
use crate::graphics::rect::Rect;
use crate::graphics::state::{Attachment, AttachmentSlot, ImplicitSamples, Load, Rendering, ResolveMode};
use crate::image::{ImageView, Level};
use pumice_compiler::abi::MAX_COLOR_ATTACHMENTS;
use std::ops::Range;

/// The colour attachments, then depth, then stencil.
pub const SLOTS: usize = MAX_COLOR_ATTACHMENTS + 2;

impl AttachmentSlot {
    pub(super) fn index(self) -> usize {
        match self {
            Self::Color(index) => index,
            Self::Depth => MAX_COLOR_ATTACHMENTS,
            Self::Stencil => MAX_COLOR_ATTACHMENTS + 1,
        }
    }
}

/// What a tile of an attachment holds before anything is drawn.
#[derive(Clone, Copy)]
pub enum Start {
    Memory,
    Clear(TexelBytes),
    Undefined,
}

pub struct Target {
    pub aspect: Aspect,
    pub level: Level,
    pub samples: usize,
    start: Start,
    pub store: bool,
    resolve: Option<(Level, ResolveMode)>,
    /// What `level` belongs to, if that is not the attachment itself.
    implicit: Option<Box<ImplicitImage>>,
}

impl Target {
    fn new(rendering: &Rendering, attachment: &Attachment, aspect: Aspect) -> Option<Self> {
        let first_level = |view: &ImageView| Some(view.plane(aspect)?.levels()[0]);
        let level = first_level(&attachment.view)?;
        let start = match attachment.load {
            Load::Keep => Start::Memory,
            Load::Clear(value) => Start::Clear(level.format.pack_texel(value)),
            Load::DontCare => Start::Undefined,
        };
        let resolve = attachment.resolve.as_ref().and_then(|resolve| Some((first_level(&resolve.view)?, resolve.mode)));
        let samples = attachment.view.samples as usize;
        let target = Self { aspect, level, samples, start, store: attachment.store, resolve, implicit: None };
        Some(match attachment.implicit_samples {
            Some(samples) => target.with_implicit_image(rendering, samples),
            None => target,
        })
    }

    #[cold]
    fn with_implicit_image(self, rendering: &Rendering, samples: ImplicitSamples) -> Self {
        let (area, layer_count) = (rendering.area.into(), layers(rendering).last().map_or(0, |last| last + 1));
        let image = Box::new(ImplicitImage::new(self.level, samples, area, layer_count));
        if matches!(self.start, Start::Memory) {
            layers(rendering).for_each(|layer| image.load(area, layer));
        }
        let (level, resolve) = (image.level(), self.store.then_some(image.resolve));
        Self { level, samples: samples.count as usize, store: false, resolve, implicit: Some(image), ..self }
    }

    /// Where the samples are resolved to after a wave. An implicit image is also resolved at a barrier, since an input
    /// attachment shows only the single-sampled image.
    pub fn resolve_at(&self, finish: Finish) -> Option<(Level, ResolveMode)> {
        match finish {
            Finish::Wave => None,
            Finish::Suspend => self.implicit.as_ref().map(|image| image.resolve),
            Finish::End => self.resolve,
        }
    }

    pub fn start(&self, place: TileArea) -> &Start {
        if place.is_fresh { &self.start } else { &Start::Memory }
    }

    /// The size of a texel in a tile. Depth and stencil are widened to words.
    pub fn tile_bytes(&self) -> usize {
        if self.aspect == Aspect::Color { self.level.format.bytes } else { 4 }
    }

    fn pixel_bytes(&self) -> usize {
        self.samples * self.tile_bytes()
    }
}

fn views(rendering: &Rendering) -> impl Iterator<Item = u32> + use<> {
    let mask = rendering.view_mask.max(1);
    (0..=mask.ilog2()).filter(move |view| mask >> view & 1 == 1)
}

fn layers(rendering: &Rendering) -> impl Iterator<Item = u32> + use<> {
    let (view_count, layers) = if rendering.view_mask != 0 { (usize::MAX, 0) } else { (0, rendering.layers) };
    views(rendering).take(view_count).chain(0..layers)
}

pub struct Targets<'a> {
    rendering: &'a Rendering,
    pub area: Rect,
    pub(super) slots: [Option<Target>; SLOTS],
    /// By tile, whether an earlier wave has done its load operations. Empty while none has.
    loaded: Vec<bool>,
}

impl<'a> Targets<'a> {
    pub fn new(rendering: &'a Rendering) -> Self {
        let slots = std::array::from_fn(|index| match rendering.colors.get(index) {
            Some(color) => Target::new(rendering, color.as_ref()?, Aspect::Color),
            None if index == AttachmentSlot::Depth.index() => {
                Target::new(rendering, rendering.depth.as_ref()?, Aspect::Depth)
            }
            None => Target::new(rendering, rendering.stencil.as_ref()?, Aspect::Stencil),
        });
        Self { rendering, area: rendering.area.into(), slots, loaded: Vec::new() }
    }

    /// The render area in tiles.
    pub fn tiles(&self) -> Rect {
        if self.area.is_empty() { Rect::default() } else { self.area.cells(TILE) }
    }

    pub fn is_multiview(&self) -> bool {
        self.rendering.view_mask != 0
    }

    /// The views that each draw is repeated for: just 0 without multiview.
    pub fn views(&self) -> impl Iterator<Item = u32> + use<> {
        views(self.rendering)
    }

    pub fn layers(&self) -> impl Iterator<Item = u32> {
        layers(self.rendering)
    }

    pub fn format(&self, slot: AttachmentSlot) -> Option<&'static Format> {
        Some(self.slots[slot.index()].as_ref()?.level.format)
    }

    /// The fewest samples of any attachment. `None` without attachments.
    pub fn samples(&self) -> Option<u32> {
        // Each count is one bit. `min` may be compiled to a comparison with an empty slot, which Memcheck reports.
        let counts = self.slots.iter().flatten().fold(0, |counts, target| counts | target.samples as u32);
        (counts != 0).then(|| 1 << counts.trailing_zeros())
    }

    pub fn has_pending_clears(&self) -> bool {
        self.slots.iter().flatten().any(|target| matches!(target.start, Start::Clear(_)))
    }

    pub(super) fn touches_empty_tiles(&self, finish: Finish) -> bool {
        finish != Finish::Wave && self.has_pending_clears()
            || self.slots.iter().flatten().any(|target| target.resolve_at(finish).is_some())
    }

    /// Whether a tile in which nothing has been drawn must be loaded to be resolved.
    pub(super) fn resolves_from_memory(&self, finish: Finish) -> bool {
        let is_loaded =
            |target: &Target| target.resolve_at(finish).is_some() && !matches!(target.start, Start::Clear(_));
        self.slots.iter().flatten().any(is_loaded)
    }

    /// The size of one layer of the multisampled attachments.
    pub fn multisampled_bytes(&self) -> usize {
        let multisampled = self.slots.iter().flatten().filter(|target| target.samples > 1);
        self.area.area() * multisampled.map(Target::pixel_bytes).sum::<usize>()
    }

    /// The size of a pixel in all attachments.
    pub(super) fn pixel_bytes(&self) -> usize {
        self.slots.iter().flatten().map(Target::pixel_bytes).sum()
    }

    pub(super) fn is_fresh(&self, tile: u32) -> bool {
        self.loaded.get(tile as usize) != Some(&true)
    }

    /// Notes which tiles a wave has left in memory.
    pub(super) fn note_loaded(&mut self, tiles: &[Range<u32>], finish: Finish) {
        if finish == Finish::Wave {
            self.loaded.resize(self.tiles().area(), false);
            tiles.iter().cloned().flatten().for_each(|tile| self.loaded[tile as usize] = true);
        } else {
            self.slots.iter_mut().flatten().for_each(|target| target.start = Start::Memory);
        }
    }
}
