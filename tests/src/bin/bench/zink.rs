//! A frame of OpenGL through Zink: 300 lit and textured objects on a floor, each with its own uniforms.

use crate::graphics::camera;
use crate::textures;
use crate::workload::{Access, FRAME, Frames};
use pumice_tests::gl::{Api, Frame, Gl, Program, Triangles};
use pumice_tests::scene::{Matrix, Mesh};
use pumice_tests::{Random, Stage};

/// On SwiftShader, Zink offers no later GLSL.
const VERTEX: &str = "#version 120
    uniform mat4 camera, model;
    attribute vec3 position, normal;
    attribute vec2 uv;
    varying vec3 facing;
    varying vec2 at;
    void main() {
        facing = mat3(model) * normal;
        at = 2.0 * uv;
        gl_Position = camera * (model * vec4(position, 1.0));
    }";

const FRAGMENT: &str = "#version 120
    uniform sampler2D pattern;
    varying vec3 facing;
    varying vec2 at;
    void main() {
        float light = 0.25 + 0.75 * max(dot(normalize(facing), vec3(0.48, 0.64, 0.6)), 0.0);
        gl_FragColor = vec4(light * texture2D(pattern, at).rgb, 1.0);
    }";

struct Scene {
    program: Program<'static>,
    frame: Frame<'static>,
    floor: Triangles,
    shapes: [Triangles; 2],
    models: Vec<Matrix>,
}

/// Zink chooses its own robustness.
pub fn prepare(_: Access) -> Box<dyn Frames> {
    // The scene borrows the context, which lasts as long as the process.
    let gl = Box::leak(Box::new(Gl::new(Api::OpenGl)));
    let program = gl.program(&[(Stage::Vertex, VERTEX), (Stage::Fragment, FRAGMENT)]);
    program.set_matrix(c"camera", camera([0.0, 14.0, 24.0], [0.0, -3.0, 0.0]));
    gl.texture([512; 2], &textures::texels([512; 2], 2.0));
    let mut random = Random::new(1);
    let model = |i: u32| {
        let position = [(i % 20) as f32 * 2.2 - 21.0, 1.0, (i / 20) as f32 * -2.6 + 12.0];
        Matrix::place(position, [0.9, 0.3][i as usize % 2], random.between(0.0, 6.0))
    };
    Box::new(Scene {
        program,
        frame: gl.frame(FRAME, 1),
        floor: gl.mesh(&Mesh::floor()),
        shapes: [gl.mesh(&Mesh::sphere([16, 10])), gl.mesh(&Mesh::knot([40, 6], 0.6))],
        models: (0..300).map(model).collect(),
    })
}

impl Frames for Scene {
    fn run(&mut self) {
        let draw = |shape, model| {
            self.program.set_matrix(c"model", model);
            self.program.draw(shape);
        };
        self.frame.render([0.1, 0.1, 0.2, 1.0], || {
            self.shapes.iter().cycle().zip(&self.models).for_each(|(shape, &model)| draw(shape, model));
            draw(&self.floor, Matrix::place([0.0; 3], 30.0, 0.0));
        });
    }

    fn result(&mut self) -> Vec<u32> {
        self.frame.read().into_iter().map(u32::from_le_bytes).collect()
    }
}
