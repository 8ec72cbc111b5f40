//! Invocation IDs, shared memory, barriers and atomics.

use crate::harness::*;
use pumice_tests::*;

#[test]
fn ids_cover_a_three_dimensional_indirect_dispatch() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(local_size_x = 3, local_size_y = 5, local_size_z = 2) in;
         layout(binding = 0) buffer Outputs { uvec4 outputs[]; };
         uint digits(uvec3 v) { return v.x + 10 * v.y + 100 * v.z; }
         void main() {
             uvec3 id = gl_GlobalInvocationID;
             outputs[(id.z * 10 + id.y) * 12 + id.x] = uvec4(
                 digits(gl_LocalInvocationID), digits(gl_WorkGroupID), digits(gl_NumWorkGroups), gl_LocalInvocationIndex);
         }",
    );
    let (outputs, arguments) = (gpu.zeroed::<[u32; 4]>(720), gpu.buffer(&[0u32, 4, 2, 3]));
    let pipeline = gpu.compute(&shader).bind([outputs.storage()]).build();
    gpu.run(|commands| commands.bind(&pipeline).dispatch_indirect(arguments, 4));
    let ids = |i: u32| {
        let (x, y, z) = (i % 12, i / 12 % 10, i / 120);
        [
            x % 3 + 10 * (y % 5) + 100 * (z % 2),
            x / 3 + 10 * (y / 5) + 100 * (z / 2),
            324,
            x % 3 + 3 * (y % 5) + 15 * (z % 2),
        ]
    };
    assert_same(&outputs.read(), &(0..720).map(ids).collect::<Vec<_>>(), "IDs");
}

#[test]
fn barriers_in_a_loop_order_a_prefix_sum() {
    check_function(
        "shared uint sums[50];
         uint f(uint i, uint x) {
             uint lane = gl_LocalInvocationIndex;
             sums[lane] = i;
             for (uint step = 1; step < 50; step *= 2) {
                 barrier();
                 uint before = lane >= step ? sums[lane - step] : 0;
                 barrier();
                 sums[lane] += before;
             }
             return sums[lane];
         }",
        |i, _| (i / 50 * 50..=i).sum(),
    );
}

#[test]
fn private_values_live_across_barriers_in_calls_and_branches() {
    check_function(
        "shared uint slots[50];
         uint mirror(uint value) {
             barrier();
             slots[gl_LocalInvocationIndex] = value;
             barrier();
             return slots[49 - gl_LocalInvocationIndex];
         }
         uint f(uint i, uint x) {
             uint kept[4] = uint[](x, x >> 1, x >> 2, x >> 3);
             uint value = mirror(i);
             if (gl_WorkGroupID.x % 2 == 1) value = mirror(value + 1000);
             return value ^ kept[i % 4];
         }",
        |i, x| (if i / 50 % 2 == 1 { i + 1000 } else { i / 50 * 50 + 49 - i % 50 }) ^ x >> (i % 4),
    );
}

#[test]
fn atomics_combine_all_invocations_in_buffers_and_shared_memory() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(local_size_x = 64) in;
         struct Totals { uint sum, least, most, all_of, any_of, parity; int signed_least, signed_most; };
         layout(binding = 0) buffer Inputs { uint inputs[]; };
         layout(binding = 1) buffer Outputs { Totals direct; Totals groups[]; };
         shared Totals local;
         #define COMBINE(t) atomicAdd(t.sum, x); atomicMin(t.least, x); atomicMax(t.most, x); \\
             atomicAnd(t.all_of, x | 0xff00); atomicOr(t.any_of, x & 0xff00); atomicXor(t.parity, x); \\
             atomicMin(t.signed_least, int(x)); atomicMax(t.signed_most, int(x));
         void main() {
             uint x = inputs[gl_GlobalInvocationID.x];
             if (gl_LocalInvocationIndex == 0) local = groups[gl_WorkGroupID.x];
             barrier();
             if (x % 3 != 0) { COMBINE(direct) COMBINE(local) }
             barrier();
             if (gl_LocalInvocationIndex == 0) groups[gl_WorkGroupID.x] = local;
         }",
    );
    let start = [0, u32::MAX, 0, u32::MAX, 0, 0, 0, 0];
    let combine = |t: [u32; 8], &x: &u32| {
        let (least, most) = ((t[6] as i32).min(x as i32) as u32, (t[7] as i32).max(x as i32) as u32);
        [t[0].wrapping_add(x), t[1].min(x), t[2].max(x), t[3] & (x | 0xff00), t[4] | x & 0xff00, t[5] ^ x, least, most]
    };
    let (words, outputs) = (Random::new(1).words(64 * 500), gpu.buffer(&[start; 501]));
    gpu.compute(&shader).bind([gpu.buffer(&words).storage(), outputs.storage()]).run([500, 1, 1]);
    let parts = std::iter::once(&words[..]).chain(words.chunks(64));
    let expected: Vec<_> = parts.map(|part| part.iter().filter(|&x| x % 3 != 0).fold(start, combine)).collect();
    assert_same(&outputs.read(), &expected, "totals");
}

#[test]
fn atomics_return_each_earlier_value_once() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(local_size_x = 32) in;
         layout(binding = 0) coherent buffer Counters { uint added, exchanged, swapped; };
         layout(binding = 1) buffer Outputs { uint outputs[][3]; };
         void main() {
             uint i = gl_GlobalInvocationID.x, guess = 0, seen;
             while ((seen = atomicCompSwap(swapped, guess, guess + 1)) != guess) guess = seen;
             outputs[i] = uint[](atomicAdd(added, 1), atomicExchange(exchanged, i + 1), seen);
         }",
    );
    let (counters, outputs) = (gpu.zeroed::<u32>(3), gpu.zeroed::<[u32; 3]>(2048));
    gpu.compute(&shader).bind([counters.storage(), outputs.storage()]).run([64, 1, 1]);
    for (k, last) in counters.read::<u32>().into_iter().enumerate() {
        let mut seen: Vec<u32> = outputs.read::<[u32; 3]>().iter().map(|values| values[k]).chain([last]).collect();
        seen.sort_unstable();
        assert_same(&seen, &(0..=2048).collect::<Vec<_>>(), format_args!("counter {k}"));
    }
}

#[test]
fn lanes_that_share_some_addresses_each_see_a_count_of_their_own() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(local_size_x = 64) in;
         layout(binding = 0) buffer Bins { uint bins[]; };
         layout(binding = 1) buffer Counts { uint counts[]; };
         layout(binding = 2) buffer Seen { uint seen[]; };
         void main() {
             uint i = gl_GlobalInvocationID.x;
             if (i % 7 != 0) seen[i] = atomicAdd(counts[bins[i]], 1);
         }",
    );
    for count in [1, 3, 20, 1000] {
        let mut random = Random::new(count.into());
        let bins: Vec<u32> = (0..6400).map(|_| random.below(count)).collect();
        let (counts, seen) = (gpu.zeroed::<u32>(count as usize), gpu.zeroed::<u32>(bins.len()));
        gpu.compute(&shader).bind([gpu.buffer(&bins).storage(), counts.storage(), seen.storage()]).run([100, 1, 1]);
        let (mut by_bin, seen) = (vec![Vec::new(); count as usize], seen.read::<u32>());
        (0..bins.len()).filter(|i| i % 7 != 0).for_each(|i| by_bin[bins[i] as usize].push(seen[i]));
        for (mut seen, total) in by_bin.into_iter().zip(counts.read::<u32>()) {
            seen.sort_unstable();
            assert_eq!(seen, (0..total).collect::<Vec<_>>());
        }
    }
}

#[test]
fn dispatches_wait_for_those_whose_ranges_they_share() {
    const WORDS: usize = 1024;
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(local_size_x = 64) in;
         layout(binding = 0) readonly buffer From { uint from[]; };
         layout(binding = 1) buffer To { uint to[]; };
         void main() {
             uint i = gl_GlobalInvocationID.x, x = from[1023 - i];
             for (uint k = 0; k < 200; k++) x = x * 5 + k;
             to[i] += x;
         }",
    );
    let (mut random, bytes) = (Random::new(1), 4 * WORDS as u64);
    let mut expected = random.words(6 * WORDS);
    let buffer = gpu.buffer(&expected);
    let part = |index: usize| buffer.range(vk::DescriptorType::STORAGE_BUFFER, index as u64 * bytes, bytes);
    let pipeline = gpu.compute(&shader).bind([part(0), part(1)]).build();
    let mut sets = Vec::new();
    for _ in 0..300 {
        let from = random.below(6) as usize;
        let to = (from + 1 + random.below(5) as usize) % 6;
        sets.push(gpu.descriptor_set(&[part(from), part(to)]));
        for i in 0..WORDS {
            let x = (0..200).fold(expected[from * WORDS + 1023 - i], |x, k| x.wrapping_mul(5).wrapping_add(k));
            expected[to * WORDS + i] = expected[to * WORDS + i].wrapping_add(x);
        }
    }
    gpu.run(|commands| {
        sets.iter().for_each(|&set| commands.bind(&pipeline).bind_set(0, set, &[]).dispatch([16, 1, 1]))
    });
    assert_same(&buffer.read::<u32>(), &expected, "words");
}
