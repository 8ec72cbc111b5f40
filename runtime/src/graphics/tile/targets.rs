//! The attachments of a render pass, as the tiles see them.

use super::{Finish, TILE, TileArea};
use crate::format::{Aspect, Format, TexelBytes};
use crate::graphics::rect::Rect;
use crate::graphics::state::{Attachment, AttachmentSlot, Load, Rendering, ResolveMode};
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
    pub resolve: Option<(Level, ResolveMode)>,
}

impl Target {
    fn new(attachment: &Attachment, aspect: Aspect) -> Option<Self> {
        let first_level = |view: &ImageView| Some(view.plane(aspect)?.levels()[0]);
        let level = first_level(&attachment.view)?;
        let start = match attachment.load {
            Load::Keep => Start::Memory,
            Load::Clear(value) => Start::Clear(level.format.pack_texel(value)),
            Load::DontCare => Start::Undefined,
        };
        let resolve = attachment.resolve.as_ref().and_then(|resolve| Some((first_level(&resolve.view)?, resolve.mode)));
        Some(Self { aspect, level, samples: attachment.view.samples as usize, start, store: attachment.store, resolve })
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
            Some(color) => Target::new(color.as_ref()?, Aspect::Color),
            None if index == AttachmentSlot::Depth.index() => Target::new(rendering.depth.as_ref()?, Aspect::Depth),
            None => Target::new(rendering.stencil.as_ref()?, Aspect::Stencil),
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
        let mask = self.rendering.view_mask.max(1);
        (0..=mask.ilog2()).filter(move |view| mask >> view & 1 == 1)
    }

    pub fn layers(&self) -> impl Iterator<Item = u32> {
        let (views, layers) = if self.is_multiview() { (usize::MAX, 0) } else { (0, self.rendering.layers) };
        self.views().take(views).chain(0..layers)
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
            || finish == Finish::End && self.slots.iter().flatten().any(|target| target.resolve.is_some())
    }

    /// Whether a tile in which nothing has been drawn must be loaded to be resolved.
    pub(super) fn resolves_from_memory(&self, finish: Finish) -> bool {
        let is_loaded = |target: &Target| target.resolve.is_some() && !matches!(target.start, Start::Clear(_));
        finish == Finish::End && self.slots.iter().flatten().any(is_loaded)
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
