//! Binding pipelines, descriptor sets, push constants, and vertex and index buffers.

use super::Recording;
use super::recorder::BindPoint;
use crate::descriptor::layout::PipelineLayout;
use crate::error::{Error, Result};
use crate::ffi::{Array, Count, In};
use crate::pipeline::Pipeline;
use crate::resource::buffer::Buffer;
use ash::vk;
use pumice_compiler::abi::BoundSet;
use pumice_runtime::command::Command;
use pumice_runtime::graphics::state::{IndexBuffer, IndexKind};
use pumice_runtime::memory::MemoryRange;
use std::ffi::c_void;
use std::sync::Arc;

pub fn cmd_bind_pipeline(mut recorder: Recording, _: vk::PipelineBindPoint, pipeline: &Pipeline) {
    match pipeline {
        Pipeline::Compute(kernel) => recorder.push(Command::SetKernel(Arc::clone(kernel))),
        Pipeline::Graphics(pipeline) => recorder.bind_graphics_pipeline(pipeline),
    }
}

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn cmd_bind_descriptor_sets(
    mut recorder: Recording,
    point: vk::PipelineBindPoint,
    _: &PipelineLayout,
    first: u32,
    count: Count,
    sets: Array<vk::DescriptorSet>,
    offset_count: Count,
    offsets: Array<u32>,
) -> Result {
    let point = match point {
        vk::PipelineBindPoint::GRAPHICS => BindPoint::Graphics,
        vk::PipelineBindPoint::COMPUTE => BindPoint::Compute,
        other => return Err(Error::unsupported(format_args!("the bind point {other:?}"))),
    };
    let mut offsets = offsets.of(offset_count).as_slice();
    for (index, set) in (first as usize..).zip(sets.of(count).each()) {
        let mut bound = BoundSet::default();
        if let Some(set) = set.optional() {
            (bound.memory, bound.size) = (set.memory().address(), set.memory().len() as u32);
            if set.layout.dynamic_offsets > 0 {
                let own = offsets
                    .split_off(..set.layout.dynamic_offsets)
                    .ok_or_else(|| Error::invalid("too few dynamic offsets"))?;
                (bound.dynamic_offsets, bound.dynamic_offsets_size) =
                    (recorder.add_dynamic_offsets(own), size_of_val(own) as u32);
            }
        }
        *recorder
            .bindings_mut(point)
            .sets
            .get_mut(index)
            .ok_or_else(|| Error::invalid("a set is past maxBoundDescriptorSets"))? = bound;
    }
    Ok(())
}

pub fn cmd_push_constants(
    mut recorder: Recording,
    _: &PipelineLayout,
    stages: vk::ShaderStageFlags,
    offset: u32,
    size: Count,
    values: Array<c_void>,
) -> Result {
    let values = values.bytes(size);
    let points = [
        (BindPoint::Graphics, vk::ShaderStageFlags::ALL_GRAPHICS),
        (BindPoint::Compute, vk::ShaderStageFlags::COMPUTE),
    ];
    for (point, _) in points.into_iter().filter(|(_, own)| stages.intersects(*own)) {
        let range =
            recorder.bindings_mut(point).push_constants.get_mut(offset as usize..offset as usize + values.len());
        range.ok_or_else(|| Error::invalid("push constants are past maxPushConstantsSize"))?.copy_from_slice(values);
    }
    Ok(())
}

pub fn cmd_bind_index_buffer(mut recorder: Recording, buffer: &Buffer, offset: u64, kind: vk::IndexType) -> Result {
    let kind = match kind {
        vk::IndexType::UINT8_KHR => IndexKind::U8,
        vk::IndexType::UINT16 => IndexKind::U16,
        vk::IndexType::UINT32 => IndexKind::U32,
        other => return Err(Error::unsupported(format_args!("the index type {other:?}"))),
    };
    recorder.push(Command::SetIndexBuffer(IndexBuffer { memory: buffer.memory()?.tail(offset), kind }));
    Ok(())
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
