//! The representations of depth bias, and depths outside 0 to 1.

use super::*;
use vk::DepthBiasRepresentationEXT as Unit;

#[test]
fn a_constant_depth_bias_counts_in_the_unit_of_its_representation() {
    let mut features = vk::PhysicalDeviceDepthBiasControlFeaturesEXT::default()
        .depth_bias_control(true)
        .least_representable_value_force_unorm_representation(true)
        .float_representation(true)
        .depth_bias_exact(true);
    let gpu = Gpu::builder().extension(ash::ext::depth_bias_control::NAME).features(&mut features).build();
    let (commands, painter) =
        (ash::ext::depth_bias_control::Device::new(&gpu.instance, &gpu.device), Painter::new(&gpu));
    let (float, unorm) = (vk::Format::D32_SFLOAT, vk::Format::D16_UNORM);
    // Each adds ¼ to a depth of ⅛.
    for (format, unit, factor) in [
        (float, Unit::FLOAT, 0.25),
        (float, Unit::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM, 2f32.powi(22)),
        (float, Unit::LEAST_REPRESENTABLE_VALUE_FORMAT, 2f32.powi(24)),
        (unorm, Unit::FLOAT, 0.25),
        (unorm, Unit::LEAST_REPRESENTABLE_VALUE_FORMAT, 2f32.powi(14)),
    ] {
        let target = gpu.target([SIZE; 2]).rgba8().depth_stencil(format, 1.0, 0).build();
        let representation =
            vk::DepthBiasRepresentationInfoEXT::default().depth_bias_representation(unit).depth_bias_exact(true);
        for is_dynamic in [false, true] {
            let (mut in_pipeline, mut in_command) = (representation, representation);
            let info = vk::DepthBiasInfoEXT::default().depth_bias_constant_factor(factor).push_next(&mut in_command);
            let mut pipeline = painter.pipeline(&target).depth(vk::CompareOp::LESS);
            pipeline.rasterization.depth_bias_enable = vk::TRUE;
            if is_dynamic {
                pipeline.dynamic.push(vk::DynamicState::DEPTH_BIAS);
            } else {
                pipeline.rasterization =
                    pipeline.rasterization.depth_bias_constant_factor(factor).push_next(&mut in_pipeline);
            }
            draw_after(&gpu, &target, &[(&pipeline, &cover(0.125, RED))], |buffer| {
                if is_dynamic {
                    // SAFETY: the command buffer is recording.
                    unsafe {
                        gpu.device.cmd_set_depth_bias(buffer, 1.0, 0.0, 0.0);
                        (commands.fp().cmd_set_depth_bias2_ext)(buffer, &info);
                    }
                }
            });
            let (depths, label) = (target.depth_stencil.unwrap(), format!("{format:?} with {unit:?}"));
            if format == float {
                assert_same(&depths.read(0), &[0.375f32; PIXELS], label);
            } else {
                assert_same(&depths.read(0), &[(0.375f32 * 65535.0).round() as u16; PIXELS], label);
            }
        }
    }
}

#[test]
fn depths_are_clamped_to_zero_and_one_unless_their_range_is_unrestricted() {
    for (is_unrestricted, expected) in [(false, [0.0, 1.0]), (true, [-0.5f32, 1.5])] {
        let mut features = vk::PhysicalDeviceDepthClampZeroOneFeaturesEXT::default().depth_clamp_zero_one(true);
        let builder = Gpu::builder().extension(ash::ext::depth_clamp_zero_one::NAME).features(&mut features);
        let gpu =
            if is_unrestricted { builder.extension(ash::ext::depth_range_unrestricted::NAME) } else { builder }.build();
        let target = gpu.target([2, 1]).depth_stencil(vk::Format::D32_SFLOAT, 0.5, 0).build();
        let painter = Painter::with_fragment(&gpu, "void main() { gl_FragDepth = 2.0 * gl_FragCoord.x - 1.5; }");
        painter.draw(&target, &[(&painter.pipeline(&target).depth(vk::CompareOp::ALWAYS), &cover(0.5, RED))]);
        assert_eq!(target.depth_stencil.unwrap().read::<f32>(0), expected);
    }
}
