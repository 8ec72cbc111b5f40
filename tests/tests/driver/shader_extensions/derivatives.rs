//! `VK_KHR_compute_shader_derivatives`.

use super::Features;
use crate::apart::apart;
use crate::harness::LANE_COUNTS;
use pumice_tests::*;

#[derive(Clone, Copy, Debug)]
enum Group {
    Quads,
    Linear,
}

const SHAPES: [(Group, [u32; 3]); 6] = [
    (Group::Quads, [2, 2, 1]),
    (Group::Quads, [8, 8, 1]),
    (Group::Quads, [6, 2, 3]),
    (Group::Quads, [16, 4, 2]),
    (Group::Linear, [32, 1, 1]),
    (Group::Linear, [3, 4, 3]),
];

impl Group {
    /// The local invocation indices of the quad that holds one, and its place among them.
    fn quad(self, width: u32, index: u32) -> ([u32; 4], usize) {
        let (first, row) = match self {
            Self::Quads => (index - index % 2 - index / width % 2 * width, width),
            Self::Linear => (index & !3, 2),
        };
        let quad = [first, first + 1, first + row, first + row + 1];
        (quad, quad.iter().position(|&it| it == index).unwrap())
    }
}

fn gpu() -> Gpu {
    let mut features = Features::<2>::new(1_000_201_000);
    Gpu::builder()
        .with(Extension::MeshShader)
        .extension(c"VK_KHR_compute_shader_derivatives")
        .features(&mut features)
        .build()
}

/// glslang 12 knows only NVIDIA's extension, whose numbers are the same and whose name takes as many words.
fn kernel(group: Group, [x, y, z]: [u32; 3], source: &str) -> Spirv {
    let layout = format!("derivative_group_{}NV", format!("{group:?}").to_lowercase());
    let mut shader = Spirv::glsl(
        Stage::Compute,
        SpirvVersion::V1_5,
        &format!(
            "#extension GL_NV_compute_shader_derivatives : require
             layout(local_size_x = {x}, local_size_y = {y}, local_size_z = {z}) in; layout({layout}) in;
             #define i gl_LocalInvocationIndex
             {source}"
        ),
    );
    let (old, new) = (b"SPV_NV_compute_shader_derivatives\0", b"SPV_KHR_compute_shader_derivatives");
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut shader.0);
    let at = bytes.windows(old.len()).position(|it| it == old).unwrap();
    bytes[at..][..new.len()].copy_from_slice(new);
    shader
}

fn values(count: u32) -> Vec<f32> {
    Random::new(3).words(count as usize).into_iter().map(|word| (word % 1000) as f32).collect()
}

fn check_differences(gpu: &Gpu) {
    let source = "layout(binding = 0) buffer Values { float values[]; };
        layout(binding = 1) buffer Results { float results[][8]; };
        shared float copies[512];
        void main() {
            copies[i] = values[i];
            barrier();
            float v = copies[i];
            results[i] = float[](dFdxFine(v), dFdyFine(v), dFdxCoarse(v), dFdyCoarse(v), fwidthFine(v),
                gl_LocalInvocationID.x, gl_LocalInvocationID.y, gl_LocalInvocationID.z);
        }";
    for (group, size @ [width, height, depth]) in SHAPES {
        let (shader, values) = (kernel(group, size, source), values(width * height * depth));
        let expected = Vec::from_iter((0..values.len() as u32).map(|i| {
            let (quad, own) = group.quad(width, i);
            let v = quad.map(|index| values[index as usize]);
            let (dx, dy) = (v[own | 1] - v[own & 2], v[own | 2] - v[own & 1]);
            let [x, y, z] = [i % width, i / width % height, i / width / height].map(|id| id as f32);
            [dx, dy, v[1] - v[0], v[2] - v[0], dx.abs() + dy.abs(), x, y, z]
        }));
        for lanes in gpu.subgroup_sizes(&LANE_COUNTS).into_iter().map(Some).chain([None]) {
            let results = gpu.zeroed::<[f32; 8]>(values.len());
            let run = gpu.compute(&shader).bind([gpu.buffer(&values).storage(), results.storage()]);
            lanes.into_iter().fold(run, |run, lanes| run.subgroup_size(lanes)).run([1, 1, 1]);
            assert_same(&results.read(), &expected, format_args!("{group:?} of {size:?}, {lanes:?} lanes"));
        }
    }
}

#[test]
fn derivatives_are_differences_within_a_quad_of_invocations() {
    check_differences(&gpu());
}

#[test]
fn checking_finds_no_race_between_invocations_in_quads() {
    apart([&["--check"]], || check_differences(&gpu()));
}

#[test]
fn an_implicit_level_of_detail_follows_the_quad_before_and_after_a_variant_is_compiled() {
    let gpu = gpu();
    let image = gpu.image(vk::Format::R32_SFLOAT, [16, 16]).mipmapped().build();
    (0..5).for_each(|level| image.write(level, &vec![level as f32; 256 >> (2 * level)]));
    let info = sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT).max_lod(vk::LOD_CLAMP_NONE);
    let source = "layout(binding = 0) buffer Points { vec2 points[]; };
        layout(binding = 1) buffer Results { vec2 results[]; };
        layout(binding = 2) uniform sampler2D image;
        void main() {
            vec2 levels = vec2(texture(image, points[i]).x, texture(image, points[i], 1.0).x);
            if (gl_WorkGroupID.x == gl_NumWorkGroups.x - 1) results[i] = levels;
        }";
    for (group, size @ [width, height, depth]) in [SHAPES[1], SHAPES[2], SHAPES[5]] {
        // Each quad has its own level, which one of its two axes decides.
        let level = |i| group.quad(width, i).0[0] / 2 % 3 + 1;
        let point = |i| {
            let (own, step) = (group.quad(width, i).1, (1 << level(i)) as f32 / 16.0);
            [0.0, (if level(i) == 2 { own & 1 } else { own >> 1 }) as f32 * step]
        };
        let (shader, invocations) = (kernel(group, size, source), 0..width * height * depth);
        let points = gpu.buffer(&Vec::from_iter(invocations.clone().map(point)));
        let expected = Vec::from_iter(invocations.map(|i| [level(i) as f32, level(i) as f32 + 1.0]));
        for workgroups in [1, 60_000] {
            let results = gpu.zeroed::<[f32; 2]>(expected.len());
            let bindings = [points.storage(), results.storage(), image.sampled(gpu.sampler(info))];
            gpu.compute(&shader).bind(bindings).run([workgroups, 1, 1]);
            assert_same(&results.read(), &expected, format_args!("{group:?} of {size:?}, {workgroups} workgroups"));
        }
    }
}

/// A task or mesh shader of 4×2 invocations that stores the vertical derivative of its index's square at a binding.
fn mesh_stage(stage: Stage, binding: u32) -> Spirv {
    let (model, modes, end) = match stage {
        Stage::Task => ("TaskEXT", "", "OpEmitMeshTasksEXT %n1 %n1 %n1"),
        _ => (
            "MeshEXT",
            "OpExecutionMode %main OutputPoints / OpExecutionMode %main OutputVertices 1
             OpExecutionMode %main OutputPrimitivesEXT 1",
            "OpSetMeshOutputsEXT %n0 %n0 / OpReturn",
        ),
    };
    let text = format!(
        "OpCapability MeshShadingEXT / OpCapability ComputeDerivativeGroupQuadsKHR
         OpExtension \"SPV_EXT_mesh_shader\" / OpExtension \"SPV_KHR_compute_shader_derivatives\"
         OpMemoryModel Logical GLSL450 / OpEntryPoint {model} %main \"main\" %index %results
         OpExecutionMode %main LocalSize 4 2 1 / OpExecutionMode %main DerivativeGroupQuadsKHR / {modes}
         OpDecorate %index BuiltIn LocalInvocationIndex / OpDecorate %floats ArrayStride 4 / OpDecorate %Block Block
         OpMemberDecorate %Block 0 Offset 0 / OpDecorate %results DescriptorSet 0 / OpDecorate %results Binding {binding}
         %void = OpTypeVoid / %procedure = OpTypeFunction %void / %u32 = OpTypeInt 32 0 / %f32 = OpTypeFloat 32
         %n0 = OpConstant %u32 0 / %n1 = OpConstant %u32 1 / %floats = OpTypeRuntimeArray %f32 / %Block = OpTypeStruct %floats
         %to_block = OpTypePointer StorageBuffer %Block / %to_float = OpTypePointer StorageBuffer %f32
         %to_index = OpTypePointer Input %u32 / %index = OpVariable %to_index Input / %results = OpVariable %to_block StorageBuffer
         %main = OpFunction %void None %procedure / %start = OpLabel
         %i = OpLoad %u32 %index / %square = OpIMul %u32 %i %i / %v = OpConvertUToF %f32 %square / %dy = OpDPdy %f32 %v
         %result = OpAccessChain %to_float %results %n0 %i / OpStore %result %dy / {end} / OpFunctionEnd"
    );
    Spirv::assemble(SpirvVersion::V1_5, &text.replace(" / ", "\n"))
}

#[test]
fn task_and_mesh_shaders_have_derivatives() {
    let gpu = gpu();
    let (task, mesh, fragment) =
        (mesh_stage(Stage::Task, 0), mesh_stage(Stage::Mesh, 1), Spirv::fragment("void main() {}"));
    let (target, results) = (gpu.target([4, 4]).rgba32f().build(), [(); 2].map(|()| gpu.zeroed::<f32>(8)));
    let pipeline =
        gpu.mesh_graphics(&target, &mesh, &fragment).task(&task).bind(results.map(|it| it.storage())).build();
    gpu.run(|commands| commands.pass(&target, |pass| pass.bind(&pipeline).draw_mesh_tasks([1, 1, 1])));
    for results in results {
        assert_eq!(results.read::<f32>(), [[16.0, 24.0, 32.0, 40.0]; 2].concat());
    }
}
