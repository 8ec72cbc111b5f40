//! Vertex fetch. An attribute that is not wholly inside its buffer reads as zero bytes.

use crate::format::{Format, TEXELS, Texels};
use crate::graphics::state::Draw;
use crate::memory::MemoryRange;
use crate::simd::{dispatch, level};
use fearless_simd::prelude::*;
use fearless_simd::u32x16;
use pumice_compiler::abi::vertex::Inputs;
use pumice_compiler::abi::{BATCH, Row};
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
    let (fixed, used) = (&draw.state.fixed, &draw.state.vertex_shaders().vertex.interface().attributes);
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
            stride: binding.stride,
            indices: &indices.as_chunks().0[..count.div_ceil(TEXELS)],
        };
        dispatch!(level(), simd => source.read(simd, attribute.format, rows));
    }
}

struct Source<'a> {
    memory: MemoryRange,
    stride: u32,
    /// The indices past the vertices that are wanted are junk.
    indices: &'a [[u32; TEXELS]],
}

impl Source<'_> {
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, format: &Format, rows: &mut [Row; 4]) {
        // A vector load reads past its attribute, and the application's own memory may end with the buffer.
        let near = self.memory.clamped(0, u32::MAX.into()).with_slack();
        let room = near.len().checked_sub(format.bytes);
        let last = room.map(|room| (room as u32).checked_div(self.stride).unwrap_or(u32::MAX));
        let mut texels = Texels::default();
        for (group, indices) in (0..BATCH / TEXELS).zip(self.indices) {
            let lanes = u32x16::simd_from(simd, *indices);
            if last.is_some_and(|last| lanes.simd_le(last).all_true()) {
                format.gather(near, &(lanes * self.stride), &mut texels);
            } else {
                format.gather_exactly(self.memory, &indices.map(|it| it as usize * self.stride as usize), &mut texels);
            }
            for (row, component) in rows.iter_mut().zip(&texels) {
                row.0.as_chunks_mut().0[group] = *component;
            }
        }
    }
}
