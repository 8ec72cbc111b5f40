//! The limits of advanced blending, sample locations and discard rectangles.

use super::{profile, properties};
use ash::vk;
use pumice_runtime::graphics::state::{MAX_DISCARD_RECTANGLES, SAMPLE_LOCATION_BITS};

pub fn advanced_blend() -> vk::PhysicalDeviceBlendOperationAdvancedPropertiesEXT<'static> {
    profile::narrowed(vk::PhysicalDeviceBlendOperationAdvancedPropertiesEXT {
        advanced_blend_max_color_attachments: properties::limits().max_color_attachments,
        advanced_blend_independent_blend: vk::TRUE,
        advanced_blend_non_premultiplied_src_color: vk::TRUE,
        advanced_blend_non_premultiplied_dst_color: vk::TRUE,
        advanced_blend_correlated_overlap: vk::TRUE,
        advanced_blend_all_operations: vk::TRUE,
        ..Default::default()
    })
}

pub fn sample_locations() -> vk::PhysicalDeviceSampleLocationsPropertiesEXT<'static> {
    profile::narrowed(vk::PhysicalDeviceSampleLocationsPropertiesEXT {
        // Coarse depth and whole blocks rely on a single sample lying at its pixel's centre.
        sample_location_sample_counts: properties::SAMPLE_COUNTS & !vk::SampleCountFlags::TYPE_1,
        max_sample_location_grid_size: vk::Extent2D { width: 1, height: 1 },
        sample_location_coordinate_range: [0.0, 1.0 - 1.0 / (1 << SAMPLE_LOCATION_BITS) as f32],
        sample_location_sub_pixel_bits: SAMPLE_LOCATION_BITS,
        variable_sample_locations: vk::TRUE,
        ..Default::default()
    })
}

/// The pixels over which the locations of this many samples can vary. It is empty if they cannot be set.
pub fn sample_location_grid(samples: vk::SampleCountFlags) -> vk::Extent2D {
    let limits = sample_locations();
    if limits.sample_location_sample_counts.intersects(samples) {
        limits.max_sample_location_grid_size
    } else {
        vk::Extent2D::default()
    }
}

pub fn discard_rectangles() -> vk::PhysicalDeviceDiscardRectanglePropertiesEXT<'static> {
    profile::narrowed(
        vk::PhysicalDeviceDiscardRectanglePropertiesEXT::default()
            .max_discard_rectangles(MAX_DISCARD_RECTANGLES as u32),
    )
}
