//! The flags of rays, instances and geometries, and what a shader can do with a candidate.

use super::*;
use vk::GeometryInstanceFlagsKHR as Flags;

const UNIT_BOX: [Point; 2] = [[-1.0; 3], [0.5; 3]];

/// Whether a primitive is opaque, by the specification's order of precedence.
fn is_opaque(geometry: bool, instance: Flags, ray: u32) -> bool {
    match ray & (Ray::OPAQUE | Ray::NO_OPAQUE) {
        0 if instance.contains(Flags::FORCE_OPAQUE) => true,
        0 if instance.contains(Flags::FORCE_NO_OPAQUE) => false,
        0 => geometry,
        forced => forced == Ray::OPAQUE,
    }
}

#[test]
fn every_combination_of_flags_culls_as_specified() {
    let mut device = Device::default();
    let opacities = [0, Ray::OPAQUE, Ray::NO_OPAQUE, Ray::CULL_OPAQUE, Ray::CULL_NO_OPAQUE];
    let culls = [0, Ray::CULL_BACK_FACING, Ray::CULL_FRONT_FACING, Ray::SKIP_TRIANGLES, Ray::SKIP_BOXES];
    for case in 0..48 {
        let (is_triangle, is_built_opaque, flags) = (case & 1 != 0, case & 2 != 0, Flags::from_raw(case >> 2));
        let mut geometry = if is_triangle { device.triangles(&[FACING_UP]) } else { device.boxes(&[UNIT_BOX]) };
        geometry.flags = vk::GeometryFlagsKHR::from_raw(is_built_opaque.into());
        let mut placed = instance(device.build(&[geometry]), IDENTITY);
        placed.fields.record_offset_and_flags = flags.as_raw() << 24;
        let top = device.top(&[placed]);
        for case in 0..50 {
            let (ray_flags, z) = (opacities[case % 5] | culls[case / 5 % 5], if case < 25 { 1.0 } else { -1.0 });
            let opaque = is_opaque(is_built_opaque, flags, ray_flags);
            let is_front = is_triangle && (z > 0.0) != flags.contains(Flags::TRIANGLE_FLIP_FACING);
            let mut culling = if opaque { Ray::CULL_OPAQUE } else { Ray::CULL_NO_OPAQUE };
            culling |= if is_triangle { Ray::SKIP_TRIANGLES } else { Ray::SKIP_BOXES };
            if is_triangle && !flags.contains(Flags::TRIANGLE_FACING_CULL_DISABLE) {
                culling |= if is_front { Ray::CULL_FRONT_FACING } else { Ray::CULL_BACK_FACING };
            }
            let expected = (ray_flags & culling == 0).then_some((is_triangle, opaque, is_front));
            let expected = if is_triangle && opaque { [None, expected] } else { [expected, None] };

            let (ray, mut offered) = (Ray { flags: ray_flags, ..ray(top, [0.0, 0.0, z], [0.0, 0.0, -z]) }, None);
            let walk = trace_at(simd::level(), &[ray], |_, walk| offered = walk.candidate().copied())[0];
            let describe = |hit: Hit| (hit.is_triangle(), hit.is_opaque(), hit.is_front_facing());
            assert_eq!(
                [offered, walk.committed().copied()].map(|hit| hit.map(describe)),
                expected,
                "{flags:?} {ray:?}"
            );
        }
    }
}

#[test]
fn the_low_eight_bits_of_the_mask_choose_instances() {
    let mut device = Device::default();
    let geometry = device.triangles(&[FACING_UP]);
    let mut instances = [instance(device.build(&[geometry]), IDENTITY); 8];
    (24..).zip(&mut instances).for_each(|(bit, instance)| instance.fields.custom_index_and_mask = 1 << bit | 0xff_ffff);
    let top = device.top(&instances);
    let rays: Vec<_> = (0..256).map(|mask| Ray { cull_mask: mask | 0xffff_ff00, ..down(top) }).collect();
    for (mask, hits) in candidates(&rays).iter().enumerate() {
        assert_eq!(hits.iter().map(|hit| 1 << hit.instance).sum::<usize>(), mask);
    }
}

#[test]
fn a_first_hit_or_a_shader_ends_the_walk() {
    let mut device = Device::default();
    let top = device.mesh(&[FACING_UP; 30]);
    let first = Ray::TERMINATE_ON_FIRST_HIT;
    for (flags, offers) in [(first, 0), (first | Ray::NO_OPAQUE, 3), (Ray::NO_OPAQUE, 3)] {
        let mut count = 0;
        let walk = trace_at(simd::level(), &[Ray { flags, ..down(top) }], |_, walk| {
            count += 1;
            match count {
                ..3 => assert!(!walk.generate(1.0) && !walk.is_terminated()),
                _ if flags & first != 0 => walk.confirm(),
                _ => walk.terminate(),
            }
        })[0];
        assert_eq!((count, walk.is_terminated(), walk.committed().is_some()), (offers, true, flags & first != 0));
    }
    assert!(!walk(down(top)).is_terminated());
}

#[test]
fn generated_hits_shorten_the_ray() {
    let mut device = Device::default();
    let boxes: Vec<_> = (0..40).map(|index| UNIT_BOX.map(|[x, y, z]| [x, y, z - 2.0 * index as f32])).collect();
    let geometry = device.boxes(&boxes);
    let ray = Ray { t_min: 0.25, t_max: 100.0, ..down(device.scene(&[geometry])) };
    let mut offered = Vec::new();
    let walk = trace_at(simd::level(), &[ray], |_, walk| {
        offered.push(walk.candidate().unwrap().primitive);
        walk.confirm();
        if offered.len() == 1 {
            assert_eq!(walk.committed(), None);
            let accepted = [0.0, 101.0, f32::NAN, 100.0, 4.5, 5.0, 4.5].map(|t| walk.generate(t));
            assert_eq!(accepted, [false, false, false, true, true, false, true]);
        }
    })[0];
    assert_eq!(offered, [0, 1, 2]);
    assert_eq!(walk.committed().map(|hit| (hit.t, hit.primitive, hit.is_triangle())), Some((4.5, 0, false)));
}
