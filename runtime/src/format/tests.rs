use super::*;
use crate::simd::{self, dispatch};
use ::half::f16;
use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16, u32x16};

fn format(format: vk::Format) -> &'static Format {
    Format::get(format).unwrap()
}

fn floats(texel: Texel) -> [f32; 4] {
    texel.map(f32::from_bits)
}

fn packed(name: vk::Format, color: [f32; 4]) -> u128 {
    u128::from_le_bytes(format(name).pack_texel(color.map(f32::to_bits)))
}

fn with_codec() -> impl Iterator<Item = &'static Format> {
    let has_none = |format: &Format| format.is_ycbcr() || format.is_compressed() || format.bytes == 0;
    Format::all().filter(move |format| !has_none(format))
}

#[test]
fn every_format_in_the_table_is_found() {
    assert!(Format::all().all(|format| Format::get(format.vk) == Some(format)));
}

#[test]
fn channels_agree_with_the_formats_name() {
    for format in with_codec().filter(|format| format.encoding == Encoding::Color && !format.is_64_bit()) {
        let name =
            format!("{:?}", format.vk).replace("X6", "").replace("X4", "").replace("_2PACK16", "").replace("_KHR", "");
        let parts: Vec<&str> = name.split('_').collect();
        assert_eq!(parts[1], format!("{:?}", format.numeric).to_uppercase());
        let mut channels: Vec<_> = format.channels.iter().zip("RGBA".chars()).filter(|(c, _)| c.bits != 0).collect();
        channels.sort_by_key(|(channel, _)| channel.offset);
        // A packed format is named from its highest bit down.
        if parts.len() == 3 {
            channels.reverse();
        }
        let spelled: String = channels.iter().map(|(channel, letter)| format!("{letter}{}", channel.bits)).collect();
        assert_eq!(spelled, parts[0]);
    }
}

#[test]
fn packing_what_was_unpacked_keeps_every_value() {
    let allocation = crate::memory::Allocation::new(256).unwrap();
    // SAFETY: the allocation outlives the range.
    let memory = unsafe { allocation.range() };
    let mut seed = 1u32;
    for format in with_codec() {
        for _ in 0..200 {
            let bytes: [u8; 256] = std::array::from_fn(|_| {
                seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                (seed >> 24) as u8
            });
            let [mut first, mut general, mut second] = [Texels::default(); 3];
            let [mut repacked, mut general_bytes] = [[0; 256]; 2];
            format.unpack(&bytes, &mut first);
            format.pack(&first, &mut repacked);
            format.unpack(&repacked, &mut second);
            for (&before, &after) in first.as_flattened().iter().zip(second.as_flattened()) {
                assert!(
                    before == after || f32::from_bits(before).is_nan() && f32::from_bits(after).is_nan(),
                    "{format:?}"
                );
            }
            (codec::GENERAL.unpack)(format, &bytes, &mut general);
            (codec::GENERAL.pack)(format, &first, &mut general_bytes);
            assert_eq!((general, general_bytes), (first, repacked), "{format:?}");
            memory.write(0, bytes);
            format.gather(memory, &std::array::from_fn(|lane| (lane * format.bytes) as u32), &mut general);
            assert_eq!(general, first, "{format:?}");
            assert_eq!(format.unpack_texel(&bytes[5 * format.bytes..]), first.map(|component| component[5]));
        }
    }
}

#[test]
fn half_floats_match_the_half_crate() {
    let half = format(vk::Format::R16_SFLOAT);
    for bits in (0..=u16::MAX).filter(|&bits| !f16::from_bits(bits).is_nan()) {
        let exact = f16::from_bits(bits).to_f32();
        assert_eq!(half.unpack_texel(&bits.to_le_bytes())[0], exact.to_bits());
        for near in [0xfff, 0x1000, 0x1001].map(|step| f32::from_bits(exact.to_bits() + step)) {
            if !near.is_nan() {
                assert_eq!(packed(half.vk, [near; 4]), f16::from_f32(near).to_bits().into());
            }
        }
    }
}

#[test]
fn srgb_encoding_follows_the_curve() {
    for step in 0..=20_000 {
        let linear = f64::from(step) / 20_000.0;
        let exact = 255.0 * if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
        assert!((packed(vk::Format::R8_SRGB, [linear as f32; 4]) as f64 - exact).abs() < 0.51, "{linear}");
    }
}

#[test]
fn the_quick_srgb_decoding_is_within_a_twentieth_of_a_step() {
    for code in 0..=255 {
        let linear = dispatch!(simd::level(), simd => {
            numeric::approximate_srgb_to_linear(f32x16::splat(simd, code as f32))[0]
        });
        let linear = f64::from(linear);
        let steps = 255.0 * if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 };
        assert!((steps - f64::from(code)).abs() < 0.05, "{code} gives {steps}");
        assert!(code % 255 != 0 || linear == f64::from(code / 255), "{code} gives {linear}");
    }
}

#[test]
fn every_half_survives_both_conversions_at_both_vector_levels() {
    for level in [Level::new(), Level::baseline()] {
        for bits in 0..=u16::MAX {
            let (wide, narrow) = dispatch!(level, simd => {
                let wide = half::widen(u32x16::splat(simd, bits.into()));
                (wide[15], half::narrow(wide)[15])
            });
            let quiet = if f16::from_bits(bits).is_nan() { bits | 0x200 } else { bits };
            assert_eq!((wide.to_bits(), narrow), (f16::from_bits(quiet).to_f32().to_bits(), quiet.into()));
        }
    }
}

#[test]
fn out_of_range_values_are_clamped() {
    assert_eq!(packed(vk::Format::R8G8B8A8_UNORM, [-1.0, 2.0, f32::NAN, 0.2]), 0x33_00_ff_00);
    assert_eq!(packed(vk::Format::R8G8B8A8_SNORM, [-2.0, 2.0, f32::NAN, 0.0]), 0x00_00_7f_81);
    assert_eq!(packed(vk::Format::B10G11R11_UFLOAT_PACK32, [-1.0, 1e9, f32::INFINITY, 0.0]), 0x7bf << 11 | 0x3e0 << 22);
    assert_eq!(format(vk::Format::R8G8_SINT).pack_texel([300, -300i32 as u32, 0, 0])[..2], [0x7f, 0x80]);
}

#[test]
fn missing_components_are_zero_and_one() {
    assert_eq!(floats(format(vk::Format::R8_UNORM).unpack_texel(&[255])), [1.0, 0.0, 0.0, 1.0]);
    assert_eq!(format(vk::Format::R8_SINT).unpack_texel(&[255]), [u32::MAX, 0, 0, 1]);
    let shared: u32 = 256 | 128 << 9 | 16 << 27;
    let texel = format(vk::Format::E5B9G9R9_UFLOAT_PACK32).unpack_texel(&shared.to_le_bytes());
    assert_eq!(floats(texel), [1.0, 0.5, 0.0, 1.0]);
}

#[test]
fn bit_masks_cover_the_chosen_channels() {
    let mask =
        format(vk::Format::R5G6B5_UNORM_PACK16).bit_mask(vk::ColorComponentFlags::R | vk::ColorComponentFlags::A);
    assert_eq!(u128::from_le_bytes(mask), 0xf800);
}
