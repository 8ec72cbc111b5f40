//! Resolves a tile's samples.

use super::BLOCK_PIXELS;
use super::buffer::Buffer;
use super::depth_stencil::ordered;
use super::targets::Target;
use crate::format::{Aspect, Format, Numeric, Texels};
use crate::graphics::state::ResolveMode;
use crate::simd::dispatch;
use crate::simd::level;

pub fn run(target: &Target, mode: ResolveMode, source: &Buffer, result: &mut Buffer) {
    let (format, size) = (target.level.format, BLOCK_PIXELS * target.tile_bytes());
    let blocks = source.bytes().chunks_exact(size * source.samples).zip(result.bytes_mut().chunks_exact_mut(size));
    let is_bytes =
        format.numeric == Numeric::Unorm && size == 64 && format.channels.iter().all(|channel| channel.bits == 8);
    match mode {
        ResolveMode::Average if is_bytes => dispatch!(level(), _ => average_bytes(blocks)),
        ResolveMode::Average if target.aspect == Aspect::Color && !format.numeric.is_integer() => {
            blocks.for_each(|(samples, result)| average(format, samples, result));
        }
        ResolveMode::Min | ResolveMode::Max | ResolveMode::Average if target.aspect != Aspect::Color => {
            blocks
                .for_each(|(samples, result)| combine_words(mode, format.numeric == Numeric::Sfloat, samples, result));
        }
        _ => blocks.for_each(|(samples, result)| result.copy_from_slice(&samples[..size])),
    }
}

#[inline(always)]
fn average_bytes<'a>(blocks: impl Iterator<Item = (&'a [u8], &'a mut [u8])>) {
    for (samples, result) in blocks {
        let samples = samples.as_chunks::<64>().0;
        let mut sums = [samples.len() as u16 / 2; 64];
        for sample in samples {
            sums.iter_mut().zip(sample).for_each(|(sum, &byte)| *sum += u16::from(byte));
        }
        let shift = samples.len().trailing_zeros() % 16;
        result[..64].iter_mut().zip(sums).for_each(|(byte, sum)| *byte = (sum >> shift) as u8);
    }
}

fn average(format: &Format, samples: &[u8], result: &mut [u8]) {
    // Away from edges all samples are equal, and need no conversion.
    if samples[result.len()..] == samples[..samples.len() - result.len()] {
        return result.copy_from_slice(&samples[..result.len()]);
    }
    let (mut sums, mut texels) = ([[0.0; BLOCK_PIXELS]; 4], Texels::default());
    let share = result.len() as f32 / samples.len() as f32;
    for sample in samples.chunks_exact(result.len()) {
        format.unpack(sample, &mut texels);
        let terms = sums.as_flattened_mut().iter_mut().zip(texels.as_flattened());
        terms.for_each(|(sum, &bits)| *sum += f32::from_bits(bits) * share);
    }
    format.pack(&bytemuck::cast(sums), result);
}

fn combine_words(mode: ResolveMode, is_float: bool, samples: &[u8], result: &mut [u8]) {
    let samples: &[[u32; BLOCK_PIXELS]] = bytemuck::cast_slice(samples);
    for (lane, result) in bytemuck::cast_slice_mut::<u8, u32>(result).iter_mut().enumerate() {
        let (words, count) = (samples.iter().map(|sample| sample[lane]), samples.len() as u32);
        *result = match mode {
            ResolveMode::Min => words.min_by_key(|&bits| ordered(bits as i32)).unwrap_or(0),
            ResolveMode::Max => words.max_by_key(|&bits| ordered(bits as i32)).unwrap_or(0),
            _ if is_float => {
                ((words.map(|bits| f64::from(f32::from_bits(bits))).sum::<f64>() / f64::from(count)) as f32).to_bits()
            }
            _ => (words.sum::<u32>() + count / 2) / count,
        };
    }
}
