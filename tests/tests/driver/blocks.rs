//! Blocks, descriptors and specialisation constants.

use pumice_tests::*;
use vk::DescriptorType;

/// A buffer in which each word holds its own index, so that a load shows its address.
fn counting(gpu: &Gpu) -> Buffer<'_> {
    gpu.buffer(&(0..256).map(|i| i as f32).collect::<Vec<_>>())
}

#[test]
fn blocks_follow_their_offsets_strides_and_matrix_order() {
    let gpu = Gpu::new();
    let members = "float a; vec3 b; float c[2]; mat2 d; layout(row_major) mat2 e; vec2 f;";
    let shader = Spirv::compute(&format!(
        "layout(binding = 0, std140) uniform U {{ {members} }} u;
         layout(binding = 1, std430) buffer S {{ {members} }} s;
         layout(push_constant) uniform P {{ {members} }} p;
         layout(binding = 2) buffer Outputs {{ float outputs[3][6]; }};
         #define READ(x) float[](x.a, x.b.z, x.c[1], x.d[1][0], x.e[1][0], x.f.y)
         void main() {{ outputs[0] = READ(u); outputs[1] = READ(s); outputs[2] = READ(p); }}"
    ));
    let (data, outputs) = (counting(&gpu), gpu.zeroed::<f32>(18));
    let pipeline = gpu.compute(&shader).bind([data.uniform(), data.storage(), outputs.storage()]).build();
    let push: [f32; 32] = std::array::from_fn(|i| i as f32);
    gpu.run(|commands| commands.bind(&pipeline).push(&push).dispatch([1, 1, 1]));
    let (std140, std430) = ([0.0, 6.0, 12.0, 20.0, 25.0, 33.0], [0.0, 6.0, 8.0, 12.0, 15.0, 19.0]);
    assert_eq!(outputs.read::<[f32; 6]>(), [std140, std430, std430]);
}

#[test]
fn descriptor_ranges_and_dynamic_offsets_move_the_block() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(set = 0, binding = 0) buffer Outputs { vec4 outputs; };
         layout(set = 1, binding = 0) buffer S { float head; float tail[]; };
         layout(set = 1, binding = 1) uniform U { float value; };
         void main() { outputs = vec4(head, tail.length(), tail[2], value); }",
    );
    let (data, outputs) = (counting(&gpu), gpu.zeroed::<f32>(4));
    let inputs = [
        data.range(DescriptorType::STORAGE_BUFFER_DYNAMIC, 256, 40),
        data.range(DescriptorType::UNIFORM_BUFFER_DYNAMIC, 0, 16),
    ];
    let pipeline = gpu.compute(&shader).bind([outputs.storage()]).bind(inputs).build();
    gpu.run(|commands| commands.bind(&pipeline).bind_set(1, pipeline.sets[1], &[256, 768]).dispatch([1, 1, 1]));
    assert_eq!(outputs.read::<f32>(), [128.0, 9.0, 131.0, 192.0]);
}

#[test]
fn descriptor_arrays_take_a_uniform_index() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(binding = 0) buffer Part { uint value; } parts[3];
         void main() { parts[gl_WorkGroupID.x].value += gl_WorkGroupID.x; }",
    );
    let parts = [10u32, 20, 30].map(|value| gpu.buffer(&[value]));
    gpu.compute(&shader).bind([Binding::array(parts.iter().map(Buffer::storage))]).run([3, 1, 1]);
    assert_eq!(parts.map(|part| part.read::<u32>()[0]), [10, 21, 32]);
}

#[test]
fn each_dispatch_sees_the_push_constants_recorded_before_it() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(binding = 0) buffer Total { uint total; };
         layout(push_constant) uniform P { uint digit; };
         void main() { total = total * 10 + digit; }",
    );
    let total = gpu.zeroed::<u32>(1);
    let pipeline = gpu.compute(&shader).bind([total.storage()]).build();
    gpu.run(|commands| (1..=5u32).for_each(|digit| commands.bind(&pipeline).push(&digit).dispatch([1, 1, 1])));
    assert_eq!(total.read::<u32>(), [12345]);
}

#[test]
fn specialisation_sets_values_array_lengths_and_the_workgroup_size() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(local_size_x = 1, local_size_x_id = 0) in;
         layout(constant_id = 1) const int COUNT = 2;
         layout(constant_id = 2) const float SCALE = 1.0;
         layout(constant_id = 3) const bool NEGATE = false;
         const int LENGTH = COUNT * 2 + (NEGATE ? 1 : 0);
         layout(binding = 0) buffer Outputs { float outputs[]; };
         void main() {
             float table[LENGTH];
             for (int k = 0; k < LENGTH; k++) table[k] = SCALE * k;
             float value = table[LENGTH - 1 - gl_LocalInvocationID.x];
             outputs[gl_LocalInvocationID.x] = NEGATE ? -value : value;
         }",
    );
    let outputs = gpu.zeroed::<f32>(4);
    let kernel = || gpu.compute(&shader).bind([outputs.storage()]);
    kernel().run([1, 1, 1]);
    assert_eq!(outputs.read::<f32>(), [3.0, 0.0, 0.0, 0.0]);
    kernel().specialise(0, 3u32).specialise(1, 5).specialise(2, 0.5f32).specialise(3, vk::TRUE).run([1, 1, 1]);
    assert_eq!(outputs.read::<f32>(), [-5.0, -4.5, -4.0, 0.0]);
}

#[test]
fn a_texel_buffer_is_converted_into_a_storage_image() {
    let gpu = Gpu::new();
    let shader = Spirv::compute(
        "layout(local_size_x = 5, local_size_y = 3) in;
         layout(binding = 0) uniform samplerBuffer texels;
         layout(binding = 1, rgba32f) uniform image2D image;
         void main() {
             ivec2 at = ivec2(gl_LocalInvocationID.xy);
             imageStore(image, at, imageLoad(image, at) + texelFetch(texels, at.y * imageSize(image).x + at.x));
         }",
    );
    let texels = gpu
        .buffer(&(0..60).collect::<Vec<u8>>())
        .texels(DescriptorType::UNIFORM_TEXEL_BUFFER, vk::Format::R8G8B8A8_UNORM);
    let image =
        gpu.image(vk::Format::R32G32B32A32_SFLOAT, [5, 3]).usage(vk::ImageUsageFlags::STORAGE).with(&[2f32; 60]);
    gpu.compute(&shader).bind([texels, image.storage()]).run([1, 1, 1]);
    let expected: Vec<f32> = (0..60).map(|byte| 2.0 + byte as f32 / 255.0).collect();
    assert_close(image.read::<[f32; 4]>(0).as_flattened(), &expected, 1e-6, "texels");
}
