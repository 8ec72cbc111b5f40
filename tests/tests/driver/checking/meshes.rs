//! Findings in task and mesh shaders, and in their draws.

use super::{Case, fragile_gpu};
use crate::apart::apart;
use crate::mesh::{self, PRIMITIVE_BLOCK};
use pumice_tests::*;

/// `one` is 1, but no compiler knows that.
const PRELUDE: &str = "#extension GL_EXT_mesh_shader : require
    #define i gl_LocalInvocationIndex
    #define one gl_NumWorkGroups.z
    layout(local_size_x = 64) in;";
const PAYLOAD: &str = "taskPayloadSharedEXT uint payload[64];";
const EMPTY_MESH: &str =
    "layout(triangles, max_vertices = 3, max_primitives = 1) out; void main() { SetMeshOutputsEXT(0, 0); }";

fn run(gpu: &Gpu, task: Option<&Spirv>, shader: &Spirv, draw: impl FnOnce(&Commands<'_>)) {
    let target = gpu.target([4, 4]).rgba8().build();
    let white = Spirv::fragment("layout(location = 0) out vec4 colour; void main() { colour = vec4(1.0); }");
    let pipeline = mesh::build(gpu.mesh_graphics(&target, shader, &white), task);
    gpu.run(|commands| commands.pass(&target, |pass| draw(pass.bind(&pipeline))));
}

fn task(id: &'static str, body: &str) -> Case {
    Case::new(id, Stage::Task, &format!("{PRELUDE} {PAYLOAD} void main() {{\n{body}\n}}"), |gpu, shader, _| {
        run(gpu, Some(shader), &mesh::glsl(Stage::Mesh, EMPTY_MESH), |pass| pass.draw_mesh_tasks([1; 3]));
    })
}

/// Its task shader launches one workgroup, with a payload.
fn mesh_of(mode: &str, id: &'static str, body: &str) -> Case {
    let source = format!(
        "{PRELUDE} {PAYLOAD} layout({mode}, max_vertices = 64, max_primitives = 64) out;
         shared uint words[64]; {PRIMITIVE_BLOCK}
         void main() {{\n{body}\n}}"
    );
    Case::new(id, Stage::Mesh, &source, |gpu, shader, _| {
        let task = format!(
            "{PAYLOAD} void main() {{ for (int n = 0; n < 64; n++) payload[n] = 0; EmitMeshTasksEXT(1, 1, 1); }}"
        );
        run(gpu, Some(&mesh::glsl(Stage::Task, &task)), shader, |pass| pass.draw_mesh_tasks([1; 3]));
    })
}

fn index_cases(mode: &str, name: &str, ty: &str, [element, index]: [&'static str; 2]) -> [Case; 2] {
    let body = |counts, value| {
        format!(
            "SetMeshOutputsEXT({counts}); gl_MeshVerticesEXT[0].gl_PointSize = 1.0;\ngl_Primitive{name}IndicesEXT[i] = {ty}({value}); // here"
        )
    };
    [
        mesh_of(mode, element, &body("1, 64 ${- one ~}", "0"))
            .saying(&["primitive 63 is written, but the mesh has 63"]),
        mesh_of(mode, index, &body("64 ${- one ~}, 64", "i")).saying(&["index 63", "invocation: (63, 0, 0)"]),
    ]
}

pub fn cases() -> Vec<Case> {
    let launch = |id, grid| task(id, &format!("EmitMeshTasksEXT({grid}); // here"));
    let mesh = |id, body| mesh_of("triangles", id, body);
    let mut cases = vec![
        launch("VUID-RuntimeSpirv-TaskEXT-07299", "65536 ${+ one ~}, 1, 0").saying(&[
            "65537",
            "Task shader",
            "workgroup: (0, 0, 0)",
        ]),
        launch("VUID-RuntimeSpirv-TaskEXT-07300", "1, ${-one ~ one}, 1"),
        launch("VUID-RuntimeSpirv-TaskEXT-07301", "1, 1, ${-one ~ one}"),
        launch("VUID-RuntimeSpirv-TaskEXT-07302", "65536 * one, ${65536 ~ 0}, 1"),
        task(
            "VUID-RuntimeSpirv-TaskEXT-07117",
            "if (${i ~ one} == 40) return;
             EmitMeshTasksEXT(1, 1, 1); // here",
        )
        .saying(&["invocation: (40, 0, 0)"]),
        task(
            "CHECK-data-race",
            "payload[${i / 2 ~ i}] = i; // here
             EmitMeshTasksEXT(1, 1, 1);",
        )
        .saying(&["variable: payload"]),
        task("CHECK-uninitialized-read", "${~ payload[i] = 0;} payload[i] += 1; // here\nEmitMeshTasksEXT(1, 1, 1);"),
        task("CHECK-shared-range", "payload[i ${+ 1 ~}] = 1; // here\nEmitMeshTasksEXT(1, 1, 1);"),
        mesh("CHECK-payload-range", "SetMeshOutputsEXT(0, payload[i ${+ 1 ~}]); // here"),
        mesh("CHECK-data-race", "words[${0 ~ i}] = i; // here\nSetMeshOutputsEXT(0, 0);"),
        mesh("VUID-RuntimeSpirv-MeshEXT-07332", "SetMeshOutputsEXT(64 ${+ one ~}, 0); // here")
            .saying(&["65 vertices", "draw: 0"]),
        mesh("VUID-RuntimeSpirv-MeshEXT-07333", "SetMeshOutputsEXT(0, 64 ${+ one ~}); // here"),
        mesh(
            "VUID-RuntimeSpirv-MeshEXT-07118",
            "for (uint n = 0; n < one ${+ 1 ~}; n++) SetMeshOutputsEXT(0, 0); // here",
        ),
        mesh("VUID-RuntimeSpirv-MeshEXT-07118", "if (${i ~ one} < 8) SetMeshOutputsEXT(0, 0); // here"),
        mesh(
            "VUID-StandaloneSpirv-MeshEXT-07106",
            "if (one == ${0 ~ 1}) SetMeshOutputsEXT(64, 0);
             gl_MeshVerticesEXT[i].gl_Position = vec4(0.0); // here",
        ),
        mesh(
            "CHECK-mesh-output-range",
            "SetMeshOutputsEXT(64 ${- one ~}, 0);\ngl_MeshVerticesEXT[i].gl_Position = vec4(0.0); // here",
        ),
        mesh(
            "CHECK-mesh-output-range",
            "SetMeshOutputsEXT(64, 0);\ngl_MeshVerticesEXT[i ${+ 1 ~}].gl_Position = vec4(0.0); // here",
        ),
        mesh(
            "VUID-RuntimeSpirv-MeshEXT-12333",
            "SetMeshOutputsEXT(0, 64 ${- one ~});
             gl_MeshPrimitivesEXT[i].gl_CullPrimitiveEXT = true; // here",
        ),
    ];
    macro_rules! vuids(($name:literal: $($number:literal)*) => {
        [$(concat!("VUID-Primitive", $name, "IndicesEXT-Primitive", $name, "IndicesEXT-", $number)),*]
    });
    cases.extend(index_cases("points", "Point", "uint", vuids!("Point": "07045" "12335")));
    cases.extend(index_cases("lines", "Line", "uvec2", vuids!("Line": "07051" "12336")));
    cases.extend(index_cases("triangles", "Triangle", "uvec3", vuids!("Triangle": "07057" "12337")));
    cases
}

#[test]
fn draws_with_too_many_workgroups_are_found() {
    apart([&["--check"]], || {
        let (gpu, task) = (fragile_gpu(), mesh::glsl(Stage::Task, "void main() { EmitMeshTasksEXT(1, 1, 1); }"));
        let grids = [[65_536, 1, 1], [65_537, 1, 1], [1, 65_537, 1], [1, 1, 65_537], [4096, 1025, 1]];
        for (task, first) in [(Some(&task), 7322), (None, 7326)] {
            run(&gpu, task, &mesh::glsl(Stage::Mesh, EMPTY_MESH), |pass| mesh::draw_indirect(&gpu, pass, &grids));
            let found = gpu.take_messages().into_iter().filter(Message::is_validation_error).map(|finding| finding.id);
            let expected =
                (first..first + 4).map(|number| format!("VUID-VkDrawMeshTasksIndirectCommandEXT-TaskEXT-0{number}"));
            assert_eq!(Vec::from_iter(found), Vec::from_iter(expected));
        }
    });
}

#[test]
fn only_the_first_invocations_counts_bound_the_outputs_in_any_order_of_subgroups() {
    let runs = apart([&["--check"], &["--check", "--shuffle", "1"], &["--check", "--shuffle", "3"]], || {
        let source = "layout(local_size_x = 64) in; layout(triangles, max_vertices = 64, max_primitives = 1) out;
            void main() { SetMeshOutputsEXT(i == 0 ? 64 : 1, 0); gl_MeshVerticesEXT[i].gl_Position = vec4(0.0); }";
        run(&fragile_gpu(), None, &mesh::glsl(Stage::Mesh, source), |pass| pass.draw_mesh_tasks([1; 3]));
    });
    assert!(runs.is_none_or(|runs| runs.iter().all(|run| run.status == Some(0))));
}
