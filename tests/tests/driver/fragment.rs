//! Fragment shader inputs, derivatives and discard.

use crate::harness::*;
use pumice_tests::*;

#[test]
fn derivatives_are_differences_within_a_quad() {
    let source = "void main() {
        vec2 p = gl_FragCoord.xy;
        colour = vec4(dFdxFine(p.x * p.y), dFdyFine(p.y * p.y), dFdxCoarse(3.0 * p.x), fwidth(p.x - 2.0 * p.y));
    }";
    assert_pixels(&shade(&Gpu::new(), [9, 7], &[], source), 9, 1e-4, "derivatives", |_, y| {
        [y as f32 + 0.5, 2.0 * (y | 1) as f32, 3.0, 3.0]
    });
}

#[test]
fn helper_invocations_feed_derivatives_and_store_nothing() {
    let gpu = Gpu::new();
    let painter = Painter::with_fragment(
        &gpu,
        "layout(location = 0) in vec4 tint; layout(location = 0) out vec4 colour;
         layout(binding = 0) buffer Count { uint count; };
         void main() { colour = vec4(dFdx(tint.x), dFdy(tint.y), gl_HelperInvocation, 1.0); atomicAdd(count, 1); }",
    );
    let (target, count) = (gpu.target([4, 4]).rgba32f().build(), gpu.zeroed::<u32>(1));
    let one_pixel =
        [[-0.5, -0.5], [0.25, -0.5], [-0.5, 0.25]].map(|[x, y]| [[x, y, 0.0, 1.0], [4.0 * x, 6.0 * y, 0.0, 0.0]]);
    painter.draw(&target, &[(&painter.pipeline(&target).bind([count.storage()]), &one_pixel)]);
    assert_pixels(
        &target.read(),
        4,
        1e-4,
        "slopes",
        |x, y| if (x, y) == (1, 1) { [2.0, 3.0, 0.0, 1.0] } else { CLEAR },
    );
    assert_eq!(count.read::<u32>(), [1]);
}

#[test]
fn discard_drops_colour_depth_and_later_stores() {
    let gpu = Gpu::new();
    let painter = Painter::with_fragment(
        &gpu,
        "layout(location = 0) out vec4 colour; layout(binding = 0) buffer Count { uint count; };
         void drop_if(bool condition) { if (condition) discard; }
         void main() {
             colour = vec4(1.0);
             for (int k = 2; k < 4; k++) drop_if(int(gl_FragCoord.x + gl_FragCoord.y) % k == 0);
             atomicAdd(count, 1);
         }",
    );
    let target = gpu.target([12, 6]).rgba32f().depth_stencil(vk::Format::D32_SFLOAT, 1.0, 0).build();
    let count = gpu.zeroed::<u32>(1);
    painter.draw(
        &target,
        &[(&painter.pipeline(&target).bind([count.storage()]).depth(vk::CompareOp::LESS), &cover(0.5, RED))],
    );
    let kept = |x: u32, y: u32| matches!((x + y + 1) % 6, 1 | 5);
    assert_pixels(&target.read(), 12, 0.0, "colour", |x, y| if kept(x, y) { WHITE } else { CLEAR });
    assert_pixels(&target.depth_stencil.unwrap().read(0), 12, 0f32, "depth", |x, y| {
        [if kept(x, y) { 0.5 } else { 1.0 }]
    });
    assert_eq!(count.read::<u32>(), [24]);
}

#[test]
fn inputs_are_interpolated_as_they_are_decorated() {
    let gpu = Gpu::new();
    let interface = |way: &str| {
        format!(
            "layout(location = 0) {way} float a; layout(location = 1) noperspective {way} float b;
             layout(location = 2) flat {way} int c;"
        )
    };
    let vertex = Spirv::vertex(&format!(
        "{} void main() {{
             float w = gl_VertexIndex == 1 ? 4.0 : 1.0;
             gl_Position = w * vec4((gl_VertexIndex & 1) * 4 - 1, (gl_VertexIndex & 2) * 2 - 1, 0.0, 1.0);
             a = b = float(gl_VertexIndex == 1);
             c = gl_VertexIndex + 5;
         }}",
        interface("out")
    ));
    let fragment = Spirv::fragment(&format!(
        "{} layout(location = 0) out vec4 colour; void main() {{ colour = vec4(a, b, c, gl_FragCoord.w); }}",
        interface("in")
    ));
    let target = gpu.target([16, 4]).rgba32f().build();
    gpu.graphics(&target, &vertex, &fragment).run(3);
    assert_pixels(&target.read(), 16, 1e-4, "inputs", |x, _| {
        let weight = (x as f32 + 0.5) / 32.0;
        let reciprocal_w = 1.0 - weight + weight / 4.0;
        [weight / 4.0 / reciprocal_w, weight, 5.0, reciprocal_w]
    });
}

#[test]
fn interpolation_functions_move_the_point_of_evaluation() {
    let gpu = Gpu::new();
    let fragment = Spirv::fragment(
        "layout(location = 0) in vec2 uv; layout(location = 0) out vec4 colour;
         void main() {
             vec2 centre = gl_FragCoord.xy;
             float inside = float(all(lessThanEqual(abs(8.0 * interpolateAtCentroid(uv) - centre), vec2(0.5))));
             float moved = 8.0 * interpolateAtOffset(uv, vec2(0.25, 0.0)).x - centre.x;
             colour = vec4(8.0 * interpolateAtSample(uv, 2) - floor(centre), moved, inside);
         }",
    );
    let target = gpu.target([8, 8]).rgba8().samples(4).build();
    gpu.graphics(&target, &Spirv::full_screen(), &fragment).run(3);
    assert_pixels(&target.read(), 8, 1, "positions", |_, _| unorm8([0.125, 0.625, 0.25, 1.0]));
}

#[test]
fn a_written_depth_replaces_the_interpolated_one_in_the_test() {
    let gpu = Gpu::new();
    let painter = Painter::with_fragment(
        &gpu,
        "layout(location = 0) out vec4 colour; void main() { colour = vec4(1.0); gl_FragDepth = gl_FragCoord.x / 8.0; }",
    );
    let target = gpu.target([8, 2]).rgba32f().depth_stencil(vk::Format::D32_SFLOAT, 0.5, 0).build();
    painter.draw(&target, &[(&painter.pipeline(&target).depth(vk::CompareOp::LESS), &cover(0.9, RED))]);
    assert_pixels(&target.read(), 8, 0.0, "colour", |x, _| if x < 4 { WHITE } else { CLEAR });
    assert_pixels(&target.depth_stencil.unwrap().read(0), 8, 0f32, "depth", |x, _| [((x as f32 + 0.5) / 8.0).min(0.5)]);
}

/// Runs a vertex shader's `body` over one pixel, with an output `extra` that the fragment shader has as a `vec4`.
fn pixel_after(gpu: &Gpu, output: &str, body: &str, colour: &str) -> [f32; 4] {
    let vertex = format!(
        "#extension GL_ARB_shader_viewport_layer_array : require
         layout(location = 0) out {output} extra;
         void main() {{ gl_Position = vec4(gl_VertexIndex == 1 ? 3 : -1, gl_VertexIndex == 2 ? 3 : -1, 0, 1); {body} }}"
    );
    let fragment = format!(
        "layout(location = 0) flat in vec4 extra; layout(location = 0) out vec4 colour; void main() {{ colour = {colour}; }}"
    );
    let (target, vertex) =
        (gpu.target([1, 1]).rgba32f().build(), Spirv::glsl(Stage::Vertex, SpirvVersion::V1_5, &vertex));
    gpu.graphics(&target, &vertex, &Spirv::fragment(&fragment)).run(3);
    target.read()[0]
}

/// Vulkan leaves this undefined, and OpenGL does not.
#[test]
fn a_layer_and_a_viewport_out_of_range_are_drawn_and_read_as_written() {
    let body = "gl_Layer = -70000; gl_ViewportIndex = 300;";
    assert_eq!(
        pixel_after(&Gpu::new(), "vec4", body, "vec4(gl_Layer, gl_ViewportIndex, 0, 1)"),
        [-70000.0, 300.0, 0.0, 1.0]
    );
}

/// Zink drops the components that a shader leaves undefined from its output, but not from the next stage's input.
#[test]
fn an_input_may_be_longer_than_its_output() {
    let gpu = Gpu::new();
    gpu.excuse(&["UNASSIGNED-CoreValidation-Shader-InputNotProduced"]);
    assert_eq!(pixel_after(&gpu, "vec3", "extra = vec3(1, 2, 3);", "vec4(extra.xyz, 4)"), [1.0, 2.0, 3.0, 4.0]);
}
