//! The `vkCmdSet` commands. Each stores a field, which a pipeline that has it dynamic takes at the next draw.

use super::Recording;
use crate::error::{Error, Result};
use crate::ffi::{Array, Count, In};
use crate::pipeline::{fixed, fragment_state};
use ash::vk;
use pumice_runtime::graphics::state::LineStipple;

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
    recorder.dynamic_state_mut().depth_bias = fragment_state::depth_bias([constant, clamp, slope], None);
}

pub fn cmd_set_depth_bias2(mut recorder: Recording, info: In<vk::DepthBiasInfoEXT>) {
    let factors = [info.depth_bias_constant_factor, info.depth_bias_clamp, info.depth_bias_slope_factor];
    recorder.dynamic_state_mut().depth_bias = fragment_state::depth_bias(factors, info.extension());
}

pub fn cmd_set_sample_locations(mut recorder: Recording, info: In<vk::SampleLocationsInfoEXT>) {
    recorder.dynamic_state_mut().multisample.locations = fragment_state::sample_locations(info);
}

pub fn cmd_set_sample_locations_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().multisample.locations_enable = enable != vk::FALSE;
}

pub fn cmd_set_discard_rectangle(
    mut recorder: Recording,
    first: u32,
    count: Count,
    rectangles: Array<vk::Rect2D>,
) -> Result {
    let state = &mut recorder.dynamic_state_mut().discard_rectangles;
    fragment_state::set_discard_rectangles(state, first, &rectangles.of(count))
}

pub fn cmd_set_discard_rectangle_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().discard_rectangles.enable = enable != vk::FALSE;
}

pub fn cmd_set_discard_rectangle_mode(mut recorder: Recording, mode: vk::DiscardRectangleModeEXT) {
    recorder.dynamic_state_mut().discard_rectangles.mode = mode;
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

pub fn cmd_set_depth_compare_op(mut recorder: Recording, op: vk::CompareOp) {
    recorder.dynamic_state_mut().depth_compare = op;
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

pub fn cmd_set_primitive_topology(mut recorder: Recording, topology: vk::PrimitiveTopology) {
    recorder.dynamic_state_mut().topology = topology;
}

pub fn cmd_set_logic_op(mut recorder: Recording, op: vk::LogicOp) {
    recorder.dynamic_state_mut().logic_op = op;
}

pub fn cmd_set_patch_control_points(mut recorder: Recording, count: u32) {
    recorder.dynamic_state_mut().patch_control_points = count;
}

pub fn cmd_set_polygon_mode(mut recorder: Recording, mode: vk::PolygonMode) {
    recorder.dynamic_state_mut().polygon_mode = mode;
}

pub fn cmd_set_rasterization_stream(mut recorder: Recording, stream: u32) {
    recorder.dynamic_state_mut().rasterization_stream = stream;
}

pub fn cmd_set_rasterization_samples(mut recorder: Recording, samples: vk::SampleCountFlags) {
    recorder.dynamic_state_mut().multisample.samples = samples.as_raw();
}

pub fn cmd_set_sample_mask(mut recorder: Recording, _: vk::SampleCountFlags, mask: Option<In<u32>>) {
    recorder.dynamic_state_mut().multisample.sample_mask = mask.map_or(u32::MAX, |mask| *mask);
}

pub fn cmd_set_tessellation_domain_origin(mut recorder: Recording, origin: vk::TessellationDomainOrigin) {
    recorder.dynamic_state_mut().domain_origin_lower_left = origin == vk::TessellationDomainOrigin::LOWER_LEFT;
}

pub fn cmd_set_provoking_vertex_mode(mut recorder: Recording, mode: vk::ProvokingVertexModeEXT) {
    recorder.dynamic_state_mut().provoking_vertex_last = mode == vk::ProvokingVertexModeEXT::LAST_VERTEX;
}

pub fn cmd_set_line_stipple(mut recorder: Recording, factor: u32, pattern: u16) {
    recorder.dynamic_state_mut().line_stipple = LineStipple { factor, pattern };
}

pub fn cmd_set_color_write_enable(mut recorder: Recording, count: Count, enables: Array<vk::Bool32>) {
    recorder.dynamic_state_mut().color_writes_disabled = fixed::disabled_writes(&enables.of(count));
}

pub fn cmd_set_depth_clip_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().depth_clip = Some(enable != vk::FALSE);
}

pub fn cmd_set_depth_clamp_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().depth_clamp = enable != vk::FALSE;
}

pub fn cmd_set_depth_clip_negative_one_to_one(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().depth_negative_one_to_one = enable != vk::FALSE;
}

pub fn cmd_set_line_stipple_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().line_stipple_enable = enable != vk::FALSE;
}

pub fn cmd_set_alpha_to_coverage_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().multisample.alpha_to_coverage = enable != vk::FALSE;
}

pub fn cmd_set_alpha_to_one_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().multisample.alpha_to_one = enable != vk::FALSE;
}

pub fn cmd_set_logic_op_enable(mut recorder: Recording, enable: vk::Bool32) {
    recorder.dynamic_state_mut().logic_op_enable = enable != vk::FALSE;
}

pub fn cmd_set_line_rasterization_mode(mut recorder: Recording, mode: vk::LineRasterizationModeKHR) -> Result {
    recorder.dynamic_state_mut().line_mode = fixed::line_mode(mode)?;
    Ok(())
}

/// Attachments are read from memory whether or not a feedback loop is declared.
pub fn cmd_set_attachment_feedback_loop_enable(_: Recording, _: vk::ImageAspectFlags) {}

fn set_blend<T>(
    mut recorder: Recording,
    first: u32,
    values: &[T],
    set: impl Fn(&mut vk::PipelineColorBlendAttachmentState, &T),
) {
    recorder
        .dynamic_state_mut()
        .blend
        .iter_mut()
        .skip(first as usize)
        .zip(values)
        .for_each(|(state, value)| set(state, value));
}

pub fn cmd_set_color_blend_enable(recorder: Recording, first: u32, count: Count, enables: Array<vk::Bool32>) {
    set_blend(recorder, first, &enables.of(count), |state, &enable| state.blend_enable = enable);
}

pub fn cmd_set_color_write_mask(recorder: Recording, first: u32, count: Count, masks: Array<vk::ColorComponentFlags>) {
    set_blend(recorder, first, &masks.of(count), |state, &mask| state.color_write_mask = mask);
}

pub fn cmd_set_color_blend_equation(
    recorder: Recording,
    first: u32,
    count: Count,
    equations: Array<vk::ColorBlendEquationEXT>,
) {
    set_blend(recorder, first, &equations.of(count), |state, equation| {
        state.src_color_blend_factor = equation.src_color_blend_factor;
        state.dst_color_blend_factor = equation.dst_color_blend_factor;
        state.color_blend_op = equation.color_blend_op;
        state.src_alpha_blend_factor = equation.src_alpha_blend_factor;
        state.dst_alpha_blend_factor = equation.dst_alpha_blend_factor;
        state.alpha_blend_op = equation.alpha_blend_op;
    });
}

pub fn cmd_set_color_blend_advanced(
    mut recorder: Recording,
    first: u32,
    count: Count,
    infos: Array<vk::ColorBlendAdvancedEXT>,
) {
    let fixed = recorder.dynamic_state_mut();
    let attachments = fixed.blend.iter_mut().zip(&mut fixed.advanced_blend).skip(first as usize);
    for ((state, parameters), info) in attachments.zip(infos.of(count).as_slice()) {
        (state.color_blend_op, state.alpha_blend_op) = (info.advanced_blend_op, info.advanced_blend_op);
        *parameters = fragment_state::advanced_blend(info);
    }
}

pub fn cmd_set_vertex_input(
    mut recorder: Recording,
    binding_count: Count,
    bindings: Array<vk::VertexInputBindingDescription2EXT>,
    attribute_count: Count,
    attributes: Array<vk::VertexInputAttributeDescription2EXT>,
) -> Result {
    let state = recorder.dynamic_state_mut();
    for &vk::VertexInputBindingDescription2EXT { binding, stride, input_rate, divisor, .. } in
        bindings.of(binding_count).iter()
    {
        fixed::set_binding(state, vk::VertexInputBindingDescription { binding, stride, input_rate }, divisor)?;
    }
    state.attributes = Default::default();
    for &vk::VertexInputAttributeDescription2EXT { location, binding, format, offset, .. } in
        attributes.of(attribute_count).iter()
    {
        fixed::set_attribute(state, vk::VertexInputAttributeDescription { location, binding, format, offset })?;
    }
    Ok(())
}
