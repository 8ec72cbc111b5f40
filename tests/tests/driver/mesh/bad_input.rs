//! Counts and indices out of range. Whatever has them is left out, and the rest is drawn.

use super::*;

const TOO_MANY: [[u32; 3]; 5] =
    [[u32::MAX; 3], [(1 << 16) + 1, 1, 1], [1, 1, 1 << 31], [1 << 16, 1 << 16, 1], [2048, 2048, 2]];

#[test]
fn a_draw_with_too_many_workgroups_draws_nothing() {
    let gpu = gpu();
    let task = glsl(
        Stage::Task,
        "taskPayloadSharedEXT uint draw; void main() { draw = gl_DrawID; EmitMeshTasksEXT(1, 1, 1); }",
    );
    let grids = [&TOO_MANY[..], &[[1; 3]]].concat();
    for (task, declaration) in [(None, "#define draw gl_DrawID\n"), (Some(&task), "taskPayloadSharedEXT uint draw;")] {
        let mesh = points(1, &format!("{declaration} void main() {{ SetMeshOutputsEXT(1, 1); put(0, draw, 1); }}"));
        assert_same(
            &picture(&gpu, task, &mesh, |pass| draw_indirect(&gpu, pass, &grids)),
            &painted([(5, 1)]),
            "the words",
        );
    }
}

#[test]
fn a_task_that_launches_too_many_workgroups_launches_none() {
    let gpu = gpu();
    let grids = TOO_MANY.map(|[x, y, z]| format!("uvec3({x}u, {y}u, {z}u), ")).concat();
    let task = format!(
        "taskPayloadSharedEXT uint task;
         void main() {{
             task = gl_WorkGroupID.x;
             uvec3 grid = uvec3[]({grids} uvec3(1))[task];
             EmitMeshTasksEXT(grid.x, grid.y, grid.z);
         }}"
    );
    let mesh = points(1, "taskPayloadSharedEXT uint task; void main() { SetMeshOutputsEXT(1, 1); put(0, task, 1); }");
    let words = picture(&gpu, Some(&glsl(Stage::Task, &task)), &mesh, |pass| pass.draw_mesh_tasks([6, 1, 1]));
    assert_same(&words, &painted([(5, 1)]), "the words");
}

#[test]
fn counts_are_clamped_and_wild_elements_and_indices_are_dropped() {
    let gpu = gpu();
    let mesh = points(
        8,
        "layout(push_constant) uniform Push { uint wild; };
         void main() {
             SetMeshOutputsEXT(wild, wild);
             put(i, i, 1 + i);
             put(wild + i, 100, 100);
             if (i % 2 == 1) gl_PrimitivePointIndicesEXT[i] = i == 1 ? 8 : wild;
         }",
    );
    for wild in [9u32, 255, 270, 100_000, 0x7fff_0000, 0xffff_ff00] {
        let words = picture(&gpu, None, &mesh, |pass| pass.push(&wild).draw_mesh_tasks([1; 3]));
        assert_same(&words, &painted([(0, 1), (2, 3), (4, 5), (6, 7)]), format_args!("with {wild}"));
    }
}
