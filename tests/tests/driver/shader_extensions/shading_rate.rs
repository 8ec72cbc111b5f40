//! The shading rate that glslang 12 declares in mesh shaders, and Pumice lacks.

use crate::mesh::glsl;
use pumice_tests::*;

#[test]
fn a_mesh_shader_with_the_predeclared_block_of_primitives_runs() {
    let gpu = Gpu::builder().with(Extension::MeshShader).build();
    gpu.excuse(&["VUID-VkShaderModuleCreateInfo-pCode-01091", "VUID-VkShaderModuleCreateInfo-pCode-04147"]);
    let mesh = glsl(
        Stage::Mesh,
        "layout(local_size_x = 3) in; layout(triangles, max_vertices = 3, max_primitives = 1) out;
         void main() {
             SetMeshOutputsEXT(3, 1);
             gl_MeshVerticesEXT[i].gl_Position = vec4(vec2(i & 1, i >> 1) * 4.0 - 1.0, 0.0, 1.0);
             gl_PrimitiveTriangleIndicesEXT[0] = uvec3(0, 1, 2);
             gl_MeshPrimitivesEXT[0].gl_PrimitiveID = 42;
         }",
    );
    let fragment = glsl(Stage::Fragment, "layout(location = 0) out uint id; void main() { id = gl_PrimitiveID; }");
    let target = gpu.target([4, 4]).color(vk::Format::R32_UINT, [0.0; 4]).build();
    let pipeline = gpu.mesh_graphics(&target, &mesh, &fragment).build();
    gpu.run(|commands| commands.pass(&target, |pass| pass.bind(&pipeline).draw_mesh_tasks([1, 1, 1])));
    assert_eq!(target.read::<u32>(), [42; 16]);
}
