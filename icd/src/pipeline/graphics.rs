//! Reads a `VkGraphicsPipelineCreateInfo`, following only the pointers that are not ignored.

use super::dynamic::{self, Override};
use super::{Pipeline, StageTimes, shader};
use crate::capabilities::formats;
use crate::device::Device;
use crate::error::{Error, Result};
use crate::ffi::{In, array, object, optional, pointer};
use ash::vk::{self, DynamicState};
use pumice_compiler::Stage;
use pumice_runtime::graphics::state::{
    DepthBias, DrawState, FixedState, MAX_VERTEX_BUFFERS, Multisample, VertexAttribute, VertexBinding,
};
use std::sync::Arc;

pub struct GraphicsPipeline {
    state: Arc<DrawState>,
    overrides: Vec<Override>,
}

impl GraphicsPipeline {
    pub fn has_dynamic_state(&self) -> bool {
        !self.overrides.is_empty()
    }

    /// The state for draws, given what commands have set.
    pub fn draw_state(&self, set: &FixedState) -> Arc<DrawState> {
        let mut state = Arc::clone(&self.state);
        for apply in &self.overrides {
            apply(&mut Arc::make_mut(&mut state).fixed, set);
        }
        state
    }
}

pub(super) fn create(device: &Device, info: In<vk::GraphicsPipelineCreateInfo>) -> Result<(Pipeline, StageTimes)> {
    if info.flags.contains(vk::PipelineCreateFlags::LIBRARY_KHR) {
        return Err(Error::unsupported("pipeline libraries"));
    }
    let dynamic = pointer!(info.p_dynamic_state);
    let dynamic = dynamic.map_or(&[][..], |info| array!(info.p_dynamic_states, dynamic_state_count).as_slice());
    let overrides = dynamic.iter().copied().map(dynamic::override_for).collect::<Result<_>>()?;

    let mut fixed = FixedState::default();
    read_vertex_input(info, &mut fixed)?;
    read_rasterization(info, &mut fixed)?;
    let rasterizes = !fixed.rasterizer_discard || dynamic.contains(&DynamicState::RASTERIZER_DISCARD_ENABLE);
    if rasterizes {
        read_viewports(info, dynamic, &mut fixed);
        read_multisample(info, &mut fixed);
        let (has_color, has_depth_or_stencil) = attachments(info)?;
        if has_depth_or_stencil {
            read_depth_stencil(info, &mut fixed);
        }
        if has_color {
            read_blend(info, &mut fixed);
        }
    }

    let stages = array!(info.p_stages, stage_count).each().enumerate();
    let (indices, stages): (Vec<_>, Vec<_>) =
        stages.filter(|(_, it)| rasterizes || it.stage != vk::ShaderStageFlags::FRAGMENT).unzip();
    let (mut vertex_shader, mut fragment_shader, mut times) = (None, None, StageTimes::new());
    for (index, compiled) in indices.into_iter().zip(shader::compile(device, &stages, &object!(info.layout).0)?) {
        times.push((index, compiled.time));
        match compiled.stage {
            Stage::Vertex => vertex_shader = Some(Arc::new(compiled.shader)),
            Stage::Fragment => fragment_shader = Some(Arc::new(compiled.shader)),
            stage => return Err(Error::invalid(format!("a graphics pipeline has a {stage:?} stage"))),
        }
    }
    let vertex_shader = vertex_shader.ok_or_else(|| Error::invalid("a graphics pipeline has no vertex stage"))?;
    let state =
        Arc::new(DrawState { vertex_shader, tessellation: None, geometry_shader: None, fragment_shader, fixed });
    Ok((Pipeline::Graphics(Arc::new(GraphicsPipeline { state, overrides })), times))
}

/// Whether the pipeline draws to colour attachments, and to a depth or stencil attachment.
fn attachments(info: In<vk::GraphicsPipelineCreateInfo>) -> Result<(bool, bool)> {
    if let Some(pass) = optional!(info.render_pass) {
        let subpass = pass.0.subpass(info.subpass)?;
        return Ok((subpass.colors.iter().any(Option::is_some), subpass.depth_stencil.is_some()));
    }
    let used = |format: &vk::Format| *format != vk::Format::UNDEFINED;
    Ok(info.extension::<vk::PipelineRenderingCreateInfo>().map_or((false, false), |info| {
        let colors = array!(info.p_color_attachment_formats, color_attachment_count);
        (colors.iter().any(used), used(&info.depth_attachment_format) || used(&info.stencil_attachment_format))
    }))
}

pub fn supported_topology(topology: vk::PrimitiveTopology) -> Result<vk::PrimitiveTopology> {
    let supported = (vk::PrimitiveTopology::POINT_LIST..=vk::PrimitiveTopology::TRIANGLE_FAN).contains(&topology);
    if supported { Ok(topology) } else { Err(Error::unsupported(format_args!("the topology {topology:?}"))) }
}

fn read_vertex_input(info: In<vk::GraphicsPipelineCreateInfo>, fixed: &mut FixedState) -> Result {
    if let Some(assembly) = pointer!(info.p_input_assembly_state) {
        fixed.topology = supported_topology(assembly.topology)?;
        fixed.primitive_restart = assembly.primitive_restart_enable != vk::FALSE;
    }
    let Some(input) = pointer!(info.p_vertex_input_state) else { return Ok(()) };
    let past_limit = || Error::invalid("a vertex binding or location is past the device's limit");
    for binding in array!(input.p_vertex_binding_descriptions, vertex_binding_description_count).each() {
        *fixed.vertex_bindings.get_mut(binding.binding as usize).ok_or_else(past_limit)? = VertexBinding {
            stride: binding.stride,
            per_instance: binding.input_rate == vk::VertexInputRate::INSTANCE,
            divisor: None,
        };
    }
    for attribute in array!(input.p_vertex_attribute_descriptions, vertex_attribute_description_count).each() {
        let vk::VertexInputAttributeDescription { location, binding, format, offset } = *attribute;
        let format = formats::for_buffer(format, vk::FormatFeatureFlags2::VERTEX_BUFFER)?;
        let slot = fixed.attributes.get_mut(location as usize).filter(|_| (binding as usize) < MAX_VERTEX_BUFFERS);
        *slot.ok_or_else(past_limit)? = Some(VertexAttribute { format, binding, offset });
    }
    Ok(())
}

fn read_rasterization(info: In<vk::GraphicsPipelineCreateInfo>, fixed: &mut FixedState) -> Result {
    let state = pointer!(info.p_rasterization_state).ok_or_else(|| Error::invalid("pRasterizationState is null"))?;
    fixed.rasterizer_discard = state.rasterizer_discard_enable != vk::FALSE;
    fixed.depth_clamp = state.depth_clamp_enable != vk::FALSE;
    fixed.polygon_mode = state.polygon_mode;
    fixed.cull_mode = state.cull_mode;
    fixed.front_face = state.front_face;
    fixed.depth_bias_enable = state.depth_bias_enable != vk::FALSE;
    fixed.depth_bias = DepthBias {
        constant: state.depth_bias_constant_factor,
        clamp: state.depth_bias_clamp,
        slope: state.depth_bias_slope_factor,
    };
    fixed.line_width = state.line_width;
    Ok(())
}

fn read_viewports(info: In<vk::GraphicsPipelineCreateInfo>, dynamic: &[DynamicState], fixed: &mut FixedState) {
    let is_static = |states: [DynamicState; 2]| !states.iter().any(|state| dynamic.contains(state));
    let Some(state) = pointer!(info.p_viewport_state) else { return };
    fixed.viewport_count = state.viewport_count.min(fixed.viewports.len() as u32);
    if is_static([DynamicState::VIEWPORT, DynamicState::VIEWPORT_WITH_COUNT]) {
        fixed
            .viewports
            .iter_mut()
            .zip(array!(state.p_viewports, viewport_count).each())
            .for_each(|(to, from)| *to = *from);
    }
    if is_static([DynamicState::SCISSOR, DynamicState::SCISSOR_WITH_COUNT]) {
        fixed
            .scissors
            .iter_mut()
            .zip(array!(state.p_scissors, scissor_count).each())
            .for_each(|(to, from)| *to = *from);
    }
}

fn read_multisample(info: In<vk::GraphicsPipelineCreateInfo>, fixed: &mut FixedState) {
    let Some(state) = pointer!(info.p_multisample_state) else { return };
    fixed.multisample = Multisample {
        samples: state.rasterization_samples.as_raw(),
        sample_mask: pointer!(state.p_sample_mask).map_or(u32::MAX, |mask| *mask),
        sample_shading: (state.sample_shading_enable != vk::FALSE).then_some(state.min_sample_shading),
        alpha_to_coverage: state.alpha_to_coverage_enable != vk::FALSE,
        alpha_to_one: state.alpha_to_one_enable != vk::FALSE,
    };
}

fn read_depth_stencil(info: In<vk::GraphicsPipelineCreateInfo>, fixed: &mut FixedState) {
    let Some(state) = pointer!(info.p_depth_stencil_state) else { return };
    fixed.depth_test = state.depth_test_enable != vk::FALSE;
    fixed.depth_write = state.depth_write_enable != vk::FALSE;
    fixed.depth_compare = state.depth_compare_op;
    fixed.depth_bounds_test = state.depth_bounds_test_enable != vk::FALSE;
    fixed.depth_bounds = [state.min_depth_bounds, state.max_depth_bounds];
    fixed.stencil_test = state.stencil_test_enable != vk::FALSE;
    fixed.stencil = [state.front, state.back];
}

fn read_blend(info: In<vk::GraphicsPipelineCreateInfo>, fixed: &mut FixedState) {
    let Some(state) = pointer!(info.p_color_blend_state) else { return };
    fixed.logic_op = (state.logic_op_enable != vk::FALSE).then_some(state.logic_op);
    fixed.blend.iter_mut().zip(array!(state.p_attachments, attachment_count).each()).for_each(|(to, from)| *to = *from);
    fixed.blend_constants = state.blend_constants;
}
