//! `VK_KHR_device_address_commands`: the commands that take an address where their twins take a buffer.

use super::{Recording, feedback};
use crate::error::Result;
use crate::ffi::newer::{self, AddressFlags, AddressRange, StridedRange};
use crate::ffi::{Array, Count, In, array, object};
use crate::pipeline::DrawKind;
use crate::query::QueryPool;
use crate::resource::buffer::memory_at;
use crate::resource::regions::{Direction, ImageBox};
use ash::vk;
use pumice_runtime::command::{ByteCountDraw, Command, FeedbackCounters, IndirectDraws, QueryCopy};
use pumice_runtime::memory::MemoryRange;
use pumice_runtime::transfer::{BufferLayout, Transfer};
use std::ffi::c_void;

/// The start of a range, which is all that its command reads.
fn first<T>(range: AddressRange) -> Result<MemoryRange> {
    memory_at(AddressRange { size: size_of::<T>() as u64, ..range })
}

pub fn cmd_bind_index_buffer(mut recorder: Recording, info: In<newer::BindIndexBuffer3Info>) -> Result {
    recorder.bind_indices(memory_at(info.range)?, info.index_type)
}

pub fn cmd_bind_vertex_buffers(
    mut recorder: Recording,
    first: u32,
    count: Count,
    bindings: Array<newer::BindVertexBuffer3Info>,
) -> Result {
    for (index, binding) in (first as usize..).zip(bindings.of(count).each()) {
        recorder.vertex_buffers_mut()[index] = memory_at(binding.vertices.range)?;
        if binding.set_stride != vk::FALSE {
            recorder.dynamic_state_mut().vertex_bindings[index].stride = binding.vertices.stride as u32;
        }
    }
    Ok(())
}

fn draws(indexed: bool, at: StridedRange, max_count: u32, count: Option<AddressRange>) -> Result<Box<IndirectDraws>> {
    let (commands, count) = (memory_at(at.range)?, count.map(first::<u32>).transpose()?);
    Ok(Box::new(IndirectDraws { indexed, commands, stride: at.stride as u32, max_count, count }))
}

pub fn cmd_draw_indirect<const INDEXED: bool>(mut recorder: Recording, info: In<newer::DrawIndirect2Info>) -> Result {
    recorder.draw(Command::DrawIndirect(draws(INDEXED, info.draws, info.draw_count, None)?))
}

pub fn cmd_draw_indirect_count<const INDEXED: bool>(
    mut recorder: Recording,
    info: In<newer::DrawIndirectCount2Info>,
) -> Result {
    recorder.draw(Command::DrawIndirect(draws(INDEXED, info.draws, info.max_draw_count, Some(info.count))?))
}

pub fn cmd_draw_mesh_tasks_indirect(mut recorder: Recording, info: In<newer::DrawIndirect2Info>) -> Result {
    recorder.draw_of(DrawKind::Meshes, Command::DrawMeshesIndirect(draws(false, info.draws, info.draw_count, None)?))
}

pub fn cmd_draw_mesh_tasks_indirect_count(mut recorder: Recording, info: In<newer::DrawIndirectCount2Info>) -> Result {
    let draws = draws(false, info.draws, info.max_draw_count, Some(info.count))?;
    recorder.draw_of(DrawKind::Meshes, Command::DrawMeshesIndirect(draws))
}

pub fn cmd_dispatch_indirect(mut recorder: Recording, info: In<newer::DispatchIndirect2Info>) -> Result {
    recorder.dispatch(Command::DispatchIndirect(first::<[u32; 3]>(info.range)?));
    Ok(())
}

pub fn cmd_begin_conditional_rendering(
    mut recorder: Recording,
    info: In<newer::ConditionalRenderingBeginInfo2>,
) -> Result {
    let inverted = info.flags.contains(vk::ConditionalRenderingFlagsEXT::INVERTED);
    recorder.push(Command::BeginCondition { value: first::<u32>(info.range)?, inverted });
    Ok(())
}

pub fn cmd_copy_memory(mut recorder: Recording, info: In<newer::CopyDeviceMemoryInfo>) -> Result {
    for region in array!(info.p_regions, region_count).each() {
        // The destination may be the longer one.
        let destination = memory_at(AddressRange { size: region.source.size, ..region.destination })?;
        recorder.transfer(Transfer::Copy { source: memory_at(region.source)?.into(), destination: destination.into() });
    }
    Ok(())
}

fn copy_memory_and_image(
    mut recorder: Recording,
    direction: Direction,
    info: In<newer::CopyDeviceMemoryImageInfo>,
) -> Result {
    for region in array!(info.p_regions, region_count).each() {
        let layout = BufferLayout { row_length: region.row_length, image_height: region.image_height };
        for part in ImageBox::each(object!(info.image), region.subresource, region.offset, region.extent)? {
            recorder.transfer(part.copy(direction, memory_at(region.range)?, layout));
        }
    }
    Ok(())
}

pub fn cmd_copy_memory_to_image(recorder: Recording, info: In<newer::CopyDeviceMemoryImageInfo>) -> Result {
    copy_memory_and_image(recorder, Direction::ToImage, info)
}

pub fn cmd_copy_image_to_memory(recorder: Recording, info: In<newer::CopyDeviceMemoryImageInfo>) -> Result {
    copy_memory_and_image(recorder, Direction::FromImage, info)
}

pub fn cmd_update_memory(
    mut recorder: Recording,
    range: In<AddressRange>,
    _: AddressFlags,
    size: Count<u64>,
    data: Array<c_void>,
) -> Result {
    let destination = memory_at(AddressRange { size: size.get() as u64, ..*range })?;
    recorder.transfer(Transfer::Update { destination, data: data.bytes(size).into() });
    Ok(())
}

pub fn cmd_fill_memory(mut recorder: Recording, range: In<AddressRange>, _: AddressFlags, word: u32) -> Result {
    recorder.fill(memory_at(*range)?, word);
    Ok(())
}

pub fn cmd_copy_query_pool_results(
    mut recorder: Recording,
    pool: &QueryPool,
    first: u32,
    count: u32,
    results: In<StridedRange>,
    _: AddressFlags,
    flags: vk::QueryResultFlags,
) -> Result {
    let (queries, destination) = (pool.queries(first, count), memory_at(results.range)?);
    let copy = QueryCopy { queries, destination, stride: results.stride, flags };
    recorder.push(Command::CopyQueryResults(Box::new(copy)));
    Ok(())
}

type FeedbackRanges<'a> = Array<'a, newer::BindTransformFeedbackBuffer2Info>;

pub fn cmd_bind_transform_feedback_buffers(
    mut recorder: Recording,
    first: u32,
    count: Count,
    bindings: FeedbackRanges,
) -> Result {
    for (index, binding) in (first as usize..).zip(bindings.of(count).each()) {
        *recorder.feedback_buffers.get_mut(index).ok_or_else(feedback::past_limit)? = memory_at(binding.range)?;
    }
    Ok(())
}

fn counters(first_index: u32, count: Count, ranges: FeedbackRanges) -> Result<Box<FeedbackCounters>> {
    let mut counters = Box::<FeedbackCounters>::default();
    for (index, it) in (first_index as usize..).zip(ranges.of(count).each()).filter(|(_, it)| it.range.size != 0) {
        *counters.get_mut(index).ok_or_else(feedback::past_limit)? = Some(first::<u32>(it.range)?);
    }
    Ok(counters)
}

pub fn cmd_begin_transform_feedback(mut recorder: Recording, first: u32, count: Count, at: FeedbackRanges) -> Result {
    let buffers = Box::new(recorder.feedback_buffers);
    recorder.push(Command::BeginFeedback { buffers, counters: counters(first, count, at)? });
    Ok(())
}

pub fn cmd_end_transform_feedback(mut recorder: Recording, first: u32, count: Count, at: FeedbackRanges) -> Result {
    recorder.push(Command::EndFeedback(counters(first, count, at)?));
    Ok(())
}

pub fn cmd_draw_indirect_byte_count(
    mut recorder: Recording,
    instance_count: u32,
    first_instance: u32,
    counter: In<newer::BindTransformFeedbackBuffer2Info>,
    counter_offset: u32,
    stride: u32,
) -> Result {
    let counter = first::<u32>(counter.range)?;
    let draw = ByteCountDraw { counter, counter_offset, stride, instance_count, first_instance };
    recorder.draw(Command::DrawByteCount(Box::new(draw)))
}
