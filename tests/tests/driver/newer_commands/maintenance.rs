//! Maintenance 9 to 11, and `VK_EXT_primitive_restart_index`.

use super::{Raw, WHITE, build, call, drawn};
use pumice_tests::*;

#[test]
fn bit_operations_take_integers_of_any_width() {
    let gpu = build(Gpu::builder(), c"VK_KHR_maintenance9", 1_000_584_000);
    for bits in [8, 16, 64] {
        let text = include_str!("bits.spvasm");
        let text = match bits {
            64 => {
                text.replace("%t = OpTypeInt WIDTH 0", "").replace("%t ", "%long ").replace("CONVERT", "OpCopyObject")
            }
            _ => text.replace("WIDTH", &bits.to_string()).replace("CONVERT", "OpUConvert"),
        };
        let shader = Spirv::assemble(SpirvVersion::V1_3, &text);
        let (all, input) = (u64::MAX >> (64 - bits), 0x8123_4567_89ab_cdb5u64);
        let (value, field) = (input & all, (input >> 3 & 0x1f) as i64);
        let expected = [
            value.count_ones().into(),
            value.reverse_bits() >> (64 - bits),
            field as u64,
            (field << 59 >> 59) as u64 & all,
            value & !0xf8 | (value & 0x1f) << 3,
        ];
        assert_eq!(gpu.run_kernel::<u64, u64>(&shader, 1, &[input], 5), expected, "{bits} bits");
    }
}

#[test]
fn an_attribute_that_nothing_describes_reads_as_zeros() {
    let gpu = build(Gpu::builder(), c"VK_KHR_maintenance9", 1_000_584_000);
    let vertex = Spirv::vertex(
        "layout(location = 3) in vec4 absent; layout(location = 0) out vec4 seen;
         void main() { seen = absent + 2.0; gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 1.0; }",
    );
    let fragment = "layout(location = 0) in vec4 seen; layout(location = 0) out vec4 c; void main() { c = seen; }";
    let (target, fragment) = (gpu.target([1, 1]).rgba32f().build(), Spirv::fragment(fragment));
    gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST).run(1);
    assert_eq!(target.read::<[f32; 4]>(), [[2.0; 4]]);
}

#[test]
fn a_command_resolves_depth_and_stencil_in_each_mode() {
    use vk::{ImageAspectFlags as Aspect, ResolveModeFlags as Mode};
    let builder = Gpu::builder().extension(ash::ext::shader_stencil_export::NAME);
    let gpu = build(builder, c"VK_KHR_maintenance10", 1_000_630_000);
    let format = vk::Format::D32_SFLOAT_S8_UINT;
    let target = gpu.target([1, 1]).depth_stencil(format, 0.0, 0).samples(4).build();
    let vertex = Spirv::vertex("void main() { gl_Position = vec4(0, 0, 0, 1); gl_PointSize = 4.0; }");
    let fragment = Spirv::fragment(
        "#extension GL_ARB_shader_stencil_export : enable
         void main() { int value = int[](3, 7, 1, 5)[gl_SampleID]; gl_FragDepth = value / 8.0; gl_FragStencilRefARB = value; }",
    );
    let stencil = vk::StencilOpState::default().compare_op(vk::CompareOp::ALWAYS).pass_op(vk::StencilOp::REPLACE);
    let builder = gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST);
    builder.depth(vk::CompareOp::ALWAYS).stencil(stencil.write_mask(0xff)).run(1);
    let (from, to) = (
        target.depth_stencil.unwrap(),
        gpu.image(format, [1, 1]).usage(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT).build(),
    );
    for (depth_mode, depth, stencil_mode, stencil) in [
        (Mode::SAMPLE_ZERO, 3.0, Mode::MAX, 7),
        (Mode::AVERAGE, 4.0, Mode::MIN, 1),
        (Mode::MIN, 1.0, Mode::SAMPLE_ZERO, 3),
        (Mode::MAX, 7.0, Mode::MAX, 7),
    ] {
        let region = vk::ImageResolve2::default().src_subresource(from.level(0)).dst_subresource(to.level(0));
        let (regions, layout) = ([region.extent(to.extent)], vk::ImageLayout::GENERAL);
        let info = vk::ResolveImageInfo2::default().src_image(from.handle).dst_image(to.handle).regions(&regions);
        let mut info = info.src_image_layout(layout).dst_image_layout(layout);
        let modes = Raw::tagged(1_000_630_004).words([0, depth_mode.as_raw(), stencil_mode.as_raw()]);
        info.p_next = std::ptr::with_exposed_provenance(modes.pointer() as usize);
        gpu.run(|commands| call!(gpu, commands, c"vkCmdResolveImage2", &raw const info));
        assert_eq!(to.aspect(Aspect::DEPTH).read::<f32>(0), [depth / 8.0]);
        assert_eq!(to.aspect(Aspect::STENCIL).read::<u8>(0), [stencil]);
    }
}

#[test]
fn rendering_can_end_with_the_second_command() {
    let gpu = build(Gpu::builder(), c"VK_KHR_maintenance10", 1_000_630_000);
    let image = gpu.image(vk::Format::R32_UINT, [1, 1]).usage(vk::ImageUsageFlags::COLOR_ATTACHMENT).build();
    let clear = vk::ClearValue { color: vk::ClearColorValue { uint32: [7; 4] } };
    let color = vk::RenderingAttachmentInfo::default().image_view(image.view).image_layout(vk::ImageLayout::GENERAL);
    let colors = [color.load_op(vk::AttachmentLoadOp::CLEAR).clear_value(clear)];
    let area = vk::Extent2D { width: 1, height: 1 }.into();
    let info = vk::RenderingInfo::default().render_area(area).layer_count(1).color_attachments(&colors);
    gpu.run(|commands| {
        call!(gpu, commands, c"vkCmdBeginRendering", &raw const info);
        call!(gpu, commands, c"vkCmdEndRendering2KHR", 0u64);
    });
    assert_eq!(image.read::<u32>(0), [7]);
}

#[test]
fn a_view_of_one_layer_can_be_read_as_an_array_or_not() {
    let gpu = build(Gpu::builder(), c"VK_KHR_maintenance11", 1_000_657_000);
    let image = gpu.image(vk::Format::R32_SFLOAT, [1, 1]).flags(vk::ImageCreateFlags::from_raw(1 << 22));
    let image = image.layers(3).with(&[1.0f32, 2.0, 3.0]);
    let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT));
    let shader = Spirv::compute(
        "layout(binding = 0) uniform sampler2DArray array; layout(binding = 1) uniform sampler2D plain;
         layout(binding = 2) buffer B { float seen[5]; };
         void main() {
             seen = float[](textureLod(array, vec3(0, 0, 5), 0).x, texelFetch(array, ivec3(0), 0).x,
                 textureSize(array, 0).z, textureLod(plain, vec2(0), 0).x, texelFetch(plain, ivec2(0), 0).x);
         }",
    );
    let [plain, array] = [vk::ImageViewType::TYPE_2D, vk::ImageViewType::TYPE_2D_ARRAY].map(|kind| {
        image.viewed(|view| view.view_type(kind).subresource_range(image.range().base_array_layer(1).layer_count(1)))
    });
    let seen = gpu.zeroed::<f32>(5);
    gpu.compute(&shader).bind([plain.sampled(sampler), array.sampled(sampler), seen.storage()]).run([1; 3]);
    assert_eq!(seen.read::<f32>(), [2.0, 2.0, 1.0, 2.0, 2.0]);
}

#[test]
fn a_custom_restart_index_lasts_until_indices_are_bound() {
    let gpu = build(Gpu::builder(), c"VK_EXT_primitive_restart_index", 1_000_678_000);
    let (target, fragment) = (gpu.target([8, 1]).rgba8().build(), Spirv::fragment(WHITE));
    let vertex = Spirv::vertex("void main() { gl_Position = vec4(gl_VertexIndex / 4.0 - 1.0, 0, 0, 1); }");
    let builder = gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::LINE_STRIP);
    let pipeline = builder.with(|state| state.assembly.primitive_restart_enable = vk::TRUE).build();
    let indices = gpu.buffer(&[0u16, 2, 4, 6, 8]);
    for (binds_again, expected) in [(false, "##....##"), (true, "########")] {
        gpu.run(|commands| {
            commands.pass(&target, |pass| {
                pass.bind(&pipeline).indices(indices, vk::IndexType::UINT16);
                call!(gpu, pass, c"vkCmdSetPrimitiveRestartIndexEXT", 4u32);
                if binds_again {
                    pass.indices(indices, vk::IndexType::UINT16);
                }
                pass.draw_indexed(0..5, 0, 0..1);
            })
        });
        assert_eq!(drawn(&target), expected);
    }
}
