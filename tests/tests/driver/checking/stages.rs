//! Findings in graphics stages, and how each stage says where it was.

use super::Case;
use pumice_tests::*;

const WHITE: &str = "layout(location = 0) out vec4 colour; void main() { colour = vec4(1.0); }";

/// Covers 7×5 pixels, so that some quads have helper invocations. Binding 0 is `data`, with a word for each pixel.
fn fragment(id: &'static str, declarations: &str, value: &str) -> Case {
    let source = format!(
        "layout(location = 0) in vec2 uv; layout(location = 0) out vec4 colour;
         layout(binding = 0) readonly buffer Data {{ float data[]; }}; {declarations}
         void main() {{
             ivec2 at = ivec2(gl_FragCoord.xy);
             colour = vec4({value}); // here
         }}"
    );
    Case::new(id, Stage::Fragment, &source, |gpu, shader, _| {
        let target = gpu.target([7, 5]).rgba8().build();
        let attachment =
            gpu.image(vk::Format::R8_UNORM, [7, 5]).usage(vk::ImageUsageFlags::INPUT_ATTACHMENT).build().input();
        let bindings = [gpu.zeroed::<f32>(35).storage(), Binding::array([attachment.clone(), attachment])];
        gpu.graphics(&target, &Spirv::full_screen(), shader).bind(bindings).run(3);
    })
}

/// Draws three points, or a patch of three vertices, with the shader in its stage.
fn before_rasterization(id: &'static str, stage: Stage, source: &str) -> Case {
    Case::new(id, stage, source, move |gpu, shader, _| {
        let (target, white) = (gpu.target([4, 4]).rgba8().build(), Spirv::fragment(WHITE));
        let vertex = Spirv::vertex("void main() { gl_Position = vec4(0.0, 0.0, 0.0, 1.0); }");
        let points = gpu.graphics(&target, if stage == Stage::Vertex { shader } else { &vertex }, &white);
        let evaluation = "layout(triangles) in; void main() { gl_Position = vec4(gl_TessCoord, 1.0); }";
        let evaluation = Spirv::glsl(Stage::Evaluation, SpirvVersion::V1_3, evaluation);
        match (stage, points.topology(vk::PrimitiveTopology::POINT_LIST)) {
            (Stage::Geometry, points) => points.geometry(shader).run(3),
            (Stage::Control, points) => points.tessellation(3, shader, &evaluation).run(3),
            (_, points) => points.run(3),
        }
    })
}

pub fn cases() -> Vec<Case> {
    let offset = |id, offset| fragment(id, "", &format!("interpolateAtOffset(uv, vec2({offset})), 0.0, 1.0"));
    vec![
        fragment("CHECK-buffer-range", "", "data[7 * at.y + at.x ${+ 1 ~}]")
            .saying(&["pixel: (6, 4)", "Fragment shader"]),
        fragment(
            "VUID-RuntimeSpirv-InputAttachmentArrayNonUniformIndexing-10138",
            "layout(binding = 1, input_attachment_index = 0) uniform subpassInput x[2];",
            "subpassLoad(x[${at.x % 2 ~ nonuniformEXT(at.x % 2)}])",
        ),
        offset("VUID-RuntimeSpirv-Offset-06344", "${-0.6 ~ -0.5}, 0.0"),
        offset("VUID-RuntimeSpirv-Offset-06345", "uv.x ${~ * 0.4}, 0.0"),
        offset("VUID-RuntimeSpirv-Offset-06346", "0.0, ${-0.6 ~ -0.5}"),
        offset("VUID-RuntimeSpirv-Offset-06347", "0.0, uv.y ${~ * 0.4}"),
        before_rasterization(
            "CHECK-private-range",
            Stage::Vertex,
            "const float X[${2 ~ 3}] = float[](0.0, 1.0 ${~, 0.5});
             void main() {
                 gl_Position = vec4(X[gl_VertexIndex]); // here
             }",
        )
        .saying(&["vertex: 2", "instance: 0"]),
        before_rasterization(
            "VUID-RuntimeSpirv-maintenance5-09190",
            Stage::Vertex,
            "void main() {
                 gl_Position = vec4(1.0);
                 if (gl_VertexIndex != 1) gl_PointSize = 2.0; // here
                 ${~ else gl_PointSize = 1.0;}
             }",
        )
        .saying(&["vertex: 1"]),
        before_rasterization(
            "VUID-RuntimeSpirv-maintenance5-10934",
            Stage::Geometry,
            "layout(points) in; layout(points, max_vertices = 2) out;
             void main() {
                 gl_PointSize = 2.0; // here
                 gl_Position = vec4(1.0); EmitVertex();
                 ${~ gl_PointSize = 2.0;}
                 gl_Position = vec4(1.0); EmitVertex();
             }",
        )
        .saying(&["primitive: 0"]),
        before_rasterization(
            "CHECK-private-range",
            Stage::Control,
            "layout(vertices = 3) out;
             void main() {
                 gl_out[gl_InvocationID].gl_Position = vec4(1.0);
                 barrier();
                 gl_TessLevelOuter[gl_InvocationID ${+ 2 ~}] = 1.0; // here
             }",
        )
        .saying(&["patch: 0", "invocation: 2"]),
    ]
}
