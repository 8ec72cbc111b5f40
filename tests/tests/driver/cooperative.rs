//! `VK_KHR_cooperative_matrix`. Debian 12's glslang is older than it, so the shaders are assembled.

use pumice_tests::ash::khr;
use pumice_tests::*;
use vk::ComponentTypeKHR as Component;

/// The words from one row or column to the next.
const STRIDE: usize = 36;
pub const WORDS: usize = 32 * STRIDE;

/// A module with four buffers of words, `%p0` to `%p3`, which each point to their word `%first`.
pub fn module(declarations: &str, body: &str) -> String {
    let each = |text: &str| (0..4).map(|binding| text.replace('#', &binding.to_string())).collect::<String>();
    let (decorations, variables, pointers) = (
        each("OpDecorate %v# DescriptorSet 0\nOpDecorate %v# Binding #\n"),
        each("%v# = OpVariable %to_block StorageBuffer\n%n# = OpConstant %u32 #\n"),
        each("%p# = OpAccessChain %to_word %v# %n0 %first\n"),
    );
    format!(
        "OpCapability Shader\nOpCapability Float16\nOpCapability Int8\nOpCapability VulkanMemoryModel
         OpCapability CooperativeMatrixKHR\nOpExtension \"SPV_KHR_cooperative_matrix\"\nOpMemoryModel Logical Vulkan
         OpEntryPoint GLCompute %main \"main\" %v0 %v1 %v2 %v3\nOpExecutionMode %main LocalSize 64 1 1
         %file = OpString \"matrices\"
         OpDecorate %words ArrayStride 4\nOpDecorate %block Block\nOpMemberDecorate %block 0 Offset 0\n{decorations}
         %void = OpTypeVoid\n%procedure = OpTypeFunction %void\n%f16 = OpTypeFloat 16\n%f32 = OpTypeFloat 32
         %i8 = OpTypeInt 8 1\n%u8 = OpTypeInt 8 0\n%i32 = OpTypeInt 32 1\n%u32 = OpTypeInt 32 0
         %words = OpTypeRuntimeArray %u32\n%block = OpTypeStruct %words
         %to_block = OpTypePointer StorageBuffer %block\n%to_word = OpTypePointer StorageBuffer %u32\n{variables}
         %stride = OpConstant %u32 {STRIDE}\n{declarations}
         %main = OpFunction %void None %procedure\n%start = OpLabel\n{pointers}{body}\nOpReturn\nOpFunctionEnd"
    )
}

fn gpu() -> Gpu {
    let mut features = vk::PhysicalDeviceCooperativeMatrixFeaturesKHR::default().cooperative_matrix(true);
    Gpu::builder().extension(khr::cooperative_matrix::NAME).features(&mut features).build()
}

/// The type's name and bytes, and the least and greatest values to try. Those of floats have exact sums.
fn describe(component: Component) -> (&'static str, usize, [i64; 2]) {
    match component {
        Component::FLOAT16 => ("f16", 2, [-8, 8]),
        Component::FLOAT32 => ("f32", 4, [-8, 8]),
        Component::SINT8 => ("i8", 1, [-128, 127]),
        Component::UINT8 => ("u8", 1, [0, 255]),
        Component::SINT32 => ("i32", 4, [i32::MIN.into(), i32::MAX.into()]),
        Component::UINT32 => ("u32", 4, [0, u32::MAX.into()]),
        _ => panic!("{component:?} has no test"),
    }
}

fn lay_out(component: Component, size: [u32; 2], by_columns: bool, value: impl Fn(usize, usize) -> i64) -> Vec<u32> {
    let (mut words, bytes) = (vec![0u32; WORDS], describe(component).1);
    for (row, column) in (0..size[0] as usize).flat_map(|row| (0..size[1] as usize).map(move |it| (row, it))) {
        let (value, (line, place)) = (value(row, column), if by_columns { (column, row) } else { (row, column) });
        let float = (value as f32).to_bits();
        let bits = match component {
            Component::FLOAT16 if value != 0 => (float >> 16 & 0x8000) | (((float & 0x7fff_ffff) >> 13) - (112 << 10)),
            Component::FLOAT32 => float,
            _ => value as u32,
        };
        bytemuck::cast_slice_mut(&mut words)[4 * STRIDE * line + bytes * place..][..bytes]
            .copy_from_slice(&bits.to_le_bytes()[..bytes]);
    }
    words
}

#[test]
fn every_listed_product_is_exact_in_each_layout_and_at_each_subgroup_size() {
    let (gpu, mut random) = (gpu(), Random::new(1));
    let extension = khr::cooperative_matrix::Instance::new(entry(), &gpu.instance);
    // SAFETY: the physical device is the instance's.
    let products = unsafe { extension.get_physical_device_cooperative_matrix_properties(gpu.physical_device) }.unwrap();
    assert!(
        [Component::FLOAT16, Component::FLOAT32, Component::SINT8]
            .iter()
            .all(|&a| products.iter().any(|it| it.a_type == a))
    );
    for (product, lanes) in products.iter().flat_map(|it| [4, 8, 16, 32, 64].map(|lanes| (it, lanes))) {
        let (m, n, k, saturates) = (product.m_size, product.n_size, product.k_size, product.saturating_accumulation);
        let types = [product.a_type, product.b_type, product.c_type, product.result_type];
        let (layouts, signed) = (random.words(4), types.map(|it| u32::from(describe(it).0.starts_with('i'))));
        let [la, lb, lc, lr] = [0, 1, 2, 3].map(|index| layouts[index] >> 8 & 1);
        let [ta, tb, tc, _] = types.map(|it| describe(it).0);
        let operands = signed[0] | signed[1] << 1 | signed[2] << 2 | signed[3] << 3 | saturates << 4;
        let text = module(
            &format!(
                "%first = OpConstant %u32 0\n%m = OpConstant %u32 {m}\n%n = OpConstant %u32 {n}\n%k = OpConstant %u32 {k}
                 %A = OpTypeCooperativeMatrixKHR %{ta} %n3 %m %k %n0
                 %B = OpTypeCooperativeMatrixKHR %{tb} %n3 %k %n %n1
                 %C = OpTypeCooperativeMatrixKHR %{tc} %n3 %m %n %n2"
            ),
            &format!(
                "%a = OpCooperativeMatrixLoadKHR %A %p0 %n{la} %stride
                 %b = OpCooperativeMatrixLoadKHR %B %p1 %n{lb} %stride
                 %c = OpCooperativeMatrixLoadKHR %C %p2 %n{lc} %stride
                 %r = OpCooperativeMatrixMulAddKHR %C %a %b %c !{operands}
                 OpCooperativeMatrixStoreKHR %p3 %r %n{lr} %stride"
            ),
        );
        // Wide values lie near their type's ends, where sums saturate or wrap.
        let [a, b, c] = [0, 1, 2].map(|index| {
            let ([least, most], words) = (describe(types[index]).2, random.words(1024));
            move |row: usize, column: usize| {
                let (word, span) = (words[32 * row + column], (most - least + 1).min(1 << 17));
                if word & 1 == 0 { least + i64::from(word >> 1) % span } else { most - i64::from(word >> 1) % span }
            }
        });
        let [least, most] = describe(types[3]).2;
        let expected = lay_out(types[3], [m, n], lr == 1, |row, column| {
            let sum = c(row, column) + (0..k as usize).map(|at| a(row, at) * b(at, column)).sum::<i64>();
            if saturates == vk::TRUE { sum.clamp(least, most) } else { sum }
        });
        let buffers = [
            lay_out(types[0], [m, k], la == 1, &a),
            lay_out(types[1], [k, n], lb == 1, &b),
            lay_out(types[2], [m, n], lc == 1, &c),
            vec![0; WORDS],
        ]
        .map(|words| gpu.buffer(&words));
        let shader = Spirv::assemble(SpirvVersion::V1_6, &text);
        gpu.compute(&shader).bind(buffers.map(|it| it.storage())).subgroup_size(lanes).run([1, 1, 1]);
        assert_same(&buffers[3].read(), &expected, format_args!("{product:?}, {lanes} lanes"));
    }
}

#[test]
fn a_matrix_that_overhangs_its_buffer_reads_zeros_there() {
    let gpu = gpu();
    let text = module(
        "%first = OpConstant %u32 0\n%size = OpConstant %u32 16
         %C = OpTypeCooperativeMatrixKHR %u32 %n3 %size %size %n2\n%twos = OpConstantComposite %C %n2",
        "%c = OpCooperativeMatrixLoadKHR %C %p0 %n0 %stride\n%r = OpIAdd %C %c %twos
         OpCooperativeMatrixStoreKHR %p3 %r %n0 %stride\nOpCooperativeMatrixStoreKHR %p1 %r %n1 %stride",
    );
    let (short, result) = (|| gpu.buffer(&[5u32; 3 * STRIDE]).storage(), gpu.zeroed::<u32>(WORDS));
    let shader = Spirv::assemble(SpirvVersion::V1_6, &text);
    gpu.compute(&shader).bind([short(), short(), short(), result.storage()]).run([1, 1, 1]);
    let expected = lay_out(Component::UINT32, [16, 16], false, |row, _| if row < 3 { 7 } else { 2 });
    assert_same(&result.read(), &expected, "the sum");
}
