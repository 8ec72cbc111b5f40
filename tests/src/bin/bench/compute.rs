//! The compute workloads.

use crate::workload::{Agreement, Class, FRAME, Job, Needs, Program, Workload};
use crate::{path_tracer, textures};
use bytemuck::Pod;
use pumice_tests::*;

pub const fn workload(name: &'static str, agreement: Agreement, prepare: fn(&Gpu) -> Job<'_>) -> Workload {
    Workload::new(Class::Compute, name, agreement, Program::Commands(Needs::Nothing, prepare))
}

const fn floats(tolerance: f32) -> Agreement {
    Agreement::Floats { tolerance, outliers: 0.0 }
}

pub static WORKLOADS: &[Workload] = &[
    workload("streaming", floats(1e-6), streaming),
    // Near the set's boundary, one rounding changes the number of rounds.
    workload("divergent-loop", Agreement::Floats { tolerance: 0.0, outliers: 0.01 }, divergent_loop),
    workload("matrix-product", floats(1e-4), matrix_product),
    workload("all-pairs", floats(2e-3), all_pairs),
    workload("subgroup-reduction", Agreement::Exact, subgroup_reduction),
    workload("atomics", Agreement::Exact, atomics),
    workload("integer-hash", Agreement::Exact, integer_hash::<1>),
    workload("neighbourhood", floats(1e-5), neighbourhood),
    workload("f16-matrix-vector", floats(1e-3), half_matrix_vector).needing(Needs::HalfStorage),
    workload("image-convolution", Agreement::Pixels { tolerance: 1, outliers: 0.0 }, convolution),
    // One rounding can send a path another way.
    workload("path-tracer", Agreement::Pixels { tolerance: 2, outliers: 0.03 }, path_tracer::spheres),
    workload("device-addresses", floats(1e-5), skinning).needing(Needs::DeviceAddresses),
    workload("int8-matrix-vector", floats(1e-3), quantised_matrix_vector).held_out(),
    workload("prefix-sum", Agreement::Exact, prefix_sum).held_out(),
];

/// One dispatch of a kernel whose last binding is its result.
pub fn kernel<'g>(
    gpu: &'g Gpu,
    source: &str,
    buffers: &[Buffer<'g>],
    parameters: impl Pod,
    groups: [u32; 2],
) -> Job<'g> {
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

pub const STREAMED: u32 = 1 << 22;
pub const MATRIX_SIDE: u32 = 512;

fn streaming(gpu: &Gpu) -> Job<'_> {
    let n = STREAMED;
    let buffers = [random_floats(gpu, 1, n), random_floats(gpu, 2, n), gpu.zeroed::<f32>(n as usize)];
    kernel(gpu, include_str!("shaders/streaming.comp"), &buffers, [n, 1.5f32.to_bits()], [n / 256, 1])
}

fn divergent_loop(gpu: &Gpu) -> Job<'_> {
    let (side, rounds) = (1024u32, 256);
    let buffers = [gpu.zeroed::<f32>((side * side) as usize)];
    kernel(gpu, include_str!("shaders/mandelbrot.comp"), &buffers, [side, side, rounds], [side / 8; 2])
}

fn matrix_product(gpu: &Gpu) -> Job<'_> {
    let n = MATRIX_SIDE;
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

pub fn integer_hash<const SCALE: u32>(gpu: &Gpu) -> Job<'_> {
    let (n, rounds) = (SCALE << 20, 32);
    let buffers = [random_words(gpu, n), gpu.zeroed::<u32>(n as usize)];
    kernel(gpu, include_str!("shaders/hash.comp"), &buffers, [n, rounds], [n / SCALE / 128, SCALE])
}

fn neighbourhood(gpu: &Gpu) -> Job<'_> {
    let (width, height) = (1920, 1080);
    let buffers = [random_floats(gpu, 1, width * height), gpu.zeroed::<f32>((width * height) as usize)];
    kernel(gpu, include_str!("shaders/blur.comp"), &buffers, [width, height], [width.div_ceil(16), height.div_ceil(16)])
}

/// 4,096 rows of 4,096 halves.
fn half_matrix_vector(gpu: &Gpu) -> Job<'_> {
    let (n, mut random) = (4096, Random::new(1));
    // Of either sign, and between 2⁻⁷ and 2.
    let weights: Vec<u32> = (0..n * n / 2).map(|_| random.word() & 0x9fff_9fff | 0x2000_2000).collect();
    let buffers = [gpu.buffer(&weights), random_floats(gpu, 2, n), gpu.zeroed::<f32>(n as usize)];
    kernel(gpu, include_str!("shaders/half_matrix_vector.comp"), &buffers, n, [n, 1])
}

fn convolution(gpu: &Gpu) -> Job<'_> {
    let image = || gpu.image(vk::Format::R8G8B8A8_UNORM, FRAME).usage(vk::ImageUsageFlags::STORAGE);
    let (source, filtered) = (image().with(&textures::texels(FRAME, 40.0)), image().build());
    let shader = Spirv::compute(include_str!("shaders/convolution.comp"));
    let pipeline = gpu.compute(&shader).bind([source.storage(), filtered.storage()]).build();
    let weights: [f32; 25] = Random::new(1).floats(25, -0.02, 0.1).try_into().expect("25 were asked for");
    Job {
        record: Box::new(move |commands| {
            commands.bind(&pipeline).push(&weights).dispatch([FRAME[0] / 16, FRAME[1] / 16, 1]);
        }),
        result: Box::new(move || filtered.read(0)),
    }
}

/// Half a million vertices, each between two of 128 bones.
fn skinning(gpu: &Gpu) -> Job<'_> {
    let (n, mut random) = (1 << 19, Random::new(1));
    let (_, bones) = gpu.addressed(&random.floats(128 * 16, -1.0, 1.0));
    let vertex = |_| -> [u64; 4] {
        let [xy, zw] = bytemuck::cast([(); 4].map(|()| random.between(0.0, 1.0)));
        let [first, second] = [(); 2].map(|()| bones + 64 * u64::from(random.below(128)));
        [xy, zw, first, second]
    };
    let (_, vertices) = gpu.addressed(&(0..n).map(vertex).collect::<Vec<_>>());
    let (output, positions) = gpu.addressed(&vec![[0f32; 4]; n as usize]);
    let pipeline = gpu.compute(&Spirv::compute(include_str!("shaders/skinning.comp"))).build();
    Job {
        record: Box::new(move |commands| {
            commands.bind(&pipeline).push(&[vertices, positions, n.into()]).dispatch([n / 64, 1, 1]);
        }),
        result: Box::new(move || output.read()),
    }
}

/// 4,096 rows of 4,096 bytes.
fn quantised_matrix_vector(gpu: &Gpu) -> Job<'_> {
    let (n, mut random) = (4096, Random::new(1));
    let mut blocks = |count| {
        let word = |i| if i % 9 == 0 { random.between(0.001, 0.01).to_bits() } else { random.word() };
        gpu.buffer(&(0..9 * count).map(word).collect::<Vec<u32>>())
    };
    let buffers = [blocks(n * n / 32), blocks(n / 32), gpu.zeroed::<f32>(n as usize)];
    kernel(gpu, include_str!("shaders/quantised_matrix_vector.comp"), &buffers, n / 32, [n, 1])
}

/// The running totals of a million numbers, in three dispatches.
fn prefix_sum(gpu: &Gpu) -> Job<'_> {
    let (n, parts) = (1 << 20, 1024);
    let buffers = [random_words(gpu, n), gpu.zeroed::<u32>(parts as usize), gpu.zeroed::<u32>(n as usize)];
    let shader = Spirv::compute(include_str!("shaders/scan.comp"));
    let pipeline = gpu.compute(&shader).bind(buffers.each_ref().map(Buffer::storage)).build();
    let record = move |commands: &Commands<'_>| {
        for (step, groups) in (0u32..).zip([parts, 1, parts]) {
            commands.bind(&pipeline).push(&step).dispatch([groups, 1, 1]);
        }
    };
    Job { record: Box::new(record), result: Box::new(move || buffers[2].read()) }
}
