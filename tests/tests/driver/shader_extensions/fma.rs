//! `VK_KHR_shader_fma`.

use super::{Kernel, gpu_with};
use crate::apart::apart;
use half::f16;
use pumice_tests::*;

/// `OpFmaKHR` of each three operands, whose bits are in the low end of a `u64`.
fn fused(gpu: &Gpu, bits: u32, operands: &[[u64; 3]]) -> Vec<u64> {
    let float = if bits == 32 { "%f32" } else { "%float" };
    let load = |k| format!("%p{k} = OpAccessChain %to_float %triples %n0 %i %n{k} / %v{k} = OpLoad {float} %p{k}\n");
    let kernel = Kernel {
        head:
            "OpCapability FMAKHR / OpCapability Float16 / OpCapability Float64 / OpCapability StorageBuffer16BitAccess
               OpExtension \"SPV_KHR_fma\"",
        listed: "%triples",
        decorations: "OpDecorate %three ArrayStride 8 / OpDecorate %all ArrayStride 24 / OpDecorate %Triples Block
            OpMemberDecorate %Triples 0 Offset 0 / OpDecorate %triples DescriptorSet 0 / OpDecorate %triples Binding 2",
        globals: &format!(
            "{}
             %three = OpTypeArray {float} %n3 / %all = OpTypeRuntimeArray %three / %Triples = OpTypeStruct %all
             %to_triples = OpTypePointer StorageBuffer %Triples / %to_float = OpTypePointer StorageBuffer {float}
             %triples = OpVariable %to_triples StorageBuffer",
            if bits == 32 { String::new() } else { format!("%float = OpTypeFloat {bits}") }
        ),
        body: &format!(
            "{} %sum = OpFmaKHR {float} %v0 %v1 %v2 / OpStore %p0 %sum / %y = OpCopyObject %u32 %x",
            (0..3).map(load).collect::<String>()
        ),
        ..Kernel::default()
    };
    let (triples, words) = (gpu.buffer(operands), || gpu.zeroed::<u32>(operands.len()).storage());
    gpu.compute(&kernel.assemble()).bind([words(), words(), triples.storage()]).run([operands.len() as u32 / 50, 1, 1]);
    triples.read::<[u64; 3]>().into_iter().map(|triple| triple[0]).collect()
}

/// The nearest half, ties to even. The sum is counted in steps of 2⁻⁴⁸, so it is exact.
fn fused_halves(operands: [u64; 3]) -> u64 {
    let steps = |bits: u64| (f16::from_bits(bits as u16).to_f64() * f64::from(1 << 24)) as i128;
    let [a, b, c] = operands.map(steps);
    let sum = a * b + (c << 24);
    let nearest = (0..0x7c00).min_by_key(|&bits| (((steps(bits) << 24) - sum.abs()).abs(), bits & 1)).unwrap();
    nearest | u64::from(sum < 0) << 15
}

fn check(gpu: &Gpu) {
    let words = Random::new(7).words(1200);
    let random = |make: &dyn Fn(f64) -> u64| {
        let value = |word: u32| f64::from(word as i32) / 3e8;
        // Every other addend cancels most of the product.
        let triple =
            |&[a, b, c]: &[u32; 3]| [value(a), value(b), if c % 2 == 0 { value(c) } else { -value(a) * value(b) }];
        Vec::from_iter(words.as_chunks().0.iter().map(|words| triple(words).map(make)))
    };
    // The first product is a tie and its addend is tiny, so that rounding the sum twice goes the wrong way.
    let mut halves = random(&|x| f16::from_f64(x).to_bits().into());
    halves[0] = [683.0, 3.0, 0.5f64.powi(24)].map(|x| f16::from_f64(x).to_bits().into());
    assert_same(&fused(gpu, 16, &halves), &Vec::from_iter(halves.iter().map(|&it| fused_halves(it))), "16 bits");

    let mut singles = random(&|x| (x as f32).to_bits().into());
    singles[0] = [4097.0, 4097.0, 1e-20].map(|x: f32| x.to_bits().into());
    singles[1] = [f32::MAX, 2.0, -f32::MAX].map(|x| x.to_bits().into());
    singles[2] = [f32::INFINITY, 2.0, 1.0].map(|x| x.to_bits().into());
    let single = |bits: &[u64; 3]| {
        let [a, b, c] = bits.map(|it| f32::from_bits(it as u32));
        u64::from(a.mul_add(b, c).to_bits())
    };
    assert_same(&fused(gpu, 32, &singles), &Vec::from_iter(singles.iter().map(single)), "32 bits");

    let doubles = random(&f64::to_bits);
    let double = |bits: &[u64; 3]| {
        let [a, b, c] = bits.map(f64::from_bits);
        a.mul_add(b, c).to_bits()
    };
    assert_same(&fused(gpu, 64, &doubles), &Vec::from_iter(doubles.iter().map(double)), "64 bits");
}

#[test]
fn a_fused_multiply_add_rounds_once_with_and_without_the_instruction() {
    let runs: [&[&str]; 2] = [&[], &["env", "PUMICE_SIMD=baseline"]];
    apart(runs, || check(&gpu_with::<3>(c"VK_KHR_shader_fma", 1_000_579_000)));
}
