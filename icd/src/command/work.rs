//! Draws and dispatches, and conditional rendering.

use super::Recording;
use crate::error::Result;
use crate::ffi::{Array, Count, In, object};
use crate::pipeline::DrawKind;
use crate::resource::buffer::Buffer;
use ash::vk;
use pumice_runtime::command::{Command, IndirectDraws};
use pumice_runtime::compute::Grid;
use pumice_runtime::graphics::state::DrawParameters;

pub fn cmd_dispatch(recorder: Recording, x: u32, y: u32, z: u32) {
    cmd_dispatch_base(recorder, 0, 0, 0, x, y, z);
}

pub fn cmd_dispatch_base(mut recorder: Recording, base_x: u32, base_y: u32, base_z: u32, x: u32, y: u32, z: u32) {
    recorder.dispatch(Command::Dispatch(Grid { base: [base_x, base_y, base_z], count: [x, y, z] }));
}

pub fn cmd_dispatch_indirect(mut recorder: Recording, buffer: &Buffer, offset: u64) -> Result {
    recorder.dispatch(Command::DispatchIndirect(buffer.range(offset, size_of::<[u32; 3]>() as u64)?));
    Ok(())
}

pub fn cmd_draw(mut recorder: Recording, count: u32, instance_count: u32, first: u32, first_instance: u32) -> Result {
    let parameters = DrawParameters { count, first, vertex_offset: 0, instance_count, first_instance, draw_index: 0 };
    recorder.draw(Command::Draw { indexed: false, parameters })
}

pub fn cmd_draw_indexed(
    mut recorder: Recording,
    count: u32,
    instance_count: u32,
    first: u32,
    vertex_offset: i32,
    first_instance: u32,
) -> Result {
    let parameters = DrawParameters { count, first, vertex_offset, instance_count, first_instance, draw_index: 0 };
    recorder.draw(Command::Draw { indexed: true, parameters })
}

pub fn cmd_draw_indirect<const INDEXED: bool>(
    mut recorder: Recording,
    buffer: &Buffer,
    offset: u64,
    max_count: u32,
    stride: u32,
) -> Result {
    let draws =
        IndirectDraws { indexed: INDEXED, commands: buffer.memory()?.tail(offset), stride, max_count, count: None };
    recorder.draw(Command::DrawIndirect(Box::new(draws)))
}

pub fn cmd_draw_indirect_count<const INDEXED: bool>(
    mut recorder: Recording,
    buffer: &Buffer,
    offset: u64,
    count_buffer: &Buffer,
    count_offset: u64,
    max_count: u32,
    stride: u32,
) -> Result {
    let count = Some(count_buffer.range(count_offset, size_of::<u32>() as u64)?);
    let draws = IndirectDraws { indexed: INDEXED, commands: buffer.memory()?.tail(offset), stride, max_count, count };
    recorder.draw(Command::DrawIndirect(Box::new(draws)))
}

pub fn cmd_draw_multi(
    mut recorder: Recording,
    count: Count,
    draws: Array<vk::MultiDrawInfoEXT>,
    instance_count: u32,
    first_instance: u32,
    stride: Count,
) -> Result {
    (0..).zip(draws.strided(count, stride)).try_for_each(|(draw_index, draw)| {
        let (count, first) = (draw.vertex_count, draw.first_vertex);
        let parameters = DrawParameters { count, first, vertex_offset: 0, instance_count, first_instance, draw_index };
        recorder.draw(Command::Draw { indexed: false, parameters })
    })
}

pub fn cmd_draw_multi_indexed(
    mut recorder: Recording,
    count: Count,
    draws: Array<vk::MultiDrawIndexedInfoEXT>,
    instance_count: u32,
    first_instance: u32,
    stride: Count,
    shared_offset: Option<In<i32>>,
) -> Result {
    (0..).zip(draws.strided(count, stride)).try_for_each(|(draw_index, draw)| {
        let (count, first) = (draw.index_count, draw.first_index);
        let vertex_offset = shared_offset.map_or_else(|| draw.vertex_offset, |offset| *offset);
        let parameters = DrawParameters { count, first, vertex_offset, instance_count, first_instance, draw_index };
        recorder.draw(Command::Draw { indexed: true, parameters })
    })
}

pub fn cmd_draw_mesh_tasks(mut recorder: Recording, x: u32, y: u32, z: u32) -> Result {
    recorder.draw_of(DrawKind::Meshes, Command::DrawMeshes([x, y, z]))
}

pub fn cmd_draw_mesh_tasks_indirect(
    mut recorder: Recording,
    buffer: &Buffer,
    offset: u64,
    max_count: u32,
    stride: u32,
) -> Result {
    let draws =
        IndirectDraws { indexed: false, commands: buffer.memory()?.tail(offset), stride, max_count, count: None };
    recorder.draw_of(DrawKind::Meshes, Command::DrawMeshesIndirect(Box::new(draws)))
}

pub fn cmd_draw_mesh_tasks_indirect_count(
    mut recorder: Recording,
    buffer: &Buffer,
    offset: u64,
    count_buffer: &Buffer,
    count_offset: u64,
    max_count: u32,
    stride: u32,
) -> Result {
    let count = Some(count_buffer.range(count_offset, size_of::<u32>() as u64)?);
    let draws = IndirectDraws { indexed: false, commands: buffer.memory()?.tail(offset), stride, max_count, count };
    recorder.draw_of(DrawKind::Meshes, Command::DrawMeshesIndirect(Box::new(draws)))
}

pub fn cmd_begin_conditional_rendering(
    mut recorder: Recording,
    info: In<vk::ConditionalRenderingBeginInfoEXT>,
) -> Result {
    let value = object!(info.buffer).range(info.offset, size_of::<u32>() as u64)?;
    recorder.push(Command::BeginCondition {
        value,
        inverted: info.flags.contains(vk::ConditionalRenderingFlagsEXT::INVERTED),
    });
    Ok(())
}

pub fn cmd_end_conditional_rendering(mut recorder: Recording) {
    recorder.push(Command::EndCondition);
}
