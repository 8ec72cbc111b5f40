//! A mesh's outputs, against a draw of the same primitives from vertices that share nothing.

use super::*;

const VERTICES: usize = 40;
const PRIMITIVES: usize = 100;

/// The fourth word of a primitive says whether it is culled.
const DATA: &str = "layout(binding = 0) readonly buffer Vertices { vec4 positions[]; };
    layout(binding = 1) readonly buffer Primitives { uvec4 primitives[]; };
    #define DISTANCE(position) (position.x + 0.9 * position.w)
    #define MARKS(n) float[](float(n), 0.5 * float(n), -float(n))";

fn fragment(qualifier: &str, id: &str) -> Spirv {
    let source = format!(
        "layout(location = 0) in vec2 shade; layout(location = 3) {qualifier} in float marks[3];
         layout(location = 0) out vec4 colour;
         void main() {{ colour = vec4(shade, marks[0] + 4.0 * marks[1] + 16.0 * marks[2], {id}); }}"
    );
    glsl(Stage::Fragment, &source)
}

fn mesh(corners: usize) -> Spirv {
    let (mode, indices) = [("points", "Point"), ("lines", "Line"), ("triangles", "Triangle")][corners - 1];
    let swizzle = &"xyz"[..corners];
    let source = format!(
        "{DATA}
         layout(local_size_x = 32) in; layout({mode}, max_vertices = 64, max_primitives = 126) out;
         {PRIMITIVE_BLOCK}
         layout(location = 0) out vec2 shade[]; layout(location = 3) perprimitiveEXT out float marks[][3];
         void main() {{
             SetMeshOutputsEXT({VERTICES}, {PRIMITIVES});
             for (uint n = i; n < {VERTICES}; n += 32) {{
                 gl_MeshVerticesEXT[n].gl_Position = positions[n];
                 gl_MeshVerticesEXT[n].gl_PointSize = 3.0;
                 gl_MeshVerticesEXT[n].gl_ClipDistance[0] = DISTANCE(positions[n]);
                 shade[n] = positions[n].yx;
             }}
             for (uint k = i; k < {PRIMITIVES}; k += 32) {{
                 uint n = k * 7 % {PRIMITIVES};
                 gl_Primitive{indices}IndicesEXT[n] = primitives[n].{swizzle};
                 gl_MeshPrimitivesEXT[n].gl_CullPrimitiveEXT = primitives[n].w != 0;
                 gl_MeshPrimitivesEXT[n].gl_PrimitiveID = int(1000 + n);
                 for (uint step = 0; step < 3; step++) marks[n][(n + step) % 3] = MARKS(n)[(n + step) % 3];
             }}
         }}"
    );
    glsl(Stage::Mesh, &source)
}

fn vertex(corners: usize) -> Spirv {
    Spirv::vertex(&format!(
        "{DATA}
         layout(location = 0) out vec2 shade; layout(location = 3) flat out float marks[3];
         void main() {{
             uint n = gl_VertexIndex / {corners};
             vec4 position = positions[primitives[n][gl_VertexIndex % {corners}]];
             gl_Position = position;
             gl_PointSize = 3.0;
             gl_ClipDistance[0] = primitives[n].w != 0 ? -1.0 : DISTANCE(position);
             shade = position.yx;
             marks = MARKS(n);
         }}"
    ))
}

#[test]
fn points_lines_and_triangles_are_drawn_as_from_vertices() {
    use vk::PrimitiveTopology as Topology;
    let (gpu, mut random) = (gpu(), Random::new(1));
    // Some vertices lie outside the view, or before the near plane.
    let unit = |word: u32| (word % 1024) as f32 / 1024.0;
    let position = |&[x, y, z, w]: &[u32; 4]| [3.0 * unit(x) - 1.5, 3.0 * unit(y) - 1.5, unit(z) - 0.1, 1.0 + unit(w)];
    let positions: Vec<_> = random.words(4 * VERTICES).as_chunks().0.iter().map(position).collect();
    let primitive = |&[a, b, c, d]: &[u32; 4]| {
        [a % VERTICES as u32, b % VERTICES as u32, c % VERTICES as u32, u32::from(d % 4 == 0)]
    };
    let primitives: Vec<_> = random.words(4 * PRIMITIVES).as_chunks().0.iter().map(primitive).collect();
    let bindings = [gpu.buffer(&positions).storage(), gpu.buffer(&primitives).storage()];
    let (per_primitive, flat) =
        (fragment("perprimitiveEXT", "gl_PrimitiveID"), fragment("flat", "1000 + gl_PrimitiveID"));
    for (corners, topology) in (1..).zip([Topology::POINT_LIST, Topology::LINE_LIST, Topology::TRIANGLE_LIST]) {
        let ([actual, expected], mesh, vertex) =
            ([(); 2].map(|()| gpu.target([150, 100]).rgba32f().build()), mesh(corners), vertex(corners));
        let pipeline = build(gpu.mesh_graphics(&actual, &mesh, &per_primitive).bind(&bindings), None);
        gpu.run(|commands| commands.pass(&actual, |pass| pass.bind(&pipeline).draw_mesh_tasks([1; 3])));
        gpu.graphics(&expected, &vertex, &flat).bind(&bindings).topology(topology).run((corners * PRIMITIVES) as u32);
        let expected = expected.read::<[f32; 4]>();
        assert!(expected.iter().filter(|pixel| pixel[3] != 0.0).count() > 100);
        assert_same(&actual.read(), &expected, format_args!("{topology:?}"));
    }
}
