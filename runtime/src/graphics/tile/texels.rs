//! Reads and writes one sample of four quads in a colour buffer.

use super::batch::QuadGroup;
use super::blend::{Colors, Layering};
use super::buffer::Buffer;
use crate::format::{Format, MAX_TEXEL_BYTES, TEXELS, Texels, approximate_srgb_to_linear, linear_to_srgb};
use crate::sampling::bilinear::byte;
use crate::simd::join_quads;
use ash::vk;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x4, u32x16};

/// Four quads as the attachment holds them.
pub type Packed = [u32; TEXELS * MAX_TEXEL_BYTES / 4];

/// One sample of four quads.
#[derive(Clone, Copy)]
pub struct QuadSamples {
    /// Among all the quads of a buffer.
    quads: [usize; 4],
    /// The sample is the lowest bit of each lane's byte.
    coverage: [u32; 4],
}

impl QuadSamples {
    #[inline(always)]
    pub fn new(group: &QuadGroup, samples: usize, sample: usize) -> Self {
        let mut places = Self { quads: [0; 4], coverage: group.coverage };
        for (quad, key) in group.keys.iter().enumerate() {
            places.quads[quad] = 4 * (key.block() * samples + sample) + key.within();
            places.coverage[quad] >>= sample;
        }
        places
    }

    #[inline(always)]
    pub fn only(self, kept: usize) -> Self {
        Self { coverage: std::array::from_fn(|quad| if quad == kept { self.coverage[quad] } else { 0 }), ..self }
    }

    /// Whether two quads cover the same sample, of this one and those after it.
    #[inline(always)]
    pub fn overlap(self) -> bool {
        let pair = |a: usize, b: usize| (self.quads[a] == self.quads[b]) & (self.coverage[a] & self.coverage[b] != 0);
        pair(0, 1) | pair(0, 2) | pair(0, 3) | pair(1, 2) | pair(1, 3) | pair(2, 3)
    }

    /// For texels of four bytes.
    #[inline(always)]
    pub fn load_words<S: Simd>(self, simd: S, buffer: &Buffer) -> u32x16<S> {
        let quads = buffer.quads();
        join_quads(simd, [quads[self.quads[0]], quads[self.quads[1]], quads[self.quads[2]], quads[self.quads[3]]])
    }

    #[inline(always)]
    pub fn load<S: Simd>(self, simd: S, format: &Format, buffer: &Buffer, packed: &mut Packed) -> Colors<S> {
        #[inline(always)]
        fn copy<const SIZE: usize>(quads: [usize; 4], from: &[u8], to: &mut [u8]) {
            for (quad, place) in to.as_chunks_mut::<SIZE>().0.iter_mut().zip(quads) {
                *quad = from.as_chunks().0[place];
            }
        }
        let (packed, mut texels) = (bytemuck::bytes_of_mut(packed), Texels::default());
        match format.bytes {
            1 => copy::<4>(self.quads, buffer.bytes(), packed),
            2 => copy::<8>(self.quads, buffer.bytes(), packed),
            4 => copy::<16>(self.quads, buffer.bytes(), packed),
            8 => copy::<32>(self.quads, buffer.bytes(), packed),
            _ => copy::<64>(self.quads, buffer.bytes(), packed),
        }
        format.unpack(packed, &mut texels);
        let [r, g, b, a]: [[f32; TEXELS]; 4] = bytemuck::cast(texels);
        [r.simd_into(simd), g.simd_into(simd), b.simd_into(simd), a.simd_into(simd)]
    }

    /// Writes the bits of `mask` in the covered texels, which have `WORDS` words each.
    #[inline(always)]
    pub fn store_words<S: Simd, const WORDS: usize>(self, simd: S, new: &[u32], mask: u128, buffer: &mut Buffer) {
        let (parts, new, mask) = (buffer.quads_mut(), new.as_chunks::<4>().0, bytemuck::cast::<_, [u32; 4]>(mask));
        let mask = u32x4::simd_from(simd, [mask[0], mask[1 % WORDS], mask[2 % WORDS], mask[3 % WORDS]]);
        for quad in 0..4 {
            for part in 0..WORDS {
                let lanes = u32x4::simd_from(simd, [0, 1, 2, 3].map(|word| 1 << (8 * ((4 * part + word) / WORDS))));
                let mask = (lanes & self.coverage[quad]).simd_eq(lanes).select(mask, u32x4::splat(simd, 0));
                let old = &mut parts[WORDS * self.quads[quad] + part];
                *old = ((u32x4::simd_from(simd, new[WORDS * quad + part]) & mask)
                    | (u32x4::simd_from(simd, *old) & !mask))
                    .into();
            }
        }
    }

    /// The same for any texel, and with a logic op.
    #[inline(never)]
    pub fn merge(self, size: usize, new: &[u8], mask: u128, op: Option<vk::LogicOp>, buffer: &mut Buffer) {
        match size {
            1 => self.merge_sized::<1>(new, mask, op, buffer),
            2 => self.merge_sized::<2>(new, mask, op, buffer),
            4 => self.merge_sized::<4>(new, mask, op, buffer),
            8 => self.merge_sized::<8>(new, mask, op, buffer),
            _ => self.merge_sized::<16>(new, mask, op, buffer),
        }
    }

    fn merge_sized<const SIZE: usize>(self, new: &[u8], mask: u128, op: Option<vk::LogicOp>, buffer: &mut Buffer) {
        let number = |texel: &[u8; SIZE]| {
            let mut bytes = [0; 16];
            bytes[..SIZE].copy_from_slice(texel);
            u128::from_le_bytes(bytes)
        };
        let (texels, new) = (buffer.bytes_mut().as_chunks_mut::<SIZE>().0, new.as_chunks::<SIZE>().0);
        for ((place, coverage), new) in self.quads.into_iter().zip(self.coverage).zip(new.chunks_exact(4)) {
            for ((old, new), covered) in texels[4 * place..][..4].iter_mut().zip(new).zip(coverage.to_le_bytes()) {
                let (before, mask) = (number(old), if covered & 1 == 1 { mask } else { 0 });
                let new = op.map_or(number(new), |op| logic(op, number(new), before));
                old.copy_from_slice(&(new & mask | before & !mask).to_le_bytes()[..SIZE]);
            }
        }
    }
}

/// The bits of a `VkLogicOp` are its truth table.
fn logic(op: vk::LogicOp, source: u128, destination: u128) -> u128 {
    let terms = [source & destination, source & !destination, !source & destination, !source & !destination];
    (0..4).filter(|bit| op.as_raw() >> bit & 1 == 1).fold(0, |result, bit| result | terms[bit])
}

/// Joins four channels from 0 to 255.
#[inline(always)]
fn join_codes<S: Simd>([a, b, c, alpha]: Colors<S>) -> u32x16<S> {
    /// Beside 2²³, a whole number stands in the lowest bits.
    #[inline(always)]
    fn rounded<S: Simd>(code: f32x16<S>) -> u32x16<S> {
        (code + 8_388_608.0).bitcast()
    }
    (rounded(a) & 0xff) | rounded(b) << 8 | rounded(c) << 16 | rounded(alpha) << 24
}

/// Four 8-bit channels in the order of memory, from values between 0 and 1.
#[inline(always)]
pub fn pack_bytes<S: Simd>([mut a, mut b, mut c, alpha]: Colors<S>, srgb: bool) -> u32x16<S> {
    if srgb {
        [a, b, c] = [linear_to_srgb(a), linear_to_srgb(b), linear_to_srgb(c)];
    }
    join_codes([a * 255.0, b * 255.0, c * 255.0, alpha * 255.0])
}

/// The same after blending with the texels in `old`.
#[inline(always)]
pub fn blend_bytes<S: Simd>(layering: &Layering, source: &Colors<S>, old: u32x16<S>, srgb: bool) -> u32x16<S> {
    let [a, b, c, alpha] = [byte(old, 0), byte(old, 1), byte(old, 2), byte(old, 3)];
    if !srgb {
        let [a, b, c, alpha] = layering.apply(source, &[a, b, c, alpha], 255.0);
        return join_codes([a.min(255.0), b.min(255.0), c.min(255.0), alpha.min(255.0)]);
    }
    let old = [
        approximate_srgb_to_linear(a),
        approximate_srgb_to_linear(b),
        approximate_srgb_to_linear(c),
        alpha * (1.0 / 255.0),
    ];
    let [a, b, c, alpha] = layering.apply(source, &old, 1.0);
    pack_bytes([a.min(1.0), b.min(1.0), c.min(1.0), alpha.min(1.0)], true)
}
