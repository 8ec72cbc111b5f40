//! The device as the shader validator sees it.

use super::{extensions, features, profile, properties, property_structures};
use ash::vk;
use pumice_compiler::validate::{Device, Feature, Features, Independence, Limits, MeshLimits, WorkgroupLimits};
use std::ffi::CStr;

/// The device with all that it offers enabled.
pub fn describe_whole() -> Device {
    let offered = offered();
    Device { vulkan: vk::api_version_minor(profile::api_version()) as u8, features: offered, offered, limits: limits() }
}

/// Describes a device by what the application has enabled and by what the queries answer.
pub fn describe(api_version: u32, features: &[&str], extensions: &[&CStr]) -> Device {
    let vulkan = vk::api_version_minor(api_version) as u8;
    Device { vulkan, features: named(features, extensions), offered: offered(), limits: limits() }
}

fn offered() -> Features {
    named(&features::offered(), &Vec::from_iter(extensions::of_device().iter().map(|extension| extension.name)))
}

/// The features and extensions of these names, and the properties that hold.
fn named(features: &[&str], extensions: &[&CStr]) -> Features {
    let (v11, v12) = (properties::vulkan11(), properties::vulkan12());
    let feedback = property_structures::transform_feedback();
    let enabled = |feature: Feature| {
        features.contains(&feature.name()) || extensions.iter().any(|name| name.to_bytes() == feature.name().as_bytes())
    };
    let has = |feature| {
        use Feature::*;
        let property = match feature {
            // Vulkan 1.2 split this extension into two features.
            VK_EXT_shader_viewport_index_layer if enabled(shaderOutputLayer) && enabled(shaderOutputViewportIndex) => {
                vk::TRUE
            }
            shaderOutputLayer | shaderOutputViewportIndex if enabled(VK_EXT_shader_viewport_index_layer) => vk::TRUE,
            // The rules ask only that the physical device has it.
            VK_KHR_format_feature_flags2 => profile::allows_extension(ash::khr::format_feature_flags2::NAME).into(),
            meshAndTaskShaderDerivatives => vk::TRUE,
            subgroupQuadOperationsInAllStages => v11.subgroup_quad_operations_in_all_stages,
            transformFeedbackStreamsLinesTriangles => feedback.transform_feedback_streams_lines_triangles,
            shaderSignedZeroInfNanPreserveFloat16 => v12.shader_signed_zero_inf_nan_preserve_float16,
            shaderSignedZeroInfNanPreserveFloat32 => v12.shader_signed_zero_inf_nan_preserve_float32,
            shaderSignedZeroInfNanPreserveFloat64 => v12.shader_signed_zero_inf_nan_preserve_float64,
            shaderDenormPreserveFloat16 => v12.shader_denorm_preserve_float16,
            shaderDenormPreserveFloat32 => v12.shader_denorm_preserve_float32,
            shaderDenormPreserveFloat64 => v12.shader_denorm_preserve_float64,
            shaderDenormFlushToZeroFloat16 => v12.shader_denorm_flush_to_zero_float16,
            shaderDenormFlushToZeroFloat32 => v12.shader_denorm_flush_to_zero_float32,
            shaderDenormFlushToZeroFloat64 => v12.shader_denorm_flush_to_zero_float64,
            shaderRoundingModeRTEFloat16 => v12.shader_rounding_mode_rte_float16,
            shaderRoundingModeRTEFloat32 => v12.shader_rounding_mode_rte_float32,
            shaderRoundingModeRTEFloat64 => v12.shader_rounding_mode_rte_float64,
            shaderRoundingModeRTZFloat16 => v12.shader_rounding_mode_rtz_float16,
            shaderRoundingModeRTZFloat32 => v12.shader_rounding_mode_rtz_float32,
            shaderRoundingModeRTZFloat64 => v12.shader_rounding_mode_rtz_float64,
            _ => return enabled(feature),
        };
        property == vk::TRUE
    };
    Features::matching(has)
}

fn limits() -> Limits {
    let (v11, v12) = (properties::vulkan11(), properties::vulkan12());
    let feedback = property_structures::transform_feedback();
    let core = properties::limits();
    let input_components = [
        4 * core.max_vertex_input_attributes,
        core.max_tessellation_control_per_vertex_input_components,
        core.max_tessellation_evaluation_input_components,
        core.max_geometry_input_components,
        core.max_fragment_input_components,
    ];
    let output_components = [
        core.max_vertex_output_components,
        core.max_tessellation_control_per_vertex_output_components,
        core.max_tessellation_evaluation_output_components,
        core.max_geometry_output_components,
        4 * core.max_fragment_output_attachments,
    ];
    Limits {
        input_locations: input_components.map(|components| components / 4),
        output_locations: output_components.map(|components| components / 4),
        max_bound_descriptor_sets: core.max_bound_descriptor_sets,
        max_push_constants_size: core.max_push_constants_size,
        max_fragment_combined_output_resources: core.max_fragment_combined_output_resources,
        max_compute_shared_memory_size: core.max_compute_shared_memory_size,
        max_compute_work_group_invocations: core.max_compute_work_group_invocations,
        max_compute_work_group_size: core.max_compute_work_group_size,
        texel_offsets: [core.min_texel_offset, core.max_texel_offset as i32],
        texel_gather_offsets: [core.min_texel_gather_offset, core.max_texel_gather_offset as i32],
        max_clip_distances: core.max_clip_distances,
        max_cull_distances: core.max_cull_distances,
        max_combined_clip_and_cull_distances: core.max_combined_clip_and_cull_distances,
        max_sample_mask_words: core.max_sample_mask_words,
        max_tessellation_patch_size: core.max_tessellation_patch_size,
        max_geometry_output_vertices: core.max_geometry_output_vertices,
        max_geometry_shader_invocations: core.max_geometry_shader_invocations,
        max_transform_feedback_streams: feedback.max_transform_feedback_streams,
        max_transform_feedback_stream_data_size: feedback.max_transform_feedback_stream_data_size,
        max_transform_feedback_buffer_data_size: feedback.max_transform_feedback_buffer_data_size,
        max_transform_feedback_buffer_data_stride: feedback.max_transform_feedback_buffer_data_stride,
        subgroup_supported_stages: v11.subgroup_supported_stages.as_raw(),
        subgroup_supported_operations: v11.subgroup_supported_operations.as_raw(),
        denorm_behavior_independence: independence(v12.denorm_behavior_independence),
        rounding_mode_independence: independence(v12.rounding_mode_independence),
        mesh: mesh_limits(&super::mesh::properties()),
        max_ray_hit_attribute_size: super::rays::pipelines().max_ray_hit_attribute_size,
    }
}

fn mesh_limits(properties: &vk::PhysicalDeviceMeshShaderPropertiesEXT) -> MeshLimits {
    MeshLimits {
        task: WorkgroupLimits {
            size: properties.max_task_work_group_size,
            invocations: properties.max_task_work_group_invocations,
            shared_memory_size: properties.max_task_shared_memory_size,
            payload_and_shared_memory_size: properties.max_task_payload_and_shared_memory_size,
        },
        mesh: WorkgroupLimits {
            size: properties.max_mesh_work_group_size,
            invocations: properties.max_mesh_work_group_invocations,
            shared_memory_size: properties.max_mesh_shared_memory_size,
            payload_and_shared_memory_size: properties.max_mesh_payload_and_shared_memory_size,
        },
        max_task_payload_size: properties.max_task_payload_size,
        max_mesh_work_group_count: properties.max_mesh_work_group_count,
        max_mesh_work_group_total_count: properties.max_mesh_work_group_total_count,
        max_mesh_output_memory_size: properties.max_mesh_output_memory_size,
        max_mesh_payload_and_output_memory_size: properties.max_mesh_payload_and_output_memory_size,
        max_mesh_output_components: properties.max_mesh_output_components,
        max_mesh_output_vertices: properties.max_mesh_output_vertices,
        max_mesh_output_primitives: properties.max_mesh_output_primitives,
        mesh_output_per_vertex_granularity: properties.mesh_output_per_vertex_granularity,
        mesh_output_per_primitive_granularity: properties.mesh_output_per_primitive_granularity,
    }
}

fn independence(value: vk::ShaderFloatControlsIndependence) -> Independence {
    match value {
        vk::ShaderFloatControlsIndependence::ALL => Independence::All,
        vk::ShaderFloatControlsIndependence::TYPE_32_ONLY => Independence::Only32Bit,
        _ => Independence::None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capabilities::extensions::DEVICE;
    use pumice_compiler::validate::{self, Lacking, Status};

    #[test]
    fn nothing_is_offered_that_makes_an_unreachable_rule_reachable() {
        for (vuid, status) in validate::table() {
            if let Status::Unreachable(Lacking::VulkanExtension(name)) = status {
                assert!(DEVICE.iter().all(|extension| extension.name.to_str() != Ok(name)), "{vuid} needs a check");
            }
            if let Status::Unreachable(Lacking::Feature(name)) = status {
                assert!(crate::capabilities::features::MISSING.contains(&name), "{vuid} needs a check");
            }
        }
    }

    #[test]
    fn only_what_the_application_enables_is_on() {
        let device = describe(vk::API_VERSION_1_1, &["shaderInt64"], &[ash::khr::spirv_1_4::NAME]);
        assert_eq!(device.vulkan, 1);
        assert!(device.has(Feature::shaderInt64) && device.has(Feature::VK_KHR_spirv_1_4));
        assert!(!device.has(Feature::shaderInt16) && !device.has(Feature::VK_KHR_8bit_storage));
        assert!(device.offers(Feature::shaderInt16) && device.offers(Feature::VK_GOOGLE_user_type));
    }
}
