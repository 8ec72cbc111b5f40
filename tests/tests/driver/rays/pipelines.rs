use super::*;

/// Traces up from (x + 0.25, 0.25, 0) for launch x, and writes the `count` floats of the payload.
fn upwards(count: usize) -> Spirv {
    shader(
        Stage::RayGeneration,
        &format!(
            "layout(location = 0) rayPayloadEXT float payload[{count}];
            void main() {{
                uint x = gl_LaunchIDEXT.x;
                for (int k = 0; k < {count}; k++) payload[k] = 0;
                traceRayEXT(scene, 0, 0xff, 0, 1, 0, vec3(x + 0.25, 0.25, 0), 0.5, UP, 100, 0);
                for (int k = 0; k < {count}; k++) results[x * {count} + k] = payload[k];
            }}"
        ),
    )
}

fn callee(stage: Stage, count: usize, source: &str) -> Spirv {
    shader(stage, &format!("layout(location = 0) rayPayloadInEXT float payload[{count}];\n{source}"))
}

#[test]
fn a_closest_hit_shader_is_told_of_its_ray_its_triangle_and_its_instance() {
    let gpu = gpu();
    let bottom = gpu.bottom_level(&[gpu.triangles(&[tile(50.0)]), gpu.triangles(&[tile(40.0), tile(1.0)])]);
    let placed = bottom.instance().transform(Matrix::place([1.0, 0.0, 3.0], 2.0, 0.0)).custom_index(77);
    let (scene, results) = (gpu.top_level(&[bottom.instance().mask(0), placed]), gpu.zeroed::<f32>(32));
    let hit = callee(
        Stage::ClosestHit,
        16,
        "hitAttributeEXT vec2 weights;
        void main() {
            payload = float[](gl_HitTEXT, gl_RayTminEXT, weights.x, weights.y, gl_PrimitiveID, gl_GeometryIndexEXT,
                gl_InstanceID, gl_InstanceCustomIndexEXT, gl_HitKindEXT, gl_WorldRayOriginEXT.x, gl_ObjectRayOriginEXT.z,
                gl_ObjectRayDirectionEXT.z, gl_ObjectToWorldEXT[3].z, gl_WorldToObjectEXT[3].x, gl_LaunchIDEXT.x,
                gl_LaunchSizeEXT.x);
        }",
    );
    let miss = callee(Stage::Miss, 16, "void main() { payload[0] = -gl_RayTmaxEXT; }");
    let generation = upwards(16);
    let builder = gpu.ray_tracing(&generation).miss(&miss).hit(HitGroup::default()).hit(HitGroup::closest(&hit));
    builder.bind([scene.binding(), results.storage()]).run([2, 1, 1]);
    let [missed, found] = results.read::<[f32; 16]>()[..] else { panic!() };
    assert_eq!(missed[..2], [-100.0, 0.0]);
    // The triangle's area is positive as seen along the ray, which the specification calls its back.
    assert_eq!(found, [5.0, 0.5, 0.125, 0.125, 1.0, 1.0, 1.0, 77.0, 255.0, 1.25, -1.5, 0.5, 3.0, -0.5, 1.0, 2.0]);
}

#[test]
fn scattered_rays_run_their_hit_shaders_in_full_subgroups_with_their_own_records() {
    let gpu = gpu();
    let bottom = gpu.bottom_level(&[gpu.triangles(&[tile(1.0)])]);
    let instance = |x: u32| bottom.instance().transform(moved(x as f32)).record_offset(x % 8);
    let (scene, results) = (gpu.top_level(&Vec::from_iter((0..256).map(instance))), gpu.zeroed::<[f32; 3]>(256));
    let materials = [0, 1, 2, 3].map(|material| {
        let source = format!(
            "layout(shaderRecordEXT) buffer Record {{ float value; }};
            void main() {{
                payload = float[]({material}, value, float(subgroupBallotBitCount(subgroupBallot(true))) / gl_SubgroupSize);
            }}"
        );
        callee(Stage::ClosestHit, 3, &source)
    });
    let generation = upwards(3);
    let mut builder = gpu.ray_tracing(&generation);
    for record in 0..8 {
        builder = builder.hit(HitGroup::closest(&materials[record % 4])).data(10.0 * record as f32);
    }
    builder.bind([scene.binding(), results.storage()]).run([256, 1, 1]);
    let expected: Vec<_> = (0..256).map(|x| [(x % 4) as f32, 10.0 * (x % 8) as f32, 1.0]).collect();
    assert_eq!(results.read::<[f32; 3]>(), expected);
}

#[test]
fn any_hit_shaders_ignore_accept_and_end_from_within_a_function() {
    let gpu = gpu();
    let sheets: Vec<_> = (1..=6).map(|z| sheet(z as f32)).collect();
    let scene = scene_of(&gpu, &[gpu.triangles(&sheets).flags(vk::GeometryFlagsKHR::empty())]);
    let any_hit = callee(
        Stage::AnyHit,
        3,
        "void judge(uint x) {
            if (x == 7) terminateRayEXT;
            if (gl_PrimitiveID != x) ignoreIntersectionEXT;
        }
        void main() { payload[1] += 1; judge(gl_LaunchIDEXT.x); payload[2] += 1; }",
    );
    let closest = callee(Stage::ClosestHit, 3, "void main() { payload[0] = gl_HitTEXT; }");
    let (generation, miss) = (upwards(3), callee(Stage::Miss, 3, "void main() { payload[0] = -1; }"));
    let (group, results) =
        (HitGroup { any_hit: Some(&any_hit), ..HitGroup::closest(&closest) }, gpu.zeroed::<[f32; 3]>(8));
    gpu.ray_tracing(&generation).miss(&miss).hit(group).bind([scene.binding(), results.storage()]).run([8, 1, 1]);
    let results = results.read::<[f32; 3]>();
    for (x, &[t, _, accepted]) in results[..6].iter().enumerate() {
        assert_eq!([t, accepted], [1.0 + x as f32, 1.0]);
    }
    assert_eq!(results[6], [-1.0, 6.0, 0.0], "an ignored hit keeps what it wrote, and is met once");
    assert!(results[7][0] > 0.0 && results[7][1..] == [1.0, 0.0], "{:?}", results[7]);
}

#[test]
fn an_intersection_shader_offers_hits_with_attributes() {
    let gpu = gpu();
    let boxes = gpu.boxes(&[[[0.0, 0.0, 1.0], [64.0, 1.0, 90.0]]]).flags(vk::GeometryFlagsKHR::empty());
    let (scene, results) = (scene_of(&gpu, &[boxes]), gpu.zeroed::<[f32; 4]>(40));
    let attributes = "struct Found { uint outcomes; double wide; float bound; }; hitAttributeEXT Found found;";
    // Of its five offers, the any-hit shader refuses the second, and the third and the last are out of range.
    let intersection = shader(
        Stage::Intersection,
        &format!(
            "{attributes}
            void main() {{
                uint outcomes = 0;
                float offers[] = float[](80, 2, 85, 10 + gl_LaunchIDEXT.x, 0.25);
                for (uint k = 0; k < 5; k++) {{
                    found = Found(outcomes, 1e100lf * k, gl_RayTmaxEXT);
                    outcomes |= uint(reportIntersectionEXT(offers[k], k)) << k;
                }}
            }}"
        ),
    );
    let any_hit = shader(
        Stage::AnyHit,
        &format!("{attributes} void main() {{ if (found.wide == 1e100lf && gl_HitTEXT == 2) ignoreIntersectionEXT; }}"),
    );
    let main = "void main() { payload = float[](gl_HitTEXT, gl_HitKindEXT + 10 * found.outcomes, float(found.wide / 1e100lf), found.bound); }";
    let (generation, closest) = (upwards(4), callee(Stage::ClosestHit, 4, &format!("{attributes} {main}")));
    let group = HitGroup { closest_hit: Some(&closest), any_hit: Some(&any_hit), intersection: Some(&intersection) };
    gpu.ray_tracing(&generation).hit(group).bind([scene.binding(), results.storage()]).run([40, 1, 1]);
    assert_eq!(results.read::<[f32; 4]>(), Vec::from_iter((0..40).map(|x| [10.0 + x as f32, 13.0, 3.0, 80.0])));
}

#[test]
fn values_and_large_payloads_last_through_the_deepest_recursion_and_through_callables() {
    let gpu = gpu();
    let sheets: Vec<_> = (1..=40).map(|z| sheet(z as f32)).collect();
    let (scene, results) = (scene_of(&gpu, &[gpu.triangles(&sheets)]), gpu.zeroed::<[f32; 300]>(62));
    // Launch x goes up through x % 31 + 1 sheets. On the way back, each notes the sum of the numbers up to its height.
    let hit = callee(
        Stage::ClosestHit,
        300,
        "layout(location = 1) callableDataEXT uint number;
        void main() {
            vec3 here = gl_WorldRayOriginEXT + gl_HitTEXT * UP;
            uint height = uint(round(here.z));
            if (height <= gl_LaunchIDEXT.x % 31) traceRayEXT(scene, 0, 0xff, 0, 0, 0, here, 0.5, UP, 100, 0);
            number = height;
            executeCallableEXT(0, 1);
            payload[9 * height] = number;
        }",
    );
    let sum = shader(
        Stage::Callable,
        "layout(location = 1) callableDataInEXT uint number;
        void main() { uint own = number; if (own > 1) { number--; executeCallableEXT(0, 1); number += own; } }",
    );
    let generation = upwards(300);
    let builder = gpu.ray_tracing(&generation).hit(HitGroup::closest(&hit)).callable(&sum).recursion_depth(31);
    builder.bind([scene.binding(), results.storage()]).run([62, 1, 1]);
    for (x, payload) in results.read::<[f32; 300]>().iter().enumerate() {
        let sum = |k: usize| if k.is_multiple_of(9) && k / 9 <= x % 31 + 1 { k / 9 * (k / 9 + 1) / 2 } else { 0 };
        assert_eq!(payload[..], Vec::from_iter((0..300).map(|k| sum(k) as f32)), "launch {x}");
    }
}

#[test]
fn each_launch_runs_once_in_direct_and_indirect_traces() {
    let gpu = gpu();
    let generation = shader(
        Stage::RayGeneration,
        "void main() {
            uvec3 id = gl_LaunchIDEXT, size = gl_LaunchSizeEXT;
            results[(id.z * size.y + id.y) * size.x + id.x] += 1;
        }",
    );
    let scene = scene_of(&gpu, &[gpu.triangles(&[tile(1.0)])]);
    for size in [[37, 21, 3], [700, 1, 1], [1, 2, 300], [5, 0, 1]] {
        let count = size.iter().product::<u32>() as usize;
        let (results, address) = (gpu.zeroed::<f32>(count + 1), gpu.addressed(&size).1);
        let rays = gpu.ray_tracing(&generation).bind([scene.binding(), results.storage()]).build();
        let [a, b, c, d] = &rays.tables;
        gpu.run(|commands| {
            commands.bind(&rays.pipeline).trace(&rays, size);
            // SAFETY: the command buffer is recording, and the addresses are live.
            unsafe { (gpu.ray_commands().fp().cmd_trace_rays_indirect_khr)(commands.handle, a, b, c, d, address) };
        });
        assert_eq!(results.read::<f32>(), [vec![2.0; count], vec![0.0]].concat(), "{size:?}");
    }
}

/// The module as SPIR-V 1.3, whose entry points list inputs only. Slang writes such modules.
fn older(Spirv(words): Spirv) -> Spirv {
    const ENTRY_POINT: u32 = 15;
    const VARIABLE: u32 = 59;
    const INPUT: u32 = 1;
    let (mut rest, mut instructions) = (&words[5..], Vec::new());
    while let Some(first) = rest.first() {
        instructions.push(rest.split_off(..(first >> 16) as usize).unwrap());
    }
    let is_input = |id: &&u32| instructions.iter().any(|it| it[0] & 0xffff == VARIABLE && it[2..4] == [**id, INPUT]);
    let mut module = [&[words[0], 0x0001_0300], &words[2..5]].concat();
    for &instruction in &instructions {
        if instruction[0] & 0xffff != ENTRY_POINT {
            module.extend(instruction);
            continue;
        }
        // The name is "main", which takes two words.
        let operands: Vec<u32> =
            instruction[1..5].iter().chain(instruction[5..].iter().filter(is_input)).copied().collect();
        module.push((operands.len() as u32 + 1) << 16 | ENTRY_POINT);
        module.extend(operands);
    }
    Spirv(module)
}

#[test]
fn payloads_and_attributes_need_no_listing_before_spirv_1_4() {
    let gpu = gpu();
    let (scene, results) =
        (scene_of(&gpu, &[gpu.triangles(&[tile(0.0)]), gpu.triangles(&[sheet(2.0)])]), gpu.zeroed::<f32>(2));
    let hit = "hitAttributeEXT vec2 weights;
        void fill() { payload = float[](gl_HitTEXT, float(weights.x > 0)); } void main() { fill(); }";
    let [generation, hit] = [upwards(2), callee(Stage::ClosestHit, 2, hit)].map(older);
    let builder = gpu.ray_tracing(&generation).hit(HitGroup::closest(&hit)).hit(HitGroup::closest(&hit));
    builder.bind([scene.binding(), results.storage()]).run([1, 1, 1]);
    assert_eq!(results.read::<f32>(), [2.0, 1.0]);
}

/// Each function of the towers calls the next three times, which is too much to inline.
#[test]
fn functions_that_are_really_called_trace_rays_and_ignore_hits() {
    let gpu = gpu();
    let tower = |ground: &str| {
        let level = |k: u32| {
            format!("void f{k}(uint x) {{ if (x == 0) f{0}(x); else if (x == 1) f{0}(x); else f{0}(x); }}\n", k - 1)
        };
        format!("void f0(uint x) {{ {ground} }}\n{}", (1..=9).map(level).collect::<String>())
    };
    let generation = format!(
        "layout(location = 0) rayPayloadEXT float payload[1]; {}
        void main() {{ f9(gl_LaunchIDEXT.x); results[gl_LaunchIDEXT.x] = payload[0]; }}",
        tower("traceRayEXT(scene, 0, 0xff, 0, 1, 0, vec3(x + 0.25, 0.25, 0), 0.5, UP, 100, 0);")
    );
    let any_hit = tower("if (gl_PrimitiveID != x) ignoreIntersectionEXT;") + "void main() { f9(gl_LaunchIDEXT.x); }";
    let (generation, any_hit) = (shader(Stage::RayGeneration, &generation), callee(Stage::AnyHit, 1, &any_hit));
    let closest = callee(Stage::ClosestHit, 1, "void main() { payload[0] = gl_HitTEXT; }");
    let sheets: Vec<_> = (1..=4).map(|z| sheet(z as f32)).collect();
    let scene = scene_of(&gpu, &[gpu.triangles(&sheets).flags(vk::GeometryFlagsKHR::empty())]);
    let (group, results) = (HitGroup { any_hit: Some(&any_hit), ..HitGroup::closest(&closest) }, gpu.zeroed::<f32>(4));
    gpu.ray_tracing(&generation).hit(group).bind([scene.binding(), results.storage()]).run([4, 1, 1]);
    assert_eq!(results.read::<f32>(), [1.0, 2.0, 3.0, 4.0]);
}
