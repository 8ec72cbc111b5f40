//! Barriers and events. Memory is coherent and images have one layout, so only the order of execution is left.

use super::Recording;
use crate::ffi::{Array, Count, In};
use crate::sync::Event;
use ash::vk;
use pumice_runtime::command::Command;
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
    _: Count,
    _: Array<vk::ImageMemoryBarrier>,
) {
    recorder.push(Command::Barrier);
}

pub fn cmd_pipeline_barrier2(mut recorder: Recording, _: In<vk::DependencyInfo>) {
    recorder.push(Command::Barrier);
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
