use super::*;
use crate::apart::apart;

const RAYS: usize = 1024;

/// Möller and Trumbore's test in 64 bits: the distance, and how far inside the triangle the hit is.
fn intersect(origin: Vector, direction: Vector, triangle: [Vector; 3]) -> (f64, f64) {
    let ([a, b, c], [origin, direction]) =
        (triangle.map(|it| it.map(f64::from)), [origin, direction].map(|it| it.map(f64::from)));
    let minus = |p: [f64; 3], q: [f64; 3]| [0, 1, 2].map(|axis| p[axis] - q[axis]);
    let cross = |p: [f64; 3], q: [f64; 3]| [(1, 2), (2, 0), (0, 1)].map(|(j, k)| p[j] * q[k] - p[k] * q[j]);
    let dot = |p: [f64; 3], q: [f64; 3]| p[0] * q[0] + p[1] * q[1] + p[2] * q[2];
    let (first, second, offset) = (minus(b, a), minus(c, a), minus(origin, a));
    let (p, q) = (cross(direction, second), cross(offset, first));
    let [u, v, t] = [dot(offset, p), dot(direction, q), dot(second, q)].map(|it| it / dot(first, p));
    (t, u.min(v).min(1.0 - u - v))
}

/// Triangles, rays, and each ray's distance and triangle.
type Soup = (Vec<[Vector; 3]>, Vec<[Vector; 2]>, Vec<[f32; 2]>);

fn soup(gpu: &Gpu, triangles: usize) -> Soup {
    let mut random = Random::new(7);
    let mut near = |centre: Vector, reach: f32| centre.map(|it| it + random.between(-reach, reach));
    let corners = |_| {
        let centre = near([0.0; 3], 10.0);
        [(); 3].map(|()| near(centre, 1.0))
    };
    let triangles: Vec<_> = (0..triangles).map(corners).collect();
    let rays: Vec<_> = (0..RAYS).map(|_| [near([0.0; 3], 10.0), near([0.0; 3], 1.0)]).collect();
    let kernel = kernel(
        "layout(binding = 2) buffer Rays { float rays[][6]; };
        void main() {
            rayQueryEXT query;
            vec3 origin = vec3(rays[i][0], rays[i][1], rays[i][2]), direction = vec3(rays[i][3], rays[i][4], rays[i][5]);
            rayQueryInitializeEXT(query, scene, 0, 0xff, origin, 0, direction, 1e6);
            while (rayQueryProceedEXT(query)) {}
            bool hits = rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionTriangleEXT;
            results[2 * i] = hits ? rayQueryGetIntersectionTEXT(query, true) : -1;
            results[2 * i + 1] = hits ? rayQueryGetIntersectionPrimitiveIndexEXT(query, true) : -1;
        }",
    );
    let (scene, results) = (scene_of(gpu, &[gpu.triangles(&triangles)]), gpu.zeroed::<[f32; 2]>(RAYS));
    let bindings = [scene.binding(), results.storage(), gpu.buffer(&rays).storage()];
    gpu.compute(&kernel).bind(bindings).run([RAYS as u32 / 64, 1, 1]);
    (triangles, rays, results.read())
}

#[test]
fn a_query_finds_the_nearest_triangle() {
    let (triangles, rays, found) = soup(&gpu(), 2000);
    let mut hits = 0;
    for (&[origin, direction], [t, primitive]) in rays.iter().zip(found) {
        let all: Vec<_> = (0..).zip(&triangles).map(|(index, &it)| (index, intersect(origin, direction, it))).collect();
        if all.iter().any(|&(_, (t, inside))| t > -1e-4 && inside.abs() < 1e-4) {
            continue;
        }
        let nearest =
            all.iter().filter(|(_, (t, inside))| *t > 0.0 && *inside > 0.0).min_by(|a, b| a.1.0.total_cmp(&b.1.0));
        let (index, (distance, _)) = nearest.copied().unwrap_or((-1, (-1.0, 0.0)));
        assert!(primitive == index as f32 && (f64::from(t) - distance).abs() < 1e-3, "{t} for {distance}");
        hits += usize::from(nearest.is_some());
    }
    assert!(hits > RAYS / 3, "{hits}");
}

#[test]
fn hits_are_the_same_bits_on_every_tier_and_with_any_number_of_threads() {
    let settings: [&[&str]; 3] = [&["--threads", "1"], &["--threads", "5"], &["env", "PUMICE_SIMD=baseline"]];
    let runs = apart(settings, || soup(&gpu(), 40_000).2);
    assert!(runs.is_none_or(|[first, others @ ..]| others.iter().all(|run| run.result == first.result)));
}

#[test]
fn a_shader_decides_about_candidates_of_interleaved_queries() {
    let gpu = gpu();
    // glslang passes an element of the array to the function.
    gpu.excuse(&["UNASSIGNED-CoreValidation-Shader-InconsistentSpirv"]);
    let sheets: Vec<_> = (1..=8).map(|z| sheet(z as f32)).collect();
    let boxes = gpu.bottom_level(&[gpu.boxes(&[[[-1.0, -1.0, 20.0], [100.0, 1.0, 200.0]]])]);
    let sheets = gpu.bottom_level(&[gpu.triangles(&sheets).flags(vk::GeometryFlagsKHR::empty())]);
    let (scene, results) = (gpu.top_level(&[sheets.instance(), boxes.instance()]), gpu.zeroed::<f32>(128));
    // Each invocation takes the queries in an order of its own. Query 0 accepts one sheet, and query 1 only the box.
    let kernel = kernel(
        "bool advance(rayQueryEXT query, bool wants_box) {
            if (!rayQueryProceedEXT(query)) return false;
            if (rayQueryGetIntersectionTypeEXT(query, false) == gl_RayQueryCandidateIntersectionAABBEXT) {
                if (wants_box) rayQueryGenerateIntersectionEXT(query, 30 + i);
            } else if (!wants_box && rayQueryGetIntersectionPrimitiveIndexEXT(query, false) == i % 8) {
                rayQueryConfirmIntersectionEXT(query);
            }
            return true;
        }
        void main() {
            rayQueryEXT queries[2];
            uint first = i / 3 % 2;
            for (int q = 0; q < 2; q++) rayQueryInitializeEXT(queries[q], scene, 0, 0xff, vec3(i, 0, 0), 0, UP, 1000);
            bool one = true, other = true;
            while (one || other) {
                if (one) one = advance(queries[first], first == 1);
                if (other) other = advance(queries[1 - first], first == 0);
            }
            for (int q = 0; q < 2; q++) results[2 * i + q] = rayQueryGetIntersectionTEXT(queries[q], true);
        }",
    );
    gpu.compute(&kernel).bind([scene.binding(), results.storage()]).run([1, 1, 1]);
    let expected: Vec<_> = (0..64).flat_map(|i| [1 + i % 8, 30 + i].map(|t| t as f32)).collect();
    assert_close(&results.read::<f32>(), &expected, 1e-5, "distances");
}

#[test]
fn vertex_and_fragment_shaders_have_queries() {
    let gpu = gpu();
    let height = "float height(float x) {
        rayQueryEXT query;
        rayQueryInitializeEXT(query, scene, 0, 0xff, vec3(x, 0.25, 0), 0, UP, 1000);
        while (rayQueryProceedEXT(query)) {}
        return rayQueryGetIntersectionTEXT(query, true);
    }";
    let stage = |stage, main: &str| {
        Spirv::ray_queries(stage, &format!("{}{height}{main}", BINDINGS.replace("buffer Res", "readonly buffer Res")))
    };
    let vertex = stage(
        Stage::Vertex,
        "layout(location = 0) flat out float first;
        void main() { first = height(0.25); gl_Position = vec4((gl_VertexIndex & 1) * 4 - 1, (gl_VertexIndex & 2) * 2 - 1, 0, 1); }",
    );
    let fragment = stage(
        Stage::Fragment,
        "layout(location = 0) flat in float first; layout(location = 0) out vec4 colour;
        void main() { float own = height(gl_FragCoord.x - 0.25); colour = vec4(first, own, dFdx(own), 0); }",
    );
    let step = |x: u32| {
        gpu.bottom_level(&[gpu.triangles(&[tile(2.0 + 3.0 * x as f32)])]).instance().transform(moved(x as f32))
    };
    let (scene, target) = (gpu.top_level(&[0, 1, 2, 3].map(step)), gpu.target([3, 1]).rgba32f().build());
    let pipeline =
        gpu.graphics(&target, &vertex, &fragment).bind([scene.binding(), gpu.zeroed::<f32>(1).storage()]).build();
    gpu.run(|commands| commands.pass(&target, |pass| pass.bind(&pipeline).draw(0..3, 0..1)));
    // The last pixel's derivative comes from a helper invocation's query.
    assert_eq!(target.read::<[f32; 4]>(), [2.0, 5.0, 8.0].map(|own| [2.0, own, 3.0, 0.0]));
}

#[test]
fn an_opaque_triangle_is_hit_on_each_of_its_edges_and_vertices() {
    let gpu = gpu();
    let (scene, results) = (scene_of(&gpu, &[gpu.triangles(&[tile(1.0)])]), gpu.zeroed::<f32>(64));
    let shader = kernel(
        "void main() {
            rayQueryEXT query;
            rayQueryInitializeEXT(query, scene, 0, 0xff, vec3(i % 8, i / 8, 0) / 4, 0, UP, 10);
            rayQueryProceedEXT(query);
            results[i] = rayQueryGetIntersectionTypeEXT(query, true);
        }",
    );
    gpu.compute(&shader).bind([scene.binding(), results.storage()]).run([1; 3]);
    assert_eq!(results.read::<f32>(), Vec::from_iter((0..64).map(|i| f32::from(i % 8 + i / 8 <= 4))));
}
