//! The state of a command buffer while it is recorded.
//!
//! Binding something only changes a field here. The next draw or dispatch records what has changed since the last.

use super::subpass::PassInstance;
use crate::error::{Error, Result, Status};
use crate::pipeline::{DrawKind, GraphicsPipeline, Shaders};
use ash::vk;
use pumice_compiler::abi::primitive::MAX_FEEDBACK_BUFFERS;
use pumice_compiler::abi::{BoundSets, PUSH_CONSTANT_BYTES, PushConstants};
use pumice_compiler::{Shader, Stage};
use pumice_runtime::command::{Command, CommandList};
use pumice_runtime::footprint::is_host_short;
use pumice_runtime::graphics::state::{ColorLocations, FixedState, Rendering, VertexBuffers};
use pumice_runtime::memory::{Allocation, MemoryRange};
use pumice_runtime::rays::launch::Launches;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BindPoint {
    Graphics,
    Compute,
    RayTracing,
}

const BIND_POINTS: usize = BindPoint::RayTracing as usize + 1;

/// What draws take their shaders from.
enum Graphics {
    Pipeline(Arc<GraphicsPipeline>),
    /// Shader objects, for which all state is dynamic.
    Shaders(Shaders),
}

pub struct Recorder {
    list: CommandList,
    /// The list, once recording has ended.
    finished: Option<Arc<CommandList>>,
    /// The first error, which `vkEndCommandBuffer` returns.
    error: Option<vk::Result>,
    /// Whether the host has refused memory. The list is then given up, and nothing more is added.
    starved: bool,

    sets: [BoundSets; BIND_POINTS],
    push_constants: [PushConstants; BIND_POINTS],
    /// For each bind point, how far the ranges reach of the layouts that have pushed constants.
    push_constant_bytes: [usize; BIND_POINTS],
    /// Whose sets, and whose push constants, the list has as they are now.
    recorded_sets: Option<BindPoint>,
    recorded_push_constants: Option<BindPoint>,

    /// For each bind point, the memory of the set that was pushed last.
    pub(super) pushed_sets: [MemoryRange; BIND_POINTS],
    pub(super) feedback_buffers: [MemoryRange; MAX_FEEDBACK_BUFFERS],

    graphics: Graphics,
    dynamic_state: FixedState,
    state_changed: bool,
    /// What the last draw state in the list is for.
    draw_kind: DrawKind,
    vertex_buffers: VertexBuffers,
    vertex_buffers_changed: bool,

    /// The view mask of the current pass, or 0.
    pub(super) view_mask: u32,
    pub(super) pass: Option<PassInstance>,
    /// With `PUMICE_SHUFFLE`, the pass that follows the current one.
    pub(super) spoiling: Option<Box<Rendering>>,
}

impl Recorder {
    /// `list` is empty.
    pub(super) fn new(list: CommandList) -> Self {
        Self {
            list,
            finished: None,
            error: None,
            starved: false,
            sets: Default::default(),
            push_constants: [[0; PUSH_CONSTANT_BYTES]; BIND_POINTS],
            push_constant_bytes: [0; BIND_POINTS],
            recorded_sets: None,
            recorded_push_constants: None,
            pushed_sets: Default::default(),
            feedback_buffers: Default::default(),
            graphics: Graphics::Shaders(Shaders::default()),
            dynamic_state: FixedState::default(),
            state_changed: true,
            draw_kind: DrawKind::Vertices,
            vertex_buffers: VertexBuffers::default(),
            vertex_buffers_changed: false,
            view_mask: 0,
            pass: None,
            spoiling: None,
        }
    }

    /// Gives up the list's memory, without its commands.
    pub(super) fn take_emptied(&mut self) -> CommandList {
        let mut list = self.finished.take().and_then(Arc::into_inner).unwrap_or(std::mem::take(&mut self.list));
        list.clear();
        list
    }

    /// Forgets everything. Unless `release` is set, the list's memory is kept for the next recording.
    pub(super) fn reset(&mut self, release: bool) {
        *self = Self::new(if release { CommandList::default() } else { self.take_emptied() });
    }

    pub fn fail(&mut self, code: vk::Result) {
        self.error.get_or_insert(code);
    }

    /// Whether the list may grow. Every addition asks first, so little of the allocator's reserve is ever taken.
    #[inline]
    fn has_room(&mut self) -> bool {
        if !self.starved && is_host_short() {
            self.starve();
        }
        !self.starved
    }

    #[cold]
    fn starve(&mut self) {
        // The pushed sets are in the list's memory.
        (self.starved, self.list, self.pushed_sets) = (true, CommandList::default(), Default::default());
    }

    /// An error in `Ok` was reported when it happened.
    pub(super) fn end(&mut self) -> Status {
        if !self.has_room() {
            return Err(Error::out_of_host_memory());
        }
        Ok(self.error.unwrap_or_else(|| {
            self.finished = Some(Arc::new(std::mem::take(&mut self.list)));
            vk::Result::SUCCESS
        }))
    }

    pub(super) fn executable(&self) -> Result<Arc<CommandList>> {
        self.finished.clone().ok_or_else(|| Error::invalid("a command buffer is not in the executable state"))
    }

    #[inline]
    pub fn push(&mut self, command: Command) {
        if self.has_room() {
            self.list.push(command);
        }
    }

    /// How many queries one query takes here.
    pub fn view_count(&self) -> u32 {
        self.view_mask.count_ones().max(1)
    }

    #[inline]
    pub(super) fn sets_mut(&mut self, point: BindPoint) -> &mut BoundSets {
        self.recorded_sets.take_if(|recorded| *recorded == point);
        &mut self.sets[point as usize]
    }

    /// Shaders may read the first `used` bytes.
    #[inline]
    pub(super) fn push_constants_mut(&mut self, point: BindPoint, used: usize) -> &mut PushConstants {
        self.recorded_push_constants.take_if(|recorded| *recorded == point);
        let bytes = &mut self.push_constant_bytes[point as usize];
        *bytes = used.clamp(*bytes, PUSH_CONSTANT_BYTES);
        &mut self.push_constants[point as usize]
    }

    pub(super) fn add_dynamic_offsets(&mut self, offsets: &[u32]) -> u64 {
        if self.has_room() { self.list.add_dynamic_offsets(offsets) } else { 0 }
    }

    pub(super) fn keep(&mut self, allocation: Allocation) {
        self.list.keep(allocation);
        if !self.has_room() {
            self.starve();
        }
    }

    pub(super) fn bind_graphics_pipeline(&mut self, pipeline: &Arc<GraphicsPipeline>) {
        if !matches!(&self.graphics, Graphics::Pipeline(bound) if Arc::ptr_eq(bound, pipeline)) {
            self.graphics = Graphics::Pipeline(Arc::clone(pipeline));
            self.state_changed = true;
        }
    }

    pub(super) fn bind_graphics_shader(&mut self, stage: Stage, shader: Option<Arc<Shader>>) {
        let mut shaders = match &mut self.graphics {
            Graphics::Pipeline(_) => Shaders::default(),
            Graphics::Shaders(shaders) => std::mem::take(shaders),
        };
        shaders.set(stage, shader);
        (self.graphics, self.state_changed) = (Graphics::Shaders(shaders), true);
    }

    pub(super) fn dynamic_state_mut(&mut self) -> &mut FixedState {
        self.state_changed |= !matches!(&self.graphics, Graphics::Pipeline(bound) if !bound.has_dynamic_state());
        &mut self.dynamic_state
    }

    /// A pipeline must agree with these and has its own copy, so only shader objects use them.
    pub(super) fn set_color_locations(&mut self, locations: ColorLocations) {
        if self.dynamic_state.color_locations != locations {
            self.dynamic_state_mut().color_locations = locations;
        }
    }

    pub(super) fn vertex_buffers_mut(&mut self) -> &mut VertexBuffers {
        self.vertex_buffers_changed = true;
        &mut self.vertex_buffers
    }

    #[inline]
    fn record_bindings(&mut self, point: BindPoint) {
        if self.recorded_sets.replace(point) != Some(point) {
            self.list.set_descriptor_sets(&self.sets[point as usize]);
        }
        if self.recorded_push_constants.replace(point) != Some(point) {
            // A bind point that has pushed nothing reads zeros.
            let used = match self.push_constant_bytes[point as usize] {
                0 => PUSH_CONSTANT_BYTES,
                bytes => bytes,
            };
            self.list.set_push_constants(&self.push_constants[point as usize][..used]);
        }
    }

    #[inline]
    pub(super) fn dispatch(&mut self, command: Command) {
        if self.has_room() {
            self.record_bindings(BindPoint::Compute);
            self.list.push(command);
        }
    }

    pub(super) fn trace(&mut self, launches: Launches) {
        if self.has_room() {
            self.record_bindings(BindPoint::RayTracing);
            self.list.push(Command::TraceRays(Box::new(launches)));
        }
    }

    #[inline]
    pub(super) fn draw(&mut self, command: Command) -> Result {
        self.draw_of(DrawKind::Vertices, command)
    }

    #[inline]
    pub(super) fn draw_of(&mut self, kind: DrawKind, command: Command) -> Result {
        if !self.has_room() {
            return Ok(());
        }
        if self.state_changed || kind != self.draw_kind {
            let state = match &self.graphics {
                Graphics::Pipeline(pipeline) => {
                    (pipeline.kind() == kind).then(|| pipeline.draw_state(&self.dynamic_state))
                }
                Graphics::Shaders(shaders) => shaders.draw_state(kind, &self.dynamic_state).map(Arc::new),
            };
            let state = state.ok_or_else(|| {
                Error::invalid(match kind {
                    DrawKind::Vertices => "no graphics pipeline or vertex shader is bound for a draw of vertices",
                    DrawKind::Meshes => "no mesh pipeline or mesh shader is bound for a draw of meshes",
                })
            })?;
            self.list.push(Command::SetDrawState(state));
            (self.state_changed, self.draw_kind) = (false, kind);
        }
        if std::mem::take(&mut self.vertex_buffers_changed) {
            self.list.push(Command::SetVertexBuffers(Box::new(self.vertex_buffers)));
        }
        self.record_bindings(BindPoint::Graphics);
        self.list.push(command);
        Ok(())
    }
}
