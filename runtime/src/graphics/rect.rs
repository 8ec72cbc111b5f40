//! Rectangles of pixels.

use ash::vk;
use std::ops::Range;

/// No framebuffer reaches this far.
const LIMIT: i64 = u16::MAX as i64;

/// The pixels from `start` up to but excluding `end`, on each axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub start: [u16; 2],
    pub end: [u16; 2],
}

impl Rect {
    /// The part of any rectangle that a framebuffer could hold.
    #[inline(always)]
    pub fn clamped(start: [i64; 2], end: [i64; 2]) -> Self {
        let clamp = |value: i64| value.clamp(0, LIMIT) as u16;
        Self { start: [clamp(start[0]), clamp(start[1])], end: [clamp(end[0]), clamp(end[1])] }
    }

    #[inline(always)]
    pub fn intersect(self, other: Self) -> Self {
        Self {
            start: [self.start[0].max(other.start[0]), self.start[1].max(other.start[1])],
            end: [self.end[0].min(other.end[0]), self.end[1].min(other.end[1])],
        }
    }

    /// The least rectangle that holds both.
    #[inline(always)]
    pub fn union(self, other: Self) -> Self {
        Self {
            start: [self.start[0].min(other.start[0]), self.start[1].min(other.start[1])],
            end: [self.end[0].max(other.end[0]), self.end[1].max(other.end[1])],
        }
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        (self.start[0] >= self.end[0]) | (self.start[1] >= self.end[1])
    }

    #[inline(always)]
    pub fn range(self, axis: usize) -> Range<usize> {
        self.start[axis].into()..self.end[axis].into()
    }

    /// The squares of this size, in a grid from 0, that the rectangle touches.
    #[inline(always)]
    pub fn cells(self, size: usize) -> Self {
        let size = size as u16;
        Self {
            start: [self.start[0] / size, self.start[1] / size],
            end: [self.end[0].div_ceil(size), self.end[1].div_ceil(size)],
        }
    }

    /// Whether two rectangles that are not empty have the same [`Self::cells`], whose size is a power of 2.
    #[inline(always)]
    pub fn has_cells_of(self, other: Self, size: usize) -> bool {
        // No end is 0, so nothing is borrowed.
        let pixels =
            |rect: Self| bytemuck::cast::<_, u64>([rect.start, rect.end]) - bytemuck::cast::<_, u64>([0u16, 0, 1, 1]);
        (pixels(self) ^ pixels(other)) & bytemuck::cast::<_, u64>([!(size as u16 - 1); 4]) == 0
    }

    #[inline(always)]
    pub fn area(self) -> usize {
        self.range(0).len() * self.range(1).len()
    }
}

impl From<vk::Rect2D> for Rect {
    fn from(vk::Rect2D { offset, extent }: vk::Rect2D) -> Self {
        let start = [offset.x, offset.y].map(i64::from);
        Self::clamped(start, [start[0] + i64::from(extent.width), start[1] + i64::from(extent.height)])
    }
}
