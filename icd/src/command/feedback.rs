//! Transform feedback.

use super::Recording;
use crate::error::{Error, Result};
use crate::ffi::{Array, Count};
use crate::resource::buffer::Buffer;
use ash::vk;
use pumice_runtime::command::{ByteCountDraw, Command, FeedbackCounters};

const COUNTER_BYTES: u64 = size_of::<u32>() as u64;

pub(super) fn past_limit() -> Error {
    Error::invalid("a binding is past maxTransformFeedbackBuffers")
}

pub fn cmd_bind_transform_feedback_buffers(
    mut recorder: Recording,
    first: u32,
    count: Count,
    buffers: Array<vk::Buffer>,
    offsets: Array<u64>,
    sizes: Array<u64>,
) -> Result {
    for (index, (buffer, &offset)) in buffers.of(count).objects().zip(offsets.of(count).as_slice()).enumerate() {
        let size = sizes.of(count).get(index).copied().unwrap_or(vk::WHOLE_SIZE);
        *recorder.feedback_buffers.get_mut(first as usize + index).ok_or_else(past_limit)? =
            buffer.memory()?.clamped(offset, size);
    }
    Ok(())
}

fn counters(first: u32, count: Count, buffers: Array<vk::Buffer>, offsets: Array<u64>) -> Result<FeedbackCounters> {
    let mut counters = FeedbackCounters::default();
    for (index, buffer) in buffers.of(count).each().enumerate() {
        let offset = offsets.of(count).get(index).copied().unwrap_or(0);
        let counter = buffer.optional().map(|buffer| buffer.range(offset, COUNTER_BYTES)).transpose()?;
        *counters.get_mut(first as usize + index).ok_or_else(past_limit)? = counter;
    }
    Ok(counters)
}

pub fn cmd_begin_transform_feedback(
    mut recorder: Recording,
    first: u32,
    count: Count,
    buffers: Array<vk::Buffer>,
    offsets: Array<u64>,
) -> Result {
    let (counters, buffers) =
        (Box::new(counters(first, count, buffers, offsets)?), Box::new(recorder.feedback_buffers));
    recorder.push(Command::BeginFeedback { buffers, counters });
    Ok(())
}

pub fn cmd_end_transform_feedback(
    mut recorder: Recording,
    first: u32,
    count: Count,
    buffers: Array<vk::Buffer>,
    offsets: Array<u64>,
) -> Result {
    recorder.push(Command::EndFeedback(Box::new(counters(first, count, buffers, offsets)?)));
    Ok(())
}

pub fn cmd_draw_indirect_byte_count(
    mut recorder: Recording,
    instance_count: u32,
    first_instance: u32,
    buffer: &Buffer,
    offset: u64,
    counter_offset: u32,
    stride: u32,
) -> Result {
    let draw = ByteCountDraw {
        counter: buffer.range(offset, COUNTER_BYTES)?,
        counter_offset,
        stride,
        instance_count,
        first_instance,
    };
    recorder.draw(Command::DrawByteCount(Box::new(draw)))
}
