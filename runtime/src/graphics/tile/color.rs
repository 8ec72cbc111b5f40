//! Writes shaded colours to an attachment, four quads at a time.

use super::blend::{Blend, Colors, Inputs};
use super::buffer::{Buffer, Buffers};
use super::shade::{Batch, Home};
use crate::format::{self, Format, MAX_TEXEL_BYTES, Numeric, TEXELS, Texels};
use crate::graphics::state::{AttachmentSlot, FixedState};
use crate::simd::dispatch;
use crate::simd::{clamp, level};
use ash::vk;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x4, u32x16};
use pumice_compiler::FragmentInterface;
use pumice_compiler::abi::{MAX_COLOR_ATTACHMENTS, Row};

/// Four quads as the attachment holds them.
type Packed = [u8; TEXELS * MAX_TEXEL_BYTES];

/// How one draw writes one colour attachment.
pub struct ColorWrite {
    pub attachment: usize,
    location: usize,
    format: &'static Format,
    /// Whether the format is four 8-bit normalised channels, whose codec is then inlined.
    is_bytes: bool,
    /// The shader's components in the order that the codec takes them.
    order: [usize; 4],
    /// The shader's components that are used. The others are 0, 0, 0 and 1.
    components: [u8; 2],
    blend: Option<Blend>,
    /// What blending clamps its inputs to.
    range: Option<[f32; 2]>,
    logic_op: Option<vk::LogicOp>,
    write_mask: u128,
}

impl ColorWrite {
    /// `None` if nothing is written.
    pub fn new(
        attachment: usize,
        format: &'static Format,
        fixed: &FixedState,
        shader: &FragmentInterface,
    ) -> Option<Self> {
        let (state, enabled) = (fixed.blend[attachment], fixed.color_writes_disabled >> attachment & 1 == 0);
        let location = fixed.color_locations.0[attachment]
            .map(usize::from)
            .filter(|&location| enabled && location < MAX_COLOR_ATTACHMENTS)?;
        let write_mask = u128::from_le_bytes(format.bit_mask(state.color_write_mask));
        let order = if format.vk == vk::Format::B8G8R8A8_UNORM { [2, 1, 0, 3] } else { [0, 1, 2, 3] };
        let range = match format.numeric {
            Numeric::Unorm | Numeric::Srgb => Some([0.0, 1.0]),
            Numeric::Snorm => Some([-1.0, 1.0]),
            _ => None,
        };
        let constant = |index: usize| {
            range.map_or(fixed.blend_constants[index], |[low, high]: [f32; 2]| {
                fixed.blend_constants[index].clamp(low, high)
            })
        };
        let blends = state.blend_enable != vk::FALSE && !fixed.logic_op_enable && !format.numeric.is_integer();
        let blend = blends.then(|| Blend { state, constants: order.map(constant) });
        let second = if blend.is_some_and(|blend| blend.uses_second_source()) {
            shader.colors[MAX_COLOR_ATTACHMENTS]
        } else {
            0
        };
        let kept = if fixed.multisample.alpha_to_one && !format.numeric.is_integer() { 0b0111 } else { 0b1111 };
        (write_mask != 0 && shader.colors[location] != 0).then_some(Self {
            attachment,
            location,
            format,
            is_bytes: matches!(format.vk, vk::Format::R8G8B8A8_UNORM | vk::Format::B8G8R8A8_UNORM),
            order,
            components: [shader.colors[location] & kept, second & kept],
            blend,
            range,
            logic_op: fixed
                .logic_op_enable
                .then_some(fixed.logic_op)
                .filter(|_| !matches!(format.numeric, Numeric::Sfloat | Numeric::Ufloat | Numeric::Srgb)),
            write_mask,
        })
    }

    pub(super) fn write(&self, batch: &Batch, count: usize, buffers: &mut Buffers) {
        let buffer = buffers.get(AttachmentSlot::Color(self.attachment));
        if self.is_bytes {
            dispatch!(level(), simd => self.write_all::<_, true>(simd, batch, count, buffer));
        } else {
            dispatch!(level(), simd => self.write_all::<_, false>(simd, batch, count, buffer));
        }
    }

    #[inline(always)]
    fn write_all<S: Simd, const BYTES: bool>(&self, simd: S, batch: &Batch, count: usize, buffer: &mut Buffer) {
        let mut packed: Packed = [0; TEXELS * MAX_TEXEL_BYTES];
        let groups = batch.quads.as_chunks::<4>().0.iter().zip(batch.homes.as_chunks::<4>().0);
        for (group, (quads, homes)) in groups.take(count.div_ceil(4)).enumerate() {
            let coverage = [quads[0].coverage, quads[1].coverage, quads[2].coverage, quads[3].coverage];
            let source = self.output(simd, &batch.outputs.colors[self.location], self.components[0], group);
            let Some(blend) = &self.blend else {
                self.pack::<S, BYTES>(simd, &source, &mut packed);
                for sample in 0..buffer.samples {
                    self.store::<S, BYTES>(simd, &packed, homes, coverage, sample, buffer);
                }
                continue;
            };
            let source = self.clamped(source);
            let second_source = match self.components[1] {
                0 => source,
                components => {
                    self.clamped(self.output(simd, &batch.outputs.colors[MAX_COLOR_ATTACHMENTS], components, group))
                }
            };
            // Quads that cover the same sample must see each other's results, and so take turns.
            let turns = if overlap(homes, coverage) { 4 } else { 1 };
            for turn in 0..turns {
                let coverage = if turns == 1 {
                    coverage
                } else {
                    std::array::from_fn(|quad| if quad == turn { coverage[quad] } else { 0 })
                };
                for sample in 0..buffer.samples {
                    let destination = self.load::<S, BYTES>(simd, homes, sample, buffer, &mut packed);
                    let blended = blend.apply(
                        simd,
                        &Inputs { source: &source, second_source: &second_source, destination: &destination },
                    );
                    self.pack::<S, BYTES>(simd, &blended, &mut packed);
                    self.store::<S, BYTES>(simd, &packed, homes, coverage, sample, buffer);
                }
            }
        }
    }

    /// Integer components travel as floats with the same bits.
    #[inline(always)]
    fn output<S: Simd>(&self, simd: S, rows: &[Row; 4], components: u8, group: usize) -> Colors<S> {
        let mut colors = [f32x16::splat(simd, 0.0); 4];
        colors[3] = u32x16::splat(simd, self.format.numeric.one()).bitcast();
        for (color, &component) in colors.iter_mut().zip(&self.order) {
            if components >> component & 1 == 1 {
                *color = u32x16::simd_from(simd, rows[component % 4].0.as_chunks::<TEXELS>().0[group]).bitcast();
            }
        }
        colors
    }

    #[inline(always)]
    fn clamped<S: Simd>(&self, mut colors: Colors<S>) -> Colors<S> {
        if let Some([low, high]) = self.range {
            for color in &mut colors {
                *color = clamp(*color, low, high);
            }
        }
        colors
    }

    #[inline(always)]
    fn pack<S: Simd, const BYTES: bool>(&self, simd: S, colors: &Colors<S>, packed: &mut Packed) {
        let texels: Texels =
            bytemuck::cast([colors[0].to_array(), colors[1].to_array(), colors[2].to_array(), colors[3].to_array()]);
        if BYTES { format::pack_rgba8(simd, &texels, packed) } else { self.format.pack(&texels, packed) }
    }

    #[inline(always)]
    fn load<S: Simd, const BYTES: bool>(
        &self,
        simd: S,
        homes: &[Home; 4],
        sample: usize,
        buffer: &Buffer,
        packed: &mut Packed,
    ) -> Colors<S> {
        let mut texels = Texels::default();
        if BYTES {
            let quad = |index: usize| {
                *buffer.bytes()[16 * quad_index(homes[index], sample, buffer.samples)..]
                    .first_chunk::<16>()
                    .expect("a quad")
            };
            let words = [quad(0), quad(1), quad(2), quad(3)].map(bytemuck::cast::<_, [u32; 4]>);
            let low = u32x4::simd_from(simd, words[0]).combine(u32x4::simd_from(simd, words[1]));
            let all = low.combine(u32x4::simd_from(simd, words[2]).combine(u32x4::simd_from(simd, words[3])));
            format::unpack_rgba8(simd, bytemuck::bytes_of(&all.to_array()), &mut texels);
        } else {
            let size = 4 * self.format.bytes;
            for (quad, &home) in packed.chunks_exact_mut(size).zip(homes) {
                quad.copy_from_slice(&buffer.bytes()[size * quad_index(home, sample, buffer.samples)..][..size]);
            }
            self.format.unpack(packed, &mut texels);
        }
        let [r, g, b, a]: [[f32; TEXELS]; 4] = bytemuck::cast(texels);
        [r.simd_into(simd), g.simd_into(simd), b.simd_into(simd), a.simd_into(simd)]
    }

    #[inline(always)]
    fn store<S: Simd, const BYTES: bool>(
        &self,
        simd: S,
        packed: &Packed,
        homes: &[Home; 4],
        coverage: [u32; 4],
        sample: usize,
        buffer: &mut Buffer,
    ) {
        let (size, samples) = (if BYTES { 4 } else { self.format.bytes }, buffer.samples);
        let bytes = buffer.bytes_mut();
        for (quad, (&home, coverage)) in homes.iter().zip(coverage).enumerate() {
            let (old, new) = (
                &mut bytes[4 * size * quad_index(home, sample, samples)..][..4 * size],
                &packed[4 * size * quad..][..4 * size],
            );
            match size {
                4 if self.logic_op.is_none() => {
                    let lanes =
                        u32x4::splat(simd, coverage >> sample) & u32x4::simd_from(simd, [1, 1 << 8, 1 << 16, 1 << 24]);
                    let mask =
                        lanes.simd_eq(0).select(u32x4::splat(simd, 0), u32x4::splat(simd, self.write_mask as u32));
                    let (before, new): ([u32; 4], [u32; 4]) =
                        (bytemuck::pod_read_unaligned(old), bytemuck::pod_read_unaligned(new));
                    let merged = (u32x4::simd_from(simd, new) & mask) | (u32x4::simd_from(simd, before) & !mask);
                    old.copy_from_slice(bytemuck::bytes_of(&merged.to_array()));
                }
                1 => self.merge::<1>(old, new, coverage >> sample),
                2 => self.merge::<2>(old, new, coverage >> sample),
                4 => self.merge::<4>(old, new, coverage >> sample),
                8 => self.merge::<8>(old, new, coverage >> sample),
                _ => self.merge::<16>(old, new, coverage >> sample),
            }
        }
    }

    /// Writes the texels of one quad whose byte of `coverage` is odd.
    fn merge<const SIZE: usize>(&self, old: &mut [u8], new: &[u8], coverage: u32) {
        let number = |texel: &[u8; SIZE]| {
            let mut bytes = [0; 16];
            bytes[..SIZE].copy_from_slice(texel);
            u128::from_le_bytes(bytes)
        };
        for ((old, new), covered) in old.as_chunks_mut().0.iter_mut().zip(new.as_chunks().0).zip(coverage.to_le_bytes())
        {
            let (before, mask) = (number(old), if covered & 1 == 1 { self.write_mask } else { 0 });
            let new = self.logic_op.map_or(number(new), |op| logic(op, number(new), before));
            old.copy_from_slice(&(new & mask | before & !mask).to_le_bytes()[..SIZE]);
        }
    }
}

/// The place of one sample of a quad among all the quads of a buffer.
#[inline(always)]
fn quad_index(home: Home, sample: usize, samples: usize) -> usize {
    4 * (usize::from(home.quad / 4) * samples + sample) + usize::from(home.quad % 4)
}

#[inline(always)]
fn overlap(homes: &[Home; 4], coverage: [u32; 4]) -> bool {
    let pair = |a: usize, b: usize| (homes[a].quad == homes[b].quad) & (coverage[a] & coverage[b] != 0);
    pair(0, 1) | pair(0, 2) | pair(0, 3) | pair(1, 2) | pair(1, 3) | pair(2, 3)
}

/// The bits of a `VkLogicOp` are its truth table.
fn logic(op: vk::LogicOp, source: u128, destination: u128) -> u128 {
    let terms = [source & destination, source & !destination, !source & destination, !source & !destination];
    (0..4).filter(|bit| op.as_raw() >> bit & 1 == 1).fold(0, |result, bit| result | terms[bit])
}
