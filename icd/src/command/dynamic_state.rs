//! The `vkCmdSet` commands. Each stores a field, which a pipeline that has it dynamic takes at the next draw.

use super::Recording;
use crate::error::{Error, Result};
use crate::ffi::{Array, Count, In};
use ash::vk;
use pumice_runtime::graphics::state::DepthBias;

fn store<T: Copy>(slots: &mut [T], first: u32, values: &[T]) -> Result {
    let slots = slots.get_mut(first as usize..first as usize + values.len());
    slots.ok_or_else(|| Error::invalid("a viewport or scissor is past maxViewports"))?.copy_from_slice(values);
    Ok(())
}

pub fn cmd_set_viewport(mut recorder: Recording, first: u32, count: Count, viewports: Array<vk::Viewport>) -> Result {
    store(&mut recorder.dynamic_state_mut().viewports, first, &viewports.of(count))
}

pub fn cmd_set_viewport_with_count(mut recorder: Recording, count: Count, viewports: Array<vk::Viewport>) -> Result {
    recorder.dynamic_state_mut().viewport_count = count.get() as u32;
    cmd_set_viewport(recorder, 0, count, viewports)
}

pub fn cmd_set_scissor(mut recorder: Recording, first: u32, count: Count, scissors: Array<vk::Rect2D>) -> Result {
    store(&mut recorder.dynamic_state_mut().scissors, first, &scissors.of(count))
}

pub fn cmd_set_scissor_with_count(recorder: Recording, count: Count, scissors: Array<vk::Rect2D>) -> Result {
    cmd_set_scissor(recorder, 0, count, scissors)
}

pub fn cmd_set_line_width(mut recorder: Recording, width: f32) {
    recorder.dynamic_state_mut().line_width = width;
}

pub fn cmd_set_depth_bias(mut recorder: Recording, constant: f32, clamp: f32, slope: f32) {
    recorder.dynamic_state_mut().depth_bias = DepthBias { constant, clamp, slope };
}

pub fn cmd_set_blend_constants(mut recorder: Recording, constants: In<[f32; 4]>) {
    recorder.dynamic_state_mut().blend_constants = *constants;
}

pub fn cmd_set_depth_bounds(mut recorder: Recording, least: f32, greatest: f32) {
    recorder.dynamic_state_mut().depth_bounds = [least, greatest];
}

fn set_faces(mut recorder: Recording, faces: vk::StencilFaceFlags, set: impl Fn(&mut vk::StencilOpState)) {
    let states =
        recorder.dynamic_state_mut().stencil.iter_mut().zip([vk::StencilFaceFlags::FRONT, vk::StencilFaceFlags::BACK]);
    states.filter(|(_, face)| faces.contains(*face)).for_each(|(state, _)| set(state));
}

pub fn cmd_set_stencil_compare_mask(recorder: Recording, faces: vk::StencilFaceFlags, mask: u32) {
    set_faces(recorder, faces, |state| state.compare_mask = mask);
}

pub fn cmd_set_stencil_write_mask(recorder: Recording, faces: vk::StencilFaceFlags, mask: u32) {
    set_faces(recorder, faces, |state| state.write_mask = mask);
}

pub fn cmd_set_stencil_reference(recorder: Recording, faces: vk::StencilFaceFlags, reference: u32) {
    set_faces(recorder, faces, |state| state.reference = reference);
}

pub fn cmd_set_stencil_op(
    recorder: Recording,
    faces: vk::StencilFaceFlags,
    fail_op: vk::StencilOp,
    pass_op: vk::StencilOp,
    depth_fail_op: vk::StencilOp,
    compare_op: vk::CompareOp,
) {
    set_faces(recorder, faces, |state| {
        *state = vk::StencilOpState { fail_op, pass_op, depth_fail_op, compare_op, ..*state }
    });
}

pub fn cmd_set_cull_mode(mut recorder: Recording, mode: vk::CullModeFlags) {
    recorder.dynamic_state_mut().cull_mode = mode;
}

pub fn cmd_set_front_face(mut recorder: Recording, face: vk::FrontFace) {
    recorder.dynamic_state_mut().front_face = face;
}

pub fn cmd_set_primitive_topology(mut recorder: Recording, topology: vk::PrimitiveTopology) -> Result {
    recorder.dynamic_state_mut().topology = crate::pipeline::supported_topology(topology)?;
    Ok(())
}

pub fn cmd_set_depth_compare_op(mut recorder: Recording, op: vk::CompareOp) {
    recorder.dynamic_state_mut().depth_compare = op;
}

pub fn cmd_set_logic_op(mut recorder: Recording, op: vk::LogicOp) {
    recorder.dynamic_state_mut().logic_op = Some(op);
}

pub fn cmd_set_patch_control_points(_: Recording, _: u32) -> Result {
    Err(Error::unsupported("tessellation"))
}

pub fn cmd_set_depth_test_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().depth_test = enable != vk::FALSE;
}

pub fn cmd_set_depth_write_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().depth_write = enable != vk::FALSE;
}

pub fn cmd_set_depth_bounds_test_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().depth_bounds_test = enable != vk::FALSE;
}

pub fn cmd_set_stencil_test_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().stencil_test = enable != vk::FALSE;
}

pub fn cmd_set_rasterizer_discard_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().rasterizer_discard = enable != vk::FALSE;
}

pub fn cmd_set_depth_bias_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().depth_bias_enable = enable != vk::FALSE;
}

pub fn cmd_set_primitive_restart_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().primitive_restart = enable != vk::FALSE;
}
