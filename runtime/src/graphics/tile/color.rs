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
use fearless_simd::{f32x16, u8x16, u32x4, u32x16};
use pumice_compiler::FragmentInterface;
use pumice_compiler::abi::{MAX_COLOR_ATTACHMENTS, Quad, Row};
use std::array;

/// Four quads as the attachment holds them.
type Packed = [u8; TEXELS * MAX_TEXEL_BYTES];

/// How one draw writes one colour attachment.
pub struct ColorWrite {
    pub attachment: usize,
    location: usize,
    format: &'static Format,
    /// Whether the format is four 8-bit normalised channels, written without a logic op. The codec is then inlined.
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
        let is_bytes =
            !fixed.logic_op_enable && matches!(format.vk, vk::Format::R8G8B8A8_UNORM | vk::Format::B8G8R8A8_UNORM);
        let order = if is_bytes && format.vk == vk::Format::B8G8R8A8_UNORM { [2, 1, 0, 3] } else { [0, 1, 2, 3] };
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
            is_bytes,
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
        let (samples, bytes) = (buffer.samples, buffer.bytes_mut());
        let (outputs, mut packed) = (&batch.outputs.colors, [0; size_of::<Packed>()]);
        let groups = batch.quads.as_chunks::<4>().0.iter().zip(batch.homes.as_chunks::<4>().0);
        for (index, (quads, homes)) in groups.take(count.div_ceil(4)).enumerate() {
            let group = Group::new(quads, homes, samples);
            let source = self.output(simd, &outputs[self.location], self.components[0], index);
            let Some(blend) = &self.blend else {
                self.pack::<S, BYTES>(simd, &source, &mut packed);
                for sample in 0..samples {
                    self.store::<S, BYTES>(simd, &packed, group.sample(sample), bytes);
                }
                continue;
            };
            let source = self.clamped(source);
            let second_source = match self.components[1] {
                0 => source,
                components => self.clamped(self.output(simd, &outputs[MAX_COLOR_ATTACHMENTS], components, index)),
            };
            // Quads that cover the same sample must see each other's results, and so take turns.
            let takes_turns = homes[0].primitive != homes[3].primitive && group.overlaps();
            for step in 0..if takes_turns { 4 * samples } else { samples } {
                let group = if takes_turns { group.only(step % 4).sample(step / 4) } else { group.sample(step) };
                let destination = self.load::<S, BYTES>(simd, group, bytes, &mut packed);
                let inputs = Inputs { source: &source, second_source: &second_source, destination: &destination };
                self.pack::<S, BYTES>(simd, &blend.apply(simd, &inputs), &mut packed);
                self.store::<S, BYTES>(simd, &packed, group, bytes);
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
    fn load<S: Simd, const BYTES: bool>(&self, simd: S, group: Group, bytes: &[u8], packed: &mut Packed) -> Colors<S> {
        let mut texels = Texels::default();
        if BYTES {
            let (quads, [a, b, c, d]) = (bytes.as_chunks::<16>().0, group.places);
            let low = u8x16::simd_from(simd, quads[a]).combine(u8x16::simd_from(simd, quads[b]));
            let all = low.combine(u8x16::simd_from(simd, quads[c]).combine(u8x16::simd_from(simd, quads[d])));
            format::unpack_rgba8(simd, all.as_slice(), &mut texels);
        } else {
            let size = 4 * self.format.bytes;
            for (quad, place) in packed.chunks_exact_mut(size).zip(group.places) {
                quad.copy_from_slice(&bytes[size * place..][..size]);
            }
            self.format.unpack(packed, &mut texels);
        }
        let [r, g, b, a]: [[f32; TEXELS]; 4] = bytemuck::cast(texels);
        [r.simd_into(simd), g.simd_into(simd), b.simd_into(simd), a.simd_into(simd)]
    }

    #[inline(always)]
    fn store<S: Simd, const BYTES: bool>(&self, simd: S, packed: &Packed, group: Group, bytes: &mut [u8]) {
        if BYTES || self.format.bytes == 4 && self.logic_op.is_none() {
            let (quads, new) = (bytes.as_chunks_mut::<16>().0, packed.as_chunks::<16>().0);
            let (lanes, written) = (u32x4::simd_from(simd, [1, 1 << 8, 1 << 16, 1 << 24]), self.write_mask as u32);
            for ((place, coverage), &new) in group.places.into_iter().zip(group.coverage).zip(new) {
                let covered = (lanes & coverage).simd_eq(lanes);
                let mask = covered.select(u32x4::splat(simd, written), u32x4::splat(simd, 0)).to_bytes();
                quads[place] =
                    ((u8x16::simd_from(simd, new) & mask) | (u8x16::simd_from(simd, quads[place]) & !mask)).into();
            }
            return;
        }
        let size = 4 * self.format.bytes;
        for ((place, coverage), new) in group.places.into_iter().zip(group.coverage).zip(packed.chunks_exact(size)) {
            let old = &mut bytes[size * place..][..size];
            match self.format.bytes {
                1 => self.merge::<1>(old, new, coverage),
                2 => self.merge::<2>(old, new, coverage),
                4 => self.merge::<4>(old, new, coverage),
                8 => self.merge::<8>(old, new, coverage),
                _ => self.merge::<16>(old, new, coverage),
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

/// One sample of four quads.
#[derive(Clone, Copy)]
struct Group {
    /// Among all the quads of a buffer.
    places: [usize; 4],
    /// The sample is the lowest bit of each lane's byte, and the later samples follow it.
    coverage: [u32; 4],
}

impl Group {
    /// Sample 0.
    #[inline(always)]
    fn new(quads: &[Quad; 4], homes: &[Home; 4], samples: usize) -> Self {
        let place = |home: Home| usize::from(home.quad & !3) * samples + usize::from(home.quad & 3);
        Self {
            places: array::from_fn(|quad| place(homes[quad])),
            coverage: array::from_fn(|quad| quads[quad].coverage),
        }
    }

    #[inline(always)]
    fn sample(self, sample: usize) -> Self {
        Self {
            places: array::from_fn(|quad| self.places[quad] + 4 * sample),
            coverage: array::from_fn(|quad| self.coverage[quad] >> sample),
        }
    }

    #[inline(always)]
    fn only(self, kept: usize) -> Self {
        Self { coverage: array::from_fn(|quad| if quad == kept { self.coverage[quad] } else { 0 }), ..self }
    }

    #[inline(always)]
    fn overlaps(self) -> bool {
        let pair = |a: usize, b: usize| (self.places[a] == self.places[b]) & (self.coverage[a] & self.coverage[b] != 0);
        pair(0, 1) | pair(0, 2) | pair(0, 3) | pair(1, 2) | pair(1, 3) | pair(2, 3)
    }
}

/// The bits of a `VkLogicOp` are its truth table.
fn logic(op: vk::LogicOp, source: u128, destination: u128) -> u128 {
    let terms = [source & destination, source & !destination, !source & destination, !source & !destination];
    (0..4).filter(|bit| op.as_raw() >> bit & 1 == 1).fold(0, |result, bit| result | terms[bit])
}
