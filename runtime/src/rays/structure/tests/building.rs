//! Builds, updates and copies.

use super::super::layout::{Kind, Link, MAX_HEIGHT, Node, Structure};
use super::*;
use crate::format::Format;

/// Runs jobs backwards, on several threads.
struct Backwards(usize);

impl Workers for Backwards {
    fn threads(&self) -> usize {
        self.0
    }

    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        std::thread::scope(|scope| {
            for thread in 0..self.0 {
                scope.spawn(move || (thread..count).step_by(self.0).rev().for_each(job));
            }
        });
    }
}

struct Untouchable;

impl Workers for Untouchable {
    fn threads(&self) -> usize {
        panic!("a small build asked for the workers")
    }

    fn for_each(&self, _: usize, _: &(dyn Fn(usize) + Sync)) {
        panic!("a small build used the workers")
    }
}

#[test]
fn any_workers_and_level_build_the_same_bytes() {
    let (mut device, mut random) = (Device::default(), Random(5));
    let mut triangles = random.triangles(12_000, 0.02);
    triangles[77][1][0] = f32::NAN;
    let mesh = device.triangles(&triangles);
    let boxes = device.boxes(&triangles[..5000].iter().map(|triangle| [triangle[0]; 2]).collect::<Vec<_>>());
    let small = device.triangles(&triangles[..1024]);
    let (bottom, build) = device.plan(&[small]);
    assert_eq!(build_at(simd::level(), &build, &DeviceSpace, &Untouchable), []);
    let place = |_| instance(bottom, IDENTITY.map(|[x, y, z, _]| [x, y, z, 100.0 * random.signed()]));
    let instances = device.instances(&(0..5000).map(place).collect::<Vec<_>>());
    for geometry in [mesh, boxes, instances] {
        let (_, build) = device.plan(&[geometry]);
        assert_eq!(build_at(simd::level(), &build, &DeviceSpace, &SerialWorkers), []);
        let expected = bytes(build.target);
        for (level, threads) in levels().into_iter().zip(2..) {
            build.target.fill(&[0xa5]);
            assert_eq!(build_at(level, &build, &DeviceSpace, &Backwards(threads)), []);
            assert!(bytes(build.target) == expected, "{level:?}");
        }
    }
}

#[test]
fn a_tree_that_is_built_in_parts_holds_each_triangle_once() {
    let mut device = Device::default();
    let mut random = Random(6);
    let mut depths: Vec<_> = (0..10_000).collect();
    (1..depths.len()).for_each(|index| depths.swap(index, random.below(index + 1)));
    let triangles: Vec<_> = depths.iter().map(|&depth| FACING_UP.map(|[x, y, _]| [x, y, -depth as f32])).collect();
    assert!(primitives(down(device.mesh(&triangles))).into_iter().eq(0..10_000));
}

fn height(structure: MemoryRange, link: Link) -> u32 {
    if link == Link::NONE || !link.is_node() {
        return 0;
    }
    let node: Node = structure.read(link.node_offset());
    1 + node.children.links.map(|child| height(structure, child)).into_iter().max().unwrap()
}

#[test]
fn no_input_exceeds_the_size_or_the_height() {
    // Centres that spread exponentially make the heuristic split off one primitive at a time.
    let spreads: [fn(usize) -> Point; 5] = [
        |_| [1.0; 3],
        |index| [index as f32, 0.0, 0.0],
        |index| {
            array::from_fn(|axis| if index % 3 == axis { 1e-17 * 1.6f32.powi(index as i32 / 3 % 160) } else { 0.0 })
        },
        |index| [1e-44 * 1.5f64.powi(index as i32 % 460), 0.0, 0.0].map(|value| value as f32),
        |index| [if index % 2 == 0 { f32::MAX } else { f32::MIN }, index as f32, 1e30],
    ];
    let mut tallest = 0;
    for (spread, count) in spreads.into_iter().flat_map(|spread| [1, 2, 8, 9, 16, 57, 480, 5000].map(|n| (spread, n))) {
        let mut device = Device::default();
        let grown = |point: Point| point.map(|value| (value + 0.1 * point.iter().sum::<f32>().abs()).min(f32::MAX));
        let boxes: Vec<_> = (0..count).map(spread).map(|point| [point, grown(point)]).collect();
        let triangles: Vec<_> = boxes.iter().map(|&[low, high]| [low, high, low]).collect();
        for geometry in [device.triangles(&triangles), device.boxes(&boxes)] {
            let structure = Structure::open(addresses::reach(device.build(&[geometry]))).unwrap();
            assert_eq!(structure.header.records as usize, count);
            tallest = tallest.max(height(structure.memory, structure.header.root));
        }
    }
    assert_eq!(tallest, MAX_HEIGHT);
}

#[test]
fn sizes_rise_with_the_count_and_stay_modest() {
    for (kind, each) in [(Kind::Triangles, 81), (Kind::Boxes, 155), (Kind::Instances, 275)] {
        for count in (0..2000).chain([MAX_PRIMITIVES as u32 - 1]) {
            assert!(kind.most_bytes(count) <= kind.most_bytes(count + 1));
            assert!(kind.most_bytes(count) <= 576 + each * u64::from(count));
        }
    }
    assert!(size_of::<Walk>() <= 2560 && align_of::<Walk>() <= 16);
}

#[test]
fn every_vertex_format_and_index_type_is_read_at_its_offsets() {
    use vk::Format as F;
    let required = [F::R32G32_SFLOAT, F::R32G32B32_SFLOAT, F::R16G16_SFLOAT, F::R16G16B16A16_SFLOAT, F::R16G16_SNORM];
    assert!(required.into_iter().all(is_vertex_format) && is_vertex_format(F::R16G16B16A16_SNORM));
    assert!(![F::R32_SFLOAT, F::R32G32_UINT, F::D32_SFLOAT, F::R8G8B8A8_SRGB].into_iter().any(is_vertex_format));
    let corners = [[0.0f32, 0.0, 1.0, 0.0], [1.0, 0.0, 1.0, 0.0], [0.0, 1.0, 1.0, 0.0]];
    for format in Format::all().filter(|format| is_vertex_format(format.vk)) {
        let mut device = Device::default();
        let texels = corners.map(|corner| format.pack_texel(corner.map(f32::to_bits)));
        let vertices = device.upload(&[[[0; 16]; 3], texels]);
        let transform =
            device.upload(&[IDENTITY, [[4.0, 0.0, 0.0, -1.0], [0.0, 4.0, 0.0, -1.0], [0.0, 0.0, -1.0, 0.0]]]);
        let cases = [
            (vk::IndexType::NONE_KHR, 0, 16),
            (vk::IndexType::UINT16, device.upload(&[9u16, 9, 1, 2, 3]), 4),
            (vk::IndexType::UINT32, device.upload(&[9u32, 1, 2, 3]), 4),
        ];
        for (index_type, indices, offset) in cases {
            let (format, z) = (format.vk, if format.channels[2].bits == 0 { 0.0 } else { -1.0 });
            let source =
                Source::Triangles { format, vertices, stride: 16, max_vertex: 5, index_type, indices, transform };
            let mut geometry = geometry(source, 1);
            geometry.range = geometry.range.primitive_offset(offset).first_vertex(2).transform_offset(48);
            let walk = walk(down(device.scene(&[geometry])));
            let expected = [[-1.0, -1.0, z], [3.0, -1.0, z], [-1.0, 3.0, z]];
            assert_eq!(walk.committed().map(|hit| walk.vertices(hit)), Some(expected), "{format:?} {index_type:?}");
        }
    }
}

#[test]
fn boxes_and_instances_are_read_at_their_offsets_and_may_be_inactive() {
    let mut device = Device::default();
    let unit = [-1.0, -1.0, -1.0, 1.0, 1.0, 0.0, 7.0, 7.0];
    let data = device.upload(&[[0.0; 8], [f32::NAN; 8], unit]);
    let mut boxes = geometry(Source::Boxes { data, stride: 32 }, 2);
    boxes.range.primitive_offset = 32;
    let bottom = device.build(&[boxes]);
    let pointers = [0, device.upload(&[instance(0, IDENTITY)]), device.upload(&[instance(bottom, IDENTITY)])];
    let mut instances = geometry(Source::Instances { data: device.upload(&pointers), array_of_pointers: true }, 2);
    instances.range.primitive_offset = 8;
    let hits = &candidates(&[down(device.build(&[instances]))])[0];
    assert_eq!(hits.iter().map(|hit| (hit.instance, hit.primitive)).collect::<Vec<_>>(), [(1, 1)]);
}

/// What the application can tell of each ray's closest hit.
fn answers(top: u64) -> Vec<Option<(u32, u32, f32)>> {
    let hits = closest(&Random(7).rays(top, 200));
    assert!(hits.iter().flatten().count() > 20);
    hits.iter().map(|hit| hit.map(|hit| (hit.instance, hit.primitive, hit.t))).collect()
}

#[test]
fn an_update_gives_the_hits_of_a_new_build() {
    let (mut device, mut random) = (Device::default(), Random(8));
    for (count, is_in_place) in [(300, true), (300, false), (6000, true)] {
        let [before, after] = [0, 1].map(|_| {
            let mut triangles = random.triangles(count, 0.2);
            triangles[5][2][0] = f32::NAN;
            device.triangles(&triangles)
        });
        let mut update = |before: Geometry, after: Geometry| {
            let source = device.build(&[before]);
            let (other, build) = device.plan(&[after]);
            let (address, from) = (if is_in_place { source } else { other }, addresses::reach(source));
            // A compacted structure can be updated.
            let target = addresses::reach(address).clamped(0, properties(from).unwrap().compacted_size);
            assert_eq!(run(&Build { update_from: Some(from), target, ..build }), []);
            (
                address,
                device.build(&[after]),
                device.instances(&[instance(address, Matrix::zeroed())]),
                device.instances(&[instance(address, IDENTITY)]),
            )
        };
        let (_, fresh, hidden, shown) = update(before, after);
        let (top, ..) = update(hidden, shown);
        assert_eq!(answers(top), answers(device.top(&[instance(fresh, IDENTITY)])));
    }
}

#[test]
fn copies_and_serialised_structures_work_elsewhere() {
    let (mut device, mut random, version) = (Device::default(), Random(9), [7; 32]);
    let geometry = device.triangles(&random.triangles(300, 0.2));
    let bottom = device.build(&[geometry]);
    let top = device.top(&[instance(0, IDENTITY), instance(bottom, IDENTITY)]);
    let (expected, reach) = (answers(top), addresses::reach);

    let compacted = device.allocate(properties(reach(top)).unwrap().compacted_size);
    copy(reach(top), reach(compacted)).unwrap();
    assert_eq!(answers(compacted), expected);

    let [(saved_bottom, new_bottom), (saved_top, new_top)] = [(bottom, 0), (top, 2)].map(|(address, handles)| {
        let Properties { size, serialized_size, bottom_level_pointers, .. } = properties(reach(address)).unwrap();
        let saved = reach(device.allocate(serialized_size));
        serialize(reach(address), saved, &version, &|address| address + 1).unwrap();
        assert_eq!((saved.read(0), saved.read(32)), (version, [serialized_size, size, handles]));
        assert_eq!(bottom_level_pointers, handles);
        reach(address).fill(&[0]);
        (saved, device.allocate(size))
    });
    assert_eq!(saved_top.read::<[u64; 2]>(56), [0, bottom + 1]);
    saved_top.write(64, new_bottom);
    assert_eq!(deserialize(saved_top, reach(new_top), &[8; 32], &DeviceSpace), Err(Fault::IncompatibleVersion));
    deserialize(saved_top, reach(new_top), &version, &DeviceSpace).unwrap();
    deserialize(saved_bottom, reach(new_bottom), &version, &DeviceSpace).unwrap();
    assert_eq!(answers(new_top), expected);

    let needed = reach(new_top).len() as u64;
    assert_eq!(copy(reach(new_top), reach(new_top).tail(1)), Err(Fault::TargetTooSmall { size: needed - 1, needed }));
    assert_eq!(copy(reach(top), reach(new_top)), Err(Fault::NotAStructure));
}
