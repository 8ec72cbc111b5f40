//! The order of workgroups, their payloads, and the commands and queries of mesh draws.

use super::*;

#[test]
fn meshes_are_drawn_in_the_order_of_their_tasks_and_see_their_payloads() {
    // The payloads of all the tasks together are several times what a pass holds at once.
    let payload = "struct Payload { uint task; uint words[4000]; }; taskPayloadSharedEXT Payload payload;";
    let task = glsl(
        Stage::Task,
        &format!(
            "layout(local_size_x = 50) in; {payload}
             void main() {{
                 uint task = gl_WorkGroupID.x + 20 * (gl_WorkGroupID.y + 10 * gl_WorkGroupID.z);
                 if (i == 49) payload.task = task;
                 for (uint at = i; at < 4000; at += 50) payload.words[at] = task * 4000 + at;
                 EmitMeshTasksEXT(task % 4, 2, task == 7 ? 150 : 1);
             }}"
        ),
    );
    let mesh = points(
        10,
        &format!(
            "{payload}
             void main() {{
                 uint mesh = gl_WorkGroupID.x + gl_NumWorkGroups.x * (gl_WorkGroupID.y + 2 * gl_WorkGroupID.z);
                 uint n = (payload.task * 1000 + mesh) * 10 + i;
                 SetMeshOutputsEXT(10, 10);
                 put(i, n * 37 % 4093, payload.words[n % 4000]);
             }}"
        ),
    );
    let gpu = gpu();
    let meshes = |task: u32| task % 4 * 2 * if task == 7 { 150 } else { 1 };
    let numbers = (0..600).flat_map(|task| (0..10 * meshes(task)).map(move |point| (task, task * 10_000 + point)));
    let expected = painted(numbers.map(|(task, n)| (n * 37 % 4093, task * 4000 + n % 4000)));
    assert_same(&picture(&gpu, Some(&task), &mesh, |pass| pass.draw_mesh_tasks([20, 10, 3])), &expected, "the words");
}

#[test]
fn tasks_keep_their_place_among_other_draws_and_clears() {
    let gpu = gpu();
    let (target, fragment) = (word_target(&gpu), glsl(Stage::Fragment, VALUE));
    let task = glsl(Stage::Task, "void main() { EmitMeshTasksEXT(1, 1, 1); }");
    let mesh = points(
        64,
        "layout(push_constant) uniform Push { uint from; };
         void main() { SetMeshOutputsEXT(64, 64); put(i, max(i, from), from); }",
    );
    let [tasked, plain] = [Some(&task), None].map(|task| build(gpu.mesh_graphics(&target, &mesh, &fragment), task));
    let (vertex, hundred) =
        (Spirv::full_screen(), Spirv::fragment("layout(location = 0) out uint word; void main() { word = 100; }"));
    let covering = gpu.graphics(&target, &vertex, &hundred).build();
    let from = |x: u32| vk::Rect2D {
        offset: vk::Offset2D { x: x as i32, y: 0 },
        extent: vk::Extent2D { width: SIZE - x, height: 1 },
    };
    gpu.run(|commands| {
        commands.pass(&target, |pass| {
            pass.bind(&tasked).push(&1u32).draw_mesh_tasks([1; 3]);
            pass.bind(&plain).push(&2u32).draw_mesh_tasks([1; 3]);
            pass.bind(&tasked).push(&3u32).draw_mesh_tasks([1; 3]);
            pass.clear_attachment(0, [f32::from_bits(50); 4], from(4));
            pass.push(&5u32).draw_mesh_tasks([1; 3]);
            pass.bind(&covering).scissor([6, 0], [SIZE - 6, 1]).draw(0..3, 0..1);
            pass.bind(&tasked).scissor([0, 0], [SIZE; 2]).push(&7u32).draw_mesh_tasks([1; 3]);
        });
    });
    assert_eq!(target.read::<u32>()[..9], [0, 1, 2, 3, 50, 5, 100, 7, 7]);
}

#[test]
fn a_counted_draw_stops_at_its_count_and_numbers_its_draws() {
    let gpu = gpu();
    let mesh = points(
        1,
        "void main() { SetMeshOutputsEXT(1, 1); put(0, 64 * gl_DrawID + gl_WorkGroupID.x, gl_NumWorkGroups.x); }",
    );
    // The fourth word of each command is padding.
    let (grids, count) =
        (gpu.buffer(&[[3u32, 1, 1, 9], [0, 1, 1, 9], [5, 1, 1, 9], [7, 1, 1, 9]]), gpu.buffer(&[9u32, 3]));
    let words = picture(&gpu, None, &mesh, |pass| {
        // SAFETY: the command buffer is recording, and the buffers are live.
        unsafe {
            gpu.mesh_commands().cmd_draw_mesh_tasks_indirect_count(pass.handle, grids.handle, 0, count.handle, 4, 4, 16)
        }
    });
    assert_same(&words, &painted((0..3).map(|x| (x, 3)).chain((0..5).map(|x| (128 + x, 5)))), "the words");
}

#[test]
fn workgroup_memory_barriers_and_subgroups_work_in_both_stages() {
    let gpu = gpu();
    let sum = "shared uint total;
        taskPayloadSharedEXT uint passed;
        uint sum(uint term) {
            if (i == 0) total = 0;
            barrier();
            uint part = subgroupAdd(term);
            if (subgroupElect()) atomicAdd(total, part);
            barrier();
            return total;
        }";
    let task = "void main() { uint all = sum(i); if (i == 0) passed = all; EmitMeshTasksEXT(2, 1, 1); }";
    let task = glsl(Stage::Task, &format!("layout(local_size_x = 5, local_size_y = 20) in; {sum} {task}"));
    let mesh = "void main() { SetMeshOutputsEXT(50, 50); put(i, 64 * gl_WorkGroupID.x + i, sum(passed + gl_WorkGroupID.x) + i); }";
    let words = picture(&gpu, Some(&task), &points(50, &format!("{sum} {mesh}")), |pass| pass.draw_mesh_tasks([1; 3]));
    let expected = (0..2).flat_map(|row| (0..50).map(move |x| (64 * row + x, 50 * (4950 + row) + x)));
    assert_same(&words, &painted(expected), "the words");
}

#[test]
fn queries_count_invocations_and_primitives() {
    use vk::QueryPipelineStatisticFlags as Statistic;
    let gpu = gpu();
    let statistics = Statistic::TASK_SHADER_INVOCATIONS_EXT | Statistic::MESH_SHADER_INVOCATIONS_EXT;
    let pools = [vk::QueryType::PIPELINE_STATISTICS, vk::QueryType::MESH_PRIMITIVES_GENERATED_EXT].map(|kind| {
        let info = vk::QueryPoolCreateInfo::default().query_type(kind).query_count(1).pipeline_statistics(statistics);
        // SAFETY: the structure has no pointers, and nothing uses the new pool yet.
        unsafe {
            let pool = gpu.own(gpu.device.create_query_pool(&info, None).unwrap(), ash::Device::destroy_query_pool);
            gpu.device.reset_query_pool(pool, 0, 1);
            pool
        }
    });
    let task = glsl(Stage::Task, "layout(local_size_x = 3) in; void main() { EmitMeshTasksEXT(5, 1, 1); }");
    let mesh = points(11, "void main() { SetMeshOutputsEXT(7, 7); if (i < 7) put(i, i, 1); }");
    picture(&gpu, Some(&task), &mesh, |pass| {
        pass.draw_mesh_tasks([1; 3]);
        for pool in pools {
            // SAFETY: the command buffer is recording, and the query has been reset.
            unsafe { gpu.device.cmd_begin_query(pass.handle, pool, 0, vk::QueryControlFlags::empty()) };
        }
        pass.draw_mesh_tasks([2, 2, 1]);
        for pool in pools {
            // SAFETY: the query is active.
            unsafe { gpu.device.cmd_end_query(pass.handle, pool, 0) };
        }
    });
    let results = pools.map(|pool| {
        let mut values = [[0u32; 2]];
        // SAFETY: there is room for the values of one query.
        unsafe { gpu.device.get_query_pool_results(pool, 0, &mut values, vk::QueryResultFlags::WAIT) }.unwrap();
        values[0]
    });
    assert_eq!(results, [[4 * 3, 4 * 5 * 11], [4 * 5 * 7, 0]]);
}
