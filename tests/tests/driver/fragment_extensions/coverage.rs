//! Post-depth coverage, sample locations, discard rectangles and smooth lines.

use super::*;

#[test]
fn post_depth_coverage_lacks_the_samples_that_failed_and_the_sample_mask_follows_the_depth_test() {
    let gpu = Gpu::builder().extension(ash::ext::post_depth_coverage::NAME).build();
    let target = gpu.target([SIZE; 2]).rgba32f().depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).samples(4).build();
    let masks = gpu.zeroed::<u32>(2 * PIXELS);
    let source = format!(
        "#extension GL_ARB_post_depth_coverage : require
         layout(early_fragment_tests, post_depth_coverage) in;
         layout(location = 0) flat in vec4 tint; layout(location = 0) out vec4 colour;
         layout(binding = 0) buffer Masks {{ uint masks[]; }};
         void main() {{
             atomicOr(masks[int(tint.r) * {PIXELS} + int(gl_FragCoord.y) * {SIZE} + int(gl_FragCoord.x)], gl_SampleMaskIn[0]);
             colour = tint;
         }}"
    );
    let (plain, noting) = (Painter::new(&gpu), Painter::with_fragment(&gpu, &source));
    let mut blocker = plain.pipeline(&target).depth(vk::CompareOp::LESS);
    blocker.multisample = blocker.multisample.sample_mask(&[0b0001]);
    let pipeline = || noting.pipeline(&target).bind([masks.storage()]).depth(vk::CompareOp::LESS);
    let mut masked = pipeline();
    masked.multisample = masked.multisample.sample_mask(&[0b0111]);
    // The second draw writes the depth of sample 3 too, which leaves nothing for the third.
    plain.draw(
        &target,
        &[(&blocker, &cover(0.25, RED)), (&masked, &cover(0.5, CLEAR)), (&pipeline(), &cover(0.75, RED))],
    );
    assert_same(&masks.read::<u32>(), &[[0b0110; PIXELS], [0; PIXELS]].concat(), "the masks");
}

#[test]
fn early_tests_without_post_depth_coverage_show_each_fragment_the_samples_that_it_covered() {
    let gpu = Gpu::builder().extension(ash::ext::post_depth_coverage::NAME).build();
    let target = gpu.target([SIZE; 2]).rgba32f().depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).samples(4).build();
    let source = "layout(early_fragment_tests) in; layout(location = 0) out vec4 colour;
                  void main() { colour = vec4(gl_SampleMaskIn[0]); }";
    let (plain, showing) = (Painter::new(&gpu), Painter::with_fragment(&gpu, source));
    let mut blocker = plain.pipeline(&target).depth(vk::CompareOp::LESS);
    blocker.multisample = blocker.multisample.sample_mask(&[0b0001]);
    // The first has samples 0 and 2 of column 10, and the second all samples.
    let triangles = [(10.5, 0.5), (900.0, 0.75)].map(|(right, z)| {
        [[right, -300.0], [-900.0, 35.0], [right, 400.0]].map(device).map(|[x, y]| [[x, y, z, 1.0], CLEAR])
    });
    let pipeline = showing.pipeline(&target).depth(vk::CompareOp::LESS);
    plain.draw(&target, &[(&blocker, &cover(0.25, CLEAR)), (&pipeline, triangles.as_flattened())]);
    assert_pixels(&target.read(), SIZE, 0.0, "the mean of the masks", |x, _| {
        let samples = if x == 10 { [0, 0b1111, 0b0101, 0b1111] } else { [0, 0b1111, 0b1111, 0b1111] };
        [samples.iter().sum::<u8>() as f32 / 4.0; 4]
    });
}

#[test]
fn samples_are_covered_and_shaded_at_their_custom_locations() {
    let gpu = Gpu::builder().extension(ash::ext::sample_locations::NAME).build();
    let commands = ash::ext::sample_locations::Device::new(&gpu.instance, &gpu.device);
    let places = [[0.0, 0.9375], [0.125, 0.0], [0.1875, 0.5], [0.9375, 0.25]];
    let locations = places.map(|[x, y]| vk::SampleLocationEXT { x, y });
    let info = vk::SampleLocationsInfoEXT::default()
        .sample_locations_per_pixel(vk::SampleCountFlags::TYPE_4)
        .sample_location_grid_size(vk::Extent2D { width: 1, height: 1 })
        .sample_locations(&locations);
    let target = gpu.target([SIZE; 2]).rgba32f().samples(4).build();
    let painter = Painter::with_fragment(
        &gpu,
        "layout(location = 0) out vec4 colour; void main() { colour = vec4(gl_SamplePosition, 0, 1); }",
    );
    let [start, end] = [[3.15, 2.4], [66.05, 40.1]];
    for is_dynamic in [false, true] {
        let mut state = vk::PipelineSampleLocationsStateCreateInfoEXT::default().sample_locations_enable(true);
        let mut pipeline = painter.pipeline(&target);
        if is_dynamic {
            pipeline.dynamic.push(vk::DynamicState::SAMPLE_LOCATIONS_EXT);
        } else {
            state.sample_locations_info = info;
        }
        pipeline.multisample = pipeline.multisample.push_next(&mut state);
        draw_after(&gpu, &target, &[(&pipeline, &rectangle(device(start), device(end), 0.0, WHITE))], |buffer| {
            if is_dynamic {
                // SAFETY: the command buffer is recording.
                unsafe { (commands.fp().cmd_set_sample_locations_ext)(buffer, &info) }
            }
        });
        assert_pixels(&target.read(), SIZE, 0.0, "the mean of the covered locations", |x, y| {
            let is_inside = |at: [f32; 2]| (0..2).all(|axis| (start[axis]..end[axis]).contains(&at[axis]));
            let covered = places.iter().filter(|at| is_inside([x as f32 + at[0], y as f32 + at[1]]));
            covered.fold(CLEAR, |sum, at| [sum[0] + at[0] / 4.0, sum[1] + at[1] / 4.0, 0.0, sum[3] + 0.25])
        });
    }
}

#[test]
fn discard_rectangles_keep_or_drop_their_pixels_before_the_depth_test() {
    let gpu = Gpu::builder().extension(ash::ext::discard_rectangles::NAME).build();
    let commands = ash::ext::discard_rectangles::Device::new(&gpu.instance, &gpu.device);
    let target = gpu.target([SIZE; 2]).rgba32f().depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).build();
    let (painter, boxes) = (Painter::new(&gpu), [[1, 2, 9, 30], [5, 21, 62, 46]]);
    let rectangles = boxes.map(|[x, y, width, height]| vk::Rect2D {
        offset: vk::Offset2D { x: x as i32, y: y as i32 },
        extent: vk::Extent2D { width, height },
    });
    for (mode, is_dynamic) in
        [(vk::DiscardRectangleModeEXT::INCLUSIVE, false), (vk::DiscardRectangleModeEXT::EXCLUSIVE, true)]
    {
        let mut builder = painter.pipeline(&target).depth(vk::CompareOp::LESS);
        builder.dynamic.extend(is_dynamic.then_some(vk::DynamicState::DISCARD_RECTANGLE_EXT));
        let given = if is_dynamic { [vk::Rect2D::default(); 2] } else { rectangles };
        let pipeline = builder.try_build_with(|info| {
            let mut state = vk::PipelineDiscardRectangleStateCreateInfoEXT::default()
                .discard_rectangle_mode(mode)
                .discard_rectangles(&given);
            gpu.create_graphics_pipeline(vk::PipelineCache::null(), info.push_next(&mut state))
        });
        let (pipeline, vertices) = (pipeline.unwrap(), gpu.buffer(&cover(0.5, RED)));
        gpu.run(|recorded| {
            recorded.pass(&target, |pass| {
                pass.bind(&pipeline).vertices(&[vertices]);
                if is_dynamic {
                    // SAFETY: the command buffer is recording.
                    unsafe { (commands.fp().cmd_set_discard_rectangle_ext)(pass.handle, 0, 2, rectangles.as_ptr()) }
                }
                pass.draw(0..6, 0..1);
            });
        });
        let is_kept = |x: u32, y: u32| {
            let holds = |&[left, top, width, height]: &[u32; 4]| {
                (left..left + width).contains(&x) && (top..top + height).contains(&y)
            };
            boxes.iter().any(holds) == (mode == vk::DiscardRectangleModeEXT::INCLUSIVE)
        };
        assert_pixels(&target.read(), SIZE, 0.0, "the colours", |x, y| if is_kept(x, y) { RED } else { CLEAR });
        let depths: Vec<f32> =
            (0..SIZE * SIZE).map(|at| if is_kept(at % SIZE, at / SIZE) { 0.5 } else { 1.0 }).collect();
        assert_same(&target.depth_stencil.unwrap().read(0), &depths, "the depths");
    }
}

/// Draws white, with the smooth mode for lines, and gives each pixel's alpha.
fn smooth(topology: vk::PrimitiveTopology, points: &[[f32; 2]], width: f32, stipple: Option<(u32, u16)>) -> Vec<f32> {
    let mut features =
        vk::PhysicalDeviceLineRasterizationFeaturesKHR::default().smooth_lines(true).stippled_smooth_lines(true);
    let gpu = Gpu::builder().extension(ash::ext::line_rasterization::NAME).features(&mut features).build();
    let (target, painter) = (gpu.target([SIZE; 2]).rgba32f().build(), Painter::new(&gpu));
    let (factor, pattern) = stipple.unwrap_or_default();
    let mut lines = vk::PipelineRasterizationLineStateCreateInfoKHR::default()
        .line_rasterization_mode(vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH)
        .stippled_line_enable(stipple.is_some())
        .line_stipple_factor(factor)
        .line_stipple_pattern(pattern);
    let mut pipeline = painter.pipeline(&target).topology(topology);
    pipeline.rasterization = pipeline.rasterization.line_width(width).push_next(&mut lines);
    let vertices: Vec<_> = points.iter().map(|&at| device(at)).map(|[x, y]| [[x, y, 0.0, 1.0], WHITE]).collect();
    painter.draw(&target, &[(&pipeline, &vertices)]);
    target.read::<[f32; 4]>().iter().map(|pixel| pixel[3]).collect()
}

/// How much of a pixel's width lies between two places.
fn overlap(pixel: u32, [from, to]: [f32; 2]) -> f32 {
    (to.min(pixel as f32 + 1.0) - from.max(pixel as f32)).max(0.0)
}

#[test]
fn the_alpha_of_a_smooth_line_is_the_part_of_each_pixel_that_it_covers() {
    for (stipple, dashes) in
        [(None, &[[2.25, 67.5]][..]), (Some((10, 0b100_1011)), &[[2.25, 22.25], [32.25, 42.25], [62.25, 67.5]])]
    {
        let alphas = smooth(vk::PrimitiveTopology::LINE_LIST, &[[2.25, 63.75], [67.5, 63.75]], 2.5, stipple);
        for (at, alpha) in (0..).zip(alphas) {
            let area =
                dashes.iter().map(|&dash| overlap(at % SIZE, dash)).sum::<f32>() * overlap(at / SIZE, [62.5, 65.0]);
            assert!((alpha - area).abs() < 1e-4, "pixel {at} has {alpha} for {area}, with the stipple {stipple:?}");
        }
    }
}

#[test]
fn the_alphas_of_a_sloping_smooth_line_add_up_to_its_area() {
    let sum: f32 = smooth(vk::PrimitiveTopology::LINE_LIST, &[[66.3, 10.6], [18.3, 46.6]], 3.0, None).iter().sum();
    assert!((sum - 60.0 * 3.0).abs() < 1.0, "{sum}");
}

#[test]
fn the_smooth_mode_leaves_triangles_opaque() {
    let alphas = smooth(vk::PrimitiveTopology::TRIANGLE_LIST, &[[0.0, 0.0], [0.0, 200.0], [200.0, 0.0]], 1.0, None);
    assert_same(&alphas, &[1.0; PIXELS], "the alphas");
}
