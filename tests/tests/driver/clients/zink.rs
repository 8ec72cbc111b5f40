//! OpenGL and OpenGL ES through Mesa's Zink.

use super::rectangles::{self, RECTANGLES, SIZE};
use pumice_tests::gl::{Api, Gl, Program};
use pumice_tests::scene::{Matrix, Mesh};
use pumice_tests::*;

const APIS: [(Api, &str); 2] =
    [(Api::OpenGl, "#version 460 core\n"), (Api::OpenGlEs, "#version 320 es\nprecision highp float;\n")];

const VERTEX: (Stage, &str) = (
    Stage::Vertex,
    "uniform mat4 place;
     in vec3 position;
     void main() { gl_Position = place * vec4(position, 1.0); }",
);

/// The texture fits the frame twice at depth 0.25, and once at 0.75.
const FRAGMENT: (Stage, &str) = (
    Stage::Fragment,
    "uniform sampler2D picture;
     out vec4 colour;
     void main() { colour = texture(picture, gl_FragCoord.xy / 16.0 * (2.5 - 2.0 * gl_FragCoord.z)); }",
);

fn link<'g>(gl: &'g Gl, header: &str, stages: &[(Stage, &str)]) -> Program<'g> {
    let sources: Vec<_> = stages.iter().map(|(stage, source)| (*stage, format!("{header}{source}"))).collect();
    gl.program(&sources.iter().map(|(stage, source)| (*stage, source.as_str())).collect::<Vec<_>>())
}

#[track_caller]
fn assert_draws_rectangles(stages: &[(Stage, &str)]) {
    for (api, header) in APIS {
        let gl = Gl::new(api);
        let (program, frame) = (link(&gl, header, stages), gl.frame([SIZE; 2], 4));
        let square = gl.mesh(&Mesh::grid([1, 1], |u, v| ([u, v, 0.0], [0.0, 0.0, 1.0])));
        gl.texture([SIZE; 2], &rectangles::texels(0));
        frame.render([0.0; 4], || {
            for [width, depth, _] in RECTANGLES {
                let corner = [-1.0, -1.0, 2.0 * depth - 1.0, 1.0];
                program.set_matrix(
                    c"place",
                    Matrix([[2.0 * width, 0.0, 0.0, 0.0], [0.0, 2.0, 0.0, 0.0], [0.0; 4], corner]),
                );
                program.draw(&square);
            }
        });
        rectangles::assert_drawn(&frame.read(), &gl.version());
    }
}

#[test]
fn the_versions_are_opengl_4_6_and_opengl_es_3_2() {
    for (api, version) in [(Api::OpenGl, "4.6 "), (Api::OpenGlEs, "OpenGL ES 3.2 ")] {
        let gl = Gl::new(api);
        assert!(gl.version().starts_with(version), "{}", gl.version());
        assert!(gl.renderer().contains(&Gpu::baseline().name()), "{}", gl.renderer());
    }
}

#[test]
fn a_multisampled_frame_has_depth_and_mipmaps() {
    assert_draws_rectangles(&[VERTEX, FRAGMENT]);
}

/// Each of the three stages changes the positions, and together they change nothing.
#[test]
fn tessellation_and_geometry_shaders_run() {
    let control = "layout(vertices = 3) out;
         void main() {
             gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position.yxzw;
             gl_TessLevelOuter[gl_InvocationID] = 4.0;
             gl_TessLevelInner[0] = 4.0;
         }";
    let evaluation = "layout(triangles) in;
         void main() {
             vec4 point = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
             gl_Position = point.yzxw;
         }";
    let geometry = "layout(triangles) in;
         layout(triangle_strip, max_vertices = 3) out;
         void main() {
             for (int i = 0; i < 3; i++) {
                 gl_Position = gl_in[i].gl_Position.xzyw;
                 EmitVertex();
             }
         }";
    let between = [(Stage::Control, control), (Stage::Evaluation, evaluation), (Stage::Geometry, geometry)];
    assert_draws_rectangles(&[&[VERTEX, FRAGMENT], &between[..]].concat());
}

#[test]
fn a_compute_shader_reverses_each_workgroup_through_shared_memory() {
    let kernel = "layout(local_size_x = 32) in;
         layout(std430, binding = 0) buffer Data { uint data[]; };
         shared uint staged[32];
         void main() {
             staged[gl_LocalInvocationIndex] = data[gl_GlobalInvocationID.x];
             barrier();
             data[gl_GlobalInvocationID.x] = staged[31u - gl_LocalInvocationIndex];
         }";
    let squares: Vec<u32> = (0..128).map(|i| i * i).collect();
    let expected: Vec<u32> = squares.chunks(32).flat_map(|group| group.iter().rev()).copied().collect();
    for (api, header) in APIS {
        let gl = Gl::new(api);
        assert_same(&link(&gl, header, &[(Stage::Compute, kernel)]).dispatch(4, &squares), &expected, gl.version());
    }
}
