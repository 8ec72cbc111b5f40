//! Atomics on 16-bit floats.

use crate::apart::apart;
use half::f16;
use pumice_tests::ash::ext;
use pumice_tests::*;

fn gpu() -> Gpu {
    let mut features = vk::PhysicalDeviceShaderAtomicFloat2FeaturesEXT::default()
        .shader_buffer_float16_atomics(true)
        .shader_buffer_float16_atomic_add(true)
        .shader_buffer_float16_atomic_min_max(true)
        .shader_shared_float16_atomics(true)
        .shader_shared_float16_atomic_add(true)
        .shader_shared_float16_atomic_min_max(true);
    let builder = Gpu::builder().extension(ext::shader_atomic_float::NAME).extension(ext::shader_atomic_float2::NAME);
    builder.features(&mut features).build()
}

/// Runs statements on `cells`, in a buffer or in workgroup memory. Gives the cells, and each invocation's `old`.
fn run(gpu: &Gpu, is_shared: bool, workgroups: u32, cells: &[f32], statements: &str) -> [Vec<f32>; 2] {
    let (count, name) = (cells.len(), if is_shared { "copies" } else { "stored" });
    let shader = Spirv::compute(&format!(
        "#extension GL_EXT_shader_explicit_arithmetic_types : require
         #extension GL_EXT_shader_atomic_float2 : require
         #extension GL_KHR_memory_scope_semantics : require
         layout(local_size_x = 50) in;
         layout(binding = 0) buffer Cells {{ float16_t stored[]; }};
         layout(binding = 1) buffer Olds {{ float16_t olds[]; }};
         shared float16_t copies[{count}];
         #define cells {name}
         #define RELAXED gl_ScopeWorkgroup, 0, 0
         void main() {{
             uint i = gl_GlobalInvocationID.x;
             float16_t old = 0.0hf;
             if ({is_shared} && i < {count}) copies[i] = stored[i];
             barrier();
             {statements}
             olds[i] = old;
             barrier();
             if ({is_shared} && i < {count}) stored[i] = copies[i];
         }}"
    ));
    let cells = gpu.buffer(&Vec::from_iter(cells.iter().map(|&it| f16::from_f32(it).to_bits())));
    let olds = gpu.zeroed::<u16>(50 * workgroups as usize);
    gpu.compute(&shader).bind([cells.storage(), olds.storage()]).run([workgroups, 1, 1]);
    [cells, olds].map(|buffer| buffer.read::<u16>().into_iter().map(|bits| f16::from_bits(bits).to_f32()).collect())
}

fn sorted(mut values: Vec<f32>) -> Vec<f32> {
    values.sort_by(f32::total_cmp);
    values
}

#[test]
fn sums_in_neighbouring_halves_lose_nothing() {
    let gpu = gpu();
    for (is_shared, workgroups) in [(false, 120), (true, 1)] {
        let [cells, olds] = run(&gpu, is_shared, workgroups, &[0.0; 5], "old = atomicAdd(cells[i % 5], 1.0hf);");
        assert_eq!(cells, [10.0 * workgroups as f32; 5]);
        assert_same(
            &sorted(olds),
            &Vec::from_iter((0..50 * workgroups).map(|n| (n / 5) as f32)),
            "what each has found",
        );
    }
}

#[test]
fn each_operation_has_its_result_with_and_without_checking() {
    apart([&[], &["--check"]], || {
        let gpu = gpu();
        for is_shared in [false, true] {
            let run = |cells: &[f32], statements| run(&gpu, is_shared, 1, cells, statements);
            assert_eq!(run(&[2048.0, 7.0], "atomicAdd(cells[0], 1.0hf);")[0], [2048.0, 7.0], "each sum is rounded");
            let extremes = "float16_t x = float16_t(i) - 20.0hf; atomicMin(cells[i % 2], x); atomicMax(cells[2], x);";
            assert_eq!(run(&[f32::NAN, -30.0, 0.0], extremes)[0], [-20.0, -30.0, 29.0]);
            assert_eq!(run(&[1.0, 3.0], "atomicMax(cells[1], uint16BitsToHalf(0x7e00us));")[0], [1.0, 3.0]);
            let [cells, olds] = run(&[9.0, 50.0, 9.0], "old = atomicExchange(cells[1], float16_t(i));");
            assert_eq!([cells[0], cells[2]], [9.0; 2]);
            assert_eq!(sorted([&olds, &cells[1..2]].concat()), Vec::from_iter((0..=50u8).map(f32::from)));
            let moves = "old = atomicLoad(cells[1], RELAXED); if (i == 7) atomicStore(cells[0], -old, RELAXED);";
            assert_eq!(run(&[0.0, 2.5], moves), [vec![-2.5, 2.5], vec![2.5; 50]]);
        }
    });
}

#[test]
fn an_atomic_out_of_range_ends_and_changes_nothing() {
    assert_eq!(run(&gpu(), false, 1, &[1.0; 4], "atomicAdd(cells[1000 + i], 1.0hf);")[0], [1.0; 4]);
}
