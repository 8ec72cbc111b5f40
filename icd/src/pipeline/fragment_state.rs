//! Converts the state of the extensions for fragments, which a pipeline and a command give in the same form.

use crate::error::{Error, Result};
use crate::ffi::{In, array, field};
use ash::vk::{self, DynamicState};
use pumice_runtime::graphics::state::{
    AdvancedBlend, BlendOverlap, DepthBias, DepthBiasRepresentation, DiscardRectangles, MAX_DISCARD_RECTANGLES,
    Multisample, SAMPLE_LOCATION_BITS, SampleLocations,
};

/// The factors are the constant one, the clamp and the slope's.
pub fn depth_bias(
    [constant, clamp, slope]: [f32; 3],
    info: Option<In<vk::DepthBiasRepresentationInfoEXT>>,
) -> DepthBias {
    let representation = match info.map(|info| info.depth_bias_representation) {
        Some(vk::DepthBiasRepresentationEXT::FLOAT) => DepthBiasRepresentation::Float,
        Some(vk::DepthBiasRepresentationEXT::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM) => {
            DepthBiasRepresentation::ForceUnorm
        }
        _ => DepthBiasRepresentation::Format,
    };
    let exact = info.is_some_and(|info| info.depth_bias_exact != vk::FALSE);
    DepthBias { constant, clamp, slope, representation, exact }
}

/// The operation itself belongs to the attachment's blend state.
pub fn advanced_blend(info: &vk::ColorBlendAdvancedEXT) -> AdvancedBlend {
    AdvancedBlend {
        source_premultiplied: info.src_premultiplied != vk::FALSE,
        destination_premultiplied: info.dst_premultiplied != vk::FALSE,
        overlap: match info.blend_overlap {
            vk::BlendOverlapEXT::DISJOINT => BlendOverlap::Disjoint,
            vk::BlendOverlapEXT::CONJOINT => BlendOverlap::Conjoint,
            _ => BlendOverlap::Uncorrelated,
        },
        clamps_results: info.clamp_results != vk::FALSE,
    }
}

pub(super) fn read_advanced_blend(state: In<vk::PipelineColorBlendStateCreateInfo>) -> AdvancedBlend {
    let Some(info) = state.extension::<vk::PipelineColorBlendAdvancedStateCreateInfoEXT>() else {
        return AdvancedBlend::default();
    };
    let vk::PipelineColorBlendAdvancedStateCreateInfoEXT {
        src_premultiplied, dst_premultiplied, blend_overlap, ..
    } = *info;
    advanced_blend(&vk::ColorBlendAdvancedEXT {
        src_premultiplied,
        dst_premultiplied,
        blend_overlap,
        ..Default::default()
    })
}

/// Rounds each location to the nearest that the device has. The grid is one pixel. `None` if there are no locations.
pub fn sample_locations(info: In<vk::SampleLocationsInfoEXT>) -> Option<SampleLocations> {
    const STEPS: u8 = 1 << SAMPLE_LOCATION_BITS;
    let given = array!(info.p_sample_locations, sample_locations_count).as_slice();
    let nearest = |at: f32| ((at * f32::from(STEPS)).round() as u8).min(STEPS - 1);
    let location = |sample: usize| [given[sample % given.len()].x, given[sample % given.len()].y].map(nearest);
    (!given.is_empty()).then(|| std::array::from_fn(location))
}

pub(super) fn read_sample_locations(
    state: In<vk::PipelineMultisampleStateCreateInfo>,
    dynamic: &[DynamicState],
    multisample: &mut Multisample,
) {
    let Some(info) = state.extension::<vk::PipelineSampleLocationsStateCreateInfoEXT>() else { return };
    multisample.locations_enable = info.sample_locations_enable != vk::FALSE;
    let may_be_enabled = multisample.locations_enable || dynamic.contains(&DynamicState::SAMPLE_LOCATIONS_ENABLE_EXT);
    if may_be_enabled && !dynamic.contains(&DynamicState::SAMPLE_LOCATIONS_EXT) {
        multisample.locations = sample_locations(field!(info.sample_locations_info));
    }
}

fn too_many_rectangles() -> Error {
    Error::invalid("a discard rectangle is past maxDiscardRectangles")
}

pub fn set_discard_rectangles(state: &mut DiscardRectangles, first: u32, rectangles: &[vk::Rect2D]) -> Result {
    let slots = state.rectangles.get_mut(first as usize..first as usize + rectangles.len());
    slots.ok_or_else(too_many_rectangles)?.copy_from_slice(rectangles);
    Ok(())
}

pub(super) fn read_discard_rectangles(
    pipeline: In<vk::GraphicsPipelineCreateInfo>,
    dynamic: &[DynamicState],
) -> Result<DiscardRectangles> {
    let are_dynamic = dynamic.contains(&DynamicState::DISCARD_RECTANGLE_EXT);
    // A pipeline that gives no count uses all the rectangles that commands set.
    let mut state = DiscardRectangles { count: (!are_dynamic).then_some(0), ..Default::default() };
    let Some(info) = pipeline.extension::<vk::PipelineDiscardRectangleStateCreateInfoEXT>() else { return Ok(state) };
    state.mode = info.discard_rectangle_mode;
    match info.discard_rectangle_count as usize {
        0 => {}
        count @ ..=MAX_DISCARD_RECTANGLES => (state.enable, state.count) = (true, Some(count as u8)),
        _ => return Err(too_many_rectangles()),
    }
    if !are_dynamic {
        set_discard_rectangles(&mut state, 0, &array!(info.p_discard_rectangles, discard_rectangle_count))?;
    }
    Ok(state)
}
