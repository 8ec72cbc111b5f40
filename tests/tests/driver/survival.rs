//! Shaders whose results are undefined or whose demands are large must not harm the process or other data.
//!
//! These are promises of Pumice's own. Other drivers may crash here.

use crate::harness::*;
use pumice_tests::*;

/// An index that is in range in every third invocation, and wild in the rest.
const WILD: &str = "uint wild(uint i, uint x, uint length) {
    return i % 3 == 0 ? x % length : i % 3 == 1 ? x | 0x10000 : uint[](length, 0x3fffffff, 0x40000000, ~0u)[x % 4];
}";

#[test]
fn buffer_accesses_out_of_range_stay_within_the_descriptor() {
    let gpu = Gpu::new();
    for index in ["i + offset", "offset", "i * 0x01000193 + offset"] {
        let shader = Spirv::compute(&format!(
            "layout(local_size_x = 64) in;
             layout(binding = 0) buffer Words {{ uint words[]; }};
             layout(binding = 1) buffer Seen {{ uint seen[]; }};
             layout(push_constant) uniform P {{ uint offset; }};
             void main() {{
                 uint i = gl_GlobalInvocationID.x, at = {index};
                 seen[i] |= words[at];
                 words[at] = 1;
                 seen[i] |= atomicOr(words[at], 1);
             }}"
        ));
        const GUARD: u32 = 0xffff_0000;
        let mut contents = [GUARD; 256];
        contents[64..101].fill(0);
        let (words, seen) = (gpu.buffer(&contents), gpu.zeroed::<u32>(128));
        let pipeline = gpu
            .compute(&shader)
            .bind([words.range(vk::DescriptorType::STORAGE_BUFFER, 256, 37 * 4), seen.storage()])
            .build();
        for offset in [0u32, 30, 37, 1 << 20, (1 << 30) - 5, (1 << 31) - 5, u32::MAX - 5] {
            gpu.run(|commands| commands.bind(&pipeline).push(&offset).dispatch([2, 1, 1]));
        }
        let after = words.read::<u32>();
        assert_eq!(after[64], 1, "words[{index}] was not written in range");
        assert!(after[..64].iter().chain(&after[101..]).all(|&word| word == GUARD), "words[{index}] wrote outside");
        assert!(seen.read::<u32>().iter().all(|&word| word <= 1), "words[{index}] read outside");
    }
}

#[test]
fn private_indices_out_of_range_leave_other_invocations_alone() {
    check_function(
        &format!(
            "{WILD}
             uint f(uint i, uint x) {{
                 uint table[6] = uint[](1, 2, 3, 4, 5, 6), at = wild(i, x, 6);
                 uvec4 v = uvec4(0);
                 table[at] += 10;
                 v[wild(i, x, 4)] = table[at];
                 return i % 3 == 0 ? v.x + v.y + v.z + v.w : 0;
             }}"
        ),
        |i, x| if i % 3 == 0 { x % 6 + 11 } else { 0 },
    );
}

#[test]
fn shared_indices_out_of_range_are_survived() {
    check_function(
        &format!(
            "{WILD}
             shared uint cells[10];
             uint f(uint i, uint x) {{
                 cells[wild(i, x, 10)] = x;
                 barrier();
                 uint stray = cells[wild(i + 1, x, 10)] + atomicAdd(cells[wild(i + 2, x, 10)], 1);
                 barrier();
                 cells[i % 10] = stray;
                 barrier();
                 cells[i % 10] = i % 10;
                 barrier();
                 return cells[x % 10];
             }}"
        ),
        |_, x| x % 10,
    );
}

#[test]
fn division_by_zero_and_overflow_leave_other_lanes_right() {
    let shader = Spirv::compute(
        "layout(local_size_x = 4) in;
         layout(binding = 0) buffer Inputs { ivec2 pairs[]; };
         layout(binding = 1) buffer Outputs { ivec4 outputs[]; };
         ivec4 divide(ivec2 p) { return ivec4(p.x / p.y, p.x % p.y, uint(p.x) / uint(p.y), uint(p.x) % uint(p.y)); }
         void main() {
             uint i = gl_GlobalInvocationID.x;
             outputs[i] = divide(pairs[i % 4]);
             outputs[16 + gl_WorkGroupID.x] = divide(pairs[gl_WorkGroupID.x]);
         }",
    );
    let outputs: Vec<[i32; 4]> = Gpu::new().run_kernel(&shader, 4, &[[7, 0], [i32::MIN, -1], [0, 0], [17, 5]], 20);
    assert_eq!([outputs[3], outputs[19]], [[3, 2, 3, 2]; 2]);
}

#[test]
fn unwritten_descriptors_read_as_zero() {
    use vk::DescriptorType as Type;
    let gpu = Gpu::new();
    gpu.excuse(&["VUID-vkCmdDispatch-None-02699"]);
    let shader = Spirv::compute(
        "layout(local_size_x = 8) in;
         layout(binding = 0) buffer Outputs { float outputs[]; };
         layout(binding = 1) buffer Storage { float stored[]; };
         layout(binding = 2) uniform Uniform { float constant; };
         layout(binding = 3) uniform sampler2D sampled;
         layout(binding = 4, r32f) uniform image2D image;
         layout(binding = 5) uniform samplerBuffer texels;
         void main() {
             int i = int(gl_LocalInvocationIndex);
             outputs[i] = 1.0 + stored[i] + constant + textureLod(sampled, vec2(i), 0.0).r + imageLoad(image, ivec2(i)).r
                 + texelFetch(texels, i).r;
             stored[i] = 1.0;
             imageStore(image, ivec2(i), vec4(1.0));
         }",
    );
    let outputs = gpu.zeroed::<f32>(8);
    let unwritten = [
        Type::STORAGE_BUFFER,
        Type::UNIFORM_BUFFER,
        Type::COMBINED_IMAGE_SAMPLER,
        Type::STORAGE_IMAGE,
        Type::UNIFORM_TEXEL_BUFFER,
    ];
    gpu.compute(&shader).bind([&[outputs.storage()][..], &unwritten.map(Binding::unwritten)].concat()).run([1, 1, 1]);
    assert_eq!(outputs.read::<f32>(), [1.0; 8]);
}

#[test]
fn wild_image_coordinates_are_survived() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(local_size_x = 6) in;
         layout(binding = 0) buffer Data { vec4 data[]; };
         layout(binding = 1) uniform sampler2D sampled;
         void main() {
             vec4 at = data[gl_LocalInvocationIndex];
             data[gl_LocalInvocationIndex] = textureLod(sampled, at.xy, at.z) + texelFetch(sampled, ivec2(at.xy), int(at.z));
         }",
    );
    let data = gpu.buffer(&[0.0, 1e30, -1e9, 70000.0, f32::INFINITY, f32::NAN].map(|x| [x; 4]));
    let image = gpu.image(vk::Format::R8G8B8A8_UNORM, [3, 3]).with(&[u32::MAX; 9]);
    let sampler = gpu.sampler(sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT));
    gpu.compute(&shader).bind([data.storage(), image.sampled(sampler)]).run([1, 1, 1]);
    assert_close(&data.read::<f32>()[..4], &[2.0; 4], 1e-3, "the lane in range");
}

#[test]
fn each_invocation_may_have_64_kib_of_private_arrays() {
    check_function(
        "uint f(uint i, uint x) {
             uint table[16384];
             for (uint k = 0; k < 16384; k++) table[(k + x) % 16384] = k + i;
             barrier();
             return table[0] + table[(x >> 14) % 16384];
         }",
        |i, x| [0, x >> 14].iter().map(|at| at.wrapping_sub(x) % 16384 + i).sum(),
    );
}

#[test]
fn loops_have_no_cap() {
    check_function(
        "uint f(uint i, uint x) {
             for (uint k = 0; k < (i % 67 == 0 ? 3000000 : 10); k++) x = x * 1664525 + k;
             return x;
         }",
        |i, x| (0..if i % 67 == 0 { 3_000_000 } else { 10 }).fold(x, |x, k| x.wrapping_mul(1664525).wrapping_add(k)),
    );
}
