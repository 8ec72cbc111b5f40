//! Helpers that several test modules share.

use pumice_tests::*;

pub const LANE_COUNTS: [u32; 3] = [4, 8, 16];

/// The invocations of a [`function_kernel`]. Its workgroups of 50 end in a partial subgroup at every lane count.
pub const INVOCATIONS: u32 = 200;

/// A kernel that stores `f(invocation, word)` for each word at binding 0. `source` defines `uint f(uint i, uint x)`.
pub fn function_kernel(source: &str) -> String {
    format!(
        "{source}
         layout(local_size_x = 50) in;
         layout(binding = 0) readonly buffer Inputs {{ uint inputs[]; }};
         layout(binding = 1) buffer Outputs {{ uint outputs[]; }};
         void main() {{ uint i = gl_GlobalInvocationID.x; outputs[i] = f(i, inputs[i]); }}"
    )
}

/// Holds a module shaped like a [`function_kernel`] to `reference`, on random words and at every lane count.
#[track_caller]
pub fn check_module(gpu: &Gpu, label: &str, shader: &Spirv, reference: impl Fn(u32, u32) -> u32) {
    let words = Random::new(1).words(INVOCATIONS as usize);
    let expected: Vec<u32> = (0..).zip(&words).map(|(i, &x)| reference(i, x)).collect();
    for lanes in gpu.subgroup_sizes(&LANE_COUNTS) {
        let outputs = gpu.zeroed::<u32>(words.len());
        gpu.compute(shader).bind([gpu.buffer(&words).storage(), outputs.storage()]).subgroup_size(lanes).run([4, 1, 1]);
        assert_same(&outputs.read(), &expected, format_args!("{label}, {lanes} lanes"));
    }
}

/// Holds the GLSL function `uint f(uint i, uint x)` to `reference`, both plain and optimised.
#[track_caller]
pub fn check_function(source: &str, reference: impl Fn(u32, u32) -> u32) {
    let gpu = Gpu::new();
    for (label, shader) in Spirv::compute(&function_kernel(source)).plain_and_optimised() {
        check_module(&gpu, label, &shader, &reference);
    }
}

/// Covers a float target with a fragment shader that has `vec2 uv` as its input and `vec4 colour` as its output.
pub fn shade(gpu: &Gpu, size: [u32; 2], bindings: &[Binding], source: &str) -> Vec<[f32; 4]> {
    let interface = "layout(location = 0) in vec2 uv; layout(location = 0) out vec4 colour;";
    let (vertex, fragment) = (Spirv::full_screen(), Spirv::fragment(&format!("{interface}\n{source}")));
    let target = gpu.target(size).rgba32f().build();
    let pipeline = gpu.graphics(&target, &vertex, &fragment);
    if bindings.is_empty() { pipeline } else { pipeline.bind(bindings) }.run(3);
    target.read()
}

/// A clip-space position and a colour.
pub type Coloured = [[f32; 4]; 2];

pub const RED: [f32; 4] = [1.0, 0.0, 0.0, 1.0];
pub const GREEN: [f32; 4] = [0.0, 1.0, 0.0, 1.0];
pub const WHITE: [f32; 4] = [1.0; 4];
pub const CLEAR: [f32; 4] = [0.0; 4];

/// Two triangles between two corners in normalised device coordinates.
pub fn rectangle([left, top]: [f32; 2], [right, bottom]: [f32; 2], z: f32, colour: [f32; 4]) -> Vec<Coloured> {
    let corners = [[left, top], [left, bottom], [right, top], [right, top], [left, bottom], [right, bottom]];
    corners.map(|[x, y]| [[x, y, z, 1.0], colour]).to_vec()
}

pub fn cover(z: f32, colour: [f32; 4]) -> Vec<Coloured> {
    rectangle([-1.0; 2], [1.0; 2], z, colour)
}

/// Draws [`Coloured`] vertices.
pub struct Painter<'g> {
    gpu: &'g Gpu,
    vertex: Spirv,
    fragment: Spirv,
}

impl<'g> Painter<'g> {
    /// Writes the interpolated colour.
    pub fn new(gpu: &'g Gpu) -> Self {
        Self::with_fragment(
            gpu,
            "layout(location = 0) in vec4 tint; layout(location = 0) out vec4 colour; void main() { colour = tint; }",
        )
    }

    /// The fragment shader gets the colour at location 0.
    pub fn with_fragment(gpu: &'g Gpu, fragment: &str) -> Self {
        let vertex = "layout(location = 0) in vec4 position; layout(location = 1) in vec4 colour;
                      layout(location = 0) out vec4 tint;
                      void main() { gl_Position = position; gl_PointSize = 1.0; tint = colour; }";
        Self { gpu, vertex: Spirv::vertex(vertex), fragment: Spirv::fragment(fragment) }
    }

    pub fn pipeline<'a>(&'a self, target: &'a Target<'a>) -> GraphicsBuilder<'a> {
        let format = vk::Format::R32G32B32A32_SFLOAT;
        self.gpu.graphics(target, &self.vertex, &self.fragment).vertices::<Coloured>(&[(format, 0), (format, 16)])
    }

    /// Makes each draw in turn, in one pass.
    pub fn draw(&self, target: &Target<'_>, draws: &[(&GraphicsBuilder<'_>, &[Coloured])]) {
        let draws: Vec<_> =
            draws.iter().map(|(state, list)| (state.build(), self.gpu.buffer(list), list.len())).collect();
        self.gpu.run(|commands| {
            commands.pass(target, |pass| {
                for (pipeline, vertices, count) in &draws {
                    pass.bind(pipeline).vertices(&[*vertices]).draw(0..*count as u32, 0..1);
                }
            });
        });
    }
}

pub fn unorm8(colour: [f32; 4]) -> [u8; 4] {
    colour.map(|channel| (channel.clamp(0.0, 1.0) * 255.0).round() as u8)
}
