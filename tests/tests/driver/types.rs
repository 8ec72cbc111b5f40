//! Integers and floats of other widths than 32 bits, and descriptors and pointers that differ between lanes.

use crate::harness::*;
use pumice_tests::*;

const TYPES: &str = "#extension GL_EXT_shader_explicit_arithmetic_types : require\n";

#[test]
fn narrow_integers_wrap_and_keep_their_sign() {
    let source = "uint f(uint i, uint x) {
        int8_t a = int8_t(x) * int8_t(3) >> 1;
        uint16_t b = uint16_t(x >> 8) + uint16_t(60000);
        int16_t c = int16_t(x >> 16) / (int16_t(i) + int16_t(1));
        return uint(int(a)) ^ uint(b) << 8 ^ uint(int(min(c, int16_t(a)))) * 31u;
    }";
    check_function(&format!("{TYPES}{source}"), |i, x| {
        let (a, b) = ((x as i8).wrapping_mul(3) >> 1, ((x >> 8) as u16).wrapping_add(60000));
        let c = (x >> 16) as i16 / (i as i16 + 1);
        a as u32 ^ u32::from(b) << 8 ^ (c.min(a.into()) as u32).wrapping_mul(31)
    });
}

#[test]
fn wide_integers_survive_divergent_loops_and_private_arrays() {
    let source = "uint f(uint i, uint x) {
        uint64_t table[5] = { 1ul, 2ul, 3ul, 4ul, 5ul };
        uint64_t state = uint64_t(x) << 20;
        for (uint k = 0; k < i % 7; k++) {
            state = state * 6364136223846793005ul + table[(x + k) % 5];
            table[k % 5] = state >> (x % 64);
        }
        return uint(state % (uint64_t(x) + 1ul)) ^ uint(int64_t(state) >> 40);
    }";
    check_function(&format!("{TYPES}{source}"), |i, x| {
        let (mut table, mut state) = ([1, 2, 3, 4, 5], u64::from(x) << 20);
        for k in 0..i % 7 {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(table[(x.wrapping_add(k) % 5) as usize]);
            table[k as usize % 5] = state >> (x % 64);
        }
        (state % (u64::from(x) + 1)) as u32 ^ (state as i64 >> 40) as u32
    });
}

#[test]
fn a_half_that_is_only_moved_keeps_all_its_bits() {
    let (gpu, halves) = (Gpu::new(), Vec::from_iter(0..=u16::MAX));
    for moves in [
        "y = x;",
        "y = i < 70000 + zero ? x : float16_t(0);",
        "if (zero == 0) y = halves[i];",
        "for (uint k = 0; k <= zero; k++) { y = x; x = halves[k]; }",
        "float16_t list[4]; list[i % 4] = x; y = list[(i + zero) % 4];",
        "row[i % 64] = x; barrier(); y = row[i % 64 + zero];",
        "y = unpackFloat2x16(packFloat2x16(f16vec2(y, x))).y;",
    ] {
        let source = format!(
            "{TYPES}layout(local_size_x = 64) in;
             layout(binding = 0) buffer Halves {{ float16_t halves[]; }};
             layout(binding = 1) buffer Copies {{ float16_t copies[]; }};
             shared float16_t row[64];
             void main() {{
                 uint i = gl_GlobalInvocationID.x, zero = gl_WorkGroupID.y;
                 float16_t x = halves[i], y = float16_t(1);
                 {moves}
                 copies[i] = y;
             }}"
        );
        let (shader, copies) = (Spirv::compute(&source), gpu.zeroed::<u16>(halves.len()));
        gpu.compute(&shader).bind([gpu.buffer(&halves).storage(), copies.storage()]).run([1024, 1, 1]);
        assert_same(&copies.read(), &halves, moves);
    }
}

#[test]
fn bytes_and_halves_are_stored_without_touching_their_neighbours() {
    let source = "layout(local_size_x = 50) in;
        layout(binding = 0) buffer Bytes { uint8_t bytes[]; };
        layout(binding = 1) buffer Halves { float16_t halves[]; };
        void main() {
            uint i = gl_GlobalInvocationID.x;
            if (i % 3 != 0) bytes[i] += uint8_t(200);
            halves[i] *= float16_t(-2);
        }";
    let gpu = Gpu::new();
    for lanes in gpu.subgroup_sizes(&LANE_COUNTS) {
        // From the smallest normal half on, doubling adds one to the exponent.
        let (bytes, halves): (Vec<u8>, Vec<u16>) = (0..104).map(|i| (i as u8, 0x0400 + 251 * i)).unzip();
        let buffers = [gpu.buffer(&bytes), gpu.buffer(&halves)];
        gpu.compute(&Spirv::compute(&format!("{TYPES}{source}")))
            .bind(buffers.map(|it| it.storage()))
            .subgroup_size(lanes)
            .run([2, 1, 1]);
        let expected: Vec<u8> =
            bytes.iter().map(|&i| if i < 100 && i % 3 != 0 { i.wrapping_add(200) } else { i }).collect();
        assert_same(&buffers[0].read(), &expected, "bytes");
        let expected: Vec<u16> =
            (0..).zip(halves).map(|(i, bits)| if i < 100 { (bits + 0x0400) | 0x8000 } else { bits }).collect();
        assert_same(&buffers[1].read(), &expected, "halves");
    }
}

#[test]
fn wide_atomics_lose_no_update_between_threads() {
    let source = "#extension GL_EXT_shader_atomic_int64 : require
        layout(local_size_x = 64) in;
        layout(binding = 0) buffer Totals { uint64_t sum; uint64_t most; };
        void main() {
            uint64_t value = uint64_t(gl_GlobalInvocationID.x) << 24;
            atomicAdd(sum, value);
            atomicMax(most, value);
        }";
    let gpu = Gpu::new();
    let totals = gpu.zeroed::<u64>(2);
    gpu.compute(&Spirv::compute(&format!("{TYPES}{source}"))).bind([totals.storage()]).run([4096, 1, 1]);
    let count = 64 * 4096;
    assert_eq!(totals.read::<u64>(), [(count * (count - 1) / 2) << 24, (count - 1) << 24]);
}

#[test]
fn each_lane_can_choose_its_own_buffer_and_image() {
    let source = "#extension GL_EXT_nonuniform_qualifier : require
        layout(local_size_x = 50) in;
        layout(binding = 0) readonly buffer Tables { uint table[]; } tables[3];
        layout(binding = 1, r32ui) readonly uniform uimage2D images[2];
        layout(binding = 2) buffer Outputs { uint outputs[]; };
        void main() {
            uint i = gl_GlobalInvocationID.x;
            outputs[i] = tables[nonuniformEXT(i % 3)].table[i / 25] + imageLoad(images[nonuniformEXT(i / 5 % 2)], ivec2(0)).x;
        }";
    let gpu = Gpu::new();
    let tables = Binding::array([[1u32, 2], [10, 20], [100, 200]].map(|table| gpu.buffer(&table).storage()));
    let image = || gpu.image(vk::Format::R32_UINT, [1, 1]).usage(vk::ImageUsageFlags::STORAGE);
    let images = Binding::array([1000u32, 5000].map(|texel| image().with(&[texel]).storage()));
    let outputs = gpu.zeroed::<u32>(50);
    gpu.compute(&Spirv::compute(source)).bind([tables, images, outputs.storage()]).run([1, 1, 1]);
    let expected: Vec<u32> =
        (0..50).map(|i| 10u32.pow(i % 3) * (1 + i / 25) + [1000, 5000][i as usize / 5 % 2]).collect();
    assert_same(&outputs.read(), &expected, "the sums");
}

#[test]
fn workgroup_memory_can_start_as_zeros() {
    let source = "#extension GL_EXT_null_initializer : require
        shared uint counts[300] = {};
        uint f(uint i, uint x) {
            uint before = counts[299 - i % 50];
            barrier();
            counts[250 + i % 50] = x;
            return before + i;
        }";
    check_function(source, |i, _| i);
}
