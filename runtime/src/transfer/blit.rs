//! `vkCmdBlitImage`: a scaled, filtered copy that converts between formats.

use super::JOB_TEXELS;
use crate::format::compressed::decoded_format;
use crate::format::{Format, MAX_TEXEL_BYTES, TEXELS, Texels};
use crate::image::{Level, Texture, WEIGHT_BITS, kernel_of};
use crate::list::List;
use crate::pool::for_each_range;
use crate::sampling::bilinear::{self, MOST_SUMS, Taps};
use crate::sampling::blocks::{self, BlockTexels};
use crate::simd::{dispatch, level};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, u32x16};

const STEPS: f32 = (1 << WEIGHT_BITS) as f32;

/// One region of a blit. The third coordinate is a depth or a layer, and a box whose corners are swapped is mirrored.
#[derive(Debug)]
pub struct Blit {
    pub source: Level,
    pub source_box: [[i32; 3]; 2],
    pub destination: Level,
    pub destination_box: [[i32; 3]; 2],
    pub linear: bool,
}

/// The two source texels around a destination texel's centre on one axis.
#[derive(Clone, Copy, Default)]
struct Span {
    texels: [u32; 2],
    weights: [f32; 2],
}

/// The spans of sixteen columns, by side.
struct Columns {
    texels: [[u32; TEXELS]; 2],
    weights: [[f32; TEXELS]; 2],
}

impl Blit {
    /// The first destination texel on an axis, and the span of each from there on.
    fn spans(&self, axis: usize) -> (u32, Vec<Span>) {
        let size = |level: &Level| [level.width, level.height, level.slices][axis];
        let [from, to] = self.destination_box.map(|corner| f64::from(corner[axis]));
        let [source_from, source_to] = self.source_box.map(|corner| f64::from(corner[axis]));
        let (first, end) = (from.min(to) as u32, (from.max(to) as u32).min(size(&self.destination)));
        let clamped = |texel: f64| (texel as u32).min(size(&self.source) - 1);
        let span = |texel: u32| {
            let centre = source_from + (f64::from(texel) + 0.5 - from) * (source_to - source_from) / (to - from);
            let position = if self.linear { centre - 0.5 } else { centre.floor() };
            let fraction = (position - position.floor()) as f32;
            Span { texels: [clamped(position), clamped(position + 1.0)], weights: [1.0 - fraction, fraction] }
        };
        (first, (first..end).map(span).collect())
    }

    pub(super) fn run(&self) {
        let [(left, columns), (top, rows), (front, slices)] = [0, 1, 2].map(|axis| self.spans(axis));
        let batch = |spans: &[Span]| {
            let span = |lane: usize| spans.get(lane).copied().unwrap_or_default();
            Columns {
                texels: [0, 1].map(|side| std::array::from_fn(|lane| span(lane).texels[side])),
                weights: [0, 1].map(|side| std::array::from_fn(|lane| span(lane).weights[side])),
            }
        };
        let batches: Vec<Columns> = columns.chunks(TEXELS).map(batch).collect();
        let (decoded, format) = (decoded_format(self.source.format), self.destination.format);
        let texture = Texture { memory: self.source.memory, format: decoded, kernel: kernel_of(self.source.format) };
        // The image unit's weights have few bits. Mipmaps need no more, and nor do 8-bit channels.
        let fits = |span: &Span| (span.weights[1] * STEPS).fract() == 0.0;
        let as_texture = self.linear
            && !self.source.format.is_compressed()
            && slices.iter().all(|slice| slice.weights[1] == 0.0)
            && (format.channels.iter().all(|channel| channel.bits <= 8) || columns.iter().chain(&rows).all(fits));

        for_each_range(rows.len() * slices.len(), JOB_TEXELS / columns.len().max(1), |jobs| {
            let (mut bytes, mut texels) = ([0; TEXELS * MAX_TEXEL_BYTES], Texels::default());
            for (slice, row) in jobs.map(|job| (job / rows.len(), job % rows.len())) {
                let surface = self.destination.surface(front + slice as u32, 0);
                let run = surface.run(left, top + row as u32, columns.len() as u32);
                let mut write = |index: usize, texels: &Texels| {
                    format.pack(texels, &mut bytes);
                    let piece = run.clamped((index * TEXELS * format.bytes) as u64, (TEXELS * format.bytes) as u64);
                    piece.write_bytes(0, &bytes[..piece.len()]);
                };
                let (row, slice) = (rows[row], slices[slice]);
                if as_texture {
                    dispatch!(level(), simd => self.sample_row(simd, &texture, &batches, row, slice, &mut write));
                    continue;
                }
                for (index, batch) in batches.iter().enumerate() {
                    if self.linear {
                        texels = self.filter(decoded, batch, row, slice);
                    } else {
                        self.read(decoded, &batch.texels[0], row.texels[0], slice.texels[0], &mut texels);
                    }
                    write(index, &texels);
                }
            }
        });
    }

    #[inline(always)]
    fn sample_row<S: Simd>(
        &self,
        simd: S,
        texture: &Texture,
        batches: &[Columns],
        row: Span,
        slice: Span,
        write: &mut dyn FnMut(usize, &Texels),
    ) {
        // Offsets count from the upper row, as those from the level's start may not fit a lane.
        let start = self.source.row_offset(row.texels[0], slice.texels[0], 0);
        let texture = &Texture { memory: texture.memory.tail(start as u64), ..*texture };
        let (format, bottom) = (self.source.format, (row.texels[1] - row.texels[0]) * self.source.row_pitch);
        let (down, one) = (i32x16::splat(simd, (row.weights[1] * STEPS + 0.5) as i32), f32x16::splat(simd, 1.0));
        let (all, sums) = (&mut List::new(), &mut List::new());
        for (first, batches) in (0..).step_by(MOST_SUMS).zip(batches.chunks(MOST_SUMS)) {
            all.clear();
            sums.clear();
            for (sum, columns) in batches.iter().enumerate() {
                let left = u32x16::simd_from(simd, columns.texels[0]) * format.bytes as u32;
                let right = u32x16::simd_from(simd, columns.texels[1]) * format.bytes as u32;
                let offsets = [left, right, left + bottom, right + bottom];
                let fractions = [(f32x16::simd_from(simd, columns.weights[1]) * STEPS + 0.5).to_int(), down];
                all.push(Taps::new(offsets, format.bytes, fractions, one, sum));
            }
            bilinear::add(simd, texture, all, None, sums);
            for (index, [r, g, b, a]) in (first..).zip(sums.iter()) {
                write(index, &bytemuck::cast([r.to_array(), g.to_array(), b.to_array(), a.to_array()]));
            }
        }
    }

    fn filter(&self, decoded: &Format, columns: &Columns, row: Span, slice: Span) -> Texels {
        let (mut sums, mut texels) = ([[0.0f32; TEXELS]; 4], Texels::default());
        for (z, y) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let row_weight = slice.weights[z] * row.weights[y];
            if row_weight == 0.0 {
                continue;
            }
            for (x, weights) in columns.texels.iter().zip(&columns.weights) {
                self.read(decoded, x, row.texels[y], slice.texels[z], &mut texels);
                for (sums, values) in sums.iter_mut().zip(&texels) {
                    for ((sum, &value), &weight) in sums.iter_mut().zip(values).zip(weights) {
                        // A texel of weight 0 takes no part, even if it is infinite.
                        *sum += if weight > 0.0 { f32::from_bits(value) * (weight * row_weight) } else { 0.0 };
                    }
                }
            }
        }
        bytemuck::cast(sums)
    }

    fn read(&self, decoded: &Format, x: &[u32; TEXELS], y: u32, slice: u32, texels: &mut Texels) {
        let Level { memory, format, row_pitch, .. } = self.source;
        if format.is_compressed() {
            let (slices, row_pitches) = ([self.source.row_offset(0, slice, 0); TEXELS], [row_pitch; TEXELS]);
            let at = BlockTexels { slices, row_pitches, x: *x, y: [y; TEXELS], wanted: u16::MAX };
            blocks::read(memory, format, decoded, &at, texels);
        } else {
            let row = memory.tail(self.source.row_offset(y, slice, 0) as u64);
            format.gather(row, &x.map(|x| x * format.bytes as u32), texels);
        }
    }
}
