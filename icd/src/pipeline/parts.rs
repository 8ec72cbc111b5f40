//! The fixed-function state, cut into the parts that can be dynamic or come from a library.

use crate::error::{Error, Result};
use ash::vk::{self, DynamicState as State, GraphicsPipelineLibraryFlagsEXT as Subsets};
use pumice_runtime::graphics::state::FixedState;

pub const VERTEX_INPUT: Subsets = Subsets::VERTEX_INPUT_INTERFACE;
pub const PRE_RASTERIZATION: Subsets = Subsets::PRE_RASTERIZATION_SHADERS;
pub const FRAGMENT_SHADER: Subsets = Subsets::FRAGMENT_SHADER;
pub const FRAGMENT_OUTPUT: Subsets = Subsets::FRAGMENT_OUTPUT_INTERFACE;

/// Some fields of the state. Every field that a create info gives is in at least one part.
pub struct Part {
    /// What makes the part dynamic, if anything can.
    pub dynamic: Option<State>,
    pub subset: Subsets,
    /// Copies the fields to the first state from the second.
    pub copy: fn(&mut FixedState, &FixedState),
}

/// `part!(SUBSET, STATE: fields)`, where `array[].member` is that member of every element. A part that is never dynamic
/// has no `STATE`.
macro_rules! part {
    ($subset:ident: $($field:ident).+) => {
        Part { dynamic: None, subset: $subset, copy: |to, from| to$(.$field)+ = from$(.$field)+ }
    };
    ($subset:ident, $state:ident: $array:ident[].{$($member:ident),*}) => {
        Part {
            dynamic: Some(State::$state),
            subset: $subset,
            copy: |to, from| to.$array.iter_mut().zip(&from.$array).for_each(|(to, from)| { $(to.$member = from.$member;)* }),
        }
    };
    ($subset:ident, $state:ident: $($($field:ident).+),*) => {
        Part { dynamic: Some(State::$state), subset: $subset, copy: |to, from| { $(to$(.$field)+ = from$(.$field)+;)* } }
    };
}

pub static PARTS: &[Part] = &[
    part!(VERTEX_INPUT, VERTEX_INPUT_EXT: attributes, vertex_bindings),
    part!(VERTEX_INPUT, VERTEX_INPUT_BINDING_STRIDE: vertex_bindings[].{stride}),
    part!(VERTEX_INPUT, PRIMITIVE_TOPOLOGY: topology),
    part!(VERTEX_INPUT, PRIMITIVE_RESTART_ENABLE: primitive_restart),
    part!(PRE_RASTERIZATION, PATCH_CONTROL_POINTS_EXT: patch_control_points),
    part!(PRE_RASTERIZATION, TESSELLATION_DOMAIN_ORIGIN_EXT: domain_origin_lower_left),
    part!(PRE_RASTERIZATION, VIEWPORT: viewports),
    part!(PRE_RASTERIZATION, VIEWPORT_WITH_COUNT: viewports, viewport_count),
    part!(PRE_RASTERIZATION, SCISSOR: scissors),
    part!(PRE_RASTERIZATION, SCISSOR_WITH_COUNT: scissors),
    part!(PRE_RASTERIZATION, DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT: depth_negative_one_to_one),
    part!(PRE_RASTERIZATION, RASTERIZER_DISCARD_ENABLE: rasterizer_discard),
    part!(PRE_RASTERIZATION, RASTERIZATION_STREAM_EXT: rasterization_stream),
    part!(PRE_RASTERIZATION, DEPTH_CLAMP_ENABLE_EXT: depth_clamp),
    part!(PRE_RASTERIZATION, DEPTH_CLIP_ENABLE_EXT: depth_clip),
    part!(PRE_RASTERIZATION, POLYGON_MODE_EXT: polygon_mode),
    part!(PRE_RASTERIZATION, CULL_MODE: cull_mode),
    part!(PRE_RASTERIZATION, FRONT_FACE: front_face),
    part!(PRE_RASTERIZATION, PROVOKING_VERTEX_MODE_EXT: provoking_vertex_last),
    part!(PRE_RASTERIZATION, DEPTH_BIAS_ENABLE: depth_bias_enable),
    part!(PRE_RASTERIZATION, DEPTH_BIAS: depth_bias),
    part!(PRE_RASTERIZATION, LINE_WIDTH: line_width),
    part!(PRE_RASTERIZATION, LINE_RASTERIZATION_MODE_EXT: line_mode),
    part!(PRE_RASTERIZATION, LINE_STIPPLE_ENABLE_EXT: line_stipple_enable),
    part!(PRE_RASTERIZATION, LINE_STIPPLE_KHR: line_stipple),
    part!(PRE_RASTERIZATION, DISCARD_RECTANGLE_EXT: discard_rectangles.rectangles),
    part!(PRE_RASTERIZATION, DISCARD_RECTANGLE_ENABLE_EXT: discard_rectangles.enable),
    part!(PRE_RASTERIZATION, DISCARD_RECTANGLE_MODE_EXT: discard_rectangles.mode),
    part!(PRE_RASTERIZATION: discard_rectangles.count),
    part!(PRE_RASTERIZATION: device_as_view),
    part!(FRAGMENT_SHADER: fragment_device_as_view),
    part!(FRAGMENT_SHADER, DEPTH_TEST_ENABLE: depth_test),
    part!(FRAGMENT_SHADER, DEPTH_WRITE_ENABLE: depth_write),
    part!(FRAGMENT_SHADER, DEPTH_COMPARE_OP: depth_compare),
    part!(FRAGMENT_SHADER, DEPTH_BOUNDS_TEST_ENABLE: depth_bounds_test),
    part!(FRAGMENT_SHADER, DEPTH_BOUNDS: depth_bounds),
    part!(FRAGMENT_SHADER, STENCIL_TEST_ENABLE: stencil_test),
    part!(FRAGMENT_SHADER, STENCIL_OP: stencil[].{fail_op, pass_op, depth_fail_op, compare_op}),
    part!(FRAGMENT_SHADER, STENCIL_COMPARE_MASK: stencil[].{compare_mask}),
    part!(FRAGMENT_SHADER, STENCIL_WRITE_MASK: stencil[].{write_mask}),
    part!(FRAGMENT_SHADER, STENCIL_REFERENCE: stencil[].{reference}),
    part!(FRAGMENT_SHADER: reads_depth_stencil_in_order),
    part!(FRAGMENT_SHADER: multisample.sample_shading),
    part!(FRAGMENT_OUTPUT, RASTERIZATION_SAMPLES_EXT: multisample.samples),
    part!(FRAGMENT_OUTPUT, SAMPLE_MASK_EXT: multisample.sample_mask),
    part!(FRAGMENT_OUTPUT, ALPHA_TO_COVERAGE_ENABLE_EXT: multisample.alpha_to_coverage),
    part!(FRAGMENT_OUTPUT, ALPHA_TO_ONE_ENABLE_EXT: multisample.alpha_to_one),
    part!(FRAGMENT_OUTPUT, SAMPLE_LOCATIONS_ENABLE_EXT: multisample.locations_enable),
    part!(FRAGMENT_OUTPUT, SAMPLE_LOCATIONS_EXT: multisample.locations),
    part!(FRAGMENT_OUTPUT, LOGIC_OP_ENABLE_EXT: logic_op_enable),
    part!(FRAGMENT_OUTPUT, LOGIC_OP_EXT: logic_op),
    part!(FRAGMENT_OUTPUT, COLOR_BLEND_ENABLE_EXT: blend[].{blend_enable}),
    part!(FRAGMENT_OUTPUT, COLOR_BLEND_EQUATION_EXT: blend[].{
        src_color_blend_factor, dst_color_blend_factor, color_blend_op,
        src_alpha_blend_factor, dst_alpha_blend_factor, alpha_blend_op
    }),
    Part {
        dynamic: Some(State::COLOR_BLEND_ADVANCED_EXT),
        subset: FRAGMENT_OUTPUT,
        copy: |to, from| {
            to.advanced_blend = from.advanced_blend;
            for (to, from) in to.blend.iter_mut().zip(&from.blend) {
                (to.color_blend_op, to.alpha_blend_op) = (from.color_blend_op, from.alpha_blend_op);
            }
        },
    },
    part!(FRAGMENT_OUTPUT, COLOR_WRITE_MASK_EXT: blend[].{color_write_mask}),
    part!(FRAGMENT_OUTPUT, COLOR_WRITE_ENABLE_EXT: color_writes_disabled),
    part!(FRAGMENT_OUTPUT, BLEND_CONSTANTS: blend_constants),
    part!(FRAGMENT_OUTPUT: color_locations),
    part!(FRAGMENT_OUTPUT: reads_colors_in_order),
    // Attachments are read from memory whether or not a feedback loop is declared.
    Part { dynamic: Some(State::ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT), subset: FRAGMENT_OUTPUT, copy: |_, _| {} },
];

pub fn dynamic_part(state: vk::DynamicState) -> Result<&'static Part> {
    let part = PARTS.iter().find(|part| part.dynamic == Some(state));
    part.ok_or_else(|| Error::unsupported(format_args!("the dynamic state {state:?}")))
}
