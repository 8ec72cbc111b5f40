//! The rasterising pipeline.

pub mod state;

use ash::vk;
use state::{AttachmentClear, Draw, Rendering, Statistics};

/// A render pass in progress on the queue's thread. Draws and clears are queued, and borrow from the command buffer.
pub struct RenderPass<'a> {
    rendering: &'a Rendering,
    statistics: Statistics,
}

impl<'a> RenderPass<'a> {
    pub fn begin(rendering: &'a Rendering) -> Self {
        Self { rendering, statistics: Statistics::default() }
    }

    /// Queues a draw.
    ///
    /// # Safety
    /// The descriptor sets in `draw.bindings`, and whatever the shaders reach through them, stay alive until the next
    /// flush.
    pub unsafe fn draw(&mut self, _draw: Draw<'a>) {
        unimplemented!("drawing");
    }

    /// Queues a clear of each rectangle in each attachment. With multiview, it applies to every view.
    pub fn clear_attachments(&mut self, _clears: &'a [AttachmentClear], _rects: &'a [vk::ClearRect]) {
        unimplemented!("clearing attachments");
    }

    /// Finishes everything queued, load operations included, and writes the attachments to memory.
    pub fn flush(&mut self) {
        unimplemented!("rendering to {:?}", self.rendering.area);
    }

    /// What the flushed draws have counted since the last call.
    pub fn take_statistics(&mut self) -> Statistics {
        std::mem::take(&mut self.statistics)
    }

    /// Finishes everything queued, stores and resolves. Gives the statistics that have not been taken.
    pub fn end(mut self) -> Statistics {
        self.flush();
        self.take_statistics()
    }
}
