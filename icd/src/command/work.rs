//! Draws and dispatches.

use super::Recording;
use crate::error::Result;
use crate::resource::buffer::Buffer;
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
