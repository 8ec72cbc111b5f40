//! Smooth patterns as textures, plain and block-compressed.

use pumice_tests::*;
use std::array::from_fn;

type Block = [[u8; 4]; 16];

fn pattern(at: [u32; 2], size: [u32; 2], waves: f32) -> [u8; 4] {
    let [u, v] = from_fn(|axis| (at[axis] as f32 + 0.5) / size[axis] as f32 * waves * std::f32::consts::TAU);
    [u.sin() * v.cos(), (u + v).sin(), (2.0 * u).cos() * v.sin(), 1.0].map(|x| (160.0 + 95.0 * x) as u8)
}

pub fn texels(size: [u32; 2], waves: f32) -> Vec<[u8; 4]> {
    (0..size[0] * size[1]).map(|i| pattern([i % size[0], i / size[0]], size, waves)).collect()
}

/// An image with all levels, of which the first is filled.
pub fn waves(gpu: &Gpu, format: vk::Format, size: [u32; 2], waves: f32) -> Image<'_> {
    gpu.image(format, size).mipmapped().with(&texels(size, waves))
}

fn compressed<T: bytemuck::Pod>(
    gpu: &Gpu,
    format: vk::Format,
    (size, waves): (u32, f32),
    encode: impl Fn(Block) -> T,
) -> Image<'_> {
    let image = gpu.image(format, [size; 2]).mipmapped().build();
    for level in 0..image.levels {
        let (size, blocks) = (size >> level, (size >> level).div_ceil(4));
        let texel = |block, i: u32| pattern([block % blocks * 4 + i % 4, block / blocks * 4 + i / 4], [size; 2], waves);
        let block = |block| encode(from_fn(|i| texel(block, i as u32)));
        image.write(level, &(0..blocks * blocks).map(block).collect::<Vec<T>>());
    }
    image
}

/// Each block runs diagonally between the colours of two of its corners.
pub fn bc1(gpu: &Gpu, size: u32, waves: f32) -> Image<'_> {
    compressed(gpu, vk::Format::BC1_RGB_UNORM_BLOCK, (size, waves), |block| {
        let short = |[r, g, b, _]: [u8; 4]| u64::from(r >> 3) << 11 | u64::from(g >> 2) << 5 | u64::from(b >> 3);
        let (first, last) = (short(block[0]), short(block[15]));
        let codes = if first > last { [0, 2, 3, 1] } else { [1, 3, 2, 0] };
        let code = |i: usize| if first == last { 0 } else { codes[(i % 4 + i / 4).div_ceil(2)] << (32 + 2 * i) };
        (0..16).map(code).sum::<u64>() | first.min(last) << 16 | first.max(last)
    })
}

pub fn bc5(gpu: &Gpu, size: u32, waves: f32) -> Image<'_> {
    compressed(gpu, vk::Format::BC5_UNORM_BLOCK, (size, waves), |block| {
        [0, 1].map(|channel| {
            let values = block.map(|texel| u64::from(texel[channel]));
            let (low, high) = values.iter().fold((255, 0), |(low, high), &value| (value.min(low), value.max(high)));
            let code = |i: usize| [0, 2, 3, 4, 5, 6, 7, 1][(7 * (high - values[i]) / (high - low).max(1)) as usize];
            (0..16).map(|i| code(i) << (16 + 3 * i)).sum::<u64>() | low << 8 | high
        })
    })
}
