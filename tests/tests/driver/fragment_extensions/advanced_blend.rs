//! The advanced blend operations, against the specification's tables in double precision.

use super::*;
use std::array::from_fn;
use vk::{BlendOp as Op, BlendOverlapEXT as Overlap};

type Rgb = [f64; 3];

fn luminosity([r, g, b]: Rgb) -> f64 {
    0.30 * r + 0.59 * g + 0.11 * b
}

fn extremes([r, g, b]: Rgb) -> (f64, f64) {
    (r.min(g).min(b), r.max(g).max(b))
}

fn set_luminosity(base: Rgb, other: Rgb) -> Rgb {
    let mut colour = base.map(|c| c + luminosity(other) - luminosity(base));
    let (grey, (least, greatest)) = (luminosity(colour), extremes(colour));
    if least < 0.0 {
        colour = colour.map(|c| grey + (c - grey) * grey / (grey - least));
    }
    if greatest > 1.0 {
        colour = colour.map(|c| grey + (c - grey) * (1.0 - grey) / (greatest - grey));
    }
    colour
}

fn set_saturation(base: Rgb, other: Rgb) -> Rgb {
    let ((least, greatest), (low, high)) = (extremes(base), extremes(other));
    base.map(|c| if greatest > least { (c - least) * (high - low) / (greatest - least) } else { 0.0 })
}

/// X, Y and Z, and the function f of one component.
fn table(op: Op, source: Rgb, destination: Rgb, c: usize) -> ([u8; 3], f64) {
    let (s, d) = (source[c], destination[c]);
    let f = match op {
        Op::ZERO_EXT => return ([0, 0, 0], 0.0),
        Op::SRC_EXT => return ([1, 1, 0], s),
        Op::DST_EXT => return ([1, 0, 1], d),
        Op::SRC_IN_EXT => return ([1, 0, 0], s),
        Op::DST_IN_EXT => return ([1, 0, 0], d),
        Op::SRC_OUT_EXT => return ([0, 1, 0], 0.0),
        Op::DST_OUT_EXT => return ([0, 0, 1], 0.0),
        Op::SRC_ATOP_EXT => return ([1, 0, 1], s),
        Op::DST_ATOP_EXT => return ([1, 1, 0], d),
        Op::XOR_EXT => return ([0, 1, 1], 0.0),
        Op::INVERT_EXT => return ([1, 0, 1], 1.0 - d),
        Op::INVERT_RGB_EXT => return ([1, 0, 1], s * (1.0 - d)),
        Op::SRC_OVER_EXT => s,
        Op::DST_OVER_EXT => d,
        Op::MULTIPLY_EXT => s * d,
        Op::SCREEN_EXT => s + d - s * d,
        Op::OVERLAY_EXT if d <= 0.5 => 2.0 * s * d,
        Op::HARDLIGHT_EXT if s <= 0.5 => 2.0 * s * d,
        Op::OVERLAY_EXT | Op::HARDLIGHT_EXT => 1.0 - 2.0 * (1.0 - s) * (1.0 - d),
        Op::DARKEN_EXT => s.min(d),
        Op::LIGHTEN_EXT => s.max(d),
        Op::COLORDODGE_EXT if d <= 0.0 => 0.0,
        Op::COLORDODGE_EXT => (d / (1.0 - s)).min(1.0),
        Op::COLORBURN_EXT if d >= 1.0 => 1.0,
        Op::COLORBURN_EXT => 1.0 - ((1.0 - d) / s).min(1.0),
        Op::SOFTLIGHT_EXT if s <= 0.5 => d - (1.0 - 2.0 * s) * d * (1.0 - d),
        Op::SOFTLIGHT_EXT if d <= 0.25 => d + (2.0 * s - 1.0) * d * ((16.0 * d - 12.0) * d + 3.0),
        Op::SOFTLIGHT_EXT => d + (2.0 * s - 1.0) * (d.sqrt() - d),
        Op::DIFFERENCE_EXT => (d - s).abs(),
        Op::EXCLUSION_EXT => s + d - 2.0 * s * d,
        Op::LINEARDODGE_EXT => (s + d).min(1.0),
        Op::LINEARBURN_EXT => (s + d - 1.0).max(0.0),
        Op::VIVIDLIGHT_EXT if s <= 0.0 || s >= 1.0 => s,
        Op::VIVIDLIGHT_EXT if s < 0.5 => 1.0 - ((1.0 - d) / (2.0 * s)).min(1.0),
        Op::VIVIDLIGHT_EXT => (d / (2.0 * (1.0 - s))).min(1.0),
        Op::LINEARLIGHT_EXT => (2.0 * s + d - 1.0).clamp(0.0, 1.0),
        Op::PINLIGHT_EXT if 2.0 * s - 1.0 > d => 2.0 * s - 1.0,
        Op::PINLIGHT_EXT if s < 0.5 * d => 2.0 * s,
        Op::PINLIGHT_EXT => d,
        Op::HARDMIX_EXT => f64::from(s + d >= 1.0),
        Op::HSL_HUE_EXT => set_luminosity(set_saturation(source, destination), destination)[c],
        Op::HSL_SATURATION_EXT => set_luminosity(set_saturation(destination, source), destination)[c],
        Op::HSL_COLOR_EXT => set_luminosity(source, destination)[c],
        Op::HSL_LUMINOSITY_EXT => set_luminosity(destination, source)[c],
        _ => unreachable!("{op:?}"),
    };
    ([1; 3], f)
}

/// The premultiplied result for two colours that are not premultiplied.
fn blended(op: Op, overlap: Overlap, [r, g, b, a_s]: [f64; 4], [red, green, blue, a_d]: [f64; 4]) -> [f64; 4] {
    let (source, destination, sum) = ([r, g, b], [red, green, blue], (a_s + a_d).min(1.0));
    let p = match overlap {
        Overlap::CONJOINT => [a_s.min(a_d), (a_s - a_d).max(0.0), (a_d - a_s).max(0.0)],
        Overlap::DISJOINT => [(a_s + a_d - 1.0).max(0.0), a_s.min(1.0 - a_d), a_d.min(1.0 - a_s)],
        _ => [a_s * a_d, a_s * (1.0 - a_d), a_d * (1.0 - a_s)],
    };
    let component = |c: usize| {
        let (s, d) = (source[c] * a_s, destination[c] * a_d);
        match op {
            Op::PLUS_EXT => [s + d, a_s + a_d],
            Op::PLUS_CLAMPED_EXT => [(s + d).min(1.0), sum],
            Op::PLUS_CLAMPED_ALPHA_EXT => [(s + d).min(sum), sum],
            Op::PLUS_DARKER_EXT => [(sum - (a_s - s) - (a_d - d)).max(0.0), sum],
            Op::MINUS_EXT => [d - s, a_d - a_s],
            Op::MINUS_CLAMPED_EXT => [(d - s).max(0.0), (a_d - a_s).max(0.0)],
            Op::CONTRAST_EXT => [a_d / 2.0 + 2.0 * (d - a_d / 2.0) * (s - a_s / 2.0), a_d],
            Op::INVERT_OVG_EXT => [a_s * (1.0 - d) + (1.0 - a_s) * d, a_s + a_d - a_s * a_d],
            Op::RED_EXT | Op::GREEN_EXT | Op::BLUE_EXT => {
                [if op == [Op::RED_EXT, Op::GREEN_EXT, Op::BLUE_EXT][c] { s } else { d }, a_d]
            }
            _ => {
                let (terms, f) = table(op, source, destination, c);
                let [x, y, z] = terms.map(f64::from);
                [f * p[0] + y * source[c] * p[1] + z * destination[c] * p[2], x * p[0] + y * p[1] + z * p[2]]
            }
        }
    };
    [component(0)[0], component(1)[0], component(2)[0], component(0)[1]]
}

#[test]
fn every_advanced_operation_follows_its_equation_with_every_overlap_and_premultiplication() {
    let mut coherent =
        vk::PhysicalDeviceBlendOperationAdvancedFeaturesEXT::default().advanced_blend_coherent_operations(true);
    let mut dynamic = vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT::default()
        .extended_dynamic_state3_color_blend_advanced(true);
    let builder = Gpu::builder().extension(ash::ext::blend_operation_advanced::NAME).features(&mut coherent);
    let gpu = builder.extension(ash::ext::extended_dynamic_state3::NAME).features(&mut dynamic).build();
    let commands = ash::ext::extended_dynamic_state3::Device::new(&gpu.instance, &gpu.device);
    // In eighths, so that premultiplying is exact and values meet at the borders between an equation's cases.
    let eighths = |word: &u32| {
        from_fn(|c| f64::from(if c == 3 { 1 + (word >> 24) % 8 } else { (word >> (8 * c) & 0xff) % 9 }) / 8.0)
    };
    let [sources, destinations]: [Vec<[f64; 4]>; 2] =
        [1, 2].map(|seed| Random::new(seed).words(256).iter().map(eighths).collect());
    let given = |colours: &[[f64; 4]], premultiplied: bool| -> Vec<[f32; 4]> {
        colours
            .iter()
            .map(|it| from_fn(|c| (if premultiplied && c < 3 { it[c] * it[3] } else { it[c] }) as f32))
            .collect()
    };
    let (target, inputs) = (gpu.target([16; 2]).rgba32f().load().build(), gpu.zeroed::<[f32; 4]>(256));
    let painter = Painter::with_fragment(
        &gpu,
        "layout(binding = 0) readonly buffer Sources { vec4 sources[]; }; layout(location = 0) out vec4 colour;
         void main() { colour = sources[int(gl_FragCoord.y) * 16 + int(gl_FragCoord.x)]; }",
    );
    // The overlap, whether source and destination are premultiplied, and whether the state is dynamic and clamps.
    let modes = [
        (Overlap::UNCORRELATED, true, true, false),
        (Overlap::CONJOINT, false, true, false),
        (Overlap::DISJOINT, true, false, false),
        (Overlap::CONJOINT, false, false, true),
    ];
    for op in (Op::ZERO_EXT.as_raw()..=Op::BLUE_EXT.as_raw()).map(Op::from_raw) {
        for (overlap, of_source, of_destination, is_dynamic) in modes {
            inputs.write(&given(&sources, of_source));
            target.colors[0].write(0, &given(&destinations, of_destination));
            let mut state = vk::PipelineColorBlendAdvancedStateCreateInfoEXT::default()
                .src_premultiplied(of_source)
                .dst_premultiplied(of_destination)
                .blend_overlap(overlap);
            let ignored = vk::BlendFactor::ZERO;
            let mut pipeline = painter.pipeline(&target).bind([inputs.storage()]);
            if is_dynamic {
                pipeline = pipeline.blend(blend(ignored, Op::ADD, ignored));
                pipeline.dynamic.push(vk::DynamicState::COLOR_BLEND_ADVANCED_EXT);
            } else {
                pipeline = pipeline.blend(blend(ignored, op, ignored));
                pipeline.color_blend = pipeline.color_blend.push_next(&mut state);
            }
            draw_after(&gpu, &target, &[(&pipeline, &cover(0.0, WHITE))], |buffer| {
                let info = vk::ColorBlendAdvancedEXT::default().advanced_blend_op(op).blend_overlap(overlap);
                let info = info.src_premultiplied(of_source).dst_premultiplied(of_destination).clamp_results(true);
                if is_dynamic {
                    // SAFETY: the command buffer is recording.
                    unsafe { commands.cmd_set_color_blend_advanced(buffer, 0, &[info]) }
                }
            });
            for ((pixel, &source), &destination) in target.read::<[f32; 4]>().iter().zip(&sources).zip(&destinations) {
                let result = blended(op, overlap, source, destination);
                // Such a result is ill-formed.
                if result[3] < 0.0 || result[3] == 0.0 && result != [0.0; 4] {
                    continue;
                }
                for c in 0..4 {
                    let value =
                        if of_destination || c == 3 || result[3] == 0.0 { result[c] } else { result[c] / result[3] };
                    let expected = if is_dynamic { value.clamp(0.0, 1.0) } else { value };
                    let is_close = (f64::from(pixel[c]) - expected).abs() < 1e-4;
                    assert!(
                        is_close,
                        "{op:?}, {overlap:?} of {source:?} and {destination:?}: {pixel:?} lacks {expected}"
                    );
                }
            }
        }
    }
}
