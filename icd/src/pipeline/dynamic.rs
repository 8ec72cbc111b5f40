//! Which fields of the fixed-function state each `VkDynamicState` stands for.

use crate::error::{Error, Result};
use ash::vk::{self, DynamicState as State};
use pumice_runtime::graphics::state::FixedState;

/// Copies one dynamic state's fields from what commands have set into a pipeline's state.
pub type Override = fn(&mut FixedState, &FixedState);

fn each_face(to: &mut FixedState, set: &FixedState, copy: fn(&mut vk::StencilOpState, &vk::StencilOpState)) {
    to.stencil.iter_mut().zip(&set.stencil).for_each(|(to, set)| copy(to, set));
}

pub fn override_for(state: State) -> Result<Override> {
    Ok(match state {
        State::VIEWPORT => |to, set| to.viewports = set.viewports,
        State::VIEWPORT_WITH_COUNT => |to, set| (to.viewports, to.viewport_count) = (set.viewports, set.viewport_count),
        State::SCISSOR | State::SCISSOR_WITH_COUNT => |to, set| to.scissors = set.scissors,
        State::LINE_WIDTH => |to, set| to.line_width = set.line_width,
        State::DEPTH_BIAS => |to, set| to.depth_bias = set.depth_bias,
        State::BLEND_CONSTANTS => |to, set| to.blend_constants = set.blend_constants,
        State::DEPTH_BOUNDS => |to, set| to.depth_bounds = set.depth_bounds,
        State::STENCIL_COMPARE_MASK => |to, set| each_face(to, set, |to, set| to.compare_mask = set.compare_mask),
        State::STENCIL_WRITE_MASK => |to, set| each_face(to, set, |to, set| to.write_mask = set.write_mask),
        State::STENCIL_REFERENCE => |to, set| each_face(to, set, |to, set| to.reference = set.reference),
        State::STENCIL_OP => |to, set| {
            each_face(to, set, |to, set| {
                let vk::StencilOpState { compare_mask, write_mask, reference, .. } = *to;
                *to = vk::StencilOpState { compare_mask, write_mask, reference, ..*set };
            });
        },
        State::CULL_MODE => |to, set| to.cull_mode = set.cull_mode,
        State::FRONT_FACE => |to, set| to.front_face = set.front_face,
        State::PRIMITIVE_TOPOLOGY => |to, set| to.topology = set.topology,
        State::VERTEX_INPUT_BINDING_STRIDE => |to, set| {
            to.vertex_bindings.iter_mut().zip(&set.vertex_bindings).for_each(|(to, set)| to.stride = set.stride);
        },
        State::DEPTH_TEST_ENABLE => |to, set| to.depth_test = set.depth_test,
        State::DEPTH_WRITE_ENABLE => |to, set| to.depth_write = set.depth_write,
        State::DEPTH_COMPARE_OP => |to, set| to.depth_compare = set.depth_compare,
        State::DEPTH_BOUNDS_TEST_ENABLE => |to, set| to.depth_bounds_test = set.depth_bounds_test,
        State::STENCIL_TEST_ENABLE => |to, set| to.stencil_test = set.stencil_test,
        State::RASTERIZER_DISCARD_ENABLE => |to, set| to.rasterizer_discard = set.rasterizer_discard,
        State::DEPTH_BIAS_ENABLE => |to, set| to.depth_bias_enable = set.depth_bias_enable,
        State::PRIMITIVE_RESTART_ENABLE => |to, set| to.primitive_restart = set.primitive_restart,
        // Whether there is a logic operation at all stays the pipeline's choice.
        State::LOGIC_OP_EXT => |to, set| to.logic_op = to.logic_op.and(set.logic_op),
        other => return Err(Error::unsupported(format_args!("the dynamic state {other:?}"))),
    })
}
