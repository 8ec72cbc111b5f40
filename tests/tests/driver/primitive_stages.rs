//! Tessellation, geometry shaders and transform feedback, seen through what transform feedback captures.

use crate::harness::*;
use pumice_tests::*;
use vk::PrimitiveTopology as Topology;

const NUMBERED: &str = "layout(location = 0) out int number; void main() { number = gl_VertexIndex; }";
const CAPTURED: &str = "layout(location = 0, xfb_buffer = 0, xfb_offset = 0, xfb_stride = 16) out vec4 captured;";

fn gpu() -> Gpu {
    let mut features =
        vk::PhysicalDeviceTransformFeedbackFeaturesEXT::default().transform_feedback(true).geometry_streams(true);
    Gpu::builder().extension(ash::ext::transform_feedback::NAME).features(&mut features).build()
}

fn glsl(stage: Stage, source: &str) -> Spirv {
    Spirv::glsl(stage, SpirvVersion::V1_3, source)
}

/// Draws with two feedback buffers that have `room` for so many `vec4`s, and gives those that were written to each.
fn capture<'a>(
    gpu: &'a Gpu,
    (vertex, later): (&str, &'a [Spirv]),
    configure: impl for<'b> FnOnce(GraphicsBuilder<'b>, &'b [Spirv]) -> GraphicsBuilder<'b>,
    [vertices, room]: [u32; 2],
) -> [Vec<[f32; 4]>; 2] {
    let (target, vertex, fragment) =
        (gpu.target([1, 1]).rgba8().build(), Spirv::vertex(vertex), Spirv::fragment("void main() {}"));
    let builder =
        gpu.graphics(&target, &vertex, &fragment).with(|it| it.rasterization.rasterizer_discard_enable = vk::TRUE);
    let pipeline = configure(builder, later).build();
    let buffers = [(); 2]
        .map(|()| gpu.zeroed_for::<[f32; 4]>(room as usize, vk::BufferUsageFlags::TRANSFORM_FEEDBACK_BUFFER_EXT));
    let counters = gpu.zeroed_for::<u32>(2, vk::BufferUsageFlags::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT);
    let functions = ash::ext::transform_feedback::Device::new(&gpu.instance, &gpu.device);
    let (functions, none) = (functions.fp(), std::ptr::null());
    gpu.run(|commands| {
        // SAFETY: each array has as many elements as the count before it says.
        commands.pass(&target, |pass| unsafe {
            let handles = buffers.map(|buffer| buffer.handle);
            (functions.cmd_bind_transform_feedback_buffers_ext)(
                pass.bind(&pipeline).handle,
                0,
                2,
                handles.as_ptr(),
                [0; 2].as_ptr(),
                none,
            );
            (functions.cmd_begin_transform_feedback_ext)(pass.handle, 0, 0, std::ptr::null(), none);
            pass.draw(0..vertices, 0..1);
            (functions.cmd_end_transform_feedback_ext)(
                pass.handle,
                0,
                2,
                [counters.handle; 2].as_ptr(),
                [0, 4].as_ptr(),
            );
        });
    });
    [0, 1].map(|index| buffers[index].read()[..counters.read::<u32>()[index] as usize / 16].to_vec())
}

fn first_components(vertices: &[[f32; 4]]) -> Vec<u32> {
    vertices.iter().map(|vertex| vertex[0] as u32).collect()
}

#[test]
fn feedback_keeps_primitive_order_across_jobs_and_stops_at_a_whole_primitive() {
    let (gpu, vertex) = (gpu(), format!("{CAPTURED} void main() {{ captured = vec4(gl_VertexIndex); }}"));
    let [captured, _] = capture(&gpu, (&vertex, &[]), |it, _| it.topology(Topology::TRIANGLE_STRIP), [30_000, 60_002]);
    let expected: Vec<u32> = (0..20_000).flat_map(|i| [i, i + 1 + i % 2, i + 2 - i % 2]).collect();
    assert_same(&first_components(&captured), &expected, "the strip's vertices");
}

#[test]
fn an_output_that_is_never_written_still_fills_its_buffer() {
    let (gpu, vertex) = (gpu(), format!("{CAPTURED} void main() {{}}"));
    let [captured, _] = capture(&gpu, (&vertex, &[]), |it, _| it.topology(Topology::LINE_LIST), [20, 7]);
    assert_eq!(captured.len(), 6);
}

#[test]
fn a_geometry_shader_sees_adjacent_vertices_in_the_specified_order() {
    let gpu = gpu();
    let source = format!(
        "layout(triangles_adjacency) in; layout(points, max_vertices = 6) out;
         layout(location = 0) in int number[]; {CAPTURED}
         void main() {{ for (int i = 0; i < 6; i++) {{ captured = vec4(number[i]); gl_PointSize = 1.0; EmitVertex(); }} }}"
    );
    let shaders = (NUMBERED, &[glsl(Stage::Geometry, &source)][..]);
    let [captured, _] = capture(
        &gpu,
        shaders,
        |it, later| it.geometry(&later[0]).topology(Topology::TRIANGLE_STRIP_WITH_ADJACENCY),
        [11, 64],
    );
    assert_eq!(first_components(&captured), [[0, 1, 2, 6, 4, 3], [2, 5, 6, 8, 4, 0], [4, 2, 6, 9, 8, 7]].concat());
}

#[test]
fn instances_emit_divergent_counts_to_their_streams_in_order() {
    let gpu = gpu();
    let source = format!(
        "layout(points, invocations = 3) in; layout(points, max_vertices = 5) out; {CAPTURED}
         layout(location = 1, stream = 1, xfb_buffer = 1, xfb_offset = 0, xfb_stride = 16) out vec4 other;
         void main() {{
             int number = 3 * gl_PrimitiveIDIn + gl_InvocationID;
             other = vec4(number);
             EmitStreamVertex(1);
             for (int i = 0; i < number % 5; i++) {{
                 captured = vec4(10 * number + i);
                 gl_PointSize = 1.0;
                 EmitStreamVertex(0);
             }}
         }}"
    );
    let shaders = (NUMBERED, &[glsl(Stage::Geometry, &source)][..]);
    let [first, second] =
        capture(&gpu, shaders, |it, later| it.geometry(&later[0]).topology(Topology::POINT_LIST), [700, 9000]);
    let expected: Vec<u32> = (0..2100).flat_map(|number| (0..number % 5).map(move |i| 10 * number + i)).collect();
    assert_same(&first_components(&first), &expected, "stream 0");
    assert_same(&first_components(&second), &(0..2100).collect::<Vec<_>>(), "stream 1");
}

/// Each of six control invocations reads its neighbour's output after a barrier.
const CONTROL: &str = "layout(vertices = 6) out;
    layout(location = 0) in int number[];
    layout(location = 0) out int doubled[];
    layout(location = 1) patch out int following[6];
    void main() {
        doubled[gl_InvocationID] = 2 * number[gl_InvocationID % gl_PatchVerticesIn];
        barrier();
        following[gl_InvocationID] = doubled[(gl_InvocationID + 1) % 6];
        gl_TessLevelOuter = float[](2.0, 3.0, 4.0, 5.0);
        gl_TessLevelInner = float[](4.0, 3.0);
    }";

#[test]
fn each_domain_has_its_vertices_and_every_patch_its_own_data() {
    let gpu = gpu();
    // The outer edges' segments, plus the points inside.
    for (domain, count) in [("quads", 14 + 3 * 2), ("triangles", 9 + 6 + 1), ("isolines", 2 * 4)] {
        let evaluation = format!(
            "layout({domain}, equal_spacing, point_mode) in; {CAPTURED}
             layout(location = 0) in int doubled[];
             layout(location = 1) patch in int following[6];
             void main() {{
                 captured = vec4(gl_TessCoord.xy, doubled[5], following[gl_PrimitiveID % 6]);
                 gl_PointSize = 1.0;
             }}"
        );
        let later = [glsl(Stage::Control, CONTROL), glsl(Stage::Evaluation, &evaluation)];
        let [captured, _] =
            capture(&gpu, (NUMBERED, &later), |it, later| it.tessellation(4, &later[0], &later[1]), [400, 4000]);
        assert_eq!(captured.len(), 100 * count, "{domain}");
        for (patch, points) in captured.chunks(count).enumerate() {
            let doubled = |vertex: usize| (2 * (4 * patch + vertex % 4)) as f32;
            assert!(
                points.iter().all(|point| point[2..] == [doubled(5), doubled((patch + 1) % 6)]),
                "{domain}: {points:?}"
            );
            assert!((1..count).all(|index| !points[..index].contains(&points[index])), "{domain} repeats a point");
        }
    }
}

#[test]
fn a_patch_decoration_on_the_coordinate_changes_nothing() {
    const DECORATE: u32 = 71;
    let gpu = gpu();
    let source = format!(
        "layout(isolines, point_mode) in; {CAPTURED}
         void main() {{ captured = vec4(3.0 * gl_TessCoord.x + 0.5); gl_PointSize = 1.0; }}"
    );
    let mut evaluation = glsl(Stage::Evaluation, &source);
    // After `OpDecorate %id BuiltIn TessCoord` goes `OpDecorate %id Patch`, as glslang writes for HLSL.
    let at = evaluation
        .0
        .windows(4)
        .position(|words| matches!(words, [head, _, 11, 13] if *head == 4 << 16 | DECORATE))
        .unwrap();
    let variable = evaluation.0[at + 1];
    evaluation.0.splice(at..at, [3 << 16 | DECORATE, variable, 15]);
    let later = [glsl(Stage::Control, CONTROL), evaluation];
    let [captured, _] =
        capture(&gpu, (NUMBERED, &later), |it, later| it.tessellation(1, &later[0], &later[1]), [1, 64]);
    let mut steps = first_components(&captured);
    steps.sort();
    assert_eq!(steps, [0, 0, 1, 1, 2, 2, 3, 3]);
}

#[test]
fn a_tessellated_quad_covers_each_pixel_once() {
    let gpu = Gpu::new();
    let evaluation = "layout(quads, fractional_odd_spacing) in;
                      void main() { gl_Position = vec4(2.0 * gl_TessCoord.xy - 1.0, 0.0, 1.0); }";
    let (control, evaluation) = (glsl(Stage::Control, CONTROL), glsl(Stage::Evaluation, evaluation));
    let (vertex, fragment) =
        (Spirv::vertex(NUMBERED), Spirv::fragment("layout(location = 0) out vec4 c; void main() { c = vec4(1); }"));
    let target = gpu.target([97, 83]).rgba32f().build();
    let adding = blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE);
    gpu.graphics(&target, &vertex, &fragment).tessellation(1, &control, &evaluation).blend(adding).run(1);
    assert_pixels(&target.read(), 97, 0.0, "layers of coverage", |_, _| WHITE);
}
