//! `vkCmdBlitImage`: a scaled, filtered copy that converts between formats.

use super::{JOB_TEXELS, for_each_range};
use crate::format::compressed::decoded_format;
use crate::format::{Format, MAX_TEXEL_BYTES, TEXELS, Texels};
use crate::image::Level;
use crate::sampling::blocks::{self, BlockTexels};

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

        for_each_range(rows.len() * slices.len(), JOB_TEXELS / columns.len().max(1), |jobs| {
            let (mut bytes, mut texels) = ([0; TEXELS * MAX_TEXEL_BYTES], Texels::default());
            for (slice, row) in jobs.map(|job| (job / rows.len(), job % rows.len())) {
                let surface = self.destination.surface(front + slice as u32, 0);
                let run = surface.run(left, top + row as u32, columns.len() as u32);
                for (index, batch) in batches.iter().enumerate() {
                    if self.linear {
                        texels = self.filter(decoded, batch, rows[row], slices[slice]);
                    } else {
                        self.read(decoded, &batch.texels[0], rows[row].texels[0], slices[slice].texels[0], &mut texels);
                    }
                    format.pack(&texels, &mut bytes);
                    let piece = run.clamped((index * TEXELS * format.bytes) as u64, (TEXELS * format.bytes) as u64);
                    piece.write_bytes(0, &bytes[..piece.len()]);
                }
            }
        });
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
        let Level { memory, format, row_pitch, slice_pitch, .. } = self.source;
        if format.is_compressed() {
            let (slices, row_pitches) = ([slice * slice_pitch; TEXELS], [row_pitch; TEXELS]);
            let at = BlockTexels { slices, row_pitches, x: *x, y: [y; TEXELS], wanted: u16::MAX };
            blocks::read(memory, format, decoded, &at, texels);
        } else {
            let start = slice * slice_pitch + y * row_pitch;
            format.gather(memory, &x.map(|x| start + x * format.bytes as u32), texels);
        }
    }
}
