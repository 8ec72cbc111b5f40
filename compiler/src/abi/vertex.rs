//! What a vertex shader reads and writes.
//!
//! Outputs go to one record of 32-bit words per vertex. A value's place depends only on its location, so stages are
//! compiled apart and never linked. The rarely used built-ins lie before word 0, where they cost nothing when absent.

use super::{MAX_DISTANCES, MAX_LOCATIONS, Row};

/// The first of the four words of `Position`.
pub const POSITION: i32 = 0;
pub const POINT_SIZE: i32 = -4;
pub const LAYER: i32 = -3;
pub const VIEWPORT_INDEX: i32 = -2;
pub const PRIMITIVE_ID: i32 = -1;
pub const CLIP_DISTANCE: i32 = POINT_SIZE - MAX_DISTANCES as i32;
pub const CULL_DISTANCE: i32 = CLIP_DISTANCE - MAX_DISTANCES as i32;
/// How a geometry shader emitted the vertex.
pub const EMISSION: i32 = CULL_DISTANCE - 1;

/// The word of component 0 of a location.
pub const fn location(location: u32) -> i32 {
    4 + 4 * location as i32
}

/// The words of a record that a shader touches. Both ends are multiples of 4, and `Position` is always inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct RecordSpan {
    pub start: i32,
    pub end: i32,
}

impl Default for RecordSpan {
    fn default() -> Self {
        Self { start: POSITION, end: POSITION + 4 }
    }
}

impl RecordSpan {
    /// The span widened to hold `word`.
    pub fn with(self, word: i32) -> Self {
        self.union(Self { start: word & !3, end: (word & !3) + 4 })
    }

    pub fn union(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn words(self) -> usize {
        (self.end - self.start) as usize
    }
}

/// A batch of fetched vertices.
#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(C)]
pub struct Inputs {
    pub vertex_index: Row,
    pub instance_index: Row,
    /// By location and component, as `f32`, `i32` or `u32` bits.
    pub attributes: [[Row; 4]; MAX_LOCATIONS],
}
