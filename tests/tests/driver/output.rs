//! The depth and stencil tests, blending, and attachment operations.

use crate::harness::*;
use pumice_tests::*;
use std::array::from_fn;
use vk::{BlendFactor as Factor, BlendOp, CompareOp, Format, StencilOp};

#[test]
fn every_depth_comparison_works_in_every_format() {
    let gpu = Gpu::new();
    let painter = Painter::new(&gpu);
    let column = |x: f32, z| rectangle([x, -1.0], [x + 0.5, 1.0], z, WHITE);
    let columns = [column(-1.0, 0.125), column(-0.5, 0.25), column(0.0, 0.75)].concat();
    for format in [Format::D16_UNORM, Format::D32_SFLOAT, Format::D32_SFLOAT_S8_UINT] {
        let target = gpu.target([4, 2]).rgba8().depth_stencil(format, 1.0, 0).build();
        let fill = painter.pipeline(&target).depth(CompareOp::ALWAYS);
        // Bits 0, 1 and 2 of a VkCompareOp stand for less, equal and greater.
        for bits in 0..8 {
            let op = CompareOp::from_raw(bits);
            painter.draw(&target, &[(&fill, &cover(0.25, CLEAR)), (&painter.pipeline(&target).depth(op), &columns)]);
            assert_pixels(&target.read(), 4, 0u8, format_args!("{format:?}, {op:?}"), |x, _| {
                [255 * (bits >> x & 1) as u8; 4]
            });
        }
    }
}

#[test]
fn depth_is_written_only_when_enabled() {
    let gpu = Gpu::new();
    let (painter, target) =
        (Painter::new(&gpu), gpu.target([2, 1]).rgba8().depth_stencil(Format::D16_UNORM, 1.0, 0).build());
    let writing = painter.pipeline(&target).depth(CompareOp::LESS);
    let testing = painter
        .pipeline(&target)
        .depth(CompareOp::LESS)
        .with(|state| state.depth_stencil.depth_write_enable = vk::FALSE);
    painter.draw(&target, &[(&writing, &rectangle([-1.0; 2], [0.0, 1.0], 0.2, RED)), (&testing, &cover(0.5, GREEN))]);
    assert_eq!(target.read::<[u8; 4]>(), [unorm8(RED), unorm8(GREEN)]);
    assert_eq!(target.depth_stencil.unwrap().read::<u16>(0), [13107, 65535]);
}

#[test]
fn every_stencil_operation_applies_on_fail_depth_fail_and_pass() {
    type Operation = (StencilOp, fn(u8) -> u8);
    let operations: [Operation; 8] = [
        (StencilOp::KEEP, |s| s),
        (StencilOp::ZERO, |_| 0),
        (StencilOp::REPLACE, |_| 0x5a),
        (StencilOp::INCREMENT_AND_CLAMP, |s| s.saturating_add(1)),
        (StencilOp::DECREMENT_AND_CLAMP, |s| s.saturating_sub(1)),
        (StencilOp::INVERT, |s| !s),
        (StencilOp::INCREMENT_AND_WRAP, |s| s.wrapping_add(1)),
        (StencilOp::DECREMENT_AND_WRAP, |s| s.wrapping_sub(1)),
    ];
    let gpu = Gpu::new();
    let (painter, target) = (
        Painter::new(&gpu),
        gpu.target([4, 2]).rgba8().depth_stencil(Format::D32_SFLOAT_S8_UINT, 0.0, 0).load().build(),
    );
    let [depth, stencil] =
        [vk::ImageAspectFlags::DEPTH, vk::ImageAspectFlags::STENCIL].map(|a| target.depth_stencil.unwrap().aspect(a));
    let before = [0u8, 255, 0x10, 0x21];
    for first in 0..8 {
        let [fail, depth_fail, pass] = from_fn(|k| operations[(first + k) % 8]);
        let state = vk::StencilOpState {
            fail_op: fail.0,
            depth_fail_op: depth_fail.0,
            pass_op: pass.0,
            compare_op: CompareOp::EQUAL,
            compare_mask: 0x01,
            write_mask: 0xf7,
            reference: 0x5a,
        };
        stencil.write(0, &[before; 2]);
        depth.write(0, &[[0f32; 4], [1.0; 4]]);
        painter.draw(&target, &[(&painter.pipeline(&target).depth(CompareOp::LESS).stencil(state), &cover(0.5, RED))]);
        assert_pixels(&stencil.read(0), 4, 0, format_args!("{state:?}"), |x, y| {
            let old = before[x as usize];
            let (_, operation) = if old & 1 == 1 { fail } else { [depth_fail, pass][y as usize] };
            [operation(old) & 0xf7 | old & 0x08]
        });
    }
}

#[test]
fn blend_factors_and_operations_follow_the_equations() {
    let (source, destination, constant) = ([0.8f32, 0.1, 0.5, 0.3], [0.2f32, 0.6, 1.0, 0.8], [0.9f32, 0.4, 0.25, 0.7]);
    let complement = |colour: [f32; 4]| colour.map(|channel| 1.0 - channel);
    let factors = [
        (Factor::ZERO, [0.0; 4]),
        (Factor::ONE, [1.0; 4]),
        (Factor::SRC_COLOR, source),
        (Factor::ONE_MINUS_SRC_COLOR, complement(source)),
        (Factor::DST_COLOR, destination),
        (Factor::ONE_MINUS_DST_COLOR, complement(destination)),
        (Factor::SRC_ALPHA, [0.3; 4]),
        (Factor::ONE_MINUS_SRC_ALPHA, [0.7; 4]),
        (Factor::DST_ALPHA, [0.8; 4]),
        (Factor::ONE_MINUS_DST_ALPHA, [0.2; 4]),
        (Factor::CONSTANT_COLOR, constant),
        (Factor::ONE_MINUS_CONSTANT_COLOR, complement(constant)),
        (Factor::CONSTANT_ALPHA, [0.7; 4]),
        (Factor::ONE_MINUS_CONSTANT_ALPHA, [0.3; 4]),
        (Factor::SRC_ALPHA_SATURATE, [0.2, 0.2, 0.2, 1.0]),
    ];
    let gpu = Gpu::new();
    let (painter, target) = (Painter::new(&gpu), gpu.target([3, 3]).color(Format::R8G8B8A8_UNORM, destination).build());
    let others = [BlendOp::SUBTRACT, BlendOp::REVERSE_SUBTRACT, BlendOp::MIN, BlendOp::MAX];
    for (k, op) in [BlendOp::ADD; 15].into_iter().chain(others).enumerate() {
        let ((from, s), (to, d)) = (factors[k % 15], factors[(k + 1) % 15]);
        let pipeline = painter
            .pipeline(&target)
            .blend(blend(from, op, to))
            .with(|state| state.color_blend.blend_constants = constant);
        painter.draw(&target, &[(&pipeline, &cover(0.0, source))]);
        let expected = from_fn(|c| match op {
            BlendOp::ADD => source[c] * s[c] + destination[c] * d[c],
            BlendOp::SUBTRACT => source[c] * s[c] - destination[c] * d[c],
            BlendOp::REVERSE_SUBTRACT => destination[c] * d[c] - source[c] * s[c],
            BlendOp::MIN => source[c].min(destination[c]),
            _ => source[c].max(destination[c]),
        });
        assert_pixels(&target.read(), 3, 1, format_args!("{from:?} {op:?} {to:?}"), |_, _| unorm8(expected));
    }
}

#[test]
fn srgb_attachments_blend_in_linear_light_under_a_write_mask() {
    let gpu = Gpu::new();
    let (painter, target) = (Painter::new(&gpu), gpu.target([2, 2]).color(Format::B8G8R8A8_SRGB, [0.2; 4]).build());
    let sum = blend(Factor::ONE, BlendOp::ADD, Factor::ONE)
        .color_write_mask(vk::ColorComponentFlags::R | vk::ColorComponentFlags::A);
    painter.draw(&target, &[(&painter.pipeline(&target).blend(sum), &cover(0.0, [0.3; 4]))]);
    assert_pixels(&target.read(), 2, 1u8, "BGRA", |_, _| [124, 124, 188, 128]);
}

#[test]
fn each_output_goes_to_its_own_attachment() {
    let gpu = Gpu::new();
    let fragment = Spirv::fragment(
        "layout(location = 0) out vec2 halves; layout(location = 1) out uint number;
         void main() { halves = vec2(1.0, -2.5); number = 0x80000000u + uint(gl_FragCoord.x); }",
    );
    let target = gpu.target([3, 1]).color(Format::R16G16_SFLOAT, CLEAR).color(Format::R32_UINT, CLEAR).build();
    gpu.graphics(&target, &Spirv::full_screen(), &fragment).run(3);
    assert_eq!(target.outputs[0].read::<[u16; 2]>(0), [[0x3c00, 0xc100]; 3]);
    assert_eq!(target.outputs[1].read::<u32>(0), [0x8000_0000, 0x8000_0001, 0x8000_0002]);
}

#[test]
fn a_loaded_attachment_keeps_what_clears_and_draws_leave() {
    let gpu = Gpu::new();
    let (painter, target) = (Painter::new(&gpu), gpu.target([4, 1]).rgba8().load().build());
    target.colors[0].write(0, &[[1u8, 2, 3, 4]; 4]);
    let (pipeline, right) =
        (painter.pipeline(&target).build(), gpu.buffer(&rectangle([0.0, -1.0], [1.0; 2], 0.0, RED)));
    let middle = vk::Rect2D { offset: vk::Offset2D { x: 1, y: 0 }, extent: vk::Extent2D { width: 2, height: 1 } };
    gpu.run(|commands| {
        commands.pass(&target, |pass| {
            pass.bind(&pipeline).vertices(&[right]).draw(0..6, 0..1);
            pass.clear_attachment(0, GREEN, middle);
        });
    });
    assert_eq!(target.read::<[u8; 4]>(), [[1, 2, 3, 4], unorm8(GREEN), unorm8(GREEN), unorm8(RED)]);
}

#[test]
fn depth_is_tested_for_each_sample() {
    let gpu = Gpu::new();
    let target = gpu.target([3, 1]).rgba8().depth_stencil(Format::D32_SFLOAT, 1.0, 0).samples(4).transient().build();
    let painter = Painter::new(&gpu);
    let slope: Vec<_> =
        cover(0.0, GREEN).iter().map(|&[[x, y, ..], colour]| [[x, y, 0.5 + x / 4.0, 1.0], colour]).collect();
    painter.draw(&target, &[(&painter.pipeline(&target).depth(CompareOp::LESS), &[cover(0.5, RED), slope].concat())]);
    assert_pixels(&target.read(), 3, 1, "crossing", |x, _| unorm8([GREEN, [0.5, 0.5, 0.0, 1.0], RED][x as usize]));
}

/// Large triangles leave limits by which later ones skip blocks. Draws in another order must void them.
#[test]
fn sloped_planes_hide_each_other_as_the_order_changes_from_draw_to_draw() {
    const SIDE: usize = 128;
    let gpu = Gpu::new();
    let (painter, mut random) = (Painter::new(&gpu), Random::new(1));
    let target = gpu.target([SIDE as u32; 2]).rgba8().depth_stencil(Format::D32_SFLOAT, 0.5, 0).build();
    let ops = [CompareOp::LESS, CompareOp::LESS_OR_EQUAL, CompareOp::GREATER, CompareOp::GREATER_OR_EQUAL];
    for _ in 0..8 {
        let (mut depths, mut expected, mut op) = (vec![0.5; SIDE * SIDE], vec![[0u8; 4]; SIDE * SIDE], ops[0]);
        let mut draws = Vec::new();
        for number in 1..=24u8 {
            if random.percent(25) {
                op = if random.percent(25) { CompareOp::ALWAYS } else { random.pick(&ops) };
            }
            // Every depth is exact, and some are equal.
            let [base, across, down] =
                [(6, 5), (-2, 5), (-2, 5)].map(|(low, n)| (low + random.below(n) as i32) as f32 / 16.0);
            let depth = |x: f32, y: f32| base + across * x + down * y;
            let mut vertices = cover(0.0, [f32::from(number) / 255.0; 4]);
            vertices.iter_mut().for_each(|[at, _]| at[2] = depth(at[0], at[1]));
            draws.push((painter.pipeline(&target).depth(op), vertices));
            for (index, (stored, colour)) in depths.iter_mut().zip(&mut expected).enumerate() {
                let [x, y] = [index % SIDE, index / SIDE].map(|at| (2 * at + 1) as f32 / SIDE as f32 - 1.0);
                let bit = depth(x, y).total_cmp(stored) as i32 + 1;
                if op.as_raw() >> bit & 1 == 1 {
                    (*stored, *colour) = (depth(x, y), [number; 4]);
                }
            }
        }
        painter.draw(&target, &draws.iter().map(|(state, vertices)| (state, &vertices[..])).collect::<Vec<_>>());
        assert_same(&target.read::<[u8; 4]>(), &expected, "the nearest planes");
    }
}
