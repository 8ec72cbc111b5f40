//! Writes shaded colours to an attachment, four quads at a time.

use super::advanced_blend::Advanced;
use super::batch::{Batch, GROUPS, QuadGroup};
use super::blend::{Blend, Colors, Inputs};
use super::buffer::{Buffer, Buffers};
use super::texels::{Packed, QuadSamples, blend_bytes, pack_bytes};
use crate::format::{Format, Numeric, TEXELS, Texels};
use crate::graphics::state::{AttachmentSlot, FixedState};
use crate::simd::{clamp, dispatch, level};
use ash::vk;
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};
use pumice_compiler::FragmentInterface;
use pumice_compiler::abi::{BATCH, MAX_COLOR_ATTACHMENTS, Row};

/// How one draw writes one colour attachment.
pub struct ColorWrite {
    pub attachment: usize,
    location: usize,
    format: &'static Format,
    /// Whether the format is four 8-bit normalised channels, with no logic op and no rare blend equation.
    is_bytes: bool,
    /// The shader's components in the order that the codec takes them.
    order: [usize; 4],
    /// The shader's components that are used. The others are 0, 0, 0 and 1.
    components: [u8; 2],
    blend: Option<Blend>,
    /// If present, it takes the place of the equation in `blend`.
    advanced: Option<Advanced>,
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
        let is_bytes = {
            use vk::Format as F;
            let equation = Blend::new(state, [0.0; 4]);
            matches!(format.vk, F::R8G8B8A8_UNORM | F::B8G8R8A8_UNORM | F::R8G8B8A8_SRGB | F::B8G8R8A8_SRGB)
                && !fixed.logic_op_enable
                && (state.blend_enable == vk::FALSE || equation.layering.is_some())
        };
        let order = if is_bytes && format.channels[0].offset != 0 { [2, 1, 0, 3] } else { [0, 1, 2, 3] };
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
        let blend = blends.then(|| Blend::new(state, order.map(constant)));
        let advanced = blend.and(Advanced::new(state.color_blend_op, fixed.advanced_blend[attachment]));
        let second = if advanced.is_none() && blend.is_some_and(|blend| blend.uses_second_source()) {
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
            advanced,
            range,
            logic_op: fixed
                .logic_op_enable
                .then_some(fixed.logic_op)
                .filter(|_| !matches!(format.numeric, Numeric::Sfloat | Numeric::Ufloat | Numeric::Srgb)),
            write_mask,
        })
    }

    /// Whether it takes the alpha at location 0, as a float.
    pub fn takes_line_coverage(&self) -> bool {
        self.location == 0 && self.components[0] & 0b1000 != 0 && !self.format.numeric.is_integer()
    }

    pub(super) fn write(&self, batch: &Batch, groups: usize, buffers: &mut Buffers) {
        let buffer = buffers.get(AttachmentSlot::Color(self.attachment));
        if let Some(advanced) = &self.advanced {
            return self.write_advanced(advanced, batch, groups, buffer);
        }
        match (self.is_bytes, self.format.numeric == Numeric::Srgb, self.blend.is_some()) {
            (false, ..) => dispatch!(level(), simd => self.write_any(simd, batch, groups, buffer)),
            (_, false, false) => {
                dispatch!(level(), simd => self.write_bytes::<_, false, false>(simd, batch, groups, buffer))
            }
            (_, false, true) => {
                dispatch!(level(), simd => self.write_bytes::<_, false, true>(simd, batch, groups, buffer))
            }
            (_, true, false) => {
                dispatch!(level(), simd => self.write_bytes::<_, true, false>(simd, batch, groups, buffer))
            }
            (_, true, true) => {
                dispatch!(level(), simd => self.write_bytes::<_, true, true>(simd, batch, groups, buffer))
            }
        }
    }

    /// The steps in which a group is blended. Quads that cover the same sample must see each other's results, and so
    /// take turns.
    #[inline(always)]
    fn steps(group: &QuadGroup, samples: usize) -> impl Iterator<Item = QuadSamples> {
        let takes_turns = !group.has_one_primitive() && QuadSamples::new(group, samples, 0).overlap();
        (0..if takes_turns { 4 * samples } else { samples }).map(move |step| match takes_turns {
            true => QuadSamples::new(group, samples, step / 4).only(step % 4),
            false => QuadSamples::new(group, samples, step),
        })
    }

    #[inline(always)]
    fn write_bytes<S: Simd, const SRGB: bool, const BLENDS: bool>(
        &self,
        simd: S,
        batch: &Batch,
        groups: usize,
        buffer: &mut Buffer,
    ) {
        let (samples, mask) = (buffer.samples, self.write_mask as u32);
        let rows = self.rows(&batch.outputs.colors[self.location], self.components[0]);
        let layering = self.blend.and_then(|blend| blend.layering).unwrap_or_default();
        macro_rules! source(($index:expr) => {{
            let [a, b, c, alpha] = output(simd, rows, $index);
            [clamp(a, 0.0, 1.0), clamp(b, 0.0, 1.0), clamp(c, 0.0, 1.0), clamp(alpha, 0.0, 1.0)]
        }});
        // The inside of a large primitive.
        if groups == GROUPS && samples == 1 && mask == u32::MAX && batch.is_all_blocks(simd) {
            let blocks = buffer.blocks();
            for index in 0..GROUPS {
                let (group, source) = (batch.group(index), source!(index));
                let words = &mut blocks[group.keys[0].block()].0;
                let old = u32x16::simd_from(simd, *words);
                let new = if BLENDS { blend_bytes(&layering, &source, old, SRGB) } else { pack_bytes(source, SRGB) };
                *words = group.mask(simd, 0).select(new, old).into();
            }
            return;
        }
        for index in 0..groups.min(GROUPS) {
            let (group, source) = (batch.group(index), source!(index));
            let mut new = if BLENDS { u32x16::splat(simd, 0) } else { pack_bytes(source, SRGB) };
            macro_rules! blend_with(($old:expr) => {
                if BLENDS {
                    new = blend_bytes(&layering, &source, $old, SRGB);
                }
            });
            if !group.is_block() {
                for places in Self::steps(&group, samples) {
                    blend_with!(places.load_words(simd, buffer));
                    places.store_words::<S, 1>(simd, &new.to_array(), self.write_mask, buffer);
                }
                continue;
            }
            for sample in 0..samples {
                let words = buffer.block(group.keys[0].block(), sample);
                let old = u32x16::simd_from(simd, *words);
                blend_with!(old);
                *words = group.mask(simd, sample).select((new & mask) | (old & !mask), old).into();
            }
        }
    }

    #[inline(always)]
    fn write_any<S: Simd>(&self, simd: S, batch: &Batch, groups: usize, buffer: &mut Buffer) {
        let (samples, outputs, mut packed) = (buffer.samples, &batch.outputs.colors, [0; size_of::<Packed>() / 4]);
        let rows = self.rows(&outputs[self.location], self.components[0]);
        for index in 0..groups.min(GROUPS) {
            let (group, source) = (batch.group(index), output(simd, rows, index));
            let clamped = self.clamped(source);
            let mut second_source = clamped;
            if self.blend.is_none() {
                self.pack(&source, &mut packed);
            } else if self.components[1] != 0 {
                second_source =
                    self.clamped(output(simd, self.rows(&outputs[MAX_COLOR_ATTACHMENTS], self.components[1]), index));
            }
            for places in Self::steps(&group, samples) {
                if let Some(blend) = &self.blend {
                    let destination = places.load(simd, self.format, buffer, &mut packed);
                    let inputs = Inputs { source: &clamped, second_source: &second_source, destination: &destination };
                    self.pack(&blend.apply(simd, &inputs), &mut packed);
                }
                self.store(simd, places, &packed, buffer);
            }
        }
    }

    #[inline(never)]
    fn write_advanced(&self, advanced: &Advanced, batch: &Batch, groups: usize, buffer: &mut Buffer) {
        let (rows, mut packed) = (self.rows(&batch.outputs.colors[self.location], self.components[0]), [0; _]);
        dispatch!(level(), simd => for index in 0..groups.min(GROUPS) {
            let source = self.clamped(output(simd, rows, index));
            for places in Self::steps(&batch.group(index), buffer.samples) {
                let destination = places.load(simd, self.format, buffer, &mut packed);
                self.pack(&advanced.apply(source, destination), &mut packed);
                self.store(simd, places, &packed, buffer);
            }
        });
    }

    #[inline(always)]
    fn store<S: Simd>(&self, simd: S, places: QuadSamples, packed: &Packed, buffer: &mut Buffer) {
        match (self.format.bytes, self.logic_op) {
            (4, None) => places.store_words::<S, 1>(simd, packed, self.write_mask, buffer),
            (8, None) => places.store_words::<S, 2>(simd, packed, self.write_mask, buffer),
            (16, None) => places.store_words::<S, 4>(simd, packed, self.write_mask, buffer),
            (size, op) => places.merge(size, bytemuck::bytes_of(packed), self.write_mask, op, buffer),
        }
    }

    /// The rows of the components, in the order that the codec takes them.
    #[inline(always)]
    fn rows<'a>(&self, rows: &'a [Row; 4], components: u8) -> [&'a Row; 4] {
        static DEFAULTS: [Row; 3] = [Row([0; BATCH]), Row([1; BATCH]), Row([1f32.to_bits(); BATCH])];
        let one = &DEFAULTS[if self.format.numeric.is_integer() { 1 } else { 2 }];
        let row = |place: usize, missing| {
            if components >> self.order[place] & 1 == 1 { &rows[self.order[place] % 4] } else { missing }
        };
        [row(0, &DEFAULTS[0]), row(1, &DEFAULTS[0]), row(2, &DEFAULTS[0]), row(3, one)]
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
    fn pack<S: Simd>(&self, [r, g, b, a]: &Colors<S>, packed: &mut Packed) {
        let texels: Texels = bytemuck::cast([r.to_array(), g.to_array(), b.to_array(), a.to_array()]);
        self.format.pack(&texels, bytemuck::bytes_of_mut(packed));
    }
}

/// Integer components travel as floats with the same bits.
#[inline(always)]
fn output<S: Simd>(simd: S, rows: [&Row; 4], group: usize) -> Colors<S> {
    let mut colors = [f32x16::splat(simd, 0.0); 4];
    for (color, row) in colors.iter_mut().zip(rows) {
        *color = u32x16::simd_from(simd, row.0.as_chunks::<TEXELS>().0[group]).bitcast();
    }
    colors
}
