//! Bad input is survived, and checking names it.

use super::*;
use crate::apart::apart;

/// Reads and writes memory by its device address.
const WORDS: &str = "#extension GL_EXT_buffer_reference2 : require
    layout(buffer_reference) buffer Words { uint words[]; };\n";

fn generation(ray: &str) -> Spirv {
    let source = format!(
        "layout(location = 0) rayPayloadEXT float payload;
        void main() {{ float zero = results[0]; uint none = uint(zero); traceRayEXT(scene, {ray}, 0); }}"
    );
    shader(Stage::RayGeneration, &source)
}

fn trace(gpu: &Gpu, scene: &Structure, ray: &str, change: impl FnOnce(&mut RayPipeline)) {
    let payload = "layout(location = 0) rayPayloadInEXT float payload;";
    let (generation, miss) = (generation(ray), shader(Stage::Miss, &format!("{payload} void main() {{}}")));
    // With a record offset of 1, each hit traces two more rays for ever.
    let again = "traceRayEXT(scene, 0, 0xff, 1, 0, 0, vec3(0), 0, UP, 10, 0);";
    let endless = shader(Stage::ClosestHit, &format!("{payload} void main() {{ {again} {again} }}"));
    let builder = gpu.ray_tracing(&generation).miss(&miss).hit(HitGroup::default()).hit(HitGroup::closest(&endless));
    let mut rays = builder.bind([scene.binding(), gpu.zeroed::<f32>(1).storage()]).build();
    change(&mut rays);
    gpu.run(|commands| commands.bind(&rays.pipeline).trace(&rays, [20, 20, 1]));
}

const PLAIN: &str = "0, 0xff, 0, 0, 0, vec3(0), 0, UP, 10";

fn plain_scene(gpu: &Gpu) -> Structure {
    scene_of(gpu, &[gpu.triangles(&[sheet(1.0)])])
}

fn with_ray(gpu: &Gpu, ray: &str) {
    trace(gpu, &plain_scene(gpu), ray, |_| {});
}

fn with_tables(gpu: &Gpu, change: impl FnOnce(&mut [vk::StridedDeviceAddressRegionKHR; 4])) {
    trace(gpu, &plain_scene(gpu), PLAIN, |rays| change(&mut rays.tables));
}

/// Overwrites a share of the words of a structure from one on with junk.
fn damage(gpu: &Gpu, structure: &Structure, first: u32, one_in: u32, seed: u32) {
    let (address, words) = (structure.address, structure.sizes.acceleration_structure_size / 4);
    let kernel = Spirv::glsl(
        Stage::Compute,
        SpirvVersion::V1_5,
        &format!(
            "#extension GL_EXT_shader_explicit_arithmetic_types : require\n{WORDS}
            layout(binding = 0) buffer Junk {{ uint junk[]; }};
            void main() {{
                for (uint at = {first}; at < {words}; at++) {{
                    Words target = Words({address}ul);
                    if (junk[at] % {one_in} == 0) target.words[at] = junk[at] >> junk[at] / {one_in} % 32;
                }}
            }}"
        ),
    );
    gpu.compute(&kernel).bind([gpu.buffer(&Random::new(seed.into()).words(words as usize)).storage()]).run([1, 1, 1]);
}

fn query(gpu: &Gpu, geometry: Geometry, step: &str) {
    let start = "rayQueryEXT query; rayQueryInitializeEXT(query, scene, 0, 0xff, vec3(0), 0, UP, 10);";
    let kernel = kernel(&format!("void main() {{ {start} while (rayQueryProceedEXT(query)) {step}; }}"));
    gpu.compute(&kernel).bind([scene_of(gpu, &[geometry]).binding(), gpu.zeroed::<f32>(1).storage()]).run([1, 1, 1]);
}

fn one_box(gpu: &Gpu) -> Geometry {
    gpu.boxes(&[[[-1.0, -1.0, 1.0], [1.0, 1.0, 2.0]]])
}

pub type Fault = (&'static str, &'static str, fn(&Gpu));

/// Each with its id and some words of its report.
pub const FAULTS: &[Fault] = &[
    ("CHECK-invalid-ray", "launch: (", |gpu| with_ray(gpu, "0, 0xff, 0, 0, 0, vec3(zero / zero), 0, UP, 10")),
    ("CHECK-invalid-ray", "from 5 to 2", |gpu| with_ray(gpu, "0, 0xff, 0, 0, 0, vec3(0), 5 + zero, UP, 2 + zero")),
    ("CHECK-invalid-ray", "flags 0x3", |gpu| with_ray(gpu, "3 + none, 0xff, 0, 0, 0, vec3(0), 0, UP, 10")),
    ("CHECK-shader-table", "record 9 lies outside the hit", |gpu| {
        with_ray(gpu, "0, 0xff, 9, 0, 0, vec3(0), 0, UP, 10")
    }),
    ("CHECK-shader-table", "outside the miss", |gpu| with_ray(gpu, "0, 0xff, 0, 0, 60000, vec3(0), 0, -UP, 10")),
    ("CHECK-shader-table", "another kind of group", |gpu| with_tables(gpu, |tables| tables[2] = tables[0])),
    ("CHECK-shader-table", "has no handle", |gpu| with_tables(gpu, |tables| tables[2].device_address += 16)),
    ("CHECK-shader-table", "ray generation", |gpu| with_tables(gpu, |tables| tables[0].device_address = 64)),
    ("CHECK-ray-recursion", "Depth of 1", |gpu| with_ray(gpu, "0, 0xff, 1, 0, 0, vec3(0), 0, UP, 10")),
    (
        "CHECK-acceleration-structure",
        "(VUID-RuntimeSpirv-OpTraceRayKHR-06359, VUID-RuntimeSpirv-OpRayQueryInitializeKHR-06352)",
        |gpu| trace(gpu, &gpu.bottom_level(&[gpu.triangles(&[sheet(1.0)])]), PLAIN, |_| {}),
    ),
    ("CHECK-acceleration-structure", "no acceleration structure", |gpu| {
        trace(gpu, &gpu.unbuilt_structure(&[gpu.instances(&[])], Default::default()), PLAIN, |_| {})
    }),
    ("CHECK-acceleration-structure", "instance 0", |gpu| {
        let bottom = gpu.bottom_level(&[gpu.triangles(&[sheet(1.0)])]);
        let top = gpu.top_level(&[bottom.instance()]);
        damage(gpu, &bottom, 0, 1, 1);
        trace(gpu, &top, PLAIN, |_| {})
    }),
    ("CHECK-invalid-ray", "(VUID-RuntimeSpirv-OpTraceRayKHR-06553, VUID-RuntimeSpirv-OpTraceRayKHR-06554)", |gpu| {
        let generation = generation("gl_RayFlagsCullBackFacingTrianglesEXT, 0xff, 0, 0, 0, vec3(0), 0, UP, 10");
        let builder = gpu.ray_tracing(&generation).flags(vk::PipelineCreateFlags::RAY_TRACING_SKIP_TRIANGLES_KHR);
        let miss = shader(Stage::Miss, "void main() {}");
        builder.miss(&miss).bind([plain_scene(gpu).binding(), gpu.zeroed::<f32>(1).storage()]).run([1, 1, 1]);
    }),
    ("VUID-RuntimeSpirv-OpTraceRayKHR-11855", "takes 1 words, and that of a shader which receives it 4", |gpu| {
        let hit = "layout(location = 0) rayPayloadInEXT vec4 payload; void main() { payload = vec4(1); }";
        let (generation, hit) = (generation(PLAIN), shader(Stage::ClosestHit, hit));
        let builder = gpu.ray_tracing(&generation).hit(HitGroup::closest(&hit));
        builder.bind([plain_scene(gpu).binding(), gpu.zeroed::<f32>(1).storage()]).run([1, 1, 1]);
    }),
    ("CHECK-ray-query", "is no triangle", |gpu| query(gpu, one_box(gpu), "rayQueryConfirmIntersectionEXT(query)")),
    ("VUID-RuntimeSpirv-OpRayQueryGenerateIntersectionKHR-06353", "at 50", |gpu| {
        query(gpu, one_box(gpu), "rayQueryGenerateIntersectionEXT(query, 50)")
    }),
    ("CHECK-geometry", "primitive 1 of geometry 0", |gpu| {
        let triangles = [sheet(1.0), [[0.0, f32::NAN, 0.0], [1.0; 3], [2.0; 3]]];
        assert_eq!(heights(gpu, scene_of(gpu, &[gpu.triangles(&triangles)]).binding()), [1.0; 64]);
    }),
    ("CHECK-geometry", "outside any allocation", |gpu| {
        let mut geometry = gpu.triangles(&[sheet(1.0)]);
        geometry.info.geometry.triangles.vertex_data.device_address = 0xdead_0000_0000;
        assert_eq!(heights(gpu, scene_of(gpu, &[geometry]).binding()), [-1.0; 64]);
    }),
    ("CHECK-structure-build", "the destination has", |gpu| {
        let mut bottom = gpu.unbuilt_structure(&[gpu.triangles(&[sheet(1.0)])], Default::default());
        bottom.geometries = vec![gpu.triangles(&[sheet(1.0); 1000])];
        gpu.run(|commands| commands.build(&bottom));
    }),
];

#[test]
fn bad_rays_tables_structures_and_geometry_are_survived_and_checking_names_each() {
    let runs = apart([&["--check"], &[]], || {
        let is_checked = std::env::var_os("PUMICE_CHECK").is_some();
        for &(id, words, run) in FAULTS {
            let gpu = gpu();
            with_ray(&gpu, PLAIN);
            assert!(gpu.take_messages().is_empty());
            run(&gpu);
            let messages = gpu.take_messages();
            let is_named = messages.iter().any(|it| it.is_validation_error() && it.id == id && it.text.contains(words));
            assert!(is_named == is_checked, "{id} with {words:?}: {messages:#?}");
        }
    });
    assert!(runs.is_none_or(|[checked, plain]| checked.status == Some(1) && plain.errors.contains("512 deep")));
}

pub const HIDDEN_VERTICES: &str = "VUID-RuntimeSpirv-flags-08761";

#[test]
fn vertices_are_fetched_and_checking_asks_for_the_flag_that_allows_it() {
    use vk::BuildAccelerationStructureFlagsKHR as Flags;
    let runs = apart([&["--check"]], || {
        for (flags, findings) in [(Flags::ALLOW_DATA_ACCESS, &[][..]), (Flags::empty(), &[HIDDEN_VERTICES])] {
            let (vertices, messages) = fetch_vertices(sheet(7.0), flags);
            assert_eq!(vertices, sheet(7.0).map(|[x, y, z]| [x, y, z, 0.0]));
            assert!(messages.iter().map(|message| &message.id).eq(findings), "{messages:#?}");
        }
    });
    assert!(runs.is_none_or(|[run]| run.status == Some(1)));
}

#[test]
fn rays_through_damaged_structures_end_and_find_only_distances_within_their_bounds() {
    let gpu = gpu();
    let triangles: Vec<_> =
        (0..640).map(|k| tile(1.0 + k as f32).map(|[x, y, z]| [x + (k % 64) as f32, y, z])).collect();
    let geometry = gpu.triangles(&triangles);
    for seed in 0..12 {
        let bottom = gpu.bottom_level(&[geometry]);
        let top = gpu.top_level(&[0.0, 0.1, -0.1, 7.0].map(|x| bottom.instance().transform(moved(x))));
        damage(&gpu, [&bottom, &top][seed as usize % 2], 16, [3, 20, 200][seed as usize % 3], seed);
        assert!(heights(&gpu, top.binding()).iter().all(|&t| t == -1.0 || (0.0..=1000.0).contains(&t)), "seed {seed}");
    }
}
