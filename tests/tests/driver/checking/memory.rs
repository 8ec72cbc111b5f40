//! Indices, ranges and device addresses.

use super::Case;
use pumice_tests::ash::Device;
use pumice_tests::*;

const POINTER: &str = "layout(buffer_reference, buffer_reference_align = 16) buffer Words { uint words[]; };
    layout(binding = 1) buffer Addresses { uint64_t address; };\n";

fn address_of_64_words(gpu: &Gpu, _: bool) -> Vec<Binding> {
    vec![gpu.buffer(&[gpu.addressed(&[0u32; 64]).1]).storage()]
}

/// The address of a buffer that has been destroyed, or of one that has not, in memory that is still there.
fn address_after_destruction(gpu: &Gpu, destroys: bool) -> Vec<Binding> {
    let info = vk::BufferCreateInfo::default().size(256).usage(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS);
    let mut flags = vk::MemoryAllocateFlagsInfo::default().flags(vk::MemoryAllocateFlags::DEVICE_ADDRESS);
    let memory = vk::MemoryAllocateInfo::default().allocation_size(256).push_next(&mut flags);
    // SAFETY: the memory suits the buffer, and it outlives the shader that reaches it.
    unsafe {
        let memory = gpu.own(gpu.device.allocate_memory(&memory, None).unwrap(), Device::free_memory);
        let buffer = gpu.device.create_buffer(&info, None).unwrap();
        gpu.device.bind_buffer_memory(buffer, memory, 0).unwrap();
        let address = gpu.device.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer));
        match destroys {
            true => gpu.device.destroy_buffer(buffer, None),
            false => _ = gpu.own(buffer, Device::destroy_buffer),
        }
        vec![gpu.buffer(&[address]).storage()]
    }
}

pub fn cases() -> Vec<Case> {
    let through_pointer = |id, body: &str, bindings: fn(&Gpu, bool) -> Vec<Binding>| {
        Case::compute(id, &format!("{POINTER}void main() {{\n{body} // here\n}}"), bindings)
    };
    let no_buffer = "VUID-RuntimeSpirv-PhysicalStorageBuffer64-11819";
    vec![
        untyped_load(),
        Case::plain(
            "CHECK-buffer-range",
            "void main() {
                 data[i ${+ 1 ~}] = 7; // here
             }",
        )
        .saying(&[
            "a write of 4 bytes at offset 256",
            "set 0, binding 0",
            "invocation: (63, 0, 0)",
            "variable: Data",
        ]),
        Case::plain(
            "CHECK-buffer-range",
            "void main() {
                 if (i > ${0 ~ 1}) atomicAdd(data[i - 2], 1); // here
             }",
        )
        .saying(&["an atomic write of 4 bytes at offset -4", "invocation: (1, 0, 0)"]),
        Case::compute(
            "CHECK-buffer-range",
            "layout(binding = 1) uniform Light { vec4 direction; vec4 colour; } light;
             void main() {
                 data[i] = uint(dot(light.colour, vec4(1.0))); // here
             }",
            |gpu, faulty| {
                vec![gpu.zeroed::<f32>(8).range(vk::DescriptorType::UNIFORM_BUFFER, 0, if faulty { 28 } else { 32 })]
            },
        )
        .saying(&["a read of 16 bytes at offset 16", "of 28 bytes", "set 0, binding 1", "variable: light"]),
        Case::compute(
            "CHECK-buffer-range",
            "layout(binding = 1) buffer Pair { uint first[4]; uint second[60]; };
             void main() {
                 data[i] = first[i % ${5 ~ 4}]; // here
             }",
            |gpu, _| vec![gpu.zeroed::<u32>(64).storage()],
        )
        .saying(&["index 4 of 4"]),
        Case::plain(
            "VUID-RuntimeSpirv-None-10834",
            "void main() {
                 data[i ${+ (1 << 30) ~}] = 7; // here
             }",
        ),
        Case::plain(
            "CHECK-shared-range",
            "shared uint tile[8][8];
             void main() {
                 tile[i / 8][i % 8] = i;
                 barrier();
                 data[i] = tile[0][i % ${9 ~ 8}]; // here
             }",
        )
        .saying(&["index 8 of 8", "variable: tile"]),
        Case::plain(
            "CHECK-private-range",
            "uint pick(inout uint table[4], uint at) {
                 return table[at]; // here
             }
             void main() {
                 uint table[4] = uint[](1, 2, 3, i);
                 data[i] = pick(table, i ${/ 15 ~ / 16});
             }",
        )
        .saying(&["a read uses index 4 of 4", "invocation: (60, 0, 0)"]),
        Case::plain(
            "CHECK-private-range",
            "uvec3 counts;
             void main() {
                 for (int k = 0; k ${<= ~ <} 3; k++) counts[k] = i; // here
                 data[i] = counts.z;
             }",
        ),
        through_pointer(no_buffer, "Words(address).words[i ${+ 1 ~}] = 7;", address_of_64_words)
            .saying(&["(63, 0, 0)"]),
        through_pointer(no_buffer, "data[i] = Words(address ${& 0xff0ul ~}).words[i];", address_of_64_words),
        through_pointer(no_buffer, "atomicAdd(Words(address).words[i], 1);", address_after_destruction),
        through_pointer(
            "VUID-RuntimeSpirv-PhysicalStorageBuffer64-06315",
            "data[i] = Words(address + ${2 ~ 16}).words[0];",
            address_of_64_words,
        ),
    ]
}

/// Loads a word at a byte that an untyped chain has chosen.
fn untyped_load() -> Case {
    let source = "OpCapability Shader\nOpCapability Int8\nOpCapability UntypedPointersKHR
        OpExtension \"SPV_KHR_untyped_pointers\"\nOpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main \"main\" %data\nOpExecutionMode %main LocalSize 1 1 1\n%file = OpString \"untyped\"
        OpDecorate %bytes ArrayStride 1\nOpDecorate %block Block\nOpMemberDecorate %block 0 Offset 0
        OpDecorate %data DescriptorSet 0\nOpDecorate %data Binding 0
        %void = OpTypeVoid\n%procedure = OpTypeFunction %void\n%u8 = OpTypeInt 8 0\n%u32 = OpTypeInt 32 0
        %bytes = OpTypeRuntimeArray %u8\n%block = OpTypeStruct %bytes\n%byte = OpConstant %u32 ${2 ~ 4}
        %any = OpTypeUntypedPointerKHR StorageBuffer\n%data = OpUntypedVariableKHR %any StorageBuffer %block
        %main = OpFunction %void None %procedure\n%start = OpLabel\n%p = OpUntypedAccessChainKHR %any %bytes %data %byte
        %word = OpLoad %u32 %p // here
        OpReturn\nOpFunctionEnd";
    let case = Case::plain("VUID-RuntimeSpirv-OpTypeUntypedPointerKHR-11166", "");
    Case { source: source.into(), ..case }.saying(&["byte 2", "scalars of 4 bytes"])
}
