//! Queues draws of meshes, through the task stage if they have one.

use super::backlog::Source;
use super::geometry::{self, Launch};
use super::state::MeshDraw;
use super::tile::Finish;
use super::{BACKLOG_SHARE, RenderPass};
use pumice_compiler::abi::mesh::MAX_GRID;

impl<'a> RenderPass<'a> {
    /// Queues a draw. One with more workgroups than the device's limit draws nothing, as it might never end.
    pub fn draw_meshes(&mut self, draw: MeshDraw<'a>) {
        let shaders = draw.state.mesh_shaders();
        shaders.task.as_ref().unwrap_or(&shaders.mesh).check_mesh_draw(draw.grid, draw.is_indirect);
        let Some(count @ 1..) = MAX_GRID.count(draw.grid) else { return };
        self.load_input_attachments(draw.state);
        for view in self.targets.views() {
            let Some(task) = &shaders.task else {
                self.run_tasks();
                self.queue_meshes(draw, view, Launch { grid: draw.grid, payload: &[] });
                continue;
            };
            let mut left = 0..count;
            while !left.is_empty() {
                self.tasks.push(draw, view, task, &mut left);
                if self.tasks.is_full() {
                    self.run_tasks();
                }
            }
        }
    }

    /// Queues the meshes of the task workgroups that wait. It comes before anything else is queued or finished.
    #[inline]
    pub(super) fn run_tasks(&mut self) {
        if !self.tasks.is_empty() {
            let invocations =
                std::mem::take(&mut self.tasks).run(|draw, view, launch| self.queue_meshes(draw, view, launch));
            self.statistics.task_invocations += invocations;
        }
    }

    fn queue_meshes(&mut self, draw: MeshDraw<'a>, view: u32, Launch { grid, payload }: Launch) {
        let mut kept = None;
        for mut span in geometry::split_meshes(&draw, grid) {
            span.payload = kept.get_or_insert_with(|| self.backlog.add_payload(payload)).clone();
            self.backlog.push_draw(&self.targets, Source::Meshes(draw, span), view, false);
            if self.backlog.is_full(self.wave_bytes / BACKLOG_SHARE) {
                self.run(Finish::Wave);
                kept = None;
            }
        }
    }
}
