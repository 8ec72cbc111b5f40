//! Acceleration structures, ray queries and ray-tracing pipelines.

pub mod faults;
mod linking;
mod pipelines;
mod queries;
mod structures;

use pumice_tests::scene::{Matrix, Vector};
use pumice_tests::*;

/// Binding 0 is the scene, and binding 1 takes the results.
const BINDINGS: &str = "#extension GL_KHR_shader_subgroup_ballot : enable
    #extension GL_EXT_shader_explicit_arithmetic_types : enable
    layout(binding = 0) uniform accelerationStructureEXT scene;
    layout(binding = 1) buffer Results { float results[]; };
    const vec3 UP = vec3(0, 0, 1);\n";

fn gpu() -> Gpu {
    Gpu::with(&[Extension::RayQuery, Extension::RayTracingPipeline, Extension::OptionalRayFeatures])
}

/// The vertices of the triangle above the origin, by `VK_KHR_ray_tracing_position_fetch`.
fn fetch_vertices(
    triangle: [Vector; 3],
    flags: vk::BuildAccelerationStructureFlagsKHR,
) -> (Vec<[f32; 4]>, Vec<Message>) {
    let mut feature = vk::PhysicalDeviceRayTracingPositionFetchFeaturesKHR::default().ray_tracing_position_fetch(true);
    let builder = Gpu::builder().with(Extension::RayQuery).extension(ash::khr::ray_tracing_position_fetch::NAME);
    let gpu = builder.features(&mut feature).build();
    let kernel = Spirv::assemble(SpirvVersion::V1_5, include_str!("position_fetch.spvasm"));
    let scene = gpu.top_level(&[gpu.structure(&[gpu.triangles(&[triangle])], flags).instance()]);
    let results = gpu.zeroed::<[f32; 4]>(3);
    gpu.compute(&kernel).bind([scene.binding(), results.storage()]).run([1, 1, 1]);
    (results.read(), gpu.take_messages())
}

fn shader(stage: Stage, source: &str) -> Spirv {
    Spirv::rays(stage, &format!("{BINDINGS}{source}"))
}

/// A compute shader of 64 invocations, each of which is `i`.
fn kernel(source: &str) -> Spirv {
    let prelude = "layout(local_size_x = 64) in;\n#define i gl_GlobalInvocationID.x\n";
    Spirv::ray_queries(Stage::Compute, &format!("{BINDINGS}{prelude}{source}"))
}

/// A triangle at a height, over all of 0 to 1000 in x and y.
fn sheet(z: f32) -> [Vector; 3] {
    [[-1.0, -1.0, z], [4095.0, -1.0, z], [-1.0, 4095.0, z]]
}

/// A triangle at a height, which a ray up from (0.25, 0.25) hits and one from (1.25, 0.25) misses.
fn tile(z: f32) -> [Vector; 3] {
    [[0.0, 0.0, z], [1.0, 0.0, z], [0.0, 1.0, z]]
}

fn moved(x: f32) -> Matrix {
    Matrix::place([x, 0.0, 0.0], 1.0, 0.0)
}

fn scene_of(gpu: &Gpu, geometries: &[Geometry]) -> Structure {
    gpu.top_level(&[gpu.bottom_level(geometries).instance()])
}

/// For each x from 0 to 63, the distance up from (x + 0.25, 0.25, 0) to the scene, or -1.
fn heights(gpu: &Gpu, scene: Binding) -> Vec<f32> {
    let results = gpu.zeroed::<f32>(64);
    let kernel = kernel(
        "void main() {
            rayQueryEXT query;
            rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, vec3(i + 0.25, 0.25, 0), 0, UP, 1000);
            while (rayQueryProceedEXT(query)) {}
            bool hits = rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT;
            results[i] = hits ? rayQueryGetIntersectionTEXT(query, true) : -1;
        }",
    );
    gpu.compute(&kernel).bind([scene, results.storage()]).run([1, 1, 1]);
    results.read()
}
