//! Faulty input, damaged structures and overwritten walks.

use super::super::layout::{Link, Node, Structure};
use super::super::walk::Phase;
use super::*;

/// The faults of a bottom level's build, and the primitives that a ray down the z axis then meets.
fn outcome(device: &mut Device, geometries: &[Geometry], change: impl FnOnce(&mut Build)) -> (Vec<Fault>, Vec<u32>) {
    let (bottom, mut build) = device.plan(geometries);
    change(&mut build);
    let faults = run(&build);
    (faults, primitives(down(device.top(&[instance(bottom, IDENTITY)]))))
}

#[test]
fn faulty_primitives_are_named_and_left_out() {
    let (mut device, value) = (Device::default(), f32::INFINITY);
    let mut triangles = [FACING_UP; 5];
    (triangles[0][2][0], triangles[2][1][1], triangles[3][0][2]) = (f32::NAN, value, f32::NAN);
    let mut mesh = device.triangles(&triangles);
    let not_finite = Fault::NotFinite { geometry: 0, primitive: 2, value };
    assert_eq!(outcome(&mut device, &[mesh], |_| {}), (vec![not_finite], vec![1, 4]));

    let Source::Triangles { vertices, .. } = mesh.source else { unreachable!() };
    mesh.range = mesh.range.first_vertex(12).primitive_count(2);
    let faults = vec![
        Fault::IndexAboveMaxVertex { geometry: 0, primitive: 1, index: 17, max_vertex: 14, is_indexed: false },
        Fault::InputOutsideMemory { geometry: 0, primitive: 1, address: vertices + 180 },
    ];
    assert_eq!(outcome(&mut device, &[mesh], |_| {}), (faults, vec![0]));

    let boxes = device.boxes(&[[[1.0; 3], [-1.0; 3]], [[-1.0; 3], [1.0; 3]], [[0.0; 3], [value; 3]]]);
    let inverted = Fault::InvertedBox { geometry: 0, primitive: 0, axis: 0, min: 1.0, max: -1.0 };
    assert_eq!(outcome(&mut device, &[boxes], |_| {}), (vec![not_finite, inverted], vec![1]));
    assert_eq!(outcome(&mut device, &[boxes, mesh], |_| {}), (vec![Fault::GeometryType { geometry: 1 }], vec![]));
}

#[test]
fn a_build_without_room_leaves_an_empty_structure() {
    let mut device = Device::default();
    let mesh = device.triangles(&[FACING_UP; 20]);
    let needed = sizes(Level::Bottom, Default::default(), &[mesh]).structure;
    let (faults, hits) = outcome(&mut device, &[mesh], |build| build.target = build.target.clamped(0, 1000));
    assert_eq!((faults, hits), (vec![Fault::TargetTooSmall { size: 1000, needed }], vec![]));
    let (faults, hits) = outcome(&mut device, &[mesh], |build| build.scratch = 0);
    assert_eq!((faults, hits.len()), (vec![Fault::ScratchTooSmall { address: 0, size: 0, needed: 256 }], 20));
}

#[test]
fn an_update_that_breaks_the_rules_is_named_and_still_gives_its_triangles() {
    let mut device = Device::default();
    let inactive = [[f32::NAN; 3]; 3];
    let meshes = [&[FACING_UP; 2][..], &[inactive, FACING_UP], &[FACING_UP]].map(|mesh| device.triangles(mesh));
    let mismatch = Fault::UpdateMismatch { geometries: 1, primitives: 1, built_geometries: 1, built_primitives: 2 };
    let cases = [
        (0, 1, Fault::UpdateDeactivates { geometry: 0, primitive: 0 }, vec![1]),
        (1, 0, Fault::UpdateActivates { active: 2, built: 1 }, vec![0, 1]),
        (0, 2, mismatch, vec![0]),
    ];
    for (before, after, fault, hits) in cases {
        let source = addresses::reach(device.build(&[meshes[before]]));
        assert_eq!(
            outcome(&mut device, &[meshes[after]], |build| build.update_from = Some(source)),
            (vec![fault], hits)
        );
    }
    let (_, build) = device.plan(&meshes[..1]);
    assert_eq!(
        run(&Build { update_from: Some(build.target), flags: Default::default(), ..build.clone() }),
        [Fault::NotAStructure]
    );
    assert_eq!(run(&Build { update_from: Some(build.target), ..build }), [Fault::UpdateNotAllowed]);
}

#[test]
fn faulty_instances_are_named_and_left_out() {
    let mut device = Device::default();
    let mesh = device.triangles(&[FACING_UP]);
    let (bottom, other_top, value) = (device.build(&[mesh]), device.top(&[]), f32::INFINITY);
    let instances = [instance(other_top, IDENTITY), instance(bottom, [[value; 4]; 3]), instance(bottom, IDENTITY)];
    let geometry = device.instances(&instances);
    let (top, build) = device.plan(&[geometry]);
    let no_bottom = Fault::NoBottomLevel { instance: 0, reference: other_top };
    assert_eq!(run(&build), [no_bottom, Fault::TransformNotFinite { instance: 1, value }]);
    assert_eq!(primitives(down(top)), [0]);
}

#[test]
fn a_walk_names_what_stopped_it() {
    let mut device = Device::default();
    let mesh = device.triangles(&[FACING_UP]);
    let bottom = device.build(&[mesh]);
    let top = device.top(&[instance(bottom, IDENTITY), instance(0, IDENTITY)]);
    let good = down(top);
    let invalid = [
        Ray { t_min: -1.0, ..good },
        Ray { t_min: 2.0, t_max: 1.0, ..good },
        Ray { t_max: f32::NAN, ..good },
        Ray { origin: [f32::INFINITY; 3], ..good },
        Ray { direction: [0.0, f32::NAN, 1.0], ..good },
    ];
    assert!(invalid.into_iter().all(|ray| matches!(walk(ray).fault(), Some(Fault::InvalidRay { .. }))));
    assert_eq!(walk(down(bottom)).fault(), Some(Fault::TracedBottomLevel { address: bottom }));
    assert_eq!(walk(down(top + 4)).fault(), Some(Fault::TracedNoStructure { address: top + 4 }));
    for address in [bottom, top] {
        let Structure { memory, header, .. } = Structure::open(addresses::reach(address)).unwrap();
        for link in [header.root, Link::node(1000)] {
            memory.write(header.root.node_offset() + Node::CHILDREN_OFFSET, [link; 2]);
            assert_eq!(walk(good).fault(), Some(Fault::TracedDamage { address }));
        }
        if address == bottom {
            memory.write(0, 0u32);
            assert_eq!(walk(good).fault(), Some(Fault::NoBottomLevel { instance: 0, reference: bottom }));
        }
    }
}

/// Host pointers, whose memory has no known end.
struct Unbounded;

impl Space for Unbounded {
    fn memory(&self, address: u64) -> MemoryRange {
        addresses::reach(address)
    }

    fn structure(&self, reference: u64) -> u64 {
        reference
    }
}

#[test]
fn an_index_above_max_vertex_is_followed_only_where_memory_is_bounded() {
    let mut device = Device::default();
    let (vertices, indices) = (device.upload(&[FACING_UP; 2]), device.upload(&[0u16, 1, 2, 0, 1, 5, 3, 4, 5]));
    let (format, index_type) = (vk::Format::R32G32B32_SFLOAT, vk::IndexType::UINT16);
    let source = Source::Triangles { format, vertices, stride: 12, max_vertex: 2, index_type, indices, transform: 0 };
    for (space, hits) in [(&DeviceSpace as &dyn Space, &[0, 1, 2][..]), (&Unbounded, &[0])] {
        let (bottom, build) = device.plan(&[geometry(source, 3)]);
        let fault = Fault::IndexAboveMaxVertex { geometry: 0, primitive: 1, index: 5, max_vertex: 2, is_indexed: true };
        assert_eq!(build_at(simd::level(), &build, space, &SerialWorkers), [fault]);
        assert_eq!(primitives(down(device.top(&[instance(bottom, IDENTITY)]))), hits);
    }
}

#[test]
fn unsupported_formats_and_counts_are_named() {
    let mut device = Device::default();
    let good = device.triangles(&[FACING_UP]);
    let (mut bad_format, mut bad_indices) = (good, good);
    let (Source::Triangles { format, .. }, Source::Triangles { index_type, .. }) =
        (&mut bad_format.source, &mut bad_indices.source)
    else {
        unreachable!()
    };
    (*format, *index_type) = (vk::Format::R32G32_UINT, vk::IndexType::UINT8_KHR);
    let faults = vec![
        Fault::VertexFormat { geometry: 0, format: *format },
        Fault::IndexType { geometry: 1, index_type: *index_type },
    ];
    assert_eq!(outcome(&mut device, &[bad_format, bad_indices, good], |_| {}), (faults, vec![0]));
    let too_many = Fault::TooMany { geometries: 1, primitives: u32::MAX.into() };
    let enlarge = |build: &mut Build| build.geometries[0].range.primitive_count = u32::MAX;
    assert_eq!(outcome(&mut device, &[good], enlarge), (vec![too_many], vec![]));
}

/// Overwrites words with values that are likely to do harm.
fn scribble(random: &mut Random, words: &mut [u32], count: usize) {
    for _ in 0..count {
        let near_start = random.below(words.len().min(48));
        let place = if random.below(8) == 0 { near_start } else { random.below(words.len()) };
        let values = [random.bits(), random.bits() % 1024, words[random.below(words.len())], 0, u32::MAX, 0x7f80_0000];
        words[place] = values[random.below(values.len())];
    }
}

/// Asks everything that a shader can.
fn question(walk: &Walk) {
    for hit in [walk.candidate(), walk.committed()].into_iter().flatten() {
        std::hint::black_box((walk.instance(hit), walk.object_to_world(hit), walk.object_ray(hit), walk.vertices(hit)));
    }
}

/// A top level over triangles and boxes, and the builds of all three.
fn mixed_scene(device: &mut Device, random: &mut Random) -> (u64, [Build; 3]) {
    let triangles = random.triangles(100, 0.5);
    let boxes: Vec<_> = triangles.iter().map(|&[low, ..]| [low, low.map(|value| value + 0.4)]).collect();
    let geometries = [device.triangles(&triangles), device.boxes(&boxes)];
    let [(first, triangles), (second, boxes)] = geometries.map(|geometry| device.plan(&[geometry]));
    let instances = device.instances(&[[instance(first, IDENTITY), instance(second, IDENTITY)]; 5].concat());
    let (top, instances) = device.plan(&[instances]);
    let builds = [triangles, boxes, instances];
    builds.iter().for_each(|build| assert_eq!(run(build), []));
    (top, builds)
}

#[test]
fn damaged_structures_end_every_operation() {
    let (mut device, mut random) = (Device::default(), Random(10));
    let (top, builds) = mixed_scene(&mut device, &mut random);
    let (saved, restored) = (addresses::reach(device.allocate(1 << 16)), addresses::reach(device.allocate(1 << 16)));
    let mut met = Vec::new();
    for round in 0..600 {
        let build = &builds[round % 3];
        let intact = bytes(build.target);
        let mut words: Vec<u32> = bytemuck::pod_collect_to_vec(&intact);
        scribble(&mut random, &mut words, 1 << (round % 10));
        build.target.write_bytes(0, bytemuck::cast_slice(&words));

        let walks = trace_at(simd::level(), &random.rays(top, 8), |_, walk| question(walk));
        walks.iter().for_each(question);
        let mut faults: Vec<_> = walks.iter().filter_map(Walk::fault).collect();
        faults.extend(copy(build.target, restored).err());
        faults.extend(serialize(build.target, saved, &[0; 32], &|address| address).err());
        saved.write(32 + random.below(100), random.bits() as u8);
        faults.extend(deserialize(saved, restored, &[0; 32], &DeviceSpace).err());
        faults.extend(run(&Build { target: restored, ..builds[2].clone() }));
        faults.extend(run(&Build { update_from: Some(build.target), ..build.clone() }));
        met.extend(faults);
        build.target.write_bytes(0, &intact);
    }
    let kinds: [fn(&Fault) -> bool; 4] = [
        |fault| matches!(fault, Fault::Damaged { .. } | Fault::TracedDamage { .. }),
        |fault| matches!(fault, Fault::NotAStructure | Fault::TracedNoStructure { .. }),
        |fault| matches!(fault, Fault::NoBottomLevel { .. }),
        |fault| matches!(fault, Fault::UpdateMismatch { .. }),
    ];
    for (index, is_of_kind) in kinds.into_iter().enumerate() {
        assert!(met.iter().any(is_of_kind), "kind {index}");
    }
}

#[test]
fn overwritten_walks_come_to_an_end() {
    let (mut device, mut random) = (Device::default(), Random(11));
    let (top, _) = mixed_scene(&mut device, &mut random);
    let mut resumed = 0;
    for round in 0..2000 {
        let ray = Ray { flags: Ray::NO_OPAQUE, ..ray(top, random.near([0.0; 3], 0.5), random.near([0.0; 3], 1.0)) };
        let mut walks = [Walk::zeroed()];
        walks[0].start(&ray);
        advance(&mut walks, &[0]);
        scribble(&mut random, bytemuck::cast_slice_mut(&mut walks), 1 << (round % 12));
        if round % 5 != 0 {
            (walks[0].ray, walks[0].phase) = (ray, Phase::AT_CANDIDATE);
        }
        question(&walks[0]);
        walks[0].confirm();
        walks[0].generate(3.0);
        let steps = (0..100_000).position(|_| {
            advance(&mut walks, &[0]);
            walks[0].candidate().is_none()
        });
        resumed += usize::from(steps.expect("the walk goes on for ever") > 0);
    }
    assert!(resumed > 500, "{resumed}");
}
