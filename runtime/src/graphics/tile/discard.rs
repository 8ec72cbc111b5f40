//! The discard rectangles test.

use super::{BLOCK_PIXELS, LANE_X, LANE_Y};
use crate::graphics::rect::Rect;
use crate::graphics::state::{DiscardRectangles, MAX_DISCARD_RECTANGLES};
use ash::vk;

pub struct DiscardTest {
    /// Those that are not used are empty.
    rectangles: [Rect; MAX_DISCARD_RECTANGLES],
    keeps_inside: bool,
}

impl DiscardTest {
    /// `None` if the test changes no coverage.
    pub fn new(state: &DiscardRectangles) -> Option<Self> {
        let count = state.count.map_or(MAX_DISCARD_RECTANGLES, usize::from);
        let rectangle = |index: usize| if index < count { state.rectangles[index].into() } else { Rect::default() };
        (state.enable && count > 0).then(|| Self {
            rectangles: std::array::from_fn(rectangle),
            keeps_inside: state.mode == vk::DiscardRectangleModeEXT::INCLUSIVE,
        })
    }

    /// The lanes that pass, of the block whose first pixel in the framebuffer is `corner`.
    pub fn passing(&self, corner: [usize; 2]) -> u16 {
        let lanes_within = |rectangle: &Rect, axis: usize, offsets: [i32; BLOCK_PIXELS]| {
            let is_within = |lane: usize| rectangle.range(axis).contains(&(corner[axis] + offsets[lane] as usize));
            (0..BLOCK_PIXELS).fold(0, |lanes, lane| lanes | u16::from(is_within(lane)) << lane)
        };
        let used = self.rectangles.iter().filter(|rectangle| !rectangle.is_empty());
        let inside = used.fold(0, |lanes, it| lanes | lanes_within(it, 0, LANE_X) & lanes_within(it, 1, LANE_Y));
        if self.keeps_inside { inside } else { !inside }
    }
}
