//! Interlocks, and attachment access in rasterisation order.

use super::*;
use vk::{ImageAspectFlags as Aspect, ImageUsageFlags as Usage};

/// Mostly tiny rectangles in one corner, so that a batch could hold a pixel many times, with a large one now and then.
/// Gives their vertices, with a number from 1 to 200 in red, and for each pixel the numbers in the order of drawing.
fn crowd() -> (Vec<Coloured>, Vec<Vec<u32>>) {
    let (mut vertices, mut numbers) = (Vec::new(), vec![Vec::new(); PIXELS]);
    for (number, word) in (1..).zip(Random::new(5).words(200)) {
        let [x, y, width, height] = word.to_le_bytes().map(u32::from);
        let [left, top] = if number % 50 == 0 { [x % 4, y % 4] } else { [60 + x % 7, 60 + y % 7] };
        let [right, bottom] = if number % 50 == 0 { [SIZE; 2] } else { [left + 1 + width % 3, top + 1 + height % 3] };
        let [start, end] = [[left, top], [right, bottom]].map(|at| device(at.map(|at| at as f32)));
        vertices.extend(rectangle(start, end, number as f32 / 256.0, [number as f32; 4]));
        (top..bottom).for_each(|y| (left..right).for_each(|x| numbers[(y * SIZE + x) as usize].push(number)));
    }
    (vertices, numbers)
}

fn digest(numbers: impl IntoIterator<Item = u32>) -> u32 {
    numbers.into_iter().fold(0, |digest: u32, number| digest.wrapping_mul(31).wrapping_add(number))
}

#[test]
fn critical_sections_run_in_the_order_of_drawing() {
    let mut features = vk::PhysicalDeviceFragmentShaderInterlockFeaturesEXT::default()
        .fragment_shader_pixel_interlock(true)
        .fragment_shader_sample_interlock(true);
    let gpu = Gpu::builder().extension(ash::ext::fragment_shader_interlock::NAME).features(&mut features).build();
    let (vertices, numbers) = crowd();
    // The scope, the samples, the word within a pixel, the words of a pixel, and the invocations that share each.
    for (scope, samples, word, words, turns) in
        [("pixel", 1, "0", 1, 1), ("sample", 4, "gl_SampleID", 4, 1), ("pixel", 4, "gl_SampleID / 4", 1, 4)]
    {
        let source = format!(
            "#extension GL_ARB_fragment_shader_interlock : require
             layout({scope}_interlock_ordered) in;
             layout(location = 0) flat in vec4 tint;
             layout(binding = 0) coherent buffer Digests {{ uint digests[]; }};
             void main() {{
                 int at = (int(gl_FragCoord.y) * {SIZE} + int(gl_FragCoord.x)) * {words} + {word};
                 beginInvocationInterlockARB();
                 digests[at] = digests[at] * 31u + uint(tint.r);
                 endInvocationInterlockARB();
             }}"
        );
        let (target, painter) = (gpu.target([SIZE; 2]).samples(samples).build(), Painter::with_fragment(&gpu, &source));
        let digests = gpu.zeroed::<u32>(PIXELS * words);
        painter.draw(&target, &[(&painter.pipeline(&target).bind([digests.storage()]), &vertices)]);
        let of_pixel = |numbers: &Vec<u32>| vec![digest(numbers.iter().flat_map(|&number| vec![number; turns])); words];
        let expected: Vec<u32> = numbers.iter().flat_map(of_pixel).collect();
        assert_same(&digests.read(), &expected, format_args!("{scope} interlock with {samples} samples"));
    }
}

fn ordering_gpu() -> Gpu {
    let mut features = vk::PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT::default()
        .rasterization_order_color_attachment_access(true)
        .rasterization_order_depth_attachment_access(true)
        .rasterization_order_stencil_attachment_access(true);
    Gpu::builder().extension(ash::ext::rasterization_order_attachment_access::NAME).features(&mut features).build()
}

#[test]
fn an_input_attachment_shows_the_colour_of_the_fragment_before_whatever_drew_it() {
    let (gpu, (vertices, numbers)) = (ordering_gpu(), crowd());
    let image = gpu
        .image(vk::Format::R32_UINT, [SIZE; 2])
        .usage(Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT)
        .with(&[0u32; PIXELS]);
    let (mut target, both) = (gpu.target([SIZE; 2]).rgba8().build(), [reference(0, Aspect::COLOR)]);
    let subpass = vk::SubpassDescription2::default().color_attachments(&both).input_attachments(&both);
    replace_pass(
        &gpu,
        &mut target,
        &[image],
        subpass.flags(vk::SubpassDescriptionFlags::RASTERIZATION_ORDER_ATTACHMENT_COLOR_ACCESS_EXT),
    );
    let plain = Painter::with_fragment(&gpu, "layout(location = 0) out uint digest; void main() { digest = 7u; }");
    let folding = Painter::with_fragment(
        &gpu,
        "layout(location = 0) flat in vec4 tint; layout(location = 0) out uint digest;
         layout(binding = 0, input_attachment_index = 0) uniform usubpassInput before;
         void main() { digest = subpassLoad(before).r * 31u + uint(tint.r); }",
    );
    let mut ordered = folding.pipeline(&target).bind([image.input()]);
    ordered.color_blend.flags = vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT;
    folding.draw(&target, &[(&plain.pipeline(&target), &cover(0.0, CLEAR)), (&ordered, &vertices)]);
    let expected: Vec<u32> = numbers.into_iter().map(|numbers| digest([7].into_iter().chain(numbers))).collect();
    assert_same(&image.read(0), &expected, "the digests");
}

#[test]
fn input_attachments_show_the_depth_and_stencil_from_before_a_fragments_own_tests() {
    let (gpu, (vertices, numbers)) = (ordering_gpu(), crowd());
    let sums =
        gpu.image(vk::Format::R32G32B32A32_SFLOAT, [SIZE; 2]).usage(Usage::COLOR_ATTACHMENT).with(&[CLEAR; PIXELS]);
    let tested = gpu
        .image(vk::Format::D32_SFLOAT_S8_UINT, [SIZE; 2])
        .usage(Usage::DEPTH_STENCIL_ATTACHMENT | Usage::INPUT_ATTACHMENT)
        .build();
    gpu.run(|commands| commands.clear_depth_stencil(tested, 0.0, 0));
    let mut target = gpu.target([SIZE; 2]).rgba32f().build();
    let (colors, inputs) = ([reference(0, Aspect::COLOR)], [reference(1, Aspect::DEPTH | Aspect::STENCIL)]);
    let flags = vk::SubpassDescriptionFlags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
        | vk::SubpassDescriptionFlags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT;
    let subpass = vk::SubpassDescription2::default().color_attachments(&colors).input_attachments(&inputs);
    replace_pass(&gpu, &mut target, &[sums, tested], subpass.depth_stencil_attachment(&inputs[0]).flags(flags));
    let painter = Painter::with_fragment(
        &gpu,
        "layout(location = 0) out vec4 colour;
         layout(binding = 0, input_attachment_index = 0) uniform subpassInput depth;
         layout(binding = 1, input_attachment_index = 0) uniform usubpassInput stencil;
         void main() { colour = vec4(subpassLoad(depth).r * 256.0, subpassLoad(stencil).r, 0, 0); }",
    );
    let counting =
        vk::StencilOpState::default().compare_op(vk::CompareOp::ALWAYS).pass_op(vk::StencilOp::INCREMENT_AND_WRAP);
    let mut pipeline = painter
        .pipeline(&target)
        .bind([Aspect::DEPTH, Aspect::STENCIL].map(|aspect| tested.aspect(aspect).viewed(|info| info).input()))
        .depth(vk::CompareOp::GREATER)
        .stencil(counting.write_mask(0xff))
        .blend(blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE));
    pipeline.depth_stencil.flags =
        vk::PipelineDepthStencilStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
            | vk::PipelineDepthStencilStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT;
    painter.draw(&target, &[(&pipeline, &vertices)]);
    assert_pixels(&sums.read(0), SIZE, 0.0, "the sums of what was read", |x, y| {
        let numbers = &numbers[(y * SIZE + x) as usize];
        [numbers.iter().rev().skip(1).sum::<u32>() as f32, (0..numbers.len()).sum::<usize>() as f32, 0.0, 0.0]
    });
}
