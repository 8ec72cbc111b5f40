//! Task and mesh shaders. A picture is held to what the specification says of it, or to a draw of vertices.

mod bad_input;
mod draws;
mod outputs;

use pumice_tests::ash::ext;
use pumice_tests::*;

/// The width and height of a target.
const SIZE: u32 = 64;

/// `put` makes point `n` of a mesh cover a pixel, which is counted along the rows.
const POINTS: &str = "layout(location = 0) perprimitiveEXT out uint value[];
    void put(uint n, uint pixel, uint word) {
        gl_MeshVerticesEXT[n].gl_Position = vec4((vec2(pixel % 64, pixel / 64) + 0.5) / 32.0 - 1.0, 0.0, 1.0);
        gl_MeshVerticesEXT[n].gl_PointSize = 1.0;
        gl_PrimitivePointIndicesEXT[n] = n;
        value[n] = word;
    }";

const VALUE: &str = "layout(location = 0) perprimitiveEXT flat in uint value; layout(location = 0) out uint word;
    void main() { word = value; }";

/// With the predeclared block, glslang 12 asks for the capability of shading rates.
pub const PRIMITIVE_BLOCK: &str = "perprimitiveEXT out gl_MeshPerPrimitiveEXT { int gl_PrimitiveID; bool gl_CullPrimitiveEXT; } gl_MeshPrimitivesEXT[];";

pub fn features() -> vk::PhysicalDeviceMeshShaderFeaturesEXT<'static> {
    vk::PhysicalDeviceMeshShaderFeaturesEXT::default().task_shader(true).mesh_shader(true).mesh_shader_queries(true)
}

fn gpu() -> Gpu {
    Gpu::builder().extension(ext::mesh_shader::NAME).features(&mut features()).build()
}

pub fn glsl(stage: Stage, source: &str) -> Spirv {
    let head = "#version 460
        #extension GL_EXT_mesh_shader : require
        #extension GL_KHR_shader_subgroup_arithmetic : enable
        #define i gl_LocalInvocationIndex";
    Spirv::glsl(stage, SpirvVersion::V1_5, &format!("{head}\n{source}"))
}

/// A mesh shader of this many invocations and points, with [`POINTS`].
fn points(count: u32, source: &str) -> Spirv {
    let modes = format!(
        "layout(local_size_x = {count}) in; layout(points, max_vertices = {count}, max_primitives = {count}) out;"
    );
    glsl(Stage::Mesh, &format!("{modes}\n{POINTS}\n{source}"))
}

/// Has a word for each pixel, which starts as 0.
fn word_target(gpu: &Gpu) -> Target<'_> {
    gpu.target([SIZE; 2]).color(vk::Format::R32_UINT, [0.0; 4]).build()
}

/// Builds a mesh pipeline, with a task shader if there is one.
pub fn build<'a>(state: GraphicsBuilder<'a>, task: Option<&'a Spirv>) -> Pipeline {
    task.into_iter().fold(state, GraphicsBuilder::task).build()
}

/// Draws each grid of the buffer.
pub fn draw_indirect(gpu: &Gpu, pass: &Commands<'_>, grids: &[[u32; 3]]) {
    // SAFETY: the command buffer is recording, and the buffer lasts as long as the device.
    unsafe {
        gpu.mesh_commands().cmd_draw_mesh_tasks_indirect(
            pass.handle,
            gpu.buffer(grids).handle,
            0,
            grids.len() as u32,
            12,
        )
    };
}

/// The words that some draws of [`points`] leave.
fn picture(gpu: &Gpu, task: Option<&Spirv>, mesh: &Spirv, draws: impl FnOnce(&Commands<'_>)) -> Vec<u32> {
    let (target, fragment) = (word_target(gpu), glsl(Stage::Fragment, VALUE));
    let pipeline = build(gpu.mesh_graphics(&target, mesh, &fragment), task);
    gpu.run(|commands| commands.pass(&target, |pass| draws(pass.bind(&pipeline))));
    target.read()
}

/// What is left after each word has been put in its pixel in turn.
fn painted(words: impl IntoIterator<Item = (u32, u32)>) -> Vec<u32> {
    let mut pixels = vec![0; (SIZE * SIZE) as usize];
    words.into_iter().for_each(|(pixel, word)| pixels[pixel as usize] = word);
    pixels
}
