//! Sixteen texels between memory and components: bytes to words, words to channels, channels to numbers.

use super::table::describe;
use super::{Description, Encoding, Numeric, TEXELS, Texels, numeric};
use crate::memory::MemoryRange;
use crate::simd::{columns, dispatch, level, rows};
use ash::vk::Format as F;
use fearless_simd::prelude::*;
use fearless_simd::{u8x64, u32x16};

#[derive(Clone, Copy)]
pub(super) struct Codec {
    pub unpack: fn(&Description, &[u8], &mut Texels),
    pub gather: fn(&Description, MemoryRange, &[u32; TEXELS], &mut Texels),
    pub pack: fn(&Description, &Texels, &mut [u8]),
}

/// The codec that reads its row at run time.
pub(super) const GENERAL: Codec = Codec {
    unpack: |format, bytes, texels| dispatch!(level(), simd => unpack(simd, format, bytes, texels)),
    gather: |format, memory, offsets, texels| dispatch!(level(), simd => gather(simd, format, memory, offsets, texels)),
    pack: |format, texels, bytes| dispatch!(level(), simd => pack(simd, format, texels, bytes)),
};

/// The codec with one format's row folded into it.
const fn specialised<const FORMAT: i32>() -> (Description, Codec) {
    let codec = Codec {
        unpack: |_, bytes, texels| {
            dispatch!(level(), simd => unpack(simd, &const { describe(F::from_raw(FORMAT)) }, bytes, texels));
        },
        gather: |_, memory, offsets, texels| {
            dispatch!(level(), simd => gather(simd, &const { describe(F::from_raw(FORMAT)) }, memory, offsets, texels));
        },
        pack: |_, texels, bytes| {
            dispatch!(level(), simd => pack(simd, &const { describe(F::from_raw(FORMAT)) }, texels, bytes));
        },
    };
    (describe(F::from_raw(FORMAT)), codec)
}

const SPECIALISED: &[(Description, Codec)] = &[
    specialised::<{ F::R8G8B8A8_UNORM.as_raw() }>(),
    specialised::<{ F::B8G8R8A8_UNORM.as_raw() }>(),
    specialised::<{ F::R8G8B8A8_SRGB.as_raw() }>(),
    specialised::<{ F::R16G16B16A16_SFLOAT.as_raw() }>(),
    specialised::<{ F::R32_SFLOAT.as_raw() }>(),
    specialised::<{ F::R32_UINT.as_raw() }>(),
    specialised::<{ F::D32_SFLOAT.as_raw() }>(),
    specialised::<{ F::R32G32_SFLOAT.as_raw() }>(),
    specialised::<{ F::R32G32B32_SFLOAT.as_raw() }>(),
    specialised::<{ F::R32G32B32A32_SFLOAT.as_raw() }>(),
];

pub(super) fn select(format: &Description) -> Codec {
    SPECIALISED.iter().find(|(description, _)| description == format).map_or(GENERAL, |(_, codec)| *codec)
}

/// The 32-bit words of sixteen texels.
type Words<S> = [u32x16<S>; 4];

#[inline(always)]
fn unpack<S: Simd>(simd: S, format: &Description, bytes: &[u8], texels: &mut Texels) {
    decode(simd, format, load(simd, format.bytes, bytes), texels);
}

#[inline(always)]
fn gather<S: Simd>(simd: S, format: &Description, memory: MemoryRange, offsets: &[u32; TEXELS], texels: &mut Texels) {
    let offsets = u32x16::simd_from(simd, *offsets);
    // A texel is read as whole words. Whatever follows it belongs to no channel.
    let words = match format.bytes {
        ..=4 => load(simd, 4, memory.gather::<S, 4>(offsets).as_flattened()),
        5..=8 => load(simd, 8, memory.gather::<S, 8>(offsets).as_flattened()),
        _ => load(simd, 16, memory.gather::<S, 16>(offsets).as_flattened()),
    };
    decode(simd, format, words, texels);
}

#[inline(always)]
fn decode<S: Simd>(simd: S, format: &Description, words: Words<S>, texels: &mut Texels) {
    if format.encoding == Encoding::SharedExponent {
        return numeric::decode_shared_exponent(words[0], texels);
    }
    // Written out, since a loop would keep a constant row from being folded.
    texels[0] = unpack_channel(simd, format, &words, 0).into();
    texels[1] = unpack_channel(simd, format, &words, 1).into();
    texels[2] = unpack_channel(simd, format, &words, 2).into();
    texels[3] = unpack_channel(simd, format, &words, 3).into();
}

#[inline(always)]
fn pack<S: Simd>(simd: S, format: &Description, texels: &Texels, bytes: &mut [u8]) {
    let mut words = [u32x16::splat(simd, 0); 4];
    if format.encoding == Encoding::SharedExponent {
        words[0] = u32x16::simd_from(simd, numeric::encode_shared_exponent(texels));
    } else {
        pack_channel(simd, format, texels, &mut words, 0);
        pack_channel(simd, format, texels, &mut words, 1);
        pack_channel(simd, format, texels, &mut words, 2);
        pack_channel(simd, format, texels, &mut words, 3);
    }
    store(format.bytes, words, bytes);
}

#[inline(always)]
fn channel_numeric(format: &Description, index: usize) -> Numeric {
    if index == 3 && format.numeric == Numeric::Srgb { Numeric::Unorm } else { format.numeric }
}

#[inline(always)]
fn unpack_channel<S: Simd>(simd: S, format: &Description, words: &Words<S>, index: usize) -> u32x16<S> {
    let (offset, bits) = (u32::from(format.channels[index].offset), u32::from(format.channels[index].bits));
    if bits == 0 {
        return u32x16::splat(simd, if index == 3 { format.numeric.one() } else { 0 });
    }
    let field = (words[offset as usize / 32 % 4] >> (offset % 32)) & (u32::MAX >> (32 - bits));
    numeric::decode(channel_numeric(format, index), bits, field)
}

#[inline(always)]
fn pack_channel<S: Simd>(simd: S, format: &Description, texels: &Texels, words: &mut Words<S>, index: usize) {
    let (offset, bits) = (u32::from(format.channels[index].offset), u32::from(format.channels[index].bits));
    if bits != 0 {
        let field = numeric::encode(channel_numeric(format, index), bits, u32x16::simd_from(simd, texels[index]));
        words[offset as usize / 32 % 4] |= field << (offset % 32);
    }
}

#[inline(always)]
fn load_vector<S: Simd>(simd: S, bytes: &[u8], index: usize) -> u32x16<S> {
    u8x64::from_slice(simd, &bytes[64 * index..][..64]).bitcast()
}

#[inline(always)]
fn store_vector<S: Simd>(vector: u32x16<S>, bytes: &mut [u8], index: usize) {
    vector.to_bytes().store_slice(&mut bytes[64 * index..][..64]);
}

#[inline(always)]
fn load<S: Simd>(simd: S, size: usize, bytes: &[u8]) -> Words<S> {
    let zero = u32x16::splat(simd, 0);
    match size {
        1 => load_lanes::<S, 1>(simd, bytes),
        2 => load_lanes::<S, 2>(simd, bytes),
        3 => load_lanes::<S, 3>(simd, bytes),
        4 => [load_vector(simd, bytes, 0), zero, zero, zero],
        6 => load_lanes::<S, 6>(simd, bytes),
        8 => {
            let (first, second) = load_vector(simd, bytes, 0).deinterleave(load_vector(simd, bytes, 1));
            [first, second, zero, zero]
        }
        12 => load_lanes::<S, 12>(simd, bytes),
        _ => columns(simd, &bytemuck::pod_read_unaligned(&bytes[..16 * TEXELS])),
    }
}

#[inline(always)]
fn store<S: Simd>(size: usize, words: Words<S>, bytes: &mut [u8]) {
    match size {
        1 => store_lanes::<S, 1>(words, bytes),
        2 => store_lanes::<S, 2>(words, bytes),
        3 => store_lanes::<S, 3>(words, bytes),
        4 => store_vector(words[0], bytes, 0),
        6 => store_lanes::<S, 6>(words, bytes),
        8 => {
            let (low, high) = words[0].interleave(words[1]);
            store_vector(low, bytes, 0);
            store_vector(high, bytes, 1);
        }
        12 => store_lanes::<S, 12>(words, bytes),
        _ => bytes[..16 * TEXELS].copy_from_slice(bytemuck::bytes_of(&rows(words))),
    }
}

#[inline(always)]
fn load_lanes<S: Simd, const SIZE: usize>(simd: S, bytes: &[u8]) -> Words<S> {
    let bytes = &bytes[..SIZE * TEXELS];
    let mut words = [u32x16::splat(simd, 0); 4];
    for (word, vector) in words.iter_mut().enumerate().take(SIZE.div_ceil(4)) {
        let len = (SIZE - 4 * word).min(4);
        let mut lanes = [0; TEXELS];
        for (lane, value) in lanes.iter_mut().enumerate() {
            let mut padded = [0; 4];
            padded[..len].copy_from_slice(&bytes[SIZE * lane + 4 * word..][..len]);
            *value = u32::from_le_bytes(padded);
        }
        *vector = u32x16::simd_from(simd, lanes);
    }
    words
}

#[inline(always)]
fn store_lanes<S: Simd, const SIZE: usize>(words: Words<S>, bytes: &mut [u8]) {
    let bytes = &mut bytes[..SIZE * TEXELS];
    for (word, vector) in words.iter().enumerate().take(SIZE.div_ceil(4)) {
        let len = (SIZE - 4 * word).min(4);
        for (lane, value) in vector.iter().enumerate() {
            bytes[SIZE * lane + 4 * word..][..len].copy_from_slice(&value.to_le_bytes()[..len]);
        }
    }
}
