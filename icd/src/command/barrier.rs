//! Barriers and events. Memory is coherent and images have one layout, so only the order of execution is left.

use super::{Recorder, Recording};
use crate::error::Result;
use crate::ffi::{Array, Count, In, array, object};
use crate::resource::image::Image;
use crate::sync::Event;
use ash::vk;
use pumice_runtime::command::Command;
use pumice_runtime::format::Aspect;
use pumice_runtime::settings::settings;
use pumice_runtime::shuffle;
use std::sync::Arc;

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn cmd_pipeline_barrier(
    mut recorder: Recording,
    _: vk::PipelineStageFlags,
    _: vk::PipelineStageFlags,
    _: vk::DependencyFlags,
    _: Count,
    _: Array<vk::MemoryBarrier>,
    _: Count,
    _: Array<vk::BufferMemoryBarrier>,
    image_count: Count,
    images: Array<vk::ImageMemoryBarrier>,
) -> Result {
    recorder.push(Command::Barrier);
    let Some(seed) = settings().shuffle else { return Ok(()) };
    let mut images = images.of(image_count).each();
    images.try_for_each(|it| {
        spoil(&mut recorder, seed, object!(it.image), [it.old_layout, it.new_layout], it.subresource_range)
    })
}

pub fn cmd_pipeline_barrier2(mut recorder: Recording, info: In<vk::DependencyInfo>) -> Result {
    recorder.push(Command::Barrier);
    let Some(seed) = settings().shuffle else { return Ok(()) };
    let mut images = array!(info.p_image_memory_barriers, image_memory_barrier_count).each();
    images.try_for_each(|it| {
        spoil(&mut recorder, seed, object!(it.image), [it.old_layout, it.new_layout], it.subresource_range)
    })
}

/// With `PUMICE_SHUFFLE`, a transition that may discard an image's contents does so, if the image can be cleared.
fn spoil(
    recorder: &mut Recorder,
    seed: u64,
    image: &Image,
    [old, new]: [vk::ImageLayout; 2],
    range: vk::ImageSubresourceRange,
) -> Result {
    let format = image.bound()?.info().format;
    if old != vk::ImageLayout::UNDEFINED || new == old || format.is_compressed() || format.is_ycbcr() {
        return Ok(());
    }
    // With maintenance9 such a transition is for some slices only, and without it for all.
    if image.slices_are_layers && (range.base_array_layer, range.layer_count) != (0, vk::REMAINING_ARRAY_LAYERS) {
        return Ok(());
    }
    let color = vk::ClearColorValue { uint32: shuffle::texel(seed, Aspect::Color) };
    recorder.clear_image(image, vk::ClearValue { color }, &[range])
}

/// Both versions, which differ only in how they name the stages.
pub fn cmd_set_event<Stages>(mut recorder: Recording, event: &Event, _: Stages) {
    recorder.push(Command::SetEvent(Arc::clone(&event.0)));
}

/// Both versions, which differ only in how they name the stages.
pub fn cmd_reset_event<Stages>(mut recorder: Recording, event: &Event, _: Stages) {
    recorder.push(Command::ResetEvent(Arc::clone(&event.0)));
}

fn wait_events(mut recorder: Recording, events: In<[vk::Event]>) {
    events.objects().for_each(|event| recorder.push(Command::WaitEvent(Arc::clone(&event.0))));
}

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn cmd_wait_events(
    recorder: Recording,
    count: Count,
    events: Array<vk::Event>,
    _: vk::PipelineStageFlags,
    _: vk::PipelineStageFlags,
    _: Count,
    _: Array<vk::MemoryBarrier>,
    _: Count,
    _: Array<vk::BufferMemoryBarrier>,
    _: Count,
    _: Array<vk::ImageMemoryBarrier>,
) {
    wait_events(recorder, events.of(count));
}

pub fn cmd_wait_events2(recorder: Recording, count: Count, events: Array<vk::Event>, _: Array<vk::DependencyInfo>) {
    wait_events(recorder, events.of(count));
}
