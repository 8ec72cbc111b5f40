//! Vertex fetch. An attribute that is not wholly inside its buffer reads as zero bytes.

use crate::format::{Format, MAX_TEXEL_BYTES, Numeric, TEXELS, Texels};
use crate::graphics::state::Draw;
use crate::memory::MemoryRange;
use pumice_compiler::abi::Row;
use pumice_compiler::abi::vertex::Inputs;
use std::ops::Range;

/// Fills in the indices of a range of `vertices` repeated for each instance, and pads them with the last.
pub fn indices(vertices: &[u32], first_instance: u32, range: Range<usize>, padded: usize, inputs: &mut Inputs) {
    let (vertex_row, instance_row) = (&mut inputs.vertex_index.0, &mut inputs.instance_index.0);
    let (mut instance, mut from, mut filled) = (range.start / vertices.len(), range.start % vertices.len(), 0);
    while filled < range.len() {
        let count = (vertices.len() - from).min(range.len() - filled);
        vertex_row[filled..][..count].copy_from_slice(&vertices[from..][..count]);
        instance_row[filled..][..count].fill(first_instance.wrapping_add(instance as u32));
        (instance, from, filled) = (instance + 1, 0, filled + count);
    }
    for row in [vertex_row, instance_row] {
        let last = row[filled - 1];
        row[filled..padded].fill(last);
    }
}

/// Reads the attributes that the shader uses, for the first `count` vertices of `inputs`.
pub fn attributes(draw: &Draw, count: usize, inputs: &mut Inputs) {
    let (fixed, used) = (&draw.state.fixed, &draw.state.vertex_shader.interface().attributes);
    for (location, rows) in inputs.attributes.iter_mut().enumerate().filter(|&(location, _)| used[location] != 0) {
        let Some(attribute) = fixed.attributes[location] else {
            rows.iter_mut().for_each(|row| row.0[..count].fill(0));
            continue;
        };
        let binding = fixed.vertex_bindings[attribute.binding as usize];
        let (first, mut divided) = (draw.parameters.first_instance, None);
        let indices = match (binding.per_instance, binding.divisor) {
            (false, _) => &inputs.vertex_index.0,
            (true, None) => &inputs.instance_index.0,
            (true, Some(divisor)) => {
                let element =
                    |instance: u32| first.wrapping_add(instance.wrapping_sub(first).checked_div(divisor).unwrap_or(0));
                &*divided.insert(inputs.instance_index.0.map(element))
            }
        };
        let source = Source {
            memory: draw.vertex_buffers[attribute.binding as usize].tail(attribute.offset.into()),
            stride: binding.stride as usize,
            indices: &indices[..count],
        };
        let format = attribute.format;
        let is_words =
            format.channels[0].bits == 32 && matches!(format.numeric, Numeric::Sfloat | Numeric::Uint | Numeric::Sint);
        match format.bytes {
            4 if is_words => source.copy::<1>(format, rows),
            8 if is_words => source.copy::<2>(format, rows),
            12 if is_words => source.copy::<3>(format, rows),
            16 if is_words => source.copy::<4>(format, rows),
            _ => source.convert(format, rows),
        }
    }
}

struct Source<'a> {
    memory: MemoryRange,
    stride: usize,
    indices: &'a [u32],
}

impl Source<'_> {
    /// For formats whose channels are whole words already.
    fn copy<const WORDS: usize>(&self, format: &Format, rows: &mut [Row; 4]) {
        for (lane, &index) in (0..rows[0].0.len()).zip(self.indices) {
            let words: [u32; WORDS] = self.memory.try_read(index as usize * self.stride).unwrap_or([0; WORDS]);
            rows.iter_mut().zip(words).for_each(|(row, word)| row.0[lane] = word);
        }
        for (component, row) in rows.iter_mut().enumerate().skip(WORDS) {
            row.0[..self.indices.len()].fill(if component == 3 { format.numeric.one() } else { 0 });
        }
    }

    /// With a constant size, each copy is one move.
    #[inline(always)]
    fn gather(&self, indices: &[u32], size: usize, bytes: &mut [u8]) {
        for (texel, &index) in bytes.chunks_exact_mut(size).zip(indices) {
            match self.memory.get(index as usize * self.stride, size) {
                Some(source) => source.read_bytes(0, texel),
                None => texel.fill(0),
            }
        }
    }

    fn convert(&self, format: &Format, rows: &mut [Row; 4]) {
        let (mut bytes, mut texels) = ([0; TEXELS * MAX_TEXEL_BYTES], Texels::default());
        for (group, indices) in self.indices.chunks(TEXELS).enumerate() {
            match format.bytes {
                4 => self.gather(indices, 4, &mut bytes),
                8 => self.gather(indices, 8, &mut bytes),
                size => self.gather(indices, size, &mut bytes),
            }
            format.unpack(&bytes, &mut texels);
            rows.iter_mut()
                .zip(&texels)
                .for_each(|(row, component)| row.0[TEXELS * group..][..TEXELS].copy_from_slice(component));
        }
    }
}
