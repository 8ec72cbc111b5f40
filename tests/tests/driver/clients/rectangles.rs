//! The picture that each client draws, which needs multisampling, a depth test and mipmaps.
//!
//! There are two rectangles with one repeating texture, and four samples a pixel. The near one is drawn first. It
//! covers the left 8½ columns, with two texels to a pixel. The far one covers the frame, with one texel to a pixel.

use pumice_tests::*;
use std::array::from_fn;

/// The width and height of the frame, and of the texture.
pub const SIZE: u32 = 16;

/// For each rectangle: its width in frames, its depth, and how often the texture fits the frame.
pub const RECTANGLES: [[f32; 3]; 2] = [[8.5 / SIZE as f32, 0.25, 2.0], [1.0, 0.75, 1.0]];

fn mean<const N: usize>(colours: [[u8; 4]; N]) -> [u8; 4] {
    from_fn(|channel| (colours.iter().map(|colour| usize::from(colour[channel])).sum::<usize>() / N) as u8)
}

fn texel(level: u32, x: u32, y: u32) -> [u8; 4] {
    match level {
        0 => [16 * x, 16 * y, (x + y) % 2 * 240, 255].map(|value| value as u8),
        _ => mean([[0, 0], [1, 0], [0, 1], [1, 1]].map(|[i, j]| texel(level - 1, 2 * x + i, 2 * y + j))),
    }
}

pub fn texels(level: u32) -> Vec<[u8; 4]> {
    let size = SIZE >> level;
    (0..size * size).map(|i| texel(level, i % size, i / size)).collect()
}

#[track_caller]
pub fn assert_drawn(pixels: &[[u8; 4]], client: &str) {
    assert_eq!(pixels.len(), (SIZE * SIZE) as usize, "{client}");
    assert_pixels(pixels, SIZE, 1, client, |x, y| {
        let (near, far) = (texel(1, x % 8, y % 8), texel(0, x, y));
        match x {
            ..8 => near,
            // Two of the four standard samples lie in each half of a pixel.
            8 => mean([near, far]),
            _ => far,
        }
    });
}
