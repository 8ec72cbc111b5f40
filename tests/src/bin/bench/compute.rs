//! The compute workloads.

use crate::workload::{Agreement, Class, Job, Workload};
use bytemuck::Pod;
use pumice_tests::*;

const fn workload(name: &'static str, agreement: Agreement, prepare: fn(&Gpu) -> Job<'_>) -> Workload {
    Workload { name, class: Class::Compute, agreement, prepare }
}

const fn floats(tolerance: f32) -> Agreement {
    Agreement::Floats { tolerance, outliers: 0.0 }
}

pub static WORKLOADS: [Workload; 8] = [
    workload("streaming", floats(1e-6), streaming),
    // Near the set's boundary, one rounding changes the number of rounds.
    workload("divergent-loop", Agreement::Floats { tolerance: 0.0, outliers: 0.01 }, divergent_loop),
    workload("matrix-product", floats(1e-4), matrix_product),
    workload("all-pairs", floats(2e-3), all_pairs),
    workload("subgroup-reduction", Agreement::Exact, subgroup_reduction),
    workload("atomics", Agreement::Exact, atomics),
    workload("integer-hash", Agreement::Exact, integer_hash),
    workload("neighbourhood", floats(1e-5), neighbourhood),
];

/// One dispatch of a kernel whose last binding is its result.
fn kernel<'g>(gpu: &'g Gpu, source: &str, buffers: &[Buffer<'g>], parameters: impl Pod, groups: [u32; 2]) -> Job<'g> {
    let bindings: Vec<_> = buffers.iter().map(Buffer::storage).collect();
    let pipeline = gpu.compute(&Spirv::compute(source)).bind(bindings).build();
    let output = buffers[buffers.len() - 1];
    Job {
        record: Box::new(move |commands| {
            commands.bind(&pipeline).push(&parameters).dispatch([groups[0], groups[1], 1])
        }),
        result: Box::new(move || output.read()),
    }
}

/// Zeroes the buffer that `job` accumulates into before each run.
fn accumulating<'g>(totals: Buffer<'g>, job: Job<'g>) -> Job<'g> {
    let record = move |commands: &Commands<'_>| {
        commands.fill_buffer(totals, 0, vk::WHOLE_SIZE, 0);
        (job.record)(commands);
    };
    Job { record: Box::new(record), result: job.result }
}

fn random_floats(gpu: &Gpu, seed: u64, count: u32) -> Buffer<'_> {
    gpu.buffer(&Random::new(seed).floats(count as usize, -1.0, 1.0))
}

fn random_words(gpu: &Gpu, count: u32) -> Buffer<'_> {
    gpu.buffer(&Random::new(1).words(count as usize))
}

fn streaming(gpu: &Gpu) -> Job<'_> {
    let n = 1 << 22;
    let buffers = [random_floats(gpu, 1, n), random_floats(gpu, 2, n), gpu.zeroed::<f32>(n as usize)];
    kernel(gpu, include_str!("shaders/streaming.comp"), &buffers, [n, 1.5f32.to_bits()], [n / 256, 1])
}

fn divergent_loop(gpu: &Gpu) -> Job<'_> {
    let (side, rounds) = (1024u32, 256);
    let buffers = [gpu.zeroed::<f32>((side * side) as usize)];
    kernel(gpu, include_str!("shaders/mandelbrot.comp"), &buffers, [side, side, rounds], [side / 8; 2])
}

fn matrix_product(gpu: &Gpu) -> Job<'_> {
    let n = 512;
    let buffers = [random_floats(gpu, 1, n * n), random_floats(gpu, 2, n * n), gpu.zeroed::<f32>((n * n) as usize)];
    kernel(gpu, include_str!("shaders/matrix_product.comp"), &buffers, n, [n / 16; 2])
}

fn all_pairs(gpu: &Gpu) -> Job<'_> {
    let n = 4096;
    let buffers = [random_floats(gpu, 1, 4 * n), gpu.zeroed::<[f32; 4]>(n as usize)];
    kernel(gpu, include_str!("shaders/all_pairs.comp"), &buffers, n, [n / 64, 1])
}

fn subgroup_reduction(gpu: &Gpu) -> Job<'_> {
    let n = 1 << 22;
    let buffers = [random_words(gpu, n), gpu.zeroed::<u32>(n as usize / 256)];
    kernel(gpu, include_str!("shaders/reduction.comp"), &buffers, n, [n / 256, 1])
}

fn atomics(gpu: &Gpu) -> Job<'_> {
    let (n, bins) = (1 << 22, gpu.zeroed::<u32>(256));
    accumulating(bins, kernel(gpu, include_str!("shaders/histogram.comp"), &[random_words(gpu, n), bins], n, [512, 1]))
}

fn integer_hash(gpu: &Gpu) -> Job<'_> {
    let (n, rounds) = (1 << 20, 32);
    let buffers = [random_words(gpu, n), gpu.zeroed::<u32>(n as usize)];
    kernel(gpu, include_str!("shaders/hash.comp"), &buffers, [n, rounds], [n / 128, 1])
}

fn neighbourhood(gpu: &Gpu) -> Job<'_> {
    let (width, height) = (1920, 1080);
    let buffers = [random_floats(gpu, 1, width * height), gpu.zeroed::<f32>((width * height) as usize)];
    kernel(gpu, include_str!("shaders/blur.comp"), &buffers, [width, height], [width.div_ceil(16), height.div_ceil(16)])
}
