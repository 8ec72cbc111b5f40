//! Reads the fixed-function state of a `VkGraphicsPipelineCreateInfo`, following only the pointers that are not ignored.

use super::fragment_state;
use super::parts::{FRAGMENT_OUTPUT, FRAGMENT_SHADER, PRE_RASTERIZATION, VERTEX_INPUT};
use crate::capabilities::formats;
use crate::error::{Error, Result};
use crate::ffi::{In, array, optional, pointer};
use ash::vk::{self, DynamicState, GraphicsPipelineLibraryFlagsEXT as Subsets};
use pumice_compiler::abi::MAX_COLOR_ATTACHMENTS;
use pumice_runtime::graphics::state::{
    ColorLocations, FixedState, LineMode, LineStipple, MAX_VERTEX_BUFFERS, Multisample, VertexAttribute, VertexBinding,
};

type Info<'a> = In<'a, vk::GraphicsPipelineCreateInfo<'a>>;

pub fn line_mode(mode: vk::LineRasterizationModeKHR) -> Result<LineMode> {
    match mode {
        vk::LineRasterizationModeKHR::DEFAULT | vk::LineRasterizationModeKHR::RECTANGULAR => Ok(LineMode::Rectangular),
        vk::LineRasterizationModeKHR::BRESENHAM => Ok(LineMode::Bresenham),
        vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH => Ok(LineMode::Smooth),
        _ => Err(Error::unsupported(format_args!("the line rasterisation mode {mode:?}"))),
    }
}

/// One bit for each attachment that is not enabled.
pub fn disabled_writes(enables: &[vk::Bool32]) -> u32 {
    enables.iter().take(32).enumerate().map(|(index, &enable)| u32::from(enable == vk::FALSE) << index).sum()
}

pub fn color_locations(info: In<vk::RenderingAttachmentLocationInfoKHR>) -> ColorLocations {
    let locations = array!(info.p_color_attachment_locations, color_attachment_count);
    if locations.is_empty() {
        return ColorLocations::default();
    }
    ColorLocations(std::array::from_fn(|index| locations.get(index).and_then(|&location| location.try_into().ok())))
}

fn past_limit() -> Error {
    Error::invalid("a vertex binding or location is past the device's limit")
}

pub fn set_binding(fixed: &mut FixedState, binding: vk::VertexInputBindingDescription, divisor: u32) -> Result {
    let per_instance = binding.input_rate == vk::VertexInputRate::INSTANCE;
    *fixed.vertex_bindings.get_mut(binding.binding as usize).ok_or_else(past_limit)? = VertexBinding {
        stride: binding.stride,
        per_instance,
        divisor: (per_instance && divisor != 1).then_some(divisor),
    };
    Ok(())
}

pub fn set_attribute(fixed: &mut FixedState, attribute: vk::VertexInputAttributeDescription) -> Result {
    let vk::VertexInputAttributeDescription { location, binding, format, offset } = attribute;
    let format = formats::for_buffer(format, vk::FormatFeatureFlags2::VERTEX_BUFFER)?;
    let slot = fixed.attributes.get_mut(location as usize).filter(|_| (binding as usize) < MAX_VERTEX_BUFFERS);
    *slot.ok_or_else(past_limit)? = Some(VertexAttribute { format, binding, offset });
    Ok(())
}

/// Reads the state of the subsets that decide whether anything is rasterised.
pub(super) fn read_early(info: Info, subsets: Subsets, dynamic: &[DynamicState], fixed: &mut FixedState) -> Result {
    if subsets.contains(VERTEX_INPUT) {
        if let Some(assembly) = pointer!(info.p_input_assembly_state) {
            fixed.topology = assembly.topology;
            fixed.primitive_restart = assembly.primitive_restart_enable != vk::FALSE;
        }
        if !dynamic.contains(&DynamicState::VERTEX_INPUT_EXT) {
            read_vertex_input(info, fixed)?;
        }
    }
    if subsets.contains(PRE_RASTERIZATION) {
        read_tessellation(info, fixed);
        read_rasterization(info, dynamic, fixed)?;
    }
    Ok(())
}

/// Reads the state that is ignored if nothing is rasterised.
pub(super) fn read_late(info: Info, subsets: Subsets, dynamic: &[DynamicState], fixed: &mut FixedState) -> Result {
    if subsets.contains(PRE_RASTERIZATION) {
        read_viewports(info, dynamic, fixed);
        fixed.discard_rectangles = fragment_state::read_discard_rectangles(info, dynamic)?;
    }
    if !subsets.intersects(FRAGMENT_SHADER | FRAGMENT_OUTPUT) {
        return Ok(());
    }
    read_multisample(info, dynamic, fixed);
    let used = attachments(info, subsets)?;
    if subsets.contains(FRAGMENT_SHADER) && (used.depth || used.stencil) {
        read_depth_stencil(info, fixed);
        fixed.depth_test &= used.depth;
        fixed.depth_bounds_test &= used.depth;
        fixed.stencil_test &= used.stencil;
    }
    if subsets.contains(FRAGMENT_OUTPUT) {
        if used.colors.contains(&true) {
            read_blend(info, dynamic, fixed);
        }
        if optional!(info.render_pass).is_none() {
            fixed.color_locations = info.extension().map(color_locations).unwrap_or_default();
        }
        // With dynamic rendering, the pass may have attachments that the pipeline does not.
        fixed
            .color_locations
            .0
            .iter_mut()
            .zip(used.colors)
            .for_each(|(location, used)| *location = location.filter(|_| used));
    }
    Ok(())
}

/// The attachments that a pipeline may draw to.
#[derive(Default)]
struct Attachments {
    colors: [bool; MAX_COLOR_ATTACHMENTS],
    depth: bool,
    stencil: bool,
}

fn attachments(info: Info, subsets: Subsets) -> Result<Attachments> {
    if let Some(pass) = optional!(info.render_pass) {
        let subpass = pass.0.subpass(info.subpass)?;
        let colors = std::array::from_fn(|index| subpass.colors.get(index).is_some_and(Option::is_some));
        return Ok(Attachments {
            colors,
            depth: subpass.depth_stencil.is_some(),
            stencil: subpass.depth_stencil.is_some(),
        });
    }
    // The formats belong to the fragment output state.
    if !subsets.contains(FRAGMENT_OUTPUT) {
        return Ok(Attachments { colors: [true; _], depth: true, stencil: true });
    }
    let Some(formats) = info.extension::<vk::PipelineRenderingCreateInfo>() else { return Ok(Attachments::default()) };
    let (used, colors) = (
        |format: &vk::Format| *format != vk::Format::UNDEFINED,
        array!(formats.p_color_attachment_formats, color_attachment_count),
    );
    Ok(Attachments {
        colors: std::array::from_fn(|index| colors.get(index).is_some_and(used)),
        depth: used(&formats.depth_attachment_format),
        stencil: used(&formats.stencil_attachment_format),
    })
}

fn read_vertex_input(info: Info, fixed: &mut FixedState) -> Result {
    let Some(input) = pointer!(info.p_vertex_input_state) else { return Ok(()) };
    let divisors = input.extension::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>();
    let divisors =
        divisors.map_or(&[][..], |it| array!(it.p_vertex_binding_divisors, vertex_binding_divisor_count).as_slice());
    for binding in array!(input.p_vertex_binding_descriptions, vertex_binding_description_count).each() {
        let divisor = divisors.iter().find(|divisor| divisor.binding == binding.binding);
        set_binding(fixed, *binding, divisor.map_or(1, |divisor| divisor.divisor))?;
    }
    let attributes = array!(input.p_vertex_attribute_descriptions, vertex_attribute_description_count);
    attributes.iter().try_for_each(|attribute| set_attribute(fixed, *attribute))
}

fn read_tessellation(info: Info, fixed: &mut FixedState) {
    if array!(info.p_stages, stage_count).iter().any(|it| it.stage == vk::ShaderStageFlags::TESSELLATION_CONTROL)
        && let Some(state) = pointer!(info.p_tessellation_state)
    {
        fixed.patch_control_points = state.patch_control_points;
        let origin = state.extension::<vk::PipelineTessellationDomainOriginStateCreateInfo>();
        fixed.domain_origin_lower_left =
            origin.is_some_and(|it| it.domain_origin == vk::TessellationDomainOrigin::LOWER_LEFT);
    }
}

fn read_rasterization(info: Info, dynamic: &[DynamicState], fixed: &mut FixedState) -> Result {
    let Some(state) = pointer!(info.p_rasterization_state) else { return Ok(()) };
    fixed.rasterizer_discard = state.rasterizer_discard_enable != vk::FALSE;
    fixed.depth_clamp = state.depth_clamp_enable != vk::FALSE;
    fixed.polygon_mode = state.polygon_mode;
    fixed.cull_mode = state.cull_mode;
    fixed.front_face = state.front_face;
    fixed.depth_bias_enable = state.depth_bias_enable != vk::FALSE;
    let factors = [state.depth_bias_constant_factor, state.depth_bias_clamp, state.depth_bias_slope_factor];
    fixed.depth_bias = fragment_state::depth_bias(factors, state.extension());
    fixed.line_width = state.line_width;

    let clip = state.extension::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>();
    fixed.depth_clip = clip.map(|clip| clip.depth_clip_enable != vk::FALSE);
    let stream = state.extension::<vk::PipelineRasterizationStateStreamCreateInfoEXT>();
    fixed.rasterization_stream = stream.map_or(0, |stream| stream.rasterization_stream);
    let provoking = state.extension::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>();
    fixed.provoking_vertex_last =
        provoking.is_some_and(|it| it.provoking_vertex_mode == vk::ProvokingVertexModeEXT::LAST_VERTEX);
    if let Some(lines) = state.extension::<vk::PipelineRasterizationLineStateCreateInfoKHR>() {
        if !dynamic.contains(&DynamicState::LINE_RASTERIZATION_MODE_EXT) {
            fixed.line_mode = line_mode(lines.line_rasterization_mode)?;
        }
        fixed.line_stipple_enable = lines.stippled_line_enable != vk::FALSE;
        fixed.line_stipple = LineStipple { factor: lines.line_stipple_factor, pattern: lines.line_stipple_pattern };
    }
    Ok(())
}

fn read_viewports(info: Info, dynamic: &[DynamicState], fixed: &mut FixedState) {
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
    let control = state.extension::<vk::PipelineViewportDepthClipControlCreateInfoEXT>();
    fixed.depth_negative_one_to_one = control.is_some_and(|control| control.negative_one_to_one != vk::FALSE);
}

fn read_multisample(info: Info, dynamic: &[DynamicState], fixed: &mut FixedState) {
    let Some(state) = pointer!(info.p_multisample_state) else { return };
    let mask = if dynamic.contains(&DynamicState::SAMPLE_MASK_EXT) { None } else { pointer!(state.p_sample_mask) };
    fixed.multisample = Multisample {
        samples: state.rasterization_samples.as_raw(),
        sample_mask: mask.map_or(u32::MAX, |mask| *mask),
        sample_shading: (state.sample_shading_enable != vk::FALSE).then_some(state.min_sample_shading),
        alpha_to_coverage: state.alpha_to_coverage_enable != vk::FALSE,
        alpha_to_one: state.alpha_to_one_enable != vk::FALSE,
        ..Multisample::default()
    };
    fragment_state::read_sample_locations(state, dynamic, &mut fixed.multisample);
}

fn read_depth_stencil(info: Info, fixed: &mut FixedState) {
    let Some(state) = pointer!(info.p_depth_stencil_state) else { return };
    fixed.depth_test = state.depth_test_enable != vk::FALSE;
    fixed.depth_write = state.depth_write_enable != vk::FALSE;
    fixed.depth_compare = state.depth_compare_op;
    fixed.depth_bounds_test = state.depth_bounds_test_enable != vk::FALSE;
    fixed.depth_bounds = [state.min_depth_bounds, state.max_depth_bounds];
    fixed.stencil_test = state.stencil_test_enable != vk::FALSE;
    fixed.stencil = [state.front, state.back];
    fixed.reads_depth_stencil_in_order = state.flags.intersects(
        vk::PipelineDepthStencilStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
            | vk::PipelineDepthStencilStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT,
    );
}

fn read_blend(info: Info, dynamic: &[DynamicState], fixed: &mut FixedState) {
    let Some(state) = pointer!(info.p_color_blend_state) else { return };
    (fixed.logic_op_enable, fixed.logic_op) = (state.logic_op_enable != vk::FALSE, state.logic_op);
    fixed.blend_constants = state.blend_constants;
    fixed.advanced_blend.fill(fragment_state::read_advanced_blend(state));
    fixed.reads_colors_in_order =
        state.flags.contains(vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT);
    let per_attachment = [
        DynamicState::COLOR_BLEND_ENABLE_EXT,
        DynamicState::COLOR_BLEND_EQUATION_EXT,
        DynamicState::COLOR_WRITE_MASK_EXT,
    ];
    if !per_attachment.iter().all(|state| dynamic.contains(state)) {
        fixed
            .blend
            .iter_mut()
            .zip(array!(state.p_attachments, attachment_count).each())
            .for_each(|(to, from)| *to = *from);
    }
    if !dynamic.contains(&DynamicState::COLOR_WRITE_ENABLE_EXT)
        && let Some(writes) = state.extension::<vk::PipelineColorWriteCreateInfoEXT>()
    {
        fixed.color_writes_disabled = disabled_writes(&array!(writes.p_color_write_enables, attachment_count));
    }
}
