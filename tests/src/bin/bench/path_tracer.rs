//! A path tracer: private arrays, divergent calls and scattered loads.

use crate::compute::kernel;
use crate::workload::Job;
use pumice_tests::*;
use std::array::from_fn;

const LEAVES: u32 = 64;

/// 64 spheres, seen by two paths of up to four bounces through each of 512×288 pixels.
pub fn spheres(gpu: &Gpu) -> Job<'_> {
    let mut random = Random::new(1);
    // In Morton order, so that the leaves of a subtree are neighbours.
    let sphere = |leaf: u32| {
        let coordinate = |bits: u32| 1.6 * ((bits & 1 | bits >> 1 & 2 | bits >> 2 & 4) as f32 - 3.5);
        let radius = random.between(0.4, 0.75);
        [coordinate(leaf), radius, coordinate(leaf >> 1), radius]
    };
    let spheres: Vec<[f32; 4]> = (0..LEAVES).map(sphere).collect();
    let mut boxes = vec![[[0.0; 4]; 2]; LEAVES as usize];
    boxes.extend(spheres.iter().map(|sphere| [-1.0, 1.0].map(|side| sphere.map(|centre| centre + side * sphere[3]))));
    for node in (1..LEAVES as usize).rev() {
        let (a, b) = (boxes[2 * node], boxes[2 * node + 1]);
        boxes[node] = [from_fn(|axis| a[0][axis].min(b[0][axis])), from_fn(|axis| a[1][axis].max(b[1][axis]))];
    }
    let (width, height) = (512, 288);
    let buffers = [gpu.buffer(&boxes), gpu.buffer(&spheres), gpu.zeroed::<u32>((width * height) as usize)];
    kernel(gpu, include_str!("shaders/path_tracer.comp"), &buffers, [width, height, LEAVES, 2], [width / 8, height / 8])
}
