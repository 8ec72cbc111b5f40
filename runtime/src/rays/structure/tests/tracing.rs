//! What rays hit.

use super::*;

type Vector = [f64; 3];

fn minus(a: Vector, b: Vector) -> Vector {
    array::from_fn(|axis| a[axis] - b[axis])
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    array::from_fn(|axis| a[(axis + 1) % 3] * b[(axis + 2) % 3] - a[(axis + 2) % 3] * b[(axis + 1) % 3])
}

/// `t` and the two barycentrics where a ray meets a triangle's plane, by Cramer's rule, and whether it meets the front.
fn reference(ray: &Ray, [a, b, c]: [Vector; 3]) -> (Vector, bool) {
    let (direction, offset) = (ray.direction.map(f64::from), minus(ray.origin.map(f64::from), a));
    let (first, second) = (minus(b, a), minus(c, a));
    let normal = cross(first, second);
    let volume = -dot(direction, normal);
    let values = [dot(offset, normal), -dot(direction, cross(offset, second)), -dot(direction, cross(first, offset))];
    (values.map(|value| value / volume), volume > 0.0)
}

#[test]
fn rays_hit_what_a_search_of_all_triangles_finds() {
    let (mut device, mut random) = (Device::default(), Random(1));
    let triangles = random.triangles(300, 0.3);
    let geometries = [device.triangles(&triangles[..100]), device.triangles(&[]), device.triangles(&triangles[100..])];
    let bottom = device.build(&geometries);
    let transforms: Vec<Matrix> = (0..12)
        .map(|index| {
            let mirror = if index % 2 == 0 { 1.0 } else { -1.0 };
            IDENTITY.map(|row| row.map(|value| mirror * value + 0.3 * random.signed()))
        })
        .collect();
    let top = device.top(&transforms.iter().map(|&transform| instance(bottom, transform)).collect::<Vec<_>>());
    let rays: Vec<_> = random.rays(top, 100).into_iter().map(|ray| Ray { t_min: 0.1, t_max: 1.5, ..ray }).collect();
    let mut total = 0;
    for ((ray, hits), nearest) in rays.iter().zip(candidates(&rays)).zip(closest(&rays)) {
        for (id, transform) in transforms.iter().enumerate() {
            let place = |[x, y, z]: Point| {
                transform.map(|row| {
                    dot([row[0], row[1], row[2]].map(f64::from), [x, y, z].map(f64::from)) + f64::from(row[3])
                })
            };
            for (index, triangle) in (0..).zip(&triangles) {
                let name = if index < 100 { (id as u32, 0, index) } else { (id as u32, 2, index - 100) };
                let found: Vec<_> =
                    hits.iter().filter(|hit| (hit.instance, hit.geometry, hit.primitive) == name).collect();
                let ([t, u, v], is_front) = reference(ray, triangle.map(place));
                let clearance = u.min(v).min(1.0 - u - v).min(t - 0.1).min(1.5 - t);
                assert!(clearance.abs() < 1e-4 || found.len() == usize::from(clearance > 0.0), "{ray:?} {name:?}");
                for hit in found {
                    let error = minus([hit.t, hit.barycentrics[0], hit.barycentrics[1]].map(f64::from), [t, u, v]);
                    assert!(dot(error, error) < 1e-6, "{hit:?}");
                    // Facing is decided in the instance's space, so a mirror does not change it.
                    assert_eq!(hit.is_front_facing(), is_front == (id % 2 == 0));
                    total += 1;
                }
            }
        }
        assert_eq!(nearest.map(|hit| hit.t), hits.iter().map(|hit| hit.t).reduce(f32::min));
    }
    assert!(total > 500, "{total}");
}

/// The faces of the cube from -1 to 1, each as a grid of `side` by `side` pairs of triangles.
fn cube(side: usize) -> Vec<Triangle> {
    let mut triangles = Vec::new();
    for (face, cell) in (0..6).flat_map(|face| (0..side * side).map(move |cell| (face, cell))) {
        let corner = |right: usize, up: usize| {
            let at = |step: usize| 2.0 * step as f32 / side as f32 - 1.0;
            let mut point = [at(cell % side + right), at(cell / side + up), if face < 3 { -1.0 } else { 1.0 }];
            point.rotate_left(face % 3);
            point
        };
        triangles.extend([[corner(0, 0), corner(1, 0), corner(1, 1)], [corner(0, 0), corner(1, 1), corner(0, 1)]]);
    }
    triangles
}

#[test]
fn a_ray_leaves_a_closed_mesh_exactly_once_through_any_edge_or_vertex() {
    let mut random = Random(2);
    let shapes = [(1, 1.0, 0.0), (8, 1.0, 0.0), (7, 3.0, 1000.0), (4, 1e30, 0.0), (4, 1e-30, 0.0), (1, 1e4, 9999.0)];
    for ((side, scale, shift), is_round) in shapes.into_iter().flat_map(|shape| [(shape, false), (shape, true)]) {
        let place = |point: Point| {
            let length = if is_round { point.iter().map(|value| value * value).sum::<f32>().sqrt() } else { 1.0 };
            point.map(|value| value / length * scale + shift)
        };
        let triangles: Vec<_> = cube(side).into_iter().map(|triangle| triangle.map(place)).collect();
        let mut device = Device::default();
        let top = device.mesh(&triangles);
        let mut rays = Vec::new();
        for index in 0..3000 {
            let triangle = triangles[random.below(triangles.len())];
            let (from, to) = (triangle[index % 3], triangle[(index + 1) % 3]);
            let along = [0.0, 0.5, random.signed().abs(), 1e-4][random.below(4)];
            let aim: Point = array::from_fn(|axis| from[axis] + (to[axis] - from[axis]) * along);
            let origin = match random.below(3) {
                0 => [shift; 3],
                1 if !is_round => random.near(aim.map(|value| shift + (value - shift) * 0.999), scale * 5e-4),
                _ => random.near([shift; 3], scale * 0.3),
            };
            rays.push(ray(top, origin, array::from_fn(|axis| aim[axis] - origin[axis])));
        }
        for (ray, hits) in rays.iter().zip(candidates(&rays)) {
            assert_eq!(hits.len(), 1, "{ray:?} in a mesh of side {side} and scale {scale}");
        }
    }
}

#[test]
fn rays_along_an_axis_cross_a_grid_once_on_its_lines() {
    let mut device = Device::default();
    let top = device.mesh(&cube(8));
    for (axis, other) in (0..3).flat_map(|axis| [0.0, -0.0, 1e-42, -1e-42].map(|other| (axis, other))) {
        let through = |index: usize| {
            let mut origin = [(index % 15) as f32 / 8.0 - 0.875, (index / 15) as f32 / 8.0 - 0.875, -3.0];
            let mut direction = [other, other, 0.5];
            origin.rotate_left(axis);
            direction.rotate_left(axis);
            ray(top, origin, direction)
        };
        for hits in candidates(&(0..225).map(through).collect::<Vec<_>>()) {
            assert_eq!(hits.iter().map(|hit| hit.t).collect::<Vec<_>>(), [4.0, 8.0]);
        }
    }
}

#[test]
fn rays_meet_just_the_boxes_on_their_way() {
    let (mut device, mut random) = (Device::default(), Random(3));
    let boxes: Vec<_> = (0..500)
        .map(|index| {
            let low = random.near([0.0; 3], 1.0);
            [low, array::from_fn(|axis| low[axis] + if index % 7 == axis { 0.0 } else { 0.4 * random.signed().abs() })]
        })
        .collect();
    let geometry = device.boxes(&boxes);
    let top = device.scene(&[geometry]);
    let mut total = 0;
    for ray in random.rays(top, 200) {
        let found = primitives(Ray { t_max: 1.0, ..ray });
        for (index, corners) in (0..).zip(&boxes) {
            let (entry, exit) = (0..3).fold((0.0f64, 1.0f64), |(entry, exit), axis| {
                let [a, b] = corners.map(|at| f64::from(at[axis] - ray.origin[axis]) / f64::from(ray.direction[axis]));
                (entry.max(a.min(b)), exit.min(a.max(b)))
            });
            let count = found.iter().filter(|&&primitive| primitive == index).count();
            assert!(count == usize::from(entry <= exit) || (count == 1 && entry < exit + 1e-5), "{ray:?} {index}");
            total += count;
        }
    }
    assert!(total > 200, "{total}");
}

#[test]
fn the_ends_of_a_ray_count_for_boxes_and_not_for_triangles() {
    let mut device = Device::default();
    let geometry = device.boxes(&[[[0.0, -1.0, -1.0], [1.0, 1.0, 0.0]]]);
    let (boxes, mesh) = (device.scene(&[geometry]), device.mesh(&[FACING_UP]));
    let hits = |top, t_min, t_max| primitives(Ray { t_min, t_max, ..down(top) }).len();
    assert_eq!([hits(mesh, 0.0, 1.0), hits(mesh, 1.0, 2.0), hits(mesh, 1f32.next_down(), 1f32.next_up())], [0, 0, 1]);
    assert_eq!([hits(boxes, 0.0, 1.0), hits(boxes, 2.0, 3.0), hits(boxes, 1.5, 1.5)], [1, 1, 1]);
    assert_eq!([hits(boxes, 0.0, 0.9999), hits(boxes, 2.0001, 3.0)], [0, 0]);
    let inside = [0.5, 0.0, -0.5];
    assert_eq!(primitives(Ray { t_max: 0.0, ..ray(boxes, inside, [1.0, 2.0, 3.0]) }), [0]);
    assert_eq!(primitives(ray(boxes, inside, [0.0; 3])), [0]);
    assert_eq!(primitives(ray(boxes, [-1.0, 0.0, -0.5], [0.0; 3])), []);
    // Only the denormal component takes this ray into the box.
    assert_eq!(primitives(ray(boxes, [-1e-41, 0.0, 0.5], [1e-40, 0.0, -1.0])), [0]);
    assert_eq!(primitives(ray(boxes, [0.5, 0.0, 3e38], [0.0, 0.0, -3e38])), [0]);
}

#[test]
fn every_level_and_any_company_give_the_same_hits_in_the_same_order() {
    let (mut device, mut random) = (Device::default(), Random(4));
    let triangles = random.triangles(2000, 0.2);
    let mut geometries = [device.triangles(&triangles[..1000]), device.triangles(&triangles[1000..])];
    geometries[1].flags = vk::GeometryFlagsKHR::empty();
    let bottom = device.build(&geometries);
    let top = device.top(&[instance(bottom, IDENTITY); 10]);
    let rays = random.rays(top, 200);
    let history = |level, rays: &[Ray]| {
        let mut hits = vec![Vec::<Hit>::new(); rays.len()];
        let walks = trace_at(level, rays, |index, walk| {
            hits[index].extend(walk.candidate());
            if walk.candidate().is_some_and(|hit| hit.primitive % 2 == 0) {
                walk.confirm();
            }
        });
        hits.iter_mut().zip(&walks).for_each(|(hits, walk)| hits.extend(walk.committed()));
        hits.iter().map(|hits| bytemuck::cast_slice::<_, u32>(hits).to_vec()).collect::<Vec<_>>()
    };
    let alone: Vec<_> = rays.chunks(1).flat_map(|ray| history(simd::level(), ray)).collect();
    assert!(alone.iter().filter(|hits| !hits.is_empty()).count() > 50);
    for level in levels() {
        assert!(history(level, &rays) == alone, "{level:?}");
    }
}

#[test]
fn a_hit_tells_its_instance_and_vertices() {
    let mut device = Device::default();
    let geometry = device.triangles(&[[[9.0; 3]; 3], FACING_UP]);
    let bottom = device.build(&[geometry]);
    let transform = [[0.0, -2.0, 0.0, 1.0], [4.0, 0.0, 0.0, 0.0], [0.0, 0.0, 1.0, -3.0]];
    let mut placed = instance(bottom, transform);
    (placed.fields.custom_index_and_mask, placed.fields.record_offset_and_flags) = (0x01ab_cdef, 0x0112_3456);
    let top = device.top(&[instance(0, IDENTITY), instance(bottom, Matrix::zeroed()), placed]);
    let walk = walk(down(top));
    let hit = walk.committed().unwrap();
    assert_eq!((hit.t, hit.primitive, hit.barycentrics, walk.t_max()), (4.0, 1, [1.0 / 3.0, 0.5], 4.0));
    assert_eq!(walk.instance(hit), Instance { id: 2, custom_index: 0xab_cdef, record_offset: 0x12_3456 });
    assert_eq!(walk.object_to_world(hit), transform);
    assert_eq!(walk.world_to_object(hit), [[0.0, 0.25, 0.0, 0.0], [-0.5, 0.0, 0.0, 0.5], [0.0, 0.0, 1.0, 3.0]]);
    assert_eq!(walk.object_ray(hit), ([0.0, 0.5, 4.0], [0.0, 0.0, -1.0]));
    assert_eq!(walk.vertices(hit), FACING_UP);
}

#[test]
fn empty_structures_and_the_null_address_are_missed() {
    let mut device = Device::default();
    let tops = [0, device.top(&[]), device.scene(&[]), device.mesh(&[]), device.mesh(&[[[0.0; 3]; 3]])];
    assert_eq!(closest(&tops.map(down)), [None; 5]);
}
