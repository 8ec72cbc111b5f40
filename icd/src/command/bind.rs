//! Binding pipelines, shader objects, and vertex and index buffers.

use super::{Recorder, Recording};
use crate::error::{Error, Result};
use crate::ffi::{Array, Count, In};
use crate::pipeline::rays::Groups;
use crate::pipeline::shader::stage_of;
use crate::pipeline::{Pipeline, PipelineKind};
use crate::resource::buffer::Buffer;
use ash::vk;
use pumice_compiler::Stage;
use pumice_runtime::command::Command;
use pumice_runtime::graphics::state::{IndexBuffer, IndexKind};
use pumice_runtime::memory::MemoryRange;
use std::sync::Arc;

pub fn cmd_bind_pipeline(mut recorder: Recording, _: vk::PipelineBindPoint, pipeline: &Pipeline) -> Result {
    match &pipeline.kind {
        PipelineKind::Compute(kernel) => recorder.push(Command::SetKernel(Arc::clone(kernel))),
        PipelineKind::Graphics(pipeline) => recorder.bind_graphics_pipeline(pipeline),
        PipelineKind::Rays(Groups { complete: Some(pipeline), .. }) => {
            recorder.push(Command::SetRayPipeline(Arc::clone(pipeline)))
        }
        PipelineKind::Library(_) | PipelineKind::Rays(_) => {
            return Err(Error::invalid("a pipeline library cannot be bound"));
        }
    }
    Ok(())
}

pub fn cmd_bind_shaders(
    mut recorder: Recording,
    count: Count,
    stages: Array<vk::ShaderStageFlags>,
    shaders: Array<vk::ShaderEXT>,
) {
    let mut shaders = shaders.of(count).each();
    for &stage in stages.of(count).as_slice() {
        let object = shaders.next().and_then(In::optional);
        match (stage_of(stage), object.and_then(|object| object.kernel.as_ref())) {
            (_, Some(kernel)) => recorder.push(Command::SetKernel(Arc::clone(kernel))),
            // A stage that the device lacks can only be unbound, and no dispatch may follow unbinding compute.
            (None | Some(Stage::Compute | pumice_compiler::ray_stage!()), _) => {}
            (Some(stage), _) => recorder.bind_graphics_shader(stage, object.map(|object| Arc::clone(&object.shader))),
        }
    }
}

pub fn cmd_bind_index_buffer(recorder: Recording, buffer: Option<&Buffer>, offset: u64, kind: vk::IndexType) -> Result {
    cmd_bind_index_buffer2(recorder, buffer, offset, vk::WHOLE_SIZE, kind)
}

pub fn cmd_bind_index_buffer2(
    mut recorder: Recording,
    buffer: Option<&Buffer>,
    offset: u64,
    size: u64,
    kind: vk::IndexType,
) -> Result {
    recorder.bind_indices(buffer.map_or(Ok(MemoryRange::EMPTY), Buffer::memory)?.clamped(offset, size), kind)
}

impl Recorder {
    pub(super) fn bind_indices(&mut self, memory: MemoryRange, kind: vk::IndexType) -> Result {
        let kind = match kind {
            vk::IndexType::UINT8_KHR => IndexKind::U8,
            vk::IndexType::UINT16 => IndexKind::U16,
            vk::IndexType::UINT32 => IndexKind::U32,
            other => return Err(Error::unsupported(format_args!("the index type {other:?}"))),
        };
        self.push(Command::SetIndexBuffer(IndexBuffer { memory, kind, custom_restart: None }));
        Ok(())
    }
}

pub fn cmd_set_primitive_restart_index(mut recorder: Recording, index: u32) {
    recorder.push(Command::SetRestartIndex(index));
}

fn bind_vertex_buffers(
    recorder: &mut Recording,
    first: u32,
    buffers: In<[vk::Buffer]>,
    offsets: &[u64],
    sizes: &[u64],
) -> Result {
    let slots = recorder.vertex_buffers_mut().iter_mut().skip(first as usize);
    for (index, ((slot, buffer), &offset)) in slots.zip(buffers.each()).zip(offsets).enumerate() {
        let memory = buffer.optional().map_or(Ok(MemoryRange::EMPTY), Buffer::memory)?;
        *slot = memory.clamped(offset, sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE));
    }
    Ok(())
}

pub fn cmd_bind_vertex_buffers(
    mut recorder: Recording,
    first: u32,
    count: Count,
    buffers: Array<vk::Buffer>,
    offsets: Array<u64>,
) -> Result {
    bind_vertex_buffers(&mut recorder, first, buffers.of(count), &offsets.of(count), &[])
}

pub fn cmd_bind_vertex_buffers2(
    mut recorder: Recording,
    first: u32,
    count: Count,
    buffers: Array<vk::Buffer>,
    offsets: Array<u64>,
    sizes: Array<u64>,
    strides: Array<u64>,
) -> Result {
    for (index, &stride) in (first as usize..).zip(strides.of(count).as_slice()) {
        recorder.dynamic_state_mut().vertex_bindings[index].stride = stride as u32;
    }
    bind_vertex_buffers(&mut recorder, first, buffers.of(count), &offsets.of(count), &sizes.of(count))
}
